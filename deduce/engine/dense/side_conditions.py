"""Settling a sentence's side conditions on sets of bits, and handing them on as the seeds of masks."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from deduce.compiler.ir.records import address
from deduce.compiler.loops import sizes
from deduce.compiler.loops.erasure import SplitRule
from deduce.compiler.loops.masks import NO_TRIGGER, outer_column
from deduce.compiler.loops.stores import Role, Store
from deduce.compiler.runtime import blocks, offers, sets
from deduce.compiler.runtime.blocks import RunRecord
from deduce.compiler.runtime.numbers import DONE, PAUSED
from deduce.compiler.runtime.sets import NOWHERE
from deduce.core.limits import Budget
from deduce.engine.dense.geometry import Geometry, Linear
from deduce.engine.dense.rows import Rows
from deduce.engine.native.kernel import load
from deduce.engine.native.machines import BEST, Array
from deduce.engine.native.memory import Lease, Spares, distinct_rows, joined

# Code is compiled for sets of each of these sizes.
_BIT_COUNTS = (64, 192, 1024)
_MERGING_ROUNDS = 4
_ENTRIES_PER_CALL = 200_000


def _merged(grounded: dict[SplitRule, Array], count: int) -> tuple[dict[SplitRule, Array], Array]:
    """Rows that have one inference each, by one rule from the same rows, have equal sets: keep one of them.

    Earley predicts all of a symbol's productions at the same positions, for instance. Returns the instances
    that are left, as their stored nodes and their parameters, and for each node the one that stands for it.
    """
    tables = {
        rule: table[
            :, [*(access.key[0] for access in rule.stored_accesses), *map(rule.column_of, rule.parameters)]
        ]
        for rule, table in grounded.items()
    }
    equals = np.arange(count)
    for _ in range(_MERGING_ROUNDS):
        inferences = np.bincount(joined(table[:, 0] for table in tables.values())[:-1], minlength=count)
        before = sum(map(len, tables.values()))
        for rule, table in tables.items():
            nodes = table[:, : len(rule.stored_accesses)]
            nodes[:] = equals[nodes]
            is_sole = inferences[table[:, 0]] == 1
            firsts, kinds = distinct_rows(np.column_stack([np.where(is_sole, -1, table[:, 0]), table[:, 1:]]))
            equals[table[:, 0]] = table[firsts, 0][kinds]
            equals, tables[rule] = equals[equals], table[firsts]
        if sum(map(len, tables.values())) == before:
            break
    return tables, equals


class SideConditions:
    """The tables with which `runtime.sets` finds, for one sentence, which side conditions hold.

    Rows are numbered afresh here, and those with fewer positions come first.
    """

    def __init__(self, rows: Rows) -> None:
        self._plan, count = rows.plan.masks, len(rows.grounding.items)
        tables, equals = _merged(rows.grounding.settling, count)
        columns: dict[Any, list[Array]] = {store.relation: [] for store in self._plan.stores}
        for rule, table in tables.items():
            for n, access in enumerate(rule.stored_accesses):
                columns[access.store.relation].append(equals[table[:, n]])
        masks = [store for store in rows.plan.stores if store.role is Role.MASK]
        for mask in masks:
            columns[mask.relation].append(equals[rows.nodes[mask]])
        nodes = [np.unique(joined(own, np.int64)[:-1]) for own in columns.values()]
        firsts = np.cumsum([0, *map(len, nodes)]).tolist()
        row_of = np.full(count, NOWHERE)
        row_of[joined(nodes)[:-1]] = np.arange(firsts[-1])
        self.row_of = row_of[equals]
        self._relation_of = joined(np.full(len(own), n) for n, own in enumerate(nodes))
        self._count: int = firsts[-1]
        self._column_size = sum(
            len(own) for own, store in zip(nodes, self._plan.stores) if len(store.sorts) == 2
        )
        self._masks = {
            mask: joined([np.stack([self.row_of[rows.nodes[mask]], rows.final[rows.range_of(mask)]], 1)])
            for mask in masks
        }
        self._tabulate(tables, dict(zip(columns, zip(firsts, map(len, nodes)))))
        self._spares: Spares = []
        # The room of the agenda, which grows when a sentence needs more.
        self._entries: int = 2 * self._count + 64

    def _tabulate(self, tables: dict[Any, Array], extents: dict[Any, tuple[int, int]]) -> None:
        """Make the table of each join's instances, as `emit_masks` lays it out."""
        parts: list[Array] = []
        self.numbers: dict[str, int] = {}
        for number, joins in self._plan.by_trigger.items():
            first, count = (0, 1) if number == NO_TRIGGER else extents[self._plan.stores[number].relation]
            owners, entries = [], []
            for turn, (rule, trigger) in enumerate(joins):
                own, accesses = tables[rule].copy(), rule.stored_accesses
                own[:, : len(accesses)] = self.row_of[own[:, : len(accesses)]]
                rows = np.zeros(len(own), np.int64)
                if trigger is not None:
                    rows = own[:, accesses.index(rule.premises[trigger], 1)] - first
                by_head = np.argsort(own[:, 0])
                owners.append(np.repeat(rows[by_head] * len(joins) + turn, own.shape[1]))
                entries.append(own[by_head].ravel())
            owner, size = np.concatenate(owners), sum(part.size for part in parts)
            order = np.argsort(owner, kind="stable")
            starts = np.searchsorted(owner[order], np.arange(count * len(joins) + 1))
            self.numbers[sizes.starts_of_joins(number)] = size - first * len(joins)
            parts += [starts + size + len(starts), np.concatenate(entries)[order]]
        self._joins = joined(parts)

    def bit_count(self, geometry: Geometry) -> int | None:
        """The smallest size of set that holds the input's positions, or None if the input is too long."""
        return next(
            (count for count in _BIT_COUNTS if geometry.last_position + self._plan.margin < count), None
        )

    def _size(self, geometry: Geometry) -> int:
        """The bytes that settling takes."""
        set_size = (self.bit_count(geometry) or 0) // 8
        return (self._cells(geometry) + self._count) * set_size + self._entries * (set_size + 12)

    def _cells(self, geometry: Geometry) -> int:
        return self._count + geometry.last_position * self._column_size

    def settle(
        self,
        run: RunRecord,
        kernel: Callable[..., int],
        geometry: Geometry,
        words: Sequence[tuple[int, int, int]],
        budget: Budget,
    ) -> Array:
        """Find the items that side conditions ask for, as seeds of the masks.

        `words` has each word's node, outer position and member. `run` has the arrays and the kernel's
        numbers.
        """
        lease, bit_count = Lease(self._spares), self.bit_count(geometry) or 0
        seeds = np.array(words, np.int64).reshape(-1, 3)
        seeds[:, 0] = self.row_of[seeds[:, 0]]
        seeds = seeds[seeds[:, 0] != NOWHERE]
        while True:
            budget.check(0, self._size(geometry))
            self._begin(run, geometry, lease, bit_count // 64)
            count = len(seeds)
            while (status := kernel(address(run), address(seeds), count, _ENTRIES_PER_CALL)) == PAUSED:
                budget.check_time()
                count = -1
            if status == DONE:
                break
            self._entries *= 4
        lister = load(BEST.kernel("list_members", (offers, blocks, sets), BIT_COUNT=bit_count))
        return np.concatenate([self._members(run, lister, geometry, mask, lease) for mask in self._masks])

    def _begin(self, run: RunRecord, geometry: Geometry, lease: Lease, longs_per_set: int) -> None:
        """Empty the sets and the agenda."""
        run.span, run.column_size = geometry.last_position + 1, self._column_size
        run.joins, run.relation_of = self._joins, self._relation_of
        run.sets = lease.filled("sets", self._cells(geometry) * longs_per_set, 0, np.int64)
        run.outers = lease.filled("outers", self._count * longs_per_set, 0, np.int64)
        run.news = lease.array("news", self._entries * longs_per_set, np.int64)
        run.links, run.queue = (
            lease.array("links", 3 * self._entries),
            lease.filled("queue", 2 * run.span, NOWHERE),
        )
        run.pending, run.free_entry = lease.filled("pending", self._count, NOWHERE), NOWHERE
        run.status, run.bucket, run.top, run.limit = DONE, 0, 0, self._entries

    def _members(
        self, run: RunRecord, lister: Callable[..., int], geometry: Geometry, mask: Store, lease: Lease
    ) -> Array:
        shape, outer, rows = geometry.shapes[mask], outer_column(mask), self._masks[mask]

        def parts(form: Linear) -> list[int]:
            factors = [*form.factors, 0, 0][:2]
            return [form.constant, *factors[:: -1 if outer == 0 else 1]]

        forms, room = (
            np.array([*parts(shape.time), *parts(shape.linear_place)], np.int64),
            len(rows) * run.span // 2,
        )
        while True:
            seeds = lease.array("seeds", 3 * room + 1)
            outers = 1 if outer is None else run.span
            count = lister(
                address(run), address(rows), len(rows) // 2, outers, address(forms), address(seeds), room
            )
            if count <= room:
                return seeds[: 3 * count].copy()
            room = count
