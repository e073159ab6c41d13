"""What native code and the Python that drives it agree on."""

from __future__ import annotations

from typing import Protocol


class Ints(Protocol):
    """A pointer to 32-bit integers. Compiled functions get their Numba signatures from these annotations."""

    def __getitem__(self, index: int) -> int: ...
    def __setitem__(self, index: int, value: int) -> None: ...


class Longs(Ints, Protocol):
    """A pointer to 64-bit integers."""


class Doubles(Protocol):
    def __getitem__(self, index: int) -> float: ...
    def __setitem__(self, index: int, value: float) -> None: ...


# Statuses. PAUSED: call again. TOO_WIDE: a number has outgrown its machine word.
DONE, PAUSED, FULL, TOO_WIDE = -1, -2, -3, -4

# The state of a hashed chart.
ROW_COUNT, SLOT_TOP, ENTRY_TOP, EDGE_TOP, ROW_LIMIT, SLOT_LIMIT, ENTRY_LIMIT, EDGE_LIMIT = range(8)
BUCKET, BUCKET_COUNT, LAST, FUEL, ITEM_COUNT, ITEM_LIMIT, LABEL = range(8, 15)
# The state of a dense chart, which has a LAST too.
POOL_TOP, POOL_LIMIT, ACTIVE_COUNT, DENSE_ROWS, SEED_COUNT = range(5)
STATE_SIZE = 15

# Start positions that a vector instruction handles at once.
LANES = 8
# The most items of one cycle that native code solves by elimination.
MAX_CYCLE = 400
