"""The words that all the stages share: what is stored, and how a rule refers to it."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from enum import Enum
from functools import cached_property
from typing import NamedTuple

from deduce.compiler.analysis.affine import Affine
from deduce.compiler.analysis.bounds import Gaps, Placed, column, constraints_on
from deduce.compiler.analysis.positions import LAST
from deduce.compiler.formulas import Entry, Formula, names_in, substituted
from deduce.core.errors import Place
from deduce.core.graphs import components
from deduce.core.terms import Signature

# Names that every run gives a number, beside `LAST`: the length of a batch's shortest instance, and the most
# positions that one word spans, which is more than one only in a lattice.
SHORTEST, WIDEST_WORD = "shortest", "widest_word"
# The time whose work a nest is doing.
TIME = "t"


class NotArraysError(Exception):
    """Says why the rules cannot be stored in arrays, and what would change that."""

    def __init__(self, reason: str, place: Place | None = None, remedy: str | None = None) -> None:
        super().__init__(reason)
        self.reason, self.place, self.remedy = reason, place, remedy


class GivenArrays(NamedTuple):
    """What a plan may take for granted about the user's arrays."""

    relations: frozenset[Signature] = frozenset()
    lookups: frozenset[Signature] = frozenset()
    # The lookups that differ between the lanes of a vector.
    by_lane: frozenset[Signature] = frozenset()
    # The arrays so large that lookups can come to only a part of them.
    large: frozenset[Signature] = frozenset()


NO_ARRAYS = GivenArrays()


class Role(Enum):
    DERIVED = "the values of a relation's items"
    WORDS = "the values of the sentence's words"
    MASK = "one where an item has a proof, and zero elsewhere"
    PARTIAL_SUM = "a part of a rule, with some variables summed out"
    COPY = "an array's entries, converted once and laid out for the loop that reads them"
    # These take no memory of ours.
    ARRAY = "a user's array"
    POSITION = "position/1"
    LENGTH = "length/1"


@dataclass(eq=False)
class Store:
    """Rows × positions. A row is an item with its positions erased, such as `constit(np, _, _)`."""

    name: str
    role: Role
    relation: Signature
    # Bounds on the positions of the items that a proof of the goal can use.
    gaps: Gaps
    # For each position, a number that it shares with those that it is compared or added with.
    # It is None for an unordered one, such as a chain's tag.
    sorts: tuple[int | None, ...]
    # False where nothing is left of an item once its positions are erased, so that there is just one row.
    has_rows: bool
    # For an array: the same as in `GivenArrays`. A lookup's last position is its integer.
    is_lookup: bool = False
    is_by_lane: bool = False
    is_large: bool = False

    @property
    def is_stored(self) -> bool:
        return self.role not in (Role.ARRAY, Role.POSITION, Role.LENGTH)

    @cached_property
    def is_bounded(self) -> bool:
        """Whether each position lies between two that are constants or sizes."""
        own = {column(n) for n in range(len(self.sorts))}
        below = {high for low, high in self.gaps if low not in own}
        return own <= below & {low for low, high in self.gaps if high not in own}

    @property
    def columns(self) -> tuple[Affine, ...]:
        return tuple(Affine.of(column(n)) for n in range(len(self.sorts)))


class Access(NamedTuple):
    """A head or a premise. `key` has the columns of the rule's table of instances that tell its row."""

    store: Store
    positions: tuple[Affine, ...]
    key: tuple[int, ...] = ()
    weighted: bool = True

    @staticmethod
    def named(store: Store, names: Iterable[str]) -> Access:
        """The access whose positions are these variables."""
        return Access(store, tuple(map(Affine.of, names)))

    @property
    def names(self) -> set[str]:
        return set().union(*(form.names for form in self.positions))

    def substituted(self, forms: Mapping[str, Affine]) -> Access:
        return self._replace(positions=tuple(form.substituted(forms) for form in self.positions))

    def at(self, form: Affine) -> Affine:
        """Rewrite a form over the store's columns as one over the rule's variables."""
        return form.substituted({column(n): own for n, own in enumerate(self.positions)})

    def domain(self) -> list[Affine]:
        """The constraints under which there may be an item here."""
        store, first = self.store, self.positions[:1]
        constraints = constraints_on(Placed(store.relation, self.positions), store.gaps)
        if store.role is Role.ARRAY:
            constraints += within_array(store, self.positions)
            if store.is_lookup and len(self.positions) == 1:
                constraints.append(first[0] - Affine.of(least_name(store)))
        elif store.role is Role.LENGTH:
            constraints += [first[0] - Affine.of(SHORTEST), Affine.of(LAST) - first[0]]
        elif store.role is Role.WORDS and len(self.positions) == 2:
            constraints.append(Affine.of(WIDEST_WORD) + first[0] - self.positions[1])
        return constraints


def stored(accesses: Iterable[Access]) -> list[int]:
    """The numbers of those that have rows."""
    return [n for n, access in enumerate(accesses) if access.store.is_stored]


def size_name(array: Store, axis: int) -> str:
    return f"{array.name}_size{axis}"


def least_name(lookup: Store) -> str:
    """For a lookup of one integer: no instance of the run has a smaller one, unless it has none."""
    return f"{lookup.name}_least"


def within_array(array: Store, indexes: Iterable[Affine]) -> list[Affine]:
    """The constraints under which these are indexes of the array's first axes."""
    return [c for n, form in enumerate(indexes) for c in (form, Affine.of(size_name(array, n)) - 1 - form)]


@dataclass(frozen=True)
class Conditions:
    """What a rule's built-ins say about its positions."""

    # Each of these is at least zero.
    constraints: tuple[Affine, ...] = ()
    guards: tuple[Formula, ...] = ()
    # Variables that are computed from others, each after those that it needs.
    definitions: Mapping[str, Formula] = field(default_factory=dict)

    def substituted(self, forms: Mapping[str, Affine]) -> Conditions:
        values = {name: substituted(value, forms) for name, value in self.definitions.items()}
        order = components(values, lambda name: sorted(names_in(values[name]) & values.keys()))
        constraints = (form.substituted(forms) for form in self.constraints)
        return replace(
            self,
            constraints=tuple(form for form in constraints if form.terms or form.constant < 0),
            guards=tuple(substituted(guard, forms) for guard in self.guards),
            definitions={name: values[name] for (name,) in order},
        )

    def parted(self, constraints: Iterable[Affine]) -> tuple[list[Affine], list[Affine]]:
        """The constraints that can bound loops, and those on computed variables, which must be tested."""
        every, computed = list(dict.fromkeys(constraints)), self.definitions.keys()
        # A run's sizes are made to fit the greatest entry of each lookup.
        assured = [
            form
            for name, value in self.definitions.items()
            if isinstance(value, Entry)
            for form in Access(value.array, (*value.operands, Affine.of(name))).domain()
            if form[name] < 0
        ]
        return (
            [form for form in every if computed.isdisjoint(form.names)],
            [form for form in every if not computed.isdisjoint(form.names) and form not in assured],
        )

    def looked_up(self, is_wanted: Callable[[Store], bool] = lambda _: True) -> set[str]:
        """The computed variables that depend on such lookups."""
        found: set[str] = set()
        for name, value in self.definitions.items():
            if (isinstance(value, Entry) and is_wanted(value.array)) or names_in(value) & found:
                found.add(name)
        return found

    def inputs(self, names: Iterable[str]) -> set[str]:
        """The names, with each computed variable replaced by what it is computed from."""
        found = set(names)
        for name, value in reversed(list(self.definitions.items())):
            if name in found:
                found = found - {name} | names_in(value)
        return found
