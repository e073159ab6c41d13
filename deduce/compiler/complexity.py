"""Each rule's worst-case time and space in the sentence's length n, with the grammar held fixed.

Time counts a rule's inferences under forward chaining, and space the items that they derive.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from deduce.compiler.analysis.degrees import find_degrees
from deduce.compiler.analysis.growth import Growth
from deduce.compiler.analysis.sorts import Path, Sorts
from deduce.compiler.loops.simplifying import input_relations
from deduce.compiler.lowering.lower import LoweredProgram, lower
from deduce.core.program import GOAL, GRAMMAR_GIVENS, NTH_WORD, SENTENCE_GIVENS, WORD, Clause
from deduce.core.terms import Signature, Term

# Bounds are powers of n, and these two, which compare above every power.
EXPONENTIAL, UNBOUNDED = 1e9, math.inf

_NOTES = {
    EXPONENTIAL: "terms grow with each word that is read",
    UNBOUNDED: "terms or numbers can grow without reading a word; only the grammar can stop them",
}
_COUNTER_NOTE = "if the numbers that it computes take O(n) values"


class Cost(NamedTuple):
    clause: Clause
    time: float
    space: float
    # Whether the rule does not mention the sentence, and so runs once per grammar.
    static: bool
    note: str | None


def format_bound(bound: float) -> str:
    named = {0: "O(1)", 1: "O(n)", EXPONENTIAL: "exponential", UNBOUNDED: "unbounded"}
    return named.get(bound) or f"O(n^{bound:g})"


def rule_costs(clauses: Sequence[Clause], with_facts: frozenset[Signature] = frozenset()) -> list[Cost]:
    """A cost for each clause. The clauses must have passed the checks."""
    lowered = lower(clauses, with_facts)
    costs = _lowered_costs(*_with_indexed_facts(lowered))
    # What a side condition needed rules of its own for is part of its rule's cost.
    owners = {relation: rule.label for rule in lowered.rules[::-1] for relation in rule.needs}
    for rule in reversed(lowered.rules[len(clauses) :]):
        own, side = costs[owners[rule.head.relation]], costs[rule.label]
        costs[owners[rule.head.relation]] = own._replace(
            time=max(own.time, side.time), space=max(own.space, side.space), note=own.note or side.note
        )
    return costs[: len(clauses)]


def _with_indexed_facts(lowered: LoweredProgram) -> tuple[LoweredProgram, dict[Signature, list[int]]]:
    """Facts whose arguments are positions grow with the input, as an array or a second sentence does."""
    rules, sorts = lowered.live_rules, Sorts(lowered.live_rules)
    derived = {rule.head.relation for rule in rules if rule.clause.body}
    # As in `item(0, N, 0, M)`: a sort that the goal spans from an integer is a sentence of its own.
    wholes = [
        ((premise.relation, n),)
        for rule in rules
        if rule.head.term == GOAL
        for premise in rule.premises
        for n, argument in enumerate(premise.args)
        if isinstance(argument, int)
        and any(
            sorts.same(((premise.relation, n),), ((premise.relation, k),))
            for k in range(premise.relation[1])
            if k != n
        )
    ]

    reads_words = any(premise.relation in (WORD, NTH_WORD) for rule in rules for premise in rule.premises)

    def is_position(path: Path) -> bool:
        # Beside words, counted facts are more likely the grammar's own, as the places of a dot are.
        is_counted = path[0][0] in lowered.with_facts and sorts.is_ordered(path) and not reads_words
        return sorts.in_sentence(path) or is_counted or any(sorts.same(path, whole) for whole in wholes)

    given = (
        {premise.relation for rule in rules for premise in rule.premises}
        - derived
        - SENTENCE_GIVENS
        - GRAMMAR_GIVENS
    )
    places = {
        relation: [n for n in range(relation[1]) if is_position(((relation, n),))] for relation in given
    }
    indexed = {relation: own for relation, own in places.items() if own}
    if not indexed:
        return lowered, {}
    kept = lowered.only(rule for rule in rules if rule.head.relation not in indexed)
    return replace(kept, dynamic=lowered.dynamic | input_relations(lowered, frozenset(indexed))), indexed


def _lowered_costs(lowered: LoweredProgram, indexed: dict[Signature, list[int]]) -> list[Cost]:
    growth = Growth(lowered)
    degrees = find_degrees(lowered, growth, indexed)
    beyond = EXPONENTIAL if growth.paced_by_words() else UNBOUNDED
    costs = []
    for rule in lowered.rules:
        terms: list[Term] = [atom.term for atom in (rule.head, *rule.premises)]
        time = beyond if rule.satisfiable and growth.grows(rule, terms) else degrees[rule.label].time
        space = beyond if time == beyond and growth.grows(rule, terms[:1]) else degrees[rule.label].space
        note = _NOTES.get(time) or (_COUNTER_NOTE if growth.counters(rule) else None)
        costs.append(Cost(rule.clause, time, space, rule.head.relation not in lowered.dynamic, note))
    return costs
