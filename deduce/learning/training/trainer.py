"""The loop of expectation maximisation (EM), with restarts and a checkpoint."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from random import Random

import numpy as np

from deduce.core.errors import InputError
from deduce.core.productions import ProductionSet
from deduce.core.semirings import tidy
from deduce.learning.training.checkpoint import Checkpoint, Restart
from deduce.learning.training.expected_counts import Expected
from deduce.learning.training.reestimation import Estimator, Weights


@dataclass(frozen=True)
class Iteration:
    """One pass of training over the sentences. Restarts, iterations and sentences are numbered from 1.

    `log_likelihood` is from before the pass's update, and leaves out the `unparsed` sentences.
    """

    restart: int
    iteration: int
    log_likelihood: float
    unparsed: tuple[int, ...]


class Trainer:
    """Runs EM. With `is_given`, the first run starts from the grammar's weights, and not at random."""

    def __init__(
        self,
        grammar: ProductionSet,
        is_given: bool,
        seed: int,
        iterations: int,
        tolerance: float,
        floor: float,
    ) -> None:
        self._estimator, self._is_given, self._seed = Estimator(grammar), is_given, seed
        self._iterations, self._tolerance, self._floor = iterations, tolerance, floor
        self._runs: list[Restart] = []
        self._checkpoint: Checkpoint | None = None

    def resume(self, checkpoint: Checkpoint) -> None:
        self._checkpoint, self._runs = checkpoint, checkpoint.load(self._iterations)

    def run(self, restart: int, expect: Callable[[Weights], Expected]) -> Iterator[Iteration]:
        """Every iteration of a restart, those that the checkpoint holds too."""
        if self._is_given and restart == 1:
            first = self._estimator.written_weights()
        else:
            first = self._estimator.random_weights(Random(f"{self._seed} {restart}"))
        if len(self._runs) < restart:
            self._forget_beaten_runs()
            self._runs.append(Restart(first.tolist()))
        run = self._runs[restart - 1]
        for number in range(1, self._iterations + 1):
            if number > len(run.log_likelihoods):
                if run.converged:
                    return
                self._step(run, expect, self._floor * first)
            yield Iteration(restart, number, tidy(run.log_likelihoods[number - 1]), tuple(run.unparsed))

    def _step(self, run: Restart, expect: Callable[[Weights], Expected], floors: Weights) -> None:
        weights = np.array(run.weights)
        log_likelihood, counts, run.unparsed = expect(weights)
        if not counts.any():
            hint = "`deduce parse` says why a sentence has no parse"
            raise InputError(
                "no sentence has a parse that uses a production, so nothing is learnt", hint=hint
            )
        if not np.isfinite(counts).all():
            raise InputError("a cycle is expected to be used infinitely often", hint="lower its weights")
        if run.log_likelihoods and self._tolerance:
            run.converged = log_likelihood - run.log_likelihoods[-1] <= self._tolerance * abs(log_likelihood)
        run.log_likelihoods.append(log_likelihood)
        run.weights = self._estimator.updated(weights, counts, floors).tolist()
        if self._checkpoint:
            self._checkpoint.save(self._runs)

    def _best(self) -> int:
        """A run that parses more sentences is better, whatever their likelihood."""
        runs = self._runs
        return max(range(len(runs)), key=lambda n: (-len(runs[n].unparsed), runs[n].log_likelihoods[-1]))

    def _forget_beaten_runs(self) -> None:
        for number, run in enumerate(self._runs):
            if number != self._best():
                run.weights = []

    def outcome(self) -> tuple[int, Restart, ProductionSet]:
        """The best restart's number, its run, and the grammar with its weights."""
        run = self._runs[best := self._best()]
        return best + 1, run, self._estimator.grammar_with(run.weights)
