"""Users' weights on labelled spans, as one more premise of each rule that derives a constituent.

    c(A, I, K) :- ...    becomes    c(A, I, K) :- ..., { '$label'(A, L) }, '$span'(L, I, K).
                                    c(A, I, K) :- ..., \\+ '$label'(A, _).

where '$span' is an array, and '$label' numbers the labels that have weights.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from operator import index
from typing import SupportsFloat, TypeAlias

import numpy as np

from deduce.compiler.analysis.constituents import Pattern
from deduce.core.array_facts import ArrayFacts
from deduce.core.errors import InputError
from deduce.core.program import Clause, Directive, Premise, Program, SideCondition, Weight, negation
from deduce.core.terms import Signature, Struct, Term, Var, arguments, signature
from deduce.engine.chart import Values

SpanWeights: TypeAlias = Mapping[tuple[str, int, int], SupportsFloat]
CheckedWeights: TypeAlias = dict[tuple[str, int, int], Weight]

SPAN_WEIGHT: Signature = ("$span", 3)
_LABEL = "$label"


def checked(weights: SpanWeights, length: int) -> CheckedWeights:
    found: CheckedWeights = {}
    for span, weight in weights.items():
        try:
            label, start, end = span
            number = weight if isinstance(weight, Fraction) else float(weight)
            sound = (
                isinstance(label, str) and 0 <= index(start) <= index(end) <= length and math.isfinite(number)
            )
        except (TypeError, ValueError, OverflowError):
            sound = False
        if not sound:
            hint = f"map (label, start, end), with 0 <= start <= end <= {length}, to a finite number"
            raise InputError(f"{span!r}: {weight!r} is not a span's weight", hint=hint)
        found[label, int(start), int(end)] = number
    return found


def with_span_premises(program: Program, pattern: Pattern, indexes: Mapping[Term, int]) -> Program:
    """`indexes` has, for each symbol whose label has weights, that label's place on the array's first axis.

    The pattern's item must have just its three arguments.
    """
    relation, places = signature(pattern.item), [arguments(pattern.item).index(part) for part in pattern[1:]]

    def rewritten(clause: Clause) -> list[Clause]:
        if signature(clause.head) != relation:
            return [clause]
        symbol, start, end = (arguments(clause.head)[place] for place in places)
        plain = Premise(negation([Struct(_LABEL, (symbol, Var("_#label")))]), clause.place)
        named = SideCondition((Premise(Struct(_LABEL, (symbol, Var(_LABEL))), clause.place),))
        weight = Premise(Struct(SPAN_WEIGHT[0], (Var(_LABEL), start, end)), clause.place)
        return [replace(clause, body=(*clause.body, *more)) for more in ([plain], [named, weight])]

    facts = [Clause(Struct(_LABEL, (symbol, place))) for symbol, place in indexes.items()]
    declared = Directive(Struct("dynamic", (Struct("/", SPAN_WEIGHT), Struct("/", (_LABEL, 2)))))
    clauses = (*(new for clause in program.clauses for new in rewritten(clause)), *facts)
    return replace(program, clauses=clauses, directives=(*program.directives, declared))


def span_array(weights: CheckedWeights, names: Sequence[str], length: int) -> ArrayFacts:
    """A span that has no weight weighs one."""
    side, first = length + 1, {name: n * (length + 1) ** 2 for n, name in enumerate(names)}
    flat = {
        first[name] + start * side + end: weight
        for (name, start, end), weight in weights.items()
        if name in first
    }
    entries, weighted = np.zeros((len(names), side, side)), np.zeros((len(names), side, side), bool)
    entries.put(list(flat), list(map(float, flat.values())))
    weighted.put(list(flat), True)
    exact = {place: weight for place, weight in flat.items() if type(weight) is Fraction}
    everywhere = np.ones(entries.shape, bool)
    return ArrayFacts(
        SPAN_WEIGHT, entries, everywhere, weighted, ~everywhere, "span_weights", exact, tuple(names)
    )


def span_scales(values: Values[Decimal]) -> dict[tuple[int, int], dict[str, float]]:
    """The factor that each label bears over each span."""
    scales: dict[tuple[int, int], dict[str, float]] = {}
    if array := values.chart.arrays.get(SPAN_WEIGHT):
        factors = np.exp(array.scores(values.semiring)[array.weighted]).tolist()
        for (label, start, end), factor in zip(np.argwhere(array.weighted).tolist(), factors):
            scales.setdefault((start, end), {})[array.index_names[label]] = factor
    return scales
