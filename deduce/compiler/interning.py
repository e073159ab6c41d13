"""Terms without variables as integers, so that generated code holds no user text."""

from __future__ import annotations

import sys
from collections.abc import Callable
from typing import Any

from deduce.core.terms import CONS, NIL, Signature, Struct, Term, arguments, signature, subterms

# Integers of smaller size than this stand for themselves. Any other term is BASE plus its cell's index.
BASE = 1 << 29
LEAF = -1
# The tag of the cells that hold the later arguments of a term with more than two.
REST: Signature = ("$later\narguments", -1)

# (tag, first, second) for a compound term; (LEAF, value, 0) for an atom, a number or a tag.
Cell = tuple[int, Any, int]


class TermTable:
    """Equal terms get the same integer. `f(a, b, c)` is the cell (f/3, a, the cell (REST, b, c))."""

    def __init__(self) -> None:
        self.cells: list[Cell] = []
        self._ids: dict[object, int] = {}
        self.number_bytes = 0
        self.cons, self.rest, self.nil = self.tag((CONS, 2)), self.tag(REST), self.encode(NIL)

    def fork(self) -> TermTable:
        """A copy to add to, so that what one sentence builds is not kept for the next."""
        copy = object.__new__(TermTable)
        copy.__dict__.update(self.__dict__, cells=self.cells.copy(), _ids=self._ids.copy())
        return copy

    def _add(self, key: object, cell: Cell) -> int:
        number = self._ids[key] = BASE + len(self.cells)
        self.cells.append(cell)
        return number

    def tag(self, functor: Signature) -> int:
        return self._ids.get(functor) or self._add(functor, (LEAF, functor, 0))

    def build(self, tag: int, first: int, second: int) -> int:
        cell = (tag, first, second)
        return self._ids.get(cell) or self._add(cell, cell)

    def atoms(self) -> list[str]:
        return [key for key in self._ids if isinstance(key, str)]

    def find(self, term: Term) -> int | None:
        """The term's integer, if it has one already."""
        if isinstance(term, str):
            return self._ids.get(term)
        if isinstance(term, Struct) and len(term.args) == 1:
            return self._ids.get((self._ids.get(signature(term)), self.find(term.args[0]), 0))
        assert isinstance(term, int), "only the terms of words are looked for"
        return term if -BASE < term < BASE else self._ids.get((int, term))

    def encode(self, term: Term) -> int:
        if isinstance(term, str):
            return self._ids.get(term) or self._add(term, (LEAF, term, 0))
        if isinstance(term, int) and -BASE < term < BASE:
            return term
        if isinstance(term, int | float):
            key = (type(term), term)
            if key not in self._ids:
                self.number_bytes += sys.getsizeof(term)
                self._add(key, (LEAF, term, 0))
            return self._ids[key]
        assert isinstance(term, Struct), "only terms without variables are interned"
        done: list[int] = []
        for part in reversed(list(subterms(term))):
            if isinstance(part, Struct):
                done.append(self._compound(signature(part), [done.pop() for _ in arguments(part)]))
            else:
                done.append(self.encode(part))
        return done[0]

    def _compound(self, functor: Signature, args: list[int]) -> int:
        while len(args) > 2:
            args[-2:] = [self.build(self.rest, *args[-2:])]
        # A pattern such as f(X, a, b) has its later arguments as a constant of their own.
        tag = self.rest if functor[0] == REST[0] else self.tag(functor)
        return self.build(tag, *[*args, 0, 0][:2])

    def cell(self, number: int) -> Cell:
        return self.cells[number - BASE]

    def decode(self, number: int) -> Term:
        return decode(number, self.cell)


def decode(number: int, cell: Callable[[int], Cell]) -> Term:
    """The term behind an integer, wherever its cells are kept."""
    done: list[Term] = []
    todo: list[int | Signature] = [number]
    while todo:
        task = todo.pop()
        if isinstance(task, tuple):
            done.append(Struct(task[0], tuple(done.pop() for _ in range(task[1]))))
        elif task < BASE:
            done.append(task)
        else:
            tag, first, second = cell(task)
            if tag == LEAF:
                done.append(first)
                continue
            functor = cell(tag)[1]
            args = [first, second][: functor[1]]
            while len(args) < functor[1]:
                args[-1:] = cell(args[-1])[1:]
            todo += [functor, *args]
    return done[0]
