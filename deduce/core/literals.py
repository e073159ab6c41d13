"""The values of Prolog's numbers and quoted text."""

from __future__ import annotations

import re

from deduce.core.errors import InputError, LimitError, Place

MAX_DIGITS = 4000

_ESCAPES = dict(zip("abfnrtves\\'\"`", "\a\b\f\n\r\t\v\x1b \\'\"`")) | {"\n": ""}
_ESCAPE = re.compile(
    r"""''|""|``|\\c\s*|\\(?:x([0-9a-fA-F]+)\\?|u([0-9a-fA-F]{4})|U([0-9a-fA-F]{8})|([0-7]+)\\?|(.))""", re.S
)


def unquote(text: str, place: Place) -> str:
    """The text that a quoted token spells."""

    def character(match: re.Match[str]) -> str:
        if match[0][0] != "\\":  # a doubled quote
            return text[0] if match[0][0] == text[0] else match[0]
        if match[0][1] == "c":
            return ""
        if match[5] in _ESCAPES:
            return _ESCAPES[match[5]]
        code = -1 if match[5] else int(match[match.lastindex or 0], 8 if match[4] else 16)
        if not 0 <= code <= 0x10FFFF or 0xD800 <= code <= 0xDFFF:
            where = Place(place.source, place.offset + 1 + match.start())
            raise InputError("this escape stands for no character", where, "write a backslash as \\\\")
        return chr(code)

    return _ESCAPE.sub(character, text[1:-1])


def number_value(text: str, place: Place) -> int | float:
    """The value of a number without a sign: `12`, `1_000`, `1.5e3`, `0x1F`, `0o17`, `0b11`, `36'Z`, `0'a`."""
    if len(text) > MAX_DIGITS:
        raise LimitError(f"a number may have at most {MAX_DIGITS:,} digits", place)
    base, quote, digits = text.partition("'")
    if not quote:
        if text[1:2] in ("x", "o", "b"):
            return int(text, 0)
        return int(text) if text.replace("_", "").isdigit() else float(text)
    if base == "0":
        character = unquote(f"'{digits}'", Place(place.source, place.offset + 1))
        if len(character) != 1:
            raise InputError("this escape stands for no character", place)
        return ord(character)
    if any(int(digit, 36) >= int(base) for digit in digits):
        raise InputError(f"this number has a digit that base {base} lacks", place)
    return int(digits, int(base))
