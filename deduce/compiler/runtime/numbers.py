"""Arithmetic on doubles and on vectors of them, and the names that each semiring's module defines anew."""

from __future__ import annotations

import math

from deduce.compiler.runtime.language import (
    Doubles,
    Lanes,
    Longs,
    Mask,
    Number,
    feclearexcept,
    fetestexcept,
    lane,
    load,
    power_of_two,
    store,
    swapped,
    where,
)

# How a kernel ended. PAUSED: call it again. OUT_OF_RANGE: a double has overflowed or underflowed.
# UNSETTLED: a cycle needs the exact solver. TOO_WIDE: a calculation has left the machine's integers.
DONE, PAUSED, FULL, OUT_OF_RANGE, UNSETTLED, TOO_WIDE = 0, 1, 2, 3, 4, 5
# A cycle is swept until not one bit of it changes. One that needs more sweeps is too near to diverging.
MOST_SWEEPS = 2000
EVERY_FLAG = -1
# Where scores this large cancel, rounding may lose the others.
HUGE_SCORE = 1e6

# These are the definitions for plain sums and products.
ZERO, ONE = 0.0, 1.0
# Whether values are kept times a power of two, so that long inputs stay within a double's range.
IS_SCALED = True
# Whether a cycle that still grows when every path through it has been tried is infinite.
GROWTH_IS_INFINITE = False
# Whether every cycle is infinite, as it is when proofs are counted.
CYCLES_DIVERGE = False


def zero() -> float:
    return ZERO


def one() -> float:
    return ONE


def plus(a: Number, b: Number) -> Number:
    return a + b


def times(a: Number, b: Number) -> Number:
    return a * b


def of_score(score: Number) -> Number:
    """The value of an array's entry, which is a natural log."""
    return exp(score)


def as_plain(value: Number) -> Number:
    return value


def ratio(part: float, whole: float) -> float:
    return part / whole


def has_grown(new: Number, old: Number) -> Mask:
    return new > old


def exp(x: Number) -> Number:
    """Right to the last bit or two. It overflows and underflows as a multiplication does, flags and all."""
    clamped = min(max(where(x > -math.inf, x, 0.0), -1400.0), 1400.0)
    # Adding 1.5 * 2^52 rounds to a whole number. ln 2 is split in two, so that the first product is exact.
    k = (clamped * 1.4426950408889634 + 6755399441055744.0) - 6755399441055744.0
    r = (clamped - k * 0.6931471803691238) - k * 1.9082149292705877e-10
    # Taylor's series, in even and odd halves that the processor works on side by side.
    s = r * r + 1e-100
    even = 1 / 720.0 + s * (1 / 40320.0 + s * (1 / 3628800.0 + s * (1 / 479001600.0)))
    odd = 1 / 5040.0 + s * (1 / 362880.0 + s * (1 / 39916800.0 + s * (1 / 6227020800.0)))
    series = 1.0 + (r + s * ((0.5 + s * (1 / 24.0 + s * even)) + r * (1 / 6.0 + s * (1 / 120.0 + s * odd))))
    half = (k * 0.5 + 6755399441055744.0) - 6755399441055744.0
    return where(x > -math.inf, series * power_of_two(half) * power_of_two(k - half), 0.0)


def log1p(y: Number) -> Number:
    """log(1 + y) for y from 0 to 1, as twice the series for the inverse hyperbolic tangent."""
    is_large = y > 0.41421356237309503
    z = (y - where(is_large, 1.0, 0.0)) / (y + where(is_large, 3.0, 2.0))
    s = z * z
    tail = 1 / 13.0 + s * (1 / 15.0 + s * (1 / 17.0 + s * (1 / 19.0 + s * (1 / 21.0))))
    series = 1.0 + s * (1 / 3.0 + s * (1 / 5.0 + s * (1 / 7.0 + s * (1 / 9.0 + s * (1 / 11.0 + s * tail)))))
    return where(is_large, 0.6931471805599453, 0.0) + 2.0 * z * series


def sum_of_lanes(values: Lanes) -> float:
    values = plus(values, swapped(values, 4))
    values = plus(values, swapped(values, 2))
    total: float = lane(plus(values, swapped(values, 1)), 0)
    return total


def add_number(target: Doubles, at: int, value: float) -> None:
    target[at] = plus(target[at], value)


def add_lanes(target: Doubles, at: int, values: Lanes) -> None:
    store(target, at, plus(load(target, at), values))


def probe_flags(numbers: Doubles, flags: Longs) -> int:
    """The processor's flags after each product of two neighbours. Their bits differ from system to system."""
    for n in range(3):
        feclearexcept(EVERY_FLAG)
        numbers[2 * n] *= numbers[2 * n + 1]
        flags[n] = fetestexcept(EVERY_FLAG)
    return DONE
