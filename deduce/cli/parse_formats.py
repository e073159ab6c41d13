"""The ways in which `deduce parse` writes what it found for a sentence."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

from deduce import Parse, Result, Tree
from deduce.cli.common import json_line, plain
from deduce.core.errors import DeduceError

if TYPE_CHECKING:
    from deduce import Marginals

END_OF_SENTENCE = "(end)"
# Text leaves out spans that are less probable than this.
_LEAST_MARGINAL = 0.001
_SPAN_WORDS_WIDTH = 60
# Beyond this log, a double has lost digits or its range.
_LOG_RANGE = 700


class Total(NamedTuple):
    """A sentence's value under one semiring. `log_value` is None where values are not weights."""

    semiring: str
    value: Any
    log_value: float | None
    unit: str = ""


@dataclass
class SentenceAnswer:
    """What is known of a sentence. An error leaves all that was found before it."""

    # Stands in where there is no parse.
    flat_tree: Callable[[], Tree]
    width: int | None
    # Whether to give each weight in bits too.
    bits: bool
    tokens: list[str] = field(default_factory=list)
    lattice: str | None = None
    result: Result | None = None
    accepted: bool | None = None
    totals: list[Total] = field(default_factory=list)
    # Found as they are read, which may set `error`.
    parses: Iterable[Parse] = ()
    # What to call each tree in text, and whether its own value says anything.
    tree_title: str | None = None
    trees_have_values: bool = True
    marginals: Marginals | None = None
    surprisal: list[float] | None = None
    reason: str | None = None
    error: DeduceError | None = None
    warnings: list[str] = field(default_factory=list)


def format_value(value: Any, log_value: float | None = None) -> str:
    """Six digits of a float, taken from its log where the float itself is out of range."""
    if isinstance(value, bool):
        return str(value).lower()
    if not isinstance(value, float):
        return str(value)
    if log_value is None or log_value == value or not _LOG_RANGE < abs(log_value) < math.inf:
        return f"{value:.6g}"
    exponent, rest = divmod(log_value / math.log(10), 1)
    digits = f"{10**rest:.6g}"
    return f"1e{exponent + 1:+.0f}" if digits == "10" else f"{digits}e{exponent:+.0f}"


def _bits(log_value: float) -> float:
    # A log has 13 digits, so more would be noise. Adding zero turns -0.0 into 0.0.
    return float(f"{-log_value / math.log(2):.12g}") + 0.0


def _value_text(value: Any, log_value: float | None, bits: bool) -> str:
    in_bits = f" ({_bits(log_value):.6g} bits)" if bits and log_value is not None else ""
    return format_value(value, log_value) + in_bits


def as_text(answer: SentenceAnswer) -> Iterator[str]:
    from deduce.display.terminal.tree_text import draw_tree

    lines = [answer.lattice or " ".join(answer.tokens) or "(the empty sentence)"]
    for name, value, log_value, unit in answer.totals:
        line = f"{name}: {_value_text(value, log_value, answer.bits)}"
        lines.append(f"{line} {unit}" if unit else line)
    if answer.reason:
        lines.append(f"no parse: {answer.reason}")
    yield "\n".join(lines)
    for number, parse in enumerate(answer.parses, 1):
        value = (
            f": {_value_text(parse.value, parse.log_value, answer.bits)}" if answer.trees_have_values else ""
        )
        title = f"{answer.tree_title} {number}{value}\n" if answer.tree_title else ""
        yield f"\n{title}{draw_tree(parse.tree, answer.width)}"
        if parse.bindings:
            yield "\n".join(["", *(f"{name} = {value}" for name, value in parse.bindings.items())])
    if answer.marginals:
        yield "\n" + _marginal_table(answer.marginals, [] if answer.lattice else answer.tokens)
    if answer.surprisal:
        rows = zip([*answer.tokens, END_OF_SENTENCE], (f"{bits:.3f}" for bits in answer.surprisal))
        yield "\n" + columns([("word", "surprisal (bits)"), *rows])


def columns(rows: Sequence[Sequence[str]]) -> str:
    from deduce.display.text import cells, pad, visible

    shown = [[visible(cell) for cell in row] for row in rows]
    widths = [max(map(cells, column)) for column in zip(*shown)]
    return "\n".join("  ".join(map(pad, row, widths)).rstrip() for row in shown)


def _marginal_table(marginals: Marginals, tokens: list[str]) -> str:
    from deduce.display.text import shorten

    rows = [
        (
            label,
            f"{start}-{end}",
            f"{probability:.4f}",
            shorten(" ".join(tokens[start:end]), _SPAN_WORDS_WIDTH),
        )
        for label, start, end, probability in marginals.above(_LEAST_MARGINAL)
    ]
    table = columns([("label", "span", "probability", "words" * bool(tokens)), *rows])
    hidden = len(marginals) - len(rows)
    return f"{table}\nand {hidden:,} more below {_LEAST_MARGINAL}; --json has them all" if hidden else table


def as_json(answer: SentenceAnswer) -> Iterator[str]:
    first = answer.totals[0] if answer.totals else Total("", None, None)
    record: dict[str, Any] = {"tokens": answer.tokens, "accepted": answer.accepted}
    record |= _valued(first.value, first.log_value, answer.bits)
    if len(answer.totals) > 1:
        record["semirings"] = {
            name: _valued(value, log, answer.bits) for name, value, log, _ in answer.totals
        }
    if answer.lattice:
        record["lattice"] = answer.lattice
    record["trees"] = [_tree_record(parse, answer.bits) for parse in answer.parses]
    if answer.surprisal is not None:
        *record["surprisal_bits"], record["end_surprisal_bits"] = plain(answer.surprisal)
    if answer.reason:
        record["reason"] = answer.reason
    if answer.error:
        record["error"] = answer.error.message
    if answer.marginals is None:
        yield json_line(record)
    else:
        from deduce.display.marginals_json import marginals_json

        yield f'{json_line(record)[:-1]}, "marginals": [{marginals_json(answer.marginals)}]}}'


def _tree_record(parse: Parse, bits: bool) -> dict[str, Any]:
    record = {"tree": str(parse.tree), **_valued(parse.value, parse.log_value, bits)}
    if parse.arguments:
        record["arguments"] = plain(parse.arguments)
    if parse.bindings:
        record["bindings"] = {name: plain(value) for name, value in parse.bindings.items()}
    return record


def _valued(value: Any, log_value: float | None, bits: bool) -> dict[str, Any]:
    record = {"value": plain(value)}
    if log_value is not None:
        logs = {"log_value": log_value, "bits": _bits(log_value)} if bits else {"log_value": log_value}
        record |= {key: None if log_value == -math.inf else plain(log) for key, log in logs.items()}
    return record


def as_brackets(answer: SentenceAnswer) -> Iterator[str]:
    """Exactly one line, so that lines stay aligned with the input. Several trees are separated by tabs."""
    yield "\t".join([str(parse.tree) for parse in answer.parses]) or str(answer.flat_tree())


def _pictures(draw: Callable[[Tree], str]) -> Callable[[SentenceAnswer], Iterator[str]]:
    return lambda answer: (draw(parse.tree) for parse in answer.parses)


def as_forest(answer: SentenceAnswer) -> Iterator[str]:
    if answer.result is not None and answer.accepted:
        yield answer.result.forest_to_dot()


FORMATS: dict[str, Callable[[SentenceAnswer], Iterator[str]]] = {
    "text": as_text,
    "json": as_json,
    "bracket": as_brackets,
    "svg": _pictures(lambda tree: tree.to_svg()),
    "latex": _pictures(lambda tree: tree.to_latex()),
    "dot": _pictures(lambda tree: tree.to_dot()),
    "forest": as_forest,
}
