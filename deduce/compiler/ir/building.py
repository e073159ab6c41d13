"""Making IR. Operands are converted to a common type here, so that the IR itself converts nothing unasked."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from functools import reduce
from typing import TypeAlias

from deduce.compiler.ir import operators as op
from deduce.compiler.ir.nodes import (
    Assign,
    Block,
    CompilerError,
    Constant,
    Do,
    Element,
    Expression,
    Field,
    For,
    FunctionCall,
    If,
    Let,
    Linear,
    Operation,
    Statement,
    Target,
    Variable,
    VariableRole,
    While,
)
from deduce.compiler.ir.operators import Operator
from deduce.compiler.ir.types import BITS, BOOL, FLOAT, INT, NOTHING, Type, loaded, vector_of

Operand: TypeAlias = Expression | int | float

ZERO, ONE = Operation(op.SEMIRING_ZERO, (), FLOAT), Operation(op.SEMIRING_ONE, (), FLOAT)
_CONVERSIONS = {FLOAT: op.TO_FLOAT, INT: op.TO_INT, BITS: op.TO_BITS}
_WIDEST_FIRST = (FLOAT, BITS, INT, BOOL)


def expression(value: Operand) -> Expression:
    if isinstance(value, bool):
        return Constant(value, BOOL)
    if isinstance(value, int):
        return Linear((), value)
    return Constant(value, FLOAT) if isinstance(value, float) else value


def nothing(wanted: Type) -> Constant:
    """Zero in any type: false, an empty set, a null pointer."""
    return Constant(0, wanted)


def operation(operator: Operator, *operands: Operand) -> Operation:
    """The operands must already have the types that the operator wants."""
    given = tuple(map(expression, operands))
    types = tuple([operand.type for operand in given])
    if (result := operator.typing(types)) is None:
        raise CompilerError(f"{operator} does not apply to {types}")
    return Operation(operator, given, result)


def converted(value: Operand, wanted: Type) -> Expression:
    value = expression(value)
    if value.type.scalar is not wanted.scalar:
        if isinstance(value, Linear) and not value.terms and wanted.scalar is FLOAT:
            value = Constant(float(value.constant), FLOAT)
        elif wanted.scalar in _CONVERSIONS:
            value = operation(_CONVERSIONS[wanted.scalar], value)
    if wanted.is_vector and not value.type.is_vector:
        value = operation(op.SPREAD, value)
    if value.type is not wanted:
        raise CompilerError(f"{value.type} cannot become {wanted}")
    return value


def alike(*operands: Operand) -> list[Expression]:
    """The operands in the widest of their types. A scalar beside a vector is spread over its lanes."""
    given = [expression(operand) for operand in operands]
    types = {operand.type for operand in given}
    if len(types) == 1:
        return given
    scalars = {own.scalar for own in types}
    widest = next(scalar for scalar in _WIDEST_FIRST if scalar in scalars)
    wanted = vector_of(widest) if any(own.is_vector for own in types) else widest
    return [converted(operand, wanted) for operand in given]


def apply(operator: Operator, *operands: Operand) -> Expression:
    """With more than two operands, it applies from left to right."""
    if len(operands) > 2:
        return apply(operator, apply(operator, *operands[:-1]), operands[-1])
    return operation(operator, *alike(*operands))


def where(test: Expression, yes: Operand, no: Operand) -> Expression:
    first, second = alike(yes, no)
    if test.type.is_vector or first.type.is_vector:
        test, first, second = (converted(e, vector_of(e.type.scalar)) for e in (test, first, second))
    return operation(op.WHERE, test, first, second)


def as_linear(value: Operand) -> Linear | None:
    if isinstance(value, Variable) and value.type is INT:
        return Linear(((value, 1),), 0)
    value = expression(value)
    return value if isinstance(value, Linear) else None


def linear(*parts: tuple[Linear | Variable | int, int]) -> Linear:
    """The sum of each part times its coefficient."""
    totals: dict[Variable, int] = {}
    constant = 0
    for part, factor in parts:
        if isinstance(part, Variable):
            totals[part] = totals.get(part, 0) + factor
        elif isinstance(part, int):
            constant += part * factor
        else:
            constant += part.constant * factor
            for variable, coefficient in part.terms:
                totals[variable] = totals.get(variable, 0) + coefficient * factor
    terms = sorted([pair for pair in totals.items() if pair[1]], key=lambda pair: pair[0].name)
    return Linear(tuple(terms), constant)


def add(*operands: Operand) -> Expression:
    """Those operands that are linear are gathered into one, which comes last."""
    forms = [as_linear(operand) for operand in operands]
    others = [expression(operand) for operand, form in zip(operands, forms) if form is None]
    gathered = linear(*((form, 1) for form in forms if form is not None))
    if not others or gathered.terms or gathered.constant:
        others.append(gathered)
    return reduce(lambda a, b: apply(op.ADD, a, b), others)


def subtract(left: Operand, right: Operand) -> Expression:
    form = as_linear(right)
    return apply(op.SUBTRACT, left, right) if form is None else add(left, linear((form, -1)))


def multiply(left: Operand, right: Operand) -> Expression:
    a, b = as_linear(left), as_linear(right)
    if a is None or b is None or (a.terms and b.terms):
        return apply(op.MULTIPLY, left, right)
    return linear((a, b.constant) if a.terms else (b, a.constant))


def least(*values: Operand) -> Expression:
    return expression(values[0]) if len(values) == 1 else apply(op.MIN, *values)


def greatest(*values: Operand) -> Expression:
    return expression(values[0]) if len(values) == 1 else apply(op.MAX, *values)


def absolute(value: Expression) -> Expression:
    return apply(op.MAX, value, operation(op.NEGATE, value))


def all_of(tests: Iterable[Expression]) -> Expression:
    first, *others = [*tests] or [expression(True)]
    return reduce(lambda a, b: apply(op.AND_THEN, a, b), others, first)


def limits(counter: Variable, forms: Iterable[Linear]) -> tuple[list[Expression], list[Expression]]:
    """What the counter is at least, and what it is at most, where each form is at least zero."""
    lows: list[Expression] = []
    highs: list[Expression] = []
    for form in forms:
        size = form.coefficient(counter)
        rest = linear((form, 1), (counter, -size))
        if size > 0:
            lows.append(_quotient(linear((rest, -1), (size - 1, 1)), size))
        elif size < 0:
            highs.append(_quotient(rest, -size))
    return lows, highs


def _quotient(number: Linear, divisor: int) -> Expression:
    return number if divisor == 1 else apply(op.QUOTIENT, number, divisor)


def switch(selector: Expression, cases: Mapping[int, Block]) -> Block:
    return [If(apply(op.EQUAL, selector, number), block) for number, block in cases.items()]


def product(factors: Iterable[Expression]) -> Expression:
    """In the semiring."""
    first, *others = [*factors] or [ONE]
    return reduce(lambda a, b: apply(op.TIMES, a, b), others, first)


def factors_of(value: Expression) -> list[Expression]:
    """The reverse of `product`."""
    if isinstance(value, Operation) and value.operator is op.TIMES:
        return [factor for operand in value.operands for factor in factors_of(operand)]
    return [value]


def element(pointer: Expression, index: Operand) -> Element:
    return Element(pointer, expression(index), loaded(pointer.type))


def field(record: Expression, *names: str) -> Field:
    """A field of the record, or a field of that, and so on."""
    found = Field(record, names[0], record.type.fields[names[0]][1])
    return field(found, *names[1:]) if names[1:] else found


def call(name: str, *arguments: Operand, gives: Type = NOTHING, is_total: bool = False) -> FunctionCall:
    return FunctionCall(name, tuple(map(expression, arguments)), gives, is_total)


class BlockBuilder:
    """Collects statements.

    A test or a loop opens a block, and what follows stands inside until `scope` ends.
    """

    def __init__(self) -> None:
        self.body: Block = []
        self._open = self.body

    def add(self, statement: Statement) -> None:
        self._open.append(statement)

    def extend(self, block: Block) -> None:
        self._open += block

    def let(self, name: str, value: Operand, role: VariableRole = VariableRole.FIXED) -> Variable:
        value = expression(value)
        variable = Variable(name, value.type, role)
        self.add(Let(variable, value))
        return variable

    def mutable(self, name: str, value: Operand) -> Variable:
        return self.let(name, value, VariableRole.MUTABLE)

    def assign(self, target: Target, value: Operand) -> None:
        self.add(Assign(target, converted(value, target.type)))

    def do(self, name: str, *arguments: Operand, gives: Type = NOTHING) -> None:
        self.add(Do(call(name, *arguments, gives=gives)))

    def enter(self, block: Block) -> None:
        """Go on in a block of a statement that has been added."""
        self._open = block

    def require(self, test: Expression) -> If:
        self.add(statement := If(test, []))
        self.enter(statement.then)
        return statement

    def repeat(self, test: Expression) -> None:
        self.add(statement := While(test, []))
        self.enter(statement.body)

    def loop(
        self,
        name: str,
        first: Operand,
        last: Operand,
        step: int = 1,
        role: VariableRole = VariableRole.COUNTER,
        note: str = "",
    ) -> Variable:
        statement = For(Variable(name, INT, role), expression(first), expression(last), [], step, note)
        self.add(statement)
        self.enter(statement.body)
        return statement.counter

    @contextmanager
    def scope(self) -> Iterator[None]:
        before = self._open
        yield
        self._open = before
