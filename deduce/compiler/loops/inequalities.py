"""From constraints on variables to the bounds of loops over them."""

from __future__ import annotations

import math
from collections.abc import Container, Iterable, Sequence
from itertools import permutations
from typing import NamedTuple

from deduce.compiler.analysis.affine import Affine
from deduce.compiler.analysis.zones import ORIGIN, UNBOUNDED, Zone, difference

# Constraints that follow from others only tighten outer loops, so the more intricate ones can be left out.
_MOST_TERMS, _MOST_DERIVED = 4, 40
# A form with no larger numbers than these stays far within 64 bits, for any positions.
_LARGEST_COEFFICIENT, _LARGEST_CONSTANT = 1 << 12, 1 << 29


class Loop(NamedTuple):
    """A variable, and the constraints in which all other names are known before its loop begins."""

    name: str
    constraints: tuple[Affine, ...]

    @property
    def is_bounded(self) -> bool:
        return len({form[self.name] > 0 for form in self.constraints}) == 2

    @property
    def names(self) -> set[str]:
        return set().union(*(form.names for form in self.constraints)) - {self.name}


def is_small(form: Affine) -> bool:
    return abs(form.constant) < _LARGEST_CONSTANT and all(
        abs(c) <= _LARGEST_COEFFICIENT for _, c in form.terms
    )


def is_difference(form: Affine) -> bool:
    return sorted(c for _, c in form.terms) in ([], [1], [-1], [-1, 1])


def irredundant(
    constraints: Iterable[Affine],
    given: Sequence[Affine],
    variables: Container[str],
    inner: Container[str] = (),
) -> list[Affine]:
    """Drop the constraints that follow from the others, or from those that are `given`.

    Of differences, their transitive reduction is kept. Where names differ by a constant, one stands for them
    all: if possible none of `inner`, and a size rather than one of the `variables`.
    """
    constraints = list(dict.fromkeys(constraints))
    differences = [form for form in constraints if is_difference(form)]
    zone, known = Zone([*given, *differences]), Zone(given)
    if zone.empty:
        return [Affine((), -1)]
    names = set().union([ORIGIN], *(form.names for form in differences))
    leaders: list[str] = []
    pairs = []
    for name in sorted(names, key=lambda name: (name in inner, name in variables, name)):
        leader = next(
            (other for other in leaders if zone.gap(name, other) + zone.gap(other, name) == 0), None
        )
        if leader is None:
            leaders.append(name)
        else:
            pairs += [(leader, name), (name, leader)]
    for low, high in permutations(leaders, 2):
        detours = (zone.gap(low, via) + zone.gap(via, high) for via in leaders if via not in (low, high))
        if zone.gap(low, high) > max(detours, default=UNBOUNDED):
            pairs.append((low, high))
    kept = [difference(*pair) - int(zone.gap(*pair)) for pair in pairs if known.gap(*pair) < zone.gap(*pair)]
    return kept + [form for form in constraints if not is_difference(form) and zone.least(form) < 0]


def eliminate(
    names: Sequence[str], constraints: Iterable[Affine], outer: set[str]
) -> tuple[list[Loop], list[Affine]]:
    """Loops over the names, outermost first, and the constraints that are left (Fourier-Motzkin elimination).

    What follows for the `outer` variables is among those left, so that their loops can be bounded in turn.
    """
    loops, left = [], _tightest(constraints)
    for number, name in reversed(list(enumerate(names))):
        own = [form for form in left if form[name]]
        loops.append(Loop(name, tuple(own)))
        sums = (
            low * -high[name] + high * low[name] for low in own for high in own if low[name] > 0 > high[name]
        )
        variables = outer.union(names[:number])
        useful = [
            f for f in _tightest(sums) if f.names & variables and len(f.terms) <= _MOST_TERMS and is_small(f)
        ]
        useful.sort(key=lambda form: (len(form.names & variables), len(form.terms)))
        left = _tightest([*(form for form in left if not form[name]), *useful[:_MOST_DERIVED]])
    return loops[::-1], left


def _tightest(constraints: Iterable[Affine]) -> list[Affine]:
    """The constraints in lowest terms. Of those that differ just by a constant, only the strictest stays."""
    least: dict[tuple[tuple[str, int], ...], int] = {}
    for form in constraints:
        divisor = math.gcd(*(c for _, c in form.terms)) or 1
        terms, constant = tuple((name, c // divisor) for name, c in form.terms), form.constant // divisor
        least[terms] = min(constant, least.get(terms, constant))
    return [Affine(terms, constant) for terms, constant in least.items() if terms or constant < 0]
