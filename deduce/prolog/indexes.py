"""Indexes over the terms of a `TermStore`."""

from __future__ import annotations

from collections.abc import Iterable

from deduce.core.term_store import TermStore
from deduce.core.terms import Term


class TermIndex:
    """Finds, among terms of one functor, those that may unify with another."""

    def __init__(self, store: TermStore, terms: list[int]) -> None:
        self._store = store
        self._outlines = [store.outline(term) for term in terms]
        # For each argument, the terms that have each functor there; -1 stands for a variable.
        self._columns: list[dict[int, list[int]]] = [{} for _ in store.args[terms[0]]] if terms else []
        for number, term in enumerate(terms):
            for column, arg in zip(self._columns, store.args[term]):
                column.setdefault(store.functors[arg] if arg >= 0 else -1, []).append(number)

    def candidates(self, term: int) -> list[int]:
        """Their numbers, in order."""
        store, outlines = self._store, self._outlines
        choices = [
            (column.get(store.functors[arg], []), column.get(-1, []))
            for column, arg in zip(self._columns, store.args[term])
            if arg >= 0
        ]
        fewest = min(choices, key=lambda pair: len(pair[0]) + len(pair[1]), default=None)
        numbers = sorted(fewest[0] + fewest[1]) if fewest else range(len(outlines))
        functors, known = store.outline(term)
        return [n for n in numbers if not (outlines[n][0] ^ functors) & outlines[n][1] & known]


class ProductionIndex:
    """Productions by one of their symbols. The symbols of a functor are stored when it is first asked for."""

    def __init__(self, store: TermStore, symbols: Iterable[tuple[int, Term]]) -> None:
        self._store = store
        self._groups: dict[int, list[tuple[int, Term]]] = {}
        self._indexes: dict[int, TermIndex] = {}
        for entry in symbols:
            self._groups.setdefault(store.functor_of(entry[1]), []).append(entry)

    def candidates(self, term: int) -> list[int]:
        """The numbers of the productions whose symbol may unify with a term."""
        store, functor = self._store, self._store.functors[term]
        group = self._groups.get(functor, [])
        if functor not in self._indexes:
            self._indexes[functor] = TermIndex(store, [store.encode([symbol])[0] for _, symbol in group])
        return [group[n][0] for n in self._indexes[functor].candidates(term)]
