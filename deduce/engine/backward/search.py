"""What every search from the goal shares: its engine's shape, its counts and its trace."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

from deduce.compiler.interning import TermTable
from deduce.compiler.lowering.lower import Rule
from deduce.core.limits import Budget, collector_paused
from deduce.core.program import SENTENCE_GIVENS, Clause
from deduce.core.sentence import Sentence
from deduce.core.terms import Term
from deduce.engine.backward.facts import GrammarFacts
from deduce.engine.chart import Engine, ListChart
from deduce.engine.chart_filling import ChartFiller
from deduce.engine.weighted_program import WeightedProgram

Port = Literal["call", "exit", "redo", "fail"]
# For a relation and some of its arguments: the nodes of its facts, by their values there.
_FactIndexes = dict[tuple[int, ...], dict[tuple[int, ...], list[int]]]


class Event(NamedTuple):
    """A goal is called, gives an answer, is asked for another, or has no more. `goal` itself has depth 0."""

    port: Port
    depth: int
    goal: Term
    # The rule that gave an answer. A fact has none.
    clause: Clause | None = None


@dataclass
class Effort:
    """What a search did, filled in as it goes, so that it is there even if the search is stopped.

    Give `events` a list to have the search traced, up to `max_events`.
    """

    inferences: int = 0
    # How often the rules were tried on a goal, and how often that goal had been tried before.
    subgoals: int = 0
    repeated: int = 0
    events: list[Event] | None = None
    max_events: int = 10_000

    @property
    def tracing(self) -> bool:
        return self.events is not None and len(self.events) < self.max_events

    def note(self, port: Port, depth: int, goal: Term, clause: Clause | None = None) -> None:
        if self.events is not None and self.tracing:
            self.events.append(Event(port, depth, goal, clause))

    def note_failures(self, unanswered: set[int]) -> None:
        """A table fails only when the whole search ends. Show it where the work under its call ends."""
        if not self.events:
            return
        events, pending = self.events.copy(), list[Event]()
        self.events.clear()
        for number, event in enumerate(events):
            while pending and pending[-1].depth >= event.depth:
                self.note("fail", *pending.pop()[1:])
            self.note(*event)
            if number in unanswered:
                pending.append(event)
        while pending:
            self.note("fail", *pending.pop()[1:])


class SearchEngine(Engine, ABC):
    """An engine that starts from the goal. The items of the `given` rules are derived once, as facts."""

    def __init__(self, weighted_program: WeightedProgram, given: Sequence[Rule]) -> None:
        self.weighted_program, self._given = weighted_program, given
        self._facts: GrammarFacts | None = None
        self.warned: set[object] = set()
        self.fact_indexes: _FactIndexes = {}

    def facts(self, budget: Budget) -> GrammarFacts:
        if self._facts is None:
            self._facts = GrammarFacts(self.weighted_program, self._given, budget)
        return self._facts

    def derive(self, sentence: Sentence, budget: Budget, effort: Effort | None = None) -> ListChart:
        with collector_paused():
            return self._search(sentence, budget, effort or Effort())

    @abstractmethod
    def _search(self, sentence: Sentence, budget: Budget, effort: Effort) -> ListChart: ...


class Search(ChartFiller):
    """One search, for one sentence. Its chart begins with the facts."""

    def __init__(
        self, engine: SearchEngine, terms: TermTable, sentence: Sentence, budget: Budget, effort: Effort
    ) -> None:
        weighted_program = engine.weighted_program
        super().__init__(weighted_program, weighted_program.lowered, terms, budget, engine.warned)
        self.sentence, self.effort = sentence, effort
        self.givens = weighted_program.sentence_axioms(sentence, terms.encode)
        self._shared = engine.facts(budget)
        self.facts = self._shared.extended(enumerate(self.givens, weighted_program.label_count))
        self.items, self.edges = self.facts.items, self.facts.edges
        self._shared_indexes = engine.fact_indexes
        self._own_indexes: _FactIndexes = {}

    def is_shared(self, relation: int) -> bool:
        """Whether the relation's facts are the same for every sentence."""
        is_given = self.lowered.relations[relation] in SENTENCE_GIVENS
        return not is_given and self.facts.nodes.get(relation) is self._shared.nodes.get(relation)

    def facts_with(self, relation: int, indexes: Sequence[int], values: tuple[int, ...]) -> Sequence[int]:
        """The nodes of the facts whose arguments at these indexes have these values."""
        made = self._shared_indexes if self.is_shared(relation) else self._own_indexes
        shape = (relation, *indexes)
        if shape not in made:
            index: dict[tuple[int, ...], list[int]] = {}
            for node in self.facts.nodes.get(relation, ()):
                index.setdefault(tuple(self.items[node][n + 1] for n in indexes), []).append(node)
            made[shape] = index
        return made[shape].get(values, ())

    def chart(self, kind: type[ListChart], root: int | None) -> ListChart:
        parts = self.terms, self.items, self.edges, root
        return kind(self.weighted_program, self.sentence, self.givens, self.budget, *parts)
