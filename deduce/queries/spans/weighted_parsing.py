"""Parsing a sentence with the user's weights on its labelled spans."""

from __future__ import annotations

import math
from decimal import Decimal
from typing import NamedTuple
from weakref import WeakKeyDictionary

from deduce.compiler.analysis.constituents import Pattern, declared_patterns, likely_patterns
from deduce.compiler.analysis.node_items import are_tree_nodes
from deduce.core.array_facts import Arrays
from deduce.core.errors import InputError, did_you_mean
from deduce.core.program import Weight
from deduce.core.semirings import Algebra
from deduce.core.terms import arguments
from deduce.parsing.compiled_parser import CompiledParser, Derived
from deduce.queries.spans.grammar import Placed, SpanBuilder
from deduce.queries.spans.posterior import Posterior
from deduce.queries.spans.weights import SPAN_WEIGHT, SpanWeights, checked, span_array, with_span_premises

# After so many new sets of labels, every label gets a place in the array, so that the parser is made no more.
_MOST_REMAKES = 6


class _Weighing(NamedTuple):
    """A parser whose rules read weights for these labels from an array."""

    pattern: Pattern
    names: tuple[str, ...]
    parser: CompiledParser
    remakes: int


_weighings: WeakKeyDictionary[CompiledParser, _Weighing] = WeakKeyDictionary()


def with_span_weights(
    prepared: CompiledParser, derived: Derived, algebra: Algebra[Decimal], given: SpanWeights
) -> Derived:
    """The sentence derived again, with each labelled span's weight as a further factor.

    A chart in arrays is filled only when it is asked for a value, so `derived` has usually cost nothing.
    """
    (chart, builder), posterior = derived, Posterior(prepared, derived, algebra)
    weights = checked(given, chart.sentence.length)
    if not prepared.grammar.productions:
        raise InputError("weights on spans need a grammar of productions, and this one has only facts")
    symbols, names = posterior.symbols(), {name for name, _, _ in weights}
    for name in names - symbols.label_numbers.keys() if prepared.grammar.context_free else ():
        hint = did_you_mean(name, symbols.labels)
        raise InputError(f"a span's weight is for {name!r}, which no tree has as a label", hint=hint)

    program = chart.weighted_program
    patterns = (*declared_patterns(program.program), *likely_patterns(program.lowered))
    pattern = next((pattern for pattern in patterns if are_tree_nodes(program.lowered, pattern)), None)
    if pattern is None:
        if chart.root is None:
            return derived
        pattern = posterior.constituent_pattern() if 0 < chart.values(algebra).total < math.inf else None
    if pattern and len(arguments(pattern.item)) == 3:
        weighing = _weighing(prepared, derived, pattern, names, symbols.labels)
        arrays: Arrays = {
            **chart.arrays,
            SPAN_WEIGHT: span_array(weights, weighing.names, chart.sentence.length),
        }
        return Derived(weighing.parser.derive(chart.sentence, arrays).chart, builder)

    # No item is a constituent, so the weights go into a grammar whose symbols know their spans.
    plain, _ = posterior.span_grammar()

    def weight(placed: Placed) -> Weight | None:
        name = None if plain.is_hidden(placed[0]) else builder.label(placed[0])
        return weights.get((name or "", *placed[1:]))

    spans, weighted_chart = posterior.span_grammar(weight)
    return Derived(weighted_chart, SpanBuilder(spans, builder))


def _weighing(
    prepared: CompiledParser, derived: Derived, pattern: Pattern, names: set[str], labels: list[str]
) -> _Weighing:
    """The parser of earlier sentences, if it has a place for these labels."""
    known = _weighings.get(prepared)
    if known and known.pattern == pattern and names <= set(known.names):
        return known
    remakes = known.remakes + 1 if known else 0
    order = tuple(sorted(labels if remakes > _MOST_REMAKES else names.union(known.names if known else ())))
    places, program = {name: n for n, name in enumerate(order)}, derived.chart.weighted_program
    shown = {
        lhs: derived.builder.label(lhs) for lhs in dict.fromkeys(p.lhs for p in program.grammar.productions)
    }
    indexes = {symbol: places[name] for symbol, name in shown.items() if name is not None and name in places}
    rules = with_span_premises(prepared.program, pattern, indexes)
    parser = CompiledParser(program.written, rules, prepared.chaining, prepared.backend, prepared.limits)
    weighing = _Weighing(pattern, order, parser, remakes)
    if prepared.grammar.context_free:  # any other has new symbols for each sentence
        _weighings[prepared] = weighing
    return weighing
