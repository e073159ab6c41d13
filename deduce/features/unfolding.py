"""Unfolding a grammar with arguments into a context-free one, with a symbol for each category it can build.

The categories may never end, so the work is done in instalments. What has been found at any point derives
only sentences of the grammar.
"""

from __future__ import annotations

from collections import defaultdict, deque
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice
from random import Random
from string import digits
from typing import Any, NamedTuple

from deduce.core.built_ins import BUILT_INS
from deduce.core.limits import Budget, Limits
from deduce.core.productions import ProductionSet, Word
from deduce.core.semirings import Algebra
from deduce.core.term_store import STEPS_AN_ITEM
from deduce.core.terms import signature
from deduce.features.categories import Categories, has_open_words
from deduce.features.matching import ProductionMatcher
from deduce.features.ordered_matching import OrderedMatcher
from deduce.features.top_down import TopDownSearch
from deduce.grammar.table import FreshNames, Rhs, Table, Workshop
from deduce.grammar.totals import weight_of
from deduce.notation.characters import character_tokenizer
from deduce.notation.repetition.patterns import simple_goals

_START = "#start"
_CHECK_EVERY = 200

# A rule's sides, and the production whose weight it has, if any.
_Rule = tuple[str, Rhs, int | None]


def vocabulary(matcher: Categories) -> list[str]:
    """What a variable word ranges over. Where goals compute, the digits stand in for all numbers."""
    grammar = matcher.grammar
    goals = simple_goals(goal for production in grammar.productions for goal in production.goals)
    goals += [premise.term for clause in grammar.clauses for premise in clause.premises]
    entries = (BUILT_INS.get(signature(goal)) for goal in goals)
    takes_numbers = has_open_words(grammar) and any(entry and entry.numeric for entry in entries)
    takes_numbers &= not character_tokenizer(grammar.directives)
    return list(dict.fromkeys([*matcher.vocabulary(), *(digits if takes_numbers else "")]))


class _Item(NamedTuple):
    """A state of a production that is to derive `length` words, of which `missing` are yet to come."""

    state: int
    missing: int
    length: int


@dataclass
class _Slot:
    """The categories of one functor and length, and the items that need one."""

    categories: list[int] = field(default_factory=list)
    callers: list[_Item] = field(default_factory=list)
    outlines: set[tuple[int, int]] = field(default_factory=set)


class Unfolding:
    """The search for the categories that a grammar can build.

    With `by_length`, categories are kept apart by their length and sought depth first, so that a sentence is
    soon found. Without it, every length counts as 0 and the search is breadth first.
    """

    def __init__(self, matcher: ProductionMatcher, by_length: bool) -> None:
        self._matcher, self._by_length = matcher, by_length
        self._agenda: deque[Iterator[None]] = deque()
        self._slots: dict[tuple[int, int], _Slot] = defaultdict(_Slot)
        self._names: dict[_Item | tuple[int, int], str] = {}
        self._rules: list[_Rule] = []
        self._roots: list[str] = []
        self._random = Random(0)
        self._heads = matcher.by_left_side(range(matcher.root))

    def seek(self, length: int = 0) -> None:
        """From now on, the sentences are those of this length."""
        self._roots = []
        self._arrive(_Item(self._matcher.initial(self._matcher.root, whole=True), length, length), ())

    @property
    def finished(self) -> bool:
        return not self._agenda

    @property
    def has_sentence(self) -> bool:
        return bool(self._roots)

    def work(self, steps: int) -> int:
        """Take up to this many steps, and say how many that were."""
        agenda, end, taken = self._agenda, -1 if self._by_length else 0, 0
        store = self._matcher.store
        before = store.steps
        while agenda and max(taken, (store.steps - before) // STEPS_AN_ITEM) < steps:
            taken += 1
            # A task yields after each step, so one that ends has added nothing to the agenda.
            if next(agenda[end], self) is self:
                del agenda[end]
            if not taken % _CHECK_EVERY:
                self._matcher.budget.check(0, self._matcher.bytes)
                if self._by_length and agenda:
                    agenda.rotate(self._random.randrange(len(agenda)))  # or one dead end takes every step
        return max(taken, (store.steps - before) // STEPS_AN_ITEM)

    def table(self, algebra: Algebra[Any]) -> Table:
        return _table(self._matcher.grammar, self._rules, self._roots, algebra)

    @cached_property
    def _vocabulary(self) -> list[str]:
        return vocabulary(self._matcher)

    def _arrive(self, item: _Item, rhs: Rhs) -> None:
        if item not in self._names:
            self._names[item] = f"#{len(self._names)}"
            self._agenda.append(self._continue(item))
        self._rules.append((self._names[item], rhs, None))

    def _continue(self, item: _Item) -> Iterator[None]:
        matcher = self._matcher
        number, dot, *_ = matcher.states[item.state]
        rest = matcher.productions[number].rhs[dot:]
        room = item.missing - self._by_length * sum(isinstance(symbol, Word) for symbol in rest)
        if room < 0 or (room and all(isinstance(symbol, Word) for symbol in rest)):
            return
        if not rest:
            yield from self._complete(item, number)
        elif isinstance(rest[0], Word):
            for text in [rest[0].text] if isinstance(rest[0].text, str) else self._vocabulary:
                self._advance(item, matcher.word(text), int(self._by_length), Word(text))
                yield
        else:
            is_last = all(isinstance(symbol, Word) for symbol in rest[1:])
            for length in range(room if is_last else 0, room + 1):
                yield from self._call(item, length)

    def _advance(self, item: _Item, category: int, length: int, child: str | Word) -> None:
        state = self._matcher.advance(item.state, category)
        if state is not None:
            self._arrive(_Item(state, item.missing - length, item.length), (self._names[item], child))

    def _call(self, item: _Item, length: int) -> Iterator[None]:
        matcher = self._matcher
        slot = self._slots[matcher.needs[item.state], length]
        slot.callers.append(item)
        for category in islice(slot.categories, len(slot.categories)):
            self._advance(item, category, length, self._names[category, length])
            yield
        wanted = matcher.next_symbol(item.state)
        if (outline := matcher.store.outline(wanted)) not in slot.outlines:
            slot.outlines.add(outline)
            for number in self._heads.candidates(wanted):
                if (first := _Item(matcher.initial(number), length, length)) not in self._names:
                    self._arrive(first, ())
                    yield

    def _complete(self, item: _Item, number: int) -> Iterator[None]:
        matcher, length = self._matcher, item.length
        for category, _ in matcher.outcomes(item.state):
            if number == matcher.root:
                self._roots.append(self._names[item])
                continue
            if (category, length) not in self._names:
                self._names[category, length] = f"#{len(self._names)}"
                slot = self._slots[matcher.store.functors[matcher.head(category)], length]
                slot.categories.append(category)
                self._agenda.append(self._offer(category, length, islice(slot.callers, len(slot.callers))))
            self._rules.append((self._names[category, length], (self._names[item],), number))
            yield

    def _offer(self, category: int, length: int, callers: Iterator[_Item]) -> Iterator[None]:
        for item in callers:
            self._advance(item, category, length, self._names[category, length])
            yield


class OrderedUnfolding:
    """For goals in Prolog's order: the parses of a lattice that has every word at every position.

    With no `length` there is one position, and each word leads back to it.
    """

    def __init__(self, matcher: OrderedMatcher, length: int | None, steps: int) -> None:
        self._grammar, texts = matcher.grammar, vocabulary(matcher)
        ends = [0] if length is None else range(1, length + 1)
        lattice = [{text: [end] for text in texts} for end in ends] + [{}] * (length is not None)
        search = TopDownSearch(matcher, lattice).run(Budget(Limits()), steps)
        words = {matcher.word(text): Word(text) for text in texts}
        self._rules: list[_Rule] = [
            (f"#{category}", tuple(words.get(child) or f"#{child}" for child in children), sources[0])
            for category, children, _, sources, _ in search.instances()
        ]
        self._roots = [f"#{search.chart.item(node)[1]}" for node in search.roots()]
        self.has_sentence = bool(self._roots)
        # Whether anything is still wanted at the end, so that there may be longer sentences.
        self.goes_on = any(position == length for _, position in search.wanted())

    def table(self, algebra: Algebra[Any]) -> Table:
        return _table(self._grammar, self._rules, self._roots, algebra)


def _table(grammar: ProductionSet, rules: list[_Rule], roots: list[str], algebra: Algebra[Any]) -> Table:
    weights = [weight_of(production, algebra) for production in grammar.productions]
    weighted = [(lhs, rhs, algebra.one if n is None else weights[n]) for lhs, rhs, n in rules]
    weighted += [(_START, (root,), algebra.one) for root in roots]
    return Table(Workshop(grammar, algebra, FreshNames(grammar)), _START, weighted)
