"""Lining up a parser's output with the gold trees."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from deduce.core.brackets import Entry, Position
from deduce.core.errors import InputError
from deduce.core.tree import Tree, escape_brackets
from deduce.learning.treebank.cleaning import clean


class ParsedSentence(NamedTuple):
    """What stands for one sentence: a tree, the pieces of a partial parse, or nothing for no parse."""

    trees: tuple[Tree, ...] = ()
    start: Position | None = None


def readings(entries: Sequence[Entry | None]) -> list[list[ParsedSentence]]:
    """The ways in which a file may hold sentences, likeliest first.

    For evalb a line is a sentence, and an empty one has no parse. But elsewhere empty lines only set trees
    apart, and trees may share a line.
    """
    lines: list[ParsedSentence] = []
    pieces: list[Tree] = []
    for entry, following in zip(entries, [*entries[1:], None]):
        if entry is None:
            lines.append(ParsedSentence())
            continue
        pieces.append(entry.tree)
        if following is None or following.start[:2] != entry.start[:2]:
            lines.append(ParsedSentence(tuple(pieces), entry.start))
            pieces = []
    trees = [ParsedSentence((entry.tree,), entry.start) for entry in entries if entry]
    return [[line for line in lines if line.trees], lines, trees]


def line_up(
    gold: list[list[ParsedSentence]], test: list[list[ParsedSentence]]
) -> list[tuple[ParsedSentence, ParsedSentence]]:
    """Pair sentences, by that reading of each side in which most of them have the same words."""
    if not any(sentence.trees for sentence in gold[0]):
        raise InputError("there are no gold trees to score against")
    fitting = [
        list(zip(wanted, found))
        for wanted in gold
        for found in test
        if len(found) >= len(wanted) and not any(sentence.trees for sentence in found[len(wanted) :])
    ]
    if not fitting:
        raise _out_of_step(gold[0], test[0])
    distinct = [pairs for n, pairs in enumerate(fitting) if not any(_same(pairs, p) for p in fitting[:n])]
    if len(distinct) == 1:
        return distinct[0]
    return max(distinct, key=lambda pairs: sum(bool(g.trees) and _words(g) == _words(t) for g, t in pairs))


def _same(
    one: list[tuple[ParsedSentence, ParsedSentence]], other: list[tuple[ParsedSentence, ParsedSentence]]
) -> bool:
    return [(g.start, t.start) for g, t in one] == [(g.start, t.start) for g, t in other]


def _words(sentence: ParsedSentence) -> list[str]:
    trees = filter(None, map(clean, sentence.trees))
    return [escape_brackets(word) for tree in trees for word in tree.leaves()]


def _out_of_step(gold: list[ParsedSentence], test: list[ParsedSentence]) -> InputError:
    message = f"there are {len(gold):,} gold sentences but {len(test):,} test sentences"
    hint = "give one tree for each gold tree, in the same order; an empty line stands for no parse"
    for number, (wanted, found) in enumerate(zip(gold, test), 1):
        if _words(wanted) != _words(found):
            place = found.start.place if found.start else None
            return InputError(f"{message}; their words first differ in sentence {number}", place, hint)
    extra = max(gold, test, key=len)[min(len(gold), len(test))]
    return InputError(f"{message}; the others begin here", extra.start.place if extra.start else None, hint)
