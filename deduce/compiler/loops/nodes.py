"""A node is an item as one integer: its row, then a field for each position, then its relation's number."""

from __future__ import annotations

from deduce.compiler.ir import building as ir
from deduce.compiler.ir import operators as op
from deduce.compiler.ir.nodes import Expression, Item, Variable
from deduce.compiler.loops import sizes
from deduce.compiler.loops.run_variables import RunVariables
from deduce.compiler.loops.stores import Store

RELATION_BITS = 12
# In place of a relation's number: the node is an item of the grammar's own.
STATIC = (1 << RELATION_BITS) - 1


def node_of(item: Item, run: RunVariables) -> Expression:
    node = item.block.row
    for position in item.positions:
        node = ir.add(ir.apply(op.SHIFT_LEFT, node, run.size(sizes.RADIX)), position, run.size(sizes.BIAS))
    return ir.add(ir.apply(op.SHIFT_LEFT, node, RELATION_BITS), run.plan.number_of(item.block.store))


def unpack(code: ir.BlockBuilder, node: Variable, store: Store, run: RunVariables) -> list[Variable]:
    """Variables for the node's row, and then for each of its positions."""
    radix, positions = run.size(sizes.RADIX), list[Variable]()
    rest = code.let("rest", ir.apply(op.SHIFT_RIGHT, node, RELATION_BITS))
    for _ in store.sorts:
        field = ir.apply(op.AND, rest, ir.add(ir.apply(op.SHIFT_LEFT, 1, radix), -1))
        positions.append(code.let("position", ir.subtract(field, run.size(sizes.BIAS))))
        rest = code.let("rest", ir.apply(op.SHIFT_RIGHT, rest, radix))
    return [rest, *reversed(positions)]
