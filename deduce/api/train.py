"""Inside-outside training: EM on plain sentences, with any rule file."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from deduce.api.grammar import Grammar
from deduce.api.parser import GrammarLike, Parser, grammar_of
from deduce.api.rules import Rules, RulesLike, program_for
from deduce.core.arguments import (
    check_callable,
    check_integer,
    check_iterable,
    check_number,
    check_path,
    check_text,
)
from deduce.core.errors import InputError
from deduce.core.files import check_output
from deduce.core.limits import MAX_ITEMS, MAX_MEMORY
from deduce.core.parallel.spreading import check_workers
from deduce.core.productions import ProductionSet
from deduce.core.semirings import tidy
from deduce.core.terms import signature
from deduce.grammar.analysis import callees
from deduce.grammar.conventions import UNKNOWN_WORDS, Conventions
from deduce.grammar.table import require_context_free
from deduce.learning.training.checkpoint import Checkpoint
from deduce.learning.training.expected_counts import expectation_step
from deduce.learning.training.reestimation import full_grammar, with_probabilities
from deduce.learning.training.trainer import Iteration, Trainer
from deduce.parsing.sentences import tokens_of

ITERATIONS, TOLERANCE = 50, 1e-6
# The floor for a grammar with an unknown-word model, whose classes a corpus may never use.
_OPEN_VOCABULARY_FLOOR = 0.01
# Past this many possible inferences in a pass over the corpus, native code pays.
_NATIVE_WORK = 50_000


@dataclass(frozen=True, repr=False)
class Training:
    """What `train` found, in the restart whose last log-likelihood was the greatest.

    `log_likelihoods` has one for each iteration, and `unparsed` numbers the sentences with no parse, from 1.
    """

    grammar: Grammar
    restart: int
    log_likelihoods: tuple[float, ...]
    converged: bool
    unparsed: tuple[int, ...]

    def __repr__(self) -> str:
        ending = f"{'converged' if self.converged else 'stopped'} at iteration {len(self.log_likelihoods)}"
        return f"<Training: {ending}, log-likelihood {self.log_likelihoods[-1]:.6g}>"


def train(
    grammar: GrammarLike | None,
    sentences: Iterable[str | Sequence[str]],
    *,
    rules: RulesLike | None = None,
    iterations: int = ITERATIONS,
    tolerance: float = TOLERANCE,
    floor: float | None = None,
    symbols: int | None = None,
    seed: int = 0,
    restarts: int = 1,
    tokenize: bool | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    on_iteration: Callable[[Iteration], object] = lambda _: None,
    backend: str = "auto",
    jobs: int | None = None,
    scheduler: str | None = None,
    max_items: int = MAX_ITEMS,
    max_memory: int = MAX_MEMORY,
    timeout: float | None = None,
    progress: Callable[[Iterable[Any], int], Iterable[Any]] = lambda blocks, _: blocks,
) -> Training:
    """Fit a grammar's weights to plain sentences, by inside-outside EM.

    Args:
        grammar: The grammar to start from, or None if `symbols` is given.
        sentences: Texts, or lists of words.
        iterations: The most passes over the sentences in one run.
        tolerance: A run ends when a pass gains less than this share of the log-likelihood.
        floor: No weight falls below this share of its first value.
        symbols: Start from a random grammar with so many nonterminals.
        seed: Makes random weights repeatable.
        restarts: The number of runs. Those after the first start from random weights, and the best is kept.
        checkpoint: A file that each iteration is saved in, and that the same training resumes from.
        on_iteration: Gets each `Iteration` as it ends.
        progress: Wraps each pass's blocks of sentences, as a progress bar does. It also gets their number.

    The other arguments are those of `Parser` and `Parser.map`.
    """
    symbols = _at_least_one("symbols", symbols) if symbols is not None else None
    iterations, restarts = _at_least_one("iterations", iterations), _at_least_one("restarts", restarts)
    seed = check_integer("seed", seed, minimum=None)
    tolerance, floor = _share("tolerance", tolerance), None if floor is None else _share("floor", floor)
    check_callable("on_iteration", on_iteration)
    check_callable("progress", progress)
    check_workers(jobs, scheduler)
    written, corpus = _inputs(grammar, symbols, sentences, tokenize)
    if floor is None:
        is_open = any(signature(directive.term)[0] == UNKNOWN_WORDS for directive in written.directives)
        floor = _OPEN_VOCABULARY_FLOOR * is_open
    data, program = with_probabilities(written), program_for(rules, written)
    if check_text("backend", backend) == "auto":
        backend = _backend_for(data, corpus)
    limits: dict[str, Any] = {"max_items": max_items, "max_memory": max_memory, "timeout": timeout}
    parser = Parser(Grammar(data), Rules(program), semiring="inside", backend=backend, **limits)
    trainer = Trainer(data, grammar is not None, seed, iterations, tolerance, floor)
    if checkpoint is not None:
        sources = written.source, *written.other_sources, program.source
        check_output(check_path("checkpoint", checkpoint), [source.name for source in sources])
        # With one run, a resumed training may be given more iterations.
        options = [symbols, seed, tolerance, floor, backend, restarts, iterations * (restarts > 1)]
        trainer.resume(Checkpoint(Path(checkpoint), written, program, corpus, options))
    with expectation_step(parser._prepared, corpus, jobs, scheduler, progress) as expect:
        for restart in range(1, restarts + 1):
            for iteration in trainer.run(restart, expect):
                on_iteration(iteration)
    restart, run, trained = trainer.outcome()
    log_likelihoods = tuple(map(tidy, run.log_likelihoods))
    return Training(Grammar(trained), restart, log_likelihoods, run.converged, tuple(run.unparsed))


def _at_least_one(name: str, value: int) -> int:
    if (number := check_integer(name, value, minimum=None)) < 1:
        raise InputError(f"--{name} must be at least 1, not {number}")
    return number


def _share(name: str, value: float) -> float:
    if not 0 <= (number := check_number(name, value)) < 1:
        raise InputError(f"--{name} must be at least 0 and below 1, not {value}")
    return value if type(value) is int else number  # a checkpoint tells 0 from 0.0


def _inputs(
    grammar: GrammarLike | None,
    symbols: int | None,
    sentences: Iterable[str | Sequence[str]],
    tokenize: bool | None,
) -> tuple[ProductionSet, list[list[str]]]:
    if (grammar is None) == (symbols is None):
        raise InputError("give either a grammar to start from, or --symbols N for a random one")
    check_iterable("sentences", sentences, "a list of sentences")
    data = ProductionSet((), None)
    if grammar is not None:
        data = grammar_of(grammar)._data
        require_context_free(data, "training")
    conventions = Conventions(data)
    corpus = [tokens_of(sentence, conventions, tokenize) for sentence in sentences]
    if not corpus:
        raise InputError("there are no sentences to train on")
    return full_grammar(symbols, (word for words in corpus for word in words)) if symbols else data, corpus


def _backend_for(grammar: ProductionSet, corpus: list[list[str]]) -> str:
    """Back ends round differently, so one is chosen from the inputs alone, and then kept."""
    joins = sum(len(p.rhs) - 1 for p in grammar.productions if callees(p))
    work = sum(joins * len(words) ** 3 // 6 + len(words) for words in corpus)
    return "native" if work > _NATIVE_WORK else "python"
