"""The posterior probability of each labelled span."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

from deduce.core.arguments import check_integer, check_number, wrong_argument
from deduce.core.semirings import tidy

if TYPE_CHECKING:
    from deduce.queries.spans.symbols import Floats, Integers


class Marginal(NamedTuple):
    """The probability that the tree has a node with this label over the words from `start` to `end`."""

    label: str
    start: int
    end: int
    probability: float


class Marginals:
    """Every labelled span that some tree has: `marginals["np", 0, 2]` is a probability.

    Iterating gives each as a `Marginal`, from left to right and widest first. A treebank grammar gives
    tens of thousands, so call `above` first if only the likely ones matter.
    """

    def __init__(
        self, names: list[str], labels: Integers, starts: Integers, ends: Integers, values: Floats
    ) -> None:
        self._names, self._labels, self._values = names, labels, values
        self._starts, self._ends = starts, ends
        self._by_label: dict[str, dict[tuple[int, int], float]] = {}

    def __len__(self) -> int:
        return len(self._values)

    def _ordered(self) -> Marginals:
        import numpy as np

        keys = self._labels, self._ends.max(initial=0) - self._ends, self._starts
        # Narrow integers are sorted by radix, in linear time.
        return self._part(np.lexsort([key.astype(np.min_scalar_type(key.max(initial=0))) for key in keys]))

    def _part(self, rows: Any) -> Marginals:
        columns = self._labels, self._starts, self._ends, self._values
        return Marginals(self._names, *(column[rows] for column in columns))

    def __iter__(self) -> Iterator[Marginal]:
        ordered = self._ordered()
        columns = ordered._labels, ordered._starts, ordered._ends, ordered._values
        for label, start, end, value in zip(*(column.tolist() for column in columns)):
            yield Marginal(self._names[label], start, end, tidy(value))

    def _find(self, span: Any) -> float | None:
        """A label's spans are indexed when it is first asked for, since most labels never are."""
        label, start, end = _checked_span(span)
        if label not in self._by_label:
            if label not in self._names:
                return None
            own = self._part((self._labels == self._names.index(label)).nonzero()[0])
            places = zip(own._starts.tolist(), own._ends.tolist())
            self._by_label[label] = dict(zip(places, own._values.tolist()))
        found = self._by_label[label].get((start, end))
        return None if found is None else tidy(found)

    def __getitem__(self, span: tuple[str, int, int]) -> float:
        """The probability of `(label, start, end)`. It is 0 for a span that no tree has."""
        return 0.0 if (found := self._find(span)) is None else found

    def __contains__(self, span: tuple[str, int, int] | Marginal) -> bool:
        """Whether some tree has `(label, start, end)`."""
        if isinstance(span, tuple) and len(span) == 4:  # as iterating gives them
            return self._find(span[:3]) == span[3]
        return self._find(span) is not None

    def above(self, probability: float) -> Marginals:
        """Only the spans that are more probable than this."""
        return self._part(self._values > check_number("probability", probability))

    def __repr__(self) -> str:
        return f"<Marginals of {len(self):,} spans>"


def _checked_span(span: Any) -> tuple[str, int, int]:
    if not (isinstance(span, tuple) and len(span) == 3 and isinstance(span[0], str)):
        raise wrong_argument("a span", span, "a label, a start and an end", 'write marginals["np", 0, 2]')
    start = check_integer("a span's start", span[1], minimum=None)
    return span[0], start, check_integer("a span's end", span[2], minimum=None)
