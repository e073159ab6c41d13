"""Locating replaces items by their places in memory, as `loops.layout` lays them out.

if exists(c, B, J):              becomes        let at = slot_or_zero(B, J)
  total += c(B)[I, I + J]                       if at != 0:
                                                  total += window(pool, at)[I]
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

from deduce.compiler.ir import building as ir
from deduce.compiler.ir import operators as op
from deduce.compiler.ir.nodes import (
    Accumulate,
    ArrayEntry,
    Block,
    Element,
    Exists,
    Expression,
    For,
    If,
    Item,
    Linear,
    Statement,
    Target,
    Variable,
    VariableRole,
    Weight,
)
from deduce.compiler.ir.types import FLOAT, INT, LANES
from deduce.compiler.ir.walking import map_parts, rebuilt
from deduce.compiler.loops import sizes
from deduce.compiler.loops.run_variables import RunVariables
from deduce.compiler.loops.stores import Role, Store


class _Windows(NamedTuple):
    """A block's values, and their adjoints."""

    values: Variable
    adjoints: Variable
    # In a ragged layout: the block's own origin, and then its strides.
    steps: tuple[Variable, ...]


def locate(block: Block, run: RunVariables) -> Block:
    return _Locating(run).block(block)


def place_in(
    store: Store, coordinates: Sequence[Linear], run: RunVariables, steps: Sequence[Variable] = ()
) -> Expression:
    """Where the coordinates lie in a block of the store, or in one instance of a user's array."""
    coordinates = coordinates[: len(store.sorts) - 1] if store.is_lookup else coordinates
    strides = steps[1:] or [run.size(sizes.stride(store, n)) for n in range(len(coordinates) - 1)]
    strided = [ir.multiply(own, stride) for own, stride in zip(coordinates, strides)]
    if not store.is_stored:
        return ir.add(*strided, *coordinates[-1:])
    last = [ir.multiply(own, LANES if run.plan.batched else 1) for own in coordinates[-1:]]
    return ir.add(*strided, steps[0] if steps else run.size(sizes.origin(store)), *last, run.lane)


class _Locating:
    def __init__(self, run: RunVariables) -> None:
        self._run, self._code = run, ir.BlockBuilder()
        self._known: dict[Exists, _Windows] = {}
        # Whether the innermost open loop goes over a rule's instances.
        self._is_per_instance = False

    def block(self, block: Block) -> Block:
        outside = self._code, self._known
        code = self._code = ir.BlockBuilder()
        for statement in block:
            self._known = dict(outside[1])
            with code.scope():
                self._statement(statement)
        self._code, self._known = outside
        return code.body

    def _statement(self, statement: Statement) -> None:
        code = self._code
        match statement:
            case If(Exists() as block, then, []):
                self._require(block, self._slot_or_zero(block))
                code.extend(self.block(then))
            case Accumulate(Item(block) as head, value) if block.store.is_stored and not head.is_adjoint:
                self._add_to_head(head, value)
            case Accumulate(Item(block) as entry, value) if not block.store.is_stored:
                if block.store.is_lookup:  # its uses are seldom wanted
                    code.require(ir.apply(op.UNEQUAL, self._run.part_of(block.store, "apart"), 0))
                count = ir.call("as_plain", self._value(value), gives=FLOAT, is_total=True)
                code.add(Accumulate(self._entry(entry, "counts", "places"), count, op.ADD))
            case For(counter):
                outside, self._is_per_instance = self._is_per_instance, counter.role is VariableRole.ROW
                code.add(rebuilt(statement, self.block))
                self._is_per_instance = outside
            case _:
                located = rebuilt(statement, self.block, self._value)
                code.add(located)

    def _add_to_head(self, head: Item, value: Expression) -> None:
        code, block = self._code, head.block
        may_be_zero = any(isinstance(factor, Item) for factor in ir.factors_of(value))
        value = self._value(value)
        # A row gets no block for a value that a mask or a word has made zero.
        if self._is_per_instance and may_be_zero:
            value = code.let("value", value)
            code.require(ir.apply(op.UNEQUAL, value, ir.ZERO))
        arguments = self._run.record, self._slot(block), block.row, block.time
        self._require(block, ir.call("allocated", *arguments, gives=INT, is_total=True))
        code.add(Accumulate(self._cell(head), value))

    def _slot(self, block: Exists) -> Expression:
        base, times = (self._run.size(name(block.store)) for name in (sizes.base, sizes.times))
        return ir.add(ir.multiply(block.row, times), base, block.time)

    def _slot_or_zero(self, block: Exists) -> Expression:
        """This may be hoisted above the tests that keep the time within the store's."""
        first, count = (self._run.size(name(block.store)) for name in (sizes.first_time, sizes.times))
        arguments = self._run.field("slots"), self._slot(block), ir.subtract(block.time, first), count
        return ir.call("slot_or_zero", *arguments, gives=INT, is_total=True)

    def _require(self, block: Exists, offset: Expression) -> None:
        at = self._code.let("at", offset)
        self._code.require(ir.apply(op.UNEQUAL, at, 0))
        self._open_windows(block, at)

    def _open_windows(self, block: Exists, at: Variable) -> None:
        run = self._run
        extent = ir.call("extent_of", run.record, block.row, block.time, at, gives=INT, is_total=True)
        windows = (ir.operation(op.WINDOW, run.field(name), at, extent) for name in ("pool", "adjoints"))
        values, adjoints = map(self._code.let, ("values", "adjoints"), windows)
        self._known[block] = _Windows(values, adjoints, self._steps(block))

    def _steps(self, block: Exists) -> tuple[Variable, ...]:
        run, store = self._run, block.store
        if not (layout := run.plan.layouts[store]).is_ragged:
            return ()
        first, count, start = (run.size(name(store)) for name in (sizes.first_time, sizes.times, sizes.steps))
        since = ir.least(ir.greatest(ir.subtract(block.time, first), 0), ir.add(count, -1))
        at = self._code.let("steps", ir.add(ir.multiply(since, len(layout.coordinates)), start))
        return tuple(
            self._code.let("step", ir.call("step_of", run.record, ir.add(at, n), gives=INT, is_total=True))
            for n in range(len(layout.coordinates))
        )

    def _cell(self, item: Item) -> Element:
        block, run = item.block, self._run
        if block not in self._known:  # then a row with no block is read as the block of zeros
            self._open_windows(block, self._code.let("at", ir.element(run.field("slots"), self._slot(block))))
        coordinates = [run.at(item, form) for form in run.plan.layouts[block.store].coordinates]
        windows = self._known[block]
        window = windows.adjoints if item.is_adjoint else windows.values
        return ir.element(window, place_in(block.store, coordinates, run, windows.steps))

    def _entry(self, item: Item, memory: str, starts: str) -> Target:
        array, run = item.block.store, self._run
        index = ir.add(run.start_in(array, starts), place_in(array, item.positions, run))
        return ir.element(run.part_of(array, memory), index)

    def _value(self, value: Expression) -> Expression:
        run = self._run
        match value:
            case Item(block) if block.store.is_stored:
                return self._cell(value)
            case ArrayEntry(array, indexes) if array.is_lookup:
                place = place_in(array, indexes, run)
                index = ir.add(ir.multiply(place, LANES), run.lane) if array.is_by_lane else place
                return ir.element(run.part_of(array, "integers"), index)
            case ArrayEntry(array, indexes):
                index = ir.add(run.start_in(array, "offsets"), place_in(array, indexes, run))
                score = ir.apply(
                    op.MULTIPLY, ir.element(run.part_of(array, "entries"), index), run.field("sign")
                )
                return ir.apply(op.UNEQUAL, score, -math.inf)
            case Item(block) if block.store.is_lookup:
                return ir.ONE  # its last position was read from it
            case Item(block) if block.store.role is Role.ARRAY:
                entry = self._entry(value, "entries", "offsets")
                score = ir.call("checked", run.record, entry, gives=FLOAT, is_total=True)
                return ir.call("of_score" if value.weighted else "as_mask", score, gives=FLOAT, is_total=True)
            case Item(block, (position,)):
                test = op.AT_LEAST if block.store.role is Role.POSITION else op.EQUAL
                return ir.where(ir.apply(test, run.length, position), ir.ONE, ir.ZERO)
            case Weight(instance, is_adjoint=True):
                at = ir.add(ir.multiply(instance, LANES if run.plan.batched else 1), run.lane)
                return ir.element(run.field("gradients"), at)
            case Weight(instance):
                return ir.element(run.field("weights"), instance)
        return map_parts(value, self._value)
