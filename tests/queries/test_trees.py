import math
from collections import Counter

import pytest

from deduce import DeduceWarning, InputError, LimitError, Parser
from deduce.core.solving.solver import Solver
from deduce.queries.trees import listing
from tests.queries.support import RULES, parser_of

CATALAN = "s --> s, s.\ns --> [x]."
LOOP = "0.5 :: s --> s.\n0.5 :: s --> [x]."
FISH = "fish people fish tanks"


def test_time_flies_has_five_trees_by_cost():
    parses = Parser("time_flies", semiring="tropical").parse("time flies like an arrow").parses()
    assert [parse.value for parse in parses] == [22, 22, 27, 27, 27]


def test_the_first_trees_of_a_huge_forest():
    result = parser_of(CATALAN, backend="python").parse(["x"] * 45)
    assert result.value() > 10**23
    assert len(set(result.trees(3))) == 3


def test_an_endless_forest_gives_some_trees_but_not_all():
    result = parser_of(LOOP).parse("x")
    assert list(map(str, result.trees(2))) == ["(s x)", "(s (s x))"]
    with pytest.raises(InputError, match=r"cycle constit\(s, ?0, ?1\) <- constit"):
        result.trees()


def test_annotation_gives_no_duplicates():
    text = ":- annotation('^', '@').\n0.6 :: s --> 'a^1'.\n0.3 :: s --> 'a^2'.\n0.1 :: s --> b.\n"
    result = parser_of(text + "'a^1' --> [x].\n'a^2' --> [x].\nb --> [x].").parse("x")
    assert [(str(p.tree), p.value) for p in result.parses()] == [("(s (a x))", 0.6), ("(s (b x))", 0.1)]


def test_endless_repeats_of_one_tree_end_with_a_warning(monkeypatch):
    monkeypatch.setattr(listing, "MAX_REPEATS", 50)
    result = parser_of(":- hidden(h).\ns --> h.\n0.5 :: h --> h.\n0.5 :: h --> [x].").parse("x")
    with pytest.warns(DeduceWarning, match="may be incomplete"):
        assert list(map(str, result.trees(2))) == ["(s x)"]


@pytest.mark.parametrize("rules", [name for name in RULES if "left_recursion" not in RULES[name]])
def test_samples_follow_the_posterior(rules):
    result = parser_of("0.2 :: s --> s, s.\n0.4 :: s --> s, [x].\n0.4 :: s --> [x].", rules).parse("x x x")
    drawn, total = Counter(result.sample(1000, seed=1)), result.value("inside")
    parses = list(result.parses())
    assert drawn.keys() == {parse.tree for parse in parses}
    for parse in parses:
        expected = 1000 * parse.value / total
        assert abs(drawn[parse.tree] - expected) < 4 * math.sqrt(expected)


def test_samples_go_round_cycles():
    depths = Counter(len(tree.spans()) for tree in parser_of(LOOP).parse("x").sample(2000, seed=2))
    assert [depths[n] / 2000 for n in (1, 2, 3)] == pytest.approx([0.5, 0.25, 0.125], abs=0.04)


def test_a_seed_gives_the_same_samples_on_every_back_end():
    python, native = (Parser("fish", backend=name).parse(FISH) for name in ("python", "native"))
    assert python.sample(40, seed=3) == native.sample(40, seed=3) != python.sample(40, seed=4)


def test_no_samples_without_a_posterior():
    assert Parser("fish").parse("with").sample(3) == []
    with pytest.raises(InputError, match="infinity"):
        parser_of("s --> s.\ns --> [x].").parse("x").sample(1)


def test_the_only_tree_is_found_without_scores(monkeypatch):
    monkeypatch.delattr(Solver, "solve")
    result = parser_of("0.5 :: s --> s, [x].\n0.25 :: s --> [y].", "earley", backend="python").parse("y x")
    parse = next(result.parses())
    assert (str(parse.tree), parse.value) == ("(s (s y) x)", 0.125)


def test_an_only_tree_of_weight_zero_is_no_tree():
    assert parser_of("0 :: s --> [x].").parse("x").best() is None


@pytest.mark.parametrize("last", ["", "e40 --> f.\nf --> []."])
def test_a_tree_that_is_exponentially_larger_than_its_chart_meets_the_limit(last):
    text = (
        "s --> [x], e0.\n" + "".join(f"e{n} --> e{n + 1}, e{n + 1}.\n" for n in range(40)) + "e40 --> [].\n"
    )
    with pytest.raises(LimitError, match="MB"):
        parser_of(text + last, max_memory=20).parse("x").best()
