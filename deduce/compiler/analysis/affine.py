"""Affine forms: sums such as `K - I + 1`, in which the compiler says all that it knows about positions."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from deduce.core.built_ins import BUILT_INS, Bounds
from deduce.core.terms import Struct, Term, Var, signature


@dataclass(frozen=True, slots=True)
class Affine:
    """Each name times its coefficient, plus a constant. As a constraint, it says that this is at least 0."""

    terms: tuple[tuple[str, int], ...] = ()
    constant: int = 0

    @staticmethod
    def of(name: str) -> Affine:
        return Affine(((name, 1),))

    @staticmethod
    def _summed(terms: Iterable[tuple[str, int]], constant: int) -> Affine:
        totals: dict[str, int] = {}
        for name, coefficient in terms:
            totals[name] = totals.get(name, 0) + coefficient
        return Affine(tuple(sorted(pair for pair in totals.items() if pair[1])), constant)

    def __add__(self, other: Affine | int) -> Affine:
        if isinstance(other, int):
            return Affine(self.terms, self.constant + other)
        return Affine._summed(self.terms + other.terms, self.constant + other.constant)

    def __mul__(self, factor: int) -> Affine:
        terms = tuple([(name, c * factor) for name, c in self.terms]) if factor else ()
        return Affine(terms, self.constant * factor)

    def __neg__(self) -> Affine:
        return self * -1

    def __sub__(self, other: Affine | int) -> Affine:
        return self + -other

    def __getitem__(self, name: str) -> int:
        """The name's coefficient."""
        return next((c for own, c in self.terms if own == name), 0)

    @property
    def names(self) -> set[str]:
        return {name for name, _ in self.terms}

    def without(self, name: str) -> Affine:
        return Affine(tuple([pair for pair in self.terms if pair[0] != name]), self.constant)

    def substituted(self, forms: Mapping[str, Affine]) -> Affine:
        terms: list[tuple[str, int]] = []
        constant = self.constant
        for name, coefficient in self.terms:
            if (form := forms.get(name)) is None:
                terms.append((name, coefficient))
            else:
                terms += [(inner, c * coefficient) for inner, c in form.terms]
                constant += form.constant * coefficient
        return Affine._summed(terms, constant)

    def solved_for(self, name: str) -> Affine:
        """What the name equals where this form is zero. Its coefficient must be 1 or -1."""
        return self.without(name) * -self[name]

    def value(self, numbers: Mapping[str, int]) -> int:
        return self.constant + sum([numbers[name] * c for name, c in self.terms])

    def __str__(self) -> str:
        parts = [(c, name if abs(c) == 1 else f"{abs(c)} * {name}") for name, c in self.terms]
        parts += [(self.constant, str(abs(self.constant)))] * (self.constant != 0 or not parts)
        parts.sort(key=lambda part: part[0] < 0)
        text = " ".join(f"{'-' if sign < 0 else '+'} {part}" for sign, part in parts)
        return text[2:] if text[0] == "+" else f"-{text[2:]}"


ZERO = Affine()
# Bounds are added to infinite floats and compiled to machine words, so larger numbers make no form.
_LARGEST = 1 << 62


def affine(expression: Term) -> Affine | None:
    """An arithmetic expression as a form over its variables' names, if it is one."""
    form = _form(expression)
    if form is None or any(abs(c) >= _LARGEST for c in (form.constant, *(c for _, c in form.terms))):
        return None
    return form


def _form(expression: Term) -> Affine | None:
    if isinstance(expression, Var):
        return Affine.of(expression.name)
    if isinstance(expression, int):
        return Affine((), expression)
    if not isinstance(expression, Struct) or expression.name not in ("+", "-", "*"):
        return None
    match expression.name, [affine(argument) for argument in expression.args]:
        case "+", [Affine() as a]:
            return a
        case "-", [Affine() as a]:
            return -a
        case "+", [Affine() as a, Affine() as b]:
            return a + b
        case "-", [Affine() as a, Affine() as b]:
            return a - b
        case "*", [Affine() as a, Affine() as b] if not a.terms or not b.terms:
            return a * b.constant if a.terms else b * a.constant
    return None


def constraints_of(goal: Struct) -> list[Affine] | None:
    """Forms that are all at least zero just when a built-in holds of integers, if there are such."""
    pairs, exact = _bounds_of(goal)
    forms = consequences_of(goal)
    return forms if exact and len(forms) == len(pairs) else None


def consequences_of(goal: Struct) -> list[Affine]:
    """Constraints that hold whenever a built-in does, of integers. They may say less than it."""
    sides = [(affine(low), affine(high)) for low, high in _bounds_of(goal).pairs]
    return [high - low for low, high in sides if low is not None and high is not None]


def _bounds_of(goal: Struct) -> Bounds:
    entry = BUILT_INS.get(signature(goal))
    return entry.bounds(*goal.args) if entry and entry.bounds else Bounds([])
