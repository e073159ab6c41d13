"""Values that plain doubles, or iterating to a tolerance, would get wrong."""

import math
from fractions import Fraction

import pytest

from deduce import Grammar, InputError, Parser

pytestmark = [
    pytest.mark.parametrize("backend", ["python", "native"]),
    pytest.mark.parametrize("rules", ["cky", "earley"]),
]


@pytest.fixture
def parse(rules, backend):
    return lambda text, words: Parser(Grammar.from_text(text), rules, backend=backend).parse(words)


def test_counts_are_exact_past_a_machine_word(parse):
    assert parse("s --> s, s | [a].", ["a"] * 45).value("counting") == math.comb(88, 44) // 45


@pytest.mark.parametrize("weight", ["1e-12", "1e12", "1e-200"])
def test_values_outside_a_doubles_range(parse, weight):
    result = parse(f"{weight} :: s --> s, s. 0.5 :: s --> [a].", ["a"] * 40)
    one_tree = 39 * math.log(float(weight)) + 40 * math.log(0.5)
    assert result.log_value("viterbi") == pytest.approx(one_tree, rel=1e-12)
    assert result.log_value("inside") == pytest.approx(
        one_tree + math.log(math.comb(78, 39) // 40), rel=1e-12
    )


def test_a_tiny_branch_counts_when_it_is_the_only_one(parse):
    text = (
        "s --> big, [x] | small, [y]. big --> big, [a] | [a]. 1e-30 :: small --> small, [a]. small --> [a]."
    )
    assert parse(text, ["a"] * 30 + ["y"]).log_value("inside") == pytest.approx(29 * math.log(1e-30))


def test_a_weight_that_no_double_holds(parse):
    assert parse("1e-400 :: s --> [a].", "a").log_value("inside") == pytest.approx(-400 * math.log(10))


def test_a_double_root_is_reached_exactly(parse):
    result = parse("0.75 :: s --> s, s. 1/3 :: s --> [].", "")
    assert result.value("inside") == pytest.approx(2 / 3, rel=1e-12)
    assert result.value("exact") == Fraction(2, 3)


def test_a_cycle_fed_by_a_double_root_diverges(parse):
    assert parse("0.75 :: s --> s, s. 1/3 :: s --> []. 0.1 :: s --> [a].", "a").value("inside") == math.inf


def test_an_irrational_sum_has_no_exact_value(parse):
    result = parse("0.25 :: s --> s, s. 0.5 :: s --> [].", "")
    assert result.value("inside") == pytest.approx(2 - math.sqrt(2), rel=1e-12)
    with pytest.raises(InputError, match="irrational"):
        result.value("exact")


def test_cycles_whose_weights_sum_to_just_one_diverge(parse):
    text = "0.1 :: s --> a. 0.2 :: s --> b. 0.7 :: s --> c. s --> [x]. a --> s. b --> s. c --> s."
    assert parse(text, "x").value("inside") == math.inf


def test_a_cycle_of_nearly_one_keeps_its_digits(parse):
    result = parse("0.999999999999 :: s --> s. s --> [x].", "x")
    assert result.value("inside") == pytest.approx(1e12, rel=1e-10)


def test_a_cycle_that_improves_has_no_best_tree(parse):
    result = parse("2 :: s --> t. 0.6 :: t --> s. 0.5 :: s --> [x].", "x")
    assert result.value("viterbi") == math.inf
    with pytest.raises(InputError, match="cycle"):
        result.best("viterbi")


def test_a_cycle_of_weight_one_does_not_improve(parse):
    result = parse("10 :: s --> t. 0.1 :: t --> s. 0.5 :: s --> [x].", "x")
    assert (result.value("viterbi"), str(result.best("viterbi"))) == (0.5, "(s x)")


def test_negative_costs(parse):
    text = "-1 :: s --> s, s. 3 :: s --> [x]. {} :: s --> s."
    assert parse(text.format(0), "x x").value("tropical") == 5
    assert parse(text.format(-0.5), "x x").value("tropical") == -math.inf


def test_a_weight_of_zero_cuts_a_diverging_cycle_off(parse):
    result = parse("0 :: s --> t. 0.5 :: s --> [x]. 2 :: t --> t. 1 :: t --> [x].", "x")
    assert [result.value(name) for name in ("inside", "viterbi", "counting")] == [0.5, 0.5, math.inf]
    assert len(result.trees(None, "viterbi")) == 1
