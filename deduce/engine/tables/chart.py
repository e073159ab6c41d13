"""A chart in hash tables, and its values.

It keeps the items, and finds their inferences when they are asked for.
"""

from __future__ import annotations

import ctypes
import math
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from typing import Any, cast

import numpy as np

from deduce.compiler.interning import BASE, LEAF, Cell, TermTable, decode
from deduce.compiler.ir.records import address, records
from deduce.compiler.runtime import solver as native
from deduce.compiler.runtime import tables
from deduce.compiler.runtime.numbers import DONE, FULL, PAUSED
from deduce.compiler.runtime.tables import HashTable
from deduce.core.limits import Budget
from deduce.core.program import GOAL
from deduce.core.semirings import BOOLEAN, TIE, Algebra, Encoding, Value
from deduce.core.sentence import Sentence
from deduce.core.solving.solver import Hyperedge
from deduce.core.terms import Signature, Term
from deduce.engine.chart import Chart, Expectations, Values
from deduce.engine.native.kernel import address_of, load
from deduce.engine.native.machines import Array, Machine, encoded, machines_for
from deduce.engine.tables.layer import NO_KEY, Layer, NativeTables, rows_of
from deduce.engine.weighted_program import Axiom, Item, WeightedProgram

_WORK_PER_CALL = 3_000_000


class TableChart(Chart):
    """A chart in hash tables. The grammar's items are the first nodes, and a relation's are consecutive."""

    def __init__(
        self,
        weighted_program: WeightedProgram,
        sentence: Sentence,
        givens: list[Axiom],
        budget: Budget,
        layer: Layer,
        terms: TermTable,
        new_words: list[Term],
    ) -> None:
        super().__init__(weighted_program, sentence, givens, budget)
        assert layer.below is not None
        self.layer, self._grammar, self._terms, self._new_words = layer, layer.below, terms, new_words

    def bytes_taken(self) -> int:
        return self.layer.chart.size

    def _layer_of(self, relation: Signature) -> Layer:
        return self.layer if relation in self.weighted_program.lowered.dynamic else self._grammar

    def nodes(self, relation: Signature) -> range:
        if (number := self.weighted_program.lowered.numbers.get(relation)) is None:
            return range(0)
        table = self._layer_of(relation).tables[number]
        return range(table.first, table.first + table.count)

    def _goal(self) -> int | None:
        return next(iter(self.nodes((GOAL, 0))), None)

    def _table_of(self, node: int) -> tuple[int, Any]:
        layer = self._grammar if node < self._grammar.end else self.layer
        number = bisect_right(layer.firsts, node) - 1
        return number, layer.tables[number]

    def item(self, node: int) -> Item:
        number, table = self._table_of(node)
        row = table.rows + 4 * (node - table.first) * table.width
        return (number, *(ctypes.c_int32 * table.key_size).from_address(row))

    def columns(self, nodes: Sequence[int]) -> Sequence[Sequence[int]]:
        if not len(nodes):
            return []
        table = self._table_of(nodes[0])[1]
        return list(rows_of(table)[_as_array(nodes) - table.first, :-1].T)

    def _cell(self, number: int) -> Cell:
        index = number - BASE
        if index < len(self._terms.cells):
            return self._terms.cells[index]
        layer, own = self._grammar, index - self._grammar.cells.count
        if own >= 0:
            if own < len(self._new_words):
                return LEAF, self._new_words[own], 0
            layer, index = self.layer, own
        tag, first, second = (ctypes.c_int32 * 3).from_address(layer.cells.rows + 12 * index)
        return tag, first, second

    def decode(self, number: int) -> Term:
        return decode(number, self._cell)

    def edges(self, node: int) -> Sequence[Hyperedge]:
        layer, stack = self.layer, self.layer.stack
        stack.count = 0
        if (status := layer.lister(self.budget)(layer.address, node)) == FULL:
            layer.check(status, self.budget)
        edges: list[list[int]] = []
        for entry in (ctypes.c_int32 * stack.count).from_address(stack.rows):
            if entry < 0:
                edges.append([-1 - entry])
            else:
                edges[-1].append(entry)
        return list(map(tuple, edges))

    def _evaluate(self, semiring: Algebra[Value]) -> Values[Value]:
        return (
            cast(Values[Value], _AllTrue(self, BOOLEAN))
            if semiring is BOOLEAN
            else _TableValues(self, semiring)
        )


def _as_array(nodes: Sequence[int]) -> Array:
    return (
        np.arange(nodes.start, nodes.stop, nodes.step)
        if isinstance(nodes, range)
        else np.array(nodes, np.int64)
    )


class _AllTrue(Values[bool]):
    """An item is in the chart just if it has a proof."""

    def __getitem__(self, node: int) -> bool:
        return True

    def many(self, nodes: Sequence[int]) -> Sequence[bool]:
        return [True] * len(nodes)

    def _expect(self) -> Expectations:
        raise AssertionError("only sums have expected counts")


def _blank_lists() -> bytes:
    blank = records(HashTable, 4)
    for table, width in zip(blank, (native.FRAME_SIZE, 1, 1, 1)):
        table.width, table.key_size = width, NO_KEY
    return bytes(blank)


class _NativeSolver(NativeTables):
    """The values of one chart in one machine. Once a command has failed, it is of no further use."""

    _BLANK = _blank_lists()

    def __init__(
        self, chart: TableChart, semiring: Algebra[Any], machine: Machine, encoding: Encoding
    ) -> None:
        super().__init__(self._BLANK)
        self.machine, self.encoding, self._layer_of_chart, self._budget = (
            machine,
            encoding,
            chart.layer,
            chart.budget,
        )
        program, size = chart.weighted_program, chart.layer.end
        chart.budget.check(0, chart.layer.chart.size + 12 * size)
        if (weights := program.weighed.get(key := (_NativeSolver, semiring, machine.name))) is None:
            weights = encoded(program.weights(semiring)[: program.label_count], encoding)
            program.weighed[key] = weights
        solver = self._solver = native.SolverRecord()
        solver.chart, solver.lister = (
            chart.layer.chart,
            address_of(chart.layer.lister(chart.budget)),
        )
        solver.weights, solver.first_given = weights, program.label_count
        givens = encoded(chart.given_weights(semiring), encoding) if chart.has_weighted_input else None
        solver.given_weights = np.full(len(chart.givens), machine.one) if givens is None else givens
        self.marks, self.values = np.zeros(size, np.int32), np.empty(size)
        solver.marks, solver.values, solver.cycle, solver.range_flags = (
            self.marks,
            self.values,
            -1,
            machine.range_flags,
        )
        solver.frames, solver.open, solver.order, solver.steps = map(address, self.tables)
        solver.tie, solver.first_built = TIE, BASE + len(program.terms.cells)
        self._kernel = load(machine.kernel("solve", (tables, native)))

    def _run(self, command: int) -> bool:
        layer, is_done = self._layer_of_chart, False
        layer.stack.count = 0
        try:
            while (status := self._kernel(address(self._solver), command, _WORK_PER_CALL)) in (PAUSED, FULL):
                layer.check(status, self._budget)
            is_done = status == DONE
        finally:
            layer.chart.status = DONE
            if not is_done and command == native.INSIDE:  # what was half done must not be taken for solved
                self.marks[self.marks > 0], self._solver.cycle, self.tables[0].count, self.tables[1].count = (
                    0,
                    -1,
                    0,
                    0,
                )
        return is_done

    def _ask(self, nodes: Array) -> None:
        self._solver.roots, self._solver.root_count, self._solver.next_root = nodes, len(nodes), 0

    def inside(self, nodes: Array) -> Array | None:
        """None if the machine cannot hold them exactly."""
        self._ask(nodes)
        if not self._run(native.INSIDE):
            return None
        values: Array = self.values[nodes]
        is_exact = (
            self.machine.holds(values) and ((values < self.encoding.limit) | (values == math.inf)).all()
        )
        return values if is_exact else None

    def outside(self, root: int, label_count: int) -> tuple[Array, Array] | None:
        """The expected counts of the labels, and each node's adjoint."""
        solver, machine = self._solver, self.machine
        self._budget.check(0, self._layer_of_chart.chart.size + 28 * len(self.values))
        arriving, adjoints = np.full((2, len(self.values)), machine.zero)
        arriving[root] = machine.reciprocal(self.values[root])
        solver.arriving, solver.adjoints, solver.counts = (
            arriving,
            adjoints,
            (counts := np.zeros(label_count)),
        )
        solver.cursor, solver.sweeps = self.tables[2].count, 0
        return (
            (counts, adjoints)
            if machine.holds(arriving[root : root + 1]) and self._run(native.OUTSIDE)
            else None
        )

    def best_proof(self, root: int) -> tuple[Sequence[int], Sequence[int]] | None:
        steps = self.tables[3]
        self._ask(np.array([root], np.int64))
        steps.count, self._solver.most_steps = 0, 4 * len(self.values) + 1000
        if not self._run(native.BEST_PROOF):
            return None
        nodes, labels = rows_of(steps).reshape(-1, 2)[::-1].T.tolist()
        return nodes, labels


class _TableValues(Values[Value]):
    """Values are found as they are asked for, in the first machine that holds them, or in CPython."""

    chart: TableChart

    def __init__(self, chart: TableChart, semiring: Algebra[Value]) -> None:
        super().__init__(chart, semiring)
        self._others: Iterator[tuple[Machine, Encoding]] = iter(machines_for(semiring))
        self._next_machine()

    def _next_machine(self) -> None:
        self._solver = None  # its memory is free for the next
        if choice := next(self._others, None):
            self._solver = _NativeSolver(self.chart, self.semiring, *choice)

    def __getitem__(self, node: int) -> Value:
        solver = self._solver
        if (
            solver
            and solver.marks.item(node) == native.SOLVED
            and (number := solver.values.item(node)) < min(solver.encoding.limit, 1e308)
        ):
            return cast(Value, solver.encoding.decode(number))
        return self.many([node])[0]

    def many(self, nodes: Sequence[int]) -> Sequence[Value]:
        while solver := self._solver:
            if (numbers := solver.inside(_as_array(nodes))) is not None:
                return list(map(solver.encoding.decode, numbers.tolist()))
            self._next_machine()
        return self.solved.many(nodes)

    def best_proof(self, node: int) -> tuple[Sequence[int], Sequence[int]] | None:
        is_finite = math.isfinite(cast(float, self[node]))
        return self._solver.best_proof(node) if is_finite and self._solver else None

    def _expect(self) -> Expectations:
        root = self.chart.root
        assert root is not None
        while self[root] and (solver := self._solver):
            if (found := solver.outside(root, self.chart.label_count)) is not None:
                return _TableExpectations(self.chart, solver, *found)
            self._next_machine()
        return self.solved.expectations()


class _TableExpectations(Expectations):
    def __init__(self, chart: TableChart, solver: _NativeSolver, labels: Array, adjoints: Array) -> None:
        self._chart, self._solver, self.labels, self._adjoints = chart, solver, labels, adjoints

    def _used(self, relation: Signature) -> tuple[Array, Array]:
        solver, nodes = self._solver, _as_array(self._chart.nodes(relation))
        nodes = nodes[self._adjoints[nodes] != solver.machine.zero]
        counts = solver.machine.counts(self._adjoints[nodes], solver.values[nodes])
        return nodes[counts > 0], counts[counts > 0]

    def items(self, relation: Signature) -> tuple[Any, Any]:
        nodes, counts = self._used(relation)
        return np.array(self._chart.columns(nodes), np.int64).reshape(relation[1], len(nodes)).T, counts  # type: ignore[arg-type]

    def log_inside(self, relation: Signature) -> Any:
        return self._solver.machine.as_logs(self._solver.values[self._used(relation)[0]])
