"""Where the nodes of a tree go: words in a row at the bottom, each label centred over its children."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field

from deduce.core.tree import Tree
from deduce.display.text import visible


@dataclass(slots=True)
class PlacedNode:
    """A label or a word. Its middle is at `x`, and it stands `level` rows above the words."""

    text: str
    is_word: bool
    depth: int
    children: list[PlacedNode] = field(default_factory=list)
    x: int = 0
    level: int = 0
    # How far the subtree reaches on each side of `x`.
    left: int = 0
    right: int = 0


def flatten(tree: Tree) -> list[PlacedNode]:
    """The nodes in the order of `Tree.walk`, not yet placed."""
    nodes = []
    stack: list[tuple[Tree | str, PlacedNode | None]] = [(tree, None)]
    while stack:
        part, parent = stack.pop()
        text = part if isinstance(part, str) else part.label
        node = PlacedNode(visible(text), isinstance(part, str), parent.depth + 1 if parent else 0)
        nodes.append(node)
        if parent:
            parent.children.append(node)
        if isinstance(part, Tree):
            stack += [(child, node) for child in reversed(part.children)]
    return nodes


def place(nodes: list[PlacedNode], measure: Callable[[str], int], gap: int) -> tuple[int, int]:
    """Give each node its place, and return the width and the number of rows of the whole."""
    for node in reversed(nodes):
        size = max(measure(node.text), 1)
        node.left = (size - 1) // 2
        node.right = size - node.left
        node.level = 0 if node.is_word else 1 + max((child.level for child in node.children), default=0)
        if node.children:
            _centre_over_children(node, gap)
    root = nodes[0]
    root.x = root.left
    for node in nodes:
        for child in node.children:
            child.x += node.x
    return root.left + root.right, root.level + 1


def _centre_over_children(node: PlacedNode, gap: int) -> None:
    """Leaves each child's `x` relative to the node's."""
    edge = 0
    for child in node.children:
        child.x = edge + child.left
        edge = child.x + child.right + gap
    count = len(node.children)
    middle = (node.children[(count - 1) // 2].x + node.children[count // 2].x) // 2
    for child in node.children:
        child.x -= middle
    node.left, node.right = max(node.left, middle), max(node.right, edge - gap - middle)
