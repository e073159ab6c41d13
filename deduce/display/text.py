"""Users' text, made safe to show and measured in terminal cells."""

from __future__ import annotations

import re

from rich.cells import cell_len, set_cell_size

# Controls, line separators, and what XML or UTF-8 cannot hold.
_INVISIBLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff\ufffe\uffff]")


def visible(text: str) -> str:
    """The text on one line, with control characters spelt out."""
    return _INVISIBLE.sub(lambda match: match[0].encode("unicode_escape").decode(), text)


def cells(text: str) -> int:
    """How many columns of a terminal the text takes."""
    return len(text) if text.isascii() else cell_len(text)


def pad(text: str, width: int) -> str:
    return text + " " * (width - cells(text))


def shorten(text: str, width: int) -> str:
    return text if cells(text) <= width else set_cell_size(text, width - 1) + "…"


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
