"""The operators and functions that a compiled method may use, and what each becomes."""

from __future__ import annotations

import ast
import math
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from deduce.compiler.ir import operators as op
from deduce.compiler.ir.operators import Operator


class Kind(IntEnum):
    """What a value may be in Python. Native code holds each as a double. Of two, the later covers both."""

    FLOAT = 0
    INTEGER = 1
    # NumPy's truth values do not add up as Python's do, so they may only be combined with floats.
    TRUTH = 2


class Primitive(NamedTuple):
    """An operator of the IR, or the name of a function of `runtime.own`."""

    action: Operator | str
    gives: Kind = Kind.FLOAT
    # The last kind that an operand may have.
    takes: Kind = Kind.INTEGER


KINDS: dict[type, Kind] = {float: Kind.FLOAT, np.float64: Kind.FLOAT, int: Kind.INTEGER, bool: Kind.TRUTH}

ARITHMETIC: dict[type[ast.operator], Operator | str] = {
    ast.Add: op.ADD, ast.Sub: op.SUBTRACT, ast.Mult: op.MULTIPLY, ast.Div: "divide",
    ast.FloorDiv: "quotient", ast.Mod: "remainder", ast.Pow: op.MATH["pow"],
}  # fmt: skip
COMPARISONS: dict[type[ast.cmpop], Operator] = {
    ast.Eq: op.EQUAL, ast.NotEq: op.UNEQUAL, ast.Lt: op.LESS, ast.LtE: op.AT_MOST, ast.Gt: op.GREATER,
    ast.GtE: op.AT_LEAST,
}  # fmt: skip

_NUMPY_TWINS = ("exp", "exp2", "expm1", "log2", "log10", "log1p", "sqrt", "tanh", "fabs")
_FUNCTIONS: dict[tuple[object, int], Primitive] = {
    **{(getattr(math, name), 1): Primitive(op.MATH[name]) for name in op.MATH_OF_ONE},
    **{(getattr(math, name), 2): Primitive(op.MATH[name]) for name in op.MATH_OF_TWO},
    (math.log, 2): Primitive("log_to_base"),
    (math.floor, 1): Primitive("floor", Kind.INTEGER),
    (math.ceil, 1): Primitive("ceil", Kind.INTEGER),
    **{(own.isinf, 1): Primitive("is_infinite", Kind.TRUTH) for own in (math, np)},
    **{(own.isfinite, 1): Primitive("is_finite", Kind.TRUTH) for own in (math, np)},
    **{(own.isnan, 1): Primitive("is_nan", Kind.TRUTH) for own in (math, np)},
    **{(getattr(np, name), 1): Primitive(op.MATH[name]) for name in _NUMPY_TWINS},
    (np.log, 1): Primitive("numpy_log"),
    (np.logaddexp, 2): Primitive("numpy_logaddexp"),
    # Of integers, these give NumPy's, which have rules of their own.
    (np.maximum, 2): Primitive(op.MAX, takes=Kind.FLOAT),
    (np.minimum, 2): Primitive(op.MIN, takes=Kind.FLOAT),
    (np.abs, 1): Primitive(op.MATH["fabs"], takes=Kind.FLOAT),
}


def primitive_for(function: object, count: int) -> Primitive | None:
    """For a call with so many arguments."""
    return next((own for (known, n), own in _FUNCTIONS.items() if known is function and n == count), None)
