"""A method of two numbers as a function of the IR, which gives NaN wherever Python would raise.

So that it serves vectors, it has no branches. Every line is worked out, and a mask says in which lanes Python
would have come to it. If any value in such a lane is NaN, so is the result: no `max` or test can lose it.
"""

from __future__ import annotations

import ast
import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from itertools import product
from typing import NamedTuple

from deduce.compiler.ir import building as ir
from deduce.compiler.ir import operators as op
from deduce.compiler.ir.nodes import Expression, Function, Return, Variable
from deduce.compiler.ir.operators import Operator
from deduce.compiler.ir.supplying import SUPPLIED
from deduce.compiler.ir.types import BOOL, FLOAT, Type, vector_of
from deduce.compiler.ir.verifier import verify
from deduce.compiler.methods.method import Method, UnsupportedError
from deduce.compiler.methods.whitelist import ARITHMETIC, COMPARISONS, KINDS, Kind, primitive_for
from deduce.compiler.runtime.own import EXACT_LIMIT

# A method that has more steps than this, or calls a function, is not inlined, which keeps compiling quick.
_MOST_INLINED_STEPS = 40


class Translated(NamedTuple):
    """Functions for numbers and vectors in any mixture, and the numbers that they read from `SUPPLIED`."""

    functions: tuple[Function, ...]
    supplied: tuple[float, ...]


def translate(methods: Mapping[str, object]) -> Translated | None:
    """None if any method is left to CPython."""
    supplied: list[float] = []
    try:
        functions = [
            _Translation(method, types, supplied).function(name)
            for name, method in zip(methods, map(Method, methods.values()))
            for types in product((FLOAT, vector_of(FLOAT)), repeat=2)
        ]
    except (UnsupportedError, RecursionError):
        return None
    return Translated(tuple(functions), tuple(supplied))


class _Value(NamedTuple):
    number: Expression
    kind: Kind = Kind.FLOAT


class _Translation:
    """Nothing that the user named or wrote goes into the IR, but for numbers."""

    def __init__(self, method: Method, types: tuple[Type, ...], supplied: list[float]) -> None:
        self._method, self._supplied, self._code = method, supplied, ir.BlockBuilder()
        self._has_calls = False
        self._parameters = tuple(Variable(name, own) for name, own in zip("ab", types))
        self._type = vector_of(FLOAT) if any(own.is_vector for own in types) else FLOAT
        self._nowhere = ir.converted(False, vector_of(BOOL) if self._type.is_vector else BOOL)
        self._reached, self._failed = self._apply(op.NOT, self._nowhere), self._nowhere
        # NaN also stands for a variable that has no value yet, and for ending with no `return`.
        self._nan = self._result = ir.converted(math.nan, self._type)
        self._locals = {
            name: self._checked(ir.converted(parameter, self._type))
            for name, parameter in zip(method.parameters, self._parameters)
        }

    def function(self, name: str) -> Function:
        self._block(self._method.body)
        self._code.add(Return(ir.where(self._failed, self._nan, self._result)))
        is_outlined = self._has_calls or len(self._code.body) > _MOST_INLINED_STEPS
        function = Function(name, self._parameters, self._code.body, self._type, is_outlined)
        verify(function, "translating a method", [SUPPLIED], is_final=True)
        return function

    def _apply(self, action: Operator | str, *operands: Expression | float) -> Expression:
        self._has_calls |= isinstance(action, str) or action in op.MATH.values()
        if isinstance(action, str):
            return self._code.let("t", ir.call(action, *operands, gives=self._type))
        return self._code.let("t", ir.apply(action, *operands))

    def _where(self, test: Expression, yes: Expression | float, no: Expression | float) -> Expression:
        return self._code.let("t", ir.where(test, yes, no))

    def _checked(self, number: Expression, kind: Kind = Kind.FLOAT) -> _Value:
        fails = ir.apply(op.AND, self._reached, ir.apply(op.UNEQUAL, number, number))
        self._failed = self._apply(op.OR, self._failed, fails)
        return _Value(number, kind)

    def _either(self, test: Expression, yes: _Value, no: _Value) -> _Value:
        return _Value(self._where(test, yes.number, no.number), max(yes.kind, no.kind))

    def _truth(self, holds: Expression) -> _Value:
        return _Value(self._where(holds, 1.0, 0.0), Kind.TRUTH)

    def _holds(self, value: _Value) -> Expression:
        return self._apply(op.UNEQUAL, value.number, 0.0)

    @contextmanager
    def _only_if(self, test: Expression) -> Iterator[None]:
        """Afterwards, the lanes that were left out join those that have not returned."""
        skipping = self._apply(op.AND, self._reached, ir.apply(op.NOT, test))
        self._reached = self._apply(op.AND, self._reached, test)
        yield
        self._reached = self._apply(op.OR, self._reached, skipping)

    def _block(self, statements: list[ast.stmt]) -> None:
        for statement in statements:
            self._statement(statement)

    def _statement(self, node: ast.stmt) -> None:
        match node:
            case ast.Expr(ast.Constant()) | ast.Pass():
                pass
            case ast.Assign([ast.Tuple(targets)], ast.Tuple(values)) if len(targets) == len(values):
                for target, own in zip(targets, [self._value(value) for value in values]):
                    self._assign(target, own)
            case ast.Assign([target], value) | ast.AnnAssign(target, _, ast.expr() as value):
                self._assign(target, self._value(value))
            case ast.AugAssign(target, operator, value):
                self._assign(target, self._value(ast.BinOp(target, operator, value)))
            case ast.If(test, body, otherwise):
                holds = self._holds(self._value(test))
                with self._only_if(holds):
                    self._block(body)
                with self._only_if(ir.apply(op.NOT, holds)):
                    self._block(otherwise)
            case ast.Return(ast.expr() as value):
                number = self._value(value).number
                self._result = self._where(self._reached, number, self._result)
                self._reached = self._nowhere
            case _:
                raise UnsupportedError

    def _assign(self, target: ast.expr, value: _Value) -> None:
        if not isinstance(target, ast.Name) or target.id not in self._method.locals:
            raise UnsupportedError
        before = self._locals.get(target.id, _Value(self._nan))
        self._locals[target.id] = self._either(self._reached, value, before)

    def _value(self, node: ast.expr) -> _Value:
        match node:
            case ast.Constant(number):
                return self._literal(number)
            case ast.Name(name) if name in self._locals:
                return self._checked(*self._locals[name])
            case ast.Name() | ast.Attribute():
                return self._outer(self._method.look_up(node))
            case ast.BinOp(left, operator, right) if type(operator) in ARITHMETIC:
                return self._arithmetic(operator, self._value(left), self._value(right))
            case ast.UnaryOp(ast.Not(), operand):
                return self._truth(ir.apply(op.NOT, self._holds(self._value(operand))))
            case ast.UnaryOp(ast.USub(), operand) if (value := self._value(operand)).kind < Kind.TRUTH:
                return _Value(self._apply(op.NEGATE, value.number), value.kind)
            case ast.Compare(left, operators, others):
                return self._truth(self._chain(self._value(left), operators, others))
            case ast.BoolOp(operator, [first, *others]):
                value = self._value(first)
                goes_on = self._holds(value)
                if isinstance(operator, ast.Or):
                    goes_on = self._apply(op.NOT, goes_on)
                with self._only_if(goes_on):
                    rest = self._value(ast.BoolOp(operator, others) if others[1:] else others[0])
                return self._either(goes_on, rest, value)
            case ast.IfExp(test, body, otherwise):
                holds = self._holds(self._value(test))
                with self._only_if(holds):
                    yes = self._value(body)
                with self._only_if(ir.apply(op.NOT, holds)):
                    no = self._value(otherwise)
                return self._either(holds, yes, no)
            case ast.Call(function, arguments, []):
                return self._call(self._method.look_up(function), arguments)
        raise UnsupportedError

    def _literal(self, number: object) -> _Value:
        double, kind = _as_double(number)
        return _Value(ir.converted(double, self._type), kind)

    def _outer(self, number: object) -> _Value:
        """It is read from memory, so that the same machine code serves when it changes."""
        double, kind = _as_double(number)
        self._supplied.append(double)
        read = ir.element(SUPPLIED, len(self._supplied) - 1)
        return _Value(self._code.let("t", ir.converted(read, self._type)), kind)

    def _arithmetic(self, operator: ast.operator, left: _Value, right: _Value) -> _Value:
        number = self._apply(ARITHMETIC[type(operator)], left.number, right.number)
        if Kind.FLOAT in (left.kind, right.kind) or isinstance(operator, ast.Div):
            return self._checked(number)
        if Kind.TRUTH in (left.kind, right.kind):
            raise UnsupportedError
        return self._checked(self._apply("exact_integer", number), Kind.INTEGER)

    def _chain(self, left: _Value, operators: list[ast.cmpop], others: list[ast.expr]) -> Expression:
        """As in `a < b <= c`, where `c` is worked out only if `a < b`."""
        if type(operators[0]) not in COMPARISONS:
            raise UnsupportedError
        right = self._value(others[0])
        holds = self._apply(COMPARISONS[type(operators[0])], left.number, right.number)
        if not others[1:]:
            return holds
        with self._only_if(holds):
            rest = self._chain(right, operators[1:], others[1:])
        return self._apply(op.AND, holds, rest)

    def _call(self, function: object, arguments: list[ast.expr]) -> _Value:
        match arguments:
            case [ast.Constant("inf" | "+inf" | "-inf" as text)] if function is float:
                return self._literal(float(text))
        values = [self._value(argument) for argument in arguments]
        numbers = [value.number for value in values]
        kind = max((value.kind for value in values), default=Kind.FLOAT)
        if function is float and len(values) == 1:
            return _Value(numbers[0])
        if function is abs and len(values) == 1:
            return _Value(self._apply(op.MATH["fabs"], *numbers), kind)
        if (function is min or function is max) and len(values) > 1:
            return _Value(self._apply(op.MIN if function is min else op.MAX, *numbers), kind)
        if function is pow and len(values) == 2:
            return self._arithmetic(ast.Pow(), *values)
        primitive = primitive_for(function, len(values))
        if primitive is None or kind > primitive.takes:
            raise UnsupportedError
        return self._checked(self._apply(primitive.action, *numbers), primitive.gives)


def _as_double(number: object) -> tuple[float, Kind]:
    if type(number) not in KINDS:
        raise UnsupportedError
    assert isinstance(number, int | float)
    if number != number or (isinstance(number, int) and abs(number) >= EXACT_LIMIT):
        raise UnsupportedError
    return float(number), KINDS[type(number)]
