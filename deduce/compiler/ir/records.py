"""Memory that Python shares with kernels. An address remembers what it is the address of.

That keeps the memory alive for as long as a record points to it, and lets the interpreter check bounds.
"""

from __future__ import annotations

import ctypes
from functools import cache
from typing import Any, TypeVar

from deduce.compiler.ir import types
from deduce.compiler.ir.types import Form, Type, pointer_to

# The types that annotations can name. Each record adds its own.
_NAMED = {
    "int": types.INT, "float": types.FLOAT, "bool": types.BOOL, "None": types.NOTHING, "Bits": types.BITS,
    "Ints": types.INTS, "Longs": types.LONGS, "Doubles": types.DOUBLES, "BitSets": types.BIT_SETS,
    "Code": types.CODE,
}  # fmt: skip


class Address(int):
    """It lies `skipped` elements past the start of `memory`, or before it if that is negative."""

    memory: Any
    skipped = 0


def address(memory: Any, skipped: int = 0) -> Any:
    """Of a NumPy array, a record, or records end to end.

    It may stand wherever a pointer or a record is wanted.
    """
    if isinstance(memory, ctypes.Structure):
        found = Address(ctypes.addressof(memory))
    elif isinstance(memory, ctypes.Array):
        found = Address(ctypes.addressof(memory) + skipped * ctypes.sizeof(memory._type_))
    else:
        found = Address(_start_of(memory) + skipped * memory.itemsize)
    found.memory, found.skipped = memory, skipped
    return found


def _start_of(array: Any) -> int:
    try:
        return ctypes.addressof(ctypes.c_char.from_buffer(array))
    except (TypeError, ValueError):  # it is empty or read-only, and the slower way must do
        return int(array.__array_interface__["data"][0])


def whole_of(part: Any) -> Any:
    """The records that a record is one of, or else the record itself."""
    return part if part._b_base_ is None else part._b_base_


def kept_by(whole: Any) -> dict[Any, Any]:
    """What the pointers in some records point to, by the addresses of their fields."""
    kept: dict[Any, Any] = whole.__dict__.setdefault("kept", {})
    return kept


class Record(ctypes.Structure):
    """Named fields that Python and kernels share. A subclass lists them as annotations.

    A pointer is set from whatever `address` takes, or from what it gives.
    """

    def __setattr__(self, name: str, value: Any) -> None:
        if type(value) is not int and not isinstance(value, float | bool):
            value = value if isinstance(value, Address) else address(value)
            kept_by(whole_of(self))[ctypes.addressof(self) + getattr(type(self), name).offset] = value
        super().__setattr__(name, value)


Shared = TypeVar("Shared", bound=type[Record])


def record(cls: Shared) -> Shared:
    """Lay out a `Record` class."""
    own = _NAMED[cls.__name__] = Type(cls.__name__, Form.RECORD)
    _NAMED[f"Many[{cls.__name__}]"] = pointer_to(own)
    own.fields = {name: (n, type_named(text)) for n, (name, text) in enumerate(cls.__annotations__.items())}
    cls._fields_ = [
        (name, ctypes.c_double if held is types.FLOAT else ctypes.c_int64)
        for name, (_, held) in own.fields.items()
    ]
    return cls


def type_named(annotation: str) -> Type:
    return _NAMED[annotation]


def type_of(cls: type[Record]) -> Type:
    return _NAMED[cls.__name__]


@cache
def _array_type(cls: type[Record], count: int) -> Any:
    return cls * count


def records(cls: type[Record], count: int) -> Any:
    """So many records of zeros, end to end."""
    return _array_type(cls, max(count, 1))()
