"""Positions evaluate all integer arithmetic, and comparisons of terms evaluate none."""

import numpy as np
import pytest

import deduce


def rules(body):
    return deduce.Rules.from_text(f":- dynamic a/2, d/1.\ngoal :- a(I, J), {body}.")


@pytest.mark.parametrize("backend", ["python", "native"])
@pytest.mark.parametrize(
    ("body", "count"),
    [("d(-I+J)", 6), ("d(1+1)", 9), ("d(abs(I-J))", 9), ("d(J mod 2)", 9), ("\\+ d(min(J-I, 1))", 3)],
)
def test_it_is_evaluated(backend, body, count):
    run = deduce.compile(rules(body), semiring="counting", backend=backend)
    assert run(a=np.ones((3, 3)), d=np.ones(3)).value() == count


@pytest.mark.parametrize(("body", "advice"), [("J = I+1", "J is I"), ("I+1 \\= J", "J =\\= I")])
def test_comparing_a_position_with_a_term_is_warned_of(body, advice):
    assert any(advice in (slip.hint or "") for slip in deduce.check_rules(rules(body)).warnings)
    with pytest.warns(deduce.DeduceWarning):
        deduce.compile(rules(body))
