"""Feature structures as ordinary terms.

A structure is a compound term whose name lists its features, and whose arguments are their values:
`NP[NUM=sg]` may be `'NP[CASE,NUM]'(_, sg)`. A feature that is not given is a variable of its own.
Structures that can meet in a unification have the same features, so term unification does all the work.
Where their category names differ, the name is itself a feature: `'[*type*,NUM]'('NP', sg)`.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Mapping
from typing import TypeGuard

from deduce.core.terms import Struct, Term, Var

TYPE = "*type*"
SLASH = "*slash*"
TRUE = "+"
FALSE = "-"
# The name of a meaning begins so. An expression has its text there, and its variables as arguments:
# `<?verb(?np)>` is `'sem:<?verb(?np)>'(Verb, NP)`. A tuple or a set has its elements as arguments.
MEANING = "sem:"
_MEANINGS = tuple(MEANING + bracket for bracket in "<({")
# What stands between the brackets in a name: `(a, b)`, `(?a, b)` and `(?a + b)` are three kinds. As in NLTK,
# unification does not look inside them, so one with variables must never equal one without.
CLOSED, OPEN, JOINED = "", ",", "+"
# The strings '+' and '-' must differ from true and false.
QUOTED_SIGNS = {TRUE: "'+'", FALSE: "'-'"}
_SPELT_OUT = {TRUE: "True", FALSE: "False"}
FEATURE_VARIABLE = re.compile(r"\?[^\s()\\.,&|<>=!^-]+")


def functor(category: str, features: Iterable[str]) -> str:
    return f"{category}[{','.join(features)}]"


def split_functor(name: str) -> tuple[str, list[str]]:
    """The category name, which may be empty, and the features."""
    category, _, features = name[:-1].partition("[")
    return category, features.split(",")


def category_name(name: str) -> str:
    """`NP`, for the name of any structure of that category. Other names stay as they are."""
    return (name.partition("[")[0] if name.endswith("]") else "") or name


def is_feature_structure(term: Term) -> TypeGuard[Struct]:
    return (
        isinstance(term, Struct)
        and term.name.endswith("]")
        and "[" in term.name
        and len(split_functor(term.name)[1]) == len(term.args)
    )


def expression(text: str, values: Iterable[Term] = ()) -> Struct:
    return Struct(f"{MEANING}<{text}>", tuple(values))


def collection_name(brackets: str, kind: str) -> str:
    """The name of a tuple, whose brackets are `()`, or of a set."""
    return f"{MEANING}{brackets[0]}{kind}{brackets[1]}"


def split_meaning(name: str) -> tuple[str, str]:
    """Its brackets, and what is between them: the text of an expression, or the kind of a collection."""
    return name[len(MEANING)] + name[-1], name[len(MEANING) + 1 : -1]


def is_meaning(term: Term) -> TypeGuard[Struct]:
    return isinstance(term, Struct) and names_meaning(term.name)


def names_meaning(name: str) -> bool:
    return name.startswith(_MEANINGS)


def as_printed(atom: str) -> str:
    """An element of a tuple or a set, as NLTK prints it."""
    return atom[1] if atom in QUOTED_SIGNS.values() else _SPELT_OUT.get(atom, atom)


def meaning_pieces(
    term: Struct, variable: Callable[[Var], str], atom: Callable[[str], str] | None
) -> list[str | Struct]:
    """A meaning as NLTK prints it; or, with a function that quotes an `atom`, as a file has it."""
    brackets, inside = split_meaning(term.name)
    if brackets == "<>":
        if atom:
            values = zip(dict.fromkeys(FEATURE_VARIABLE.findall(inside)), term.args)
            names = {name: variable(value) for name, value in values if isinstance(value, Var)}
            inside = FEATURE_VARIABLE.sub(lambda name: names.get(name[0], name[0]), inside)
        return [f"<{inside}>"]
    pieces: list[str | Struct] = []
    for value in term.args:
        pieces.append("+" if inside == JOINED else ", ")
        if isinstance(value, Struct):
            is_bare = not atom and value.name.startswith(f"{MEANING}<")
            pieces.append(split_meaning(value.name)[1] if is_bare else value)
        elif isinstance(value, str):
            pieces.append(_SPELT_OUT.get(value) or (atom or as_printed)(value))
        else:
            pieces.append(variable(value) if isinstance(value, Var) else str(value))
    return [brackets[0], *(pieces[1:] or "/" * (brackets == "{}")), brackets[1]]


def feature_pieces(
    structure: Struct,
    occurrences: Mapping[Var, int],
    variable: Callable[[Var], str],
    atom: Callable[[str], str],
    comma: str,
    bracketed: bool = False,
) -> list[str | Struct]:
    """A structure in NLTK's notation, as text and nested terms, without the features that say nothing.

    `bracketed` writes `NP[]` for `NP`, which as the value of a feature would be a constant.
    """

    def piece(value: Term, spell: Callable[[str], str]) -> str | Struct:
        if isinstance(value, Struct):
            return value
        return (
            variable(value)
            if isinstance(value, Var)
            else spell(value)
            if isinstance(value, str)
            else str(value)
        )

    category, features = split_functor(structure.name)
    given = dict(zip(features, structure.args))
    slash, kind = given.pop(SLASH, FALSE), given.pop(TYPE, category)
    is_nameless = isinstance(kind, Var) and kind.anonymous and occurrences.get(kind, 1) == 1
    given = {
        name: value
        for name, value in given.items()
        if not isinstance(value, Var) or occurrences.get(value, 1) > 1
    }
    head = "" if is_nameless else piece(kind, str)
    inside: list[str | Struct] = []
    for name, value in given.items():
        inside += (
            [comma, f"{value}{name}"] if value in (TRUE, FALSE) else [comma, f"{name}=", piece(value, atom)]
        )
    pieces = [head, "[", *inside[1:], "]"] if inside or bracketed or not head else [head]
    return pieces if slash == FALSE else [*pieces, "/", piece(slash, str)]
