"""Matching productions in Prolog's order: from a call, with each goal run where it is written."""

from __future__ import annotations

import warnings
from typing import NamedTuple

from deduce.core.built_ins import BUILT_INS
from deduce.core.built_ins.on_lists import list_of
from deduce.core.errors import DeduceWarning
from deduce.core.productions import ProductionSet, Word
from deduce.core.term_store import Bindings, Row
from deduce.core.terms import signature
from deduce.features.categories import WITH, Categories
from deduce.features.matching import ITEMS_A_STEP, Matched
from deduce.notation.prolog.goal_kinds import AHEAD
from deduce.prolog.goal_order import GoalOrder
from deduce.prolog.interpreter import Interpreter

_CALL = "$call"
_STATE_BYTES, _MEMO_BYTES = 500, 300
# Where goals can wait instead, Prolog's order gets this share of the steps before it is taken not to end.
_SHARE_IF_PREFERRED = 10


class OrderedState(NamedTuple):
    """A production that serves a call, with its first `dot` symbols matched and the goals after them run.

    Its `row` is a term of the `dif` goals that are pending, the left side, the right, and the other goals.
    """

    production: int
    dot: int
    call: int
    row: Row


class Progress(NamedTuple):
    """The states after one step. If there are none because of a goal, `failed` is that goal."""

    states: list[int]
    failed: int | None = None


class OrderedMatcher(Categories):
    """A call is '$call'(Symbol, Pending), or a word. A category is '$with'(Answer, Pending, Call).

    With a cut, what a production derives can depend on its call, so each call has its own categories.
    """

    merges_productions = False

    def __init__(self, grammar: ProductionSet, order: GoalOrder) -> None:
        super().__init__(grammar)
        self._order, self._interpreter = order, Interpreter(self)
        self.states: list[OrderedState] = []
        # The call that each state makes next, or -1.
        self.calls: list[int] = []
        self.looks_ahead = any(signature(goal) == (AHEAD, 1) for p in self.productions for goal in p.goals)
        self._heads = self.by_left_side(range(self.root))
        self._numbers: dict[OrderedState, int] = {}
        self._rows: dict[int, Row] = {}
        self._candidates: dict[int, dict[str | None, list[int]]] = {}
        self._progress: dict[tuple[bool, int, int, int | None], Progress] = {}
        self._nothing_pending = self.store.compound("", ())
        self._warned = False
        self.top = self._call_of(self.encoded(self.root, ())[1], self._nothing_pending)

    @property
    def bytes(self) -> int:
        return self.store.bytes + len(self.states) * _STATE_BYTES + len(self._progress) * _MEMO_BYTES

    def is_word(self, term: int) -> bool:
        return self.store.functors[term] == self.word_functor

    def unread(self, words: list[int]) -> list[int]:
        """For each position in a row of word categories, the list of the words after it."""
        lists = [self.store.nil]
        for word in reversed(words):
            lists.append(list_of(self.store, [*self.store.args[word]], lists[-1]))
        return lists[::-1]

    def candidates(self, call: int) -> dict[str | None, list[int]]:
        """The productions that may serve a call, by the word that they must begin with, or else None."""
        if call not in self._candidates:
            groups = self._candidates[call] = {}
            for number in self._heads.candidates(self.store.args[call][0]):
                production = self.productions[number]
                first = production.rhs[0] if production.rhs and not production.goals_at(0) else None
                is_fixed = isinstance(first, Word) and isinstance(first.text, str)
                groups.setdefault(
                    str(first.text) if isinstance(first, Word) and is_fixed else None, []
                ).append(number)
        return self._candidates[call]

    def begin(self, call: int, production: int, ahead: int | None) -> Progress:
        """Unify a production's left side with a call, and run the goals that come first."""
        key = False, call, production, ahead
        if key not in self._progress:
            if production not in self._rows:
                self._rows[production] = self.encoded(production, self.productions[production].goals)
            store, row, bindings = self.store, self._rows[production], Bindings()
            symbol, pending = store.args[store.apart((call,))[0]]
            self._progress[key] = Progress([])
            if store.unify(row[0], symbol, bindings):
                self._progress.pop(key)
                state = OrderedState(production, 0, call, store.copy((pending, *row), bindings))
                self._progress[key] = self._after_goals(state, ahead)
        return self._progress[key]

    def advance(self, state: int, category: int, ahead: int | None) -> Progress:
        """Take an answer to a state's call as its next child, and run the goals that follow."""
        key = True, state, category, ahead
        if key not in self._progress:
            store, (production, dot, call, row), bindings = self.store, self.states[state], Bindings()
            [child] = store.apart((category,))
            answer, more = (child, self._nothing_pending) if self.is_word(child) else store.args[child][:2]
            unified = store.unify(row[2 + dot], answer, bindings)
            assert unified
            pending = store.compound("", store.args[row[0]] + store.args[more])
            row = store.copy((pending, *row[1:]), bindings)
            self._progress[key] = self._after_goals(OrderedState(production, dot + 1, call, row), ahead)
        return self._progress[key]

    def _after_goals(self, state: OrderedState, ahead: int | None) -> Progress:
        store, written = self.store, self.productions[state.production]
        steps = self.budget.limits.max_items // ITEMS_A_STEP
        steps //= _SHARE_IF_PREFERRED if self._order is GoalOrder.PREFERRED else 1
        self._interpreter.ahead = ahead

        def solved(goal: int, row: Row) -> list[Row]:
            return self._interpreter.solve(goal, written.place, store.args[row[0]], row[1:], steps)

        rows = (
            [state.row]
            if state.row[0] == self._nothing_pending
            else solved(store.constant("true"), state.row)
        )
        at = 2 + len(written.rhs)
        for _ in written.goals_at(state.dot) if rows else ():
            goal = rows[0][at]
            rows = list({new: None for row in rows for new in solved(row[at], row[:at] + row[at + 1 :])})
            if not rows:
                self._warn_if_too_early(goal, state.production)
                return Progress([], goal)
        return Progress([self._number(state._replace(row=row)) for row in rows])

    def _warn_if_too_early(self, goal: int, production: int) -> None:
        store, name = self.store, self.store.signature(goal)
        entry = BUILT_INS.get(name)
        if (
            self._order is GoalOrder.PREFERRED
            and not self._warned
            and entry is not None
            and entry.if_undecided is not None
            and name not in self.clauses
        ):
            self._warned = not entry.is_constraint and entry.solve(store, *store.args[goal]) is None
            if self._warned:
                message = (
                    f"as in Prolog, `{self.shown_goal(goal)}` fails, since it runs before it has its values"
                )
                hint = "move it to the right of what binds them; dif(X, Y) waits for them"
                warnings.warn(DeduceWarning(message, self.productions[production].place, hint), stacklevel=2)

    def _number(self, state: OrderedState) -> int:
        number = self._numbers.setdefault(state, len(self.states))
        if number == len(self.states):
            self.states.append(state)
            is_complete = state.dot == len(self.productions[state.production].rhs)
            self.calls.append(-1 if is_complete else self._call_of(state.row[2 + state.dot], state.row[0]))
        return number

    def _call_of(self, symbol: int, pending: int) -> int:
        call = (
            symbol
            if self.is_word(symbol)
            else self.store.compound(_CALL, (symbol, self._on(symbol, pending)))
        )
        return self.store.copy([call], {})[0]

    def _on(self, symbol: int, pending: int) -> int:
        """Those of the pending goals that the variables of a symbol can decide."""
        store = self.store
        if pending == self._nothing_pending:
            return pending
        own = set(store.variables([symbol]))
        goals = (goal for goal in store.args[pending] if own.issuperset(store.variables([goal])))
        return store.compound("", tuple(dict.fromkeys(goals)))

    def outcome(self, state: int, span: tuple[int, int]) -> Matched:
        """What a complete state makes. If rules look ahead, a category holds only where it was found."""
        store, (_, _, call, (pending, *form)) = self.store, self.states[state]
        head = self.tested(form[0])
        answer = store.copy((head, self._on(head, pending)), {})
        where = map(store.constant, span if self.looks_ahead else ())
        # The call goes in as a number, since its variables are not the answer's.
        return Matched(store.compound(WITH, (*answer, store.constant(call), *where)), store.copy(form, {}))
