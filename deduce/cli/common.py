"""What the commands share: options, sentence input, messages, JSON and the progress bar."""

from __future__ import annotations

import json
import math
import os
import re
import shlex
import sys
import time
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

import typer

from deduce.core.errors import InputError
from deduce.core.files import note_input
from deduce.core.semirings import SEMIRINGS
from deduce.notation.decoding import read_lines

if TYPE_CHECKING:
    from rich.progress import Progress

    from deduce import Grammar

Step = TypeVar("Step")

GrammarArgument = Annotated[str, typer.Argument(metavar="GRAMMAR", help="A grammar file, or a shipped name.")]
SentencesArgument = Annotated[
    list[str] | None,
    typer.Argument(metavar="[SENTENCE]...", help="Without any, they come from --input or standard input."),
]
InputOption = Annotated[Path | None, typer.Option("--input", "-i", metavar="FILE", help="A sentence a line.")]
RulesOption = Annotated[
    str | None,
    typer.Option(
        "--rules",
        "-r",
        metavar="FILE",
        help="A rule file, or a shipped name. By default the grammar's, or cky.",
    ),
]
SemiringOption = Annotated[
    str | None,
    typer.Option(
        "--semiring",
        "-s",
        metavar="NAME",
        help=f"{', '.join(SEMIRINGS)}, or FILE.py:CLASS. "
        "By default the grammar's; else viterbi where there are weights, or counting.",
    ),
]
ChainingOption = Annotated[
    str, typer.Option("--chaining", metavar="NAME", help="forward, backward (tabled), depth-first or magic.")
]
BackendOption = Annotated[str, typer.Option("--backend", metavar="NAME", help="auto, python or native.")]
StartOption = Annotated[str | None, typer.Option("--start", metavar="TERM", help="The start symbol.")]
WithOption = Annotated[
    list[Path] | None,
    typer.Option(
        "--with", metavar="FILE", help="One more file of the grammar, such as a lexicon. May be repeated."
    ),
]
CharsOption = Annotated[
    bool, typer.Option("--chars", help='Each character is a token, and "ab" in a production is two tokens.')
]
CodesOption = Annotated[
    bool, typer.Option("--codes", help="As --chars, but a token is the character's code.")
]
TransducerOption = Annotated[
    bool | None,
    typer.Option(
        "--transducer/--acceptor",
        help="Whether arcs have an input and an output, or one word. By default, the lattice's lines decide.",
    ),
]
JsonOption = Annotated[bool, typer.Option("--json", help="Write JSON, an object a line.")]
TaggedOption = Annotated[bool, typer.Option("--tagged", help="Tokens are word/TAG.")]
JobsOption = Annotated[
    int | None,
    typer.Option("--jobs", "-j", metavar="N", help="Processes. By default, long runs use every core."),
]
SchedulerOption = Annotated[
    str | None,
    typer.Option("--scheduler", metavar="ADDRESS", help="Spread the sentences over a Dask cluster."),
]
MaxItemsOption = Annotated[
    int, typer.Option("--max-items", metavar="N", help="Limit on the items of a chart.")
]
MaxMemoryOption = Annotated[
    int, typer.Option("--max-memory", metavar="MB", help="Limit on the size of a chart.")
]
TimeoutOption = Annotated[
    float | None, typer.Option("--timeout", metavar="SECONDS", help="Limit for each sentence.")
]
TokenizeOption = Annotated[
    bool | None,
    typer.Option(
        "--tokenize/--no-tokenize", help="Split raw English text. By default, if the grammar says so."
    ),
]

_COLOURS = {"error": "31", "warning": "33"}
_CONTROLS = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f]")
_PROGRESS_AFTER = 1.5
_bars: list[Progress] = []


def load_grammar(
    name: str,
    start: str | None,
    with_files: list[Path] | None = None,
    chars: bool = False,
    codes: bool = False,
) -> Grammar:
    """The grammar that GRAMMAR, --start, --with, --chars and --codes ask for."""
    from deduce import Grammar

    if chars and codes:
        raise InputError("give either --chars or --codes, not both")
    tokenizer = "chars" if chars else "codes" if codes else None
    return Grammar.load(name, start=start, with_files=with_files or (), tokenizer=tokenizer)


def complain(kind: str, message: str) -> None:
    """Write an error or a warning to standard error."""
    coloured = sys.stderr.isatty() and not os.environ.get("NO_COLOR")
    prefix = f"\x1b[1;{_COLOURS[kind]}m{kind}:\x1b[0m" if coloured else f"{kind}:"
    _clear_bar()
    print(prefix, printable(message), file=sys.stderr, flush=True)


def note(message: str) -> None:
    """Write a remark that is no result to standard error."""
    _clear_bar()
    print("note:", printable(message), file=sys.stderr, flush=True)


def say(text: str) -> None:
    """Write a result to standard output, at once. Control characters are spelt out, also in a pipe."""
    say_data(printable(text))


def say_data(text: str) -> None:
    """As `say`, for what a program will read back, such as a grammar: it is changed only on a terminal."""
    if sys.stdout.isatty():
        _clear_bar()
        text = printable(text)
    print(text, flush=True)


def printable(text: str) -> str:
    """Text whose control characters cannot command a terminal."""
    if text.isprintable():  # much quicker than the search, and true of a long line of JSON
        return text
    return _CONTROLS.sub(lambda control: f"\\x{ord(control[0]):02x}", text)


def plain(value: Any) -> Any:
    """A semiring's value as JSON can hold it. Infinity is "inf"; a fraction or other object is its text."""
    if isinstance(value, float):
        return value if math.isfinite(value) else str(value)
    if isinstance(value, tuple | list):
        return [plain(part) for part in value]
    return value if value is None or isinstance(value, int | str) else str(value)


def json_line(record: dict[str, Any]) -> str:
    """Strict JSON on one line. Pass semiring values through `plain` first."""
    line = json.dumps(record, ensure_ascii=False, allow_nan=False)
    return line if line.isprintable() else json.dumps(record, allow_nan=False)


def number_or_all(option: str, text: str) -> int | None:
    """The value of an `N|all` option: None for all."""
    if text == "all":
        return None
    if not (text.isascii() and text.isdigit()):
        raise InputError(f"{option} takes a number or `all`, not {text!r}")
    return min(int(text), sys.maxsize)


def files_of_facts(options: list[str] | None) -> dict[str, str]:
    """Each predicate's file, from the values of --facts."""
    files: dict[str, str] = {}
    for option in options or ():
        name, _, file = option.partition("=")
        if not name or not file:
            raise InputError(f"--facts takes NAME=FILE, not {option!r}", hint="write --facts edge=edges.csv")
        if name in files:
            raise InputError(f"--facts names {name} twice", hint="put a predicate's facts in one file")
        files[name] = file
    return files


def check_not_negative(option: str, number: int | None) -> None:
    if number is not None and number < 0:
        raise InputError(f"{option} must be at least 0, not {number}")


def read_sentences(given: list[str] | None, path: Path | None, *, keep_blank: bool = False) -> Iterator[str]:
    """The sentences on the command line, or else the lines of a file or standard input that are not blank."""
    if given and path:
        raise InputError("give sentences either as arguments or with --input, not both")
    if given:
        warn_of_file_names(given)
        return iter(given)
    return _sentences_in(None if str(path) == "-" else path, keep_blank)


def warn_of_file_names(sentences: Iterable[str], hint: str = "to read the file, write --input {}") -> None:
    for sentence in sentences:
        if os.path.isfile(sentence):
            message = f"{sentence} is the name of a file, but is read here as a sentence"
            complain("warning", f"{message}\nhint: {hint.format(shlex.quote(sentence))}")


def _sentences_in(path: Path | None, keep_blank: bool) -> Iterator[str]:
    name, found = str(path or "standard input"), False
    note_input(path or "/dev/stdin")
    if path is None and sys.stdin.isatty():
        print("Type a sentence a line; Ctrl-D ends.", file=sys.stderr)
    for line in read_lines(path or sys.stdin.buffer, name):
        found = found or bool(line.strip())
        if keep_blank or line.strip():
            yield line
    if not found:
        note(f"{name} has no sentences")


def count_sentences(given: list[str] | None, path: Path | None) -> int | None:
    """How many sentences are coming, where a bar will show it and that is cheap to know."""
    if given or not path or not sys.stderr.isatty() or not path.is_file() or path.stat().st_size > 1 << 26:
        return len(given) if given else None
    return sum(bool(line.strip()) for line in read_lines(path))


def with_progress(steps: Iterable[Step], total: int | None, unit: str = "sentences") -> Iterator[Step]:
    """Pass the steps on, and show a bar on a terminal once the run is long."""
    if not sys.stderr.isatty() or (total is None and sys.stdin.isatty()):
        yield from steps
        return
    due = time.monotonic() + _PROGRESS_AFTER
    try:
        for done, step in enumerate(steps, 1):
            yield step
            if time.monotonic() > due:
                due = time.monotonic() + 0.1
                bar = _bars[0] if _bars else _new_bar(total, unit)
                bar.update(bar.task_ids[0], completed=done)
                bar.start()
                bar.refresh()
    finally:
        _clear_bar()
        _bars.clear()


def _new_bar(total: int | None, unit: str) -> Progress:
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeRemainingColumn

    columns = BarColumn(), MofNCompleteColumn(), unit, TimeRemainingColumn()
    quiet: dict[str, Any] = {"auto_refresh": False, "redirect_stdout": False, "redirect_stderr": False}
    _bars.append(Progress(*columns, console=Console(stderr=True), transient=True, **quiet))
    _bars[0].add_task(unit, total=total)
    return _bars[0]


def _clear_bar() -> None:
    for bar in _bars:
        if bar.live.is_started:
            bar.stop()
