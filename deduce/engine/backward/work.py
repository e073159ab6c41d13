"""Counting a strategy's work, by one definition for all of them."""

from __future__ import annotations

import time
from dataclasses import dataclass
from functools import cached_property

from deduce.core.graphs import reachable
from deduce.core.limits import Budget
from deduce.core.productions import ProductionSet
from deduce.core.program import Program
from deduce.core.sentence import Sentence
from deduce.core.terms import signature
from deduce.engine.agenda import PythonEngine
from deduce.engine.backward.facts import GrammarFacts, conversion_rules
from deduce.engine.backward.magic import DEMAND
from deduce.engine.backward.search import Effort
from deduce.engine.backward.strategies import magic_weighted_program, search_engine
from deduce.engine.chart import Chart, Engine, ListChart
from deduce.engine.weighted_program import Item, WeightedProgram


@dataclass(frozen=True)
class Work:
    """All that the rules did for one sentence, with what they do once per grammar, but for converting it.

    `inferences` counts each time a rule's whole body held, and `items` the distinct conclusions. Of those,
    `useful_items` stand in a proof of the goal.
    `subgoals` counts each time the rules were tried on a goal, and `repeated_subgoals` the times that they
    had been tried on it before. Forward chaining has no goals, so there these two are None.
    """

    inferences: int
    items: int
    useful_items: int
    subgoals: int | None
    repeated_subgoals: int | None


class Meter(Engine):
    """An engine, in CPython, that can say how much work its last chart took.

    `seconds` leaves out compiling the rules, and all else that is done once for a grammar.
    """

    def __init__(self, chaining: str, program: Program, grammar: ProductionSet) -> None:
        self.chaining = chaining
        self.weighted_program = (
            magic_weighted_program(program, grammar)
            if chaining == "magic"
            else WeightedProgram(program, grammar)
        )
        forward = chaining in ("forward", "magic")
        self._engine = (
            PythonEngine(self.weighted_program) if forward else search_engine(chaining, self.weighted_program)
        )
        self._written = {signature(clause.head) for clause in (*program.clauses, *grammar.clauses)}

    def derive(self, sentence: Sentence, budget: Budget) -> ListChart:
        engine, self._effort = self._engine, Effort()
        once = engine.static_run(budget) if isinstance(engine, PythonEngine) else engine.facts(budget)
        began = time.perf_counter()
        if isinstance(engine, PythonEngine):
            self._chart, run = engine.run(sentence, budget)
            self._effort.inferences = run.inferences
        else:
            self._chart = engine.derive(sentence, budget, self._effort)
        self.seconds = time.perf_counter() - began
        self._effort.inferences += once.inferences
        self._limits = budget.limits
        return self._chart

    def work(self) -> Work:
        chart, effort = self._chart, self._effort
        derived = self._derived(chart.items)
        counts = effort.inferences - self._conversion, len(derived), len(derived & useful_items(chart))
        if self.chaining == "forward":
            return Work(*counts, None, None)
        if self.chaining != "magic":
            return Work(*counts, effort.subgoals, effort.repeated)
        added = self.weighted_program.lowered.numbers.items()
        demand = {
            n for relation, n in added if relation[0].startswith(DEMAND) and relation not in self._written
        }
        asked = [item for item in chart.items if item[0] in demand and item in derived]
        return Work(*counts, len(asked), len(asked) - len(set(asked)))

    def _derived(self, items: list[Item]) -> set[Item]:
        numbers = self.weighted_program.lowered.numbers
        converted = {numbers[rule.head.relation] for rule in conversion_rules(self.weighted_program)}
        stated = {axiom.item for axiom in self._chart.givens}
        return {item for item in items if item[0] not in converted} - self._stated - stated

    @cached_property
    def _stated(self) -> set[Item]:
        return {axiom.item for axiom in self.weighted_program.axioms}

    @cached_property
    def _conversion(self) -> int:
        rules = conversion_rules(self.weighted_program)
        return GrammarFacts(self.weighted_program, rules, Budget(self._limits)).inferences if rules else 0


def useful_items(chart: Chart) -> set[Item]:
    """The items in some proof of the goal. A side condition is no part of a proof."""
    roots = [] if chart.root is None else [chart.root]
    used = reachable(roots, lambda node: [premise for edge in chart.edges(node) for premise in edge[1:]])
    return set(map(chart.item, used))
