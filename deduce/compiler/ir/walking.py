"""Going through the IR, and making changed copies of it. Only this module lists each node's parts."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, cast

from deduce.compiler.ir.building import linear
from deduce.compiler.ir.nodes import (
    Accumulate,
    ArrayEntry,
    Assign,
    Block,
    Do,
    Element,
    Exists,
    Expression,
    Field,
    For,
    FunctionCall,
    If,
    Item,
    Let,
    Linear,
    Operation,
    Return,
    Statement,
    Sum,
    Variable,
    Weight,
    While,
)

# For each kind of expression that has parts: how to list them, and how to put others in their place.
_PARTS: dict[type, tuple[Callable[[Any], Sequence[Expression]], Callable[[Any, Any], Expression]]] = {
    Linear: (
        lambda e: [variable for variable, _ in e.terms],
        lambda e, new: linear((e.constant, 1), *((part, c) for part, (_, c) in zip(new, e.terms))),
    ),
    Operation: (lambda e: e.operands, lambda e, new: Operation(e.operator, new, e.type)),
    Element: (lambda e: (e.pointer, e.index), lambda e, new: Element(new[0], new[1], e.type)),
    Field: (lambda e: (e.record,), lambda e, new: Field(new[0], e.name, e.type)),
    FunctionCall: (lambda e: e.arguments, lambda e, new: FunctionCall(e.name, new, e.type, e.is_total)),
    Exists: (lambda e: (e.row, e.time), lambda e, new: Exists(e.store, new[0], new[1])),
    Item: (lambda e: (e.block, *e.positions), lambda e, new: replace(e, block=new[0], positions=new[1:])),
    ArrayEntry: (lambda e: e.indexes, lambda e, new: replace(e, indexes=new)),
    Weight: (lambda e: (e.instance,), lambda e, new: Weight(new[0], e.is_adjoint)),
}
# For each kind of statement: the same for its expressions, and for its blocks.
_EXPRESSIONS: dict[type, Callable[[Any], Sequence[Expression]]] = {
    Let: lambda s: (s.value,),
    Assign: lambda s: (s.target, s.value),
    Accumulate: lambda s: (s.target, s.value),
    For: lambda s: (s.first, s.last),
    While: lambda s: (s.test,),
    If: lambda s: (s.test,),
    Do: lambda s: (s.value,),
    Return: lambda s: () if s.value is None else (s.value,),
}
_BLOCKS: dict[type, Callable[[Any], Sequence[Block]]] = {
    Sum: lambda s: (s.terms, s.uses),
    For: lambda s: (s.body,),
    While: lambda s: (s.body,),
    If: lambda s: (s.then, s.otherwise),
}
_REBUILT: dict[type, Callable[[Any, Any, Any], Statement]] = {
    Let: lambda s, values, _: Let(s.variable, *values),
    Assign: lambda s, values, _: Assign(*values),
    Accumulate: lambda s, values, _: Accumulate(values[0], values[1], s.operator),
    Sum: lambda s, _, blocks: Sum(s.total, *blocks),
    For: lambda s, values, blocks: For(s.counter, values[0], values[1], blocks[0], s.step, s.note),
    While: lambda s, values, blocks: While(values[0], blocks[0]),
    If: lambda s, values, blocks: If(values[0], *blocks),
    Do: lambda s, values, _: Do(*values),
    Return: lambda s, values, _: Return(*values),
}


def parts_of(value: Expression) -> Sequence[Expression]:
    ways = _PARTS.get(type(value))
    return ways[0](value) if ways else ()


def map_parts(value: Expression, change: Callable[[Expression], Expression]) -> Expression:
    ways = _PARTS.get(type(value))
    if ways is None:
        return value
    old = ways[0](value)
    new = tuple(map(change, old))
    return value if all(a is b for a, b in zip(old, new)) else ways[1](value, new)


def expressions_of(statement: Statement) -> Sequence[Expression]:
    """Those of the statement itself, and not of its blocks."""
    way = _EXPRESSIONS.get(type(statement))
    return way(statement) if way else ()


def blocks_of(statement: Statement) -> Sequence[Block]:
    way = _BLOCKS.get(type(statement))
    return way(statement) if way else ()


def rebuilt(
    statement: Statement,
    change_block: Callable[[Block], Block],
    change: Callable[[Expression], Expression] | None = None,
) -> Statement:
    """The statement with each of its blocks changed, and perhaps each of its own expressions."""
    way = _REBUILT.get(type(statement))
    if way is None:
        return statement
    values = expressions_of(statement)
    changed = values if change is None else [change(value) for value in values]
    return way(statement, changed, [change_block(block) for block in blocks_of(statement)])


def bound_by(statement: Statement) -> Variable | None:
    match statement:
        case Let():
            return statement.variable
        case For():
            return statement.counter
        case Sum():
            return statement.total
    return None


def subexpressions(*values: Expression) -> list[Expression]:
    found = list(values)
    for value in found:  # grows as it goes
        if ways := _PARTS.get(type(value)):
            found += ways[0](value)
    return found


def statements_in(block: Block) -> Iterator[Statement]:
    """At any depth."""
    for statement in block:
        yield statement
        for inner in blocks_of(statement):
            yield from statements_in(inner)


def expressions_in(block: Block) -> list[Expression]:
    return subexpressions(*[value for own in statements_in(block) for value in expressions_of(own)])


def variables_in(*values: Expression) -> set[Variable]:
    return {part for part in subexpressions(*values) if type(part) is Variable}


def is_total(value: Expression) -> bool:
    """Whether it can be worked out wherever its variables are bound, and gives the same there."""
    for part in subexpressions(value):
        match part:
            case Operation(operator) if not operator.is_total:
                return False
            case FunctionCall() if not part.is_total:
                return False
            case Variable() if part.is_mutable:
                return False
            case Element() | Field() | Item() | ArrayEntry() | Weight():
                return False
    return True


def substituted(block: Block, values: Mapping[Expression, Expression]) -> Block:
    """Each variable among the keys is replaced, also where it is bound."""

    def change(value: Expression) -> Expression:
        return values.get(value, value) if type(value) is Variable else map_parts(value, change)

    def change_block(old: Block) -> Block:
        new = [rebuilt(statement, change_block, change) for statement in old]
        for statement in new:
            match statement:
                case Let():
                    statement.variable = cast(Variable, change(statement.variable))
                case For():
                    statement.counter = cast(Variable, change(statement.counter))
                case Sum():
                    statement.total = cast(Variable, change(statement.total))
        return new

    return change_block(block)


def copied(block: Block) -> Block:
    """The same block with variables of its own, so that both may stand in one function."""
    bound = filter(None, map(bound_by, statements_in(block)))
    return substituted(block, {variable: replace(variable) for variable in bound})
