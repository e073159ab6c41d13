"""From a program and a query to the chart that holds the answers."""

from __future__ import annotations

import warnings
from collections.abc import Iterable
from dataclasses import dataclass, replace

from deduce.compiler.lowering.check import check_premises, declared_relations
from deduce.core.errors import DeduceWarning, InputError, check_choice
from deduce.core.limits import Limits
from deduce.core.preparation import preparing
from deduce.core.productions import ProductionSet
from deduce.core.program import GRAMMAR_GIVENS, SENTENCE_GIVENS, Clause, Program, relations_under
from deduce.core.sentence import Sentence
from deduce.core.terms import Signature, signature
from deduce.engine.backward.query import Query, answer_relation, with_query
from deduce.engine.backward.strategies import magic_can_stand_in
from deduce.engine.backward.work import Work
from deduce.engine.chart import Chart
from deduce.engine.route import BACKENDS, chaining_for_query
from deduce.parsing.compiled_parser import CHAININGS, CompiledParser
from deduce.parsing.metering import MeteredParser

_QUERY = "$query"


@dataclass(frozen=True)
class QueryJob:
    """All that a query's answers depend on. `program` has passed `runnable`."""

    query: Query
    program: Program
    grammar: ProductionSet
    sentence: Sentence | None
    chaining: str
    limits: Limits

    def chart(self, backend: str) -> tuple[Chart, Signature]:
        """The chart, and the relation whose items are the answers."""
        check_choice("chaining", self.chaining, CHAININGS)
        check_choice("backend", backend, BACKENDS)
        with preparing(self.limits):
            parser = self._parser(backend)
        return parser.derive(self.sentence or Sentence.of([])).chart, answer_relation(parser.program)

    def _parser(self, backend: str) -> CompiledParser:
        chaining = chaining_for_query(
            self.chaining, backend, lambda: magic_can_stand_in(self._asking(True), self.grammar)
        )
        # Going forward, each item is there once. A search may have it once for each goal that it answers.
        program = self._asking(directly=chaining in ("forward", "magic"))
        return CompiledParser(self.grammar, program, chaining, backend, self.limits)

    def work(self) -> Work:
        """Answer the query again, in CPython, and count what the strategy does."""
        program = self._asking(directly=False)
        with warnings.catch_warnings(action="ignore", category=DeduceWarning):  # they have been given once
            parser = MeteredParser(self.grammar, program, self.chaining, "python", self.limits)
            chart = parser.derive(self.sentence or Sentence.of([])).chart
        whole, answers = parser.meter.work(), chart.nodes(answer_relation(program))
        # The two rules that ask the query are not the program's.
        items = len(answers) + bool(answers)
        return replace(
            whole,
            inferences=whole.inferences - sum(1 + len(chart.edges(node)) for node in answers),
            items=whole.items - items,
            useful_items=whole.useful_items - items,
            subgoals=whole.subgoals and whole.subgoals - 2 * (parser.chaining != "magic"),
        )

    def _asking(self, directly: bool) -> Program:
        # With no sentence, `length/1` and its kin are names like any other.
        own = SENTENCE_GIVENS - _defined(self.grammar.clauses) if self.sentence is None else set()
        return with_query(self.program, self.query, own, directly)


def _defined(clauses: Iterable[Clause]) -> set[Signature]:
    return {signature(clause.head) for clause in clauses}


def runnable(program: Program, query: Query, grammar: ProductionSet, absent: set[Signature]) -> Program:
    """The program; or, if it reads givens that are `absent`, just the clauses that the query can use."""
    clauses = [*program.clauses, Clause(_QUERY, query.premises)]
    offered = _defined(grammar.clauses) | {table.relation for table in program.tables}
    declared, defined = declared_relations(program), offered | _defined(clauses)
    check_premises(clauses, offered | declared)
    absent = (absent if declared & defined else absent | declared) - defined
    every = [*clauses, *grammar.clauses]
    needed = relations_under([(_QUERY, 0)], every)
    used = (clause for clause in every if signature(clause.head) in needed)
    for premise in (premise for clause in used for premise in clause.goals):
        name, arity = relation = signature(premise.term)
        if relation in absent and relation in declared:
            hint = f"give --facts {name}=FILE for a table, or --grammar for a file of facts"
            raise InputError(f"this premise needs facts of {name}/{arity}", premise.place, hint)
        if relation in absent:
            what = "grammar" if relation in GRAMMAR_GIVENS else "sentence"
            raise InputError(f"this premise needs a {what}", premise.place, f"give --{what}")
    if absent.isdisjoint(signature(p.term) for clause in program.clauses for p in clause.goals):
        return program
    return replace(program, clauses=tuple(c for c in program.clauses if signature(c.head) in needed))
