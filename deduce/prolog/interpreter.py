"""Running `{ }` goals as Prolog does: depth first, from left to right, with cuts."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from functools import cache, partial
from typing import NamedTuple, Protocol

from deduce.core.built_ins import BUILT_INS, BuiltIn
from deduce.core.built_ins.on_lists import list_of
from deduce.core.errors import DeduceError, InputError, LimitError, Place
from deduce.core.limits import Budget
from deduce.core.productions import Production, ProductionSet, Word
from deduce.core.program import Clause, Premise
from deduce.core.term_store import Bindings, Row, TermStore
from deduce.core.terms import CONS, Signature, Term, Var, arguments, make_list, signature
from deduce.notation.prolog.goal_kinds import AHEAD, PHRASE, extended
from deduce.notation.repetition.patterns import Goal, row_of
from deduce.prolog.goal_order import is_logical
from deduce.prolog.goals import GoalSolver, OutOfStepsError
from deduce.prolog.indexes import TermIndex
from deduce.prolog.predicates import CONTROL, Predicates, library

_STEPS_A_CALL, _CALLS_A_CHECK, _CHOICE_BYTES = 4, 1024, 800


class GrammarAtWork(Protocol):
    """What the interpreter needs of the grammar whose goals it runs."""

    grammar: ProductionSet
    store: TermStore
    budget: Budget

    def shown_goal(self, goal: int) -> str: ...

    def token(self, word: Word) -> Term: ...


class UnboundError(InputError):
    """A goal lacks an input at the point where Prolog would run it."""


class EndlessError(LimitError):
    """Prolog's search does not seem to end."""


class _Todo(NamedTuple):
    """A goal, and those after it. In its place there can be an action, which says whether to go on."""

    goal: int | Callable[[], bool]
    # A cut removes all choices but this many.
    barrier: int
    place: Place | None
    in_library: bool
    rest: _Todo | None

    def then(self, goal: int | Callable[[], bool], rest: _Todo | None, barrier: int | None = None) -> _Todo:
        """A part of this goal. With a `barrier`, its cuts are its own."""
        return _Todo(goal, self.barrier if barrier is None else barrier, self.place, self.in_library, rest)


class _Choice(NamedTuple):
    """The ways that are left to go on, None for each that fails, and the state to try them in."""

    ways: Iterator[_Todo | None]
    bound: int
    next_variable: int
    pending: Row


class _Definition(NamedTuple):
    """Each clause as a row of its head and goals, with the goals' places and its number of variables."""

    clauses: list[tuple[Row, list[Place | None], int]]
    heads: TermIndex


class Interpreter:
    """The bindings are their own trail: a dictionary keeps its order, so backtracking pops the newest."""

    def __init__(self, categories: GrammarAtWork) -> None:
        self._categories, self._store = categories, categories.store
        self._predicates = Predicates(categories.grammar)
        self._tabler = GoalSolver(self._predicates.clauses, self._store)
        self._is_logical = cache(partial(is_logical, self._predicates))
        self._definitions: dict[tuple[Signature, bool], _Definition | None] = {}
        # The words that are still unread, as a list. None if the input is not one row of words.
        self.ahead: int | None = None
        self._bindings: Bindings = {}
        self._choices: list[_Choice] = []
        self._next_variable = self._last_step = 0
        # The `dif` goals that are still undecided.
        self._pending: Row = ()

    def solve(self, goal: int, place: Place | None, pending: Row, row: Row, steps: int) -> list[Row]:
        """The distinct instances of `row` under which a goal holds, each after its pending goals."""
        store = self._store
        self._bindings, self._choices, self._pending = {}, [], pending
        self._next_variable = min(store.variables((goal, *pending, *row)), default=0) - 2
        self._last_step = store.steps + steps
        answers: dict[Row, None] = {}

        def answer() -> bool:
            answers[store.copy((store.compound("", self._pending), *row), self._bindings)] = None
            return False

        try:
            self._run(_Todo(goal, 0, place, False, _Todo(answer, 0, place, False, None)))
        except OutOfStepsError:
            message = (
                f"stopped at the limit of {steps:,} steps, in proving `{self._categories.shown_goal(goal)}`"
            )
            hint = "if it calls itself without end, name it in `:- table`; if not, raise --max-items"
            raise EndlessError(message, place, hint) from None
        finally:
            self._choices = []
        return list(answers)

    def _run(self, todo: _Todo | None) -> None:
        store, bindings, choices = self._store, self._bindings, self._choices
        calls = 0
        while todo or choices:
            calls += 1
            store.steps += _STEPS_A_CALL
            if store.steps > self._last_step:
                raise OutOfStepsError
            if not calls % _CALLS_A_CHECK:
                self._categories.budget.check(0, len(choices) * _CHOICE_BYTES)
            if todo is None:
                ways, bound, self._next_variable, self._pending = choices[-1]
                while len(bindings) > bound:
                    bindings.popitem()
                try:
                    todo = next(ways)
                except StopIteration:
                    choices.pop()
            elif self._pending and not self._still_differ():
                todo = None
            elif isinstance(todo.goal, int):
                todo = self._call(self._bound(todo.goal), todo)
            else:
                todo = todo.rest if todo.goal() else None

    def _bound(self, term: int) -> int:
        while term in self._bindings:
            term = self._bindings[term]
        return term

    def _choose(self, ways: Iterable[_Todo | None]) -> None:
        self._choices.append(_Choice(iter(ways), len(self._bindings), self._next_variable, self._pending))

    def _still_differ(self) -> bool:
        """Fail if the sides of a `dif` have become identical, and forget those that never can."""
        bindings, bound, undecided = self._bindings, len(self._bindings), []
        for goal in self._pending:
            left, right = self._store.args[goal]
            if self._store.unify(left, right, bindings):
                if len(bindings) == bound:
                    return False
                undecided.append(goal)
            while len(bindings) > bound:
                bindings.popitem()
        self._pending = tuple(undecided)
        return True

    def _call(self, goal: int, todo: _Todo) -> _Todo | None:
        """What is left to do after one step. None fails, and so takes the first way of a choice just made."""
        if goal < 0:
            raise UnboundError("a variable is called as a goal before it has a value", todo.place)
        name = self._store.signature(goal)
        is_own = not todo.in_library and name in self._predicates.clauses
        if name in CONTROL and not (is_own and name[0].isalpha()):
            return self._control(name[0], goal, todo)
        if is_own and name in self._categories.grammar.tabled and self._look_up_table(goal, todo):
            return None
        entry = None if is_own else BUILT_INS.get(name)
        if entry is not None and not entry.commits:
            if entry.step == "match":
                left, right = self._store.args[goal]
                return todo.rest if self._store.unify(left, right, self._bindings) else None
            if entry.step == "differ" and self._pending:  # a `dif` can forbid what would unify
                equation = self._store.compound("=", self._store.args[goal])
                return todo.then(self._store.compound("\\+", (equation,)), todo.rest)
            if entry.is_constraint:
                self._pending += (goal,)
                return todo.rest
            if self._built_in(entry, goal, todo):
                return None
            if entry.if_undecided is not None:
                return todo.rest if entry.if_undecided else None
            if name not in library():
                shown = self._categories.shown_goal(self._store.copy([goal], self._bindings)[0])
                hint = "this grammar's goals run in Prolog's order, so bind them to the left of it"
                raise UnboundError(
                    f"the goal `{shown}` is reached before it has its inputs", todo.place, hint
                )
        own = not todo.in_library and (entry is None or entry.commits) and self._definition(name, False)
        definition = own or self._definition(name, True)
        if definition is None:
            raise self._predicates.refusal(name, todo.place)
        self._choose(self._clauses(goal, definition, todo, len(self._choices), in_library=not own))
        return None

    def _clauses(
        self, goal: int, definition: _Definition, todo: _Todo, barrier: int, in_library: bool
    ) -> Iterator[_Todo | None]:
        store = self._store
        if args := store.args[goal]:
            goal = store.build(store.functors[goal], tuple(map(self._bound, args)))
        for number in definition.heads.candidates(goal):
            row, places, size = definition.clauses[number]
            head, *body = store.copy(row, {}, self._next_variable) if size else row
            self._next_variable -= 2 * size
            # The clause's new variables are bound to the goal's, so that no chains of variables grow.
            rest = todo.rest if store.unify(goal, head, self._bindings) else None
            for part, place in zip(body[::-1], places[::-1]) if rest else ():
                rest = _Todo(part, barrier, place or todo.place, in_library, rest)
            yield rest

    def _built_in(self, entry: BuiltIn, goal: int, todo: _Todo) -> bool:
        """Make a choice of its solutions, unless it lacks an input."""
        args = self._store.copy(self._store.args[goal], self._bindings, 0)
        try:
            solutions = entry.solve(self._store, *args)
        except ArithmeticError:
            solutions = []
        except DeduceError as error:
            raise type(error)(error.message, todo.place, error.hint) from None
        if solutions is not None:
            self._choose(self._unified(args, values, todo.rest) for values in solutions)
        return solutions is not None

    def _unified(self, args: Row, values: Row, rest: _Todo | None) -> _Todo | None:
        store = self._store
        if new := [variable for variable in store.variables(values) if variable % 2]:
            values = store.copy(values, {v: self._next_variable - 2 * n for n, v in enumerate(new)}, 0)
            self._next_variable -= 2 * len(new)
        return rest if all(store.unify(a, b, self._bindings) for a, b in zip(args, values)) else None

    def _look_up_table(self, goal: int, todo: _Todo) -> bool:
        """Make a choice of a tabled predicate's answers, unless they depend on the order of its goals."""
        store, tabler = self._store, self._tabler
        [call] = store.copy([goal], self._bindings)
        modes = (
            0 if arg >= 0 and store.ground[arg] else Var(f"_#{n}") for n, arg in enumerate(store.args[call])
        )
        if not self._is_logical(extended(store.signature(call)[0], *modes)):
            return False
        placed = store.encode([tabler.placed(store.decode(call), todo.place)])[0]
        answers = tabler.solve((call, placed), self._last_step - store.steps, self._categories.budget)
        is_decided = all(len(answer) == 1 for answer in answers)
        if is_decided:
            self._choose(self._unified((goal,), store.apart(answer), todo.rest) for answer in answers)
        return is_decided

    def _control(self, name: str, goal: int, todo: _Todo) -> _Todo | None:
        store, args, rest = self._store, self._store.args[goal], todo.rest
        if name == ",":
            return todo.then(args[0], todo.then(args[1], rest))
        if name == "!":
            del self._choices[todo.barrier :]
            return rest
        if name in (";", "|"):
            first, otherwise = self._bound(args[0]), todo.then(args[1], rest)
            if first >= 0 and store.signature(first) in (("->", 2), ("*->", 2)):
                return self._if_then_else(first, otherwise, todo)
            self._choose([otherwise])
            return todo.then(args[0], rest)
        if name in ("->", "*->"):
            return self._if_then_else(goal, None, todo)
        if name == "\\+":
            return self._if_then_else(store.compound("->", (args[0], store.constant("fail"))), rest, todo)
        if name == "findall":
            return self._findall(args, todo)
        if name in ("call", ":"):
            return self._meta_call(args if name == "call" else args[1:], todo)
        if name == AHEAD:
            return self._read_ahead(args[0], todo)
        self._check_body(self._bound(args[0]), todo)
        return None

    def _if_then_else(self, choice: int, otherwise: _Todo | None, todo: _Todo) -> _Todo:
        (condition, then), height = self._store.args[choice], len(self._choices)
        is_soft = self._store.signature(choice)[0] == "*->"
        untried = [otherwise]

        def commit() -> bool:
            untried.clear()
            if not is_soft:
                del self._choices[height:]
            return True

        self._choose(untried)
        return todo.then(condition, todo.then(commit, todo.then(then, todo.rest)), height + 1)

    def _findall(self, args: Row, todo: _Todo) -> _Todo:
        store, (template, goal, result) = self._store, args
        found: list[Row] = []

        def collect() -> bool:
            """A copy of a variable keeps the `dif` goals on it."""
            own = set(store.variables([template], self._bindings)) if self._pending else set()
            is_constrained = not own.isdisjoint(store.variables(self._pending, self._bindings))
            found.append(store.copy([template, *self._pending * is_constrained], self._bindings))
            return False

        def finish() -> Iterator[_Todo | None]:
            copies = []
            for row in found:
                copy, *pending = store.copy(row, {}, self._next_variable)
                self._next_variable -= 2 * len(store.variables(row))
                self._pending += tuple(pending)
                copies.append(copy)
            yield todo.rest if store.unify(result, list_of(store, copies), self._bindings) else None

        self._choose(finish())
        return todo.then(goal, todo.then(collect, None), len(self._choices))

    def _meta_call(self, args: Row, todo: _Todo) -> _Todo:
        store, goal = self._store, self._bound(args[0])
        while goal >= 0 and store.signature(goal) == (":", 2):
            goal = self._bound(store.args[goal][1])
        if goal >= 0 and args[1:]:
            goal = store.compound(store.signature(goal)[0], store.args[goal] + args[1:])
        in_library = todo.in_library and goal >= 0 and store.signature(goal)[0].startswith("$")
        return _Todo(goal, len(self._choices), todo.place, in_library, todo.rest)

    def _read_ahead(self, words: int, todo: _Todo) -> _Todo | None:
        if self.ahead is None:
            hint = "it can parse a sentence, but not a lattice, and it cannot generate or predict"
            raise InputError("this rule looks at the words that follow it", todo.place, hint)
        return todo.rest if self._store.unify(words, self.ahead, self._bindings) else None

    def _check_body(self, body: int, todo: _Todo) -> None:
        """Refuse a value of a variable body that no other rule of `'$phrase'` takes."""
        if body < 0:
            hint = "bind it to the left of where it stands, to a list of words or a nonterminal"
            raise UnboundError(
                "a variable in the body of a rule is reached before it has a value", todo.place, hint
            )
        known = (arguments(p.lhs)[0] for p in self._predicates.productions[PHRASE, 1])
        name, arity = self._store.signature(body)
        if (name, arity) != (CONS, 2) and (name, arity) not in map(signature, known):
            raise InputError(
                f"a variable in the body stands for {name}//{arity}, which has no rule", todo.place
            )

    def _definition(self, name: Signature, in_library: bool) -> _Definition | None:
        if (name, in_library) not in self._definitions:
            if in_library:
                clauses = library().get(name, [])
            else:
                rules = map(self._as_clause, self._predicates.nonterminal_of(name))
                clauses = [*self._predicates.clauses.get(name, ()), *rules]
            store, encoded = self._store, []
            for clause in clauses:
                row = store.encode([clause.head, *(premise.term for premise in clause.premises)])
                encoded.append(
                    (row, [premise.place for premise in clause.premises], len(store.variables(row)))
                )
            index = TermIndex(store, [row[0] for row, _, _ in encoded])
            self._definitions[name, in_library] = _Definition(encoded, index) if clauses else None
        return self._definitions[name, in_library]

    def _as_clause(self, production: Production) -> Clause:
        """The clause that Prolog makes of a production, for `phrase/2` and for looking ahead."""
        lists, goals = [Var("#0")], list[Term]()
        for step in row_of(production):
            if isinstance(step, Goal):
                is_ahead = signature(step.term) == (AHEAD, 1)
                goals.append(extended("=", *arguments(step.term), lists[-1]) if is_ahead else step.term)
                continue
            lists.append(Var(f"#{len(lists)}"))
            if isinstance(step, Word):
                goals.append(extended("=", lists[-2], make_list([self._categories.token(step)], lists[-1])))
            else:
                goals.append(extended(step, *lists[-2:]))
        goals.append(extended("=", lists[-1], Var("#rest")))
        head = extended(production.lhs, lists[0], Var("#rest"))
        return Clause(head, tuple(Premise(goal, production.place) for goal in goals))
