"""A grammar's nonterminals as arrays, and the ways in which one label can cover the same words twice."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from deduce.compiler.interning import BASE
from deduce.core.graphs import components, reachable
from deduce.core.productions import Word
from deduce.core.terms import Term
from deduce.engine.weighted_program import WeightedProgram
from deduce.grammar.analysis import provable

Integers = NDArray[np.intp]
Floats = NDArray[np.float64]
# The label that trees show for a symbol, or None if they leave it out.
Labelling = Callable[[Term], str | None]

# The symbol number of a word, and the label number of a hidden symbol.
NONE = -1


class Units(NamedTuple):
    """Each way for a child to cover all of its parent's words: it is alone, or its siblings can be empty."""

    production: Integers
    parent: Integers
    child: Integers
    # The child's place on the right side.
    place: Integers


class Symbols:
    """Symbols and labels are numbered. Several symbols may share a label, and hidden ones have none."""

    def __init__(self, weighted_program: WeightedProgram, label: Labelling) -> None:
        self.label = label
        productions = weighted_program.grammar.productions
        named = (s for p in productions for s in (p.lhs, *p.rhs) if not isinstance(s, Word))
        self.numbers = {symbol: n for n, symbol in enumerate(dict.fromkeys(named))}
        labels = [label(symbol) for symbol in self.numbers]
        self.labels = sorted({name for name in labels if name is not None})
        self.label_numbers = {name: n for n, name in enumerate(self.labels)}
        self.label_of = integers(NONE if name is None else self.label_numbers[name] for name in labels)
        self.labels_are_shared = len(self.labels) < len(labels) - labels.count(None)
        self.lhs = integers(self.numbers[p.lhs] for p in productions)
        self._rhs = [[NONE if isinstance(s, Word) else self.numbers[s] for s in p.rhs] for p in productions]
        self._rules = list(zip(self.lhs.tolist(), self._rhs))
        self.nullable = provable(self._rules) if [] in self._rhs else set()
        codes = integers(weighted_program.terms.encode(symbol) - BASE + 1 for symbol in self.numbers)
        # The first and last entries catch every term that is no symbol.
        self._by_code = np.full(len(weighted_program.terms.cells) + 2, NONE, np.intp)
        self._by_code[codes[codes > 0]] = np.flatnonzero(codes > 0)

    def of_codes(self, codes: Integers) -> Integers:
        """The symbols' numbers, from the interned terms in a chart's items."""
        return self._by_code.take(codes - (BASE - 1), mode="clip")

    @cached_property
    def units(self) -> Units:
        found = [
            (number, lhs, child, n)
            for number, (lhs, rhs) in enumerate(self._rules)
            if len(rhs) == 1 or self.nullable
            for n, child in enumerate(rhs)
            if child != NONE and self.nullable.issuperset(rhs[:n] + rhs[n + 1 :])
        ]
        return Units(*np.array(found, np.intp).reshape(-1, 4).T)

    @cached_property
    def unary(self) -> NDArray[np.bool_]:
        """For each unit, whether its child is alone."""
        return np.array([len(self._rhs[number]) == 1 for number in self.units.production.tolist()], bool)

    def weights_beside(self, empty_weights: Floats) -> Floats:
        """For each unit, the weight with which the child's siblings are all empty."""
        found = np.ones(len(self.units.place))
        for unit, (number, _, _, place) in enumerate(np.column_stack(self.units).tolist()):
            for sibling in self._rhs[number][:place] + self._rhs[number][place + 1 :]:
                found[unit] *= empty_weights[sibling]
        return found

    @cached_property
    def _below(self) -> Callable[[int], Iterable[int]]:
        return _graph(zip(self.units.parent.tolist(), self.units.child.tolist()))

    @cached_property
    def members(self) -> list[list[int]]:
        """Each label's symbols."""
        groups = _graph(zip(self.label_of.tolist(), range(len(self.numbers))))
        return [list(groups(label)) for label in range(len(self.labels))]

    @cached_property
    def nesting(self) -> dict[int, list[int]]:
        """Each label that can stand below itself over the same words, with the symbols in between."""
        above = _graph(zip(self.units.child.tolist(), self.units.parent.tolist()))
        found = {}
        for label, members in enumerate(self.members):
            lower = reachable([child for member in members for child in self._below(member)], self._below)
            if not lower.isdisjoint(members):
                found[label] = sorted(lower & reachable(members, above) - set(members))
        return found

    @cached_property
    def looping(self) -> NDArray[np.bool_]:
        """For each unit, whether it lies on a cycle."""
        component = np.zeros(len(self.numbers), np.intp)
        for number, symbols in enumerate(components(range(len(self.numbers)), self._below)):
            component[symbols] = number
        same: NDArray[np.bool_] = component[self.units.parent] == component[self.units.child]
        return same

    @cached_property
    def adjacent(self) -> set[int]:
        """The labels of which a tree can hold two empty nodes side by side."""
        opened = self._edge_graph(self._rules)
        closed = self._edge_graph([(lhs, rhs[::-1]) for lhs, rhs in self._rules])
        neighbours = _graph(
            (symbol, later)
            for _, rhs in self._rules
            for n, symbol in enumerate(rhs)
            for later in self._leading(rhs[n + 1 :])
        )
        found = set()
        for label, members in enumerate(self.members):
            empty = self.nullable.intersection(members)
            opening = reachable(empty, opened)
            if any(not opening.isdisjoint(neighbours(symbol)) for symbol in reachable(empty, closed)):
                found.add(label)
        return found

    def _leading(self, rhs: Sequence[int]) -> Sequence[int]:
        """The symbols up to and including the first that cannot be empty."""
        return rhs[: next((n + 1 for n, symbol in enumerate(rhs) if symbol not in self.nullable), len(rhs))]

    def _edge_graph(self, rules: list[tuple[int, list[int]]]) -> Callable[[int], Iterable[int]]:
        """From each symbol to those that can begin with it."""
        return _graph((symbol, lhs) for lhs, rhs in rules for symbol in self._leading(rhs))

    @cached_property
    def tags(self) -> set[int]:
        """The labels that can stand directly over one word."""
        above = _graph(zip(self.units.child.tolist(), self.units.parent.tolist()))
        lexical = [lhs for lhs, rhs in self._rules if rhs == [NONE]]
        parents = reachable(lexical, lambda symbol: above(symbol) if self.label_of[symbol] == NONE else ())
        return set(self.label_of[list(parents)].tolist()) - {NONE}

    def first_returns(self, label: int, unit_weights: Floats) -> Floats | None:
        """The weight of all unit chains from each of a label's symbols down to the next one with that label.

        It is None where that sum has no end.
        """
        size = len(self.members[label])
        region = self.members[label] + self.nesting[label]
        local = np.full(len(self.numbers), len(region))
        local[region] = range(len(region))
        step = np.zeros((len(region) + 1, len(region) + 1))
        np.add.at(step, (local[self.units.parent], local[self.units.child]), unit_weights)
        between = slice(size, -1)
        try:
            onward = np.linalg.solve(
                np.eye(len(region) - size) - step[between, between], step[between, :size]
            )
        except np.linalg.LinAlgError:
            return None
        returns: Floats = step[:size, :size] + step[:size, between] @ onward
        return returns if np.isfinite(returns).all() and (onward > -1e-12).all() else None


def integers(numbers: Iterable[Any]) -> Integers:
    return np.fromiter(numbers, np.intp)


def _graph(arrows: Iterable[tuple[int, int]]) -> Callable[[int], Iterable[int]]:
    targets: dict[int, dict[int, None]] = {}
    for source, target in arrows:
        targets.setdefault(source, {})[target] = None
    return lambda source: targets.get(source, ())
