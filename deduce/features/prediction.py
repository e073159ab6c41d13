"""Predicting the next child from its parent, with arguments cut to a depth (Shieber's restriction)."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import count

from deduce.core.productions import Word
from deduce.core.term_store import Bindings, Row
from deduce.core.terms import Signature
from deduce.engine.agenda import Computed
from deduce.features.matching import SHORT_TRY, ProductionMatcher
from deduce.features.search import UnifyingSearch
from deduce.prolog.goals import OutOfStepsError

WANTED: Signature = ("wanted", 3)
# Goals can count without end, so only small integers are passed down.
_MAX_NUMBER = 100
# Terms that share their parts can double at each level.
_MAX_PARTS = 200


class Predictor:
    """A wanted category keeps `depth` levels of arguments. What lies deeper becomes a variable."""

    def __init__(self, matcher: ProductionMatcher, depth: int) -> None:
        self.matcher, self.depth = matcher, depth
        lexical = [any(isinstance(symbol, Word) for symbol in p.rhs[:1]) for p in matcher.grammar.productions]
        self._heads = {
            kind: matcher.by_left_side(n for n, is_lexical in enumerate(lexical) if is_lexical == kind)
            for kind in (False, True)
        }
        self._expected: dict[tuple[int, int], list[int]] = {}
        self._corners: dict[int, list[int]] = {}
        self.top = self._restricted(matcher.next_symbol(matcher.initial(matcher.root)))

    def beginnings(self, wanted: int, lexical: bool) -> list[int]:
        """The initial states that may make a wanted category: those that begin with a word, or the others."""
        return [self.matcher.initial(number) for number in self._heads[lexical].candidates(wanted)]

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
        rows = self._solved(row)
        if matcher.needs[state] == matcher.word_functor:  # the goals say which words a variable stands for
            yield from (solution[0] for solution in rows)
        elif rows:  # several solutions would multiply the predictions
            yield self._restricted(rows[0][0] if len(rows) == 1 else row[0])

    def _solved(self, row: Row) -> list[Row]:
        """What the goals `row[1:]` make of `row[0]`, as far as a short try shows."""
        try:
            return self.matcher.solver.solve(row, SHORT_TRY, self.matcher.budget) if row[1:] else [row]
        except OutOfStepsError:
            return [row]

    def fits(self, wanted: int, category: int) -> bool:
        """Whether a category unifies with a wanted one, and its waiting goals can then still hold."""
        store, bindings = self.matcher.store, Bindings()
        [renamed] = store.apart((category,))
        head = self.matcher.head(renamed)
        if not store.unify(wanted, head, bindings):
            return False
        return head == renamed or bool(self._solved(store.copy(store.args[renamed], bindings)))

    def _restricted(self, category: int) -> int:
        store, fresh = self.matcher.store, count(-1, -2)
        parts = count()

        def cut(term: int, depth: int) -> int:
            if term < 0 or not store.args[term]:
                value = store.decode(term)
                is_many = isinstance(value, float) or (isinstance(value, int) and abs(value) > _MAX_NUMBER)
                return next(fresh) if is_many else term
            goes_on = depth and next(parts) < _MAX_PARTS
            args = (cut(arg, depth - 1) if goes_on else next(fresh) for arg in store.args[term])
            return store.build(store.functors[term], tuple(args))

        return store.copy([cut(category, self.depth)], {})[0]


class PredictiveSearch(UnifyingSearch):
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
        return [()] if self._predictor.fits(wanted, category) else []
