"""The operators of the IR, each with its rule of typing. `interpreter` says what they mean."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

from deduce.compiler.ir.types import (
    BITS,
    BLOCK,
    BOOL,
    CODE,
    DOUBLES,
    FLOAT,
    INT,
    NOTHING,
    Form,
    Type,
    loaded,
    vector_of,
)

# From the types of the operands to that of the result, or to None if they do not fit.
Typing: TypeAlias = Callable[[tuple[Type, ...]], Type | None]


@dataclass(frozen=True, eq=False)
class Operator:
    """One with a `precedence` is written between or before its operands, and any other as a call."""

    name: str
    typing: Typing
    precedence: int = 0
    # Whether it applies to vectors lane by lane.
    is_lanewise: bool = True
    # Whether it changes nothing and never fails, so that it may be worked out early, or not at all.
    is_total: bool = True

    def __repr__(self) -> str:
        return self.name


def _alike(count: int, *scalars: Type, gives: Type | None = None) -> Typing:
    """So many operands of one of these types, or vectors of it."""

    def typing(types: tuple[Type, ...]) -> Type | None:
        if len(types) != count or types.count(types[0]) != count or types[0].scalar not in scalars:
            return None
        if gives is None:
            return types[0]
        return vector_of(gives) if types[0].is_vector else gives

    return typing


def _exactly(*wanted: Type, gives: Type) -> Typing:
    return lambda types: gives if types == wanted else None


def _on_pointer(*others: Type, gives: Type | None = None) -> Typing:
    """A pointer comes first. Unless another type is given, the result is a pointer like it."""
    return lambda types: (
        (gives or types[0]) if types[0].form is Form.POINTER and types[1:] == others else None
    )


def _on_vector(*others: Type, gives_lane: bool = False) -> Typing:
    def typing(types: tuple[Type, ...]) -> Type | None:
        if not types[0].is_vector or types[1:] != others:
            return None
        return types[0].element if gives_lane else types[0]

    return typing


def _choice(types: tuple[Type, ...]) -> Type | None:
    test, yes, no = types
    return yes if test.scalar is BOOL and yes is no and test.is_vector == yes.is_vector else None


def _spread(types: tuple[Type, ...]) -> Type | None:
    return vector_of(types[0]) if types in ((INT,), (FLOAT,), (BOOL,)) else None


def _gather(types: tuple[Type, ...]) -> Type | None:
    fits = types[0].form is Form.POINTER and types[1:] == (vector_of(INT),)
    return vector_of(loaded(types[0])) if fits else None


def _masked_load(types: tuple[Type, ...]) -> Type | None:
    fits = types[0].form is Form.POINTER and types[1:] == (INT, vector_of(BOOL))
    return vector_of(loaded(types[0])) if fits else None


def _copy(types: tuple[Type, ...]) -> Type | None:
    return NOTHING if types[0].form is Form.POINTER and types[1:] == (types[0], INT) else None


def _effect(name: str, typing: Typing) -> Operator:
    return Operator(name, typing, is_lanewise=False, is_total=False)


def _across_lanes(name: str, typing: Typing) -> Operator:
    return Operator(name, typing, is_lanewise=False)


# The second operand of these two is worked out only if it is needed.
OR_ELSE, AND_THEN = Operator("or", _alike(2, BOOL), 1), Operator("and", _alike(2, BOOL), 2)
EQUAL, UNEQUAL = (Operator(name, _alike(2, INT, FLOAT, BITS, gives=BOOL), 4) for name in ("==", "!="))
LESS, AT_MOST, GREATER, AT_LEAST = (
    Operator(name, _alike(2, INT, FLOAT, gives=BOOL), 4) for name in ("<", "<=", ">", ">=")
)
OR, XOR, AND = (Operator(name, _alike(2, INT, BOOL, BITS), 5 + n) for n, name in enumerate("|^&"))
NOT = Operator("not", _alike(1, INT, BOOL, BITS), 3)
SHIFT_LEFT, SHIFT_RIGHT = (Operator(name, _alike(2, INT, BITS), 8) for name in ("<<", ">>"))
# It is a fault for these to leave the range of an INT.
ADD, SUBTRACT = (Operator(name, _alike(2, INT, FLOAT, BITS), 9) for name in "+-")
MULTIPLY, NEGATE = Operator("*", _alike(2, INT, FLOAT), 10), Operator("-", _alike(1, INT, FLOAT), 11)
DIVIDE = Operator("/", _alike(2, FLOAT), 10)
# These round down, as in Python. The divisor is a constant above zero.
QUOTIENT, REMAINDER = (Operator(name, _alike(2, INT), 10) for name in ("//", "%"))
# For hashing and random numbers: arithmetic on 64 bits with no sign.
WRAPPING_SUM, WRAPPING_PRODUCT, UNSIGNED_SHIFT = (
    Operator(name, _alike(2, INT)) for name in ("wrapping_sum", "wrapping_product", "shift_right")
)
# Where the second operand is NaN, it is passed over.
MIN, MAX = (Operator(name, _alike(2, INT, FLOAT)) for name in ("min", "max"))
WHERE = Operator("where", _choice)
TO_INT = Operator("int", _alike(1, FLOAT, BOOL, gives=INT))
TO_FLOAT = Operator("float", _alike(1, INT, gives=FLOAT))
TO_BITS = Operator("bits", _exactly(INT, gives=BITS))
# 2 ** k, for a double k that is a whole number from -1022 to 1023.
POWER_OF_TWO = Operator("power_of_two", _alike(1, FLOAT))
# The functions of Python's `math` that have these names. Where that would raise, they give NaN.
MATH_OF_ONE = (
    "exp", "exp2", "expm1", "log", "log2", "log10", "log1p", "sqrt", "fabs", "floor",
    "sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh", "asinh", "acosh", "atanh",
)  # fmt: skip
MATH_OF_TWO = ("pow", "hypot", "fmod")
MATH = {
    name: Operator(f"math.{name}", _alike(count, FLOAT))
    for count, names in enumerate((MATH_OF_ONE, MATH_OF_TWO), 1)
    for name in names
}
LOWEST_BIT = _effect("lowest_bit", _exactly(BITS, gives=INT))

# The semiring's. `passes.expanding` replaces them by the functions of the machine that a kernel is for.
PLUS, TIMES = Operator("plus", _alike(2, FLOAT)), Operator("*", _alike(2, FLOAT), 10)
SEMIRING_ZERO, SEMIRING_ONE = (Operator(name, _exactly(gives=FLOAT)) for name in ("zero", "one"))

SPREAD = _across_lanes("spread", _spread)
LANE_NUMBERS = _across_lanes("lane_numbers", _exactly(gives=vector_of(INT)))
LANE = _across_lanes("lane", _on_vector(INT, gives_lane=True))
ANY_LANE = _across_lanes("any_lane", _exactly(vector_of(BOOL), gives=BOOL))
# The lane n exchanged with the lane n ^ d, for a constant d. So `LANES - 1` reverses a vector.
SWAPPED = _across_lanes("swapped", _on_vector(INT))
GATHER = _effect("gather", _gather)
# masked_load(pointer, index, mask) reads only the lanes in which the mask holds. The others are zero.
MASKED_LOAD = _effect("masked_load", _masked_load)

OFFSET = _across_lanes("offset", _on_pointer(INT))
# window(doubles, first, count) is an offset, through which no more than `count` doubles may be reached.
WINDOW = _across_lanes("window", _exactly(DOUBLES, INT, INT, gives=BLOCK))
IS_NULL = _across_lanes("is_null", _on_pointer(gives=BOOL))

# From the C library. Sizes are in bytes.
REALLOC, FREE = _effect("realloc", _on_pointer(INT)), _effect("free", _on_pointer(gives=NOTHING))
MEMSET, MEMCPY = _effect("memset", _on_pointer(INT, INT, gives=NOTHING)), _effect("memcpy", _copy)
CLEAR_FLAGS = _effect("feclearexcept", _exactly(INT, gives=NOTHING))
TEST_FLAGS = _effect("fetestexcept", _exactly(INT, gives=INT))
# call(code, ...) runs another kernel.
CALL_KERNEL = _effect("call", lambda types: INT if types[0] is CODE else None)
