"""Gathering what the HTML page shows: each run, the values in each semiring, and the best trees."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import islice
from typing import Any, NamedTuple

from deduce.core.errors import InputError
from deduce.core.semirings import BOOLEAN, COUNTING, INSIDE, TROPICAL, VITERBI, Algebra
from deduce.core.tree import Tree
from deduce.diagnostics.recording import best_parses_of
from deduce.display.deduction import Deduction
from deduce.display.item_values import posteriors, reported_text, value_text
from deduce.display.page.data import Json, RunData, drawing_data
from deduce.display.text import counted
from deduce.display.wording import file_name
from deduce.parsing.semiring_choice import SemiringChooser
from deduce.queries.trees.listing import Parse

# A page of this many inferences is about 3 MB, and still steps at once.
MAX_INFERENCES = 6000
_MOST_TREES = 50
# All the trees of one semiring have at most about this many nodes.
_MOST_NODES = 5000


class RunEnding(NamedTuple):
    """How a run that was not stopped came out: its trees, best first, or the reason that it has none."""

    parses: Callable[[Algebra[Any]], Iterator[Parse]]
    reason: str | None


def page_data(
    grammar: str,
    runs: Sequence[Deduction],
    outcome: RunEnding | None,
    algebras: Sequence[Algebra[Any]],
    semirings: SemiringChooser,
) -> Json:
    """What page/stepper.js loads. The `outcome` is the first run's. The first semiring is shown."""
    named = {algebra.name: algebra for algebra in algebras}
    drawings: dict[Tree, int] = {}
    listings = {name: _listing(outcome, algebra, drawings) for name, algebra in named.items()}
    chart, ranking = runs[0].chart, semirings.ranking(algebras[0])
    return {
        "grammar": file_name(grammar),
        "reason": outcome and outcome.reason,
        "semirings": list(named),
        "totals": {name: outcome and value_text(a, chart.values(a).total) for name, a in named.items()},
        "runs": [_run_data(_fitted(run, ranking), named, ranking, semirings) for run in runs],
        "listings": listings,
        "drawings": [drawing_data(tree) for tree in drawings],
    }


def offered_semirings(runs: Sequence[Deduction], chosen: Algebra[Any]) -> list[Algebra[Any]]:
    """The chosen semiring, then those of the usual ones under which the weights have a meaning."""
    algebras = {chosen.name: chosen}
    usual: list[Algebra[Any]] = [BOOLEAN, COUNTING, VITERBI, INSIDE, TROPICAL]
    for algebra in usual:
        with suppress(InputError):
            for run in runs:
                run.chart.values(algebra)
            algebras.setdefault(algebra.name, algebra)
    return list(algebras.values())


def _fitted(run: Deduction, ranking: Algebra[float]) -> Deduction:
    """The run, or an excerpt of one that is too large for a page."""
    if run.inference_count <= MAX_INFERENCES:
        return run
    size = f"{counted(len(run.items), 'item')} and {counted(run.inference_count, 'inference')}"
    if run.chart.root is not None:
        return best_parses_of(run, ranking, size)
    made = 0
    log = [step for step in run.log if (made := made + len(step[1])) <= MAX_INFERENCES]
    return replace(run, log=log, notes=(*run.notes, f"The run has {size}: only its first steps are shown."))


def _run_data(
    run: Deduction, algebras: dict[str, Algebra[Any]], ranking: Algebra[float], semirings: SemiringChooser
) -> Json:
    shares: dict[int, float] = {}
    with suppress(InputError):  # negative weights give no posterior, and nor does every semiring
        shares = posteriors(run.chart, semirings.summing(None), run.items)
    return RunData(run, algebras, ranking, shares).data()


def _listing(outcome: RunEnding | None, algebra: Algebra[Any], drawings: dict[Tree, int]) -> Json:
    if outcome is None:
        return {"trees": [], "caption": "The search was stopped before it could list them."}
    trees: list[Json] = []
    nodes, complete = 0, True
    try:
        for parse in islice(outcome.parses(algebra), _MOST_TREES + 1):
            if len(trees) == _MOST_TREES or (nodes > _MOST_NODES and len(trees) > 1):
                complete = False
                break
            nodes += sum(1 for _ in parse.tree.walk())
            value = reported_text(parse.value, parse.log_value)
            trees.append({"drawing": drawings.setdefault(parse.tree, len(drawings)), "value": value})
    except InputError as error:
        return {"trees": [], "caption": f"{error.message[0].upper()}{error.message[1:]}."}
    caption = (
        f"{counted(len(trees), 'tree')}." if complete else f"The first {len(trees)} trees; there are more."
    )
    return {"trees": trees, "caption": caption if trees else "There is no tree."}
