"""Every strategy gives the reference's values and trees, and forward chaining's order of ties."""

import pytest
from hypothesis import given, settings

from deduce import Grammar, LimitError, LoopError, Parser, Rules
from deduce.engine.backward.open_tabling import OpenTabling
from deduce.engine.backward.resolution import ResolutionEngine
from tests.strategies import assert_matches_reference, cases

# Only a caller knows where an empty constituent stands, or where a prediction begins.
CALLERS_EARLEY = Rules.from_text("""
    item(A, Rhs, J, J) :- (A --> Rhs).
    item(A, Rest, I, K) :- item(A, [W | Rest], I, J), word(W, J, K).
    item(A, Rest, I, K) :- item(A, [B | Rest], I, J), item(B, [], J, K).
    goal :- start(S), length(N), item(S, [], 0, N).
""")
TOP_DOWN = Rules.from_text("""
    symbol(A, I, K) :- (A --> Rhs), symbols(Rhs, I, K).
    symbol(W, I, K) :- word(W, I, K).
    symbols([], I, I).
    symbols([B | Rest], I, K) :- symbol(B, I, J), symbols(Rest, J, K).
    goal :- start(S), length(N), symbol(S, 0, N).
""")
QUICK = settings(max_examples=15)


@pytest.mark.parametrize("chaining", ["backward", "magic"])
@pytest.mark.parametrize("rules", ["cky", "earley", "cky-cnf", "left-corner", "bottom-up"])
@QUICK
@given(case=cases())
def test_tabled_strategies_match_the_reference_and_forward(chaining, rules, case):
    toy, words = case
    grammar = Grammar.from_text(toy.dcg())
    result = Parser(grammar, rules, chaining=chaining, backend="python").parse(words)
    assert_matches_reference(result, toy, words)
    forward = Parser(grammar, rules, backend="python").parse(words)
    assert result.trees(6, "tropical") == forward.trees(6, "tropical")


@pytest.mark.parametrize("chaining", ["backward", "magic"])
@pytest.mark.parametrize("rules", [CALLERS_EARLEY, TOP_DOWN], ids=["earley", "top-down"])
@QUICK
@given(case=cases())
def test_rules_that_only_a_caller_makes_safe(chaining, rules, case):
    toy, words = case
    parser = Parser(Grammar.from_text(toy.dcg()), rules, chaining=chaining, backend="python")
    assert_matches_reference(parser.parse(words), toy, words)


@pytest.mark.parametrize("rules", ["cky", "earley", CALLERS_EARLEY], ids=["cky", "earley", "callers"])
@QUICK
@given(case=cases(max_words=3))
def test_tabling_with_variables_matches_the_reference(rules, case):
    toy, words = case
    parser = Parser(Grammar.from_text(toy.dcg()), rules, chaining="backward")
    parser._prepared.engine = ResolutionEngine(parser._prepared.weighted_program, OpenTabling)
    assert_matches_reference(parser.parse(words), toy, words)


@pytest.mark.parametrize("rules", ["cky", "cky-cnf", TOP_DOWN], ids=["cky", "cky-cnf", "top-down"])
@QUICK
@given(case=cases(left_recursion=False))
def test_depth_first_matches_the_reference_without_left_recursion(rules, case):
    toy, words = case
    parser = Parser(Grammar.from_text(toy.dcg()), rules, chaining="depth-first")
    assert_matches_reference(parser.parse(words), toy, words)


@QUICK
@given(case=cases())
def test_depth_first_is_right_and_reports_a_loop_only_on_left_recursion(case):
    toy, words = case
    grammar = Grammar.from_text(toy.dcg())
    try:
        result = Parser(grammar, chaining="depth-first").parse(words)
    except LoopError:
        with pytest.raises(LoopError, match="left recursion"):
            Parser(grammar, "recursive-descent")
    else:
        assert_matches_reference(result, toy, words)


def test_depth_first_loops_only_on_sentences_that_reach_the_left_recursion():
    parser = Parser(Grammar.from_text("s --> [a], [b] | [c], t. t --> t, [a] | [b]."), chaining="depth-first")
    assert parser.parse("a b").value() == 1
    with pytest.raises(LoopError, match=r"constit\(t, 1, _0\) calls itself"):
        parser.parse("c b")


@pytest.mark.parametrize(
    ("chaining", "text"),
    [("backward", "s --> s, [a] | s, [c] | [b]."), ("depth-first", "s --> [b], t. t --> [a], t | [c].")],
)
def test_depth_is_not_bound_by_the_stack(chaining, text):
    words = ["b", *["a"] * 1500, "c"]
    assert Parser(Grammar.from_text(text), chaining=chaining).parse(words).value() == 1


@pytest.mark.parametrize("chaining", ["backward", "magic", "depth-first"])
def test_limits_hold(chaining):
    parser = Parser(
        Grammar.from_text("s --> [a], s, s | [a] | []."), chaining=chaining, backend="python", max_items=50
    )
    with pytest.raises(LimitError, match="limit of 50"):
        parser.parse(["a"] * 20)
