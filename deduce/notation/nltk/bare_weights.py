"""Weights that lack their square brackets, as in `N -> bells 0.25`, and would otherwise be read as words."""

from __future__ import annotations

import re
import warnings
from collections.abc import Sequence
from typing import TYPE_CHECKING

from deduce.core.errors import DeduceWarning, InputError, Place

if TYPE_CHECKING:
    from deduce.notation.nltk.cfg import WrittenProduction

# A number that lies between 0 and 1 and is written as no whole number is: 0.25, 0,25, 1e-5, 1/3, 25%.
_SHARE = r"(?:0?[.,][0-9]+|1[.,]0+|[0-9.]+[eE]-[0-9]+|[0-9]/[0-9]{1,2}|[0-9.]+%)"
_ANY_NUMBER = r"[-+]?(?:[0-9]+[.,]?[0-9]*|[.,][0-9]+)(?:[eE][-+]?[0-9]+)?"
_PROBABILITY = re.compile(rf"[(<{{:;@]?(?:p=)?({_SHARE})[)>}}]?[.,;]?")
_NUMBER = re.compile(rf"[(<{{:;@]?({_ANY_NUMBER})[)>}}]?[.,;]?")
# A probability with no space before it: `bells:0.25`, `bells(0.25)`.
_ATTACHED = re.compile(r"[^\W\d]\w*[:;(<{](0?\.[0-9]+|1\.0+)[)>}]?")
_COMMENTED_WEIGHT = re.compile(r"(?m)[^#\n]*#[ \t]*(0?\.[0-9]+|1(?:\.0*)?)[ \t]*$")
_SAMPLED_RULES = 10


def refuse_bare_weights(rows: Sequence[WrittenProduction[str]]) -> None:
    """Numbers can be words too, as in `S -> 0 S 1`, so a whole number needs more evidence than 0.25 does."""
    bare = [row for row in rows if row.rhs and not row.weights]
    if bare and not any(row.weights for row in rows):
        _warn_of_weights_in_comments(bare)
    endings = {row.rhs[-1] for row in bare}.difference(row.lhs for row in rows)
    endings = {text for text in endings if text[0] not in "'\"" and any(map(str.isdigit, text))}
    suspects = [row for row in bare if row.rhs[-1] in endings] if endings else []
    for row in suspects:
        found = _ATTACHED.fullmatch(row.rhs[-1]) or (len(row.rhs) > 1 and _PROBABILITY.fullmatch(row.rhs[-1]))
        if found:
            raise InputError(*_complaint(row, found[1]))
    numbered = [(row, n[1]) for row in suspects if len(row.rhs) > 1 and (n := _NUMBER.fullmatch(row.rhs[-1]))]
    if not numbered:
        return
    row, number = numbered[0]
    expects_weights = row.place.source.name.lower().endswith(".pcfg") or any(row.weights for row in rows)
    if expects_weights or (len(numbered) == len(rows) and not all(n.isdigit() for _, n in numbered)):
        raise InputError(*_complaint(row, number))
    numbers_are_words = any(_NUMBER.fullmatch(text) for row in rows for text in row.rhs[:-1] or row.rhs)
    if not numbers_are_words:
        _, place, hint = _complaint(row, number)
        warnings.warn(
            DeduceWarning("this number is read as a symbol, not a weight", place, hint), stacklevel=3
        )


def _warn_of_weights_in_comments(rows: Sequence[WrittenProduction[str]]) -> None:
    source = rows[0].place.source
    comments = [_COMMENTED_WEIGHT.match(source.text, row.place.offset) for row in rows[:_SAMPLED_RULES]]
    found = [comment for comment in comments if comment]
    if all(comments) and any("." in comment[1] for comment in found):
        message = "this number is in a comment, so the grammar has no weights"
        place, hint = Place(source, found[0].start(1)), f"write it [{found[0][1]}], with no `#`"
        warnings.warn(DeduceWarning(message, place, hint), stacklevel=4)


def _complaint(row: WrittenProduction[str], number: str) -> tuple[str, Place, str]:
    source, start = row.place
    at_end = re.compile(rf"(?m)(?<!\S){re.escape(row.rhs[-1])}(?=[ \t]*(?:[|#]|$))").search(
        source.text, start
    )
    weight = (
        f"{float(number[:-1]) / 100:g}" if re.fullmatch(r"\d+\.?\d*%", number) else number.replace(",", ".")
    )
    return (
        "this rule ends in a number, but a weight needs square brackets",
        Place(source, at_end.start() if at_end else start),
        f"write it [{weight}]; if it is a word, put every word in quotes",
    )
