"""Prolog's arithmetic, for `is` and the comparisons."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Mapping
from typing import Any

from deduce.core.errors import InputError, LimitError, Place
from deduce.core.terms import Signature, Struct, Term, Var, signature, subterms

Number = int | float

_MAX_BITS = 1 << 20

CONSTANTS = {"pi": math.pi, "e": math.e, "inf": math.inf, "infinite": math.inf, "epsilon": math.ulp(1.0)}


def _divide(a: Number, b: Number) -> Number:
    return a // b if isinstance(a, int) and isinstance(b, int) and a % b == 0 else a / b


def _truncating_divide(a: int, b: int) -> int:
    quotient = operator.index(abs(a)) // operator.index(abs(b))
    return quotient if (a < 0) == (b < 0) else -quotient


def _power(a: Number, b: Number) -> Number:
    if isinstance(a, int) and isinstance(b, int) and b >= 0:
        _check_size((abs(a).bit_length() - 1) * b)
        return int(a**b)
    return math.pow(a, b)


def _shift(a: int, places: int) -> int:
    _check_size(places)
    return a << places if places >= 0 else a >> -places


def _round(a: Number) -> int:
    """Halves go away from zero, where Python's `round` takes them to an even number."""
    whole = math.trunc(a)
    return whole + (a - whole >= 0.5) - (a - whole <= -0.5)


def _check_size(bits: int) -> None:
    if bits > _MAX_BITS:
        raise LimitError(f"stopped at an integer of more than {_MAX_BITS:,} bits")


FUNCTIONS: dict[Signature, Callable[..., Any]] = {
    ("+", 2): operator.add,
    ("-", 2): operator.sub,
    ("*", 2): operator.mul,
    ("/", 2): _divide,
    ("//", 2): _truncating_divide,
    ("div", 2): lambda a, b: operator.index(a) // operator.index(b),
    ("mod", 2): lambda a, b: operator.index(a) % operator.index(b),
    ("rem", 2): lambda a, b: a - b * _truncating_divide(a, b),
    ("**", 2): _power,
    ("^", 2): _power,
    ("min", 2): min,
    ("max", 2): max,
    ("-", 1): operator.neg,
    ("+", 1): operator.pos,
    ("abs", 1): abs,
    ("sign", 1): lambda a: type(a)((a > 0) - (a < 0)),
    ("sqrt", 1): math.sqrt,
    ("exp", 1): math.exp,
    ("log", 1): math.log,
    ("float", 1): float,
    ("floor", 1): math.floor,
    ("ceiling", 1): math.ceil,
    ("truncate", 1): math.trunc,
    ("round", 1): _round,
    ("integer", 1): _round,
    ("float_integer_part", 1): lambda a: math.modf(a)[1],
    ("float_fractional_part", 1): lambda a: math.modf(a)[0],
    ("succ", 1): lambda a: operator.index(a) + 1,
    ("gcd", 2): math.gcd,
    ("log", 2): lambda base, a: math.log(a) / math.log(base),
    ("atan2", 2): math.atan2,
    **{(name, 1): getattr(math, name) for name in ("log2", "sin", "cos", "tan", "asin", "acos", "atan")},
    ("<<", 2): _shift,
    (">>", 2): lambda a, places: _shift(a, -places),
    ("/\\", 2): operator.and_,
    ("\\/", 2): operator.or_,
    ("xor", 2): operator.xor,
    ("\\", 1): operator.invert,
    ("<", 2): operator.lt,
    ("=<", 2): operator.le,
    (">", 2): operator.gt,
    (">=", 2): operator.ge,
    ("=:=", 2): operator.eq,
    ("=\\=", 2): operator.ne,
}


def evaluate(expression: Term, bindings: Mapping[Var, Term] | None = None) -> Number:
    """The value of an expression; a comparison is 1 or 0. Raises `ArithmeticError` where there is none."""
    stack: list[Number] = []
    for part in reversed(list(subterms(expression))):
        if isinstance(part, int | float):
            stack.append(part)
        elif isinstance(part, Var):
            if bindings is None or part not in bindings:
                raise ArithmeticError("a variable has no value")
            stack.append(evaluate(bindings[part]))
        elif isinstance(part, Struct) and signature(part) in FUNCTIONS:
            stack.append(_apply(part, [stack.pop() for _ in part.args]))
        elif isinstance(part, str) and part in CONSTANTS:
            stack.append(CONSTANTS[part])
        else:
            raise ArithmeticError(f"{signature(part)[0]} is not a number")
    return stack[0]


def check_expression(expression: Term, place: Place | None, hint: str) -> None:
    """Refuse an expression that can have no value, whatever its variables hold."""
    for part in subterms(expression):
        is_constant = isinstance(part, str) and part in CONSTANTS
        if isinstance(part, str | Struct) and not is_constant and signature(part) not in FUNCTIONS:
            raise InputError(f"{signature(part)[0]} is not a number or a function", place, hint)


def _apply(function: Struct, operands: list[Number]) -> Number:
    try:
        value = FUNCTIONS[signature(function)](*operands)
    except (TypeError, ValueError):
        raise ArithmeticError(f"{function.name} is not defined on these numbers") from None
    if isinstance(value, float):
        if not math.isfinite(value):
            raise ArithmeticError("the result is too large for a float")
        return value
    _check_size(value.bit_length())
    return int(value)
