"""Forward chaining, and the one place where its back end is chosen."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING

from deduce.core.limits import Budget
from deduce.core.preparation import preparing
from deduce.core.sentence import Sentence
from deduce.engine.agenda import PythonEngine
from deduce.engine.chart import Chart
from deduce.engine.native.availability import has_native_code as has_native_code
from deduce.engine.weighted_program import WeightedProgram

if TYPE_CHECKING:
    from deduce.core.array_facts import Arrays
    from deduce.engine.native.storage import NativeEngine

BACKENDS = ("auto", "python", "native")

# `auto` lets CPython work for about as long as moving to native code would take: so many inferences if the
# kernels are in the cache, and so many if they must be compiled.
_WORK_OF_LOADING, _WORK_OF_COMPILING = 30_000, 250_000
# On charts of fewer inferences than this, native code saves less than its calls cost.
_SMALL_CHART = 300
# What CPython will surely spend on each fact of the grammar and each word, as a number of inferences.
_WORK_PER_FACT, _WORK_PER_WORD = 3, 20


class ForwardEngine:
    """Rules that native code cannot run are left to CPython, whatever the back end."""

    def __init__(self, weighted_program: WeightedProgram, backend: str) -> None:
        self._program, self._backend = weighted_program, backend
        self._python = PythonEngine(weighted_program)
        self._work = _WORK_PER_FACT * len(weighted_program.axioms)

    def derive(self, sentence: Sentence, budget: Budget) -> Chart:
        is_undecided = self._backend == "auto" and not self._native_pays(_WORK_PER_WORD * len(sentence.arcs))
        if is_undecided and (small := self._try_python(sentence, budget)) is not None:
            return small
        native = self._native if self._backend != "python" else None
        with preparing(budget.limits):
            chart = None if native is None else native.derive(sentence, budget)
        return chart or self._python.derive(sentence, budget)

    def derive_with_arrays(self, sentence: Sentence, arrays: Arrays, budget: Budget) -> Chart | None:
        """None if the arrays are better turned into facts of the program, or must be."""
        entries = sum(array.entries.size for array in arrays.values())
        work = (_WORK_PER_FACT + sentence.length) * (entries + len(self._program.axioms))
        native = self._native if self._native_pays(work) else None
        return None if native is None else native.derive_in_arrays(sentence, arrays, budget)

    def forget(self) -> None:
        """Drop what earlier sentences taught about storage and scale, on which a sum's last bits depend."""
        if self._backend == "native" and self._native is not None:
            self._native.forget()

    def _native_pays(self, inferences: int) -> bool:
        """Count some work, and settle the choice for good once there has been enough."""
        self._work += inferences
        if self._work > _WORK_OF_LOADING and self._backend == "auto":
            if self._native is None:
                self._backend = "python"
            elif self._work > _WORK_OF_COMPILING or self._is_compiled:
                self._backend = "native"
        return self._backend == "native"

    def _try_python(self, sentence: Sentence, budget: Budget) -> Chart | None:
        """None if native code proves to pay before the sentence is done."""
        self._python.on_progress = self._native_pays
        try:
            finished = self._python.try_run(sentence, budget)
        finally:
            self._python.on_progress = None
        if finished is None:
            return None
        chart, run = finished
        self._work += max(run.unreported - _SMALL_CHART, 0) - _WORK_PER_WORD * len(sentence.arcs)
        return chart

    @cached_property
    def _is_compiled(self) -> bool:
        return self._native is not None and self._native.is_compiled()

    @cached_property
    def _native(self) -> NativeEngine | None:
        if not has_native_code():
            return None
        from deduce.engine.native.storage import NativeEngine

        return NativeEngine(self._program)
