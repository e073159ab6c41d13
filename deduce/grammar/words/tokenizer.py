"""Splitting English text into the tokens of Penn-style treebanks."""

from __future__ import annotations

import re
from functools import cache

# Each tokeniser's name, and whether it cuts words at hyphens: newer treebanks do, the Penn Treebank does not.
TOKENIZERS = {"english": True, "penn": False}
_MOST_CHANGED = 0.01

_CLITIC = r"n['’]t|['’](?:s|re|ve|ll|d|m)"
# Abbreviations that come before a name, and so never end a sentence.
TITLES = "Mr|Mrs|Ms|Messrs|Mlle|Mme|Dr|Prof|Rev|Hon|Gen|Gov|Sens?|Reps?|Lt|Col|Sgt|Capt|Maj|Adm|Mt|vs|cf"
_SHORT_FORMS = (
    f"{TITLES}|Jr|Sr|St|Ft|Ave|Blvd|Rd|Inc|Ltd|Co|Cos|Corp|Bros|Dept|Mfg|Assn|Univ|Cie|Pty"
    "|Jan|Feb|Apr|Aug|Sept?|Oct|Nov|Dec|Fig|Vol|Ph[.]D|[MB][.]Sc|etc|al|ca|pp|approx"
    "|Ariz|Calif|Colo|Conn|Fla|Ga|Ky|Md|Mich|Minn|Neb|Nev|Okla|Tenn|Va|W[.]Va|Vt|Wis|Wyo"
)
ABBREVIATION = rf"(?:{_SHORT_FORMS}|{_SHORT_FORMS.upper()})\.|(?:[^\W\d_]\.){{2,6}}"
# These are abbreviations only if more follows: compare "Plan B." and "B. Smith". So is any word whose full
# stop is followed by something that cannot begin a sentence.
INNER_ABBREVIATION = (
    r"(?:[A-HJ-Z]|[bcdpv])\.(?=\s+\w)|Nos?\.(?=\s+\d)|^\d+(?:\.\d+)*\.(?=\s+\w)"
    r"|[A-Z][a-z]{0,5}\.(?=\s+[a-z\d&(]|['’]s)|[A-Za-z]{1,7}\.(?=\s*[,;:])"
)
_LETTER = r"[\w\u0300-\u036f]"


@cache
def _token_pattern(split_hyphens: bool) -> re.Pattern[str]:
    """Treebanks that keep hyphens inside a word also keep `and/or` and `Calif.-based` whole."""
    joiner = r"[-'’.&]" if split_hyphens else r"[-'’.&/]|\\/|\.-"
    # The Penn Treebank splits off only the full stop that ends a sentence. A longer word in lower case,
    # before a capital, is taken to end one too.
    inner_stop = "" if split_hyphens else r"(?:\.(?=\s+[a-z\d])|(?<![a-z]{5})\.(?=\s+\w))?"
    whole_ends = "" if split_hyphens else r"(?![-/]\w)"
    return re.compile(
        rf"""
          (?P<whole>
              (?:https?://|www\.)[^\s<>"“”]*[\w/]
            | \w[\w.+-]{{0,63}}@\w+(?:[.-]\w+)+
            | -[LR][RSC]B-
            | (?:{ABBREVIATION}|{INNER_ABBREVIATION})(?!\w){whole_ends}
            | (?i:{_CLITIC})(?!\w)
            | (?:\d+(?:[-/]\d+){{2,}} | \d+/\d+){whole_ends} | (?<![\w.])\.\d+ | ['’]\d0s
            | [A-Z]{{1,2}}\$ | [#@]\w+
          )
        | (?P<word>{_LETTER}+(?:(?:{joiner}|(?<=\d)[,:](?=\d)){_LETTER}+)*{inner_stop})
        | \.{{2,}} | -{{2,}} | `` | '' | [?!]+ | \S
        """,
        re.VERBOSE,
    )


_LAST_CLITIC = re.compile(rf"(?<=\w)(?:{_CLITIC})$", re.IGNORECASE)
_FUSED = {"cannot": 3, "gonna": 3, "wanna": 3, "gotta": 3, "lemme": 3, "gimme": 3}
_PREFIX = re.compile(
    r"anti|bi|co|counter|cross|de|e|ex|extra|inter|intra|macro|micro|mid|mini|multi|neo|non|over|pan|post|pre"
    r"|pro|pseudo|quasi|re|semi|sub|super|tri|ultra|un|vice",
    re.IGNORECASE,
)
_SPLIT_OFF = re.compile(rf"[,.;:?!]|-[LR]RB-|{_CLITIC}", re.IGNORECASE)
_NOT_SPLIT_OFF = re.compile(rf"\w(?:[,;?!\"”)]|{_CLITIC})(?!\S)|(?<!\S)[\"“(]\w|[a-z]{{4}}\.\s*$")


def tokenize(text: str, split_hyphens: bool = True) -> list[str]:
    """The tokens of one sentence. If its punctuation is already split off, it is only cut at white space.

    >>> tokenize("Dr. Lee didn't re-read the well-known book.")
    ['Dr.', 'Lee', 'did', "n't", 're-read', 'the', 'well', '-', 'known', 'book', '.']
    """
    chunks = text.split()
    if any(map(_SPLIT_OFF.fullmatch, chunks)) and not _NOT_SPLIT_OFF.search(text):
        return chunks
    tokens = []
    for match in _token_pattern(split_hyphens).finditer(text.strip()):
        if match.lastgroup == "word":
            for part in _cut_at_hyphens(match[0]) if split_hyphens else [match[0]]:
                tokens += _cut_off_clitics(part)
        else:
            tokens.append(match[0])
    return tokens


def _cut_at_hyphens(word: str) -> list[str]:
    first, *others = word.split("-")
    parts = [first]
    for part in others:
        if _PREFIX.fullmatch(parts[-1]):
            parts[-1] += "-" + part
        else:
            parts += ["-", part]
    return parts


def _cut_off_clitics(word: str) -> list[str]:
    if cut := _FUSED.get(word.lower()):
        return [word[:cut], word[cut:]]
    clitics = []
    end = len(word)
    while match := _LAST_CLITIC.search(word, max(end - 3, 0), end):
        clitics.append(match[0])
        end = match.start()
    return [word[:end], *reversed(clitics)]


def fitting_tokenizer(sentences: list[str]) -> str | None:
    """The tokeniser that would give a treebank's own tokens, if either does."""
    tokens = " ".join(sentences).split()
    hyphenated = sum(token.replace("-", "").isalpha() and "-" in token.strip("-") for token in tokens)
    name = "english" if tokens.count("-") >= hyphenated else "penn"
    changed = sum(tokenize(sentence, TOKENIZERS[name]) != sentence.split() for sentence in sentences)
    return name if changed <= _MOST_CHANGED * len(sentences) else None
