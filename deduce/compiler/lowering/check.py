"""Faults in a rule file, found before it runs."""

from __future__ import annotations

from collections.abc import Iterable, Set

from deduce.compiler.lowering.bindings import check_weight
from deduce.core.arithmetic import FUNCTIONS
from deduce.core.errors import InputError, Place, did_you_mean
from deduce.core.program import (
    BUILT_INS,
    COMPARISONS,
    GOAL,
    GRAMMAR_GIVENS,
    LIBRARY,
    NOT,
    PRODUCTION,
    SENTENCE_GIVENS,
    Clause,
    Premise,
    Program,
)
from deduce.core.terms import (
    CONS,
    NIL,
    Signature,
    Struct,
    Term,
    Var,
    arguments,
    signature,
    subterms,
)

FORMS = ("binary", "cnf")
GOAL_DIRECTED = "goal_directed"
# `grammar/1` names the form; the others are read by the parts of deduce that they speak to.
DIRECTIVES = frozenset(
    {"grammar", "tree", "dependency", "constituent", "requires", "query", "name", "notation", GOAL_DIRECTED}
)
_PROLOG_DIRECTIVES = frozenset({"table", "dynamic", "discontiguous", "use_module", "module"})
_SPELT_OTHERWISE = {"\\==": "\\=", "dif": "\\=", "==": "="}


def grammar_form(program: Program) -> str | None:
    """The form that the rule file asks for. Also refuses directives that mean nothing."""
    form = None
    for directive in program.directives:
        name, args = signature(directive.term)[0], arguments(directive.term)
        if name not in DIRECTIVES | _PROLOG_DIRECTIVES:
            hint = (
                did_you_mean(name, DIRECTIVES) or f"a rule file may declare {', '.join(sorted(DIRECTIVES))}"
            )
            raise InputError(f"unknown directive {name}", directive.place, hint)
        if name == GOAL_DIRECTED and args:
            raise InputError(f"{name} takes no argument", directive.place, f"write `:- {name}.`")
        if name == "grammar":
            if len(args) != 1 or args[0] not in FORMS or form not in (None, args[0]):
                hint = "write `:- grammar(binary).` or `:- grammar(cnf).`, once"
                raise InputError("this is not a form that deduce can give the grammar", directive.place, hint)
            form = str(args[0])
    return form


def is_goal_directed(program: Program) -> bool:
    """Whether the rules say that they are to be read from the goal down, so that forward they need demand."""
    return any(directive.term == GOAL_DIRECTED for directive in program.directives)


def declared_relations(program: Program) -> set[Signature]:
    """What `:- dynamic lex/2.` declares: relations that the rule file uses and leaves to others to define."""
    declarations = [d.term for d in program.directives if signature(d.term)[0] == "dynamic"]
    slashes = [
        arguments(part) for term in declarations for part in subterms(term) if signature(part) == ("/", 2)
    ]
    return {(name, arity) for name, arity in slashes if isinstance(name, str) and isinstance(arity, int)}


def check_goal(program: Program) -> None:
    """A parser must say what counts as a parse."""
    if not any(clause.head == GOAL for clause in program.clauses):
        hint = "add a rule such as `goal :- start(S), length(N), phrase(S, 0, N).`"
        raise InputError("the rule file does not define goal", Place(program.source, 0), hint)


def check_premises(clauses: Iterable[Clause], also_defined: Set[Signature] = frozenset()) -> None:
    """Every premise must be a given, a built-in, or defined by some clause."""
    clauses = list(clauses)
    defined = {signature(clause.head) for clause in clauses} | also_defined
    defined |= GRAMMAR_GIVENS | SENTENCE_GIVENS | LIBRARY
    for clause in clauses:
        name, arity = signature(clause.head)
        if (name, arity) in BUILT_INS or (name, arity) == NOT:
            raise InputError(f"{name}/{arity} is built in", clause.place, "give your predicate another name")
        check_weight(clause)
        if clause.computed_weight is not None:
            _check_expression(clause.computed_weight, clause.place, "a weight is a number or an expression")
        for premise in clause.goals:
            if signature(premise.term) in BUILT_INS:
                _check_expressions(premise)
            elif signature(premise.term) not in defined:
                raise _undefined(premise, defined)
            elif signature(premise.term) == PRODUCTION:
                _check_right_side(premise)


def arity_hint(name: str, arities: Iterable[int]) -> str:
    counts = sorted(set(arities))
    return f"{name} takes {' or '.join(map(str, counts))} argument{'s' * (counts != [1])}"


def _check_right_side(premise: Premise) -> None:
    rhs = arguments(premise.term)[1]
    if not isinstance(rhs, Var) and rhs != NIL and signature(rhs) != (CONS, 2):
        message = "a production's right side is a list, so this premise can never hold"
        raise InputError(message, premise.place, "write it in square brackets, as in (A --> [B, C])")


def _undefined(premise: Premise, defined: Set[Signature]) -> InputError:
    name, arity = signature(premise.term)
    if arities := [count for other, count in defined | BUILT_INS if other == name]:
        hint = arity_hint(name, arities)
    elif name in _SPELT_OTHERWISE:
        hint = f"write {_SPELT_OTHERWISE[name]} in its place"
    else:
        spelling = did_you_mean(name, {other for other, _ in defined | BUILT_INS})
        hint = spelling or "define it in the rule file, or as facts in the grammar file"
    return InputError(f"nothing defines the premise {name}/{arity}", premise.place, hint)


def _check_expressions(premise: Premise) -> None:
    name, args = signature(premise.term)[0], arguments(premise.term)
    for expression in args[1:] if name == "is" else args if name in COMPARISONS else ():
        _check_expression(expression, premise.place, "to compare terms that are not numbers, use = or \\=")


def _check_expression(expression: Term, place: Place | None, hint: str) -> None:
    for part in subterms(expression):
        if isinstance(part, str | Struct) and signature(part) not in FUNCTIONS:
            raise InputError(f"{signature(part)[0]} is not a number or a function", place, hint)
