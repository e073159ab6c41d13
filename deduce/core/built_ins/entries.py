"""What is known of a built-in, and the two ways to call one: on plain terms, and on terms with variables."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from functools import cached_property
from typing import Generic, Literal, NamedTuple, TypeAlias, TypeVar

from deduce.core.errors import InputError, LimitError, Place
from deduce.core.term_store import Bindings, Row, TermStore
from deduce.core.terms import Signature, Struct, Term, Var, signature

# Appending can double a length at each step, and so pass the limit on memory between two checks.
_MAX_LENGTH = 100_000
# So many solutions cannot all be tried within the default limits.
TOO_MANY = 10_000_000

# How a rule runs a mode. "solve" calls its code. The engines have faster steps of their own for the others.
StepName = Literal["solve", "is", "compare", "differ", "match", "member", "join", "split", "within", "count"]

# The values of a goal's first arguments under which it holds, or None while it lacks an input.
# The goal's own variables have even numbers, so an odd one is a new variable.
Solutions: TypeAlias = Iterable[Row] | None
PlainSolutions: TypeAlias = Iterable[tuple[Term, ...]]

_Solution = TypeVar("_Solution")


class Endless(Generic[_Solution]):
    """Solutions that are `TOO_MANY` or more. An engine that is given these first tries all else."""

    def __init__(self, solutions: Iterable[_Solution]) -> None:
        self._solutions = solutions

    def __iter__(self) -> Iterator[_Solution]:
        return iter(self._solutions)


class Purity(Enum):
    # It has the same solutions whenever it runs, provided that it waits for its inputs.
    LOGICAL = auto()
    # It is logical too, if its arguments have no variables by the time that Prolog reaches it.
    TEST = auto()
    # It looks at terms as they are now, so the order of goals matters.
    ORDERED = auto()


class Gives(Enum):
    """What the values that a mode finds are, for the analyses of positions and of growth."""

    NEW_TERMS = auto()
    # Parts of its inputs, and so nothing larger than those.
    PARTS = auto()
    # Integers, if its inputs are integer arithmetic.
    INTEGERS = auto()


class Mode(NamedTuple):
    """Once the arguments at `needs` have no variables, the built-in gives values to all the others.

    A rule may run in any mode that is ready, so the modes of a built-in must agree on what holds.
    """

    needs: tuple[int, ...]
    # Takes the needed arguments as plain terms. Returns a tuple of the others for each distinct solution.
    code: Callable[..., PlainSolutions] | None = None
    gives: Gives = Gives.NEW_TERMS
    step: StepName = "solve"
    # Only for a mode in which small inputs can have any number of solutions. It takes the needed arguments
    # as a rule writes them, and says whether those show that the solutions will be `Endless`.
    endless: Callable[..., bool] | None = None


class Bounds(NamedTuple):
    """Pairs of expressions with `low =< high`, whenever a built-in holds and its variables are integers."""

    pairs: Sequence[tuple[Term, Term]]
    # Whether the built-in also holds whenever they all do.
    exact: bool = False


@dataclass(frozen=True)
class BuiltIn:
    """Its code is either in its modes, or `on_store`. Code may raise `ArithmeticError`: it then fails."""

    name: str
    arity: int
    # The cheapest first. A built-in with none cannot stand in a rule file.
    modes: Sequence[Mode] = ()
    purity: Purity = Purity.LOGICAL
    # Takes the arguments as a rule writes them.
    bounds: Callable[..., Bounds] | None = None
    # Code that takes a `TermStore` and all the arguments, which may hold variables.
    on_store: Callable[..., Solutions] | None = None
    # Whether a rule file may not define it. Any other built-in gives way to a predicate of the same name.
    reserved: bool = False
    # Whether its arguments are numbers, and which of them may be expressions.
    numeric: bool = False
    evaluates: tuple[int, ...] = ()
    # Whether no argument has a variable once it holds.
    grounds: bool = False
    # For a test whose variables may stay unbound for good, whether Prolog then has it hold.
    if_undecided: bool | None = None
    # Whether Prolog commits to a solution where this code waits. In Prolog's order, the library's is used.
    commits: bool = False
    # Takes the arguments as written, and raises `InputError` if they can never be right.
    check: Callable[..., None] | None = None

    @cached_property
    def step(self) -> StepName | None:
        """That of its first mode."""
        return self.modes[0].step if self.modes else None

    @cached_property
    def is_constraint(self) -> bool:
        """Whether it waits for its values even in Prolog's order, as `dif` does."""
        return self.purity is Purity.LOGICAL and self.if_undecided is not None

    def check_arguments(self, args: Sequence[Term], place: Place | None) -> None:
        try:
            if self.check:
                self.check(*args)
        except InputError as error:
            raise InputError(error.message, place, error.hint) from None

    def others(self, needs: Sequence[int]) -> list[int]:
        return [index for index in range(self.arity) if index not in needs]

    def on_plain_terms(self, needs: tuple[int, ...], inputs: Sequence[Term]) -> PlainSolutions:
        """The values of the other arguments in each solution, given those of the arguments at `needs`."""
        for mode in self.modes:
            if mode.needs == needs and mode.code:
                return mode.code(*inputs)
        store, given = TermStore(), dict(zip(needs, inputs))
        args = store.encode(given.get(index, Var(str(index))) for index in range(self.arity))
        wanted = [args[index] for index in self.others(needs)]
        ways = unifiers(store, args, self.solve(store, *args) or ())
        return (tuple(map(store.decode, store.copy(wanted, bindings))) for bindings in ways)

    @cached_property
    def solve(self) -> Callable[..., Solutions]:
        """Its code for a `TermStore` and the arguments of a goal."""
        return self.on_store or self._solve_plainly

    def _solve_plainly(self, store: TermStore, *args: int) -> Solutions:
        if self.numeric and any(args[n] >= 0 and store.args[args[n]] for n in self.others(self.evaluates)):
            return []
        for mode in self.modes:
            if mode.code and all(args[n] >= 0 and store.ground[args[n]] for n in mode.needs):
                found = mode.code(*(_plain(store, args[n]) for n in mode.needs))
                rows = _as_rows(store, args, self.others(mode.needs), found)
                return Endless(rows) if isinstance(found, Endless) else rows
        return None


BUILT_INS: dict[Signature, BuiltIn] = {}


def define(*entries: BuiltIn) -> None:
    for entry in entries:
        assert (entry.name, entry.arity) not in BUILT_INS, f"{entry.name} is defined twice"
        assert entry.on_store or (entry.modes and all(m.code for m in entry.modes)), (
            f"{entry.name} lacks code"
        )
        BUILT_INS[entry.name, entry.arity] = entry


def is_reserved(name: Signature) -> bool:
    return name in BUILT_INS and BUILT_INS[name].reserved


def step_of(goal: Term) -> StepName | None:
    entry = BUILT_INS.get(signature(goal))
    return entry.step if entry else None


def directions(goal: Struct) -> Iterator[tuple[Mode, list[Term], list[Term]]]:
    """Each mode in which a goal finds something, with the arguments that it needs and those that it gives."""
    if entry := BUILT_INS.get(signature(goal)):
        for mode in entry.modes:
            if given := [goal.args[index] for index in entry.others(mode.needs)]:
                yield mode, [goal.args[index] for index in mode.needs], given


def unifiers(store: TermStore, args: Row, solutions: Iterable[Row]) -> Iterator[Bindings]:
    """The bindings of each solution that fits a goal's arguments."""
    for values in solutions:
        bindings: Bindings = {}
        if all(store.unify(arg, value, bindings) for arg, value in zip(args, values)):
            yield bindings


def holds_if(holds: bool) -> list[tuple[()]]:
    return [()] if holds else []


def check_length(length: int) -> None:
    if length > _MAX_LENGTH:
        raise LimitError(f"stopped at a list or an atom that is more than {_MAX_LENGTH:,} long")


def _plain(store: TermStore, term: int) -> Term:
    if (value := store.value(term)) is not None:
        return value
    # A term that shares its parts is small in the store, but plain code walks through each use of them.
    sizes: dict[int, int] = {}
    for part in store.parts(term):
        sizes[part] = 1 + sum(sizes[arg] for arg in store.args[part])
    check_length(sizes[term] // 10)
    return store.decode(term)


def _as_rows(store: TermStore, args: Row, given: list[int], solutions: PlainSolutions) -> Iterator[Row]:
    row = list(args)
    for values in solutions:
        for index, value in zip(given, values):
            row[index] = store.constant(value) if isinstance(value, str | int) else store.encode([value])[0]
        yield tuple(row)
