"""The chart in the terminal: as a triangle, as columns or as a grid."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import zip_longest

from deduce.display.chart_cells import MOST_SPANS, PER_COLUMN, ChartCells, aligned
from deduce.display.places import Span
from deduce.display.text import cells, counted, pad, shorten

# A chart of more items is summarised: it shows a few items in each of a few cells.
_MOST_ITEMS = 1500
_PER_SUMMARY = 6
_LONGEST_WORD = 20
_GAP = " │ "


def draw_chart(chart: ChartCells, width: int) -> str:
    if not chart.nodes:
        return "The chart is empty."
    small = len(chart.items) <= _MOST_ITEMS
    most = PER_COLUMN if small else _PER_SUMMARY
    listed: list[tuple[str, Span | None]] = []
    if chart.kind == "triangle":
        drawn, listed = _spans(chart, width, small)
    elif chart.kind == "grid":
        drawn = _grid(chart, width)
    else:
        columns = [
            [chart.column_heading(n), *aligned(chart.entries(c, most))] for n, c in enumerate(chart.columns())
        ]
        drawn = _side_by_side(columns, width)
    listed += [(name, span) for name, span in chart.others() if small or span is None]
    margin = max((len(name) for name, _ in listed), default=0) + 2
    for name, span in listed:
        entries = [
            f"{entry.marked} {entry.value}".strip() for entry in chart.entries(chart.nodes[span], most)
        ]
        lines = _fill(entries, width - margin)
        drawn += [pad(name if not row else "", margin) + line for row, line in enumerate(lines)]
    hidden = len(chart.points) - small * min(len(chart.points), MOST_SPANS)
    if hidden and chart.kind == "triangle":
        drawn.append(f"The items at {counted(hidden, 'single position')} are not listed.")
    return "\n".join(drawn)


def _grid(chart: ChartCells, width: int) -> list[str]:
    rows = chart.grid()
    texts = [
        [", ".join(line or "●" for line in aligned(chart.entries(nodes))) for nodes in row] for _, row in rows
    ]
    columns = [[chart.grid_heading(position), *column] for position, column in enumerate(zip(*texts))]
    return _side_by_side(
        [column for column in columns if any(column[1:])], width, ["", *(name for name, _ in rows)]
    )


def _side_by_side(columns: list[list[str]], width: int, row_names: list[str] | None = None) -> list[str]:
    """Each column begins with its heading. Those that do not fit in `width` go on in another band below."""

    def size(column: list[str]) -> int:
        return max(map(cells, column))

    margin = [row_names] if row_names else []
    bands: list[list[list[str]]] = []
    for column in columns:
        if not bands or sum(size(c) + len(_GAP) for c in bands[-1]) + size(column) > width:
            bands.append([*margin])
        bands[-1].append(column)
    drawn: list[str] = []
    for band in bands:
        sizes = list(map(size, band))
        heading, *lines = (
            _GAP.join(map(pad, row, sizes)).rstrip() for row in zip_longest(*band, fillvalue="")
        )
        drawn += [""] * bool(drawn) + [heading, "─┼─".join("─" * size for size in sizes), *lines]
    return drawn


def _spans(chart: ChartCells, width: int, small: bool) -> tuple[list[str], list[tuple[str, Span | None]]]:
    """The triangle if it fits. Otherwise a table of counts, and the spans whose items are to be listed."""
    content = {span: aligned(chart.entries(chart.nodes[span])) for span in chart.spans} if small else {}
    drawn = _triangle(chart, content, width)
    if drawn or not chart.spans:
        return drawn, []
    drawn, widest = _census(chart, width), chart.spans[-(MOST_SPANS if small else _PER_SUMMARY) :]
    if len(widest) < len(chart.spans):
        drawn.append(f"The {len(widest)} widest of {counted(len(chart.spans), 'span')}:")
    return drawn, [(f"{span[0] + chart.first_number}–{span[1]}", span) for span in widest]


def _census(chart: ChartCells, width: int) -> list[str]:
    """How many items each span has, with a row for each start and a column for each end."""
    counts = {span: chart.census(span) for span in chart.spans}
    length, margin = len(chart.words), len(str(len(chart.words)))
    size = max(margin, *map(len, counts.values())) + 1
    if margin + size * length > width:
        return []
    ends = range(1, length + 1)
    lines = ["Useful items / all items, from the row's position to the column's:"]
    lines.append(" " * margin + "".join(str(end).rjust(size) for end in ends))
    for start in range(length):
        row = [counts.get((start, end), "·" if end > start else "").rjust(size) for end in ends]
        lines.append(str(start).rjust(margin) + "".join(row))
    return [*lines, ""]


def _triangle(chart: ChartCells, content: Mapping[Span, list[str]], width: int) -> list[str]:
    """Row i and column k hold the span from i to k. It is left out if it is wider than `width`."""
    length = len(chart.words)
    words = [shorten(word, _LONGEST_WORD) for word in chart.words]
    sizes = [cells(word) + len(str(end)) - 1 + chart.numbers_words for end, word in enumerate(words, 1)]
    for (_, end), lines in content.items():
        sizes[end - 1] = max(sizes[end - 1], *map(cells, lines))
    margin = len(str(length)) + 1
    if not content or margin + sum(sizes) + 3 * length + 1 > width:
        return []

    def rule(first: int, left: str, joint: str, right: str) -> str:
        bars = ["─" * (size + 2) for size in sizes[first:]]
        return " " * (margin + sum(sizes[:first]) + 3 * first) + left + joint.join(bars) + right

    # A word stands between its two positions, which are over the lines of its column.
    header = "".join(
        f" {pad(word, size + 2 - len(str(end)))}{end}"
        for end, (word, size) in enumerate(zip(words, sizes), 1)
    )
    if chart.numbers_words:
        header = "".join(
            f" {pad(f'{n} {word}', size + 2)}"
            for n, (word, size) in enumerate(zip(words, sizes), chart.first_number)
        )
    drawn = [(" " * margin + (" " if chart.numbers_words else "0") + header).rstrip(), rule(0, "┌", "┬", "┐")]
    for start in range(length):
        indent = margin + sum(sizes[:start]) + 3 * start
        columns = [content.get((start, end), [""]) for end in range(start + 1, length + 1)]
        for row, texts in enumerate(zip_longest(*columns, fillvalue="")):
            line = "".join(f"│ {pad(text, size)} " for text, size in zip(texts, sizes[start:]))
            drawn.append(("" if row else f"{start + chart.first_number} ").rjust(indent) + line + "│")
        drawn.append(rule(start, "└", "┼", "┤" if start + 1 < length else "┘"))
    return drawn


def _fill(entries: list[str], width: int) -> list[str]:
    lines = [entries[0]]
    for entry in entries[1:]:
        if cells(lines[-1]) + 3 + cells(entry) > width:
            lines.append(entry)
        else:
            lines[-1] += f"   {entry}"
    return lines
