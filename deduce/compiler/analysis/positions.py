"""Which parts of an item are positions: integers that range over the sentence, or over an array's axis.

This is the one analysis of positions. The agenda's order, the loops, the cost report, marginals and pictures
all ask it. It answers three questions:

- `sorts`: which parts may hold a position in some item. A TAG item's foot is `none` or a position.
- `paths`: which parts hold one in every item, so that they can index an array.
- `bounds` and `gaps`: between what they lie, as in `0 <= I < K <= n`.

In `K is I + D`, K counts as a position even if D comes from a fact, which may hold a float. The bounds then
hold only while such steps are integers, so an engine must check that, or be right without them.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace
from enum import IntEnum
from functools import cached_property
from itertools import permutations
from typing import NamedTuple, TypeAlias

from deduce.compiler.analysis import zones
from deduce.compiler.analysis.affine import Affine, affine, consequences_of
from deduce.compiler.analysis.bounds import Bounds, Placed, PlacedRule, column
from deduce.compiler.analysis.bounds import Gaps as ColumnGaps
from deduce.compiler.analysis.sorts import GIVEN_POSITIONS, Path, Sorts, shifted
from deduce.compiler.lowering.lowered import Atom, LoweredProgram, Rule
from deduce.core.built_ins import Gives, directions
from deduce.core.program import LENGTH, NTH_WORD, POSITION, WORD
from deduce.core.terms import Signature, Struct, Term, Var, arguments, signature, substitute, variables

__all__ = ["LAST", "ORIGIN", "Gaps", "Kind", "Path", "Positions", "at", "point", "shifted", "shifts"]

# In place of an argument's index: the number 0.
ORIGIN = -1
# The name that bounds give to the sentence's last position.
LAST = "n"
# Terms that hold positions are followed to this depth.
_DEEPEST = 4

_FIRST, _SECOND = column(0), column(1)
_GIVEN_BOUNDS: dict[Signature, ColumnGaps] = {
    WORD: {
        (zones.ORIGIN, _FIRST): 0,
        (zones.ORIGIN, _SECOND): 1,
        (_FIRST, _SECOND): 1,
        (_FIRST, LAST): 1,
        (_SECOND, LAST): 0,
    },
    NTH_WORD: {(zones.ORIGIN, _FIRST): 1, (_FIRST, LAST): 0},
    POSITION: {(zones.ORIGIN, _FIRST): 0, (_FIRST, LAST): 0},
    LENGTH: {(zones.ORIGIN, _FIRST): 0, (_FIRST, LAST): 0},
}


class Kind(IntEnum):
    """What a part of an item holds. Where a variable stands in several premises, the highest kind wins."""

    # Positions in some items and other terms in others, or positions deep in a term such as a stack.
    MIXED = 0
    # An integer that the rules themselves write, or compute from such.
    INTEGER = 1
    # A term that does not depend on the sentence's length, so that the grammar can list its values.
    SYMBOL = 2
    # An index of an array's axis.
    INDEX = 3
    POSITION = 4


class Compound(NamedTuple):
    """A part that has the same functor in every item."""

    name: str
    args: tuple[Shape, ...]


Shape: TypeAlias = Kind | Compound


def shifts(rule: Rule) -> list[tuple[Var, Var, int]]:
    """Each `K is I + step` of the rule, as (K, I, step)."""
    found = [(goal.args[0], shifted(goal.args[1])) for goal in rule.built_ins if signature(goal) == ("is", 2)]
    return [(result, *source) for result, source in found if isinstance(result, Var) and source]


def point(atom: Atom, index: int) -> Term:
    return 0 if index == ORIGIN else atom.args[index]


def at(term: Term, path: Path) -> Term | None:
    """The part of a term at the end of a path, if it has one."""
    for functor, index in path:
        if signature(term) != functor:
            return None
        term = arguments(term)[index]
    return term


class Gaps:
    """What one rule's premises prove about the differences between its positions."""

    def __init__(self, zone: zones.Zone) -> None:
        self._zone = zone

    def least(self, a: Term, b: Term) -> float:
        """The least that `b - a` can be."""
        low, high = affine(a), affine(b)
        if self._zone.empty:
            return 0
        return zones.UNBOUNDED if low is None or high is None else self._zone.least(high - low)


class Positions:
    def __init__(self, lowered: LoweredProgram, arrays: Iterable[Signature] = ()) -> None:
        """`arrays` are the relations whose every argument is an array's axis."""
        self._lowered, self._rules, self.arrays = lowered, lowered.live_rules, sorted(arrays)
        self.sorts = Sorts(self._rules, self.arrays)
        self._shapes: dict[Signature, Shape] = {r: self._given_shape(r) for r in self._given_relations()}
        self._propagate()
        # Integers that never meet a position, such as the numbers of states, are symbols like any other.
        self._shapes = {r: self._settled(shape, ()) for r, shape in self._shapes.items()}
        self._propagate()
        self.paths: dict[Signature, list[Path]] = {
            relation: [path for path, kind in self.kinds(relation) if kind in (Kind.INDEX, Kind.POSITION)]
            for relation in lowered.relations
        }
        # The positions that are whole arguments.
        self.arguments = {r: {p[0][1] for p in paths if len(p) == 1} for r, paths in self.paths.items()}

    def _given_relations(self) -> list[Signature]:
        lowered, derived = self._lowered, {rule.head.relation for rule in self._rules}
        return [r for r in lowered.relations if r not in derived & lowered.dynamic - self._stated]

    @cached_property
    def _stated(self) -> set[Signature]:
        return {*self._lowered.with_facts, *GIVEN_POSITIONS}

    def _given_shape(self, relation: Signature) -> Compound:
        kinds = [Kind.INDEX if relation in self.arrays else Kind.SYMBOL] * relation[1]
        for index in () if relation in self._lowered.with_facts else GIVEN_POSITIONS.get(relation, ()):
            kinds[index] = Kind.POSITION
        return Compound(relation[0], tuple(kinds))

    def kinds(self, relation: Signature) -> Iterator[tuple[Path, Kind]]:
        """Each part of the relation's items that is not taken apart further."""
        return _leaves(self._shapes.get(relation, Compound(relation[0], ())), ())

    def _propagate(self) -> None:
        """Run the rules on shapes in place of items, until no shape changes."""
        rules = [rule for rule in self._rules if rule.head.relation in self._lowered.dynamic]
        changed = True
        while changed:
            changed = False
            for rule in rules:
                if all(premise.relation in self._shapes for premise in rule.premises):
                    known, relation = self.shapes_of_variables(rule), rule.head.relation
                    shape: Shape = Compound(relation[0], tuple(_built(a, known, 1) for a in rule.head.args))
                    shape = _joined(self._shapes.get(relation, shape), shape)
                    changed |= shape != self._shapes.get(relation)
                    self._shapes[relation] = shape

    def _settled(self, shape: Shape, path: Path) -> Shape:
        if isinstance(shape, Compound):
            steps = [((shape.name, len(shape.args)), n) for n in range(len(shape.args))]
            return Compound(
                shape.name, tuple(self._settled(a, (*path, s)) for a, s in zip(shape.args, steps))
            )
        if shape is Kind.INTEGER:
            return Kind.INDEX if self.sorts.is_position(path) else Kind.SYMBOL
        return shape

    def shapes_of_variables(self, rule: Rule) -> dict[Var, Shape]:
        known: dict[Var, Shape] = {}
        for premise in rule.premises:
            _match(premise.term, self._shapes.get(premise.relation, Kind.SYMBOL), known)
        for _ in rule.built_ins:
            for goal in rule.built_ins:
                for result, inputs, gives in _flows(goal):
                    if result not in known and all(v in known for v in inputs):
                        known[result] = _computed(goal, gives, [known[v] for v in inputs])
        return known

    def variables(self, rule: Rule) -> set[Var]:
        """The rule's variables that range over positions."""
        return {
            v for v, shape in self.shapes_of_variables(rule).items() if shape in (Kind.INDEX, Kind.POSITION)
        }

    def expanded(self, rule: Rule) -> Rule:
        """The rule with a term of new variables for each variable whose value holds positions.

        c(A, Span) :- c(B, Span), ...    becomes    c(A, Span1-Span2) :- c(B, Span1-Span2), ...
        """
        shapes = self.shapes_of_variables(rule).items()
        terms = {
            v: _skeleton(v.name, s) for v, s in shapes if isinstance(s, Compound) and _holds(s, Kind.INDEX)
        }
        return substituted(rule, terms) if terms else rule

    def placed(self, rule: Rule) -> PlacedRule:
        """The rule's positions alone. One that the rule does not spell out gets a name of its own."""
        rule = self.expanded(rule)

        def place(number: int, atom: Atom) -> Placed:
            parts = [at(atom.term, path) for path in self.paths[atom.relation]]
            forms = [affine(part) if isinstance(part, int | Var) else None for part in parts]
            return Placed(atom.relation, tuple(f or Affine.of(f"?{number}.{n}") for n, f in enumerate(forms)))

        head, *premises = (place(n, atom) for n, atom in enumerate((rule.head, *rule.premises)))
        held = self.variables(rule)
        tests = [goal for goal in rule.built_ins if held >= set(variables(goal))]
        return PlacedRule(
            head, tuple(premises), tuple(form for goal in tests for form in consequences_of(goal))
        )

    def end_of(self, path: Path) -> str:
        """The name that bounds give to the greatest index of the axes that this one shares variables with."""
        return f"m{self.sorts.axis_group(path)}"

    @cached_property
    def bounds(self) -> Bounds:
        given: dict[Signature, ColumnGaps] = {}
        about_ends = {LAST: Affine.of(LAST)}
        for relation in self._given_relations():
            intact = self.paths[relation] == [((relation, n),) for n in GIVEN_POSITIONS.get(relation, ())]
            given[relation] = dict(_GIVEN_BOUNDS.get(relation, {})) if intact else {}
            for n, path in enumerate(self.paths[relation] if relation in self.arrays else ()):
                end = self.end_of(path)
                given[relation] |= {(zones.ORIGIN, column(n)): 0, (column(n), end): 0}
                about_ends[end] = Affine.of(end) - (Affine.of(LAST) if self.sorts.in_sentence(path) else 0)
        rules = [self.placed(rule) for rule in self._rules if rule.head.relation in self._lowered.dynamic]
        return Bounds(rules, given, list(about_ends), list(about_ends.values()))

    def least_gap(self, relation: Signature, low: Path | None, high: Path | None) -> float:
        """The least that one of a relation's positions exceeds another by. None stands for the number 0."""
        if relation not in self.bounds.supply:
            return 0
        a, b = (zones.ORIGIN if p is None else column(self.paths[relation].index(p)) for p in (low, high))
        return self.bounds.supply[relation].get((a, b), zones.UNBOUNDED)

    @cached_property
    def gaps(self) -> dict[Signature, dict[tuple[int, int], int]]:
        """For whole arguments (a, b) where b never lies before a: the least that b - a can be."""
        found: dict[Signature, dict[tuple[int, int], int]] = {relation: {} for relation in self.arguments}
        for relation, indexes in self.arguments.items():
            for a, b in permutations([ORIGIN, *sorted(indexes)], 2):
                gap = self.least_gap(relation, *(None if n == ORIGIN else ((relation, n),) for n in (a, b)))
                if b != ORIGIN and gap >= 0:
                    found[relation][a, b] = int(gap)
        return found

    def proved_by(self, rule: Rule) -> Gaps:
        return Gaps(self.bounds.zone(self.placed(rule)))


def substituted(rule: Rule, terms: dict[Var, Term]) -> Rule:
    def atom(old: Atom) -> Atom:
        return old._replace(args=tuple(substitute(argument, terms) for argument in old.args))

    return replace(
        rule,
        head=atom(rule.head),
        premises=tuple(map(atom, rule.premises)),
        negations=tuple(map(atom, rule.negations)),
        built_ins=tuple(Struct(g.name, arguments(substitute(g, terms))) for g in rule.built_ins),
    )


def _leaves(shape: Shape, path: Path) -> Iterator[tuple[Path, Kind]]:
    if isinstance(shape, Kind):
        yield path, shape
    else:
        for n, part in enumerate(shape.args):
            yield from _leaves(part, (*path, ((shape.name, len(shape.args)), n)))


def _holds(shape: Shape, least: Kind) -> bool:
    """Whether some part depends on the input, and is of this kind or of one that depends on it more."""
    kinds = (Kind.INDEX, Kind.POSITION, Kind.MIXED)
    return any(kind in kinds[kinds.index(least) :] for _, kind in _leaves(shape, ()))


def _joined(a: Shape, b: Shape) -> Shape:
    """A shape that covers the items of both."""
    if isinstance(a, Compound) and isinstance(b, Compound) and (a.name, len(a.args)) == (b.name, len(b.args)):
        return Compound(a.name, tuple(map(_joined, a.args, b.args)))
    if isinstance(a, Kind) and isinstance(b, Kind) and {a, b}.isdisjoint({Kind.MIXED, Kind.SYMBOL}):
        return max(a, b)
    # An axis has so few indexes that they can be listed like symbols. A sentence's positions cannot.
    return Kind.MIXED if _holds(a, Kind.POSITION) or _holds(b, Kind.POSITION) else Kind.SYMBOL


def _built(term: Term, known: dict[Var, Shape], depth: int) -> Shape:
    if isinstance(term, Var):
        return _cut(known.get(term, Kind.SYMBOL), depth)
    if not isinstance(term, Struct) or not term.args:
        return Kind.INTEGER if isinstance(term, int) else Kind.SYMBOL
    if depth == _DEEPEST:
        return _cut(Compound("", tuple(known.get(v, Kind.SYMBOL) for v in variables(term))), depth)
    parts = tuple(_built(argument, known, depth + 1) for argument in term.args)
    return Kind.SYMBOL if all(part is Kind.SYMBOL for part in parts) else Compound(term.name, parts)


def _cut(shape: Shape, depth: int) -> Shape:
    if isinstance(shape, Kind):
        return shape
    if depth == _DEEPEST:
        return _joined(shape, Kind.SYMBOL)
    return Compound(shape.name, tuple(_cut(part, depth + 1) for part in shape.args))


def _match(pattern: Term, shape: Shape, known: dict[Var, Shape]) -> None:
    if isinstance(pattern, Var):
        known[pattern] = _met(known.get(pattern, shape), shape)
    elif isinstance(shape, Compound) and signature(pattern) == (shape.name, len(shape.args)):
        for argument, part in zip(arguments(pattern), shape.args):
            _match(argument, part, known)
    else:
        for variable in variables(pattern):
            _match(variable, Kind.MIXED if shape is Kind.MIXED else Kind.SYMBOL, known)


def _met(a: Shape, b: Shape) -> Shape:
    """The shape of a variable that has both."""
    if isinstance(a, Kind) and isinstance(b, Kind):
        return max(a, b)
    return a if isinstance(a, Compound) else b


def _flows(goal: Struct) -> Iterator[tuple[Var, list[Var], Gives]]:
    """Each variable that a built-in can give a value to, with those that it needs for that."""
    for mode, needed, given in directions(goal):
        inputs, outputs = variables(*needed), variables(*given)
        yield from ((output, inputs, mode.gives) for output in outputs)
        if mode.step == "is" and shifted(needed[0]):
            yield from ((variable, outputs, mode.gives) for variable in inputs)


def _computed(goal: Struct, gives: Gives, inputs: list[Shape]) -> Shape:
    if gives is not Gives.INTEGERS:
        return _joined(Compound("", tuple(inputs)), Kind.SYMBOL)
    if not all(isinstance(shape, Kind) and shape is not Kind.MIXED for shape in inputs):
        return Kind.MIXED
    moving = next((kind for kind in (Kind.POSITION, Kind.INDEX) if kind in inputs), None)
    if not all(is_integer_arithmetic(argument) for argument in goal.args):
        return Kind.MIXED if moving else Kind.SYMBOL
    return moving or (Kind.SYMBOL if Kind.SYMBOL in inputs else Kind.INTEGER)


def is_integer_arithmetic(expression: Term) -> bool:
    """Whether the expression gives an integer whenever its variables are integers."""
    if not isinstance(expression, Struct):
        return isinstance(expression, int | Var)
    functions = ("+", "-", "*", "//", "div", "mod", "rem", "min", "max", "abs")
    return expression.name in functions and all(map(is_integer_arithmetic, expression.args))


def _skeleton(name: str, shape: Shape) -> Term:
    if isinstance(shape, Kind):
        return Var(name)
    return Struct(shape.name, tuple(_skeleton(f"{name}'{n + 1}", part) for n, part in enumerate(shape.args)))
