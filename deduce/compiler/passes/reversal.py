"""Reversal turns the loops that find inside values into those that find outside values (Eisner 2016).

A value's adjoint is its outside value divided by the goal's value. There are four rules:

    x += a * b                    adjoint(a) += adjoint(x) * b, and the same for b
    sum t of TERMS in USES        sum t of TERMS in (sum adjoint(t) of reversed USES in reversed TERMS)
    let w = e in REST             let w = e in (sum adjoint(w) of reversed REST in reversed (w += e))
    a loop or a test              the same, around the reversed body

The order of a nest's turns does not matter, because it never reads an item that it adds to.
"""

from __future__ import annotations

from dataclasses import replace

from deduce.compiler.ir import building as ir
from deduce.compiler.ir import operators as op
from deduce.compiler.ir.nodes import (
    Accumulate,
    Block,
    CompilerError,
    Expression,
    For,
    If,
    Item,
    Let,
    Statement,
    Sum,
    Target,
    Variable,
    VariableRole,
    Weight,
)
from deduce.compiler.ir.types import FLOAT
from deduce.compiler.ir.walking import copied, rebuilt
from deduce.compiler.loops.stores import Role


def reverse(block: Block) -> Block:
    return _Reversal().block(block)


class _Reversal:
    def __init__(self) -> None:
        self._adjoints: dict[Variable, Variable] = {}

    def block(self, block: Block) -> Block:
        reversed_: Block = []
        for number, statement in enumerate(block):
            if isinstance(statement, Let) and any(map(self._adjoint, ir.factors_of(statement.value))):
                adjoint = self._new_adjoint(statement.variable)
                rest = self.block(block[number + 1 :])
                return [*reversed_, statement, Sum(adjoint, rest, self._pass_down(adjoint, statement.value))]
            reversed_ += self._statement(statement)
        return reversed_

    def _statement(self, statement: Statement) -> Block:
        match statement:
            case Accumulate(target, value, op.PLUS) if (above := self._adjoint(target)) is not None:
                passing = self._pass_down(above, value)
                return [If(target.block, passing)] if isinstance(target, Item) else passing
            case Sum(total, terms, uses):
                adjoint = self._new_adjoint(total)
                below: Block = [If(ir.apply(op.UNEQUAL, adjoint, ir.ZERO), self.block(copied(terms)))]
                return [Sum(total, terms, [Sum(adjoint, self.block(uses), below)])]
            case Let() | For() | If():
                return [rebuilt(statement, self.block)]
        raise CompilerError(f"no rule reverses {statement}")

    def _new_adjoint(self, variable: Variable) -> Variable:
        self._adjoints[variable] = Variable(f"{variable.name}_adjoint", FLOAT, VariableRole.SUM)
        return self._adjoints[variable]

    def _adjoint(self, value: Expression) -> Target | None:
        """None for a constant: a side condition, a position, or a power of the scale."""
        match value:
            case Item(block, weighted=True) if block.store.role not in (Role.POSITION, Role.LENGTH):
                return replace(value, is_adjoint=True)
            case Weight():
                return replace(value, is_adjoint=True)
        return self._adjoints.get(value) if isinstance(value, Variable) else None

    def _pass_down(self, above: Expression, value: Expression) -> Block:
        code, factors = ir.BlockBuilder(), ir.factors_of(value)
        above, *values = (
            own if isinstance(own, Variable) else code.let("value", own) for own in (above, *factors)
        )
        for number, factor in enumerate(factors):
            if (target := self._adjoint(factor)) is None:
                continue
            # An array gets expected counts, which are adjoints times values.
            is_counted = isinstance(factor, Item) and factor.block.store.role is Role.ARRAY
            others = [own for n, own in enumerate(values) if n != number or is_counted]
            code.add(Accumulate(target, ir.product([above, *others])))
        return code.body
