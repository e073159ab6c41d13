"""Machines: the ways in which native code can compute a semiring on doubles."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cache, lru_cache
from types import ModuleType
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from deduce.compiler.ir.nodes import Function
from deduce.compiler.ir.records import address
from deduce.compiler.llvm.tuning import USUAL_TUNING, Tuning
from deduce.compiler.runtime import best, counts, logs, numbers, own
from deduce.core.semirings import ROUNDING, Algebra, Encoding
from deduce.core.user_semiring import OwnSemiring
from deduce.engine.native.kernel import Kernel, is_interpreting, load

Array: TypeAlias = NDArray[Any]

# A cycle whose weight is this near to one needs more digits than a double has.
_NEAR_ONE = 1e-5


@dataclass(frozen=True)
class Machine:
    """One arithmetic on doubles: its module in `runtime`, and the same operations in Python.

    `star` gives NaN where it cannot give an exact enough answer.
    """

    name: str
    modules: tuple[ModuleType, ...]
    zero: float
    one: float
    plus: Callable[[float, float], float]
    times: Callable[[float, float], float]
    star: Callable[[float], float]
    times_arrays: Callable[[Array, Array], Array]
    # Whether infinity is a value like any other, and not a sign that something has gone out of range.
    has_infinity: bool = False
    # Whether a product can leave a double's range unnoticed, so that the processor's flags must be read.
    watches_range: bool = False
    constants: tuple[tuple[str, Any], ...] = ()
    # For a user's semiring: what replaces the runtime's `plus` and `times`, and the numbers that those read.
    functions: tuple[Function, ...] = ()
    supplied: tuple[float, ...] = ()
    tuning: Tuning = USUAL_TUNING

    def kernel(
        self,
        entry: str,
        modules: tuple[ModuleType, ...],
        generated: tuple[Function, ...] = (),
        **constants: int,
    ) -> Kernel:
        modules, generated = (numbers, *self.modules, *modules), (*self.functions, *generated)
        settings = (*self.constants, *constants.items())
        return Kernel(entry, modules, generated, settings, self.tuning, self.supplied)

    @property
    def range_flags(self) -> int:
        return _range_flags() if self.watches_range else 0

    def holds(self, values: Array) -> bool:
        greatest = np.maximum.reduce(values, None, initial=-math.inf)  # NaN if any is
        return bool(greatest <= math.inf if self.has_infinity else greatest < math.inf)

    def counts(self, adjoints: Array, values: Array) -> Array:
        """Expected counts, as plain numbers."""
        with np.errstate(under="ignore"):
            return np.exp(adjoints + values) if self.name == "log" else adjoints * values

    @property
    def keeps_logs(self) -> bool:
        return self.name in ("log", "max")

    def as_logs(self, values: Array) -> Array:
        with np.errstate(divide="ignore"):
            return values if self.keeps_logs else np.log(values)

    def reciprocal(self, values: Array) -> Array:
        """One over each value. That of zero is zero, so that an instance with no proof gets no counts."""
        with np.errstate(divide="ignore", over="ignore"):
            return np.where(values == self.zero, self.zero, -values if self.name == "log" else 1 / values)


def _real_times(a: float, b: float) -> float:
    product = a * b
    return product if product > 1e-300 or not a or not b else math.nan


def _real_times_arrays(a: Array, b: Array) -> Array:
    with np.errstate(all="ignore"):
        return np.where((a * b > 1e-300) | (a == 0) | (b == 0), a * b, math.nan)


def _count_times(a: float, b: float) -> float:
    return a * b if a and b else 0.0


def _count_times_arrays(a: Array, b: Array) -> Array:
    with np.errstate(all="ignore"):
        return np.where(
            np.isinf(a) | np.isinf(b), np.where((a == 0) | (b == 0), 0, math.inf), np.minimum(a * b, 1e150)
        )


def _log_times(a: float, b: float) -> float:
    return -math.inf if -math.inf in (a, b) else a + b


def _log_times_arrays(a: Array, b: Array) -> Array:
    with np.errstate(invalid="ignore"):
        return np.where((a == -math.inf) | (b == -math.inf), -math.inf, a + b)


def _log_plus(a: float, b: float) -> float:
    high, low = (b, a) if b > a else (a, b)
    return high if low == -math.inf else high + math.log1p(math.exp(low - high))


REAL = Machine(
    "real", (), 0.0, 1.0, operator.add, _real_times,
    lambda a: 1 / (1 - a) if a < 1 - _NEAR_ONE else math.nan, _real_times_arrays, watches_range=True,
)  # fmt: skip
LOGS = Machine(
    "log", (logs,), -math.inf, 0.0, _log_plus, _log_times,
    lambda a: -math.log1p(-math.exp(a)) if a < -_NEAR_ONE else math.nan, _log_times_arrays,
)  # fmt: skip
BEST = Machine(
    "max", (best,), -math.inf, 0.0, max, _log_times,
    lambda a: math.inf if a > ROUNDING else 0.0, _log_times_arrays, has_infinity=True,
)  # fmt: skip
COUNTS = Machine(
    "count", (counts,), 0.0, 1.0, operator.add, _count_times,
    lambda a: math.inf if a else 1.0, _count_times_arrays, has_infinity=True, watches_range=True,
)  # fmt: skip
_BUILT_IN = {machine.name: machine for machine in (REAL, LOGS, BEST, COUNTS)}


def machines_for(semiring: Algebra[Any]) -> list[tuple[Machine, Encoding]]:
    """The machines that may hold the semiring's values, quickest first. After the last comes CPython."""
    if isinstance(semiring, OwnSemiring):
        machine = _machine_of(semiring) if semiring.encodings else None
        return [] if machine is None else [(machine, semiring.encodings[0])]
    pairs = [(_BUILT_IN[encoding.machine], encoding) for encoding in semiring.encodings]
    return [pair for pair in pairs if not pair[0].watches_range or _range_flags()]


def encoded(values: Iterable[Any], encoding: Encoding) -> Array:
    """The values as doubles, with NaN for any that the encoding cannot hold."""
    known: dict[int, float] = {}
    values = list(values)
    for value in values:
        if id(value) not in known:
            known[id(value)] = encoding.encode(value)
    return np.array([known[id(value)] for value in values], np.float64)


def _range_flags() -> int:
    """The bits that overflow and underflow raise, and rounding does not. An emulator may have none."""
    return _probed(is_interpreting())


@cache
def _probed(in_the_interpreter: bool) -> int:
    factors, flags = np.array([1e300, 1e300, 1e-300, 1e-300, 0.1, 0.3]), np.zeros(3, np.int64)
    load(Kernel("probe_flags", (numbers,)))(address(factors), address(flags))
    overflow, underflow, rounding = flags.tolist()
    return int((overflow | underflow) & ~rounding) if overflow & ~rounding and underflow & ~rounding else 0


@lru_cache(maxsize=32)
def _machine_of(semiring: OwnSemiring) -> Machine | None:
    """It may be kept, as an `OwnSemiring` is replaced when anything that its methods read has changed."""
    from deduce.compiler.methods.translation import translate

    methods = translate({"plus": semiring.semiring.plus, "times": semiring.semiring.times})
    if methods is None:
        return None
    zero, one = float(semiring.zero), float(semiring.one)
    plus, times = _keeping_nan(semiring.plus), _keeping_nan(semiring.times)
    star = _keeping_nan(semiring.star) if semiring.defines("star") else lambda a: math.nan
    return Machine(
        "own", (own,), zero, one, plus, times, star, np.vectorize(times, otypes=[float]),
        has_infinity=True, constants=(("ZERO", zero), ("ONE", one)),
        functions=methods.functions, supplied=methods.supplied, tuning=Tuning(fuses=False),
    )  # fmt: skip


def _keeping_nan(method: Callable[..., float]) -> Callable[..., float]:
    return lambda *values: math.nan if any(map(math.isnan, values)) else method(*values)
