"""Numbers as spreadsheets show them: 1,234.5 or 1.234,5 or 1 234,5; 25%; 1E-05."""

from __future__ import annotations

import re
from collections.abc import Iterable
from decimal import Decimal

_SPACES = " \u00a0\u202f\u2009'’"
_PLAIN = re.compile(r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]{1,4})?")


def _pattern(point: str, thousands: str) -> re.Pattern[str]:
    whole = rf"(?:[1-9][0-9]{{0,2}}(?:[{thousands}{_SPACES}][0-9]{{3}})+|[0-9]+)"
    return re.compile(
        rf"[-+−]?(?:{whole}(?:[{point}][0-9]*)?|[{point}][0-9]+)(?:[eE][-+]?[0-9]{{1,4}})?\s?%?"
    )


# For each decimal mark: the numbers that are written with it, and how to make them plain.
_WRITTEN = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_TO_PLAIN = {
    ".": str.maketrans("−", "-", f",{_SPACES}"),
    ",": str.maketrans("−,", "-.", f".{_SPACES}"),
}


def is_numeral(text: str) -> bool:
    return any(pattern.fullmatch(text) for pattern in _WRITTEN.values())


def decimal_marks(numerals: Iterable[str]) -> list[str]:
    """The decimal marks with which every one of these can be read. `1,234` can be read with either."""
    numerals = list(numerals)
    return [mark for mark, pattern in _WRITTEN.items() if all(map(pattern.fullmatch, numerals))]


def plain_numeral(text: str, mark: str) -> str:
    """The number as Python writes it."""
    if mark == "." and _PLAIN.fullmatch(text):
        return text
    plain = text.translate(_TO_PLAIN[mark])
    return f"{Decimal(plain[:-1]):f}e-2" if plain.endswith("%") else plain
