"""Semirings that are added as the manual says work everywhere, and agree with listing every proof."""

import json
import math
import subprocess
import sys
from functools import reduce
from itertools import product

import numpy as np
import pytest

import deduce
from deduce.cli.main import execute
from deduce.core.semirings import SEMIRINGS, Algebra, Encoding, Reading, log_of
from deduce.core.semirings.scores import Log


class Bottleneck(Algebra[float]):
    """The least that a semiring needs."""

    name, zero, one = "bottleneck", 0.0, math.inf

    def plus(self, a, b):
        return max(a, b)

    def times(self, a, b):
        return min(a, b)


class MinTimes(Algebra[float]):
    name, zero, one = "min-times", math.inf, 1.0
    encodings = (Encoding("max", lambda value: -log_of(value), lambda score: math.exp(-score)),)

    def plus(self, a, b):
        return min(a, b)

    def times(self, a, b):
        return a * b


class Bits(Algebra[float]):
    name, zero, one = "bits", -math.inf, 0.0
    encodings = (Encoding("log", lambda bits: bits * math.log(2), lambda log: log / math.log(2)),)

    def plus(self, a, b):
        return float(np.logaddexp2(a, b))

    def times(self, a, b):
        return a + b


class Plain(Algebra[float]):
    name, zero, one = "plain", 0.0, 1.0
    encodings = (Encoding("real", float, float),)

    def plus(self, a, b):
        return a + b

    def times(self, a, b):
        return a * b


class MinTimesWithReading(MinTimes):
    name, reads = "min-times-read", Reading(adds=False, scale=-1.0)


class BitsWithReading(Bits):
    name, reads = "bits-read", Reading(adds=True, scale=math.log(2))


class Decibels(Log):
    """It inherits a reading that is not true of it."""

    name = "decibels"

    def weigh(self, weights):
        return super().weigh([weight * math.log(10) / 10 for weight in weights])

    def report(self, value):
        return super().report(value) * 10 / math.log(10)


def _bits(weights):
    return 2.0 ** sum(weights)


def _inverse(weights):
    return 1 / math.prod(weights)


# For each: a proof's value from its weights, the sum of such values, and how much a proof counts.
MEANINGS = {
    "bottleneck": (min, max, None),
    "min-times": (math.prod, min, _inverse),
    "min-times-read": (math.prod, min, _inverse),
    "bits": (sum, lambda values: reduce(np.logaddexp2, values), _bits),
    "bits-read": (sum, lambda values: reduce(np.logaddexp2, values), _bits),
    "plain": (math.prod, sum, math.prod),
    "decibels": (
        sum,
        lambda vs: 10 * math.log10(sum(10 ** (v / 10) for v in vs)),
        lambda ws: 10 ** (sum(ws) / 10),
    ),
}
GRAMMAR = "0.3 :: s --> s, s.\n1.7 :: s --> s, s, s.\n0.9 :: s --> [a].\n0.6 :: s --> [a, a]."
RANDOM = np.random.default_rng(0)
EMIT, MOVE = RANDOM.uniform(0.2, 2, (4, 3, 2)), RANDOM.uniform(0.2, 2, (2, 2))

every_semiring = pytest.mark.parametrize("name", MEANINGS)
both_backends = pytest.mark.parametrize("backend", ["python", "native"])


@pytest.fixture(autouse=True)
def listed(monkeypatch):
    for kind in (Bottleneck, MinTimes, Bits, Plain, MinTimesWithReading, BitsWithReading, Decibels):
        monkeypatch.setitem(SEMIRINGS, kind.name, kind())


def proofs_of(length):
    """The weights in each tree of so many words."""
    found = {1: [[0.9]], 2: [[0.6]]}.get(length, [])
    for weight, parts in ((0.3, 2), (1.7, 3)):
        for sizes in product(range(1, length), repeat=parts):
            if sum(sizes) == length:
                found += [sum(below, [weight]) for below in product(*map(proofs_of, sizes))]
    return found


def entropy_of(counts):
    shares = np.array(counts) / sum(counts)
    return -(shares * np.log(shares)).sum()


@every_semiring
@both_backends
def test_parsing(name, backend):
    value_of, total_of, count_of = MEANINGS[name]
    proofs = proofs_of(5)
    result = deduce.Parser(deduce.Grammar.from_text(GRAMMAR), semiring=name, backend=backend).parse("a " * 5)
    assert result.value() == pytest.approx(total_of(map(value_of, proofs)))
    values = [parse.value for parse in result.parses()]
    if count_of is None:
        assert sorted(values) == sorted(map(value_of, proofs))
        for question in (result.marginals, result.entropy, result.sample):
            with pytest.raises(deduce.InputError, match="do not say how probable"):
                question()
    else:
        assert values == pytest.approx([value_of(own) for own in sorted(proofs, key=count_of, reverse=True)])
        assert result.entropy() == pytest.approx(entropy_of(list(map(count_of, proofs))))


@every_semiring
@both_backends
def test_arrays(name, backend):
    value_of, total_of, count_of = MEANINGS[name]
    result = deduce.compile("chain", semiring=name, backend=backend)(emit=EMIT, move=MOVE, length=3)
    paths = np.array(list(product(range(2), repeat=3)))
    for n, emit in enumerate(EMIT):
        proofs = [[*emit[range(3), tags], *MOVE[tags[:-1], tags[1:]]] for tags in paths]
        assert result.value()[n] == pytest.approx(total_of(map(value_of, proofs)))
        if count_of is not None:
            counts, uses = np.array(list(map(count_of, proofs))), np.eye(2)[paths]
            np.testing.assert_allclose(result.marginals("emit")[n], np.average(uses, 0, counts))
            np.testing.assert_array_equal(result.best("emit")[n], uses[counts.argmax()])
            assert result.entropy()[n] == pytest.approx(entropy_of(counts))
    assert result.value().dtype == float


@both_backends
def test_arrays_refuse_what_has_no_meaning(backend):
    result = deduce.compile("chain", semiring="bottleneck", backend=backend)(emit=EMIT, move=MOVE, length=3)
    for question in (result.marginals, result.best, result.sample):
        with pytest.raises(deduce.InputError, match="under bottleneck"):
            question("emit")


@every_semiring
@both_backends
def test_the_zero_is_no_fact_and_nan_is_refused(name, backend):
    zero = SEMIRINGS[name].report(SEMIRINGS[name].zero)
    rules = deduce.Rules.from_text(":- dynamic u/1, v/1. goal :- u(I), v(I).")
    layer = deduce.compile(rules, semiring=name, backend=backend)
    assert layer(u=np.array([zero, 0.5]), v=np.array([np.nan, zero])).value() == zero
    with pytest.raises(deduce.InputError, match="array v"):
        layer(u=np.array([0.5]), v=np.array([np.nan]))


@every_semiring
@both_backends
def test_arrays_beside_a_grammar(name, backend):
    rules = deduce.Rules.from_text(":- dynamic u/1. goal :- word(_, I, _), u(I).")
    parser = deduce.Parser(deduce.Grammar.from_text(GRAMMAR), rules, semiring=name, backend=backend)
    found = parser.parse("a a", facts={"u": np.array([0.5, 1.5, 9.0])}).value()
    assert found == pytest.approx(MEANINGS[name][1]([0.5, 1.5]))


@pytest.mark.parametrize("name", ["min-times-read", "bits-read"])
def test_a_reading_gives_gradients(name):
    torch = pytest.importorskip("torch")
    layer, emit = deduce.compile("chain", semiring=name), torch.tensor(EMIT, requires_grad=True)
    assert torch.autograd.gradcheck(lambda own: layer(emit=own, move=MOVE, length=3).value(), [emit])


@every_semiring
def test_run_explain_and_compare(name):
    value_of, total_of, _ = MEANINGS[name]
    rules = deduce.Rules.from_text("0.5 :: e(1). 1.5 :: e(2). 0.7 :: goal :- e(_).")
    (answer,) = deduce.run(rules, semiring=name)
    assert answer.value == pytest.approx(total_of([value_of([0.7, 0.5]), value_of([0.7, 1.5])]))

    grammar, wanted = deduce.Grammar.from_text(GRAMMAR), total_of(map(value_of, proofs_of(3)))
    explanation = deduce.explain(deduce.Parser(grammar, semiring=name), "a a a")
    assert f"{name}: {wanted:.4g}" in explanation.summary()
    assert name in explanation.to_html()
    rows = deduce.compare(grammar, "a a a", strategies=["forward", "backward"], semiring=name).rows
    assert [row.trials[0].value for row in rows] == pytest.approx([wanted] * 2)


@every_semiring
def test_a_grammar_declares_it_on_the_command_line(name, tmp_path, capsys):
    value_of, total_of, _ = MEANINGS[name]
    (tmp_path / "g.dcg").write_text(f":- semiring('{name}').\n{GRAMMAR}")
    assert execute(["parse", str(tmp_path / "g.dcg"), "a a a", "--json", "--trees", "all"]) == 0
    record = json.loads(capsys.readouterr().out)
    assert record["value"] == pytest.approx(total_of(map(value_of, proofs_of(3))))
    assert sorted(t["value"] for t in record["trees"]) == pytest.approx(sorted(map(value_of, proofs_of(3))))


def test_help_names_it():
    script = (
        "from deduce.core.semirings import SEMIRINGS; SEMIRINGS['bottleneck'] = None\n"
        "from deduce.cli.main import execute; execute(['parse', '--help'])"
    )
    assert (
        "bottleneck" in subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout
    )


def test_a_cycle_with_no_closure_is_refused():
    parser = deduce.Parser(deduce.Grammar.from_text("0.5 :: s --> s | [a]."), semiring="bottleneck")
    with pytest.raises(deduce.InputError, match="no closure"):
        parser.parse("a").value()


def test_a_long_input_is_rescaled_in_the_semiring_s_own_values():
    grammar = deduce.Grammar.from_text("0.001 :: s --> s, s.\n0.001 :: s --> [a].")
    result = deduce.Parser(grammar, backend="native").parse("a " * 80)
    assert result.log_value("inside") < -800
    assert result.value("plain") == 0.0
    assert result.entropy("plain") == pytest.approx(result.entropy("inside"))
