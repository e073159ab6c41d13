"""Forward chaining into hash tables. It serves sparse grammars, long inputs and logic programs."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from deduce.compiler.interning import BASE, LEAF
from deduce.compiler.joins.table_plan import TablePlan
from deduce.compiler.runtime.numbers import DONE, PAUSED, TOO_WIDE
from deduce.core.limits import Budget
from deduce.core.sentence import Sentence
from deduce.core.terms import Term
from deduce.engine.native.kernel import load
from deduce.engine.route import Progress, Trial
from deduce.engine.tables.chart import TableChart
from deduce.engine.tables.layer import Layer, kernel_for
from deduce.engine.weighted_program import WeightedProgram

_INFERENCES_PER_CALL = 50_000


class TableEngine:
    def __init__(self, program: WeightedProgram, plan: TablePlan) -> None:
        self._program, self._plan = program, plan
        self._terms = program.terms.fork()
        self._constants = np.array([*plan.interned_constants(self._terms), 0], np.int64)
        self._grammar: Layer | None = None
        self._grammar_is_too_wide = False
        dynamic = {plan.lowered.numbers.get(relation) for relation in plan.lowered.dynamic}
        # Facts of relations that also depend on the sentence are stated again for each sentence.
        self._restated = [pair for pair in program.labelled_axioms() if pair[1].item[0] in dynamic]
        self._dynamic = dynamic
        # The latest chart's counts, and its probes when it was filled. Questions about it have made any more.
        self._latest: tuple[Any, int] | None = None

    def _layer(self, below: Layer | None, budget: Budget) -> Layer:
        layer = Layer(self._plan, self._constants, self._terms.cons, self._terms.nil, below)
        layer.limit(budget)
        return layer

    def _cells(self) -> Iterator[int]:
        for number, cell in enumerate(self._terms.cells):
            yield from (LEAF, number, 0) if cell[0] == LEAF else cell

    def is_compiled(self) -> bool:
        return kernel_for(self._plan, "derive").is_cached

    def _run(self, layer: Layer, budget: Budget, trial: Trial) -> bool:
        """Says whether it came to an end."""
        derive = load(kernel_for(self._plan, "derive"))
        chart, asked = layer.chart, self._latest[0].probes - self._latest[1] if self._latest else 0
        self._latest = None

        def progress() -> Progress:
            return Progress(chart.inferences, chart.items, chart.probes + asked)

        while (status := derive(layer.address, _INFERENCES_PER_CALL)) != DONE:
            if status == TOO_WIDE:
                return False
            layer.check(status, budget, is_deriving=True)
            if status == PAUSED and trial.gives_up(progress()):
                return False
        layer.number_nodes()
        trial.ended(progress())
        self._latest = chart, chart.probes
        return True

    def derive(self, sentence: Sentence, budget: Budget, trial: Trial) -> TableChart | None:
        """None if the trial is given up, or a calculation meets a number that is not a small integer."""
        if self._grammar is None and not self._grammar_is_too_wide:
            layer = self._layer(None, budget)
            layer.load_cells(self._cells())
            layer.load_facts(
                pair for pair in self._program.labelled_axioms() if pair[1].item[0] not in self._dynamic
            )
            self._grammar_is_too_wide = not self._run(layer, budget, Trial())
            self._grammar = None if self._grammar_is_too_wide else layer
        if self._grammar is None:
            return None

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
        if not self._run(layer, budget, trial):
            return None
        return TableChart(self._program, sentence, givens, budget, layer, self._terms, list(new_words))
