"""Vectorising does the turns of a loop over a LANE eight at a time, as ISPC does (Pharr and Mark 2012).

    for I from 0 to n, a vector at a time:         for I from 0 to n by 8:
      if test(I):                      becomes       let mask = lane_numbers <= n - I & test(I + lane_numbers)
        c[I] += a[I] * b                             if any_lane(mask):
                                                       c[I:] += where(mask, a[I:] * spread(b), zero)

What is the same in all lanes stays a scalar. A loop whose body cannot be done so is left to take single
turns.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple, cast

from deduce.compiler.ir import building as ir
from deduce.compiler.ir import operators as op
from deduce.compiler.ir.nodes import (
    Accumulate,
    Assign,
    Block,
    Element,
    Expression,
    For,
    FunctionCall,
    If,
    Let,
    Linear,
    Operation,
    Statement,
    Sum,
    Variable,
    VariableRole,
)
from deduce.compiler.ir.types import BLOCK, BOOL, FLOAT, INT, LANES, vector_of
from deduce.compiler.ir.walking import (
    parts_of,
    rebuilt,
    statements_in,
    subexpressions,
    substituted,
    variables_in,
)

_LANE_NUMBERS = ir.operation(op.LANE_NUMBERS)
_VALUES = vector_of(FLOAT)


class _NotVectorisableError(Exception):
    pass


def vectorise(block: Block, totals: Mapping[Variable, Variable] | None = None) -> Block:
    """`totals` has a vector for each open sum that a loop over a lane adds to."""
    totals, done = totals or {}, list[Statement]()
    for statement in block:
        match statement:
            case For(counter) if counter.role is VariableRole.LANE:
                done += _lane_loop(statement, totals)
            case Sum(total, terms, uses) if _is_added_to_in_lanes(total, terms):
                vector, reduced = Variable(total.name, _VALUES, total.role), Variable(total.name, FLOAT)
                uses = [
                    Let(reduced, _reduced(vector)),
                    *vectorise(substituted(uses, {total: reduced}), totals),
                ]
                done.append(Sum(vector, vectorise(terms, {**totals, total: vector}), uses))
            case Accumulate(Variable() as total, value) if total in totals:
                done.append(
                    Accumulate(totals[total], ir.where(ir.apply(op.EQUAL, _LANE_NUMBERS, 0), value, ir.ZERO))
                )
            case _:
                done.append(rebuilt(statement, lambda inner: vectorise(inner, totals)))
    return done


def _is_added_to_in_lanes(total: Variable, terms: Block) -> bool:
    loops = (s for s in statements_in(terms) if isinstance(s, For) and s.counter.role is VariableRole.LANE)
    return any(
        isinstance(s, Accumulate) and s.target is total for loop in loops for s in statements_in(loop.body)
    )


def _reduced(values: Expression) -> Expression:
    return ir.call("sum_of_lanes", values, gives=FLOAT, is_total=True)


def _lane_loop(loop: For, totals: Mapping[Variable, Variable]) -> Block:
    code, name = ir.BlockBuilder(), loop.counter.name
    try:
        if (loop.first, loop.last) == (ir.expression(0), ir.expression(LANES - 1)):
            return _Lanes(loop.counter, Linear((), 0), totals).block(loop.body, None)
        first = code.loop(name, loop.first, loop.last, LANES)
        live = code.let("live", ir.apply(op.AT_MOST, _LANE_NUMBERS, ir.subtract(loop.last, first)))
        code.extend(_Lanes(loop.counter, ir.linear((first, 1)), totals).block(loop.body, live))
        return code.body
    except _NotVectorisableError:
        return vectorise(
            substituted([loop], {loop.counter: Variable(name, INT, VariableRole.COUNTER)}), totals
        )


class _Run(NamedTuple):
    """Neighbours in memory, from the index `start` on."""

    start: Expression
    is_reversed: bool

    def in_order(self, vector: Expression) -> Expression:
        """From the order of the lanes to that of memory, or back."""
        return ir.operation(op.SWAPPED, vector, LANES - 1) if self.is_reversed else vector


class _Lanes:
    """The body of one loop. A `mask` holds in the lanes that are to do the work.

    That of a statement holds in one at least, so a vector of a block lies at least partly within it.
    """

    def __init__(self, lane: Variable, first: Linear, totals: Mapping[Variable, Variable]) -> None:
        self._lane, self._first = lane, first
        self._vectors = dict(totals)
        # The mask under which each changing variable was made. Its other lanes are never used.
        self._made_under: dict[Variable, Expression | None] = {}

    def block(self, block: Block, mask: Expression | None) -> Block:
        code = ir.BlockBuilder()
        for statement in block:
            with code.scope():
                self._statement(code, statement, mask)
        return code.body

    def _widened(self, variable: Variable, mask: Expression | None) -> Variable:
        self._vectors[variable] = Variable(variable.name, vector_of(variable.type), variable.role)
        self._made_under[variable] = mask
        return self._vectors[variable]

    def _statement(self, code: ir.BlockBuilder, statement: Statement, mask: Expression | None) -> None:
        match statement:
            case Let(variable, value) if variable.is_mutable or self._varies(value):
                value = self._vector(value, mask)
                code.add(Let(self._widened(variable, mask), value))
            case Let(variable, value):
                code.add(Let(variable, self._value(value, mask)))
            case Sum(total, terms, uses):
                vector = self._widened(total, mask)
                code.add(Sum(vector, self.block(terms, mask), self.block(uses, mask)))
            case If(test, then, []) if self._varies(test):
                mask = code.let("mask", _both(mask, self._value(test, mask)))
                code.require(ir.operation(op.ANY_LANE, mask))
                code.extend(self.block(then, mask))
            case If(test) if not self._varies(test):
                code.add(rebuilt(statement, lambda inner: self.block(inner, mask)))
            case For(_, first, last) if not self._varies(first) and not self._varies(last):
                code.add(rebuilt(statement, lambda inner: self.block(inner, mask)))
            case Accumulate():
                self._accumulate(code, statement, mask)
            case Assign(Element(pointer, index), value) if pointer.type is BLOCK and (
                run := self._run_of(index)
            ):
                # Such a store may spoil what lies past the last turn's place, so it is only for scratch
                # memory.
                values = _masked(self._vector(value, mask), mask, ir.ZERO)
                code.assign(Element(pointer, run.start, _VALUES), run.in_order(values))
            case _:
                raise _NotVectorisableError

    def _accumulate(self, code: ir.BlockBuilder, addition: Accumulate, mask: Expression | None) -> None:
        target, operator, values = addition.target, addition.operator, self._vector(addition.value, mask)
        nothing = ir.ZERO if operator is op.PLUS else ir.nothing(target.type)
        if isinstance(target, Variable) and target in self._vectors:
            is_same = target in self._made_under and self._made_under[target] is mask
            code.add(
                Accumulate(
                    self._vectors[target], values if is_same else _masked(values, mask, nothing), operator
                )
            )
        elif not self._varies(target) and operator is op.PLUS:
            code.add(Accumulate(target, _reduced(_masked(values, mask, nothing))))
        elif not self._varies(target) and operator is op.OR:
            code.add(Accumulate(target, ir.operation(op.ANY_LANE, _both(mask, values)), operator))
        elif not isinstance(target, Element):
            raise _NotVectorisableError
        elif (run := self._run_of(target.index)) and (mask is None or target.pointer.type is BLOCK):
            values = run.in_order(_masked(values, mask, nothing))
            code.add(Accumulate(Element(target.pointer, run.start, values.type), values, operator))
        else:
            # One lane at a time, since two may add to the same place.
            pointer, indexes = self._scattered(target, mask)
            pointer, indexes, values = map(
                code.let, ("place", "indexes", "values"), (pointer, indexes, values)
            )
            for n in range(LANES):
                with code.scope():
                    if mask is not None:
                        code.require(ir.operation(op.LANE, mask, n))
                    cell = ir.element(pointer, ir.operation(op.LANE, indexes, n))
                    code.add(Accumulate(cell, ir.operation(op.LANE, values, n), operator))

    def _varies(self, value: Expression) -> bool:
        return any(own is self._lane or own in self._vectors for own in variables_in(value))

    def _heeds_masks(self, value: Expression) -> bool:
        """A load that is the same for all lanes is made whatever the mask."""
        return all(self._varies(part) for part in subexpressions(value) if isinstance(part, Element))

    def _split(self, index: Expression) -> tuple[Expression, list[Expression]]:
        """The part of a sum that is the same in all lanes, and its other terms."""
        terms = _terms_of(index)
        return ir.add(*(t for t in terms if not self._varies(t))), [t for t in terms if self._varies(t)]

    def _run_of(self, index: Expression) -> _Run | None:
        """The lanes' places, if they are neighbours."""
        same, varying = self._split(index)
        if varying == [Linear(((self._lane, 1),), 0)]:
            return _Run(ir.add(same, self._first), False)
        if varying == [Linear(((self._lane, -1),), 0)]:
            return _Run(ir.add(ir.subtract(same, self._first), 1 - LANES), True)
        return None

    def _scattered(self, cell: Element, mask: Expression | None) -> tuple[Expression, Expression]:
        """A pointer, and each lane's index from there. A lane that is masked gets the first element."""
        if self._varies(cell.pointer):
            raise _NotVectorisableError
        same, varying = self._split(cell.index)
        indexes = _masked(self._vector(ir.add(*varying), mask), mask, ir.subtract(0, same))
        return ir.operation(op.OFFSET, cell.pointer, same), indexes

    def _vector(self, value: Expression, mask: Expression | None) -> Expression:
        if value.type.scalar not in (INT, FLOAT, BOOL):
            raise _NotVectorisableError
        return ir.converted(self._value(value, mask), vector_of(value.type))

    def _value(self, value: Expression, mask: Expression | None) -> Expression:
        if not self._varies(value):
            return value
        match value:
            case Variable() if value is self._lane:
                return ir.apply(op.ADD, _LANE_NUMBERS, self._first)
            case Variable():
                return self._vectors[value]
            case Linear():
                same, varying = self._split(value)
                terms = [pair for term in varying for pair in cast(Linear, term).terms]
                vectors = [
                    self._value(v, mask) if c == 1 else ir.multiply(self._value(v, mask), c) for v, c in terms
                ]
                return ir.add(*vectors, same)
            case Element(pointer, index):
                if (run := self._run_of(index)) and (mask is None or pointer.type is BLOCK):
                    return run.in_order(Element(pointer, run.start, vector_of(value.type)))
                if run and mask is not None:
                    return run.in_order(ir.operation(op.MASKED_LOAD, pointer, run.start, run.in_order(mask)))
                return _masked(
                    ir.operation(op.GATHER, *self._scattered(value, mask)), mask, ir.nothing(value.type)
                )
            case Operation(op.AND_THEN, (left, right)) if self._heeds_masks(right):
                # The left side may say where it is safe to work out the right.
                holds = self._vector(left, mask)
                return ir.operation(op.AND, holds, self._vector(right, _both(mask, holds)))
            case Operation(op.AND_THEN | op.OR_ELSE):
                pass
            case Operation(operator, operands) if operator.is_lanewise:
                return ir.operation(operator, *(self._vector(operand, mask) for operand in operands))
            case FunctionCall(name, arguments, is_total=True) if value.type is FLOAT:
                # The runtime's functions of doubles serve vectors of them too.
                if all(argument.type is FLOAT or not self._varies(argument) for argument in parts_of(value)):
                    return FunctionCall(
                        name, tuple(self._value(own, mask) for own in arguments), _VALUES, True
                    )
        raise _NotVectorisableError


def _terms_of(index: Expression) -> list[Expression]:
    if isinstance(index, Operation) and index.operator is op.ADD:
        return [term for operand in index.operands for term in _terms_of(operand)]
    if (form := ir.as_linear(index)) is not None:
        return [*(Linear((term,), 0) for term in form.terms), Linear((), form.constant)]
    return [index]


def _masked(values: Expression, mask: Expression | None, elsewhere: Expression) -> Expression:
    return values if mask is None else ir.where(mask, values, elsewhere)


def _both(mask: Expression | None, test: Expression) -> Expression:
    return test if mask is None else ir.apply(op.AND, mask, test)
