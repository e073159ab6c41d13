"""A variable in the body of a rule, as in `s --> { place(Words) }, Words.`

It becomes the hidden nonterminal `'$phrase'(Words)`, which has a rule for each thing that a body can be.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

from deduce.core.productions import Production, Word
from deduce.core.terms import NIL, Term, Var, make_list, signature
from deduce.notation.declarations import most_general
from deduce.notation.prolog.goal_kinds import PHRASE, extended
from deduce.notation.prolog.reader import Node, PlainRules
from deduce.notation.prolog.rule_bodies import RuleReader
from deduce.notation.repetition.patterns import Goal, Group, Step, WrittenRule, steps

_A, _B = Var("A"), Var("B")


def interpreter_rules(
    rules: Sequence[WrittenRule | Production], statements: Iterable[Node | PlainRules], reader: RuleReader
) -> list[WrittenRule]:
    """The rules of `'$phrase'`, if the grammar needs them and lacks them."""
    uses = [
        (signature(step)[0], rule.place)
        for rule in rules
        if isinstance(rule, WrittenRule)
        for step in steps(rule.body)
        if not isinstance(step, Goal | Word) and signature(step) in ((PHRASE, 1), ("phrase", 1))
    ]
    defined = {signature(rule.lhs): rule.lhs for rule in rules} if uses else {}
    uses = [(name, place) for name, place in uses if (name, 1) not in defined]
    if not uses:
        return []
    bodies: list[tuple[Term, Sequence[Step]]] = [
        (_A, [Goal(extended("$unknown_body", _A))]),
        (NIL, []),
        (make_list([_A], _B), [Word(_A), _phrase(_B)]),
        (extended(",", _A, _B), [_phrase(_A), _phrase(_B)]),
        *((extended(choice, _A, _B), [_phrase(part)]) for choice in ";|" for part in (_A, _B)),
        (extended("{}", _A), [Goal(extended("call", _A))]),
        *((general, [general]) for general in map(most_general, defined.values())),
    ]
    strings = dict.fromkeys(text for node in statements for text in _strings(node))
    bodies += [(text, reader.words_of(text)) for text in strings if (text, 0) not in defined]
    place = uses[0][1]
    made = [WrittenRule(_phrase(body), Group(",", row), (), place) for body, row in bodies]
    if any(name == "phrase" for name, _ in uses):
        made.append(WrittenRule(extended("phrase", _A), _phrase(_A), (), place))
    return made


def _phrase(body: Term) -> Term:
    return extended(PHRASE, body)


def _strings(statement: Node | PlainRules) -> Iterator[str]:
    """Strings are read as atoms, so each needs a rule of its own."""
    stack = [statement] if isinstance(statement, Node) else []
    while stack:
        node = stack.pop()
        stack += node.parts
        if node.form == "string" and isinstance(node.term, str):
            yield node.term
