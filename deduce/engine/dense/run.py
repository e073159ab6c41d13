"""One filling of the arrays under one semiring: the inside pass, and on demand the outside pass."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from deduce.compiler.driver import Purpose
from deduce.compiler.ir.records import address
from deduce.compiler.ir.types import LANES
from deduce.compiler.loops.nodes import RELATION_BITS
from deduce.compiler.loops.stores import Store
from deduce.compiler.runtime import blocks
from deduce.compiler.runtime import offers as offering
from deduce.compiler.runtime.blocks import AFTER_ALL, NOT_BEGUN, RunRecord
from deduce.compiler.runtime.numbers import DONE, FULL, OUT_OF_RANGE, PAUSED
from deduce.compiler.runtime.offers import Offers
from deduce.compiler.runtime.walks import TOO_LONG
from deduce.core.errors import LimitError
from deduce.core.limits import Budget
from deduce.core.program import GOAL
from deduce.core.semirings import TIE
from deduce.engine.dense.geometry import Geometry
from deduce.engine.dense.program import GroundedProgram, code_for
from deduce.engine.dense.sources import Sources
from deduce.engine.dense.weights import Weights
from deduce.engine.native.kernel import load
from deduce.engine.native.machines import Array
from deduce.engine.native.memory import Lease, joined

_MOST_RESCALINGS = 4
# Native code pauses after about so much work, so that limits and Ctrl-C are heeded.
_WORK_PER_CALL = 1e8
# Offsets in the pool are 32-bit integers.
_LARGEST_POOL = (1 << 31) - 1024
# By this time, the rows that serve only a few words have had their last blocks.
_TIMES_TO_FORESEE = 12


class Seeds(NamedTuple):
    """A row, a time and a place for each word, and then for each one of a mask; and the words' values."""

    places: Array
    word_values: Array


NO_SEEDS = Seeds(np.zeros(0, np.int32), np.zeros(0))


class ArrayRun:
    """It may be filled many times, as for each few instances of a batch."""

    def __init__(
        self,
        program: GroundedProgram,
        geometry: Geometry,
        weights: Weights,
        sources: Sources,
        budget: Budget,
        seeds: Seeds = NO_SEEDS,
    ) -> None:
        self.program, self.geometry, self.weights, self.machine = program, geometry, weights, weights.machine
        self._budget, self._lease, self._run = budget, Lease(program.spares), RunRecord()
        self._address, run, lease = address(self._run), self._run, self._lease
        rows, operations = program.rows, program.operations
        tables = 4 * geometry.slot_count
        room = min((budget.limits.max_bytes - tables) // 8, _LARGEST_POOL)
        if room < geometry.zero_size + 4 * LANES:
            self._refuse()
        self._is_tight = geometry.most_size > room
        self._rows_by_time, self._earlier_top = [0.0], 0
        size = int(min(geometry.most_size + geometry.zero_size + 4 * LANES, room))
        # A vector may begin before the first block.
        padded = lease.array("pool", LANES + size, np.float64)
        padded[:LANES], self.pool = self.machine.zero, padded[LANES:]
        self.slots = lease.array("slots", geometry.slot_count)
        run.pool, run.limit, run.zero_size = address(padded, LANES), size - LANES, geometry.zero_size
        run.slots, run.slot_count = self.slots, geometry.slot_count
        run.totals = lease.array("totals", geometry.longest_side + LANES, np.float64)
        run.row_count = count = len(rows.store_of)
        run.earliest, run.latest = lease.array("earliest", count), lease.array("latest", count)
        run.operations, run.order, run.cyclic_rows = (
            operations.operations,
            operations.order,
            operations.cyclic_rows,
        )
        run.groups, run.instances, run.store_of = operations.groups, operations.instances, rows.store_of
        run.weights, run.instance_weights = weights.ordered, weights.instances
        run.shelves, run.strata, run.stratum_count = (
            geometry.shelves,
            geometry.strata,
            len(geometry.strata) - 1,
        )
        run.steps = geometry.steps
        run.seeds, run.seed_count = seeds.places, len(seeds.places) // 3
        run.word_values, run.word_count = seeds.word_values, len(seeds.word_values)
        run.range_flags, run.widest_word = self.machine.range_flags, geometry.size.widest_word
        sources.attach(run)
        self.sources, self.seeds, self._purpose = sources, seeds, ""
        times_per_call = _WORK_PER_CALL * geometry.latest_time / (geometry.work + 1)
        self._steps = 1 if self._is_tight else max(int(times_per_call), 1)
        goal = program.plan.relations[GOAL, 0]
        self.goal = goal, rows.extents[goal][0]
        self.goal_node = (rows.extents[goal][0] << RELATION_BITS) + program.relations.index(goal)
        self._goal_slot = geometry.slot(*self.goal, ())
        self._set_scale(weights.scale)

    def serve(self, budget: Budget) -> None:
        """Get ready for another call, whose limits are the same."""
        self._budget, self._run.sign = budget, self.sources.sign
        if self.scale != self.weights.scale:
            self._set_scale(self.weights.scale)

    def _set_scale(self, scale: float) -> None:
        self.scale = scale
        if self.machine.name == "real":
            reach = self._run.reach = self.geometry.reach
            exponents = scale * np.arange(-reach, reach + 1.0)
            powers = (
                np.where(abs(exponents) < 1000, np.exp2(exponents.clip(-1000, 1000)), math.nan)
                if scale
                else exponents + 1
            )
            self._run.powers = address(powers, reach)

    def _use(self, purpose: Purpose) -> None:
        if purpose != self._purpose:
            code, self._purpose = code_for(self.program.plan, purpose, self.machine), purpose
            self._kernel = code.function
            others = self.program.rows.by_head.numbers if purpose == "ask" else {}
            self._run.numbers = self.geometry.packed(code.sizes, others)

    @property
    def bytes_taken(self) -> int:
        return 8 * self._run.top + 4 * self.geometry.slot_count

    @property
    def met_invalid(self) -> bool:
        """Whether an array's entry that is NaN or infinite was read, and taken for no fact."""
        return bool(self._run.met_invalid)

    @property
    def met_huge(self) -> bool:
        """Whether an entry was read whose log is NaN, or is `HUGE_SCORE` at least."""
        return bool(self._run.met_huge)

    def fill(self) -> bool:
        """Says whether the machine could hold the values."""
        self._use("fill")
        for _ in range(_MOST_RESCALINGS):
            self._run.stratum = NOT_BEGUN
            status = self._finish()
            if status != OUT_OF_RANGE or not self._rescale():
                break
        if status == DONE and self.machine.holds(self.totals):
            self.weights.scale = self.scale
            return True
        self._set_scale(self.weights.scale)
        return False

    def _finish(self) -> int:
        while (status := self._kernel(self._address, self._steps)) == PAUSED:
            self._budget.check_time()
            if self._is_tight and self._purpose == "fill" and not self.geometry.reuses_blocks:
                self._foresee()
        if status == FULL:
            self._refuse()
        return status

    def _refuse(self, size: float = 0.0) -> None:
        """`size` is about how many bytes the chart would take, if that is known."""
        limit = self._budget.limits.max_bytes
        if limit > 8 * _LARGEST_POOL:
            raise LimitError("stopped at the largest chart that native code can address")
        try:
            self._budget.check(0, limit + 1)
        except LimitError as error:
            needs = f", as the chart would take about {size / 2**20:,.0f} MB" if size > limit else ""
            raise LimitError(error.message + needs, hint=error.hint) from None

    def _foresee(self) -> None:
        """Stop early if there is no room for as many rows as had a block at the last time.

        That is believed only while their number does not fall.
        """
        run = self._run
        shape = self.geometry.shapes[self.program.plan.strata[run.stratum].stores[0]]
        done = run.time - shape.times.start
        if done <= 1:
            self._rows_by_time = [0.0]
        elif len(self._rows_by_time) == done - 1:
            rows = (run.top - self._earlier_top) / float(shape.sizes[done - 1])
            self._rows_by_time.append(rows)
            is_steady = done >= _TIMES_TO_FORESEE and rows >= 0.95 * self._rows_by_time[done // 2]
            if is_steady and (size := run.top + rows * float(shape.sizes[done:].sum())) > run.limit:
                self._refuse(8 * size)
        self._earlier_top = run.top

    def _rescale(self) -> bool:
        """Choose a scale that brings the middle of the last finished time's values to one."""
        run = self._run
        if (
            self.machine.name != "real"
            or not self.program.plan.strata[run.stratum].is_recursive
            or run.time < 3
        ):
            return False
        values = self.pool[run.finished_from : run.finished_to]
        logs = np.log2(values[(values > 0) & (values < math.inf)])
        if not len(logs) or abs(logs.max() + logs.min()) < logs.max() - logs.min():
            return False  # they are spread too widely for any one scale
        # A whole number of bits changes no digit of any result, and is fine enough for a short input.
        steps = 1 if self.geometry.latest_time < 200 else 4096
        self._set_scale(round((self.scale - (logs.max() + logs.min()) / 2 / (run.time - 1)) * steps) / steps)
        return True

    @property
    def totals(self) -> Array:
        """The goal's value in each lane, as it is kept."""
        at = self.slots.item(self._goal_slot) if self.program.grounding.root is not None else 0
        return self.pool[at : at + self.geometry.lanes]

    def scale_of(self, store: Store, positions: Sequence[int]) -> float:
        """The binary log of the factor by which the item's value is kept."""
        return self.scale * self.geometry.shapes[store].potential(positions)

    def place_of(self, store: Store, row: int, positions: Sequence[int]) -> int:
        """Where an item's value lies in the pool. The first number there is a zero."""
        at = self.slots.item(self.geometry.slot(store, row, positions))
        return int(at and at + self.geometry.shapes[store].place(positions))

    def place_of_seed(self, row: int, time: int, place: int) -> int:
        shelf = self.geometry.shelves[self.program.rows.store_of.item(row)]
        return int(self.slots.item(shelf.base + row * shelf.times + time) + place)

    def reverse(self, lanes_used: int = LANES, boost: float = 1.0) -> bool:
        """Find the adjoints, and add to the arrays' counts. Says whether the machine could hold them.

        With plain doubles, all may be kept times a `boost`, so that the smallest do not underflow.
        """
        run, lease, machine, lanes = self._run, self._lease, self.machine, self.geometry.lanes
        self._budget.check(0, 16 * run.top)
        padded = lease.filled("adjoints", run.top + 3 * LANES, machine.zero, np.float64)
        self.adjoints = padded[LANES:]
        gradients = lease.filled("gradients", len(self.weights.ordered) * lanes, machine.zero, np.float64)
        self.gradients = gradients.reshape(-1, lanes)
        if (at := self.slots[self._goal_slot]) == 0:
            return True
        with np.errstate(over="ignore"):
            seeds = machine.reciprocal(self.totals[:lanes_used]) * boost
        self.adjoints[at : at + len(seeds)] = seeds
        run.adjoints, run.gradients, run.stratum, run.time = (
            address(padded, LANES),
            gradients,
            run.stratum_count - 1,
            AFTER_ALL,
        )
        self._use("fill_back")
        return machine.holds(seeds) and self._finish() == DONE and machine.holds(gradients)

    def used_items(self, store: Store) -> tuple[Array, Array, Array, Array]:
        """The items that some proof uses: their rows in the store, positions, expected counts and values.

        `reverse` must have run.
        """
        rows, shape = self.program.rows, self.geometry.shapes[store]
        own = rows.range_of(store)
        pairs = joined([np.stack([rows.final[own], rows.inlet[own]], 1)])
        room = int(min(len(pairs) // 2 * float(shape.sizes.sum()), self._run.top)) + 1
        places, numbers = (
            self._lease.array("places", 3 * room),
            self._lease.array("numbers", 2 * room, np.float64),
        )
        lister = load(self.machine.kernel("used_items", (offering, blocks)))
        arguments = (
            address(pairs),
            len(pairs) // 2,
            shape.times.start,
            shape.times.stop - 1,
            address(places),
            address(numbers),
        )
        count = lister(self._address, *arguments)
        (found, times, cells), (counts, values) = (
            places[: 3 * count].reshape(-1, 3).T,
            numbers[: 2 * count].reshape(-1, 2).T,
        )
        return (
            found.astype(np.intp),
            self.geometry.positions(store, times, cells),
            counts.copy(),
            values.copy(),
        )

    @cached_property
    def _offers(self) -> Offers:
        offers = self._run.offers = Offers()
        offers.width = 2 + max(sum(p.weighted for p in rule.premises) for rule in self.program.plan.valued)
        offers.tie = 4 * TIE
        self._run.by_head = self.program.rows.by_head.entries
        self._make_room(offers, 256)
        return offers

    def _make_room(self, offers: Offers, capacity: int) -> None:
        self._records, self._scores = np.empty((capacity, offers.width), np.int64), np.empty(capacity)
        offers.capacity, offers.records, offers.scores, offers.leaders = (
            capacity,
            self._records,
            self._scores,
            np.empty(capacity),
        )

    def inferences(self, node: int, wanted: int) -> tuple[Array, Array, float]:
        """The records and scores of an item's `wanted` best inferences, and of any that tie with them.

        If `wanted` is 0, it lists all. The next call overwrites both. Last comes the item's value, as kept.
        """
        offers = self._offers
        self._use("ask")
        offers.wanted = count = wanted
        while True:
            if count > offers.capacity:
                self._make_room(offers, 2 * count)
            if (count := self._kernel(self._address, node, 0, 0, 0, 0)) <= offers.capacity:
                return self._records[:count], self._scores[:count], offers.whole

    def walk(self, node: int, wanted: int, lane: int = 0, seed: int = 0, draws: int = 0) -> Array | None:
        """One proof's steps, as `runtime.walks` writes them.

        None if they tie where `wanted` is 1, or do not end.
        """
        offers, run = self._offers, self._run
        self._use("ask")
        offers.wanted, offers.random, run.lane = wanted, seed, lane
        steps, arguments = self._room_to_walk
        count = self._kernel(self._address, node, *arguments, draws)
        return None if count <= TOO_LONG else steps[:count]

    @cached_property
    def _room_to_walk(self) -> tuple[Array, tuple[int, int, int]]:
        """The steps; and the kernel's arguments for its stack, for the steps and for the size of both."""
        room, width = min(4096 + 256 * self.geometry.latest_time, 1 << 24), self._offers.width + 1
        stack = self._lease.array("stack", room, np.int64)
        steps = self._lease.array("steps", room * width, np.int64)
        return steps.reshape(room, width), (address(stack), address(steps), room)
