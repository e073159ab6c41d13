"""From clauses as written to the rules that every later stage reads."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import lru_cache

from deduce.compiler.analysis.sorts import Sorts
from deduce.compiler.lowering.auxiliary import flattened, with_simple_negations
from deduce.compiler.lowering.bindings import is_built_in
from deduce.compiler.lowering.flows import CALL, as_goal
from deduce.compiler.lowering.lowered import (
    COMPUTED_WEIGHT,
    NEW_GRAMMAR,
    NEW_SENTENCE,
    Atom,
    LoweredProgram,
    Rule,
)
from deduce.compiler.lowering.offsets import has_arithmetic, with_positions_named
from deduce.core.built_ins import BUILT_INS
from deduce.core.graphs import reachable
from deduce.core.preparation import check_preparation
from deduce.core.program import GOAL, NOT, SENTENCE_GIVENS, Clause, Premise, goals_in
from deduce.core.terms import (
    Signature,
    Struct,
    Term,
    Var,
    arguments,
    signature,
    substitute,
    unifier,
    variables,
)

__all__ = [
    "COMPUTED_WEIGHT",
    "NEW_GRAMMAR",
    "NEW_SENTENCE",
    "Atom",
    "LoweredProgram",
    "Rule",
    "is_fact",
    "lower",
    "simplified",
    "with_calls",
]

_WEIGHT = Var("_#weight")


@lru_cache(maxsize=16)
def with_calls(lowered: LoweredProgram, input_counts: tuple[tuple[Signature, int], ...]) -> LoweredProgram:
    """Make built-ins of the premises that Python computes, each from so many of its first arguments."""
    counts = dict(input_counts)

    def call(premise: Atom) -> Struct:
        name, count = premise.relation[0], counts[premise.relation]
        return Struct(CALL, (Struct(name, premise.args[count:]), Struct(name, premise.args[:count])))

    def convert(rule: Rule) -> Rule:
        calls = [call(premise) for premise in rule.premises if premise.relation in counts]
        stored = tuple(premise for premise in rule.premises if premise.relation not in counts)
        return _with_trigger(
            replace(rule, premises=stored, built_ins=(*rule.built_ins, *calls)), lowered.dynamic
        )

    return lowered.only(map(convert, lowered.rules))


def is_fact(clause: Clause) -> bool:
    return not clause.body and clause.computed_weight is None and not variables(clause.head)


def left_built_in(clauses: Sequence[Clause], with_facts: Iterable[Signature]) -> frozenset[Signature]:
    """The built-ins that a program may define for itself, but for those that it defines or declares."""
    offered = frozenset(name for name, entry in BUILT_INS.items() if entry.modes and not entry.reserved)
    heads = (signature(clause.head) for clause in clauses)
    return offered.difference(with_facts, heads, *{clause.not_built_in for clause in clauses})


def simplified(
    clauses: Sequence[Clause], with_facts: frozenset[Signature], indexed: frozenset[Signature] = frozenset()
) -> list[Clause]:
    """The clauses with simple negations and no arithmetic in positions, and then the rules that this needs.

    The arguments of the `indexed` relations count as positions, as those of the sentence do.
    """
    library = left_built_in(clauses, with_facts)
    done = with_simple_negations(clauses, library)
    # Naming one sum can show that more arguments are positions.
    while sums := [n for n, c in enumerate(done) if not is_fact(c) and has_arithmetic(c, library)]:
        sorts = Sorts(_rules([clause for clause in done if not is_fact(clause)], library), indexed)
        named = {n: with_positions_named(done[n], sorts.is_position, library) for n in sums}
        if all(len(done[n].premises) == len(named[n].premises) for n in sums):
            break
        done = [named.get(n, clause) for n, clause in enumerate(done)]
    return done


def _rules(clauses: Sequence[Clause], library: frozenset[Signature]) -> list[Rule]:
    pending = list(clauses)  # grows as it goes
    return [_lower_clause(label, clause, pending, library) for label, clause in enumerate(pending)]


def lower(
    clauses: Sequence[Clause], with_facts: frozenset[Signature], indexed: frozenset[Signature] = frozenset()
) -> LoweredProgram:
    """Rule `i` is clause `i`; the rules that negations and side conditions need come after those."""
    library = left_built_in(clauses, with_facts)
    rules = _rules(simplified(clauses, with_facts, indexed), library)
    rules[: len(clauses)] = [replace(rule, clause=clause) for rule, clause in zip(rules, clauses)]

    users: dict[Signature, list[Signature]] = {}
    for rule in rules:
        for relation in rule.needs:
            users.setdefault(relation, []).append(rule.head.relation)
    dynamic = frozenset(reachable({*SENTENCE_GIVENS, NEW_SENTENCE}, lambda relation: users.get(relation, ())))
    rules = [_with_trigger(rule, dynamic) for rule in rules]

    mentioned = [relation for rule in rules for relation in (rule.head.relation, *rule.needs)]
    relations = dict.fromkeys([NEW_GRAMMAR, NEW_SENTENCE, (GOAL, 0), *mentioned, *sorted(with_facts)])
    numbers = {relation: n for n, relation in enumerate(relations)}
    return LoweredProgram(tuple(rules), with_facts, dynamic, numbers, library)


def _with_trigger(rule: Rule, dynamic: frozenset[Signature]) -> Rule:
    """A rule fires when a premise is derived, so one that has no such premise is given one."""
    if rule.head.relation in dynamic and not any(premise.relation in dynamic for premise in rule.premises):
        return replace(rule, premises=(*rule.premises, Atom(NEW_SENTENCE, (), False)))
    return rule if rule.searched else replace(rule, premises=(*rule.premises, Atom(NEW_GRAMMAR, (), False)))


def _lower_clause(label: int, clause: Clause, pending: list[Clause], library: frozenset[Signature]) -> Rule:
    check_preparation()
    goals: list[tuple[Term, bool]] = []
    for part in clause.body:
        if isinstance(part, Premise):
            goals.append((part.term, True))
        else:
            goals += [(term, False) for term in flattened(part, clause, pending, library)]
    if clause.computed_weight is not None:
        goals.append((Struct("is", (_WEIGHT, clause.computed_weight)), True))
        goals.append((Struct(COMPUTED_WEIGHT[0], (_WEIGHT, signature(clause.head)[0])), True))

    bindings: dict[Var, Term] = {}
    satisfiable = True
    for term, _ in goals:
        if signature(term) == ("=", 2):
            solved = unifier(arguments(term)[0], arguments(term)[1], bindings)
            satisfiable, bindings = satisfiable and solved is not None, solved or bindings

    premises, tests, negations = [], [], []
    for term, weighted in ((substitute(t, bindings), w) for t, w in goals if signature(t) != ("=", 2)):
        if all(is_built_in(goal, library) for goal in goals_in(term)):
            tests.append(as_goal(term))
        elif signature(term) == NOT:
            negations.append(_atom(arguments(term)[0], False))
        else:
            premises.append(_atom(term, weighted))
    head = _atom(substitute(clause.head, bindings), True)
    weight = None if clause.computed_weight is None else _WEIGHT
    return Rule(label, head, tuple(premises), tuple(tests), clause, satisfiable, tuple(negations), weight)


def _atom(term: Term, weighted: bool) -> Atom:
    return Atom(signature(term), arguments(term), weighted)
