"""The cells of a .csv or .tsv file, as spreadsheets, pandas and R save them."""

from __future__ import annotations

import csv
import io
import re
from collections import Counter
from collections.abc import Collection, Sequence
from itertools import islice
from typing import TYPE_CHECKING, Literal

from deduce.core.errors import InputError, Place, Source

if TYPE_CHECKING:
    from _csv import Reader

_Quoting = Literal[0, 1, 2, 3]
_DECLARED_DELIMITER = re.compile(r'"?sep=(.)"?[ \t]*\n', re.IGNORECASE)
# A comma comes last, since a file with any of the others may write decimals with it.
_DELIMITERS = "\t;|,"
_SAMPLED_ROWS = 200


class Sheet:
    """Rows of trimmed cells. Blank rows, and columns that are blank throughout, are left out.

    `widths` are the numbers of columns that the reader hopes for, which help to find the delimiter.
    """

    def __init__(self, source: Source, widths: Collection[int]) -> None:
        self._source = source
        declared = _DECLARED_DELIMITER.match(source.text)
        self._start = declared.end() if declared else 0
        self.delimiter = declared[1] if declared else self._likeliest_delimiter(widths)
        self._quoting: _Quoting = csv.QUOTE_MINIMAL
        rows = self._read()
        self._numbers = [number for number, row in enumerate(rows) if "".join(row).strip()]
        rows = [rows[number] for number in self._numbers]
        width = max(map(len, rows), default=0)
        padded = (row if len(row) == width else row + [""] * (width - len(row)) for row in rows)
        columns = [list(map(str.strip, column)) for column in zip(*padded)]
        self.columns = [column for column in columns if any(column)]

    def __len__(self) -> int:
        return len(self._numbers)

    def row(self, number: int) -> list[str]:
        return [column[number] for column in self.columns]

    def drop_first_row(self, is_header: bool = False) -> None:
        """A column that only this row filled goes too, unless a header has named it."""
        del self._numbers[0]
        self.columns = [column[1:] for column in self.columns if is_header or any(islice(column, 1, None))]

    def place(self, row: int, cell: str = "") -> Place:
        """Where a row begins, or a cell of it."""
        reader = self._reader(self.delimiter, self._quoting)
        for _ in range(self._numbers[row]):
            next(reader)
        return self._line(reader.line_num, cell)

    def _line(self, lines_before: int, cell: str = "") -> Place:
        text, start = self._source.text, self._start
        for _ in range(lines_before):
            start = text.index("\n", start) + 1
        return Place(self._source, start + max(text[start:].partition("\n")[0].rfind(cell or "\n"), 0))

    def _reader(self, delimiter: str, quoting: _Quoting, strict: bool = False) -> Reader:
        lines = io.StringIO(self._source.text[self._start :])
        return csv.reader(lines, delimiter=delimiter, quoting=quoting, skipinitialspace=True, strict=strict)

    def _read(self) -> list[list[str]]:
        reader = self._reader(self.delimiter, self._quoting, strict=self.delimiter == "\t")
        rows: list[list[str]] = []
        try:
            rows.extend(reader)
            # A stray quotation mark takes in the lines after it, and their delimiters.
            runaway = (n for n, row in enumerate(rows) if any("\n" in c and self.delimiter in c for c in row))
            faulty = next(runaway, None) if reader.line_num > len(rows) else None
        except csv.Error:
            faulty = len(rows)
        if faulty is None:
            return rows
        if self.delimiter == "\t" and self._quoting != csv.QUOTE_NONE:
            self._quoting = csv.QUOTE_NONE  # most programs write tabs with no quoting at all
            return self._read()
        self._numbers = [faulty]
        hint = 'put a cell that holds a quotation mark in quotes, and double the mark: "5"" disk"'
        raise InputError(
            "a quotation mark in this row is never closed, or a cell is too long", self.place(0), hint
        )

    def _likeliest_delimiter(self, widths: Collection[int]) -> str:
        usual = {delimiter: self._usual_width(delimiter) for delimiter in _DELIMITERS}
        splitting = [delimiter for delimiter in _DELIMITERS if usual[delimiter] > 1]
        fitting = [delimiter for delimiter in splitting if usual[delimiter] in widths]
        if self._source.name.lower().endswith(".tsv") and not fitting[1:] and 1 in widths:
            return "\t"
        padding = [d for d in _DELIMITERS if self._source.text[self._start :].partition("\n")[0].endswith(d)]
        return (fitting or splitting or padding or [","])[0]

    def _usual_width(self, delimiter: str) -> int:
        """How many cells most of the first rows have. A tie goes to the wider, as a title is narrow."""
        sample = self._source.text[self._start : self._start + 100 * _SAMPLED_ROWS].split("\n")[
            :_SAMPLED_ROWS
        ]
        rows = (next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), []) for line in sample)
        counts = Counter(filter(None, map(filled, rows)))
        return max(counts, key=lambda width: (counts[width], width), default=0)


def filled(row: Sequence[str]) -> int:
    """How many of the cells are not blank."""
    return sum(bool(cell.strip()) for cell in row)
