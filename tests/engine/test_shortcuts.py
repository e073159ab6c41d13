"""Each shortcut of the loops has a precondition.

These rules break them, and must still get the right number.
"""

import numpy as np
import pytest

import deduce
from deduce.engine.native.kernel import interpreted
from tests.engine.storages import parser_in, storage_of

CYCLE = """
c(A, I, K) :- (A --> [W]), word(W, I, K).
c(A, I, K) :- (A --> [B]), c(B, I, K), {}.
c(A, I, K) :- (A --> [B, C]), c(B, I, J), c(C, J, K).
goal :- start(S), length(N), c(S, 0, N).
"""


@pytest.fixture(autouse=True)
def with_bounds_checked():
    with interpreted():
        yield


def values(rules, semiring="counting", **arrays):
    """From CPython, and from native code."""
    programs = (
        deduce.compile(deduce.Rules.from_text(rules), semiring=semiring, backend=b)
        for b in ("python", "native")
    )
    return [program(**arrays).value().tolist() for program in programs]


@pytest.mark.parametrize("test", ["K =:= 2 * I", "K =:= I + 1", "I =:= 1", "3 * I =:= K", "I < K"])
def test_a_cycle_is_eliminated_only_where_it_reaches_whole_blocks(test):
    grammar = "0.5 :: s --> s. 0.25 :: s --> [a]. 0.1 :: s --> s, s."
    python, native = (
        parser_in(own, grammar, CYCLE.format(test)).parse("a a a") for own in ("python", "arrays")
    )
    assert (native.value("inside"), storage_of(native)) == (pytest.approx(python.value("inside")), "arrays")


@pytest.mark.parametrize(
    "test", ["K - I =:= D", "K is I + D", "K - I =< D, I < K", "D =:= K - I, position(K)"]
)
def test_a_step_that_is_a_float(test):
    rules = f""":- dynamic u/1. step(1). step(2.0).
        p(0). p(K) :- p(I), step(D), u(K), {test}. goal :- length(N), p(N)."""
    found = values(rules, u=np.ones(6), length=5)
    assert found[0] == found[1] > 0


@pytest.mark.parametrize(
    "test",
    [
        "(K * 9000000000000000001) mod 5 =:= 2",
        "K * K * K * K * K * K * K * K * K * K * K * K * K * K * K * K * K * K * K mod 7 =:= 3",
        "K < 9223372036854775808",
        "big(B), (K * B * B * B) mod 11 =:= 4",
        "D is K * K * K * K * K * K, E is D * D * D * D, E mod 7 =:= 1",
    ],
)
def test_integers_beyond_64_bits(test):
    found = values(f":- dynamic u/1. big(400000001). goal :- u(K), {test}.", u=np.ones(40))
    assert found[0] == found[1] > 0


def test_a_product_of_positions_runs_as_loops_while_it_fits(monkeypatch):
    monkeypatch.delattr("deduce.layers.evaluation.answer_by_chart")
    program = deduce.compile(
        deduce.Rules.from_text(":- dynamic u/1. goal :- u(I), u(J), I * J * J =:= 12."), semiring="counting"
    )
    assert program(u=np.ones(13)).value() == 2


@pytest.mark.parametrize("index", ["3 * S + T", "7 * S + T", "9 * S - T + 2"])
def test_a_copy_of_an_array_has_the_arrays_bounds(index):
    rules = f""":- dynamic e/2, m/1.
        p(0, 0). p(I + 1, T) :- p(I, S), e(I, T), m({index}). goal :- length(N), p(N, _)."""
    found = values(rules, e=np.ones((3, 3)), m=np.ones(16), length=3)
    assert found[0] == found[1] > 0


@pytest.mark.parametrize("batch", [(), (3,)])
def test_a_scale_that_depends_on_a_later_loop(batch):
    rules = (
        ":- dynamic u/1. p(0). p(I + 1) :- p(I), u(I). q(K, L) :- p(I), p(K), p(L). goal :- q(K, L), p(K)."
    )
    found = values(rules, "log", u=np.full((*batch, 6), 150.0))
    assert found[1] == pytest.approx(found[0])


@pytest.mark.parametrize("backend", ["python", "native"])
@pytest.mark.parametrize("chaining", ["forward", "backward", "magic", "depth-first"])
def test_a_pattern_whose_later_arguments_are_constants(backend, chaining):
    rules = deduce.Rules.from_text(
        "c(at(2, 0, 0)). c(at(3, 0, 1)). c(at(4, a, 0, 0)). d(I) :- c(at(I, 0, 0)) ; c(at(I, _, 0, 0))."
    )
    assert [own.answer for own in deduce.run(rules, "d(X)", chaining=chaining, backend=backend)] == [
        "d(2)",
        "d(4)",
    ]


def test_an_offset_on_a_symbol_is_solved_in_the_erased_rule():
    rules = deduce.Rules.from_text("""
        first(1). first(3).
        c(I, J) :- first(I), position(J).
        c(J, J) :- c(I, J), first(J), I < J.
        d(K, J) :- c(K + 1, J).
        goal :- length(N), d(K, N), position(K).
    """)
    values = [
        deduce.compile(rules, semiring="counting", backend=b)(length=3).value() for b in ("python", "native")
    ]
    assert values == [3, 3]
