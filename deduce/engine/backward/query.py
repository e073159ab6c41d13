"""A query as the goal of a program, so that any engine can answer it.

fib(30, F)    becomes    '$answer'(F) :- fib(30, F).
                         goal :- '$answer'(F).
"""

from __future__ import annotations

from collections.abc import Set
from dataclasses import replace
from typing import Any, NamedTuple

from deduce.compiler.lowering.lower import LoweredProgram
from deduce.core.errors import InputError, Place, Source
from deduce.core.program import (
    AND,
    GOAL,
    NOT,
    Clause,
    Premise,
    Program,
    conjunction,
    goals_in,
    is_auxiliary,
    is_context,
    negated,
    negation,
)
from deduce.core.terms import (
    NIL,
    Signature,
    Struct,
    Term,
    Var,
    arguments,
    signature,
    substitute,
    subterms,
    variables,
)
from deduce.notation.decoding import normalise
from deduce.notation.prolog.reader import read_term

ANSWER = "$answer"


class Query(NamedTuple):
    term: Term
    place: Place | None

    @classmethod
    def read(cls, text: str) -> Query:
        source = Source("<query>", normalise(text))
        term = read_term(source.text, source.name)
        return cls(arguments(term)[0] if signature(term) == ("?-", 1) else term, Place(source, 0))

    @property
    def premises(self) -> tuple[Premise, ...]:
        return tuple(Premise(goal, self.place) for goal in self._goals(self.term))

    @property
    def goals(self) -> list[Term]:
        """Every goal, those inside negations too."""
        return [goal for premise in self.premises for goal in goals_in(premise.term)]

    @property
    def free(self) -> tuple[Var, ...]:
        """The variables that an answer gives values: all but those that stand only in negations."""
        given = variables(*(premise.term for premise in self.premises if signature(premise.term) != NOT))
        return tuple(variable for variable in variables(self.term) if variable in given)

    def _goals(self, whole: Term) -> list[Term]:
        goals: list[Term] = []
        unread = [whole]
        while unread:
            term = unread.pop()
            if signature(term) == AND:
                unread += reversed(arguments(term))
            elif signature(term) == (";", 2):
                raise InputError("a query cannot have alternatives", self.place, "ask each on its own")
            elif signature(term) in (NOT, ("not", 1)):
                goals.append(negation(self._goals(arguments(term)[0])))
            elif isinstance(term, str | Struct):
                goals.append(term)
            else:
                hint = "write a goal such as `fib(10, F)`; a name with a capital is a variable"
                raise InputError("a query cannot be a variable or a number", self.place, hint)
        return goals


def declared_query(program: Program) -> tuple[Query | None, str | None]:
    """The query and the semiring of `:- query(Goal).` or `:- query(Goal, Semiring).`"""
    found = [directive for directive in program.directives if signature(directive.term)[0] == "query"]
    if not found:
        return None, None
    args = arguments(found[-1].term)
    if len(found) > 1 or len(args) not in (1, 2) or not all(isinstance(arg, str) for arg in args[1:]):
        hint = "write `:- query(Goal).` or `:- query(Goal, Semiring).`, once"
        raise InputError("this is not a query that deduce can run", found[-1].place, hint)
    return Query(args[0], found[-1].place), str(args[1]) if args[1:] else None


def default_query(program: Program, given: Query | None) -> tuple[Query, str | None]:
    """The query that was given, or else the declared one, or else `goal`; and the declared semiring."""
    declared, semiring = declared_query(program)
    if not (given or declared or any(clause.head == GOAL for clause in program.clauses)):
        hint = "give --query, as in --query 'fib(10, F)', or declare one with `:- query(fib(10, _)).`"
        raise InputError(f"there is no query to ask of {program.source.name}", hint=hint)
    return given or declared or Query(GOAL, Place(program.source, 0)), semiring


def with_query(program: Program, query: Query, own: Set[Signature], directly: bool = False) -> Program:
    """The program whose goal is the query. Its `own` relations get names that mean nothing to the engine.

    If `directly`, a query for all the items of a relation gets no copy of them: the goal asks for them.
    """
    own = {*own, (GOAL, 0)}

    def renamed(term: Term) -> Term:
        if signature(term) not in own:
            return term
        return Struct(f"${term.name}", term.args) if isinstance(term, Struct) else f"${term}"

    written = list(program.clauses)
    has_rules = any(c.body and signature(c.head) == signature(query.term) for c in written)
    if directly and has_rules and query.free == arguments(query.term):
        answer = renamed(query.term)
    else:
        answer = Struct(ANSWER, query.free) if query.free else ANSWER
        written.append(Clause(answer, query.premises, None, query.place))
    clauses = [replace(clause, head=renamed(clause.head)).with_goals(renamed) for clause in written]
    names = {relation: (f"${relation[0]}", relation[1]) for relation in sorted(own)}
    return replace(
        program,
        clauses=(*clauses, Clause(GOAL, (Premise(answer),), None, query.place)),
        # How proofs read as parse trees is of no concern to a query.
        directives=tuple(d for d in program.directives if signature(d.term)[0] not in ("tree", "dependency")),
        tables=tuple(replace(t, relation=names.get(t.relation, t.relation)) for t in program.tables),
        indexed=program.indexed.union(names.values()),
        renamed=tuple((new[0], old[0]) for old, new in names.items()),
    )


def answer_relation(asking: Program) -> Signature:
    """The relation whose items are the answers, in a program that `with_query` made."""
    return signature(asking.clauses[-1].premises[0].term)


def as_asked(goal: Term, program: Program, lowered: LoweredProgram) -> Term:
    """A goal in the user's own names. One of the compiler's becomes the goals that it stands for."""
    relation = signature(goal)
    if relation == NOT:
        return negation([as_asked(inner, program, lowered) for inner in negated(goal)])
    if relation[0] != ANSWER and not is_auxiliary(relation):
        return program.as_written(goal)
    clause = next(rule.clause for rule in lowered.rules if rule.head.relation == relation)
    values = dict(zip(variables(clause.head), arguments(goal)))
    goals = [substitute(p.term, values) for p in clause.premises if not is_context(signature(p.term))]
    return conjunction([as_asked(inner, program, lowered) for inner in goals])


def standard_order(term: Term) -> list[tuple[Any, ...]]:
    """A key that sorts as SWI-Prolog does: variables, numbers, `[]`, atoms, then compound terms."""
    return list(map(_order_of_part, subterms(term)))


def _order_of_part(part: Term) -> tuple[Any, ...]:
    if isinstance(part, Var):
        return 0, part.name
    if isinstance(part, Struct):
        return (3, len(part.args), part.name) if part.args or part != NIL else (2,)
    return (2, part) if isinstance(part, str) else (1, part, isinstance(part, int))
