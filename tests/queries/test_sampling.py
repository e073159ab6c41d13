"""Samples and lists of trees from arrays are those of CPython, seed for seed."""

import pytest

from deduce.engine.chart import Values
from deduce.engine.dense.run import ArrayRun
from deduce.queries.trees import linked, sampling
from tests.engine.storages import parser_in, storage_of

# Its productions are not in the order of their symbols, and many trees tie.
TANGLED = """
0.2 :: s --> b, a.
0.2 :: s --> a, b.
0.2 :: s --> s, s.
0.1 :: s --> a, s, b.
0.3 :: s --> a.
0.1 :: a --> s.
0.2 :: a --> b, b.
0.7 :: a --> [x].
0.5 :: b --> [x].
0.5 :: b --> a, [x].
"""
WITH_EMPTY = TANGLED + "0.1 :: b --> []."
# Its values leave a double's range, so they are scaled, or kept as logs.
TINY = "1e-60 :: s --> s, s.\n1e-60 :: s --> t, s.\n1e-30 :: s --> [x].\n1e-30 :: t --> [x]."
EXTREME = "1e-400 :: s --> s, s.\n1e-400 :: s --> t, s.\n1 :: s --> [x].\n1 :: t --> [x]."
# Only an integer of the grammar's tells the instances of the second rule apart.
BY_INTEGERS = """
part(N, I, K) :- kind(N), word(_, I, K).
whole(I, K) :- part(N, I, K).
whole(I, K) :- whole(I, J), whole(J, K).
goal :- length(N), whole(0, N).
0.5 :: kind(2).
0.3 :: kind(1).
"""
# `span/2` holds the positions.
NESTED = """
:- grammar(binary).
c(A, span(I, K)) :- (A --> [W]), word(W, I, K).
c(A, span(I, K)) :- (A --> [B]), c(B, span(I, K)).
c(A, span(I, K)) :- (A --> [B, C]), c(C, span(J, K)), c(B, span(I, J)).
goal :- start(S), length(N), c(S, span(0, N)).
"""
WORDS = ["x"] * 7


def drawn(result):
    return [(str(parse.tree), parse.value) for parse in result.sample_parses(25, seed=3)]


@pytest.mark.parametrize(
    ("grammar", "rules"),
    [
        (WITH_EMPTY, "cky"),
        (WITH_EMPTY, "earley"),
        (TANGLED, "left-corner"),
        (TANGLED, NESTED),
        (TANGLED, BY_INTEGERS),
    ],
)
def test_arrays_give_the_samples_and_trees_of_cpython(grammar, rules):
    native, python = (parser_in(storage, grammar, rules).parse(WORDS) for storage in ("arrays", "python"))
    assert storage_of(native) == "arrays"
    assert drawn(native) == drawn(python)
    assert native.trees(25) == python.trees(25)


@pytest.mark.parametrize("grammar", [TANGLED, TINY, EXTREME])
def test_native_code_weighs_and_orders_the_choices(grammar, monkeypatch):
    wanted = drawn(parser_in("python", grammar, "cky").parse(WORDS))
    listed, inferences = [], ArrayRun.inferences
    monkeypatch.setattr(ArrayRun, "inferences", lambda *given: listed.append(given) or inferences(*given))
    monkeypatch.setattr(Values, "choices", None)
    assert drawn(parser_in("arrays", grammar, "cky").parse(WORDS)) == wanted
    assert listed


@pytest.mark.parametrize("rules", ["cky", "earley", "left-corner"])
def test_patterns_give_the_trees_that_a_replay_does(rules, monkeypatch):
    result = parser_in("python", WITH_EMPTY, rules).parse(WORDS[:4])
    found = result.sample(40, seed=1), result.trees(40)
    monkeypatch.setattr(linked, "read_constituents", lambda *_: None)
    assert (result.sample(40, seed=1), result.trees(40)) == found


def test_draws_share_subtrees_while_there_is_room(monkeypatch):
    result = parser_in("python", TANGLED, "cky").parse(WORDS[:2])
    shared = result.sample(50, seed=0)
    assert len(set(map(id, shared))) == len(set(shared)) < 50
    monkeypatch.setattr(sampling, "_MOST_SHARED", 0)
    assert result.sample(50, seed=0) == shared
