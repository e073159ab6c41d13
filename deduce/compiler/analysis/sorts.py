"""Sorts: the groups of places in items that share variables, and so hold the same kind of thing.

They are found by unification, as types are inferred. A sort is of positions if the sentence or an array has
a place in it.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator, Sequence
from typing import Any

from deduce.compiler.lowering.lowered import Rule
from deduce.core.built_ins import BUILT_INS, Gives
from deduce.core.program import LENGTH, NTH_WORD, POSITION, WORD
from deduce.core.terms import CONS, Signature, Struct, Term, Var, signature, variables

# The way down to a part of an item: each step is a functor and the index of one of its arguments.
Path = tuple[tuple[Signature, int], ...]

GIVEN_POSITIONS = {WORD: (1, 2), NTH_WORD: (0,), POSITION: (0,), LENGTH: (0,)}
_DEEPEST = 4
# What may be known of a sort. `_STEPPED`: arithmetic or a comparison is done on it.
_SENTENCE, _AXIS, _STEPPED = "sentence", "axis", "stepped"


def shifted(expression: Term) -> tuple[Var, int] | None:
    """`I`, `I + 1`, `1 + I` or `I - 1`, as the variable and what is added to it."""
    match expression:
        case Var():
            return expression, 0
        case Struct("+", (Var() as variable, int(step))) | Struct("+", (int(step), Var() as variable)):
            return variable, step
        case Struct("-", (Var() as variable, int(step))):
            return variable, -step
    return None


class _Sort:
    def __init__(self) -> None:
        self.merged_into: _Sort | None = None
        self.parts: dict[Any, _Sort] = {}
        self.marks: set[str] = set()

    @property
    def root(self) -> _Sort:
        sort = self
        while sort.merged_into is not None:
            sort = sort.merged_into
        return sort

    def part(self, step: Hashable) -> _Sort:
        return self.root.parts.setdefault(step, _Sort()).root

    def merge(self, other: _Sort) -> None:
        pairs = [(self, other)]
        while pairs:
            kept, gone = (sort.root for sort in pairs.pop())
            if kept is not gone:
                gone.merged_into = kept
                kept.marks |= gone.marks
                pairs += [(kept.parts.setdefault(step, part), part) for step, part in gone.parts.items()]


class Sorts:
    """An argument such as `J + 1` counts as a step from J, unless the place holds other `+` or `-` terms."""

    def __init__(self, rules: Sequence[Rule], arrays: Iterable[Signature] = ()) -> None:
        self._items, self._variables = _Sort(), _Sort()
        self._axes = [((relation, n),) for relation in arrays for n in range(relation[1])]
        self._steps: list[tuple[_Sort, Struct, Rule]] = []
        self._sums: list[list[_Sort]] = []
        for relation, indexes in GIVEN_POSITIONS.items():
            for index in indexes:
                self._at(((relation, index),)).merge(self._at(((LENGTH, 0),)))
        self._at(((LENGTH, 0),)).marks |= {_SENTENCE, _STEPPED}
        for path in self._axes:
            self._at(path).marks.add(_AXIS)
        for rule in rules:
            self._read(rule)
        for sort, term, rule in self._steps:
            if (signature(term), 0) in sort.root.parts:
                self._place_parts(sort, term, rule)
            else:
                sort.merge(self.of_variable(rule, variables(term)[0]))
                sort.root.marks.add(_STEPPED)
        for group in self._sums * len(self._sums):  # a width, or a sum of positions, is as many as they are
            if marks := {_SENTENCE, _AXIS} & set().union(*(sort.root.marks for sort in group[1:])):
                group[0].root.marks |= marks

    def _read(self, rule: Rule) -> None:
        for atom in (rule.head, *rule.premises, *rule.negations):
            self._place_parts(self._items, Struct(atom.relation[0], atom.args), rule)
        for goal in rule.built_ins:
            if (entry := BUILT_INS.get(signature(goal))) and entry.bounds:
                sorts = [self.of_variable(rule, variable) for variable in variables(goal)]
                for sort in sorts:
                    sort.root.marks.add(_STEPPED)
                if len(sorts) == 2 and all(map(shifted, goal.args)):
                    sorts[0].merge(sorts[1])
                elif sorts and (sums := [mode for mode in entry.modes if mode.gives is Gives.INTEGERS]):
                    self._sums.append(sorts[::-1] if 0 in sums[0].needs else sorts)  # the result goes first

    def _place_parts(self, whole: _Sort, term: Struct, rule: Rule) -> None:
        todo = [(whole, term)]
        while todo:
            whole, term = todo.pop()
            for n, part in enumerate(term.args):
                sort = whole.part((signature(term), n))
                if isinstance(part, Var):
                    sort.merge(self.of_variable(rule, part))
                elif isinstance(part, Struct) and shifted(part):
                    self._steps.append((sort, part, rule))
                elif isinstance(part, Struct):
                    todo.append((sort, part))

    def of_variable(self, rule: Rule, variable: Var) -> _Sort:
        return self._variables.part((rule.label, variable))

    def _at(self, path: Path) -> _Sort:
        sort = self._items
        for step in path:
            sort = sort.part(step)
        return sort

    def same(self, a: Path, b: Path) -> bool:
        return self._at(a) is self._at(b)

    def is_position(self, path: Path) -> bool:
        return bool(self._at(path).marks & {_SENTENCE, _AXIS})

    def in_sentence(self, path: Path) -> bool:
        """Whether it is a position in the sentence, or is computed from such."""
        return _SENTENCE in self._at(path).marks

    def is_ordered(self, path: Path) -> bool:
        """Whether the rules care which of its values comes first. They do not, for the tags of a chain."""
        return _STEPPED in self._at(path).marks

    def axis_group(self, path: Path) -> int:
        """A number that the axes of one sort share."""
        groups = list(dict.fromkeys(self._at(axis) for axis in self._axes))
        return groups.index(self._at(path)) + 1

    def holders(self, relation: Signature) -> Iterator[Path]:
        """The places that hold a position in some items. Those in lists, such as stacks, are left out."""
        todo: list[Path] = [((relation, n),) for n in reversed(range(relation[1]))]
        while todo:
            path = todo.pop()
            if self.is_position(path):
                yield path
            if len(path) < _DEEPEST:
                steps = sorted(self._at(path).parts, reverse=True)
                todo += [(*path, step) for step in steps if step[0] != (CONS, 2)]
