"""Rescaling keeps the values of long inputs within a double's range.

A value is kept times 2 ^ (scale * potential), where its potential grows as its log does, as a span's width
does. Any potentials give exact results, because each product is made to match what it is added to:

    c[I, K] += c[I, J] * emit[J]       becomes       c[I, K] += c[I, J] * emit[J] * boosted(K - J)
"""

from __future__ import annotations

from deduce.compiler.ir import building as ir
from deduce.compiler.ir.nodes import Accumulate, Block, Expression, Item, Linear, Statement, Sum, Variable
from deduce.compiler.ir.types import FLOAT
from deduce.compiler.ir.walking import bound_by, rebuilt, statements_in
from deduce.compiler.loops.run_variables import RunVariables

_NONE = Linear((), 0)


def rescale(block: Block, run: RunVariables) -> Block:
    return _Rescaling(run).block(block)


class _Rescaling:
    def __init__(self, run: RunVariables) -> None:
        self._run = run
        self._totals: dict[Variable, Linear] = {}

    def block(self, block: Block) -> Block:
        return [self._statement(statement) for statement in block]

    def _statement(self, statement: Statement) -> Statement:
        if isinstance(statement, Accumulate) and (lack := self._lack(statement)) != _NONE:
            boost = ir.call("boosted", self._run.record, lack, gives=FLOAT, is_total=True)
            return Accumulate(statement.target, ir.product([statement.value, boost]))
        if isinstance(statement, Sum):
            self._totals[statement.total] = self._choose(statement)
        return rebuilt(statement, self.block)

    def _lack(self, addition: Accumulate) -> Linear:
        """How much greater the target's potential is than the product's."""
        factors = ir.factors_of(addition.value)
        return ir.linear((self._potential(addition.target), 1), *((self._potential(f), -1) for f in factors))

    def _potential(self, value: Expression) -> Linear:
        if isinstance(value, Item) and value.block.store.is_stored:
            return self._run.at(value, self._run.plan.potentials[value.block.store])
        return self._totals.get(value, _NONE) if isinstance(value, Variable) else _NONE

    def _choose(self, sum_: Sum) -> Linear:
        """A total has the potential of its terms if they all have one, and else that which its use needs."""
        inside = set(map(bound_by, statements_in([sum_])))
        term, use = (_addition(block) for block in (sum_.terms, sum_.uses))
        chosen = ir.linear((self._lack(term), -1))
        if not inside.isdisjoint(variable for variable, _ in chosen.terms):
            chosen = self._lack(use)
        return Linear(tuple(term for term in chosen.terms if term[0] not in inside), chosen.constant)


def _addition(block: Block) -> Accumulate:
    return next(statement for statement in statements_in(block) if isinstance(statement, Accumulate))
