"""Giving feature structures fixed lists of features, so that they unify as terms do.

Two structures need the same list only if they can meet. They can if they are values of the same feature
in structures that can meet, or of features that share a variable; and then only if their category names
agree or one is open. Each class of places where values meet is a `_Slot`, found by union-find.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from typing import TypeAlias

from deduce.core.errors import InputError, LimitError, Place, did_you_mean
from deduce.core.feature_terms import FALSE, SLASH, TYPE, functor
from deduce.core.terms import Struct, Term, Var

MAX_STRUCTURE_NESTING = 100
MAX_STRUCTURES = 10_000


@dataclass(eq=False, slots=True)
class Structure:
    """A feature structure as it was written. Its category name is the feature `TYPE`."""

    features: dict[str, Value]
    place: Place
    tag: str | None = None


@dataclass(frozen=True, slots=True)
class Reference:
    """`->(1)`: the very structure that has this tag."""

    tag: str
    place: Place


# A `Struct` is a meaning: unification does not look inside it, so it needs no layout.
Value: TypeAlias = str | int | Var | Struct | Structure | Reference
# A layout maps each feature to the slot of its values; to None while all of them are constants.
_Layout: TypeAlias = "dict[str, _Slot | None]"

_OPEN = ""


class _Slot:
    """The layouts of the structures that can meet here: one a category name, or one for all, `_OPEN`."""

    __slots__ = ("layouts", "parent")

    def __init__(self) -> None:
        self.parent = self
        self.layouts: dict[str, _Layout] = {}

    def root(self) -> _Slot:
        slot = self
        while slot.parent is not slot:
            slot.parent = slot.parent.parent
            slot = slot.parent
        return slot


def _category(structure: Structure) -> str:
    name = structure.features.get(TYPE)
    return name if isinstance(name, str) and "[" not in name else _OPEN


class Layouts:
    """Show it every production with `learn`; then `terms` compiles them."""

    def __init__(self) -> None:
        self._top = _Slot()
        self._shapes: dict[tuple[_Slot, str], tuple[str, dict[str, int]]] = {}
        # While a production is compiled: its anonymous variables, and one category's tags and size.
        self._fresh = 0
        self._tagged: dict[str, tuple[Term, int]] = {}
        self._size = 0

    def learn(self, categories: Iterable[Structure]) -> None:
        """Take in the categories of one production, which share their variables."""
        shared: dict[str, _Slot] = {}
        meeting: list[tuple[_Slot, _Slot]] = []
        for category in categories:
            self._learn(category, self._top, shared, meeting)
            shared = {name: slot for name, slot in shared.items() if name[0] != "("}  # tags are local
        while meeting:
            _merge(*meeting.pop(), meeting)

    def _learn(
        self, top: Structure, top_slot: _Slot, shared: dict[str, _Slot], meeting: list[tuple[_Slot, _Slot]]
    ) -> None:
        stack = [(top, top_slot)]
        while stack:
            structure, slot = stack.pop()
            if structure.tag:
                meeting.append((shared.setdefault(structure.tag, slot), slot))
            layout = _layout_for(_category(structure), slot.root(), meeting)
            for feature, value in structure.features.items():
                inner = layout.setdefault(feature, None)
                if isinstance(value, str | int | Struct):
                    continue
                inner = layout[feature] = inner or _Slot()
                if isinstance(value, Structure):
                    stack.append((value, inner))
                else:
                    name = value.name if isinstance(value, Var) else value.tag
                    meeting.append((shared.setdefault(name, inner), inner))

    def terms(self, categories: Iterable[Structure]) -> list[Term]:
        """The terms for the categories of one production."""
        self._fresh = 0
        terms = []
        for category in categories:
            self._tagged, self._size = {}, 0
            terms.append(self._term(category, self._top, 0))
        return terms

    def _term(self, structure: Structure, slot: _Slot, nesting: int) -> Term:
        size_before = self._size
        self._grow(1, nesting, structure.place)
        slot = slot.root()
        category = _OPEN if _OPEN in slot.layouts else _category(structure)
        name, indexes = self._shapes.get((slot, category)) or self._shape(slot, category, structure.place)
        if not indexes:
            if nesting == 0 and len(structure.features) <= 1:
                return category or "[]"
            # A nested structure is never equal to a constant of the same name.
            name, indexes = functor(category, [SLASH]), {SLASH: 0}
        args: list[Term | None] = [None] * len(indexes)
        if SLASH in indexes:
            args[indexes[SLASH]] = FALSE  # unlike other features, a slash that is not written is absent
        for feature, value in structure.features.items():
            if feature not in indexes:
                if feature == TYPE and category:
                    continue
                hint = did_you_mean(feature, indexes)
                raise InputError(f"no rule gives this category the feature {feature}", structure.place, hint)
            if isinstance(value, Structure):
                inner = slot.layouts[category].get(feature) or _Slot()
                args[indexes[feature]] = self._term(value, inner, nesting + 1)
            else:
                args[indexes[feature]] = self._follow(value) if isinstance(value, Reference) else value
        for index, argument in enumerate(args):
            if argument is None:
                self._fresh += 1
                args[index] = _anonymous(self._fresh)
        term = Struct(name, tuple(args))  # type: ignore[arg-type]
        if structure.tag:
            if structure.tag in self._tagged:
                raise InputError(f"the tag {structure.tag} is given twice", structure.place)
            self._tagged[structure.tag] = term, self._size - size_before
        return term

    def _follow(self, reference: Reference) -> Term:
        if reference.tag not in self._tagged:
            hint = "tag a structure earlier in the same category; cyclic structures are not supported"
            raise InputError(f"no finished structure has the tag {reference.tag}", reference.place, hint)
        term, size = self._tagged[reference.tag]
        self._grow(size, 0, reference.place)
        return term

    def _grow(self, size: int, nesting: int, place: Place) -> None:
        self._size += size
        if nesting > MAX_STRUCTURE_NESTING:
            raise LimitError(f"feature structures may be nested at most {MAX_STRUCTURE_NESTING} deep", place)
        if self._size > MAX_STRUCTURES:
            raise LimitError(f"a category may hold at most {MAX_STRUCTURES:,} structures", place)

    def _shape(self, slot: _Slot, category: str, place: Place) -> tuple[str, dict[str, int]]:
        """The name of a layout's terms, and the argument of each feature."""
        if category not in slot.layouts:
            hint = did_you_mean(category, slot.layouts)
            raise InputError(f"no rule has the category {category or 'that is given'} here", place, hint)
        features = sorted(slot.layouts[category].keys() - ({TYPE} if category else set()))
        shape = functor(category, features), {feature: index for index, feature in enumerate(features)}
        self._shapes[slot, category] = shape
        return shape


@cache
def _anonymous(number: int) -> Var:
    return Var(f"_#{number}")


def _layout_for(category: str, slot: _Slot, meeting: list[tuple[_Slot, _Slot]]) -> _Layout:
    """The layout of a category in a slot. A structure with an open name joins them all into one."""
    if category == _OPEN and _OPEN not in slot.layouts:
        joined: _Layout = {}
        for layout in slot.layouts.values():
            _join(joined, layout, meeting)
        slot.layouts = {_OPEN: joined}
    return slot.layouts.setdefault(_OPEN if _OPEN in slot.layouts else category, {})


def _join(layout: _Layout, other: _Layout, meeting: list[tuple[_Slot, _Slot]]) -> None:
    for feature, slot in other.items():
        own = layout[feature] = layout.get(feature) or slot
        if own and slot:
            meeting.append((own, slot))


def _merge(slot: _Slot, other: _Slot, meeting: list[tuple[_Slot, _Slot]]) -> None:
    slot, other = slot.root(), other.root()
    if slot is not other:
        other.parent = slot
        for category, layout in other.layouts.items():
            _join(_layout_for(category, slot, meeting), layout, meeting)
