"""Rewriting a program so that all its work on the input is done by plain rules with no idle variables."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from deduce.compiler.analysis.positions import Kind, Positions
from deduce.compiler.loops.stores import GivenArrays, NotArraysError
from deduce.compiler.lowering.lower import NEW_GRAMMAR, NEW_SENTENCE, Atom, LoweredProgram, Rule
from deduce.core.graphs import needed_by, reachable
from deduce.core.program import GOAL, LENGTH, POSITION, SENTENCE_GIVENS, Clause, is_auxiliary
from deduce.core.terms import Signature, Var, substitute, subterms, variables

# In place of a label: the rule is a projection, and so no step of the user's proofs.
PROJECTION = -1


class StatedFact(NamedTuple):
    """A fact of a relation that also has rules on the input, as `aligned(0, 0)` is."""

    label: int
    atom: Atom


class Simplified(NamedTuple):
    """The program as the later stages want it. `labels` has each rule's label in the user's program."""

    lowered: LoweredProgram
    labels: list[int]
    positions: Positions
    given: GivenArrays


def input_relations(lowered: LoweredProgram, arrays: frozenset[Signature]) -> frozenset[Signature]:
    """The relations that depend on the sentence or on an array."""
    users: dict[Signature, list[Signature]] = {}
    for rule in lowered.live_rules:
        for relation in rule.needs:
            users.setdefault(relation, []).append(rule.head.relation)
    return frozenset(reachable(SENTENCE_GIVENS | arrays, lambda relation: users.get(relation, ())))


def simplify(lowered: LoweredProgram, given: GivenArrays, facts: Sequence[StatedFact]) -> Simplified:
    arrays = given.relations
    dynamic = input_relations(lowered, arrays)
    live = [_with_lookups_negated(rule, lowered.live_rules, given) for rule in lowered.live_rules]
    needed = needed_by([(GOAL, 0)], ((rule.head.relation, rule.needs) for rule in live))
    stated = [Rule(label, atom, (), (), Clause(atom.term)) for label, atom in facts]
    rules = [_untriggered(rule) for rule in (*live, *stated) if rule.head.relation in needed]
    _check(rules, dynamic, arrays)

    def program(rules: list[Rule], added: list[Signature]) -> Simplified:
        numbered = tuple(replace(rule, label=n) for n, rule in enumerate(rules))
        numbers = {relation: n for n, relation in enumerate([*lowered.numbers, *added])}
        on_input = dynamic.union(added)
        simple = replace(
            lowered,
            rules=numbered,
            with_facts=lowered.with_facts - dynamic,
            dynamic=on_input,
            numbers=numbers,
        )
        return Simplified(simple, [rule.label for rule in rules], Positions(simple, arrays & needed), given)

    plain = program(rules, [])
    projected = [new for rule in rules for new in _with_projections(rule, plain.positions, dynamic - arrays)]
    added = [rule.head.relation for rule in projected if rule.label == PROJECTION]
    return program(projected, added) if added else plain


def _with_lookups_negated(rule: Rule, rules: Sequence[Rule], given: GivenArrays) -> Rule:
    """Lowering gave `\\+ label(S, _)` a relation of its own. Loops can test the lookup itself."""

    def unfolded(negation: Atom) -> Atom:
        own = [_untriggered(other) for other in rules if other.head.relation == negation.relation]
        if not is_auxiliary(negation.relation) or len(own) != 1 or own[0].built_ins or own[0].negations:
            return negation
        head, (premise, *others) = own[0].head, own[0].premises
        if others or premise.relation not in given.lookups:
            return negation
        *indexes, last = premise.args
        if not isinstance(last, Var) or last in head.args or not set(variables(*indexes)) <= set(head.args):
            return negation
        terms = dict(zip(variables(head.term), negation.args)) | {last: Var(f"_{negation.relation[0]}")}
        return Atom(premise.relation, tuple(substitute(arg, terms) for arg in premise.args), False)

    return replace(rule, negations=tuple(map(unfolded, rule.negations))) if given.lookups else rule


def _untriggered(rule: Rule) -> Rule:
    premises = tuple(p for p in rule.premises if p.relation not in (NEW_GRAMMAR, NEW_SENTENCE))
    return replace(rule, premises=premises)


def _check(rules: list[Rule], dynamic: frozenset[Signature], arrays: frozenset[Signature]) -> None:
    if (GOAL, 0) not in dynamic:
        raise NotArraysError("the goal depends on neither a sentence nor an array")
    for rule in rules:
        place = rule.clause.place
        if rule.head.relation in SENTENCE_GIVENS | arrays:
            name = "{}/{}".format(*rule.head.relation)
            raise NotArraysError(
                f"{name} is both given and derived", place, "give the derived one its own name"
            )
        if rule.weight is not None:
            raise NotArraysError("this rule computes its weight", place, "give the weights as an array")
        if any(negation.relation in dynamic - arrays for negation in rule.negations):
            remedy = "negate only one entry of an array, or state the condition that must hold"
            raise NotArraysError("this rule negates what is derived from the input", place, remedy)


def _with_projections(rule: Rule, positions: Positions, stored: frozenset[Signature]) -> Iterator[Rule]:
    """Sum out the symbols that only one premise mentions, before that premise meets the others.

    item(A, Rest, I, K) :- item(A, [B | Rest], I, J), item(B, _, [], J, K).

    would pair each waiting item with each production of B. It becomes

    any(B, J, K) :- item(B, _, [], J, K).
    item(A, Rest, I, K) :- item(A, [B | Rest], I, J), any(B, J, K).
    """
    joined = [premise for premise in rule.premises if premise.relation not in (POSITION, LENGTH)]
    terms = [*(atom.term for atom in (rule.head, *rule.premises, *rule.negations)), *rule.built_ins]
    places = Counter(v for term in terms for v in {part for part in subterms(term) if isinstance(part, Var)})
    shapes, premises = positions.shapes_of_variables(rule), list(rule.premises)
    for n, premise in enumerate(rule.premises if len(joined) > 1 and rule.head.args else ()):
        own = variables(premise.term)
        kept = tuple(v for v in own if places[v] > 1 or shapes.get(v) is not Kind.SYMBOL)
        if premise.relation in stored and premise.weighted and len(kept) < len(own):
            premises[n] = Atom((f"$any {premise.relation[0]} {rule.label} {n}", len(kept)), kept)
            yield Rule(PROJECTION, premises[n], (premise,), (), rule.clause)
    yield replace(rule, premises=tuple(premises))
