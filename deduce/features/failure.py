"""What can be found out about a sentence that has no parse, under any grammar of productions."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

from deduce.core.feature_terms import FALSE, SLASH, TYPE, split_functor
from deduce.core.limits import Budget
from deduce.core.productions import Production
from deduce.core.sentence import Sentence
from deduce.core.term_store import Bindings
from deduce.core.terms import CONS
from deduce.features.categories import Categories
from deduce.features.matching import SHORT_TRY, ProductionMatcher
from deduce.features.prediction import WANTED, PredictiveSearch, Predictor
from deduce.features.search import EDGE, FOUND
from deduce.prolog.goals import OutOfStepsError

_SPOKEN = {SLASH: "slash", TYPE: "category"}


class Constituent(NamedTuple):
    category: int
    start: int
    end: int


class Clash(NamedTuple):
    """A child that has `found` where its production (or the start symbol) needs `needed`."""

    production: Production | None
    child: Constituent
    feature: str
    needed: str
    found: str


class FailedGoal(NamedTuple):
    production: Production
    start: int
    end: int
    goal: str


class _Attempt(NamedTuple):
    """A state that went no further: with this child, or with none because of its goals."""

    state: int
    start: int
    end: int
    child: Constituent | None


class Findings:
    def __init__(self, predictor: Predictor, sentence: Sentence, budget: Budget) -> None:
        self._predictor, self._length = predictor, sentence.length
        self.matcher: Categories = predictor.matcher
        self._bottom_up: ProductionMatcher = predictor.matcher
        chart = PredictiveSearch(predictor, sentence.length).run(sentence, budget)
        found = [chart.item(node)[1:] for node in chart.nodes(FOUND)]
        self._constituents = [
            Constituent(c, i, k) for c, f, i, k in found if f != self._bottom_up.word_functor
        ]
        self._covered = {(f, i, k) for _, f, i, k in found}
        self._edges = [chart.item(node)[1:] for node in chart.nodes(EDGE)]
        self._wanted: dict[int, list[int]] = {}
        for node in chart.nodes(WANTED):
            self._wanted.setdefault(chart.item(node)[3], []).append(chart.item(node)[1])
        self.ignores_arguments = not predictor.depth
        # The positions at which a sentence can end.
        self.endings = {
            c.end for c in self._constituents if not c.start and self._bottom_up.accepts(c.category)
        }
        self.prefix_end = max([0, *self._wanted, *self.endings])

    def next_words(self) -> tuple[list[str], bool]:
        """The words that can follow the valid prefix, and whether a variable stands for others too."""
        matcher, store = self._bottom_up, self._bottom_up.store
        words: set[int] = set()
        for wanted in self._wanted.get(self.prefix_end, ()):
            is_word = store.functors[wanted] == matcher.word_functor
            words.update([wanted] if is_word else self._predictor.first_symbols(wanted, lexical=True))
        fixed = [word for word in words if store.ground[word]]
        return sorted(map(matcher.shown, fixed)), len(fixed) < len(words)

    @cached_property
    def _visible(self) -> list[Constituent]:
        """The widest first; over the same words, the last found, which tends to stand above the others."""
        visible = [c for c in reversed(self._constituents) if not self.matcher.is_hidden(c.category)]
        return sorted(visible, key=lambda c: (c.start - c.end, c.start))

    def spanning(self) -> list[int]:
        """The categories that cover the whole input."""
        return [c.category for c in self._visible if (c.start, c.end) == (0, self._length)]

    def largest(self) -> list[Constituent]:
        """The widest constituents that do not overlap, from left to right."""
        chosen, taken = [], bytearray(self._length)
        for constituent in self._visible:
            _, start, end = constituent
            if start < end and 1 not in taken[start:end]:
                taken[start:end] = b"\1" * (end - start)
                chosen.append(constituent)
        return sorted(chosen, key=lambda c: c.start)

    def obstacle(self) -> Clash | FailedGoal | None:
        """The widest attempt that failed on its arguments, among those that would have passed the prefix."""
        attempts = [a for a in self._attempts() if not self._made_otherwise(a)]
        for attempt in sorted(attempts, key=self._rank):
            if attempt.child is None:
                if not self._bottom_up.outcomes(attempt.state):
                    return self._failed_goal(attempt)
            elif self._bottom_up.advance(attempt.state, attempt.child.category) is None:
                return self._clash(attempt.state, attempt.child)
        return None

    def _passes(self, start: int, end: int) -> bool:
        if self.prefix_end == self._length:
            return (start, end) == (0, self._length)
        return start <= self.prefix_end < end

    def _attempts(self) -> Iterator[_Attempt]:
        matcher = self._bottom_up
        starting: dict[tuple[int, int], list[Constituent]] = {}
        for child in self._constituents:
            if child.end > self.prefix_end or child.end == self._length:
                functor = matcher.store.functors[matcher.head(child.category)]
                starting.setdefault((functor, child.start), []).append(child)
        for state, start, end in self._wanted_states():
            if matcher.needs[state] < 0 and self._passes(start, end):
                yield _Attempt(state, start, end, None)
            for child in starting.get((matcher.needs[state], end), ()):
                is_root = matcher.states[state].production == matcher.root
                if self._passes(start, child.end) and (child.end == self._length or not is_root):
                    matcher.budget.check(0, 0)
                    yield _Attempt(state, start, child.end, child)

    def _wanted_states(self) -> Iterator[tuple[int, int, int]]:
        """The states that a sentence could use, were it not for what comes after them."""
        matcher, predictor = self._bottom_up, self._predictor
        yield matcher.initial(matcher.root), 0, 0
        by_functor: dict[tuple[int, int], list[int]] = {}
        for position, categories in self._wanted.items():
            states: dict[int, None] = {}
            for wanted in categories:
                by_functor.setdefault((matcher.store.functors[wanted], position), []).append(wanted)
                beginnings = predictor.beginnings(wanted, lexical=False)
                states.update({state: None for state in beginnings if predictor.expected(wanted, state)})
            yield from ((state, position, position) for state in states)
        for state, _, start, end in self._edges:
            categories = by_functor.get((matcher.left_functors[matcher.states[state].production], start), [])
            if any(predictor.serving(wanted, state) is not None for wanted in categories):
                yield state, start, end

    def _missing(self, attempt: _Attempt) -> int:
        """How many symbols of its production the attempt leaves unmatched."""
        production, dot, _, _ = self._bottom_up.states[attempt.state]
        return len(self._bottom_up.productions[production].rhs) - dot - (attempt.child is not None)

    def _made_otherwise(self, attempt: _Attempt) -> bool:
        functor = self._bottom_up.left_functors[self._bottom_up.states[attempt.state].production]
        return not self._missing(attempt) and (functor, attempt.start, attempt.end) in self._covered

    def _rank(self, attempt: _Attempt) -> tuple[int, int, int]:
        """Wide before narrow; then few differing arguments before many; then complete before incomplete."""
        matcher, differences = self._bottom_up, 0
        if attempt.child:
            sides = matcher.next_symbol(attempt.state), matcher.head(attempt.child.category)
            differences = matcher.store.differences(*sides)
        return attempt.start - attempt.end, differences, self._missing(attempt)

    def _clash(self, state: int, child: Constituent) -> Clash:
        matcher, store = self._bottom_up, self._bottom_up.store
        needed, [found] = matcher.next_symbol(state), store.apart((matcher.head(child.category),))
        bindings: Bindings = {}
        path = []
        while min(needed, found) >= 0 and store.functors[needed] == store.functors[found]:
            name = store.signature(needed)[0]
            if name == CONS:  # a list is one value
                break
            for number, pair in enumerate(zip(store.args[needed], store.args[found])):
                extended = bindings.copy()
                if not store.unify(*pair, extended):
                    path.append(_argument_name(name, number))
                    needed, found = (_resolved(term, bindings) for term in pair)
                    break
                bindings = extended
        production = matcher.states[state].production
        written = None if production == matcher.root else matcher.productions[production]
        features = ".".join(path) if path and not path[0].isdigit() else f"argument {'.'.join(path)}"
        values = [matcher.shown(term) for term in store.copy((needed, found), bindings)]
        if path[-1] == _SPOKEN[SLASH]:
            values = ["no slash" if value == FALSE else value for value in values]
        return Clash(written, child, features, values[0], values[1])

    def _failed_goal(self, attempt: _Attempt) -> FailedGoal:
        """The first goal that cannot hold together with those before it."""
        matcher = self._bottom_up
        goals = matcher.split(attempt.state)[1]
        culprit = goals[0]
        for count in range(1, len(goals)):
            try:
                rows = matcher.solver.solve((goals[count], *goals[:count]), SHORT_TRY, matcher.budget)
            except OutOfStepsError:
                rows = [goals[count:]]
            if not rows:
                break
            culprit = rows[0][0]
        production = matcher.productions[matcher.states[attempt.state].production]
        return FailedGoal(
            production, attempt.start, attempt.end, matcher.shown_goal(matcher.solver.bare(culprit))
        )


def _resolved(term: int, bindings: Bindings) -> int:
    while term in bindings:
        term = bindings[term]
    return term


def _argument_name(functor: str, number: int) -> str:
    if not (functor.endswith("]") and "[" in functor):
        return str(number + 1)
    feature = split_functor(functor)[1][number]
    return _SPOKEN.get(feature, feature)
