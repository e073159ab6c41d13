"""Prolog's operators, for the reader and the writer alike. A lower priority binds tighter."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

from deduce.core.errors import InputError, Place
from deduce.core.terms import Struct, Term, arguments, signature, split_list


class Operator(NamedTuple):
    """Its priority, and the highest priority that may stand on each side without brackets."""

    priority: int
    left: int
    right: int


def _operator(priority: int, shape: str) -> Operator:
    return Operator(priority, priority - (shape[0] != "y"), priority - (shape[-1] != "y"))


def _table(*rows: tuple[int, str, str]) -> dict[str, Operator]:
    return {name: _operator(priority, shape) for priority, shape, names in rows for name in names.split()}


# The table of SWI-Prolog 9, with `::` for weights, and `\`, `@`, `&`, `~` and `<=>` for categories and logic.
INFIX = _table(
    (1250, "xfx", "::"),
    (1200, "xfx", ":- --> ---> =>"),
    (1105, "xfy", "|"),
    (1100, "xfy", ";"),
    (1050, "xfy", "-> *->"),
    (1000, "xfy", ","),
    (800, "xfx", ":="),
    (800, "xfy", "<=>"),
    (700, "xfx", r"= \= == \== < > =< >= =:= =\= is =.. @< @> @=< @>= =@= \=@= as >:< :<"),
    (650, "xfy", "&"),
    (600, "xfy", ":"),
    (500, "yfx", r"+ - /\ \/"),
    (400, "yfx", r"* / \ // mod rem div rdiv xor << >>"),
    (300, "yfx", "@"),
    (200, "xfx", "**"),
    (200, "xfy", "^"),
)
PREFIX = _table(
    (1200, "fx", ":- ?-"),
    (1150, "fx", "table dynamic discontiguous multifile initialization public volatile meta_predicate"),
    (1150, "fx", "module_transparent thread_local thread_initialization"),
    (900, "fy", "\\+"),
    (200, "fy", "- + \\ ~"),
    (1, "fx", "$"),
)
# `=>` as the implication of logic. It is read so where SWI-Prolog's priority would be a syntax error.
IMPLICATION = _operator(800, "xfy")
# `?`, `*` and `+` after a part of a grammar rule.
REPETITION = Operator(700, 700, 0)
ARGUMENT_PRIORITY = 999
# Infix operators that Prolog systems lack, or give another priority.
BEYOND_PROLOG = ("\\", "@", "&", "=>", "<=>")

# They hold a clause together, so a file cannot change them.
_FIXED = (",", "|", ";", ":-", "-->", "--->")
_SHAPES = ("xfx", "xfy", "yfx", "fx", "fy", "xf", "yf")


class Operators:
    """Those of one grammar or rule file: the standard ones, as its `op/3` directives have changed them."""

    def __init__(self, declarations: Iterable[Term] = ()) -> None:
        self.infix, self.prefix = dict(INFIX), dict(PREFIX)
        self.postfix: dict[str, Operator] = {}
        # A directive for each name that was declared, in order.
        self.declarations: list[Term] = []
        self.declared: set[str] = set()
        for term in declarations:
            self.declare(term, None)

    def declare(self, directive: Term, place: Place | None) -> None:
        priority, shape, names = arguments(directive)
        listed = split_list(names)[0] or [names]
        listed = [arguments(name)[1] if signature(name) == (":", 2) else name for name in listed]  # user:name
        fits = isinstance(priority, int) and 0 <= priority <= 1200 and all(isinstance(n, str) for n in listed)
        if not fits or shape not in _SHAPES:
            hint = f"write op(700, xfx, name): a priority up to 1200, one of {', '.join(_SHAPES)}, then names"
            raise InputError("this declares no operator", place, hint)
        shape = str(shape)
        table = self.prefix if shape[0] == "f" else self.postfix if shape[-1] == "f" else self.infix
        for name in (str(name) for name in listed if name not in _FIXED):
            self.declarations.append(Struct("op", (priority, shape, name)))
            self.declared.add(name)
            table.pop(name, None)
            if isinstance(priority, int) and priority:
                table[name] = _operator(priority, shape)


def declaration(name: str) -> Struct:
    """The `op/3` directive under which Prolog reads an infix operator as it is written here."""
    priority, left, right = IMPLICATION if name == "=>" else INFIX[name]
    return Struct(
        "op", (priority, "yfx" if left == priority else "xfy" if right == priority else "xfx", name)
    )
