"""`deduce parse`"""

from __future__ import annotations

import shutil
import sys
from collections.abc import Iterable, Iterator
from itertools import chain
from pathlib import Path
from typing import Annotated, Any

import typer

from deduce import Lattice, Parser
from deduce.api.result import BRACKET_PENALTY
from deduce.cli import common
from deduce.cli.output_options import checked_format
from deduce.cli.parse_formats import FORMATS
from deduce.cli.parse_output import show_reports
from deduce.cli.parse_report import ALL, Message, Reporter
from deduce.core.errors import InputError
from deduce.core.files import note_input
from deduce.core.limits import MAX_ITEMS, MAX_MEMORY

# A list of more trees than this is written as it is found, and so in one process.
_LONG_LIST = 1000
# Each option, and those that it makes no sense with.
_CLASHES = {
    "--trees": ("--sample", "--decode mbr"),
    "--sample": ("--decode mbr",),
    "--lattice": ("sentences", "--tagged", "--tokenize", "--surprisal", "--decode mbr", "--split-sentences"),
    "--tagged": ("--tokenize", "--surprisal", "--split-sentences"),
}
# Each option, and the one that it makes no sense without.
_NEEDS = {
    "--seed": "--sample",
    "--acceptor or --transducer": "--lattice",
    "--marginals": "--format text or json",
    "--bits": "--format text or json",
    "asking for 0 trees": "--format text, json or forest",
}


def parse(
    grammar: common.GrammarArgument,
    sentences: common.SentencesArgument = None,
    input_file: common.InputOption = None,
    rules: common.RulesOption = None,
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
    sample: Annotated[int | None, typer.Option(metavar="N", help="Draw N trees from the posterior.")] = None,
    seed: Annotated[int | None, typer.Option(metavar="N", help="Makes --sample repeatable.")] = None,
    decode: Annotated[
        str | None,
        typer.Option(
            metavar="best|mbr",
            help="mbr: the tree with the most expected correct brackets. [default: the grammar's, else best]",
        ),
    ] = None,
    bracket_penalty: Annotated[
        float | None,
        typer.Option(
            metavar="P",
            help=f"How probable a bracket must be for mbr. [default: {BRACKET_PENALTY}]",
        ),
    ] = None,
    marginals: Annotated[bool, typer.Option("--marginals", help="Each labelled span's probability.")] = False,
    surprisal: Annotated[
        bool, typer.Option("--surprisal", help="Each word's surprisal, and the perplexity.")
    ] = False,
    bits: Annotated[bool, typer.Option("--bits", help="Also give each weight in bits: -log2 of it.")] = False,
    stats: Annotated[
        bool, typer.Option("--stats", help="Say how each sentence was run, and why, on standard error.")
    ] = False,
    tagged: common.TaggedOption = False,
    lattices: Annotated[
        list[Path] | None,
        typer.Option(
            "--lattice", metavar="FILE", help="Parse a lattice in OpenFst's text format. May be repeated."
        ),
    ] = None,
    transducer: common.TransducerOption = None,
    facts: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=FILE", help="A predicate's weights, as an array in .npy. May be repeated."
        ),
    ] = None,
    start: common.StartOption = None,
    with_files: common.WithOption = None,
    chars: common.CharsOption = False,
    codes: common.CodesOption = False,
    tokenize: common.TokenizeOption = None,
    split: Annotated[
        bool, typer.Option("--split-sentences", help="Take paragraphs, and find the sentences in them.")
    ] = False,
    jobs: common.JobsOption = None,
    scheduler: common.SchedulerOption = None,
    max_items: common.MaxItemsOption = MAX_ITEMS,
    max_memory: common.MaxMemoryOption = MAX_MEMORY,
    timeout: common.TimeoutOption = None,
) -> None:
    """Parse sentences: their value under a semiring, and their trees.

    \b
    Examples:
      deduce parse fish "fish people fish tanks"
      deduce parse binoculars "Sally saw Alex with binoculars" --trees all
      deduce parse my.pcfg --input corpus.txt --rules earley --semiring inside,counting --json
      deduce parse fish "fish people fish tanks" --marginals --decode mbr
    """
    output_format = checked_format(output_format, as_json, FORMATS)
    count = _tree_count(trees)
    common.check_not_negative("--sample", sample)
    if bracket_penalty is not None and not 0 <= bracket_penalty <= 1:
        raise InputError(f"--bracket-penalty must be from 0 to 1, not {bracket_penalty}")
    if decode not in (None, "best", "mbr"):
        raise InputError(f"--decode takes best or mbr, not {decode!r}")
    _check_together(
        {
            "sentences": bool(sentences or input_file),
            "--trees": trees is not None,
            "--sample": sample is not None,
            "asking for 0 trees": 0 in (count, sample),
            "--acceptor or --transducer": transducer is not None,
            "--seed": seed is not None,
            "--decode mbr": decode == "mbr",
            "--split-sentences": split,
            "--marginals": marginals,
            "--bits": bits,
            "--surprisal": surprisal,
            "--tagged": tagged,
            "--tokenize": bool(tokenize),
            "--lattice": bool(lattices),
            "--format text or json": output_format in ("text", "json"),
            "--format text, json or forest": output_format in ("text", "json", "forest"),
        }
    )
    semirings: list[str | None] = [name.strip() for name in semiring.split(",")] if semiring else [None]
    parser = Parser(
        common.load_grammar(grammar, start, with_files, chars, codes),
        rules,
        semiring=semirings[0],
        chaining=chaining,
        backend=backend,
        max_items=max_items,
        max_memory=max_memory,
        timeout=timeout,
    )
    for name in semirings:
        parser.semiring(name)  # an unknown name is refused before any sentence is read
    if bits and not (lattices or facts) and not any(parser.semiring(name).has_logs for name in semirings):
        raise InputError("--bits needs a semiring of probabilities", hint="add --semiring viterbi or inside")
    if surprisal:
        parser.surprisal([])  # a grammar with no prefix probabilities is refused once, not for each sentence
    # JSON is read by programs, which expect the best derivation and its value unless they ask otherwise.
    asks_for_others = (
        trees is not None or sample is not None or lattices or output_format in ("json", "forest")
    )
    asks_for_best = semiring and any(parser.semiring(name).picks_best for name in semirings)
    by_brackets = (decode or ("best" if asks_for_others or asks_for_best else parser.decoder)) == "mbr"
    if bracket_penalty is not None and not by_brackets:
        raise InputError("--bracket-penalty needs --decode mbr")
    penalty = BRACKET_PENALTY if bracket_penalty is None else bracket_penalty
    reporter = Reporter(
        parser,
        semirings,
        output_format,
        trees=count,
        sample=sample,
        seed=seed,
        mbr_penalty=penalty if by_brackets else None,
        mbr_is_default=decode is None,
        marginals=marginals,
        bits=bits,
        surprisal=surprisal,
        tagged=tagged,
        facts={name: _array_in(file) for name, file in common.files_of_facts(facts).items()},
        tokenize=True if split and tokenize is None else tokenize,
        diagnose=output_format == "text" or (output_format == "json" and bool(sentences)),
        width=shutil.get_terminal_size().columns if sys.stdout.isatty() else None,
        stats=stats,
    )
    inputs: Iterable[str | Lattice]
    total: int | None
    if lattices:
        inputs, total = (Lattice.load(path, transducer=transducer) for path in lattices), len(lattices)
    elif split:
        inputs, total = _sentences_of_paragraphs(sentences, input_file), None
    else:
        inputs = common.read_sentences(sentences, input_file)
        total = common.count_sentences(sentences, input_file)
    reports = common.with_progress(_reports(reporter, inputs, jobs, scheduler), total)
    raise typer.Exit(show_reports(reports, output_format))


def _check_together(given: dict[str, bool]) -> None:
    for option, others in _CLASHES.items():
        for other in others:
            if given[option] and given[other]:
                raise InputError(f"give either {option} or {other}, not both")
    for option, needed in _NEEDS.items():
        if given[option] and not given[needed]:
            raise InputError(f"{option} needs {needed}")


def _array_in(file: str) -> Any:
    import numpy as np

    if Path(file).suffix.lower() != ".npy":
        hint = "save it with numpy.save; `deduce run --facts` also reads .csv and .tsv"
        raise InputError(f"parse takes facts as an array in a .npy file, and {file} is not one", hint=hint)
    try:
        with note_input(file).open("rb") as stream:
            return np.lib.format.read_array(stream, allow_pickle=False)
    except OSError as error:
        raise InputError(f"cannot read {file}: {error.strerror}") from None
    except MemoryError:
        raise
    except Exception as error:  # a damaged header fails in many ways
        raise InputError(f"{file} is not an array of numbers in NumPy's format: {error}") from None


def _sentences_of_paragraphs(given: list[str] | None, path: Path | None) -> Iterator[str]:
    """Each argument is a paragraph of its own. In a file, a blank line ends one."""
    from deduce import split_sentences

    texts = common.read_sentences(given, path, keep_blank=True)
    return chain.from_iterable(map(split_sentences, texts)) if given else split_sentences(texts)


def _reports(
    reporter: Reporter, inputs: Iterable[str | Lattice], jobs: int | None, scheduler: str | None
) -> Iterator[Iterable[Message]]:
    is_long = not 0 <= (reporter.trees or reporter.sample or 0) <= _LONG_LIST
    if is_long and scheduler is None and jobs in (None, 1):
        return map(reporter.stream, inputs)
    return reporter.parser.map(
        reporter.report,
        inputs,
        tokenize=reporter.tokenize,
        tagged=reporter.tagged,
        facts=reporter.facts,
        on_error=reporter.report_error,
        jobs=jobs,
        scheduler=scheduler,
    )


def _tree_count(trees: str | None) -> int | None:
    if trees is None:
        return None
    count = common.number_or_all("--trees", trees)
    return ALL if count is None else count
