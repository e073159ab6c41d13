"""Giving the loops a few instances of a batch at a time."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import cast

import numpy as np

from deduce.compiler.ir.types import LANES
from deduce.core.limits import Budget
from deduce.core.terms import Signature
from deduce.engine.dense.geometry import Size
from deduce.engine.dense.program import GroundedProgram
from deduce.engine.dense.run import NO_SEEDS, ArrayRun, Seeds
from deduce.engine.dense.sources import Sources
from deduce.engine.dense.weights import Weights
from deduce.engine.native.memory import Lease
from deduce.layers.batch import Array, Batch

_MOST_IDLE, _LARGEST_KEPT = 2, 16 << 20


class Feeder:
    """Setting up a run costs more than a small one takes, so a feeder and its run serve call after call."""

    def __init__(self, program: GroundedProgram) -> None:
        self._program, self._arrays = program, program.plan.arrays
        self._sources, self._lanes = Sources(len(self._arrays)), LANES if program.plan.batched else 1
        self._lookups = [n for n, array in enumerate(self._arrays) if array.is_lookup]
        self._lease = Lease([])
        # The latest run of each kind: one that keeps its chart, and one that does not.
        self._runs: dict[bool, ArrayRun] = {}

    @staticmethod
    def for_program(program: GroundedProgram) -> Feeder:
        try:
            return cast(Feeder, program.idle.pop())
        except IndexError:
            return Feeder(program)

    def begin(self, batch: Batch, entries: Mapping[Signature, Array], sign: float = 1.0) -> None:
        self._batch: Batch | None = batch
        self._sources.sign, self._is_counting = sign, False
        self._shapes = [batch.shapes[array.relation] for array in self._arrays]
        # For each array, how far apart two instances lie in it.
        self._strides = [
            0 if array.is_lookup or batch.is_shared(array.relation) else math.prod(shape)
            for array, shape in zip(self._arrays, self._shapes)
        ]
        for number, array in enumerate(self._arrays):
            self._sources.read(number, (batch.lookups if array.is_lookup else entries)[array.relation])

    def count_into(self, counts: Mapping[Signature, Array], draws: int) -> None:
        """A shared array's counts have an axis for the lanes, after that for the draws."""
        self._sources.count_into([counts.get(array.relation) for array in self._arrays], draws)
        self._is_counting = True

    def end(self) -> None:
        """Let go of the user's arrays, and of large runs, whose memory may serve another kind of run."""
        for kind in [kind for kind, run in self._runs.items() if run.bytes_taken > _LARGEST_KEPT]:
            del self._runs[kind]
        self._batch = None
        self._sources.release()
        if len(self._program.idle) < _MOST_IDLE:
            self._program.idle.append(self)

    def filled(
        self, group: list[int], weights: Weights, budget: Budget, keeps_chart: bool
    ) -> ArrayRun | None:
        """None if the machine cannot hold the values of these instances."""
        program, sources = self._program, self._sources
        geometry = program.geometry(self._point_at(group, keeps_chart))
        run = self._runs.get(keeps_chart)
        if run and run.geometry is geometry and run.weights is weights and not program.plan.masks.stores:
            run.serve(budget)
        else:
            del run
            self._runs.pop(keeps_chart, None)  # its memory serves the next
            seeds = Seeds(program.mask_seeds(geometry, sources, [], budget), NO_SEEDS.word_values)
            run = self._runs[keeps_chart] = ArrayRun(program, geometry, weights, sources, budget, seeds)
        return run if run.fill() else None

    def _point_at(self, group: list[int], keeps_chart: bool) -> Size:
        batch, sources = cast(Batch, self._batch), self._sources
        # Lanes that are left over repeat the last instance.
        padded = group + group[-1:] * (LANES - len(group))
        lengths = list(map(batch.lengths.item, padded))
        sources.point_at(lengths, [instance * stride for stride in self._strides for instance in padded])
        if self._is_counting:
            sources.count_at(
                [
                    padded[lane] * stride if stride else lane % self._lanes * math.prod(shape)
                    for stride, shape in zip(self._strides, self._shapes)
                    for lane in range(LANES)
                ]
            )
        if not self._lookups:
            return Size(max(lengths), min(lengths), 1, tuple(self._shapes), (), keeps_chart)
        shapes, least = list(self._shapes), [0] * len(self._arrays)
        for number in self._lookups:
            integers = self._read_lookup(number, padded)
            if len(shapes[number]) == 1:  # it may be a length, on which much of the chart's size depends
                own = integers.ravel().tolist()
                shapes[number] = (max(*own, 0) + 1,)
                least[number] = max(own[0], 0) if len(set(own)) == 1 else 0
        return Size(max(lengths), min(lengths), 1, tuple(shapes), tuple(least), keeps_chart)

    def _read_lookup(self, number: int, padded: list[int]) -> Array:
        """The integers of these instances, with the lanes side by side."""
        batch, array = cast(Batch, self._batch), self._arrays[number]
        integers = batch.lookups[array.relation]
        if array.is_by_lane:
            rows = integers.take(padded, 0).reshape(LANES, -1)
            integers = self._lease.array(array.name, rows.size, np.int64)
            integers.reshape(-1, LANES)[:] = rows.T
        elif batch.is_shared(array.relation):
            return integers
        else:
            integers = integers[padded[0], ...]
        self._sources.read(number, integers)
        return integers
