"""The process that runs pyDatalog, so that it can be stopped. It reads a job, and writes the verdict."""

from __future__ import annotations

import json
import sys
import time
from typing import Any


def answer(job: dict[str, Any]) -> tuple[bool, float]:
    """Whether the goal holds, and the seconds that asking took."""
    from pyDatalog import pyDatalog, pyEngine

    # pyDatalog 0.22 waits for ever on recursion through three or more subgoals, unless it skips this task.
    pyEngine.SEARCHING = lambda subgoal, _other: subgoal.next_step()
    pyDatalog.clear()
    for name, *args in job["facts"]:
        pyDatalog.assert_fact(name, *args)
    pyDatalog.load("\n".join(job["rules"]))
    began = time.perf_counter()
    holds = pyDatalog.ask(job["goal"]) is not None
    return holds, time.perf_counter() - began


if __name__ == "__main__":
    json.dump(answer(json.load(sys.stdin)), sys.stdout)
