"""The directives by which a rule file names its rules and says how its items are written."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import NamedTuple

from deduce.compiler.lowering.check import arity_hint
from deduce.core.errors import InputError, Place, did_you_mean
from deduce.core.printing import format_label
from deduce.core.program import Directive, Program
from deduce.core.terms import (
    NIL,
    Struct,
    Term,
    arguments,
    signature,
    split_list,
    substitute,
    unifier,
    variables,
)
from deduce.display.text import visible

# Pieces are joined with spaces, except before closing punctuation and after an opening bracket.
_CLOSES, _OPENS = re.compile(r"[,;)\]}⟩]"), re.compile(r"[(\[{⟨]$")


class Notation(NamedTuple):
    """`:- notation(Item, Pieces).`"""

    item: Term
    pieces: tuple[Term, ...]

    def write(self, item: Term) -> str | None:
        """The item in this notation, or None if it does not match."""
        bindings = unifier(self.item, item) if signature(item) == signature(self.item) else None
        if bindings is None:
            return None
        text, joined = "", True
        for piece in self.pieces:
            # Only the directive's own punctuation is special: a comma in the sentence is a word.
            literal = piece if isinstance(piece, str) else ""
            backwards = signature(piece) == ("reverse", 1)
            symbols = list(_symbols(substitute(arguments(piece)[0] if backwards else piece, bindings)))
            if symbols:
                text += "" if joined or _CLOSES.match(literal) else " "
                text += " ".join(symbols[::-1] if backwards else symbols)
                joined = bool(_OPENS.search(literal))
        return visible(text)


def _symbols(term: Term) -> Iterator[str]:
    elements, tail = split_list(term)
    return map(format_label, elements if tail == NIL else [term])


class Presentation(NamedTuple):
    """`names` has the name of each named rule, by the place where the rule begins."""

    names: dict[Place, str]
    notations: list[Notation]


def read_presentation(program: Program) -> Presentation:
    """The rule file's `name` and `notation` directives, checked."""
    found = Presentation({}, [])
    for directive in program.directives:
        kind = signature(directive.term)[0]
        if kind == "name":
            place, name = _read_name(directive, program)
            if place in found.names:
                message = f"the next rule is already named {found.names[place]}"
                raise InputError(message, directive.place, "put each name just before its rule")
            found.names[place] = name
        elif kind == "notation":
            found.notations.append(_read_notation(directive, program))
    return found


def _read_name(directive: Directive, program: Program) -> tuple[Place, str]:
    args, here = arguments(directive.term), directive.place
    usage = "write `:- name(predict).` just before the rule"
    if len(args) != 1 or not isinstance(args[0], str | int):
        raise InputError("a rule's name is one word, or any text in single quotes", here, usage)
    places = [clause.place for clause in program.clauses if clause.place]
    later = [p for p in places if here and p.source == here.source and p.offset > here.offset]
    if not later:
        raise InputError("no rule follows this name", here, usage)
    return min(later, key=lambda place: place.offset), visible(str(args[0]))


def _read_notation(directive: Directive, program: Program) -> Notation:
    args, place = arguments(directive.term), directive.place
    usage = "write an item and a list of pieces, as in `:- notation(edge(A, I, K), [A, from, I, to, K]).`"
    pieces, tail = split_list(args[1]) if len(args) == 2 else ([], None)
    if tail != NIL or not pieces or not isinstance(args[0], str | Struct):
        raise InputError("this is not a notation", place, usage)
    name, arity = signature(args[0])
    known = {signature(t) for c in program.clauses for t in (c.head, *(p.term for p in c.premises))}
    if (name, arity) not in known:
        arities = [count for other, count in known if other == name]
        hint = arity_hint(name, arities) if arities else did_you_mean(name, dict(known))
        raise InputError(f"no rule has an item {name}/{arity}", place, hint)
    for variable in variables(*pieces):
        if variable not in variables(args[0]):
            shown = "_" if variable.anonymous else variable.name
            raise InputError(f"the item gives {shown} no value", place, "use it in the item too")
    return Notation(args[0], tuple(pieces))
