"""The types of the IR. Each is made once, so `is` compares them."""

from __future__ import annotations

from enum import Enum
from functools import cache

# The numbers in a vector.
LANES = 8


class Form(Enum):
    SCALAR = "one number, or nothing"
    VECTOR = "a scalar in each lane"
    POINTER = "an address, which may be indexed"
    RECORD = "the address of some named fields"


class Type:
    def __init__(self, name: str, form: Form, element: Type | None = None) -> None:
        self.name, self.form = name, form
        # What a vector holds or a pointer points to. Any other type is its own element.
        self.element = element or self
        self.is_vector = form is Form.VECTOR
        # For a record: the number and the type of each field. A field takes eight bytes.
        self.fields: dict[str, tuple[int, Type]] = {}

    @property
    def scalar(self) -> Type:
        return self.element if self.is_vector else self

    def __repr__(self) -> str:
        return self.name


INT, FLOAT, BOOL, NOTHING = (Type(name, Form.SCALAR) for name in ("int", "float", "bool", "None"))
# A set of positions, as an unsigned integer. Each kernel says how many bits that has.
BITS = Type("Bits", Form.SCALAR)
# Only memory holds these. A load gives an INT.
INT32 = Type("int32", Form.SCALAR)
# The address of another kernel.
CODE = Type("Code", Form.POINTER, NOTHING)


@cache
def vector_of(scalar: Type) -> Type:
    return Type(f"{scalar} lanes", Form.VECTOR, scalar)


@cache
def pointer_to(element: Type) -> Type:
    return Type(f"{element}[]", Form.POINTER, element)


INTS, LONGS, DOUBLES, BIT_SETS = map(pointer_to, (INT32, INT, FLOAT, BITS))
# Doubles with a vector's room before and after them, so that a vector may hang over either end.
BLOCK = Type("Block", Form.POINTER, FLOAT)


def loaded(pointer: Type) -> Type:
    """The type of what a load through the pointer gives."""
    return INT if pointer.element is INT32 else pointer.element
