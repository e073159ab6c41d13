"""A user's semiring says which entries are facts, and whether they are factors."""

import math

import numpy as np
import pytest

import deduce

RULES = deduce.Rules.from_text(":- dynamic a/1.\ngoal :- a(_).")


class MinPlus(deduce.Semiring):
    zero, one = math.inf, 0.0

    def plus(self, a, b):
        return min(a, b)

    def times(self, a, b):
        return a + b


class CostOfFactor(MinPlus):
    def from_weight(self, weight):
        return -math.log(weight)


class Threshold(MinPlus):
    def from_weight(self, weight):
        return math.inf if weight > 5 else weight


@pytest.mark.parametrize("backend", ["python", "native"])
@pytest.mark.parametrize(
    ("semiring", "entries", "value"),
    [(MinPlus, [0, 1, math.inf], 0), (CostOfFactor, [0, 0.5], math.log(2)), (Threshold, [0, 7, math.inf], 0)],
)
def test_only_the_zero_is_no_fact(backend, semiring, entries, value):
    result = deduce.compile(RULES, semiring=semiring, backend=backend)(a=np.array(entries))
    assert result.value() == pytest.approx(value)


def test_a_negation_holds_where_the_value_is_zero():
    rules = deduce.Rules.from_text(":- dynamic a/1.\ngoal :- \\+ a(0).")
    assert deduce.compile(rules, semiring=Threshold, backend="python")(a=np.array([7.0])).value() == 0


def test_only_factors_have_a_posterior():
    entries = np.array([1.0, 3.0])
    result = deduce.compile(RULES, semiring=CostOfFactor, backend="python")(a=entries)
    assert result.marginals("a") == pytest.approx([0.25, 0.75])
    result = deduce.compile(RULES, semiring=MinPlus, backend="python")(a=entries)
    for ask in (result.marginals, result.best, result.sample, lambda _: result.entropy()):
        with pytest.raises(deduce.InputError, match="not factors"):
            ask("a")
