"""What travels between a program and its workers: a task, chunks of inputs, and their outputs."""

from __future__ import annotations

import pickle
import time
import traceback
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

from deduce.core.errors import DeduceError, DeduceWarning, InputError


class Done(NamedTuple):
    """A worker's report on a chunk. An `error` cut it short, after the inputs that have `outputs`."""

    outputs: list[Any]
    seconds: float
    warnings: list[Warning]
    error: Exception | None


def pack(value: Any, what: str) -> bytes:
    """The value as bytes. Functions and classes of a notebook or script go whole, and not by their names."""
    import cloudpickle

    try:
        return bytes(cloudpickle.dumps(value))
    except Exception as error:
        hint = "use only what can be pickled, or stay in one process with jobs=1"
        raise InputError(f"{what} cannot be sent between processes: {error}", hint=hint) from None


def run_chunk(task: Callable[[Any], Any], chunk: list[Any]) -> bytes:
    """In a worker: do the task for each input. `read_report` opens what this returns."""
    began, outputs, failure = time.monotonic(), [], None
    with warnings.catch_warnings(record=True) as raised:
        warnings.simplefilter("always", DeduceWarning)
        try:
            for item in chunk:
                outputs.append(task(item))
        except Exception as error:
            failure = error
            if not isinstance(error, DeduceError):
                error.add_note("In the worker:\n" + "".join(traceback.format_tb(error.__traceback__)))
    distinct = {str(each.message): each.message for each in raised if isinstance(each.message, Warning)}
    done = Done(outputs, time.monotonic() - began, list(distinct.values()), failure)
    try:
        # Plain pickle comes first: it names a script's classes, so the parent gets its own and not copies.
        return pickle.dumps(done)
    except Exception:
        try:
            return pack(done, "the query's answer")
        except InputError as error:
            return pickle.dumps(done._replace(outputs=[], warnings=[], error=error))


def read_report(report: bytes) -> Done:
    try:
        done: Done = pickle.loads(report)
    except Exception as error:
        hint = "stay in one process with jobs=1 to see it"
        raise InputError(f"a worker's answer or error cannot be unpickled: {error}", hint=hint) from None
    return done
