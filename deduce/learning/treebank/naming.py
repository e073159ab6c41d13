"""Naming an induced grammar's symbols so that each name shows the treebank's label."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import count
from string import ascii_lowercase

from deduce.learning.treebank.annotation import Category
from deduce.learning.treebank.counting import LatentState
from deduce.learning.treebank.estimation import Nonterminal
from deduce.learning.treebank.lexicon import WordCluster, WordGroup


class SymbolNames:
    """Distinct names, such as `NP^S` (under an S), `NP^3` (a latent state) and `@NP/NN` (part of an NP).

    In an ensemble a letter names the member, as in `NP^b3`.
    If the treebank's labels have `^` or `@` in them, other marks are chosen.
    """

    def __init__(self, symbols: Sequence[Nonterminal]) -> None:
        labels = " ".join({_category(symbol).label for symbol in symbols})
        self.separator = _unused("^~", labels)
        self.hidden_prefix = _unused("@&", labels)
        self._split = {(s.category, s.member) for s in symbols if isinstance(s, LatentState) and s.number}
        self._inner_labels = {
            s.category.label
            for s in symbols
            if isinstance(s, LatentState)
            and s.member is None
            and not s.category.root
            and s.category.siblings is None
        }
        self._names: dict[Nonterminal, str] = {}
        taken = set()
        for symbol in symbols:
            name = self._spell(symbol)
            while name in taken:
                name += self.separator
            taken.add(name)
            self._names[symbol] = name
        self.annotated = any(name != _category(symbol).label for symbol, name in self._names.items())

    def __getitem__(self, symbol: Nonterminal) -> str:
        return self._names[symbol]

    def _spell(self, symbol: Nonterminal) -> str:
        if isinstance(symbol, WordCluster):
            return f"{self.hidden_prefix}like:{symbol.example}"
        category = _category(symbol)
        name = self.separator.join((category.label, *category.marks))
        if isinstance(symbol, WordGroup):
            return f"{self.hidden_prefix}{name}:{symbol.shape}"
        if category.siblings is not None:
            name = "/".join((self.hidden_prefix + name, *category.siblings))
        if category.root and category.label in self._inner_labels:
            name += f"{self.separator}root"
        variant = "" if symbol.member is None else ascii_lowercase[symbol.member]
        if (category, symbol.member) in self._split:
            variant += str(symbol.number)
        return f"{name}{self.separator}{variant}" if variant else name


def _category(symbol: Nonterminal) -> Category:
    if isinstance(symbol, WordCluster):
        return Category("")
    return symbol.tag if isinstance(symbol, WordGroup) else symbol.category


def _unused(marks: str, labels: str) -> str:
    """The first of `marks`, or else of Unicode's mathematical signs, that is in no label."""
    candidates = (marks[n] if n < len(marks) else chr(0x2200 + 2 * n + (marks[0] == "@")) for n in count())
    return next(mark for mark in candidates if mark not in labels)
