"""The state of a training, in a file that only the same training will resume from."""

from __future__ import annotations

import hashlib
import json
import os
import warnings
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path
from typing import Any

from deduce.core.errors import DeduceWarning
from deduce.core.files import write_file
from deduce.core.printing import format_clause, format_program
from deduce.core.productions import ProductionSet
from deduce.core.program import Program
from deduce.core.terms import signature
from deduce.grammar.conventions import ANNOTATION, TOKENIZER, UNKNOWN_WORDS


@dataclass
class Restart:
    """EM from one starting point. `unparsed` numbers the sentences with no parse, from 1."""

    weights: list[float]
    log_likelihoods: list[float] = field(default_factory=list)
    unparsed: list[int] = field(default_factory=list)
    converged: bool = False


class Checkpoint:
    """A line with a digest, then the runs as JSON, which keeps every bit of a double.

    The digest covers the runs and all the inputs, so it shows both damage and a change of inputs.
    """

    def __init__(
        self, path: Path, grammar: ProductionSet, rules: Program, corpus: list[list[str]], options: list[Any]
    ) -> None:
        # Saved checkpoints depend on every byte of this, so its form must not change.
        setting = [_describe(grammar), format_program(rules), corpus, options]
        self._path, self._setting = path, json.dumps(setting).encode()

    def _digest(self, content: bytes) -> bytes:
        return hashlib.sha256(self._setting + content).hexdigest().encode()

    def save(self, runs: list[Restart]) -> None:
        content = json.dumps([vars(run) for run in runs]).encode()
        write_file(self._path, self._digest(content) + b"\n" + content)

    def load(self, most_iterations: int) -> list[Restart]:
        """The runs so far. A file that does not fit is moved aside, not overwritten."""
        if not self._path.is_file():
            return []
        digest, _, content = self._path.read_bytes().partition(b"\n")
        if digest == self._digest(content):
            runs = [Restart(**fields) for fields in json.loads(content)]
            if all(len(run.log_likelihoods) <= most_iterations for run in runs):
                return runs
        names = (self._path.with_name(f"{self._path.name}.old{number or ''}") for number in count())
        aside = self._path.replace(next(name for name in names if not os.path.lexists(name)))
        message = f"{self._path} is damaged, or is of other inputs or options, so training starts afresh"
        warnings.warn(DeduceWarning(message, hint=f"it is kept as {aside}"), stacklevel=2)
        return []


def _describe(grammar: ProductionSet) -> list[str]:
    """The grammar as text. Of its directives, only those that say how words and labels are read count."""
    productions = [repr((p.lhs, p.rhs, p.weights)) for p in grammar.productions]
    terms = [directive.term for directive in grammar.directives]
    directives = [
        repr(term) for term in terms if signature(term)[0] in (TOKENIZER, UNKNOWN_WORDS, ANNOTATION)
    ]
    return [repr(grammar.start), *productions, *directives, *map(format_clause, grammar.clauses)]
