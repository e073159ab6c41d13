"""The entry to the native back end. It sends each sentence to arrays or to hash tables."""

from __future__ import annotations

from functools import cached_property

from deduce.compiler.joins.table_plan import NotNativeError, plan_tables
from deduce.compiler.loops.plan import LoopPlan
from deduce.compiler.loops.stores import NotArraysError
from deduce.core.array_facts import Arrays
from deduce.core.limits import Budget
from deduce.core.sentence import Sentence
from deduce.core.terms import Signature
from deduce.engine.chart import Chart
from deduce.engine.dense import program as array_programs
from deduce.engine.dense.chart import ArrayChart
from deduce.engine.dense.geometry import Size
from deduce.engine.dense.program import GroundedProgram
from deduce.engine.dense.weights import Weights
from deduce.engine.native.machines import BEST, COUNTS, REAL
from deduce.engine.storage_choice import LONGEST_IN_ARRAYS, looks_dense, plan_for, why_start_in_tables
from deduce.engine.tables import layer
from deduce.engine.tables.engine import TableEngine, Unfinished
from deduce.engine.weighted_program import WeightedProgram

# A sentence moves from hash tables to arrays at this many inferences, if it has so many for each position.
_CROWDED, _CROWDED_PER_POSITION = 2_000_000, 1000


class NativeEngine:
    def __init__(self, program: WeightedProgram) -> None:
        self._program = program
        self._arrays: dict[frozenset[Signature], GroundedProgram | None] = {}
        self._proved_crowded = False

    @cached_property
    def _plan(self) -> LoopPlan | None:
        plan = plan_for(self._program, frozenset(), batched=False)
        return None if isinstance(plan, NotArraysError) else plan

    @cached_property
    def _starts_in_arrays(self) -> bool:
        grammar = self._program.grammar
        is_plausible = bool(grammar.productions) and looks_dense(grammar)  # quicker to tell than to plan
        return (
            is_plausible and self._plan is not None and why_start_in_tables(self._program, self._plan) is None
        )

    @cached_property
    def _tables(self) -> TableEngine | None:
        plan = plan_tables(self._program.lowered)
        return None if isinstance(plan, NotNativeError) else TableEngine(self._program, plan)

    def is_compiled(self) -> bool:
        """Whether the cache seems to hold the code that this engine will want."""
        if self._starts_in_arrays and self._plan:
            return any(
                array_programs.code_for(self._plan, "fill", m).kernel.is_cached for m in (BEST, REAL, COUNTS)
            )
        plan = plan_tables(self._program.lowered)
        return not isinstance(plan, NotNativeError) and layer.kernel_for(plan, "derive").is_cached

    def forget(self) -> None:
        """Drop what earlier sentences taught about storage and scale, on which a sum's last bits depend."""
        self._proved_crowded = False
        for weights in self._program.weighed.values():
            if isinstance(weights, Weights):
                weights.scale = 0.0

    def derive(self, sentence: Sentence, budget: Budget) -> Chart | None:
        """The sentence's chart, or None if native code cannot run the rules."""
        is_short = sentence.length <= LONGEST_IN_ARRAYS
        if is_short and (self._proved_crowded or self._starts_in_arrays):
            chart = self.derive_in_arrays(sentence, {}, budget)
            if chart is not None and (
                8 * chart.geometry.slot_count < budget.limits.max_bytes or not self._tables
            ):
                return chart
        found: list[ArrayChart | None] = []

        def is_crowded(inferences: int, items: int) -> bool:
            if not found and inferences > max(_CROWDED, _CROWDED_PER_POSITION * sentence.length, 1.5 * items):
                found.append(self.derive_in_arrays(sentence, {}, budget) if self._has_schedule else None)
            return any(found)

        outcome = (
            self._tables.derive(sentence, budget, is_crowded) if self._tables else Unfinished.WIDE_NUMBERS
        )
        if outcome is Unfinished.GIVEN_UP:
            self._proved_crowded |= is_short
            return found[0]
        return self.derive_in_arrays(sentence, {}, budget) if outcome is Unfinished.WIDE_NUMBERS else outcome

    @property
    def _has_schedule(self) -> bool:
        return self._plan is not None and all(stratum.has_local_cycles for stratum in self._plan.strata)

    def derive_in_arrays(self, sentence: Sentence, arrays: Arrays, budget: Budget) -> ArrayChart | None:
        """The chart in arrays, or None if the rules, the grammar or the sentence do not allow that."""
        relations = frozenset(arrays)
        plan = plan_for(self._program, relations, batched=False) if arrays else self._plan
        if not isinstance(plan, LoopPlan):
            return None
        widest = max((arc.end - arc.start for arc in sentence.arcs), default=1)
        shapes = tuple(arrays[store.relation].entries.shape for store in plan.arrays)
        size = Size(sentence.length, sentence.length, widest, shapes)
        if relations not in self._arrays or ((known := self._arrays[relations]) and not known.serves(size)):
            self._arrays[relations] = array_programs.ground(self._program, plan, size, budget)
        program = self._arrays[relations]
        if program is None or not program.grounding.can_read([arc.word for arc in sentence.arcs]):
            return None
        geometry = program.geometry(size)
        return ArrayChart(program, geometry, sentence, arrays, budget) if program.fits(geometry) else None
