import json
import math
import tracemalloc
from collections import Counter

import nltk
import pytest

from deduce import Grammar, InputError, Parser, Tree
from deduce.api.treebank import induce
from deduce.core.productions import Word
from tests.learning.treebank.samples import PENN, cased_treebank, trees

PARSED = "(ROOT (S (NP (DT The) (JJ old) (JJ grey) (NN cat)) (VP (VBD saw) (NP (DT the) (NN dog))) (. .)))"


def table(grammar):
    return {
        (p.lhs, *(s.text if isinstance(s, Word) else s for s in p.rhs)): float(p.weights[0])
        for p in grammar._data.productions
    }


def test_the_plain_estimate_is_nltk_s():
    text = "(S (NP (D a) (N b)) (VP (V c) (S (NP (N b)) (VP d e))))\n(S (NP (D a) (N f) (N b)) (VP (V c)))"
    used = [rule for line in text.split("\n") for rule in nltk.Tree.fromstring(line).productions()]
    expected = nltk.induce_pcfg(nltk.Nonterminal("S"), used).productions()
    grammar = induce(trees(text), plain=True)
    assert table(grammar) == {tuple(map(str, (p.lhs(), *p.rhs()))): p.prob() for p in expected}
    assert (grammar.start, grammar._data.directives) == ("S", ())


def test_traces_function_tags_and_indices_are_dropped():
    rules = table(induce(trees(PENN), plain=True))
    assert rules["S", "VP"] == pytest.approx(1 / 3)
    assert rules["NP", "DT", "NN"] == pytest.approx(2 / 3)
    assert {rule[0] for rule in rules} == {"ROOT", "S", "NP", "VP", "DT", "NN", "JJ", "VBD", "VB", "TO", "."}


@pytest.mark.parametrize(
    ("options", "rule"),
    [
        ({"vertical": 2}, ("VP^S", "VBD", "NP^VP")),
        ({"vertical": 3}, ("NP^VP^S", "DT", "NN")),
        ({"split_tags": True}, ("VP", "VBD^VP", "NP")),
        ({"function_tags": True}, ("NP^SBJ", "DT", "NN")),
        ({"horizontal": 0}, ("@NP", "@NP", "JJ")),
        ({"horizontal": 1}, ("@NP/NN", "@NP/JJ", "JJ")),
        ({"horizontal": 2}, ("@NP/JJ/NN", "DT", "JJ")),
        ({"horizontal": "all"}, ("NP", "DT", "JJ", "JJ", "NN")),
    ],
)
def test_annotation_is_made_and_undone(options, rule):
    grammar = induce(trees(PENN), plain=True, **options)
    assert rule in table(grammar)
    assert str(Parser(grammar).parse("The old grey cat saw the dog .").best()) == PARSED


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"smoothing": False},
        {"unknown_words": False},
        {"horizontal": "all"},
        {"latent": 0, "split_tags": True},
    ],
)
def test_every_symbol_s_weights_sum_to_one(options):
    grammar = induce(trees(PENN) * 30 + cased_treebank(100), **options)._data
    sums = Counter()
    for production in grammar.productions:
        sums[production.lhs] += production.weights[0]
    assert all(total == pytest.approx(1, abs=1e-12) for total in sums.values())
    assert {s for p in grammar.productions for s in p.rhs if not isinstance(s, Word)} <= set(sums)
    assert all(p.weights[0] > 0 for p in grammar.productions)


def test_latent_splits_find_what_the_labels_hide():
    def preference(latent):
        parser = Parser(induce(cased_treebank(400), latent=latent), semiring="inside")
        return parser.parse("he saw her").value(), parser.parse("him saw she").value()

    right, wrong = preference(latent=0)
    assert right == pytest.approx(wrong, rel=0.3)
    right, wrong = preference(latent=4)
    assert right > 10 * wrong


def test_the_seed_decides_the_grammar():
    first, again, other = (table(induce(cased_treebank(200), seed=seed)) for seed in (1, 1, 2))
    assert first == again != other


def test_unseen_words_are_tagged_by_their_endings():
    stems = [a + b for a in ("bl", "gr", "sn", "tw") for b in ("ip", "ock", "arf", "ump")]
    text = "\n".join(f"(S (A {stem}ly))\n(S (V {stem}ing))" for stem in stems)
    parser = Parser(induce(trees(text)))
    assert [str(parser.parse(word).best()) for word in ("zorply", "zorping")] == [
        "(S (A zorply))",
        "(S (V zorping))",
    ]
    assert parser.parse("北京").accepted


@pytest.mark.filterwarnings("ignore:a line seems")
@pytest.mark.parametrize("latent", [0, 4])
def test_a_sentence_that_no_rule_fits_is_a_row_of_pieces(latent):
    sentence = "The dog . . The dog"
    found = Parser(induce(trees(PENN) * 25, latent=latent)).parse(sentence).best()
    assert str(found) == "(ROOT (NP (DT The) (NN dog)) (. .) (. .) (NP (DT The) (NN dog)))"
    assert not Parser(induce(trees(PENN), latent=latent, smoothing=False)).parse(sentence).accepted


@pytest.mark.parametrize(
    ("text", "sentence", "parsed"),
    [
        ("<S ID=2> ( (IP (VV 开发) (PU 。)) ) </S>", "开发 。", "(ROOT (IP (VV 开发) (PU 。)))"),
        ('(VROOT (ITJ Ja) ($( "))', 'Ja "', '(VROOT (ITJ Ja) ($-LRB- "))'),
        ("(SENT (NC##lem=chat|n=p## chats) (# ##))", "chats ##", "(SENT (NC chats) (# ##))"),
        (r"(S (`` ``) (CD 1\/2) (NN a) ('' ''))" "\n(S (CD 1\\/2) ('' ''))", '1/2 "', "(S (CD 1/2) ('' \"))"),
    ],
)
def test_treebanks_as_they_are_distributed(tmp_path, text, sentence, parsed):
    (tmp_path / "trees").write_text(text, encoding="utf-8")
    grammar = induce(tmp_path, plain=True, unknown_words=True)
    assert str(Parser(grammar).parse(sentence.split()).best()) == parsed


def test_different_roots_get_a_common_one():
    rules = table(induce(trees("(S (A a))\n(S (A a))\n(ROOT (S (A a)))\n(NP (A a))"), plain=True))
    assert (rules["ROOT", "S"], rules["ROOT", "NP"]) == (0.75, 0.25)


@pytest.mark.parametrize(
    "text", ["(S^x (@ a) (A~ b) (& c))", "(S the (N dog) (S (V barks) loudly))", "(S a)"]
)
def test_odd_trees_come_back_as_they_were(text):
    (tree,) = trees(text)
    assert Parser(induce([tree] * 50, vertical=2)).parse(tree.leaves()).best() == tree


def test_a_very_long_sentence_does_not_underflow_latent_splits():
    grammar = induce([Tree("S", [Tree("A", [f"w{n % 40}"]) for n in range(3000)])], latent=1)
    assert all(math.isfinite(weight) and weight > 0 for weight in table(grammar).values())


def test_memory_does_not_grow_with_the_treebank():
    def peak(copies):
        tracemalloc.start()
        induce((tree for _ in range(copies) for tree in cased_treebank(100)), latent=0)
        size = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return size

    assert peak(41) - peak(21) < 2000 * 200  # each of these 2,000 trees would take over 1,000 bytes


@pytest.mark.parametrize("options", [{"vertical": 0}, {"horizontal": -1}, {"latent": 50}, {"seed": -1}])
def test_senseless_options_are_refused(options):
    with pytest.raises(InputError, match=f"--{next(iter(options))}"):
        induce(trees(PENN), **options)


@pytest.mark.parametrize("output", ["my.dcg", "my.pcfg"])
def test_from_a_treebank_to_a_score(deduce_command, tmp_path, output):
    (tmp_path / "penn.mrg").write_text(PENN)
    assert json.loads(deduce_command("induce", "penn.mrg", "-o", output, "--json").stdout)["output"] == output
    assert Grammar.load(tmp_path / output).start == "ROOT"
    sentences = "The dog tried to bark.\nThe old grey cat saw the dog.\n"
    parsed = deduce_command("parse", output, "--format", "bracket", stdin=sentences).stdout
    assert json.loads(deduce_command("eval", "penn.mrg", "-", "--json", stdin=parsed).stdout)["f1"] == 100


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["bad.mrg", "-o", "old.dcg"], "bad.mrg:1:1: this tree is never closed"),
        (["-", "-o", "old.dcg"], "no tree with a word"),
        (["old.dcg", "-o", "old.dcg"], "both an input and the output"),
        (["bad.mrg", "-o", "out.cfg"], "end it in .dcg or .pcfg"),
        (["bad.mrg", "-o", "nowhere/out.dcg"], "there is no folder nowhere"),
    ],
)
def test_a_failed_command_leaves_files_alone(deduce_command, tmp_path, arguments, message):
    (tmp_path / "bad.mrg").write_text("(S (A a)")
    (tmp_path / "old.dcg").write_text("s --> [a].")
    run = deduce_command("induce", *arguments)
    assert (run.returncode, (tmp_path / "old.dcg").read_text()) == (2, "s --> [a].")
    assert message in run.stderr
