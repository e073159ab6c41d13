"""Proving logical `{ }` goals, in whatever order their inputs allow."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterable, Iterator

from deduce.core.built_ins import BUILT_INS, Endless, Purity
from deduce.core.built_ins.entries import unifiers
from deduce.core.errors import LimitError, Place
from deduce.core.limits import Budget
from deduce.core.program import AND, Clause, Premise
from deduce.core.tabling import Tabler
from deduce.core.term_store import Bindings, Row, TermStore
from deduce.core.terms import Signature, Struct, Term
from deduce.notation.repetition.patterns import OR
from deduce.prolog.indexes import TermIndex
from deduce.prolog.predicates import needed_clauses

__all__ = ["GoalSolver", "OutOfStepsError", "needed_clauses"]

# A goal is kept as '$goal'(Goal, N), where N says which written goal it is an instance of.
_PLACED = "$goal"
_ROW_BYTES = 400


class OutOfStepsError(Exception):
    """The goals may have solutions without end."""


# The table that the goals given to `solve` answer to. Any other table is named by its call.
_TOP = -1
# The table that a caller answers to, the goal that it waits for, and the rest of its row.
_Caller = tuple[int, int, Row]


class GoalSolver:
    """Tabled resolution: each distinct call is proved once, so left-recursive clauses end too."""

    def __init__(self, clauses: dict[Signature, list[Clause]], store: TermStore) -> None:
        self.store, self.clauses = store, clauses
        self._written: list[Premise] = []
        self._predicates: dict[Signature, tuple[list[Row], TermIndex]] = {}

    def placed(self, goal: Term, place: Place | None) -> Term:
        """A goal in the form that `solve` takes, once encoded."""
        self._written.append(Premise(goal, place))
        return Struct(_PLACED, (goal, len(self._written) - 1))

    def bare(self, placed: int) -> int:
        return self.store.args[placed][0]

    def written(self, placed: int) -> Premise:
        """The goal as its file has it; for a part of a choice, the whole choice."""
        number = self.store.decode(self.store.args[placed][1])
        assert isinstance(number, int)
        return self._written[number]

    def solve(self, row: Row, steps: int, budget: Budget) -> list[Row]:
        """The distinct instances of `row[0]` under which the goals `row[1:]` hold.

        Each is followed by the built-ins that still wait for an input.
        """
        self._tabler, self._agenda = Tabler(), deque[tuple[int, Row]]()
        self._budget, self._last_step, self._added = budget, self.store.steps + steps, 0
        answers: list[Row] = []
        self._tabler.wait(_TOP, list.extend, answers)
        self._agenda.append((_TOP, row))
        seen = set()
        # Breadth first, so that short proofs give their solutions first.
        while self._agenda:
            if (task := self._agenda.popleft()) not in seen:
                seen.add(task)
                self._step(*task)
        return answers

    def _add(self, table: int, rows: Iterable[Row]) -> None:
        """Each row is a term to be given back to the table, and then the goals that stand in its way."""
        for row in rows:
            if self.store.steps > self._last_step:
                raise OutOfStepsError
            self._agenda.append((table, row))
            self._added += 1
            self._budget.check(0, self._added * _ROW_BYTES)

    def _step(self, table: int, row: Row) -> None:
        """Run a built-in that is ready; or else call the first other goal; or else give the answer."""
        calls = []
        for at in range(1, len(row)):
            name = self.store.signature(self.bare(row[at]))
            if name in self.clauses or name in (AND, OR):
                calls.append(at)
            elif (ways := self._run(row[at])) is not None:
                rest = row[:at] + row[at + 1 :]
                self._add(table, (self.store.copy(rest, bindings) for bindings in ways))
                return
        if calls and self.store.signature(self.bare(row[calls[0]])) in (AND, OR):
            self._add(table, (self.store.copy(branch, {}) for branch in self._branches(row, calls[0])))
        elif calls:
            self._call((table, self.bare(row[calls[0]]), row[: calls[0]] + row[calls[0] + 1 :]))
        elif not (stuck := self._stuck(row)):
            self._tabler.publish(table, row)
        elif all(map(self.if_undecided, stuck)):
            self._add(
                table, [self.store.copy((row[0], *(goal for goal in row[1:] if goal not in stuck)), {})]
            )

    def _branches(self, row: Row, at: int) -> list[Row]:
        """The rows that a conjunction or a choice gives way to."""
        store = self.store
        goal, number = store.args[row[at]]
        parts = [store.compound(_PLACED, (part, number)) for part in store.args[goal]]
        choices = [parts] if store.signature(goal) == AND else [[part] for part in parts]
        return [(*row[:at], *choice, *row[at + 1 :]) for choice in choices]

    def _run(self, placed: int) -> Iterator[Bindings] | None:
        """The ways in which a built-in holds. None while it lacks an input, or could never list them all."""
        store, goal = self.store, self.bare(placed)
        entry = BUILT_INS.get(store.signature(goal))
        if entry is None or entry.purity is Purity.ORDERED:
            return iter(())  # only in a production that the start symbol cannot reach
        try:
            solutions = entry.solve(store, *store.args[goal])
        except ArithmeticError:
            return iter(())
        except LimitError as error:
            raise LimitError(f"{error.message}, in this rule", self.written(placed).place) from None
        if solutions is None or isinstance(solutions, Endless):
            return None
        return unifiers(store, store.args[goal], solutions)

    def if_undecided(self, placed: int) -> bool | None:
        """Whether a goal holds if nothing ever binds its variables. None if that is a fault."""
        entry = BUILT_INS.get(self.store.signature(self.bare(placed)))
        return entry.if_undecided if entry else None

    def _stuck(self, row: Row) -> list[int]:
        """The tests that wait for variables which nothing can bind."""
        store = self.store
        tests = [goal for goal in row[1:] if self.if_undecided(goal) is not None]
        open_variables = set(store.variables(term for term in row if term not in tests)) if tests else set()
        return [goal for goal in tests if open_variables.isdisjoint(store.variables([goal]))]

    def _call(self, caller: _Caller) -> None:
        store = self.store
        [call] = store.copy([caller[1]], {})
        answers = self._tabler.wait(call, self._resume, caller)
        if answers is not None:
            self._resume(caller, answers)
            return
        clauses, index = self._predicate(store.signature(call))
        for number in index.candidates(call):
            bindings: Bindings = {}
            if store.unify(call, clauses[number][0], bindings):
                self._add(call, [store.copy(clauses[number], bindings)])

    def _resume(self, caller: _Caller, answers: Iterable[Row]) -> None:
        table, goal, rest = caller
        for answer in answers:
            head, *waiting = self.store.apart(answer)
            bindings: Bindings = {}
            self.store.unify(goal, head, bindings)
            self._add(table, [self.store.copy((*rest, *waiting), bindings)])

    def _predicate(self, name: Signature) -> tuple[list[Row], TermIndex]:
        if name not in self._predicates:
            store = self.store
            rows = [
                store.apart(store.encode([c.head, *(self.placed(p.term, p.place) for p in c.premises)]))
                for c in self.clauses[name]
            ]
            self._predicates[name] = rows, TermIndex(store, [row[0] for row in rows])
        return self._predicates[name]
