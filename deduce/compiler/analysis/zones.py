"""Zones: sets of integer points that are bounded by differences, such as `0 <= I, I < K, K <= n`.

A zone is kept as a difference-bound matrix (Dill 1989; Miné 2001), closed under transitivity.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from itertools import permutations

from deduce.compiler.analysis.affine import Affine

# The name of the number 0, so that a bound on one name is a difference too.
ORIGIN = ""
UNBOUNDED = -math.inf
# Trying every pairing of more names than this takes too long.
_MOST_PAIRED = 5


class Zone:
    def __init__(self, constraints: Iterable[Affine] = ()) -> None:
        self._index = {ORIGIN: 0}
        # _gaps[a][b] is the least that b - a can be.
        self._gaps: list[list[float]] = [[0]]
        self.empty = False
        self.assume(constraints)

    def copy(self) -> Zone:
        twin = Zone()
        twin._index, twin._gaps, twin.empty = dict(self._index), [row[:] for row in self._gaps], self.empty
        return twin

    def gap(self, low: str, high: str) -> float:
        """The least that `high - low` can be."""
        if low in self._index and high in self._index:
            return self._gaps[self._index[low]][self._index[high]]
        return 0 if low == high else UNBOUNDED

    def least(self, form: Affine) -> float:
        """A lower bound on a form: the best way to pair its added names with its subtracted ones."""
        added = [name for name, c in form.terms for _ in range(min(c, _MOST_PAIRED + 1))]
        subtracted = [name for name, c in form.terms for _ in range(min(-c, _MOST_PAIRED + 1))]
        size = max(len(added), len(subtracted))
        if size > _MOST_PAIRED:
            return UNBOUNDED
        added += [ORIGIN] * (size - len(added))
        subtracted += [ORIGIN] * (size - len(subtracted))
        return form.constant + max(sum(map(self.gap, order, added)) for order in permutations(subtracted))

    def most(self, form: Affine) -> float:
        return -self.least(-form)

    def assume(self, constraints: Iterable[Affine]) -> None:
        """Keep the points where each form is at least zero. One that is no difference may keep more."""
        others = []
        for form in constraints:
            match form.terms:
                case ():
                    self.empty |= form.constant < 0
                case ((high, 1),):
                    self._narrow(ORIGIN, high, -form.constant)
                case ((low, -1),):
                    self._narrow(low, ORIGIN, -form.constant)
                case ((high, 1), (low, -1)) | ((low, -1), (high, 1)):
                    self._narrow(low, high, -form.constant)
                case _:
                    others.append(form)
        for form in others * 2:  # what one of them proves may help another
            self._assume_differences_of(form)

    def _assume_differences_of(self, form: Affine) -> None:
        """From `K - I - L >= 0` and `L >= 1` follows `K - I >= 1`."""
        self.empty |= self.most(form) < 0
        for high in [ORIGIN, *(name for name, c in form.terms if c > 0)]:
            for low in [ORIGIN, *(name for name, c in form.terms if c < 0)]:
                if high != low:
                    self._narrow(low, high, -self.most(form - difference(low, high)))

    def _narrow(self, low: str, high: str, gap: float) -> None:
        if self.empty or gap <= self.gap(low, high):
            return
        a, b, gaps = self._place(low), self._place(high), self._gaps
        if gap + gaps[b][a] > 0:
            self.empty = True
            return
        onward = gaps[b][:]
        for n, row in enumerate(gaps):
            if (to_high := row[a] + gap) > row[b]:
                gaps[n] = [old if old >= to_high + rest else to_high + rest for old, rest in zip(row, onward)]

    def _place(self, name: str) -> int:
        if name not in self._index:
            for row in self._gaps:
                row.append(UNBOUNDED)
            self._index[name] = len(self._gaps)
            self._gaps.append([UNBOUNDED] * len(self._gaps) + [0])
        return self._index[name]

    def constraints(self, names: Iterable[str]) -> Iterator[Affine]:
        """All that the zone says about these names."""
        for low, high in permutations([ORIGIN, *names], 2):
            if (gap := self.gap(low, high)) > UNBOUNDED:
                yield difference(low, high) - int(gap)


def difference(low: str, high: str) -> Affine:
    return Affine(tuple(sorted(pair for pair in ((high, 1), (low, -1)) if pair[0] != ORIGIN)))
