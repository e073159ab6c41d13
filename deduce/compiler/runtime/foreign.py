"""A user's semiring over floats. Its methods are compiled by Numba, and called by their addresses."""

from __future__ import annotations

from deduce.compiler.runtime.language import (
    LANES,
    Number,
    call_foreign,
    lane,
    with_lane,
)

# A cycle needs the semiring's own closure, so it is left to CPython.
IS_SCALED, MOST_SWEEPS = False, 0
# Each kernel sets these, and ZERO and ONE.
PLUS_ADDRESS, TIMES_ADDRESS = 0, 0


def in_each_lane(function: int, a: Number, b: Number) -> Number:
    results = a + b
    for n in range(LANES):
        results = with_lane(results, n, call_foreign(function, lane(a, n), lane(b, n)))
    return results


def plus(a: Number, b: Number) -> Number:
    return in_each_lane(PLUS_ADDRESS, a, b)


def times(a: Number, b: Number) -> Number:
    return in_each_lane(TIMES_ADDRESS, a, b)
