"""Sentences of a grammar with arguments, where its categories do not unfold into a context-free grammar."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from contextlib import suppress
from decimal import Decimal
from itertools import count
from random import Random
from typing import Any

from deduce.core.errors import DeduceWarning, LimitError
from deduce.core.productions import Symbol, Word
from deduce.core.semirings import BOOLEAN, INSIDE, Algebra
from deduce.features.matching import ProductionMatcher
from deduce.features.ordered_matching import OrderedMatcher
from deduce.features.top_down import unless_goals_can_wait
from deduce.features.unfolding import OrderedUnfolding, Unfolding, vocabulary
from deduce.grammar.enumeration import Language, Words
from deduce.grammar.lengths import MAX_LENGTH, Lengths, compacted, too_long
from deduce.grammar.sampling import Lottery, as_distribution
from deduce.grammar.table import FreshNames, Table, Workshop
from deduce.grammar.totals import weight_of
from deduce.prolog.goal_order import GoalOrder, goal_order

MAX_STEPS = 2_000_000
_FIRST_INSTALMENT = 500
_UNFOLDING_STEPS, _STEPS_A_PRODUCTION = 25_000, 10
# Whether a longer sentence exists is undecidable. Give up at twice the last length found, plus this much.
_EXTRA_LENGTHS = 30
_MAX_REJECTED_STEPS = 250_000

# A production's number, and the word that its one variable word stands for, if that is chosen with it.
_Choice = tuple[int, str | None]
Unfolded = Unfolding | OrderedUnfolding


def unfolded(matcher: ProductionMatcher) -> Unfolded | None:
    """The whole grammar, if it has few enough categories."""
    steps = _UNFOLDING_STEPS + _STEPS_A_PRODUCTION * len(matcher.productions)
    if (order := goal_order(matcher.grammar)) is not GoalOrder.FREE:
        with suppress(LimitError), unless_goals_can_wait(order):
            return OrderedUnfolding(OrderedMatcher(matcher.grammar, order), None, steps)
        if order is GoalOrder.REQUIRED:
            return None
    unfolding = Unfolding(matcher, by_length=False)
    unfolding.seek()
    try:
        unfolding.work(steps)
    except LimitError:
        return None
    return unfolding if unfolding.finished else None


class Backbone:
    """The grammar without its arguments. Each production is a symbol, so that a draw names it."""

    def __init__(self, matcher: ProductionMatcher) -> None:
        self._matcher = matcher
        self.vocabulary = vocabulary(matcher)
        self.choices: dict[str, _Choice] = {}
        for number, production in enumerate(matcher.grammar.productions):
            is_open = len(production.rhs) == 1 and _is_open(production.rhs[0])
            for word in self._fitting_words(number) if is_open else [None]:
                self.choices[f"#{len(self.choices)}"] = number, word

    def _fitting_words(self, number: int) -> Iterator[str | None]:
        matcher = self._matcher
        for word in self.vocabulary:
            state = matcher.advance(matcher.initial(number), matcher.word(word))
            if state is not None and matcher.outcomes(state):
                yield word

    def name(self, symbol: Symbol) -> str | Word:
        return Word("") if isinstance(symbol, Word) else f"#f{self._matcher.functor_of(symbol)}"

    def table(self, algebra: Algebra[Any]) -> Table:
        grammar = self._matcher.grammar
        table = Table(Workshop(grammar, algebra, FreshNames(grammar)), str(self.name(grammar.start or "")))
        for name, (number, word) in self.choices.items():
            production = grammar.productions[number]
            weight = weight_of(production, algebra)
            if algebra is INSIDE and grammar.weighted and word is None:
                weight *= Decimal(len(self.vocabulary) or 1) ** sum(map(_is_open, production.rhs))
            table.add(str(self.name(production.lhs)), (name,), weight)
            table.add(name, tuple(map(self.name, production.rhs)), algebra.one)
        return table.trimmed()


def _is_open(symbol: Symbol) -> bool:
    return isinstance(symbol, Word) and not isinstance(symbol.text, str)


def partial_languages(
    matcher: ProductionMatcher, shortest: int, longest: int | None
) -> Iterator[tuple[int, Unfolded]]:
    """Length by length, ever larger parts of the grammar that derive sentences of that length."""
    if (order := goal_order(matcher.grammar)) is not GoalOrder.FREE:
        with unless_goals_can_wait(order):
            yield from _languages_in_order(OrderedMatcher(matcher.grammar, order), shortest, longest)
            return
    yield from _languages_bottom_up(matcher, shortest, longest)


def _languages_in_order(
    matcher: OrderedMatcher, shortest: int, longest: int | None
) -> Iterator[tuple[int, Unfolded]]:
    last = shortest
    for length in count(shortest) if longest is None else range(shortest, longest + 1):
        if length > MAX_LENGTH:
            raise too_long()
        if longest is None:
            _check_gap(last, length)
        unfolding = OrderedUnfolding(matcher, length, MAX_STEPS)
        if unfolding.has_sentence:
            last = length
            yield length, unfolding
        if not unfolding.goes_on:
            return


def _check_gap(last: int, length: int) -> None:
    if length > 2 * last + _EXTRA_LENGTHS:
        message = f"stopped: there is no other sentence of under {length} words, and perhaps none at all"
        raise LimitError(message, hint="--max-length sets how far to search")


def _languages_bottom_up(
    matcher: ProductionMatcher, shortest: int, longest: int | None
) -> Iterator[tuple[int, Unfolded]]:
    lengths = Lengths(compacted(Backbone(matcher).table(BOOLEAN)))
    ends = [end for end in (longest, lengths.longest) if end is not None]
    unfolding, spent, last = Unfolding(matcher, by_length=True), 0, None
    for length in range(shortest, min(ends) + 1) if ends else count(shortest):
        if length > MAX_LENGTH:
            raise too_long()
        if not lengths.has(length):
            continue
        last = length if last is None else last
        if not ends:
            _check_gap(last, length)
        unfolding.seek(length)
        instalment = _FIRST_INSTALMENT
        while not unfolding.finished:
            if spent >= MAX_STEPS:
                raise LimitError(
                    f"stopped at the limit of {MAX_STEPS:,} steps, in sentences of {length} words"
                )
            spent += unfolding.work(min(instalment, MAX_STEPS - spent))
            instalment *= 2
            if unfolding.has_sentence:
                last = length
                yield length, unfolding


def shortest_first(matcher: ProductionMatcher, shortest: int, longest: int | None) -> Iterator[Words]:
    seen: set[Words] = set()
    for length, unfolding in partial_languages(matcher, shortest, longest):
        for words in Language(unfolding.table(BOOLEAN)).sentences(length, length):
            if words not in seen:
                seen.add(words)
                yield words


def sample_by_rejection(
    matcher: ProductionMatcher, random: Random, shortest: int, longest: int
) -> Iterator[Words]:
    """Draw from the backbone, and keep the draws that unify. It ends once nearly all of them fail."""
    if goal_order(matcher.grammar) is not GoalOrder.FREE:  # a draw is checked bottom up
        return
    backbone = Backbone(matcher)
    table = backbone.table(INSIDE)
    if not table.size:
        return
    drawer = _Drawer(matcher, backbone, as_distribution(table), random)
    while drawer.steps < _MAX_REJECTED_STEPS:
        words = drawer.draw(longest)
        if words is not None and len(words) >= shortest:
            drawer.steps = 0
            yield words


class _Drawer:
    def __init__(self, matcher: ProductionMatcher, backbone: Backbone, table: Table, random: Random) -> None:
        self._matcher, self._backbone, self._random = matcher, backbone, random
        self._lotteries = {
            lhs: Lottery((backbone.choices[str(rhs[0])], value) for rhs, value in row.items())
            for lhs, row in table.rows.items()
            if lhs not in backbone.choices
        }
        self.steps = 0

    def draw(self, longest: int) -> Words | None:
        matcher, random = self._matcher, self._random
        words: list[str] = []
        stack: list[tuple[int, str | None]] = [(matcher.initial(matcher.root, whole=True), None)]
        while len(words) <= longest and len(stack) <= 2 * MAX_LENGTH:
            self.steps += 1
            state, chosen = stack[-1]
            number, dot, *_ = matcher.states[state]
            symbol = next(iter(matcher.productions[number].rhs[dot:]), None)
            if symbol is None:
                outcomes = matcher.outcomes(stack.pop()[0])
                if not (outcomes and stack):
                    return tuple(words) if outcomes else None
                category = random.choice(outcomes).category
            elif isinstance(symbol, Word):
                options = [symbol.text] if isinstance(symbol.text, str) else self._backbone.vocabulary
                if not options:
                    return None
                words.append(random.choice(options) if chosen is None else chosen)
                category = matcher.word(words[-1])
            else:
                number, word = self._lotteries[str(self._backbone.name(symbol))].draw(random)
                stack.append((matcher.initial(number), word))
                continue
            if (advanced := matcher.advance(stack[-1][0], category)) is None:
                return None
            stack[-1] = advanced, None
        return None


def explored_part(matcher: ProductionMatcher, shortest: int, longest: int | None) -> Table | None:
    """As much of the grammar as a bounded search finds, for when rejection fails. None if it is empty."""
    parts = partial_languages(matcher, shortest, longest)
    if (first := next(parts, None)) is None:
        return None
    length, unfolding = first
    if isinstance(unfolding, Unfolding):
        unfolding.work(_UNFOLDING_STEPS)
        reason, finished = "the arguments reject nearly every free draw", unfolding.finished
    else:
        reason, finished = "the goals allow no free draw", True
    if not (finished and shortest == longest):
        message = (
            f"{reason}, so these are no fair sample: they come from "
            f"{'the' if finished else 'some'} sentences of {length} words"
        )
        hint = None if shortest == longest else "--length picks another length"
        warnings.warn(DeduceWarning(message, hint=hint), stacklevel=2)
    return unfolding.table(INSIDE)
