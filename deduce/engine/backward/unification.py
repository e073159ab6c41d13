"""Terms with variables, for searches that bind and unbind them.

A live term is an interned integer if it is ground, a `Ref`, or a cell `(tag, first, second)` laid out as
`TermTable` does. A frozen term is always an integer: its variables are interned too, numbered in order of
occurrence, so that goals that are variants of each other are equal.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any, TypeAlias

from deduce.compiler.interning import BASE, LEAF, TermTable
from deduce.core.terms import Struct, Term, Var, substitute, subterms

_VARIABLE = "$variable"


class Ref:
    __slots__ = ("value",)

    def __init__(self) -> None:
        self.value: Live | None = None


Live: TypeAlias = int | Ref | tuple[int, Any, Any]


def resolve(term: Live) -> Live:
    while type(term) is Ref and term.value is not None:
        term = term.value
    return term


def with_variables(term: Term) -> Term:
    """A decoded frozen term, with its variables named `_0`, `_1` and so on."""
    built: list[Term] = []
    for part in reversed(list(subterms(term))):
        if isinstance(part, Struct):
            args = tuple(built.pop() for _ in part.args)
            part = Var(f"_{args[0]}") if part.name == _VARIABLE and args else Struct(part.name, args)
        built.append(part)
    return built[0]


class Bindings:
    """The bindings of one search. `work` grows with the size of the terms that it has walked."""

    def __init__(self, terms: TermTable) -> None:
        self.terms = terms
        self.trail: list[Ref] = []
        self.work = 0
        self._variable = terms.tag((_VARIABLE, 1))
        # The frozen terms that hold variables.
        self.open: set[int] = set()
        self._sizes: list[int] = []

    def undo(self, mark: int) -> None:
        trail = self.trail
        while len(trail) > mark:
            trail.pop().value = None

    def unify(self, lefts: Iterable[Live], rights: Iterable[Live]) -> bool:
        """On failure, the caller undoes what was bound on the way."""
        pairs, cells = list(zip(lefts, rights)), self.terms.cells
        while pairs:
            a, b = pairs.pop()
            a, b = resolve(a), resolve(b)
            if isinstance(b, Ref) or (isinstance(a, int) and isinstance(b, tuple)):
                a, b = b, a
            if a is b:
                continue
            if isinstance(a, Ref):
                if isinstance(b, tuple) and self._occurs(a, b):
                    return False
                a.value = b
                self.trail.append(a)
            elif isinstance(a, tuple):
                cell: Any = b if not isinstance(b, int) else cells[b - BASE] if b >= BASE else (LEAF,)
                if cell[0] != a[0]:
                    return False
                pairs += (a[2], cell[2]), (a[1], cell[1])
            elif a != b:
                return False
        return True

    def _occurs(self, variable: Ref, term: Live) -> bool:
        todo, seen = [term], set()
        while todo:
            term = resolve(todo.pop())
            if term is variable:
                return True
            if isinstance(term, tuple) and id(term) not in seen:
                seen.add(id(term))
                todo += term[1:]
        self.work += len(seen)
        return False

    def freeze(self, terms: Iterable[Live]) -> tuple[int, ...]:
        frozen: dict[int, int] = {}  # by the identity of a variable or cell
        build, is_open = self.terms.build, self.open
        variables = 0
        done: list[int] = []
        for term in terms:
            term = resolve(term)
            if isinstance(term, int):
                done.append(term)
                continue
            todo: list[Any] = [term]
            while todo:
                part: Any = resolve(todo.pop())
                if isinstance(part, int):
                    done.append(part)
                elif isinstance(part, list):  # a cell whose two parts are done
                    second, first = done.pop(), done.pop()
                    done.append(frozen.setdefault(id(part[0]), build(part[0][0], first, second)))
                    if first in is_open or second in is_open:
                        is_open.add(done[-1])
                elif id(part) in frozen:
                    done.append(frozen[id(part)])
                elif isinstance(part, Ref):
                    done.append(frozen.setdefault(id(part), build(self._variable, variables, 0)))
                    is_open.add(done[-1])
                    variables += 1
                else:
                    todo += [part], part[2], part[1]
        self.work += len(frozen)
        return tuple(done)

    def thaw(self, terms: Iterable[int], live: dict[int, Live] | None = None) -> list[Live]:
        """Live terms with new variables, but for those that `live` holds already. It gains the others."""
        live = {} if live is None else live
        return [(live.get(t) or self._thaw(t, live)) if t in self.open else t for t in terms]

    def _thaw(self, term: int, live: dict[int, Live]) -> Live:
        todo, cells, is_open = [term], self.terms.cells, self.open
        while todo:
            tag, first, second = cells[todo[-1] - BASE]
            if tag == self._variable:
                live.setdefault(todo.pop(), Ref())
            elif first in is_open and first not in live:
                todo.append(first)
            elif second in is_open and second not in live:
                todo.append(second)
            else:
                live[todo.pop()] = (tag, live.get(first, first), live.get(second, second))
                self.work += 1
        return live[term]

    def encode(self, terms: Iterable[Term], numbered: Sequence[Var]) -> tuple[int, ...]:
        """Freeze the terms of a rule, whose variables are these."""
        names: dict[Var, Term] = {variable: Struct(_VARIABLE, (n,)) for n, variable in enumerate(numbered)}
        frozen = tuple(self.terms.encode(substitute(term, names)) for term in terms)
        self._measure()
        return frozen

    def is_atom(self, term: int) -> bool:
        return term >= BASE and isinstance(self.terms.cells[term - BASE][1], str)

    def size(self, term: int) -> int:
        """The depth of a frozen term, which for a list is about its length."""
        if term - BASE >= len(self._sizes):
            self._measure()
        return self._sizes[term - BASE] if term >= BASE else 0

    def _measure(self) -> None:
        sizes = self._sizes
        for number, (tag, first, second) in enumerate(self.terms.cells[len(sizes) :], BASE + len(sizes)):
            if tag == LEAF:
                sizes.append(0)
                continue
            if tag == self._variable or first in self.open or second in self.open:
                self.open.add(number)
            parts = [sizes[part - BASE] for part in (first, second) if part >= BASE]
            sizes.append(0 if tag == self._variable else 1 + max(parts, default=0))

    def fork(self) -> Bindings:
        copy = Bindings(self.terms.fork())
        copy.open, copy._sizes = self.open.copy(), self._sizes.copy()
        return copy
