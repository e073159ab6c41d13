"""Which labelled spans a chart's items stand for, and how often a tree uses each on average."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from decimal import Decimal
from functools import cache, lru_cache, partial

import numpy as np

from deduce.compiler.analysis.constituents import Pattern
from deduce.compiler.interning import BASE
from deduce.core.arithmetic import evaluate
from deduce.core.errors import InputError
from deduce.core.printing import format_term
from deduce.core.terms import (
    Struct,
    Term,
    Var,
    arguments,
    signature,
    substitute,
    subterms,
    unifier,
    variables,
)
from deduce.engine.chart import Chart, Expectations, Values
from deduce.queries.spans.counts import Span, SpanCounts, production_counts
from deduce.queries.spans.symbols import NONE, Floats, Integers, Symbols, integers


def item_spans(
    values: Values[Decimal], expected: Expectations, patterns: Sequence[Pattern], symbols: Symbols
) -> SpanCounts:
    """A row for each used item that matches a pattern. The first pattern that matches an item counts."""
    chart = values.chart
    # Symbols that the grammar's productions do not have, such as words, are numbered after those that it has.
    others: dict[Term, int] = {}
    found: list[tuple[Integers, Integers, Integers, Floats]] = []
    for relation in dict.fromkeys(signature(pattern.item) for pattern in patterns):
        items, item_counts = expected.items(relation)
        table = np.asarray(items, np.intp).reshape(len(item_counts), relation[1])
        free = np.ones(len(table), bool)  # the items that no pattern has matched yet
        for pattern in (pattern for pattern in patterns if signature(pattern.item) == relation):
            matches, *columns = _match(pattern, table, chart, symbols, others)
            matches &= free
            free &= ~matches
            rows = slice(None) if matches.all() else np.flatnonzero(matches)
            numbers, starts, ends = (column[rows] for column in columns)
            if (wrong := (starts < 0) | (starts > ends)).any():
                item = Struct(relation[0], tuple(map(chart.decode, table[rows][wrong.argmax()].tolist())))
                raise InputError(f"{format_term(item)} is declared a constituent, but has no start and end")
            found.append((numbers, starts, ends, np.asarray(item_counts, float)[rows]))
    numbers, starts, ends, counts = found[0] if len(found) == 1 else map(np.concatenate, zip(*found))

    size = len(symbols.numbers)
    if len(patterns) == 1 and patterns[0].flat and _are_nodes(numbers, counts, chart, expected, symbols):
        if others:
            own = numbers < size
            numbers, starts, ends, counts = numbers[own], starts[own], ends[own], counts[own]
            rows = np.arange(len(table))[rows][own]
        names, label_of, grammar = symbols.labels, symbols.label_of, symbols
        number_of = symbols.numbers
    else:
        number_of, grammar = symbols.numbers | others, None
        names, label_of = _used_labels(list(number_of), numbers, symbols)
    # Not a closure over the result: a cycle of references would keep the chart's arrays alive.
    span_of = partial(_span_of, chart, patterns, number_of, label_of)
    spans = SpanCounts(names, numbers, label_of[numbers], starts, ends, counts, values, span_of, grammar)
    if grammar is None or len(variables(patterns[0].item)) > 3:
        return spans
    return replace(spans, log_inside=cache(lambda: np.asarray(expected.log_inside(relation), float)[rows]))


def _are_nodes(
    numbers: Integers, counts: Floats, chart: Chart, expected: Expectations, symbols: Symbols
) -> bool:
    """Whether the items are the nodes of the trees: each symbol is used as often as its productions.

    A rule file that skips some constituents, as Leo's does, fails this.
    """
    size = len(symbols.numbers)
    productions = np.bincount(symbols.lhs, production_counts(chart, expected), size)
    items = np.bincount(numbers, counts, size)[:size]
    return bool(productions.any()) and bool((abs(items - productions) <= 1e-12 + 1e-9 * productions).all())


def _used_labels(terms: list[Term], numbers: Integers, symbols: Symbols) -> tuple[list[str], Integers]:
    """The labels of the symbols that are used, in order, and each symbol's number among them."""
    shown = {n: name for n in np.unique(numbers).tolist() if (name := symbols.label(terms[n]))}
    names = sorted(set(shown.values()))
    place = {name: n for n, name in enumerate(names)}
    return names, integers(place[shown[n]] if n in shown else NONE for n in range(len(terms)))


def _match(
    pattern: Pattern, table: Integers, chart: Chart, symbols: Symbols, others: dict[Term, int]
) -> tuple[np.typing.NDArray[np.bool_], Integers, Integers, Integers]:
    """For each row of interned arguments: whether it matches, and if so its symbol's number, start and end.

    An argument that is a plain variable is read as a whole column. The others are unified, once for each
    different combination of their values.
    """

    def number(symbol: Term) -> int:
        known = symbols.numbers.get(symbol)
        return others.setdefault(symbol, len(symbols.numbers) + len(others)) if known is None else known

    args = arguments(pattern.item)
    plain: dict[Term, Integers] = {
        args[n]: np.ascontiguousarray(table[:, n]) for n in _plain_arguments(pattern)
    }
    for end in {pattern.start, pattern.end} & plain.keys():
        if plain[end].max(initial=0) >= BASE:  # some item holds a term there, which must be evaluated
            del plain[end]
    rest = [n for n, arg in enumerate(args) if arg not in plain]
    firsts, group = _groups(table, rest)
    wanted = Struct("", tuple(args[n] for n in rest))
    solved = [unifier(wanted, Struct("", tuple(map(chart.decode, row)))) for row in firsts]

    def by_group(part: Term, convert: Callable[[Term], int]) -> Integers:
        return integers(0 if s is None else convert(substitute(part, s)) for s in solved)[group]

    if pattern.symbol in plain:
        codes = plain[pattern.symbol]
        numbers = symbols.of_codes(codes)
        if (unknown := numbers == NONE).any():
            distinct, which = np.unique(codes[unknown], return_inverse=True)
            numbers[unknown] = integers(number(chart.decode(code)) for code in distinct.tolist())[which]
    else:
        numbers = by_group(pattern.symbol, number)
    starts, ends = (plain[end] if end in plain else by_group(end, _position) for end in pattern[2:])
    matches = np.array([s is not None for s in solved], bool)[group] if rest else np.ones(len(table), bool)
    return matches, numbers, starts, ends


@lru_cache(maxsize=64)
def _plain_arguments(pattern: Pattern) -> list[int]:
    """The arguments that are variables, and occur nowhere else but as the whole symbol, start or end."""
    compound = [part for part in pattern[1:] if not isinstance(part, Var)]
    uses = Counter(part for term in (pattern.item, *compound) for part in subterms(term))
    return [n for n, arg in enumerate(arguments(pattern.item)) if isinstance(arg, Var) and uses[arg] == 1]


def _groups(table: Integers, columns: list[int]) -> tuple[list[list[int]], Integers]:
    """The different rows of these columns, and for each row of the table which of them it has."""
    firsts, group = np.zeros(min(len(table), 1), np.intp), np.zeros(len(table), np.intp)
    for column in columns:
        # Interned terms fit in 32 bits, so one sort of integers tells the pairs apart.
        _, firsts, group = np.unique((group << 32) + table[:, column], return_index=True, return_inverse=True)
    return table[firsts][:, columns].tolist(), group


def _position(term: Term) -> int:
    """The value of a position such as `3 - 1`, or -1 if the term is none."""
    with suppress(ArithmeticError):
        if isinstance(value := evaluate(term), int) and 0 <= value < BASE:
            return value
    return -1


def _span_of(
    chart: Chart, patterns: Sequence[Pattern], number_of: dict[Term, int], label_of: Integers, node: int
) -> Span | None:
    relation = chart.relation(node)
    for pattern in patterns:
        if signature(pattern.item) == relation and (
            (bindings := unifier(pattern.item, chart.term(node))) is not None
        ):
            symbol, start, end = (substitute(part, bindings) for part in pattern[1:])
            if symbol not in number_of:
                return None
            return int(label_of[number_of[symbol]]), _position(start), _position(end)
    return None
