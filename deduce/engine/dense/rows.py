"""Numbering the rows of each store, and the tables of instances in terms of those numbers."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from deduce.compiler.loops.erasure import SplitRule
from deduce.compiler.loops.nests import Nest
from deduce.compiler.loops.sizes import instances_by_head, starts_by_head
from deduce.compiler.loops.stores import Access, Role, Store, stored
from deduce.core.solving.solver import Hyperedge
from deduce.engine.dense.grounding import Grounding
from deduce.engine.native.machines import Array
from deduce.engine.native.memory import distinct_rows, joined

# The origin of an instance that bears no weight, as that of a partial sum does not.
UNWEIGHTED = -1


class Instances(NamedTuple):
    """A nest's instances, as columns. `factors` has the rows of the stored factors, by their numbers."""

    heads: Array
    factors: dict[int, Array]
    parameters: dict[str, Array]
    origins: Array

    def only(self, chosen: Array) -> Instances:
        factors = {n: column[chosen] for n, column in self.factors.items()}
        return Instances(
            self.heads[chosen],
            factors,
            {k: c[chosen] for k, c in self.parameters.items()},
            self.origins[chosen],
        )


class InstanceTable(NamedTuple):
    """Entries for native code, and the numbers by which it finds each rule's part of them."""

    entries: Array
    numbers: dict[str, int]


class Rows:
    """The valued instances are numbered through all rules, and within a rule by their heads' rows.

    A row on a cycle has two shadows: an inlet, which takes all that reaches it from outside the cycle, and a
    row for its next value. They lie after their store's own rows, so `final` renumbers the rows once they are
    known.
    """

    def __init__(self, grounding: Grounding) -> None:
        self.grounding, self.plan = grounding, grounding.plan
        self.tables = {r: t[np.argsort(t[:, 0], kind="stable")] for r, t in grounding.valued.items()}
        sizes = [len(table) for table in self.tables.values()]
        self.first_instance = dict(zip(self.tables, np.cumsum([0, *sizes]).tolist()))
        self.instance_count = sum(sizes)

        columns: dict[Store, list[Array]] = {store: [] for store in self.plan.stores}
        for rule, table in self.tables.items():
            for access in rule.stored_accesses:
                columns[access.store].append(table[:, access.key[0]])
        # For each store of a relation, its rows' nodes, in order.
        self.nodes = {store: np.unique(joined(own, np.int64)[:-1]) for store, own in columns.items()}
        counts = {store: len(nodes) + (store.role is Role.COPY) for store, nodes in self.nodes.items()}
        self._sums: dict[Store, tuple[Array, Array]] = {}
        for head, rule in ((nest.body.head, nest.body.rule) for nest in self.plan.nests):
            if head.store.role is Role.PARTIAL_SUM:
                keys = np.column_stack(
                    [self.tables[rule][:, list(head.key)], np.zeros(len(self.tables[rule]), np.int64)]
                )
                firsts, inverse = distinct_rows(keys)
                self._sums[head.store], counts[head.store] = (firsts, inverse), len(firsts)
        self._first: dict[Store, int]
        self._counts, self._first = counts, dict(zip(counts, np.cumsum([0, *counts.values()]).tolist()))
        self.count = sum(counts.values())
        self.instances = {nest: self._instances(nest) for nest in self.plan.nests}

    def range_of(self, store: Store) -> slice:
        return slice(self._first[store], self._first[store] + self._counts[store])

    def _rows(self, access: Access, table: Array) -> Array:
        store = access.store
        if store.role is Role.COPY:
            return np.full(len(table), self._first[store])
        if store.role is Role.PARTIAL_SUM:
            return np.asarray(self._sums[store][1] + self._first[store])
        return np.asarray(np.searchsorted(self.nodes[store], table[:, access.key[0]]) + self._first[store])

    def _instances(self, nest: Nest) -> Instances:
        body, head = nest.body, nest.body.head.store
        if head.role is Role.COPY:
            return Instances(np.array([self._first[head]]), {}, {}, np.array([UNWEIGHTED]))
        table = self.tables[body.rule]
        every = Instances(
            self._rows(body.head, table),
            {n: self._rows(body.factors[n], table) for n in stored(body.factors)},
            {name: table[:, body.rule.column_of(name)] for name in body.rule.parameters},
            self.first_instance[body.rule] + np.arange(len(table))
            if body.is_final
            else np.full(len(table), UNWEIGHTED),
        )
        return every if body.is_final else every.only(self._sums[head][0])

    def add_shadows(self, cyclic: list[int]) -> None:
        is_cyclic = np.zeros(self.count, bool)
        is_cyclic[cyclic] = True
        self.final, self.inlet, self.next = (np.zeros(self.count, np.int64) for _ in range(3))
        # For each store, its first row, and how many it has with their shadows.
        self.extents: dict[Store, tuple[int, int]] = {}
        first = 0
        for store, count in self._counts.items():
            own, shadowed = self.range_of(store), is_cyclic[self.range_of(store)]
            self.final[own] = first + np.arange(count)
            self.inlet[own] = np.where(shadowed, first + count + 2 * shadowed.cumsum() - 2, self.final[own])
            self.next[own] = self.inlet[own] + 1
            self.extents[store] = first, count + 2 * int(shadowed.sum())
            first += self.extents[store][1]
        self.store_of = joined(np.full(count, n) for n, (_, count) in enumerate(self.extents.values()))

    @cached_property
    def by_head(self) -> InstanceTable:
        """As `emit_inferences` lays it out."""
        parts: list[Array] = []
        numbers = {}
        for number, (rule, table) in enumerate(self.tables.items()):
            first, count = self.extents[rule.head.store]
            starts = np.searchsorted(self.final[self._rows(rule.head, table)], first + np.arange(count + 1))
            columns = [self.final[self._rows(p, table)] for p in rule.premises if p.store.is_stored]
            columns += [table[:, rule.column_of(name)] for name in rule.parameters]
            size = sum(part.size for part in parts)
            numbers[starts_by_head(number)] = size - first
            numbers[instances_by_head(number)] = size + len(starts) - self.first_instance[rule] * len(columns)
            parts += [starts + self.first_instance[rule], np.array(columns).T]
        return InstanceTable(joined(parts), numbers)

    @cached_property
    def _rules(self) -> tuple[list[int], list[SplitRule]]:
        return list(self.first_instance.values()), list(self.tables)

    def edge(self, instance: int, nodes: Sequence[int], static_mark: int, shift: int) -> Hyperedge:
        """An instance's label and premises, given the nodes of those that depend on the input.

        A premise that is the grammar's becomes its erased node, shifted and marked.
        """
        firsts, rules = self._rules
        number = bisect_right(firsts, instance) - 1
        rule, given = rules[number], iter(nodes)
        table, row = self.tables[rule], instance - firsts[number]
        return (
            rule.label,
            *[next(given) if f >= 0 else table.item(row, -f) << shift | static_mark for f in rule.factors],
        )
