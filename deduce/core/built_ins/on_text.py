"""The built-ins on atoms and characters. A string is an atom here."""

from __future__ import annotations

import math
import re
import sys
import unicodedata
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial

from deduce.core.built_ins.entries import BuiltIn, Mode, Solutions, check_length, define, holds_if
from deduce.core.built_ins.on_lists import elements_of, list_of
from deduce.core.errors import DeduceError, InputError, Place, Source
from deduce.core.literals import number_value
from deduce.core.printing import format_label
from deduce.core.term_store import Row, TermStore
from deduce.core.terms import Term, Var, signature

_NUMERAL = re.compile(
    r"""([-+]?)( 0'(?:''?|[^\\\n]|\\.+) | 0x[0-9a-fA-F]+ | 0o[0-7]+ | 0b[01]+
    | (?:[2-9]|[12][0-9]|3[0-6])'[0-9a-zA-Z]+ | [0-9]+(?:_[0-9]+)*(?:\.[0-9]+)?(?:[eE][-+]?[0-9]+)? )""",
    re.X,
)
_SPACES = "\t\n\v\f\r "


def text_of(store: TermStore, term: int) -> str | None:
    """The text of an atom or a number."""
    return None if term < 0 or store.args[term] else format_label(store.decode(term))


def _character(store: TermStore, term: int) -> str | None:
    """The character that an atom of one letter, or a code, stands for."""
    value = store.value(term)
    if isinstance(value, int):
        return chr(value) if 0 <= value <= sys.maxunicode and not 0xD800 <= value <= 0xDFFF else None
    return value if isinstance(value, str) and len(value) == 1 else None


def spelt_by(store: TermStore, cells: int) -> str | None:
    """The text of a list of characters or codes, or of a string in its place."""
    elements, tail = store.elements(cells)
    if not elements and tail != store.nil:
        return text_of(store, tail)
    characters = [_character(store, element) for element in elements]
    return None if tail != store.nil or None in characters else "".join(map(str, characters))


def _number(text: str) -> int | float | None:
    if numeral := _NUMERAL.fullmatch(text):
        with suppress(DeduceError):
            value = number_value(numeral[2], Place(Source("<text>", text), 0))
            if value != math.inf:
                return -value if numeral[1] == "-" else value
    return None


def _number_after_spaces(text: str) -> int | float | None:
    return _number(text.lstrip(_SPACES))


def _number_or_atom(text: str) -> str | int | float:
    number = _number(text)
    return text if number is None else number


def _spelling(
    read: Callable[[str], str | int | float | None],
    spell: Callable[[str], str | int],
    store: TermStore,
    whole: int,
    cells: int,
) -> Solutions:
    """`atom_chars` and its like: `spell` makes an element of each character, and `read` a term of a text."""
    if (text := text_of(store, whole)) is not None:
        if spelt_by(store, cells) == text:
            return holds_if(True)
        return [(whole, list_of(store, [store.constant(spell(character)) for character in text]))]
    if whole >= 0:
        return []
    if cells < 0 or not store.ground[cells]:
        return None
    text = spelt_by(store, cells)
    value = None if text is None else read(text)
    return [] if value is None else [(store.constant(value),)]


def _atom_chars(store: TermStore, whole: int, cells: int) -> Solutions:
    """A digit that was read as a word is a number, and still stands for its character."""
    elements = elements_of(store, cells)
    if whole < 0 and elements and all(store.value(e) in range(10) or _is_letter(store, e) for e in elements):
        return [(store.constant("".join(str(store.value(element)) for element in elements)),)]
    return _spelling(str, str, store, whole, cells)


def _is_letter(store: TermStore, term: int) -> bool:
    return isinstance(store.value(term), str)


def _atom_concat(store: TermStore, *args: int) -> Solutions:
    front, back, whole = texts = [text_of(store, arg) for arg in args]
    if whole is None:
        check_length(len(front or "") + len(back or ""))
        return None if front is None or back is None else [(*args[:2], store.constant(front + back))]
    splits = ((whole[:at], whole[at:]) for at in range(len(whole) + 1))
    return (
        tuple(store.constant(part) if text is None else arg for part, text, arg in zip(split, texts, args))
        for split in splits
        if front in (None, split[0]) and back in (None, split[1])
    )


def _of_text(function: Callable[[str], str | int], store: TermStore, atom: int, _: int) -> Solutions:
    if atom < 0:
        return None
    text = text_of(store, atom)
    return [] if text is None else [(atom, store.constant(function(text)))]


def _atom_number(store: TermStore, atom: int, number: int) -> Solutions:
    if atom >= 0:
        value = _number(text_of(store, atom) or "")
        return [] if value is None else [(atom, store.constant(value))]
    text = text_of(store, number)
    return None if text is None else [(store.constant(text),)]


def _char_code(store: TermStore, atom: int, code: int) -> Solutions:
    if max(atom, code) < 0:
        return None
    text = text_of(store, atom) if atom >= 0 else _character(store, code)
    if text is None or len(text) != 1:
        return []
    return [(atom if atom >= 0 else store.constant(text), store.constant(ord(text)))]


def _sub_atom(store: TermStore, atom: int, *args: int) -> Solutions:
    if (text := text_of(store, atom)) is None:
        return None if atom < 0 else []
    before, length, after = (n if isinstance(n := store.value(arg), int) else None for arg in args[:3])
    part = text_of(store, args[3])
    length = len(part) if length is None and part is not None else length

    def solutions(text: str) -> Iterator[Row]:
        size = len(text)
        for start in range(size + 1) if before is None else [before]:
            fixed = start + length if length is not None else size - after if after is not None else None
            for end in range(start, size + 1) if fixed is None else [fixed]:
                if 0 <= start <= end <= size and part in (None, text[start:end]):
                    found = store.constant(text[start:end]) if part is None else args[3]
                    yield (atom, *map(store.constant, (start, end - start, size - end)), found)

    return solutions(text)


def _atomic_list_concat(store: TermStore, cells: int, *args: int) -> Solutions:
    separator = text_of(store, args[0]) if args[1:] else ""
    elements, whole = elements_of(store, cells), text_of(store, args[-1])
    if separator is None:
        return None
    if elements is not None and min(elements, default=0) >= 0:
        texts = [text_of(store, element) for element in elements]
        check_length(sum(len(text or "") + len(separator) for text in texts))
        joined = separator.join(map(str, texts))
        return (
            []
            if None in texts
            else [(cells, *args[:-1], args[-1] if joined == whole else store.constant(joined))]
        )
    if not separator or whole is None:
        return None
    return [(list_of(store, [*map(store.constant, whole.split(separator))]),)]


def _is_symbol(character: str) -> bool:
    return unicodedata.category(character)[0] in "PS"


_CLASSES: dict[str, Callable[[str], bool]] = {
    "alnum": str.isalnum,
    "alpha": str.isalpha,
    "csym": lambda c: c.isalnum() or c == "_",
    "csymf": lambda c: c.isalpha() or c == "_",
    "digit": lambda c: "0" <= c <= "9",
    "space": lambda c: c in _SPACES or (c.isspace() and c > "\xa0"),
    "white": lambda c: c in " \t",
    "upper": str.isupper,
    "lower": str.islower,
    "punct": _is_symbol,
    "graph": lambda c: c.isprintable() and c != " ",
    "print": str.isprintable,
    "cntrl": lambda c: unicodedata.category(c) == "Cc",
    "ascii": str.isascii,
    "end_of_line": lambda c: c in "\n\v\f\r",
    "newline": lambda c: c == "\n",
    "period": lambda c: c in ".?!",
    "quote": lambda c: c in "'\"`",
    "paren": lambda c: c in "()[]{}",
}
# The classes with an argument: its value for a character of the class, and otherwise None.
_CONVERSIONS: dict[str, Callable[[str], str | int | None]] = {
    "digit": lambda c: int(c) if "0" <= c <= "9" else None,
    "xdigit": lambda c: int(c, 16) if c in "0123456789abcdefABCDEF" else None,
    "upper": lambda c: c.lower()[0] if c.isupper() else None,
    "lower": lambda c: c.upper()[0] if c.islower() else None,
    "to_lower": lambda c: c.upper()[0],
    "to_upper": lambda c: c.lower()[0],
}
_CASES = {"to_lower": str.lower, "to_upper": str.upper}
_CHARACTER_CLASSES = {*((name, 0) for name in _CLASSES), *((name, 1) for name in _CONVERSIONS)}


def _char_type(spell: Callable[[str], str | int], store: TermStore, term: int, kind: int) -> Solutions:
    if kind < 0 or store.signature(kind) not in _CHARACTER_CLASSES:
        return None
    name, args = store.signature(kind)[0], store.args[kind]
    if term < 0:  # only a conversion can be run backwards, and only to a character of Latin-1
        if not args or args[0] < 0:
            return None
        if name in _CASES and (other := _character(store, args[0])):
            return [(store.constant(spell(_CASES[name](other)[0])),)]
        codes = (store.constant(spell(chr(code))) for code in range(256))
        return [(code,) for code in codes if _fits(store, _char_type(spell, store, code, kind), kind)]
    if (character := _character(store, term)) is None:
        return []
    if not args:
        return holds_if(_CLASSES[name](character))
    value = _CONVERSIONS[name](character)
    if isinstance(value, str) and _character(store, args[0]) == value:
        return [(term, kind)]
    if value is None:
        return []
    return [
        (term, store.compound(name, (store.constant(spell(value) if isinstance(value, str) else value),)))
    ]


def _fits(store: TermStore, solutions: Solutions, kind: int) -> bool:
    return any(store.unify(kind, row[1], {}) for row in solutions or ())


def _check_class(_: Term, kind: Term) -> None:
    if not isinstance(kind, Var) and signature(kind) not in _CHARACTER_CLASSES:
        hint = "choose from " + ", ".join(sorted({known for known, _ in _CHARACTER_CLASSES}))
        raise InputError(f"{signature(kind)[0]} is not a known class of characters", hint=hint)


def _on_text(
    name: str,
    arity: int,
    needs: tuple[int, ...],
    code: Callable[..., Solutions],
    check: Callable[..., None] | None = None,
) -> BuiltIn:
    """It has one mode only. `12` and `'12'` have the same text, so two directions would not agree."""
    return BuiltIn(name, arity, [Mode(needs)], on_store=code, grounds=True, check=check)


define(
    _on_text("atom_chars", 2, (0,), _atom_chars),
    _on_text("atom_codes", 2, (0,), partial(_spelling, str, ord)),
    _on_text("number_chars", 2, (0,), partial(_spelling, _number_after_spaces, str)),
    _on_text("number_codes", 2, (0,), partial(_spelling, _number_after_spaces, ord)),
    _on_text("name", 2, (0,), partial(_spelling, _number_or_atom, ord)),
    _on_text("atom_concat", 3, (0, 1), _atom_concat),
    _on_text("atom_length", 2, (0,), partial(_of_text, len)),
    _on_text("upcase_atom", 2, (0,), partial(_of_text, str.upper)),
    _on_text("downcase_atom", 2, (0,), partial(_of_text, str.lower)),
    _on_text("atom_number", 2, (0,), _atom_number),
    _on_text("char_code", 2, (0,), _char_code),
    _on_text("sub_atom", 5, (0,), _sub_atom),
    _on_text("atomic_list_concat", 2, (0,), _atomic_list_concat),
    _on_text("atomic_list_concat", 3, (0, 1), _atomic_list_concat),
    _on_text("char_type", 2, (0, 1), partial(_char_type, str), _check_class),
    _on_text("code_type", 2, (0, 1), partial(_char_type, ord), _check_class),
)
