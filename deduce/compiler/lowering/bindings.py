"""Which variables of a clause its body gives values, and the faults where it does not."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable

from deduce.compiler.lowering.flows import Flow, Pending, built_ins, missing_input, run_all
from deduce.core.built_ins import is_reserved, step_of
from deduce.core.errors import InputError, Place, did_you_mean
from deduce.core.program import NOT, Clause, Premise, goals_in
from deduce.core.terms import Signature, Struct, Term, Var, arguments, signature, unifier, variables


def is_built_in(goal: Term, library: Collection[Signature]) -> bool:
    """`library` has the built-ins that the program might have defined for itself, and has not."""
    return is_reserved(signature(goal)) or signature(goal) in library


def bound_variables(premises: Iterable[Term], library: Collection[Signature] = ()) -> set[Var]:
    """The variables that have a value once the premises hold, taken in any order."""
    bound: set[Var] = set()
    waiting: list[Pending] = []
    for term in premises:
        if step_of(term) == "match":
            for variable, value in (unifier(arguments(term)[0], arguments(term)[1]) or {}).items():
                goal, inside = Struct("=", (variable, value)), variables(value)
                ways = Flow("match", goal, inside, [variable]), Flow("match", goal, [variable], inside)
                waiting.append(Pending(goal, ways))
        elif isinstance(term, Struct) and is_built_in(term, library):
            waiting += built_ins([term], ())
        elif signature(term) != NOT:
            bound.update(variables(term))
    run_all(waiting, bound)
    return bound


def check_bindings(clauses: Iterable[Clause], library: Collection[Signature] = ()) -> None:
    """Forward chaining derives items without variables, so the body must give each variable a value."""
    for clause in clauses:
        bound = bound_variables((premise.term for premise in clause.premises), library)
        for premise in clause.premises:
            if variable := _lacking(premise, clause, bound, library):
                what = "negation" if signature(premise.term) == NOT else "built-in"
                message = f"nothing gives {_shown(variable)} a value before this {what} needs it"
                raise _unbound(message, variable, premise.place, clause, bound)
        for variable in variables(clause.head):
            if variable not in bound:
                message = f"no premise gives a value to the head's variable {_shown(variable)}"
                raise _unbound(message, variable, clause.place, clause, bound)


def check_weight(clause: Clause) -> None:
    """A computed weight can have its value only from the head or the body, under any strategy."""
    if clause.computed_weight is None:
        return
    known = set(variables(clause.head, *(p.term for p in clause.premises if signature(p.term) != NOT)))
    for variable in variables(clause.computed_weight):
        if variable not in known:
            hint = did_you_mean(variable.name, {other.name for other in known if not other.anonymous})
            message = f"nothing gives the weight's variable {_shown(variable)} a value"
            raise InputError(message, clause.place, hint or "compute it in the body, as in `W is 1 / N`")


def _lacking(premise: Premise, clause: Clause, bound: set[Var], library: Collection[Signature]) -> Var | None:
    """A variable that a built-in or a negation waits for in vain."""
    term = premise.term
    if not isinstance(term, Struct) or step_of(term) == "match":
        return None
    others = (p.term for p in clause.premises if p is not premise and signature(p.term) != NOT)
    elsewhere = set(variables(clause.head, *others))
    if step_of(term) == "differ":  # only `_` and `_Name` are meant to match anything
        elsewhere.update(variable for variable in variables(term) if not variable.name.startswith("_"))
    if all(is_built_in(goal, library) for goal in goals_in(term)):
        missing = missing_input(built_ins([term], elsewhere), bound)
        return missing and missing[1]
    shared = elsewhere.intersection(variables(term)) if signature(term) == NOT else set()
    return next((variable for variable in variables(term) if variable in shared - bound), None)


def _shown(variable: Var) -> str:
    return "_" if variable.anonymous else variable.name


def _unbound(message: str, variable: Var, place: Place | None, clause: Clause, bound: set[Var]) -> InputError:
    if place is not None:
        name = re.compile(rf"(?<!\w){re.escape(_shown(variable))}(?!\w)")
        found = name.search(place.source.text, place.offset, max(clause.end, place.offset))
        place = Place(place.source, found.start()) if found else place
    hint = did_you_mean(variable.name, {other.name for other in bound if not other.anonymous}) or (
        "use it in a premise, such as position(I); "
        "if only a caller can know it, declare `:- goal_directed.` or use --chaining backward"
    )
    return InputError(message, place, hint)
