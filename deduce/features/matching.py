"""Unifying a production with its children, one at a time. Nothing here knows of positions."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from deduce.core.errors import InputError, LimitError
from deduce.core.printing import format_term
from deduce.core.productions import ProductionSet
from deduce.core.term_store import Bindings, Row
from deduce.features.categories import WAITING, WITH, Categories, has_open_words
from deduce.prolog.goals import GoalSolver, OutOfStepsError
from deduce.prolog.indexes import ProductionIndex

__all__ = ["SHORT_TRY", "ProductionMatcher", "has_open_words"]

_STATE_BYTES, _MEMO_BYTES = 500, 150
# Goals that a parent may yet bind get only so many steps, and are then left to the parent. More are allowed
# for each pair of terms in the production, since walking down a list can take quadratic time.
SHORT_TRY, _STEPS_A_PAIR = 20_000, 100
ITEMS_A_STEP = 10


class State(NamedTuple):
    """A production whose first `dot` symbols are matched. Its `row` is the left side, the right, the goals.

    Unless it is `whole`, the matched symbols are left out, so that more states coincide.
    """

    production: int
    dot: int
    whole: bool
    row: Row


class Matched(NamedTuple):
    """What a matched production makes, and its sides once unified, if the state kept them."""

    category: int
    form: Row


class ProductionMatcher(Categories):
    """Matches productions bottom up. A state is an index into `states`. Every result is remembered."""

    def __init__(self, grammar: ProductionSet) -> None:
        super().__init__(grammar)
        self.solver = GoalSolver(self.clauses, self.store)
        self.states: list[State] = []
        # For each state, the functor of the symbol that it needs next, or -1; and that symbol's outline.
        self.needs: list[int] = []
        self._outlines: list[tuple[int, int]] = []
        # A waiting goal must know which of its variables show in the tree, so states then keep every symbol.
        self._has_goals = any(production.goals for production in grammar.productions)
        self._numbers: dict[State, int] = {}
        self._initial: dict[tuple[int, bool], int] = {}
        self._advanced: dict[tuple[int, int], int | None] = {}
        self._outcomes: dict[int, list[Matched]] = {}
        self._children: dict[int, tuple[int, Row, int, int]] = {}
        self._openers: dict[int, list[int]] = {}
        firsts = ((n, self.term(p.rhs[0])) for n, p in enumerate(grammar.productions) if p.rhs)
        self._by_first = ProductionIndex(self.store, firsts)
        self.empty = [number for number, p in enumerate(grammar.productions) if not p.rhs]
        self.left_functors = [self.functor_of(production.lhs) for production in self.productions]

    @property
    def bytes(self) -> int:
        return self.store.bytes + len(self.states) * _STATE_BYTES + len(self._advanced) * _MEMO_BYTES

    def initial(self, production: int, whole: bool = False) -> int:
        key = production, whole or self._has_goals
        if key not in self._initial:
            written = self.productions[production]
            goals = [self.solver.placed(goal, written.place) for goal in written.goals]
            row = self.encoded(production, goals)
            self._initial[key] = self._number(State(production, 0, key[1], row))
        return self._initial[key]

    def _number(self, state: State) -> int:
        number = self._numbers.setdefault(state, len(self.states))
        if number == len(self.states):
            self.states.append(state)
            complete = state.dot == len(self.productions[state.production].rhs)
            self.needs.append(-1 if complete else self.store.functors[self.next_symbol(number)])
            self._outlines.append((0, 0) if complete else self.store.outline(self.next_symbol(number)))
        return number

    def next_symbol(self, state: int) -> int:
        _, dot, whole, row = self.states[state]
        return row[1 + dot if whole else 1]

    def openers(self, category: int) -> list[int]:
        """The productions whose first symbol may unify with a category."""
        if category not in self._openers:
            self._openers[category] = self._by_first.candidates(self.head(category))
        return self._openers[category]

    def advance(self, state: int, category: int) -> int | None:
        """The state after one more child, or None if that does not unify with the next symbol."""
        if category not in self._children:
            [renamed] = self.store.apart((category,))
            head = self.head(renamed)
            extras = () if head == renamed else self.store.args[renamed]
            self._children[category] = (head, extras, *self.store.outline(head))
        head, extras, functors, known = self._children[category]
        wanted, fixed = self._outlines[state]
        if (functors ^ wanted) & known & fixed:
            return None
        if (state, category) not in self._advanced:
            self._advanced[state, category] = self._unified(state, head, extras)
        return self._advanced[state, category]

    def _unified(self, state: int, head: int, extras: Row) -> int | None:
        production, dot, whole, row = self.states[state]
        bindings: Bindings = {}
        if not self.store.unify(self.next_symbol(state), head, bindings):
            return None
        if not whole:
            row = row[:1] + row[2:]
        elif extras:
            row = (*row[: 1 + dot], extras[0], *row[2 + dot :], *extras[1:])
        return self._number(State(production, dot + 1, whole, self.store.copy(row, bindings)))

    def outcomes(self, state: int) -> list[Matched]:
        """Prove the goals of a state that needs no more children: one outcome for each distinct solution."""
        if state not in self._outcomes:
            form, goals = self.split(state)
            self._outcomes[state] = list(self._proved(state)) if goals else [self._outcome(form)]
        return self._outcomes[state]

    def split(self, state: int) -> tuple[Row, Row]:
        """A state's symbols and its goals."""
        production, _, whole, row = self.states[state]
        size = 1 + len(self.productions[production].rhs) if whole else len(row)
        return row[:size], row[size:]

    def _proved(self, state: int) -> Iterator[Matched]:
        store, (form, goals) = self.store, self.split(state)
        row = (store.compound("", form), *dict.fromkeys(goals))
        can_wait = not set(store.variables([self.tested(form[0])])).isdisjoint(store.variables(goals))
        steps = self.budget.limits.max_items // ITEMS_A_STEP
        if can_wait:
            steps = min(steps, SHORT_TRY + _STEPS_A_PAIR * len(store.parts(row[0])) ** 2)
        try:
            solutions = self.solver.solve(row, steps, self.budget)
        except OutOfStepsError:
            if not can_wait:
                raise self._endless(goals, steps) from None
            solutions = [row]
        # Solutions that still wait may turn out to be the same, so keep the goals unsolved and count once.
        if len(solutions) > 1 and any(len(solution) > 1 for solution in solutions):
            solutions = [row]
        for solved, *waiting in solutions:
            if not waiting:
                yield self._outcome(store.args[solved])
            elif self.states[state].production != self.root:
                yield self._deferred(store.args[solved], tuple(waiting))
            else:
                yield from self._settled(row)

    def _outcome(self, form: Row) -> Matched:
        head = self.tested(form[0])
        if self.reducer:
            head, lhs = self.reducer.comparable_parts(head, form[0])
            form = (lhs, *form[1:])
        return Matched(head if head == form[0] else self.store.copy([head], {})[0], form)

    def _deferred(self, form: Row, goals: Row) -> Matched:
        """The category '$waiting'('$with'(Head, Variable...), Goal...), whose goals wait for its parent.

        The variables are those of the goals that show in its tree, so that the parent's bindings reach them.
        """
        store, head = self.store, self.tested(form[0])
        local = set(store.variables(goals)).difference(store.variables([head]))
        shown = [variable for variable in store.variables(form) if variable in local]
        [category] = store.copy([store.compound(WAITING, (store.compound(WITH, (head, *shown)), *goals))], {})
        return Matched(category, (store.compound(WITH, (form[0], *shown)), *form[1:]))

    def _settled(self, row: Row) -> Iterator[Matched]:
        """At the root nothing more can be bound: tests end as in Prolog, and other goals are at fault."""
        forms: dict[int, None] = {}
        steps = self.budget.limits.max_items // ITEMS_A_STEP
        try:
            solutions = self.solver.solve(row, steps, self.budget)
        except OutOfStepsError:
            raise self._endless(row[1:], steps) from None
        for solved, *waiting in solutions:
            verdicts = [self.solver.if_undecided(goal) for goal in waiting]
            if None in verdicts:
                written = self.solver.written(waiting[verdicts.index(None)])
                message = f"nothing in the parse gives the goal `{format_term(written.term)}` its inputs"
                hint = "bind them in a child, a parent or --start; goals are not solved backwards"
                raise InputError(message, written.place, hint)
            if all(verdicts):
                forms[solved] = None
        return (self._outcome(self.store.args[solved]) for solved in forms)

    def _endless(self, goals: Row, steps: int) -> LimitError:
        calls = (
            goal for goal in goals if self.store.signature(self.solver.bare(goal)) in self.solver.clauses
        )
        goal = next(calls, goals[0])
        message = (
            f"stopped at the limit of {steps:,} steps, in proving `{self.shown_goal(self.solver.bare(goal))}`"
        )
        hint = "if the goal has solutions without end, bind more of its arguments; if not, raise --max-items"
        return LimitError(message, self.solver.written(goal).place, hint)

    def roots(self, category: int) -> list[int]:
        """What a category becomes as the root of a parse, unified with the start symbol."""
        state = self.advance(self.initial(self.root, whole=True), category)
        return [] if state is None else [outcome.form[1] for outcome in self.outcomes(state)]

    def accepts(self, category: int) -> bool:
        return bool(self.roots(category))
