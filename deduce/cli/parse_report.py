"""What `deduce parse` says of one sentence. It runs in the worker, so that only text travels back."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import islice
from typing import Any, Literal, NamedTuple

from deduce import Lattice, Parse, Parser, Result, Tree
from deduce.api.clock import SentenceClock
from deduce.api.parser import SentenceLike
from deduce.api.stats import describe_run
from deduce.cli.parse_formats import FORMATS, SentenceAnswer, Total
from deduce.core.errors import DeduceError, InputError, NoBestTreeError

ALL = -1


class Message(NamedTuple):
    """One piece of what is said of a sentence, and the exit status that it calls for."""

    kind: Literal["output", "warning", "error", "surprisal", "stats"]
    text: str = ""
    status: int = 0
    bits: tuple[float, ...] = ()


@dataclass
class Reporter:
    """Turns a sentence's result into messages, as the command's options ask."""

    parser: Parser
    semirings: list[str | None]
    format: str
    # How many trees, or ALL. With None, the semiring and the format decide.
    trees: int | None
    sample: int | None
    seed: int | None
    # The penalty for a bracket, if the tree is to be the one with the most expected correct brackets.
    mbr_penalty: float | None
    # Whether that was only the grammar's default, so that the best tree may stand in for it.
    mbr_is_default: bool
    marginals: bool
    bits: bool
    surprisal: bool
    tagged: bool
    tokenize: bool | None
    facts: dict[str, Any]
    # Whether to search for why a sentence has no parse, which can cost more than parsing it.
    diagnose: bool
    width: int | None
    stats: bool

    def report(self, result: Result) -> list[Message]:
        return list(self._messages(result.sentence, result))

    def report_error(self, sentence: SentenceLike, error: DeduceError) -> list[Message]:
        return list(self._messages(sentence, error))

    def stream(self, sentence: SentenceLike) -> Iterator[Message]:
        """Parse the sentence here, and give each message as soon as it is known."""
        try:
            result = self.parser.parse(sentence, tokenize=self.tokenize, tagged=self.tagged, facts=self.facts)
        except DeduceError as error:
            return self._messages(sentence, error)
        return self._messages(sentence, result)

    def _messages(self, sentence: SentenceLike, outcome: Result | DeduceError) -> Iterator[Message]:
        answer = SentenceAnswer(
            lambda: self.parser.flat_tree(sentence, tokenize=self.tokenize, tagged=self.tagged),
            self.width,
            self.bits,
            lattice=sentence.name if isinstance(sentence, Lattice) else None,
        )
        with _keeping_error(answer):
            if isinstance(outcome, DeduceError):
                answer.tokens = self.parser.tokens(sentence, tokenize=self.tokenize, tagged=self.tagged)
                raise outcome
            self._fill(answer, outcome)
        with _keeping_error(answer):
            for output in FORMATS[self.format](answer):
                yield Message("output", output, int(answer.accepted is False))
        if answer.reason and self.format != "text":
            flat = "; a flat tree stands in" if self.format == "bracket" else ""
            yield Message("warning", f"no parse: {answer.reason.splitlines()[0]}{flat}", 1)
        for warning in answer.warnings:
            yield Message("warning", warning)
        if answer.error:
            yield Message("error", str(answer.error), answer.error.exit_status)
        if self.stats and answer.result is not None:
            yield Message("stats", describe_run(answer.result))
        if self.surprisal:
            yield Message("surprisal", bits=tuple(answer.surprisal or [math.inf]))

    def _fill(self, answer: SentenceAnswer, result: Result) -> None:
        """Time is checked before each step, since a quick one may never look at the clock itself."""
        answer.tokens, answer.result = result.tokens, result
        clock = SentenceClock(self.parser, result)
        kinds = [(name, result.semiring(name)) for name in self.semirings]
        shows_values = self.format in ("text", "json")
        if self.mbr_penalty is not None and not shows_values and kinds[0][1].name == "viterbi":
            # The brackets need the inside pass anyway, and a Viterbi pass would add half as much again.
            answer.accepted = result.log_value("inside") > -math.inf
        else:
            answer.accepted = result.accepted
        for name, kind in kinds if shows_values else ():
            clock.check()
            log_value = result.log_value(name) if kind.has_logs else None
            answer.totals.append(Total(kind.name, result.value(name), log_value, kind.unit))
        # Of several semirings, the one that says most about single trees is used for them.
        name, kind = max(kinds, key=lambda each: (each[1].picks_best, each[1].shows_trees))
        if answer.accepted:
            answer.trees_have_values = not kind.ignores_weights
            answer.parses = _guarded(answer, self._parses(answer, result, name), clock)
        else:
            answer.reason = result.reason if self.diagnose else result.brief_reason
        if self.marginals:
            clock.check()
            answer.marginals = result.marginals(name)
        if self.surprisal:
            answer.surprisal = clock.surprisal()

    def _parses(self, answer: SentenceAnswer, result: Result, semiring: str | None) -> Iterator[Parse]:
        shows_tree = result.semiring(semiring).shows_trees or self.format not in ("text", "json")
        if (shows_tree or not self.mbr_is_default) and (tree := self._mbr_tree(result, semiring)):
            yield Parse(tree, None, None)  # it need not be a tree of the grammar, so it has no value
        elif self.sample is not None:
            answer.tree_title = "sample"
            yield from result.sample_parses(self.sample, self.seed, semiring)
        elif self.trees == ALL:
            answer.tree_title = "tree"
            yield from result.parses(semiring, finite=True)
        elif self.trees is not None:
            answer.tree_title = None if self.trees == 1 else "tree"
            yield from islice(result.parses(semiring), self.trees) if self.trees else ()
        elif shows_tree:
            try:
                yield from islice(result.parses(semiring), 1)
            except NoBestTreeError as error:
                # The value is right even where no tree is best, and nobody asked for a tree outright.
                answer.warnings.append(str(error))

    def _mbr_tree(self, result: Result, semiring: str | None) -> Tree | None:
        try:
            return None if self.mbr_penalty is None else result.mbr_tree(self.mbr_penalty, semiring)
        except InputError:
            if not self.mbr_is_default:
                raise
            return None  # the rule file gives no brackets


def _guarded(answer: SentenceAnswer, parses: Iterator[Parse], clock: SentenceClock) -> Iterator[Parse]:
    """No tree is drawn once time is up."""
    with _keeping_error(answer):
        for parse in parses:
            clock.check()
            yield parse


@contextmanager
def _keeping_error(answer: SentenceAnswer) -> Iterator[None]:
    """A limit or a refusal ends one sentence. A fault in a file, which has a place, ends the run."""
    try:
        yield
    except DeduceError as error:
        if isinstance(error, InputError) and error.place:
            raise
        # Its traceback would keep an unfinished chart alive.
        answer.error = answer.error or error.with_traceback(None)
