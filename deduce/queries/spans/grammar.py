"""A sentence's forest as a grammar, whose every nonterminal is a symbol over a span.

Some rule files have no item that says where a constituent lies: shift-reduce has only stacks. When they run
on this grammar instead, the productions that their proofs use say so:

    np --> det, n.    becomes    np[0,2] --> det[0,1], n[1,2].
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from decimal import Decimal
from typing import Any

import numpy as np

from deduce.core.printing import format_label
from deduce.core.productions import Production, ProductionSet, Symbol, Word
from deduce.core.program import PRODUCTION, WORD, Weight
from deduce.core.solving.solver import Hyperedge
from deduce.core.terms import Signature, Term, arguments
from deduce.core.tree import Tree
from deduce.core.tree_builder import Builder
from deduce.engine.chart import Chart, Values
from deduce.queries.spans.counts import Span, SpanCounts, production_counts
from deduce.queries.spans.symbols import Symbols

# What a production costs, as a Python object and in the engine that then runs it.
_PRODUCTION_BYTES = 1500

Placed = tuple[Term, int, int]


class SpanGrammar:
    """`forest` is a chart whose every inference, the goal's aside, is one production over its children.

    Its items are a symbol, a start and an end. `weight` may give a symbol over a span a further weight.
    """

    def __init__(self, forest: Chart, weight: Callable[[Placed], Weight | None] = lambda _: None) -> None:
        self._forest, self._weight = forest, weight
        self.written = forest.weighted_program.written
        self.is_hidden = forest.weighted_program.grammar.is_hidden
        # The symbol and span behind each nonterminal that has productions of the grammar.
        self.placed: dict[Term, Placed] = {}
        # For the two sides of each new production, the number of the production that it is a copy of.
        self.sources: dict[tuple[Term, tuple[Symbol, ...]], int] = {}
        self._productions: list[Production] = []
        self._names: dict[int, str] = {}
        self._nodes: list[int] = []
        arcs = forest.sentence.arcs
        # Words are renamed too, so that each matches its own arc of a lattice and no other.
        self._words = {id(arc): f"{arc.word} {n}" for n, arc in enumerate(arcs)}
        self.sentence = replace(
            forest.sentence, arcs=tuple(a._replace(word=self._words[id(a)]) for a in arcs)
        )
        assert forest.root is not None
        # The goal's premises are start/1, length/1, and the constituent that spans the sentence.
        start = self._name(next(n for n in forest.edges(forest.root)[0][1:] if forest.relation(n)[1] == 3))
        for node in self._nodes:  # grows as it goes
            self._expand(node)
            forest.budget.check(len(self._productions), len(self._productions) * _PRODUCTION_BYTES)
        self.grammar = ProductionSet(
            tuple(self._productions), start, clauses=self.written.clauses, source=self.written.source
        )

    def counts(self, values: Values[Decimal], symbols: Symbols) -> SpanCounts:
        """`values` are those of a chart made with this grammar, and `symbols` those of the written one."""
        chart = values.chart
        spans: dict[Term, Span] = {
            name: (symbols.label_numbers[label], start, end)
            for name, (symbol, start, end) in self.placed.items()
            if not self.is_hidden(symbol) and (label := symbols.label(symbol)) is not None
        }
        counts = production_counts(chart, values.expectations())
        used = [n for n, production in enumerate(self._productions) if production.lhs in spans and counts[n]]

        def span_of(node: int) -> Span | None:
            origin = chart.origin(chart.edges(node)[0][0])
            return spans.get(origin.lhs) if isinstance(origin, Production) else None

        labels, starts, ends = (
            np.array([spans[self._productions[n].lhs] for n in used], np.intp).reshape(-1, 3).T
        )
        return SpanCounts(
            symbols.labels, labels, labels, starts, ends, counts[used], values, span_of, symbols
        )

    def _premises(self, edge: Hyperedge, *relations: Signature) -> list[int]:
        return [node for node in edge[1:] if self._forest.relation(node) in relations]

    def _name(self, node: int) -> str:
        if node not in self._names:
            symbol, start, end = arguments(self._forest.term(node))
            self._names[node] = f"{format_label(symbol)}[{start},{end}]#{len(self._names)}"
            self._nodes.append(node)
        return self._names[node]

    def _expand(self, node: int) -> None:
        """Add a production for each inference that derives the node."""
        forest, name = self._forest, self._names[node]
        placed: Placed = arguments(forest.term(node))  # type: ignore[assignment]
        if (weight := self._weight(placed)) is not None:  # it goes on a new unary production above
            self._productions.append(Production(name, (name := name + "'",), (weight,)))
        self.placed[name] = placed
        for edge in sorted(forest.edges(node), key=forest.tie_breaker):
            given = [label for p in self._premises(edge, PRODUCTION, WORD) for label, *_ in forest.edges(p)]
            # A production's label is lower than any arc's.
            label, *arcs = sorted(given)
            model: Production = forest.origin(label)
            bodies: list[tuple[Symbol, ...]] = [(Word(self._words[id(forest.origin(arc))]),) for arc in arcs]
            bodies = bodies or [tuple(map(self._name, self._premises(edge, forest.relation(node))))]
            for rhs in bodies:
                self._productions.append(Production(name, rhs, model.weights, place=model.place))
                self.sources[name, rhs] = label - len(forest.weighted_program.lowered.rules)


class _Spliced(list[Any]):
    """Children that stand in for a node which the written grammar does not have."""


class SpanBuilder:
    """Builds a span grammar's trees with the builder of the grammar that it was made from."""

    def __init__(self, spans: SpanGrammar, builder: Builder) -> None:
        self._spans, self._builder = spans, builder

    def _source(self, production: Production) -> int | None:
        number = self._spans.sources.get((production.lhs, production.rhs))
        return number if number is not None and number < len(self._spans.written.productions) else None

    def sources(self, number: int) -> tuple[int, ...]:
        source = self._source(self._spans.grammar.productions[number])
        return () if source is None else written_sources(self._builder, source)

    def label(self, symbol: Term) -> str | None:
        placed = self._spans.placed.get(symbol)
        return None if placed is None or self._spans.is_hidden(placed[0]) else self._builder.label(placed[0])

    def node(self, production: Production, children: list[Any]) -> Any:
        flat = [part for child in children for part in (child if isinstance(child, _Spliced) else [child])]
        number = self._source(production)
        return (
            _Spliced(flat)
            if number is None
            else self._builder.node(self._spans.written.productions[number], flat)
        )

    def finish(self, top: Any) -> Tree:
        return self._builder.finish(top[0] if isinstance(top, _Spliced) else top)


def written_sources(builder: Builder, number: int) -> tuple[int, ...]:
    """The user's productions behind one of the grammar that was parsed with."""
    return builder.sources(number) if hasattr(builder, "sources") else (number,)
