"""The chart as a plain HTML table, which shows wherever a notebook does."""

from __future__ import annotations

from html import escape

from deduce.display.chart_cells import PER_CELL, PER_COLUMN, ChartCells
from deduce.display.terminal.chart_text import draw_chart

_MOST_WORDS = 40
_CELL_STYLE = 'style="border:1px solid #8886;padding:.3em .6em;text-align:left;vertical-align:top"'


def chart_table(chart: ChartCells) -> str:
    def cell(nodes: list[int], most: int = PER_CELL, separator: str = "<br>", columns: int = 1) -> str:
        texts = []
        for entry in chart.entries(nodes, most):
            text = f"{escape(entry.marked)} <small>{escape(entry.value)}</small>"
            texts.append(text if entry.useful else f'<span style="opacity:.6">{text}</span>')
        return f'<td colspan="{columns}" {_CELL_STYLE}>{separator.join(texts)}</td>'

    def headings(texts: list[str]) -> str:
        return "".join(f'<th style="text-align:left">{escape(text)}</th>' for text in ["", *texts])

    length, rows = len(chart.words), []
    if length > _MOST_WORDS:
        return f"<pre>{escape(draw_chart(chart, 100))}</pre>"
    if chart.kind == "grid":
        grid = chart.grid()
        rows += [headings(list(map(chart.grid_heading, range(len(row))))) for _, row in grid[:1]]
        rows += [f"<th>{escape(name)}</th>" + "".join(map(cell, row)) for name, row in grid]
    elif chart.kind != "triangle":
        rows.append(headings(list(map(chart.column_heading, range(length + 1)))))
        rows.append("<th></th>" + "".join(cell(nodes, PER_COLUMN) for nodes in chart.columns()))
    elif chart.spans:
        rows.append(headings(chart.words))
        for start in range(length):
            row = [cell(chart.nodes.get((start, end + 1), [])) for end in range(start, length)]
            rows.append(f"<th>{start + chart.first_number}</th>" + "<td></td>" * start + "".join(row))
    for name, span in chart.others():
        rows.append(f"<th>{name}</th>" + cell(chart.nodes[span], PER_CELL, " &emsp;", max(length, 1)))
    return '<table style="border-collapse:collapse">' + "".join(f"<tr>{r}</tr>" for r in rows) + "</table>"
