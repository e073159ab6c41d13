"""The built-ins on numbers, and the bounds that they put on integers."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from itertools import count

from deduce.core.arithmetic import check_expression, evaluate
from deduce.core.built_ins.entries import (
    TOO_MANY,
    Bounds,
    BuiltIn,
    Endless,
    Gives,
    Mode,
    PlainSolutions,
    Solutions,
    define,
    holds_if,
)
from deduce.core.errors import LimitError
from deduce.core.term_store import TermStore
from deduce.core.terms import Struct, Term, variables


def _value(store: TermStore, expression: int) -> list[int] | None:
    """Arithmetic that has no value, such as `1 / 0` or `plus > 0`, does not hold."""
    if expression < 0 or not store.ground[expression]:
        return None
    # A part that the expression shares is worked out once.
    values: dict[int, int] = {}
    try:
        for part in store.parts(expression):
            operands = tuple(values[arg] for arg in store.args[part])
            step = store.build(store.functors[part], operands) if operands else part
            values[part] = store.constant(evaluate(store.decode(step)))
    except ArithmeticError:
        return []
    return [values[expression]]


def _is(store: TermStore, _: int, expression: int) -> Solutions:
    values = _value(store, expression)
    return None if values is None else [(value,) for value in values]


def _compare(name: str, store: TermStore, left: int, right: int) -> Solutions:
    truth = _value(store, store.compound(name, (left, right)))
    return None if truth is None else holds_if(truth == [store.constant(1)])


def _plus(store: TermStore, a: int, b: int, total: int) -> Solutions:
    if min(a, b) >= 0:
        return [(a, b, value) for value in _value(store, store.compound("+", (a, b))) or ()]
    rest = _value(store, store.compound("-", (total, max(a, b))))
    return None if rest is None else [(a, value) if a >= 0 else (value,) for value in rest]


def _succ(store: TermStore, before: int, after: int) -> Solutions:
    if max(before, after) < 0:
        return None
    known = store.decode(before if before >= 0 else after)
    low = known - (before < 0) if isinstance(known, int) else -1
    return [(store.constant(low), store.constant(low + 1))] if low >= 0 else []


def integer_range(low: Term, high: Term) -> tuple[int, int | None]:
    """The values of the bounds of `between`. The upper one is None if it is infinite."""
    first, last = (bound if isinstance(bound, int) else evaluate(bound) for bound in (low, high))
    if not isinstance(first, int) or not (isinstance(last, int) or last == math.inf):
        raise ArithmeticError("between takes integers")
    return first, last if isinstance(last, int) else None


def _within(low: Term, high: Term, number: Term) -> PlainSolutions:
    first, last = integer_range(low, high)
    return holds_if(isinstance(number, int) and first <= number and (last is None or number <= last))


def _count(low: Term, high: Term) -> PlainSolutions:
    return integers_from(*integer_range(low, high))


def integers_from(first: int, last: int | None) -> PlainSolutions:
    if last is None:
        return Endless(zip(count(first)))
    numbers = zip(range(first, last + 1))
    return Endless(numbers) if last - first >= TOO_MANY else numbers


def _counts_without_end(low: Term, high: Term) -> bool:
    try:
        return isinstance(_count(0 if variables(low) else low, high), Endless)
    except (ArithmeticError, LimitError):  # the rule will say so if it runs
        return False


def _after(expression: Term) -> Term:
    return Struct("+", (expression, 1))


def _bounds_of_is(result: Term, expression: Term) -> Bounds:
    match result, expression:
        case Struct(), _:  # it is not evaluated, so it equals no number
            return Bounds([])
        case _, Struct("abs", _):
            return Bounds([(0, result)])
        case _, Struct("min", operands):
            return Bounds([(result, operand) for operand in operands])
        case _, Struct("max", operands):
            return Bounds([(operand, result) for operand in operands])
        case _, Struct("mod", (_, int(modulus))) if modulus > 0:
            return Bounds([(0, result), (result, modulus - 1)])
    return Bounds([(result, expression), (expression, result)], exact=True)


def _check_expressions(*expressions: Term) -> None:
    for expression in expressions:
        check_expression(expression, None, "to compare terms that are not numbers, use = or \\=")


_arithmetic = partial(BuiltIn, numeric=True, grounds=True)


def _comparison(name: str, bounds: Callable[[Term, Term], Bounds] | None) -> BuiltIn:
    return _arithmetic(
        name,
        2,
        [Mode((0, 1), step="compare")],
        bounds=bounds,
        on_store=partial(_compare, name),
        reserved=True,
        evaluates=(0, 1),
        check=_check_expressions,
    )


define(
    _arithmetic(
        "is",
        2,
        [Mode((1,), gives=Gives.INTEGERS, step="is")],
        bounds=_bounds_of_is,
        on_store=_is,
        reserved=True,
        evaluates=(1,),
        check=lambda _, expression: _check_expressions(expression),
    ),
    _comparison("<", lambda a, b: Bounds([(_after(a), b)], exact=True)),
    _comparison("=<", lambda a, b: Bounds([(a, b)], exact=True)),
    _comparison(">", lambda a, b: Bounds([(_after(b), a)], exact=True)),
    _comparison(">=", lambda a, b: Bounds([(b, a)], exact=True)),
    _comparison("=:=", lambda a, b: Bounds([(a, b), (b, a)], exact=True)),
    _comparison("=\\=", None),
    _arithmetic(
        "between",
        3,
        [
            Mode((0, 1, 2), _within, step="within"),
            Mode((0, 1), _count, Gives.INTEGERS, "count", _counts_without_end),
        ],
        bounds=lambda low, high, n: Bounds([(low, n), (n, high)], exact=not isinstance(n, Struct)),
        evaluates=(0, 1),
    ),
    _arithmetic(
        "succ",
        2,
        [Mode((0,), gives=Gives.INTEGERS), Mode((1,), gives=Gives.INTEGERS)],
        bounds=lambda a, b: Bounds([(0, a), (_after(a), b), (b, _after(a))]),
        on_store=_succ,
    ),
    # On floats, subtracting does not always undo adding, so a rule may only add.
    _arithmetic("plus", 3, [Mode((0, 1), gives=Gives.INTEGERS)], on_store=_plus, evaluates=(0, 1)),
)
