import math
import re

import pytest

from deduce import Grammar, InputError, Parser, Rules
from tests.queries.support import parser_of

LEFT = "0.4 :: s --> s, [x].\n0.6 :: s --> [y]."


@pytest.mark.parametrize("backend", ["python", "native"])
def test_left_recursion(backend):
    prediction = parser_of(LEFT, backend=backend).predict("y x")
    assert math.exp(prediction.prefix_log_value) == pytest.approx(0.4)
    assert (prediction.next, prediction.end) == ({"x": 0.4}, 0.6)


def test_weights_need_not_sum_to_one():
    prediction = parser_of("0.5 :: s --> s, [x].\n3 :: s --> [y].\n1 :: s --> [].").predict("")
    assert math.exp(prediction.prefix_log_value) == pytest.approx(8)
    assert (prediction.next, prediction.end) == ({"y": 0.75, "x": 0.125}, 0.125)


def test_a_critical_grammar():
    prediction = parser_of("0.5 :: s --> s, s.\n0.5 :: s --> [x].").predict("x")
    assert (prediction.prefix_log_value, prediction.next, prediction.end) == (0, {"x": 0.5}, 0.5)


def test_without_weights_words_are_allowed_or_not():
    parser = parser_of(
        "s --> s, s.\ns --> ['('], s, [')'].\ns --> [].\ns --> [dead], never.\nnever --> never."
    )
    assert (parser.predict("( (").next, parser.predict("( (").end) == ({"(": True, ")": True}, False)
    assert (parser.predict("( )").next, parser.predict("( )").end) == ({"(": True}, True)
    assert not parser.predict(")").possible


@pytest.mark.parametrize("backend", ["python", "native"])
def test_surprisal_far_below_the_smallest_double(backend):
    bits = parser_of("1e-50 :: s --> s, [x].\n1 :: s --> [y].", backend=backend).surprisal(["y", *"x" * 12])
    assert bits == pytest.approx([0, *[50 * math.log2(10)] * 12, 0], abs=1e-8)


def test_surprisal_from_an_impossible_word_on():
    assert parser_of(LEFT).surprisal("y y x") == [0, math.inf, math.inf, math.inf]


def test_a_rule_file_that_numbers_its_words():
    rules = """
    :- grammar(cnf).
    c(A, H, I) :- word(I, W), (A --> [W]), H is I - 1.
    c(A, I, K) :- c(B, I, J), c(C, J, K), (A --> [B, C]).
    goal :- start(S), length(N), c(S, 0, N).
    """
    bits = Parser(Grammar.from_text(LEFT), Rules.from_text(rules)).surprisal("y x")
    assert bits == pytest.approx([0, -math.log2(0.4), -math.log2(0.6)])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1 :: s --> s, [x].\n1 :: s --> [y].", "infinity"),
        ("s(X) --> [X].", "list of the words"),
        ("s --> a(z).\na(X) --> [y], a(f(X)).\na(z) --> [x].\na(f(X)) --> a(X), [x].", "too many values"),
        ("0.5 :: s --> a(x).\na(x) --> [y].\na(_) --> [y].", "may unify"),
    ],
)
def test_refusals(text, message):
    with pytest.raises(InputError, match=message):
        parser_of(text).predict("y")


def test_on_a_treebank_grammar(shared):
    parser = Parser(shared / "cases/treebank/gum.pcfg", backend="native")
    words = ["It", "is", "a", "good", "thing", "."]
    bits, prediction = parser.surprisal(words), parser.predict(words[:4])
    assert sum(bits) * math.log(2) == pytest.approx(-parser.parse(words).log_value("inside"))
    assert prediction.next["thing"] == pytest.approx(2 ** -bits[4])
    assert sum(prediction.next.values()) + prediction.end == pytest.approx(1)


@pytest.mark.parametrize("semiring", ["inside", "log"])
def test_a_grammar_with_arguments(semiring):
    text = """
    1 :: s --> n(N), v(N).     0.25 :: n(N) --> [old], n(N).
    0.5 :: n(sg) --> [owl].    0.125 :: n(pl) --> [owls].    0.125 :: n(_) --> [sheep].
    1 :: v(N) --> [W], { form(W, N) }.
    form(sleeps, sg).    form(sleep, pl).    form(ate, sg).
    """
    if semiring == "log":
        text = re.sub(r"[0-9.]+(?= ::)", lambda weight: str(math.log(float(weight[0]))), text)
    parser = parser_of(text, semiring=semiring)
    prediction = parser.predict("old sheep")
    assert prediction.next == pytest.approx(dict.fromkeys(["ate", "sleep", "sleeps"], 1 / 3))
    sentences = [parser.parse(f"old sheep {verb}").log_value() for verb in prediction.next]
    assert math.exp(prediction.prefix_log_value) == pytest.approx(sum(map(math.exp, sentences)))
    assert list(parser_of(text, semiring="boolean").predict("owls").next) == ["sleep"]


def test_a_terminal_with_a_space_is_predicted_a_token_at_a_time():
    parser = parser_of("0.25 :: s --> ['north pier'].\n0.75 :: s --> [home].")
    assert parser.predict("north").next == {"pier": 1}
    assert parser.surprisal("north pier") == [2, 0, 0]
