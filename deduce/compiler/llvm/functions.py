"""A module of the IR, in LLVM's own language."""

from __future__ import annotations

from collections.abc import Callable, Mapping

from deduce.compiler.ir import operators as op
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
    Variable,
    While,
)
from deduce.compiler.ir.types import BOOL, INT, NOTHING, vector_of
from deduce.compiler.llvm.instructions import ALIAS_RULES, Cell, Instructions, Register


def module_text(module: Module, entry_symbol: str, fuses: bool) -> str:
    symbols = {callee: f"@{callee[0]}.{n}" for n, callee in enumerate(module.functions)}
    symbols[module.entry.callee] = f"@{entry_symbol}"
    declarations: set[str] = set()
    texts = [
        _FunctionWriter(own, symbols, module.bit_count, fuses, declarations).text(own is module.entry)
        for own in module.functions.values()
    ]
    return "\n".join([*texts, *sorted(declarations), ALIAS_RULES])


class _FunctionWriter(Instructions):
    """A variable that changes lives on the stack, and LLVM moves it into a register."""

    def __init__(
        self,
        function: Function,
        symbols: Mapping[Callee, str],
        bit_count: int,
        fuses: bool,
        declarations: set[str],
    ) -> None:
        super().__init__(bit_count, fuses, declarations)
        self._function, self._symbols = function, symbols
        self._parameters = [Register(p.type, f"%p{n}") for n, p in enumerate(function.parameters)]
        # The value of each fixed variable, and the address of each other one.
        self._registers: dict[Variable, Register] = {}
        self._allocations: list[str] = []
        # For each open loop: where each kind of jump goes.
        self._loops: list[dict[Jump, str]] = []
        for parameter, register in zip(function.parameters, self._parameters):
            self._bind(parameter, register)
        self._block(function.body)
        self.lines.append("ret void" if function.result is NOTHING else "unreachable")

    def text(self, is_entry: bool) -> str:
        function = self._function
        name = (
            f"{self.spelt(function.result)} {self._symbols[function.callee]}({self.typed(*self._parameters)})"
        )
        inlining = "noinline" if function.is_outlined else "alwaysinline"
        header = f"define {name}" if is_entry else f"define internal {name} {inlining}"
        return "\n".join([f"{header} nounwind {{", *self._allocations, *self.lines, "}"])

    def _on_stack(self, value: Register) -> Register:
        place = Register(value.type, f"%v{len(self._allocations)}")
        self._allocations.append(f"{place.text} = alloca {self.spelt(value.type)}")
        self._put(place, value)
        return place

    def _put(self, place: Register, value: Register) -> None:
        self.lines.append(f"store {self.typed(value)}, ptr {place.text}")

    def _get(self, place: Register) -> Register:
        return self.emit(place.type, f"load {self.spelt(place.type)}, ptr {place.text}")

    def _bind(self, variable: Variable, value: Register) -> None:
        self._registers[variable] = self._on_stack(value) if variable.is_mutable else value

    def _block(self, block: Block) -> None:
        for statement in block:
            self._statement(statement)

    def _statement(self, statement: Statement) -> None:
        match statement:
            case Let(variable, value):
                self._bind(variable, self._value(value))
            case Assign(Variable() as variable, value):
                self._put(self._registers[variable], self._value(value))
            case Assign(Element() | Field() as target, value):
                register = self._value(value)
                self.write(self._cell(target), register)
            case If(test, then, otherwise):
                self._branch(self._value(test), lambda: self._block(then), lambda: self._block(otherwise))
            case For():
                self._count(statement)
            case While(test, body):
                self._loop(lambda: self._value(test), body, lambda: None)
            case Do(value):
                self._value(value)
            case Return(value):
                self._leave(f"ret {self.typed(self._value(value))}" if value else "ret void")
            case Jump():
                self._leave(f"br label %{self._loops[-1][statement]}")
            case _:
                raise CompilerError(f"LLVM was given {type(statement).__name__}")

    def _leave(self, instruction: str) -> None:
        self.lines += [instruction, f"{self.label()}:"]

    def _branch(self, test: Register, then: Callable[[], None], otherwise: Callable[[], None]) -> None:
        yes, no, after = self.label(), self.label(), self.label()
        self.lines += [f"br i1 {test.text}, label %{yes}, label %{no}", f"{yes}:"]
        then()
        self.lines += [f"br label %{after}", f"{no}:"]
        otherwise()
        self.lines += [f"br label %{after}", f"{after}:"]

    def _loop(self, test: Callable[[], Register], body: Block, step: Callable[[], None]) -> None:
        top, inside, onward, after = (self.label() for _ in range(4))
        self.lines += [f"br label %{top}", f"{top}:"]
        holds = test()
        self.lines += [f"br i1 {holds.text}, label %{inside}, label %{after}", f"{inside}:"]
        self._loops.append({Jump.CONTINUE: onward, Jump.BREAK: after})
        self._block(body)
        self._loops.pop()
        self.lines += [f"br label %{onward}", f"{onward}:"]
        step()
        self.lines += [f"br label %{top}", f"{after}:"]

    def _count(self, loop: For) -> None:
        place, last = self._on_stack(self._value(loop.first)), self._value(loop.last)

        def test() -> Register:
            self._registers[loop.counter] = self._get(place)
            return self.binary(
                op.AT_MOST if loop.step > 0 else op.AT_LEAST, self._registers[loop.counter], last
            )

        def step() -> None:
            self._put(place, self.emit(INT, f"add nsw i64 {self._registers[loop.counter].text}, {loop.step}"))

        self._loop(test, loop.body, step)

    def _cell(self, place: Element | Field) -> Cell:
        if isinstance(place, Field):
            return self.field(self._value(place.record), place.name)
        cell = self.element(self._value(place.pointer), self._value(place.index))
        return cell._replace(type=vector_of(cell.type)) if place.type.is_vector else cell

    def _value(self, value: Expression) -> Register:
        match value:
            case Variable():
                return self._get(self._registers[value]) if value.is_mutable else self._registers[value]
            case Constant(number, own):
                return self.constant(number, own)
            case Linear():
                return self._linear(value)
            case Element() | Field():
                return self.read(self._cell(value))
            case Operation(op.AND_THEN | op.OR_ELSE as operator, (left, right)):
                return self._short_circuit(operator, left, right)
            case Operation(op.WINDOW, (pointer, first, _), result):  # only the interpreter checks bounds
                return self.operation(op.WINDOW, result, [self._value(pointer), self._value(first)])
            case Operation(operator, operands, result):
                return self.operation(operator, result, [self._value(operand) for operand in operands])
            case FunctionCall(_, arguments, result):
                listed = self.typed(*map(self._value, arguments))
                return self.emit(result, f"call {self.spelt(result)} {self._symbols[value.callee]}({listed})")
        raise CompilerError(f"LLVM was given {type(value).__name__}")

    def _linear(self, form: Linear) -> Register:
        total = self.constant(form.constant)
        for number, (variable, coefficient) in enumerate(form.terms):
            term = self._value(variable)
            if coefficient != 1:
                term = self.emit(INT, f"mul nsw i64 {term.text}, {coefficient}")
            is_first = number == 0 and form.constant == 0
            total = term if is_first else self.emit(INT, f"add nsw i64 {total.text}, {term.text}")
        return total

    def _short_circuit(self, operator: op.Operator, left: Expression, right: Expression) -> Register:
        first = self._value(left)
        place = self._on_stack(first)
        undecided = first if operator is op.AND_THEN else self.operation(op.NOT, BOOL, [first])
        self._branch(undecided, lambda: self._put(place, self._value(right)), lambda: None)
        return self._get(place)
