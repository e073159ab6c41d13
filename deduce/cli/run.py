"""`deduce run`"""

from __future__ import annotations

import json
import sys
from collections.abc import Callable, Iterable
from dataclasses import asdict
from functools import partial
from itertools import repeat
from typing import TYPE_CHECKING, Annotated, Any

import typer

from deduce.cli import common
from deduce.cli.parse_formats import format_value
from deduce.core.errors import InputError
from deduce.core.limits import MAX_ITEMS, MAX_MEMORY

if TYPE_CHECKING:
    from deduce import Answers

# So many answers are turned into text at a time.
_BATCH = 1 << 14
_JSON_LINE = '{{"answer": {}, {}, "bindings": {{{}}}{}}}'


def run(
    program: Annotated[str, typer.Argument(metavar="PROGRAM", help="A rule file, or a shipped name.")],
    query: Annotated[
        str | None,
        typer.Option("--query", "-q", metavar="TERM", help="By default the program's own query, or goal."),
    ] = None,
    grammar: Annotated[
        str | None, typer.Option("--grammar", "-g", metavar="FILE", help="A grammar, or a file of facts.")
    ] = None,
    sentence: Annotated[str | None, typer.Option(metavar="TEXT", help="The words that word/3 gives.")] = None,
    facts: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=FILE", help="A predicate's facts, from .csv, .tsv or .npy. May be repeated."
        ),
    ] = None,
    semiring: common.SemiringOption = None,
    chaining: common.ChainingOption = "backward",
    backend: common.BackendOption = "auto",
    proof: Annotated[bool, typer.Option("--proof", help="Show each answer's best proof.")] = False,
    stats: Annotated[
        bool, typer.Option("--stats", help="Say how it was run, and count the work, on standard error.")
    ] = False,
    as_json: common.JsonOption = False,
    start: common.StartOption = None,
    with_files: common.WithOption = None,
    chars: common.CharsOption = False,
    codes: common.CodesOption = False,
    max_items: common.MaxItemsOption = MAX_ITEMS,
    max_memory: common.MaxMemoryOption = MAX_MEMORY,
    timeout: Annotated[float | None, typer.Option(metavar="SECONDS", help="Limit for the query.")] = None,
) -> None:
    """Answer a query to any weighted logic program.

    \b
    Examples:
      deduce run fibonacci --query 'fib(30, F)'
      deduce run shortest-path --query 'path(a, To)' --semiring tropical
      deduce run paths.rules --facts edge=roads.csv --query 'path(From, To)'
      deduce run cky --grammar fish --sentence "people fish" --query 'constit(np, I, K)'
    """
    from deduce import run as ask
    from deduce.api.stats import describe_run

    given = {"--start": start is not None, "--with": with_files, "--chars": chars, "--codes": codes}
    if grammar is None and (option := next(filter(given.get, given), None)):
        raise InputError(f"{option} needs --grammar")
    if sentence is not None:
        common.warn_of_file_names([sentence], hint="--sentence takes the words themselves")
    answers = ask(
        program,
        query,
        grammar=None if grammar is None else common.load_grammar(grammar, start, with_files, chars, codes),
        sentence=sentence,
        facts=common.files_of_facts(facts),
        semiring=semiring,
        chaining=chaining,
        backend=backend,
        max_items=max_items,
        max_memory=max_memory,
        timeout=timeout,
    )
    for first in range(0, len(answers), _BATCH):
        common.say("\n".join(_lines(answers, first, as_json, proof)))
    if not answers:
        common.complain("warning", "the query has no answer")
    if stats:
        common.note(describe_run(answers))
        counts = ((name.replace("_", " "), n) for name, n in asdict(answers.work).items() if n is not None)
        print(", ".join(f"{name}: {count:,}" for name, count in counts), file=sys.stderr)
    raise typer.Exit(0 if answers else 1)


def _lines(answers: Answers, first: int, as_json: bool, with_proof: bool) -> Iterable[str]:
    """The lines of a batch, put together from columns."""
    columns = answers.columns(first, first + _BATCH)
    texts, *values = (columns.pop(name) for name in ("answer", "value", "log_value"))
    proofs = [answer.proof() for answer in answers[first : first + _BATCH]] if with_proof else []
    if not as_json:
        lines = map("{}: {}".format, texts, _written(format_value, *values))
        return (f"{line}\n\n{proof.draw()}\n" for line, proof in zip(lines, proofs)) if with_proof else lines
    bound = [_written(partial(_binding, name), cells) for name, cells in columns.items()]
    bindings = map(", ".join, zip(*bound)) if bound else repeat("")
    ends = [f", {_members({'proof': str(proof)})}" for proof in proofs] or repeat("")
    return map(_JSON_LINE.format, map(_string, texts), _written(_value, *values), bindings, ends)


def _written(write: Callable[..., str], *columns: list[Any]) -> Iterable[str]:
    """`write` of each row. Equal cells are mostly one object, so each is written only once."""
    keys = list(zip(*(map(id, column) for column in columns)))
    texts = {key: write(*row) for key, row in dict(zip(keys, zip(*columns))).items()}
    return map(texts.__getitem__, keys)


def _binding(name: str, value: Any) -> str:
    return _members({name: value})


def _value(value: Any, log_value: float | None) -> str:
    log = {} if log_value is None else {"log_value": common.plain(log_value)}
    return _members({"value": common.plain(value), **log})


def _members(record: dict[str, Any]) -> str:
    return common.json_line(record)[1:-1]


def _string(text: str) -> str:
    return json.encoder.encode_basestring(text) if text.isprintable() else json.dumps(text)
