"""Reading rule files, and the clauses of grammar files. Only their syntax is checked here."""

from __future__ import annotations

import itertools
import math
from dataclasses import replace
from fractions import Fraction

from deduce.core.built_ins import BUILT_INS
from deduce.core.errors import InputError, LimitError, Source
from deduce.core.program import (
    Clause,
    Directive,
    Premise,
    Program,
    SideCondition,
    declared_dynamic,
    declared_lookups,
    negation,
)
from deduce.core.terms import Struct, Term, Var, signature, variables
from deduce.notation.prolog.reader import Node, PlainRules, read_clauses
from deduce.notation.reading import MAX_NESTING, read_weight

MAX_ALTERNATIVES = 4096

Body = tuple[Premise | SideCondition, ...]

_NEGATION = "negation (`\\+`, `not`) is not supported", "state what must hold; `\\=` and `=\\=` compare terms"
_IF_THEN_ELSE = "if-then-else (`->`) is not supported", "write a clause for each case, with its condition"
_UNSUPPORTED = {
    ("!", 0): ("the cut (`!`) is not supported", "every proof counts, so remove it"),
    ("\\+", 1): _NEGATION,
    ("not", 1): _NEGATION,
    ("->", 2): _IF_THEN_ELSE,
    ("*->", 2): _IF_THEN_ELSE,
}


class ControlError(InputError):
    """A cut, a negation or an if-then-else."""


def read_program(source: Source) -> Program:
    """The clauses and directives of a rule file."""
    clauses: list[Clause] = []
    directives = []
    for node in read_clauses(source):
        if isinstance(node, PlainRules) or _split_any_weight(node)[2].applies(2, "-->"):
            hint = "productions go in the grammar file; an inference rule is `head :- premise, premise.`"
            raise InputError("a rule file cannot hold a grammar rule", node.place, hint)
        if directive := as_directive(node):
            directives.append(directive)
        else:
            clauses += as_clauses(node, in_rule_file=True)
    if taken := frozenset(declared_dynamic(directives) & BUILT_INS.keys()):
        clauses = [replace(clause, not_built_in=taken) for clause in clauses]
    return Program(tuple(clauses), tuple(directives), source, indexed=frozenset(declared_lookups(directives)))


def as_directive(node: Node) -> Directive | None:
    return Directive(node.parts[0].checked(), node.place) if node.applies(1, ":-", "?-") else None


def split_weight(node: Node) -> tuple[Fraction | None, Node]:
    """The weight written before a clause, and the clause."""
    if not node.applies(2, "::"):
        return None, node
    weight, clause = node.parts
    if weight.applies(2, "-->", ":-") or clause.applies(1, ":-", "?-"):
        hint = "it goes before the whole clause, as in `0.5 :: s --> np, vp.`; is a full stop missing?"
        raise InputError("a weight cannot stand here", clause.place, hint)
    return read_weight(weight.text.strip("()"), weight.place), clause


def _split_any_weight(node: Node) -> tuple[Fraction | None, Term | None, Node]:
    """A written weight, or else an expression that computes one; and the clause."""
    if node.applies(2, "::") and variables(node.parts[0].term) and not node.parts[0].applies(2, "-->", ":-"):
        return None, node.parts[0].checked(), node.parts[1]
    weight, clause = split_weight(node)
    return weight, None, clause


def as_clauses(node: Node, in_rule_file: bool = False) -> list[Clause]:
    """A fact or a rule; with `;` in its body, a rule for each alternative.

    Only a rule file may negate goals and compute weights.
    """
    weight, computed, clause = _split_any_weight(node)
    if computed is not None and not in_rule_file:
        raise InputError("only a rule file can compute a weight", node.place, "write a number, such as 0.25")
    head, body = clause.parts if clause.applies(2, ":-") else (clause, None)
    if head.applies(2, ",", ";", "|", "->"):
        hint = "write `head :- premise, premise.`, or for a grammar rule `s --> np, vp.`"
        raise InputError("a clause has one head, which `:-` or a full stop must follow", head.place, hint)
    term = _callable(head, "the head of a clause")
    choices = bodies(body, negations=in_rule_file) if body else [()]
    return [Clause(term, parts, weight, node.place, node.end, computed) for parts in choices]


def bodies(node: Node, nesting: int = 0, in_braces: bool = False, negations: bool = False) -> list[Body]:
    """The conjunctions that a body is a choice of."""
    if nesting > MAX_NESTING:
        raise LimitError(f"a body may be nested at most {MAX_NESTING} deep", node.place)
    if node.applies(2, ";", "|"):
        return [
            body
            for part in node.operands(";", "|")
            for body in bodies(part, nesting + 1, in_braces, negations)
        ]
    if node.applies(2, ","):
        choices = [bodies(part, nesting + 1, in_braces, negations) for part in node.operands(",")]
        if math.prod(map(len, choices)) > MAX_ALTERNATIVES:
            raise LimitError(f"a body may have at most {MAX_ALTERNATIVES:,} alternatives", node.place)
        return [tuple(itertools.chain(*chosen)) for chosen in itertools.product(*choices)]
    if node.form == "braces":
        inner: list[Body] = bodies(node.parts[0], nesting + 1, True, negations) if node.parts else [()]
        return inner if in_braces else [_side_condition(inner, node)]
    if negations and node.parts and _UNSUPPORTED.get(signature(node.term)) is _NEGATION:
        return [tuple(_negated(choice, node) for choice in bodies(node.parts[0], nesting + 1, True, True))]
    refuse_control(node)
    return [()] if node.term == "true" else [(Premise(_callable(node, "a premise"), node.place),)]


def _negated(choice: Body, node: Node) -> Premise:
    """`\\+ (A ; B)` is `\\+ A, \\+ B`, and this is one of those."""
    goals = [part.term for part in choice if isinstance(part, Premise)]
    return Premise(negation(goals or [Struct("=", (0, 0))]), node.place)


def _side_condition(choices: list[Body], node: Node) -> Body:
    if len(choices) > 1:
        # As two rules, it would weigh two where both alternatives hold.
        hint = "give the alternatives a predicate of their own, with a clause for each"
        raise InputError("`;` is not supported inside a side condition", node.place, hint)
    premises = tuple(part for part in choices[0] if isinstance(part, Premise))
    return (SideCondition(premises),) if premises else ()


def refuse_control(node: Node) -> None:
    """Stop at a cut, a negation or an if-then-else."""
    quoted = node.form == "compound" and node.place.source.text[node.place.offset] == "'"
    if node.form in ("bare", "operator", "compound") and not quoted:
        refusal = _UNSUPPORTED.get(signature(node.term))
        if refusal is _IF_THEN_ELSE and node.parts[1].form == "list":
            raise InputError("`->` is not the arrow of a production", node.place, "write (A --> [B, C])")
        if refusal:
            raise ControlError(refusal[0], node.place, refusal[1])


def _callable(node: Node, role: str) -> Term:
    if isinstance(node.term, Var):
        hint = "a name with a capital is a variable: write it in lower case, or in quotes"
        raise InputError(f"the variable {node.text} cannot be {role}", node.place, hint)
    if node.form in ("number", "list", "braces") or node.applies(2, ":-", "::") or node.applies(1, ":-"):
        hint = "write a name, with or without arguments; a weight goes first, as in `0.5 :: head :- body.`"
        raise InputError(f"this cannot be {role}", node.place, hint)
    return node.checked()
