"""Estimating which tags words have, for frequent words, rare words and words never seen.

All is done in counts. A tag may have several variants, by annotation or by latent states. The rare words
of a tag that look alike form a group, and share one distribution over the variants: that is a better
estimate than a few uses give, and one line of the grammar for each word in place of one for each variant.
"""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from typing import NamedTuple, TypeAlias, TypeVar

from deduce.treebank.annotation import Category, Settings
from deduce.treebank.word_classes import ANY_WORD, class_shape, shape, word_classes

# Chosen on held-out parts of GUM's training trees.
_RARE = 20
_LEAST_WORDS_IN_CLASS = 8
# How many uses a guess is worth: the wider class's tags to a class, and the likely tags to a word.
_WIDER_CLASS_WEIGHT = 5
_GUESS_WEIGHT = 0.4
# A tag that is only guessed at is left out below these shares.
_LEAST_SHARE_IN_CLASS = 0.005
_LEAST_SHARE_IN_WORD = 0.05
_NUMBER_OR_ADDRESS = re.compile(r"\d|\w@\w")

_Key = TypeVar("_Key")
Shares: TypeAlias = dict[Category, float]


class Group(NamedTuple):
    """The rare words of one tag and one shape."""

    tag: Category
    shape: str


class _Class(NamedTuple):
    """A class of unseen words: how many of the rarest words fall in no narrower class, and their tags."""

    size: int
    shares: Shares


def unmarked(tag: Category) -> Category:
    return tag if tag.siblings is not None else Category(tag.label)


class Lexicon:
    """Built from how often each word has each tag, and how often it does so at the start of a sentence."""

    def __init__(
        self,
        uses: Mapping[tuple[Category, str], int],
        first_uses: Mapping[tuple[Category, str], int],
        settings: Settings,
    ) -> None:
        self._settings = settings
        self._tags: dict[str, Counter[Category]] = defaultdict(Counter)
        self._first: Counter[str] = Counter()
        for (tag, word), count in uses.items():
            self._tags[word][unmarked(tag)] += count
            self._first[word] += first_uses.get((tag, word), 0)
        self._classes = self._estimate_classes()
        self._relatives = self._estimate_relatives()

    def entry(self, tag: Category, word: str) -> str | Group:
        """The word itself, or the group that it is counted in."""
        if self._settings.smoothing and self._tags[word][unmarked(tag)] <= _RARE:
            return Group(unmarked(tag), self._shape(word))
        return word

    def _is_first(self, word: str) -> bool:
        return self._first[word] == self._tags[word].total()

    def _shape(self, word: str) -> str:
        return shape(word, self._is_first(word))

    def words(self) -> Iterator[tuple[Category, str, float]]:
        """The count of each word with each tag. Smoothing gives a word tags that it was not seen with."""
        for word, tags in self._tags.items():
            total = tags.total()
            if not self._settings.smoothing:
                yield from ((tag, word, count) for tag, count in tags.items())
                continue
            if total == 1 and self._settings.unknown_words and _NUMBER_OR_ADDRESS.search(word):
                continue  # it will hardly come again, and its class says as much
            guess = self._guess(word)
            for tag in {**tags, **guess}:
                share = (tags[tag] + _GUESS_WEIGHT * guess.get(tag, 0)) / (total + _GUESS_WEIGHT)
                if tags[tag] or share >= _LEAST_SHARE_IN_WORD:
                    yield tag, word, share * total

    def _guess(self, word: str) -> Shares:
        """A word's likely tags: half by its class, and half by the tags that it has been seen with."""
        classes = reversed(word_classes(word, self._is_first(word)))
        narrowest = next(self._classes[name] for name in classes if name in self._classes)
        guess = {tag: share / 2 for tag, share in narrowest.shares.items()}
        for seen, part in normalised(self._tags[word]).items():
            for tag, share in self._relatives[seen].items():
                guess[tag] = guess.get(tag, 0) + part * share / 2
        return guess

    def _estimate_relatives(self) -> dict[Category, Shares]:
        """For each tag, the other tags that its words turn out to have."""
        found: dict[Category, Counter[Category]] = defaultdict(Counter)
        for tags in self._tags.values():
            for seen in tags:
                found[seen].update(tag for tag in tags if tag != seen)
        return {tag: normalised(others) for tag, others in found.items()}

    def classes(self) -> Iterator[tuple[Group, str, float]]:
        """The count of each class of unseen words, with the group of known words that it behaves like."""
        for name, (count, shares) in self._classes.items():
            for tag, share in shares.items():
                if share >= min(_LEAST_SHARE_IN_CLASS, max(shares.values())):
                    yield Group(tag, class_shape(name)), name, count * share

    def _estimate_classes(self) -> dict[str, _Class]:
        """The classes that have enough words. The rarest words show how unseen ones behave."""
        limit = min((tags.total() for tags in self._tags.values()), default=0)
        paths = {
            w: word_classes(w, self._is_first(w)) for w, tags in self._tags.items() if tags.total() <= limit
        }
        members = Counter(name for path in paths.values() for name in path)
        counts: dict[str, Counter[Category]] = defaultdict(Counter)
        wider: dict[str, str] = {}
        own: Counter[str] = Counter()
        for word, path in paths.items():
            kept = [name for name in path if members[name] >= _LEAST_WORDS_IN_CLASS or name == ANY_WORD]
            wider.update(zip(kept[1:], kept))
            own[kept[-1]] += 1
            for name in kept:
                counts[name].update(self._tags[word])
        classes: dict[str, _Class] = {}
        for name, tags in counts.items():  # wider classes come first
            prior = classes[wider[name]].shares if name in wider else normalised(tags)
            mixed = {tag: tags[tag] + _WIDER_CLASS_WEIGHT * share for tag, share in prior.items()}
            classes[name] = _Class(max(own[name], 1), normalised(mixed))
        return classes


def normalised(counts: Mapping[_Key, float]) -> dict[_Key, float]:
    total = sum(counts.values())
    return {key: count / total for key, count in counts.items()}
