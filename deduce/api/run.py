"""Asking a query of any weighted logic program."""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, overload

from deduce.api.parser import GrammarLike, grammar_of
from deduce.api.rules import RulesLike, program_of
from deduce.compiler.lint import warn_of_slips
from deduce.core.arguments import check_integer, check_text, wrong_argument
from deduce.core.errors import DeduceWarning, InputError
from deduce.core.limits import MAX_ITEMS, MAX_MEMORY, Limits, collector_paused
from deduce.core.productions import ProductionSet
from deduce.core.program import GOAL, GRAMMAR_GIVENS, SENTENCE_GIVENS
from deduce.core.semirings import INF
from deduce.core.tree import Tree
from deduce.engine.backward.query import ANSWER, Query, default_query
from deduce.engine.backward.work import Work
from deduce.grammar.conventions import Conventions
from deduce.grammar.phrases import with_phrases
from deduce.parsing.fact_tables import with_facts
from deduce.parsing.semiring_choice import SemiringChooser, SemiringLike
from deduce.parsing.sentences import read_sentence
from deduce.queries.answer_table import BATCH, AnswerTable
from deduce.queries.querying import QueryJob, runnable
from deduce.queries.trees.kbest import Ranking
from deduce.queries.trees.reading import proof_tree

_MOST_SHOWN = 20


@dataclass(frozen=True)
class Answer:
    """An instance of the query, as Prolog text, and the semiring's sum over its proofs.

    `bindings` has each named variable's value: a number as such, any other term as text.
    """

    answer: str
    bindings: dict[str, int | float | str]
    value: Any
    log_value: float | None
    _answers: Answers = field(repr=False, compare=False)
    _node: int = field(repr=False, compare=False)

    def proof(self) -> Tree:
        """The best proof: each item over its premises."""
        return self._answers._proof(self)


class Answers(Sequence[Answer]):
    """The answers whose value is not zero, in Prolog's standard order of terms.

    It is a sequence of `Answer`, each made when it is asked for. `columns` is quicker for very many.
    """

    def __init__(self, question: QueryJob, backend: str, semirings: SemiringChooser) -> None:
        self._question, self._semirings = question, semirings
        chart, self._relation = question.chart(backend)
        self._table = AnswerTable(question.query, chart, self._relation, semirings.choose(None))

    def columns(self, start: int = 0, stop: int | None = None) -> dict[str, list[Any]]:
        """The answers from `start` up to `stop`, as a table that `pandas.DataFrame` takes.

        It has the lists `answer`, `value` and `log_value`, and one for each named variable of the query.
        """
        return self._columns(slice(check_integer("start", start), check_integer("stop", stop, optional=True)))

    def _columns(self, rows: slice) -> dict[str, list[Any]]:
        values, logs = self._table.values(rows)
        return {
            "answer": self._table.texts(rows),
            "value": values,
            "log_value": logs,
            **self._table.bindings(rows),
        }

    def _answers(self, rows: slice) -> list[Answer]:
        columns = self._columns(rows)
        names = list(columns)[3:]
        return [
            Answer(text, dict(zip(names, bound)), value, log_value, self, node)
            for node, text, value, log_value, *bound in zip(self._table.nodes(rows), *columns.values())
        ]

    def _proof(self, answer: Answer) -> Tree:
        chart = self._table.chart
        scores = chart.values(self._semirings.ranking(self._semirings.choose(None)))
        if scores[answer._node] == INF:
            raise InputError(f"no proof of {answer.answer} is best: each turn of a cycle gives a better one")
        tree = proof_tree(next(iter(Ranking(scores).proofs(answer._node))), chart)
        if self._relation[0] != ANSWER:
            return tree
        goals = [child for child in tree.children if isinstance(child, Tree)]
        return goals[0] if len(goals) == 1 else Tree(answer.answer, goals)

    @cached_property
    def work(self) -> Work:
        """What the strategy does, counted as in `compare`. To count it, the query runs again, in CPython."""
        return self._question.work()

    @overload
    def __getitem__(self, index: int) -> Answer: ...
    @overload
    def __getitem__(self, index: slice) -> list[Answer]: ...
    def __getitem__(self, index: int | slice) -> Answer | list[Answer]:
        try:
            rows = range(len(self))[index]
        except TypeError:
            raise wrong_argument("an answer's index", index, "a whole number or a slice") from None
        except IndexError:
            raise IndexError(f"there are {len(self):,} answers, so none has the index {index}") from None
        if isinstance(index, slice):
            return self._answers(index)
        assert isinstance(rows, int)
        return self._answers(slice(rows, rows + 1))[0]

    def __iter__(self) -> Iterator[Answer]:
        for start in range(0, len(self), BATCH):
            yield from self._answers(slice(start, start + BATCH))

    def __len__(self) -> int:
        return len(self._table)

    def __repr__(self) -> str:
        shown, rest = repr(self[:_MOST_SHOWN]), len(self) - _MOST_SHOWN
        return f"{shown[:-1]}, ... and {rest:,} more]" if rest > 0 else shown


@collector_paused()
def run(
    program: RulesLike,
    query: str | None = None,
    *,
    grammar: GrammarLike | None = None,
    sentence: str | Sequence[str] | None = None,
    facts: Mapping[str, Any] | None = None,
    semiring: SemiringLike | None = None,
    chaining: str = "backward",
    backend: str = "auto",
    max_items: int = MAX_ITEMS,
    max_memory: int = MAX_MEMORY,
    timeout: float | None = None,
) -> Answers:
    """Find every answer to a query: by default the one that the program declares, or else `goal`.

    A grammar and a sentence give the program the facts that they give a parser. `facts` maps a predicate's
    name to a .csv, .tsv or .npy file, or to a NumPy array. `max_memory` is in megabytes, and `timeout` in
    seconds.
    """
    rules, limits = program_of(program), Limits(max_items, max_memory, timeout)
    asked, declared_semiring = default_query(
        rules, None if query is None else Query.read(check_text("query", query))
    )
    semiring = declared_semiring if semiring is None else semiring
    data = ProductionSet((), None) if grammar is None else grammar_of(grammar)._data
    words = None if sentence is None else with_phrases(read_sentence(sentence, Conventions(data))[1], data)
    if facts is not None:
        reading = SemiringChooser(data, rules, semiring).for_weighted_input().choose(None)
        rules = with_facts(rules, facts, reading, asked.goals)
    absent = {*(GRAMMAR_GIVENS if grammar is None else ()), *(SENTENCE_GIVENS if sentence is None else ())}
    rules = runnable(rules, asked, data, absent)
    warn_of_slips(rules, data)
    if not data.context_free and asked.term != GOAL:
        message = "with a grammar that has arguments, the rules see only productions of complete parses"
        warnings.warn(DeduceWarning(message), stacklevel=2)
    question = QueryJob(asked, rules, data, words, chaining, limits)
    return Answers(question, backend, SemiringChooser(data, rules, semiring))
