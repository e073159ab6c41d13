"""The user's arrays, as native code reads them and counts their entries."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from deduce.compiler.ir.records import address, records
from deduce.compiler.ir.types import LANES
from deduce.compiler.runtime.blocks import RunRecord, SourceRecord
from deduce.engine.native.machines import Array


class Sources:
    """The user's arrays, as native code reads them: doubles in C's order, which times `sign` are logs."""

    def __init__(self, entries: Sequence[Array], sign: float = 1.0) -> None:
        self.entries, self.sign = entries, sign
        # For each array: where each lane's instance begins in it, and in its counts.
        self.offsets, self.places = np.zeros((2, len(entries), LANES), np.int64)
        self.lengths = np.zeros(LANES, np.int64)
        self._records = records(SourceRecord, len(entries))
        for record, array, offsets, places in zip(self._records, entries, self.offsets, self.places):
            record.entries, record.offsets, record.places = address(array), address(offsets), address(places)

    def count_into(self, counts: Sequence[Array], draws: int = 1) -> None:
        """With several draws, each array of counts has a first axis for them."""
        self._counts = counts
        for record, array in zip(self._records, counts):
            record.counts, record.apart = address(array), array.size // draws

    def attach(self, run: RunRecord) -> None:
        run.arrays, run.lengths, run.sign = self._records, self.lengths, self.sign
