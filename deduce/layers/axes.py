"""Warning of arrays whose axes one variable runs along, and whose sizes differ.

An index outside an array is no fact, so the rules would quietly use only a part of the larger one.
"""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from itertools import combinations
from typing import NamedTuple

from deduce.compiler.analysis.sorts import Sorts
from deduce.compiler.lowering.check import declared_relations
from deduce.compiler.lowering.lower import is_fact, lower
from deduce.core.errors import DeduceWarning, Place
from deduce.core.program import Program
from deduce.core.terms import Signature, Var


class _Axis(NamedTuple):
    relation: Signature
    number: int
    # Whether it stands for a lookup's integers, which need not come to the end of any axis.
    is_looked_up: bool

    def described(self, size: int) -> str:
        if self.is_looked_up:
            return f"the lookup {self.relation[0]} holds {size - 1}"
        return f"axis {self.number + 1} of {self.relation[0]} has the size {size}"


class SharedAxes:
    def __init__(self, program: Program) -> None:
        arrays = frozenset(declared_relations(program))
        rules = lower([c for c in program.clauses if not is_fact(c)], frozenset(), arrays).live_rules
        sorts = Sorts(rules, sorted(arrays))
        # For each pair: where they meet, and whether the variable is a position, which `length` bounds.
        self._pairs: dict[tuple[_Axis, _Axis], tuple[Place | None, bool]] = {}
        for rule in rules:
            axes = [
                (arg, _Axis(atom.relation, n, atom.relation in program.lookups and n + 1 == len(atom.args)))
                for atom in rule.premises
                for n, arg in enumerate(atom.args)
                if atom.relation in arrays and isinstance(arg, Var)
            ]
            for (variable, first), (other, second) in combinations(axes, 2):
                if variable == other and first.relation != second.relation:
                    is_position = sorts.in_sentence(((first.relation, first.number),))
                    self._pairs.setdefault((first, second), (rule.clause.place, is_position))

    def check(self, shapes: Mapping[Signature, tuple[int, ...]], length: int) -> None:
        for (first, second), (place, is_position) in self._pairs.items():
            if first.relation not in shapes or second.relation not in shapes:
                continue
            a, b = shapes[first.relation][first.number], shapes[second.relation][second.number]
            if a == b or (first if a < b else second).is_looked_up or (is_position and min(a, b) >= length):
                continue
            message = (
                f"one variable runs along two arrays here: {first.described(a)}, but {second.described(b)}"
            )
            hint = "an index outside an array is no fact, so no proof can use the greater indexes here"
            warnings.warn(DeduceWarning(message, place, hint), stacklevel=3)
