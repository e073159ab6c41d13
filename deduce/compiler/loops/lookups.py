"""Lookups and negated arrays, as calculations and tests inside the loops.

    ..., label(S, C), score(T, C), \\+ banned(T, C).

needs no loop over C. It becomes

    let label = label[S]
    if label >= 0 and not (T and label lie within banned, and it has a fact there):
      ... score[T, label]
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from itertools import count

from deduce.compiler.analysis.affine import Affine
from deduce.compiler.formulas import Calculation, Entry, Formula, at_least_zero, not_all
from deduce.compiler.loops.stores import Access, Conditions, Store, within_array


def with_lookups_defined(
    premises: Sequence[Access], conditions: Conditions
) -> tuple[list[Access], Conditions]:
    """Give each lookup's integer a computed variable, and an equation with what the rule has there."""
    changed, definitions, constraints = [], dict(conditions.definitions), list(conditions.constraints)
    for premise in premises:
        if premise.store.is_lookup:
            *indexes, wanted = premise.positions
            # No variable of the rule's own has this mark, and no size.
            stem = min(wanted.names, default="X")
            name = next(own for n in count() if (own := f"{stem}@{n or ''}") not in definitions)
            definitions[name], found = Entry(premise.store, tuple(indexes)), Affine.of(name)
            constraints += found - wanted, wanted - found
            premise = premise._replace(positions=(*indexes, found))
        changed.append(premise)
    return changed, replace(conditions, definitions=definitions, constraints=tuple(constraints))


def lookup_equations(conditions: Conditions) -> list[Affine]:
    """The equations that could save a loop over the values of a lookup.

    The lanes of a batch cannot each read another item. So where each instance has one integer, such as a
    length, that is compared with each position in turn.
    """
    names = [
        name
        for name, value in conditions.definitions.items()
        if isinstance(value, Entry) and (value.operands or not value.array.is_by_lane)
    ]
    constraints = conditions.constraints
    return [
        form
        for n, form in enumerate(constraints)
        if -form in constraints[n + 1 :] and not form.names.isdisjoint(names)
    ]


def absence(array: Store, arguments: Sequence[Affine]) -> Formula:
    """The test that the array has no such fact. A lookup's last argument may be left out."""
    indexes = tuple(arguments[: len(array.sorts) - array.is_lookup])
    entry = Entry(array, indexes)
    tests: list[Formula] = [at_least_zero(form) for form in within_array(array, indexes)]
    if not array.is_lookup:
        return not_all([*tests, entry])
    equal = [Calculation("=:=", (entry, wanted)) for wanted in arguments[len(indexes) :]]
    return not_all([*tests, Calculation(">=", (entry, Affine())), *equal])
