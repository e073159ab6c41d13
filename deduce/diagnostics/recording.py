"""Parsing a sentence so that every step is on record."""

from __future__ import annotations

from dataclasses import replace
from pathlib import PurePath
from typing import NamedTuple

from deduce.core.errors import LimitError
from deduce.core.limits import Budget, collector_paused
from deduce.core.program import Program
from deduce.core.semirings import Algebra
from deduce.core.sentence import Sentence
from deduce.display.deduction import Deduction, log_of_search
from deduce.display.item_values import best_proofs
from deduce.engine.agenda import PythonEngine
from deduce.engine.backward.search import Effort, SearchEngine
from deduce.engine.backward.strategies import search_engine
from deduce.engine.chart import ListChart
from deduce.engine.weighted_program import WeightedProgram
from deduce.parsing.compiled_parser import CompiledParser, Derived

# A longer run is not logged: it would take seconds, and nobody would read it.
MAX_LOGGED = 500_000
_EXCERPT_PARSES = 10
PARSED_FIRST = (
    "The grammar has arguments, so an internal pass parsed the words first. The rules saw only the "
    "productions that survived it: this is not the work that they would do on their own."
)


class Recording(NamedTuple):
    """`stopped` is what ended a search early. Its trace is kept, and its chart is empty."""

    deduction: Deduction
    derived: Derived
    stopped: LimitError | None = None


def record(prepared: CompiledParser, sentence: Sentence, ranking: Algebra[float]) -> Recording:
    """Parse in CPython, whatever the back end, since only that keeps a log.

    Of a run that is too long to log, only the parses that are best by `ranking` are kept.
    """
    budget = Budget(prepared.limits)
    engine, weighted_program, builder = prepared.tools_for(sentence, budget)
    name = f"{PurePath(prepared.program.source.name).stem.strip('<>')}, {prepared.chaining}"
    stopped = None
    with collector_paused():
        if prepared.chaining in ("backward", "depth-first"):
            search = search_engine(prepared.chaining, weighted_program)
            deduction, stopped = _search(name, prepared.program, search, sentence, budget)
            deduction.tabled = prepared.chaining != "depth-first"
        elif logged := _chain_forward(name, prepared.program, weighted_program, sentence, budget):
            deduction = logged
        else:
            unlogged = Deduction(name, prepared.program, engine.derive(sentence, budget), [], [])
            deduction = best_parses_of(unlogged, ranking, f"more than {MAX_LOGGED:,} inferences")
    if not prepared.grammar.context_free:
        deduction = replace(deduction, notes=(*deduction.notes, PARSED_FIRST))
    return Recording(deduction, Derived(deduction.chart, builder), stopped)


def _chain_forward(
    name: str, program: Program, weighted_program: WeightedProgram, sentence: Sentence, budget: Budget
) -> Deduction | None:
    """None if the run is too long to log."""
    engine = PythonEngine(weighted_program, traced=True)
    static = engine.static_run(budget)
    logged = 0

    def is_too_long(inferences: int) -> bool:
        nonlocal logged
        logged += inferences
        return logged > MAX_LOGGED

    engine.on_progress = is_too_long
    if (finished := engine.try_run(sentence, budget)) is None:
        return None
    chart, run = finished
    return Deduction(name, program, chart, run.log, static.log).with_static_steps()


def _search(
    name: str, program: Program, engine: SearchEngine, sentence: Sentence, budget: Budget
) -> tuple[Deduction, LimitError | None]:
    effort, weighted_program = Effort(events=[]), engine.weighted_program
    try:
        chart, stopped = engine.derive(sentence, budget, effort), None
        notes = [] if effort.tracing else [f"The trace has only the first {effort.max_events:,} steps."]
    except LimitError as error:
        chart, stopped = (
            ListChart(weighted_program, sentence, [], budget, weighted_program.terms, [], [], None),
            error,
        )
        notes = [f"The search was stopped: {error.message}."]
    return Deduction(name, program, chart, log_of_search(chart), [], effort.events, tuple(notes)), stopped


def best_parses_of(deduction: Deduction, ranking: Algebra[float], size: str) -> Deduction:
    """What is shown in place of a run that is too large."""
    proofs = best_proofs(deduction.chart, ranking, deduction.chart.root, _EXCERPT_PARSES)
    kept = f"only the items and derivations of its best parses (up to {_EXCERPT_PARSES}) are shown"
    return deduction.excerpt(proofs, f"The run has {size}: {kept if proofs else 'too many to show'}.")
