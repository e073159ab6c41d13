"""Parse trees. No method recurses, so a tree may be of any depth."""

from __future__ import annotations

from collections.abc import Iterable, Iterator


def escape_brackets(text: str) -> str:
    """Make a word or label one token of a bracketed tree."""
    return "_".join(text.replace("(", "-LRB-").replace(")", "-RRB-").split())


class Tree:
    """A label over words and other trees. Treat it as immutable: trees share their subtrees."""

    __slots__ = ("children", "label")

    def __init__(self, label: str, children: Iterable[Tree | str] = ()) -> None:
        self.label = label
        self.children: tuple[Tree | str, ...] = tuple(children)

    def walk(self) -> Iterator[Tree | str]:
        """Every subtree and word, parents first and from left to right."""
        stack: list[Tree | str] = [self]
        while stack:
            node = stack.pop()
            yield node
            if isinstance(node, Tree):
                stack.extend(reversed(node.children))

    def leaves(self) -> list[str]:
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

    def _shape(self) -> list[str | tuple[str, int]]:
        return [node if isinstance(node, str) else (node.label, len(node.children)) for node in self.walk()]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Tree) and self._shape() == other._shape()

    def __hash__(self) -> int:
        return hash(tuple(self._shape()))

    def __str__(self) -> str:
        """The tree in brackets, on one line."""
        pieces = []
        stack: list[Tree | str | None] = [self]
        while stack:
            node = stack.pop()
            if node is None:
                pieces.append(")")
            elif isinstance(node, str):
                pieces.append(" " + escape_brackets(node))
            else:
                pieces.append(" (" + escape_brackets(node.label))
                stack.append(None)
                stack.extend(reversed(node.children))
        return "".join(pieces)[1:]

    def __repr__(self) -> str:
        return f"<Tree {self}>"
