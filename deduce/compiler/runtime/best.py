"""The greatest sum of scores. It serves `viterbi`, `tropical`, `max-plus` and `boolean`."""

from __future__ import annotations

import math

from deduce.compiler.runtime.language import (
    Mask,
    Number,
)

# Adding -0.0 changes no number at all, so LLVM drops it.
ZERO, ONE = -math.inf, -0.0
IS_SCALED, GROWTH_IS_INFINITE, MOST_SWEEPS = False, True, 1 << 60


def plus(a: Number, b: Number) -> Number:
    """Zero times infinity is NaN here. It always comes as `b`, and is passed over."""
    return max(a, b)


def times(a: Number, b: Number) -> Number:
    return a + b


def of_score(score: Number) -> Number:
    return score


def has_grown(new: Number, old: Number) -> Mask:
    """A cycle that weighs exactly one may still gain a little by rounding."""
    return new - old > 1e-12 * max(1.0, min(abs(new), abs(old), 1e300))
