"""The value that each item has after each step, while the chart is still filling."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from deduce.core.graphs import reachable
from deduce.core.semirings import Algebra
from deduce.core.solving.solver import Hyperedge, Solver
from deduce.display.item_values import value_text
from deduce.engine.chart import Chart

# After a cycle or a late derivation, values are summed again. Past this many sums, final values are shown.
_MOST_WORK = 100_000


class History(NamedTuple):
    """`values` has each item's texts, with the times from which they hold. `shares` has each inference's."""

    values: dict[int, list[tuple[int, str]]]
    shares: list[str | None]


def value_history(
    chart: Chart, algebra: Algebra[Any], inferences: Sequence[tuple[int, int, Hyperedge]]
) -> History | None:
    """`inferences` are (time, head, edge), in the order made. None means that it is too much work."""
    heads = dict.fromkeys(head for _, head, _ in inferences if chart.edges(head))
    running, history = _RunningValues(chart, algebra, heads), History({head: [] for head in heads}, [])
    # An item that a rule derives may also be stated as a fact.
    rule_count = len(chart.weighted_program.lowered.rules)
    facts = [(0, head, edge) for head in heads for edge in chart.edges(head) if edge[0] >= rule_count]
    for time, head, edge in [*facts, *inferences]:
        history.shares.append(value_text(algebra, running.of_edge(edge)) if head in heads else None)
        for node in running.add(head, edge) if head in heads else ():
            texts, text = history.values[node], value_text(algebra, running[node])
            if not texts or texts[-1][1] != text:
                texts.append((time, text))
        if running.work > _MOST_WORK:
            return None
    return History(history.values, history.shares[len(facts) :])


class _RunningValues:
    """An item's value at a step is the sum over those of its proofs that use only inferences made so far.

    `pending` are the nodes that the steps derive. Any other node has its final value from the start.
    """

    def __init__(self, chart: Chart, algebra: Algebra[Any], pending: Iterable[int]) -> None:
        self._algebra, self._final = algebra, chart.values(algebra)
        self._made: dict[int, list[Hyperedge]] = {node: [] for node in pending}
        self._users: dict[int, set[int]] = {}
        self._values: dict[int, Any] = {}
        # How many inferences have been summed, some of them many times.
        self.work = 0

    def __getitem__(self, node: int) -> Any:
        return self._values.get(node, self._algebra.zero) if node in self._made else self._final[node]

    def of_edge(self, edge: Hyperedge) -> Any:
        """What one inference adds to its head's value."""
        value = self._final.weights[edge[0]]
        for premise in edge[1:]:
            value = self._algebra.times(value, self[premise])
        return value

    def add(self, head: int, edge: Hyperedge) -> Iterator[int]:
        """Make an inference, and give the nodes whose values it may have changed."""
        self._made[head].append(edge)
        for premise in edge[1:]:
            self._users.setdefault(premise, set()).add(head)
        if not self._users.get(head):
            self._values[head] = self._algebra.plus(self[head], self.of_edge(edge))
            return iter([head])
        # The head has been a premise already, so all that was built on it is summed again.
        stale = reachable([head], lambda node: self._users.get(node, ()))
        solver = Solver(self._edges, self._final.weights, self._algebra)
        premises = {p for node in stale for made in self._made[node] for p in made[1:]}
        solver.inside.update((premise, self[premise]) for premise in premises - stale)
        self._values.update((node, solver[node]) for node in stale)
        return iter(stale)

    def _edges(self, node: int) -> Sequence[Hyperedge]:
        self.work += len(self._made[node])
        return self._made[node]
