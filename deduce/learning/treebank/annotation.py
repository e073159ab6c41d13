"""Turning a treebank's tree into the rules of an annotated, binarised grammar."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import zip_longest
from typing import NamedTuple

from deduce.core.errors import InputError
from deduce.core.tree import Tree
from deduce.learning.treebank.cleaning import is_preterminal, split_label

MOST_LATENT_ROUNDS = 6
# Members are named by letters.
MOST_MEMBERS = 26


@dataclass(frozen=True)
class Settings:
    """How a grammar is estimated. As they stand here, they give the textbook estimate."""

    vertical: int = 1
    horizontal: int | None = None
    split_tags: bool = False
    # None is False, but leaves an ensemble free to keep them in some of its members.
    function_tags: bool | None = None
    latent: int = 0
    smoothing: bool = False
    unknown_words: bool = False
    seed: int = 0
    ensemble: int = 1
    # The labels whose long rules lose their first child first. The others lose their last.
    right_branching: frozenset[str] = frozenset()

    def __post_init__(self) -> None:
        for name, least in {"vertical": 1, "horizontal": 0, "latent": 0, "seed": 0, "ensemble": 1}.items():
            value = getattr(self, name)
            if value is not None and not (isinstance(value, int) and value >= least):
                raise InputError(f"--{name} takes a whole number from {least} up, not {value!r}")
        if self.latent > MOST_LATENT_ROUNDS:
            hint = "each round can double the states of every symbol; 3 to 5 rounds parse best"
            raise InputError(f"--latent can be at most {MOST_LATENT_ROUNDS}", hint=hint)
        if self.ensemble > MOST_MEMBERS:
            hint = "each member adds to the time of every parse, and few gain much after the sixth"
            raise InputError(f"--ensemble can be at most {MOST_MEMBERS}", hint=hint)
        if self.ensemble > 1 and not self.latent:
            raise InputError("an ensemble needs latent splits", hint="give --latent 1 or more")

    @property
    def binary(self) -> bool:
        return self.horizontal is not None or self.latent > 0

    @property
    def tags_every_word(self) -> bool:
        """Whether a word with no tag gets a hidden one, so that all words are in the lexicon."""
        return self.binary or self.unknown_words


BEST = Settings(horizontal=0, latent=4, smoothing=True, unknown_words=True)


class Category(NamedTuple):
    """A nonterminal: a treebank's label, and what has been added to it."""

    label: str
    marks: tuple[str, ...] = ()
    # Only for a part of a phrase, which adds no node to a tree: the siblings that it remembers.
    siblings: tuple[str, ...] | None = None
    # Latent splits set the root apart, since a grammar has only one start symbol.
    root: bool = False


class TreebankRule(NamedTuple):
    lhs: Category
    rhs: tuple[Category | str, ...]


def hidden_tag(parent_label: str) -> Category:
    return Category(parent_label, ("word",), ())


def annotate(tree: Tree, settings: Settings) -> tuple[Category, list[TreebankRule]]:
    """The root's category and the rules used in a tree, parents first and from left to right."""
    root = _category(tree, (), settings)
    if settings.latent:
        root = Category(root.label, root=True)
    rules: list[TreebankRule] = []
    # A rule waits here until the children to its left are done.
    stack: list[TreebankRule | tuple[Tree, Category, tuple[str, ...]]] = [(tree, root, ())]
    while stack:
        if isinstance(top := stack.pop(), TreebankRule):
            rules.append(top)
            continue
        node, category, ancestors = top
        if is_preterminal(node):
            rules.append(TreebankRule(category, (str(node.children[0]),)))
            continue
        ancestors = (category.label, *ancestors)[: settings.vertical]
        rhs: list[Category | str] = []
        below = []
        for child in node.children:
            if isinstance(child, Tree):
                below.append((child, _category(child, ancestors, settings), ancestors))
            elif settings.tags_every_word:
                below.append((Tree("", [child]), hidden_tag(category.label), ()))
            else:
                rhs.append(child)
                continue
            rhs.append(below[-1][1])
        rule = TreebankRule(category, tuple(rhs))
        if settings.binary and category.label in settings.right_branching:
            mirrored = _binarise(TreebankRule(category, rule.rhs[::-1]), settings.horizontal)
            parts = [TreebankRule(lhs, children[::-1]) for lhs, children in mirrored]
            stack.append(below.pop())
            for part, first_child in reversed(list(zip_longest(parts, below))):
                stack += [first_child, part] if first_child else [part]
        else:
            rules += _binarise(rule, settings.horizontal) if settings.binary else [rule]
            stack += reversed(below)
    return root, rules


def _category(node: Tree, ancestors: tuple[str, ...], settings: Settings) -> Category:
    if is_preterminal(node):
        return Category(node.label, ancestors[: settings.split_tags])
    label, functions = split_label(node.label)
    return Category(
        label, (*(functions if settings.function_tags else ()), *ancestors[: settings.vertical - 1])
    )


def _binarise(rule: TreebankRule, horizontal: int | None) -> Iterator[TreebankRule]:
    """Split children off from the right; what is left remembers the `horizontal` nearest of them.

    With one remembered, NP -> DT JJ JJ NN becomes NP -> @NP/NN NN, @NP/NN -> @NP/JJ JJ and @NP/JJ -> DT JJ.
    """
    lhs, rhs = rule
    labels = [child if isinstance(child, str) else child.label for child in rhs]
    for last in range(len(rhs) - 1, 1, -1):
        remembered = labels[last:] if horizontal is None else labels[last : last + horizontal]
        rest = Category(rule.lhs.label, rule.lhs.marks, tuple(remembered))
        yield TreebankRule(lhs, (rest, rhs[last]))
        lhs = rest
    yield TreebankRule(lhs, rhs[:2])
