"""Workers that are spawned and not forked, as on macOS and Windows and in any notebook."""

import os
import subprocess
import sys
import threading
import warnings

import pytest

from deduce import DeduceWarning, InputError, LimitError, Parser
from deduce.core.parallel import processes
from deduce.core.parallel.processes import map_in_order
from tests.conftest import PROJECT

# It has no main guard, and defines its own function and class. The thread rules out a fork.
SCRIPT = """
import os, sys, threading, time
from typing import NamedTuple
threading.Thread(target=time.sleep, args=(99,), daemon=True).start()
sys.set_int_max_str_digits(0)
from deduce import Grammar, Parser

class Count(NamedTuple):
    digits: str
    process: int

def query(result):
    return Count(str(result.value("counting")), os.getpid())

# Each symbol has the square of the trees of the one before, so the empty sentence has 2 ** 2 ** 14.
squares = "".join(f"n{k + 1} --> n{k}, n{k}. " for k in range(14))
grammar = Grammar.from_text(f"s --> n14. {squares} n0 --> a | b. a --> []. b --> [].")
counts = list(Parser(grammar, "earley", backend="python").map(query, [""] * 4, jobs=2))
assert {count.digits for count in counts} == {str(2 ** 2**14)} and len(counts[0].digits) > 4300
assert {type(count) for count in counts} == {Count} and counts[-1].process != os.getpid()
print("done")
"""


@pytest.fixture
def spawning(monkeypatch):
    monkeypatch.setattr(processes, "_may_fork", lambda: False)


@pytest.mark.parametrize("source", ["script.py", "-"])
def test_a_script_or_a_notebook_s_cell(tmp_path, source):
    (tmp_path / "script.py").write_text(SCRIPT)
    environment = {**os.environ, "PYTHONPATH": str(PROJECT)}
    options = {"capture_output": True, "text": True, "cwd": tmp_path, "env": environment, "timeout": 200}
    done = subprocess.run([sys.executable, source], input=SCRIPT, **options)
    assert (done.stdout, done.stderr) == ("done\n", "")


def test_what_cannot_be_sent_is_named(spawning):
    lock, parser = threading.Lock(), Parser("fish")
    with pytest.raises(InputError, match="the query cannot be sent"):
        list(parser.map(lambda _: lock.locked(), ["fish"] * 2, jobs=2))
    with pytest.raises(InputError, match="answer cannot be sent"):
        list(parser.map(lambda _: threading.Lock(), ["fish"] * 2, jobs=2))


def test_a_worker_s_warnings_and_errors_come_home(spawning):
    def invert(n):
        warnings.warn(DeduceWarning(f"at {n}"), stacklevel=1)
        return 1 / n

    with pytest.warns(DeduceWarning) as raised, pytest.raises(ZeroDivisionError) as error:
        list(map_in_order(invert, [2, 1, 0], jobs=2))
    assert [str(warning.message) for warning in raised] == ["at 2", "at 1", "at 0"]
    assert "in invert" in error.value.__notes__[0]


def test_a_killed_worker_is_reported(spawning):
    with pytest.raises(LimitError, match="killed"):
        list(map_in_order(lambda n: n and os._exit(1), range(3), jobs=2))


def test_windows_gets_no_more_workers_than_it_allows(monkeypatch):
    monkeypatch.setattr(processes, "core_count", lambda: 128)
    monkeypatch.setattr(sys, "platform", "win32")
    assert [processes._pool_size(jobs) for jobs in (None, 100, 3)] == [60, 60, 3]


def test_the_command_ends_quietly():
    script = """
import sys
from deduce.__main__ import main
from deduce.core.parallel import processes
processes._may_fork = lambda: False
sys.argv[1:] = "parse fish fish fish fish --jobs 2 --format bracket".split()
main()
"""
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, cwd=PROJECT, timeout=200
    )
    assert (done.returncode, done.stdout, done.stderr) == (0, "(s (vp (v fish)))\n" * 3, "")
