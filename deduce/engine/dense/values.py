"""Reading values, best proofs and expected counts from arrays that have been filled."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from deduce.compiler.loops.nodes import RELATION_BITS, STATIC
from deduce.compiler.loops.simplifying import PROJECTION
from deduce.compiler.loops.stores import Store
from deduce.core.semirings import Value
from deduce.core.solving.solver import Hyperedge
from deduce.core.terms import Signature
from deduce.engine.chart import Choices, Expectations, Values
from deduce.engine.dense.run import ArrayRun
from deduce.engine.native.machines import BEST, LOGS, Array

if TYPE_CHECKING:
    from deduce.engine.dense.chart import ArrayChart

# The largest power of two that is decoded at once. It is well within a double's range.
_MOST_BITS = 900
# The inferences of an item add up to its value but for this share, unless a product has left a double's
# range.
_ROUNDED_SHARE = 1e-9


class ArrayValues(Values[Value]):
    chart: ArrayChart

    def __init__(self, chart: ArrayChart, run: ArrayRun) -> None:
        super().__init__(chart, run.weights.semiring)
        self._run = run

    @cached_property
    def total(self) -> Value:
        return self[self.chart.goal_node]

    def __getitem__(self, node: int) -> Value:
        run, chart = self._run, self.chart
        if node & STATIC == STATIC:
            return cast(Value, run.weights.solver[node >> RELATION_BITS])
        store, row, positions = chart.unpack(node)
        if not store.is_stored:
            return self.weights[(chart.stated_edges(node) or ())[0][0]]
        value: Value = run.weights.encoding.decode(run.pool.item(run.place_of(store, row, positions)))
        return self._times_power_of_two(value, -run.scale_of(store, positions)) if run.scale else value

    def _times_power_of_two(self, value: Value, exponent: float) -> Value:
        """The semiring itself multiplies, since its values may have a wider range than doubles."""
        while exponent:
            bits = max(-_MOST_BITS, min(exponent, _MOST_BITS))
            value = self.semiring.times(value, self._run.weights.encoding.decode(2.0**bits))
            exponent -= bits
        return value

    def scored_edges(self, node: int) -> Iterator[tuple[Value, Hyperedge]]:
        if self._run.machine is BEST and self.chart.stated_edges(node) is None:
            decode = self._run.weights.encoding.decode
            return ((decode(score), edge) for score, edge in self.leading_edges(node, 0))
        return super().scored_edges(node)

    def leading_edges(self, node: int, count: int) -> list[tuple[Any, Hyperedge]]:
        if self.chart.stated_edges(node) is None:
            return self.chart.leading(self._run, node, count)
        return list(super().scored_edges(node))

    def choices(self, node: int) -> Choices:
        chart, run = self.chart, self._run
        if (stated := chart.stated_edges(node)) is not None:
            return ((1.0,), stated) if len(stated) == 1 else super().choices(node)
        store, row, _ = chart.unpack(node)
        if not chart.program.tie_order.covers(store, row):
            return super().choices(node)
        records, scores, whole = run.inferences(node, 0)
        if len(records) == 1:
            only = scores.item(0) - whole + 1 if run.machine is LOGS else scores.item(0) / whole
            if abs(only - 1) < _ROUNDED_SHARE:
                return (1.0,), (chart.edge_of(records[0].tolist()),)
        order = chart.program.tie_order.of(records)
        shares = np.exp(scores - whole) if run.machine is LOGS else scores / whole
        bounds = shares[order].cumsum().data
        if not (len(bounds) and abs(bounds[-1] - 1) < _ROUNDED_SHARE):
            return super().choices(node)
        return cast(Sequence[float], bounds), _Edges(records.take(order, axis=0), chart.edge_of)

    def best_proof(self, node: int) -> tuple[Sequence[int], Sequence[int]] | None:
        chart = self.chart
        steps = self._run.walk(node, 1) if math.isfinite(cast(float, self[node])) else None
        if steps is None:
            return None
        chosen = {step[0]: chart.edge_of(step[1:]) for step in steps.tolist()}
        nodes, labels, waiting = [], [], [node]
        while waiting:
            edge = chosen.get(node := waiting.pop())
            if edge is None:
                if len(edges := chart.stated_edges(node) or ()) != 1:
                    return None
                edge = edges[0]
            if edge[0] != PROJECTION:
                nodes.append(node)
                labels.append(edge[0])
            waiting += edge[1:]
        return nodes[::-1], labels[::-1]

    def _expect(self) -> Expectations:
        counts = [np.zeros(array.entries.shape) for array in self.chart.listed]
        self._run.sources.count_into(counts)
        if self._run.reverse():
            return _ArrayExpectations(self.chart, self._run, counts)
        return self.chart.evaluate_after(self.semiring, self._run.weights).expectations()


class _Edges(dict[int, Hyperedge]):
    """The inference of each record, made once it is drawn. Few of them ever are."""

    def __init__(self, records: Array, edge_of: Callable[[Sequence[int]], Hyperedge]) -> None:
        self._records, self._edge_of = records, edge_of

    def __missing__(self, index: int) -> Hyperedge:
        edge = self[index] = self._edge_of(self._records[index].tolist())
        return edge


class _ArrayExpectations(Expectations):
    """Expected counts, read from a run whose outside pass is done."""

    def __init__(self, chart: ArrayChart, run: ArrayRun, array_counts: list[Array]) -> None:
        self._chart, self._run, weights = chart, run, run.weights
        program, givens = chart.weighted_program, np.zeros(len(chart.givens))
        seeds = run.seeds.places[: 3 * len(chart.word_labels)].reshape(-1, 3).tolist()
        places = [run.place_of_seed(*seed) for seed in seeds]
        words = run.machine.counts(run.adjoints[places], run.seeds.word_values)
        givens[[label - program.label_count for label in chart.word_labels]] = words
        self._instance_counts = weights.instance_counts(run.gradients)[:, 0]
        grammar = weights.label_counts(self._instance_counts)
        self.labels = np.concatenate([grammar, givens, *(counts.ravel() for counts in array_counts)])
        self._array_counts = {array.relation: counts for array, counts in zip(chart.listed, array_counts)}
        self._used: dict[Signature, tuple[Array, Array, Array, Array]] = {}

    @cached_property
    def _static_counts(self) -> Array:
        """By node of the grounding, the counts of the items that do not depend on the input.

        The loops never see those. Their values are part of the weights of the instances that use them.
        """
        return self._run.weights.static_counts(self._instance_counts)[0]

    def _is_static(self, relation: Signature) -> bool:
        return relation not in self._chart.program.plan.simplified.lowered.dynamic

    def _static_nodes(self, relation: Signature) -> list[int]:
        items = self._chart.program.grounding.items
        number = self._chart.weighted_program.lowered.numbers.get(relation)
        return [node for node in np.flatnonzero(self._static_counts).tolist() if items[node][0] == number]

    def _store(self, relation: Signature) -> Store | None:
        store = self._chart.program.plan.relations.get(relation)
        if store is None or store not in self._chart.geometry.shapes:
            return None
        if relation not in self._used:
            self._used[relation] = self._run.used_items(store)
        return store

    def items(self, relation: Signature) -> tuple[Any, Any]:
        if (counts := self._array_counts.get(relation)) is not None:
            return self._chart.arrays[relation].arguments(counts), counts[counts != 0]
        if self._is_static(relation):
            nodes, items = self._static_nodes(relation), self._chart.program.grounding.items
            return [items[node][1:] for node in nodes], self._static_counts[nodes]
        if (store := self._store(relation)) is None:
            return [], []
        program, (rows, positions, counts, _) = self._chart.program, self._used[relation]
        paths = program.plan.simplified.positions.paths[relation]
        if any(len(path) > 1 for path in paths):
            return [
                self._chart.placed(store, *pair)[1:] for pair in zip(rows.tolist(), positions.T.tolist())
            ], counts
        columns = np.empty((relation[1], len(rows)), np.int64)
        placed = dict(zip((path[0][1] for path in paths), positions))
        for index, erased in enumerate(program.erased_arguments(store)):
            if index in placed:
                columns[index] = placed[index]
            else:
                erased.take(rows, out=columns[index], mode="clip")  # any other mode copies
        return columns.T, counts

    def log_inside(self, relation: Signature) -> Any:
        weights = self._run.weights
        if (counts := self._array_counts.get(relation)) is not None:
            return self._chart.arrays[relation].scores(weights.semiring)[counts != 0]
        if self._is_static(relation):
            return [weights.semiring.log(weights.solver[node]) for node in self._static_nodes(relation)]
        if (store := self._store(relation)) is None:
            return []
        (_, positions, _, values), potential = (
            self._used[relation],
            self._chart.geometry.shapes[store].potential,
        )
        logs = self._run.machine.as_logs(values)
        if self._run.scale:
            logs -= (
                (potential.constant + np.array(potential.factors) @ positions) * self._run.scale * math.log(2)
            )
        return logs
