"""The interpreter. It defines the IR, needs no compiler, and stops at whatever machine code would get wrong:

a load or store out of bounds, memory that has been freed, or an integer that has left its 64 or 32 bits.

Each node becomes a Python function of a frame, which is a list with the `_Processor` and then the variables.
A vector is a tuple. A statement gives None, unless it leaves its block.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from operator import itemgetter
from typing import Any, TypeAlias
from weakref import WeakKeyDictionary

from deduce.compiler.ir import checked_memory as memory
from deduce.compiler.ir import operators as op
from deduce.compiler.ir.checked_memory import NULL
from deduce.compiler.ir.meanings import LARGEST, meaning_of, touches_flags
from deduce.compiler.ir.nodes import (
    Assign,
    Block,
    Callee,
    CompilerError,
    Constant,
    Do,
    Element,
    Expression,
    Field,
    For,
    Function,
    FunctionCall,
    If,
    Jump,
    Let,
    Linear,
    Module,
    Operation,
    Return,
    Statement,
    Target,
    Variable,
    While,
)
from deduce.compiler.ir.types import BITS, FLOAT, INT, LANES, Form, Type

Frame: TypeAlias = list[Any]
Action: TypeAlias = Callable[[Frame], Any]


@dataclass
class _Processor:
    """What one call of a kernel shares: its functions, and whether a double has left its range."""

    routines: _Routines
    is_flagged: bool = False


class Interpreted:
    """A module as a Python function of integers and `Address`es."""

    def __init__(self, module: Module) -> None:
        self._entry, self._routines = module.entry, _Routines(module)

    def __call__(self, *arguments: Any) -> int:
        types = [parameter.type for parameter in self._entry.parameters]
        given = [a if own is INT else memory.checked(a, own) for a, own in zip(arguments, types, strict=True)]
        try:
            return self.run(given)
        except (ValueError, IndexError) as error:  # from a memoryview
            raise CompilerError(f"{error}, in {self._entry.name}") from error

    def run(self, arguments: list[Any]) -> int:
        return int(self._routines[self._entry.callee].run([_Processor(self._routines), *arguments]))


class _Routines(dict[Callee, "_Routine"]):
    """A function is made ready when it is first called."""

    def __init__(self, module: Module) -> None:
        self._module = module

    def __missing__(self, callee: Callee) -> _Routine:
        function = self._module.functions[callee]
        if function not in _ROUTINES:
            _ROUTINES[function] = _Routine(function, self._module.bit_count)
        return self.setdefault(callee, _ROUTINES[function])


# Kernels share the functions of the runtime.
_ROUTINES: WeakKeyDictionary[Function, _Routine] = WeakKeyDictionary()


class _Routine:
    def __init__(self, function: Function, bit_count: int) -> None:
        self._bit_count, self._name = bit_count, function.name
        self._slots = {parameter: n for n, parameter in enumerate(function.parameters, 1)}
        self._body = self._block(function.body)
        self._locals = [None] * (len(self._slots) - len(function.parameters))

    def run(self, frame: Frame) -> Any:
        """The frame has only the processor and the arguments as yet."""
        try:
            outcome = self._body(frame + self._locals)
        except CompilerError as error:
            error.add_note(f"in {self._name}")
            raise
        return outcome and outcome[0]

    def _slot(self, variable: Variable) -> int:
        return self._slots.setdefault(variable, len(self._slots) + 1)

    def _block(self, block: Block) -> Action:
        actions = [self._statement(statement) for statement in block]
        if len(actions) == 1:
            return actions[0]

        def run(frame: Frame) -> Any:
            for action in actions:
                if (outcome := action(frame)) is not None:
                    return outcome
            return None

        return run

    def _statement(self, statement: Statement) -> Action:
        match statement:
            case Let(target, value) | Assign(target, value):
                return self._store(target, self._value(value))
            case If(test, then, otherwise):
                holds, yes, no = self._value(test), self._block(then), self._block(otherwise)
                if not otherwise:
                    return lambda frame: yes(frame) if holds(frame) else None
                return lambda frame: yes(frame) if holds(frame) else no(frame)
            case For():
                return self._count(statement)
            case While(test, body):
                return self._repeat(self._value(test), self._block(body))
            case Do(value):
                effect = self._value(value)
                return lambda frame: (effect(frame), None)[1]
            case Return(value):
                result = self._value(value) if value else lambda frame: None
                return lambda frame: (result(frame),)
            case Jump():
                return lambda frame: statement
        raise CompilerError(f"the interpreter was given {type(statement).__name__}")

    def _count(self, loop: For) -> Action:
        first, last, step = self._value(loop.first), self._value(loop.last), loop.step
        slot, body, past = self._slot(loop.counter), self._block(loop.body), 1 if loop.step > 0 else -1

        def run(frame: Frame) -> Any:
            for turn in range(first(frame), last(frame) + past, step):
                frame[slot] = turn
                if (outcome := body(frame)) is not None and outcome is not Jump.CONTINUE:
                    return None if outcome is Jump.BREAK else outcome
            return None

        return run

    @staticmethod
    def _repeat(holds: Action, body: Action) -> Action:
        def run(frame: Frame) -> Any:
            while holds(frame):
                if (outcome := body(frame)) is not None and outcome is not Jump.CONTINUE:
                    return None if outcome is Jump.BREAK else outcome
            return None

        return run

    def _store(self, target: Target, value: Action) -> Action:
        """The value is worked out before the place that it goes to."""
        if isinstance(target, Variable):
            slot = self._slot(target)

            def assign(frame: Frame) -> None:
                frame[slot] = value(frame)

            return assign
        if isinstance(target, Field):
            record, write = self._value(target.record), _field_writer(target)
            return lambda frame: write(value(frame), record(frame))
        assert isinstance(target, Element)
        pointer, index = self._value(target.pointer), self._value(target.index)
        put = _element_writer(target.type, self._bit_count)
        return lambda frame: put(value(frame), pointer(frame), index(frame))

    def _value(self, value: Expression) -> Action:
        match value:
            case Variable():
                return itemgetter(self._slot(value))
            case Linear():
                return self._linear(value)
            case Constant():
                constant = _constant(value)
                return lambda frame: constant
            case Operation():
                return self._operation(value)
            case Element():
                pointer, index = self._value(value.pointer), self._value(value.index)
                get = _element_reader(value.type, self._bit_count)
                return lambda frame: get(pointer(frame), index(frame))
            case Field():
                return _field_reader(value, self._value(value.record))
            case FunctionCall():
                return _caller(value.callee, [self._value(argument) for argument in value.arguments])
        raise CompilerError(f"the interpreter was given {type(value).__name__}")

    def _linear(self, form: Linear) -> Action:
        terms, constant = [(self._slot(variable), c) for variable, c in form.terms], form.constant
        if not terms:
            return lambda frame: constant
        if len(terms) == 1 and terms[0][1] == 1 and not constant:
            return itemgetter(terms[0][0])

        def run(frame: Frame) -> int:
            total = constant
            for slot, coefficient in terms:
                total += frame[slot] * coefficient
            if not -LARGEST <= total < LARGEST:
                raise CompilerError("an integer has left its 64 bits")
            return total

        return run

    def _operation(self, value: Operation) -> Action:
        operands, operator = [self._value(operand) for operand in value.operands], value.operator
        if operator is op.AND_THEN or operator is op.OR_ELSE:
            left, right = operands
            if operator is op.AND_THEN:
                return lambda frame: left(frame) and right(frame)
            return lambda frame: left(frame) or right(frame)
        meaning = meaning_of(value, self._bit_count)
        if touches_flags(value):
            operands.insert(0, itemgetter(0))
        match operands:
            case [a]:
                return lambda frame: meaning(a(frame))
            case [a, b]:
                return lambda frame: meaning(a(frame), b(frame))
            case [a, b, c]:
                return lambda frame: meaning(a(frame), b(frame), c(frame))
        return lambda frame: meaning(*[operand(frame) for operand in operands])


def _constant(constant: Constant) -> Any:
    if constant.type.form in (Form.POINTER, Form.RECORD):
        return NULL
    number = float(constant.value) if constant.type.scalar is FLOAT else constant.value
    return (number,) * LANES if constant.type.is_vector else number


def _caller(callee: Callee, arguments: list[Action]) -> Action:
    def call(frame: Frame) -> Any:
        inner = [frame[0]]
        for argument in arguments:
            inner.append(argument(frame))
        return frame[0].routines[callee].run(inner)

    return call


def _field_reader(field: Field, record_of: Action) -> Action:
    number, wanted = field.record.type.fields[field.name][0], field.type
    if wanted is INT:
        return lambda frame: (record := record_of(frame)).cells[record.at + number]
    if wanted is FLOAT:
        return lambda frame: (record := record_of(frame)).allocation.doubles[record.at + number]
    return lambda frame: record_of(frame).read_pointer(number, wanted)


def _field_writer(field: Field) -> Callable[[Any, Any], None]:
    number = field.record.type.fields[field.name][0]
    if field.type is INT:
        return lambda value, record: record.cells.__setitem__(record.at + number, value)
    if field.type is FLOAT:
        return lambda value, record: record.allocation.doubles.__setitem__(record.at + number, value)
    return lambda value, record: record.write_pointer(number, value)


def _element_reader(wanted: Type, bit_count: int) -> Callable[[Any, int], Any]:
    def scalar(pointer: Any, index: int) -> Any:
        at = pointer.at + index
        if pointer.low <= at < pointer.high:
            return pointer.cells[at]
        raise pointer.out_of_bounds(at)

    def vector(pointer: Any, index: int) -> Any:
        at = pointer.reach_vector(index)
        return tuple(pointer.cells[at : at + LANES])

    def bits(pointer: Any, index: int) -> int:
        at = pointer.reach(index * width, width)
        return sum([pointer.cells[at + n] % (1 << 64) << 64 * n for n in range(width)])

    def record(pointer: Any, index: int) -> Any:
        return pointer.window(pointer.reach(index * width, width) - pointer.at, width)

    width = bit_count // 64 if wanted is BITS else len(wanted.fields)
    return vector if wanted.is_vector else bits if wanted is BITS else record if wanted.fields else scalar


def _element_writer(given: Type, bit_count: int) -> Callable[[Any, Any, int], None]:
    def scalar(value: Any, pointer: Any, index: int) -> None:
        pointer.cells[pointer.reach(index)] = value

    def vector(values: Any, pointer: Any, index: int) -> None:
        cells = pointer.cells
        for at, value in enumerate(values, pointer.reach_vector(index)):
            cells[at] = value

    def bits(members: int, pointer: Any, index: int) -> None:
        at = pointer.reach(index * width, width)
        for n in range(width):
            pointer.cells[at + n] = ((members >> 64 * n) + LARGEST) % (1 << 64) - LARGEST

    width = bit_count // 64
    return vector if given.is_vector else bits if given is BITS else scalar
