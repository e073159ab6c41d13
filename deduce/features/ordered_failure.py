"""What can be found out about a sentence without a parse, where the goals must run in Prolog's order."""

from __future__ import annotations

import warnings

from deduce.core.limits import Budget
from deduce.core.productions import ProductionSet
from deduce.core.sentence import Sentence
from deduce.features.failure import Constituent, FailedGoal, Findings
from deduce.features.ordered_matching import OrderedMatcher
from deduce.features.search import FOUND
from deduce.features.top_down import TopDownSearch, unless_goals_can_wait
from deduce.prolog.goal_order import GoalOrder, goal_order


class OrderedFindings(Findings):
    """A top-down search finds only the constituents that were wanted, and never a clash of arguments."""

    def __init__(self, search: TopDownSearch) -> None:
        self._search, matcher, chart = search, search.matcher, search.chart
        self.matcher, self._length, self.ignores_arguments = matcher, search.length, False
        found = [chart.item(node)[1:] for node in chart.nodes(FOUND)]
        self._constituents = [Constituent(c, i, k) for c, call, i, k in found if not matcher.is_word(call)]
        self.endings = {k for _, call, i, k in found if (call, i) == (matcher.top, 0)}
        self.prefix_end = max([0, *(position for _, position in search.wanted()), *self.endings])

    def next_words(self) -> tuple[list[str], bool]:
        matcher, words, is_open = self._search.matcher, set[str](), False
        for call in (call for call, position in self._search.wanted() if position == self.prefix_end):
            if not matcher.is_word(call):
                words.update(word for word in matcher.candidates(call) if word is not None)
            elif matcher.store.ground[call]:
                words.add(matcher.shown(call))
            else:
                is_open = True
        return sorted(words), is_open

    def obstacle(self) -> FailedGoal | None:
        """The widest of the goals that failed furthest into the sentence."""
        failures = [failure for failure in self._search.failures if failure.end >= self.prefix_end]
        failures = [f for f in failures if not self.matcher.store.signature(f.goal)[0].startswith("$")]
        if not failures:
            return None
        end, start, production, goal = min(failures, key=lambda failure: (-failure.end, failure.start))
        return FailedGoal(self.matcher.productions[production], start, end, self.matcher.shown_goal(goal))


def findings_in_order(grammar: ProductionSet, sentence: Sentence, budget: Budget) -> Findings | None:
    """The findings of the search in Prolog's order, if that is what decided the sentence."""
    if (order := goal_order(grammar)) is not GoalOrder.FREE:
        with unless_goals_can_wait(order), warnings.catch_warnings(action="ignore"):
            return OrderedFindings(TopDownSearch.of(OrderedMatcher(grammar, order), sentence).run(budget))
    return None
