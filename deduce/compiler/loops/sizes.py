"""The names of the numbers that each run gives its kernels. `engine.dense.geometry` works them out."""

from __future__ import annotations

from deduce.compiler.loops.stores import Store

# The latest time of any recursion.
FINAL_TIME = "final_time"
# A node holds each position, plus the bias, in a field of so many bits.
RADIX, BIAS = "radix", "bias"


def base(store: Store) -> str:
    """Block t of a row has the slot `base + row * times + t`."""
    return f"{store.name}_base"


def times(store: Store) -> str:
    return f"{store.name}_times"


def first_time(store: Store) -> str:
    return f"{store.name}_first_time"


def origin(store: Store) -> str:
    """The place in a block whose coordinates are all zero."""
    return f"{store.name}_origin"


def stride(store: Store, axis: int) -> str:
    return f"{store.name}_stride{axis}"


def steps(store: Store) -> str:
    """Where a ragged store's origins and strides begin in `run.steps`. They lie time after time."""
    return f"{store.name}_steps"


def instances(nest: int) -> str:
    """Where the instance numbered 0 would lie in `instances`, if it were this nest's."""
    return f"instances{nest}"


def starts_by_head(rule: int) -> str:
    """Where the row numbered 0 would have its first instance of this rule listed, in `by_head`."""
    return f"starts_by_head{rule}"


def instances_by_head(rule: int) -> str:
    return f"instances_by_head{rule}"


def starts_of_joins(trigger: int) -> str:
    return f"starts_of_joins{trigger + 1}"
