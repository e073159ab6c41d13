"""The expressions and statements of the IR. A pass makes new nodes, and never changes one.

`Item`, `Exists`, `ArrayEntry`, `Weight`, `Sum` and `Accumulate` speak of charts and semirings. The passes
work on them, and then replace them by loads, stores and calls, which are all that LLVM and the interpreter
know.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from enum import Enum
from typing import TYPE_CHECKING, TypeAlias

from deduce.compiler.ir.operators import PLUS, Operator
from deduce.compiler.ir.types import BOOL, FLOAT, INT, NOTHING, Type

if TYPE_CHECKING:
    from deduce.compiler.loops.stores import Store


class CompilerError(Exception):
    """The IR is malformed, or running it went wrong. That is a fault of deduce, and never of its user."""


class VariableRole(Enum):
    FIXED = "is given its value once"
    ROW = "is fixed, and comes from a table of the grammar's instances"
    MUTABLE = "may be assigned again"
    SUM = "is added to"
    COUNTER = "counts the turns of a loop"
    LANE = "is a counter whose turns are independent, and are to be done a vector at a time"


@dataclass(slots=True, eq=False)
class Variable:
    """Two variables differ even if they have one name, which is only for people."""

    name: str
    type: Type
    role: VariableRole = VariableRole.FIXED

    @property
    def is_mutable(self) -> bool:
        return self.role is VariableRole.MUTABLE or self.role is VariableRole.SUM


@dataclass(slots=True, unsafe_hash=True)
class Constant:
    """A double, a truth value, or the zero of any type. Other integers are `Linear`."""

    value: float
    type: Type


@dataclass(slots=True, unsafe_hash=True)
class Linear:
    """Each integer variable times its coefficient, plus a constant.

    Passes can see how it varies in a loop.
    """

    terms: tuple[tuple[Variable, int], ...]
    constant: int
    type: Type = INT

    def coefficient(self, variable: Variable) -> int:
        return next((c for own, c in self.terms if own is variable), 0)


@dataclass(slots=True, unsafe_hash=True)
class Operation:
    operator: Operator
    operands: tuple[Expression, ...]
    type: Type


@dataclass(slots=True, unsafe_hash=True)
class Element:
    """`pointer[index]`. If its type is a vector, that is this element and the next ones."""

    pointer: Expression
    index: Expression
    type: Type


@dataclass(slots=True, unsafe_hash=True)
class Field:
    record: Expression
    name: str
    type: Type


@dataclass(slots=True, unsafe_hash=True)
class FunctionCall:
    """A call that `is_total` never fails, and it does no harm to make it early, twice or not at all."""

    name: str
    arguments: tuple[Expression, ...]
    type: Type
    is_total: bool = False

    @property
    def callee(self) -> Callee:
        return self.name, tuple([argument.type for argument in self.arguments])


@dataclass(slots=True, unsafe_hash=True)
class Exists:
    """Whether a row has a block for this time. If it has none, all its items of that time are zero."""

    store: Store
    row: Expression
    time: Linear
    type: Type = BOOL


@dataclass(slots=True, unsafe_hash=True)
class Item:
    """The value of an item, or of an entry of a user's array; or its adjoint.

    One that is not `weighted` is one where the item has a proof, and has no adjoint.
    """

    block: Exists
    positions: tuple[Linear, ...]
    weighted: bool = True
    is_adjoint: bool = False
    # What the rule calls its row, for people.
    label: str = ""
    type: Type = FLOAT


@dataclass(slots=True, unsafe_hash=True)
class ArrayEntry:
    """A lookup's integer, or whether another array has a fact. The indexes must lie within the array."""

    array: Store
    indexes: tuple[Linear, ...]
    label: str
    type: Type


@dataclass(slots=True, unsafe_hash=True)
class Weight:
    """The weight of one of a rule's instances, or its adjoint."""

    instance: Expression
    is_adjoint: bool = False
    type: Type = FLOAT


Expression: TypeAlias = (
    Variable
    | Constant
    | Linear
    | Operation
    | Element
    | Field
    | FunctionCall
    | Exists
    | Item
    | ArrayEntry
    | Weight
)
# What can be assigned or added to.
Target: TypeAlias = Variable | Element | Field | Item | Weight


@dataclass(slots=True)
class Let:
    """Binds the variable for the rest of its block."""

    variable: Variable
    value: Expression


@dataclass(slots=True)
class Assign:
    target: Target
    value: Expression


@dataclass(slots=True)
class Accumulate:
    target: Target
    value: Expression
    operator: Operator = PLUS


@dataclass(slots=True)
class Sum:
    """`total` begins as the semiring's zero. The `terms` add to it, and then the `uses` read it.

    If no term is added, the uses change nothing. So a test that skips the terms may skip the uses too.
    """

    total: Variable
    terms: Block
    uses: Block


@dataclass(slots=True)
class For:
    """From `first` to `last`, both included and both worked out once.

    `note` says what it means, for people.
    """

    counter: Variable
    first: Expression
    last: Expression
    body: Block
    step: int = 1
    note: str = ""


@dataclass(slots=True)
class While:
    test: Expression
    body: Block


@dataclass(slots=True)
class If:
    test: Expression
    then: Block
    otherwise: Block = field(default_factory=list)


@dataclass(slots=True)
class Do:
    """Works out an expression for its effect."""

    value: Expression


@dataclass(slots=True)
class Return:
    value: Expression | None = None


class Jump(Enum):
    BREAK = "break"
    CONTINUE = "continue"


Statement: TypeAlias = Let | Assign | Accumulate | Sum | For | While | If | Do | Return | Jump
Block: TypeAlias = list[Statement]
# A function is known by its name and the types of its arguments.
Callee: TypeAlias = tuple[str, tuple[Type, ...]]


@dataclass(eq=False)
class Function:
    """One that `is_outlined` is never inlined."""

    name: str
    parameters: tuple[Variable, ...]
    body: Block
    result: Type = NOTHING
    is_outlined: bool = False

    @property
    def callee(self) -> Callee:
        return self.name, tuple([parameter.type for parameter in self.parameters])


@dataclass(eq=False)
class Module:
    """A function that Python calls, and all that it calls in turn."""

    entry: Function
    functions: dict[Callee, Function]
    # How many bits a set of positions has.
    bit_count: int
