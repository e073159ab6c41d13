"""What each operator means, for the interpreter."""

from __future__ import annotations

import math
import operator
import sys
from collections.abc import Callable
from functools import cache
from typing import Any, TypeAlias

from deduce.compiler.ir import checked_memory as memory
from deduce.compiler.ir import operators as op
from deduce.compiler.ir.nodes import CompilerError, Operation
from deduce.compiler.ir.types import BITS, BOOL, FLOAT, INT, LANES, Type

Meaning: TypeAlias = Callable[..., Any]

LARGEST = 1 << 63
_SMALLEST_NORMAL, _INF = sys.float_info.min, math.inf


def _wrapped(number: int) -> int:
    return (number + LARGEST) % (2 * LARGEST) - LARGEST


def _distance(bits: int, width: int) -> int:
    if not 0 <= bits < width:
        raise CompilerError(f"a shift by {bits} bits is undefined")
    return bits


def _divide(a: float, b: float) -> float:
    return a / b if b else a * math.copysign(_INF, b)


def _power_of_two(exponent: float) -> float:
    if not (-1022 <= exponent <= 1023 and exponent.is_integer()):
        raise CompilerError(f"2 to the power {exponent} is undefined")
    return math.ldexp(1.0, int(exponent))


def _lowest_bit(members: int) -> int:
    if not members:
        raise CompilerError("an empty set has no lowest bit")
    return (members & -members).bit_length() - 1


def _masked_load(pointer: memory.CheckedPointer, index: int, mask: tuple[bool, ...]) -> tuple[float, ...]:
    cells, zero = pointer.cells, 0.0 if pointer.cells.format == "d" else 0
    return tuple([cells[pointer.reach(index + n)] if holds else zero for n, holds in enumerate(mask)])


def _nan_for_faults(function: Meaning) -> Meaning:
    def run(*operands: float) -> float:
        try:
            return float(function(*operands))
        except (ValueError, OverflowError):
            return math.nan

    return run


# For one lane. These need nothing but their operands.
_PLAIN: dict[op.Operator, Meaning] = {
    op.EQUAL: operator.eq, op.UNEQUAL: operator.ne, op.LESS: operator.lt, op.AT_MOST: operator.le,
    op.GREATER: operator.gt, op.AT_LEAST: operator.ge,
    op.OR: operator.or_, op.XOR: operator.xor, op.AND: operator.and_, op.NOT: operator.invert,
    op.ADD: operator.add, op.SUBTRACT: operator.sub, op.MULTIPLY: operator.mul, op.NEGATE: operator.neg,
    op.DIVIDE: _divide, op.QUOTIENT: operator.floordiv, op.REMAINDER: operator.mod,
    op.MIN: min, op.MAX: max, op.WHERE: lambda test, yes, no: yes if test else no,
    op.TO_INT: int, op.TO_FLOAT: float, op.TO_BITS: int, op.POWER_OF_TWO: _power_of_two,
    op.WRAPPING_SUM: lambda a, b: _wrapped(a + b),
    op.WRAPPING_PRODUCT: lambda a, b: _wrapped(a * b),
    op.UNSIGNED_SHIFT: lambda a, b: _wrapped(a % (2 * LARGEST) >> _distance(b, 64)),
    op.LOWEST_BIT: _lowest_bit,
    op.SPREAD: lambda value: (value,) * LANES,
    op.LANE_NUMBERS: lambda: tuple(range(LANES)),
    op.LANE: operator.getitem,
    op.ANY_LANE: any,
    op.SWAPPED: lambda vector, distance: tuple([vector[n ^ distance] for n in range(LANES)]),
    op.GATHER: lambda pointer, indexes: tuple([pointer.cells[pointer.reach(index)] for index in indexes]),
    op.MASKED_LOAD: _masked_load,
    op.WINDOW: lambda pointer, first, count: pointer.window(first, count),
    op.IS_NULL: lambda pointer: pointer is memory.NULL,
    op.FREE: memory.release, op.MEMSET: memory.fill, op.MEMCPY: memory.copy,
    op.CALL_KERNEL: lambda kernel, *arguments: kernel.run(list(arguments)),
    **{own: _nan_for_faults(getattr(math, name)) for name, own in op.MATH.items()},
}  # fmt: skip
_ROUNDING = (op.ADD, op.SUBTRACT, op.MULTIPLY, op.DIVIDE)
_ARITHMETIC = (*_ROUNDING, op.NEGATE, op.SHIFT_LEFT, op.TO_INT)


def touches_flags(value: Operation) -> bool:
    """If so, its meaning takes the processor before the operands."""
    is_arithmetic = value.type.scalar is FLOAT and value.operator in _ROUNDING
    return is_arithmetic or value.operator in (op.CLEAR_FLAGS, op.TEST_FLAGS)


def meaning_of(value: Operation, bit_count: int) -> Meaning:
    first = value.operands[0].type if value.operands else value.type
    return _meaning(value.operator, first, value.type, bit_count)


@cache
def _meaning(own: op.Operator, first: Type, result: Type, bit_count: int) -> Meaning:
    if own is op.CLEAR_FLAGS:
        return lambda processor, flags: setattr(processor, "is_flagged", False)
    if own is op.TEST_FLAGS:
        return lambda processor, flags: flags if processor.is_flagged else 0
    plain = _plain(own, first, result.scalar, bit_count)
    if result.scalar is FLOAT and own in _ROUNDING:
        return _flagging(plain, result.is_vector, may_underflow=own in (op.MULTIPLY, op.DIVIDE))
    if result.scalar is INT and own in _ARITHMETIC:
        plain = _within_64_bits(plain)
    if result.is_vector and own.is_lanewise:
        return lambda *operands: tuple(map(plain, *operands))
    return plain


def _plain(own: op.Operator, first: Type, result: Type, bit_count: int) -> Meaning:
    width, every = bit_count if result is BITS else 64, (1 << bit_count) - 1
    shifts: dict[op.Operator, Meaning] = {
        op.SHIFT_LEFT: lambda a, b: a << _distance(b, width),
        op.SHIFT_RIGHT: lambda a, b: a >> _distance(b, width),
    }
    if own is op.OFFSET:
        cells = bit_count // 64 if first.element is BITS else len(first.element.fields) or 1
        return lambda pointer, count: pointer.moved(count * cells)
    if own is op.REALLOC:
        return lambda pointer, size: memory.reallocate(pointer, size, first.element)
    if own is op.NOT and result is BOOL:
        return operator.not_
    plain = shifts.get(own) or _PLAIN[own]
    return (lambda *operands: plain(*operands) & every) if result is BITS else plain


def _within_64_bits(plain: Meaning) -> Meaning:
    def run(*operands: Any) -> int:
        result: int = plain(*operands)
        if not -LARGEST <= result < LARGEST:
            raise CompilerError("an integer has left its 64 bits")
        return result

    return run


def _flagging(plain: Meaning, is_vector: bool, may_underflow: bool) -> Meaning:
    """Arithmetic on doubles, which notes an overflow or an underflow as the processor's flags do."""
    least = _SMALLEST_NORMAL if may_underflow else 0.0

    def scalar(processor: Any, a: float, b: float) -> float:
        result: float = plain(a, b)
        if not least <= abs(result) < _INF and 0 < abs(a) < _INF and 0 < abs(b) < _INF:
            processor.is_flagged = True
        return result

    def vector(processor: Any, left: tuple[float, ...], right: tuple[float, ...]) -> tuple[float, ...]:
        results = tuple(map(plain, left, right))
        for result, a, b in zip(results, left, right):
            if not least <= abs(result) < _INF and 0 < abs(a) < _INF and 0 < abs(b) < _INF:
                processor.is_flagged = True
        return results

    return vector if is_vector else scalar
