"""A comparison of strategies as a table, for a terminal or a notebook."""

from __future__ import annotations

from collections.abc import Sequence
from html import escape
from io import StringIO

from deduce.display.item_values import reported_text
from deduce.display.text import visible
from deduce.engine.backward.rows import Row, disagreements, row_names

_WORD_COLUMNS = 3
# A line under the headings, and no other.
_BOX = "    \n    \n ── \n    \n    \n    \n    \n    \n"


def _headings(rows: Sequence[Row], semiring: str) -> list[str]:
    value = "parsed" if any(row.status == "ok" and len(row.trials) > 1 for row in rows) else semiring
    return [
        "rules",
        "strategy",
        "status",
        value,
        "inferences",
        "items",
        "unused",
        "subgoals",
        "repeated",
        "ms",
    ]


def _cells(row: Row) -> list[str]:
    unused = None if row.items is None or row.useful_items is None else row.items - row.useful_items
    counts = row.inferences, row.items, unused, row.subgoals, row.repeated_subgoals
    return [
        visible(row.rules),
        row.strategy,
        row.status,
        _value(row),
        *("-" if count is None else f"{count:,}" for count in counts),
        "-" if row.seconds is None else f"{row.seconds * 1000:,.1f}",
    ]


def _value(row: Row) -> str:
    if row.status != "ok":
        return "-"
    if len(row.trials) > 1:
        return f"{sum(trial.provable for trial in row.trials):,}/{len(row.trials):,}"
    return reported_text(row.value, row.trials[0].log_value)


def _notes(rows: Sequence[Row], general: Sequence[str]) -> list[str]:
    """Each reason is given once, with the rows that have it."""
    reasons: dict[str, list[Row]] = {}
    for row in rows:
        if row.reason:
            reasons.setdefault(row.reason, []).append(row)
    notes = [*general, *(f"{row_names(some, rows)}: {reason}" for reason, some in reasons.items())]
    faults = [f"DISAGREEMENT: {fault}" for fault in disagreements(rows)]
    agreed = not faults and sum(row.status == "ok" for row in rows) > 1
    return [*map(visible, [*notes, *faults]), *["The rows that finished agree."] * agreed]


def comparison_text(rows: Sequence[Row], semiring: str, general: Sequence[str] = ()) -> str:
    """The table is as wide as its numbers need: none is ever cut to fit."""
    from rich.box import Box  # rich is slow to import, and a notebook needs none of it
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=Box(_BOX), show_edge=False, pad_edge=False, padding=(0, 0, 0, 1))
    for number, heading in enumerate(_headings(rows, semiring)):
        table.add_column(Text(visible(heading)), justify="left" if number < _WORD_COLUMNS else "right")
    for row in rows:
        table.add_row(*map(Text, _cells(row)))
    page = StringIO()
    Console(file=page, width=1000, color_system=None, force_jupyter=False, legacy_windows=False).print(table)
    lines, notes = [line.rstrip() for line in page.getvalue().splitlines()], _notes(rows, general)
    return "\n".join([*lines, "", *notes] if notes else lines)


def comparison_html(rows: Sequence[Row], semiring: str, general: Sequence[str] = ()) -> str:
    def line(tag: str, cells: list[str]) -> str:
        sides = ["left"] * _WORD_COLUMNS + ["right"] * len(cells)
        parts = (
            f'<{tag} style="text-align: {side}">{escape(cell)}</{tag}>' for cell, side in zip(cells, sides)
        )
        return f"<tr>{''.join(parts)}</tr>"

    head = line("th", _headings(rows, semiring))
    body = "".join(line("td", _cells(row)) for row in rows)
    notes = "".join(f"<p>{escape(note)}</p>" for note in _notes(rows, general))
    return f"<div><table><thead>{head}</thead><tbody>{body}</tbody></table>{notes}</div>"
