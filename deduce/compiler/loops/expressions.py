"""Integer expressions over positions that are not affine, such as `abs(H - D)` or `K mod 2 =:= 0`."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple, TypeAlias

from deduce.compiler.analysis.affine import Affine, affine
from deduce.core.terms import Struct, Term

_INFIX = {
    "+": "+", "-": "-", "*": "*", "div": "//", "mod": "%",
    "<": "<", "=<": "<=", ">": ">", ">=": ">=", "=:=": "==", "is": "==", "=\\=": "!=", "\\=": "!=",
}  # fmt: skip


class Call(NamedTuple):
    """`template` is code with `{0}`, `{1}`, ... for the operands."""

    template: str
    operands: tuple[Expression, ...]


Expression: TypeAlias = Affine | Call


def expression(term: Term) -> Expression | None:
    """A calculation or a test, if it has a value for all integers."""
    if (form := affine(term)) is not None:
        return form
    if not isinstance(term, Struct) or (template := _template(term)) is None:
        return None
    operands = [operand for operand in map(expression, term.args) if operand is not None]
    return Call(template, tuple(operands)) if len(operands) == len(term.args) else None


def _template(term: Struct) -> str | None:
    match term:
        case Struct("div" | "mod" | "//" | "rem", (_, divisor)) if (
            not isinstance(divisor, int) or divisor < 1
        ):
            return None
        case Struct("is" | "\\=", (Struct(), _)) | Struct("\\=", (_, Struct())):
            return None  # these compare terms, not their values
        case Struct("//", (_, _)):
            return "where({0} < 0, -(-{0} // {1}), {0} // {1})"
        case Struct("rem", (_, _)):
            return "where({0} < 0, -(-{0} % {1}), {0} % {1})"
        case Struct(name, (_, _)) if name in _INFIX:
            return f"{{0}} {_INFIX[name]} {{1}}"
        case Struct("min" | "max" as name, (_, _)):
            return f"{name}({{0}}, {{1}})"
        case Struct("abs", (_,)):
            return "abs({0})"
        case Struct("\\+", (_,)):
            return "not {0}"
        case Struct(",", (_, _)):
            return "{0} and {1}"
    return None


def at_least_zero(form: Affine) -> Call:
    """The constraint as a test, with what it subtracts on the other side."""
    subtracted = Affine(tuple((name, -c) for name, c in form.terms if c < 0), max(-form.constant, 0))
    return Call("{0} <= {1}", (subtracted, form + subtracted))


def names_in(value: Expression) -> set[str]:
    return value.names if isinstance(value, Affine) else set().union(*map(names_in, value.operands))


def substituted(value: Expression, forms: Mapping[str, Affine]) -> Expression:
    if isinstance(value, Affine):
        return value.substituted(forms)
    return Call(value.template, tuple(substituted(operand, forms) for operand in value.operands))


def code(value: Expression) -> str:
    if isinstance(value, Affine):
        return str(value)
    is_loose = "<" in value.template.removeprefix("where({0} <") or value.template[:3] in (
        "min",
        "max",
        "abs",
    )
    texts = [code(operand) for operand in value.operands]
    bare = [is_loose and isinstance(operand, Affine) for operand in value.operands]
    return value.template.format(*(t if ok or t.isalnum() else f"({t})" for t, ok in zip(texts, bare)))
