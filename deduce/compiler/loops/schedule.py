"""The order of the work: a time for each item, such that no item needs one of a later time.

A time is a sum of positions and their negatives: `K - I` for CKY, the frame for CTC, `I + J` for an
alignment, and `(J - I) + (L - K)` for a phrase with a gap. Stores that depend on each other form a stratum,
which is filled one time after another. Items of one time may still need each other, as by a unary rule. A
schedule is best if these cycles stay within one cell, for then they are as small as the grammar makes them.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from itertools import product
from typing import NamedTuple

from deduce.compiler.analysis.affine import ZERO, Affine
from deduce.compiler.analysis.zones import Zone
from deduce.compiler.loops.factoring import Contraction, Ends
from deduce.compiler.loops.stores import Access, Store
from deduce.core.graphs import components
from deduce.core.preparation import check_preparation

_MOST_TRIES = 3000
_MOST_CANDIDATES = 100

_Times = dict[Store, Affine]


class Stratum(NamedTuple):
    stores: list[Store]
    is_recursive: bool
    # Whether every cycle among the items of one time stays within one cell.
    has_local_cycles: bool


class _Step(NamedTuple):
    """A contraction's head, and a premise of the same stratum."""

    head: Access
    premise: Access
    zone: Zone

    def rise(self, times: _Times) -> Affine:
        return self.head.at(times[self.head.store]) - self.premise.at(times[self.premise.store])


class Schedule:
    """The strata in order, and the time of each store. A store that no recursion reaches needs none."""

    def __init__(self, contractions: Sequence[Contraction], ends: Ends) -> None:
        self._ends = ends
        needs: dict[Store, list[Store]] = {}
        for contraction in contractions:
            stored = [access.store for access in contraction.factors if access.store.is_stored]
            needs.setdefault(contraction.head.store, []).extend(stored)
        self.times: _Times = {}
        self.strata: list[Stratum] = []
        for stores in components(needs, lambda store: needs.get(store, ())):
            steps = [
                _Step(c.head, premise, ends.zone(c.constraints()))
                for c in contractions
                for premise in c.factors
                if c.head.store in stores and premise.store in stores
            ]
            self.strata.append(Stratum(stores, bool(steps), not steps or self._choose(stores, steps) == 0))

    def _choose(self, stores: list[Store], steps: list[_Step]) -> float:
        best, least = dict.fromkeys(stores, ZERO), _drift(dict.fromkeys(stores, ZERO), steps)
        candidates = [self._candidates(store) for store in stores]
        for times in _valid(stores, candidates, steps):
            # Even where all else is equal, a time is better than none: blocks are smaller, and sums need no
            # sweep.
            if (drift := _drift(times, steps)) < least or (
                drift == least and not any(t.terms for t in best.values())
            ):
                best, least = times, drift
            if not drift:
                break
        # Where one position alone can be the time, blocks are rows, which are fewer and fuller than
        # diagonals.
        if any(abs(sum(_signs(store, time))) > 1 for store, time in best.items()):
            rows = [[time for time in own if len(_signs(s, time)) < 2] for s, own in zip(stores, candidates)]
            if by_rows := next(_valid(stores, rows, steps, is_strict=True), None):
                best, least = by_rows, 0
        self.times |= best
        return least

    def _candidates(self, store: Store) -> list[Affine]:
        """The forms that could be a store's time: widths, then sums of positions, then those from the end."""
        zone = self._ends.zone(Access(store, store.columns).domain())
        columns = [form for form, sort in zip(store.columns, store.sorts) if sort is not None]
        ranked = []
        for signs in product((1, -1, 0), repeat=len(columns)):
            time, used = sum((form * sign for form, sign in zip(columns, signs)), ZERO), sum(map(abs, signs))
            is_width = used > 0 and sum(signs) == 0 and zone.least(time) > -math.inf
            rank = 0 if is_width else 4 if not used else 1 if -1 not in signs else 2 if 1 not in signs else 3
            if zone.least(time) == -math.inf:
                later = [time - Affine.of(end) * sum(signs) for end in self._ends.names]
                time = next((form for form in later if zone.least(form) > -math.inf), time)
            ranked.append(((rank, -used, signs[::-1] != tuple(sorted(signs, reverse=True))), time))
        ordered = [time for _, time in sorted(ranked, key=lambda pair: pair[0])]
        return [*ordered[:-1][:_MOST_CANDIDATES], ZERO]


def _signs(store: Store, time: Affine) -> list[int]:
    """Those of the positions that the time is made of."""
    return [sign for name, sign in time.terms if Affine.of(name) in store.columns]


def _valid(
    stores: list[Store], candidates: list[list[Affine]], steps: list[_Step], is_strict: bool = False
) -> Iterator[_Times]:
    """Depth-first search through each store's candidates, best first. A strict one allows no drift."""
    partial: list[_Times] = [{}]
    for _ in range(_MOST_TRIES):
        if not partial:
            return
        check_preparation()
        chosen = partial.pop()
        known = [step for step in steps if step.head.store in chosen and step.premise.store in chosen]
        if (delayed := _delayed(chosen, known)) is None or (is_strict and _drift(delayed, known)):
            continue
        if len(chosen) == len(stores):
            yield delayed
        else:
            partial += [chosen | {stores[len(chosen)]: time} for time in reversed(candidates[len(chosen)])]


def _delayed(times: _Times, steps: list[_Step]) -> _Times | None:
    """Add constants to the times so that no premise comes after its head, if any do (Bellman and Ford)."""
    rises = [(step.premise.store, step.head.store, step.zone.least(step.rise(times))) for step in steps]
    if any(rise == -math.inf for _, _, rise in rises):
        return None
    delay = dict.fromkeys(times, 0)
    for _ in range(len(times) + 1):
        early = [(head, int(delay[p] - rise)) for p, head, rise in rises if delay[head] + rise < delay[p]]
        if not early:
            return {store: time + delay[store] for store, time in times.items()}
        delay.update(sorted(early, key=lambda pair: pair[1]))
    return None


def _drift(times: _Times, steps: list[_Step]) -> int:
    """How many positions can change along the cycles that take no time."""
    instant = [step for step in steps if step.zone.least(step.rise(times)) <= 0]
    needs = {store: [step.premise.store for step in instant if step.head.store is store] for store in times}
    cycle = {store: n for n, stores in enumerate(components(needs, needs.__getitem__)) for store in stores}
    drift = 0
    for step in instant:
        if cycle[step.head.store] == cycle[step.premise.store]:
            zone = step.zone.copy()
            zone.assume([-step.rise(times)])
            for form in () if zone.empty else step.premise.positions:
                drift += not any(
                    zone.least(form - own) == 0 == zone.most(form - own) for own in step.head.positions
                )
    return drift
