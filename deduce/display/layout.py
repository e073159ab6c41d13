"""How a run's chart is drawn. That follows from the rules, and from none of their names."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Literal

from deduce.core.graphs import reachable
from deduce.core.program import GOAL, Premise, Program
from deduce.core.terms import NIL, Signature, Term, arguments, signature, split_list
from deduce.display.deduction import Deduction
from deduce.display.places import Places

Kind = Literal["triangle", "columns", "stacks", "grid"]

# A grid with more rows than this is mostly empty, and columns hold the same items in less room.
_MOST_ROWS = 24


class ChartLayout:
    """The main relations decide: those that proofs are made of, and of them the recursive ones.

    | their items have                              | kind     | as in              |
    |-----------------------------------------------|----------|--------------------|
    | a span, and are derived from left to right    | columns  | Earley             |
    | a span, and are derived in any other order    | triangle | CKY                |
    | one position and a list                       | stacks   | shift-reduce       |
    | one position, or two that are not a span      | grid     | a chain, alignment |
    """

    def __init__(self, deduction: Deduction, places: Places) -> None:
        self._chart, self._places = deduction.chart, places
        self._nodes: dict[Signature, list[int]] = {}
        for node in deduction.items:
            if places.positions(node):
                self._nodes.setdefault(self._chart.relation(node), []).append(node)
        program = deduction.program
        defined = {signature(clause.head) for clause in program.clauses}
        in_proofs = _factors(program, [(GOAL, 0)]) | {(GOAL, 0)}
        main = [relation for relation in self._nodes if relation in in_proofs]
        # Helpers only decide what is worth deriving. If there is nothing else to show, they are the chart.
        self.helpers = defined - in_proofs if main else set()
        main = [r for r in main if r in _factors(program, [r])] or main or list(self._nodes)
        # Relations whose positions count along different sequences.
        self.unordered = {relation for relation in self._nodes if not self._is_ordered(relation)}
        # For each relation of stacks, which argument is the stack.
        self.stack_arguments = {r: n for r in main if (n := self._stack_argument(r)) is not None}
        self.kind = self._choose(main)

    def _choose(self, main: list[Signature]) -> Kind:
        several = [relation for relation in main if len(self._places.paths[relation]) > 1]
        if any(relation in self.unordered and len(self._places.paths[relation]) == 2 for relation in several):
            return "grid"
        if several or not main:
            return "columns" if any(map(self._places.goes_left_to_right, several)) else "triangle"
        if self.stack_arguments:
            return "stacks"
        rows = {self._places.without_positions(node) for relation in main for node in self._nodes[relation]}
        return "grid" if len(rows) <= _MOST_ROWS else "columns"

    def _is_ordered(self, relation: Signature) -> bool:
        ends = [(found[0], found[-1]) for found in map(self._places.positions, self._nodes[relation])]
        return all(first <= last for first, last in ends) or all(first >= last for first, last in ends)

    def _stack_argument(self, relation: Signature) -> int | None:
        if len(self._places.paths[relation]) != 1:
            return None
        columns = zip(*(arguments(self._chart.term(node)) for node in self._nodes[relation]))
        return next((index for index, terms in enumerate(columns) if all(map(_is_list, terms))), None)

    def is_helper(self, node: int) -> bool:
        return self._chart.relation(node) in self.helpers


def _is_list(term: Term) -> bool:
    return split_list(term)[1] == NIL


def _factors(program: Program, heads: list[Signature]) -> set[Signature]:
    """The relations that can stand below one of the heads in a proof, as side conditions do not."""

    def premises(head: Signature) -> Iterator[Signature]:
        clauses = (clause for clause in program.clauses if signature(clause.head) == head)
        return (signature(part.term) for c in clauses for part in c.body if isinstance(part, Premise))

    return reachable([premise for head in heads for premise in premises(head)], premises)
