"""Integer arithmetic that native code can do: affine forms, and such as `abs(H - D)` or `K mod 2 =:= 0`."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from functools import partial, reduce
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

from deduce.compiler.analysis.affine import Affine, affine
from deduce.compiler.ir import building as ir
from deduce.compiler.ir import operators as op
from deduce.compiler.ir.nodes import Expression
from deduce.core.terms import Signature, Struct, Term

if TYPE_CHECKING:
    from deduce.compiler.loops.stores import Store


def _towards_zero(operator: op.Operator, number: Expression, divisor: Expression) -> Expression:
    mirrored = ir.subtract(0, ir.apply(operator, ir.subtract(0, number), divisor))
    return ir.where(ir.apply(op.LESS, number, 0), mirrored, ir.apply(operator, number, divisor))


_PLAIN = {
    "+": op.ADD, "-": op.SUBTRACT, "*": op.MULTIPLY, "div": op.QUOTIENT, "mod": op.REMAINDER,
    "min": op.MIN, "max": op.MAX, "<": op.LESS, "=<": op.AT_MOST, ">": op.GREATER, ">=": op.AT_LEAST,
    "=:=": op.EQUAL, "is": op.EQUAL, "=\\=": op.UNEQUAL, "\\=": op.UNEQUAL, ",": op.AND_THEN,
}  # fmt: skip
_FUNCTIONS: dict[Signature, Callable[..., Expression]] = {
    **{(name, 2): partial(ir.apply, operator) for name, operator in _PLAIN.items()},
    ("//", 2): partial(_towards_zero, op.QUOTIENT),
    ("rem", 2): partial(_towards_zero, op.REMAINDER),
    ("abs", 1): ir.absolute,
    ("-", 1): partial(ir.subtract, 0),
    ("\\+", 1): partial(ir.apply, op.NOT),
}


class Calculation(NamedTuple):
    """One of Prolog's functions or tests."""

    name: str
    operands: tuple[Formula, ...]


class Entry(NamedTuple):
    """A lookup's integer, or whether another array has a fact. The `operands` must lie within the array."""

    array: Store
    operands: tuple[Affine, ...]


Formula: TypeAlias = Affine | Calculation | Entry


def formula(term: Term) -> Formula | None:
    """A calculation or a test, if it has a value for all integers."""
    if (form := affine(term)) is not None:
        return form
    if not isinstance(term, Struct) or (term.name, len(term.args)) not in _FUNCTIONS:
        return None
    match term:
        case Struct("div" | "mod" | "//" | "rem", (_, divisor)) if (
            not isinstance(divisor, int) or divisor < 1
        ):
            return None
        case Struct("is" | "\\=", (Struct(), _)) | Struct("\\=", (_, Struct())):
            return None  # these compare terms, not their values
    operands = [operand for operand in map(formula, term.args) if operand is not None]
    return Calculation(term.name, tuple(operands)) if len(operands) == len(term.args) else None


def at_least_zero(form: Affine) -> Calculation:
    """The constraint as a test, with what it subtracts on the other side."""
    subtracted = Affine(tuple((name, -c) for name, c in form.terms if c < 0), max(-form.constant, 0))
    return Calculation("=<", (subtracted, form + subtracted))


def not_all(tests: Iterable[Formula]) -> Calculation:
    """The test that these do not all hold. Each is made only if those before it held."""
    return Calculation("\\+", (reduce(lambda a, b: Calculation(",", (a, b)), tests),))


def names_in(value: Formula) -> set[str]:
    return value.names if isinstance(value, Affine) else set().union(*map(names_in, value.operands))


def substituted(value: Formula, forms: Mapping[str, Affine]) -> Formula:
    if isinstance(value, Affine):
        return value.substituted(forms)
    if isinstance(value, Entry):
        return Entry(value.array, tuple(form.substituted(forms) for form in value.operands))
    return Calculation(value.name, tuple(substituted(operand, forms) for operand in value.operands))


def magnitude(
    values: Iterable[Formula], largest: int, definitions: Mapping[str, Formula] | None = None
) -> int:
    """The most that any part of the values can be, if each undefined name is at most `largest`."""
    known: dict[str, int] = {}

    def most(value: Formula) -> int:
        if isinstance(value, Affine):
            return abs(value.constant) + sum(abs(c) * known.get(name, largest) for name, c in value.terms)
        sizes = [max(most(operand), 1) for operand in value.operands]
        if isinstance(value, Entry):
            return max([largest, *sizes])
        return sizes[0] * sizes[1] if value.name == "*" else sum(sizes)

    for name, value in (definitions or {}).items():
        known[name] = most(value)
    return max([*map(most, values), *known.values()], default=0)


def as_ir(
    value: Formula,
    form_as_ir: Callable[[Affine], Expression],
    entry_as_ir: Callable[[Entry], Expression] | None = None,
) -> Expression:
    if isinstance(value, Affine):
        return form_as_ir(value)
    if isinstance(value, Entry):
        assert entry_as_ir, "only loops read arrays"
        return entry_as_ir(value)
    operands = [as_ir(operand, form_as_ir, entry_as_ir) for operand in value.operands]
    return _FUNCTIONS[value.name, len(operands)](*operands)
