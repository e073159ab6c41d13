"""A user's semiring over floats. `compiler.methods` generates its `plus` and `times`, which call these.

Each means what it does in Python, and gives NaN where Python would raise.
"""

from __future__ import annotations

import math

from deduce.compiler.runtime.language import Number, where

# A cycle needs the semiring's own closure, so it is left to CPython. Each kernel sets ZERO and ONE.
IS_SCALED, MOST_SWEEPS = False, 0
# Below this, a double holds every integer.
EXACT_LIMIT = 2.0**53


def exact_integer(x: Number) -> Number:
    """Python's integers are never rounded, so one that a double may have rounded is NaN."""
    return where((math.fabs(x) >= EXACT_LIMIT) & (math.fabs(x) < math.inf), math.nan, x)


def divide(a: Number, b: Number) -> Number:
    return where(b == 0.0, math.nan, a / b)


def remainder(a: Number, b: Number) -> Number:
    rest = math.fmod(a, b)
    return where(rest == 0.0, where(b < 0.0, -0.0, 0.0), where((rest < 0.0) ^ (b < 0.0), rest + b, rest))


def quotient(a: Number, b: Number) -> Number:
    rest = math.fmod(a, b)
    nearly = (a - rest) / b - where((rest != 0.0) & ((rest < 0.0) ^ (b < 0.0)), 1.0, 0.0)
    return math.floor(nearly) + where(nearly - math.floor(nearly) > 0.5, 1.0, 0.0)


def floor(x: Number) -> Number:
    return exact_integer(math.floor(x))


def ceil(x: Number) -> Number:
    return 0.0 - floor(-x)


def log_to_base(x: Number, base: Number) -> Number:
    return divide(math.log(x), math.log(base))


def is_infinite(x: Number) -> Number:
    return where(math.fabs(x) == math.inf, 1.0, 0.0)


def is_finite(x: Number) -> Number:
    return where(math.fabs(x) < math.inf, 1.0, 0.0)


def is_nan(x: Number) -> Number:
    return where(x != x, 1.0, 0.0)


def numpy_log(x: Number) -> Number:
    return where(x == 0.0, -math.inf, math.log(x))


def numpy_logaddexp(a: Number, b: Number) -> Number:
    return where(a == b, a + 0.6931471805599453, max(a, b) + math.log1p(math.exp(-math.fabs(a - b))))
