"""Arithmetic in positions, as papers print it.

    c(A, I, I + 1) :- (A --> [W]), word(I + 1, W).

becomes

    c(A, I, K) :- (A --> [W]), word(K, W), K is I + 1.

where that `is` may be solved for either variable. Anywhere but in a position, `I + 1` stays a term.
"""

from __future__ import annotations

from collections.abc import Callable, Set
from dataclasses import replace

from deduce.compiler.analysis.sorts import Path
from deduce.compiler.lowering.bindings import is_built_in
from deduce.compiler.lowering.flows import SHIFTED
from deduce.core.arithmetic import FUNCTIONS
from deduce.core.program import NOT, Clause, Premise, SideCondition, goals_in, negated, negation
from deduce.core.terms import CONS, Signature, Struct, Term, Var, signature, subterms, variables

# The functions that give integers. `/` is not one, and grammars build categories with it.
_BINARY = (
    "+",
    "-",
    "*",
    "//",
    "div",
    "mod",
    "rem",
    "min",
    "max",
    "gcd",
    "^",
    "**",
    "<<",
    ">>",
    "/\\",
    "\\/",
    "xor",
)
_UNARY = ("+", "-", "abs", "sign", "succ", "floor", "ceiling", "truncate", "round", "integer", "msb", "\\")
_OPERATORS = FUNCTIONS.keys() & {*((name, 2) for name in _BINARY), *((name, 1) for name in _UNARY)}
# Lists may be very long, and are followed only so far.
_DEEPEST = 50


def is_arithmetic(term: Term) -> bool:
    """Whether a term could be meant as a position: it computes an integer from variables and integers."""
    return signature(term) in _OPERATORS and all(
        isinstance(part, Var | int) or (isinstance(part, Struct) and signature(part) in FUNCTIONS)
        for part in subterms(term)
    )


def has_arithmetic(clause: Clause, library: Set[Signature]) -> bool:
    items = (clause.head, *(goal.term for goal in clause.goals if not is_built_in(goal.term, library)))
    return any(is_arithmetic(part) for item in items for part in subterms(item))


def with_positions_named(
    clause: Clause, is_position: Callable[[Path], bool], library: Set[Signature]
) -> Clause:
    """The clause with a variable and an `is` for each sum in a position. Its negations must be simple."""
    taken = len(variables(*clause.terms))
    names: dict[Term, Var] = {}

    def named(term: Term, path: Path) -> Term:
        if not isinstance(term, Struct) or not any(map(is_arithmetic, subterms(term))):
            return term
        if path and is_arithmetic(term) and is_position(path):
            return names.setdefault(term, Var(f"{SHIFTED}{taken + len(names)}"))
        if signature(term) == (CONS, 2) and len(path) > _DEEPEST:
            return term
        steps = enumerate(term.args)
        return Struct(term.name, tuple(named(arg, (*path, (signature(term), n))) for n, arg in steps))

    def in_goal(premise: Premise) -> list[Premise]:
        if all(is_built_in(goal, library) for goal in goals_in(premise.term)):
            return [premise]
        if signature(premise.term) == NOT:
            return [replace(premise, term=negation([named(negated(premise.term)[0], ())]))]
        return [replace(premise, term=named(premise.term, ()))]

    changed = replace(clause.with_premises(in_goal), head=named(clause.head, ()))
    body = list(changed.body)
    for expression, name in names.items():
        equation = Premise(Struct("is", (name, expression)), clause.place)
        owner = _private_to(expression, clause)
        if owner is not None and isinstance(condition := body[owner], SideCondition):
            body[owner] = SideCondition((*condition.premises, equation))
        else:
            body.append(equation)
    return replace(changed, body=tuple(body))


def _private_to(expression: Term, clause: Clause) -> int | None:
    """The index of the only part of the body in which one of the expression's variables stands, if any."""
    for number in range(len(clause.body)):
        rest = replace(clause, body=clause.body[:number] + clause.body[number + 1 :])
        if not set(variables(expression)) <= set(variables(*rest.terms)):
            return number
    return None
