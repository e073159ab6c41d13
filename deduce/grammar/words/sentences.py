"""Finding the sentences in English paragraphs."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from itertools import groupby

from deduce.grammar.words.tokenizer import ABBREVIATION, INNER_ABBREVIATION, TITLES

_OPENERS = "\"'“‘([`"
# Final punctuation with the quotes and brackets that close after it, and then white space.
_POSSIBLE_END = re.compile(r"(?<![.?!…])(?P<stop>[.?!…]+)(?:[\"'”’)\]]| (?:''|[”)])(?= )|\[\d+\])*(?= )")
_NEVER_LAST = re.compile(rf"(?:{TITLES}|e\.g|i\.e)\.", re.IGNORECASE)
_ABBREVIATION = re.compile(f"{ABBREVIATION}|{INNER_ABBREVIATION}")
# After an abbreviation a capital may only begin a name, so it takes one of these words to begin a sentence.
_FIRST_WORD = re.compile(
    r"(?:The|An?|This|That|These|Those|There|It|Its|I|We|Our|You|He|His|She|Her|They|Their|My|But|And|However"
    r"|Then|So|If|In|On|At|As|For|After|When|What|Who|Why|How|Where|Please|Do|Did|Is|Are)\b(?!\.)"
)
_SPEAKER = re.compile(r"(?:\w+\.? ){1,3}(?:said|says|asked|asks|replied|shouted|cried|wondered)\s*[.,]")
# How many characters on each side of a full stop can bear on what it means.
_CONTEXT = 80


def sentences_in(lines: Iterable[str]) -> Iterator[str]:
    """A blank line ends a paragraph, and any other line break is a space."""
    for has_text, paragraph in groupby(lines, key=lambda line: bool(line.strip())):
        if has_text:
            yield from _split(" ".join(paragraph))


def holds_several(line: str) -> bool:
    """Whether a line seems to be more than one sentence."""
    return len(list(_split(line))) > 1


def _split(paragraph: str) -> Iterator[str]:
    text, start = " ".join(paragraph.split()), 0
    # Where no letter is a capital, a sentence cannot be expected to begin with one.
    uncased = text.islower()
    for end in _POSSIBLE_END.finditer(text):
        before = text[max(start, end.start() - _CONTEXT) : end.start()]
        if _ends_sentence(before, end, text[end.end() + 1 : end.end() + _CONTEXT], uncased):
            yield text[start : end.end()]
            start = end.end() + 1
    if text[start:]:
        yield text[start:]


def _ends_sentence(before: str, end: re.Match[str], after: str, uncased: bool) -> bool:
    following = after.lstrip(_OPENERS + " ")
    if not following[:1].isalnum() or (following[0].islower() and not uncased):
        return False
    if not any(map(str.isalpha, before)):  # the number of a list's item
        return False
    if end["stop"] != ".":
        quoted = end[0] != end["stop"]
        trails_off = end["stop"][-1] in ".…"
        return (
            bool(_FIRST_WORD.match(following)) if trails_off else not (quoted and _SPEAKER.match(following))
        )
    word = before.rpartition(" ")[2].lstrip(_OPENERS) + "."
    if _NEVER_LAST.fullmatch(word):
        return False
    abbreviation = _ABBREVIATION.match(f"{word} {following}")
    if abbreviation and abbreviation[0] == word and not word[0].isdigit():
        return bool(_FIRST_WORD.match(following))
    return True
