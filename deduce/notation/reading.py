"""What the readers share: their Lark parsers, their limits, and weights."""

from __future__ import annotations

import re
from collections.abc import Callable
from fractions import Fraction
from functools import lru_cache
from pathlib import Path
from threading import Lock
from typing import Any

from lark import Lark, Token, UnexpectedInput, UnexpectedToken
from lark.lexer import PatternRE, TerminalDef

from deduce.core.errors import DeduceError, InputError, LimitError, Place, Source
from deduce.core.limits import collector_paused
from deduce.core.literals import MAX_DIGITS

MAX_PRODUCTIONS = 1_000_000
MAX_NESTING = 200
MAX_EXPONENT = 9999
# Text that is read token by token takes some fifty times its size in memory.
MAX_DETAILED_CHARACTERS = 16 << 20

_WEIGHT = re.compile(r"([-+]?)(?=\.?\d)(\d*)\.?(\d*)(?:[eE]([-+]?\d+))?")

_NUMBER = re.compile(r"(?:0|-?[1-9][0-9]{0,3999})|(-?[0-9]+\.[0-9]+)")

Diagnosis = Callable[[Place], DeduceError]
# Terminals, each with a regular expression for what else it matches in one text.
Spellings = tuple[tuple[str, str], ...]


class Reader:
    """A Lark grammar whose rules call the methods of the same names. The parser is built on first use."""

    grammar_file: str
    starts: tuple[str, ...]

    def __init__(self) -> None:
        self.source = Source("", "")
        self._lock = Lock()

    def parse(self, source: Source, start: str, diagnose: Diagnosis, spellings: Spellings = ()) -> Any:
        """What the method for `start` returns. `diagnose` explains the place at which parsing stopped."""
        self._check_size(source)
        with self._lock, collector_paused():
            self.begin(source)
            try:
                return _parser(self, spellings).parse(source.text, start)
            except UnexpectedInput as error:
                at_end = isinstance(error, UnexpectedToken) and error.token.type == "$END"
                offset = len(source.text) if at_end else error.pos_in_stream or 0
                raise diagnose(Place(source, offset)) from None

    def begin(self, source: Source) -> None:
        """Forget the text that was read before."""
        self.source = source

    def _check_size(self, source: Source) -> None:
        if source.text.count("->") > MAX_PRODUCTIONS:
            raise LimitError(f"{source.name} has more rules than the limit of {MAX_PRODUCTIONS:,}")
        if len(source.text) <= MAX_DETAILED_CHARACTERS:
            return
        plain = [
            terminal.pattern.to_regexp()
            for terminal in _parser(self, ()).terminals
            if terminal.name == "PLAIN_RULES"
        ]
        rest = re.sub(f"(?m)^{plain[0]}", "", source.text) if plain else source.text
        if len(rest) > MAX_DETAILED_CHARACTERS:
            size = f"{MAX_DETAILED_CHARACTERS >> 20} MB"
            hint = "a larger grammar must have one production a line, with no arguments or alternatives"
            raise LimitError(f"{source.name} has more than {size} of text besides plain rules", hint=hint)

    def place(self, token: Token) -> Place:
        return Place(self.source, token.start_pos or 0)


@lru_cache(maxsize=32)
def _parser(reader: Reader, spellings: Spellings) -> Lark:
    def extend(terminal: TerminalDef) -> None:
        for name, pattern in spellings:
            if name == terminal.name:
                terminal.pattern = PatternRE(f"(?:{pattern}|{terminal.pattern.to_regexp()})")

    path = str(Path(__file__).parent / reader.grammar_file)
    return Lark.open(
        path,
        parser="lalr",
        start=list(reader.starts),
        transformer=reader,
        maybe_placeholders=False,
        edit_terminals=extend,
    )


def word_value(text: str) -> str | int | float:
    """What a variable is bound to by a word: the number that it spells in the usual way, or else itself."""
    if not (match := _NUMBER.fullmatch(text)):
        return text
    number = float(text) if match[1] else int(text)
    return number if str(number) == text and text != "-0.0" else text


def read_weight(text: str, place: Place) -> Fraction:
    """A decimal, an exponent form or a fraction, exactly."""
    try:
        return _exact(text)
    except ValueError as error:
        raise InputError(str(error), place, "a weight is a number such as 0.25, 1e-05 or 1/3") from None


@lru_cache(maxsize=4096)
def _exact(text: str) -> Fraction:
    if len(text) > MAX_DIGITS:
        raise ValueError(f"this weight has more than {MAX_DIGITS:,} digits")
    above, stroke, below = text.partition("/")
    if not stroke:
        return _decimal(above)
    if not _decimal(below):
        raise ValueError("this weight divides by zero")
    return _decimal(above) / _decimal(below)


def _decimal(text: str) -> Fraction:
    match = _WEIGHT.fullmatch(text.strip())
    if not match:
        raise ValueError("this is not a weight")
    sign, whole, decimals, exponent = match.groups()
    power = int(exponent or 0)
    if abs(power) > MAX_EXPONENT:
        raise ValueError(f"the exponent of a weight must lie between -{MAX_EXPONENT} and {MAX_EXPONENT}")
    digits, power = int(sign + whole + decimals), power - len(decimals)
    return Fraction(digits, 10**-power) if power < 0 else Fraction(digits * 10**power)
