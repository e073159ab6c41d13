"""A chart's items by the cell that they stand in, for the terminal and for notebooks."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from deduce.display.deduction import Deduction
from deduce.display.item_values import ItemValues
from deduce.display.places import Span
from deduce.display.text import cells, pad
from deduce.display.wording import Wording

UNUSED = "×"
# How many items a cell of the triangle shows, and a column.
PER_CELL, PER_COLUMN = 12, 40
MOST_SPANS = 80


class CellEntry(NamedTuple):
    label: str
    value: str
    useful: bool

    @property
    def marked(self) -> str:
        return self.label if self.useful else f"{UNUSED} {self.label}"


def aligned(entries: list[CellEntry]) -> list[str]:
    """A line for each entry, with the values under each other."""
    margin = max((cells(entry.marked) for entry in entries if entry.value), default=0)
    return [f"{pad(entry.marked, margin)} {entry.value}".strip() for entry in entries]


class ChartCells:
    """`nodes` has the items by their span, which is (i, i) for an item of one position or of no width."""

    def __init__(self, deduction: Deduction, wording: Wording, values: ItemValues, helpers: bool) -> None:
        self.deduction, self._wording, self._values = deduction, wording, values
        self.kind, self.numbers_words = wording.layout.kind, wording.places.numbers_words
        self.words, self.first_number = wording.places.words, wording.places.first_number
        self.items = [
            n for n in (*deduction.axioms, *deduction.items) if helpers or not wording.layout.is_helper(n)
        ]
        self.nodes: dict[Span | None, list[int]] = {}
        for node in self.items:
            self.nodes.setdefault(wording.span(node), []).append(node)
        spans = sorted(span for span in self.nodes if span)
        self.points = [span for span in spans if span[0] == span[1]]
        self.spans = sorted((s for s in spans if s[0] < s[1]), key=lambda span: span[1] - span[0])

    def entries(self, nodes: list[int], most: int = PER_CELL) -> list[CellEntry]:
        """If there are more nodes than `most`, the useful ones come first, and the rest are only counted."""
        useful = self.deduction.useful
        shown = nodes if len(nodes) <= most else sorted(nodes, key=lambda n: n not in useful)[: most - 1]
        entries = [CellEntry(self._wording.label(n), self._values.of(n) or "", n in useful) for n in shown]
        return entries + [CellEntry(f"… {len(nodes) - len(shown):,} more", "", True)] * (len(nodes) > most)

    def columns(self) -> list[list[int]]:
        """For each position, the items that end there, in the order that they were derived."""
        columns: list[list[int]] = [[] for _ in range(len(self.words) + 1)]
        for node in self.items:
            if span := self._wording.span(node):
                columns[span[1]].append(node)
        return columns

    def column_heading(self, position: int) -> str:
        """The position, and the word that follows it."""
        return " ".join([str(position), *self.words[position : position + 1]])

    def grid(self) -> list[tuple[str, list[list[int]]]]:
        """Each row's name, and its items at each position."""
        placed = {node: self._wording.grid_cell(node) for node in self.items if self._wording.span(node)}
        width = 1 + max((column for _, column in placed.values()), default=0)
        rows: dict[str, list[list[int]]] = {}
        for node, (row, column) in placed.items():
            rows.setdefault(row, [[] for _ in range(width)])[column].append(node)
        return sorted(rows.items(), key=lambda row: (len(row[0]) if row[0].isdigit() else 0, row[0]))

    def grid_heading(self, position: int) -> str:
        """The position, and the word that was read to get there."""
        return " ".join([str(position), *self.words[max(position - 1, 0) : position]])

    def census(self, span: Span) -> str:
        nodes = self.nodes[span]
        return f"{sum(node in self.deduction.useful for node in nodes)}/{len(nodes)}"

    def others(self) -> Iterator[tuple[str, Span | None]]:
        """The heading and the span of each group of items that the layout has no cell for."""
        if self.kind == "triangle":
            yield from ((f"at {span[0]}", span) for span in self.points[:MOST_SPANS])
        if None in self.nodes:
            yield "no span", None
