"""From a chain of tokens and brackets to one term, by the priorities of the operators in force."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

from lark import Token

from deduce.core.built_ins import BUILT_INS
from deduce.core.errors import InputError, Place, Source
from deduce.core.feature_terms import is_meaning
from deduce.core.literals import number_value, unquote
from deduce.core.operators import IMPLICATION, REPETITION, Operator, Operators
from deduce.core.terms import NIL, Struct, Term, Var, make_list
from deduce.notation.prolog.nodes import Node
from deduce.notation.prolog.syntax_errors import diagnose, priority_clash, unknown_operator

_SPELLINGS = {"--->": "-->", "→": "-->", "⟶": "-->", "←": ":-", "%#": ":-"}
_MARKS = re.compile(r"[?*+]+")
# Strings are looked for this deep in arithmetic.
_MAX_SUM = 20
_NAMES = ("NAME", "SYMBOLS", "SEPARATOR")


class Bracketed:
    """`(...)`, `[...]`, `{...}` or `name(...)`. `node` is its term, once that is built."""

    __slots__ = ("chain", "closing", "node", "opening")
    node: Node

    def __init__(self, opening: Token, chain: Chain, closing: Token) -> None:
        self.opening, self.chain, self.closing = opening, chain, closing


Chain: TypeAlias = "Sequence[Token | Bracketed]"


class Syntax:
    """What directives change about the text that follows them."""

    def __init__(self, operators: Operators | None = None) -> None:
        self.operators = operators or Operators()
        # With `codes` or `chars`, "ab" is a list. Otherwise it is an atom.
        self.double_quotes: Term = "atom"


class _Waiting(NamedTuple):
    """An operator whose right operand is still being read."""

    name: str
    operator: Operator
    place: Place
    left: Node | None


class _PriorityClashError(InputError):
    """Two operators need brackets between them."""


class ClauseBuilder:
    """Builds the term of one clause."""

    def __init__(self, source: Source, syntax: Syntax) -> None:
        self._source, self._syntax, self._operators = source, syntax, syntax.operators
        self._anonymous_count = 0

    def build(self, inner_first: Sequence[Bracketed], chain: Chain, end: int) -> Node:
        """The term of a chain that stops at the offset `end`. Inner brackets first needs no recursion."""
        for brackets in inner_first:
            brackets.node = self._bracketed(brackets)
        return self._expression(chain, end)

    def _place(self, item: Token | Bracketed) -> Place:
        return Place(self._source, (item if isinstance(item, Token) else item.opening).start_pos or 0)

    def _bracketed(self, brackets: Bracketed) -> Node:
        opening, chain, place = str(brackets.opening), brackets.chain, self._place(brackets)
        end = _end(brackets.closing)
        if opening == "(":
            return self._expression(chain, end - 1)._replace(place=place, end=end, bracketed=True)
        if opening == "[":
            return self._list(chain, place, end)
        if opening == "{":
            inner = (self._expression(chain, end - 1),) if chain else ()
            return Node(Struct("{}", (inner[0].term,)) if inner else "{}", "braces", place, end, inner)
        name = opening[:-1]
        if is_variable_name(name):
            hint = f"a name with a capital is a variable: write it in lower case, or quote it as '{name}'"
            raise InputError(f"the variable {name} cannot take arguments", place, hint)
        name = unquote(name, place) if name[0] in "'\"‘’“”" else name
        parts = self._arguments(chain, end - 1) if chain else ()
        term = Struct(name, tuple(part.term for part in parts))
        return Node(
            term if parts or is_meaning(term) else name, "compound", place, end, parts
        )  # main() is main

    def _list(self, chain: Chain, place: Place, end: int) -> Node:
        if not chain:
            return Node(NIL, "list", place, end)
        front, *tails = _split(chain, "|", end - 1)
        if len(tails) > 1 or (tails and len(_split(tails[0][0], ",", end)) > 1):
            hint = "write [First, Second | Rest]"
            raise InputError("only one term can follow the `|` of a list", place, hint)
        elements, tail = self._arguments(*front), tuple(self._expression(*piece) for piece in tails)
        term = make_list((element.term for element in elements), tail[0].term if tail else NIL)
        return Node(term, "list", place, end, elements + tail)

    def _arguments(self, chain: Chain, end: int) -> tuple[Node, ...]:
        return tuple(self._expression(*piece) for piece in _split(chain, ",", end))

    def _expression(self, chain: Chain, end: int) -> Node:
        if len(chain) == 1:
            return self._operand(chain[0])
        try:
            return self._by_priority(chain, end, self._operators.infix)
        except _PriorityClashError as clash:
            if "=>" not in chain or "=>" in self._operators.declared:
                raise InputError(*clash.args) from None
        return self._by_priority(chain, end, self._operators.infix | {"=>": IMPLICATION})

    def _by_priority(self, chain: Chain, end: int, infix: dict[str, Operator]) -> Node:
        """Dijkstra's shunting-yard algorithm. `operand` is None where a term must come next."""
        waiting: list[_Waiting] = []
        operand: Node | None = None
        for at, item in enumerate(chain):
            if operand is None:
                if self._is_prefix(chain, at):
                    name = _name(item)
                    waiting.append(_Waiting(name, self._operators.prefix[name], self._place(item), None))
                elif at and _is_sign_of(chain[at - 1], item) and waiting[-1].left is None:
                    sign, number = waiting.pop(), self._operand(item)
                    assert isinstance(number.term, int | float)
                    operand = Node(-number.term, "number", sign.place, number.end)
                else:
                    operand = self._operand(item)
                continue
            name, place = _name(item), self._place(item)
            marks, postfix = self._postfix(chain, at)
            operator = postfix or infix.get(name)
            if operator is None:
                is_signs = isinstance(item, Token) and item.type == "SYMBOLS" and name != "!"
                raise unknown_operator(name, place) if is_signs else diagnose(place)
            while waiting and waiting[-1].operator.priority <= operator.left:
                operand = _apply(waiting.pop(), operand)
            if waiting and operator.priority > waiting[-1].operator.right:
                raise _PriorityClashError(*priority_clash(waiting[-1].name, name, place).args)
            for mark in marks:
                after = place.offset + len(name)
                operand = Node(Struct(mark, (operand.term,)), "operator", operand.place, after, (operand,))
            if not postfix:
                waiting.append(_Waiting(name, operator, place, operand))
                operand = self._after_operator(item) if isinstance(item, Bracketed) else None
        if operand is None:
            raise diagnose(Place(self._source, end))
        while waiting:
            operand = _apply(waiting.pop(), operand)
        return operand

    def _after_operator(self, brackets: Bracketed) -> Node:
        """In `a-(b, c)` the brackets only look like the arguments of `-`."""
        parts, place = brackets.node.parts, Place(self._source, _end(brackets.opening) - 1)
        inner = parts[0] if len(parts) == 1 else self._expression(brackets.chain, brackets.node.end - 1)
        return inner._replace(place=place, end=brackets.node.end, bracketed=True)

    def _is_prefix(self, chain: Chain, at: int) -> bool:
        """Whether a name is applied to what follows. In `table --> x` and `f(-, a)` it is a plain atom."""
        item, prefix = chain[at], self._operators.prefix
        if isinstance(item, Bracketed) or _name(item) not in prefix or at + 1 == len(chain):
            return False
        following = chain[at + 1]
        if isinstance(following, Bracketed) or following.type not in _NAMES:
            return True
        if _name(following) in prefix and (item.type == "SYMBOLS" or following.type == "NAME"):
            return True
        if _MARKS.fullmatch(following) or following.type == "SEPARATOR":
            return False
        if _name(following) not in self._operators.infix or _ends_term(chain, at + 2):
            return True
        return _name(following) in prefix and _name(item) in self._operators.declared

    def _postfix(self, chain: Chain, at: int) -> tuple[Sequence[str], Operator | None]:
        """The names that an item applies to the term before it, and their operator."""
        item, operators = chain[at], self._operators
        if isinstance(item, Token):
            is_last = _ends_term(chain, at + 1)
            if item in operators.postfix and (is_last or item not in operators.infix):
                return [str(item)], operators.postfix[item]
            if is_last and _MARKS.fullmatch(item):
                return str(item), REPETITION
        return (), None

    def _operand(self, item: Token | Bracketed) -> Node:
        if isinstance(item, Bracketed):
            return item.node
        text, place, end = str(item), self._place(item), _end(item)
        if item.type == "SEPARATOR":
            raise diagnose(place)
        if item.type == "NUMBER":
            return Node(number_value(text, place), "number", place, end)
        if item.type == "QUOTED":
            atom = Node(unquote(text, place), "quoted", place, end)
            return self._string(atom, text[0]) if text[0] in '"“”`' else atom
        if text == "_":
            self._anonymous_count += 1
            text = f"_#{self._anonymous_count}"
        return Node(Var(text) if is_variable_name(text) else text, "bare", place, end)

    def _string(self, atom: Node, quote: str) -> Node:
        text, kind = str(atom.term), "codes" if quote == "`" else self._syntax.double_quotes
        term = make_list(map(ord, text)) if kind == "codes" else make_list(text) if kind == "chars" else text
        return Node(term, "string", atom.place, atom.end, (atom,))


def is_variable_name(name: str) -> bool:
    return name[0] == "_" or name[0].isupper()


def _name(item: Token | Bracketed) -> str:
    """The name by which an item could be an operator. Numbers and quoted text are never in a table."""
    text = str(item) if isinstance(item, Token) else item.opening[:-1]
    return _SPELLINGS.get(text, text)


def _is_sign_of(sign: Token | Bracketed, item: Token | Bracketed) -> bool:
    """`-1` is a number, and `- 1` a compound term."""
    if isinstance(sign, Bracketed) or isinstance(item, Bracketed):
        return False
    return item.type == "NUMBER" and sign == "-" and sign.end_pos == item.start_pos


def _ends_term(chain: Chain, at: int) -> bool:
    if at >= len(chain):
        return True
    item = chain[at]
    return item in (",", ";", "|") if isinstance(item, Token) else item.opening == ";("


def _apply(waiting: _Waiting, right: Node) -> Node:
    name, _, place, left = waiting
    if left is None:
        return Node(Struct(name, (right.term,)), "operator", place, right.end, (right,))
    if entry := BUILT_INS.get((name, 2)):
        left = _with_codes(left) if 0 in entry.evaluates else left
        right = _with_codes(right) if 1 in entry.evaluates else right
    return Node(Struct(name, (left.term, right.term)), "operator", left.place, right.end, (left, right))


def _with_codes(node: Node, nesting: int = 0) -> Node:
    """In arithmetic, a string of one character is its code, as in `N is Code - "0"`."""
    if node.form == "string" and len(text := str(node.parts[0].term)) == 1:
        return node._replace(term=ord(text), form="number", parts=())
    if not isinstance(node.term, Struct) or node.form not in ("operator", "compound") or nesting > _MAX_SUM:
        return node
    parts = tuple(_with_codes(part, nesting + 1) for part in node.parts)
    return node._replace(term=Struct(node.term.name, tuple(part.term for part in parts)), parts=parts)


def _split(chain: Chain, separator: str, end: int) -> list[tuple[Chain, int]]:
    """The pieces between separators, each with the offset at which it stops."""
    pieces, first = [], 0
    for at, item in enumerate(chain):
        if isinstance(item, Token) and item == separator:
            pieces.append((chain[first:at], item.start_pos or 0))
            first = at + 1
    return [*pieces, (chain[first:], end)]


def _end(token: Token) -> int:
    return token.end_pos or 0
