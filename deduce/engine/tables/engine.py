"""Forward chaining into hash tables. It serves sparse grammars, long inputs and logic programs."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from enum import Enum

import numpy as np

from deduce.compiler.interning import BASE, LEAF
from deduce.compiler.joins.table_plan import TablePlan
from deduce.compiler.runtime.numbers import DONE, PAUSED, TOO_WIDE
from deduce.core.limits import Budget
from deduce.core.sentence import Sentence
from deduce.core.terms import Term
from deduce.engine.native.kernel import load
from deduce.engine.tables.chart import TableChart
from deduce.engine.tables.layer import Layer, kernel_for
from deduce.engine.weighted_program import WeightedProgram

_INFERENCES_PER_CALL = 500_000


class Unfinished(Enum):
    WIDE_NUMBERS = "a calculation met a number that is not a small integer"
    GIVEN_UP = "the caller has found a better way"


class TableEngine:
    def __init__(self, program: WeightedProgram, plan: TablePlan) -> None:
        self._program, self._plan = program, plan
        self._terms = program.terms.fork()
        self._constants = np.array([*plan.interned_constants(self._terms), 0], np.int64)
        self._grammar: Layer | Unfinished | None = None
        dynamic = {plan.lowered.numbers.get(relation) for relation in plan.lowered.dynamic}
        # Facts of relations that also depend on the sentence are stated again for each sentence.
        self._restated = [pair for pair in program.labelled_axioms() if pair[1].item[0] in dynamic]
        self._dynamic = dynamic

    def _layer(self, below: Layer | None, budget: Budget) -> Layer:
        layer = Layer(self._plan, self._constants, self._terms.cons, self._terms.nil, below)
        layer.limit(budget)
        return layer

    def _cells(self) -> Iterator[int]:
        for number, cell in enumerate(self._terms.cells):
            yield from (LEAF, number, 0) if cell[0] == LEAF else cell

    def _run(self, layer: Layer, budget: Budget, gives_up: Callable[[int, int], bool]) -> Layer | Unfinished:
        derive = load(kernel_for(self._plan, "derive"))
        while (status := derive(layer.address, _INFERENCES_PER_CALL)) != DONE:
            if status == TOO_WIDE:
                return Unfinished.WIDE_NUMBERS
            layer.check(status, budget, is_deriving=True)
            if status == PAUSED and gives_up(layer.chart.inferences, layer.chart.items):
                return Unfinished.GIVEN_UP
        layer.number_nodes()
        return layer

    def derive(
        self, sentence: Sentence, budget: Budget, gives_up: Callable[[int, int], bool] = lambda *_: False
    ) -> TableChart | Unfinished:
        """Fill the tables. `gives_up` is told now and then how many inferences and items there are so far."""
        if self._grammar is None:
            layer = self._layer(None, budget)
            layer.load_cells(self._cells())
            layer.load_facts(
                pair for pair in self._program.labelled_axioms() if pair[1].item[0] not in self._dynamic
            )
            self._grammar = self._run(layer, budget, lambda *_: False)
        if isinstance(self._grammar, Unfinished):
            return self._grammar

        # Words that no term of the grammar spells are leaves of the sentence's own.
        first, new_words = self._grammar.cells.count, dict[Term, int]()

        def encode(word: Term) -> int:
            known = self._terms.find(word)
            return new_words.setdefault(word, BASE + first + len(new_words)) if known is None else known

        givens = self._program.sentence_axioms(sentence, encode)
        layer = self._layer(self._grammar, budget)
        if new_words:
            layer.load_cells(part for number in new_words.values() for part in (LEAF, number - BASE, 0))
        layer.load_facts([*self._restated, *enumerate(givens, self._program.label_count)])
        if isinstance(outcome := self._run(layer, budget, gives_up), Unfinished):
            return outcome
        return TableChart(self._program, sentence, givens, budget, layer, self._terms, list(new_words))
