"""Counting the rules of a treebank in one pass, and sharing the counts out among latent states."""

from __future__ import annotations

from array import array
from collections import Counter
from collections.abc import Callable, Iterator
from itertools import chain, repeat
from typing import IO, NamedTuple, TypeAlias

from deduce.core.tree import Tree
from deduce.learning.treebank.annotation import Category, Settings, TreebankRule, annotate
from deduce.learning.treebank.lexicon import Lexicon, WordCluster, WordGroup

_BATCH_NODES = 10_000


class LatentState(NamedTuple):
    """A category in one of its latent states. Without latent splits there is only state 0."""

    category: Category
    number: int = 0
    # Which member of an ensemble it belongs to.
    member: int | None = None


Child: TypeAlias = LatentState | WordGroup | WordCluster | str
_GroupedRule: TypeAlias = tuple[Category, tuple[Category | WordGroup | str, ...]]


class RuleCounter:
    """The rules seen so far. For latent splits, the trees are kept as rule numbers in the file `spool`."""

    def __init__(self, settings: Settings, spool: IO[bytes]) -> None:
        self.roots: Counter[Category] = Counter()
        self._settings = settings
        self._numbers: dict[TreebankRule, int] = {}
        self._counts: Counter[int] = Counter()
        self._spool = spool
        self._batch = array("i")

    def add(self, tree: Tree) -> None:
        root, rules = annotate(tree, self._settings)
        self.roots[root] += 1
        numbers = [self._numbers.setdefault(rule, len(self._numbers)) for rule in rules]
        self._counts.update(numbers)
        if self._settings.latent:
            self._batch.extend(numbers)
            if len(self._batch) >= _BATCH_NODES:
                self._write_batch()

    def counts(
        self, lexicon: Lexicon, progress: Callable[[str], None]
    ) -> Iterator[tuple[LatentState, tuple[Child, ...], float]]:
        """How often each rule is used. A rare word is counted as its group."""
        numbers: dict[_GroupedRule, int] = {}
        renumbered = []
        counts: Counter[int] = Counter()
        for rule, number in self._numbers.items():
            pair = _tagged_word(rule)
            grouped: _GroupedRule = (rule.lhs, (lexicon.entry(*pair),)) if pair else rule
            renumbered.append(numbers.setdefault(grouped, len(numbers)))
            counts[renumbered[-1]] += self._counts[number]
        rules = list(numbers)
        for number, states, count in self._share_out(rules, list(counts.values()), renumbered, progress):
            lhs, rhs = rules[number]
            children = zip(rhs, chain(states[1:], repeat(0)))
            yield (
                LatentState(lhs, states[0]),
                tuple(
                    LatentState(child, state) if isinstance(child, Category) else child
                    for child, state in children
                ),
                count,
            )

    def _share_out(
        self,
        rules: list[_GroupedRule],
        counts: list[int],
        renumbered: list[int],
        progress: Callable[[str], None],
    ) -> Iterator[tuple[int, tuple[int, ...], float]]:
        """Each rule's number, the states of its symbols, and its count in those states."""
        if not self._settings.latent:
            return ((number, (0,), count) for number, count in enumerate(counts))
        import numpy as np

        from deduce.learning.treebank.latent import LatentGrammar

        symbols: dict[Category, int] = {}
        table = np.full((len(rules), 3), -1)
        for row, (lhs, rhs) in zip(table, rules):
            for place, symbol in enumerate((lhs, *rhs)):
                if isinstance(symbol, Category):
                    row[place] = symbols.setdefault(symbol, len(symbols))
        self._write_batch()
        new_numbers = np.array(renumbered)
        grammar = LatentGrammar(
            table, counts, lambda: (new_numbers[batch] for batch in self._batches()), self._settings.smoothing
        )
        grammar.refine(self._settings.latent, self._settings.seed, progress)
        return grammar.counts()

    def _write_batch(self) -> None:
        if self._batch:
            self._spool.write(len(self._batch).to_bytes(8) + self._batch.tobytes())
            self._batch = array("i")

    def _batches(self) -> Iterator[array[int]]:
        self._spool.seek(0)
        while length := int.from_bytes(self._spool.read(8)):
            yield array("i", self._spool.read(length * self._batch.itemsize))


def _tagged_word(rule: TreebankRule) -> tuple[Category, str] | None:
    word = rule.rhs[0]
    return (rule.lhs, word) if len(rule.rhs) == 1 and isinstance(word, str) else None
