"""Forward chaining on arrays: one rule file's loops, grounded for each set of arrays that it is given."""

from __future__ import annotations

import math
from typing import NamedTuple

from deduce.compiler.loops.stores import GivenArrays, NotArraysError
from deduce.core.limits import Budget
from deduce.engine.dense.geometry import Geometry, Size
from deduce.engine.dense.program import GroundedProgram, code_for
from deduce.engine.dense.weights import Weights
from deduce.engine.loop_plans import plan_for
from deduce.engine.native.machines import BEST, COUNTS, REAL
from deduce.engine.route import Input
from deduce.engine.weighted_program import WeightedProgram


class Loops(NamedTuple):
    """The loops, ready for an input of one size."""

    program: GroundedProgram
    geometry: Geometry


class ArrayEngine:
    def __init__(self, program: WeightedProgram) -> None:
        self._program = program
        self._grounded: dict[tuple[GivenArrays, bool], GroundedProgram | str] = {}

    def is_compiled(self) -> bool:
        """Whether the cache seems to hold the code that a sentence will want."""
        plan = plan_for(self._program)
        return not isinstance(plan, NotArraysError) and any(
            code_for(plan, "fill", machine).kernel.is_cached for machine in (BEST, REAL, COUNTS)
        )

    def forget(self) -> None:
        """Drop the scales that earlier sentences taught."""
        for weights in self._program.weighed.values():
            if isinstance(weights, Weights):
                weights.scale = 0.0

    def _kinds(self, given: Input, batched: bool) -> GivenArrays:
        shapes = given.shapes
        if not (lookups := self._program.program.lookups.intersection(shapes)):
            return GivenArrays(frozenset(shapes))
        # About how many entries of another array the lookups can lead to.
        longest = max(math.prod(shapes[lookup][:-1]) for lookup in lookups)
        reach = longest * max(given.length, longest)
        large = frozenset(r for r, shape in shapes.items() if r not in lookups and math.prod(shape) > reach)
        by_lane = lookups & given.by_instance if batched else frozenset()
        return GivenArrays(frozenset(shapes), lookups, by_lane, large)

    def loops_for(self, given: Input, budget: Budget, batched: bool = False) -> Loops | str:
        """Or why the rules, the grammar or the input do not allow them."""
        key = self._kinds(given, batched), batched
        known = self._grounded.get(key)
        if isinstance(known, str):
            return known
        plan = known.plan if known else plan_for(self._program, *key)
        if isinstance(plan, NotArraysError):
            self._grounded[key] = plan.reason
            return plan.reason
        size = Size(
            given.length,
            given.shortest,
            given.widest_word,
            tuple(given.shapes[a.relation] for a in plan.arrays),
            keeps_chart=given.keeps_chart,
        )
        if known is None or not known.serves(size):
            try:
                known = self._grounded[key] = GroundedProgram(self._program, plan, size, budget)
            except NotArraysError as error:
                self._grounded[key] = error.reason
                return error.reason
        if not known.grounding.can_read(given.words):
            return "the rules can use a word that the grammar lacks"
        geometry = known.geometry(size)
        return Loops(known, geometry) if known.fits(geometry) else "the input is too long for them"
