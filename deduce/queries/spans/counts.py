"""The expected count of each symbol over each span. Every marginal is computed from such a table."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from decimal import Decimal
from typing import TypeAlias

import numpy as np

from deduce.engine.chart import Chart, Expectations, Values
from deduce.queries.spans.symbols import Floats, Integers, Symbols

# A label's number, its start and its end.
Span: TypeAlias = tuple[int, int, int]


@dataclass(frozen=True)
class SpanCounts:
    """A row for each item that stands for a span. `labels` index `names`, and a hidden symbol has `NONE`."""

    names: list[str]
    symbols: Integers
    labels: Integers
    starts: Integers
    ends: Integers
    counts: Floats
    # The values that the counts come from, and the span that each node of their chart stands for, if any.
    values: Values[Decimal]
    span_of: Callable[[int], Span | None]
    # Given if the rows are exactly the nodes of this grammar's trees.
    grammar: Symbols | None = None
    # Given if, besides, each symbol and span has just one row: the log of each row's inside value.
    log_inside: Callable[[], Floats] | None = None


def production_counts(chart: Chart, expected: Expectations) -> Floats:
    """How often a proof uses each production of the chart's grammar, on average."""
    first = len(chart.weighted_program.lowered.rules)
    return np.asarray(expected.labels[first : first + len(chart.weighted_program.grammar.productions)], float)
