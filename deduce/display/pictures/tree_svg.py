"""Trees as SVG."""

from __future__ import annotations

import re
from collections.abc import Sequence
from html import escape
from typing import NamedTuple

from deduce.core.tree import Tree
from deduce.display.text import cells
from deduce.display.tree_layout import PlacedNode, flatten, place

_ROW, _GAP, _MARGIN = 46, 16, 14
# A line leaves this far below a label's baseline, and arrives this far above one.
_BELOW, _ABOVE = 7, 16
_FONT = "system-ui, 'Segoe UI', Helvetica, Arial, sans-serif"
_SIZE = re.compile(r'width="(\d+)" height="(\d+)"')


def text_width(text: str) -> int:
    """Pixels at 15 px in a sans-serif font. The reader's font is unknown, so this errs on the wide side."""
    narrow = sum(character in "fijlrt.,:;'()[]|" for character in text)
    wide = sum(character.isupper() + (character in "mwMW@%") for character in text)
    return 10 * cells(text) - 4 * narrow + 3 * wide


class Mark(NamedTuple):
    """A node's text, centred at `x` on the baseline `y`, and the SVG path to its children."""

    text: str
    is_word: bool
    x: int
    y: int
    branches: str


def arrange(tree: Tree) -> tuple[int, int, list[Mark]]:
    """The width and height of a picture, and its nodes in the order of `Tree.walk`."""
    nodes = flatten(tree)
    width, levels = place(nodes, text_width, _GAP)

    def point(node: PlacedNode) -> tuple[int, int]:
        return node.x + _MARGIN, (levels - 1 - node.level) * _ROW + _MARGIN + _ABOVE - 4

    marks = [
        Mark(n.text, n.is_word, *point(n), "".join(_branch(*point(n), *point(child)) for child in n.children))
        for n in nodes
    ]
    return width + 2 * _MARGIN, (levels - 1) * _ROW + _ABOVE + 2 * _MARGIN, marks


def tree_svg(tree: Tree) -> str:
    """A picture with its own white ground, so that it reads on light and dark pages."""
    width, height, marks = arrange(tree)

    def texts(words: bool) -> list[str]:
        return [f'<text x="{m.x}" y="{m.y}">{escape(m.text)}</text>' for m in marks if m.is_word == words]

    lines = "".join(mark.branches for mark in marks)
    return "\n".join(
        [
            f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" '
            f'viewBox="0 0 {width} {height}" role="img" font-family="{_FONT}" font-size="15" '
            'text-anchor="middle">',
            f"<title>{escape(' '.join(mark.text for mark in marks if mark.is_word))}</title>",
            f'<rect width="{width}" height="{height}" rx="8" fill="#fff"/>',
            f'<path d="{lines}" fill="none" stroke="#8a94a6" stroke-width="1.2" stroke-linejoin="round"/>',
            '<g fill="#1d4ed8" font-weight="600">',
            *texts(words=False),
            '</g>\n<g fill="#111827" font-style="italic">',
            *texts(words=True),
            "</g>\n</svg>",
        ]
    )


def stacked(pictures: Sequence[str]) -> str:
    """One picture that holds those of `tree_svg`, each below the one before."""
    if len(pictures) == 1:
        return pictures[0]
    width, top, placed = 0, 0, []
    for picture in pictures:
        own_width, own_height = map(int, _SIZE.findall(picture.partition(">")[0])[0])
        placed.append(picture.replace("<svg ", f'<svg y="{top}" ', 1))
        width, top = max(width, own_width), top + own_height + _GAP
    height = top - _GAP
    size = f'width="{width}" height="{height}" viewBox="0 0 {width} {height}"'
    return "\n".join([f'<svg xmlns="http://www.w3.org/2000/svg" {size}>', *placed, "</svg>"])


def _branch(x: int, y: int, child_x: int, child_y: int) -> str:
    """Slant across one row and then drop, so that no line crosses a sibling's subtree."""
    return f"M{x} {y + _BELOW}L{child_x} {y + _ROW - _ABOVE}V{child_y - _ABOVE}"
