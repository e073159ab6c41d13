"""Trying the laws of a semiring on samples. The engine regroups sums and products, and so relies on them."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from itertools import product
from typing import Any

from deduce.core.arguments import check_iterable, wrong_argument
from deduce.core.errors import InputError
from deduce.core.semirings import Semiring
from deduce.core.semirings.numbers import alike
from deduce.core.user_semiring import OwnSemiring

_WEIGHTS = (0.125, 0.3, 0.75)
_RELATIVE_ERROR, _ABSOLUTE_ERROR = 1e-9, 1e-12


def check_semiring(
    semiring: Semiring[Any] | type[Semiring[Any]], samples: Iterable[Any] | None = None
) -> None:
    """Raise `InputError`, with an example of each broken law, unless the laws hold on the samples.

    By default the samples are the values of a few weights between 0 and 1.
    """
    if not isinstance(semiring, type | Semiring) and not hasattr(semiring, "plus"):
        raise wrong_argument("semiring", semiring, "a Semiring, or a subclass of it")
    if samples is not None:
        check_iterable("samples", samples, "a list of the semiring's values")
    own = OwnSemiring(semiring)
    given = [own.weigh([weight]) for weight in _WEIGHTS] if samples is None else list(samples)
    plus, times, zero, one = own.plus, own.times, own.zero, own.one
    laws: dict[str, Callable[..., tuple[Any, Any]]] = {
        "a + zero = a": lambda a: (plus(a, zero), a),
        "a * one = a": lambda a: (times(a, one), a),
        "a * zero = zero": lambda a: (times(a, zero), zero),
        "a + b = b + a": lambda a, b: (plus(a, b), plus(b, a)),
        "a * b = b * a": lambda a, b: (times(a, b), times(b, a)),
        "(a + b) + c = a + (b + c)": lambda a, b, c: (plus(plus(a, b), c), plus(a, plus(b, c))),
        "(a * b) * c = a * (b * c)": lambda a, b, c: (times(times(a, b), c), times(a, times(b, c))),
        "a * (b + c) = a * b + a * c": lambda a, b, c: (times(a, plus(b, c)), plus(times(a, b), times(a, c))),
    }
    faults = [_counterexample(law, sides, [*given, zero, one]) for law, sides in laws.items()]
    if own.defines("star"):
        law = "star(a) = one + a * star(a)"
        faults.append(
            _counterexample(law, lambda a: (own.star(a), plus(one, times(a, own.star(a)))), [*given, zero])
        )
    if any(faults):
        raise InputError("\n  ".join([f"{own.name} is not a commutative semiring:", *filter(None, faults)]))


def _counterexample(law: str, sides: Callable[..., tuple[Any, Any]], samples: list[Any]) -> str | None:
    for values in product(samples, repeat=sides.__code__.co_argcount):
        left, right = sides(*values)
        if not alike(left, right, _RELATIVE_ERROR, _ABSOLUTE_ERROR):
            named = ", ".join(f"{name} = {value!r}" for name, value in zip("abc", values))
            return f"{law} fails for {named}: {left!r} is not {right!r}"
    return None
