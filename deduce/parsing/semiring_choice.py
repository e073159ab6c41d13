"""From what a user names to a semiring, and to the order in which that semiring lists trees."""

from __future__ import annotations

from decimal import Decimal
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

from deduce.core.arguments import wrong_argument
from deduce.core.productions import ProductionSet
from deduce.core.program import Program, Weight
from deduce.core.semirings import COUNTING, UNRANKED, VITERBI, Algebra, Semiring, built_in
from deduce.core.user_semiring import OwnSemiring
from deduce.grammar.defaults import declared_semiring

if TYPE_CHECKING:
    from deduce.parsing.semiring_file import SemiringFile

SemiringLike: TypeAlias = str | Semiring[Any] | type[Semiring[Any]]


class SemiringInfo(NamedTuple):
    """What a program needs to know of a semiring to present its results."""

    name: str
    # Whether its values are weights, so that `log_value` works.
    has_logs: bool
    # Whether its sum is the value of the best tree, as under viterbi and tropical.
    picks_best: bool
    # Whether a tree belongs beside its value, even if none was asked for.
    shows_trees: bool
    # Whether every tree has the same value, as under counting.
    ignores_weights: bool
    # What follows a value in text, such as `nats`. Most have none.
    unit: str


class SemiringChooser:
    """Resolves semirings for one parser. The default is the one asked for, or else the grammar's own."""

    def __init__(self, grammar: ProductionSet, program: Program, default: SemiringLike | None) -> None:
        self._grammar, self._program = grammar, program
        self._asked = declared_semiring(grammar) if default is None else default
        self._files: dict[str, SemiringFile] = {}
        # Users' semirings, by spelling or `id`. Each is kept alive, so that Python cannot reuse its `id`.
        self._own: dict[int | str, OwnSemiring] = {}
        self.weighted = grammar.weighted or program.weighted
        self._input_weighted = False
        self.choose(None)

    def for_weighted_input(self) -> SemiringChooser:
        """The same choices for a sentence that brings weights of its own."""
        chooser = object.__new__(SemiringChooser)
        vars(chooser).update(vars(self), _input_weighted=True)
        return chooser

    def choose(self, semiring: SemiringLike | None) -> Algebra[Any]:
        semiring = self._asked if semiring is None else semiring
        if semiring is None:
            return VITERBI if self.weighted or self._input_weighted else COUNTING
        if isinstance(semiring, Algebra):
            return semiring
        if isinstance(semiring, str) and ":" not in semiring and not semiring.endswith(".py"):
            return built_in(semiring)
        if not isinstance(semiring, str | type | Semiring) and not hasattr(semiring, "plus"):
            raise wrong_argument("semiring", semiring, "a name such as 'inside', or a Semiring")
        key = semiring if isinstance(semiring, str) else id(semiring)
        if key in self._own:
            own = self._own[key].renewed()
        else:
            own = OwnSemiring(self._load(semiring) if isinstance(semiring, str) else semiring)
        self._own[key] = own
        return own

    def describe(self, semiring: SemiringLike | None) -> SemiringInfo:
        algebra = self.choose(semiring)
        return SemiringInfo(
            algebra.name,
            algebra.has_logs,
            algebra.picks_best,
            algebra.shows_trees,
            algebra.ignores_weights,
            algebra.unit,
        )

    def _load(self, spelling: str) -> Any:
        from deduce.parsing.semiring_file import SemiringFile

        if spelling not in self._files:
            self._files[spelling] = SemiringFile.read(spelling)
        return self._files[spelling].load()

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_own": {}}

    def summing(self, semiring: SemiringLike | None) -> Algebra[Decimal]:
        """The semiring that sums trees' probabilities, and reads weights as the given one does."""
        return self.choose(semiring).summing

    def ranking(self, semiring: Algebra[Any]) -> Algebra[float]:
        """The semiring that orders trees.

        Where the given one has no notion of "better", weights that look like probabilities order them.
        """
        if semiring.ranking is not None:
            return semiring.ranking
        if self._input_weighted and not self.weighted:
            return VITERBI
        return VITERBI if self._probabilistic else UNRANKED

    @cached_property
    def _probabilistic(self) -> bool:
        clauses = (*self._program.clauses, *self._grammar.clauses)
        weights: list[Weight] = [sum(p.weights) for p in self._grammar.productions if p.weights]
        weights += [clause.weight for clause in clauses if clause.weight is not None]
        weights += [weight for table in self._program.tables for weight in table.weights or ()]
        return bool(weights) and all(0 < weight <= 1 for weight in weights)
