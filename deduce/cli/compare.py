"""`deduce compare`"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from deduce.cli import common
from deduce.core.files import check_output
from deduce.core.limits import MAX_ITEMS, MAX_MEMORY

if TYPE_CHECKING:
    from deduce import Comparison

_DISAGREED = 4


def compare(
    grammar: common.GrammarArgument,
    sentences: common.SentencesArgument = None,
    input_file: common.InputOption = None,
    rules: Annotated[
        list[str] | None,
        typer.Option(
            "--rules",
            "-r",
            metavar="FILE,...",
            help="Rule files or shipped names. By default the grammar's, or cky.",
        ),
    ] = None,
    chaining: Annotated[
        str | None,
        typer.Option(
            metavar="NAME,...", help="Of forward, backward, depth-first, magic, pydatalog. [default: all]"
        ),
    ] = None,
    semiring: common.SemiringOption = None,
    plot: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Draw work against sentence length: .png, .svg or .pdf."),
    ] = None,
    as_json: common.JsonOption = False,
    start: common.StartOption = None,
    with_files: common.WithOption = None,
    chars: common.CharsOption = False,
    codes: common.CodesOption = False,
    tokenize: common.TokenizeOption = None,
    max_items: common.MaxItemsOption = MAX_ITEMS,
    max_memory: common.MaxMemoryOption = MAX_MEMORY,
    timeout: common.TimeoutOption = None,
) -> None:
    """Run the same rules forward and backward, and compare the work.

    \b
    Examples:
      deduce compare binoculars "Sally saw Alex with binoculars"
      deduce compare fish --input corpus.txt --rules cky,earley --plot work.png

    Exit status: 0, the rows that finished agree; 1, a sentence has no parse; 3, no row finished;
    4, rows disagree.
    """
    from deduce.api.compare import STRATEGIES
    from deduce.api.compare import compare as run_all
    from deduce.display.pictures.work_plot import plot_format

    files = [
        name for names in rules or [] for name in ([names] if Path(names).is_file() else names.split(","))
    ]
    strategies = STRATEGIES if chaining is None else chaining.split(",")
    loaded = common.load_grammar(grammar, start, with_files, chars, codes)
    texts = list(common.read_sentences(sentences, input_file))
    if plot:
        plot_format(plot)
        check_output(plot, files)
    size = max(len(files), 1) * len(set(strategies))
    with closing(common.with_progress(range(size), size, "rows")) as progress:  # type: ignore[type-var]
        next(progress)
        comparison = run_all(
            loaded,
            texts,
            files or None,
            strategies=strategies,
            semiring=semiring,
            tokenize=tokenize,
            max_items=max_items,
            max_memory=max_memory,
            timeout=timeout,
            on_row=lambda _: next(progress, None),
        )
    common.say("\n".join(map(common.json_line, _records(comparison))) if as_json else str(comparison))
    for note in comparison.notes if as_json else ():
        common.note(note)
    status = _verdict(comparison)
    if plot:
        comparison.plot(plot)
    raise typer.Exit(status)


def _verdict(comparison: Comparison) -> int:
    if faults := comparison.disagreements:
        hint = "hint: `deduce check FILE.rules --against cky` finds the smallest case that is wrong"
        more = f", and {len(faults) - 1:,} more" if len(faults) > 1 else ""
        common.complain("error", f"the rows DISAGREE: {faults[0]}{more}\n{hint}")
        return _DISAGREED
    finished = [row for row in comparison.rows if row.status == "ok"]
    if not finished:
        common.complain("error", "no row finished")
        return 3
    return int(not all(trial.provable for trial in finished[0].trials))


def _records(comparison: Comparison) -> Iterator[dict[str, Any]]:
    counts = ("inferences", "items", "useful_items", "subgoals", "repeated_subgoals")
    for row in comparison.rows:
        yield {
            "rules": row.rules,
            "strategy": row.strategy,
            "status": row.status,
            "value": common.plain(row.value),
            **{count: getattr(row, count) for count in counts},
            "seconds": None if row.seconds is None else round(row.seconds, 6),
            "reason": row.reason,
        }
