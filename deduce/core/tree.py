"""Parse trees. No method recurses, so a tree may be of any depth."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from functools import lru_cache
from typing import Any

from deduce.core.arguments import check_integer, check_iterable, check_text, wrong_argument
from deduce.core.errors import InputError


def escape_brackets(text: str) -> str:
    """Make a word or label one token of a bracketed tree."""
    return "_".join(text.replace("(", "-LRB-").replace(")", "-RRB-").split())


@lru_cache(maxsize=4096)
def _escape_label(label: str) -> str:
    """Brackets that come in pairs, as in `np(sg)`, read better as square ones."""
    paired = "(" in label and label.count("(") == label.count(")")
    return escape_brackets(label.replace("(", "[").replace(")", "]") if paired else label)


class Tree:
    """A label over words and other trees. Treat it as immutable: trees share their subtrees."""

    __slots__ = ("children", "label")

    def __init__(self, label: str, children: Iterable[Tree | str] = ()) -> None:
        # Parsers make trees by the million, so the usual arguments pass by the cheapest tests.
        if type(label) is not str or type(children) not in (list, tuple):
            check_text("label", label)
            check_iterable("children", children, "a list of trees and words")
        self.label = label
        self.children: tuple[Tree | str, ...] = tuple(children)
        for child in self.children:
            if type(child) is not Tree and not isinstance(child, (str, Tree)):
                hint = "Tree.from_nltk converts NLTK's trees" if hasattr(child, "label") else None
                raise wrong_argument("each child", child, "a Tree or a word", hint)

    @classmethod
    def from_text(cls, text: str) -> Tree:
        """Read one tree in brackets, such as `(s (np she) (vp sleeps))`. This undoes `str(tree)`."""
        from deduce.core.brackets import read_brackets

        entries = [entry for entry in read_brackets(check_text("text", text).splitlines(), "<tree>") if entry]
        if not entries:
            raise InputError("this text has no tree", hint="write one like (s (np she) (vp sleeps))")
        if len(entries) > 1:
            raise InputError("a second tree begins here", entries[1].start.place, "read_treebank reads many")
        return entries[0].tree

    def walk(self) -> Iterator[Tree | str]:
        """Every subtree and word, parents first and from left to right."""
        stack: list[Tree | str] = [self]
        while stack:
            node = stack.pop()
            yield node
            if isinstance(node, Tree):
                stack.extend(reversed(node.children))

    def leaves(self) -> list[str]:
        """The words, from left to right."""
        return [node for node in self.walk() if isinstance(node, str)]

    def spans(self) -> list[tuple[str, int, int]]:
        """The label, start and end of every node, children first."""
        found = []
        position = 0
        stack: list[Tree | str | tuple[str, int]] = [self]
        while stack:
            node = stack.pop()
            if isinstance(node, str):
                position += 1
            elif isinstance(node, Tree):
                stack.append((node.label, position))
                stack.extend(reversed(node.children))
            else:
                found.append((*node, position))
        return found

    def draw(self, width: int | None = None) -> str:
        """The tree in box-drawing characters; as an outline, if it is wider than `width`."""
        from deduce.display.terminal.tree_text import draw_tree

        return draw_tree(self, check_integer("width", width, optional=True))

    def to_svg(self) -> str:
        """The tree as an SVG picture. Notebooks show this."""
        from deduce.display.pictures.tree_svg import tree_svg

        return tree_svg(self)

    def to_latex(self) -> str:
        """The tree for LaTeX's `forest` package."""
        from deduce.display.pictures.latex import tree_latex

        return tree_latex(self)

    def to_dot(self) -> str:
        """The tree for Graphviz."""
        from deduce.display.pictures.dot import tree_dot

        return tree_dot(self)

    def _repr_svg_(self) -> str:
        return self.to_svg()

    def to_nltk(self) -> Any:
        """The same tree as an `nltk.Tree`."""
        from nltk import Tree as NltkTree

        done: list[Any] = []
        for node in reversed(list(self.walk())):
            done.append(
                node if isinstance(node, str) else NltkTree(node.label, [done.pop() for _ in node.children])
            )
        return done[0]

    @classmethod
    def from_nltk(cls, tree: Any) -> Tree:
        """Convert an `nltk.Tree`. A leaf `(word, tag)`, as chunkers give, becomes a tag over a word."""
        if not callable(getattr(tree, "label", None)):
            raise InputError(f"from_nltk takes an nltk.Tree, not a {type(tree).__name__}")
        nodes, stack = [], [tree]
        while stack:
            nodes.append(stack.pop())
            stack.extend(nodes[-1] if hasattr(nodes[-1], "label") else ())
        done: list[Any] = []
        for node in reversed(nodes):
            if hasattr(node, "label"):
                label = node.label()
                # NLTK's feature structures print as a matrix, and have their one-line form as `repr`.
                name = repr(label) if isinstance(label, dict) else str(label)
                done.append(cls(name, [done.pop() for _ in node][::-1]))
            elif isinstance(node, tuple) and len(node) == 2:
                done.append(cls(str(node[1]), [str(node[0])]))
            else:
                done.append(str(node))
        converted: Tree = done[0]
        return converted

    def _shape(self) -> list[str | tuple[str, int]]:
        return [node if isinstance(node, str) else (node.label, len(node.children)) for node in self.walk()]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Tree) and self._shape() == other._shape()

    def __hash__(self) -> int:
        return hash(tuple(self._shape()))

    def __str__(self) -> str:
        """The tree in brackets, on one line."""
        pieces: list[str] = []
        stack: list[Tree | str | None] = [self]
        while stack:
            node = stack.pop()
            if node is None:
                # NLTK would read `\)` as part of the word.
                pieces.append(" )" if pieces[-1][-1] == "\\" else ")")
            elif isinstance(node, str):
                pieces.append(" " + escape_brackets(node))
            else:
                pieces.append(" (" + _escape_label(node.label))
                stack.append(None)
                stack.extend(reversed(node.children))
        return "".join(pieces)[1:]

    def __repr__(self) -> str:
        return f"<Tree {self}>"
