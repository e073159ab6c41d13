"""Running the same rule files under every strategy, side by side."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

from deduce.api.parser import GrammarLike, grammar_of
from deduce.api.rules import Rules, RulesLike, program_for, program_of
from deduce.core.arguments import check_callable, check_iterable, check_path
from deduce.core.errors import InputError, check_choice
from deduce.core.limits import MAX_ITEMS, MAX_MEMORY, Limits
from deduce.diagnostics.contest import Contest
from deduce.diagnostics.recording import PARSED_FIRST
from deduce.display.comparison import comparison_html, comparison_text
from deduce.display.pictures.work_plot import plot_work
from deduce.engine.backward.rows import PYDATALOG, Row, disagreements
from deduce.grammar.conventions import Conventions
from deduce.grammar.phrases import with_phrases
from deduce.parsing.compiled_parser import CHAININGS
from deduce.parsing.semiring_choice import SemiringLike
from deduce.parsing.sentences import read_sentence

STRATEGIES = (*CHAININGS, PYDATALOG)


@dataclass(frozen=True, repr=False)
class Comparison:
    """A row for each rule file and strategy. It prints as a table, and draws itself in a notebook.

    `notes` has what holds for every row.
    """

    semiring: str
    rows: tuple[Row, ...]
    notes: tuple[str, ...] = ()
    # The files that were read, which a plot may not replace.
    _inputs: tuple[str, ...] = field(default=(), compare=False)

    @property
    def disagreements(self) -> list[str]:
        """Each answer that differs from another's for the same sentence. It is empty if all is well."""
        return disagreements(self.rows)

    def plot(self, path: str | os.PathLike[str]) -> None:
        """Draw inferences against sentence length. The suffix picks the format. It needs matplotlib."""
        plot_work(self.rows, check_path("path", path), self._inputs)

    def __str__(self) -> str:
        return comparison_text(self.rows, self.semiring, self.notes)

    def __repr__(self) -> str:
        rows = ", ".join(f"{row.rules} {row.strategy} {row.status}" for row in self.rows)
        return f"<Comparison under {self.semiring}: {rows}>"

    def _repr_html_(self) -> str:
        return comparison_html(self.rows, self.semiring, self.notes)


def compare(
    grammar: GrammarLike,
    sentences: str | Iterable[str | Sequence[str]],
    rules: RulesLike | Sequence[RulesLike] | None = None,
    *,
    strategies: str | Sequence[str] = STRATEGIES,
    semiring: SemiringLike | None = None,
    tokenize: bool | None = None,
    max_items: int = MAX_ITEMS,
    max_memory: int = MAX_MEMORY,
    timeout: float | None = None,
    on_row: Callable[[Row], object] | None = None,
) -> Comparison:
    """Parse one sentence, or a list of them, with each rule file under each strategy.

    By default the rule file is the grammar's own, or `cky`. A strategy that loops, reaches a limit or cannot
    run the rules gets a row that says so. `on_row` is called with each row as soon as it is done.
    """
    limits, data = Limits(max_items, max_memory, timeout), grammar_of(grammar)._data
    check_callable("on_row", on_row, optional=True)
    names = _listed("strategies", strategies, "a strategy's name or a list of them")
    for name in names or [""]:
        check_choice("strategy", name, STRATEGIES)
    files = [] if rules is None else _listed("rules", rules, "a rule file or a list of them")
    programs = [program_for(None, data)] if rules is None else list(map(program_of, files))
    conventions = Conventions(data)
    words = [
        with_phrases(read_sentence(sentence, conventions, tokenize)[1], data)
        for sentence in _listed("sentences", sentences, "a sentence or a list of them")
    ]
    if not words or not programs:
        raise InputError(f"there is no {'rule file' if words else 'sentence'} to compare on")
    contest = Contest(data, words, programs, semiring, limits)
    rows = []
    for file in contest.programs:
        for strategy in dict.fromkeys(names):
            rows.append(contest.row(file, strategy))
            if on_row is not None:
                on_row(rows[-1])
    inputs = data.source.name, *(program.source.name for program in programs)
    return Comparison(
        contest.semiring.name, tuple(rows), () if data.context_free else (PARSED_FIRST,), inputs
    )


def _listed(name: str, given: Any, wanted: str) -> list[Any]:
    return (
        [given] if isinstance(given, Rules | str | os.PathLike) else list(check_iterable(name, given, wanted))
    )
