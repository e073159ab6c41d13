r"""Reading NLTK's CCG lexicons as `lex/2` facts.

:- S, NP, N                # the primitive categories; the first is the start
Det :: NP/N                # a family, which is a name for a category
the => Det
and => var\.,var/.,var     # `var` is any category; after a slash, `,` forbids composition
"""

from __future__ import annotations

import re
from typing import NamedTuple, NoReturn

from deduce.core.errors import InputError, LimitError, Place, Source, did_you_mean
from deduce.core.productions import ProductionSet
from deduce.core.program import Clause, Directive
from deduce.core.terms import Struct, Term
from deduce.notation.courses.rule_lines import lines_of
from deduce.notation.nltk.ccg_categories import (
    Category,
    Functor,
    Primitive,
    Variable,
    as_term,
    combinations,
    size,
)

_ENTRY = re.compile(r"(\S*?[^\s=-]|\S)\s*(::|[-=]+>)\s*")
_TOKEN = re.compile(
    r"\s*(?:(?P<name>\w+)(?:\[(?P<features>[^\[\]]*)\])?|(?P<slash>[/\\])(?P<marks>[.,_]{0,2})|\S)"
)
_MAX_PARTS = 100
_LAYOUT = "write `:- S, NP` for the primitive categories, `Det :: NP/N` for a family, or `the => Det`"


class _Lexicon(NamedTuple):
    primitives: list[str]
    families: dict[str, Category]
    entries: dict[tuple[str, Category], Place]


def read_ccg(source: Source) -> ProductionSet:
    primitives, _, entries = _lexicon(source)
    facts = [Clause(Struct("lex", (word, as_term(c))), place=place) for (word, c), place in entries.items()]
    facts += combinations([category for _, category in entries], Place(source, 0), raising=True)
    default_rules = Directive(Struct("rules", ("ccg",)), Place(source, 0))
    return ProductionSet((), primitives[0], clauses=tuple(facts), directives=(default_rules,), source=source)


def read_start_category(text: str, lexicon: Source) -> Term:
    """The category that a user names as the start, in the lexicon's own notation."""
    primitives, families, _ = _lexicon(lexicon)
    return as_term(_CategoryReader(text, Place(Source("--start", text), 0), primitives, families).read())


def _lexicon(source: Source) -> _Lexicon:
    primitives: list[str] = []
    families: dict[str, Category] = {}
    entries: dict[tuple[str, Category], Place] = {}
    for line, place in lines_of(source):
        line = line.partition("#")[0].rstrip()
        if line.startswith(":-"):
            primitives += line[2:].replace(",", " ").split()
        elif line:
            entry = _ENTRY.match(line)
            if entry is None:
                raise InputError("this line is not part of a CCG lexicon", place, _LAYOUT)
            # A meaning in braces is left out, as NLTK leaves it out by default.
            text = line[entry.end() :].partition("{")[0]
            category = _CategoryReader(
                text, Place(source, place.offset + entry.end()), primitives, families
            ).read()
            if entry[2] == "::":
                families[entry[1]] = category
            else:
                entries.setdefault((entry[1], category), place)
    if not entries:
        raise InputError("this lexicon has no words", Place(source, 0), _LAYOUT)
    if not primitives:
        raise InputError("this lexicon names no primitive categories", Place(source, 0), _LAYOUT)
    return _Lexicon(primitives, families, entries)


class _CategoryReader:
    """Slashes group to the left, and every `var` in one category is the same variable."""

    def __init__(self, text: str, place: Place, primitives: list[str], families: dict[str, Category]) -> None:
        self._tokens = list(_TOKEN.finditer(text))[::-1]
        self._place, self._end = place, len(text.rstrip())
        self._primitives, self._families = primitives, families
        if len(self._tokens) > 4 * _MAX_PARTS:
            self._too_long()

    def read(self) -> Category:
        category = self._category()
        if self._tokens:
            self._fail("a slash is missing here, or a bracket is out of place")
        return category

    def _category(self) -> Category:
        category = self._operand()
        while self._tokens and self._tokens[-1]["slash"]:
            slash = self._tokens.pop()
            category = Functor(category, slash["slash"], self._operand(), slash["marks"])
            if size(category) > _MAX_PARTS:  # families of families can double in size on each line
                self._too_long()
        return category

    def _operand(self) -> Category:
        if self._takes("("):
            category = self._category()
            if not self._takes(")"):
                self._fail("a `)` is missing here")
            return category
        if not self._tokens or not self._tokens[-1]["name"]:
            hint = r"outside a Python string, a backslash is written once: S\NP"
            self._fail(
                "a category is missing here", hint if self._tokens and self._tokens[-1]["slash"] else None
            )
        name, features = self._tokens[-1].group("name", "features")
        if name == "var" and features is None:
            category = Variable(0)
        elif name in self._families:
            category = self._families[name]
        elif name in self._primitives:
            category = Primitive(name, tuple((features or "").replace(",", " ").split()))
        else:
            hint = (
                did_you_mean(name, [*self._primitives, *self._families])
                or f"declare it first: `:- S, {name}`"
            )
            self._fail(f"{name} is neither a primitive category nor a family", hint)
        self._tokens.pop()
        return category

    def _takes(self, bracket: str) -> bool:
        found = bool(self._tokens) and self._tokens[-1][0].strip() == bracket
        if found:
            self._tokens.pop()
        return found

    def _too_long(self) -> NoReturn:
        raise LimitError(f"a category may have at most {_MAX_PARTS} parts", self._place)

    def _fail(self, message: str, hint: str | None = None) -> NoReturn:
        offset = self._tokens[-1].end() - len(self._tokens[-1][0].lstrip()) if self._tokens else self._end
        raise InputError(message, Place(self._place.source, self._place.offset + offset), hint)
