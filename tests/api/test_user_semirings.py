import json
from dataclasses import dataclass

import pytest

from deduce import InputError, Parser, Semiring, check_semiring
from tests.queries.support import parser_of

FISH = "fish people fish tanks"
FILE = """
from deduce import Semiring

class Weakest(Semiring):
    zero, one = 0.0, 1.0
    def plus(self, a, b): return max(a, b)
    def times(self, a, b): return min(a, b)
"""


@dataclass
class Real(Semiring):
    zero, one = 0.0, 1.0

    def plus(self, a, b):
        return a + b

    def times(self, a, b):
        return a * b


class Closed(Real):
    def star(self, a):
        return 1 / (1 - a)


class Mean(Real):
    def plus(self, a, b):
        return (a + b) / 2


@pytest.mark.parametrize("backend", ["python", "native"])
@pytest.mark.parametrize("semiring", [Real, Real()])
def test_a_users_semiring(semiring, backend):
    result = Parser("fish", backend=backend).parse(FISH)
    assert result.value(semiring) == pytest.approx(result.value("inside"))


def test_a_cycle_needs_a_closure():
    result = parser_of("0.5 :: s --> s.\n0.25 :: s --> [x].").parse("x")
    assert result.value(Closed) == 0.5
    with pytest.raises(InputError, match="Real has no closure"):
        result.value(Real)


@pytest.mark.parametrize("backend", ["python", "native"])
def test_a_method_that_forgets_to_return(backend):
    class Forgetful(Real):
        def times(self, a, b):
            pass

    with pytest.raises(InputError, match=r"Forgetful.times\(.*\) returned None"):
        Parser("fish", semiring=Forgetful, backend=backend).parse(FISH).value()


def test_the_laws():
    check_semiring(Closed)
    check_semiring(Real(), [3.0, -2.5])
    with pytest.raises(InputError, match=r"a \+ zero = a fails for a = 0.125"):
        check_semiring(Mean)


def test_a_semiring_in_a_file_reaches_the_workers(deduce_command, tmp_path):
    (tmp_path / "mine.py").write_text(FILE)
    done = deduce_command(
        "parse", "fish", *[FISH] * 6, "-s", "mine.py:Weakest,counting", "--json", "--jobs", 2
    )
    expected = {"Weakest": {"value": 0.15}, "counting": {"value": 4}}
    assert [json.loads(line)["semirings"] for line in done.stdout.splitlines()] == [expected] * 6


@pytest.mark.parametrize(
    ("text", "name", "message"),
    [
        (FILE, ":Weakes", "did you mean Weakest"),
        (FILE, "", "names no class"),
        (FILE, ":Semiring", "does not define zero or one"),
        ("x = 1\nclass (:", ":A", r"mine.py:2:7: SyntaxError"),
        ("x = 1\ny = x / 0", ":A", r"mine.py:2:5: ZeroDivisionError"),
        ("A = 3", ":A", "neither a class nor a semiring"),
        (None, ":A", "cannot read"),
    ],
)
def test_faults_in_the_file(tmp_path, text, name, message):
    if text:
        (tmp_path / "mine.py").write_text(text)
    with pytest.raises(InputError, match=message):
        Parser("fish", semiring=f"{tmp_path / 'mine.py'}{name}")
