"""A plot of each strategy's work against the length of the sentence."""

from __future__ import annotations

import os
from collections.abc import Sequence
from importlib.util import find_spec
from io import BytesIO
from pathlib import Path
from statistics import fmean

from deduce.core.errors import InputError
from deduce.core.files import write_file
from deduce.display.text import visible
from deduce.engine.backward.rows import Row

_FORMATS = ("png", "svg", "pdf")
_STYLES = {"forward": "o-", "backward": "s--", "magic": "^-.", "depth-first": "x:"}


def plot_format(path: str | os.PathLike[str]) -> str:
    """The format that the path asks for. It refuses now what could not be drawn later."""
    suffix = Path(path).suffix.lower().lstrip(".")
    if suffix not in _FORMATS:
        hint = f"end its name with {', '.join('.' + name for name in _FORMATS)}"
        raise InputError(f"cannot tell what kind of picture {os.fspath(path)} should be", hint=hint)
    if find_spec("matplotlib") is None:
        raise InputError("a plot needs matplotlib, which is not installed", hint="pip install matplotlib")
    return suffix


def mean_inferences(row: Row) -> dict[int, float]:
    """For each sentence length, in order, the mean over the sentences that the row finished."""
    counts: dict[int, list[int]] = {}
    for trial in row.trials:
        if trial.work:
            counts.setdefault(trial.length, []).append(trial.work.inferences)
    return {length: fmean(counts[length]) for length in sorted(counts)}


def plot_work(rows: Sequence[Row], path: str | os.PathLike[str], inputs: Sequence[str] = ()) -> None:
    picture_format = plot_format(path)
    lines = [(row, means) for row in rows if (means := mean_inferences(row))]
    if not lines:
        raise InputError("there is nothing to plot: no strategy with counts finished a sentence")
    from matplotlib.figure import Figure
    from matplotlib.ticker import MaxNLocator

    figure = Figure(figsize=(8.5, 4.5), dpi=150, layout="constrained")
    axes = figure.subplots()
    drawn = [axes.plot(list(means), list(means.values()), _STYLES[row.strategy])[0] for row, means in lines]
    axes.set(xlabel="words in the sentence", ylabel="inferences (mean)")
    axes.set_yscale("log" if all(min(means.values()) for _, means in lines) else "symlog")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    axes.grid(alpha=0.3)
    for label in figure.legend(
        drawn, [_label(row) for row, _ in lines], loc="outside right upper"
    ).get_texts():
        label.set_parse_math(False)
    picture = BytesIO()
    figure.savefig(picture, format=picture_format)
    write_file(path, picture.getvalue(), inputs=inputs)


def _label(row: Row) -> str:
    return f"{visible(row.rules)}, {row.strategy}" + ("" if row.status == "ok" else f" (then: {row.status})")
