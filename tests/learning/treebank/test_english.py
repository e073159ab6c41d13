from pathlib import Path

import pytest

from deduce import Grammar, Parser, Tree
from deduce.api.treebank import evaluate, read_treebank
from deduce.core.files import shipped


@pytest.fixture(scope="module")
def english():
    return Parser(Grammar.load("english"), backend="native")


def test_the_model_is_small_and_has_its_terms_beside_it():
    path = shipped("grammars")["english"]
    assert path.stat().st_size < 5_000_000
    assert "Zeldes" in path.with_suffix(".LICENSE.txt").read_text()


def test_raw_text_with_unseen_words_gets_the_treebank_s_labels(english):
    assert str(english.parse("She didn't like the flurbs.").mbr_tree()) == (
        "(ROOT (S (NP (PRP She)) (VP (VBD did) (RB n't) (VP (VB like) (NP (DT the) (NNS flurbs)))) (. .)))"
    )


def tags(tree):
    return [n.label for n in tree.walk() if isinstance(n, Tree) and isinstance(n.children[0], str)]


def test_the_readme_s_example_is_right(english):
    tree = english.parse("The committee didn't approve the plan on Tuesday.").mbr_tree()
    assert "(VP (VB approve) (NP (DT the) (NN plan)) (PP (IN on) (NP (NNP Tuesday))))" in str(tree)


def test_commands_and_questions_get_their_tags(english):
    lines = Path(__file__).with_name("commands_and_questions.txt").read_text().splitlines()[1:]
    sentences = [[token.lstrip("*").split("/") for token in line.split()] for line in lines]
    trained_on = read_treebank(shipped("grammars")["english"].with_suffix(".everyday.mrg"))
    assert not {tuple(t.leaves()) for t in trained_on} & {tuple(w for w, _ in s) for s in sentences}
    right = [tags(english.parse([w for w, _ in s]).mbr_tree()) == [tag for _, tag in s] for s in sentences]
    assert len(right) == 50
    assert sum(right) >= 45


@pytest.mark.parametrize(
    "text", ["It works.", "I think John doesn't live in London.", "Who wrote this book?"]
)
def test_capitals_parse_as_the_ordinary_spelling_does(english, text):
    assert str(english.parse(text.upper()).mbr_tree()) == str(english.parse(text).mbr_tree()).upper()


def test_straight_quotes_open_and_close(english):
    found = tags(english.parse('"Stop," he said, "it is \'fine\' now."').mbr_tree())
    assert [tag for tag in found if tag in ("``", "''")] == ["``", "''", "``", "``", "''", "''"]


def test_it_writes_sentences_of_real_words(english):
    sentences = list(english.grammar.generate(30))
    assert sum(map(len, sentences)) > 150
    assert not [word for words in sentences for word in words if word.startswith(("<unk", "-LRB-", "-RRB-"))]


@pytest.mark.filterwarnings("ignore::deduce.DeduceWarning")
def test_accuracy_on_gum(english, shared):
    """On every fourth sentence, to be quick."""
    gold = list(read_treebank(shared / "data/gum/dev.mrg"))[::4]
    parses = [english.parse(tree.leaves()).mbr_tree() for tree in gold]
    assert None not in parses
    assert evaluate(gold, parses).f1 >= 81
