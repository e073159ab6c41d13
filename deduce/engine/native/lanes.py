"""A vector of doubles for Numba, held in registers. Loops over a few start positions are too short to
be vectorised by LLVM, so the dense code says it outright."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

from deduce.engine.native.layout import LANES

Lanes: TypeAlias = Any

_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_LanesType = type("LanesType", (types.Type,), {})
LANES_TYPE = _LanesType("Lanes")
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))

_POINTER, _INT, _FLOAT = types.CPointer(types.float64), types.int64, types.float64


def _instruction(result: Any, *parameters: Any) -> Callable[[Callable[..., Any]], Any]:
    """Make a function of an IR builder and operands callable from compiled code."""

    def define(emit: Callable[..., Any]) -> Any:
        typed = result(*parameters), lambda context, builder, signature, args: emit(builder, *args)
        by_arity = {1: lambda _, a: typed, 2: lambda _, a, b: typed, 3: lambda _, a, b, c: typed}
        return intrinsic(by_arity[len(parameters)])

    return define


def _address(builder: Any, pointer: Any, offset: Any) -> Any:
    return builder.bitcast(builder.gep(pointer, [offset]), _VECTOR.as_pointer())


def _spread(builder: Any, scalar: Any) -> Any:
    empty = ir.Constant(ir.VectorType(scalar.type, LANES), ir.Undefined)
    first = builder.insert_element(empty, scalar, ir.IntType(32)(0))
    return builder.shuffle_vector(first, empty, ir.Constant(ir.VectorType(ir.IntType(32), LANES), None))


@_instruction(LANES_TYPE, _POINTER, _INT)
def load(builder: Any, pointer: Any, offset: Any) -> Any:
    return builder.load(_address(builder, pointer, offset), align=8)


@_instruction(_INT, _POINTER, _INT, LANES_TYPE)
def store(builder: Any, pointer: Any, offset: Any, vector: Any) -> Any:
    builder.store(vector, _address(builder, pointer, offset), align=8)
    return offset


@_instruction(_FLOAT, LANES_TYPE, _INT)
def lane(builder: Any, vector: Any, index: Any) -> Any:
    return builder.extract_element(vector, index)


@_instruction(LANES_TYPE, LANES_TYPE, _INT, _FLOAT)
def with_lane(builder: Any, vector: Any, index: Any, value: Any) -> Any:
    return builder.insert_element(vector, value, index)


@_instruction(LANES_TYPE, LANES_TYPE, _INT, LANES_TYPE)
def first_lanes(builder: Any, vector: Any, count: Any, others: Any) -> Any:
    indexes = ir.Constant(ir.VectorType(ir.IntType(64), LANES), list(range(LANES)))
    return builder.select(builder.icmp_signed("<", indexes, _spread(builder, count)), vector, others)


@_instruction(types.boolean, LANES_TYPE, LANES_TYPE)
def differs(builder: Any, a: Any, b: Any) -> Any:
    mask = ir.IntType(LANES)
    return builder.icmp_unsigned("!=", builder.bitcast(builder.fcmp_unordered("!=", a, b), mask), mask(0))


@_instruction(LANES_TYPE, LANES_TYPE, LANES_TYPE)
def greater(builder: Any, a: Any, b: Any) -> Any:
    """Where `b` is NaN, as zero times infinity is, it counts as zero does."""
    # Without the fence, LLVM joins this and a store into a masked store, which some processors run slowly.
    name = f"llvm.arithmetic.fence.v{LANES}f64"
    fence = cgutils.get_or_insert_function(builder.module, ir.FunctionType(_VECTOR, [_VECTOR]), name)
    return builder.call(fence, [builder.select(builder.fcmp_ordered(">", b, a), b, a)])


@_instruction(LANES_TYPE, LANES_TYPE, LANES_TYPE)
def lesser_unless_zero(builder: Any, a: Any, b: Any) -> Any:
    positive = builder.fcmp_ordered(">", b, ir.Constant(_VECTOR, None))
    return builder.select(builder.and_(positive, builder.fcmp_ordered("<", b, a)), b, a)


spread = _instruction(LANES_TYPE, _FLOAT)(_spread)
_add = _instruction(LANES_TYPE, LANES_TYPE, LANES_TYPE)(ir.IRBuilder.fadd)
_multiply = _instruction(LANES_TYPE, LANES_TYPE, LANES_TYPE)(ir.IRBuilder.fmul)

# The machines whose operations are single instructions. The others go lane by lane.
VECTORISED = {
    "real": {"plus_lanes": _add, "times_lanes": _multiply},
    "count": {"plus_lanes": _add},
    "max": {"plus_lanes": greater, "times_lanes": _add},
}
