"""Expanding spells out the semiring, as calls that each machine's module in `runtime` answers in its own way.

total = zero; total += a * b        becomes        let total = zero(); total = plus(total, times(a, b))
"""

from __future__ import annotations

from deduce.compiler.ir import building as ir
from deduce.compiler.ir import operators as op
from deduce.compiler.ir.nodes import Accumulate, Assign, Block, Expression, FunctionCall, Let, Operation, Sum
from deduce.compiler.ir.walking import map_parts, rebuilt

_FUNCTIONS = {op.PLUS: "plus", op.TIMES: "times", op.SEMIRING_ZERO: "zero", op.SEMIRING_ONE: "one"}


def expand(block: Block) -> Block:
    expanded: Block = []
    for statement in block:
        match statement:
            case Sum(total, [Accumulate(target, term)], uses) if target is total:
                expanded += expand([Let(total, term), *uses])
            case Sum(total, terms, uses):
                expanded += expand([Let(total, ir.converted(ir.ZERO, total.type)), *terms, *uses])
            case Accumulate(target, value, operator):
                expanded += expand([Assign(target, ir.operation(operator, target, value))])
            case _:
                expanded.append(rebuilt(statement, expand, _expanded))
    return expanded


def _expanded(value: Expression) -> Expression:
    value = map_parts(value, _expanded)
    if isinstance(value, Operation) and value.operator in _FUNCTIONS:
        return FunctionCall(_FUNCTIONS[value.operator], value.operands, value.type, is_total=True)
    return value
