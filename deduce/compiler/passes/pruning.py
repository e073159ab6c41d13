"""Pruning drops what nothing reads: idle variables and sums, and then empty loops and tests."""

from __future__ import annotations

from functools import partial

from deduce.compiler.ir.nodes import (
    Accumulate,
    Block,
    Expression,
    For,
    FunctionCall,
    If,
    Let,
    Operation,
    Sum,
    Variable,
    VariableRole,
)
from deduce.compiler.ir.walking import blocks_of, expressions_of, rebuilt, subexpressions, variables_in


def prune(block: Block) -> Block:
    return _pruned(block, set())


def _pruned(block: Block, read: set[Variable]) -> Block:
    """It goes backward, and `read` has the variables that the later statements read."""
    kept: Block = []
    for statement in reversed(block):
        match statement:
            case Let(variable, value) if variable not in read and not _has_effect(value):
                continue
            case Accumulate(Variable(role=VariableRole.SUM) as total) if total not in read:
                continue
            case Sum(total, terms, uses):
                uses = _pruned(uses, read)
                terms = _pruned(terms, read)
                kept += [Sum(total, terms, uses)] if total in read else [*terms, *uses][::-1]
                continue
        if blocks_of(statement):
            statement = rebuilt(statement, partial(_pruned, read=read))
        values = expressions_of(statement)
        if isinstance(statement, For | If) and not any(blocks_of(statement)) and not _has_effect(*values):
            continue
        read |= variables_in(*values)
        kept.append(statement)
    return kept[::-1]


def _has_effect(*values: Expression) -> bool:
    return any(
        (isinstance(part, FunctionCall) and not part.is_total)
        or (isinstance(part, Operation) and not part.operator.is_total)
        for part in subexpressions(*values)
    )
