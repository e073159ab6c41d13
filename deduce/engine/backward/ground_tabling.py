"""Tabled backward chaining where no answer holds a variable, so that the rules can be compiled."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any

from deduce.compiler.joins.matching import StepTables
from deduce.compiler.lowering.lower import LoweredProgram, Rule
from deduce.core.limits import Budget
from deduce.core.sentence import Sentence
from deduce.core.tabling import Tabler
from deduce.core.terms import Struct, Term, Var
from deduce.engine.backward.emit import TablingEmitter
from deduce.engine.backward.modes import ENTRY, Modes
from deduce.engine.backward.search import Effort, Search, SearchEngine
from deduce.engine.chart import ListChart
from deduce.engine.weighted_program import Item, WeightedProgram

_ITEM_BYTES, _CALL_BYTES, _WAIT_BYTES, _INFERENCE_BYTES = 560, 460, 190, 90


@lru_cache(maxsize=64)
def _compiled(lowered: LoweredProgram, modes: Modes, traced: bool) -> tuple[StepTables, Callable[..., int]]:
    emitter = TablingEmitter(lowered, modes, traced)
    namespace: dict[str, Any] = {}
    exec(compile(emitter.source(), "<compiled rules>", "exec"), namespace)
    return emitter.tables, namespace["search"]


class TabledEngine(SearchEngine):
    def __init__(self, weighted_program: WeightedProgram, given: Sequence[Rule], modes: Modes) -> None:
        super().__init__(weighted_program, given)
        self.modes = modes
        _compiled(weighted_program.lowered, modes, False)
        # The indexes of the facts that hold for every sentence, by their numbers, once they are filled.
        self.filled: dict[int, defaultdict[Any, list[Any]]] = {}

    def _search(self, sentence: Sentence, budget: Budget, effort: Effort) -> ListChart:
        tables, search = _compiled(self.weighted_program.lowered, self.modes, effort.tracing)
        return TabledRun(self, tables, sentence, budget, effort).chart_of(search)


class TabledRun(Search):
    """The state that the generated code works on. A call is its relation's number and bound arguments."""

    def __init__(
        self, engine: TabledEngine, tables: StepTables, sentence: Sentence, budget: Budget, effort: Effort
    ) -> None:
        shared_terms = engine.facts(budget).terms
        self.constants = tables.interned_constants(shared_terms)
        super().__init__(engine, shared_terms.fork(), sentence, budget, effort)
        self._modes, self._tables, self._filled = engine.modes, tables, engine.filled
        self.goals_grow = bool(engine.modes.growing)
        self.tabler = Tabler()
        self.numbers: dict[Item, int] = {}
        self.indexes = [self._filled.get(index.number) or defaultdict(list) for index in tables.indexes]
        self._results: dict[tuple[int, tuple[int, ...]], int | None] = {}
        # For a trace, the calls that have no answer yet, and where it shows each.
        self._unanswered: dict[Item, int] = {}

    def chart_of(self, search: Callable[[TabledRun], int]) -> ListChart:
        try:
            self.count_last(search(self))
        finally:
            self.effort.inferences, self.effort.subgoals = self.inferences, len(self.tabler.goals)
        self.check_absent(self.numbers.__contains__)
        for index in self._tables.indexes:
            if self.is_shared(self.lowered.numbers[index.premise.relation]):
                self._filled[index.number] = self.indexes[index.number]
        self.effort.note_failures(set(self._unanswered.values()))
        return self.chart(ListChart, self.numbers.get((self.lowered.numbers[ENTRY],)))

    def unindexed_facts(self, relation: int) -> Sequence[int]:
        """The nodes of a relation's facts, unless an earlier sentence has put them into their indexes."""
        indexes = (i for i in self._tables.indexes if self.lowered.numbers[i.premise.relation] == relation)
        return () if any(self.indexes[i.number] for i in indexes) else self.facts.nodes.get(relation, ())

    def facts_that_answer(self, call: Item) -> Sequence[int]:
        """The facts of a relation that has rules too, which now become answers."""
        bound = self._modes.bound[self.lowered.relations[call[0]]]
        nodes = self.facts_with(call[0], bound, call[1:])
        for node in nodes:
            self.numbers[self.items[node]] = node
            self.edges[node] = self.edges[node].copy()  # rules may add to it, for this sentence alone
            if self.effort.events is not None:
                self.note_answer(self.items[node])
        return nodes

    def unless(self, item: Item, resume: Callable[[Any], object], kept: Any) -> None:
        """Call `resume(kept)` once it is certain that the item has no proof."""
        relation = self.lowered.relations[item[0]]
        if relation in self._modes.bound:
            self.tabler.negations.add(self.level(item), (self._settle, (item, resume, kept)))
        elif not self.facts_with(item[0], range(relation[1]), item[1:]):
            resume(kept)

    def _settle(self, waiting: tuple[Item, Callable[[Any], object], Any]) -> None:
        item, resume, kept = waiting
        if item not in self.numbers:
            self.absent.append(item)
            resume(kept)

    def usage(self) -> tuple[int, int]:
        self._results.clear()
        goals, waits = len(self.tabler.goals), self.tabler.waits + 2 * self.tabler.negations.count
        size = len(self.numbers) * _ITEM_BYTES + goals * _CALL_BYTES + waits * _WAIT_BYTES
        return max(len(self.numbers), goals), size + self.inferences * _INFERENCE_BYTES

    def calculate(self, number: int, values: tuple[int, ...]) -> int | None:
        if (number, values) not in self._results:
            step = self._tables.calculations[number]
            result = self.calculator.calculate(step.rule, step.expression, step.inputs, values)
            self._results[number, values] = result
        return self._results[number, values]

    def note_call(self, call: Item) -> int:
        """Trace a call, and return its depth."""
        depth: int = self.tabler.goals[call]
        if self.effort.tracing:
            self._unanswered[call] = len(self.effort.events or ())
            bound = self._modes.bound[self.lowered.relations[call[0]]]
            self.effort.note("call", depth, self._term(call[0], dict(zip(bound, call[1:]))))
        return depth

    def note_answer(self, item: Item, label: int | None = None) -> None:
        call = (item[0], *(item[i + 1] for i in self._modes.bound[self.lowered.relations[item[0]]]))
        self._unanswered.pop(call, None)
        if self.effort.tracing:
            clause = None if label is None else self.lowered.rules[label].clause
            answer = self._term(item[0], dict(enumerate(item[1:])))
            self.effort.note("exit", self.tabler.goals[call], answer, clause)

    def _term(self, relation: int, known: dict[int, int]) -> Term:
        name, arity = self.lowered.relations[relation]
        args = tuple(self.terms.decode(known[i]) if i in known else Var(f"_#{i}") for i in range(arity))
        return Struct(name, args) if args else name
