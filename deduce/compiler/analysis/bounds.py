"""Bounds on each relation's positions, found by running the rules on zones in place of items.

    c(A, I, K) :- (A --> [W]), word(W, I, K).            gives c the bounds
    c(A, I, K) :- ..., c(B, I, J), c(C, J, K).           0 <= I, I + 1 <= K, K <= n

A relation's positions are named by `column`. The bounds may also mention `ends`: the sentence's length,
and the greatest index of each group of array axes.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import permutations
from typing import NamedTuple

from deduce.compiler.analysis.affine import ZERO, Affine
from deduce.compiler.analysis.zones import ORIGIN, UNBOUNDED, Zone, difference
from deduce.core.preparation import check_preparation
from deduce.core.terms import Signature

# A gap that has shrunk this often is taken to shrink without end.
_PATIENCE = 4

# For each pair of names (low, high) that has one: the least that `high - low` can be.
Gaps = dict[tuple[str, str], int]


def column(number: int) -> str:
    return f"#{number}"


class Placed(NamedTuple):
    """A head or premise with nothing but its positions."""

    relation: Signature
    positions: tuple[Affine, ...]


class PlacedRule(NamedTuple):
    head: Placed
    premises: tuple[Placed, ...]
    constraints: tuple[Affine, ...]


def constraints_on(atom: Placed, gaps: Gaps) -> list[Affine]:
    """What a relation's bounds say about the variables of one of its atoms."""
    forms = {column(n): form for n, form in enumerate(atom.positions)}
    return [(difference(low, high) - gap).substituted(forms) for (low, high), gap in gaps.items()]


def gaps_of(atom: Placed, zone: Zone, ends: Iterable[str]) -> Gaps:
    """The reverse of `constraints_on`: what a rule's zone says about the columns of an atom."""
    fixed = {ORIGIN: ZERO} | {end: Affine.of(end) for end in ends}
    forms = fixed | {column(n): form for n, form in enumerate(atom.positions)}
    pairs = [pair for pair in permutations(forms, 2) if pair[0] not in fixed or pair[1] not in fixed]
    least = {(low, high): zone.least(forms[high] - forms[low]) for low, high in pairs}
    return {pair: int(gap) for pair, gap in least.items() if gap > UNBOUNDED}


class Bounds:
    """`supply` bounds every item that can be derived. A relation that can have no item is not in it."""

    def __init__(
        self,
        rules: Sequence[PlacedRule],
        given: Mapping[Signature, Gaps],
        ends: Sequence[str],
        about_ends: Sequence[Affine],
    ) -> None:
        self.ends, self._rules, self.about_ends = ends, rules, about_ends
        self.supply = dict(given)
        self._grow(self.supply, lambda rule: [p.relation for p in rule.premises], self._derived)
        # One more round, from scratch, wins back bounds that a test keeps but that were given up on.
        again: dict[Signature, Gaps] = dict(given)
        for rule in rules:
            for relation, gaps in self._derived(rule):
                again[relation] = _either(again.get(relation, gaps), gaps)
        self.supply = again

    def zone(self, rule: PlacedRule, known: Mapping[Signature, Gaps] | None = None) -> Zone:
        """What holds of a rule's variables whenever it fires, with a head within its `known` bounds."""
        atoms = rule.premises if known is None else (rule.head, *rule.premises)
        known = self.supply if known is None else known
        if any(atom.relation not in known for atom in atoms):
            return Zone([ZERO - 1])
        bounds = [form for atom in atoms for form in constraints_on(atom, known[atom.relation])]
        return Zone([*self.about_ends, *bounds, *rule.constraints])

    def _derived(self, rule: PlacedRule) -> list[tuple[Signature, Gaps]]:
        zone = self.zone(rule)
        return [] if zone.empty else [(rule.head.relation, gaps_of(rule.head, zone, self.ends))]

    def demand(self, goal: Signature) -> dict[Signature, Gaps]:
        """Bounds on just the items that a proof of the goal can use."""
        wanted: dict[Signature, Gaps] = {goal: self.supply[goal]} if goal in self.supply else {}

        def asked(rule: PlacedRule) -> list[tuple[Signature, Gaps]]:
            if rule.head.relation not in wanted:
                return []
            zone = self.zone(rule)
            zone.assume([*constraints_on(rule.head, wanted[rule.head.relation]), *rule.constraints])
            return [] if zone.empty else [(p.relation, gaps_of(p, zone, self.ends)) for p in rule.premises]

        self._grow(wanted, lambda rule: [rule.head.relation], asked)
        return {relation: _both(gaps, self.supply[relation]) for relation, gaps in wanted.items()}

    def _grow(
        self,
        known: dict[Signature, Gaps],
        reads: Callable[[PlacedRule], list[Signature]],
        apply: Callable[[PlacedRule], list[tuple[Signature, Gaps]]],
    ) -> None:
        """Loosen the known bounds until they cover what every rule gives (Kleene iteration with widening)."""
        shrunk: Counter[tuple[Signature, tuple[str, str]]] = Counter()
        stale = dict.fromkeys(range(len(self._rules)))
        while stale:
            check_preparation()
            del stale[number := next(iter(stale))]
            for relation, gaps in apply(self._rules[number]):
                if (before := known.get(relation)) is not None:
                    gaps = _either(before, gaps)
                    for pair in [pair for pair, gap in gaps.items() if gap < before[pair]]:
                        shrunk[relation, pair] += 1
                        if shrunk[relation, pair] >= _PATIENCE and gaps.pop(pair) >= 0:
                            gaps[pair] = 0
                if gaps != before:
                    known[relation] = gaps
                    stale |= {n: None for n, rule in enumerate(self._rules) if relation in reads(rule)}


def _either(a: Gaps, b: Gaps) -> Gaps:
    return {pair: min(gap, b[pair]) for pair, gap in a.items() if pair in b}


def _both(a: Gaps, b: Gaps) -> Gaps:
    return a | b | {pair: max(gap, b[pair]) for pair, gap in a.items() if pair in b}
