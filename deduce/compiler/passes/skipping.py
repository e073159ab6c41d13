"""Skipping what can only add zero: a factor with no block, a total of zero, or a loop with no turn.

    for J from 1 to t - 1:                     for J from max(1, earliest(B)) to min(t - 1, latest(B)):
      for I from 0 to n - t:        becomes      if exists(B, J):
        total += c(B)[I, I + J]                    for I from 0 to n - t:
                                                     total += c(B)[I, I + J]

This holds because zero times anything is zero. So only an item that is a factor of all that a block adds can
skip that block.
"""

from __future__ import annotations

from deduce.compiler.ir import building as ir
from deduce.compiler.ir import operators as op
from deduce.compiler.ir.nodes import (
    Accumulate,
    Block,
    Exists,
    For,
    If,
    Item,
    Let,
    Linear,
    Statement,
    Sum,
    Variable,
    VariableRole,
)
from deduce.compiler.ir.types import INT
from deduce.compiler.ir.walking import rebuilt, statements_in, variables_in
from deduce.compiler.loops.run_variables import RunVariables
from deduce.compiler.passes.hoisting import peeled, wrapped


def skip_zeros(block: Block, run: RunVariables) -> Block:
    return _Skipping(run).tested(block)


class _Skipping:
    """Each method gives new statements, and the blocks without which they do nothing."""

    def __init__(self, run: RunVariables) -> None:
        self._run = run

    def tested(self, block: Block) -> Block:
        block, needed = self._block(block)
        return wrapped([*needed], block)

    def _block(self, block: Block) -> tuple[Block, list[Exists]]:
        if not block or not all(isinstance(statement, Let) for statement in block[:-1]):
            return [rebuilt(statement, self.tested) for statement in block], []
        rest, needed = self._statement(block[-1])
        for binding in reversed(block[:-1]):
            assert isinstance(binding, Let)
            due, needed = _depending(needed, binding.variable)
            rest = [binding, *wrapped([*due], rest)]
        return rest, needed

    def _statement(self, statement: Statement) -> tuple[Block, list[Exists]]:
        match statement:
            case Accumulate(_, value):
                items = [factor for factor in ir.factors_of(value) if isinstance(factor, Item)]
                return [statement], list(dict.fromkeys(i.block for i in items if i.block.store.is_stored))
            case If(test, then, []):
                then, needed = self._block(then)
                return [If(test, then)], needed
            case Sum(total, terms, uses):
                (terms, first), (uses, second) = self._block(terms), self._block(uses)
                if any(
                    isinstance(s, For) and s.counter.role is VariableRole.ROW for s in statements_in(uses)
                ):
                    uses = [If(ir.apply(op.UNEQUAL, total, ir.ZERO), uses)]
                return [Sum(total, terms, uses)], list(dict.fromkeys([*first, *second]))
            case For():
                return self._loop(statement)
        return [rebuilt(statement, self.tested)], []

    def _loop(self, loop: For) -> tuple[Block, list[Exists]]:
        body, needed = self._block(loop.body)
        due, needed = _depending(needed, loop.counter)
        # In the innermost loop of a sum, reading a block of zeros costs less than a branch.
        last = peeled(body)[1][-1]
        if not (isinstance(last, Accumulate) and isinstance(last.target, Variable)):
            body = wrapped([*due], body)
        if loop.counter.role is VariableRole.ROW:
            return [For(loop.counter, loop.first, loop.last, body, loop.step, loop.note)], needed
        code, name = ir.BlockBuilder(), loop.counter.name
        extents = [form for block in due if block.store.has_rows for form in self._extent(code, block)]
        lows, highs = ir.limits(loop.counter, extents)
        first = code.let(f"{name}_first", ir.greatest(loop.first, *lows))
        last_turn = code.let(f"{name}_last", ir.least(loop.last, *highs))
        code.require(ir.apply(op.AT_MOST, first, last_turn))
        code.add(For(loop.counter, first, last_turn, body, loop.step, loop.note))
        return code.body, needed

    def _extent(self, code: ir.BlockBuilder, block: Exists) -> list[Linear]:
        """Forms that are at least zero between the row's first block and its last."""
        earliest, latest = (
            code.let(name, ir.call(name, self._run.record, block.row, gives=INT, is_total=True))
            for name in ("earliest_time", "latest_time")
        )
        return [ir.linear((block.time, 1), (earliest, -1)), ir.linear((latest, 1), (block.time, -1))]


def _depending(blocks: list[Exists], variable: Variable) -> tuple[list[Exists], list[Exists]]:
    """Those that depend on the variable, and the others."""
    due = [block for block in blocks if variable in variables_in(block)]
    return due, [block for block in blocks if block not in due]
