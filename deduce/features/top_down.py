"""Running top_down.rules, for grammars whose goals must run in Prolog's order."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext, suppress
from typing import NamedTuple

from deduce.core.limits import MAX_ITEMS, Budget
from deduce.core.sentence import Sentence
from deduce.core.terms import Signature
from deduce.engine.agenda import Computed
from deduce.features.ordered_matching import OrderedMatcher, Progress
from deduce.features.search import FOUND, SearchBudget, completed, derive
from deduce.features.trees import Instance
from deduce.prolog.goal_order import GoalOrder
from deduce.prolog.interpreter import EndlessError, UnboundError

WANTED: Signature = ("wanted", 2)
# The signs of a search without end, which the limit on items scales. Without a word being read: a chain
# of calls that is too long, too many calls at the ends of longer chains, or too many answers from a cycle.
_ITEMS_A_LINK, _LINKS_A_WORD, _SHORT_CHAIN, _ITEMS_A_GROWTH = 200_000, 10, 30, 20_000

# For each position, the words that start there, each with the positions at which it ends.
Words = Sequence[Mapping[str, Sequence[int]]]


def unless_goals_can_wait(order: GoalOrder) -> AbstractContextManager[None]:
    """Where Prolog would stop with an error or never end, tests that can wait get their chance bottom up."""
    return suppress(UnboundError, EndlessError) if order is GoalOrder.PREFERRED else nullcontext()


class GoalFailure(NamedTuple):
    end: int
    start: int
    production: int
    goal: int


class TopDownSearch:
    """One run of the rules. With `ahead`, goals can see the unread words at each position."""

    def __init__(self, matcher: OrderedMatcher, words: Words, ahead: Sequence[int] | None = None) -> None:
        self.matcher, self._words, self._ahead = matcher, words, ahead
        self.length = len(words) - 1
        self._categories = [[(matcher.word(text), ends) for text, ends in here.items()] for here in words]
        self.failures: list[GoalFailure] = []
        # For each call and position, how many calls led to it there; and the signs that these have no end.
        self._depths: dict[tuple[int, int], int] = {}
        self._growth: Counter[tuple[int, ...]] = Counter()

    @classmethod
    def of(cls, matcher: OrderedMatcher, sentence: Sentence) -> TopDownSearch:
        words: list[dict[str, list[int]]] = [{} for _ in range(sentence.length + 1)]
        for arc in sentence.arcs:
            words[arc.start].setdefault(arc.word, []).append(arc.end)
        if not (matcher.looks_ahead and sentence.is_string):
            return cls(matcher, words)
        return cls(matcher, words, matcher.unread([matcher.word(arc.word) for arc in sentence.arcs]))

    def run(self, budget: Budget, most_items: float = float("inf")) -> TopDownSearch:
        matcher, self._items = self.matcher, max(budget.limits.max_items, MAX_ITEMS)
        relations = {
            ("top", 2): Computed(1, lambda position: [] if position else [(matcher.top,)]),
            ("reads", 4): Computed(2, self._reads),
            ("begins", 4): Computed(2, self._begins),
            ("advances", 6): Computed(4, self._advances),
            ("makes", 5): Computed(3, self._makes),
        }
        matcher.budget = SearchBudget(budget, matcher, most_items)
        self.chart = derive(("top_down",), relations, Sentence((), self.length), matcher.budget)
        return self

    def roots(self) -> list[int]:
        """The nodes of the start symbol's answers that cover all the words."""
        whole = self.matcher.top, 0, self.length
        return [node for node in self.chart.nodes(FOUND) if self.chart.item(node)[2:] == whole]

    def wanted(self) -> list[tuple[int, int]]:
        """Each call that was made, and its position."""
        return [(self.chart.item(node)[1], self.chart.item(node)[2]) for node in self.chart.nodes(WANTED)]

    def instances(self) -> list[Instance]:
        """The instances under the roots, in the order of their productions."""
        matcher, chart = self.matcher, self.chart
        found: dict[Instance, None] = {}
        for node, rows in completed(matcher, chart, self.roots()):
            _, state, _, start, end = chart.item(node)
            category, form = matcher.outcome(state, (start, end))
            sources = (matcher.states[state].production,)
            found.update({Instance(category, children, form, sources): None for children in rows})
        return sorted(found, key=lambda instance: instance.sources)

    def _reads(self, call: int, position: int) -> Iterator[tuple[int, int]]:
        for word, ends in self._categories[position] if self.matcher.is_word(call) else ():
            if word == call or (
                not self.matcher.store.ground[call] and self.matcher.store.unify(call, word, {})
            ):
                yield from ((word, end) for end in ends)

    def _begins(self, call: int, position: int) -> Iterator[tuple[int, int]]:
        matcher = self.matcher
        groups = {} if matcher.is_word(call) else matcher.candidates(call)
        for word in (None, *self._words[position]) if groups else ():
            for production in groups.get(word, ()):
                progress = matcher.begin(call, production, self._unread(position))
                yield from self._edges(progress, call, production, position, position)

    def _advances(self, state: int, category: int, start: int, end: int) -> Iterator[tuple[int, int]]:
        production, _, call, _ = self.matcher.states[state]
        return self._edges(
            self.matcher.advance(state, category, self._unread(end)), call, production, start, end
        )

    def _unread(self, position: int) -> int | None:
        return self._ahead[position] if self._ahead else None

    def _edges(
        self, progress: Progress, call: int, production: int, start: int, end: int
    ) -> Iterator[tuple[int, int]]:
        if progress.failed is not None:
            self.failures.append(GoalFailure(end, start, production, progress.failed))
        for state in progress.states:
            wanted = self.matcher.calls[state]
            if start == end and wanted >= 0 and (wanted, end) not in self._depths:
                depth = self._depths[wanted, end] = self._depths.get((call, end), 0) + 1
                if depth > self._items // _ITEMS_A_LINK + _LINKS_A_WORD * self.length or (
                    depth > _SHORT_CHAIN and self._has_grown_too_much((end,))
                ):
                    raise self._endless(production, "makes ever new calls")
            yield state, wanted

    def _makes(self, state: int, start: int, end: int) -> list[tuple[int, int]]:
        production, _, call, _ = self.matcher.states[state]
        if production in self.matcher.circular and self._has_grown_too_much((call, start, end)):
            raise self._endless(production, "builds ever new answers")
        return [(self.matcher.outcome(state, (start, end)).category, call)]

    def _has_grown_too_much(self, where: tuple[int, ...]) -> bool:
        self._growth[where] += 1
        return self._growth[where] > self._items // _ITEMS_A_GROWTH

    def _endless(self, production: int, what: str) -> EndlessError:
        message = f"stopped, since this production {what} without reading a word"
        hint = "this grammar's goals must run in Prolog's order, so bound it; --max-items raises the limit"
        return EndlessError(message, self.matcher.productions[production].place, hint)
