"""Warnings about rule files that run, but most likely do not say what was meant."""

from __future__ import annotations

import re
import warnings
from collections.abc import Iterator, Set
from itertools import islice
from pathlib import PurePath

from deduce.compiler.analysis.sorts import Sorts, shifted
from deduce.compiler.lowering.bindings import is_built_in
from deduce.compiler.lowering.check import arity_hint, declared_relations
from deduce.compiler.lowering.lower import is_fact, left_built_in, lower, simplified
from deduce.compiler.lowering.offsets import is_arithmetic
from deduce.core.errors import DeduceError, DeduceWarning, Place, did_you_mean
from deduce.core.printing import format_term
from deduce.core.productions import ProductionSet
from deduce.core.program import (
    GOAL,
    GRAMMAR_GIVENS,
    SENTENCE_GIVENS,
    Clause,
    Program,
    relations_under,
)
from deduce.core.terms import Signature, Struct, Term, Var, arguments, signature, unifier, variables
from deduce.grammar.analysis import provable

_MOST_FACTS = 5
# What to write between numbers, in place of a comparison of terms.
_ON_NUMBERS = {("=", 2): "is", ("==", 2): "=:=", ("\\=", 2): "=\\=", ("\\==", 2): "=\\="}


def find_slips(
    program: Program, grammar: ProductionSet | None, from_grammar: Set[Signature]
) -> list[DeduceWarning]:
    """In the order of the file. `from_grammar` is the relations that a grammar may add to."""
    slips = [slip for clause in program.clauses for slip in _lone_variables(clause)]
    slips += _idle_relations(program, from_grammar)
    # The alternatives of one written rule find the same slips.
    distinct = {(slip.place.offset if slip.place else 0, slip.message): slip for slip in slips}
    return [*(distinct[key] for key in sorted(distinct)), *silent_slips(program, grammar)]


def silent_slips(program: Program, grammar: ProductionSet | None) -> list[DeduceWarning]:
    """The slips that would show only as a missing answer. Every run warns of these, and not just `check`."""
    return [*_idle_arithmetic(program, grammar), *(_unread_facts(program, grammar) if grammar else ())]


def warn_of_slips(program: Program, grammar: ProductionSet | None) -> None:
    for slip in silent_slips(program, grammar):
        warnings.warn(slip, stacklevel=3)


def _idle_arithmetic(program: Program, grammar: ProductionSet | None) -> Iterator[DeduceWarning]:
    """`I + 1` in an argument that is no position. A pair of variables, as in `I-K`, is meant as a term."""
    # Until it is known where the facts come from, any dynamic predicate may be given as an array.
    indexed = program.indexed | (declared_relations(program) if grammar is None else set())
    stated = frozenset(table.relation for table in program.tables)
    stated |= {signature(clause.head) for clause in grammar.clauses} if grammar else set()
    library = left_built_in(program.clauses, stated)
    for clause in simplified(program.clauses, stated, indexed):
        for term, place in ((clause.head, clause.place), *((p.term, p.place) for p in clause.goals)):
            sums = (arg for arg in arguments(term) if isinstance(arg, Struct) and shifted(arg))
            if not is_built_in(term, library) and (found := next(sums, None)):
                text = format_term(found)
                hint = f"put a new variable in its place, and add the premise `Next is {text}`"
                yield DeduceWarning(f"{text} is a term here, and is never evaluated", place, hint)
    yield from _compared_as_terms(program, stated, frozenset(indexed))


def _compared_as_terms(
    program: Program, stated: frozenset[Signature], indexed: frozenset[Signature]
) -> Iterator[DeduceWarning]:
    """`J = I + 1`, where J is a position, and so is never that term."""
    rules = [clause for clause in program.clauses if not is_fact(clause)]
    suspects = [
        (clause, goal, one, other)
        for clause in rules
        for goal in clause.goals
        if signature(goal.term) in _ON_NUMBERS
        for one, other in (arguments(goal.term), arguments(goal.term)[::-1])
        if isinstance(one, Var) and is_arithmetic(other)
    ]
    if not suspects:
        return
    try:
        sorts = Sorts(lower(rules, stated, indexed).rules, indexed)
    except DeduceError:  # a fault, which is reported as one
        return
    for clause, goal, variable, expression in suspects:
        items = (clause.head, *(premise.term for premise in clause.goals))
        places = ((signature(i), n) for i in items for n, arg in enumerate(arguments(i)) if arg == variable)
        if any(sorts.is_position((place,)) for place in places):
            name, text, sign = format_term(variable), format_term(expression), signature(goal.term)
            message = f"{name} is a position, and {sign[0]} does not evaluate {text}"
            yield DeduceWarning(message, goal.place, f"write `{name} {_ON_NUMBERS[sign]} {text}`")


def _unread_facts(program: Program, grammar: ProductionSet) -> list[DeduceWarning]:
    """The grammar's facts that are meant for the rule file, as it declares their name, but fit no premise."""
    names = {name for name, _ in declared_relations(program)}
    premises: dict[str, list[Term]] = {}
    for clause in (*program.clauses, *grammar.clauses) if names else ():
        for term in (premise.term for premise in clause.goals if signature(premise.term)[0] in names):
            premises.setdefault(signature(term)[0], []).append(term)
    # A lexicon may be large, and a premise of distinct variables takes any fact.
    free = {signature(p) for some in premises.values() for p in some if variables(p) == list(arguments(p))}
    facts = (c for c in grammar.clauses if signature(c.head)[0] in premises and signature(c.head) not in free)
    unread = (
        fact
        for fact in filter(is_fact, facts)
        if not any(_fits(premise, fact.head) for premise in premises[signature(fact.head)[0]])
    )
    message = f"no premise of {PurePath(program.source.name).name} matches this fact, so it is never used"
    return [
        DeduceWarning(message, fact.place, _expected(fact.head, premises[signature(fact.head)[0]]))
        for fact in islice(unread, _MOST_FACTS)
    ]


def _fits(premise: Term, fact: Term) -> bool:
    """Most pairs differ in an atom, which is far quicker to see than to unify them."""
    pairs = zip(arguments(premise), arguments(fact))
    return not any(isinstance(a, str) and a != b for a, b in pairs) and unifier(premise, fact) is not None


def _expected(fact: Term, premises: list[Term]) -> str | None:
    name, arity = signature(fact)
    alike = [arguments(premise) for premise in premises if signature(premise)[1] == arity]
    if not alike:
        return arity_hint(name, (signature(premise)[1] for premise in premises))
    for number, (given, *wanted) in enumerate(zip(arguments(fact), *alike), 1):
        if all(unifier(option, given) is None for option in wanted):
            return f"argument {number} must be one of {', '.join(dict.fromkeys(map(format_term, wanted)))}"
    return None


def _lone_variables(clause: Clause) -> Iterator[DeduceWarning]:
    if clause.place is None:
        return
    source = clause.place.source
    names = [variable.name for variable in variables(*clause.terms)]
    for name in (name for name in names if not name.startswith("_")):
        uses = list(
            re.compile(rf"(?<!\w){re.escape(name)}(?!\w)").finditer(
                source.text, clause.place.offset, clause.end
            )
        )
        if len(uses) == 1:
            hint = did_you_mean(name, names) or "if it is meant to match anything, write _"
            message = f"{name} stands only once in this rule, so it links nothing"
            yield DeduceWarning(message, Place(source, uses[0].start()), hint)


def _idle_relations(program: Program, from_grammar: Set[Signature]) -> Iterator[DeduceWarning]:
    rules = [(signature(c.head), [signature(p.term) for p in c.premises]) for c in program.clauses]
    places = {signature(clause.head): clause.place for clause in reversed(program.clauses)}
    given = from_grammar | GRAMMAR_GIVENS | SENTENCE_GIVENS
    derivable = provable((head, [p for p in body if p in places and p not in given]) for head, body in rules)
    used = relations_under([(GOAL, 0)], program.clauses)
    for (name, arity), place in places.items():
        if (name, arity) not in derivable | given and name != GOAL:
            message = f"no item of {name}/{arity} can ever be derived"
            yield DeduceWarning(
                message, place, "is a rule missing that starts from the words or the grammar?"
            )
        elif (name, arity) not in used and (GOAL, 0) in places:
            others = {other for other, _ in used}
            hint = "is the number of its arguments right?" if name in others else did_you_mean(name, others)
            yield DeduceWarning(f"goal does not depend on {name}/{arity}", place, hint)
