"""`deduce parse`"""

from __future__ import annotations

import shutil
import sys
from collections.abc import Iterable
from typing import Annotated

import typer

from deduce.api.batch import map_in_order
from deduce.api.grammar import Grammar
from deduce.api.parser import Parser
from deduce.cli import common
from deduce.cli.parse_formats import FORMATS
from deduce.cli.parse_report import ALL, Message, Reporter
from deduce.errors import InputError, did_you_mean
from deduce.limits import MAX_ITEMS, MAX_MEMORY

# Longer lists of trees are written as they are found, which takes one process.
_LONG_LIST = 1000


def parse(
    grammar: common.GrammarArgument,
    sentences: common.SentencesArgument = None,
    input_file: common.InputOption = None,
    rules: common.RulesOption = "cky",
    semiring: common.SemiringOption = None,
    chaining: common.ChainingOption = "forward",
    backend: common.BackendOption = "auto",
    trees: Annotated[
        str | None, typer.Option(metavar="N|all", help="How many trees, best first. [default: 1]")
    ] = None,
    output_format: Annotated[
        str, typer.Option("--format", "-f", metavar="NAME", help=", ".join(FORMATS))
    ] = "text",
    as_json: common.JsonOption = False,
    start: common.StartOption = None,
    tokenize: common.TokenizeOption = None,
    jobs: common.JobsOption = None,
    max_items: common.MaxItemsOption = MAX_ITEMS,
    max_memory: common.MaxMemoryOption = MAX_MEMORY,
    timeout: common.TimeoutOption = None,
) -> None:
    """Parse sentences: their value under a semiring, and their trees.

    \b
    Examples:
      deduce parse fish "fish people fish tanks"
      deduce parse binoculars "Sally saw Alex with binoculars" --trees all
      deduce parse my.pcfg --input corpus.txt --rules earley --semiring inside --json
    """
    output_format = _checked_format(output_format, as_json)
    count = _tree_count(trees)
    semirings: list[str | None] = [name.strip() for name in semiring.split(",")] if semiring else [None]
    parser = Parser(
        Grammar.load(grammar, start=start),
        rules,
        semiring=semirings[0],
        chaining=chaining,
        backend=backend,
        max_items=max_items,
        max_memory=max_memory,
        timeout=timeout,
    )
    for name in semirings:
        parser._semirings.choose(name)
    width = shutil.get_terminal_size().columns if sys.stdout.isatty() else None
    reporter = Reporter(parser, semirings, output_format, count, tokenize, width)
    inputs = common.read_sentences(sentences, input_file)
    reports: Iterable[Iterable[Message]]
    if jobs in (None, 1) and count is not None and not 0 <= count <= _LONG_LIST:
        reports = map(reporter.stream, inputs)
    else:
        reports = map_in_order(reporter, inputs, jobs)
    reports = common.with_progress(reports, common.count_sentences(sentences, input_file))
    raise typer.Exit(_write(reports, spaced=output_format == "text"))


def _checked_format(name: str, as_json: bool) -> str:
    if name not in FORMATS:
        hint = did_you_mean(name, FORMATS) or f"choose from {', '.join(FORMATS)}"
        raise InputError(f"there is no format called {name!r}", hint=hint)
    if as_json and name not in ("text", "json"):
        raise InputError(f"give either --json or --format {name}, not both")
    return "json" if as_json else name


def _tree_count(trees: str | None) -> int | None:
    if trees is None or trees == "all":
        return ALL if trees else None
    if not (trees.isascii() and trees.isdigit()):
        raise InputError(f"--trees takes a number or `all`, not {trees!r}")
    return int(trees)


def _write(reports: Iterable[Iterable[Message]], spaced: bool) -> int:
    """Show each sentence's messages, and give the exit status."""
    status, noticed = 0, set()
    for number, messages in enumerate(reports, 1):
        if spaced and number > 1:
            common.say("")
        for message in messages:
            status = max(status, message.status)
            if message.kind == "output":
                common.say(message.text)
            elif message.kind != "notice":
                common.complain(message.kind, f"sentence {number}: {message.text}")
            elif message.text not in noticed:
                noticed.add(message.text)
                common.complain("warning", message.text)
    return status
