"""Telling trees apart, where hidden symbols, annotation or a lattice give one tree several derivations."""

from __future__ import annotations

from deduce.core.tree import Tree


class SeenTrees:
    """A set of trees. Adding one costs only the subtrees that it does not share with earlier ones."""

    def __init__(self) -> None:
        # Equal subtrees get the same number, their shape, which is found from their label and children.
        self._shapes: dict[tuple[object, ...], int] = {}
        self._shape_of: dict[int, int] = {}  # by each node's id
        self._roots: set[int] = set()
        self._alive: list[Tree] = []  # a freed node's id could be given to another

    @property
    def nodes(self) -> int:
        return len(self._shape_of)

    def add(self, tree: Tree) -> bool:
        """Whether the tree is new."""
        shapes, shape_of = self._shapes, self._shape_of
        self._alive.append(tree)
        fresh = [tree]
        for node in fresh:  # grows as it goes
            for child in node.children:
                if id(child) not in shape_of and not isinstance(child, str):
                    fresh.append(child)
        for node in reversed(fresh):
            # A word has no shape, and stands for itself.
            key = (node.label, *map(shape_of.get, map(id, node.children), node.children))
            shape_of[id(node)] = shapes.setdefault(key, len(shapes))
        known = len(self._roots)
        self._roots.add(shape_of[id(tree)])
        return len(self._roots) > known
