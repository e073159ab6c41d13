"""The semirings that a user can name. To add one, subclass `Algebra` here and list it in `SEMIRINGS`."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from typing import Any

from deduce.core.errors import InputError, did_you_mean
from deduce.core.program import Weight
from deduce.core.semirings.algebra import Algebra, Encoding
from deduce.core.semirings.numbers import INF, as_double, tidy
from deduce.core.semirings.readings import COSTS, FACTORS, LOGS
from deduce.core.semirings.scores import INSIDE, VITERBI, Best, Inside, Log


class Boolean(Algebra[bool]):
    name, zero, one, infinity, cycles = "boolean", False, True, True, "diverge"
    encodings = (Encoding("max", lambda value: 0.0 if value else -INF, lambda number: number > -INF),)
    ignores_weights = True

    def plus(self, a: bool, b: bool) -> bool:
        return a or b

    def times(self, a: bool, b: bool) -> bool:
        return a and b

    def star(self, a: bool) -> bool:
        return True


def _count_as_double(count: float) -> float:
    """Counts stick far above 2^53, so that infinity always means a cycle."""
    return INF if count == INF else float(min(count, 10**150))


class _Unbounded(Algebra[Any]):
    """Exact numbers, and the float `inf`, which must not meet them in arithmetic."""

    infinity = INF

    def plus(self, a: Any, b: Any) -> Any:
        return INF if isinstance(a, float) or isinstance(b, float) else a + b

    def times(self, a: Any, b: Any) -> Any:
        if isinstance(a, float) or isinstance(b, float):
            return INF if a and b else self.zero
        return a * b

    def star(self, a: Any) -> Any:
        return INF if a >= 1 else self.one / (1 - a) if a else self.one


class Counting(_Unbounded):
    name, zero, one, cycles, shows_trees = "counting", 0, 1, "diverge", True
    encodings = (
        Encoding("count", _count_as_double, lambda number: INF if number == INF else int(number), 2**53),
    )
    ignores_weights = True


class Exact(_Unbounded):
    """Inside, over fractions."""

    name, zero, one, cycles = "exact", Fraction(0), Fraction(1), "rational"
    reads, allows_negative, has_logs = FACTORS, False, True

    def weigh(self, weights: Sequence[Weight]) -> Fraction:
        exact = [Fraction(repr(weight)) if isinstance(weight, float) else weight for weight in weights]
        return sum(exact, self.zero) if weights else self.one

    def of_cost(self, cost: float) -> Any:
        raise InputError("a lattice with costs has no exact value", hint="use --semiring inside")


class Tropical(Best):
    name, reads = "tropical", COSTS

    def weigh(self, weights: Sequence[Weight]) -> float:
        return -as_double(min(weights)) if weights else 0.0

    def report(self, value: float) -> float:
        return tidy(-value)


class MaxPlus(Best):
    """The greatest sum of weights, which are scores such as logs."""

    name, reads = "max-plus", LOGS

    def weigh(self, weights: Sequence[Weight]) -> float:
        return as_double(max(weights)) if weights else 0.0

    def report(self, value: float) -> float:
        return tidy(value)


class Entropy(Inside):
    """Sums as inside does. The engine then derives the entropy of the trees from expected counts."""

    name, has_logs, reports_entropy, unit = "entropy", False, True, "nats"


BOOLEAN, COUNTING, TROPICAL, MAX_PLUS = Boolean(), Counting(), Tropical(), MaxPlus()
LOG, ENTROPY, EXACT = Log(), Entropy(), Exact()

SEMIRINGS: dict[str, Algebra[Any]] = {
    semiring.name: semiring
    for semiring in (BOOLEAN, COUNTING, VITERBI, INSIDE, TROPICAL, MAX_PLUS, LOG, ENTROPY, EXACT)
}


def built_in(name: str) -> Algebra[Any]:
    if name not in SEMIRINGS:
        hint = did_you_mean(name, SEMIRINGS) or f"choose from {', '.join(SEMIRINGS)}, or give FILE.py:CLASS"
        raise InputError(f"there is no semiring called {name!r}", hint=hint)
    return SEMIRINGS[name]
