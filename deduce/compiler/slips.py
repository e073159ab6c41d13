"""What a rule file may say and still run, but most likely says by mistake."""

from __future__ import annotations

import re
from collections.abc import Iterator, Set

from deduce.errors import DeduceWarning, Place, did_you_mean
from deduce.grammar.analysis import provable
from deduce.graphs import reachable
from deduce.program import GOAL, GRAMMAR_GIVENS, SENTENCE_GIVENS, Clause, Program
from deduce.terms import Signature, signature, variables


def find_slips(program: Program, from_grammar: Set[Signature]) -> list[DeduceWarning]:
    """In the order of the file. `from_grammar` is the relations that a grammar may add to."""
    slips = [slip for clause in program.clauses for slip in _lone_variables(clause)]
    slips += _idle_relations(program, from_grammar)
    # The alternatives of one written rule find the same slips.
    distinct = {(slip.place.offset if slip.place else 0, slip.message): slip for slip in slips}
    return [distinct[key] for key in sorted(distinct)]


def _lone_variables(clause: Clause) -> Iterator[DeduceWarning]:
    if clause.place is None:
        return
    source = clause.place.source
    names = [variable.name for variable in variables(clause.head, *(p.term for p in clause.premises))]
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
    used = reachable(
        [(GOAL, 0)], lambda relation: (p for head, body in rules if head == relation for p in body)
    )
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
