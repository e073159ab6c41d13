"""Making a tree's nodes from the productions that a proof used."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any, Protocol

from deduce.core.printing import format_label
from deduce.core.productions import Production, ProductionSet
from deduce.core.terms import Term
from deduce.core.tree import Tree

# A word, a tree, or the children of a hidden node, which are flattened once a visible one takes them.
Piece = Tree | str | list["Piece"]


class Builder(Protocol):
    """Turns productions into nodes, from the words up. A grammar with arguments has its own kind."""

    def node(self, production: Production, children: list[Any]) -> Any:
        """Something to stand for the production over its children: words, or what this returned before."""

    def label(self, symbol: Term) -> str | None:
        """What trees call a nonterminal, or None if they leave it out."""

    def finish(self, top: Any) -> Tree:
        """The tree of what `node` returned for the root."""


class TreeBuilder:
    """Builds trees in the user's own grammar. `rename` gives a label's final form, or None to hide it."""

    def __init__(
        self, grammar: ProductionSet, rename: Callable[[str], str | None] = lambda name: name
    ) -> None:
        self._grammar, self._rename = grammar, rename
        self._labels: dict[Term, str | None] = {}

    def label(self, symbol: Term) -> str | None:
        if symbol not in self._labels:
            hidden = self._grammar.is_hidden(symbol)
            self._labels[symbol] = None if hidden else self._rename(format_label(symbol))
        return self._labels[symbol]

    def node(self, production: Production, children: list[Any]) -> Piece:
        try:
            label = self._labels[production.lhs]
        except KeyError:
            label = self.label(production.lhs)
        if label is None:
            return children
        # This runs for every node of every tree, and the constructor would double its cost.
        tree = object.__new__(Tree)
        tree.label = label
        tree.children = tuple(flatten(children) if list in map(type, children) else children)
        return tree

    def finish(self, top: Piece) -> Tree:
        pieces = [top] if isinstance(top, Tree) else flatten([top])
        if len(pieces) == 1 and isinstance(pieces[0], Tree):
            return pieces[0]
        return Tree(format_label(self._grammar.start or "ROOT"), pieces)


def flatten(pieces: Iterable[Piece]) -> list[Tree | str]:
    """Replace each list, at any depth, by what it holds."""
    flat = []
    stack = list(pieces)
    while stack:
        piece = stack.pop()
        if isinstance(piece, list):
            stack += piece
        else:
            flat.append(piece)
    return flat[::-1]
