"""Reading the values that NLTK grammars build meanings from: `<...>` expressions, tuples and sets.

NLTK's own logic parser reads the expressions. It is slow to import, so that waits until one is met.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from contextlib import suppress
from functools import lru_cache
from typing import Any, NamedTuple

from deduce.core.errors import InputError, LimitError, Place
from deduce.core.feature_terms import (
    CLOSED,
    FEATURE_VARIABLE,
    JOINED,
    OPEN,
    collection_name,
    expression,
)
from deduce.core.terms import Struct, Term, Var, variables
from deduce.notation.reading import MAX_NESTING

_OLD_APPLICATION = re.compile(r"app\((\?[a-z]+)\s*,\s*(\?[a-z]+)\)")


class MeaningTemplate(NamedTuple):
    """An NLTK `Expression`, and its variables in the order of a meaning's arguments.

    These are the `?x` that features bind, and then the `@x` and free variables, which are new at each use.
    """

    expression: Any
    variables: list[str]


@lru_cache(maxsize=4096)
def template(text: str) -> MeaningTemplate:
    """Raises `ValueError` with the reason if the text is no expression."""
    try:
        from nltk.sem.logic import LogicalExpressionException, LogicParser
    except ImportError:
        raise InputError("an expression in `<...>` needs NLTK", hint="pip install nltk") from None
    try:
        parsed = LogicParser().parse(text)
        names = {variable.name for variable in parsed.variables()}
    except (LogicalExpressionException, AssertionError, TypeError) as error:
        raise ValueError(" ".join(str(error).partition("\n")[0].split())) from None
    except RecursionError:
        raise ValueError("it is nested too deeply") from None
    bound_by_features = [name for name in dict.fromkeys(FEATURE_VARIABLE.findall(text)) if name in names]
    return MeaningTemplate(parsed, bound_by_features + sorted(names.difference(bound_by_features)))


def read_expression(text: str, place: Place) -> Struct:
    """The term for what stands between `<` and `>`."""
    if (old_style := _OLD_APPLICATION.fullmatch(text)) is not None:
        text = f"{old_style[1]}({old_style[2]})"
    try:
        parsed = template(text).expression
    except ValueError as error:
        hint = "an expression looks like <\\x.(dog(x) & ?adjective(x))>"
        raise InputError(f"NLTK cannot read this expression: {error}", place, hint) from None
    # One spelling for each expression, so that productions which NLTK takes for the same are the same.
    with suppress(ValueError):
        text = str(parsed) if template(str(parsed)).expression == parsed else text
    names = template(text).variables
    return expression(
        text, (Var("_" + name.removeprefix("?") if name[0] == "?" else f"_ {name}") for name in names)
    )


def read_collection(opening: str, values: Sequence[Term], is_joined: bool, place: Place) -> Term:
    """The term for a tuple or a set, with `+` between its values if it `is_joined`."""
    if _depth(values) >= MAX_NESTING // 2:
        raise LimitError(f"tuples and sets may be nested at most {MAX_NESTING // 2} deep", place)
    kind = JOINED if is_joined else OPEN if variables(*values) else CLOSED
    return Struct(collection_name("()" if opening == "(" else "{}", kind), tuple(values))


def _depth(values: Sequence[Term]) -> int:
    return max((1 + _depth(value.args) for value in values if isinstance(value, Struct)), default=0)


def spell_category(value: Any) -> str:
    """One of NLTK's feature structures as a file has it. Its own `repr` leaves out the quotes in tuples."""
    from nltk import featstruct

    def respell(structure: Any) -> None:
        for feature, inner in structure.items():
            if isinstance(inner, featstruct.SubstituteBindingsSequence):
                structure[feature] = _Verbatim(_spell_value(inner))

    copy = value.copy(deep=True)
    for structure in copy.walk():
        if isinstance(structure, dict):
            respell(structure)
    return repr(copy)


class _Verbatim(str):
    def __repr__(self) -> str:
        return str(self)


def _spell_value(value: Any) -> str:
    from nltk import featstruct
    from nltk.sem.logic import Expression, Variable

    if isinstance(value, Expression | Variable):
        return f"<{value}>" if isinstance(value, Expression) else str(value)
    if not isinstance(value, featstruct.SubstituteBindingsSequence):
        return repr(value)
    is_joined = isinstance(value, featstruct.FeatureValueConcat | featstruct.FeatureValueUnion)
    inside = (" + " if is_joined else ", ").join(map(_spell_value, value))
    return f"({inside})" if isinstance(value, tuple) else f"{{{inside}}}"
