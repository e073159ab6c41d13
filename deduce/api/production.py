"""A grammar's production, as users see it."""

from __future__ import annotations

import re
from bisect import bisect_left
from dataclasses import dataclass, field
from decimal import Decimal
from fractions import Fraction

from deduce.core.errors import Place, Source
from deduce.core.printing import format_label
from deduce.core.productions import ProductionSet, Word
from deduce.core.program import Weight
from deduce.core.semirings import built_in
from deduce.grammar.findings import production_text


@dataclass(frozen=True, repr=False)
class Production:
    """One of `Grammar.productions`. It prints as a rule of a DCG.

    `rhs` holds the labels and words of the right side, and `is_word` says of each which it is. `weight` is
    None if none was written, and combines them all if the production is repeated. `line` is where it
    stands in its file.
    """

    lhs: str
    rhs: tuple[str, ...]
    is_word: tuple[bool, ...]
    weight: float | None
    line: int | None = field(compare=False)
    _text: str

    def __str__(self) -> str:
        return self._text if self.weight is None else f"{self.weight:g} :: {self._text}"

    def __repr__(self) -> str:
        return f"<Production {self}>"


def public_productions(grammar: ProductionSet, semiring: str | None) -> tuple[Production, ...]:
    lines = _LineNumbers()
    return tuple(
        Production(
            format_label(written.lhs),
            tuple(format_label(s.text if isinstance(s, Word) else s) for s in written.rhs),
            tuple(isinstance(symbol, Word) for symbol in written.rhs),
            _weight(written.weights, semiring) if written.weights else None,
            lines.of(written.place) if written.place else None,
            production_text(written),
        )
        for written in grammar.productions
    )


def _weight(weights: tuple[Weight, ...], semiring: str | None) -> float:
    numbers = [float(Decimal(w.numerator) / w.denominator) if isinstance(w, Fraction) else w for w in weights]
    if len(numbers) == 1 or semiring is None or (algebra := built_in(semiring)).takes_probabilities:
        return sum(numbers)
    merged = algebra.report(algebra.weigh(numbers))
    return merged if isinstance(merged, float) else sum(numbers)


class _LineNumbers:
    """`Place.line` counts from the top of the file, which is too slow for each of a large grammar's rules."""

    def __init__(self) -> None:
        self._line_ends: dict[Source, list[int]] = {}

    def of(self, place: Place) -> int:
        if place.source not in self._line_ends:
            self._line_ends[place.source] = [end.start() for end in re.finditer("\n", place.source.text)]
        return bisect_left(self._line_ends[place.source], place.offset) + 1
