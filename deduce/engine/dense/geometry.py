"""The sizes of everything for one size of input: the numbers that generated code reads by name."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from deduce.compiler.analysis.affine import ZERO, Affine
from deduce.compiler.analysis.bounds import column
from deduce.compiler.analysis.positions import LAST
from deduce.compiler.analysis.zones import Zone
from deduce.compiler.ir.records import address, records
from deduce.compiler.ir.types import LANES
from deduce.compiler.loops import sizes as named
from deduce.compiler.loops.nests import TIME
from deduce.compiler.loops.nodes import RELATION_BITS
from deduce.compiler.loops.plan import LoopPlan
from deduce.compiler.loops.sizes import BIAS, FINAL_TIME, RADIX
from deduce.compiler.loops.stores import SHORTEST, WIDEST_WORD, Access, Store, size_name
from deduce.compiler.runtime.blocks import Shelf
from deduce.engine.dense.operations import Operations
from deduce.engine.dense.rows import Rows
from deduce.engine.dense.work import work_of_nest
from deduce.engine.native.machines import Array


class Size(NamedTuple):
    """How large an input is. `shapes` has one instance's shape for each of the plan's arrays, in order."""

    length: int
    shortest: int
    widest_word: int = 1
    shapes: tuple[tuple[int, ...], ...] = ()


def last_positions(plan: LoopPlan, size: Size) -> dict[str, int]:
    """The last position of the sentence and of each axis, by their names in the plan."""
    positions, ends = plan.simplified.positions, dict.fromkeys(plan.ends.names, 0) | {LAST: size.length}
    shapes = {array.relation: shape for array, shape in zip(plan.arrays, size.shapes)}
    for relation in positions.arrays:  # one that no useful rule reads is as good as empty
        for path, extent in zip(positions.paths[relation], shapes.get(relation, [0] * relation[1])):
            end = positions.end_of(path)
            ends[end] = max(ends[end], extent - 1, size.length * positions.sorts.in_sentence(path))
    return ends


class Linear(NamedTuple):
    """A constant, and a factor for each of a store's positions."""

    constant: int
    factors: tuple[int, ...]

    def __call__(self, positions: Sequence[int]) -> int:
        return self.constant + sum(map(int.__mul__, self.factors, positions))


class Shape(NamedTuple):
    """One store: the time and the place in its block of an item, and the range of each coordinate."""

    time: Linear
    place: Linear
    potential: Linear
    ranges: list[range]
    strides: list[int]
    times: range
    sizes: Array


class Geometry:
    def __init__(self, rows: Rows, operations: Operations, size: Size) -> None:
        self.size, self._rows, plan = size, rows, rows.plan
        self._plan, self.lanes = plan, LANES if plan.batched else 1
        self.numbers = last_positions(plan, size) | {SHORTEST: size.shortest, WIDEST_WORD: size.widest_word}
        for array, shape in zip(plan.arrays, size.shapes):
            for axis, extent in enumerate(shape):
                self.numbers |= {
                    size_name(array, axis): extent,
                    named.stride(array, axis): math.prod(shape[axis + 1 :]),
                }
        self._known = {name: ZERO + number for name, number in self.numbers.items()}
        self._zones = {
            s: Zone(c.substituted(self._known) for c in Access(s, s.columns).domain()) for s in plan.stores
        }
        times = [
            self._span([(store, plan.layouts[store].time) for store in stratum.stores])
            for stratum in plan.strata
        ]
        final = max(
            (own.stop - 1 for own, stratum in zip(times, plan.strata) if stratum.is_recursive), default=0
        )
        self.numbers[FINAL_TIME], self._known[FINAL_TIME] = final, ZERO + final
        self.shapes = {
            s: self._shape(s, own) for own, stratum in zip(times, plan.strata) for s in stratum.stores
        }
        entries = [(*own, span.start, span.stop - 1) for own, span in zip(operations.ranges, times)]
        self.strata = np.array([*entries, (0, 0, 0, 0)], np.int64)

        self._lay_out_stores()
        self._number_nodes()
        self.numbers |= operations.numbers
        self._operations = operations
        self._packed: dict[tuple[str, ...], Array] = {}

    def _span(self, forms: list[tuple[Store, Affine]]) -> range:
        """All the values that some form takes over its store's items."""
        known = [
            (self._zones[store], form.substituted(self._known))
            for store, form in forms
            if not self._zones[store].empty
        ]
        least = min((zone.least(form) for zone, form in known), default=0)
        return range(int(least), int(max((zone.most(form) for zone, form in known), default=-1)) + 1)

    def _linear(self, store: Store, form: Affine) -> Linear:
        form = form.substituted(self._known)
        return Linear(form.constant, tuple(form[column(n)] for n in range(len(store.sorts))))

    def _shape(self, store: Store, times: range) -> Shape:
        time, coordinates = self._plan.layouts[store]
        ranges = [self._span([(store, form)]) for form in coordinates]
        strides = [self.lanes * math.prod(map(len, ranges[n + 1 :])) for n in range(len(ranges))]
        place = sum(
            ((form - own.start) * stride for form, own, stride in zip(coordinates, ranges, strides)), ZERO
        )
        sizes = np.full(len(times), float(self.lanes * math.prod(map(len, ranges))))
        if (loop := self._plan.first_coordinates.get(store)) is not None:
            for form in (form.substituted(self._known) for form in loop.constraints if form[loop.name] == -1):
                last = form.constant + form[TIME] * np.arange(times.start, times.stop)
                sizes = np.minimum(sizes, (last + 1.0 - ranges[0].start) * strides[0])
        sizes = (np.ceil(np.clip(sizes, 1, 2.0**60) / LANES) * LANES).astype(np.int64)
        when, where, potential = (
            self._linear(store, form) for form in (time, place, self._plan.potentials[store])
        )
        return Shape(when, where, potential, ranges, strides, times, sizes)

    def _lay_out_stores(self) -> None:
        self.shelves, self.slot_count = records(Shelf, len(self.shapes)), 0
        # The most doubles that the chart can take, and the size of the block of zeros that it begins with.
        self.most_size, self.zero_size = 0.0, LANES
        for number, (store, (first, count)) in enumerate(self._rows.extents.items()):
            shape, shelf = self.shapes[store], self.shelves[number]
            times = max(len(shape.times), 1)
            shelf.base, shelf.times = self.slot_count - first * times - shape.times.start, times
            shelf.sizes = address(shape.sizes, -shape.times.start)
            self.slot_count += count * times
            self.most_size += count * float(shape.sizes.sum(dtype=float))
            if self._plan.layouts[store].time.terms:
                self.zero_size = max(self.zero_size, int(shape.sizes.max(initial=0)))
            self.numbers |= {named.base(store): shelf.base, named.times(store): times}
            self.numbers[named.first_time(store)] = shape.times.start
            self.numbers |= {named.stride(store, n): stride for n, stride in enumerate(shape.strides)}
            self.numbers[named.origin(store)] = -sum(r.start * s for r, s in zip(shape.ranges, shape.strides))
        self.latest_time = max(max(-shape.times.start, shape.times.stop) for shape in self.shapes.values())

    def _number_nodes(self) -> None:
        """Choose the fields in which a node holds its positions."""
        every = self._span([(store, form) for store in self._plan.stores for form in store.columns])
        self.last_position = max(every.stop - 1, *self.numbers_of_ends())
        self.bias = -min(every.start, 0)
        self.radix = max(self.last_position + self.bias, 1).bit_length()
        self.numbers |= {BIAS: self.bias, RADIX: self.radix}
        most = max(len(store.sorts) for store in self._plan.relations.values())
        self.has_nodes = most * self.radix + len(self._rows.store_of).bit_length() + RELATION_BITS < 63
        self.longest_side = self.last_position + self.bias + 1
        # A potential is a time, so this bounds the difference between a head's and all its premises'.
        self.reach = (1 + max(len(rule.premises) for rule in self._plan.rules)) * (self.latest_time + 1)

    def numbers_of_ends(self) -> list[int]:
        return [self.numbers[name] for name in self._plan.ends.names]

    @property
    def most_bytes(self) -> float:
        return 8 * self.most_size + 4 * self.slot_count

    @cached_property
    def work(self) -> float:
        """About how many products of vectors it takes to fill the arrays, if every row has values."""
        total = 0.0
        for (nest, last), (groups, instances) in self._operations.counts.items():
            times = self.shapes[nest.body.head.store].times
            times = times if self.size.widest_word > 1 else range(times.start, min(times.stop, last + 1))
            sweeps = 1 if self._plan.has_local_cycles else self.longest_side
            total += sweeps * work_of_nest(nest, int(groups), int(instances), times, self.numbers)
        return total

    def packed(self, names: tuple[str, ...], others: Mapping[str, int]) -> Array:
        """The numbers that a kernel reads, in its order."""
        if names not in self._packed:
            self._packed[names] = np.array(
                [*(others[name] if name in others else self.numbers[name] for name in names), 0],
                np.int64,
            )
        return self._packed[names]

    def slot(self, store: Store, row: int, positions: Sequence[int]) -> int:
        return (
            self.numbers[named.base(store)]
            + row * self.numbers[named.times(store)]
            + self.shapes[store].time(positions)
        )

    def positions(self, store: Store, times: Array, places: Array) -> Array:
        """The positions of the items at these times and places, as columns. They undo the store's layout."""
        shape, coordinates = self.shapes[store], self._plan.layouts[store].coordinates
        values = []
        for own, stride in zip(shape.ranges, shape.strides):
            quotient, places = np.divmod(places, stride) if stride > 1 else (places, places)
            values.append(quotient + own.start)
        forms = [self._linear(store, form) for form in coordinates]
        if len(forms) < len(store.sorts):
            forms.append(shape.time)
            values.append(times)
        inverse = np.rint(
            np.linalg.inv(np.array([form.factors for form in forms], float).reshape(len(forms), len(forms)))
        )
        columns = [
            sum(int(c) * (v - f.constant) for c, v, f in zip(row, values, forms) if c) for row in inverse
        ]
        return np.array(columns, np.int64).reshape(len(forms), len(times))
