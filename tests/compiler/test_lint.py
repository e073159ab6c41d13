"""Slips that would otherwise show only as a missing parse."""

import pytest

from deduce import DeduceWarning, Grammar, InputError, Parser, Rules, check_rules, run

GOAL = "goal :- start(S), length(N), c(S, 0, N)."


@pytest.mark.parametrize(
    ("fact", "hint"),
    [
        ("rule(s, cb, a, a).", "argument 2 must be one of bc, bcb"),
        ("rule(s, a).", "rule takes 3 or 4 arguments"),
    ],
)
def test_a_fact_that_no_premise_matches_is_pointed_at(fact, hint, tmp_path):
    facts = tmp_path / "g.facts"
    facts.write_text(f":- start(s).\nlex(x, a).\nrule(s, bc, a, a).\n{fact}\n")
    with pytest.warns(DeduceWarning, match="never used") as caught:
        assert Parser(facts, "lcfrs").parse("x x").value() == 1
    (warning,) = (record.message for record in caught)
    assert warning.place.line == 4 and warning.hint.startswith(hint)
    assert [found.place.line for found in check_rules("lcfrs", grammar=facts).warnings] == [4]


def test_arithmetic_outside_a_position_is_pointed_at():
    with pytest.warns(DeduceWarning, match="never evaluated"):
        run(Rules.from_text("down(0). down(N) :- N > 0, down(N - 1)."), "down(2)")


def test_a_span_of_two_variables_is_no_slip():
    rules = Rules.from_text(
        "c(A, I-K) :- (A --> [W]), word(W, I, K). goal :- start(S), length(N), c(S, 0-N)."
    )
    assert not check_rules(rules).warnings


@pytest.mark.parametrize(
    ("body", "told"),
    [
        ("(A --> B, C), c(B, I, J), c(C, J, K)", "square brackets"),
        ("(A --> [V]), word(W, I, K), var(V)", "a rule file cannot"),
        ("(A --> [W]), word(W, I, K), length(I, K)", "length takes 1 argument$"),
    ],
)
def test_a_premise_in_another_spelling_is_a_fault(body, told):
    with pytest.raises(InputError, match=told):
        Parser(Grammar.from_text("s --> [a]."), Rules.from_text(f"c(A, I, K) :- {body}. {GOAL}"))
