"""What a parse gives: values in any semiring, and trees."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from functools import cached_property
from itertools import islice
from typing import Any

from deduce.api.preparation import Derived, Preparation
from deduce.api.semiring_choice import SemiringChooser, SemiringLike
from deduce.engine.chart import Values, entropy
from deduce.errors import InputError, near_spellings
from deduce.forest.listing import Parse, best_first, refuse_endless
from deduce.semirings import BOOLEAN, ENTROPY, Algebra, tidy
from deduce.tree import Tree

__all__ = ["Parse", "Result"]


class Result:
    """A finished chart. Each method takes a semiring, and by default uses the parser's."""

    def __init__(
        self, tokens: list[str], prepared: Preparation, derived: Derived, semirings: SemiringChooser
    ) -> None:
        self.tokens = tokens
        self._prepared, self._semirings = prepared, semirings
        self._chart, self._builder = derived

    @property
    def accepted(self) -> bool:
        """Whether the sentence has a parse whose value, under the parser's semiring, is not zero."""
        algebra = self._semirings.choose(None)
        return bool(self._chart.values(algebra).total != algebra.zero)

    def value(self, semiring: SemiringLike | None = None) -> Any:
        """The semiring's sum over all parses."""
        algebra = self._semirings.choose(semiring)
        values = self._chart.values(algebra)
        return tidy(entropy(values)) if algebra is ENTROPY else algebra.report(values.total)

    def log_value(self, semiring: SemiringLike | None = None) -> float:
        """The natural log of the value, right even where that is out of a float's range. No parse is -inf."""
        algebra = self._semirings.choose(semiring)
        if not algebra.has_logs:
            raise InputError(f"values under {algebra.name} have no log", hint="ask for viterbi or inside")
        return tidy(algebra.log(self._chart.values(algebra).total))

    def best(self, semiring: SemiringLike | None = None) -> Tree | None:
        """The best tree, or None if there is no parse."""
        return next(iter(self.trees(1, semiring)), None)

    def trees(self, count: int | None = None, semiring: SemiringLike | None = None) -> list[Tree]:
        """The best `count` trees, best first; by default all, which is refused if they never end."""
        return [parse.tree for parse in self._listing(count, self._semirings.choose(semiring))]

    def parses(self, semiring: SemiringLike | None = None) -> Iterator[Parse]:
        """Trees with their values, best first. Each is found only when asked for; they may never end."""
        algebra = self._semirings.choose(semiring)
        return best_first(self._scores(algebra), self._builder, algebra)

    def _scores(self, algebra: Algebra[Any]) -> Values[float]:
        return self._chart.values(self._semirings.ranking(algebra))

    def _listing(self, count: int | None, algebra: Algebra[Any]) -> Iterator[Parse]:
        if count is None:
            refuse_endless(self._scores(algebra))
        elif count < 0:
            raise InputError(f"cannot list {count} trees")
        return islice(self.parses(algebra), count and min(count, sys.maxsize))

    @cached_property
    def reason(self) -> str | None:
        """Why there is no parse, or None if there is one."""
        return None if self.accepted else self._brief_reason()

    def _brief_reason(self) -> str:
        if self._chart.values(BOOLEAN).total:
            return "every parse has the weight zero"
        known = self._prepared.grammar.words
        unknown = dict.fromkeys(arc.text for arc in self._chart.sentence.arcs if arc.word not in known)
        if not unknown or not known:
            return "the grammar does not derive this sentence"
        near = {word: near_spellings(word, known) for word in unknown}
        return "; ".join(
            f"unknown word {w!r}" + (f" (did you mean {' or '.join(n)}?)" if n else "")
            for w, n in near.items()
        )

    def _repr_svg_(self) -> str | None:
        tree = self.best()
        return None if tree is None else tree.to_svg()

    def __repr__(self) -> str:
        return f"<Result of {' '.join(self.tokens)!r}: {self.value()}>"
