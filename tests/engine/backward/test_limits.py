"""The limits hold while rules are prepared, and their messages blame only what is to blame."""

import pytest

from deduce import Grammar, InputError, LimitError, LoopError, Parser, Rules, run
from deduce.core.limits import Budget, Limits
from deduce.core.productions import ProductionSet
from deduce.core.sentence import Sentence
from deduce.engine.agenda import PythonEngine
from deduce.engine.weighted_program import WeightedProgram

CHAININGS = ["forward", "backward", "magic"]
CHAIN = Grammar.from_text("\n".join(f"a{n} --> a{n + 1} | [w{n}]." for n in range(200)) + " a200 --> [w].")


def stopped(text, query, chaining, **limits):
    with pytest.raises(LimitError) as caught:
        run(Rules.from_text(text), query, chaining=chaining, backend="python", **limits)
    return str(caught.value)


@pytest.mark.parametrize("chaining", CHAININGS)
def test_only_rules_that_can_grow_are_told_that_they_may_never_end(chaining):
    finite = "n(X) :- between(1, 40, X). p(X, Y) :- n(X), n(Y). p(X, Z) :- p(X, Y), p(Y, Z)."
    assert "without end" not in stopped(finite, "p(X, Y)", chaining, max_items=100)
    for endless in ["p(0). p(s(X)) :- p(X).", "p(0). p(M) :- p(N), M is N + 1."]:
        assert "without end" in stopped(endless, "p(X)", chaining, max_items=100)


@pytest.mark.parametrize("chaining", CHAININGS)
def test_a_long_sentence_is_not_taken_for_a_runaway(chaining):
    with pytest.raises(LimitError) as caught:
        Parser("fish", "earley", chaining=chaining, backend="python", max_items=200).parse("fish " * 20)
    assert caught.value.hint == "--max-items raises the limit"


def test_a_search_is_told_when_its_goals_may_grow():
    assert "ever new goals" in stopped("p(N) :- M is N + 1, p(M).", "p(0)", "backward", max_items=100)


@pytest.mark.parametrize("chaining", [*CHAININGS, "depth-first"])
def test_a_join_that_derives_nothing_stops_at_the_timeout(chaining):
    text = "".join(f"n({n}). " for n in range(300)) + "p :- n(A), n(B), n(C), n(D), A + B + C + D < 0."
    assert "limit" in stopped(text, "p", chaining, timeout=0.05)


@pytest.mark.parametrize("chaining", CHAININGS)
def test_converting_the_grammar_obeys_the_limits_and_names_no_rule_of_ours(chaining):
    with pytest.raises(LimitError, match="1 MB, while converting the grammar") as caught:
        Parser(CHAIN, "cky-cnf", chaining=chaining, backend="python", max_memory=1).parse("w")
    assert "$" not in str(caught.value)


def test_magic_sets_stop_copying_a_predicate_at_the_limit():
    args = [f"X{n}" for n in range(16)]
    rules = [f"p({', '.join(args)}) :- p({', '.join([*args[:n], '_', *args[n + 1 :]])})." for n in range(16)]
    text = f"p({', '.join('_' * 16)}). {' '.join(rules)}"
    message = stopped(text, f"p({', '.join('0' * 16)})", "magic", max_memory=50)
    assert "50 MB, while preparing the rules" in message


@pytest.mark.parametrize(
    ("text", "query", "shown"),
    [
        ("q(X, Y) :- q(X, Y). p(X) :- { q(X, _) }.", "p(1)", "q(1, _0)"),
        ("goal :- goal.", "goal", "the goal goal calls"),
        ("length(X) :- length(X).", "length(2)", "length(2)"),
        ("q(1, 1). p(X) :- { q(X, _), p(X) }.", "p(1)", "p(1)"),
    ],
)
def test_a_loop_is_shown_in_the_users_own_names(text, query, shown):
    with pytest.raises(LoopError) as caught:
        run(Rules.from_text(text), query, chaining="depth-first")
    assert "$" not in str(caught.value)
    assert shown in str(caught.value)


def test_a_side_condition_is_shown_as_it_was_written():
    rules = Rules.from_text("any(_, b). any(a, c). q(a). p :- { any(X, _) }, q(X).")
    with pytest.raises(InputError, match=r"answer any\(_0, _\) overlaps"):
        run(rules, "p")


def test_a_proof_does_not_show_the_copies_that_magic_sets_make():
    rules = Rules.from_text("join([], L, L). join([H | T], L, [H | R]) :- join(T, L, R).")
    query = "join([a], [b], L), join(X, [b], L)"
    assert run(rules, query, chaining="magic")[0].proof() == run(rules, query)[0].proof()


def test_a_run_that_is_given_up_leaves_nothing_behind():
    rules = Rules.from_text("n(X) :- between(1, 9000, X). goal :- n(_).")
    engine = PythonEngine(WeightedProgram(rules._program, ProductionSet((), None)))
    engine.on_progress = lambda _: True
    assert engine.try_run(Sentence.of([]), Budget(Limits())) is None
    engine.on_progress = None
    chart = engine.derive(Sentence.of([]), Budget(Limits()))
    assert len(chart.edges(chart.root)) == 9000
