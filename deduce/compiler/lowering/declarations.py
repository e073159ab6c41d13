"""A rule file's `tree` and `dependency` directives, which say how its proofs are read as trees."""

from __future__ import annotations

from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

from deduce.compiler.lowering.check import arity_hint
from deduce.core.errors import InputError, Place, did_you_mean
from deduce.core.graphs import reachable
from deduce.core.program import GOAL, Directive, Premise, Program
from deduce.core.terms import (
    Signature,
    Term,
    arguments,
    signature,
    variables,
)

_USAGE = {"tree": ("Item", "Label"), "dependency": ("Item", "Head", "Dependent")}


class Declaration(NamedTuple):
    """Each item that matches `item` gives a label, or the numbers of a head and a dependent."""

    kind: str
    item: Term
    gives: tuple[Term, ...]
    place: Place | None


def declarations(program: Program) -> list[Declaration]:
    """The rule file's `tree` or `dependency` directives, checked."""
    found = [_declaration(d, program) for d in program.directives if signature(d.term)[0] in _USAGE]
    for declaration in found:
        if declaration.kind != found[0].kind:
            message = "a rule file cannot declare both tree and dependency"
            raise InputError(message, declaration.place, "keep the directives of one kind")
    return found


@lru_cache(maxsize=64)
def _declaration(directive: Directive, program: Program) -> Declaration:
    kind, args, place = signature(directive.term)[0], arguments(directive.term), directive.place
    usage = f"write `:- {kind}({', '.join(_USAGE[kind])}).`"
    if len(args) != len(_USAGE[kind]):
        raise InputError(f"{kind} takes {len(_USAGE[kind])} arguments", place, usage)
    item, gives = args[0], args[1:]
    if variables(item) == [item]:
        raise InputError("the item must name a predicate, as in constit(A, _, _)", place, usage)
    _check_in_proofs(signature(item), program, place)
    for variable in variables(*gives):
        if variable not in variables(item):
            name = "_" if variable.anonymous else variable.name
            raise InputError(f"the item gives {name} no value", place, "use it in the item too")
    if kind == "dependency" and list(gives) != variables(*gives):
        hint = "they are two variables of the item, which hold the numbers of words, counted from 1"
        raise InputError("this is not a head and a dependent", place, hint)
    return Declaration(kind, item, gives, place)


def _check_in_proofs(relation: Signature, program: Program, place: Place | None) -> None:
    """A declaration about items that no proof can hold would silently give empty trees."""
    mentioned = {signature(t) for c in program.clauses for t in (c.head, *(p.term for p in c.premises))}
    name, arity = relation
    if relation not in mentioned:
        arities = [count for other, count in mentioned if other == name]
        hint = arity_hint(name, arities) if arities else did_you_mean(name, dict(mentioned))
        raise InputError(f"no rule has an item {name}/{arity}", place, hint)

    def factors(head: Signature) -> Iterator[Signature]:
        clauses = (clause for clause in program.clauses if signature(clause.head) == head)
        return (signature(part.term) for c in clauses for part in c.body if isinstance(part, Premise))

    if relation not in reachable([(GOAL, 0)], factors):
        hint = "only premises outside braces are part of a proof"
        raise InputError(f"no proof of goal holds an item {name}/{arity}", place, hint)
