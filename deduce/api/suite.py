"""The public face of a test suite."""

from __future__ import annotations

import os
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

from deduce.api.parser import Parser
from deduce.core.arguments import check_path, check_text, check_type
from deduce.core.errors import LimitError, Source
from deduce.core.parallel.spreading import spread
from deduce.notation.decoding import normalise, read_source
from deduce.notation.suites import Case, read_suite


class Outcome(NamedTuple):
    """`trees` is None where a limit was reached; `reason` then says which, or why there is no parse."""

    case: Case
    trees: int | float | None
    reason: str | None

    @property
    def passed(self) -> bool:
        expected = self.case.expected
        if self.trees is None:
            return False
        return bool(self.trees) == expected if isinstance(expected, bool) else self.trees == expected


class Suite:
    """Sentences, each with the number of trees that it should have. Make one with `load` or `from_text`."""

    def __init__(self, _source: Source) -> None:
        check_type("a Suite", _source, Source, "made by Suite.load or Suite.from_text")
        self._name, self._cases = _source.name, read_suite(_source)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Suite:
        """Read a file in NLTK's format, where a line looks like `2 : the sentence`."""
        return cls(read_source(check_path("path", path)))

    @classmethod
    def from_text(cls, text: str) -> Suite:
        """Read the text of such a file."""
        return cls(Source("<suite>", normalise(check_text("text", text))))

    def run(self, parser: Parser, *, jobs: int | None = None) -> Iterator[Outcome]:
        """Parse each sentence. An outcome has `passed`, the `case`, its number of `trees`, and a `reason`."""
        check_type("parser", parser, Parser, "a Parser")
        return spread(partial(_try, parser), self._cases, jobs, None)

    def __len__(self) -> int:
        return len(self._cases)

    def __repr__(self) -> str:
        return f"<Suite {self._name}: {len(self):,} sentences>"


def _try(parser: Parser, case: Case) -> Outcome:
    try:
        result = parser.parse(case.sentence)
        count = result.value("counting")
    except LimitError as error:
        return Outcome(case, None, error.message)
    return Outcome(case, count, result.reason if case.expected and not count else None)
