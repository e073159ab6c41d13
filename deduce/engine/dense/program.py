"""A rule file and a grammar, made ready to run on arrays. Nothing here depends on the input but its size."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np

from deduce.compiler.driver import Purpose, compile_loops
from deduce.compiler.loops.plan import LoopPlan
from deduce.compiler.loops.simplifying import PROJECTION
from deduce.compiler.loops.stores import Role, Store
from deduce.compiler.runtime import blocks, offers, sets, walks
from deduce.compiler.runtime.blocks import RunRecord
from deduce.core.limits import Budget, collector_paused
from deduce.core.semirings import Algebra
from deduce.engine.dense.geometry import Geometry, Size, last_positions, rounded
from deduce.engine.dense.grounding import Grounding
from deduce.engine.dense.operations import Operations
from deduce.engine.dense.rows import Rows
from deduce.engine.dense.side_conditions import SideConditions
from deduce.engine.dense.sources import Sources
from deduce.engine.dense.tie_order import TieOrder
from deduce.engine.dense.weights import Weights
from deduce.engine.native.kernel import Kernel, load
from deduce.engine.native.machines import BEST, Array, Machine, machines_for
from deduce.engine.native.memory import Spares
from deduce.engine.weighted_program import WeightedProgram

_MOST_GEOMETRIES = 300
_MODULES = {"ask": (offers, blocks, walks), "settle": (offers, blocks, sets)}


class Code(NamedTuple):
    """A kernel, and the sizes that it reads."""

    kernel: Kernel
    sizes: tuple[str, ...]

    @property
    def function(self) -> Callable[..., int]:
        return load(self.kernel)


@lru_cache(maxsize=256)
def code_for(plan: LoopPlan, purpose: Purpose, machine: Machine, bit_count: int = 64) -> Code:
    functions, sizes = compile_loops(plan, purpose)
    modules = _MODULES.get(purpose, (offers, blocks))
    return Code(machine.kernel(purpose, modules, functions, BIT_COUNT=bit_count), sizes)


class GroundedProgram:
    """Raises `NotArraysError` if the rules cannot be grounded on this grammar."""

    def __init__(self, program: WeightedProgram, plan: LoopPlan, size: Size, budget: Budget) -> None:
        self.program, self.plan = program, plan
        self._listed = {listed.end for rule in plan.rules for listed in rule.listed}
        self._ends = last_positions(plan, size)
        with collector_paused():
            self.grounding = Grounding(program, plan, self._ends, budget)
            self.rows = Rows(self.grounding)
            self.operations = Operations(self.rows)
        self.spares: Spares = []
        # What has run batches, and waits for the next.
        self.idle: list[object] = []
        self._geometries: dict[Size, Geometry] = {}
        self._arguments: dict[Store, Array] = {}
        # A node's last bits are an index of this list.
        self.relations = list(plan.relations.values())
        self.projections = {self.relations.index(r.head.store) for r in plan.valued if r.label == PROJECTION}
        words = [store for store in plan.stores if store.role is Role.WORDS]
        self.word_rows = {
            node: row
            for s in words
            for row, node in enumerate(self.rows.nodes[s].tolist(), self.rows.extents[s][0])
        }

    def erased_arguments(self, store: Store) -> Array:
        """For each argument of the store's relation, its term in each row."""
        if store not in self._arguments:
            items = [self.grounding.items[node][1:] for node in self.rows.nodes[store].tolist()]
            self._arguments[store] = np.array(items, np.int64).reshape(len(items), store.relation[1]).T.copy()
        return self._arguments[store]

    def serves(self, size: Size) -> bool:
        """It serves every size, unless grounding had to list the indexes of an axis."""
        return not self._listed or all(
            last_positions(self.plan, size)[end] == self._ends[end] for end in self._listed
        )

    def geometry(self, size: Size) -> Geometry:
        if (geometry := self._geometries.get(size)) is None:
            if len(self._geometries) > _MOST_GEOMETRIES:
                self._geometries.clear()
            alike = rounded(self.plan, size)
            geometry = self._geometries.get(alike) or Geometry(self.rows, self.operations, alike)
            self._geometries[size] = self._geometries[alike] = geometry
        return geometry

    @cached_property
    def tie_order(self) -> TieOrder:
        return TieOrder(self.rows)

    @cached_property
    def side_conditions(self) -> SideConditions:
        return SideConditions(self.rows)

    def fits(self, geometry: Geometry) -> bool:
        """Whether nodes, sets of bits and the rules' arithmetic have room for the positions."""
        is_exact = max(geometry.last_position, geometry.bias) <= self.plan.largest_integer
        return (
            is_exact
            and geometry.has_nodes
            and not (self.plan.masks.stores and self.side_conditions.bit_count(geometry) is None)
        )

    def mask_seeds(
        self, geometry: Geometry, sources: Sources, words: Sequence[tuple[int, int, int]], budget: Budget
    ) -> Array:
        """A row, a time and a place for each item that a side condition asks for, and that has a proof."""
        if not self.plan.masks.stores:
            return np.zeros(0, np.int32)
        conditions, run = self.side_conditions, RunRecord()
        code = code_for(self.plan, "settle", BEST, conditions.bit_count(geometry))
        sources.attach(run)
        run.numbers = geometry.packed(code.sizes, conditions.numbers)
        return conditions.settle(run, code.function, geometry, words, budget)

    def weights(self, semiring: Algebra[Any]) -> Iterator[Weights]:
        """In each machine that can hold them, quickest first."""
        weighed = self.program.weighed
        for machine, encoding in machines_for(semiring):
            if (weights := weighed.get(key := (self, semiring, machine.name))) is None:
                with collector_paused():
                    weights = weighed[key] = Weights(self.rows, self.operations, semiring, machine, encoding)
            if weights.fit:
                yield weights
