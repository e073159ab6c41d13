"""The work of one time, in order: each nest's instances, sorted so that a row is whole before it is read.

Rows of one time may need each other, as by a unary rule, and those that do so in a cycle are summed together.
If the cycle's weights are the grammar's alone, it is solved here, once, by Gaussian elimination. If a
sentence's weights or masks enter it, or it is not linear, native code sweeps it in each cell until no bit
changes.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from deduce.compiler.analysis.affine import Affine
from deduce.compiler.loops import sizes
from deduce.compiler.loops.nests import Nest
from deduce.compiler.loops.schedule import Stratum
from deduce.compiler.loops.stores import stored
from deduce.compiler.runtime.blocks import FLOWS, LOCAL_SWEEPS, NO_END, OPERATION_SIZE, SWEEPS
from deduce.core.semirings import BOOLEAN
from deduce.core.solving.cycles import Matrix, eliminate
from deduce.engine.dense.ordering import RowOrder
from deduce.engine.dense.rows import Instances, Rows
from deduce.engine.native.machines import Array
from deduce.engine.native.memory import ints, joined

# A larger cycle would fill in as it is eliminated.
_MOST_ELIMINATED = 600


class LinearCycle(NamedTuple):
    """Rows that depend on each other within one cell, as a system of linear equations.

    Its unknowns are `rows`. Each step has the number of a head's unknown, that of its premise, and the
    instance.
    """

    rows: list[int]
    steps: list[tuple[int, int, int]]

    def flows(self, weights: Any, semiring: Any) -> Iterator[tuple[int, int, Any]]:
        """The steps of Gaussian elimination, each as a source, a target and a weight.

        The unknown u is numbered 2u, and its inlet 2u + 1. Their order does not depend on the weights.
        """
        matrix: Matrix[Any] = [{} for _ in self.rows]
        for head, premise, instance in self.steps:
            row, weight = matrix[head], weights(instance)
            row[premise] = semiring.plus(row[premise], weight) if premise in row else weight
        pivots = eliminate(matrix, semiring, lambda: None)
        for unknown, loops, _, users in pivots:
            yield 2 * unknown + 1, 2 * unknown, loops
            yield from (
                (2 * unknown + 1, 2 * user + 1, semiring.times(factor, loops)) for user, factor in users
            )
        for unknown, _, gradients, _ in reversed(pivots):
            yield from ((2 * later, 2 * unknown, gradients[later]) for later in sorted(gradients))


def _only_copies(nest: Nest) -> bool:
    """Whether it adds a whole block, times the instance's weight, to one that is laid out alike."""
    head, factors, conditions = nest.contraction.head, nest.contraction.factors, nest.contraction.conditions
    if len(factors) != 1 or conditions.constraints or conditions.guards or nest.contraction.rule.parameters:
        return False
    own, other = head.store, factors[0].store
    # With a repeated variable, a constant or a multiple, the rule would reach only some items of the block.
    is_plain = sorted(head.positions, key=str) == [Affine.of(name) for name in sorted(head.names)]
    return (
        is_plain
        and head.positions == factors[0].positions
        and (own.gaps, own.sorts) == (other.gaps, other.sorts)
    )


class Operations:
    """The tables that `runtime.blocks` walks.

    `origins` has, for each of their instances, its number in `rows`.
    """

    def __init__(self, rows: Rows) -> None:
        self._rows, plan, order = rows, rows.plan, RowOrder(rows)
        self._stages = {nest: order.stages(nest) for nest in plan.nests}
        self._is_linear = np.array([len(members) <= _MOST_ELIMINATED for members in order.cycles] + [False])
        for nest, (_, cycles) in self._stages.items():
            if not _only_copies(nest) or plan.layouts[nest.body.head.store] != plan.layouts.get(
                nest.body.factors[0].store
            ):
                self._is_linear[cycles] = False
        self.has_sweeps = not self._is_linear[:-1].all()
        self._order, self._last_times = order, order.last_times()
        rows.add_shadows([row for members in order.cycles for row in members])

        self.linear_cycles: list[LinearCycle] = []
        self._operations: list[tuple[int, int, int, int]] = []
        self._starts: list[int] = []
        self._groups: list[Array] = []
        self._cyclic_rows: list[int] = []
        self._flows: list[tuple[int, int]] = []
        self._group_entries = 0
        # For each nest: its instances as they are to lie in the table, their origins, and whether they bear
        # their weights.
        self._parts: dict[Nest, list[tuple[Array, Array, bool]]] = {nest: [] for nest in plan.nests}
        self._pending: list[tuple[Nest, Array]] = []
        # For each nest and each last time of its work: how many groups and how many instances have that.
        self.counts: dict[tuple[Nest, int], Array] = defaultdict(lambda: np.zeros(2, np.int64))
        # For each stratum, its range in `order`.
        self.ranges = [self._add_stratum(stratum) for stratum in plan.strata]
        self._assemble()

    def _add_stratum(self, stratum: Stratum) -> tuple[int, int]:
        first, order, rows = len(self._starts), self._order, self._rows
        nests = [nest for nest in rows.plan.nests if nest.body.head.store in stratum.stores]
        for level in np.unique(joined(self._stages[nest][0] for nest in nests)).tolist():
            at_level = {nest: (self._stages[nest][0] == level, self._stages[nest][1]) for nest in nests}
            plain = {nest: here & (cycles < 0) for nest, (here, cycles) in at_level.items()}
            linear = {nest: here & self._is_linear[cycles] for nest, (here, cycles) in at_level.items()}
            swept = {nest: here & (cycles >= 0) & ~linear[nest] for nest, (here, cycles) in at_level.items()}
            self._starts += self._add_nests(plain, rows.inlet, True)
            if cycles := self._cycles_in(linear):
                # With no weight, the cycle's own instances add nothing. Before the flows they yield their
                # gradients, and after them they give each inlet the memory that its adjoint needs.
                steps = self._add_nests(linear, rows.inlet, False)
                self._starts += [*steps, self._add_flows(cycles, linear), *steps]
            if cycles := self._cycles_in(swept):
                members, start = (
                    [row for cycle in cycles for row in order.cycles[cycle]],
                    len(self._cyclic_rows),
                )
                self._cyclic_rows += (
                    np.stack([rows.final[members], rows.inlet[members], rows.next[members]], 1)
                    .ravel()
                    .tolist()
                )
                is_local = stratum.has_local_cycles and all(len(store.sorts) <= 2 for store in stratum.stores)
                at, kind = len(self._operations), LOCAL_SWEEPS if is_local else SWEEPS
                self._starts.append(self._add((kind, 0, 0, 0)))
                length = len(self._add_nests(swept, rows.next, True))
                self._operations[at] = kind, start, len(self._cyclic_rows), length
        return first, len(self._starts)

    def _cycles_in(self, chosen: dict[Nest, Array]) -> list[int]:
        return sorted(
            {cycle for nest, mask in chosen.items() for cycle in self._stages[nest][1][mask].tolist()}
        )

    def _add(self, operation: tuple[int, int, int, int]) -> int:
        self._operations.append(operation)
        return (len(self._operations) - 1) * OPERATION_SIZE

    def _add_nests(self, chosen: dict[Nest, Array], head_rows: Array, is_weighted: bool) -> list[int]:
        starts = []
        for nest, mask in chosen.items():
            ends = np.clip(self._last_times[nest], -NO_END, NO_END).astype(np.int64)
            for end in np.unique(ends[mask]).tolist():
                first, own = self._group_entries, self._rows.instances[nest].only(mask & (ends == end))
                self._add_groups(nest, own, head_rows, is_weighted)
                self.counts[nest, end] += len(self._groups[-1]), len(own.heads)
                starts.append(self._add((self._rows.plan.nests.index(nest), first, self._group_entries, end)))
        return starts

    def _add_groups(self, nest: Nest, own: Instances, head_rows: Array, is_weighted: bool) -> None:
        body, final, count = nest.body, self._rows.final, len(own.heads)
        inner = len(stored(body.inner))
        factors = [final[rows] for rows in own.factors.values()]
        keys = (
            np.array([*factors[:inner], *(own.parameters[name] for name in nest.group_parameters)])
            .reshape(-1, count)
            .T
        )
        entries = np.array(
            [
                head_rows[own.heads],
                *factors[inner:],
                *(own.parameters[name] for name in nest.instance_parameters),
            ]
        ).T
        order = np.lexsort([entries[:, 0], *keys.T[::-1]])
        keys = keys[order]
        is_first = np.r_[True, (keys[1:] != keys[:-1]).any(1) | (not body.rule.is_tabled)]
        starts = np.flatnonzero(is_first)
        earlier = sum(len(origins) for _, origins, _ in self._parts[nest])
        self._groups.append(
            np.column_stack([starts + earlier, np.r_[starts[1:], count] + earlier, keys[starts]])
        )
        self._pending.append((nest, self._groups[-1]))
        self._group_entries += len(starts) * nest.group_size
        self._parts[nest].append((entries[order], own.origins[order], is_weighted))

    def _add_flows(self, cycles: list[int], chosen: dict[Nest, Array]) -> int:
        rows, first = self._rows, len(self._flows)
        solved = {cycle: LinearCycle(self._order.cycles[cycle], []) for cycle in cycles}
        unknown = {row: n for cycle in solved.values() for n, row in enumerate(cycle.rows)}
        for nest, mask in chosen.items():
            own = rows.instances[nest].only(mask)
            steps = zip(
                self._stages[nest][1][mask].tolist(),
                own.heads.tolist(),
                joined(own.factors.values()).tolist(),
                own.origins.tolist(),
            )
            for cycle, head, premise, origin in steps:
                solved[cycle].steps.append((unknown[head], unknown[premise], origin))
        for cycle in solved.values():
            places = np.stack([rows.final[cycle.rows], rows.inlet[cycle.rows]], 1).ravel().tolist()
            self._flows += [
                (places[source], places[target]) for source, target, _ in cycle.flows(lambda _: True, BOOLEAN)
            ]
            self.linear_cycles.append(cycle)
        return self._add((FLOWS, first, len(self._flows), 0))

    def _assemble(self) -> None:
        """The flows come first, in `instances` and among the weights.

        Then come the instances of each nest.
        """
        self.numbers: dict[str, int] = {}
        first, entries, count = {}, 2 * len(self._flows), len(self._flows)
        for number, (nest, parts) in enumerate(self._parts.items()):
            first[nest], self.numbers[sizes.instances(number)] = count, entries - count * nest.instance_size
            size = sum(len(origins) for _, origins, _ in parts)
            entries, count = entries + size * nest.instance_size, count + size
        for nest, groups in self._pending:
            groups[:, :2] += first[nest]
        parts = [part for own in self._parts.values() for part in own]
        self.flow_count = len(self._flows)
        self.instances = joined([ints(self._flows), *(entries for entries, _, _ in parts)])
        self.origins = joined((origins for _, origins, _ in parts), np.int64)[:-1]
        self.is_weighted = joined((np.full(len(origins), flag) for _, origins, flag in parts), bool)[:-1]
        self.groups, self.order = joined(self._groups), joined([ints(self._starts)])
        self.operations, self.cyclic_rows = (
            joined([ints(self._operations)]),
            joined([ints(self._cyclic_rows)]),
        )
