"""An induced grammar as it is used to write sentences rather than to read them."""

from __future__ import annotations

from dataclasses import replace

from deduce.core.productions import Production, ProductionSet, Symbol, Word
from deduce.core.program import Weight
from deduce.core.terms import Term
from deduce.grammar.words.word_classes import is_class

_ORDINARY = {"-LRB-": "(", "-RRB-": ")", "-LSB-": "[", "-RSB-": "]", "-LCB-": "{", "-RCB-": "}"}
_ORDINARY |= {"``": "“", "''": "”", r"\/": "/", r"\*": "*"}


def without_stand_ins(grammar: ProductionSet) -> ProductionSet:
    """The grammar with no class of unknown words, and with `(` for a treebank's `-LRB-`, and the like.

    A symbol's other productions share out the weight of those that go, so phrases keep their frequencies.
    """
    rows: dict[Term, list[Production]] = {}
    for production in grammar.productions:
        rows.setdefault(production.lhs, []).append(production)
    gone: set[Symbol] = {Word(word) for word in grammar.words if is_class(word)}
    while gone:
        rows = {lhs: _without(row, gone) for lhs, row in rows.items() if lhs not in gone}
        gone = {lhs for lhs, row in rows.items() if not row}
    return replace(grammar, productions=tuple(_respelt(p) for row in rows.values() for p in row))


def _without(row: list[Production], gone: set[Symbol]) -> list[Production]:
    kept = [production for production in row if gone.isdisjoint(production.rhs)]
    if len(kept) == len(row) or not (left := _total(kept)):
        return kept
    scale = _total(row) / left
    return [replace(p, weights=tuple(weight * scale for weight in p.weights)) for p in kept]


def _total(row: list[Production]) -> Weight:
    return sum(weight for production in row for weight in production.weights)


def _respelt(production: Production) -> Production:
    rhs = tuple(map(_ordinary, production.rhs))
    return production if rhs == production.rhs else replace(production, rhs=rhs)


def _ordinary(symbol: Symbol) -> Symbol:
    if not (isinstance(symbol, Word) and isinstance(symbol.text, str)):
        return symbol
    text = symbol.text
    for escape, ordinary in _ORDINARY.items():
        text = text.replace(escape, ordinary)
    return Word(text)
