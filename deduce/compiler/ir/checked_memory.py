"""Pointers for the interpreter. They reach the same memory as machine code does, but know their bounds."""

from __future__ import annotations

import ctypes
from typing import Any

from deduce.compiler.ir.nodes import CompilerError
from deduce.compiler.ir.records import Address, kept_by, whole_of
from deduce.compiler.ir.types import BITS, CODE, FLOAT, INT, INT32, LANES, Form, Type

_FORMATS = {INT32: "i", INT: "q", FLOAT: "d", BITS: "q"}
_DTYPES = {INT32: "int32", INT: "int64", FLOAT: "float64", BITS: "int64"}


class Allocation:
    """An array, or some records, as a row of `cells`. A set of bits or a record takes several cells."""

    __slots__ = ("cells", "doubles", "followed", "kept", "memory", "start")

    def __init__(self, memory: Any, start: int, size: int, cell: str) -> None:
        self.memory, self.start = memory, start
        # For records: what their pointers point to, and those that have been checked since they were set.
        self.kept: dict[int, Any] = {}
        self.followed: dict[int, tuple[int, Any, Any]] = {}
        raw = memoryview((ctypes.c_char * size).from_address(start)).cast("B")
        self.cells: Any = raw.cast(cell)  # type: ignore[call-overload]
        self.doubles = raw.cast("d") if cell == "q" else None


class CheckedPointer:
    """It points to the cell `at`, and may reach those from `low` up to `high`."""

    __slots__ = ("allocation", "at", "cells", "high", "low")

    def __init__(self, allocation: Allocation, at: int, low: int, high: int) -> None:
        self.allocation, self.cells, self.at, self.low, self.high = (
            allocation,
            allocation.cells,
            at,
            low,
            high,
        )

    def reach(self, index: int, count: int = 1) -> int:
        """The cell at this index, if so many from there on are within bounds."""
        at = self.at + index
        if at < self.low or at + count > self.high:
            raise self.out_of_bounds(at)
        return at

    def reach_vector(self, index: int) -> int:
        """A vector may hang over a window's edge, but never over the allocation's."""
        at = self.at + index
        if not (self.low - LANES < at < self.high and 0 <= at <= len(self.cells) - LANES):
            raise self.out_of_bounds(at)
        return at

    def out_of_bounds(self, at: int) -> CompilerError:
        return CompilerError(f"the cell {at - self.low} is outside the {self.high - self.low} that there are")

    def moved(self, cells: int) -> CheckedPointer:
        return CheckedPointer(self.allocation, self.at + cells, self.low, self.high)

    def window(self, first: int, count: int) -> CheckedPointer:
        at = self.at + first
        return CheckedPointer(self.allocation, at, max(at, self.low), min(at + count, self.high))

    @property
    def address(self) -> int:
        return int(self.allocation.start + self.at * self.cells.itemsize)

    def read_pointer(self, number: int, wanted: Type) -> Any:
        """A field of the record that this points to."""
        at, allocation = self.at + number, self.allocation
        raw, field = self.cells[at], allocation.start + 8 * at
        known = allocation.followed.get(field)
        if known is not None and known[0] == raw and known[1] is allocation.kept[field]:
            return known[2]
        if raw == 0:
            return NULL
        kept = allocation.kept.get(field)
        if kept is None or (kept if type(kept) is Address else kept.address) != raw:
            raise CompilerError("a field holds an address of no known memory")
        pointer = checked(kept, wanted) if type(kept) is Address else kept
        allocation.followed[field] = raw, kept, pointer
        return pointer

    def write_pointer(self, number: int, pointer: CheckedPointer) -> None:
        self.cells[self.at + number] = pointer.address
        self.allocation.kept[self.allocation.start + 8 * (self.at + number)] = pointer


_NOTHING = ctypes.c_int64()
NULL = CheckedPointer(Allocation(_NOTHING, ctypes.addressof(_NOTHING), 0, "q"), 0, 0, 0)
NULL.allocation.start = 0


def checked(given: Any, wanted: Type) -> Any:
    """What Python gave for a pointer or a record of this type, as the interpreter holds it."""
    if type(given) is not Address:
        if given != 0:
            raise CompilerError(f"a bare number was given for {wanted}")
        return NULL
    if wanted is CODE:
        return given.memory
    if wanted.element.form is Form.RECORD:
        return _to_records(given, len(wanted.element.fields))
    array = given.memory
    if array.dtype != _DTYPES[wanted.element] or not array.flags.c_contiguous:
        raise CompilerError(f"an array of {array.dtype}, or one with gaps, was given for {wanted}")
    start = given - given.skipped * array.itemsize
    allocation = Allocation(array, start, array.nbytes, _FORMATS[wanted.element])
    return CheckedPointer(allocation, given.skipped, 0, array.size)


def _to_records(given: Address, width: int) -> CheckedPointer:
    memory, whole = given.memory, whole_of(given.memory)
    if ctypes.sizeof(getattr(memory, "_type_", memory)) != 8 * width:
        raise CompilerError(f"{type(memory).__name__} was given for another kind of record")
    allocation = Allocation(whole, ctypes.addressof(whole), ctypes.sizeof(whole), "q")
    allocation.kept = kept_by(whole)
    low = (ctypes.addressof(memory) - allocation.start) // 8
    return CheckedPointer(allocation, low + given.skipped * width, low, low + ctypes.sizeof(memory) // 8)


def reallocate(old: CheckedPointer, size: int, element: Type) -> CheckedPointer:
    """New memory is full of rubbish, as the C library's may be."""
    memory = ctypes.create_string_buffer(b"\xa5" * size, size)
    allocation = Allocation(memory, ctypes.addressof(memory), size, _FORMATS[element])
    if old is not NULL:
        ctypes.memmove(memory, old.address, min(size, old.cells.nbytes))
        release(old)
    return CheckedPointer(allocation, 0, 0, len(allocation.cells))


def release(pointer: CheckedPointer) -> None:
    """From now on, any use of the memory raises."""
    if pointer is not NULL:
        pointer.cells.release()


def fill(target: CheckedPointer, byte: int, size: int) -> None:
    target.reach(0, -(-size // target.cells.itemsize))
    ctypes.memset(target.address, byte, size)


def copy(target: CheckedPointer, source: CheckedPointer, size: int) -> None:
    for pointer in (target, source):
        pointer.reach(0, -(-size // pointer.cells.itemsize))
    ctypes.memmove(target.address, source.address, size)
