"""Supplying lets every function of a module read some doubles that Python gives with each call.

plus(a, b): a + supplied[0]        becomes        plus(a, b, supplied): a + supplied[0]

So numbers that change from one call to the next need no new machine code.
"""

from __future__ import annotations

from dataclasses import replace

from deduce.compiler.ir.nodes import Block, Expression, Function, FunctionCall, Module, Variable
from deduce.compiler.ir.types import DOUBLES
from deduce.compiler.ir.verifier import verify
from deduce.compiler.ir.walking import map_parts, rebuilt

SUPPLIED = Variable("supplied", DOUBLES)


def supply(module: Module) -> Module:
    """`SUPPLIED` becomes the last parameter of each function, and the last argument of each call."""
    changed = {callee: _with_parameter(function) for callee, function in module.functions.items()}
    functions = {function.callee: function for function in changed.values()}
    return replace(module, entry=changed[module.entry.callee], functions=functions)


def _with_parameter(function: Function) -> Function:
    function = replace(function, parameters=(*function.parameters, SUPPLIED), body=_block(function.body))
    verify(function, "supplying", is_final=True)
    return function


def _block(block: Block) -> Block:
    return [rebuilt(statement, _block, _with_argument) for statement in block]


def _with_argument(value: Expression) -> Expression:
    value = map_parts(value, _with_argument)
    if isinstance(value, FunctionCall):
        return replace(value, arguments=(*value.arguments, SUPPLIED))
    return value
