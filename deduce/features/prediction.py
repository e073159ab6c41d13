"""What a parent passes down to its next child, cut to a depth so that prediction ends."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import count

from deduce.engine.agenda import Computed
from deduce.features.goals import OutOfStepsError
from deduce.features.matching import SHORT_TRY, Matcher
from deduce.features.search import Search
from deduce.features.store import Bindings, TermIndex
from deduce.productions import Word
from deduce.terms import Signature

WANTED: Signature = ("wanted", 3)


class Predictor:
    """A wanted category keeps `depth` levels of arguments. What lies deeper becomes a variable."""

    def __init__(self, matcher: Matcher, depth: int) -> None:
        self.matcher, self.depth = matcher, depth
        # By the left side's functor, and by whether the right side begins with a word.
        self._groups: dict[tuple[int, bool], list[int]] = {}
        for number, production in enumerate(matcher.grammar.productions):
            key = matcher.left_functors[number], bool(production.rhs) and isinstance(production.rhs[0], Word)
            self._groups.setdefault(key, []).append(number)
        self._indexes: dict[tuple[int, bool], TermIndex] = {}
        self._expected: dict[tuple[int, int], list[int]] = {}
        self._corners: dict[int, list[int]] = {}
        self.top = self._restricted(matcher.next_symbol(matcher.initial(matcher.root)))

    def beginnings(self, wanted: int, lexical: bool) -> list[int]:
        """The initial states that may make a wanted category: those that begin with a word, or the others."""
        matcher = self.matcher
        key = matcher.store.functors[wanted], lexical
        numbers = self._groups.get(key, [])
        if key not in self._indexes:
            heads = [matcher.store.encode([matcher.productions[n].lhs])[0] for n in numbers]
            self._indexes[key] = TermIndex(matcher.store, heads)
        return [matcher.initial(numbers[n]) for n in self._indexes[key].candidates(wanted)]

    def corners(self, wanted: int) -> list[int]:
        """The nonterminals that can begin a wanted category."""
        if wanted not in self._corners:
            self._corners[wanted] = self.first_symbols(wanted, lexical=False)
        return self._corners[wanted]

    def first_symbols(self, wanted: int, lexical: bool) -> list[int]:
        states = self.beginnings(wanted, lexical)
        return list(dict.fromkeys(symbol for state in states for symbol in self.expected(wanted, state)))

    def serving(self, wanted: int, state: int) -> Bindings | None:
        """The bindings under which a state makes a wanted category, if it can."""
        store = self.matcher.store
        bindings: Bindings = {}
        unified = store.unify(self.matcher.states[state].row[0], store.apart((wanted,))[0], bindings)
        return bindings if unified else None

    def expected(self, wanted: int, state: int) -> list[int]:
        """What a state needs next if it is to make a wanted category."""
        if (wanted, state) not in self._expected:
            self._expected[wanted, state] = list(self._find_expected(wanted, state))
        return self._expected[wanted, state]

    def _find_expected(self, wanted: int, state: int) -> Iterator[int]:
        matcher = self.matcher
        if matcher.needs[state] < 0 or (bindings := self.serving(wanted, state)) is None:
            return
        row = matcher.store.copy((matcher.next_symbol(state), *matcher.split(state)[1]), bindings)
        is_word = matcher.needs[state] == matcher.word_functor
        try:  # the goals say which words a variable stands for
            rows = matcher.solver.solve(row, SHORT_TRY, matcher.budget) if is_word and row[1:] else [row]
        except OutOfStepsError:
            rows = [row]
        yield from (row[0] if is_word else self._restricted(row[0]) for row in rows)

    def _restricted(self, category: int) -> int:
        store, fresh = self.matcher.store, count(-1, -2)

        def cut(term: int, depth: int) -> int:
            if term < 0 or not store.args[term]:
                return term
            args = (cut(arg, depth - 1) if depth else next(fresh) for arg in store.args[term])
            return store.build(store.functors[term], tuple(args))

        return store.copy([cut(category, self.depth)], {})[0]


class PredictiveSearch(Search):
    """Finds every constituent, wherever it stands, and what is wanted at each position."""

    rule_files = ("edges", "constituents", "prefixes")

    def __init__(self, predictor: Predictor, length: int) -> None:
        anywhere = [set(predictor.matcher.left_functors)] * (length + 1)
        super().__init__(predictor.matcher, anywhere, anywhere)
        self._predictor = predictor

    def relations(self) -> dict[Signature, Computed]:
        predictor, matcher = self._predictor, self.matcher

        def with_functors(categories: list[int]) -> list[tuple[int, int]]:
            return [(category, matcher.store.functors[category]) for category in categories]

        return super().relations() | {
            ("top", 3): Computed(1, lambda position: with_functors([] if position else [predictor.top])),
            ("corner", 3): Computed(1, lambda wanted: with_functors(predictor.corners(wanted))),
            ("builds", 2): Computed(1, lambda e: [(matcher.left_functors[matcher.states[e].production],)]),
            ("expects", 4): Computed(2, lambda wanted, e: with_functors(predictor.expected(wanted, e))),
        }


class GuidedSearch(PredictiveSearch):
    """Finds only the constituents that are wanted. It ends on some grammars where the others do not."""

    rule_files = ("edges", "guided", "prefixes")

    def relations(self) -> dict[Signature, Computed]:
        return super().relations() | {("fits", 2): Computed(2, self._fits)}

    def _fits(self, wanted: int, category: int) -> list[tuple[()]]:
        store = self.matcher.store
        return [()] if store.unify(wanted, self.matcher.head(store.apart((category,))[0]), {}) else []
