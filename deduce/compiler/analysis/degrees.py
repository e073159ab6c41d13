"""Counting a rule's inferences and items as powers of n, by finding which of its positions move together.

The rules are run on shapes in place of items. `word(W, I, K)` has the shape (word at a, a, a + 1): one
anchor, so n items. CKY's `constit(A, I, K)` comes to have (a, b): two anchors, so n^2 items. What a shape
does not mention comes from the grammar, and takes a number of values that does not depend on n. A relation
may have several shapes, as a TAG's items have with a foot and without.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping
from itertools import count, product
from typing import NamedTuple

from deduce.compiler.analysis.growth import Growth, Path, in_element, leaves
from deduce.compiler.analysis.positions import shifted
from deduce.compiler.lowering.lower import LoweredProgram, Rule
from deduce.core.built_ins import step_of
from deduce.core.program import LENGTH, NTH_WORD, POSITION, WORD
from deduce.core.terms import Signature, Struct, Term, Var, variables

# Anchors that have one value for a sentence. Each higher one takes about n.
_ZERO, _END, _FIRST_FREE = 0, 1, 2
_MOST_COMBINATIONS = 2000


class Spot(NamedTuple):
    """The number `anchor + offset`, or the word that begins there."""

    anchor: int
    offset: int = 0
    is_word: bool = False


Shape = tuple[tuple[Path, Spot], ...]


class Degrees(NamedTuple):
    """The powers of n that bound a rule's inferences, and the items that they derive."""

    time: int
    space: int


def _given(relation: Signature, *spots: Spot) -> tuple[Signature, list[Shape]]:
    return relation, [tuple((((relation, n),), spot) for n, spot in enumerate(spots))]


_GIVENS = dict(
    [
        _given(WORD, Spot(_FIRST_FREE, 0, True), Spot(_FIRST_FREE), Spot(_FIRST_FREE, 1)),
        _given(NTH_WORD, Spot(_FIRST_FREE), Spot(_FIRST_FREE, -1, True)),
        _given(POSITION, Spot(_FIRST_FREE)),
        _given(LENGTH, Spot(_END)),
    ]
)


def find_degrees(
    lowered: LoweredProgram, growth: Growth, indexed: Mapping[Signature, list[int]]
) -> dict[int, Degrees]:
    """For each rule's label. Arguments that grow are left out of the count.

    `indexed` has the arguments that are positions, of each relation that is given as facts or as an array.
    """
    shapes: dict[Signature, list[Shape]] = {
        relation: [*_GIVENS.get(relation, ())] if relation in lowered.dynamic else [()]
        for relation in lowered.relations
    }
    for relation in lowered.relations:
        # An item with no argument has the empty shape, and so do the facts of a grammar.
        shapes[relation] += [()] * (relation in lowered.with_facts or not relation[1])
    for relation, places in indexed.items():
        shapes[relation] = [
            tuple((((relation, n),), Spot(anchor)) for anchor, n in enumerate(places, _FIRST_FREE))
        ]
    degrees = {rule.label: Degrees(0, 0) for rule in lowered.rules}
    first_seen: dict[Shape, Shape] = {}
    changed = True
    while changed:
        changed = False
        for rule in (rule for rule in lowered.live_rules if rule.head.relation in lowered.dynamic):
            known = shapes[rule.head.relation]
            for shape, found in list(_apply(rule, shapes, lowered, growth)):
                degrees[rule.label] = Degrees(*map(max, degrees[rule.label], found))
                if rule.head.relation in growth.recursive:
                    shape = _widened(shape, first_seen)
                if not any(_covers(other, shape) for other in known):
                    known[:] = [*(other for other in known if not _covers(shape, other)), shape]
                    changed = True
    return degrees


def _apply(
    rule: Rule, shapes: dict[Signature, list[Shape]], lowered: LoweredProgram, growth: Growth
) -> Iterator[tuple[Shape, Degrees]]:
    choices = [shapes[premise.relation] for premise in rule.premises]
    if math.prod(map(len, choices)) > _MOST_COMBINATIONS:
        choices = [[_loosest(options)] for options in choices]
    from_grammar = set(variables(*(p.term for p in rule.premises if p.relation not in lowered.dynamic)))
    for chosen in product(*choices):
        match = _Match()
        if all(match.add(premise.term, match.apart(shape)) for premise, shape in zip(rule.premises, chosen)):
            match.run_built_ins(rule.built_ins, from_grammar)
            for premise, shape in zip(rule.premises, chosen):
                if premise.relation in lowered.dynamic:
                    match.pin(premise.term, shape, growth)
            if match.possible:
                spots = [
                    (path, spot)
                    for path, spot in match.spots(rule.head.term)
                    if len(path) - 1 <= growth.ranks[path[0]] < math.inf and path[0] not in growth.traded
                ]
                time = match.degree()
                yield _renumbered(spots), Degrees(time, min(time, len(_free(spot for _, spot in spots))))


class _Match:
    """A rule's variables, matched with one shape for each premise."""

    def __init__(self) -> None:
        self.possible = True
        self._values: dict[Term, dict[Path, list[Spot]]] = {}
        self._links: dict[int, Spot] = {}
        self._anchors = count(_FIRST_FREE)
        # Anchors whose value follows from the others'.
        self._computed: set[int] = set()

    def apart(self, shape: Shape) -> Shape:
        fresh = {anchor: next(self._anchors) for anchor in _free(spot for _, spot in shape)}
        return tuple(
            (path, spot._replace(anchor=fresh.get(spot.anchor, spot.anchor))) for path, spot in shape
        )

    def add(self, pattern: Term, shape: Shape) -> bool:
        """Match a term with a shape. False if no item of that shape can match it."""
        matched = 0
        for at, leaf in leaves(pattern):
            inside = [(path[len(at) :], spot) for path, spot in shape if path[: len(at)] == at]
            if isinstance(leaf, Var):
                value = self._values.setdefault(leaf, {})
                for path, spot in inside:
                    value.setdefault(path, []).append(spot)
                    self._equate(value[path][0], spot)
            elif not isinstance(leaf, Struct):
                inside = [
                    (path, s) for path, s in inside if not path and (s.is_word or isinstance(leaf, int))
                ]
                if inside and isinstance(leaf, int):
                    self._equate(Spot(_ZERO, leaf), inside[0][1])
            matched += len(inside)
        return self.possible and matched == len(shape)

    def pin(self, pattern: Term, shape: Shape, growth: Growth) -> None:
        """A position that must equal what this premise has from the grammar, such as `none`, is not free."""
        mentioned = {path for path, _ in shape}
        for at, leaf in leaves(pattern):
            if at and growth.ranks[at[0]] < math.inf and at[0] not in growth.traded:
                pinned = [
                    spots for path, spots in self._values.get(leaf, {}).items() if at + path not in mentioned
                ]
                self._computed |= {
                    self._resolved(s).anchor for spots in pinned for s in spots if not s.is_word
                }

    def _resolved(self, spot: Spot) -> Spot:
        while link := self._links.get(spot.anchor):
            spot = Spot(link.anchor, spot.offset + link.offset, spot.is_word)
        return spot

    def _equate(self, a: Spot, b: Spot) -> None:
        """Equal numbers tie their anchors. Equal words do not: a word may stand in two places."""
        low, high = sorted(map(self._resolved, (a, b)))
        if a.is_word or b.is_word:
            return
        if low.anchor != high.anchor:
            self._links[high.anchor] = Spot(low.anchor, low.offset - high.offset)
        elif low != high:
            self.possible = False

    def run_built_ins(self, built_ins: Iterable[Struct], from_grammar: set[Var]) -> None:
        waiting = [goal for goal in built_ins if step_of(goal) in ("is", "member") or goal.name == "=:="]
        waiting.sort(key=lambda goal: shifted(goal.args[1]) is None)  # links first, as they rename anchors
        sources: set[int] = set()
        while goal := next((g for g in waiting if self._values.keys() >= set(variables(g.args[1]))), None):
            waiting.remove(goal)
            result, expression = goal.args
            if step_of(goal) == "member":
                elements = {in_element(path): spot for path, spot in self.spots(expression)}
                self.add(result, tuple((path, self._new_computed(s.is_word)) for path, s in elements.items()))
            elif not isinstance(result, Var):
                continue
            elif result not in self._values and from_grammar >= set(variables(expression)):
                self.add(result, ())
            elif (step := shifted(expression)) and (spot := self._number(step[0])):
                self.add(result, (((), spot._replace(offset=spot.offset + step[1])),))
            elif spot := self._number(result):
                sources |= _free(spot for _, spot in self.spots(expression))
                self._computed |= {spot.anchor} - sources
            else:
                self.add(result, (((), self._new_computed()),))

    def _new_computed(self, is_word: bool = False) -> Spot:
        spot = Spot(next(self._anchors), 0, is_word)
        self._computed.add(spot.anchor)
        return spot

    def _number(self, variable: Var) -> Spot | None:
        spots = self._values.get(variable, {}).get((), [])
        return next((self._resolved(spot) for spot in spots if not spot.is_word), None)

    def spots(self, term: Term) -> list[tuple[Path, Spot]]:
        """Of a word that stands in several places, take one that the rule's positions already fix."""
        every = [spot for value in self._values.values() for spots in value.values() for spot in spots]
        fixed = {_ZERO, _END} | {self._resolved(spot).anchor for spot in every if not spot.is_word}
        found = []
        for at, leaf in leaves(term):
            if isinstance(leaf, int):
                found.append((at, Spot(_ZERO, leaf)))
            for path, spots in self._values.get(leaf, {}).items():
                found.append(
                    (at + path, min(map(self._resolved, spots), key=lambda s: s.anchor not in fixed))
                )
        return found

    def degree(self) -> int:
        every = self.spots(Struct("all", tuple(self._values)))
        return len(_free(spot for _, spot in every) - self._computed)


def _free(spots: Iterable[Spot]) -> set[int]:
    return {spot.anchor for spot in spots if spot.anchor >= _FIRST_FREE}


def _renumbered(spots: Iterable[tuple[Path, Spot]]) -> Shape:
    """The one spelling of a shape: anchors are numbered as they come, and begin at the offset zero."""
    names = {_ZERO: Spot(_ZERO), _END: Spot(_END)}
    shape = []
    for path, spot in sorted(spots):
        name = names.setdefault(spot.anchor, Spot(len(names), spot.offset))
        shape.append((path, Spot(name.anchor, spot.offset - name.offset, spot.is_word)))
    return tuple(shape)


def _widened(shape: Shape, first_seen: dict[Shape, Shape]) -> Shape:
    """Spots whose distance recursion has changed move apart: (a, a + 1) and (a, a + 2) give (a, b)."""
    while (first := first_seen.setdefault(_without_offsets(shape), shape)) != shape:
        groups = {(_ZERO, 0): _ZERO, (_END, 0): _END}
        shape = _renumbered(
            (
                path,
                spot._replace(anchor=groups.setdefault((spot.anchor, spot.offset - old.offset), len(groups))),
            )
            for (path, spot), (_, old) in zip(shape, first)
        )
    return shape


def _without_offsets(shape: Shape) -> Shape:
    return tuple((path, spot._replace(offset=0)) for path, spot in shape)


def _covers(general: Shape, special: Shape) -> bool:
    """Whether every item of the second shape is also of the first."""
    if [(path, s.is_word) for path, s in general] != [(path, s.is_word) for path, s in special]:
        return False
    values = {_ZERO: (_ZERO, 0), _END: (_END, 0)}
    pairs = [(a.anchor, (b.anchor, b.offset - a.offset)) for (_, a), (_, b) in zip(general, special)]
    return all(values.setdefault(anchor, value) == value for anchor, value in pairs)


def _loosest(shapes: list[Shape]) -> Shape:
    """One shape with as many items as all these."""
    spots = dict(pair for shape in shapes for pair in shape)
    return _renumbered(
        (path, Spot(n, 0, s.is_word)) for n, (path, s) in enumerate(spots.items(), _FIRST_FREE)
    )
