"""Reading Prolog text into terms that remember where they were written."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

from lark import Token

from deduce.core.errors import Place, Source
from deduce.core.terms import Term, arguments, signature, split_list
from deduce.notation.decoding import normalise
from deduce.notation.prolog.expressions import Bracketed, Chain, ClauseBuilder, Syntax
from deduce.notation.prolog.nodes import Node
from deduce.notation.prolog.syntax_errors import diagnose
from deduce.notation.reading import Reader

__all__ = ["Node", "PlainRules", "each_clause", "read_clauses", "read_term"]

_OP = ("op", 3)


class PlainRules(NamedTuple):
    """Whole lines, each a grammar rule of atoms and single words, spaced in the usual way."""

    text: str
    place: Place


class _Tokens(NamedTuple):
    """A clause before its operators are known. `end` is the offset of its full stop."""

    inner_first: list[Bracketed]
    chain: Chain
    end: int


class _PrologReader(Reader):
    grammar_file = "prolog/prolog.lark"
    starts = ("clauses", "term")

    def begin(self, source: Source) -> None:
        super().begin(source)
        self._inner_first: list[Bracketed] = []

    def clauses(self, children: list[_Tokens | Token]) -> list[_Tokens | PlainRules]:
        return [PlainRules(str(c), self.place(c)) if isinstance(c, Token) else c for c in children]

    def clause(self, children: list[Any]) -> _Tokens:
        inner_first, self._inner_first = self._inner_first, []
        return _Tokens(
            inner_first, children[0], children[1].start_pos if children[1:] else len(self.source.text)
        )

    term = clause

    def chain(self, children: Chain) -> Chain:
        return children

    def brackets(self, children: list[Any]) -> Bracketed:
        self._inner_first.append(Bracketed(children[0], children[1] if children[2:] else (), children[-1]))
        return self._inner_first[-1]


_READER = _PrologReader()


def read_clauses(source: Source) -> list[Node | PlainRules]:
    """The terms of a file, each of which a full stop ends, but for directives that only declare operators."""
    return list(each_clause(source, Syntax()))


def each_clause(source: Source, syntax: Syntax) -> Iterator[Node | PlainRules]:
    """Each term is built only when asked for, so a file loaded in between can change the `syntax`."""
    rest = _READER.parse(source, "clauses", diagnose)[::-1]
    while rest:
        tokens = rest.pop()  # frees the tokens as it goes
        if isinstance(tokens, PlainRules):
            yield tokens
            continue
        node = ClauseBuilder(source, syntax).build(*tokens)._replace(end=tokens.end + 1)
        if node.term == "end_of_file":
            return
        goals = list(node.parts[0].operands(",")) if node.applies(1, ":-", "?-") else []
        for goal in goals:
            _change_syntax(goal, syntax)
        if not goals or any(signature(goal.term) != _OP for goal in goals):
            yield node


def _change_syntax(goal: Node, syntax: Syntax) -> None:
    name, args = signature(goal.term), arguments(goal.checked())
    if name == ("set_prolog_flag", 2) and args[0] == "double_quotes":
        syntax.double_quotes = args[1]
    for term in split_list(args[1])[0] if name == ("module", 2) else [goal.term]:
        if signature(term) == _OP:
            syntax.operators.declare(term, goal.place)


def read_term(text: str, name: str = "<term>", syntax: Syntax | None = None) -> Term:
    """One term, with or without a full stop."""
    source = Source(name, normalise(text))
    return ClauseBuilder(source, syntax or Syntax()).build(*_READER.parse(source, "term", diagnose)).checked()
