"""Memory for native charts. Fresh pages are slow to touch, so a chart's arrays go on to the next chart."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np

from deduce.compiler.ir.records import address
from deduce.engine.native.machines import Array

_CACHE_LINE = 64

Spares = list[dict[str, Array]]


class Lease:
    """Named arrays, which go back to `spares` when the lease is dropped."""

    def __init__(self, spares: Spares) -> None:
        self._spares = spares
        try:
            self._arrays = spares.pop()
        except IndexError:
            self._arrays = {}

    def array(self, name: str, size: int, kind: type = np.int32) -> Array:
        """An array that holds whatever it held before, unless it had to grow."""
        if len(self._arrays.get(name, ())) < max(size, 1):
            self._arrays.pop(name, None)
            # Some room to spare serves the next, longer input too. It takes no memory until it is touched.
            whole: Array = np.empty(size + min(size, 1 << 24) + _CACHE_LINE, kind)
            self._arrays[name] = whole[-address(whole) % _CACHE_LINE // whole.itemsize :]
        return self._arrays[name][:size]

    def filled(self, name: str, size: int, value: float, kind: type = np.int32) -> Array:
        array = self.array(name, size, kind)
        array.fill(value)
        return array

    def __del__(self) -> None:
        if len(self._spares) < 2:
            self._spares.append(self._arrays)


def ints(numbers: Iterable[Any]) -> Array:
    return np.array(list(numbers), np.int32)


def joined(parts: Iterable[Array], kind: type = np.int32) -> Array:
    """The parts end to end, flat. There is one entry more, so that the result always has an address."""
    return np.concatenate([*(np.ravel(part) for part in parts), [0]]).astype(kind)


def distinct_rows(table: Array) -> tuple[Array, Array]:
    """Where each kind of row first occurs, and the kind of each row. `numpy.unique` is far slower at this."""
    order = np.lexsort(table.T[::-1])
    is_first = np.r_[True, (table[order[1:]] != table[order[:-1]]).any(1)][: len(table)]
    kinds = np.empty(len(table), np.int64)
    kinds[order] = is_first.cumsum() - 1
    return order[is_first], kinds
