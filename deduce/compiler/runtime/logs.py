"""Sums and products of numbers that are kept as natural logs.

They are slow, but never leave a double's range.
"""

from __future__ import annotations

import math

from deduce.compiler.runtime.language import (
    Number,
)
from deduce.compiler.runtime.numbers import exp, log1p

ZERO, ONE = -math.inf, -0.0
IS_SCALED = False


def plus(a: Number, b: Number) -> Number:
    # Where both are zero their difference is NaN, whose `exp` is 0 here.
    return max(a, b) + log1p(exp(min(a, b) - max(a, b)))


def times(a: Number, b: Number) -> Number:
    return a + b


def of_score(score: Number) -> Number:
    return score


def as_plain(value: Number) -> Number:
    return exp(value)


def ratio(part: float, whole: float) -> float:
    plain: float = exp(part - whole)
    return plain
