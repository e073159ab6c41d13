"""From a grammar with arguments to the context-free grammar of one sentence's parses.

    s --> np(N), vp(N).                                   s --> 'np(pl)', 'vp(_)'.
    np(pl) --> [owls].       for `owls slept` becomes     'np(pl)' --> [owls].
    vp(_) --> [slept].                                    'vp(_)' --> [slept].

Each instance has the shape of its production, so a rule file that suits the one grammar suits the other.
"""

from __future__ import annotations

from collections import Counter
from contextlib import suppress
from dataclasses import replace
from threading import Lock
from typing import TYPE_CHECKING

from deduce.core.errors import DeduceError, LimitError
from deduce.core.limits import Budget, collector_paused
from deduce.core.printing import format_label
from deduce.core.productions import Production, ProductionSet, Symbol, Word
from deduce.core.sentence import Sentence
from deduce.core.term_store import Row
from deduce.engine.chart import ListChart
from deduce.engine.route import instance_passes
from deduce.features.categories import Categories
from deduce.features.follow_sets import Neighbours
from deduce.features.matching import ProductionMatcher
from deduce.features.prediction import GuidedSearch, Predictor
from deduce.features.search import FOUND, GrowingError, UnboundedError, UnifyingSearch, completed
from deduce.features.trees import Instance, InstanceBuilder
from deduce.prolog.goal_order import GoalOrder, goal_order
from deduce.prolog.predicates import needed_clauses

if TYPE_CHECKING:
    from deduce.features.ordered_matching import OrderedMatcher

# What was unified for earlier sentences is kept until it takes this much.
_CACHE_BYTES = 150 << 20
# A guided search is tried with arguments cut to each of these depths, and with so many items for each word.
_GUIDE_DEPTHS, _GUIDED_ITEMS = (4, 12), 10_000


class Instantiator:
    def __init__(self, grammar: ProductionSet) -> None:
        self._grammar, self._lock = grammar, Lock()
        self._order = goal_order(grammar)
        self._passes = instance_passes(
            self._order is not GoalOrder.FREE, any(p.goals for p in grammar.productions)
        )
        self._ordered: OrderedMatcher | None = None
        if self._order is GoalOrder.REQUIRED:
            needed_clauses(grammar)  # finds faulty goals before any parse
        else:
            self._start_afresh()

    def _start_afresh(self) -> None:
        self._matcher = ProductionMatcher(self._grammar)
        self._followers, self._leaders = Neighbours(self._matcher), Neighbours(self._matcher, backwards=True)

    def instantiate(self, sentence: Sentence, budget: Budget) -> InstanceGrammar:
        with self._lock, collector_paused():
            first, *others = self._passes
            if first == "top down":
                return self._top_down(sentence, budget) or self._bottom_up(sentence, budget)
            try:
                return self._bottom_up(sentence, budget)
            except UnboundedError:
                with suppress(DeduceError):
                    if others and (found := self._top_down(sentence, budget)):
                        return found
                raise

    def _top_down(self, sentence: Sentence, budget: Budget) -> InstanceGrammar | None:
        from deduce.features.ordered_matching import OrderedMatcher
        from deduce.features.top_down import TopDownSearch, unless_goals_can_wait

        if self._ordered is None or self._ordered.bytes > _CACHE_BYTES:
            self._ordered = OrderedMatcher(self._grammar, self._order)
        matcher = self._ordered
        with unless_goals_can_wait(self._order):
            search = TopDownSearch.of(matcher, sentence).run(budget)
            roots = [search.chart.item(node)[1] for node in search.roots()]
            tops = [(category, matcher.head(category)) for category in roots]
            return InstanceGrammar(matcher, self._lock, sentence, search.instances(), tops)
        return None

    def _bottom_up(self, sentence: Sentence, budget: Budget) -> InstanceGrammar:
        if self._matcher.bytes > _CACHE_BYTES:
            self._start_afresh()
        matcher = self._matcher
        chart = self._chart(sentence, budget)
        whole = [node for node in chart.nodes(FOUND) if chart.item(node)[3:] == (0, sentence.length)]
        roots = {node: found for node in whole if (found := matcher.roots(chart.item(node)[1]))}
        instances = _instances(matcher, chart, list(roots))
        tops = [(chart.item(node)[1], root) for node, found in roots.items() for root in found]
        return InstanceGrammar(matcher, self._lock, sentence, instances, tops)

    def _chart(self, sentence: Sentence, budget: Budget) -> ListChart:
        """Bottom up is fastest. If that seems endless, build only the categories that a parent asks for."""
        search = self._search(sentence)
        search.wary = True
        with suppress(GrowingError):
            return search.run(sentence, budget)
        for depth in _GUIDE_DEPTHS:
            guided = GuidedSearch(Predictor(self._matcher, depth), sentence.length)
            with suppress(LimitError):
                return guided.run(sentence, budget, _GUIDED_ITEMS * (sentence.length + 1))
        return self._search(sentence).run(sentence, budget)

    def _search(self, sentence: Sentence) -> UnifyingSearch:
        starting: list[frozenset[int]] = [frozenset()] * (sentence.length + 1)
        ending = starting.copy()
        starting[0], ending[-1] = self._leaders.at_edge, self._followers.at_edge
        for arc in sentence.arcs:
            starting[arc.end] |= self._leaders.beside(arc.word)
            ending[arc.start] |= self._followers.beside(arc.word)
        return UnifyingSearch(self._matcher, starting, ending)


def _instances(matcher: ProductionMatcher, chart: ListChart, roots: list[int]) -> list[Instance]:
    """The instances under the roots, in the order of their productions. Those that are the same are one."""
    categories = {chart.item(node)[1] for node in roots}
    matches: dict[tuple[int, Row], None] = {}
    for node, rows in completed(matcher, chart, roots):
        production = matcher.states[chart.item(node)[1]].production
        matches.update({(production, row): None for row in rows})
        categories.update(*rows)
    sources: dict[tuple[int, Row, Row], list[int]] = {}
    for production, children in sorted(matches, key=lambda match: match[0]):
        matcher.budget.check(len(sources), 0)
        state: int | None = matcher.initial(production, whole=True)
        for child in children:
            assert state is not None
            state = matcher.advance(state, child)
        assert state is not None
        for category, form in matcher.outcomes(state):
            if category in categories:
                sources.setdefault((category, children, form), []).append(production)
    return [Instance(*key, tuple(productions)) for key, productions in sources.items()]


class InstanceGrammar:
    """`grammar` has an atom for each category. Two of its productions may have the same symbols."""

    def __init__(
        self,
        matcher: Categories,
        lock: Lock,
        sentence: Sentence,
        instances: list[Instance],
        roots: list[tuple[int, int]],
    ) -> None:
        self._matcher, self._lock = matcher, lock
        self._words = {matcher.word(arc.word): Word(arc.word) for arc in sentence.arcs}
        self._symbols: dict[int, str] = {}
        self._labels: dict[str, str | None] = {}
        self._uses: Counter[str] = Counter()
        written = matcher.grammar
        if len(roots) == 1:
            [(category, root)] = roots
            start = self._symbol(category)
            self._instances = [i._replace(root=root) if i.category == category else i for i in instances]
            heads = [self._symbol(instance.category) for instance in instances]
        else:
            start = self._name(format_label(written.start or "start"), hidden=False)
            tops, below = _under_one_start(instances, roots)
            self._instances = tops + below
            heads = [start] * len(tops) + [self._symbol(instance.category) for instance in below]
        productions = tuple(map(self._production, heads, self._instances))
        hidden = frozenset(symbol for symbol, label in self._labels.items() if label is None)
        self.grammar = replace(written, productions=productions, start=start, hidden=hidden)

    def builder(self, converted: ProductionSet) -> InstanceBuilder:
        """The builder of trees over `grammar` in some form, whose first productions stand for `grammar`'s."""
        return InstanceBuilder(self._matcher, self._lock, converted, self._instances, self._labels)

    def _symbol(self, category: int) -> str:
        if category not in self._symbols:
            matcher = self._matcher
            self._symbols[category] = self._name(matcher.shown(category), matcher.is_hidden(category))
        return self._symbols[category]

    def _name(self, label: str, hidden: bool) -> str:
        """Categories can look alike if they are cut short, or differ in their waiting goals."""
        name = label
        while name in self._labels:
            self._uses[label] += 1
            name = f"{label}#{self._uses[label] + 1}"
        self._labels[name] = None if hidden else label
        return name

    def _production(self, lhs: str, instance: Instance) -> Production:
        rhs: list[Symbol] = [self._words.get(child) or self._symbol(child) for child in instance.children]
        written = [self._matcher.productions[number] for number in instance.sources]
        weights = tuple(weight for production in written for weight in production.weights)
        return Production(lhs, tuple(rhs), weights, place=written[0].place)


def _under_one_start(
    instances: list[Instance], roots: list[tuple[int, int]]
) -> tuple[list[Instance], list[Instance]]:
    """A copy of each root's instances, for a start symbol above all roots; and the instances below those."""
    by_category: dict[int, list[Instance]] = {}
    for instance in instances:
        by_category.setdefault(instance.category, []).append(instance)
    tops = [instance._replace(root=root) for category, root in roots for instance in by_category[category]]
    tops.sort(key=lambda instance: instance.sources)
    children = {child for instance in instances for child in instance.children}
    return tops, [instance for instance in instances if instance.category in children]
