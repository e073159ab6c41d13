"""How each route is forced, and how to tell which ran. No other file here knows how deduce chooses."""

import math
from contextlib import ExitStack, contextmanager
from random import Random
from unittest.mock import patch

from deduce.core.array_facts import ArrayFacts
from deduce.engine.agenda import PythonEngine
from deduce.engine.dense.run import ArrayRun
from deduce.engine.native.kernel import is_interpreting
from deduce.engine.native.machines import LOGS, REAL, Machine
from deduce.engine.route import Route, in_python
from deduce.engine.tables.engine import TableEngine

ORACLE = "python"
_ROUTE, _COSTS = "deduce.engine.route", "deduce.engine.costs"
_STARTS_IN_ARRAYS = f"{_ROUTE}._TrialOfTables.is_pointless"
_FEWEST_IN_LANES = f"{_ROUTE}._FEWEST_IN_LANES"
_BY_CHARTS = {f"{_ROUTE}.Router.for_batch": lambda *_: in_python("a test asked for charts")}
_AS_FACTS = {
    **_BY_CHARTS,
    f"{_ROUTE}.Router._for_arrays": lambda *_: Route("native", "tables", "", makes_facts=True),
}
_IN_ARRAYS = {_STARTS_IN_ARRAYS: property(lambda trial: not isinstance(trial.loops, str))}
_IN_TABLES = {_STARTS_IN_ARRAYS: False, f"{_ROUTE}._TrialOfTables.gives_up": lambda *_: False}

# Inputs are too short for it to pay.
_REUSING_BLOCKS = {"deduce.engine.dense.geometry._LEAST_SAVED": -math.inf}

# Native code still falls back where it must, so `taking` tells what really ran.
_FORCED = {
    ORACLE: {},
    # Loops over arrays, for one instance or sentence at a time.
    "arrays": {**_IN_ARRAYS, _FEWEST_IN_LANES: math.inf},
    # Loops over arrays, with an instance in each lane.
    "lanes": {_FEWEST_IN_LANES: 1},
    # The loops of "arrays", with each instance's questions put to its chart.
    "charts": _BY_CHARTS,
    # Hash tables, in which any arrays are facts.
    "tables": {**_AS_FACTS, **_IN_TABLES},
    # The given arrays are turned into facts, and loops over arrays read those.
    "facts": {**_AS_FACTS, **_IN_ARRAYS},
}


def routes_for(case):
    if not case.productions:
        return ["arrays", "lanes", "tables", "facts", "charts", "auto"]
    return ["arrays", "tables", "facts", "auto"] if case.array_names else ["arrays", "tables", "auto"]


def routes_in_turn(case, count=2):
    """Planning and compiling cost more than a case's work, so its seed picks a few, mostly loops first."""
    random = Random(f"routes {case.seed}")
    first = "arrays" if case.productions else random.choice(["arrays", "lanes"])
    weights = {"tables": 3, "auto": 3, "facts": 2, "charts": 1.5}
    others = [route for route in routes_for(case) if route in weights]
    (second,) = random.choices(others, [weights[route] for route in others])
    order = [first, second] if random.random() < 0.7 else [second, first]
    return list(dict.fromkeys([*order, *routes_for(case)]))[:count]


def _lowered_thresholds(seed):
    """So low that small inputs change back end and storage, start threads, and pause their kernels."""
    pick = Random(seed).choice
    # With one figure for both, the choice does not depend on what the cache holds.
    seconds = pick([0, 0, 1e-4, 3e-4, 1e-3])
    return {
        f"{_COSTS}.LOADING": seconds,
        f"{_COSTS}.COMPILING": seconds,
        f"{_COSTS}.NATIVE_CHART": 0,
        f"{_COSTS}.SMALL_GRAMMAR": pick([0, 500]),
        f"{_COSTS}.VECTOR_STEP": pick([5e-10, 5e-8]),
        f"{_COSTS}.THREADS": pick([0, 1]),
        f"{_COSTS}.of_preparing_arrays": pick([lambda _: 0, lambda _: 1]),
        f"{_ROUTE}._GAIN_WORTH_A_TRIAL": pick([0, 5]),
        f"{_ROUTE}._ALWAYS_TRIED": pick([2, 1000]),
        f"{_ROUTE}._CROWDED": pick([0, 0, 20]),
        f"{_ROUTE}._CROWDED_PER_POSITION": 1,
        f"{_ROUTE}._LARGEST_IN_LANES": pick([2000, 200 << 20]),
        "deduce.engine.chart_filling._STEPS_PER_CHECK": 8,
        "deduce.engine.tables.engine._INFERENCES_PER_CALL": pick([1, 7]),
        "deduce.engine.tables.chart._WORK_PER_CALL": pick([5, 50]),
        "deduce.engine.dense.run._WORK_PER_CALL": 1,
        "deduce.engine.dense.side_conditions._ENTRIES_PER_CALL": pick([5, 200_000]),
        "deduce.engine.dense.operations._MOST_ELIMINATED": pick([1, 600]),
        "deduce.engine.dense.chart._MOST_WANTED": pick([1, 1024]),
        _FEWEST_IN_LANES: pick([2, 3]),
    }


@contextmanager
def taking(route, seed):
    """Yields the `backend` to ask for, and a set that gathers the names of what ran."""
    ran = set()
    settings = _lowered_thresholds(seed) if route == "auto" else _FORCED[route]
    with ExitStack() as stack:
        for name, value in {**settings, **_REUSING_BLOCKS, **_spies(ran), **_fewer_sweeps()}.items():
            stack.enter_context(patch(name, value))
        yield (route if route in (ORACLE, "auto") else "native"), ran


def _fewer_sweeps():
    """A sum that diverges is swept thousands of times before CPython gets it: too long to interpret."""
    original = Machine.kernel

    def kernel(machine, *arguments, **constants):
        fewer = {"MOST_SWEEPS": 40} if machine in (REAL, LOGS) else {}
        return original(machine, *arguments, **constants, **fewer)

    return {"deduce.engine.native.machines.Machine.kernel": kernel} if is_interpreting() else {}


def _spies(ran):
    def spy(owner, method, describe):
        original = getattr(owner, method)

        def watched(self, *arguments):
            result = original(self, *arguments)
            ran.add(describe(self, result))
            return result

        return f"{owner.__module__}.{owner.__name__}.{method}", watched

    def loops(run, _):
        if run.program.plan.batched:
            return "lanes"
        return "facts" if "entries as facts" in ran and not run.program.plan.arrays else "arrays"

    def tables(_, chart):
        return "tables" if chart else "tables, given up"

    return dict(
        [
            spy(ArrayRun, "fill", loops),
            spy(ArrayRun, "_rescale", lambda _, is_done: "rescaling" if is_done else "logs"),
            spy(TableEngine, "derive", tables),
            spy(ArrayFacts, "tables", lambda *_: "entries as facts"),
            spy(PythonEngine, "try_run", lambda _, result: "python" if result else "python, then native"),
        ]
    )
