import os
import signal
import subprocess
import sys

import pytest

from deduce import Grammar, LimitError, Parser, Rules
from tests.conftest import PROJECT
from tests.engine.storages import parser_in

ENDLESS = "goal :- n(a).\nn(z) :- length(_).\nn(s(X)) :- n(X).\n"


@pytest.mark.parametrize("backend", ["python", "native"])
@pytest.mark.parametrize(
    ("limit", "words"),
    [({"max_items": 500}, "500 items"), ({"max_memory": 20}, "20 MB"), ({"timeout": 0.3}, " s,")],
)
def test_an_endless_rule_is_named(backend, limit, words):
    parser = Parser("fish", Rules.from_text(ENDLESS), backend=backend, **limit)
    with pytest.raises(LimitError, match=words) as caught:
        parser.parse("fish")
    assert caught.value.place.line == 3


@pytest.mark.parametrize("step", ["X * 2", "X * X"])
def test_growing_integers_are_stopped(step):
    rules = Rules.from_text(f"goal :- n(0).\nn(2).\nn(Y) :- n(X), Y is {step}.")
    with pytest.raises(LimitError) as caught:
        Parser("fish", rules, max_memory=20).parse("fish")
    assert caught.value.place.line == 3


def test_dense_arrays_keep_to_the_limit():
    parser = Parser(Grammar.from_text("s --> s, s | [a]."), backend="native", max_memory=50)
    with pytest.raises(LimitError, match="50 MB"):
        parser.parse(["a"] * 5000).value("boolean")


def test_a_parser_goes_on_after_a_limit():
    parser = parser_in("tables", "s --> s, s | [a].", "earley", max_items=200)
    with pytest.raises(LimitError):
        parser.parse(["a"] * 300)
    assert parser.parse("a a a").value() == 2


def hear_ctrl_c():
    """Tests that a shell runs in the background inherit deafness to it."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)


def started(tmp_path, *arguments):
    (tmp_path / "g.dcg").write_text("s --> s, s | [a].")
    command = [sys.executable, "-m", "deduce", "parse", "g.dcg", "--json", "-s", "boolean", *arguments]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    environment = {**os.environ, "PYTHONPATH": str(PROJECT)}
    return subprocess.Popen(command, cwd=tmp_path, env=environment, preexec_fn=hear_ctrl_c, **pipes)


@pytest.mark.parametrize("jobs", ["1", "2"])
def test_ctrl_c_ends_native_code(tmp_path, jobs):
    with started(tmp_path, "--backend", "native", "--jobs", jobs, "a", "a a", *["a " * 3000] * 50) as process:
        assert process.stdout.readline() and process.stdout.readline()
        process.send_signal(signal.SIGINT)
        assert (process.wait(60), process.stderr.read()) == (130, "")


@pytest.mark.parametrize("jobs", ["1", "2"])
def test_a_closed_pipe_ends_the_run(tmp_path, jobs):
    with started(tmp_path, "--jobs", jobs, *["a a"] * 20_000) as process:
        process.stdout.readline()
        process.stdout.close()
        assert (process.wait(60), process.stderr.read()) == (141, "")


def test_ctrl_c_in_a_finaliser_is_not_lost(tmp_path):
    (tmp_path / "mine.py").write_text(
        "import signal, time\n"
        "class Doomed:\n"
        "    def __del__(self): signal.raise_signal(signal.SIGINT)\n"
        "Doomed()\n"
        "time.sleep(600)\n"
    )
    with started(tmp_path, "--semiring", f"{tmp_path}/mine.py:Doomed", "a") as process:
        assert (process.wait(60), process.stderr.read()) == (130, "")
