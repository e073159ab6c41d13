"""Trees that show every binding: what a parse found bottom up, and then what each parent passes down."""

from __future__ import annotations

from dataclasses import dataclass, field
from threading import Lock
from typing import Any, NamedTuple

from deduce.core.errors import LimitError
from deduce.core.feature_terms import FALSE, SLASH, TYPE, is_feature_structure, split_functor
from deduce.core.printing import format_feature_value, format_label, format_term, variable_names
from deduce.core.productions import Production, ProductionSet
from deduce.core.term_store import Row
from deduce.core.terms import Term, Var, arguments, variables
from deduce.core.tree import Tree
from deduce.core.tree_builder import Piece, flatten
from deduce.features.answers import Answer, AnsweredTree
from deduce.features.categories import Categories

_MAX_LABEL_PARTS = 1_000_000


class Instance(NamedTuple):
    """The productions `sources` over the categories `children`, with `form` as their sides once unified.

    If it can stand at the top of a tree, `root` is what the start symbol makes of its left side.
    """

    category: int
    children: Row
    form: Row
    sources: tuple[int, ...]
    root: int | None = None


@dataclass(eq=False, slots=True)
class _Node:
    form: Row
    root: int | None
    children: list[Any]
    # Its subtree under each left side that a parent has given it. The trees of a list share these.
    built: dict[int, Piece] = field(default_factory=dict)


class InstanceBuilder:
    def __init__(
        self,
        matcher: Categories,
        lock: Lock,
        converted: ProductionSet,
        instances: list[Instance],
        labels: dict[str, str | None],
    ) -> None:
        self._matcher, self._lock, self._instances, self._labels = matcher, lock, instances, labels
        # Productions with equal symbols stand for different instances, so they are told apart by identity.
        self._productions = converted.productions
        self._by_identity = dict(zip(map(id, self._productions), instances))
        self._terms: dict[int, Term] = {}
        self._sizes: dict[int, int] = {}
        self._texts: dict[int, str] = {}

    def label(self, symbol: Term) -> str | None:
        """A symbol's category as its own words make it, or None if trees leave it out."""
        return self._labels.get(symbol) if isinstance(symbol, str) else None

    def sources(self, production: int) -> tuple[int, ...]:
        """The numbers of the written productions that a production of the converted grammar stands for."""
        return self._instances[production].sources if production < len(self._instances) else ()

    def node(self, production: Production, children: list[Any]) -> _Node | list[Any]:
        instance = self._by_identity.get(id(production))
        if instance is None:
            return children
        store, form, children = self._matcher.store, instance.form, flatten(children)
        with self._lock:
            for number, child in enumerate(children, 1):
                if isinstance(child, _Node):  # it brings the passive arguments that its category lacks
                    form = store.specialised(form, number, child.form[0])
        return _Node(form, instance.root, children)

    def finish(self, top: Any) -> Tree:
        tops: list[Any] = flatten([top])
        with self._lock:
            if len(tops) != 1 or not isinstance(tops[0], _Node):
                pieces = [self._subtree(n, n.form[0]) if isinstance(n, _Node) else n for n in tops]
                return Tree(format_label(self._matcher.grammar.start or "ROOT"), flatten(pieces))
            [node] = tops
            lhs = node.form[0]
            if node.root is not None:
                [lhs] = self._matcher.store.specialised((lhs,), 0, node.root)
            head = self._matcher.head(lhs)
            label = self._text(head)
            piece = self._subtree(node, lhs)
            children = piece.children if isinstance(piece, Tree) else flatten([piece])
            return AnsweredTree(label, children, *self._answers(head))

    def _subtree(self, top: _Node, top_lhs: int) -> Piece:
        order: list[tuple[_Node, int, list[tuple[Any, int]]]] = []
        stack = [(top, top_lhs)]
        while stack:
            node, lhs = stack.pop()
            if lhs not in node.built:
                children = list(zip(node.children, self._right_side(node.form, lhs)))
                order.append((node, lhs, children))
                stack += [pair for pair in children if isinstance(pair[0], _Node)]
        for node, lhs, children in reversed(order):
            pieces = [child.built[slot] if isinstance(child, _Node) else child for child, slot in children]
            hidden = self._matcher.is_hidden(lhs)
            node.built[lhs] = pieces if hidden else Tree(self._text(self._matcher.head(lhs)), flatten(pieces))
        return top.built[top_lhs]

    def _right_side(self, form: Row, lhs: int) -> list[int]:
        """A form's right side when its left side is `lhs`, each symbol with variables of its own."""
        store = self._matcher.store
        return [store.copy([symbol], {})[0] for symbol in store.specialised(form, 0, lhs)[1:]]

    def _decoded(self, term: int) -> Term:
        store, sizes = self._matcher.store, self._sizes
        if self._matcher.reducer:
            term = self._matcher.reducer.reduced(term)
        for part in store.parts(term, sizes):
            sizes[part] = 1 + sum(sizes[arg] for arg in store.args[part]) if part >= 0 else 1
        if sizes[term] > _MAX_LABEL_PARTS:
            message = (
                f"a label of this tree has more than {_MAX_LABEL_PARTS:,} parts: {self._matcher.shown(term)}"
            )
            raise LimitError(message, hint="--trees 0 gives the value alone")
        return store.decode(term, self._terms)

    def _text(self, term: int) -> str:
        if term not in self._texts:
            self._texts[term] = format_label(self._decoded(term), self._matcher.operators)
        return self._texts[term]

    def _answers(self, head: int) -> tuple[tuple[Answer, ...], dict[str, Answer]]:
        root = self._decoded(head)
        if is_feature_structure(root):
            return (), {
                name: value if isinstance(value, int | float) else format_feature_value(value)
                for name, value in zip(split_functor(root.name)[1], root.args)
                if not isinstance(value, Var) and name != TYPE and (name, value) != (SLASH, FALSE)
            }
        names = variable_names([root])

        def answer(value: Term) -> Answer:
            if isinstance(value, int | float):
                return value
            return format_term(value, names=names, operators=self._matcher.operators)

        bound = _matched(self._matcher.grammar.start or "", root)
        return tuple(map(answer, arguments(root))), {v.name: answer(value) for v, value in bound.items()}


def _matched(pattern: Term, instance: Term) -> dict[Var, Term]:
    """What stands in an instance of a pattern for each of the pattern's named variables."""
    found: dict[Var, Term] = {}
    pairs = [(pattern, instance)]
    for part, value in pairs:  # grows as it goes
        if isinstance(part, Var):
            found[part] = value
        pairs += zip(arguments(part), arguments(value))
    return {v: found[v] for v in variables(pattern) if v in found and not v.name.startswith("_")}
