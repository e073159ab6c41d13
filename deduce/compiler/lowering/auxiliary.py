"""Side conditions and negations that need a rule of their own.

Afterwards a side condition holds in just one way for each binding of the variables that it shares with its
rule, and a negation is either of built-ins alone, or of one goal whose variables the rule gives values.
"""

from __future__ import annotations

from collections.abc import Sequence, Set
from dataclasses import replace

from deduce.compiler.lowering.bindings import bound_variables, is_built_in
from deduce.core.built_ins import step_of
from deduce.core.program import (
    AUXILIARY,
    CONTEXT,
    NOT,
    Clause,
    Premise,
    SideCondition,
    goals_in,
    negated,
    negation,
)
from deduce.core.terms import Signature, Struct, Term, Var, arguments, signature, variables


def with_simple_negations(clauses: Sequence[Clause], library: Set[Signature]) -> list[Clause]:
    """The clauses in their order, and then the rules that their negations need.

    a(X) :- b(X), \\+ c(X, _).    becomes    a(X) :- b(X), \\+ '$side'(X).
                                            '$side'(X) :- c(X, _).

    If the negated goals only test a variable, as in `\\+ (c(Y), Y > X)`, their rule gets its values from a
    context: `'$side_context'(X) :- b(X).` That holds whenever the negation is asked, so it makes no cycle.
    """
    done = list(clauses)

    def simplified(premise: Premise, clause: Clause) -> Premise:
        if signature(premise.term) != NOT:
            return premise
        goals = negated(premise.term)
        if len(goals) == 1 and signature(goals[0]) == ("=", 2):
            return replace(premise, term=Struct("\\=", arguments(goals[0])))
        positive = [other for other in clause.premises if signature(other.term) != NOT]
        outside = variables(clause.head, *(other.term for other in positive))
        shared = [variable for variable in variables(premise.term) if variable in outside]
        is_plain = len(goals) == 1 and signature(goals[0]) != NOT and shared == variables(premise.term)
        if is_plain or all(is_built_in(goal, library) for goal in goals_in(premise.term)):
            return premise
        body = [Premise(goal, premise.place) for goal in goals]
        if context := _context(shared, body, positive, library):
            known = bound_variables((other.term for other in context), library)
            given = [variable for variable in shared if variable in known]
            body.insert(0, Premise(_add_rule(f"{CONTEXT}{len(done)}", given, context, clause, done)))
        head = _add_rule(f"{AUXILIARY}_not{len(done)}", shared, body, clause, done)
        return replace(premise, term=negation([head]))

    for number, clause in enumerate(done):  # grows as it goes
        if any(signature(premise.term) == NOT for premise in clause.premises):
            done[number] = clause.with_premises(lambda premise: [simplified(premise, clause)])  # noqa: B023
    return done


def _context(
    shared: list[Var], body: list[Premise], offered: list[Premise], library: Set[Signature]
) -> list[Premise]:
    """Few of a rule's other premises that give values to the shared variables which `body` only tests."""

    def known(premises: list[Premise]) -> set[Var]:
        return bound_variables((premise.term for premise in premises), library)

    wanted = known(offered).intersection(shared) - known(body)
    kept = list(offered)
    for premise in reversed(offered):
        fewer = [other for other in kept if other is not premise]
        if known(fewer) >= wanted:
            kept = fewer
    return kept


def flattened(
    condition: SideCondition, clause: Clause, pending: list[Clause], library: Set[Signature]
) -> list[Term]:
    """The premises that stand for a side condition. A rule that they need is added to `pending`.

    a(X) :- b(X), { c(X, Y) }.    becomes    a(X) :- b(X), { '$side'(X) }.
                                             '$side'(X) :- c(X, Y).
    """
    terms = [premise.term for premise in condition.premises]
    rest = replace(clause, body=tuple(part for part in clause.body if part is not condition))
    outside = variables(*rest.terms)
    shared = [variable for variable in variables(*terms) if variable in outside]
    tests = [term for term in terms if is_built_in(term, ()) or signature(term) == NOT]
    searched = variables(*(term for term in terms if term not in tests))
    repeats = "member" in map(step_of, terms)
    if not repeats and set(searched) <= set(shared):
        return terms
    body = list(condition.premises)
    needed = variables(*(term for term in terms if signature(term) != NOT), *shared)
    if not bound_variables(terms, library=library) >= set(needed):
        # Its built-ins need values from outside.
        body += [premise for premise in rest.premises if signature(premise.term) != NOT]
    return [_add_rule(f"{AUXILIARY}{len(pending)}", shared, body, clause, pending)]


def _add_rule(name: str, shared: list[Var], body: list[Premise], owner: Clause, rules: list[Clause]) -> Term:
    head = Struct(name, tuple(shared)) if shared else name
    rules.append(Clause(head, tuple(body), None, owner.place, owner.end))
    return head
