"""Which words an item is about, according to the compiler's analysis of positions."""

from __future__ import annotations

from functools import cached_property

from deduce.compiler.analysis.order import Measure, find_order
from deduce.compiler.analysis.positions import ORIGIN, Path, Positions, at
from deduce.compiler.analysis.sorts import Sorts
from deduce.compiler.lowering.declarations import declarations
from deduce.compiler.lowering.lower import is_fact, lower
from deduce.core.errors import InputError
from deduce.core.program import NTH_WORD, POSITION, WORD
from deduce.core.sentence import Sentence
from deduce.core.terms import Signature, Struct, Term, arguments, signature
from deduce.display.deduction import Deduction
from deduce.display.text import visible
from deduce.engine.backward.magic import as_run_forward

Span = tuple[int, int]


def column_words(sentence: Sentence) -> list[str]:
    """For each position but the last, the words that begin there. One that ends further on says where."""
    columns: list[dict[str, None]] = [{} for _ in range(sentence.length)]
    for arc in sentence.arcs:
        columns[arc.start][visible(arc.text) + f"→{arc.end}" * (arc.end > arc.start + 1)] = None
    return ["|".join(column) for column in columns]


class Places:
    """`paths` leads to each relation's positions.

    Positions lie between the words, but those of a dependency parser are the numbers of words, from 1.
    Then `numbers_words` is true. If it also has a word 0, `has_root` is true, and the chart has an extra
    column before the first word.
    """

    def __init__(self, deduction: Deduction) -> None:
        self._deduction, self._chart = deduction, deduction.chart
        lowered = self._chart.weighted_program.lowered
        sorts = Sorts(lowered.live_rules)
        self.paths: dict[Signature, list[Path]] = {r: list(sorts.holders(r)) for r in lowered.relations}
        self._positions: dict[int, list[int]] = {}
        read = {premise.relation for rule in lowered.live_rules for premise in rule.premises}
        has_arcs = any(found.kind == "dependency" for found in declarations(deduction.program))
        has_zero = any(0 in self.positions(node) for node in deduction.items)
        by_number = NTH_WORD in read and POSITION not in read and not has_zero
        self.numbers_words = WORD not in read and (has_arcs or by_number)
        self.has_root = self.numbers_words and has_zero
        # The number of the chart's first column, and what is written over each.
        self.first_number = int(self.numbers_words and not self.has_root)
        self.words = ["ROOT"] * self.has_root + column_words(self._chart.sentence)

    def goes_left_to_right(self, relation: Signature) -> bool:
        """Whether the agenda takes the relation's items in the order of one position, and not by width."""
        measure = self._measures.get(relation)
        return measure is not None and measure.low == ORIGIN and measure.high != ORIGIN

    @cached_property
    def _measures(self) -> dict[Signature, Measure]:
        """The order is that of forward chaining, so that a rule file has one layout under every strategy."""
        try:
            rules = [c for c in as_run_forward(self._deduction.program).clauses if not is_fact(c)]
        except InputError:  # only a backward search can run these rules
            return {}
        lowered = lower(rules, self._chart.weighted_program.lowered.with_facts)
        return find_order(lowered, Positions(lowered)).measure

    def positions(self, node: int) -> list[int]:
        """The item's positions, in the order that they are written."""
        if node not in self._positions:
            term = self._chart.term(node)
            parts = (at(term, path) for path in self.paths[self._chart.relation(node)])
            self._positions[node] = [part for part in parts if isinstance(part, int)]
        return self._positions[node]

    def without_positions(self, node: int) -> Term:
        """The item less the arguments that hold only positions: `constit(np, 2-6)` is `constit(np)`."""
        term, relation = self._chart.term(node), self._chart.relation(node)
        paths = self.paths[relation]

        def is_positions(part: Term, path: Path) -> bool:
            if isinstance(part, Struct) and part.args and any(p[: len(path)] == path for p in paths):
                return all(is_positions(a, (*path, (signature(part), n))) for n, a in enumerate(part.args))
            return isinstance(part, int) and path in paths

        rest = tuple(arg for n, arg in enumerate(arguments(term)) if not is_positions(arg, ((relation, n),)))
        return Struct(relation[0], rest) if rest else relation[0]

    def span(self, node: int) -> Span | None:
        """The columns that the item covers. It has none if it names no position in the sentence."""
        positions = self.positions(node)
        if not positions:
            return None
        start, end = min(positions) - self.first_number, max(positions) + self.has_root
        return (start, end) if start >= 0 and end <= len(self.words) else None
