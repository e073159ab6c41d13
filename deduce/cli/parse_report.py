"""What `deduce parse` says of one sentence. It runs in the worker, so that only text travels back."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

from deduce.api.parser import Parser
from deduce.api.result import Parse, Result
from deduce.cli.parse_formats import FORMATS, Answer, Total
from deduce.errors import DeduceError, DeduceWarning, InputError
from deduce.semirings import BOOLEAN, COUNTING, INF, Algebra, Best
from deduce.tree import Tree

ALL = -1


class Message(NamedTuple):
    """A `notice` is a warning about the files or options, so it is shown once however many sentences raise it."""

    kind: Literal["output", "notice", "warning", "error"]
    text: str
    status: int = 0


@dataclass
class Reporter:
    parser: Parser
    semirings: list[str | None]
    format: str
    # How many trees, or ALL. With None, the semiring and the format decide.
    trees: int | None = None
    tokenize: bool | None = None
    width: int | None = None

    def __call__(self, text: str) -> list[Message]:
        with warnings.catch_warnings(record=True) as raised:
            warnings.simplefilter("always", DeduceWarning)
            messages = list(self.stream(text))
        return [Message("notice", str(warning.message)) for warning in raised] + messages

    def stream(self, text: str) -> Iterator[Message]:
        """The messages, each as soon as it is known."""
        tokens = self.parser._tokens(text, self.tokenize)
        answer = Answer(tokens, lambda: self._flat_tree(tokens), self.width)
        with _keeping_error(answer):
            self._fill(answer, self.parser.parse(tokens))
        with _keeping_error(answer):
            for output in FORMATS[self.format](answer):
                yield Message("output", output, int(answer.accepted is False))
        if answer.reason and self.format != "text":
            flat = "; a flat tree stands in" * (self.format == "bracket")
            yield Message("warning", f"no parse: {answer.reason}{flat}", 1)
        for warning in answer.warnings:
            yield Message("warning", warning)
        if answer.error:
            yield Message("error", str(answer.error), answer.error.exit_status)

    def _fill(self, answer: Answer, result: Result) -> None:
        algebras = [self.parser._semirings.choose(name) for name in self.semirings]
        answer.result, answer.accepted = result, result.accepted
        for algebra in algebras:
            log_value = result.log_value(algebra) if algebra.has_logs else None
            answer.totals.append(Total(algebra.name, result.value(algebra), log_value))
        if not answer.accepted:
            answer.reason = result.reason if self.format == "text" else result._brief_reason()
            return
        algebra = min(algebras, key=lambda each: (not isinstance(each, Best), not each.shows_trees))
        answer.trees_have_values = algebra not in (BOOLEAN, COUNTING)
        answer.parses = _guarded(answer, self._parses(answer, result, algebra))

    def _parses(self, answer: Answer, result: Result, algebra: Algebra[Any]) -> Iterator[Parse]:
        count = self.trees
        if count is None:
            count = int(algebra.shows_trees or self.format not in ("text", "json"))
        if not count:
            return
        answer.tree_title = None if count == 1 else "tree"
        try:
            yield from result._listing(None if count == ALL else count, algebra)
        except InputError as error:
            # The value is right even where no tree is best. Only an outright request for trees has failed.
            if self.trees is not None or result._scores(algebra).total != INF:
                raise
            answer.warnings.append(str(error))

    def _flat_tree(self, tokens: list[str]) -> Tree:
        start = self.parser.grammar.start
        label = start and self.parser._prepared.conventions.label(start)
        return Tree(label or "X", [Tree("X", [token]) for token in tokens])


def _guarded(answer: Answer, parses: Iterator[Parse]) -> Iterator[Parse]:
    with _keeping_error(answer):
        yield from parses


@contextmanager
def _keeping_error(answer: Answer) -> Iterator[None]:
    """A limit or a refusal ends one sentence. A fault in a file, which has a place, ends the run."""
    try:
        yield
    except DeduceError as error:
        if isinstance(error, InputError) and error.place:
            raise
        answer.error = error
