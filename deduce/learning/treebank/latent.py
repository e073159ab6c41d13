"""Learning hidden states of a treebank's symbols by splitting, EM and merging (Petrov and others, 2006).

Each round splits every frequent symbol's states in two, fits the rules to the trees, and merges back the
splits that explain least. The trees are only ever read in batches, so memory grows with the grammar alone.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from deduce.compiler.ir.records import address
from deduce.compiler.llvm.tuning import Tuning
from deduce.engine.native.availability import has_native_code
from deduce.engine.native.kernel import Kernel, load
from deduce.learning.treebank import latent_kernel
from deduce.learning.treebank.latent_kernel import inside_pass, link, outside_pass

Array: TypeAlias = NDArray[Any]

# Chosen on held-out parts of GUM's training trees.
_STEPS_AFTER_SPLIT = 40
_STEPS_AFTER_MERGE = 10
_MERGED_BACK = 0.65
_LEAST_USES_TO_SPLIT = 40
_NOISE = 0.5
# A state's weights are drawn towards the mean of its symbol's states: by a fixed part, and further by as
# much as `_MEAN_WEIGHT` uses would, which matters only to rare states. For a word the mean is weighted by
# the states' uses, so it is the word's weight under the unsplit tag.
_PHRASE_SMOOTHING = 0.01
_WORD_SMOOTHING = 0.4
_MEAN_WEIGHT = 20
_NEGLIGIBLE_COUNT = 1e-4
_TINY = 1e-30


def _run(function: Callable[..., int], *arguments: int | Array) -> None:
    """Run a function of `latent_kernel`. Machine code and CPython agree to the last bit."""
    assert all(isinstance(own, int) or (own.flags.c_contiguous and own.itemsize == 8) for own in arguments)
    if has_native_code():
        kernel = Kernel(function.__name__, (latent_kernel,), tuning=Tuning(fuses=False, vectorises=True))
        load(kernel)(*[own if isinstance(own, int) else address(own) for own in arguments])
    else:
        function(*[own if isinstance(own, int) else own.ravel().data for own in arguments])


class LatentGrammar:
    """Rules over symbols with states.

    `rules` has a row of parent, left child and right child for each rule, with -1 for a child that is not
    there; a word is no child. `batches` gives whole trees, as the numbers of their rules.
    """

    def __init__(
        self,
        rules: Array,
        counts: Sequence[int],
        batches: Callable[[], Iterable[Array]],
        smoothing: bool,
    ) -> None:
        self._rules = rules
        self._batches = batches
        self._smoothing = smoothing
        # Each symbol's number of states. The extra last symbol, which -1 indexes, is a missing child.
        self._sizes = np.ones(self._rules.max() + 2, dtype=np.int64)
        # A "column" is a rule with a state for each child; here are those three numbers, sorted by rule.
        # `_counts` has each column's expected count with each state of the parent.
        self._columns = np.zeros((len(rules), 3), dtype=np.int64)
        self._columns[:, 0] = np.arange(len(rules))
        self._counts = np.array(counts, dtype=float)[:, None]

    def refine(self, rounds: int, seed: int, progress: Callable[[str], None]) -> None:
        random = np.random.default_rng(seed)
        for done in range(rounds):
            progress(f"latent splits: round {done + 1} of {rounds}")
            split = self._split(random)
            if not split.any():
                return
            self._fit(_STEPS_AFTER_SPLIT)
            self._merge(split)
            self._fit(_STEPS_AFTER_MERGE)

    def counts(self) -> Iterator[tuple[int, tuple[int, int, int], float]]:
        """Each rule's number, the states of its parent and children, and their smoothed expected count."""
        counts = self._weights() * self._uses()[self._symbols(0)]
        for (rule, left, right), row in zip(self._columns.tolist(), counts):
            for state in np.flatnonzero(row).tolist():
                yield rule, (state, left, right), float(row[state])

    def _symbols(self, place: int) -> Array:
        """The parent (0), left child (1) or right child (2) of each column's rule."""
        return np.take(self._rules[:, place], self._columns[:, 0])

    def _uses(self) -> Array:
        """The expected count of each state of each symbol."""
        parents = self._symbols(0)
        return np.column_stack([np.bincount(parents, state, len(self._sizes)) for state in self._counts.T])

    def _weights(self) -> Array:
        """The M-step: each column's smoothed probability under each state of its parent."""
        parents = self._symbols(0)
        uses = (self._uses() + _TINY)[parents]
        weights: Array = self._counts / uses
        if self._smoothing:
            sizes = self._sizes[parents][:, None]
            is_word = (self._symbols(1) < 0)[:, None]
            fixed = np.where(is_word, _WORD_SMOOTHING, _PHRASE_SMOOTHING)
            unsplit = self._counts.sum(axis=1, keepdims=True) / uses.sum(axis=1, keepdims=True)
            mean = np.where(is_word, unsplit, weights.sum(axis=1, keepdims=True) / sizes)
            own = (1 - fixed) * uses / (uses + _MEAN_WEIGHT)
            weights = own * weights + (1 - own) * mean
            weights[np.arange(weights.shape[1]) >= sizes] = 0
        return weights

    def _posteriors(self, counts: Array) -> Iterator[tuple[Array, Array, Array]]:
        """The E-step: add to `counts`, and give each batch's symbols with their inside and outside values."""
        weights, columns = np.ascontiguousarray(self._weights()), np.ascontiguousarray(self._columns)
        width = weights.shape[1]
        bounds = np.searchsorted(self._columns[:, 0], np.arange(len(self._rules) + 1))
        for rules in self._batches():
            total, symbols = len(rules), self._rules[rules]
            children = np.full((total, 2), total, dtype=np.int64)
            arities = (symbols[:, 1:] >= 0).sum(axis=1, dtype=np.int64)
            _run(link, total, arities, children, np.zeros(total, dtype=np.int64))
            nodes = np.column_stack([children, self._sizes[symbols[:, 0]], bounds[rules], bounds[rules + 1]])
            inside, outside = np.zeros((2, total + 1, width))
            scales = np.full(total, 1e-300)
            inside[total, 0] = 1
            outside[:, 0] = 1
            outside[children, 0] = 0  # only the roots, which are nobody's children, keep their 1
            _run(inside_pass, total, width, nodes, columns, weights, inside, scales)
            _run(outside_pass, total, width, nodes, columns, weights, inside, scales, outside, counts)
            yield symbols[:, 0], inside[:total], outside[:total]

    def _fit(self, steps: int) -> None:
        for _ in range(steps):
            counts = np.zeros(self._counts.shape)
            for _ in self._posteriors(counts):
                pass
            used = counts.sum(axis=1) > _NEGLIGIBLE_COUNT
            self._columns, self._counts = self._columns[used], counts[used]

    def _split(self, random: np.random.Generator) -> Array:
        """Turn each state k of every frequent symbol into 2k and 2k + 1. Returns which symbols they were."""
        split: Array = self._uses().sum(axis=1) >= _LEAST_USES_TO_SPLIT * self._sizes
        split &= np.isin(np.arange(len(split)), self._rules[:, 1:])  # not the roots
        for place in (1, 2):
            doubled = split[self._symbols(place)]
            self._columns[doubled, place] *= 2
            self._counts[doubled] /= 2
            twins = self._columns[doubled]
            twins[:, place] += 1
            self._columns = np.concatenate([self._columns, twins])
            self._counts = np.concatenate([self._counts, self._counts[doubled]])
        halves = np.repeat(self._counts / 2, 2, axis=1)
        whole = np.hstack([self._counts, np.zeros_like(self._counts)])
        counts = np.where(split[self._symbols(0)][:, None], halves, whole)
        self._sizes[split] *= 2
        self._gather(self._columns, counts * random.uniform(1 - _NOISE, 1 + _NOISE, counts.shape))
        return split

    def _merge(self, split: Array) -> None:
        """Undo the splits whose loss would lower the trees' likelihood least."""
        gains = self._gains()
        pairs = split[:, None] & (2 * np.arange(gains.shape[1]) < self._sizes[:, None])
        merged = pairs & (gains <= np.quantile(gains[pairs], _MERGED_BACK))
        begins_state = np.ones((len(split), 2 * gains.shape[1]), dtype=np.int64)
        begins_state[:, 1::2] = ~merged
        new_state = begins_state.cumsum(axis=1) - 1
        self._sizes -= merged.sum(axis=1)

        counts = np.zeros_like(self._counts)
        parents, rows = self._symbols(0), np.arange(len(counts))
        for state in range(counts.shape[1]):
            counts[rows, new_state[parents, state]] += self._counts[:, state]
        columns = self._columns.copy()
        for place in (1, 2):
            columns[:, place] = new_state[self._symbols(place), columns[:, place]]
        self._gather(columns, counts)

    def _gains(self) -> Array:
        """For each pair of states, about how much log-likelihood is won by keeping the two apart."""
        uses = self._uses() + _TINY
        share = uses[:, ::2] / (uses[:, ::2] + uses[:, 1::2])
        gains = np.zeros_like(share)
        for symbols, inside, outside in self._posteriors(np.zeros(self._counts.shape)):
            posterior = inside * outside
            mixed = share[symbols] * inside[:, ::2] + (1 - share[symbols]) * inside[:, 1::2]
            ratio = 1 - posterior[:, ::2] - posterior[:, 1::2] + mixed * (outside[:, ::2] + outside[:, 1::2])
            np.add.at(gains, symbols, -np.log(np.maximum(ratio, _TINY)))
        return gains

    def _gather(self, columns: Array, counts: Array) -> None:
        """Keep the columns sorted and distinct, and an even number of states wide."""
        self._columns, rows = np.unique(columns, axis=0, return_inverse=True)
        width = self._sizes.max() + self._sizes.max() % 2
        self._counts = np.zeros((len(self._columns), width))
        np.add.at(self._counts, rows.ravel(), counts[:, :width])
