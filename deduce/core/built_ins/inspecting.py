"""The built-ins that only goals can call: those that look at terms as they are now, and those that print."""

from __future__ import annotations

import operator
import re
from collections.abc import Callable
from functools import partial
from typing import Any

from deduce.core.built_ins.entries import BuiltIn, Purity, Solutions, check_length, define, holds_if
from deduce.core.built_ins.on_lists import elements_of, list_of
from deduce.core.built_ins.on_text import spelt_by, text_of
from deduce.core.errors import InputError
from deduce.core.printing import format_label
from deduce.core.term_store import TermStore
from deduce.core.terms import Signature, signatures

_ORDERS = {"@<": operator.lt, "@>": operator.gt, "@=<": operator.le, "@>=": operator.ge}
_DIRECTIVE = re.compile(r"~(.?)", re.S)


def _standard_order(store: TermStore, term: int) -> list[tuple[Any, ...]]:
    """A key that sorts as Prolog does: variables, numbers, `[]`, atoms, and then compound terms."""
    key: list[tuple[Any, ...]] = []
    stack = [term]
    while stack:
        part = stack.pop()
        value = store.value(part)
        if part < 0:
            key.append((0, -part))
        elif isinstance(value, str):
            key.append((3, value))
        elif value is not None:
            key.append((1, value, isinstance(value, int)))
        else:
            name, arity = store.signature(part)
            key.append((4, arity, name) if arity else (2, name))
            stack += reversed(store.args[part])
        check_length(len(key) // 10)
    store.steps += len(key)
    return key


def _ordered(holds: Callable[[Any, Any], bool], store: TermStore, left: int, right: int) -> Solutions:
    return holds_if(holds(_standard_order(store, left), _standard_order(store, right)))


def _compare(store: TermStore, _: int, left: int, right: int) -> Solutions:
    is_less = _standard_order(store, left) < _standard_order(store, right)
    return [(store.constant("=" if left == right else "<" if is_less else ">"),)]


def _sort(store: TermStore, key: int, order: int, cells: int, _: int) -> Solutions:
    """`sort/4`, on which the library builds the other sorts."""
    number, name, elements = store.value(key), store.value(order), elements_of(store, cells)
    if elements is None or not isinstance(number, int) or name not in _ORDERS:
        return None
    if number and any(element < 0 or not 0 < number <= len(store.args[element]) for element in elements):
        return None
    pairs = [(store.args[element][number - 1] if number else element, element) for element in elements]
    if "=" not in str(name):  # the first with each key stays
        pairs = list(dict(reversed(pairs)).items())
    pairs.sort(key=lambda pair: _standard_order(store, pair[0]), reverse=">" in str(name))
    return [(key, order, list_of(store, elements), list_of(store, [element for _, element in pairs]))]


def _split_string(store: TermStore, *args: int) -> Solutions:
    whole, separators, padding = (spelt_by(store, arg) for arg in args[:3])
    if whole is None or separators is None or padding is None:
        return None
    whole = whole.strip(padding)
    fields = re.split(f"[{re.escape(separators)}]", whole) if separators else [whole]
    if not set(separators).isdisjoint(padding):  # a run of separators then acts as one
        fields = [field for field in fields if field.strip(padding)] or [""]
    return [(*args[:3], list_of(store, [store.constant(field.strip(padding)) for field in fields]))]


def _formatted(store: TermStore, template: int, cells: int, _: int) -> Solutions:
    """The atom that `format/2` would print. Only the directives for plain text are known."""
    text, values = spelt_by(store, template), elements_of(store, cells)
    if text is None or values is None:
        return None
    rest = values[::-1]

    def expansion(match: re.Match[str]) -> str:
        if match[1] in ("n", "~"):
            return "\n" if match[1] == "n" else "~"
        if match[1] in ("w", "a", "d", "s") and rest:
            value = rest.pop()
            if (part := (spelt_by if match[1] == "s" else text_of)(store, value)) is not None:
                return part
            if match[1] == "w" and value >= 0 and store.ground[value]:
                return format_label(store.sketch(value, 10_000))
        raise InputError(f"`{match[0]}` in format/3 is not supported, or has no value to print")

    result = _DIRECTIVE.sub(expansion, text)
    check_length(len(result))
    return [(template, cells, store.constant(result))]


def _refuse(message: str, *_: object) -> Solutions:
    raise InputError(message)


def _throw(store: TermStore, ball: int) -> Solutions:
    raise InputError(f"this goal throws {format_label(store.sketch(ball, 30))}")


_ORDERED: dict[Signature, Callable[..., Solutions]] = {
    ("var", 1): lambda _, term: holds_if(term < 0),
    ("compound", 1): lambda store, term: holds_if(term >= 0 and bool(store.args[term])),
    ("is_list", 1): lambda store, term: holds_if(store.elements(term)[1] == store.nil),
    ("ground", 1): lambda store, term: holds_if(term >= 0 and store.ground[term]),
    ("=@=", 2): lambda store, left, right: holds_if(store.copy([left], {}) == store.copy([right], {})),
    ("term_variables", 2): lambda store, term, _: [(term, list_of(store, store.variables([term])))],
    **{(name, 2): partial(_ordered, holds) for name, holds in _ORDERS.items()},
    ("compare", 3): _compare,
    ("sort", 4): _sort,
    ("split_string", 4): _split_string,
    ("throw", 1): _throw,
    ("$formatted", 3): _formatted,
    ("$to_a_file", 0): partial(_refuse, "this goal would write to a file, which a grammar may not do"),
    ("$put_back", 0): partial(
        _refuse, "this puts back words that it has not read (pushback), which is not supported"
    ),
}
# These succeed, and print nothing.
_PRINTING = signatures("""
    write/1 writeln/1 writeq/1 print/1 write_canonical/1 write_term/2 display/1 portray_clause/1 nl/0 tab/1
    put/1 put_char/1 format/1,2 writef/1,2 print_message/2 debug/3 flush_output/0 ttyflush/0
""")

define(*(BuiltIn(*name, purity=Purity.ORDERED, on_store=code) for name, code in _ORDERED.items()))
define(*(BuiltIn(*name, on_store=lambda *_: holds_if(True)) for name in sorted(_PRINTING)))
