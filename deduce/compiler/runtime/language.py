"""The loop language: the small part of Python in which the runtime is written. `translator` reads it as IR.

It has functions, `for` over `range`, `while`, `if`, arithmetic, the usual functions of `math`, and the types
and primitives below. A variable keeps the type of its first value. A function is translated once for each
combination of argument types, so one `plus` serves numbers and vectors. Arithmetic between a number and a
vector applies to every lane.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, Protocol, TypeAlias, TypeVar

from deduce.compiler.ir.types import LANES as LANES

Element = TypeVar("Element")
Defined = TypeVar("Defined", bound=Callable[..., Any])


class Pointer(Protocol[Element]):
    """An address. In Python, a NumPy array stands for its own."""

    def __getitem__(self, index: Any, /) -> Element: ...

    def __setitem__(self, index: Any, value: Element, /) -> None: ...


# Pointers to 32-bit integers, 64-bit integers, doubles, and `Bits`.
Ints: TypeAlias = Pointer[int]
Longs: TypeAlias = Pointer[int]
Doubles: TypeAlias = Pointer[float]
BitSets: TypeAlias = Pointer[int]
# Records that lie end to end.
Many: TypeAlias = Pointer
# Another kernel.
Code: TypeAlias = Any
# A vector of `LANES` doubles, and a vector of as many truth values.
Lanes: TypeAlias = Any
Mask: TypeAlias = Any
# A double, or `Lanes`.
Number: TypeAlias = Any
# A set of positions, as an unsigned integer of `BIT_COUNT` bits.
Bits: TypeAlias = int

# Each kernel sets this.
BIT_COUNT = 64


def outlined(function: Defined) -> Defined:
    """The function is never inlined. That keeps rare work out of hot loops, and compiling quick."""
    return function


def generated(function: Defined) -> Defined:
    """The compiler generates the function from the rules, with the types that its annotations give."""
    return function


def _primitive(*arguments: Any) -> Any:
    raise TypeError("this is an operator of the IR, which `compiler.ir.interpreter` can run")


# These are described in `compiler.ir.operators`.
where = spread = lane = any_lane = swapped = power_of_two = bits = lowest_bit = _primitive
wrapping_sum = wrapping_product = shift_right = offset = is_null = call = _primitive
realloc = free = memset = memcpy = feclearexcept = fetestexcept = _primitive
# load(doubles, at) and store(doubles, at, lanes): a vector at any offset.
load = store = _primitive
