"""The best proof, and the sum over all proofs. Every semiring's trees and posterior are found in these."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from decimal import Decimal
from fractions import Fraction
from functools import cached_property, reduce
from typing import Any

from deduce.core.errors import InputError
from deduce.core.program import Weight
from deduce.core.semirings.algebra import Algebra, Encoding
from deduce.core.semirings.numbers import INF, ROUNDING, WIDE, as_decimal, as_double, exp_of, log_of, tidy
from deduce.core.semirings.readings import FACTORS, LOGS, Reading

_WIDE_INF = Decimal("Infinity")
_ALMOST_ONE = Decimal("0." + "9" * 40)
# A log that lies beyond the edge is moved there, where it stays negligible, as a mask should. A value that
# depends on one lies near the edge too, and is never reported. No weight may be large enough to undo that.
_LARGEST_LOG, _EDGE = 10**15, 2 * 10**17


class LogRangeError(InputError):
    """A result depends on a log that is too far from zero."""


def _total(weights: Sequence[Weight]) -> Weight:
    return sum(weights[1:], weights[0])


class Best(Algebra[float]):
    """The greatest sum of scores. Viterbi, tropical and the order of trees are all this."""

    zero, one, infinity, cycles, shows_trees = -INF, 0.0, INF, "select", True
    encodings = (Encoding("max", float, float),)

    def plus(self, a: float, b: float) -> float:
        return a if a > b else b

    def times(self, a: float, b: float) -> float:
        total = a + b
        return total if total == total else -INF  # zero times infinity

    def product(self, values: Iterable[float]) -> float:
        return math.fsum(values)

    def star(self, a: float) -> float:
        return INF if a > ROUNDING else 0.0

    def close(self, a: float, b: float) -> bool:
        return math.isclose(a, b, rel_tol=ROUNDING, abs_tol=ROUNDING)

    @cached_property
    def ranking(self) -> Algebra[float]:
        return self


class Viterbi(Best):
    name, reads, allows_negative, has_logs = "viterbi", FACTORS, False, True

    def weigh(self, weights: Sequence[Weight]) -> float:
        return log_of(_total(weights)) if weights else 0.0

    def report(self, value: float) -> float:
        return tidy(exp_of(value))


class BestOfScores(Best):
    """Ranks proofs by the scores that another semiring gives their weights."""

    def __init__(self, reader: Algebra[Any]) -> None:
        self._reader = reader
        self.name, self.reads, self.allows_negative = reader.name, reader.reads, reader.allows_negative

    def weigh(self, weights: Sequence[Weight]) -> float:
        return self._reader.score_of_weights(weights) if weights else 0.0


class Unranked(Best):
    """Orders trees where weights say nothing of which is better."""

    name, ignores_weights = "unranked", True


class Marks(Unranked):
    """Finds whether a proof uses an undefined entry of an array: each scores one, and all else nothing."""

    name, undefined_score = "marks", 1.0


def _normal_double(value: Decimal) -> float:
    return math.nan if value and abs(value.adjusted()) > 300 else float(value)


def _exp_within_range(log: Decimal) -> Decimal:
    return WIDE.exp(log if log.is_infinite() else max(Decimal(-_EDGE), min(log, Decimal(_EDGE))))


def _wide_exp(number: float) -> Decimal:
    return Decimal(math.exp(number)) if abs(number) < 700 else _exp_within_range(Decimal(number))


_LEAST = _wide_exp(-_EDGE)


class Inside(Algebra[Decimal]):
    name, allows_negative, has_logs, sums_repeats = "inside", False, True, True
    zero, one, infinity = Decimal(0), Decimal(1), _WIDE_INF
    encodings = (Encoding("real", _normal_double, Decimal), Encoding("log", log_of, _wide_exp))
    reads: Reading | None = FACTORS

    def plus(self, a: Decimal, b: Decimal) -> Decimal:
        return WIDE.add(a, b)

    def times(self, a: Decimal, b: Decimal) -> Decimal:
        return WIDE.multiply(a, b) if a and b else self.zero

    def star(self, a: Decimal) -> Decimal:
        return _WIDE_INF if a > _ALMOST_ONE else WIDE.divide(1, WIDE.subtract(1, a))

    def weigh(self, weights: Sequence[Weight]) -> Decimal:
        return as_decimal(_total(weights)) if weights else self.one

    def report(self, value: Decimal) -> float:
        return tidy(float(value))

    def close(self, a: Decimal, b: Decimal) -> bool:
        if a == b or a.is_infinite() or b.is_infinite():
            return a == b
        return WIDE.abs(WIDE.subtract(a, b)) <= max(a, b).scaleb(-26, WIDE)

    def polish(self, value: Decimal) -> Decimal:
        # A double root is reached only to half the digits, and a cycle that it feeds may diverge just there.
        if value.is_infinite() or abs(value.adjusted()) > 10:
            return value
        simple = as_decimal(Fraction(value).limit_denominator(10**10))
        return simple if WIDE.abs(WIDE.subtract(simple, value)) <= value.scaleb(-24, WIDE) else value


class EvenSum(Inside):
    """Inside, where every proof weighs the same."""

    name, ignores_weights, allows_negative = "counting", True, True

    def weigh(self, weights: Sequence[Weight]) -> Decimal:
        return self.one

    @cached_property
    def ranking(self) -> Algebra[float]:
        return UNRANKED


class Log(Inside):
    """Inside, where weights and the result are natural logs."""

    name, allows_negative = "log", True
    reads: Reading | None = LOGS

    def times(self, a: Decimal, b: Decimal) -> Decimal:
        return (WIDE.multiply(a, b) or _LEAST) if a and b else self.zero

    def weigh(self, weights: Sequence[Weight]) -> Decimal:
        if any(weight > _LARGEST_LOG for weight in weights):
            raise LogRangeError("a weight is too large to be a log")
        # A double is taken bit for bit: the shortest decimal for a huge log is another weight.
        logs = [as_decimal(weight) if isinstance(weight, Fraction) else Decimal(weight) for weight in weights]
        return reduce(WIDE.add, map(_exp_within_range, logs)) if logs else self.one

    def score_of_weights(self, weights: Sequence[Weight]) -> float:
        if self.reads != LOGS:
            return super().score_of_weights(weights)
        scores = [as_double(weight) for weight in weights] or [0.0]
        top = max(scores)
        return top + math.log(sum(math.exp(score - top) for score in scores)) if top > -INF else top

    def score(self, value: Decimal) -> float:
        if _EDGE / 2 < abs(log := log_of(value)) < INF:
            hint = "to leave something out, give it the semiring's zero: -inf as a log, or inf as a cost"
            raise LogRangeError("the result depends on a weight too far from zero to be summed", hint=hint)
        return log

    def report(self, value: Decimal) -> float:
        return tidy(self.score(value))

    @cached_property
    def summing(self) -> Algebra[Decimal]:
        return self


class SumOfScores(Log):
    """Inside, where a weight counts as e to the score that another semiring gives it."""

    sums_repeats = False

    def __init__(self, reader: Algebra[Any]) -> None:
        self._reader = reader
        self.name, self.reads, self.allows_negative = reader.name, reader.reads, reader.allows_negative

    def weigh(self, weights: Sequence[Weight]) -> Decimal:
        return super().weigh([self.score_of_weights(weights)])

    def score_of_weights(self, weights: Sequence[Weight]) -> float:
        return self._reader.score_of_weights(weights) if weights else 0.0


VITERBI, INSIDE = Viterbi(), Inside()
# These serve the others, and have no name that a user can give.
UNRANKED, MARKS, EVEN_SUM = Unranked(), Marks(), EvenSum()
