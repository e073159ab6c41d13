"""Prolog's operators, for the reader and the writer alike. A lower priority binds tighter."""

from __future__ import annotations

from typing import NamedTuple

from deduce.terms import Struct


class Operator(NamedTuple):
    """Its priority, and the highest priority that may stand on each side without brackets."""

    priority: int
    left: int
    right: int


def _table(*rows: tuple[int, str, str]) -> dict[str, Operator]:
    return {
        name: Operator(priority, priority - (shape[0] != "y"), priority - (shape[-1] != "y"))
        for priority, shape, names in rows
        for name in names.split()
    }


INFIX = _table(
    (1250, "xfx", "::"),
    (1200, "xfx", ":- --> --->"),
    (1100, "xfy", "; |"),
    (1050, "xfy", "-> *->"),
    (1000, "xfy", ","),
    (800, "xfy", "=> <=>"),
    (700, "xfx", r"= \= == \== < > =< >= =:= =\= is =.. @< @> @=< @>="),
    (650, "xfy", "&"),
    (500, "yfx", r"+ - /\ \/ xor"),
    (400, "yfx", r"* / \ // mod rem div << >>"),
    (300, "yfx", "@"),
    (200, "xfx", "**"),
    (200, "xfy", "^ :"),
)
PREFIX = _table(
    (1200, "fx", ":- ?-"),
    (1150, "fx", "table dynamic discontiguous multifile initialization"),
    (900, "fy", "\\+"),
    (200, "fy", "- + \\ ~"),
)
# `?`, `*` and `+` after a part of a grammar rule.
POSTFIX = Operator(700, 700, 0)
ARGUMENT_PRIORITY = 999
# Infix operators that Prolog systems lack, or give another priority.
BEYOND_PROLOG = ("\\", "@", "&", "=>", "<=>")


def declaration(name: str) -> Struct:
    """The `op/3` directive for an infix operator."""
    priority, left, right = INFIX[name]
    return Struct(
        "op", (priority, "yfx" if left == priority else "xfy" if right == priority else "xfx", name)
    )
