"""Running the internal rule files, with unification as their computed relations."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Container, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

from deduce.core.errors import LimitError
from deduce.core.graphs import reachable
from deduce.core.limits import MAX_ITEMS, Budget
from deduce.core.productions import ProductionSet
from deduce.core.program import Clause, Program
from deduce.core.sentence import Sentence
from deduce.core.term_store import STEPS_AN_ITEM, Row
from deduce.core.terms import Signature
from deduce.engine.agenda import Computed, PythonEngine
from deduce.engine.chart import ListChart
from deduce.engine.weighted_program import WeightedProgram
from deduce.features.matching import ProductionMatcher
from deduce.notation.decoding import read_source
from deduce.notation.prolog.rule_files import read_program

if TYPE_CHECKING:
    from deduce.features.ordered_matching import OrderedMatcher

AnyMatcher: TypeAlias = "ProductionMatcher | OrderedMatcher"

FOUND: Signature = ("found", 4)
EDGE: Signature = ("edge", 4)

_ROW_BYTES = 200
_RECENT_STATES, _TRIES_A_CHECK = 1000, 4096
# A chain is a row of categories, each built from the last without reading a word. Its length is limited to
# one link for every so many items that are allowed, and some more for each word.
_ITEMS_A_LINK, _LINKS_A_WORD = 200_000, 10
# More than so many chains for each word that are not short suggest categories that branch without end.
_SHORT_CHAIN, _CHAINS_A_WORD = 8, 200
_BOUND_IT = "if it builds new categories over the same words without end, bound it"


@cache
def _weighted_program(names: tuple[str, ...]) -> WeightedProgram:
    programs = [read_program(read_source(Path(__file__).with_name(f"{name}.rules"))) for name in names]
    clauses = tuple(clause for program in programs for clause in program.clauses)
    directives = tuple(directive for program in programs for directive in program.directives)
    return WeightedProgram(Program(clauses, directives), ProductionSet((), None))


def derive(
    rule_files: tuple[str, ...], relations: dict[Signature, Computed], sentence: Sentence, budget: Budget
) -> ListChart:
    return PythonEngine(_weighted_program(rule_files), computed=relations).derive(sentence, budget)


def completed(matcher: AnyMatcher, chart: ListChart, roots: list[int]) -> Iterator[tuple[int, Iterable[Row]]]:
    """Each complete edge under the roots, with the rows of children that its proofs give it."""

    def parts(node: int) -> Iterator[int]:
        return (n for edge in chart.edges(node) for n in edge[1:] if chart.relation(n) in (EDGE, FOUND))

    def dot(node: int) -> int:
        return matcher.states[chart.item(node)[1]].dot

    rows: dict[int, dict[Row, None]] = {}
    count = 0
    for node in sorted((n for n in sorted(reachable(roots, parts)) if chart.relation(n) == EDGE), key=dot):
        matched = dot(node)
        rows[node] = {} if matched else {(): None}
        for _, *premises in chart.edges(node) if matched else ():
            child = chart.item(premises[-1])[1]
            rows[node].update({(*row, child): None for row in (rows[premises[0]] if matched > 1 else [()])})
            matcher.budget.check(count + len(rows[node]), (count + len(rows[node])) * _ROW_BYTES)
        count += len(rows[node])
        if chart.item(node)[2] < 0:
            yield node, rows[node]


class GrowingError(Exception):
    """Many categories are being built from each other, perhaps without end."""


class UnboundedError(LimitError):
    """Categories were built from each other until the limit."""


class UnifyingSearch:
    """One sentence's run of the `rule_files`.

    `starting` and `ending` give, for each position, the functors that may start and end there.
    """

    # Whether to raise `GrowingError` long before any limit is reached.
    wary = False
    rule_files: tuple[str, ...] = ("edges", "constituents")

    def __init__(
        self, matcher: ProductionMatcher, starting: Sequence[Container[int]], ending: Sequence[Container[int]]
    ) -> None:
        self.matcher, self._starting, self._ending = matcher, starting, ending
        # How many circular productions were applied in a row, to reach each state and each category.
        self._state_links: dict[int, int] = {}
        self._category_links: dict[int, int] = {}
        self._long_chains = self._tries = 0

    def relations(self) -> dict[Signature, Computed]:
        return {
            ("functor", 2): Computed(1, self._functor),
            ("empty", 3): Computed(1, self._empty),
            ("opens", 5): Computed(3, self._opens),
            ("advances", 4): Computed(2, self._advances),
            ("makes", 4): Computed(2, self._makes),
        }

    def run(self, sentence: Sentence, budget: Budget, most_items: float = math.inf) -> ListChart:
        """`most_items` is a limit of this run's own, for a try that may be given up."""
        # Rules see a word that spells an integer as that integer: here, its category.
        arcs = tuple(arc._replace(word=str(self.matcher.word(arc.word))) for arc in sentence.arcs)
        self.matcher.budget = SearchBudget(budget, self.matcher, most_items)
        chart = derive(self.rule_files, self.relations(), replace(sentence, arcs=arcs), self.matcher.budget)
        self.matcher.budget = SearchBudget(budget, self.matcher)
        return chart

    def _functor(self, category: int) -> list[tuple[int]]:
        return [(self.matcher.store.functors[category],)]

    def _empty(self, position: int) -> Iterator[tuple[int, int]]:
        for production in self.matcher.empty:
            if self.matcher.left_functors[production] in self._starting[position]:
                yield self.matcher.initial(production), -1

    def _opens(self, category: int, start: int, end: int) -> Iterator[tuple[int, int]]:
        matcher, starting, ending = self.matcher, self._starting[start], self._ending[end]
        for production in matcher.openers(category):
            functor = matcher.left_functors[production]
            if functor in starting and (functor in ending or len(matcher.productions[production].rhs) > 1):
                yield from self._advances(matcher.initial(production), category)

    def _advances(self, state: int, category: int) -> tuple[tuple[int, int], ...]:
        self._tries += 1
        if not self._tries % _TRIES_A_CHECK:  # the engine sees only those that succeed
            self.matcher.budget.check(0, 0)
        after = self.matcher.advance(state, category)
        if after is None:
            return ()
        if self.matcher.states[state].production in self.matcher.circular:
            links = max(self._state_links.get(state, 0), self._category_links.get(category, 0) + 1)
            self._check_chain(self._state_links.setdefault(after, links), after)
        return ((after, self.matcher.needs[after]),)

    def _check_chain(self, links: int, state: int) -> None:
        matcher = self.matcher
        positions, items = len(self._starting), max(matcher.budget.limits.max_items, MAX_ITEMS)
        too_long = links > items // _ITEMS_A_LINK + _LINKS_A_WORD * positions
        self._long_chains += links > _SHORT_CHAIN
        if self.wary and (too_long or self._long_chains > _CHAINS_A_WORD * positions):
            raise GrowingError
        if too_long:
            message = (
                f"stopped after {links:,} categories in a row were built from each other, in this production"
            )
            place = matcher.productions[matcher.states[state].production].place
            raise UnboundedError(message, place, f"{_BOUND_IT}; --max-items raises the limit")

    def _makes(self, state: int, end: int) -> list[tuple[int, int]]:
        functor = self.matcher.left_functors[self.matcher.states[state].production]
        if functor not in self._ending[end]:
            return []
        categories = [outcome.category for outcome in self.matcher.outcomes(state)]
        for category in categories if state in self._state_links else ():
            self._category_links.setdefault(category, self._state_links[state])
        return [(category, functor) for category in categories]


class SearchBudget(Budget):
    """A sentence's budget. It also counts the terms built, and puts the blame on a production."""

    def __init__(self, budget: Budget, matcher: AnyMatcher, most_items: float = math.inf) -> None:
        super().__init__(budget.limits)
        self._budget, self._matcher, self._bytes_before = budget, matcher, matcher.bytes
        self._most_items, self._steps_before = most_items, matcher.store.steps

    def check(self, items: int, size: int, clause: Clause | None = None) -> None:
        if items + (self._matcher.store.steps - self._steps_before) // STEPS_AN_ITEM > self._most_items:
            raise LimitError("this search was given up")
        try:
            self._budget.check(items, size + self._matcher.bytes - self._bytes_before)
        except LimitError as error:
            raise self._blamed(error) from None

    def _blamed(self, error: LimitError) -> LimitError:
        matcher = self._matcher
        recent = [state for state in matcher.states[-_RECENT_STATES:] if state.production != matcher.root]
        busiest = [number for number, _ in Counter(state.production for state in recent).most_common()]
        if not busiest:
            return error
        circular = [number for number in busiest if number in matcher.circular]
        advice = _BOUND_IT if circular else "arguments that differ from parse to parse multiply the work"
        place = matcher.productions[(circular or busiest)[0]].place
        return LimitError(f"{error.message}, in this production", place, f"{advice}; {error.hint}")
