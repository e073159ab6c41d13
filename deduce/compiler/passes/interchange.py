"""Interchange: sum a group at all positions before visiting its heads, so that each is looked up only once.

    for I, a vector at a time:                     for I, a vector at a time:
      total = the sum over J                         totals[I] = the sum over J
      if total != zero:                becomes     if any total was not zero:
        for each instance:                           for each instance:
          find the head's block                        find the head's block
          head[I] += weight * total                    for I, a vector at a time:
                                                         head[I] += weight * totals[I]

It applies only where finding the head's block depends on neither the position nor the total.
"""

from __future__ import annotations

from deduce.compiler.ir import building as ir
from deduce.compiler.ir import operators as op
from deduce.compiler.ir.nodes import Accumulate, Block, For, If, Let, Statement, Sum, VariableRole
from deduce.compiler.ir.walking import copied, rebuilt, substituted, variables_in
from deduce.compiler.loops.run_variables import RunVariables
from deduce.compiler.passes.hoisting import peeled, wrapped


def interchange(block: Block, run: RunVariables) -> Block:
    changed: Block = []
    for statement in block:
        changed += _interchanged(statement, run) or [
            rebuilt(statement, lambda inner: interchange(inner, run))
        ]
    return changed


def _interchanged(loop: Statement, run: RunVariables) -> Block | None:
    match loop:
        case For(position, first, last, [Sum(total, terms, [If(test, [For() as instances], [])])]):
            steps, rest = peeled(instances.body)
        case _:
            return None
    is_nonzero = ir.apply(op.UNEQUAL, total, ir.ZERO)
    needed = variables_in(
        instances.first, instances.last, *(s.value if isinstance(s, Let) else s for s in steps)
    )
    is_fit = (
        position.role is VariableRole.LANE and test == is_nonzero and needed.isdisjoint([position, total])
    )
    if not is_fit or list(map(type, rest)) != [Accumulate] or list(map(type, peeled(terms)[1])) != [For]:
        return None

    code = ir.BlockBuilder()
    totals = code.let(
        "totals", ir.operation(op.WINDOW, run.field("totals"), 0, ir.add(ir.subtract(last, first), 1))
    )
    found, kept = code.mutable("found", False), ir.element(totals, ir.subtract(position, first))
    with code.scope():
        code.add(summing := For(position, first, last, [Let(total, ir.ZERO), *terms]))
        code.enter(summing.body)
        code.assign(kept, total)
        code.add(Accumulate(found, is_nonzero, op.OR))
    adding = copied([For(position, first, last, substituted(rest, {total: kept}))])
    code.require(found)
    code.add(For(instances.counter, instances.first, instances.last, wrapped(steps, adding)))
    return code.body
