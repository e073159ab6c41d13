"""`deduce parse`"""

from __future__ import annotations

from typing import Annotated

import typer

from deduce.api.batch import map_in_order
from deduce.api.grammar import Grammar
from deduce.api.parser import Parser
from deduce.cli import common
from deduce.cli.parse_report import Reporter
from deduce.errors import InputError
from deduce.limits import MAX_ITEMS, MAX_MEMORY

_FORMATS = ("text", "json", "bracket")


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
        str, typer.Option("--format", "-f", metavar="NAME", help=", ".join(_FORMATS))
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
    if output_format not in _FORMATS:
        raise InputError(
            f"there is no format called {output_format!r}", hint=f"choose from {', '.join(_FORMATS)}"
        )
    if trees not in (None, "all") and not (str(trees).isascii() and str(trees).isdigit()):
        raise InputError(f"--trees takes a number or `all`, not {trees!r}")
    semirings = semiring.split(",") if semiring else [None]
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
    reporter = Reporter(parser, "json" if as_json else output_format, trees, tokenize)
    reports = map_in_order(reporter, common.read_sentences(sentences, input_file), jobs)
    status = 0
    for number, report in enumerate(
        common.with_progress(reports, common.count_sentences(sentences, input_file)), 1
    ):
        common.say(report.output)
        if report.complaint:
            common.complain(
                "error" if report.status > 1 else "warning", f"sentence {number}: {report.complaint}"
            )
        status = max(status, report.status)
    raise typer.Exit(status)
