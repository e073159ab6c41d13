"""All that is done once for a grammar and a rule file, and the way from there to a sentence's chart."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple, cast

from deduce.compiler.lowering.check import check_goal, declared_relations, is_goal_directed
from deduce.compiler.lowering.declarations import declarations
from deduce.core.errors import InputError, check_choice
from deduce.core.limits import Budget, Limits
from deduce.core.preparation import preparing
from deduce.core.productions import ProductionSet
from deduce.core.program import PRODUCTION, START, Program
from deduce.core.sentence import Sentence
from deduce.core.terms import Signature, signature
from deduce.core.tree_builder import Builder, TreeBuilder
from deduce.engine.chart import Chart, Engine
from deduce.engine.forward import ForwardEngine
from deduce.engine.route import BACKENDS, Router, chaining_for
from deduce.engine.weighted_program import WeightedProgram
from deduce.grammar.conventions import Conventions
from deduce.grammar.requirements import check_requirements

if TYPE_CHECKING:
    from deduce.core.array_facts import Arrays

CHAININGS = ("forward", "backward", "depth-first", "magic")


class Derived(NamedTuple):
    """A sentence's chart, and the builder of its trees."""

    chart: Chart
    builder: Builder


class CompiledParser:
    def __init__(
        self, grammar: ProductionSet, program: Program, chaining: str, backend: str, limits: Limits
    ) -> None:
        check_choice("chaining", chaining, CHAININGS)
        check_choice("backend", backend, BACKENDS)
        check_goal(program)
        # Facts may yet come as arrays, with each sentence.
        self._lacking = _lacking_facts(program, grammar)
        self._indexed: dict[frozenset[Signature], CompiledParser] = {}
        _check_fit(program, grammar)
        declarations(program)  # finds faulty directives before any parse
        check_requirements(program, grammar)
        self.grammar, self.program = grammar, program
        self.chaining = chaining_for(chaining, is_goal_directed(program))
        self.backend, self.limits = backend, limits
        self.conventions = Conventions(grammar)
        with preparing(limits):
            if grammar.context_free:
                self._instances = None
                self.engine, self.weighted_program = self.engine_for(grammar)
                self.builder = TreeBuilder(self.weighted_program.grammar, self.conventions.label)
            else:
                from deduce.features.instances import Instantiator

                self._instances = Instantiator(grammar)
                self.engine_for(
                    replace(grammar, productions=(), start=None)
                )  # finds the rule file's faults now

    @property
    def router(self) -> Router:
        """Only for forward chaining on a grammar with no arguments."""
        return cast(ForwardEngine, self.engine).router

    def engine_for(self, grammar: ProductionSet) -> tuple[Engine, WeightedProgram]:
        """An engine with this rule file and strategy, for a grammar whose symbols hold no variables."""
        if self.chaining == "forward":
            weighted_program = WeightedProgram(self.program, grammar)
            return ForwardEngine(weighted_program, self.backend), weighted_program
        from deduce.engine.backward.strategies import backward_engine

        return backward_engine(self.chaining, self.program, grammar, self.backend)

    def tools_for(self, sentence: Sentence, budget: Budget) -> tuple[Engine, WeightedProgram, Builder]:
        """A grammar with arguments gets an engine for each sentence, on the instances that it can use."""
        if self._lacking:
            raise self._lacking
        if self._instances is None:
            return self.engine, self.weighted_program, self.builder
        instance = self._instances.instantiate(sentence, budget)
        engine, weighted_program = self.engine_for(instance.grammar)
        return engine, weighted_program, instance.builder(weighted_program.grammar)

    def derive(self, sentence: Sentence, arrays: Arrays | None = None) -> Derived:
        """`arrays` gives facts of relations that the rule file declares."""
        budget = Budget(self.limits)
        if arrays:
            derived = self._indexed_by(frozenset(arrays))._derive_with(sentence, arrays, budget)
            derived.chart.arrays = arrays
        else:
            derived = self._derive_plainly(sentence, budget)
        if error := derived.chart.undefined_entry():
            raise error
        return derived

    def with_program(self, program: Program) -> CompiledParser:
        return CompiledParser(self.grammar, program, self.chaining, self.backend, self.limits)

    def _indexed_by(self, relations: frozenset[Signature]) -> CompiledParser:
        """The same parser, where these relations' arguments are the indexes of arrays."""
        if relations not in self._indexed:
            program = replace(self.program, indexed=self.program.indexed | relations)
            self._indexed[relations] = self if program == self.program else self.with_program(program)
        return self._indexed[relations]

    def _derive_with(self, sentence: Sentence, arrays: Arrays, budget: Budget) -> Derived:
        """Generated loops read arrays where they lie.

        For any other way of chaining, each entry becomes a fact.
        """
        why = "the arrays' entries became facts"
        are_dense = all(array.indexes is None for array in arrays.values())
        if self.chaining == "forward" and self._instances is None and are_dense:
            outcome = cast(ForwardEngine, self.engine).derive_with(sentence, arrays, budget)
            if isinstance(outcome, Chart):
                return Derived(outcome, self.builder)
            why = outcome.reason
        tables = [table for array in arrays.values() for table in array.tables()]
        parser = self.with_program(replace(self.program, tables=(*self.program.tables, *tables)))
        derived = parser._derive_plainly(sentence, budget)
        derived.chart.route = derived.chart.route.after(why)
        return derived

    def _derive_plainly(self, sentence: Sentence, budget: Budget) -> Derived:
        engine, _, builder = self.tools_for(sentence, budget)
        chart = engine.derive(sentence, budget)
        if self._instances is not None:
            chart.route = chart.route.after("an internal pass first found the grammar's instances")
        return Derived(chart, builder)


def _defined(program: Program, grammar: ProductionSet) -> set[Signature]:
    heads = {signature(clause.head) for clause in (*program.clauses, *grammar.clauses)}
    return heads | {table.relation for table in program.tables}


def _lacking_facts(program: Program, grammar: ProductionSet) -> InputError | None:
    """The error for a rule file that declares facts, and is given none."""
    declared = declared_relations(program)
    premises = [p for clause in program.clauses for p in clause.premises if signature(p.term) in declared]
    if not premises or declared & _defined(program, grammar):
        return None
    message = "this premise needs facts of {}/{}, and {} has none".format(
        *signature(premises[0].term), grammar.source.name
    )
    return InputError(
        message, premises[0].place, "this rule file reads facts, from a file of facts or from arrays"
    )


def _check_fit(program: Program, grammar: ProductionSet) -> None:
    """A rule file must not ask for productions or a start symbol that the grammar cannot give."""
    defined = _defined(program, grammar)
    for premise in (premise for clause in program.clauses for premise in clause.premises):
        relation = signature(premise.term)
        if relation == PRODUCTION and not grammar.productions and relation not in defined:
            message = f"this premise needs productions, and {grammar.source.name} has only facts"
            raise InputError(message, premise.place, "name the rule file for these facts with --rules")
        if relation == START and grammar.start is None and relation not in defined:
            message = f"this premise needs a start symbol, and {grammar.source.name} names none"
            raise InputError(message, premise.place, "add `:- start(s).` to the grammar, or give --start")
