"""Counts of proofs as doubles, which are exact below 2^53. Infinity stands for a cycle."""

from __future__ import annotations

from deduce.compiler.runtime.language import (
    Number,
    where,
)

IS_SCALED, GROWTH_IS_INFINITE, CYCLES_DIVERGE, MOST_SWEEPS = False, True, True, 1 << 60


def times(a: Number, b: Number) -> Number:
    """No proof times infinitely many is no proof, where the machine would give NaN."""
    product = a * b
    return where(product == product, product, 0.0)
