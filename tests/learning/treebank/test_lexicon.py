from collections import Counter
from itertools import product

import numpy as np
import pytest

from deduce import Parser, Tree
from deduce.api.treebank import induce
from deduce.learning.treebank.annotation import BEST, Category
from deduce.learning.treebank.lexicon import Lexicon, WordGroup
from deduce.learning.treebank.spool import read_trees, write_trees
from deduce.learning.treebank.survey import Survey
from deduce.learning.treebank.tag_guessing import TagGuesser
from deduce.learning.treebank.word_clusters import cluster
from tests.learning.treebank.samples import trees

STEMS = ["".join(letters) for letters in product("bdfgk", "aeiou", "lmnprt", "akz")]


def test_a_word_takes_the_tags_that_its_relatives_suggest():
    uses = {}
    for number, stem in enumerate(STEMS):
        kind = "V" if number % 2 else "N"
        uses[stem + "ed"], uses[stem + "s"] = Counter({kind + "D": 1}), Counter({kind + "S": 1})
    uses |= {"worked": Counter(VD=1), "works": Counter(NS=1), "corked": Counter(ND=1), "corks": Counter(NS=1)}
    guesser = TagGuesser(uses, lambda word: "lower")
    works, corks = (dict(zip(guesser.tags, guesser.shares(word))) for word in ("works", "corks"))
    assert sum(works.values()) == pytest.approx(1)
    assert works["VS"] > 5 * corks["VS"]


def test_like_words_share_a_cluster_and_an_unusual_one_has_its_own():
    shares = np.array([[0.9, 0.1, 0]] * 50 + [[0.88, 0.12, 0]] * 50 + [[0, 0.5, 0.5]])
    numbers = cluster(shares, 2)
    assert len(set(numbers[:100])) == 1
    assert numbers[100] != numbers[0]


def test_a_rare_word_with_contexts_of_its_own_stays_out_of_its_group():
    survey = Survey(BEST)
    text = [f"(S (NP (N {stem})) (V go))" for stem in STEMS + ["dog"] * 6]
    for tree in trees("\n".join(text + ["(S (V go) (NP-TMP (N today)))"] * 6)):
        survey.add(tree)
    lexicon, noun = Lexicon(survey, BEST), Category("N")
    assert (lexicon.entry(noun, "dog"), lexicon.entry(noun, "today")) == (WordGroup(noun, "lower"), "today")


def test_a_tag_keeps_its_only_word_though_that_is_a_number_seen_once():
    text = "\n".join(f"(S (CD {number}))" for number in range(2000)) + "\n(S (LS 7777) (N a))"
    assert str(Parser(induce(trees(text), latent=0)).parse("7777 a").best()) == "(S (LS 7777) (N a))"


def test_spooled_trees_come_back_as_they_were(tmp_path):
    given = [Tree("S (", ["a b\n", Tree("é", ["\ud800"]), Tree("X", [Tree("Y", ["1"]), "2"])])] * 2
    assert list(write_trees(tmp_path / "spool", given)) == given == list(read_trees(tmp_path / "spool"))


@pytest.mark.parametrize("sample", [False, True])
def test_generated_sentences_have_no_stand_ins(sample):
    grammar = induce(trees("(S (L -LRB-) (N a) (R -RRB-))\n(S (L -LRB-) (N b) (R -RRB-))"), latent=0)
    assert any(word.startswith("<unk") for word in grammar.words)
    assert {word for words in grammar.generate(50, sample=sample) for word in words} == {"(", "a", "b", ")"}
