"""Wraps a user's `Semiring` in the `Algebra` that the engine works with."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Sequence
from decimal import Decimal
from functools import cached_property, reduce
from numbers import Real
from typing import Any

from deduce.core.errors import InputError
from deduce.core.program import Weight
from deduce.core.semirings import INSIDE, Algebra, Encoding, Semiring
from deduce.core.semirings.numbers import alike
from deduce.core.snapshot import Snapshot


class OwnSemiring(Algebra[Any]):
    """Faults in the user's methods become errors that name the method.

    The user says nothing of what weights mean. A grammar's are taken for factors where that matters.
    """

    def __init__(self, semiring: Semiring[Any] | type[Semiring[Any]]) -> None:
        self._given, self._snapshot = semiring, Snapshot(semiring)
        if isinstance(semiring, type):
            try:
                semiring = semiring()
            except Exception as error:
                raise InputError(f"cannot make the semiring: {type(error).__name__}: {error}") from error
        self.semiring, self.name = semiring, type(semiring).__name__
        lacking = [name for name in ("zero", "one") if not hasattr(semiring, name)]
        lacking += [name for name in ("plus", "times") if not self.defines(name)]
        if lacking:
            raise InputError(f"the semiring {self.name} does not define {' or '.join(lacking)}")
        self.zero, self.one = semiring.zero, semiring.one
        self._over_floats = isinstance(self.zero, float) and isinstance(self.one, float)
        if self._over_floats:  # then native code may be able to compile its methods
            self.encodings = (Encoding("own", float, float),)

    def is_current(self) -> bool:
        return self._snapshot.is_current()

    def renewed(self) -> OwnSemiring:
        return self if self.is_current() else OwnSemiring(self._given)

    def defines(self, method: str) -> bool:
        """Whether the user wrote the method, and did not just inherit it."""
        inherited = getattr(Semiring, method)
        return getattr(type(self.semiring), method, inherited) is not inherited

    def _call(self, method: Callable[..., Any], *args: Any) -> Any:
        try:
            value = method(*args)
            if self._over_floats and isinstance(value, float | Real):
                return float(value)  # as in native code
        except Exception as error:
            raise self._fault(method, args, f"raised {type(error).__name__}: {error}") from error
        if self._over_floats:
            raise self._fault(method, args, f"returned {value!r}, and zero and one are floats")
        return value

    def _fault(self, method: Callable[..., Any], args: tuple[Any, ...], what: str) -> InputError:
        return InputError(f"{self.name}.{method.__name__}({', '.join(map(repr, args))}) {what}")

    def plus(self, a: Any, b: Any) -> Any:
        return self._call(self.semiring.plus, a, b)

    def times(self, a: Any, b: Any) -> Any:
        return self._call(self.semiring.times, a, b)

    def star(self, a: Any) -> Any:
        if not self.defines("star"):
            return super().star(a)
        return self._call(self.semiring.star, a)

    def weigh(self, weights: Sequence[Weight]) -> Any:
        if not weights:
            return self.one
        if not self.defines("from_weight"):
            return reduce(self.plus, map(float, weights))
        return reduce(self.plus, [self._call(self.semiring.from_weight, float(weight)) for weight in weights])

    def of_cost(self, cost: float) -> Any:
        if not -700 < cost < 700:
            raise InputError(f"a lattice's cost of {cost:g} is no weight that {self.name} can be given")
        return self.weigh([math.exp(-cost)])

    @cached_property
    def zeros(self) -> tuple[float, ...] | None:
        return (self.zero,) if self._over_floats and not self.defines("from_weight") else None

    def check_posterior(self) -> None:
        if not self._acts_on_factors:
            raise InputError(
                f"under {self.name}, entries are not factors, and do not say how probable a proof is",
                hint="use inside for factors, log for logs, or tropical for costs",
            )

    @cached_property
    def _acts_on_factors(self) -> bool:
        """Whether, on some samples, it does with weights what inside or viterbi does."""
        pairs = (0.25, 0.5), (0.75, 0.125), (3.0, 0.375), (2.0, 5.0)

        def mirrors(method: Callable[..., Any], on_weights: Callable[[float, float], float]) -> bool:
            return all(
                alike(method(self.weigh([a]), self.weigh([b])), self.weigh([on_weights(a, b)]), 1e-9)
                for a, b in pairs
            )

        try:
            return (
                self.is_no_fact(0.0)
                and self.weigh([0.25]) != self.weigh([0.5])
                and mirrors(self.times, operator.mul)
                and (mirrors(self.plus, operator.add) or mirrors(self.plus, max))
            )
        except InputError:
            return False

    @cached_property
    def summing(self) -> Algebra[Decimal]:
        return INSIDE

    @property
    def array_type(self) -> type:
        return float if self._over_floats else object
