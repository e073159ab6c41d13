"""From expected counts of spans to their probabilities.

A marginal is the expected count of a label over a span, unless one tree can hold that label twice over the
same words: down a chain of unary productions, or side by side where the span is empty. The counts of such
spans are corrected, all at once where the grammar's weights say how (`unary_chains.py`), and otherwise by
summing the trees that lack the span.
"""

from __future__ import annotations

import warnings
from collections.abc import Callable, Collection, Sequence
from decimal import Decimal
from functools import cache

import numpy as np
from numpy.typing import NDArray

from deduce.core.errors import DeduceWarning
from deduce.core.limits import Budget
from deduce.core.semirings import COUNTING, INF, WIDE
from deduce.core.solving.solver import Hyperedge, Solver
from deduce.queries.spans.counts import Span, SpanCounts
from deduce.queries.spans.marginals import Marginals
from deduce.queries.spans.symbols import NONE, Floats, Integers
from deduce.queries.spans.unary_chains import lowest_counts

# The most inferences, over all passes, that are spent on summing the trees that lack a span.
MAX_SOLVED_AGAIN = 10_000_000


def span_marginals(spans: SpanCounts, productions: Floats, empty_spans: bool = True) -> Marginals:
    """`productions` are the productions' expected counts. Empty spans can cost more than all the others."""
    spans.values.chart.budget.check_time()
    lowest = lowest_counts(spans, productions)
    marginals, sizes = _summed(spans, spans.counts if lowest is None else lowest)
    empty = marginals._starts == marginals._ends
    if (grammar := spans.grammar) is None:
        repeated = empty | (sizes > 1) | (spans.values.chart.values(COUNTING).total == INF)
    else:
        repeated = _among(marginals._labels, grammar.nesting if lowest is None else ())
        if grammar.nullable and empty_spans:
            repeated |= empty & _among(marginals._labels, grammar.adjacent | grammar.nesting.keys())
    if not empty_spans and empty.any():
        marginals, repeated = marginals._part(~empty), repeated[~empty]
    if repeated.any():
        _solve_again(spans, marginals, np.flatnonzero(repeated).tolist())
    return marginals


def _summed(spans: SpanCounts, counts: Floats) -> tuple[Marginals, Integers | int]:
    """The counts added up by label and span, and how many rows went into each sum."""
    labels, starts, ends = spans.labels, spans.starts, spans.ends
    if not (shown := labels != NONE).all():
        labels, starts, ends, counts = labels[shown], starts[shown], ends[shown], counts[shown]
    if not len(labels) or (spans.grammar and spans.log_inside and not spans.grammar.labels_are_shared):
        return Marginals(spans.names, labels, starts, ends, counts.clip(0, 1)), 1
    width = int(ends.max()) + 1
    keys = (labels * width + starts) * width + ends
    if len(spans.names) * width * width < 8 * len(keys):  # a table of all spans is quicker than a sort
        sizes = np.bincount(keys)
        distinct = np.flatnonzero(sizes)
        sums, sizes = np.bincount(keys, counts)[distinct], sizes[distinct]
    else:
        distinct, group, sizes = np.unique(keys, return_inverse=True, return_counts=True)
        sums = np.bincount(group, counts)
    labels, span = np.divmod(distinct, width * width)
    return Marginals(spans.names, labels, span // width, span % width, sums.astype(float).clip(0, 1)), sizes


def _among(numbers: Integers, wanted: Collection[int]) -> NDArray[np.bool_]:
    return np.isin(numbers, list(wanted)) if wanted else np.zeros(len(numbers), bool)


def _solve_again(spans: SpanCounts, marginals: Marginals, rows: list[int]) -> None:
    """Set each of these marginals to one minus the share of the trees that lack its span.

    That is exact for any rule file, but each costs a pass over the forest.
    """
    values = spans.values
    chart, root = values.chart, values.chart.root
    assert root is not None
    edges, span_of = cache(chart.edges), cache(spans.span_of)
    if _has_more_edges(root, edges, MAX_SOLVED_AGAIN // len(rows), chart.budget):
        which = "empty spans" if (marginals._starts[rows] == marginals._ends[rows]).all() else "spans"
        message = (
            f"the forest is too large to be exact for {which} that one tree can hold twice, "
            "so their marginals are upper bounds: expected counts, cut off at 1"
        )
        warnings.warn(DeduceWarning(message), stacklevel=1)
        return

    def total(without: Span | None) -> Decimal:
        def kept(node: int) -> list[Hyperedge]:
            return [] if without and span_of(node) == without else list(edges(node))

        return Solver(kept, values.weights, values.semiring, lambda _: chart.budget.check_time())[root]

    whole = total(None)
    for row in rows:
        span = int(marginals._labels[row]), int(marginals._starts[row]), int(marginals._ends[row])
        marginals._values[row] = max(float(WIDE.subtract(1, WIDE.divide(total(span), whole))), 0.0)


def _has_more_edges(
    root: int, edges: Callable[[int], Sequence[Hyperedge]], most: int, budget: Budget
) -> bool:
    waiting, seen = [root], {root}
    while waiting and most >= 0:
        budget.check_time()
        found = edges(waiting.pop())
        most -= len(found)
        fresh = {premise for edge in found for premise in edge[1:]} - seen
        seen |= fresh
        waiting += fresh
    return most < 0
