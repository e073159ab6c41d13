"""Which nonterminals can stand next to a word, going by their names alone."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cache

from deduce.core.graphs import reachable
from deduce.core.productions import Symbol, Word
from deduce.core.terms import signature
from deduce.features.matching import ProductionMatcher
from deduce.grammar.analysis import nullable

# A nonterminal's functor, or a word's text. The functor of all words stands for a variable as a word.
_Name = int | str


class Neighbours:
    """The FOLLOW sets of the grammar without its arguments, by word; or, `backwards`, their mirror image."""

    def __init__(self, matcher: ProductionMatcher, backwards: bool = False) -> None:
        self._matcher = matcher
        self._begun: dict[_Name, set[_Name]] = {}  # the nonterminals that a symbol can begin
        self._last: dict[_Name, set[_Name]] = {}  # the symbols that can end a nonterminal
        self._before: dict[_Name, set[_Name]] = {}  # the symbols that can stand just before a symbol
        empty = nullable(matcher.grammar)
        productions = matcher.grammar.productions
        self._empty = {self._name(p.lhs) for p in productions if signature(p.lhs) in empty}
        for lhs, *rhs in {tuple(map(self._name, (p.lhs, *p.rhs))) for p in productions}:
            rhs = rhs[::-1] if backwards else rhs
            for symbol in self._leading(rhs):
                self._begun.setdefault(symbol, set()).add(lhs)
            self._last.setdefault(lhs, set()).update(self._leading(rhs[::-1]))
            for at, symbol in enumerate(rhs):
                self._before.setdefault(symbol, set()).update(self._leading(reversed(rhs[:at])))
        self.at_edge = self._ending(map(self._name, matcher.productions[matcher.root].rhs))
        self._beside = cache(self._find_beside)

    def _name(self, symbol: Symbol) -> _Name:
        if isinstance(symbol, Word) and isinstance(symbol.text, str):
            return symbol.text
        return self._matcher.functor_of(symbol)

    def _leading(self, symbols: Iterable[_Name]) -> Iterable[_Name]:
        for symbol in symbols:
            yield symbol
            if symbol not in self._empty:
                return

    def _ending(self, symbols: Iterable[_Name]) -> frozenset[int]:
        found = reachable(symbols, lambda symbol: self._last.get(symbol, ()))
        return frozenset(name for name in found if isinstance(name, int))

    def beside(self, word: str) -> frozenset[int]:
        """The functors of the nonterminals that can end just before a word; backwards, begin just after."""
        return self._beside(word if word in self._matcher.grammar.words else self._matcher.word_functor)

    def _find_beside(self, word: _Name) -> frozenset[int]:
        begun = reachable([word, self._matcher.word_functor], lambda symbol: self._begun.get(symbol, ()))
        return self._ending(other for symbol in begun for other in self._before.get(symbol, ()))
