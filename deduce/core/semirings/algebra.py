"""What a semiring is to its user, and all that the engine may ask of one."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from decimal import Decimal
from functools import cached_property, reduce
from typing import Any, Generic, Literal, NamedTuple, TypeVar

from deduce.core.errors import InputError
from deduce.core.program import Weight
from deduce.core.semirings.numbers import INF, alike, as_double, exp_of, log_of
from deduce.core.semirings.readings import FACTORS, Reading

Value = TypeVar("Value")


class Semiring(Generic[Value]):
    """Subclass this to define a semiring. `plus` and `times` must both be commutative."""

    zero: Value
    one: Value

    def plus(self, a: Value, b: Value) -> Value:
        """The value of having either proof."""
        raise NotImplementedError

    def times(self, a: Value, b: Value) -> Value:
        """The value of needing both premises."""
        raise NotImplementedError

    def star(self, a: Value) -> Value:
        """The closure: one + a + a·a + ... Only cycles need it."""
        raise NotImplementedError

    def from_weight(self, weight: float) -> Value:
        """The value of a weight that a file writes."""
        return weight  # type: ignore[return-value]


class Encoding(NamedTuple):
    """How values travel as doubles through native code. A value that does not fit is encoded as NaN.

    `encode` must turn the semiring's plus and times into the machine's. Those of "real" are + and ×, on
    numbers of 0 or more; of "log", the same on their natural logs; and of "max", the greater and +. "count"
    is for a semiring that ignores weights.
    """

    machine: Literal["real", "count", "max", "log", "own"]
    encode: Callable[[Any], float]
    decode: Callable[[float], Any]
    # A finite result must be below this to be exact.
    limit: float = INF

    def is_exact(self, number: float) -> bool:
        return number < self.limit or number == INF


class Algebra(Semiring[Value]):
    """A semiring, with all else that the engine needs to know of it. Its values stay inside deduce.

    A subclass needs `name`, `zero`, `one`, `plus` and `times`. Every other default is either right, or
    refuses the question that would need more.

    A value's score is the natural log of how much a proof of that value counts. Scores rank trees and give
    them a posterior. A semiring has them if it has an encoding or a reading.
    """

    name: str
    # select: plus picks one of its operands. diverge: every cycle sums to infinity. solve: by `star`.
    # rational: the same, where a sum must be a fraction.
    cycles: Literal["select", "diverge", "solve", "rational"] = "solve"
    # What a cycle that grows without end is worth, if cycles select or diverge.
    infinity: Value | None = None
    # Tried in turn; after the last, CPython takes over.
    encodings: tuple[Encoding, ...] = ()
    # How to turn both a weight and a reported value into a score. With it, arrays are read whole, and values
    # have gradients. Without it, each entry goes through `weigh`.
    reads: Reading | None = None
    ignores_weights = False
    allows_negative = True
    # Whether a production that is written twice counts as much as the two would apart.
    sums_repeats = False
    # The score of an array's entry that is NaN. It is a fault only if a proof uses it.
    undefined_score = 0.0
    # Whether a tree belongs beside a value, even if none was asked for.
    shows_trees = False
    has_logs = False
    # Whether a goal reports the entropy of its proofs, in place of their sum.
    reports_entropy = False
    # What follows a reported value in text.
    unit = ""

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        own = vars(cls)
        if "reads" not in own and own.keys() & {"weigh", "from_weight", "report"}:
            cls.reads = None  # the parent's reading speaks of the parent's weights
        if not cls.ignores_weights and any(encoding.machine == "count" for encoding in cls.encodings):
            raise TypeError(f"{cls.__name__} reads weights, so it cannot run on the machine that counts")

    def is_current(self) -> bool:
        """Whether the values that it gave before still hold. A user's may read things that change."""
        return True

    def renewed(self) -> Algebra[Value]:
        """Itself, or else a successor for which nothing has been cached."""
        return self

    # Arithmetic

    def star(self, a: Value) -> Value:
        message = f"an item depends on itself, and the semiring {self.name} has no closure to sum the cycle"
        raise InputError(message, hint="define star(self, a) as one + a + a*a + ..., or remove the cycle")

    def product(self, values: Iterable[Value]) -> Value:
        """Of one value or more."""
        return reduce(self.times, values)

    def close(self, a: Value, b: Value) -> bool:
        """Whether two values differ by no more than rounding."""
        return alike(a, b, 1e-14)

    def polish(self, value: Value) -> Value:
        """The limit that Newton's method was about to reach."""
        return value

    # Reading weights

    def weigh(self, weights: Sequence[Weight]) -> Value:
        """The value of a clause or production that was written with each of these weights."""
        if self.ignores_weights or not weights:
            return self.one
        return reduce(self.plus, [self.from_weight(as_double(weight)) for weight in weights])

    def of_cost(self, cost: float) -> Value:
        """The value of a lattice's arc that has this cost."""
        if self.ignores_weights:
            return self.one
        if self.score_encoding is None:
            raise InputError(f"a lattice's costs have no meaning under {self.name}")
        return self.of_score(-cost)

    @cached_property
    def zeros(self) -> tuple[float, ...] | None:
        """The entries that are no fact, if they can be listed.

        If weights are ignored, any reading's zero is.
        """
        if self.ignores_weights:
            return 0.0, INF, -INF
        return None if self.reads is None else (self.reads.zero,)

    def is_no_fact(self, entry: float) -> bool:
        """Whether an entry of an array or a table has the value zero."""
        if self.zeros is not None:
            return entry in self.zeros
        try:
            return bool(self.weigh([entry]) == self.zero)
        except (ValueError, ArithmeticError, InputError):
            return entry == 0  # a factor of 0 has no log

    def check_posterior(self) -> None:
        """Refuse if `summing` only guesses what the entries of an array mean."""

    @property
    def takes_probabilities(self) -> bool:
        """Whether a grammar's weights can be used as they stand, by tools that multiply and add them."""
        return self.ignores_weights or self.reads == FACTORS

    # Scores

    @cached_property
    def score_encoding(self) -> Encoding | None:
        """The encoding that says what a value's score is. One on logs has the wider range."""
        by_machine = {encoding.machine: encoding for encoding in self.encodings}
        return by_machine.get("max") or by_machine.get("log") or by_machine.get("real")

    @property
    def has_scores(self) -> bool:
        return not self.ignores_weights and (self.score_encoding is not None or self.reads is not None)

    def score(self, value: Value) -> float:
        """Only where `has_scores`, or where there is a `score_encoding`."""
        if (encoding := self.score_encoding) is None:
            assert self.reads is not None
            return self.reads.score(self.report(value))
        number = encoding.encode(value)
        return log_of(number) if encoding.machine == "real" else number

    def of_score(self, score: float) -> Value:
        """Only where there is a `score_encoding`."""
        encoding = self.score_encoding
        assert encoding is not None
        value: Value = encoding.decode(exp_of(score) if encoding.machine == "real" else score)
        return value

    def score_of_weights(self, weights: Sequence[Weight]) -> float:
        return self.score(self.weigh(weights))

    @property
    def picks_best(self) -> bool:
        """Whether its sum is the value of the best proof."""
        return self.has_scores and any(encoding.machine == "max" for encoding in self.encodings)

    @cached_property
    def ranking(self) -> Algebra[float] | None:
        """The semiring that finds the best proofs. None if this one does not say which are better."""
        from deduce.core.semirings.scores import VITERBI, BestOfScores

        if not self.has_scores:
            return None
        return VITERBI if self.reads == FACTORS else BestOfScores(self)

    @cached_property
    def summing(self) -> Algebra[Decimal]:
        """The semiring that sums the proofs' probabilities, for marginals, samples and entropy."""
        from deduce.core.semirings.scores import INSIDE, SumOfScores

        if self.takes_probabilities:
            return INSIDE
        if not self.has_scores:
            message = f"under {self.name}, weights do not say how probable a proof is"
            raise InputError(message, hint="use inside for factors, log for logs, or tropical for costs")
        return SumOfScores(self)

    @property
    def is_differentiable(self) -> bool:
        """Whether the best proof's counts, or else the marginals, give the gradient of a reported value."""
        return self.reads is not None and self.score_encoding is not None and not self.reports_entropy

    # Reporting

    def report(self, value: Value) -> Any:
        """The value as users see it."""
        return value

    def log(self, value: Value) -> float:
        """The natural log of the value, where `has_logs`."""
        return self.score(value)

    @property
    def of_parts(self) -> Algebra[Any]:
        """The semiring in which single items and trees are reported."""
        return self.summing if self.reports_entropy else self

    @property
    def array_type(self) -> type:
        """The type of the entries of a NumPy array of reported values."""
        kind = type(self.report(self.one))
        return kind if kind in (bool, int, float) else object
