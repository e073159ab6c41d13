"""Trees in box-drawing characters."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from deduce.core.tree import Tree
from deduce.display.text import cells
from deduce.display.tree_layout import PlacedNode, flatten, place

_GAP = 2
# A drawing that needs more character cells than this for each node becomes an outline. Only very deep
# trees do.
_CELLS_PER_NODE = 2000
_MAX_INDENT = 24
_JOINED = {"─": "┴", "┬": "┼"}


def draw_tree(tree: Tree, width: int | None = None) -> str:
    """The tree from the top down; or, where that is wider than `width` or vast, as an outline."""
    nodes = flatten(tree)
    columns, levels = place(nodes, cells, _GAP)
    room = _CELLS_PER_NODE * len(nodes) + 2 * sum(len(node.text) for node in nodes)
    if columns > (width or columns) or 2 * levels * columns > room:
        return "\n".join(outline(_entries(nodes)))
    return "\n".join(_rows(nodes[0]))


def _rows(root: PlacedNode) -> Iterator[str]:
    """Sweep down the levels. `front` holds the nodes whose parents have been drawn, from left to right."""
    front = [root]
    for level in range(root.level, -1, -1):
        yield _line((_label(node) if node.level == level else (node.x, "│")) for node in front)
        below = [kept for node in front for kept in (node.children if node.level == level else [node])]
        if not below:
            return
        yield _line(
            _branches(node) if node.level == level else (node.x, "│")
            for node in front
            if node.children or node.level < level
        )
        front = below


def _label(node: PlacedNode) -> tuple[int, str]:
    return node.x - (max(cells(node.text), 1) - 1) // 2, node.text


def _branches(node: PlacedNode) -> tuple[int, str]:
    first, last = node.children[0].x, node.children[-1].x
    if first == last:
        return first, "│"
    bar = ["─"] * (last - first + 1)
    for child in node.children:
        bar[child.x - first] = "┬"
    bar[node.x - first] = _JOINED[bar[node.x - first]]
    return first, "┌" + "".join(bar[1:-1]) + "┐"


def _line(pieces: Iterable[tuple[int, str]]) -> str:
    written, column = [], 0
    for start, text in pieces:
        written.append(" " * (start - column) + text)
        column = start + cells(text)
    return "".join(written)


def _entries(nodes: list[PlacedNode]) -> list[tuple[int, str]]:
    """A line for each node; a label over nothing but words shares its line with them."""
    entries, shared = [], 0
    for node in nodes:
        if shared:
            shared -= 1
        elif node.children and all(child.is_word for child in node.children):
            shared = len(node.children)
            entries.append((node.depth, f"{node.text} ─ {' '.join(child.text for child in node.children)}"))
        else:
            entries.append((node.depth, node.text))
    return entries


def outline(entries: list[tuple[int, str]]) -> list[str]:
    """Indent (depth, text) pairs, parents first, with guide lines. A great depth is shown as a number."""
    has_sibling: list[bool] = []
    later: list[int] = []
    for depth, _ in reversed(entries):
        while later and later[-1] > depth:
            later.pop()
        has_sibling.append(later[-1:] == [depth])
        later.append(depth)
    lines: list[str] = []
    guides: list[str] = []
    for (depth, text), continued in zip(entries, reversed(has_sibling)):
        if depth > _MAX_INDENT:
            lines.append(f"{''.join(guides)}[{depth}] {text}")
        elif depth:
            del guides[depth - 1 :]
            lines.append(f"{''.join(guides)}{'├─' if continued else '└─'} {text}")
            guides.append("│  " if continued else "   ")
        else:
            lines.append(text)
    return lines
