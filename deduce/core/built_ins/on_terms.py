"""The built-ins that compare, test and build terms. Each waits until no binding can change its answer."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from deduce.core.built_ins.entries import (
    BuiltIn,
    Gives,
    Mode,
    Purity,
    Solutions,
    check_length,
    define,
    holds_if,
)
from deduce.core.built_ins.on_lists import elements_of, list_of
from deduce.core.term_store import TermStore


def _identical(wanted: bool, store: TermStore, left: int, right: int) -> Solutions:
    return None if left != right and store.unify(left, right, {}) else holds_if((left == right) == wanted)


def _has_type(types: tuple[type, ...], store: TermStore, term: int) -> Solutions:
    return None if term < 0 else holds_if(isinstance(store.sketch(term, 2), types))


def _is_atomic(store: TermStore, term: int) -> Solutions:
    return None if term < 0 else holds_if(not store.args[term])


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


def _comparison(name: str, wanted: bool, if_undecided: bool, purity: Purity = Purity.TEST) -> BuiltIn:
    code = partial(_identical, wanted)
    return BuiltIn(name, 2, [Mode((0, 1))], purity, on_store=code, if_undecided=if_undecided)


def _type_test(name: str, code: Callable[..., Solutions], numeric: bool = False) -> BuiltIn:
    return BuiltIn(name, 1, [Mode((0,))], Purity.TEST, on_store=code, numeric=numeric, if_undecided=False)


define(
    BuiltIn("true", 0, [Mode((), lambda: [()])]),
    BuiltIn("fail", 0, [Mode((), lambda: [])]),
    BuiltIn("false", 0, [Mode((), lambda: [])]),
    BuiltIn(
        "=",
        2,
        [Mode((1,), gives=Gives.PARTS, step="match"), Mode((0,), gives=Gives.PARTS, step="match")],
        on_store=lambda _, left, right: [(right,)],
        reserved=True,
    ),
    replace(
        _comparison("\\=", False, if_undecided=False), modes=[Mode((0, 1), step="differ")], reserved=True
    ),
    _comparison("==", True, if_undecided=False),
    _comparison("\\==", False, if_undecided=True),
    _comparison("dif", False, if_undecided=True, purity=Purity.LOGICAL),
    _type_test("atom", partial(_has_type, (str,))),
    _type_test("integer", partial(_has_type, (int,)), numeric=True),
    _type_test("float", partial(_has_type, (float,))),
    _type_test("number", partial(_has_type, (int, float)), numeric=True),
    _type_test("nonvar", partial(_has_type, (object,))),
    _type_test("atomic", _is_atomic),
    BuiltIn("=..", 2, [Mode((0,)), Mode((1,))], on_store=_univ),
    BuiltIn("functor", 3, [Mode((0,))], on_store=_functor),
    BuiltIn("arg", 3, [Mode((1,), gives=Gives.PARTS)], on_store=_arg),
)
