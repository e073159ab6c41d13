"""What a sentence as a whole says about its tokens: whether case means anything, and which quotes open."""

from __future__ import annotations

from collections.abc import Sequence

_ENDINGS = frozenset(".?!)]\"'")


def in_capitals(tokens: Sequence[str]) -> bool:
    """Whether a sentence is all in capitals. A lone word of a few letters is taken to be an acronym."""
    words = [token for token in tokens if token.isupper() and not token.endswith("B-")]  # not -LRB-
    return sum(map(len, words)) > 3 and not any(map(str.islower, "".join(tokens)))


def quote_directions(tokens: Sequence[str]) -> dict[int, bool]:
    """For the position of each straight quote, whether it opens. Those that may do either are left out.

    >>> quote_directions(['"', "Go", ",", '"', "she", "said", ",", '"', "now", "."])
    {0: True, 3: False, 7: True}
    """
    return _double_quotes(tokens) | _single_quotes(tokens)


def _double_quotes(tokens: Sequence[str]) -> dict[int, bool]:
    """They alternate. A quotation may have begun in an earlier sentence, or may go on in a later one."""
    places = [n for n, token in enumerate(tokens) if token == '"']
    if not places:
        return {}
    if places[0] == 0 or tokens[places[0] - 1] in ("(", "[", ":"):
        first_opens = True
    elif _ENDINGS.issuperset(tokens[places[-1] + 1 :]):
        first_opens = len(places) % 2 == 0
    elif len(places) % 2 == 0:
        first_opens = True
    elif tokens[places[0] - 1] in (".", "?", "!"):
        first_opens = False
    elif tokens[places[0] - 1] != ",":
        first_opens = True
    elif tokens[places[0] + 1].islower():
        first_opens = False
    else:
        return {}  # Compare `she said, " We left` with `we left, " Ann said`.
    return {place: (number % 2 == 0) == first_opens for number, place in enumerate(places)}


def _single_quotes(tokens: Sequence[str]) -> dict[int, bool]:
    """Only pairs are quotes, and one after an `s` may be a possessive, as in "the dogs ' bowls"."""
    places = [n for n, token in enumerate(tokens) if token == "'"]
    sure = [n for n in places if n == 0 or not tokens[n - 1].endswith(("s", "S"))]
    found: dict[int, bool] = {}
    for opening in sure:
        later = [n for n in sure if n > opening] or [n for n in places if n > opening]
        if later and opening not in found:
            found |= {opening: True, later[0]: False}
    return found
