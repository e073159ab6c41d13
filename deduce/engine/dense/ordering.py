"""What must come before what within one time, and at which times an instance can have any work."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from deduce.compiler.analysis.affine import ZERO, Affine
from deduce.compiler.loops.nests import Nest
from deduce.compiler.loops.stores import WIDEST_WORD, Access, Role
from deduce.core.graphs import components
from deduce.engine.dense.rows import Rows
from deduce.engine.native.machines import Array

# Only the first few times are told apart: whether a row can have no width, or only the width of a word.
_LATE = 4
_NEVER_BOUNDED = -(1 << 20)
_MOST_ROUNDS = 100
_NARROW_WORDS = (ZERO + 1 - Affine.of(WIDEST_WORD),)


class RowOrder:
    """Sorts the rows into levels, so that within one time a row comes after those that it reads.

    Rows that read each other share a level, and are listed in `cycles`.
    """

    def __init__(self, rows: Rows) -> None:
        self._rows, self._plan = rows, rows.plan
        self._zones = {
            nest: self._plan.ends.zone(nest.contraction.constraints()) for nest in self._plan.nests
        }
        least = self._least_times()
        # For each nest: its factors that may be of the head's own time, with the instances in which they may.
        self.instant = {nest: list(self._instant_factors(nest, least)) for nest in self._plan.nests}
        needs: dict[int, list[int]] = {}
        for nest, factors in self.instant.items():
            own = rows.instances[nest]
            for premises, is_instant in factors:
                for head, premise in zip(own.heads[is_instant].tolist(), premises[is_instant].tolist()):
                    needs.setdefault(head, []).append(premise)
        levels, self.cycle_of = [0] * rows.count, np.full(rows.count, -1)
        self.cycles: list[list[int]] = []
        for members in components(needs, lambda row: needs.get(row, ())):
            inside, needed = set(members), [premise for row in members for premise in needs.get(row, ())]
            level = max([levels[premise] + 1 for premise in needed if premise not in inside], default=0)
            for row in members:
                levels[row] = level
            if not inside.isdisjoint(needed):
                self.cycle_of[members] = len(self.cycles)
                self.cycles.append(members)
        self.levels = np.array(levels, np.int64)

    def _time(self, access: Access) -> Affine:
        return access.at(self._plan.layouts[access.store].time)

    def _excess(self, nest: Nest) -> Affine:
        """The head's time, less the times of the stored factors."""
        factors = (self._time(access) for access in nest.contraction.factors if access.store.is_stored)
        return self._time(nest.contraction.head) - sum(factors, ZERO)

    def _slack(self, nest: Nest) -> int:
        return int(max(self._zones[nest].least(self._excess(nest)), _NEVER_BOUNDED))

    def _least_times(self) -> Array:
        """For each row, a time before which it has no item. Under CKY that is 0 if it can be empty."""
        rows, least = self._rows, np.full(self._rows.count, _LATE)
        for store in (store for store in self._plan.stores if store.role in (Role.WORDS, Role.MASK)):
            whole = Access(store, store.columns)
            least[rows.range_of(store)] = max(
                self._plan.ends.zone(whole.domain()).least(self._time(whole)), _NEVER_BOUNDED
            )
        steps = [
            (
                own,
                self._slack(nest),
                max(self._zones[nest].least(self._time(nest.contraction.head)), _NEVER_BOUNDED),
            )
            for nest, own in rows.instances.items()
        ]
        for _ in range(rows.count + 1):
            before = least.copy()
            for own, slack, floor in steps:
                np.minimum.at(
                    least,
                    own.heads,
                    np.maximum(sum(least[f] for f in own.factors.values()) + slack, int(floor)),
                )
            if (least == before).all():
                return least
        return np.full(rows.count, _NEVER_BOUNDED)

    def _instant_factors(self, nest: Nest, least: Array) -> Iterator[tuple[Array, Array]]:
        contraction, own = nest.contraction, self._rows.instances[nest]
        stratum = next(s for s in self._plan.strata if contraction.head.store in s.stores)
        for n, premises in own.factors.items():
            access = contraction.factors[n]
            if (
                access.store in stratum.stores
                and self._zones[nest].least(self._time(contraction.head) - self._time(access)) <= 0
            ):
                rise = sum(least[other] for k, other in own.factors.items() if k != n) + self._slack(nest)
                yield premises, np.broadcast_to(rise <= 0, premises.shape)

    def stages(self, nest: Nest) -> tuple[Array, Array]:
        """For each instance: the first level at which it can run, and the cycle that it is part of, or -1."""
        heads = self._rows.instances[nest].heads
        levels, cycles = np.zeros(len(heads), np.int64), np.full(len(heads), -1)
        for premises, is_instant in self.instant[nest]:
            levels = np.maximum(levels, (self.levels[premises] + 1) * is_instant)
            cycles = np.where(
                is_instant & (self.cycle_of[premises] == self.cycle_of[heads]), self.cycle_of[heads], cycles
            )
        return np.where(cycles < 0, levels, self.levels[heads]), cycles

    def last_times(self) -> dict[Nest, Array]:
        """For each instance, a time after which it adds nothing if each word spans one position, or infinity.

        Most of a grammar's productions are of single words, and need not be looked at for wider spans.
        """
        rows, zone = self._rows, self._plan.ends.zone
        last = np.full(rows.count, float(_NEVER_BOUNDED))
        for store in (store for store in self._plan.stores if store.role in (Role.WORDS, Role.MASK)):
            whole = Access(store, store.columns)
            last[rows.range_of(store)] = zone([*whole.domain(), *_NARROW_WORDS]).most(self._time(whole))
        steps = {}
        for nest in rows.instances:
            narrow = zone([*nest.contraction.constraints(), *_NARROW_WORDS])
            bounds = narrow.most(self._excess(nest)), narrow.most(self._time(nest.contraction.head))
            steps[nest] = np.maximum(bounds, _NEVER_BOUNDED)
        for _ in range(_MOST_ROUNDS):
            before, found = last.copy(), {}
            for nest, (excess, ceiling) in steps.items():
                own = rows.instances[nest]
                times = sum((last[f] for f in own.factors.values()), np.full(len(own.heads), excess))
                times = np.clip(times, _NEVER_BOUNDED, ceiling)
                found[nest] = np.where(times < _LATE, times, np.inf)
                np.maximum.at(last, own.heads, found[nest])
            if (last == before).all():
                return found
        return {nest: np.full(len(own.heads), np.inf) for nest, own in rows.instances.items()}
