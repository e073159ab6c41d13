"""The posterior probability of each labelled span."""

from __future__ import annotations

import json
from collections.abc import Iterator
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

from deduce.semirings import tidy

if TYPE_CHECKING:
    from deduce.forest.symbols import Floats, Integers


class Marginal(NamedTuple):
    """The probability that the tree has a node with this label over the words from `start` to `end`."""

    label: str
    start: int
    end: int
    probability: float


class Marginals:
    """Every labelled span that some tree has: `marginals["np", 0, 2]` is a probability.

    They are kept as arrays, and become `Marginal`s only when iterated: from left to right, widest first.
    """

    def __init__(
        self, names: list[str], labels: Integers, starts: Integers, ends: Integers, values: Floats
    ) -> None:
        self._names, self._labels, self._starts, self._ends, self._values = (
            names,
            labels,
            starts,
            ends,
            values,
        )

    def __len__(self) -> int:
        return len(self._values)

    def _rows(self) -> Iterator[tuple[int, int, int, float]]:
        import numpy as np

        order = np.lexsort((self._labels, -self._ends, self._starts))
        columns = self._labels, self._starts, self._ends, self._values
        return zip(*(column[order].tolist() for column in columns))

    def __iter__(self) -> Iterator[Marginal]:
        return (Marginal(self._names[n], start, end, tidy(value)) for n, start, end, value in self._rows())

    def _json(self) -> str:
        """A list of objects. With tens of thousands to a sentence, making each a dict first is too slow."""
        names = [json.dumps(name, ensure_ascii=not name.isprintable()) for name in self._names]
        entries = [
            f'{{"label": {names[n]}, "start": {start}, "end": {end}, "probability": {value:.13g}}}'
            for n, start, end, value in self._rows()
        ]
        return f"[{', '.join(entries)}]"

    @cached_property
    def _table(self) -> dict[tuple[str, int, int], float]:
        return {(label, start, end): probability for label, start, end, probability in self}

    def __getitem__(self, span: tuple[str, int, int]) -> float:
        return self._table.get(span, 0.0)

    def above(self, probability: float) -> Marginals:
        """Only the spans that are more probable than this."""
        kept = self._values > probability
        columns = self._labels[kept], self._starts[kept], self._ends[kept], self._values[kept]
        return Marginals(self._names, *columns)

    def __repr__(self) -> str:
        return f"<Marginals of {len(self):,} spans>"
