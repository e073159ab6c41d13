"""Which words an item is about, from the arguments that the compiler knows to be positions."""

from __future__ import annotations

from dataclasses import replace

from deduce.compiler.lower import Logic
from deduce.compiler.positions import Positions, shifts
from deduce.engine.chart import Chart
from deduce.program import NTH_WORD, POSITION, WORD

Span = tuple[int, int]


class Places:
    def __init__(self, chart: Chart) -> None:
        self._chart, logic = chart, chart.theory.logic
        # The compiler trusts no argument of a relation that has facts. Here each item is checked instead.
        hopeful = Positions(replace(logic, with_facts=logic.with_facts - logic.dynamic))
        self.indexes = {relation: sorted(found) for relation, found in hopeful.arguments.items()}
        self._numbers_words = self._only_numbers_words(logic)

    def _only_numbers_words(self, logic: Logic) -> bool:
        """Whether no rule can name the position before the first word, as in a dependency parser."""
        read = {premise.relation for rule in logic.live_rules for premise in rule.premises}
        if NTH_WORD not in read or read & {WORD, POSITION} or logic.with_facts & logic.dynamic:
            return False
        return not any(
            any(step < 0 for *_, step in shifts(rule))
            or any(rule.head.args[index] == 0 for index in self.indexes[rule.head.relation])
            for rule in logic.live_rules
        )

    def span(self, node: int) -> Span | None:
        """From the item's first position to its last. It has none if it names none in the sentence."""
        item = self._chart.item(node)
        positions = [item[1 + index] for index in self.indexes[self._chart.relation(node)]]
        if not positions:
            return None
        start, end = min(positions) - self._numbers_words, max(positions)
        return (start, end) if start >= 0 and end <= self._chart.sentence.length else None
