import json
import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from deduce import DeduceWarning, InputError, Tree
from deduce.api.treebank import evaluate
from tests.learning.treebank.samples import PENN, trees

GOLD = "(ROOT (S (NP (D a) (N b)) (VP (V c) (NP (N d))) (. .)))"
TEST = "(ROOT (S (NP (D a)) (X (N b) (V c)) (PP (V d)) (. .)))"


@pytest.fixture
def score(tmp_path):
    def run(gold, test, params=None):
        for name, text in {"gold": gold, "test": test, "prm": params or ""}.items():
            (tmp_path / name).write_text(text)
        return evaluate(tmp_path / "gold", tmp_path / "test", params=params and tmp_path / "prm")

    return run


def test_figures_worked_out_by_hand(score):
    result = score(f"{GOLD}\n{GOLD}", f"{TEST}\n{GOLD}")
    assert (result.labelled, result.unlabelled) == ((5, 8, 8), (6, 8, 8))
    assert (result.f1, result.exact_match, result.tagging_accuracy) == (62.5, 50, 87.5)
    assert (result.average_crossing, result.crossing_at_most(0)) == (0.5, 50)
    assert result.by_label["NP"] == (2, 4, 3)


def test_brackets_match_as_a_multiset(score):
    twice, once = "(NP (NP (N a) (N b)))", "(NP (N a) (N b))"
    assert score(twice, twice).f1 == 100
    assert score(twice, once).labelled == (1, 2, 1)


def test_equal_labels_are_not_transitive(score):
    params = "EQ_LABEL A B\nEQ_LABEL B C"
    assert [score("(A (T a))", f"({label} (T a))", params).f1 for label in "ABC"] == [100, 100, 0]


def test_unlabelled_scoring(score):
    assert score(GOLD, TEST, "LABELED 0\nDELETE_LABEL ROOT\nDELETE_LABEL .").f1 == 50


def test_a_quote_tagged_as_a_possessive_can_still_be_scored(score):
    gold, test = "(S (NP (N dogs) (POS ')) (N x))", "(S (NP (N dogs) ('' ')) (N x))"
    result = score(gold, test, "DELETE_LABEL ''\nQUOTE_LABEL ''\nQUOTE_LABEL POS")
    assert (result.f1, result.sentences[0].correct_tags) == (100, 2)


def test_a_distributed_treebank_is_scored_against_a_parser_s_lines(score):
    parsed = (
        "(ROOT (S (NP (DT The) (NN dog)) (VP (VBD tried) (S (VP (TO to) (VP (VB bark))))) (. .)))\n"
        "(ROOT (S (NP (DT The) (JJ old) (JJ grey) (NN cat)) (VP (VBD saw) (NP (DT the) (NN dog))) (. .)))\n"
    )
    assert score(PENN, parsed).labelled == (10, 10, 10)
    assert score(PENN, PENN).labelled == (12, 12, 12)  # evalb counts unlabelled roots


@pytest.mark.parametrize("test", [f"{GOLD}\n\n{TEST}\n\n", f"{GOLD} {TEST}", f"\n{GOLD}\n{TEST}"])
def test_layout_does_not_matter(score, test):
    assert score(f"{GOLD}\n{GOLD}\n", test).labelled == (5, 8, 8)


@pytest.mark.parametrize("failure", ["", "(())"])
def test_sentences_that_do_not_line_up_are_reported(score, failure):
    with pytest.warns(DeduceWarning, match="leave out 2 of 3 sentences"):
        result = score(f"{GOLD}\n" * 3, f"{GOLD}\n{GOLD.replace(' b', ' z')}\n{failure}\n")
    assert result.as_dict()["problems"] == [
        {"sentence": 2, "status": "error", "reason": "it has 'z' where the gold tree has 'b'"},
        {"sentence": 3, "status": "skip", "reason": "it has no parse"},
    ]


def test_a_missing_line_is_an_error_at_the_place_where_the_files_part(score):
    with pytest.raises(InputError, match=r"test:2:1: there are 3 gold sentences but 2 test sentences"):
        score("(S (A a))\n(S (A b))\n(S (A c))", "(S (A a))\n(S (A c))")
    with pytest.raises(InputError, match="no gold trees"):
        score("", "")


def test_words_match_whether_or_not_their_brackets_are_escaped():
    assert evaluate(trees("(S (P -LRB-) (N a))"), [Tree("S", [Tree("P", ["("]), Tree("N", ["a"])])]).f1 == 100


@st.composite
def bracketings(draw, words=9):
    nodes = [Tree("T", ["w"])] * words
    while len(nodes) > 1:
        start = draw(st.integers(0, len(nodes) - 2))
        end = draw(st.integers(start + 2, min(start + 3, len(nodes))))
        nodes[start:end] = [Tree("X", nodes[start:end])]
    return nodes[0]


@given(bracketings(), bracketings())
def test_crossing_brackets_follow_the_definition(gold, test):
    expected = sum(
        any(a < i < b < k or i < a < k < b for _, a, b in gold.spans()) for _, i, k in test.spans()
    )
    assert evaluate([gold], [test]).average_crossing == expected


def test_the_report_is_evalb_s_to_the_letter(shared, deduce_command):
    gum = shared / "data/gum"
    run = deduce_command("eval", gum / "dev.mrg", gum / "dev.parsed.mrg", "--format", "evalb")
    assert (run.returncode, run.stdout) == (0, (gum / "dev.parsed.evalb.txt").read_text())
    assert "leave out 9 of 380" in run.stderr


@pytest.mark.filterwarnings("ignore::deduce.DeduceWarning")
def test_evalb_s_own_sample(shared):
    folder = shared / "data/evalb"
    result = evaluate(folder / "sample.gld", folder / "sample.tst", params=folder / "sample.prm")
    # The sample's report is from an early evalb. It has no F-measure, it repeats the last count of words for
    # a sentence that is not scored, and its total of crossings is the count of sentences that have none.
    expected = re.sub(r"(?m)4(     0     0.00)$", r"0\1", (folder / "sample.rsl").read_text())
    assert round(result.crossing_at_most(0) * 17 / 100) == 16
    expected = expected.replace("95     16", "95      1")
    assert re.sub("Bracketing FMeasure.*", "", result.evalb_report()).split() == expected.split()


def test_the_command_reads_standard_input_and_writes_json(deduce_command, tmp_path):
    (tmp_path / "gold.mrg").write_text(GOLD)
    figures = json.loads(deduce_command("eval", "gold.mrg", "-", "--json", stdin=TEST).stdout)
    assert (figures["recall"], figures["precision"], figures["f1"]) == (25, 25, 25)
    assert figures["unlabelled"]["f1"] == 50


def test_quotes_are_paired_by_position_and_not_by_order(score):
    """The gold tree's first quote, which the parse lacks, must not take the second one's partner."""
    gold, test = "(S ('' ') (NP (N dogs) (POS ')) (N x))", "(S (NP (N dogs) ('' ')) (N x))"
    result = score(gold, test, "DELETE_LABEL ''\nQUOTE_LABEL ''\nQUOTE_LABEL POS")
    assert (result.f1, result.sentences[0].words) == (100, 3)
