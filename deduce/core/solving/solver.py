"""Inside and outside values over any graph of inferences, in any semiring."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Generic

from deduce.core.graphs import components
from deduce.core.limits import collector_paused
from deduce.core.semirings import Algebra, Value
from deduce.core.solving.cycles import Matrix, System, jacobian, solve_linear, solve_system

# An inference: its label, then the nodes of its weighted premises.
Hyperedge = tuple[int, ...]


class Solver(Generic[Value]):
    """Values are found when asked for, from the proofs of that node alone. Every node must have a proof.

    `tick` is told how many inferences were just read, and may raise to stop the work.
    """

    def __init__(
        self,
        edges: Callable[[int], Sequence[Hyperedge]],
        weights: Sequence[Value],
        semiring: Algebra[Value],
        tick: Callable[[int], None] = lambda _: None,
    ) -> None:
        self._edges, self._weights, self._semiring, self._tick = edges, weights, semiring, tick
        self.inside: dict[int, Value] = {}
        # The components solved so far, each after those that it depends on.
        self._order: list[list[int]] = []

    def __getitem__(self, node: int) -> Value:
        if node not in self.inside:
            self.solve([node])
        return self.inside[node]

    def solve(self, nodes: Iterable[int]) -> None:
        inside, weights = self.inside, self._weights
        plus, times, zero = self._semiring.plus, self._semiring.times, self._semiring.zero
        open_edges: dict[int, Sequence[Hyperedge]] = {}
        own_premises: set[int] = set()

        def unsolved_premises(node: int) -> list[int]:
            edges = open_edges[node] = self._edges(node)
            self._tick(len(edges))
            premises = [premise for edge in edges for premise in edge[1:] if premise not in inside]
            if node in premises:
                own_premises.add(node)
            return premises

        with collector_paused():
            for component in components([node for node in nodes if node not in inside], unsolved_premises):
                node = component[0]
                if len(component) > 1 or node in own_premises:
                    system = self._system(component, open_edges.pop)
                    inside.update(zip(component, solve_system(system, self._semiring, lambda: self._tick(0))))
                else:
                    total = zero
                    for edge in open_edges.pop(node):
                        value = weights[edge[0]]
                        for premise in edge[1:]:
                            value = times(value, inside[premise])
                        total = plus(total, value)
                    inside[node] = total
                self._order.append(component)

    def _system(self, component: list[int], edges: Callable[[int], Sequence[Hyperedge]]) -> System[Value]:
        unknowns = {node: n for n, node in enumerate(component)}
        system: System[Value] = [[] for _ in component]
        for terms, node in zip(system, component):
            for label, *premises in edges(node):
                factor = self._weights[label]
                for premise in premises:
                    if premise not in unknowns:
                        factor = self._semiring.times(factor, self.inside[premise])
                terms.append((factor, tuple(unknowns[p] for p in premises if p in unknowns)))
        return system

    def outside(self, seeds: Mapping[int, Value]) -> tuple[dict[int, Value], dict[int, Value]]:
        """Each node's outside value, given that of the seeds, and each label's share of the seeds' proofs.

        A label's share sums, over its inferences, the head's outside value times the inference's own.
        """
        plus, times, zero = self._semiring.plus, self._semiring.times, self._semiring.zero
        self.solve(seeds)
        inside, outside = self.inside, dict(seeds)
        expected_counts: dict[int, Value] = {}
        for component in reversed(self._order):
            if not any(node in outside for node in component):
                continue
            edges = {node: self._edges(node) for node in component}
            if len(component) > 1 or any(component[0] in edge[1:] for edge in edges[component[0]]):
                self._close_outside(component, edges.__getitem__, outside)
            for node in component:
                self._tick(len(edges[node]))
                for label, *premises in edges[node]:
                    flow = times(outside[node], self._weights[label])
                    for n, premise in enumerate(premises):
                        if premise not in edges:
                            rest = flow
                            for sibling in premises[n + 1 :]:
                                rest = times(rest, inside[sibling])
                            outside[premise] = plus(outside.get(premise, zero), rest)
                        flow = times(flow, inside[premise])
                    expected_counts[label] = plus(expected_counts.get(label, zero), flow)
        return outside, expected_counts

    def _close_outside(
        self, component: list[int], edges: Callable[[int], Sequence[Hyperedge]], outside: dict[int, Value]
    ) -> None:
        """Outside values around a cycle solve the transpose of the inside system's derivative."""
        gradients = jacobian(
            self._system(component, edges), [self.inside[n] for n in component], self._semiring
        )
        transposed: Matrix[Value] = [{} for _ in component]
        for user, row in enumerate(gradients):
            for unknown, gradient in row.items():
                transposed[unknown][user] = gradient
        arriving = [outside.get(node, self._semiring.zero) for node in component]
        outside.update(
            zip(component, solve_linear(transposed, arriving, self._semiring, lambda: self._tick(0)))
        )
