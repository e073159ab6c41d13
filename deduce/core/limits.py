"""Limits on the work for one sentence or query."""

from __future__ import annotations

import gc
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from numbers import Real

from deduce.core.arguments import wrong_argument
from deduce.core.errors import InputError, LimitError
from deduce.core.program import Clause

MAX_ITEMS = 20_000_000
MAX_MEMORY = 1200


@dataclass(frozen=True)
class Limits:
    max_items: int = MAX_ITEMS
    max_memory: int = MAX_MEMORY  # megabytes
    timeout: float | None = None  # seconds

    def __post_init__(self) -> None:
        for name in ("max_items", "max_memory", "timeout"):
            limit = getattr(self, name)
            if limit is None and name == "timeout":
                continue
            if isinstance(limit, bool) or not isinstance(limit, Real):
                raise wrong_argument(name, limit, "a number above zero")
            if not float(limit) > 0:
                raise InputError(f"--{name.replace('_', '-')} must be above zero, not {limit}")

    @property
    def max_bytes(self) -> int:
        """The limit on memory; less, where the system caps the process below what that would need."""
        return int(min(self.max_memory * 2**20, _room_under_cap()))


@cache
def _room_under_cap() -> int:
    try:
        import resource
    except ImportError:  # on Windows, and in a browser
        return sys.maxsize

    cap = resource.getrlimit(resource.RLIMIT_AS)[0]
    # LLVM and NumPy take their share first, and growing tables reserve more than they fill.
    return sys.maxsize if cap < 0 else max((cap - (800 << 20)) * 6 // 10, cap // 5)


class Budget:
    """The limits, with the clock running. `clause` is the rule at work, for the message."""

    _uncounted = 0.0

    def __init__(self, limits: Limits) -> None:
        self.limits = limits
        self.restart()

    def restart(self) -> None:
        self._began = self._now()

    @staticmethod
    def _now() -> float:
        return time.monotonic() - Budget._uncounted

    @staticmethod
    @contextmanager
    def clocks_stopped() -> Iterator[None]:
        """For compiling, so that a sentence is not failed for coming first."""
        began = time.monotonic()
        try:
            yield
        finally:
            Budget._uncounted += time.monotonic() - began

    @property
    def seconds(self) -> float:
        """Since the clock was last started."""
        return self._now() - self._began

    def check_time(self, clause: Clause | None = None) -> None:
        timeout = self.limits.timeout
        if timeout is not None and self.seconds > timeout:
            raise _reached(f"{timeout:g} s", "--timeout", clause)

    def check(self, items: int, size: int, clause: Clause | None = None) -> None:
        """Stop if there are too many items, if they take too many bytes, or if time is up."""
        if items > self.limits.max_items:
            raise _reached(f"{self.limits.max_items:,} items", "--max-items", clause)
        if size > self.limits.max_bytes:
            capped = self.limits.max_bytes == _room_under_cap()
            remedy = "a higher `ulimit -v`" if capped else "--max-memory"
            raise _reached(f"{self.limits.max_bytes >> 20:,} MB", remedy, clause)
        self.check_time(clause)


def _reached(limit: str, option: str, clause: Clause | None) -> LimitError:
    hint = f"{option} raises the limit"
    if clause is None or clause.place is None:
        return LimitError(f"stopped at the limit of {limit}", hint=hint)
    return LimitError(f"stopped at the limit of {limit}, in this rule", clause.place, hint)


@contextmanager
def collector_paused() -> Iterator[None]:
    """Charts hold millions of tuples and no cycles, so looking for garbage in them only costs time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()
