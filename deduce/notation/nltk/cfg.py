"""Reading NLTK's `.cfg` and `.pcfg` notation."""

from __future__ import annotations

import re
import warnings
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import Any, Generic, NamedTuple, TypeVar

from lark import Token

from deduce.core.errors import DeduceWarning, InputError, Place, Source
from deduce.core.productions import Production, ProductionSet, Symbol, Word
from deduce.core.program import Directive
from deduce.core.terms import Struct, signature
from deduce.notation.declarations import assemble
from deduce.notation.nltk.bare_weights import refuse_bare_weights
from deduce.notation.prolog.dcg import EMPTY_SIGNS
from deduce.notation.prolog.reader import read_term
from deduce.notation.reading import Reader, Spellings, read_weight
from deduce.notation.renaming import RENAMED

QUOTES = "'\"‘’“”"
ARROW = re.compile(r"[-–—−=]{1,3}>|::=|[→⟶⇒⟹➔➝]")
# After binarising, NLTK prints labels such as `S|<VP-.>` and `NP^<S>`, with any characters inside `< >`.
_BINARISED = r"(?![#'\"])[^\s|^]++(?:\^(?!<)[^\s|^]*+)*+[|^]<\S*>(?=[\s\[]|\Z)"
_BINARISED_RULE = re.compile(rf"(?m)^[ \t]*+{_BINARISED}[ \t]+->")
_POUND_RULE = re.compile(r"(?m)^[ \t]*# -> '#'(?: \[[^\]\n]*\])?[ \t]*$")
_RULE_LINE = re.compile(r"(?m)^[ \t]*\S+ -> .*")
# Stands in for the tag `#` while the text is read. Unicode reserves it for such private use.
_POUND = "\ue023"

Category = TypeVar("Category")


class WrittenProduction(NamedTuple, Generic[Category]):
    """A production as it was written. Words still have their quotes."""

    lhs: Category
    rhs: Sequence[Category | str]
    weights: tuple[Fraction, ...]
    place: Place


class Lines(NamedTuple, Generic[Category]):
    rows: list[WrittenProduction[Category]]
    starts: list[tuple[Category, Place]]
    directives: list[Directive]


class LineReader(Reader):
    """What NLTK's notations have in common: a rule or a directive on each line."""

    def lines(self, children: list[Any]) -> Lines[Any]:
        found: Lines[Any] = Lines([], [], [])
        for child in children:
            if isinstance(child, list):
                found.rows.extend(child)
            elif isinstance(child, tuple):
                found.starts.append(child)
            elif child.type == "DIRECTIVE":
                found.directives.append(read_directive(child, self.place(child)))
            else:
                found.rows.extend(self._plain_rows(child))
        return found

    def alternatives(
        self, lhs: Category, parts: list[Any], place: Place
    ) -> list[WrittenProduction[Category]]:
        rows: list[WrittenProduction[Category]] = []
        rhs: list[Any] = []
        weights: tuple[Fraction, ...] = ()
        for part in parts:
            kind = part.type if isinstance(part, Token) else None
            if kind == "BAR":
                rows.append(WrittenProduction(lhs, rhs, weights, place))
                rhs, weights = [], ()
            elif kind != "WEIGHT":
                rhs.append(str(part) if kind else part)
            elif weights:
                raise InputError("this alternative has two weights", self.place(part), "is a `|` missing?")
            else:
                weights = (read_weight(part[1:-1], self.place(part)),)
        return [*rows, WrittenProduction(lhs, rhs, weights, place)]

    def _plain_rows(self, block: Token) -> Iterator[WrittenProduction[str]]:
        source, offset = self.place(block)
        for line in block.split("\n"):
            if line:
                place, parts = Place(source, offset), line.split()
                weights = (read_weight(parts.pop()[1:-1], place),) if parts[-1][0] == "[" else ()
                yield WrittenProduction(parts[0], parts[2:], weights, place)
            offset += len(line) + 1


def read_directive(comment: str, place: Place) -> Directive:
    """The directive in a comment line such as `#% hidden([x]).`"""
    try:
        return Directive(read_term(comment[2:]), place)
    except InputError as error:
        where = Place(place.source, place.offset + 2 + (error.place.offset if error.place else 0))
        raise InputError(error.message, where, error.hint) from None


class _CfgReader(LineReader):
    grammar_file = "nltk/cfg.lark"
    starts = ("lines",)

    def start_line(self, children: list[Token]) -> tuple[str, Place]:
        return str(children[0]), self.place(children[0])

    def heading(self, children: list[Token]) -> tuple[str, Place]:
        return children[0].rstrip().partition("state = ")[2][:-1], self.place(children[0])

    def rule(self, children: list[Token]) -> list[WrittenProduction[str]]:
        lhs, *parts = children
        # The treebank's label for a closing quotation mark is two apostrophes.
        if lhs.type == "WORD" and lhs != "''":
            raise InputError("a word cannot be the left side of a rule", self.place(lhs), "remove the quotes")
        return self.alternatives(str(lhs), parts, self.place(lhs))


_READER = _CfgReader()


def read_cfg(source: Source) -> ProductionSet:
    # In any other file, `B|<C>` is two alternatives.
    is_binarised = ("|<" in source.text or "^<" in source.text) and _BINARISED_RULE.search(source.text)
    spellings = (("SYMBOL", _BINARISED),) if is_binarised else ()
    has_pound_tag = "# -> '#'" in source.text and _POUND_RULE.search(source.text)
    lines = _with_pound_tag(source, spellings) if has_pound_tag else _lines(source, spellings)
    refuse_bare_weights(lines.rows)
    symbols = _symbols(lines.rows, any(signature(d.term)[0] == RENAMED for d in lines.directives))
    productions = [
        Production(lhs, tuple(filter(None, map(symbols.get, rhs))), weights, (), place)
        for lhs, rhs, weights, place in lines.rows
    ]
    warn_of_missing_weights(productions)
    starts = [Directive(Struct("start", (name,)), place) for name, place in lines.starts]
    return assemble(source, productions, starts + lines.directives)


def _lines(source: Source, spellings: Spellings) -> Lines[str]:
    lines: Lines[str] = _READER.parse(source, "lines", diagnose, spellings)
    return lines


def _with_pound_tag(source: Source, spellings: Spellings) -> Lines[str]:
    """Read a grammar that has the treebank's tag `#`, which in its rules does not begin a comment."""
    text = _RULE_LINE.sub(lambda line: re.sub(r"(?<!\S)#(?!\S)", _POUND, line[0]), source.text)
    lines = _lines(Source(source.name, text), spellings)

    def restored(symbol: str) -> str:
        return "#" if symbol == _POUND else symbol

    rows = [
        WrittenProduction(restored(lhs), [*map(restored, rhs)], weights, Place(source, place.offset))
        for lhs, rhs, weights, place in lines.rows
    ]
    return lines._replace(rows=rows)


def _symbols(rows: list[WrittenProduction[str]], generated: bool) -> dict[str, Symbol]:
    """What each spelling stands for. Those of the empty string are left out.

    Where no word is quoted, in a file that a person wrote, a symbol with no rule is a word.
    """
    symbols: dict[str, Symbol] = {row.lhs: row.lhs for row in rows}
    others = {text for row in rows for text in row.rhs}.difference(symbols, EMPTY_SIGNS)
    quotes_words = generated or any(text[0] in QUOTES and len(text) > 2 for text in others)
    _refuse_prolog_punctuation(rows, {text for text in others if text[-1] in ",." and text[:-1] in symbols})
    for text in others:
        if text[0] not in QUOTES:
            symbols[text] = text if quotes_words else Word(text)
        elif len(text) > 2:
            symbols[text] = Word(text[1:-1])
    return symbols


def _refuse_prolog_punctuation(rows: list[WrittenProduction[str]], suspects: set[str]) -> None:
    for row in rows if suspects else ():
        for text in sorted(suspects.intersection(row.rhs)):
            hint = "NLTK's notation has no commas between symbols, and no full stop after a rule"
            raise InputError(f"`{text}` has no rule, but `{text[:-1]}` has", row.place, hint)


def warn_of_missing_weights(productions: list[Production]) -> None:
    bare = [production for production in productions if not production.weights]
    if 0 < len(bare) < len(productions):
        message = "a production here has no weight, though others have"
        warnings.warn(
            DeduceWarning(message, bare[0].place, "it weighs one; write [1.0] to say so"), stacklevel=2
        )


def diagnose(place: Place) -> InputError:
    """The likeliest fault, given the place of the first token that does not fit."""
    text, offset = place.source.text, place.offset
    before = text[text.rfind("\n", 0, offset) + 1 : offset]
    rest = text[offset:].partition("\n")[0]
    if rest and rest[0] in QUOTES and not any(quote in rest[1:] for quote in rest[0] + "’”"):
        return InputError("this quote is never closed", place, 'close it on the same line; write "o\'clock"')
    if (before + rest).lstrip().startswith("%"):
        return InputError("this is not a directive", place, "write `%start S`; a comment begins with `#`")
    if rest.startswith(("[", "]")):
        return InputError(
            f"this `{rest[0]}` is out of place", place, "a weight ends an alternative: 'a' [0.5]"
        )
    if ARROW.search(before):
        hint = "each rule has a line of its own" if ARROW.match(rest) else "put a word in quotes"
        return InputError(
            f"unexpected `{rest.split()[0]}`" if rest.strip() else "this rule is unfinished", place, hint
        )
    if not before.strip():
        return InputError("a rule must begin with a nonterminal", place, "write it as `S -> NP VP`")
    if ARROW.search(rest):
        hint = "a context-free rule has one nonterminal before its arrow"
        return InputError("this rule has more than one symbol on its left side", place, hint)
    return InputError(
        "expected `->`", place, "write a rule as `S -> NP VP`, and end a line with `\\` to continue it"
    )
