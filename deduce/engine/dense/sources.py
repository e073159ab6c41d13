"""The user's arrays, as native code reads them and counts their entries."""

from __future__ import annotations

import struct
from collections.abc import Sequence
from functools import partial

import numpy as np

from deduce.compiler.ir.records import address, kept_by, records
from deduce.compiler.ir.types import LANES
from deduce.compiler.runtime.blocks import RunRecord, SourceRecord
from deduce.engine.native.machines import Array


class Sources:
    """Each array is in C's order. It holds doubles, which times `sign` are logs, or a lookup's integers."""

    def __init__(self, count: int) -> None:
        # For each array: where each lane's instance begins in it, and in its counts.
        self._offsets, self._places = np.zeros((2, count, LANES), np.int64)
        self.lengths, self.sign = np.zeros(LANES, np.int64), 1.0
        # NumPy takes several times as long to read a short list.
        self._pack_lengths, self._pack_offsets, self._pack_places = (
            partial(struct.Struct(f"{own.size}q").pack_into, own.data, 0)
            for own in (self.lengths, self._offsets, self._places)
        )
        self._table = records(SourceRecord, count)
        self._records = list(self._table)
        for record, offsets, places in zip(self._records, self._offsets, self._places):
            record.offsets, record.places = address(offsets), address(places)
        self._own = dict(kept_by(self._table))

    def read(self, number: int, array: Array) -> None:
        # A lane that is masked may still read the first entry.
        memory = address(array if array.size else np.zeros(1, array.dtype))
        setattr(self._records[number], "entries" if array.dtype.kind == "f" else "integers", memory)

    def point_at(self, lengths: list[int], offsets: list[int]) -> None:
        """Each lane's length, and then each array's offsets in turn."""
        self._pack_lengths(*lengths)
        self._pack_offsets(*offsets)

    def count_at(self, places: list[int]) -> None:
        self._pack_places(*places)

    def release(self) -> None:
        """Keep no array alive. Each must be given again before the next run."""
        kept_by(self._table).clear()
        kept_by(self._table).update(self._own)

    def count_into(self, counts: Sequence[Array | None], draws: int = 1) -> None:
        """With several draws, each array of counts has a first axis for them. A lookup may have none."""
        for record, array in zip(self._records, counts):
            if array is not None:
                record.counts, record.apart = address(array), array.size // draws

    def attach(self, run: RunRecord) -> None:
        run.arrays, run.lengths, run.sign = self._table, self.lengths, self.sign
