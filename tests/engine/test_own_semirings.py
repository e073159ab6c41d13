"""A user's semiring runs in native code where it can, and never on what it read before."""

import math
import os
from contextlib import nullcontext
from dataclasses import dataclass

import numpy as np
import pytest

import deduce
from deduce import InputError, Semiring
from deduce.compiler.llvm import machine_code
from deduce.engine.chart import SolvedValues
from deduce.engine.native import kernel
from tests.engine.storages import parser_in, storage_of

GRAMMAR = "0.5 :: s --> s, s.\n0.25 :: s --> [a]."
WORDS = "a a a a a"
# Each of the 14 trees weighs this.
TREE = 0.5**4 * 0.25**5
POWER = 2.0


class Real(Semiring):
    zero, one = 0.0, 1.0

    def plus(self, a, b):
        return a + b

    def times(self, a, b):
        return a * b


class Norm(Real):
    def plus(self, a, b):
        return (a**POWER + b**POWER) ** (1 / POWER)


class Logs(Semiring):
    zero, one = -math.inf, 0.0

    def plus(self, a, b):
        if a < b:
            a, b = b, a
        return a if b == self.zero else a + math.log1p(math.exp(b - a))

    def times(self, a, b):
        return a + b

    def from_weight(self, weight):
        return math.log(weight)


class Bottleneck(Real):
    def plus(self, a, b):
        return max(a, b)

    def times(self, a, b):
        return min(a, b)


@dataclass
class Scaled(Real):
    scale: float = 1.0

    def from_weight(self, weight):
        return weight * self.scale


@pytest.fixture(params=["arrays", "tables", "interpreted arrays", "interpreted tables"])
def native(request, monkeypatch):
    """A parser that fails if CPython works out any values."""
    monkeypatch.setattr(SolvedValues, "__init__", lambda *_: pytest.fail("CPython did the work"))
    storage = request.param.split()[-1]
    with kernel.interpreted() if "interpreted" in request.param else nullcontext():
        parser = parser_in(storage, GRAMMAR, "cky")
        assert storage_of(parser.parse(WORDS)) == storage
        yield parser


@pytest.fixture(params=["python", "arrays", "tables"])
def parser(request):
    return parser_in(request.param, GRAMMAR, "cky")


@pytest.mark.parametrize(
    ("semiring", "expected"), [(Norm, 14**0.5 * TREE), (Logs, math.log(14 * TREE)), (Bottleneck, 0.25)]
)
def test_native_code_does_the_work(native, semiring, expected):
    assert native.parse(WORDS).value(semiring) == pytest.approx(expected, rel=1e-12)


def test_a_file_is_compiled_from_the_text_that_was_read(native, tmp_path):
    path = tmp_path / "mine.py"
    path.write_text(
        "class Best:\n zero, one = 0.0, 1.0\n"
        " plus = lambda _, a, b: max(a, b)\n times = lambda _, a, b: a * b"
    )
    assert native.semiring(f"{path}:Best").name == "Best"
    path.unlink()
    assert native.parse(WORDS).value(f"{path}:Best") == TREE


def test_a_new_number_needs_no_new_machine_code(native, monkeypatch):
    result = native.parse(WORDS)
    result.value(Norm)
    monkeypatch.setattr(machine_code, "loaded_address", lambda _: pytest.fail("it loaded more code"))
    for power in (1.0, 3.0, 1.5):
        monkeypatch.setitem(globals(), "POWER", power)
        assert result.value(Norm) == pytest.approx(14 ** (1 / power) * TREE, rel=1e-12)


def test_a_fault_is_reported_though_a_max_would_hide_it(parser):
    class Faulty(Real):
        def times(self, a, b):
            return max(a * b, math.log(a * b - 1e-3)) if a and b else 0.0

    with pytest.raises(InputError, match=r"Faulty.times\(.*\) raised ValueError"):
        parser.parse(WORDS).value(Faulty)


def test_an_integer_that_a_method_returns_is_a_float_on_every_back_end(parser):
    class Count(Real):
        def from_weight(self, weight):
            return 1

        def plus(self, a, b):
            return int(a + b)

    assert repr(parser.parse(WORDS).value(Count)) == "14.0"


def test_a_changed_global_closure_method_or_unit_is_seen(parser, monkeypatch):
    power = 1.0

    class Closing(Real):
        def plus(self, a, b):
            return (a**power + b**power) ** (1 / power)

    result = parser.parse(WORDS)
    for power in (1.0, 2.0):
        monkeypatch.setitem(globals(), "POWER", power)
        for semiring in (Norm, Closing):
            expected = pytest.approx(14 ** (1 / power) * TREE, rel=1e-12)
            assert result.value(semiring) == expected == parser.parse(WORDS).value(semiring)
    Closing.plus, Closing.times = Bottleneck.plus, Bottleneck.times
    assert result.value(Closing) == 0.25
    Closing.zero = -1.0
    assert parser.parse("a b").value(Closing) == -1.0


def test_changed_weights_are_seen_wherever_they_come_from(parser, monkeypatch):
    listed, array, instance = {"scale": [1.0]}, np.ones(1), Scaled()

    def helper():
        return listed["scale"][0]

    class ByHelper(Real):
        def from_weight(self, weight):
            return weight * helper()

    class ByArray(Real):
        def from_weight(self, weight):
            return weight * array[0]

    class ByModule(Real):
        def from_weight(self, weight):
            return weight * os.scale

    class ByConstructor(Scaled):
        def __init__(self):
            self.scale = helper()

    result = parser.parse(WORDS)
    for scale in (1.0, 2.0, 1.0):
        listed["scale"][0] = array[0] = instance.scale = scale
        monkeypatch.setattr(os, "scale", scale, raising=False)
        for semiring in (ByHelper, ByArray, ByModule, ByConstructor, instance):
            assert result.value(semiring) == pytest.approx(14 * TREE * scale**9)


def test_a_changed_closure_of_a_cycle_is_seen(parser):
    class Closed(Real):
        def star(self, a):
            return 1 / (1 - a)

    storage = storage_of(parser.parse(WORDS))
    result = parser_in(storage, "0.5 :: s --> s.\n0.25 :: s --> [a].", "cky").parse("a")
    assert result.value(Closed) == 0.5
    Closed.star = lambda self, a: 1.0
    Closed.plus = Bottleneck.plus
    assert result.value(Closed) == 0.25


@pytest.mark.parametrize("backend", ["python", "native"])
def test_a_compiled_rule_file_sees_changes(backend):
    semiring = Scaled()
    rules = deduce.Rules.from_text(":- dynamic(w/1).\n0.5 :: goal :- w(I).")
    program = deduce.compile(rules, semiring=semiring, backend=backend)
    for semiring.scale in (1.0, 2.0):
        assert program(w=np.array([2.0, 4.0]), length=1).value() == 3 * semiring.scale**2


def test_an_explanation_sees_changes():
    semiring = Scaled()
    explanation = deduce.explain(deduce.Parser(deduce.Grammar.from_text(GRAMMAR), semiring=semiring), "a")
    for semiring.scale in (1.0, 3.0):
        assert explanation.items()[-1]["value"] == 0.25 * semiring.scale
        assert str(0.25 * semiring.scale) in explanation.chart()


def test_weights_that_were_read_late_are_not_kept(parser):
    semiring, result = Scaled(), parser.parse(WORDS)
    parses, before = result.parses(semiring), semiring.scale
    semiring.scale = 2.0
    next(parses)
    semiring.scale = before
    assert result.value(semiring) == pytest.approx(14 * TREE)


@pytest.mark.parametrize("semiring", [Norm, Logs, Scaled()])
def test_an_unchanged_semiring_is_not_weighed_again(parser, semiring):
    assert parser._semirings.choose(semiring) is parser._semirings.choose(semiring)


def test_what_is_out_of_date_is_let_go(parser):
    semiring, result, sizes = Scaled(), parser.parse(WORDS), set()
    for semiring.scale in (1.0, 2.0, 3.0):
        result.value(semiring)
        sizes.add((len(result._chart._values), len(result._chart.weighted_program.weighed)))
    assert len(sizes) == 1
