"""How a sentence or a query was run, in a line, for `--stats`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from deduce.api.result import Result
from deduce.core.semirings import Algebra

if TYPE_CHECKING:
    from deduce.api.run import Answers


def _why_in_python(semiring: Algebra[Any]) -> str:
    if any(encoding.machine != "own" for encoding in semiring.encodings):
        return "doubles could not hold some sums, so CPython did them"
    return f"CPython did the sums under {semiring.name}"


def describe_run(outcome: Result | Answers) -> str:
    """The back end, the storage and why; the time so far, without compiling; and the chart's memory."""
    chart = outcome._chart if isinstance(outcome, Result) else outcome._table.chart
    route = chart.route
    reason = route.reason
    if route.backend == "native":
        reason = "; ".join([reason, *dict.fromkeys(map(_why_in_python, chart.summed_in_python))])
    spent = f"{chart.budget.seconds:.3f} s, {chart.bytes_taken() / 2**20:,.1f} MB"
    return f"{route.backend}, {route.storage} ({reason}): {spent}"
