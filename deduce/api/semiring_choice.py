"""From what a user names to a semiring, and to the order in which that semiring lists trees."""

from __future__ import annotations

from functools import cached_property
from typing import Any, TypeAlias

from deduce.own_semiring import OwnSemiring
from deduce.productions import ProductionSet
from deduce.program import Program, Weight
from deduce.semirings import (
    BEST_OF_LOGS,
    COUNTING,
    ENTROPY,
    LOG,
    UNRANKED,
    VITERBI,
    Algebra,
    Best,
    Semiring,
    built_in,
)

SemiringLike: TypeAlias = str | Semiring[Any] | type[Semiring[Any]]


class SemiringChooser:
    def __init__(self, grammar: ProductionSet, program: Program, default: SemiringLike | None) -> None:
        self._grammar, self._program = grammar, program
        self._own: dict[object, OwnSemiring] = {}
        weighted = grammar.weighted or any(clause.weight is not None for clause in program.clauses)
        self._default = default or (VITERBI if weighted else COUNTING).name
        self.choose(None)

    def choose(self, semiring: SemiringLike | None) -> Algebra[Any]:
        semiring = semiring or self._default
        if isinstance(semiring, str):
            return built_in(semiring)
        if isinstance(semiring, Algebra):
            return semiring
        if semiring not in self._own:
            self._own[semiring] = OwnSemiring(semiring() if isinstance(semiring, type) else semiring)
        return self._own[semiring]

    def ranking(self, semiring: Algebra[Any]) -> Best:
        """Where the semiring does not say which tree is better, weights that look like probabilities do."""
        if isinstance(semiring, Best):
            return semiring
        if semiring is LOG:
            return BEST_OF_LOGS
        return VITERBI if semiring.has_logs or semiring is ENTROPY or self._probabilistic else UNRANKED

    @cached_property
    def _probabilistic(self) -> bool:
        clauses = (*self._program.clauses, *self._grammar.clauses)
        weights: list[Weight] = [sum(p.weights) for p in self._grammar.productions if p.weights]  # type: ignore[misc]
        weights += [clause.weight for clause in clauses if clause.weight is not None]
        return bool(weights) and all(0 < weight <= 1 for weight in weights)
