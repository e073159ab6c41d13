"""Guessing the tag of a word's next use, from its spelling, its uses so far and the uses of related words.

The model is a logistic regression. It is fitted by leaving out each use of a rare word in turn, and
predicting that use's tag from all the rest. So it learns, with no knowledge of the language, such things as
that `works` may be a verb if `worked` is one, and that `Close` may have any tag that `close` has.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterator, Mapping
from typing import Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

Tag = TypeVar("Tag", bound=Hashable)
Floats = NDArray[np.float64]

# Chosen on held-out parts of GUM's training trees.
_MOST_USES_TO_LEARN_FROM = 30
_LONGEST_ENDING = 4
_SHORTEST_STEM = 3
_MOST_RELATIVES = 6
_LEAST_USES_OF_FEATURE = 3
_PASSES = 6
_STEP = 0.15
# How many uses the guess is worth beside a word's own, which it has already taken into account.
_GUESS_WEIGHT = 20
# These bound the time and the memory on a large treebank.
_MOST_EXAMPLES = 40_000
_BATCH = 64


class TagGuesser(Generic[Tag]):
    """`uses` has each word's count with each tag, and `shape` says what a word looks like."""

    def __init__(self, uses: Mapping[str, Counter[Tag]], shape: Callable[[str], str]) -> None:
        self._uses, self._shape = uses, shape
        self.tags = list(dict.fromkeys(tag for tags in uses.values() for tag in tags))
        self._numbers = {tag: number for number, tag in enumerate(self.tags)}
        # For each stem, the endings that it has been seen with and their commonest tags.
        self._endings: dict[str, list[tuple[str, Tag]]] = defaultdict(list)
        for word in sorted(filter(str.islower, uses), key=lambda word: -uses[word].total()):
            for stem, ending in _cuts(word):
                self._endings[stem].append((ending, uses[word].most_common(1)[0][0]))
        self._fit()

    def shares(self, word: str) -> Floats:
        """The probability of each of `tags` at the next use of a word that has been seen."""
        seen = self._uses[word]
        rows = [self._rows[feature] for feature in self._features(word, seen) if feature in self._rows]
        counts = self._counts(seen)
        guess = _softmax(self._weights[rows].sum(axis=0) + self._evidence(word, counts) @ self._trust)
        shares: Floats = (counts + _GUESS_WEIGHT * guess) / (counts.sum() + _GUESS_WEIGHT)
        return shares

    def _counts(self, tags: Mapping[Tag, int]) -> Floats:
        counts = np.zeros(len(self.tags))
        counts[[self._numbers[tag] for tag in tags]] = list(tags.values())
        return counts

    def _evidence(self, word: str, counts: Floats) -> Floats:
        """Each tag's uses with the word, and with the word in another case. All tags weigh these alike."""
        others: Counter[Tag] = Counter()
        for other in sorted({word.lower(), word.capitalize()} - {word}):
            others.update(self._uses.get(other, {}))
        other_counts = self._counts(others)
        return np.column_stack([counts > 0, np.log1p(counts), other_counts > 0, np.log1p(other_counts)])

    def _features(self, word: str, seen: Counter[Tag]) -> Iterator[Hashable]:
        looks, lower = self._shape(word), word.lower()
        yield "any"
        yield "shape", looks, min(seen.total(), 2)
        yield "length", looks, min(len(word) // 2, 5)
        yield "beginning", lower[:2]
        for length in range(1, min(_LONGEST_ENDING + 1, len(word))):
            yield "ending", looks == "title", lower[-length:]
        for tag in seen:
            yield "seen", tag
            yield "seen", tag, looks, lower[-1:]
        if lower != word:
            yield from (("in lower case", looks, tag) for tag in self._uses.get(lower) or [None])
        for stem, ending in _cuts(lower):
            for other, tag in self._endings.get(stem, [])[:_MOST_RELATIVES]:
                if other[:1] != ending[:1]:  # or else they share a longer stem
                    yield "relative", ending, other, tag

    def _fit(self) -> None:
        """Stochastic gradient ascent on the log-likelihood, with AdaGrad's steps."""
        random = np.random.default_rng(0)
        rare = (word for word, tags in self._uses.items() if tags.total() <= _MOST_USES_TO_LEARN_FROM)
        examples = [(word, tag) for word in rare for tag in self._uses[word]]
        examples = [examples[n] for n in random.permutation(len(examples))[:_MOST_EXAMPLES]]
        rests = [self._uses[word] - Counter([tag]) for word, tag in examples]
        features = [list(self._features(word, rest)) for (word, _), rest in zip(examples, rests)]
        counted = Counter(feature for found in features for feature in found)
        kept = (feature for feature, count in counted.items() if count >= _LEAST_USES_OF_FEATURE)
        self._rows = {feature: row for row, feature in enumerate(kept)}
        rows = [[self._rows[feature] for feature in found if feature in self._rows] for found in features]

        self._weights = np.zeros((len(self._rows), len(self.tags)))
        self._trust = np.array([2.0, 1.0, 0.5, 0.0])
        squares, trust_squares = np.ones_like(self._weights), np.ones_like(self._trust)
        batches = [range(n, min(n + _BATCH, len(examples))) for n in range(0, len(examples), _BATCH)]
        for batch in batches * _PASSES:
            used, columns = np.unique(
                np.array([row for n in batch for row in rows[n]], int), return_inverse=True
            )
            present = np.zeros((len(batch), len(used)))
            present[np.repeat(range(len(batch)), [len(rows[n]) for n in batch]), columns] = 1
            evidence = np.array([self._evidence(examples[n][0], self._counts(rests[n])) for n in batch])
            errors = -_softmax(present @ self._weights[used] + evidence @ self._trust)
            errors[range(len(batch)), [self._numbers[examples[n][1]] for n in batch]] += 1
            errors *= [[self._uses[examples[n][0]][examples[n][1]]] for n in batch]
            gradient, trust_gradient = present.T @ errors, np.tensordot(errors, evidence, 2)
            squares[used] += gradient**2
            trust_squares += trust_gradient**2
            self._weights[used] += _STEP * gradient / np.sqrt(squares[used])
            self._trust += _STEP * trust_gradient / np.sqrt(trust_squares)


def _cuts(word: str) -> Iterator[tuple[str, str]]:
    """The ways to cut a word into a stem and an ending, which may be empty."""
    for cut in range(max(len(word) - _LONGEST_ENDING, _SHORTEST_STEM), len(word) + 1):
        yield word[:cut], word[cut:]


def _softmax(scores: Floats) -> Floats:
    odds = np.exp(scores - scores.max(axis=-1, keepdims=True))
    shares: Floats = odds / odds.sum(axis=-1, keepdims=True)
    return shares
