"""Running one case in CPython and on each route, and telling where they differ."""

import math
import traceback
import warnings
from contextlib import nullcontext
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from deduce import LimitError
from deduce.engine.native import kernel
from tests.soak.answers import Refusal, answers
from tests.soak.enumeration import enumerated
from tests.soak.routes import ORACLE, routes_in_turn, taking


class Fault(NamedTuple):
    """`kind` stays the same while a case is shrunk. `route` is None if it is not known."""

    route: str | None
    kind: str
    detail: str


@dataclass
class Verdict:
    """`notes` say what the case exercised, to be counted."""

    faults: list[Fault] = field(default_factory=list)
    notes: set[str] = field(default_factory=set)


def judge(case, llvm, routes=None):
    """By default, on the routes whose turn it is."""
    verdict = Verdict()
    with warnings.catch_warnings(action="ignore"), nullcontext() if llvm else kernel.interpreted():
        wanted = _answers_on(ORACLE, case, verdict)
        if wanted is None:
            return verdict
        if any(isinstance(own, Refusal) and issubclass(own.kind, LimitError) for own in wanted.values()):
            verdict.notes.add("ended by a limit")
            return verdict
        _check_oracle(case, wanted, verdict)
        for route in routes_in_turn(case) if routes is None else routes:
            if (found := _answers_on(route, case, verdict)) is not None:
                verdict.faults += _differences(case, route, wanted, found)
    return verdict


def _answers_on(route, case, verdict):
    with taking(route, case.seed) as (backend, ran):
        try:
            found = answers(case, backend)
        except Exception as error:
            place = traceback.extract_tb(error.__traceback__)[-1].name
            detail = "".join(traceback.format_exception(error, limit=-4))
            verdict.faults.append(Fault(route, f"{type(error).__name__} in {place}", detail))
            return None
    if route != ORACLE:
        verdict.notes |= {f"{route}: asked", *(f"{route}: {name}" for name in ran)}
    return found


def _check_oracle(case, wanted, verdict):
    values = [own for name, own in wanted.items() if name.startswith("value")]
    if any(isinstance(own, Refusal) for own in wanted.values()):
        verdict.notes.add("an error to compare")
    values = [value for own in values if not isinstance(own, Refusal) for value in np.ravel(own).tolist()]
    if any(value not in (0, 1, math.inf, -math.inf) for value in values):
        verdict.notes.add("a value that is not trivial")
    if any(own is False or (isinstance(own, tuple) and not own[1]) for own in _sampled(wanted)):
        verdict.faults.append(Fault(ORACLE, "sample", "a sample is no proof"))
    if case.productions or case.semiring not in ("log", "inside") or not values:
        return
    if (total := enumerated(case)) is None:
        return
    value = values[0] if case.semiring == "log" else math.log(values[0]) if values[0] else -math.inf
    # Few rule files have items beyond the axes, and looking there is slow.
    if not _agree(total, value, 1e-9) and (total := enumerated(case, margin=10)) is None:
        return
    verdict.notes.add("enumerated")
    if not _agree(total, value, 1e-9):
        verdict.faults.append(Fault(ORACLE, "enumerator", f"it gives {total}, and CPython {value}"))


def _sampled(found):
    return [own for name, own in found.items() if name.startswith("sample")]


def _differences(case, route, wanted, found):
    # A double that holds a log of a billion has only seven places left for the rest.
    sizes = [abs(own[np.isfinite(own)]).max(initial=0) for own in case.scores.values() if own.dtype == float]
    tolerance = max(1e-9, 1e-13 * max(sizes, default=0))
    for name, answer in wanted.items():
        own, question = found.get(name), name.rstrip(" 0123456789")
        if question in ("value", "best"):
            agrees = _agree(answer, own, 1e-9 if case.semiring in ("log", "max-plus", "tropical") else 0)
            agrees = agrees or (
                question == "best" and not case.productions and _agree(answer, own, tolerance)
            )
        else:
            agrees = _agree(answer, own, tolerance, relative=max(1e-7, tolerance))
        if not agrees:
            return [Fault(route, question, f"{name}: CPython gives {answer}\nbut this route gives {own}")]
    return []


def _agree(wanted, found, absolute, relative=1e-9):
    if isinstance(wanted, dict) and isinstance(found, dict):
        # Counts of zero may be left out.
        return all(
            _agree(wanted.get(key, 0.0), found.get(key, 0.0), absolute, relative) for key in wanted | found
        )
    if isinstance(wanted, list) and isinstance(found, list):
        return len(wanted) == len(found) and all(
            _agree(*pair, absolute, relative) for pair in zip(wanted, found)
        )
    if isinstance(wanted, float) and isinstance(found, float):
        return math.isclose(wanted, found, rel_tol=relative, abs_tol=max(absolute, 1e-300))
    return wanted == found
