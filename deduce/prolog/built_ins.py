"""The built-in goals on terms, numbers and lists. Each has no answer until more bindings cannot change it."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from functools import partial
from itertools import count
from typing import TypeAlias

from deduce.core.arithmetic import evaluate
from deduce.core.errors import LimitError
from deduce.core.program import COMPARISONS
from deduce.core.terms import CONS, Signature
from deduce.notation.prolog.goal_kinds import PRINTING
from deduce.prolog.store import Row, TermStore

# Appending can double a length at each step, and so pass the limit on memory between two checks.
_MAX_LENGTH = 100_000

CONSTANTS = {"pi": math.pi, "e": math.e, "inf": math.inf, "infinite": math.inf, "epsilon": math.ulp(1.0)}

# The values of a goal's first arguments under which it holds, or None while it lacks an input.
# The goal's own variables have even numbers, so an odd one is a new variable.
Solutions: TypeAlias = Iterable[Row] | None
BuiltIn: TypeAlias = Callable[..., Solutions]


def holds_if(holds: bool) -> list[Row]:
    return [()] if holds else []


def _identical(wanted: bool, store: TermStore, left: int, right: int) -> Solutions:
    return None if left != right and store.unify(left, right, {}) else holds_if((left == right) == wanted)


def _has_type(types: tuple[type, ...], store: TermStore, term: int) -> Solutions:
    return None if term < 0 else holds_if(isinstance(store.sketch(term, 2), types))


def _is_atomic(store: TermStore, term: int) -> Solutions:
    return None if term < 0 else holds_if(not store.args[term])


def _value(store: TermStore, expression: int) -> list[int] | None:
    """Arithmetic that has no value, such as `1 / 0` or `plus > 0`, does not hold."""
    if expression < 0 or not store.ground[expression]:
        return None
    # A part that the expression shares is worked out once.
    values: dict[int, int] = {}
    try:
        for part in store.parts(expression):
            if (name := store.value(part)) in CONSTANTS:
                values[part] = store.constant(CONSTANTS[str(name)])
                continue
            operands = tuple(values[arg] for arg in store.args[part])
            step = store.build(store.functors[part], operands) if operands else part
            values[part] = store.constant(evaluate(store.decode(step)))
    except ArithmeticError:
        return []
    return [values[expression]]


def _is(store: TermStore, _: int, expression: int) -> Solutions:
    values = _value(store, expression)
    return None if values is None else [(value,) for value in values]


def _compare(name: str, store: TermStore, left: int, right: int) -> Solutions:
    truth = _value(store, store.compound(name, (left, right)))
    return None if truth is None else holds_if(truth == [store.constant(1)])


def _plus(store: TermStore, a: int, b: int, total: int) -> Solutions:
    if min(a, b) >= 0:
        return [(a, b, value) for value in _value(store, store.compound("+", (a, b))) or ()]
    rest = _value(store, store.compound("-", (total, max(a, b))))
    return None if rest is None else [(a, value) if a >= 0 else (value,) for value in rest]


def _succ(store: TermStore, before: int, after: int) -> Solutions:
    if max(before, after) < 0:
        return None
    known = store.decode(before if before >= 0 else after)
    low = known - (before < 0) if isinstance(known, int) else -1
    return [(store.constant(low), store.constant(low + 1))] if low >= 0 else []


def _between(store: TermStore, low: int, high: int, number: int) -> Solutions:
    if min(low, high) < 0:
        return None
    first, last, given = map(store.decode, (low, high, number))
    endless = last in ("inf", "infinite")
    if not (isinstance(first, int) and (endless or isinstance(last, int))):
        return []
    if number >= 0:
        return holds_if(
            isinstance(given, int) and first <= given and not (isinstance(last, int) and last < given)
        )
    values = range(first, last + 1) if isinstance(last, int) else count(first)
    return ((low, high, store.constant(value)) for value in values)


def elements_of(store: TermStore, cells: int) -> list[int] | None:
    """Those of a list, unless its end is still open."""
    elements, tail = store.elements(cells)
    return None if tail < 0 else elements


def check_length(length: int) -> None:
    if length > _MAX_LENGTH:
        raise LimitError(f"stopped at a list or an atom that is more than {_MAX_LENGTH:,} long")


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
    if (both := elements_of(store, whole)) is None:
        return None
    cuts = range(len(both) + 1)
    return ((list_of(store, both[:at]), list_of(store, both[at:]), list_of(store, both)) for at in cuts)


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


def _univ(store: TermStore, term: int, cells: int) -> Solutions:
    if term >= 0:
        name = store.constant(store.signature(term)[0]) if store.args[term] else term
        return [(term, list_of(store, [name, *store.args[term]]))]
    parts = elements_of(store, cells)
    if parts is None or (parts and parts[0] < 0):
        return None
    if len(parts) > 1 and isinstance(functor := store.decode(parts[0]), str):
        return [(store.compound(functor, tuple(parts[1:])),)]
    return [(parts[0],)] if len(parts) == 1 and not store.args[parts[0]] else []


def _functor(store: TermStore, term: int, name: int, arity: int) -> Solutions:
    if term >= 0:
        args = store.args[term]
        return [(term, store.constant(store.signature(term)[0]) if args else term, store.constant(len(args)))]
    if min(name, arity) < 0:
        return None
    text, size = store.value(name), store.value(arity)
    if not isinstance(size, int) or size < 0 or store.args[name] or (size and not isinstance(text, str)):
        return []
    check_length(size)
    return [(store.compound(str(text), tuple(range(-1, -2 * size, -2))) if size else name,)]


def _arg(store: TermStore, _: int, term: int, __: int) -> Solutions:
    return None if term < 0 else [(store.constant(n), term, arg) for n, arg in enumerate(store.args[term], 1)]


_TYPE_TESTS: dict[str, tuple[type, ...]] = {
    "atom": (str,),
    "integer": (int,),
    "float": (float,),
    "number": (int, float),
    "nonvar": (object,),
}
TERM_BUILT_INS: dict[Signature, BuiltIn] = {
    **dict.fromkeys(PRINTING, lambda *_: holds_if(True)),
    ("true", 0): lambda _: holds_if(True),
    ("fail", 0): lambda _: holds_if(False),
    ("false", 0): lambda _: holds_if(False),
    ("=", 2): lambda _, left, right: [(right,)],
    ("==", 2): partial(_identical, True),
    **{(name, 2): partial(_identical, False) for name in ("\\=", "\\==", "dif")},
    **{(name, 1): partial(_has_type, types) for name, types in _TYPE_TESTS.items()},
    **{(name, 2): partial(_compare, name) for name in COMPARISONS},
    ("atomic", 1): _is_atomic,
    ("is", 2): _is,
    ("plus", 3): _plus,
    ("succ", 2): _succ,
    ("between", 3): _between,
    ("member", 2): _member,
    ("memberchk", 2): _memberchk,
    ("append", 3): _append,
    ("length", 2): _length,
    ("reverse", 2): _reverse,
    ("=..", 2): _univ,
    ("functor", 3): _functor,
    ("arg", 3): _arg,
}
# Tests whose variables may stay unbound for good, and whether Prolog then has them hold.
IF_UNDECIDED: dict[Signature, bool] = {
    **dict.fromkeys([("\\==", 2), ("dif", 2)], True),
    **dict.fromkeys([("\\=", 2), ("==", 2), *((name, 1) for name in (*_TYPE_TESTS, "atomic"))], False),
}
