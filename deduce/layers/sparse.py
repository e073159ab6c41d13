"""A sparse array becomes a list of scores and a lookup for each axis, so it costs what its entries cost.

..., move(S, T), ...      becomes      ..., first_axis(E, S), second_axis(E, T), scores(E), ...
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import count
from typing import Any

import numpy as np

from deduce.core.program import (
    LOOKUP,
    Clause,
    Directive,
    Premise,
    Program,
    SideCondition,
    negated_relations,
)
from deduce.core.sparse_arrays import SparseArray
from deduce.core.terms import Signature, Struct, Term, Var, arguments, signature, variables
from deduce.layers.batch import Array


def scores_of(relation: Signature) -> Signature:
    return "{}/{} (sparse)".format(*relation), 1


def _axes_of(relation: Signature) -> list[Signature]:
    return [("{}/{} (axis {})".format(*relation, n + 1), 2) for n in range(relation[1])]


class Listed:
    """In a batch, each instance gets a row of entries, which is padded to the longest."""

    def __init__(self, relation: Signature, array: SparseArray) -> None:
        self.array, indexes = array, array.indexes
        # Where each of the array's entries lies in `scores`.
        self._places: tuple[Any, ...] = (slice(None),)
        self.scores = array.entries
        if len(indexes) > relation[1]:
            instances, order = indexes[0], np.argsort(indexes[0], kind="stable")
            sizes = np.bincount(instances, minlength=array.shape[0])
            ranks = np.empty_like(order)
            ranks[order] = np.arange(len(order)) - (sizes.cumsum() - sizes)[instances[order]]
            self._places, entries = (instances, ranks), np.full((len(sizes), sizes.max(initial=0)), -1)
            entries[self._places] = np.arange(len(order))
            self.scores, indexes = array.entries[entries], np.where(entries < 0, -1, indexes[1:, entries])
        self.lookups: dict[Signature, Array] = dict(zip(_axes_of(relation), np.ascontiguousarray(indexes)))

    def in_pattern(self, counts: Any) -> Any:
        """From numbers that are laid out as `scores` is."""
        return self.array.with_entries(counts[(..., *self._places)])


def with_lists(program: Program, sparse: Iterable[Signature]) -> Program:
    """The program that reads lists in place of these arrays."""
    relations, numbers = sorted(sparse), count()
    # What the rule file also derives, or negates, keeps its name and gets one more rule.
    derived = {signature(clause.head) for clause in program.clauses} | negated_relations(program)

    def listed(goal: Term) -> list[Term]:
        entry, relation = Var(f"_#entry{next(numbers)}"), signature(goal)
        axes = zip(_axes_of(relation), arguments(goal))
        return [
            *(Struct(axis[0], (entry, arg)) for axis, arg in axes),
            Struct(scores_of(relation)[0], (entry,)),
        ]

    def premises(premise: Premise) -> list[Premise]:
        if signature(premise.term) in derived or signature(premise.term) not in relations:
            return [premise]
        return [replace(premise, term=goal) for goal in listed(premise.term)]

    def body(clause: Clause) -> Iterator[Premise | SideCondition]:
        known = set(variables(clause.head, *(part.term for part in clause.body if isinstance(part, Premise))))
        for part in clause.body:
            if isinstance(part, Premise):
                yield from premises(part)
                continue
            inside = []
            for premise in part.premises:
                *axes, last = premises(premise)
                # Where the rule fixes the entry, its lookups need no braces: they hold once, and weigh one.
                if known.issuperset(variables(premise.term)):
                    yield from axes
                else:
                    inside += axes
                inside.append(last)
            yield SideCondition(tuple(inside))

    clauses = [replace(clause, body=tuple(body(clause))) for clause in program.clauses]
    directives = list(program.directives)
    for relation in relations:
        if relation in derived:
            head = Struct(relation[0], tuple(Var(f"X{n}") for n in range(relation[1])))
            clauses.append(Clause(head, tuple(map(Premise, listed(head)))))
        for kind, own in [("dynamic", scores_of(relation)), *((LOOKUP, axis) for axis in _axes_of(relation))]:
            directives.append(Directive(Struct(kind, (Struct("/", own),))))
    return replace(program, clauses=tuple(clauses), directives=tuple(directives))
