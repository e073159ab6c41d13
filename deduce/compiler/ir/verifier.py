"""The verifier: every name is bound, every type fits, and every store has finite bounds."""

from __future__ import annotations

from collections.abc import Iterable

from deduce.compiler.ir import operators as op
from deduce.compiler.ir.nodes import (
    Accumulate,
    ArrayEntry,
    Assign,
    Block,
    CompilerError,
    Constant,
    Do,
    Element,
    Exists,
    Expression,
    Field,
    For,
    Function,
    FunctionCall,
    If,
    Item,
    Jump,
    Let,
    Linear,
    Operation,
    Return,
    Statement,
    Sum,
    Target,
    Variable,
    VariableRole,
    Weight,
    While,
)
from deduce.compiler.ir.printing import format_function
from deduce.compiler.ir.types import BOOL, FLOAT, INT, NOTHING, Form, loaded

_ABSTRACT_OPERATORS = (op.PLUS, op.TIMES, op.SEMIRING_ZERO, op.SEMIRING_ONE)
_LARGEST = 1 << 63


def verify(function: Function, stage: str, given: Iterable[Variable] = (), is_final: bool = False) -> None:
    """Raise unless the function is well formed. The variables that are `given` count as bound.

    One that `is_final` may hold only what LLVM and the interpreter know.
    """
    try:
        _Verifier(function, given, is_final).block(function.body)
        _require(function.result is NOTHING or _returns(function.body), "it may end with no result")
    except CompilerError as error:
        raise CompilerError(f"after {stage}, {error}, in\n{format_function(function)}") from None


def _require(holds: bool, fault: str) -> None:
    if not holds:
        raise CompilerError(fault)


def _returns(block: Block) -> bool:
    last = block[-1] if block else None
    return isinstance(last, Return) or (
        isinstance(last, If) and _returns(last.then) and _returns(last.otherwise)
    )


class _Verifier:
    def __init__(self, function: Function, given: Iterable[Variable], is_final: bool) -> None:
        self._result, self._is_final, self._loops = function.result, is_final, 0
        self._bound = {*given, *function.parameters}
        # The totals whose terms are being added, and which therefore have no value yet.
        self._unfinished: set[Variable] = set()
        self._finished: set[Variable] = set()

    def block(self, block: Block, binding: Variable | None = None) -> None:
        own = [] if binding is None else [self._bind(binding)]
        for statement in block:
            self._statement(statement)
            if type(statement) is Let:
                own.append(self._bind(statement.variable))
        self._bound.difference_update(own)

    def _bind(self, variable: Variable) -> Variable:
        if variable in self._bound:
            raise CompilerError(f"{variable.name} is bound twice")
        self._bound.add(variable)
        return variable

    def _statement(self, statement: Statement) -> None:
        match statement:
            case Let(variable, value):
                self._value(value)
                _require(value.type is variable.type, "a variable is bound to a value of another type")
            case If(test, then, otherwise):
                self._test(test)
                self.block(then)
                self.block(otherwise)
            case Assign(target, value):
                self._store(target, value)
            case Accumulate(target, value, operator):
                self._abstract()
                self._store(target, value)
                _require(operator.typing((value.type,) * 2) is value.type, "an operator does not fit its sum")
            case Sum():
                self._sum(statement)
            case For(counter, first, last, body, step):
                self._integers(counter, first, last, skip=1)
                _require(step != 0 and not counter.is_mutable, "a loop may not end")
                _require(not self._is_final or counter.role is not VariableRole.LANE, "a lane is left over")
                self._loop(body, counter)
            case While(test, body):
                self._test(test)
                self._loop(body, None)
            case Do(value):
                self._value(value)
            case Return(value):
                if value is not None:
                    self._value(value)
                _require((value.type if value else NOTHING) is self._result, "a result has the wrong type")
            case Jump():
                _require(self._loops > 0, "a jump is outside any loop")

    def _sum(self, statement: Sum) -> None:
        self._abstract()
        total = statement.total
        _require(total.role is VariableRole.SUM and total.type.scalar is FLOAT, "a total is no sum of values")
        self._unfinished.add(total)
        self.block(statement.terms, total)
        self._unfinished.remove(total)
        self._finished.add(total)
        self.block(statement.uses, total)
        self._finished.remove(total)

    def _loop(self, body: Block, counter: Variable | None) -> None:
        self._loops += 1
        self.block(body, counter)
        self._loops -= 1

    def _test(self, test: Expression) -> None:
        self._value(test)
        _require(test.type is BOOL, "a test is not one truth value")

    def _integers(self, *values: Expression, skip: int = 0) -> None:
        for value in values[skip:]:
            self._value(value)
        _require(all(value.type is INT for value in values), "an index or a bound is not one integer")

    def _store(self, target: Target, value: Expression) -> None:
        if isinstance(target, Variable):
            _require(target in self._bound, f"{target.name} is not bound")
            _require(target.is_mutable and target not in self._finished, f"{target.name} may not be changed")
        else:
            self._value(target)
        self._value(value)
        _require(value.type is target.type, "a value is stored as another type")

    def _abstract(self) -> None:
        _require(not self._is_final, "something is left that a pass should have replaced")

    def _value(self, value: Expression) -> None:
        match value:
            case Variable():
                if value not in self._bound or value in self._unfinished:
                    raise CompilerError(f"{value.name} is read where it has no value")
            case Linear(terms, constant):
                for variable, coefficient in terms:
                    self._value(variable)
                    _require(variable.type is INT and abs(coefficient) < _LARGEST, "a term is no integer")
                _require(-_LARGEST <= constant < _LARGEST, "a constant has more than 64 bits")
            case Operation():
                self._operation(value)
            case Element(pointer, index):
                self._value(pointer)
                self._integers(index)
                is_pointer = pointer.type.form is Form.POINTER
                _require(
                    is_pointer and value.type.scalar is loaded(pointer.type), "a load has the wrong type"
                )
            case Field(record, name):
                self._value(record)
                _require(record.type.fields.get(name, (0, None))[1] is value.type, "a field does not fit")
            case FunctionCall():
                for argument in value.arguments:
                    self._value(argument)
            case Exists(store, row, time):
                self._abstract()
                self._integers(row, time)
                _require(store.is_bounded, "a store has no finite bounds")
            case Item(block, positions):
                self._value(block)
                self._integers(*positions)
                _require(len(positions) == len(block.store.sorts), "an item does not fit its store")
                _require(value.weighted or not value.is_adjoint, "a side condition has an adjoint")
            case ArrayEntry(array, indexes):
                self._abstract()
                self._integers(*indexes)
                _require(
                    len(indexes) == len(array.sorts) - array.is_lookup, "an entry does not fit its array"
                )
            case Weight(instance):
                self._abstract()
                self._integers(instance)
            case Constant(number):
                _require(value.type in (FLOAT, BOOL) or number == 0, "a constant has the wrong type")

    def _operation(self, value: Operation) -> None:
        operator, operands = value.operator, value.operands
        for operand in operands:
            self._value(operand)
        if operator.typing(tuple([operand.type for operand in operands])) is not value.type:
            raise CompilerError(f"{operator} has operands or a result of the wrong type")
        if operator in _ABSTRACT_OPERATORS:
            self._abstract()
        elif operator is op.QUOTIENT or operator is op.REMAINDER:
            divisor = operands[1]
            if isinstance(divisor, Operation) and divisor.operator is op.SPREAD:
                divisor = divisor.operands[0]
            is_constant = isinstance(divisor, Linear) and not divisor.terms and divisor.constant > 0
            _require(is_constant, "a divisor is not a constant above zero")
