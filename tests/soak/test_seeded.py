"""The first seeds of the soak. To replay one that fails: `python -m tests.soak --show SEED`."""

import os
import signal
import subprocess
import sys
from collections import Counter
from itertools import count, islice

import numpy as np
import pytest

from tests.conftest import PROJECT
from tests.soak.cases import Case, draw_case
from tests.soak.drafts import Rule
from tests.soak.harness import Fault, Verdict
from tests.soak.routes import routes_for
from tests.soak.shrinking import shrink
from tests.soak.workers import Worker

CASES, CHUNK = 300, 50
# The fewest cases of a chunk that must show each of these, lest agreement come to mean nothing.
FLOORS = {
    "a value that is not trivial": 28,
    "an error to compare": 1,
    "arrays: arrays": 18,
    "lanes: lanes": 3,
    "tables: tables": 7,
    "facts: facts": 1,
    "auto: tables": 2,
}
CHAIN = Case(
    seed=0,
    rules=(
        Rule("c(0)"),
        Rule("c(I + 1)", ("c(I)", "u(I)", "position(I)"), -1.0),
        Rule("c(K)", ("c(I)", "w(I, K)", "I < K", "position(K)")),
        Rule("goal", ("length(N)", "c(N)")),
    ),
    semiring="log",
    question="marginals",
    scores={"u": np.linspace(-1, 1, 3), "w": np.eye(4, k=2)},
    lengths=[3, 2],
)


def notes_of_agreeing(cases, llvm, routes=lambda case: None):
    notes, failures = Counter(), []
    with Worker(llvm) as worker:
        for case in cases:
            verdict = worker.judge(case, routes(case))
            notes.update(verdict.notes)
            failures += [f"seed {case.seed}, on {fault.route}: {fault.detail}" for fault in verdict.faults]
    assert not failures, "\n\n".join(failures)
    return notes


@pytest.mark.parametrize("first", range(0, CASES, CHUNK))
def test_interpreted_kernels_agree_with_cpython(first):
    notes = notes_of_agreeing(map(draw_case, range(first, first + CHUNK)), llvm=False)
    assert {note: notes[note] for note, floor in FLOORS.items() if notes[note] < floor} == {}
    assert notes["ended by a limit"] <= 2


@pytest.mark.parametrize("route", ["arrays", "lanes", "tables"])
def test_machine_code_agrees_with_cpython(route):
    cases = (case for case in map(draw_case, count(CASES)) if route in routes_for(case))
    notes = notes_of_agreeing(islice(cases, 4), llvm=True, routes=lambda case: [route])
    assert notes[f"{route}: {route}"] >= 2


def test_each_route_is_the_one_that_runs():
    notes = notes_of_agreeing([CHAIN], llvm=False, routes=routes_for)
    ran = {"arrays: arrays", "lanes: lanes", "charts: arrays", "tables: tables", "facts: facts", "enumerated"}
    assert ran <= notes.keys()


def test_a_seed_names_the_same_case_under_any_hashing():
    script = "from tests.soak.cases import draw_case; print(*map(draw_case, range(200)))"
    printed = subprocess.check_output(
        [sys.executable, "-c", script], cwd=PROJECT, env={**os.environ, "PYTHONHASHSEED": "1"}, text=True
    )
    assert printed == " ".join(str(draw_case(seed)) for seed in range(200)) + "\n"


class Hangs(Case):
    @property
    def text(self):
        while True:
            pass


class Crashes(Case):
    @property
    def text(self):
        os.kill(os.getpid(), signal.SIGKILL)


def test_a_hang_or_a_crash_is_a_fault_and_the_worker_goes_on():
    with Worker(llvm=False, patience=2) as worker:
        verdicts = [worker.judge(kind(**vars(CHAIN)), []) for kind in (Hangs, Crashes, Case)]
    assert [[fault.kind for fault in verdict.faults] for verdict in verdicts] == [["hang"], ["crash"], []]


def test_shrinking_keeps_only_what_the_fault_needs():
    fault = Fault("lanes", "value", "")

    class FailsOnPairs:
        def judge(self, case, routes):
            return Verdict([fault] if "w" in case.array_names else [])

    small, _ = shrink(CHAIN, fault, FailsOnPairs(), tries=80)
    assert (small.rules, small.lengths) == ((Rule("c(K)", ("w(I, K)",)),), 3)
