"""The entry point: a grammar and a rule file make a parser."""

from __future__ import annotations

import os
from collections.abc import Sequence
from typing import Any

from deduce.api.grammar import Grammar
from deduce.api.preparation import Preparation
from deduce.api.result import Result
from deduce.api.rules import RulesLike, program_of
from deduce.api.semiring_choice import SemiringChooser, SemiringLike
from deduce.limits import MAX_ITEMS, MAX_MEMORY, Limits
from deduce.notation.decoding import normalise
from deduce.sentence import Sentence


class Parser:
    """Runs a rule file on a grammar. What does not depend on the sentence is done once.

    `semiring` is the one that results use unless they are asked for another. The limits hold for each
    sentence: `max_memory` is in megabytes and `timeout` in seconds.
    """

    def __init__(
        self,
        grammar: Grammar | str | os.PathLike[str],
        rules: RulesLike = "cky",
        *,
        semiring: SemiringLike | None = None,
        chaining: str = "forward",
        backend: str = "auto",
        max_items: int = MAX_ITEMS,
        max_memory: int = MAX_MEMORY,
        timeout: float | None = None,
    ) -> None:
        self.grammar = grammar if isinstance(grammar, Grammar) else Grammar.load(grammar)
        program, data = program_of(rules), self.grammar._data
        self._prepared = Preparation(data, program, chaining, backend, Limits(max_items, max_memory, timeout))
        self._semirings = SemiringChooser(data, program, semiring)

    def parse(self, sentence: str | Sequence[str], *, tokenize: bool | None = None) -> Result:
        """Parse a list of words, or a text.

        Text is split at white space, unless the grammar declares a tokeniser or `tokenize` is true.
        """
        tokens, words = self._read(sentence, tokenize)
        return Result(tokens, self._prepared, self._prepared.derive(words), self._semirings)

    def _read(self, sentence: str | Sequence[str], tokenize: bool | None) -> tuple[list[str], Sentence]:
        tokens = self._tokens(sentence, tokenize)
        return tokens, Sentence.of(self._prepared.conventions.terminals(tokens), tokens)

    def _tokens(self, sentence: str | Sequence[str], tokenize: bool | None) -> list[str]:
        conventions = self._prepared.conventions
        if not isinstance(sentence, str):
            return [normalise(token) for token in sentence]
        if conventions.raw_text if tokenize is None else tokenize:
            return conventions.tokenize(normalise(sentence))
        return normalise(sentence).split()

    def __getstate__(self) -> dict[str, Any]:
        """A worker gets what the parser was made from, and prepares it again."""
        made = self._prepared
        return {
            **vars(self),
            "_prepared": (made.grammar, made.program, made.chaining, made.backend, made.limits),
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _prepared=Preparation(*state["_prepared"]))
