"""A copy of a predicate for each way in which it is called, so that each copy has one kind of demand.

    goal :- append([a], [b], L), append(X, Y, L).

becomes

    goal :- append([a], [b], L), append_ffb(X, Y, L).

where `b` marks an argument that is known. A copy has all the clauses of its original, so no value changes.
"""

from __future__ import annotations

from collections.abc import Sequence, Set
from dataclasses import replace
from itertools import count

from deduce.compiler.lowering.lower import Rule
from deduce.core.preparation import check_preparation
from deduce.core.program import GRAMMAR_GIVENS, SENTENCE_GIVENS, Clause, Premise
from deduce.core.terms import Signature, Struct, Term, arguments, signature
from deduce.engine.backward.modes import ENTRY, call_patterns

# A predicate of n arguments can have 2^n copies. Each clause is then rewritten, planned and compiled.
_BYTES_PER_COPY = 100_000
_Pattern = tuple[Signature, tuple[int, ...]]


def unused_name(name: str, taken: set[str]) -> str:
    while name in taken:
        name += "_"
    taken.add(name)
    return name


def specialised(
    clauses: Sequence[Clause], rules: dict[int, Rule], whole: Set[Signature], taken: set[str]
) -> tuple[list[Clause], list[tuple[str, str]]]:
    """The clauses with their copies, and each copy's name with that of its original.

    `rules` has the flat rule of each clause that can fire, by its index. `whole` relations get no copy.
    """
    patterns_in = call_patterns(list(rules.values()))
    whole = whole | GRAMMAR_GIVENS | SENTENCE_GIVENS
    names: dict[_Pattern, str] = {(ENTRY, ()): ENTRY[0]}
    called: list[_Pattern] = [(ENTRY, ())]
    first_called = {ENTRY}

    def name_of(relation: Signature, known: tuple[int, ...]) -> str:
        if (relation, known) not in names:
            name = relation[0]
            if relation in first_called:
                if relation in whole:
                    return name
                marks = "".join("b" if index in known else "f" for index in range(relation[1]))
                name = unused_name(f"{name}_{marks}", taken)
            names[relation, known] = name
            called.append((relation, known))
            first_called.add(relation)
        return names[relation, known]

    copies: list[list[Clause]] = [[] for _ in clauses]
    for relation, bound in called:  # grows as it goes
        check_preparation(sum(map(len, copies)) * _BYTES_PER_COPY)
        for index, clause in enumerate(clauses):
            if signature(clause.head) == relation:
                rule = rules.get(index)
                calls = patterns_in(rule, bound) if rule else {}
                callees = {n: name_of(rules[index].premises[n].relation, calls[n]) for n in calls}
                relations = {premise.relation for premise in rule.premises} if rule else set()
                copies[index].append(_renamed(clause, names[relation, bound], callees, relations))
    originals = [(name, relation[0]) for (relation, _), name in names.items() if name != relation[0]]
    return [copy for clause, made in zip(clauses, copies) for copy in made or [clause]], originals


def _renamed(clause: Clause, head: str, callees: dict[int, str], relations: Set[Signature]) -> Clause:
    """`callees` numbers the premises of the `relations`, those in side conditions too."""
    numbers = count()

    def called(premise: Premise) -> list[Premise]:
        name = callees.get(next(numbers)) if signature(premise.term) in relations else None
        return [premise if name is None else replace(premise, term=_named(name, premise.term))]

    return replace(clause.with_premises(called), head=_named(head, clause.head))


def _named(name: str, term: Term) -> Term:
    return Struct(name, arguments(term)) if arguments(term) else name
