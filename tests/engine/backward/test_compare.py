import json

import pytest

from deduce import DeduceWarning, Grammar, InputError, Rules
from deduce.api.compare import compare
from deduce.display.pictures import work_plot

SENTENCE = "Sally saw Alex with binoculars"
OWN = ["forward", "backward", "depth-first", "magic"]
# It forgets unary productions.
INCOMPLETE = """
:- grammar(binary).
c(A, I, K) :- (A --> [W]), word(W, I, K).
c(A, I, K) :- (A --> [B, C]), c(B, I, J), c(C, J, K).
goal :- start(S), length(N), c(S, 0, N).
"""


def test_every_strategy_gets_a_row(deduce_command):
    done = deduce_command("compare", "binoculars", SENTENCE, "--json")
    rows = [json.loads(line) for line in done.stdout.splitlines()]
    assert done.returncode == 0
    assert [(row["strategy"], row["status"], row["value"]) for row in rows] == [
        ("forward", "ok", 2),
        ("backward", "ok", 2),
        ("depth-first", "loop", None),
        ("magic", "ok", 2),
        ("pydatalog", "ok", True),
    ]
    assert "calls itself" in rows[2]["reason"]
    assert all({"inferences", "items", "useful_items", "seconds"} <= row.keys() for row in rows)


@pytest.mark.parametrize(("rules", "repeated"), [("cky", 2), ("cky-cnf", 1)])
def test_counts_by_hand(rules, repeated):
    """Forward also finds `z` over the first word. Both rules for `s` ask for `x`, and CKY then for `a`."""
    grammar = Grammar.from_text("s --> x, y | x, x. x --> [a]. y --> [b]. z --> [a].")
    rows = {row.strategy: row for row in compare(grammar, "a b", rules, strategies=OWN).rows}
    counts = {name: (row.inferences, row.items, row.useful_items) for name, row in rows.items()}
    assert counts["forward"] == (5, 5, 4)
    assert counts["backward"] == (4, 4, 4)
    assert counts["depth-first"] == (5, 4, 4)
    assert counts["magic"][1:] == (4 + rows["magic"].subgoals, 4)
    assert [row.repeated_subgoals for row in rows.values()] == [None, 0, repeated, 0]


def test_disagreement_is_loud(deduce_command, tmp_path):
    (tmp_path / "mine.rules").write_text(INCOMPLETE)
    done = deduce_command("compare", "binoculars", SENTENCE, "-r", "cky,mine.rules", "--chaining", "forward")
    assert done.returncode == 4
    assert "mine forward gives 0, but cky forward gives 2" in done.stdout
    assert "DISAGREE" in done.stderr


def test_values_too_small_for_a_float_are_still_compared():
    grammar = Grammar.from_text("1e-200 :: s --> x, x. 1e-200 :: x --> [a].")
    halved = Rules.from_text(INCOMPLETE.replace("goal :-", "0.5 :: goal :-"))
    assert compare(grammar, "a a", ["cky", halved], strategies="forward").disagreements


def test_rows_that_do_not_finish_say_why():
    rows = compare(
        "binoculars",
        SENTENCE,
        ["shift-reduce", "recursive-descent"],
        strategies=["backward", "pydatalog"],
        max_items=5,
    ).rows
    assert [row.status for row in rows] == ["limit", "unsupported", "loop", "loop"]
    assert "cannot build the terms" in rows[1].reason
    (stopped,) = compare("binoculars", SENTENCE, strategies="pydatalog", timeout=0.001).rows
    assert (stopped.status, stopped.value) == ("limit", None)


def test_a_corpus_is_summed_and_plotted(tmp_path):
    pytest.importorskip("matplotlib")
    corpus = [SENTENCE, "Sally saw Alex", "saw saw"]
    comparison = compare("binoculars", corpus, strategies=["forward", "backward"])
    singles = [
        compare("binoculars", sentence, strategies="forward").rows[0].inferences for sentence in corpus
    ]
    assert (comparison.rows[0].value, comparison.rows[0].inferences) == ([2, 1, 0], sum(singles))
    assert work_plot.mean_inferences(comparison.rows[0]) == dict(zip([5, 3, 2], singles))
    assert "2/3" in str(comparison)
    comparison.plot(tmp_path / "work.svg")
    assert "cky, backward" in (tmp_path / "work.svg").read_text()


def test_a_plot_that_cannot_be_drawn_is_refused(monkeypatch):
    with pytest.raises(InputError, match="kind of picture"):
        work_plot.plot_format("work.txt")
    monkeypatch.setattr(work_plot, "find_spec", lambda _: None)
    with pytest.raises(InputError, match="needs matplotlib"):
        work_plot.plot_format("work.png")


def test_a_grammar_with_arguments():
    grammar = Grammar.from_text("s --> n(X), v(X). n(sg) --> [it]. v(sg) --> [is]. v(pl) --> [are].")
    comparison = compare(grammar, ["it is", "it are"])
    assert [row.value for row in comparison.rows] == [[1, 0]] * 4 + [[True, False]]
    assert str(comparison).count("an internal pass") == 1


def test_a_reason_or_a_warning_is_given_once_for_all_rows():
    rules = Rules.from_text("goal :- length(N), _ is 1 / (N - 1). goal :- length(1).")
    with pytest.warns(DeduceWarning) as caught:
        comparison = compare("binoculars", "Sally", ["top-down", rules], strategies=OWN)
    assert len(caught) == 1
    assert str(comparison).count("left recursion") == 1
    assert "top-down (every strategy): " in str(comparison)


def test_users_text_stays_text():
    grammar = Grammar.from_text("'<b>[red]' --> '<b>[red]', ['True'] | ['\"); exit(1'].")
    comparison = compare(grammar, [['"); exit(1', "True"]])
    assert (comparison.rows[-1].value, comparison.disagreements) == (True, [])
    assert "<b>[red]" in str(comparison)
    assert "&lt;b&gt;[red]" in comparison._repr_html_()
    assert "<b>" not in comparison._repr_html_()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"strategies": "backwards"}, "did you mean backward"),
        ({"sentences": []}, "no sentence"),
        ({"rules": Rules.from_text("goal :- missing.")}, "nothing defines"),
    ],
)
def test_faults_that_no_strategy_gets_past(options, message):
    with pytest.raises(InputError, match=message):
        compare(**{"grammar": "binoculars", "sentences": SENTENCE, **options})
