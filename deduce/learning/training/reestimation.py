"""The weights that EM starts from, and its M-step. Weights are arrays with an entry for each production."""

from __future__ import annotations

import decimal
import warnings
from collections.abc import Iterable
from dataclasses import replace
from itertools import product
from random import Random
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from deduce.core.errors import DeduceWarning, InputError, Source
from deduce.core.productions import Production, ProductionSet, Symbol, Word
from deduce.core.program import Program
from deduce.core.semirings import INSIDE, WIDE, tidy
from deduce.core.terms import Term, signature
from deduce.grammar.defaults import SEMIRING, declared_semiring
from deduce.grammar.log_weights import has_probabilities
from deduce.grammar.table import MAX_PRODUCTIONS, TOLERANCE, too_large
from deduce.grammar.totals import partition_function, weight_of
from deduce.parsing.semiring_choice import SemiringChooser

Weights: TypeAlias = NDArray[np.float64]

# EM shrinks a useless weight ever faster. Below this count it becomes zero, or its products would leave the
# range of doubles, and force the engine to use logs.
_NEGLIGIBLE = 1e-12
_ROUNDING = 1e-9
_MAX_EXPONENT = 300


def full_grammar(symbols: int, words: Iterable[str]) -> ProductionSet:
    """Every production in Chomsky normal form over the symbols s, x1, x2, ... It has no weights yet."""
    vocabulary = [Word(word) for word in sorted(set(words))]
    if symbols**3 + symbols * len(vocabulary) > MAX_PRODUCTIONS:
        raise too_large()
    names = ["s", *(f"x{number}" for number in range(1, symbols))]
    sides: list[tuple[Symbol, ...]] = [*product(names, repeat=2), *((word,) for word in vocabulary)]
    productions = tuple(Production(lhs, rhs) for lhs in names for rhs in sides)
    return ProductionSet(productions, names[0], source=Source("<random grammar>", ""))


def with_probabilities(grammar: ProductionSet) -> ProductionSet:
    """The grammar with plain weights, as training will write them, if it declares costs or logs."""
    if has_probabilities(declared_semiring(grammar)):
        return grammar
    reader = SemiringChooser(grammar, Program(()), None).summing(None)
    productions = tuple(
        replace(p, weights=(_as_double(p, reader.weigh(p.weights)),)) for p in grammar.productions
    )
    directives = tuple(each for each in grammar.directives if signature(each.term)[0] != SEMIRING)
    return replace(grammar, productions=productions, directives=directives)


class Estimator:
    """Makes the weights of one grammar's productions: the first ones, and each next from expected counts."""

    def __init__(self, grammar: ProductionSet) -> None:
        self._grammar = grammar
        numbers: dict[Term, int] = {}
        self._left = np.array([numbers.setdefault(p.lhs, len(numbers)) for p in grammar.productions])

    def _sums(self, weights: Weights) -> Weights:
        """For each production, the sum over those with its left side."""
        return np.asarray(np.bincount(self._left, weights)[self._left], np.float64)

    def _shares(self, weights: Weights) -> Weights:
        sums = self._sums(weights)
        return weights / np.where(sums > 0, sums, 1)

    def random_weights(self, random: Random) -> Weights:
        """Uniform over each symbol's distributions. Flatter weights would start EM on a plateau."""
        return self._shares(np.array([random.expovariate(1) for _ in self._left]))

    def written_weights(self) -> Weights:
        """The grammar's own weights, scaled down where they are too large to be probabilities."""
        grammar = self._grammar
        weights = np.array([_as_double(p, weight_of(p, INSIDE)) for p in grammar.productions])
        if grammar.weighted and self._sums(weights).max() > 1 + TOLERANCE:
            normalised = self._normalised()
            how = "each symbol's are scaled down" if normalised is None else "the grammar is normalized"
            message = f"some symbol's weights sum to more than one, so {how} before training"
            warnings.warn(DeduceWarning(message), stacklevel=2)
            weights = weights if normalised is None else normalised
        sums = self._sums(weights)
        return np.asarray(weights / np.where(sums > 1 + _ROUNDING, sums, 1), np.float64)

    def _normalised(self) -> Weights | None:
        """Probabilities under which the trees of a sentence keep their odds, if there are such."""
        totals = partition_function(self._grammar, INSIDE)
        if any(total.is_infinite() for total in totals.values()):
            return None
        weights = []
        with decimal.localcontext(WIDE):
            for production in self._grammar.productions:
                weight = weight_of(production, INSIDE) / totals.get(production.lhs, 1)
                for symbol in production.rhs:
                    weight *= 1 if isinstance(symbol, Word) else totals.get(symbol, 0)
                weights.append(_as_double(production, weight))
        return np.array(weights)

    def updated(self, weights: Weights, counts: Weights, floors: Weights) -> Weights:
        """The likeliest probabilities for these counts, of those that are at least the floors.

        Productions that fall below their floor are held there, and the others share what is left. A symbol
        that no parse uses keeps the proportions that it had.
        """
        counts = np.where((counts < _NEGLIGIBLE) & (self._shares(counts) < weights / 2), 0, counts)
        counts = np.where(self._sums(counts) > 0, counts, weights)
        held = np.zeros(len(counts), bool)
        while True:
            left_over = 1 - self._sums(floors * held)
            estimate = np.where(held, floors, left_over * self._shares(counts * ~held))
            if not (estimate < floors).any():
                return estimate
            held |= estimate < floors

    def grammar_with(self, weights: Iterable[float]) -> ProductionSet:
        productions = (replace(p, weights=(tidy(w),)) for p, w in zip(self._grammar.productions, weights))
        return replace(self._grammar, productions=tuple(productions))


def _as_double(production: Production, weight: decimal.Decimal) -> float:
    if weight and abs(weight.adjusted()) > _MAX_EXPONENT:
        message = f"training needs weights between 1e-{_MAX_EXPONENT} and 1e{_MAX_EXPONENT}, or zero"
        raise InputError(message, production.place)
    return float(weight)
