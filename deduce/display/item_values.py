"""The values and posteriors of a chart's items, as short texts and numbers."""

from __future__ import annotations

import math
from decimal import Decimal
from fractions import Fraction
from functools import reduce
from itertools import islice
from typing import Any

from deduce.core.semirings import INF, Algebra
from deduce.core.solving.solver import Hyperedge
from deduce.display.text import shorten, visible
from deduce.engine.chart import Chart
from deduce.queries.trees.kbest import Proof, Ranking

_DIGITS = 4
_LONGEST = 24


def value_text(algebra: Algebra[Any], value: Any) -> str:
    return reported_text(algebra.report(value), algebra.log(value) if algebra.has_logs else None)


def reported_text(reported: Any, log: float | None) -> str:
    """Four digits of a value, also of one that no float holds. Counts and fractions are exact while short."""
    if isinstance(reported, bool):
        return str(reported).lower()
    if isinstance(reported, int | Fraction):
        exact = Decimal(reported.numerator), Decimal(reported.denominator)
        text = f"{exact[0]}" if exact[1] == 1 else f"{exact[0]}/{exact[1]}"
        return text if len(text) <= _LONGEST else f"≈{exact[0] / exact[1]:.{_DIGITS}g}"
    if not isinstance(reported, float):
        return shorten(visible(str(reported)), 2 * _LONGEST)
    if log is not None and math.isfinite(log) and not 1e-300 < reported < 1e300:
        exponent, rest = divmod(log / math.log(10), 1)
        return f"{10**rest:.{_DIGITS}g}e{int(exponent):+}"
    return f"{reported:.{_DIGITS}g}"


class ItemValues:
    """An item that only side conditions use has no value, and its text is None."""

    def __init__(self, chart: Chart, algebra: Algebra[Any]) -> None:
        self._chart, self._algebra, self._values = chart, algebra, chart.values(algebra)

    def of(self, node: int) -> str | None:
        return value_text(self._algebra, self._values[node]) if self._chart.edges(node) else None

    def of_edge(self, head: int, edge: Hyperedge) -> str | None:
        """What one inference adds to its head's value."""
        if not self._chart.edges(head):
            return None
        factors = [self._values[node] for node in edge[1:]]
        return value_text(self._algebra, reduce(self._algebra.times, factors, self._values.weights[edge[0]]))


def posteriors(chart: Chart, algebra: Algebra[Any], nodes: list[int]) -> dict[int, float]:
    """How often a parse uses each item that has a value. Empty where the parses have no finite weight."""
    values = chart.values(algebra)
    if not values.total or values.total.is_infinite():
        return {}
    expectations = values.expectations()
    counts = {
        (relation, *map(int, args)): float(count)
        for relation in {chart.relation(node) for node in nodes}
        for args, count in zip(*expectations.items(relation))
    }
    found = {n: counts.get((chart.relation(n), *chart.item(n)[1:]), 0.0) for n in nodes if chart.edges(n)}
    return {node: count for node, count in found.items() if math.isfinite(count)}


def best_proofs(chart: Chart, ranking: Algebra[Any], node: int | None, count: int) -> list[Proof]:
    """The node's best proofs. There are none if it has no value, or if a cycle always gives a better one."""
    scores = chart.values(ranking)
    if node is None or not chart.edges(node) or not -INF < scores[node] < INF:
        return []
    return list(islice(Ranking(scores).proofs(node), count))
