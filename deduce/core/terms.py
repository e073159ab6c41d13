"""Prolog terms. An atom is a `str` and a number is itself; all terms are immutable and hashable."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias


@dataclass(frozen=True, slots=True)
class Var:
    """A variable. Its scope is one clause or production; each `_` is read as a name of its own, `_#n`."""

    name: str

    @property
    def anonymous(self) -> bool:
        return self.name.startswith("_#")


class Struct(NamedTuple):
    """A compound term."""

    name: str
    args: tuple[Term, ...]


Term: TypeAlias = str | int | float | Var | Struct
Signature: TypeAlias = tuple[str, int]

CONS = "[|]"
NIL = Struct("[]", ())


def make_list(elements: Iterable[Term], tail: Term = NIL) -> Term:
    for element in reversed(list(elements)):
        tail = Struct(CONS, (element, tail))
    return tail


def split_list(term: Term) -> tuple[list[Term], Term]:
    """The leading elements of a list, and what follows them: `NIL` for a proper list."""
    elements = []
    while isinstance(term, Struct) and term.name == CONS and len(term.args) == 2:
        elements.append(term.args[0])
        term = term.args[1]
    return elements, term


def arguments(term: Term) -> tuple[Term, ...]:
    return term.args if isinstance(term, Struct) else ()


def signature(term: Term) -> Signature:
    """The name and arity of an atom or compound term."""
    return (term.name, len(term.args)) if isinstance(term, Struct) else (str(term), 0)


def signatures(text: str) -> frozenset[Signature]:
    """The predicates in a text such as `append/3 format/1,2`."""
    listed = (entry.rpartition("/") for entry in text.split())
    return frozenset((name, int(arity)) for name, _, arities in listed for arity in arities.split(","))


def subterms(term: Term) -> Iterator[Term]:
    """The term and all terms inside it, in reading order."""
    stack = [term]
    while stack:
        term = stack.pop()
        yield term
        stack.extend(reversed(arguments(term)))


def variables(*terms: Term) -> list[Var]:
    """The distinct variables, in order of first occurrence."""
    return list(dict.fromkeys(part for term in terms for part in subterms(term) if isinstance(part, Var)))


def substitute(term: Term, bindings: Mapping[Var, Term]) -> Term:
    """Replace variables, all at once: what is put in is not itself searched."""
    built: list[Term] = []
    for part in reversed(list(subterms(term))):
        if isinstance(part, Struct):
            built.append(Struct(part.name, tuple(built.pop() for _ in part.args)))
        else:
            built.append(bindings.get(part, part) if isinstance(part, Var) else part)
    return built[0]


def unifier(left: Term, right: Term, bindings: Mapping[Var, Term] | None = None) -> dict[Var, Term] | None:
    """The most general extension of `bindings` that makes two terms equal, ready for `substitute`.

    It rewrites every binding at every step, so it suits the small terms of a rule, not a search.
    """
    solved = dict(bindings or {})
    pairs = [(left, right)]
    while pairs:
        a, b = (substitute(term, solved) for term in pairs.pop())
        if isinstance(b, Var) and (not isinstance(a, Var) or b.anonymous):
            a, b = b, a
        if isinstance(a, Var):
            if a != b:
                if a in variables(b):
                    return None
                solved = {variable: substitute(value, {a: b}) for variable, value in solved.items()}
                solved[a] = b
        elif isinstance(a, Struct) and isinstance(b, Struct) and signature(a) == signature(b):
            pairs.extend(zip(a.args, b.args))
        elif type(a) is not type(b) or a != b:
            return None
    return solved
