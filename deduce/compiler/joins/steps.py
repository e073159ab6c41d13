"""The steps of a plan. Each one either passes control to the next, or ends the attempt.

Terms are integers, so every step works on integers. An operand is the name of one in generated code,
or a literal.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import TypeAlias

from deduce.compiler.lowering.lower import Atom, Rule
from deduce.core.terms import Signature, Term, Var

Operand: TypeAlias = str


@dataclass(frozen=True)
class Index:
    """The items that match a premise, by some of its variables. It stores the others beside each item."""

    number: int
    premise: Atom
    key: tuple[Var, ...]
    stored: tuple[Var, ...]


@dataclass(frozen=True)
class Equal:
    left: Operand
    right: Operand


@dataclass(frozen=True)
class Split:
    """Take a compound term's cell apart, if it has this tag."""

    source: Operand
    tag: Operand
    first: Operand
    second: Operand


@dataclass(frozen=True)
class Build:
    target: Operand
    tag: Operand
    first: Operand
    second: Operand


@dataclass(frozen=True)
class Members:
    """Go on once for each element of a list."""

    source: Operand
    tag: Operand
    target: Operand


@dataclass(frozen=True)
class Calculate:
    """Evaluate an expression over `inputs`. With no target it is a comparison, which must hold."""

    number: int
    expression: Term
    inputs: dict[Var, Operand]
    target: Operand | None
    rule: Rule


@dataclass(frozen=True)
class Call:
    """Go on once for each answer of a relation that Python computes."""

    relation: Signature
    inputs: tuple[Operand, ...]
    outputs: tuple[Operand, ...]


@dataclass(frozen=True)
class Solve:
    """Go on once for each solution of a built-in. `action` names the method of `Calculator`."""

    action: str
    inputs: tuple[Operand, ...]
    outputs: tuple[Operand, ...]
    # For the action "solve": the built-in, and the indexes of the arguments that are its inputs.
    mode: tuple[Signature, tuple[int, ...]] | None = None


@dataclass(frozen=True)
class Unless:
    """Go on only if these steps do not all pass."""

    steps: list[Step]


@dataclass(frozen=True)
class Probe:
    """Go on once for each item under a key."""

    premise: Atom
    by: tuple[Var, ...]
    index: Index
    key: tuple[Operand, ...]
    item: Operand
    stored: tuple[Operand, ...]
    # An inference that uses one item in two premises would be found from each. This is set on the earlier
    # premise, to pass over the item that triggered the later one.
    skips_trigger: bool


@dataclass(frozen=True)
class Locate:
    """Go on if the item with these arguments has been derived. Only native code takes this step."""

    relation: Signature
    args: tuple[Operand, ...]
    item: Operand


@dataclass(frozen=True)
class Shorter:
    """Two orders of the same join. Take the one whose first probe finds fewer items."""

    probes: tuple[Probe, Probe]
    rests: tuple[list[Step], list[Step]]


@dataclass(frozen=True)
class Insert:
    index: Index
    key: tuple[Operand, ...]
    stored: tuple[Operand, ...]


@dataclass(frozen=True)
class Weigh:
    """Find or state the fact that stands for a computed weight."""

    target: Operand
    weight: Operand


@dataclass(frozen=True)
class Await:
    """Call a tabled premise, and go on once for each of its answers, whenever that is found.

    `call` has the arguments that the call passes, and `kept` what the later steps need of the earlier ones.
    """

    probe: Probe
    call: tuple[Operand, ...]
    kept: tuple[Operand, ...]


@dataclass(frozen=True)
class Absent:
    """Go on once it is certain that an item has no proof. A tabled relation is first called with `call`."""

    relation: Signature
    args: tuple[Operand, ...]
    call: tuple[Operand, ...] | None
    kept: tuple[Operand, ...]


@dataclass(frozen=True)
class Derive:
    """Record an inference, and put its head on the agenda if that is new."""

    rule: Rule
    args: tuple[Operand, ...]
    premises: tuple[Operand, ...]


Step: TypeAlias = (
    Equal
    | Split
    | Build
    | Members
    | Calculate
    | Call
    | Solve
    | Unless
    | Probe
    | Locate
    | Shorter
    | Insert
    | Weigh
    | Await
    | Absent
    | Derive
)
