"""Grammars whose semiring does not read their weights as probabilities, but as costs or logs, say."""

from __future__ import annotations

from dataclasses import replace
from decimal import Context, Decimal
from fractions import Fraction

from deduce.core.errors import InputError
from deduce.core.productions import Production, ProductionSet
from deduce.core.program import Weight
from deduce.core.semirings import built_in

_LARGEST_LOG = 20_000
_DIGITS = Context(prec=17)


def has_probabilities(semiring: str | None) -> bool:
    """Whether weights multiply and add as they stand, in a grammar that declares this semiring."""
    return semiring is None or built_in(semiring).takes_probabilities


def as_factors(grammar: ProductionSet, semiring: str | None) -> ProductionSet:
    """The grammar with weights that multiply: a cost c becomes e^-c. Weights with no score are dropped."""
    if semiring is None or has_probabilities(semiring):
        return grammar
    algebra = built_in(semiring)

    def factors(production: Production) -> tuple[Weight, ...]:
        if not algebra.has_scores or not production.weights:
            return ()
        if any(not -_LARGEST_LOG <= weight <= _LARGEST_LOG for weight in production.weights):
            raise InputError("this weight is too far from zero to be a cost or a log", production.place)
        scores = (algebra.score_of_weights([weight]) for weight in production.weights)
        return tuple(Fraction(_DIGITS.exp(Decimal(score))) for score in scores)

    return replace(grammar, productions=tuple(replace(p, weights=factors(p)) for p in grammar.productions))
