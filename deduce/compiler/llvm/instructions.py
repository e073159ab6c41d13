"""The IR's operators and memory accesses, as LLVM's instructions."""

from __future__ import annotations

import math
import struct
from itertools import count
from typing import NamedTuple

from deduce.compiler.ir import operators as op
from deduce.compiler.ir.types import BITS, BOOL, FLOAT, INT, INT32, LANES, NOTHING, Type, vector_of

# Memory is only ever read as the type that it was written as. Telling LLVM so lets it keep an array's address
# and a table's entries in registers while doubles are stored. None stands for the fields of records.
_ALIAS_CLASSES = (INT32, INT, FLOAT, BITS, None)
ALIAS_RULES = '!0 = !{!"memory"}\n' + "\n".join(
    f'!{2 * n + 1} = !{{!"{own}", !0, i64 0}}\n!{2 * n + 2} = !{{!{2 * n + 1}, !{2 * n + 1}, i64 0}}'
    for n, own in enumerate(_ALIAS_CLASSES)
)
_SCALARS = {INT: "i64", INT32: "i32", FLOAT: "double", BOOL: "i1", NOTHING: "void"}
_ON_DOUBLES = {op.ADD: "fadd", op.SUBTRACT: "fsub", op.MULTIPLY: "fmul", op.DIVIDE: "fdiv"}
_ON_INTEGERS = {
    op.ADD: "add", op.SUBTRACT: "sub", op.MULTIPLY: "mul", op.AND: "and", op.OR: "or", op.XOR: "xor",
    op.SHIFT_LEFT: "shl", op.SHIFT_RIGHT: "ashr", op.UNSIGNED_SHIFT: "lshr",
    op.WRAPPING_SUM: "add", op.WRAPPING_PRODUCT: "mul",
}  # fmt: skip
_COMPARISONS = {
    op.EQUAL: ("oeq", "eq"), op.UNEQUAL: ("une", "ne"), op.LESS: ("olt", "slt"), op.AT_MOST: ("ole", "sle"),
    op.GREATER: ("ogt", "sgt"), op.AT_LEAST: ("oge", "sge"),
}  # fmt: skip
_MATH_NAMES = {operator: name for name, operator in op.MATH.items()}


class Register(NamedTuple):
    """Or a constant."""

    type: Type
    text: str


class Cell(NamedTuple):
    """A place in memory that holds a value of this type."""

    type: Type
    address: str
    alias_class: Type | None


class Instructions:
    """Collects the instructions of one function.

    `declarations` gets the external functions that they call.
    """

    def __init__(self, bit_count: int, fuses: bool, declarations: set[str]) -> None:
        self._bit_count, self._declarations, self._numbers = bit_count, declarations, count()
        self._float_flags = "contract" if fuses else ""
        self.lines: list[str] = []

    def spelt(self, own: Type) -> str:
        if own.is_vector:
            return f"<{LANES} x {self.spelt(own.element)}>"
        return f"i{self._bit_count}" if own is BITS else _SCALARS.get(own, "ptr")

    def typed(self, *registers: Register) -> str:
        return ", ".join(f"{self.spelt(register.type)} {register.text}" for register in registers)

    def label(self) -> str:
        return f"b{next(self._numbers)}"

    def emit(self, result: Type, instruction: str) -> Register:
        name = f"%t{next(self._numbers)}"
        self.lines.append(instruction if result is NOTHING else f"{name} = {instruction}")
        return Register(result, name)

    def constant(self, number: float, own: Type = INT) -> Register:
        if own.is_vector:
            return Register(own, f"splat ({self.typed(self.constant(number, own.element))})")
        if own is FLOAT:
            return Register(own, f"0x{struct.pack('>d', number).hex()}")
        return Register(own, "null" if self.spelt(own) == "ptr" else str(int(number)))

    def element(self, pointer: Register, index: Register) -> Cell:
        held = pointer.type.element
        size = {INT32: 4, BITS: self._bit_count // 8}.get(held, 8 * max(len(held.fields), 1))
        address = self.emit(held, f"getelementptr [{size} x i8], {self.typed(pointer, index)}")
        return Cell(held, address.text, held)

    def field(self, record: Register, name: str) -> Cell:
        number, held = record.type.fields[name]
        return Cell(held, self.emit(held, f"getelementptr i64, ptr {record.text}, i64 {number}").text, None)

    @staticmethod
    def _access(cell: Cell) -> str:
        rule = 2 * _ALIAS_CLASSES.index(cell.alias_class) + 2
        return f"ptr {cell.address}, align {4 if cell.alias_class is INT32 else 8}, !tbaa !{rule}"

    def read(self, cell: Cell) -> Register:
        if cell.alias_class is not None and cell.alias_class.fields:
            return Register(cell.type, cell.address)  # one of many records is its address
        value = self.emit(cell.type, f"load {self.spelt(cell.type)}, {self._access(cell)}")
        if cell.type.scalar is INT32:
            return self._cast("sext", value, vector_of(INT) if cell.type.is_vector else INT)
        return value

    def write(self, cell: Cell, value: Register) -> None:
        value = self._cast("trunc", value, INT32) if cell.type is INT32 else value
        self.emit(NOTHING, f"store {self.typed(value)}, {self._access(cell)}")

    def _cast(self, how: str, value: Register, wanted: Type) -> Register:
        how = "bitcast" if self.spelt(value.type) == self.spelt(wanted) else how
        return self.emit(wanted, f"{how} {self.typed(value)} to {self.spelt(wanted)}")

    def _external(self, result: Type, name: str, *arguments: Register) -> Register:
        function = f"{self.spelt(result)} @{name}"
        self._declarations.add(f"declare {function}({', '.join(self.spelt(a.type) for a in arguments)})")
        return self.emit(result, f"call {function}({self.typed(*arguments)})")

    def binary(self, operator: op.Operator, left: Register, right: Register) -> Register:
        is_float, operands = left.type.scalar is FLOAT, f"{self.typed(left)}, {right.text}"
        if operator in _COMPARISONS:
            test = f"fcmp {_COMPARISONS[operator][0]}" if is_float else f"icmp {_COMPARISONS[operator][1]}"
            return self.emit(vector_of(BOOL) if left.type.is_vector else BOOL, f"{test} {operands}")
        if is_float:
            return self.emit(left.type, f"{_ON_DOUBLES[operator]} {self._float_flags} {operands}")
        name = "lshr" if left.type is BITS and operator is op.SHIFT_RIGHT else _ON_INTEGERS[operator]
        return self.emit(left.type, f"{name} {operands}")

    def operation(self, operator: op.Operator, result: Type, operands: list[Register]) -> Register:
        if operator in _COMPARISONS or operator in _ON_DOUBLES or operator in _ON_INTEGERS:
            return self.binary(operator, *operands)
        if operator in _MATH_NAMES:
            return self._math(_MATH_NAMES[operator], result, operands)
        if operator.is_lanewise:
            return self._lanewise(operator, result, operands)
        if operator.is_total or operator is op.GATHER:
            return self._across_lanes(operator, result, operands)
        return self._effect(operator, result, operands)

    def _select(self, test: Register, yes: Register, no: Register) -> Register:
        return self.emit(yes.type, f"select {self.typed(test, yes, no)}")

    def _lanewise(self, operator: op.Operator, result: Type, operands: list[Register]) -> Register:
        first = operands[0]
        match operator:
            case op.WHERE:
                return self._select(*operands)
            case op.MIN | op.MAX:
                is_beyond = self.binary(op.LESS if operator is op.MIN else op.GREATER, operands[1], first)
                return self._select(is_beyond, operands[1], first)
            case op.NOT:
                return self.binary(op.XOR, first, self.constant(1 if result.scalar is BOOL else -1, result))
            case op.NEGATE if result.scalar is FLOAT:
                return self.emit(result, f"fneg {self.typed(first)}")
            case op.NEGATE:
                return self.binary(op.SUBTRACT, self.constant(0, result), first)
            case op.QUOTIENT | op.REMAINDER:
                return self._divided(operator, *operands)
            case op.TO_INT:
                return self._cast("zext" if first.type.scalar is BOOL else "fptosi", first, result)
            case op.TO_FLOAT:
                return self._cast("sitofp", first, result)
            case op.TO_BITS:
                return self._cast("sext", first, result)
        assert operator is op.POWER_OF_TWO
        # Added to 2^52, a whole number stands in the low bits of a double. It is shifted into the exponent.
        biased = self.binary(op.ADD, first, self.constant(2.0**52 + 1023, result))
        raw = self._cast("bitcast", biased, vector_of(INT) if result.is_vector else INT)
        return self._cast("bitcast", self.binary(op.SHIFT_LEFT, raw, self.constant(52, raw.type)), result)

    def _math(self, name: str, result: Type, operands: list[Register]) -> Register:
        if name in ("fabs", "sqrt"):
            return self._intrinsic(name, operands[0])
        if name == "floor":
            value = self._intrinsic(name, operands[0])
            return self._select(self._is_finite(value), value, self.constant(math.nan, result))
        # Python raises where the C library makes an infinity out of finite numbers.
        value = self._from_c_library(name, result, operands)
        is_allowed = self._is_finite(value)
        for operand in operands:
            is_unbounded = self.operation(op.NOT, is_allowed.type, [self._is_finite(operand)])
            is_allowed = self.binary(op.OR, is_allowed, is_unbounded)
        return self._select(is_allowed, value, self.constant(math.nan, result))

    def _intrinsic(self, name: str, value: Register) -> Register:
        return self._external(value.type, f"llvm.{name}.{f'v{LANES}' * value.type.is_vector}f64", value)

    def _is_finite(self, value: Register) -> Register:
        return self.binary(op.LESS, self._intrinsic("fabs", value), self.constant(math.inf, value.type))

    def _from_c_library(self, name: str, result: Type, operands: list[Register]) -> Register:
        if not result.is_vector:
            return self._external(FLOAT, name, *operands)
        values = Register(result, "poison")
        for number in map(self.constant, range(LANES)):
            value = self._external(FLOAT, name, *[self._lane(operand, number) for operand in operands])
            values = self._with_lane(values, number, value)
        return values

    def _divided(self, operator: op.Operator, left: Register, right: Register) -> Register:
        """The machine rounds a quotient towards zero, and the IR rounds it down."""
        own, operands = left.type, f"{self.typed(left)}, {right.text}"
        remainder = self.emit(own, f"srem {operands}")
        is_off = self.binary(op.LESS, remainder, self.constant(0, own))
        if operator is op.REMAINDER:
            return self._select(is_off, self.binary(op.ADD, remainder, right), remainder)
        return self.binary(op.SUBTRACT, self.emit(own, f"sdiv {operands}"), self._cast("zext", is_off, own))

    def _shuffled(self, vector: Register, order: list[int]) -> Register:
        indexes = f"<{LANES} x i32> <{', '.join(f'i32 {n}' for n in order)}>"
        return self.emit(vector.type, f"shufflevector {self.typed(vector, vector)}, {indexes}")

    def _lane(self, vector: Register, number: Register) -> Register:
        return self.emit(vector.type.element, f"extractelement {self.typed(vector, number)}")

    def _with_lane(self, vector: Register, number: Register, value: Register) -> Register:
        return self.emit(vector.type, f"insertelement {self.typed(vector, value, number)}")

    def _across_lanes(self, operator: op.Operator, result: Type, operands: list[Register]) -> Register:
        blank = Register(result, "poison")
        match operator, operands:
            case op.SPREAD, [value]:
                return self._shuffled(self._with_lane(blank, self.constant(0), value), [0] * LANES)
            case op.LANE_NUMBERS, []:
                return Register(result, f"<{', '.join(f'i64 {n}' for n in range(LANES))}>")
            case op.LANE, _:
                return self._lane(*operands)
            case op.ANY_LANE, [mask]:
                return self._external(BOOL, f"llvm.vector.reduce.or.v{LANES}i1", mask)
            case op.SWAPPED, [vector, distance]:
                return self._shuffled(vector, [n ^ int(distance.text) for n in range(LANES)])
            case op.GATHER, [pointer, indexes]:
                # Loads of one lane each are faster than the processors' own instruction for this.
                for number in map(self.constant, range(LANES)):
                    value = self.read(self.element(pointer, self._lane(indexes, number)))
                    blank = self._with_lane(blank, number, value)
                return blank
            case op.OFFSET | op.WINDOW, [pointer, index, *_]:
                return Register(result, self.element(pointer, index).address)
        assert operator is op.IS_NULL
        return self.emit(BOOL, f"icmp eq {self.typed(operands[0])}, null")

    def _effect(self, operator: op.Operator, result: Type, operands: list[Register]) -> Register:
        first, *others = operands
        match operator:
            case op.LOWEST_BIT:
                name = f"llvm.cttz.{self.spelt(BITS)}"
                return self._cast("trunc", self._external(BITS, name, first, self.constant(1, BOOL)), INT)
            case op.MASKED_LOAD:
                name = f"llvm.masked.load.v{LANES}{'f' if result.scalar is FLOAT else 'i'}64.p0"
                start, alignment = (
                    Register(first.type, self.element(first, others[0]).address),
                    self.constant(8, INT32),
                )
                return self._external(result, name, start, alignment, others[1], self.constant(0, result))
            case op.MEMSET:
                return self._external(
                    first.type, "memset", first, self._cast("trunc", others[0], INT32), others[1]
                )
            case op.MEMCPY:
                return self._external(first.type, "memcpy", *operands)
            case op.CLEAR_FLAGS | op.TEST_FLAGS:
                flags = self._external(INT32, operator.name, self._cast("trunc", first, INT32))
                return self._cast("sext", flags, INT)
            case op.CALL_KERNEL:
                return self.emit(INT, f"call i64 {first.text}({self.typed(*others)})")
        return self._external(result, operator.name, *operands)
