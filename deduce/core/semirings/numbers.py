"""The numbers that semirings work with: doubles, fractions, and decimals of a very wide range."""

from __future__ import annotations

import decimal
import math
from decimal import Decimal
from fractions import Fraction
from typing import Any

from deduce.core.errors import InputError
from deduce.core.program import Weight

INF = math.inf
# Logs that differ by less than this, relative to their size, differ only by rounding.
ROUNDING = 1e-12
# Proofs whose scores are this close tie. It is wider than rounding, which adds up over a proof.
TIE = 100 * ROUNDING
# Sixty digits and a range that no sentence leaves: room for Newton's method at a double root.
WIDE = decimal.Context(prec=60, Emin=decimal.MIN_EMIN, Emax=decimal.MAX_EMAX, traps=[])


def log_of(number: Weight | Decimal) -> float:
    """The natural log, also of numbers that no double holds."""
    if not number:
        return -INF
    if isinstance(number, Fraction):
        top, bottom = number.numerator, number.denominator
        in_range = abs(top.bit_length() - bottom.bit_length()) < 1000
        return math.log(top / bottom) if in_range else math.log(top) - math.log(bottom)
    if isinstance(number, Decimal) and abs(exponent := number.adjusted()) > 300:
        return math.log(number.scaleb(-exponent, WIDE)) + exponent * math.log(10)
    return math.log(number)


def exp_of(log: float) -> float:
    """Infinity where the result is too large for a double."""
    return math.exp(log) if log < 709.78 else INF


def tidy(number: float) -> float:
    """Drop the digits that depend on the order of summing, so that every back end prints the same."""
    return number + 0.0 if number.is_integer() and abs(number) < 2**53 else float(f"{number:.13g}")


def as_decimal(weight: Weight) -> Decimal:
    if isinstance(weight, Fraction):
        return WIDE.divide(weight.numerator, weight.denominator)
    return Decimal(repr(weight))


def as_double(weight: Weight) -> float:
    try:
        return float(weight)
    except OverflowError:
        raise InputError("a weight is too large to be a cost or a log") from None


def alike(a: Any, b: Any, relative: float, absolute: float = 0.0) -> bool:
    """Equality, up to an error in floats and in tuples of them."""
    if isinstance(a, float) and isinstance(b, float):
        return math.isclose(a, b, rel_tol=relative, abs_tol=absolute)
    if isinstance(a, tuple) and isinstance(b, tuple) and len(a) == len(b):
        return all(alike(*pair, relative, absolute) for pair in zip(a, b))
    return bool(a == b)
