"""Hoisting: each test and each look-up goes to the outermost loop that it can.

    for I from 0 to n:                         let at = slot(row, t)
      let at = slot(row, t)          becomes   if at != 0:
      if at != 0:                                for I from 0 to n:
        ...                                        ...

Only what is total moves, so a test that stays behind never had to protect it.
"""

from __future__ import annotations

from typing import TypeAlias

from deduce.compiler.ir.nodes import (
    Accumulate,
    Assign,
    Block,
    Do,
    Expression,
    For,
    If,
    Let,
    Return,
    Statement,
    Sum,
    Variable,
)
from deduce.compiler.ir.walking import is_total, rebuilt, statements_in, variables_in

# A binding, or a test on which all the rest of its block depends.
Step: TypeAlias = Let | Expression


def hoist(block: Block) -> Block:
    hoisted: Block = []
    for statement in block:
        hoisted += _hoisted(rebuilt(statement, hoist))
    return hoisted


def _hoisted(statement: Statement) -> Block:
    match statement:
        case For(counter, first, last, body, step, note):
            moving, body = _parted(body, counter)
            return wrapped(moving, [For(counter, first, last, body, step, note)])
        case Sum(total, terms, uses):
            moving, terms = _parted(terms, total)
            if _only_adds_to(total, terms):
                more, uses = _parted(uses, total)
                moving += more
            return wrapped(moving, [Sum(total, terms, uses)])
    return [statement]


def _only_adds_to(total: Variable, terms: Block) -> bool:
    """If so, and a test skips the total's uses, it may skip the terms too."""
    effects = (own for own in statements_in(terms) if isinstance(own, Accumulate | Assign | Do | Return))
    return all(isinstance(effect, Accumulate) and effect.target is total for effect in effects)


def _parted(block: Block, varying: Variable) -> tuple[list[Step], Block]:
    """The block's first steps that do not depend on a variable, and the block without them."""
    steps, rest = peeled(block)
    moving: list[Step] = []
    staying: list[Step] = []
    inside = {varying}
    for step in steps:
        value = step.value if isinstance(step, Let) else step
        is_fixed = not (isinstance(step, Let) and step.variable.is_mutable)
        if is_fixed and inside.isdisjoint(variables_in(value)) and is_total(value):
            moving.append(step)
        else:
            staying.append(step)
            if isinstance(step, Let):
                inside.add(step.variable)
    return moving, wrapped(staying, rest) if moving else block


def peeled(block: Block) -> tuple[list[Step], Block]:
    """The steps that a block begins with, and what follows them."""
    steps: list[Step] = []
    for number, statement in enumerate(block):
        if isinstance(statement, Let):
            steps.append(statement)
        elif isinstance(statement, If) and not statement.otherwise and number == len(block) - 1:
            more, rest = peeled(statement.then)
            return [*steps, statement.test, *more], rest
        else:
            return steps, block[number:]
    return steps, []


def wrapped(steps: list[Step], rest: Block) -> Block:
    """The reverse of `peeled`."""
    for step in reversed(steps):
        rest = [step, *rest] if isinstance(step, Let) else [If(step, rest)]
    return rest
