"""Rules that need a caller: the `goal_directed` directive, and predicates that are called in several ways."""

from dataclasses import replace

import pytest

from deduce import Grammar, InputError, Parser, Rules, check_rules, compare, run
from deduce.engine.backward import magic
from tests.engine.backward.test_random_programs import answers, random_program

GRAMMAR = Grammar.from_text("s --> a, [x], a. a --> [] | [x].")
DECLARED = ":- goal_directed.\n"
SPANS = """
    p(W, I, K) :- word(W, I, K).
    p(A, I, K) :- (A --> Rhs), ps(Rhs, I, K).
    ps([], I, I).
    ps([X | Xs], I, K) :- p(X, I, J), ps(Xs, J, K).
    goal :- start(S), length(N), p(S, 0, N).
"""
# Goals grow if the stack is kept in the call, and answers grow if it is not.
STACK = """
    :- grammar(binary).
    rest([], N) :- length(N).
    rest([W | S], I) :- word(W, I, J), rest(S, J).
    rest([A | S], I) :- (A --> []), rest(S, I).
    rest([A | S], I) :- (A --> [B]), rest([B | S], I).
    rest([A | S], I) :- (A --> [B, C]), rest([B, C | S], I).
    goal :- start(S), rest([S], 0).
"""
LISTS = """
    append([], L, L).
    append([X | Xs], L, [X | Ys]) :- append(Xs, L, Ys).
    0.5 :: rotated(L, R) :- append(A, B, L), append(B, A, R).
"""


@pytest.mark.parametrize("chaining", ["forward", "backward", "depth-first", "magic"])
@pytest.mark.parametrize("text", [SPANS, STACK])
def test_declared_rules_run_under_every_strategy(text, chaining):
    parser = Parser(GRAMMAR, Rules.from_text(DECLARED + text), chaining=chaining, max_items=10_000)
    assert sorted(map(str, parser.parse("x x").trees())) == ["(s (a x) x (a))", "(s (a) x (a x))"]


def test_undeclared_rules_are_refused_forward_with_the_way_out():
    with pytest.raises(InputError, match="goal_directed"):
        Parser(GRAMMAR, Rules.from_text(SPANS))
    assert "goal_directed" in check_rules(Rules.from_text(SPANS)).faults[0].hint


def test_declared_rules_have_a_cost_and_can_be_tried():
    report = check_rules(Rules.from_text(DECLARED + SPANS), against="cky")
    assert (report.ok, report.time, report.space) == (True, "O(n^3)", "O(n^2)")
    assert [cost.time for cost in report.rules] == ["O(n)", "O(n^2)", "O(n)", "O(n^3)", "O(1)"]


def test_a_variable_that_no_caller_knows_is_still_a_fault():
    report = check_rules(Rules.from_text(DECLARED + SPANS.replace("ps([], I, I)", "ps([], _, _)")))
    assert [fault.place.line for fault in report.faults] == [5]


def test_the_rewrite_of_undeclared_rules_is_printed(deduce_command, tmp_path):
    (tmp_path / "spans.rules").write_text(SPANS)
    done = deduce_command("check", "--magic", str(tmp_path / "spans.rules"))
    assert Parser(GRAMMAR, Rules.from_text(done.stdout)).parse("x x").value() == 2


def test_compare_says_what_its_forward_row_ran():
    forward, rewritten = compare(GRAMMAR, "x x", "recursive-descent", strategies=["forward", "magic"]).rows
    assert "magic rewrite" in forward.reason and forward.inferences == rewritten.inferences


def test_magic_sets_both_split_and_join_lists():
    found = run(Rules.from_text(LISTS), "rotated([a, b], R)", chaining="magic", semiring="inside")
    assert [(answer.bindings["R"], answer.value) for answer in found] == [("[a, b]", 1.0), ("[b, a]", 0.5)]


@pytest.mark.parametrize("seed", range(40))
def test_copies_of_predicates_change_no_value(seed, monkeypatch):
    find_modes = magic.find_modes
    monkeypatch.setattr(magic, "find_modes", lambda *given: replace(find_modes(*given), conflicted=True))
    text, query = random_program(1000 + seed)
    expected = [(answer, value.expected) for answer, value in answers(text, query, "forward", "inside")]
    assert answers(text, query, "magic", "inside") == expected


@pytest.mark.parametrize("chaining", ["backward", "depth-first"])
def test_a_search_runs_in_cpython_whatever_the_back_end(chaining):
    assert Parser(GRAMMAR, chaining=chaining, backend="native").parse("x x").value() == 2
