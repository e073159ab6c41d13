"""Trees in a temporary file, so that a treebank is read once, used many times, and never held in memory."""

from __future__ import annotations

import json
from collections.abc import Iterable, Iterator
from pathlib import Path

from deduce.core.tree import Tree


def write_trees(path: Path, trees: Iterable[Tree]) -> Iterator[Tree]:
    """Pass each tree on, and write a line of its nodes: a word, or a label and its number of children."""
    with path.open("w", encoding="ascii") as file:
        for tree in trees:
            nodes = [
                node if isinstance(node, str) else (node.label, len(node.children)) for node in tree.walk()
            ]
            print(json.dumps(nodes), file=file)
            yield tree


def read_trees(path: Path) -> Iterator[Tree]:
    with path.open(encoding="ascii") as file:
        for line in file:
            built: list[Tree | str] = []
            for node in reversed(json.loads(line)):
                built.append(
                    node if isinstance(node, str) else Tree(node[0], [built.pop() for _ in range(node[1])])
                )
            assert isinstance(built[0], Tree)
            yield built[0]
