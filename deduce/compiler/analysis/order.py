"""The order of the agenda: a bucket for each item, such that no rule leads to an earlier bucket.

The same order settles negation: a rule may only negate items that come before its head.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property, lru_cache
from itertools import accumulate
from typing import NamedTuple

from deduce.compiler.analysis.positions import ORIGIN, Gaps, Positions, point
from deduce.compiler.analysis.sorts import Sorts
from deduce.compiler.interning import BASE
from deduce.compiler.lowering.lower import Atom, LoweredProgram, Rule
from deduce.core.errors import InputError
from deduce.core.graphs import components
from deduce.core.preparation import check_preparation
from deduce.core.program import NOT, POSITION, goals_in, is_auxiliary, is_context
from deduce.core.terms import Signature, Struct, Term, Var, signature, variables

_MAX_TRIES = 20_000


class Measure(NamedTuple):
    """One argument less another. Either may be `ORIGIN`."""

    high: int
    low: int


NO_MEASURE = Measure(ORIGIN, ORIGIN)


@dataclass(frozen=True)
class Order:
    """Relations that depend on each other form a stratum. Within one, items go by their measure."""

    strata: list[list[Signature]]
    stratum: dict[Signature, int]
    measure: dict[Signature, Measure]
    # Where a stratum negates its own items: the order of its relations among items of equal measure.
    rank: dict[Signature, int] = field(default_factory=dict)

    def buckets_before(self, relation: Signature | None = None) -> tuple[int, int]:
        """How many earlier strata have one bucket, and how many have one per position. By default, of all."""
        return self._counts[-1 if relation is None else self.stratum[relation]]

    @cached_property
    def _counts(self) -> list[tuple[int, int]]:
        measured = accumulate((self.measure[group[0]] != NO_MEASURE for group in self.strata), initial=0)
        return [(strata - count, count) for strata, count in enumerate(measured)]

    def first_bucket(self, relation: Signature | None, last: int) -> int:
        """Where the relation's stratum begins, or for None the agenda ends, if positions end at `last`."""
        plain, measured = self.buckets_before(relation)
        return plain + measured * (last + 1)

    def level(
        self, relation: Signature, args: Sequence[int], decode: Callable[[int], Term]
    ) -> tuple[int, int | Fraction, int]:
        """An interned item's stratum, measure and rank. Its proofs negate only items of lower levels."""
        high, low = (0 if n == ORIGIN else _number(args[n], decode) for n in self.measure[relation])
        return self.stratum[relation], high - low, self.rank.get(relation, 0)


def _number(position: int, decode: Callable[[int], Term]) -> int | Fraction:
    """The integer that stands for a float or a huge number says nothing of its size."""
    value = position if position < BASE else decode(position)
    if isinstance(value, float) and math.isfinite(value):
        return Fraction(value)
    return value if isinstance(value, int) else 0


class _Dependence(NamedTuple):
    """A premise or a negation of a rule, in the same stratum as the head."""

    rule: Rule
    premise: Atom
    negated: bool
    gaps: Gaps


@lru_cache(maxsize=64)
def negation_order(lowered: LoweredProgram) -> Order:
    """An order in which each negated item is finished before the heads of the rules that negate it."""
    return find_order(lowered, Positions(_with_facts_as_rules(lowered)), settles_negation=True)


def _with_facts_as_rules(lowered: LoweredProgram) -> LoweredProgram:
    """Positions are known only of relations that have no facts, but a base case such as `even(0).` is one.

    So the facts of a relation that also has rules become one more rule, whose positions may be any integers.
    """
    heads = {rule.head.relation: rule for rule in lowered.live_rules}
    stated = sorted(lowered.with_facts & lowered.dynamic & heads.keys())
    sorts, rules = Sorts(lowered.live_rules), list(lowered.rules)
    source = Var("Source")
    for relation in stated:
        args: list[Term] = [
            Var(f"A{n}") if sorts.is_position(((relation, n),)) else "any" for n in range(relation[1])
        ]
        # No bound is inferred for a product.
        values = tuple(Struct("is", (arg, Struct("*", (source, source)))) for arg in variables(*args))
        head, premise = Atom(relation, tuple(args)), Atom(POSITION, (source,))
        rules.append(Rule(len(rules), head, (premise,), values, heads[relation].clause))
    numbers = {POSITION: len(lowered.numbers), **lowered.numbers}
    return replace(
        lowered,
        rules=tuple(rules),
        with_facts=lowered.with_facts.difference(stated),
        numbers=numbers,
    )


def check_negations(lowered: LoweredProgram) -> None:
    """Refuse a predicate that depends on its own negation, unless positions settle the negation first."""
    if any(rule.negations for rule in lowered.live_rules):
        negation_order(lowered)


def find_order(lowered: LoweredProgram, positions: Positions, settles_negation: bool = False) -> Order:
    needs: dict[Signature, list[Signature]] = {relation: [] for relation in lowered.relations}
    for rule in lowered.live_rules:
        needs[rule.head.relation] += [r for r in rule.needs if not (settles_negation and is_context(r))]
    strata = list(components(lowered.relations, needs.__getitem__))
    order = Order(
        strata,
        {relation: n for n, relations in enumerate(strata) for relation in relations},
        dict.fromkeys(lowered.relations, NO_MEASURE),
    )
    for relations in strata:
        steps = [
            _Dependence(rule, premise, negated, positions.proved_by(rule))
            for rule in lowered.live_rules
            for negated, premises in ((False, rule.premises), (True, rule.negations * settles_negation))
            for premise in premises
            if rule.head.relation in relations and premise.relation in relations
        ]
        for measure in _measures(relations, steps, positions):
            if (rank := _ranks(measure, steps)) is not None:
                order.measure.update(measure)
                order.rank.update(rank)
                break
        else:
            if step := next((step for step in steps if step.negated), None):
                raise _unstratified(step.rule, relations)
    return order


def _measures(
    relations: list[Signature], steps: list[_Dependence], positions: Positions
) -> Iterator[dict[Signature, Measure]]:
    """Each choice of a measure per relation that no rule of the stratum decreases; widths come first."""
    partial: list[dict[Signature, Measure]] = [{}] if steps else []
    for _ in range(_MAX_TRIES):
        if not partial:
            break
        check_preparation()
        chosen = partial.pop()
        if all(_rise(chosen, step) >= 0 for step in steps):
            if len(chosen) == len(relations):
                yield chosen
                continue
            relation = relations[len(chosen)]
            partial += [
                chosen | {relation: measure} for measure in reversed(_candidates(relation, positions))
            ]


def _ranks(measure: dict[Signature, Measure], steps: list[_Dependence]) -> dict[Signature, int] | None:
    """The rules that may keep the measure as it is must be stratified. It is None if they are not."""
    level = [step for step in steps if _rise(measure, step) < 1]
    groups = components(measure, lambda r: [s.premise.relation for s in level if s.rule.head.relation == r])
    rank = {relation: n for n, group in enumerate(groups) for relation in group}
    recursive = any(s.negated and rank[s.premise.relation] == rank[s.rule.head.relation] for s in level)
    return None if recursive else rank


def _unstratified(rule: Rule, relations: list[Signature]) -> InputError:
    """It names the predicate that the user negated, which an auxiliary rule may hide."""
    negations = (premise for premise in rule.clause.premises if signature(premise.term) == NOT)
    recursive = (
        (signature(goal), premise.place)
        for premise in negations
        for goal in goals_in(premise.term)
        if signature(goal) in relations and not is_auxiliary(signature(goal))
    )
    written, place = next(recursive, (None, rule.clause.place))
    what = "this rule" if written is None else f"{written[0]}/{written[1]}"
    hint = (
        "negate only what can be finished first: a predicate that does not depend on this rule, "
        "or an item that ends earlier or is narrower than the head"
    )
    return InputError(f"{what} depends on its own negation", place, hint)


def _candidates(relation: Signature, positions: Positions) -> list[Measure]:
    indexes = sorted(positions.arguments[relation])
    widths = [Measure(high, low) for low, high in positions.gaps[relation] if low != ORIGIN]
    return widths + [Measure(i, ORIGIN) for i in reversed(indexes)] + [Measure(ORIGIN, i) for i in indexes]


def _rise(chosen: dict[Signature, Measure], step: _Dependence) -> float:
    """The least by which the head's measure exceeds the premise's. It is 0 until both are chosen."""
    premise, head, gaps = step.premise, step.rule.head, step.gaps
    if premise.relation not in chosen or head.relation not in chosen:
        return 0
    before, after = chosen[premise.relation], chosen[head.relation]
    if (before.high == ORIGIN) != (after.high == ORIGIN):
        return -1  # measures that fall with the position are counted from the sentence's end
    rise = gaps.least(point(premise, before.high), point(head, after.high))
    return rise + gaps.least(point(head, after.low), point(premise, before.low))
