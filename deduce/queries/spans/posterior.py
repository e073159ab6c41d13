"""Questions about the distribution over a sentence's trees: marginals, expected counts and the MBR tree.

Marginals take one route. The outside pass gives expected counts; those of labelled spans are gathered into a
`SpanCounts`; and `span_marginals` turns that into probabilities. Most rule files have items that stand for
spans. One that has none, such as shift-reduce, first runs on a grammar whose productions do.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from decimal import Decimal
from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np

from deduce.compiler.analysis.constituents import Pattern, declared_patterns, likely_patterns
from deduce.compiler.lowering.declarations import declarations
from deduce.core.arguments import check_number
from deduce.core.errors import InputError, LimitError
from deduce.core.files import shipped
from deduce.core.printing import format_label, format_term
from deduce.core.program import PRODUCTION, Clause, FactTable, Weight
from deduce.core.semirings import Algebra, log_of, tidy
from deduce.core.terms import Signature, Struct, Term
from deduce.core.tree import Tree
from deduce.engine.agenda import PythonEngine
from deduce.engine.chart import Chart, Expectations, Values
from deduce.engine.weighted_program import WeightedProgram
from deduce.grammar.findings import production_text
from deduce.notation.decoding import read_source
from deduce.notation.prolog.rule_files import read_program
from deduce.parsing.compiled_parser import CompiledParser, Derived
from deduce.queries.spans import mbr
from deduce.queries.spans.counts import SpanCounts, production_counts
from deduce.queries.spans.grammar import Placed, SpanGrammar, written_sources
from deduce.queries.spans.items import item_spans
from deduce.queries.spans.marginals import Marginals
from deduce.queries.spans.probabilities import span_marginals
from deduce.queries.spans.symbols import Floats, Labelling, Symbols, integers
from deduce.queries.spans.weights import SPAN_WEIGHT

_DECLARE = "say which items are constituents, as in `:- constituent(phrase(A, I, K), A, I, K).`"

# What is worked out once for a grammar, and kept for as long as its parser lives.
_symbols: WeakKeyDictionary[WeightedProgram, dict[Labelling | None, Symbols]] = WeakKeyDictionary()
_forest_engines: WeakKeyDictionary[CompiledParser, PythonEngine] = WeakKeyDictionary()


class Posterior:
    """`algebra` sums as inside does. It says how weights are read: as they are, as logs or as costs."""

    def __init__(self, prepared: CompiledParser, derived: Derived, algebra: Algebra[Decimal]) -> None:
        self._prepared, (self._chart, self._builder) = prepared, derived
        self._program, self._algebra = self._chart.weighted_program, algebra

    @cached_property
    def _values(self) -> Values[Decimal]:
        return self._chart.values(self._algebra)

    @cached_property
    def _expected(self) -> Expectations:
        return self._values.expectations()

    @cached_property
    def _production_counts(self) -> Floats:
        return production_counts(self._chart, self._expected)

    @property
    def _uses_productions(self) -> bool:
        premises = (premise for rule in self._program.lowered.live_rules for premise in rule.factors)
        return bool(self._program.grammar.productions) and any(p.relation == PRODUCTION for p in premises)

    def symbols(self, label: Labelling | None = None) -> Symbols:
        """The grammar's symbols, by default with the labels that trees show."""
        known = _symbols.setdefault(self._program, {})
        if label not in known:
            known[label] = Symbols(self._program, label or self._builder.label)
        return known[label]

    @cached_property
    def marginals(self) -> Marginals:
        if not self._values.total:
            return Marginals([], integers(()), integers(()), integers(()), np.zeros(0))
        return span_marginals(self._span_counts(self.symbols()), self._production_counts)

    def labelled_spans(self, label: Labelling | None = None) -> tuple[Marginals, Symbols | None, Floats]:
        """What a decoder needs: marginals with no empty spans, the symbols, and the productions' counts.

        There are no symbols if the labels do not come from the grammar's productions.
        """
        symbols, counts = self.symbols(label), self._production_counts
        marginals = span_marginals(self._span_counts(symbols), counts, empty_spans=False)
        from_grammar = self._uses_productions and symbols.label_numbers.keys() >= set(marginals._names)
        return marginals, symbols if from_grammar else None, counts

    def _span_counts(self, symbols: Symbols) -> SpanCounts:
        if declared := declared_patterns(self._program.program):
            return item_spans(self._values, self._expected, declared, symbols)
        for pattern in likely_patterns(self._program.lowered):
            if nodes := self._nodes(pattern, symbols):
                return nodes
        spans, chart = self.span_grammar()
        return spans.counts(chart.values(self._values.semiring), symbols)

    def _nodes(self, pattern: Pattern, symbols: Symbols) -> SpanCounts | None:
        """The items that match a pattern, if they are exactly the nodes of the grammar's trees."""
        if not (pattern.flat and self._uses_productions):
            return None
        spans = item_spans(self._values, self._expected, [pattern], symbols)
        return spans if spans.grammar else None

    def constituent_pattern(self) -> Pattern | None:
        """The items that are the nodes of the grammar's trees and can take a further premise, if any."""
        patterns = (*declared_patterns(self._program.program), *likely_patterns(self._program.lowered))
        return next((pattern for pattern in patterns if self._nodes(pattern, self.symbols())), None)

    def span_grammar(
        self, weight: Callable[[Placed], Weight | None] | None = None
    ) -> tuple[SpanGrammar, Chart]:
        """The sentence's forest as a grammar, and the chart that the rule file makes with it.

        Without `weight`, this checks that the rule file treats that grammar as it treats the written one.
        """
        if not self._uses_productions:
            raise InputError("this rule file's items do not say what a labelled span is", hint=_DECLARE)
        try:
            forest = self._forest_engine().derive(self._chart.sentence, self._chart.budget)
            if forest.root is None:
                raise InputError("this rule file's proofs are not trees of the grammar", hint=_DECLARE)
            spans = SpanGrammar(forest, weight or (lambda _: None))
        except LimitError as error:
            hint = "rule files whose items are the constituents, such as cky and earley, need far less"
            message = f"finding the spans {error.message.removesuffix(', in this rule')}"
            raise LimitError(message, hint=hint) from None
        chart = self._prepared.engine_for(spans.grammar)[0].derive(spans.sentence, self._chart.budget)
        if weight is None:
            totals = self._values.total, chart.values(self._values.semiring).total
            if not math.isclose(*map(log_of, totals), abs_tol=1e-9):
                reason = "this rule file depends on the names or lengths of productions"
                raise InputError(f"{reason}, so its spans are not known", hint=_DECLARE)
        return spans, chart

    def _forest_engine(self) -> PythonEngine:
        engine = _forest_engines.get(self._prepared)
        # A grammar with arguments has other productions for each sentence.
        if engine is None or engine.weighted_program.written is not self._program.written:
            cky = read_program(read_source(shipped("rules")["cky"]))
            engine = _forest_engines[self._prepared] = PythonEngine(
                WeightedProgram(cky, self._program.written)
            )
        return engine

    def expected_counts(self) -> dict[str, float]:
        """For each production and each fact that some proof uses."""
        return self._counts_of_productions() | self._counts_of_facts() if self._values.total else {}

    def _counts_of_productions(self) -> dict[str, float]:
        written = self._prepared.grammar.productions
        counts = self._production_counts[: len(self._program.written.productions)]
        totals: dict[int, float] = {}
        for number in np.flatnonzero(counts).tolist():
            for source, share in self._shares(number):
                totals[source] = totals.get(source, 0.0) + float(counts[number]) * share
        return {production_text(written[number]): tidy(totals[number]) for number in sorted(totals)}

    def _shares(self, number: int) -> list[tuple[int, float]]:
        """Written productions that became one when unified share its count, by their weights."""
        sources = written_sources(self._builder, number)
        if len(sources) < 2:
            return [(source, 1.0) for source in sources]
        written = self._prepared.grammar.productions
        weights = [self._values.semiring.weigh(written[source].weights) for source in sources]
        return [(source, float(weight / sum(weights))) for source, weight in zip(sources, weights) if weight]

    def _counts_of_facts(self) -> dict[str, float]:
        """The facts of the grammar and of arrays, and those of the rule file that have weights."""
        weighted = [clause for clause in self._prepared.program.clauses if clause.weight is not None]
        heads = {clause.head for clause in (*self._prepared.grammar.clauses, *weighted) if not clause.body}
        productions = len(self._program.grammar.productions)
        first = len(self._program.lowered.rules) + productions
        counts = np.asarray(self._expected.labels[first : self._program.label_count], float)
        used: list[tuple[Term, float]] = []
        for number in np.flatnonzero(counts).tolist():
            item, _, origin = self._program.axioms[productions + number]
            if isinstance(origin, Clause) and origin.head in heads:
                used.append((origin.head, counts[number]))
            elif isinstance(origin, FactTable) and origin.relation != SPAN_WEIGHT:
                used.append((self._fact(origin.relation, item[1:]), counts[number]))
        # Native code reads an array where it lies, and makes no table of it.
        as_tables = {table.relation for table in self._program.program.tables}
        for relation in (r for r in self._chart.arrays if r not in as_tables and r != SPAN_WEIGHT):
            used += [(self._fact(relation, args), n) for args, n in zip(*self._expected.items(relation))]
        totals: dict[str, float] = {}
        for fact, count in used:
            text = format_term(fact)
            totals[text] = totals.get(text, 0.0) + float(count)
        return {text: tidy(total) for text, total in totals.items()}

    def _fact(self, relation: Signature, args: Iterable[int]) -> Term:
        terms = tuple(self._chart.decode(int(arg)) for arg in args)
        return Struct(relation[0], terms) if terms else relation[0]

    def mbr_tree(self, words: list[str], penalty: float) -> Tree | None:
        if not 0 <= (penalty := check_number("penalty", penalty)) <= 1:
            raise InputError(f"a bracket's penalty must be from 0 to 1, not {penalty:g}")
        hint = "decode the best tree"
        if not self._chart.sentence.is_string:
            what = "a lattice, or a sentence that spells a terminal with spaces,"
            raise InputError(f"{what} has no one string of words to put brackets on", hint=hint)
        if any(declared.kind == "dependency" for declared in declarations(self._program.program)):
            raise InputError("this rule file's trees are of dependencies, not brackets", hint=hint)
        if not self._values.total:
            return None
        conventions, start = self._prepared.conventions, format_label(self._prepared.grammar.start or "ROOT")
        root = conventions.label(start) or start
        return mbr.decode(self.labelled_spans, conventions.ensemble, words, root, penalty, self._chart.budget)
