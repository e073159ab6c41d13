"""From the loop language to the IR, and from generated functions to a whole module."""

from __future__ import annotations

import ast
import math
from collections.abc import Iterable, Mapping
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any, cast

from deduce.compiler.ir import building as ir
from deduce.compiler.ir import operators as op
from deduce.compiler.ir.nodes import (
    Assign,
    Callee,
    CompilerError,
    Do,
    Element,
    Expression,
    Function,
    FunctionCall,
    Jump,
    Let,
    Linear,
    Module,
    Return,
    Target,
    Variable,
    VariableRole,
)
from deduce.compiler.ir.records import type_named
from deduce.compiler.ir.types import BITS, FLOAT, INT, LANES, NOTHING, Type, vector_of
from deduce.compiler.ir.verifier import verify
from deduce.compiler.ir.walking import expressions_in
from deduce.compiler.runtime import language

_BINARY = {
    ast.Add: op.ADD, ast.Sub: op.SUBTRACT, ast.Mult: op.MULTIPLY, ast.Div: op.DIVIDE,
    ast.FloorDiv: op.QUOTIENT, ast.Mod: op.REMAINDER, ast.LShift: op.SHIFT_LEFT, ast.RShift: op.SHIFT_RIGHT,
    ast.BitAnd: op.AND, ast.BitOr: op.OR, ast.BitXor: op.XOR, ast.And: op.AND_THEN, ast.Or: op.OR_ELSE,
    ast.Eq: op.EQUAL, ast.NotEq: op.UNEQUAL, ast.Lt: op.LESS, ast.LtE: op.AT_MOST, ast.Gt: op.GREATER,
    ast.GtE: op.AT_LEAST,
}  # fmt: skip
_OPERATORS = {
    operator.name: operator
    for operator in vars(op).values()
    if isinstance(operator, op.Operator) and hasattr(language, operator.name)
}
_LANES = vector_of(FLOAT)


@cache
def _read(module: ModuleType) -> tuple[dict[str, ast.FunctionDef], dict[str, Any]]:
    """The functions and the constants that a module defines itself."""
    statements = ast.parse(Path(str(module.__file__)).read_text(encoding="utf-8")).body
    targets = [target for node in statements if isinstance(node, ast.Assign) for target in node.targets]
    names = [node.id for target in targets for node in ast.walk(target) if isinstance(node, ast.Name)]
    functions = {node.name: node for node in statements if isinstance(node, ast.FunctionDef)}
    return functions, {name: getattr(module, name) for name in names}


def _is_marked(definition: ast.FunctionDef, mark: Any) -> bool:
    return any(isinstance(own, ast.Name) and own.id == mark.__name__ for own in definition.decorator_list)


def _annotated(definition: ast.FunctionDef) -> tuple[Type, ...]:
    """The types of the parameters, and last that of the result."""
    annotations = [*(parameter.annotation for parameter in definition.args.args), definition.returns]
    return tuple(type_named(ast.unparse(cast(ast.expr, annotation))) for annotation in annotations)


class Library:
    """The functions of some modules in the loop language. A later module replaces an earlier one's names."""

    def __init__(self, modules: Iterable[ModuleType], constants: Mapping[str, float]) -> None:
        self._definitions: dict[str, ast.FunctionDef] = {}
        self.constants: dict[str, Any] = {"LANES": LANES, "BIT_COUNT": language.BIT_COUNT}
        for functions, own in map(_read, modules):
            self._definitions |= functions
            self.constants |= own
        self.constants |= constants
        self._translated: dict[Callee, Function] = {}
        self._calls: dict[Function, list[FunctionCall]] = {}

    def defines(self, name: str) -> bool:
        return name in self._definitions

    def result_of(self, callee: Callee) -> Type:
        if _is_marked(definition := self._definitions[callee[0]], language.generated):
            return _annotated(definition)[-1]
        return self._function(callee).result

    def _function(self, callee: Callee) -> Function:
        if callee not in self._translated:
            definition = self._definitions.get(callee[0])
            if definition is None or _is_marked(definition, language.generated):
                raise CompilerError(f"nothing defines {callee}")
            function = self._translated[callee] = _Translation(self, definition, callee[1]).function
            verify(function, "translating", is_final=True)
            self._calls[function] = _calls_of(function)
        return self._translated[callee]

    def link(self, entry: str, generated: Iterable[Function]) -> Module:
        """The entry, with all that it calls. A generated function comes before one of the library."""
        own = {function.callee: function for function in generated}
        first = next((function for function in own.values() if function.name == entry), None)
        first = first or self._function((entry, _annotated(self._definitions[entry])[:-1]))
        functions, waiting = {first.callee: first}, [first]
        for function in waiting:  # grows as it goes
            for call in self._calls.get(function) or _calls_of(function):
                if (callee := call.callee) not in functions:
                    functions[callee] = own.get(callee) or self._function(callee)
                    waiting.append(functions[callee])
                if functions[callee].result is not call.type:
                    raise CompilerError(f"{function.name} takes the result of {call.name} for a {call.type}")
        return Module(first, functions, self.constants["BIT_COUNT"])


def _calls_of(function: Function) -> list[FunctionCall]:
    return [value for value in expressions_in(function.body) if isinstance(value, FunctionCall)]


class _Translation:
    """One function, for arguments of given types."""

    def __init__(self, library: Library, definition: ast.FunctionDef, types: tuple[Type, ...]) -> None:
        self._library, self._code, self._result = library, ir.BlockBuilder(), NOTHING
        names = [parameter.arg for parameter in definition.args.args]
        parameters = [
            Variable(name, own, VariableRole.MUTABLE) for name, own in zip(names, types, strict=True)
        ]
        self._variables = dict(zip(names, parameters))
        # As in Python, a variable belongs to the whole function, wherever it is first assigned.
        self._declarations: list[Let] = []
        self._block(definition.body)
        body = [*self._declarations, *self._code.body]
        is_outlined = _is_marked(definition, language.outlined)
        self.function = Function(definition.name, tuple(parameters), body, self._result, is_outlined)

    def _block(self, statements: list[ast.stmt]) -> None:
        for statement in statements:
            with self._code.scope():
                self._statement(statement)

    def _statement(self, node: ast.stmt) -> None:
        code = self._code
        match node:
            case ast.Assign([ast.Tuple(targets)], ast.Tuple(values)):
                held = [code.let("held", self._value(value)) for value in values]
                for target, operand in zip(targets, held, strict=True):
                    self._assign(target, operand)
            case ast.Assign([target], value) | ast.AnnAssign(target, _, ast.expr() as value):
                self._assign(target, self._value(value))
            case ast.Assign(targets, value):
                once = code.let("held", self._value(value))
                for target in targets:
                    self._assign(target, once)
            case ast.AugAssign(target, operator, value):
                self._assign(target, self._value(ast.BinOp(target, operator, value)))
            case ast.Expr(ast.Constant()) | ast.Pass():
                pass
            case ast.Expr(ast.Call(ast.Name("store"), [pointer, index, value])):
                code.assign(Element(self._value(pointer), self._value(index), _LANES), self._value(value))
            case ast.Expr(value):
                code.add(Do(self._value(value)))
            case ast.If(test, body, otherwise):
                branches = code.require(self._value(test))
                self._block(body)
                code.enter(branches.otherwise)
                self._block(otherwise)
            case ast.While(test, body):
                code.repeat(self._value(test))
                self._block(body)
            case ast.For(ast.Name(name), ast.Call(ast.Name("range"), limits), body):
                self._count(name, [self._value(limit) for limit in limits], body)
            case ast.Continue() | ast.Break():
                code.add(Jump.BREAK if isinstance(node, ast.Break) else Jump.CONTINUE)
            case ast.Return(None):
                code.add(Return())
            case ast.Return(ast.expr() as value):
                result = self._value(value)
                self._result = result.type if self._result is NOTHING else self._result
                code.add(Return(ir.converted(result, self._result)))
            case _:
                raise CompilerError(f"the loop language has no statement like `{ast.unparse(node)}`")

    def _count(self, name: str, limits: list[Expression], body: list[ast.stmt]) -> None:
        start, stop = limits[:2] if len(limits) > 1 else (0, limits[0])
        step = limits[2] if len(limits) > 2 else Linear((), 1)
        if not isinstance(step, Linear) or step.terms:
            raise CompilerError("a loop's step must be a constant")
        outside = self._variables.get(name)
        last = ir.add(stop, -1 if step.constant > 0 else 1)
        self._variables[name] = self._code.loop(name, start, last, step.constant)
        self._block(body)
        del self._variables[name]
        if outside is not None:
            self._variables[name] = outside

    def _assign(self, target: ast.expr, value: Expression) -> None:
        if isinstance(target, ast.Name) and target.id not in self._variables:
            variable = self._variables[target.id] = Variable(target.id, value.type, VariableRole.MUTABLE)
            self._declarations.append(Let(variable, ir.nothing(value.type)))
        place = cast(Target, self._value(target))
        self._code.add(Assign(place, ir.converted(value, place.type)))

    def _value(self, node: ast.expr) -> Expression:
        match node:
            case ast.Constant(int() | float() as number):
                return ir.expression(number)
            case ast.Name(name):
                return self._variables.get(name) or ir.expression(self._library.constants[name])
            case ast.Attribute(ast.Name("math"), "inf" | "nan" as name):
                return ir.expression(getattr(math, name))
            case ast.Attribute(owner, name):
                return ir.field(self._value(owner), name)
            case ast.Subscript(pointer, index):
                return ir.element(self._value(pointer), self._value(index))
            case ast.BinOp(left, operator, right) | ast.Compare(left, [operator], [right]):
                return self._binary(_BINARY[type(operator)], self._value(left), self._value(right))
            case ast.UnaryOp(ast.USub(), operand):
                value = self._value(operand)
                return ir.subtract(0, value) if value.type is INT else ir.operation(op.NEGATE, value)
            case ast.UnaryOp(ast.Not() | ast.Invert(), operand):
                return ir.operation(op.NOT, self._value(operand))
            case ast.Compare(left, [first, second], [middle, right]):
                tests = ast.Compare(left, [first], [middle]), ast.Compare(middle, [second], [right])
                return ir.all_of(map(self._value, tests))
            case ast.BoolOp(operator, operands):
                return ir.apply(_BINARY[type(operator)], *map(self._value, operands))
            case ast.Call(ast.Attribute(ast.Name("math"), name), arguments):
                return ir.apply(op.MATH[name], *map(self._value, arguments))
            case ast.Call(ast.Name(name), arguments):
                return self._call(name, [self._value(argument) for argument in arguments])
        raise CompilerError(f"the loop language has no expression like `{ast.unparse(node)}`")

    @staticmethod
    def _binary(operator: op.Operator, left: Expression, right: Expression) -> Expression:
        if left.type is INT and right.type is INT:
            folding = {op.ADD: ir.add, op.SUBTRACT: ir.subtract, op.MULTIPLY: ir.multiply}.get(operator)
            if folding is not None:
                return cast(Expression, cast(Any, folding)(left, right))
        return ir.apply(operator, left, right)

    def _call(self, name: str, arguments: list[Expression]) -> Expression:
        match name, arguments:
            case "int" | "float" | "bits", [value]:
                return ir.converted(value, {"int": INT, "float": FLOAT, "bits": BITS}[name])
            case "min" | "max", _:
                return ir.apply(op.MIN if name == "min" else op.MAX, *arguments)
            case "abs", [value]:
                return ir.absolute(value)
            case "where", [test, yes, no]:
                return ir.where(test, yes, no)
            case "load", [pointer, index]:
                return Element(pointer, index, _LANES)
            # So that one function serves numbers and vectors, a number is taken for its only lane.
            case "any_lane" | "lane", [value, *_] if not value.type.is_vector:
                return value
        if not self._library.defines(name):
            return ir.operation(_OPERATORS[name], *arguments)
        result = self._library.result_of((name, tuple(argument.type for argument in arguments)))
        return FunctionCall(name, tuple(arguments), result)
