"""What a first pass over a treebank learns: how words are used, and at which end a phrase has its head."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from typing import TypeAlias

from deduce.core.tree import Tree
from deduce.grammar.words.word_classes import first_word
from deduce.learning.treebank.annotation import Category, Settings, hidden_tag
from deduce.learning.treebank.cleaning import is_preterminal, split_label

TaggedWord: TypeAlias = tuple[Category, str]
# One fact about where a word stands: which kind of fact it is, and a label.
Context: TypeAlias = tuple[str, str]


class Survey:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self.uses: Counter[TaggedWord] = Counter()
        # How often each word begins a sentence.
        self.first_uses: Counter[str] = Counter()
        self.contexts: dict[TaggedWord, Counter[Context]] = defaultdict(Counter)
        # For each label, the first and the last children of its phrases that have three or more.
        self._ends: dict[str, tuple[Counter[str], Counter[str]]] = {}

    def add(self, tree: Tree) -> None:
        words = tree.leaves()
        self.first_uses[words[first_word(words)]] += 1
        if is_preterminal(tree):
            self.uses[Category(tree.label), words[0]] += 1
        stack = [] if is_preterminal(tree) else [(tree, "")]
        while stack:
            phrase, above = stack.pop()
            label, functions = split_label(phrase.label)
            whole_label = "-".join((label, *functions))
            labels = [split_label(c.label)[0] if isinstance(c, Tree) else "" for c in phrase.children]
            if len(labels) > 2:
                firsts, lasts = self._ends.setdefault(label, (Counter(), Counter()))
                firsts[labels[0]] += 1
                lasts[labels[-1]] += 1
            for child, following in zip(phrase.children, [*labels[1:], ""]):
                if isinstance(child, str):
                    if self._settings.tags_every_word:
                        self.uses[hidden_tag(label), child] += 1
                elif is_preterminal(child):
                    pair = Category(child.label), str(child.children[0])
                    self.uses[pair] += 1
                    if self._settings.smoothing:
                        found = ("parent", whole_label), ("grandparent", above), ("next sibling", following)
                        self.contexts[pair].update(found)
                else:
                    stack.append((child, whole_label))

    def head_final_labels(self) -> frozenset[str]:
        """The labels whose last child varies less than their first, which suggests that the head is there."""
        return frozenset(
            label for label, (first, last) in self._ends.items() if _entropy(last) < _entropy(first)
        )


def _entropy(counts: Counter[str]) -> float:
    total = counts.total()
    return -sum(count / total * math.log(count / total) for count in counts.values())
