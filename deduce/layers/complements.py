"""A negated array becomes an array of Booleans, so that rules with such a mask still run as loops.

    t(T) :- move(S, T), \\+ banned(S, T).    becomes    t(T) :- move(S, T), '$not 0'(S, T).

A negation also holds outside its array, so each of its arguments must be an index of another array in the
same rule. The complement is as large as those axes.
"""

from __future__ import annotations

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from deduce.compiler.lowering.check import declared_relations
from deduce.core.array_facts import ArrayFacts
from deduce.core.program import NOT, Clause, Directive, Premise, Program, negated
from deduce.core.semirings import Algebra
from deduce.core.terms import Signature, Struct, Term, Var, arguments, signature
from deduce.layers.batch import Array, Batch

# An array, and the number of one of its axes.
_Axis = tuple[Signature, int]


class Complement(NamedTuple):
    relation: Signature
    negated: Signature
    axes: tuple[_Axis, ...]

    def array(self, batch: Batch, semiring: Algebra[Any]) -> Array:
        present = ArrayFacts.read(self.negated, batch.arrays[self.negated], semiring).present
        shape = [batch.shape(relation)[axis] for relation, axis in self.axes]
        common: Any = (..., *(slice(min(sizes)) for sizes in zip(shape, batch.shape(self.negated))))
        holds = np.ones(shape if batch.is_shared(self.negated) else [len(batch), *shape], bool)
        holds[common] = ~present[common]
        return holds


def with_complements(program: Program) -> tuple[Program, list[Complement]]:
    """The program without the negations that allow it, and the arrays that it needs in their place."""
    arrays = declared_relations(program) - {signature(clause.head) for clause in program.clauses}
    complements: list[Complement] = []

    def rewritten(premise: Premise, axes: dict[Term, _Axis]) -> Premise:
        goals = negated(premise.term) if signature(premise.term) == NOT else []
        if len(goals) != 1 or signature(goals[0]) not in arrays:
            return premise
        args = arguments(goals[0])
        if not args or not all(isinstance(arg, Var) and arg in axes for arg in args):
            return premise
        term = Struct(f"$not {len(complements)}", args)
        complements.append(Complement(signature(term), signature(goals[0]), tuple(axes[a] for a in args)))
        return replace(premise, term=term)

    clauses = []
    for clause in program.clauses:
        axes = _axes(clause, arrays)
        body = tuple(rewritten(part, axes) if isinstance(part, Premise) else part for part in clause.body)
        clauses.append(replace(clause, body=body))
    if not complements:
        return program, []
    declared = (Directive(Struct("dynamic", (Struct("/", own.relation),))) for own in complements)
    return replace(program, clauses=tuple(clauses), directives=(*program.directives, *declared)), complements


def _axes(clause: Clause, arrays: set[Signature] | frozenset[Signature]) -> dict[Term, _Axis]:
    """For each variable that is an index of an array, an axis that it runs along."""
    return {
        arg: (signature(premise.term), axis)
        for premise in clause.premises
        if signature(premise.term) in arrays
        for axis, arg in enumerate(arguments(premise.term))
        if isinstance(arg, Var)
    }
