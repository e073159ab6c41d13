"""The IR as text: for `check --plan`, for reports of faults, and for the cache's keys.

Nothing reads it back.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator

from deduce.compiler.ir import operators as op
from deduce.compiler.ir.building import ONE
from deduce.compiler.ir.nodes import (
    Accumulate,
    ArrayEntry,
    Assign,
    Block,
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
    Variable,
    VariableRole,
    Weight,
    While,
)
from deduce.compiler.ir.walking import statements_in

_TIGHTEST = 12


def format_function(function: Function) -> str:
    """All of it. Functions that differ have different texts."""
    printer = _Printer()
    parameters = ", ".join(f"{printer.name(p)}: {p.type}" for p in function.parameters)
    header = (
        f"{'outlined' if function.is_outlined else 'def'} {function.name}({parameters}) -> {function.result}:"
    )
    return "\n".join([header, *printer.lines(function.body, 1)])


def format_loops(block: Block) -> Iterator[str]:
    """For a rule's author: without the reading of the grammar's tables."""
    return _PlanPrinter().lines(block, 0)


class _Printer:
    def __init__(self) -> None:
        self._names: dict[Variable, str] = {}
        self._uses: Counter[str] = Counter()

    def name(self, variable: Variable) -> str:
        """Variables that have one name are told apart by primes."""
        if variable not in self._names:
            self._names[variable] = variable.name + "'" * self._uses[variable.name]
            self._uses[variable.name] += 1
        return self._names[variable]

    def lines(self, block: Block, depth: int) -> Iterator[str]:
        for statement in block:
            yield from self.statement(statement, depth)

    def statement(self, statement: Statement, depth: int) -> Iterator[str]:
        indent, text = "  " * depth, self.text
        match statement:
            case Let(target, value) | Assign(target, value):
                yield f"{indent}{'let ' if isinstance(statement, Let) else ''}{text(target)} = {text(value)}"
            case Accumulate(target, value, operator):
                yield f"{indent}{text(target)} {'+' if operator is op.PLUS else operator}= {text(value)}"
            case Sum(total, terms, uses):
                yield f"{indent}{text(total)} = zero"
                yield from self.lines([*terms, *uses], depth)
            case For():
                yield indent + self.loop(statement)
                yield from self.lines(statement.body, depth + 1)
            case While(test, body):
                yield f"{indent}while {text(test)}:"
                yield from self.lines(body, depth + 1)
            case If(test, then, otherwise):
                tests = [test]
                while not otherwise and len(then) == 1 and isinstance(then[0], If) and not then[0].otherwise:
                    tests, then = [*tests, then[0].test], then[0].then
                yield f"{indent}if {' and '.join(text(own, op.AND_THEN.precedence) for own in tests)}:"
                yield from self.lines(then, depth + 1)
                if otherwise:
                    yield f"{indent}else:"
                    yield from self.lines(otherwise, depth + 1)
            case Do(value):
                yield indent + text(value)
            case Return(value):
                yield f"{indent}return {text(value) if value else ''}"
            case Jump():
                yield indent + statement.value

    def loop(self, loop: For) -> str:
        step = "" if loop.step == 1 else f" by {loop.step}"
        header = (
            f"for {self.name(loop.counter)} from {self.text(loop.first)} to {self.text(loop.last)}{step}:"
        )
        return f"{header}  (a vector at a time)" if loop.counter.role is VariableRole.LANE else header

    def text(self, value: Expression, around: int = 0) -> str:
        """`around` is the precedence of the operator that the value is an operand of."""
        text, own = self._text(value)
        return f"({text})" if own < around else text

    def _listed(self, values: tuple[Expression, ...]) -> str:
        return ", ".join(map(self.text, values))

    def _text(self, value: Expression) -> tuple[str, int]:
        match value:
            case Linear():
                return self._linear(value)
            case Operation(operator, (operand,)) if operator.precedence:
                gap = " " if operator.name.isalpha() else ""
                return f"{operator}{gap}{self.text(operand, _TIGHTEST)}", operator.precedence
            case Operation(operator, (left, right)) if own := operator.precedence:
                return f"{self.text(left, own)} {operator} {self.text(right, own + 1)}", own
        return self.atom(value), _TIGHTEST

    def atom(self, value: Expression) -> str:
        match value:
            case Variable():
                return self.name(value)
            case Constant(number):
                return repr(number)
            case Operation(operator, operands):
                return f"{operator}({self._listed(operands)})" if operands else operator.name
            case Element(pointer, index):
                onward = ":" if value.type.is_vector else ""
                return f"{self.text(pointer, _TIGHTEST)}[{self.text(index)}{onward}]"
            case Field(record, name):
                return f"{self.text(record, _TIGHTEST)}.{name}"
            case FunctionCall(name, arguments):
                return f"{name}({self._listed(arguments)})"
            case Exists(store, row, time):
                return f"exists({store.name}, {self._listed((row, time))})"
            case Item(_, positions, weighted, is_adjoint, label):
                text = f"{label}[{self._listed(positions)}]" if positions else label
                return f"adjoint({text})" if is_adjoint else text if weighted else f"{{{text}}}"
            case ArrayEntry(_, indexes, label):
                return f"{label}[{self._listed(indexes)}]"
            case Weight(instance, is_adjoint):
                return f"{'gradient' if is_adjoint else 'weight'}({self.text(instance)})"
        raise AssertionError(value)

    def _linear(self, form: Linear) -> tuple[str, int]:
        parts = [(c, self.name(v) if abs(c) == 1 else f"{abs(c)} * {self.name(v)}") for v, c in form.terms]
        if form.constant or not parts:
            parts.append((form.constant, str(abs(form.constant))))
        parts.sort(key=lambda part: part[0] < 0)
        text = " ".join(f"{'-' if sign < 0 else '+'} {part}" for sign, part in parts)
        is_atom = len(parts) == 1 and parts[0][0] >= 0 and (not form.terms or parts[0][0] == 1)
        return text[2:] if parts[0][0] >= 0 else f"-{text[2:]}", _TIGHTEST if is_atom else op.ADD.precedence


class _PlanPrinter(_Printer):
    def name(self, variable: Variable) -> str:
        return variable.name

    def statement(self, statement: Statement, depth: int) -> Iterator[str]:
        match statement:
            case Let(variable, value) if variable.role is VariableRole.ROW or isinstance(value, Weight):
                pass
            case For(counter, body=body, note=note) if counter.role is VariableRole.ROW:
                if note:
                    yield f"{'  ' * depth}for each {note}:"
                yield from self.lines(body, depth + bool(note))
            case Sum(total, terms, uses) if not any(isinstance(own, For) for own in statements_in(terms)):
                *tests, last = statements_in(terms)
                if tests or not isinstance(last, Accumulate):
                    yield from super().statement(statement, depth)
                else:  # a sum of one term is shown in its place
                    self._names[total] = self.text(last.value, op.TIMES.precedence)
                    yield from self.lines(uses, depth)
            case _:
                yield from super().statement(statement, depth)

    def text(self, value: Expression, around: int = 0) -> str:
        if isinstance(value, Operation) and value.operator is op.TIMES:
            texts = [self.text(operand, op.TIMES.precedence) for operand in value.operands]
            return " * ".join(text for text in texts if text != self.atom(ONE))
        return super().text(value, around)

    def atom(self, value: Expression) -> str:
        is_spelt_out = isinstance(value, Variable) and value in self._names
        return self._names[value] if is_spelt_out else super().atom(value)  # type: ignore[index]

    def loop(self, loop: For) -> str:
        return f"{super().loop(loop)}  ({loop.note})" if loop.note else super().loop(loop)
