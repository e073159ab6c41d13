"""EM's E-step: how often the parses of a corpus use each production."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from deduce.core.errors import InputError, LimitError
from deduce.core.parallel.processes import map_in_order
from deduce.core.semirings import INSIDE
from deduce.grammar.phrases import with_phrases
from deduce.learning.training.reestimation import Weights
from deduce.parsing.compiled_parser import CompiledParser
from deduce.parsing.sentences import read_sentence

# Counts are summed within fixed blocks of sentences and then over the blocks, so that rounding does not
# depend on the number of workers.
_BLOCK = 8

# Sentences with their numbers.
Block = list[tuple[int, Sequence[str]]]


class Expected(NamedTuple):
    """`unparsed` numbers the sentences that have no parse, and so add nothing."""

    log_likelihood: float
    counts: Weights
    unparsed: list[int]


class _Partial(NamedTuple):
    """One block's share. `counts` has an entry for each of the numbered `productions` that it used."""

    log_values: list[float]
    productions: Any
    counts: Weights
    unparsed: list[int]


class _BlockCounter:
    def __init__(self, prepared: CompiledParser) -> None:
        self._prepared = prepared
        self._weights: Weights | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        """A worker gets what the parser was made from, and prepares it again."""
        made = self._prepared
        return _counter_for, (made.grammar, made.program, made.chaining, made.backend, made.limits)

    def __call__(self, weights: Weights, block: Block) -> _Partial:
        prepared = self._prepared
        if weights is not self._weights:
            prepared.weighted_program.reweigh(weights.tolist())
            self._weights = weights
        # What an engine has learnt from earlier sentences can change a sum's last bits.
        prepared.engine.forget()
        first, counts = len(prepared.weighted_program.lowered.rules), np.zeros(len(weights))
        log_values, unparsed = [], []
        for number, tokens in block:
            try:
                words = with_phrases(read_sentence(tokens, prepared.conventions)[1], prepared.grammar)
                values = prepared.derive(words).chart.values(INSIDE)
                if values.total:
                    counts += values.expectations().labels[first : first + len(counts)]
                    log_values.append(INSIDE.log(values.total))
                else:
                    unparsed.append(number)
            except (InputError, LimitError) as error:
                raise type(error)(f"sentence {number}: {error.message}", error.place, error.hint) from None
        [used] = counts.nonzero()
        return _Partial(log_values, used, counts[used], unparsed)


def _counter_for(*parts: Any) -> _BlockCounter:
    return _BlockCounter(CompiledParser(*parts))


@contextmanager
def expectation_step(
    prepared: CompiledParser,
    sentences: Sequence[Sequence[str]],
    jobs: int | None,
    scheduler: str | None,
    watch: Callable[[Iterable[Any], int], Iterable[Any]],
) -> Iterator[Callable[[Weights], Expected]]:
    """Gives the function from weights to expected counts, which changes the parser's own weights.

    `watch` gets each pass's finished blocks and their number, and passes them on, as a progress bar does.
    """
    numbered, counter = list(enumerate(sentences, 1)), _BlockCounter(prepared)
    blocks = [numbered[at : at + _BLOCK] for at in range(0, len(numbered), _BLOCK)]

    def summed(parts: Iterable[_Partial], size: int) -> Expected:
        counts, log_values, unparsed = np.zeros(size), [], []
        for part in watch(parts, len(blocks)):
            counts[part.productions] += part.counts
            log_values += part.log_values
            unparsed += part.unparsed
        return Expected(math.fsum(log_values), counts, unparsed)

    if scheduler is None:
        yield lambda weights: summed(map_in_order(partial(counter, weights), blocks, jobs), len(weights))
        return
    from deduce.core.parallel.cluster import Cluster

    with Cluster[Block, _Partial](scheduler, counter) as cluster:
        yield lambda weights: summed(cluster.map(blocks, weights), len(weights))
