"""The IR that finds or adds a row of a hash table, for keys of one size.

It hashes as `runtime.tables` does.
"""

from __future__ import annotations

from functools import cache

from deduce.compiler.ir import building as ir
from deduce.compiler.ir import operators as op
from deduce.compiler.ir.nodes import Expression, Function, Return, Variable
from deduce.compiler.ir.records import type_of
from deduce.compiler.ir.types import BOOL, INT
from deduce.compiler.runtime.tables import GOLDEN, MISSING, ChartRecord, HashTable


def find(table: Expression, key: list[Expression]) -> Expression:
    """The row that has the key, or MISSING."""
    return ir.call(f"find_{len(key)}", table, *key, gives=INT)


def add(chart: Expression, table: Expression, key: list[Expression]) -> Expression:
    """The row that has the key, which is made if need be. It is MISSING if there is no room."""
    return ir.call(f"add_{len(key)}", chart, table, *key, gives=INT)


@cache
def hashing_functions(size: int) -> tuple[Function, Function]:
    chart, table = Variable("chart", type_of(ChartRecord)), Variable("table", type_of(HashTable))
    key, count, width = (
        [Variable("key", INT) for _ in range(size)],
        ir.field(table, "count"),
        ir.field(table, "width"),
    )
    missing = Return(ir.expression(MISSING))

    finding = ir.BlockBuilder()
    with finding.scope():
        finding.require(ir.apply(op.UNEQUAL, count, 0))
        _search(finding, table, key)
    finding.add(missing)

    adding = ir.BlockBuilder()
    with adding.scope():
        adding.require(ir.call("has_room", chart, table, 1, gives=BOOL))
        slot = _search(adding, table, key)
        row = adding.let("row", _row(table, count))
        # A relation's row ends with one more entry, and an index's with two.
        for place in (ir.add(width, -1), ir.greatest(ir.add(width, -2), 0)):
            adding.assign(ir.element(row, place), 0)
        for n, part in enumerate(key):
            adding.assign(ir.element(row, n), part)
        new = adding.let("new", count)
        adding.assign(count, ir.add(new, 1))
        adding.assign(ir.element(ir.field(table, "slots"), slot), ir.add(new, 1))
        adding.add(Return(new))
    adding.add(missing)
    return (
        Function(f"find_{size}", (table, *key), finding.body, INT),
        Function(f"add_{size}", (chart, table, *key), adding.body, INT, is_outlined=True),
    )


def _row(table: Variable, number: Expression) -> Expression:
    return ir.operation(op.OFFSET, ir.field(table, "rows"), ir.multiply(number, ir.field(table, "width")))


def _search(code: ir.BlockBuilder, table: Variable, key: list[Variable]) -> Variable:
    """Return the row with this key if there is one.

    The variable is left at the empty slot where it would go.
    """
    mixed, mask = ir.expression(0), ir.field(table, "mask")
    for part in key:
        mixed = ir.apply(op.WRAPPING_PRODUCT, ir.apply(op.WRAPPING_SUM, mixed, part), GOLDEN)
    slot = code.mutable("slot", ir.apply(op.AND, ir.apply(op.UNSIGNED_SHIFT, mixed, 32), mask))
    taken = ir.element(ir.field(table, "slots"), slot)
    with code.scope():
        code.repeat(ir.apply(op.UNEQUAL, taken, 0))
        number = code.let("number", ir.add(taken, -1))
        row = code.let("row", _row(table, number))
        with code.scope():
            code.require(
                ir.all_of(ir.apply(op.EQUAL, ir.element(row, n), part) for n, part in enumerate(key))
            )
            code.add(Return(number))
        code.assign(slot, ir.apply(op.AND, ir.add(slot, 1), mask))
    return slot
