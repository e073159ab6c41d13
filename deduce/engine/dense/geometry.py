"""The sizes of everything for one size of input: the numbers that generated code reads by name."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import repeat
from typing import NamedTuple

import numpy as np

from deduce.compiler.analysis.affine import ZERO, Affine
from deduce.compiler.analysis.bounds import column
from deduce.compiler.analysis.zones import Zone
from deduce.compiler.ir.records import address, records
from deduce.compiler.ir.types import LANES
from deduce.compiler.loops import sizes as named
from deduce.compiler.loops.nodes import RELATION_BITS
from deduce.compiler.loops.plan import LoopPlan
from deduce.compiler.loops.sizes import BIAS, FINAL_TIME, RADIX
from deduce.compiler.loops.stores import SHORTEST, TIME, WIDEST_WORD, Access, Store, least_name, size_name
from deduce.compiler.runtime.blocks import Shelf, StratumRecord
from deduce.engine.dense.operations import Operations
from deduce.engine.dense.rows import Rows
from deduce.engine.dense.work import work_of_nest
from deduce.engine.native.machines import Array
from deduce.engine.native.memory import joined

# No chart has so many doubles, and sums of such sizes stay within 64 bits.
_FAR_TOO_LARGE = 2.0**40
# Blocks are reused if that saves more than so many doubles.
_LEAST_SAVED = 0


class Size(NamedTuple):
    """How large an input is. `shapes` has one instance's shape for each of the plan's arrays, in order."""

    length: int
    shortest: int
    widest_word: int = 1
    shapes: tuple[tuple[int, ...], ...] = ()
    # For each array that is a lookup of one integer, the least that an instance has.
    least: tuple[int, ...] = ()
    # If not, only the goal's value may be read once the arrays are filled.
    keeps_chart: bool = True


def last_positions(plan: LoopPlan, size: Size) -> dict[str, int]:
    """The last position of the sentence and of each axis, by their names in the plan."""
    ends = dict.fromkeys(plan.ends.names, 0) | dict.fromkeys(plan.sentence_ends, size.length)
    for names, shape in zip(plan.axis_ends, size.shapes):
        for name, extent in zip(names, shape):
            ends[name] = max(ends[name], extent - 1)
    return ends


def rounded(plan: LoopPlan, size: Size) -> Size:
    """Inputs that differ only in how great their lookups' integers are within an axis share a geometry."""
    if not plan.simplified.given.lookups:
        return size
    ends = last_positions(plan, size)
    shapes = (
        (*shape[:-1], ends[names[-1]] + 1) if array.is_lookup else shape
        for array, names, shape in zip(plan.arrays, plan.axis_ends, size.shapes)
    )
    return size._replace(shapes=tuple(shapes))


class Linear(NamedTuple):
    """A constant, and a factor for each of a store's positions."""

    constant: int
    factors: tuple[int, ...]

    def __call__(self, positions: Sequence[int]) -> int:
        return self.constant + sum(map(int.__mul__, self.factors, positions))


@dataclass(frozen=True)
class Shape:
    """One store: an item's time and coordinates, and the block of each time.

    `lows` and `strides` have a row for each time, and a column for each coordinate.
    """

    time: Linear
    coordinates: list[Linear]
    potential: Linear
    times: range
    lows: Array
    strides: Array
    sizes: Array
    is_ragged: bool

    def place(self, positions: Sequence[int]) -> int:
        """Where an item lies in its block."""
        if not self.is_ragged:
            return self.linear_place(positions)
        at = self.time(positions) - self.times.start
        steps = zip(self.coordinates, self.lows[at].tolist(), self.strides[at].tolist())
        return sum((coordinate(positions) - low) * stride for coordinate, low, stride in steps)

    @property
    def origins(self) -> Array:
        """For each time, the place whose coordinates are all zero."""
        return np.asarray(-(self.lows * self.strides).sum(1))

    @cached_property
    def linear_place(self) -> Linear:
        """The same as `place`, unless the layout is ragged."""
        steps = list(zip(self.coordinates, self.strides[0].tolist()))
        factors = (sum(c.factors[n] * stride for c, stride in steps) for n in range(len(self.time.factors)))
        return Linear(self.origins.item(0) + sum(c.constant * stride for c, stride in steps), tuple(factors))


class Geometry:
    def __init__(self, rows: Rows, operations: Operations, size: Size) -> None:
        self.size, self._rows, plan = size, rows, rows.plan
        self._plan, self.lanes = plan, LANES if plan.batched else 1
        self.numbers = last_positions(plan, size) | {SHORTEST: size.shortest, WIDEST_WORD: size.widest_word}
        for array, shape, least in zip(plan.arrays, size.shapes, size.least or repeat(0)):
            self.numbers[least_name(array)] = least
            for axis, extent in enumerate(shape):
                self.numbers |= {
                    size_name(array, axis): extent,
                    named.stride(array, axis): math.prod(shape[axis + 1 : len(shape) - array.is_lookup]),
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
        # The most doubles that the chart can take, and the size of the block of zeros that it begins with.
        self.most_size, self.zero_size = 0.0, LANES
        self._lay_out_stores()
        self.strata, self.reuses_blocks = records(StratumRecord, len(times) + 1), False
        for number, (record, own, span) in enumerate(zip(self.strata, operations.ranges, times)):
            record.first, record.end = own
            record.first_time, record.last_time = span.start, span.stop - 1
            if not size.keeps_chart and number in plan.lags:
                self._reuse_blocks(record, plan.strata[number].stores, plan.lags[number])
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
        time, coordinates, is_ragged = self._plan.layouts[store]
        whole, count = [self._span([(store, form)]) for form in coordinates], max(len(times), 1)
        lows = np.tile(np.array([own.start for own in whole], np.int64), (count, 1))
        ends = np.tile(np.array([own.stop for own in whole], np.int64), (count, 1))
        # Unless each time has its own strides, only the end of the first coordinate can be cut off.
        for n, loop in enumerate(self._plan.coordinate_bounds.get(store, [])[: None if is_ragged else 1]):
            for form in (form.substituted(self._known) for form in loop.constraints):
                rest = form.constant + form[TIME] * (times.start + np.arange(count))
                if form[loop.name] == -1:
                    ends[:, n] = np.minimum(ends[:, n], rest + 1)
                elif form[loop.name] == 1 and is_ragged:
                    lows[:, n] = np.maximum(lows[:, n], -rest)
        extents = np.maximum(ends - lows, 0).astype(float)
        if is_ragged:  # vectors that overlap in memory would wait for each other
            extents[:, -1] = np.ceil(extents[:, -1] / LANES) * LANES
        products = self.lanes * np.column_stack([extents, np.ones(count)])[:, ::-1].cumprod(1)[:, ::-1]
        products = products.clip(0, _FAR_TOO_LARGE).astype(np.int64)
        sizes = -(-np.maximum(products[: len(times), 0], 1) // LANES) * LANES
        when, potential, *where = (
            self._linear(store, form) for form in (time, self._plan.potentials[store], *coordinates)
        )
        return Shape(when, where, potential, times, lows, products[:, 1:], sizes, is_ragged)

    def _reuse_blocks(self, record: StratumRecord, stores: list[Store], lag: int) -> None:
        """The stratum's nests look back `lag` times at most. What later strata read must be kept."""
        kept_from: float = record.last_time
        for own in (nest.contraction for nest in self._plan.nests if nest.body.head.store not in stores):
            zone = Zone(form.substituted(self._known) for form in own.constraints())
            for access in (access for access in own.factors if access.store in stores and not zone.empty):
                kept_from = min(kept_from, zone.least(self._plan.time_of(access).substituted(self._known)))
        passing = int(max(kept_from - record.first_time, 0))
        blocks = [(self._rows.extents[store][1], self.shapes[store].sizes[:passing]) for store in stores]
        # A new scale is chosen from the time before, so that is kept too.
        period = max(lag, 1) + 1
        region = 2 * LANES + sum(rows * int(sizes.max(initial=0)) for rows, sizes in blocks)
        saved = sum(rows * float(sizes.sum(dtype=float)) for rows, sizes in blocks) - period * region
        if passing and saved > _LEAST_SAVED and region < _FAR_TOO_LARGE:
            record.kept_from, record.period, record.region = int(kept_from), period, region
            self.most_size, self.reuses_blocks = self.most_size - saved + 2 * LANES, True

    def _lay_out_stores(self) -> None:
        self.shelves, self.slot_count = records(Shelf, len(self.shapes)), 0
        steps: list[Array] = []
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
            strides = enumerate(shape.strides[0].tolist())
            self.numbers |= {named.stride(store, n): stride for n, stride in strides}
            self.numbers[named.origin(store)] = shape.origins.item(0)
            if shape.is_ragged:
                self.numbers[named.steps(store)] = sum(own.size for own in steps)
                steps.append(np.column_stack([shape.origins, shape.strides[:, :-1]]))
        self.steps = joined(steps, np.int64)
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
        self.longest_side = max(every.stop, 1) + self.bias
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
        shape, values = self.shapes[store], []
        at = times - shape.times.start if shape.is_ragged else 0
        for low, stride in zip(shape.lows[at].T, shape.strides[at].T):
            quotient, places = np.divmod(places, np.maximum(stride, 1))
            values.append(quotient + low)
        forms = list(shape.coordinates)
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
