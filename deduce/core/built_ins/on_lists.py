"""The built-ins on lists. They need to know a list's length, and nothing of its elements."""

from __future__ import annotations

from deduce.core.built_ins.entries import BuiltIn, Gives, Mode, Purity, Solutions, check_length, define
from deduce.core.term_store import TermStore
from deduce.core.terms import CONS


def elements_of(store: TermStore, cells: int) -> list[int] | None:
    """Those of a list, unless its end is still open."""
    elements, tail = store.elements(cells)
    return None if tail < 0 else elements


def list_of(store: TermStore, elements: list[int], tail: int | None = None) -> int:
    check_length(len(elements))
    cell = store.nil if tail is None else tail
    for element in reversed(elements):
        cell = store.compound(CONS, (element, cell))
    return cell


def _member(store: TermStore, _: int, cells: int) -> Solutions:
    elements = elements_of(store, cells)
    return None if elements is None else [(element,) for element in elements]


def _memberchk(store: TermStore, wanted: int, cells: int) -> Solutions:
    """It takes the first element that unifies, so it waits while that could still change."""
    if (elements := elements_of(store, cells)) is None:
        return None
    fitting = [(element,) for element in dict.fromkeys(elements) if store.unify(wanted, element, {})]
    return fitting[:1] if len(fitting) < 2 or fitting[0] == (wanted,) else None


def _append(store: TermStore, front: int, back: int, whole: int) -> Solutions:
    if (first := elements_of(store, front)) is not None:
        return [(list_of(store, first), back, list_of(store, first, back))]
    both, end = store.elements(whole)
    if end < 0:
        return None
    return ((list_of(store, both[:at]), list_of(store, both[at:], end)) for at in range(len(both) + 1))


def _length(store: TermStore, cells: int, length: int) -> Solutions:
    elements, tail = store.elements(cells)
    if tail >= 0:
        return [(list_of(store, elements), store.constant(len(elements)))]
    if not isinstance(size := store.value(length), int):
        return None if length < 0 else []
    check_length(size)
    return [(list_of(store, [*range(-1, -2 * size, -2)]),)] if size >= 0 else []


def _reverse(store: TermStore, forwards: int, backwards: int) -> Solutions:
    for cells, step in ((forwards, 1), (backwards, -1)):
        if (elements := elements_of(store, cells)) is not None:
            return [(list_of(store, elements[::step]), list_of(store, elements[::-step]))]
    return None


define(
    BuiltIn("member", 2, [Mode((1,), gives=Gives.PARTS, step="member")], on_store=_member, reserved=True),
    BuiltIn("memberchk", 2, [Mode((0, 1))], Purity.TEST, on_store=_memberchk, commits=True),
    BuiltIn(
        "append",
        3,
        [Mode((0, 1), step="join"), Mode((2,), gives=Gives.PARTS, step="split")],
        on_store=_append,
    ),
    BuiltIn("length", 2, [Mode((0,))], on_store=_length),
    BuiltIn("reverse", 2, [Mode((0,)), Mode((1,))], on_store=_reverse),
)
