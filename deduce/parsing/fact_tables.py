"""Giving a program the facts of tables and arrays."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from deduce.compiler.lowering.check import declared_relations
from deduce.core.arguments import check_path, check_text, check_type, wrong_argument
from deduce.core.built_ins import is_reserved
from deduce.core.errors import InputError, did_you_mean
from deduce.core.program import FactTable, Program
from deduce.core.semirings import Algebra
from deduce.core.terms import Term, Var, arguments, signature
from deduce.notation.tables.facts import Wanted, array_tables, read_table


def with_facts(
    program: Program, facts: Mapping[str, Any], semiring: Algebra[Any], also_asked: Iterable[Term] = ()
) -> Program:
    """`facts` maps `name` or `name/arity` to a file or an array. `semiring` reads the weights."""
    check_type("facts", facts, Mapping, "a dictionary from predicates to files or arrays")
    goals = [*also_asked, *(t for c in program.clauses for t in (c.head, *(goal.term for goal in c.goals)))]
    tables: list[FactTable] = []
    for name, given in facts.items():
        wanted = _wanted(check_text("each key of facts", name), program, goals, semiring)
        if isinstance(given, str | os.PathLike):
            tables += read_table(check_path(f"the facts of {name}", given), wanted)
        elif hasattr(getattr(given, "dtype", None), "kind") and hasattr(given, "__array__"):
            tables += array_tables(given.__array__(), wanted)
        elif hasattr(given, "tocoo"):
            tables += array_tables(given, wanted)
        else:
            raise wrong_argument(f"the facts of {name}", given, "a path or a NumPy array")
    # A column of whole numbers is as good as an array's axis.
    indexed = {
        t.relation
        for t in tables
        if any(column and all(type(cell) is int for cell in column) for column in t.columns)
    }
    return replace(program, tables=(*program.tables, *tables), indexed=program.indexed | indexed)


def _wanted(spelling: str, program: Program, goals: list[Term], semiring: Algebra[Any]) -> Wanted:
    declared = declared_relations(program)
    used = {name for name in map(signature, goals) if not is_reserved(name)}
    for known in (declared, used):
        if matching := [
            relation for relation in known if spelling in (relation[0], "{}/{}".format(*relation))
        ]:
            args = (arg for goal in goals if signature(goal) in matching for arg in arguments(goal))
            names = {arg.name for arg in args if isinstance(arg, Var) and len(arg.name) > 1}
            is_lookup = program.lookups.issuperset(matching)
            return Wanted(matching[0][0], {arity for _, arity in matching}, semiring, names, is_lookup)
    choices = ", ".join(f"{name}/{arity}" for name, arity in sorted(declared))
    hint = did_you_mean(spelling, {name for name, _ in declared | used}) or (
        choices and f"it declares {choices}"
    )
    raise InputError(
        f"{program.source.name} has no predicate {spelling!r} to give facts to", hint=hint or None
    )
