"""Comparing one sentence's parse with its gold tree, as evalb does, in time linear in their size."""

from __future__ import annotations

import re
from bisect import bisect_left
from collections import Counter, defaultdict, deque
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import accumulate
from typing import Literal, NamedTuple

from deduce.core.brackets import Position
from deduce.core.tree import Tree, escape_brackets
from deduce.learning.treebank.alignment import ParsedSentence
from deduce.learning.treebank.cleaning import is_preterminal, without_features
from deduce.notation.evalb_params import Parameters

_QUOTES = ("'", '"', "/")


class _Bracket(NamedTuple):
    label: str
    start: int
    end: int


class _Token(NamedTuple):
    word: str
    tag: str


@dataclass(frozen=True)
class SentenceScore:
    """One sentence's counts; brackets are counted by label. They are all zero unless its status is `ok`."""

    length: int
    status: Literal["ok", "error", "skip"] = "ok"
    problem: str | None = None
    start: Position | None = field(default=None, repr=False, compare=False)
    gold: Counter[str] = field(default_factory=Counter)
    test: Counter[str] = field(default_factory=Counter)
    matched: Counter[str] = field(default_factory=Counter)
    matched_spans: int = 0
    crossing: int = 0
    words: int = 0
    correct_tags: int = 0


class _Equals:
    """Pairs that count as the same. As in evalb, that is symmetric but not transitive."""

    def __init__(self, pairs: Iterable[tuple[str, str]]) -> None:
        self._others: dict[str, set[str]] = defaultdict(set)
        for one, other in pairs:
            self._others[one].add(other)
            self._others[other].add(one)

    def __getitem__(self, name: str) -> set[str]:
        return {name, *self._others.get(name, ())}


class Scorer:
    def __init__(self, parameters: Parameters) -> None:
        self._parameters = parameters
        self._labels = _Equals(parameters.equal_labels)
        self._words = _Equals(parameters.equal_words)
        self._deleted_phrases = {same for label in parameters.deleted for same in self._labels[label]}

    def score(self, gold: ParsedSentence, test: ParsedSentence) -> SentenceScore:
        gold_tokens, gold_brackets = _flatten(gold.trees)
        test_tokens, test_brackets = _flatten(test.trees)
        length = sum(token.tag not in self._parameters.deleted_for_length for token in gold_tokens)
        gold_kept, test_kept = self._kept(gold_tokens, test_tokens)
        wanted = [token for token, kept in zip(gold_tokens, gold_kept) if kept]
        found = [token for token, kept in zip(test_tokens, test_kept) if kept]
        if not found:
            problem = "it has only words that are not scored" if test_tokens else "it has no parse"
            return SentenceScore(length, "skip", problem, test.start)
        if mismatch := self._mismatch(wanted, found):
            same_text = self._text(gold_tokens) == self._text(test_tokens)
            problem = "a word is tagged as punctuation in only one tree" if same_text else mismatch
            return SentenceScore(length, "error", problem, test.start)

        # evalb counts an unlabelled root, which is only fair if both trees have one.
        roots = all(sentence.trees[0].label == "" for sentence in (gold, test))
        gold_brackets = self._scored(gold_brackets, gold_kept, roots)
        test_brackets = self._scored(test_brackets, test_kept, roots)
        spans = Counter(b[1:] for b in gold_brackets) & Counter(b[1:] for b in test_brackets)
        return SentenceScore(
            length,
            start=test.start,
            gold=Counter(self._name(bracket.label) for bracket in gold_brackets),
            test=Counter(self._name(bracket.label) for bracket in test_brackets),
            matched=self._match(gold_brackets, test_brackets),
            matched_spans=spans.total(),
            crossing=_crossing(gold_brackets, test_brackets, len(wanted)),
            words=len(wanted),
            correct_tags=sum(one.tag in self._labels[other.tag] for one, other in zip(wanted, found)),
        )

    def _kept(self, gold: list[_Token], test: list[_Token]) -> tuple[list[bool], list[bool]]:
        """Which tokens are scored. With QUOTE_LABEL, a quote that only one tree deletes is kept in both."""
        deleted, quote_labels = self._parameters.deleted, self._parameters.quote_labels
        gold_kept, test_kept = ([token.tag not in deleted for token in tokens] for tokens in (gold, test))
        if quote_labels and any(test_kept) and sum(gold_kept) != sum(test_kept):
            _restore_quotes(_Quotes(gold, gold_kept, quote_labels), _Quotes(test, test_kept, quote_labels))
        return gold_kept, test_kept

    def _text(self, tokens: list[_Token]) -> list[str]:
        return [token.word for token in tokens if token.tag not in self._parameters.deleted_for_length]

    def _mismatch(self, gold: list[_Token], test: list[_Token]) -> str:
        """How the words differ, or nothing."""
        for wanted, found in zip(gold, test):
            if found.word not in self._words[wanted.word]:
                return f"it has {found.word!r} where the gold tree has {wanted.word!r}"
        return f"it has {len(test)} scored words, the gold tree {len(gold)}" if len(gold) != len(test) else ""

    def _scored(self, brackets: list[_Bracket], kept: list[bool], unlabelled_root: bool) -> list[_Bracket]:
        if brackets and not brackets[0].label and not unlabelled_root:
            brackets = brackets[1:]
        before = [0, *accumulate(kept)]
        moved = (_Bracket(re.split("[-=]", label)[0], before[i], before[k]) for label, i, k in brackets)
        return [b for b in moved if b.start < b.end and b.label not in self._deleted_phrases]

    def _name(self, label: str) -> str:
        """A label's row in the table, which it shares with its equals."""
        return "/".join(sorted(self._labels[label]))

    def _match(self, gold: list[_Bracket], test: list[_Bracket]) -> Counter[str]:
        """Each gold bracket takes the first equal test bracket that is still free."""
        free: dict[_Bracket, deque[int]] = defaultdict(deque)
        for number, bracket in enumerate(test):
            free[bracket].append(number)
        matched: Counter[str] = Counter()
        for label, start, end in gold:
            if queues := [
                queue for same in self._labels[label] if (queue := free[_Bracket(same, start, end)])
            ]:
                min(queues, key=lambda queue: queue[0]).popleft()
                matched[self._name(label)] += 1
        return matched


class _Quotes:
    """A tree's quotes. Each has a position: the number of scored words before it."""

    def __init__(self, tokens: list[_Token], kept: list[bool], labels: frozenset[str]) -> None:
        self._kept, before = kept, [0, *accumulate(kept)]
        self._tokens = [n for n, token in enumerate(tokens) if token.word in _QUOTES and token.tag in labels]
        self.positions = [before[n] for n in self._tokens]
        self.deleted = [not kept[n] for n in self._tokens]

    def restore(self, quote: int) -> None:
        """Score a deleted quote after all. As in evalb, its own position moves on with the later ones."""
        self._kept[self._tokens[quote]] = True
        self.positions[quote:] = [position + 1 for position in self.positions[quote:]]


def _restore_quotes(gold: _Quotes, test: _Quotes) -> None:
    """evalb pairs quotes by their positions, and not by their order."""
    for found in range(len(test.positions)):
        position = test.positions[found]
        for wanted in range(bisect_left(gold.positions, position), len(gold.positions)):
            if gold.positions[wanted] != position:
                break
            if gold.deleted[wanted] and not test.deleted[found]:
                gold.restore(wanted)
            elif test.deleted[found] and not gold.deleted[wanted]:
                test.restore(found)


def _flatten(trees: tuple[Tree, ...]) -> tuple[list[_Token], list[_Bracket]]:
    """The tagged words, and the phrases with parents first. A word with no node of its own has no tag."""
    tokens: list[_Token] = []
    brackets: list[_Bracket] = []
    stack: list[Tree | str | int] = list(reversed(trees))
    while stack:
        node = stack.pop()
        if isinstance(node, int):
            brackets[node] = brackets[node]._replace(end=len(tokens))
        elif isinstance(node, str):
            tokens.append(_Token(escape_brackets(node), ""))
        elif is_preterminal(node):
            tokens.append(_Token(escape_brackets(str(node.children[0])), without_features(node.label)))
        else:
            stack += [len(brackets), *reversed(node.children)]
            brackets.append(_Bracket(without_features(node.label), len(tokens), 0))
    return tokens, brackets


def _crossing(gold: list[_Bracket], test: list[_Bracket], words: int) -> int:
    """How many test brackets cross a gold one.

    Gold brackets nest, so it is enough to look at the smallest one around each end of a test bracket.
    """
    tightest = []
    around = [_Bracket("", -1, words + 1)]
    waiting = deque(gold)
    for position in range(words + 1):
        while around[-1].end <= position:
            around.pop()
        tightest.append(around[-1])
        while waiting and waiting[0].start == position:
            around.append(waiting.popleft())
    return sum(tightest[start].end < end or tightest[end].start > start for _, start, end in test)
