"""Counting a label once where unary productions put it above itself, as in `np --> np`.

A tree with such a chain still has exactly one *lowest* node of that label over the span, so the expected
count of lowest nodes is the marginal. The weight of the chains that lead back to a label is the same over
every span, so it is found once for the grammar.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from deduce.compiler.lowering.lower import LoweredProgram
from deduce.core.graphs import needed_by
from deduce.core.program import GOAL, GRAMMAR_GIVENS, NOT, SENTENCE_GIVENS
from deduce.core.terms import signature
from deduce.engine.weighted_program import WeightedProgram
from deduce.queries.spans.counts import SpanCounts
from deduce.queries.spans.symbols import Floats, Integers, Symbols
from deduce.queries.spans.weights import SPAN_WEIGHT, span_scales

# Beyond this log, a double has lost digits or its range.
_LOG_RANGE = 700


def lowest_counts(spans: SpanCounts, productions: Floats) -> Floats | None:
    """Each row's expected count of lowest nodes; over an empty span, its plain count.

    It is None where no label nests, and where the rules weigh or limit unary chains in a way of their own.
    """
    symbols, log_inside, values = spans.grammar, spans.log_inside, spans.values
    if symbols is None or log_inside is None or not symbols.nesting:
        return None
    program = values.chart.weighted_program
    key = (_Returns, values.semiring, symbols)
    if key not in program.weighed:
        labels = (len(program.lowered.rules) + symbols.units.production).tolist()
        weights = np.array([float(values.weights[label]) for label in labels])
        program.weighed[key] = (
            (weights, _Returns.of(symbols, weights)) if _weighs_as_written(program) else None
        )
    if program.weighed[key] is None:
        return None
    weights, returns = program.weighed[key]
    scales = span_scales(values)
    if (
        not scales
        and _has_conditions(program.lowered)
        and _forbids_chains(spans, symbols, weights, productions)
    ):
        return None
    if symbols.nullable:
        # A production whose other children are all empty acts as a unary one.
        if (empty_weights := _empty_weights(spans, log_inside(), len(symbols.numbers))) is None:
            return None
        weights = weights * symbols.weights_beside(empty_weights)
        returns = _Returns.of(symbols, weights)
    if returns is None or (not scales and _never_used(spans, symbols, weights, productions)):
        return None
    lowest: Floats = returns.lowest(spans, log_inside)
    for (start, end), scale in scales.items():  # the user's weights make these spans' chains differ
        values.chart.budget.check_time()
        by_label = np.array([*(scale.get(name, 1.0) for name in symbols.labels), 1.0])
        here = _Returns.of(symbols, weights * by_label[symbols.label_of[symbols.units.parent]])
        if here is None:
            return None
        rows = np.flatnonzero((spans.starts == start) & (spans.ends == end))
        lowest[rows] = here.lowest(spans, log_inside, rows)
    return np.where(spans.starts == spans.ends, spans.counts, lowest) if symbols.nullable else lowest


def _weighs_as_written(program: WeightedProgram) -> bool:
    """Whether a proof weighs just the product of its productions, its words and the user's span weights."""
    rules = program.lowered.live_rules
    own = [clause for clause in program.program.clauses if signature(clause.head) != SPAN_WEIGHT]
    if any(c.weight is not None or c.computed_weight is not None for c in (*own, *program.grammar.clauses)):
        return False
    if any(goal.name != "is" for rule in rules for goal in rule.built_ins):
        return False
    # Any other premise is read from an array, whose weights may differ from span to span.
    known = {rule.head.relation for rule in rules} | {
        signature(c.head) for c in (*own, *program.grammar.clauses)
    }
    used = needed_by([(GOAL, 0)], ((r.head.relation, [f.relation for f in r.factors]) for r in rules))
    return used <= known | GRAMMAR_GIVENS | SENTENCE_GIVENS | {SPAN_WEIGHT}


@lru_cache(maxsize=64)
def _has_conditions(lowered: LoweredProgram) -> bool:
    """Whether a side condition, a negation or a plain fact could rule out a unary production somewhere."""
    stated, rules = lowered.with_facts - GRAMMAR_GIVENS, lowered.live_rules
    return any(not p.weighted or p.relation in stated for rule in rules for p in rule.premises) or any(
        signature(premise.term) == NOT for rule in rules for premise in rule.clause.premises
    )


def _forbids_chains(spans: SpanCounts, symbols: Symbols, weights: Floats, productions: Floats) -> bool:
    """Whether some unary production between nesting labels is used less often than its weight implies.

    Over one span, `A --> B` should be used count(A) · weight · inside(B) / inside(A) times.
    """
    assert spans.log_inside is not None
    units = symbols.units
    nesting = [
        symbol for label, between in symbols.nesting.items() for symbol in symbols.members[label] + between
    ]
    region = np.unique(nesting)
    checked = np.flatnonzero(symbols.unary & np.isin(units.parent, region) & np.isin(units.child, region))
    region = np.union1d(units.parent[checked], units.child[checked])
    rows = np.flatnonzero(np.isin(spans.symbols, region))
    if not len(rows):
        return False
    _, span = np.unique(spans.starts[rows] * (spans.ends.max() + 1) + spans.ends[rows], return_inverse=True)
    cells, shape = (np.searchsorted(region, spans.symbols[rows]), span), (len(region), span.max() + 1)
    counts, logs = np.zeros(shape), np.full(shape, -np.inf)
    counts[cells], logs[cells] = spans.counts[rows], spans.log_inside()[rows]
    parents, children = (np.searchsorted(region, side[checked]) for side in (units.parent, units.child))
    with np.errstate(all="ignore"):
        uses = counts[parents] * np.exp(np.log(weights[checked, None]) + logs[children] - logs[parents])
    implied = np.where(counts[parents] > 0, uses, 0).sum(axis=1)
    # On a cycle, the child can cover whatever its parent does. If no tree uses it there, it was ruled out.
    missing = (counts[parents] * np.isinf(logs[children])).sum(axis=1) > 1e-12
    if (missing & symbols.looping[checked] & (weights[checked] > 1e-100)).any():
        return True
    return not np.allclose(implied, productions[units.production[checked]], rtol=1e-7, atol=1e-12)


def _never_used(spans: SpanCounts, symbols: Symbols, weights: Floats, productions: Floats) -> bool:
    """Whether a production on a cycle is never used, though its left side covers some words."""
    counts = np.bincount(spans.symbols, spans.counts * (spans.starts < spans.ends), len(symbols.numbers))
    usable = symbols.looping & (weights > 1e-100) & (counts[symbols.units.parent] > 1e-12)
    return bool((usable & (productions[symbols.units.production] == 0)).any())


def _empty_weights(spans: SpanCounts, log_inside: Floats, size: int) -> Floats | None:
    """The weight with which each symbol is empty, if that is the same wherever it is."""
    rows, found = np.flatnonzero(spans.starts == spans.ends), np.zeros(size)
    if (abs(log_inside[rows]) > _LOG_RANGE).any():
        return None
    found[spans.symbols[rows]] = weights = np.exp(log_inside[rows])
    return found if np.allclose(found[spans.symbols[rows]], weights, rtol=1e-12, atol=0) else None


class _Returns:
    """returns[A, B] is the weight of the unary chains from A down to B, the next symbol with A's label.

    Of the nodes of A over a span, the share returns[A, B] · inside(B) / inside(A) have such a B below them.
    """

    def __init__(self, symbols: Symbols, returns: dict[int, Floats]) -> None:
        self._members = symbols.members
        # Where B is A the inside values cancel. Few labels need more than that.
        self._keep = np.ones(len(symbols.numbers))
        self._across = {}
        for label, matrix in returns.items():
            self._keep[symbols.members[label]] -= matrix.diagonal()
            if (others := matrix - np.diag(matrix.diagonal())).any():
                self._across[label] = others

    @classmethod
    def of(cls, symbols: Symbols, unit_weights: Floats) -> _Returns | None:
        """None if the weight of some chains is infinite."""
        returns = {label: symbols.first_returns(label, unit_weights) for label in symbols.nesting}
        finite = {label: matrix for label, matrix in returns.items() if matrix is not None}
        return cls(symbols, finite) if len(finite) == len(returns) else None

    def lowest(
        self, spans: SpanCounts, log_inside: Callable[[], Floats], within: Integers | slice = slice(None)
    ) -> Floats:
        """The counts of the rows `within`, less those of the nodes that have their own label below them."""
        symbols, labels, counts = spans.symbols[within], spans.labels[within], spans.counts[within]
        lowest: Floats = counts * self._keep[symbols]
        for label, returns in self._across.items():
            rows = np.flatnonzero(labels == label)
            if not len(rows):
                continue
            starts, ends = spans.starts[within][rows], spans.ends[within][rows]
            _, span = np.unique(starts * (ends.max() + 1) + ends, return_inverse=True)
            member = np.searchsorted(self._members[label], symbols[rows])
            logs = np.full((span.max() + 1, len(returns)), -np.inf)
            logs[span, member] = log_inside()[within][rows]
            inside = np.exp(logs - logs.max(axis=1, keepdims=True))
            own, nested = inside[span, member], (inside @ returns.T)[span, member]
            lowest[rows] -= counts[rows] * np.divide(nested, own, out=np.zeros_like(own), where=own > 0)
        return lowest
