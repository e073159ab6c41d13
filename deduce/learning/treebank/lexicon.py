"""Estimating which tags words have, for frequent words, rare words and words never seen.

All is done in counts. A tag may have several variants, by annotation or by latent states, and a rare word
has too few uses to say which are its own. So it is reached through two hidden symbols:

    NN^3 --> @NN:lower.                 a group: the rare words of one tag and one shape
    @NN:lower --> @like:walk.           a cluster: words whose tags have nearly the same shares
    @like:walk --> [jump].

A rare word then takes one line of the grammar, however many tags it may have, and the members of an ensemble
share those lines.
"""

from __future__ import annotations

import math
import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from typing import NamedTuple, TypeAlias, TypeVar

from deduce.grammar.words.word_classes import (
    ANY_WORD,
    class_shape,
    is_class,
    shape,
    uncased_classes,
    word_classes,
)
from deduce.learning.treebank.annotation import Category, Settings
from deduce.learning.treebank.survey import Context, Survey, TaggedWord

# Chosen on held-out parts of GUM's training trees.
_RARE = 20
# A rare word stays out of its group if its own uses predict its contexts better by this much, in nats. The
# group's contexts are worth `_GROUP_WEIGHT` uses in that prediction.
_LEAST_GAIN = 8.0
_GROUP_WEIGHT = 3
_LEAST_USES_OF_GROUP = 10
_LEAST_WORDS_IN_CLASS = 8
# How many uses the wider class's tags are worth to a class.
_WIDER_CLASS_WEIGHT = 5
# A tag that is only guessed at is left out below this share.
_LEAST_SHARE = 0.002
# The number of clusters is this times the square root of the number of words.
_CLUSTERS = 3.0
# In place of a shape: the words of a tag that are in no other group.
FREQUENT = "frequent"
_NUMBER_OR_ADDRESS = re.compile(r"\d|\w@\w")

_Key = TypeVar("_Key")


class WordGroup(NamedTuple):
    """The rare words of one tag and one shape."""

    tag: Category
    shape: str


class WordCluster(NamedTuple):
    """Words whose tags have nearly the same shares. It is named for the commonest of them."""

    example: str


class _Class(NamedTuple):
    """A class of unseen words: how many of the rarest words fall in no narrower class, and their tags."""

    size: int
    shares: dict[Category, float]


Entry: TypeAlias = WordGroup | str


def unmarked(tag: Category) -> Category:
    return tag if tag.siblings is not None else Category(tag.label)


class Lexicon:
    """`entries` has each tag's count with each word or group, and `rows` the counts below hidden symbols."""

    def __init__(self, survey: Survey, settings: Settings) -> None:
        self._settings, self._first = settings, survey.first_uses
        self._tags: dict[str, Counter[Category]] = defaultdict(Counter)
        self._shapes: dict[Category, Counter[str]] = defaultdict(Counter)
        for (tag, word), uses in survey.uses.items():
            self._tags[word][tag] = uses
        rare = [pair for pair, count in survey.uses.items() if count <= _RARE]
        for tag, word in rare:
            self._shapes[tag][self._shape(word)] += survey.uses[tag, word]
        self._ungrouped = set(survey.uses)
        if settings.smoothing:
            self._ungrouped -= set(rare) - self._distinctive(rare, survey)

        self.entries: dict[tuple[Category, Entry], float] = defaultdict(float)
        self.rows: dict[WordGroup | WordCluster, dict[WordCluster | str, float]] = defaultdict(dict)
        grouped: dict[str, dict[WordGroup, float]] = defaultdict(dict)
        for tag, entry, word, count in (*self._words(), *self._classes()):
            self.entries[tag, entry] += count
            if isinstance(entry, WordGroup):
                grouped[word][entry] = count
        self._add_rows(grouped)
        for (tag, entry), count in self.entries.items():
            if isinstance(entry, str):
                self.rows[WordGroup(tag, FREQUENT)][entry] = count

    def entry(self, tag: Category, word: str) -> Entry:
        """The word itself, or the group that it is counted in."""
        tag = unmarked(tag)
        return word if (tag, word) in self._ungrouped else self._group(tag, self._shape(word))

    def _group(self, tag: Category, looks: str) -> WordGroup:
        """A shape that is rare with the tag, or that hides the word's own case, joins the tag's commonest."""
        shapes = self._shapes[tag]
        if looks == "first" or shapes[looks] < _LEAST_USES_OF_GROUP:
            looks = max(shapes, key=lambda each: (each != "first", shapes[each]), default="any")
        return WordGroup(tag, looks)

    def _is_first(self, word: str) -> bool:
        return self._first[word] >= self._tags[word].total()

    def _shape(self, word: str) -> str:
        return shape(word, self._is_first(word))

    def _distinctive(self, rare: list[TaggedWord], survey: Survey) -> set[TaggedWord]:
        """The rare words that stand in other places than their group does, like `Tuesday` among names."""
        groups = {(tag, word): self._group(tag, self._shape(word)) for tag, word in rare}
        contexts: dict[WordGroup, Counter[Context]] = defaultdict(Counter)
        sizes: Counter[WordGroup] = Counter()
        for pair, group in groups.items():
            contexts[group].update(survey.contexts.get(pair, {}))
            sizes[group] += survey.uses[pair]

        def gain(pair: TaggedWord, group: WordGroup) -> float:
            """Each use is predicted from the word's other uses."""
            total = 0.0
            for context, count in survey.contexts.get(pair, {}).items():
                usual = contexts[group][context] / sizes[group]
                own = (count - 1 + _GROUP_WEIGHT * usual) / (survey.uses[pair] - 1 + _GROUP_WEIGHT)
                total += count * math.log(own / usual)
            return total

        return {pair for pair, group in groups.items() if gain(pair, group) >= _LEAST_GAIN}

    def _words(self) -> Iterator[tuple[Category, Entry, str, float]]:
        """The count of each word with each tag. Smoothing gives a word tags that it was not seen with."""
        if not self._settings.smoothing:
            yield from ((tag, word, word, n) for word, tags in self._tags.items() for tag, n in tags.items())
            return
        from deduce.learning.treebank.tag_guessing import TagGuesser  # NumPy is slow to load

        guesser = TagGuesser(self._tags, self._shape)
        # A tag with no rare words, such as a comma's, takes no new ones.
        open_tags = {tag for tag, shapes in self._shapes.items() if shapes}
        # A number or an address that was seen once will hardly come again, and its class says as much.
        passing = {w for w, tags in self._tags.items() if tags.total() == 1 and _NUMBER_OR_ADDRESS.search(w)}
        has_other_words = {tag for word, tags in self._tags.items() if word not in passing for tag in tags}
        for word, tags in self._tags.items():
            total = tags.total()
            if word in passing and self._settings.unknown_words and has_other_words.issuperset(tags):
                continue
            for tag, share in zip(guesser.tags, guesser.shares(word).tolist()):
                if tags[tag] or (share >= _LEAST_SHARE / 4 and tag in open_tags):
                    yield tag, self.entry(tag, word), word, share * total

    def _classes(self) -> Iterator[tuple[Category, Entry, str, float]]:
        """The count of each class of unseen words, in the group of known words that it behaves like."""
        if self._settings.unknown_words:
            for name, (count, shares) in self._estimate_classes().items():
                for tag, share in shares.items():
                    if share >= min(_LEAST_SHARE, max(shares.values())):
                        yield tag, self._group(tag, class_shape(name)), name, count * share

    def _estimate_classes(self) -> dict[str, _Class]:
        """The classes that have enough words. The rarest words show how unseen ones behave."""
        limit = min((tags.total() for tags in self._tags.values()), default=0)
        rarest = [word for word, tags in self._tags.items() if tags.total() <= limit]
        paths = [(word, word_classes(word, self._is_first(word))) for word in rarest]
        paths += [(word, uncased_classes(word)[:-1]) for word in rarest if word.isalpha() and len(word) > 4]
        members = Counter(name for _, path in paths for name in path)
        counts: dict[str, Counter[Category]] = defaultdict(Counter)
        wider: dict[str, str] = {}
        own: Counter[str] = Counter()
        for word, path in paths:
            kept = [name for name in path if members[name] >= _LEAST_WORDS_IN_CLASS or name == ANY_WORD]
            wider.update(zip(kept[1:], kept))
            own[kept[-1]] += class_shape(kept[-1]) != "uncased"  # text in capitals is rare
            for name in kept:
                counts[name].update(self._tags[word])
        classes: dict[str, _Class] = {}
        for name, tags in counts.items():  # wider classes come first
            prior = classes[wider[name]].shares if name in wider else normalised(tags)
            mixed = {tag: tags[tag] + _WIDER_CLASS_WEIGHT * share for tag, share in prior.items()}
            classes[name] = _Class(max(own[name], 1), normalised(mixed))
        return classes

    def _add_rows(self, grouped: dict[str, dict[WordGroup, float]]) -> None:
        """Lead from each group to its words: through their cluster, unless a word is alone in it."""
        for words in self._clusters(grouped):
            sizes = {word: sum(grouped[word].values()) for word in words}
            counts: dict[WordGroup, float] = defaultdict(float)
            for word in words:
                for group, count in grouped[word].items():
                    counts[group] += count
            below: WordCluster | str = words[0]
            if len(words) > 1:
                below = WordCluster(max(words, key=lambda word: (not is_class(word), sizes[word])))
                self.rows[below].update(sizes)
            seen = {group for group in counts if any(group.tag in self._tags.get(word, ()) for word in words)}
            least = _LEAST_SHARE * sum(sizes.values())
            for group, count in counts.items():
                if count >= least or group in seen:
                    self.rows[group][below] = count

    def _clusters(self, grouped: dict[str, dict[WordGroup, float]]) -> list[list[str]]:
        if not (self._settings.smoothing and grouped):
            return [[word] for word in grouped]
        import numpy as np  # slow to load

        from deduce.learning.treebank.word_clusters import cluster

        groups = dict.fromkeys(group for counts in grouped.values() for group in counts)
        columns = {group: column for column, group in enumerate(groups)}
        shares = np.zeros((len(grouped), len(columns)))
        for row, counts in zip(shares, grouped.values()):
            row[[columns[group] for group in counts]] = list(normalised(counts).values())
        clusters: dict[int, list[str]] = defaultdict(list)
        for word, number in zip(
            grouped, cluster(shares, round(_CLUSTERS * math.sqrt(len(grouped)))).tolist()
        ):
            clusters[number].append(word)
        return list(clusters.values())


def normalised(counts: Mapping[_Key, float]) -> dict[_Key, float]:
    total = sum(counts.values())
    return {key: count / total for key, count in counts.items()}
