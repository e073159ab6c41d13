"""Marginals as JSON. A treebank grammar gives a sentence tens of thousands, so they are written as arrays."""

from __future__ import annotations

import json
from collections.abc import Iterable
from functools import cache, lru_cache
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from deduce.queries.spans.marginals import Marginals
from deduce.queries.spans.symbols import Floats

# Byte strings of one width. The zero bytes that pad them are dropped at the end; JSON itself has none.
Texts = NDArray[Any]

# Probabilities between these are written with an exponent, all at once. Others are written one by one.
_LEAST_SCALED, _LEAST_PLAIN = 1e-290, 1e-4
# So many rows stay in the processor's cache.
_BLOCK = 4096


def marginals_json(marginals: Marginals) -> str:
    """The objects, with commas between them."""
    if not marginals:
        return ""
    rows = marginals._ordered()
    labels, (starts, ends) = _labels(tuple(rows._names)), _positions(int(rows._ends.max()).bit_length())
    pieces = []
    for first in range(0, len(rows), _BLOCK):
        block = rows._part(slice(first, first + _BLOCK))
        columns = labels.take(block._labels), starts.take(block._starts), ends.take(block._ends)
        pieces.append(_joined(*columns, _numbers(block._values)).tobytes().translate(None, b"\0").decode())
    return "".join([pieces[0].removeprefix("}, "), *pieces[1:], "}"])


def _texts(strings: Iterable[str]) -> Texts:
    return np.array([string.encode() for string in strings], "S")


def _joined(*columns: Texts) -> Texts:
    """Each row's texts, side by side."""
    width = sum(column.itemsize for column in columns)
    rows, offset = np.empty(len(columns[0]), f"S{width}"), 0
    for column in columns:
        size = column.itemsize
        kind = f"u{size}" if size in (2, 4, 8) else f"V{size}"  # either is copied faster than text
        rows.getfield(kind, offset)[:] = column.view(kind)
        offset += size
    return rows


@lru_cache(maxsize=1)
def _labels(names: tuple[str, ...]) -> Texts:
    """The text that opens each label's object. It also closes the object before."""
    return _texts(f'}}, {{"label": {json.dumps(name, ensure_ascii=not name.isprintable())}' for name in names)


@cache
def _positions(bits: int) -> tuple[Texts, Texts]:
    starts = _texts(f', "start": {n}' for n in range(1 << bits))
    return starts, _texts(f', "end": {n}, "probability": ' for n in range(1 << bits))


@cache
def _tables() -> tuple[Texts, Texts, Texts, Floats]:
    """Look-up tables for writing a number such as 1.234567890123e-05.

    They hold the texts of its first digit, of each group of four digits and of its exponent; and for each
    exponent, the factor that turns such a number into an integer of 13 digits.
    """
    exponents = range(292)
    return (
        _texts(f"{n}." for n in range(11)),
        _texts(f"{n:04}" for n in range(10_000)),
        _texts(f"e-{n:02}" for n in exponents),
        np.array([float(10 ** (n + 12)) for n in exponents]),
    )


def _numbers(values: Floats) -> Texts:
    """Probabilities, to 13 digits."""
    first_digit, four_digits, exponent, scale = _tables()
    small = values.clip(_LEAST_SCALED, _LEAST_PLAIN)
    powers = np.ceil(-np.log10(small)).astype(np.intp)
    digits = np.rint(small * scale[powers]).astype(np.int64)
    heads = [digits // 10**place for place in (12, 8, 4, 0)]
    fours = [four_digits.take(lower - 10_000 * upper) for upper, lower in pairwise(heads)]
    texts = _joined(first_digit.take(heads[0]), *fours, exponent.take(powers))
    others = np.flatnonzero(small != values)
    texts[others] = [f"{value:.13g}" for value in values[others].tolist()]
    return texts
