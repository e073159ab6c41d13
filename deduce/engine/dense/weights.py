"""The instances' weights as doubles, and the way back from their gradients to expected counts."""

from __future__ import annotations

from decimal import Decimal
from typing import Any

import numpy as np

from deduce.core.errors import InputError
from deduce.core.semirings import WIDE, Algebra, Encoding
from deduce.core.solving.solver import Solver
from deduce.engine.dense.operations import Operations
from deduce.engine.dense.rows import Rows
from deduce.engine.native.machines import Array, Machine, encoded


class Weights:
    """An instance weighs its rule's weight times the values of its premises that are the grammar's.

    If the machine cannot hold them all, `fit` is false.
    """

    def __init__(
        self, rows: Rows, operations: Operations, semiring: Algebra[Any], machine: Machine, encoding: Encoding
    ) -> None:
        self.semiring, self.machine, self.encoding = semiring, machine, encoding
        self._rows, self._operations = rows, operations
        grounding = rows.grounding
        labels = grounding.program.weights(semiring)
        self.solver = Solver(grounding.static_edges, labels, semiring)
        # A scale that kept an earlier input within range is tried first for the next.
        self.scale = 0.0
        try:
            self._weigh(np.r_[encoded(labels[: grounding.program.label_count], encoding), machine.one])
        except InputError:  # a cycle that cannot be summed may be one that no parse uses
            self.fit = False
        else:
            self.fit = machine.holds(self.instances) and machine.holds(self.ordered)
            self.fit &= not (operations.has_sweeps and machine.name == "own")

    def _weigh(self, labels: Array) -> None:
        rows, machine, operations = self._rows, self.machine, self._operations
        facts = rows.grounding.fact_labels
        self._static = [(r, table[:, [-f for f in r.factors if f < 0]]) for r, table in rows.tables.items()]
        used = np.unique(
            np.concatenate([[0], *(nodes.ravel() for _, nodes in self._static)]).astype(np.int64)[1:]
        )
        self._derived = used[facts[used] < 0].tolist()
        self.solver.solve(self._derived)
        values = labels[facts]
        values[self._derived] = encoded((self.solver[node] for node in self._derived), self.encoding)
        parts = []
        for rule, nodes in self._static:
            parts.append(np.full(len(nodes), labels[rule.label]))
            for column in nodes.T:
                parts[-1] = machine.times_arrays(parts[-1], values[column])
        # The last is for the instances that have no origin.
        self.instances = np.concatenate([*parts, [machine.one]])
        flows = [
            w for cycle in operations.linear_cycles for _, _, w in cycle.flows(self.instances.item, machine)
        ]
        own = np.where(operations.is_weighted, self.instances[operations.origins], machine.zero)
        self.ordered = np.concatenate([flows, own, [machine.one]])

    def instance_counts(self, gradients: Array) -> Array:
        """Each instance's expected count in each lane, from the gradients of the weights in `ordered`."""
        origins = self._operations.origins
        own = gradients[self._operations.flow_count :][: len(origins)]
        counts = np.zeros((len(self.instances), gradients.shape[1]))
        counts[origins] = self.machine.counts(own, self.instances[origins, None])  # each instance comes once
        return counts[:-1]

    def label_counts(self, counts: Array) -> Array:
        """From the instances' expected counts to those of the labels."""
        return self.static_counts(counts)[1]

    def static_counts(self, counts: Array) -> tuple[Array, Array]:
        """From the instances' expected counts to those of the grammar's own items, and of the labels."""
        grounding = self._rows.grounding
        labels, nodes = np.zeros(grounding.program.label_count + 1), np.zeros(len(grounding.items))
        for rule, premises in self._static:
            own = counts[self._rows.first_instance[rule] :][: len(premises)]
            labels[rule.label] += own.sum()
            for column in premises.T:
                nodes += np.bincount(column, own, len(nodes))
        labels += np.bincount(grounding.fact_labels % len(labels), nodes, len(labels))
        seeds = {n: WIDE.divide(Decimal(nodes[n]), self.solver[n]) for n in self._derived if nodes[n]}
        if seeds:
            outside, by_label = self.solver.outside(seeds)
            nodes[list(seeds)] = 0.0
            for node, value in outside.items():
                nodes[node] += float(WIDE.multiply(value, self.solver[node]))
            for label, count in by_label.items():
                labels[label] += float(count)
        return nodes, labels[:-1]
