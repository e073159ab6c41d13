"""Faults in a rule file, found before it runs."""

from __future__ import annotations

from collections.abc import Iterable, Set

from deduce.compiler.analysis.sorts import GIVEN_POSITIONS
from deduce.compiler.lowering.bindings import check_weight
from deduce.core.arithmetic import check_expression
from deduce.core.built_ins import BUILT_INS, Purity, is_reserved
from deduce.core.errors import InputError, Place, did_you_mean
from deduce.core.program import (
    GOAL,
    GRAMMAR_GIVENS,
    LENGTH,
    LOOKUP,
    NOT,
    PRODUCTION,
    SENTENCE_GIVENS,
    Clause,
    Premise,
    Program,
    declared_dynamic,
    declared_lookups,
)
from deduce.core.terms import (
    CONS,
    NIL,
    Signature,
    Var,
    arguments,
    signature,
)

FORMS = ("binary", "cnf")
GOAL_DIRECTED = "goal_directed"
# `grammar/1` names the form; the others are read by the parts of deduce that they speak to.
DIRECTIVES = frozenset(
    {
        "grammar",
        "tree",
        "dependency",
        "constituent",
        "requires",
        "query",
        "name",
        "notation",
        GOAL_DIRECTED,
        LOOKUP,
    }
)
_PROLOG_DIRECTIVES = frozenset({"table", "dynamic", "discontiguous", "use_module", "module"})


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
        if name == LOOKUP and min((arity for _, arity in declared_lookups([directive])), default=0) < 1:
            hint = "write `:- lookup(label/2).`, where the last argument is the one that is looked up"
            raise InputError("a lookup needs a name, and one argument at least", directive.place, hint)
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
    return declared_dynamic(program.directives)


def check_goal(program: Program) -> None:
    """A parser must say what counts as a parse."""
    if not any(clause.head == GOAL for clause in program.clauses):
        hint = "add a rule such as `goal :- start(S), length(N), phrase(S, 0, N).`"
        raise InputError("the rule file does not define goal", Place(program.source, 0), hint)


def check_premises(clauses: Iterable[Clause], also_defined: Set[Signature] = frozenset()) -> None:
    """Every premise must be a given, a built-in, or defined by some clause."""
    clauses = list(clauses)
    defined = {signature(clause.head) for clause in clauses} | also_defined
    defined |= GRAMMAR_GIVENS | SENTENCE_GIVENS
    for clause in clauses:
        name, arity = signature(clause.head)
        if is_reserved((name, arity)) or (name, arity) == NOT:
            raise InputError(f"{name}/{arity} is built in", clause.place, "give your predicate another name")
        check_weight(clause)
        if clause.computed_weight is not None:
            check_expression(clause.computed_weight, clause.place, "a weight is a number or an expression")
        for premise in clause.goals:
            relation = signature(premise.term)
            entry = BUILT_INS.get(relation)
            if entry and entry.modes and (entry.reserved or relation not in defined):
                _check_not_a_given(premise, clause)
                entry.check_arguments(arguments(premise.term), premise.place)
            elif relation not in defined:
                raise _undefined(premise, defined)
            elif relation == PRODUCTION:
                _check_right_side(premise)


def arity_hint(name: str, arities: Iterable[int]) -> str:
    counts = sorted(set(arities))
    return f"{name} takes {' or '.join(map(str, counts))} argument{'s' * (counts != [1])}"


def _check_not_a_given(premise: Premise, clause: Clause) -> None:
    """`length(I, K)` of a position is a slip for the given `length/1`. As a built-in it would just fail."""
    name, arity = signature(premise.term)
    if name != LENGTH[0]:
        return
    goals = (goal.term for goal in clause.goals)
    positions = [arguments(goal)[n] for goal in goals for n in GIVEN_POSITIONS.get(signature(goal), ())]
    if isinstance(first := arguments(premise.term)[0], int) or first in positions:
        message = f"{name}/{arity} measures a list, and this is a position"
        raise InputError(message, premise.place, f"for the sentence, {arity_hint(name, [LENGTH[1]])}")


def _check_right_side(premise: Premise) -> None:
    rhs = arguments(premise.term)[1]
    if not isinstance(rhs, Var) and rhs != NIL and signature(rhs) != (CONS, 2):
        message = "a production's right side is a list, so this premise can never hold"
        raise InputError(message, premise.place, "write it in square brackets, as in (A --> [B, C])")


def _undefined(premise: Premise, defined: Set[Signature]) -> InputError:
    name, arity = signature(premise.term)
    if entry := BUILT_INS.get((name, arity)):
        reason = "depends on the order of goals" if entry.purity is Purity.ORDERED else "is only for goals"
        message = f"nothing defines the premise {name}/{arity}, and the built-in {reason}"
        return InputError(message, premise.place, "a grammar can call it in `{ }`, but a rule file cannot")
    known = defined | {other for other, entry in BUILT_INS.items() if entry.modes}
    if arities := [count for other, count in known if other == name]:
        hint = arity_hint(name, arities)
    else:
        spelling = did_you_mean(name, {other for other, _ in known})
        hint = spelling or "define it in the rule file, or as facts in the grammar file"
    return InputError(f"nothing defines the premise {name}/{arity}", premise.place, hint)
