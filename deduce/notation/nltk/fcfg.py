"""Reading NLTK's feature grammars."""

from __future__ import annotations

import ast
import re
import warnings
from collections import Counter
from dataclasses import replace
from functools import lru_cache
from typing import Any

from lark import Token

from deduce.core.errors import DeduceWarning, InputError, Place, Source, did_you_mean
from deduce.core.feature_terms import FALSE, QUOTED_SIGNS, SLASH, TRUE, TYPE, category_name
from deduce.core.graphs import reachable
from deduce.core.literals import MAX_DIGITS
from deduce.core.productions import Production, ProductionSet, Symbol, Word
from deduce.core.program import Directive
from deduce.core.terms import Struct, Term, Var, signature, variables
from deduce.notation.declarations import assemble
from deduce.notation.nltk import cfg
from deduce.notation.nltk.cfg import LineReader, Lines, WrittenProduction
from deduce.notation.nltk.layouts import Layouts, Reference, Structure, Value
from deduce.notation.nltk.meanings import read_collection, read_expression
from deduce.notation.prolog.dcg import EMPTY_SIGNS

_TRUTH_VALUES = {"True": TRUE, "False": FALSE}
_INTEGER = re.compile(rf"-?[0-9]{{1,{MAX_DIGITS}}}")
_ZERO_OR_ONE = re.compile(r"= *[01]\b")

Feature = tuple[str, Value]


class _FcfgReader(LineReader):
    grammar_file = "nltk/fcfg.lark"
    starts = ("lines", "category")

    def begin(self, source: Source) -> None:
        super().begin(source)
        self.has_meanings = False

    def lines(self, children: list[Any]) -> Any:
        return super().lines(children), self.has_meanings

    def start_line(self, children: list[Structure]) -> tuple[Structure, Place]:
        return children[0], children[0].place

    def rule(self, children: list[Any]) -> list[WrittenProduction[Structure]]:
        return self.alternatives(children[0], children[1:], children[0].place)

    def category(self, children: list[Any]) -> Structure:
        place = self.place(children[0])
        tag = str(children.pop(0)) if children[0].type == "TAG" else None
        name = children[0].removesuffix("[")
        features: list[Feature] = [(TYPE, _constant(name) if name[0] == "?" else str(name))] if name else []
        for child in children[1:]:
            if isinstance(child, Token):
                features += map(_plain_feature, child.replace(",", " ").split())
            else:
                features.append((SLASH, child) if isinstance(child, Structure) else child)
        structure = Structure(dict(features), place, tag)
        if len(structure.features) < len(features):
            twice = Counter(name for name, _ in features).most_common(1)[0][0]
            raise InputError(f"this structure has the feature {twice} twice", place)
        return structure

    structure = category

    def flag(self, children: list[Token]) -> Feature:
        return _plain_feature(str(children[0]))

    def assignment(self, children: list[Any]) -> Feature:
        feature, value = children
        return str(feature), self._read_value(value)

    def collection(self, children: list[Any]) -> Term:
        opening, *parts = children
        self.has_meanings = True
        values = [self._read_value(part) for part in parts if part != "+" or part.type != "PLUS"]
        return read_collection(str(opening), values, len(values) < len(parts), self.place(opening))

    def _read_value(self, value: Any) -> Any:
        if not isinstance(value, Token):
            return value
        if value.type == "LOGIC":
            self.has_meanings = True
            return read_expression(value[1:-1], self.place(value))
        return _unquote(str(value), self.place(value)) if value.type == "STRING" else _constant(str(value))

    def reference(self, children: list[Token]) -> Feature:
        feature, tag = children
        return str(feature), Reference(str(tag), self.place(tag))


@lru_cache(maxsize=4096)
def _plain_feature(text: str) -> Feature:
    if text[0] in (TRUE, FALSE):
        return text[1:], text[0]
    feature, _, value = text.partition("=")
    return feature, _constant(value)


def _constant(text: str) -> str | int | Var:
    if text[0] == "?":
        return Var("_" + text[1:])  # a name that Prolog's notation can write too
    return int(text) if _INTEGER.fullmatch(text) else _TRUTH_VALUES.get(text, text)


def _unquote(text: str, place: Place) -> str:
    """NLTK reads a quoted value as Python does, with its escapes."""
    value = text[1:-1]
    if text[0] in "uUrR" or (text[0] in "'\"" and "\\" in text):
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # an unknown escape keeps its backslash
                value = ast.literal_eval(text)
            value.encode()
        except (SyntaxError, ValueError):
            raise InputError("this has an escape that stands for no character", place) from None
    return QUOTED_SIGNS.get(value, value)


_READER = _FcfgReader()


def read_fcfg(source: Source) -> ProductionSet:
    lines, layouts, has_meanings = _read_layouts(source)
    productions = [_production(row, layouts) for row in lines.rows]
    cfg.warn_of_missing_weights(productions)
    categories = lines.starts or [(_implied_start(row.lhs), row.place) for row in lines.rows[:1]]
    starts = [Directive(Struct("start", (_start(c, lines, layouts),)), place) for c, place in categories]
    grammar = assemble(source, productions, starts + lines.directives)
    names = {signature(production.lhs)[0] for production in grammar.productions} if grammar.hidden else set()
    functors = {category_name(name): name for name in names}
    hidden = frozenset(functors.get(name, name) for name in grammar.hidden)
    return replace(grammar, hidden=hidden, has_meanings=has_meanings)


def read_category(text: Source, grammar: Source) -> Term:
    """A start symbol such as `NP[NUM=sg]`, as a term of the grammar in that source."""
    return _start(_READER.parse(text, "category", _diagnose), *_read_layouts(grammar)[:2])


def _read_layouts(source: Source) -> tuple[Lines[Structure], Layouts, bool]:
    lines, has_meanings = _READER.parse(source, "lines", _diagnose)
    if _ZERO_OR_ONE.search(source.text):
        _read_numbers_as_truths([*map(_categories, lines.rows), [category for category, _ in lines.starts]])
    layouts = Layouts()
    for row in lines.rows:
        layouts.learn(_categories(row))
    for category, _ in lines.starts:
        layouts.learn([category])
    return lines, layouts, has_meanings


def _read_numbers_as_truths(productions: list[list[Structure]]) -> None:
    """In NLTK, 1 is true and 0 is false. They stay numbers in a feature that never meets a `+` or a `-`."""
    numbers: list[tuple[Structure, str]] = []
    flags: set[str] = set()
    meets: dict[str, set[str]] = {}
    for structures in productions:
        first_feature: dict[str, str] = {}
        for structure in structures:  # grows as it goes
            for feature, value in structure.features.items():
                if type(value) is str:
                    if feature not in flags and value in QUOTED_SIGNS:
                        flags.add(feature)
                elif isinstance(value, Var):
                    if (other := first_feature.setdefault(value.name, feature)) != feature:
                        meets.setdefault(feature, set()).add(other)
                        meets.setdefault(other, set()).add(feature)
                elif isinstance(value, Structure):
                    structures.append(value)
                elif value in (0, 1):
                    numbers.append((structure, feature))
    flags = reachable(flags, lambda feature: meets.get(feature, ()))
    for structure, feature in numbers:
        if feature in flags:
            structure.features[feature] = TRUE if structure.features[feature] else FALSE


def _categories(row: WrittenProduction[Structure]) -> list[Structure]:
    return [row.lhs, *(part for part in row.rhs if isinstance(part, Structure))]


def _production(row: WrittenProduction[Structure], layouts: Layouts) -> Production:
    terms = iter(layouts.terms(_categories(row)))
    lhs = next(terms)
    rhs: list[Symbol] = [next(terms) if isinstance(part, Structure) else Word(part[1:-1]) for part in row.rhs]
    kept = (s for s in rhs if (s.text != "" if isinstance(s, Word) else s not in EMPTY_SIGNS))
    return Production(lhs, tuple(kept), row.weights, (), row.place)


def _implied_start(first: Structure) -> Structure:
    """NLTK starts from the first left side with all its features, even those that nothing can unify with."""
    built = [name for name, value in first.features.items() if _builds_a_meaning(value)]
    if built:
        message = f"the start symbol leaves out this rule's {built[0]}; NLTK would keep it, and find no parse"
        hint = f"add the line `% start {first.features.get(TYPE)}`"
        warnings.warn(DeduceWarning(message, first.place, hint), stacklevel=2)
    return replace(
        first, features={name: value for name, value in first.features.items() if name not in built}
    )


def _builds_a_meaning(value: Value) -> bool:
    stack = [value]
    while stack:
        part = stack.pop()
        if isinstance(part, Struct) and variables(part):
            return True
        stack += part.features.values() if isinstance(part, Structure) else ()
    return False


def _start(category: Structure, lines: Lines[Structure], layouts: Layouts) -> Term:
    name = category.features.get(TYPE)
    defined = [row.lhs.features.get(TYPE) for row in lines.rows]
    named = [other for other in defined if isinstance(other, str)]
    if isinstance(name, str) and name not in named and len(named) == len(defined):
        raise InputError(
            f"the start symbol {name} has no rule", category.place, did_you_mean(name, set(named))
        )
    return layouts.terms([category])[0]


def _diagnose(place: Place) -> InputError:
    text, offset = place.source.text, place.offset
    before = text[text.rfind("\n", 0, offset) + 1 : offset]
    rest = text[offset:].partition("\n")[0]
    outside_words = re.sub(r"""'[^']*'|"[^"]*\"""", "", before)
    if outside_words.count("[") <= outside_words.count("]") or rest.startswith(tuple(cfg.QUOTES)):
        return cfg.diagnose(place)
    if rest.startswith("<"):
        return InputError("this `<` is never closed", place, "an expression looks like <\\x.dog(x)>")
    outside_words = re.sub(r"<.*?(?<!-)>", "", outside_words)
    if any(outside_words.count(opening) > outside_words.count(closing) for opening, closing in ("()", "{}")):
        hint = "write (a, b), (?a + ?b) or {a, b}; the elements cannot be feature structures"
        return InputError("this cannot stand in a tuple or a set", place, hint)
    if not rest.strip() or cfg.ARROW.match(rest):
        return InputError("a `[` is never closed", place, "add the `]`")
    if re.search(r"= *\[ *(?:\??[\w-]+ *)?$", before) and not rest.startswith("="):
        return InputError(
            "feature lists such as `[a, b]` are not supported", place, "write [FIRST=a, REST=b]"
        )
    hint = "features look like [NUM=sg, +AUX, AGR=?a], with commas between them"
    return InputError(f"unexpected `{rest[0]}` in a feature structure", place, hint)
