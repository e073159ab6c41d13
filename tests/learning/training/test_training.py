import json
import os
import subprocess
import sys
from collections import Counter
from itertools import pairwise

import pytest
from hypothesis import assume, given, settings

from deduce.api.grammar import Grammar
from deduce.api.parser import Parser
from deduce.api.train import train
from deduce.core.errors import DeduceWarning, InputError
from tests import reference
from tests.conftest import PROJECT
from tests.strategies import all_derivations, cases, grammars

THREE_WAYS = """
    0.5 :: s --> a.  0.3 :: s --> b.  0.2 :: s --> c.
    0.1 :: a --> [x].  0.5 :: b --> [x].  1 :: c --> [x].
"""
CORPUS = [" ".join(words) for words in Grammar.load("fish").generate(20, seed=1, max_length=5)]


def weights(training):
    return [production.weights[0] for production in training.grammar._data.productions]


def assert_never_falls(log_likelihoods):
    assert all(b >= a - 1e-10 * (1 + abs(a)) for a, b in pairwise(log_likelihoods))


@pytest.mark.parametrize("rules", ["cky", "earley", "cky-cnf", "left-corner"])
def test_one_step(rules):
    training = train(Grammar.from_text(THREE_WAYS), ["x"], iterations=1, rules=rules)
    assert weights(training) == [0.125, 0.375, 0.5, 1, 1, 1]
    assert training.log_likelihoods == (pytest.approx(-0.916290731874),)


@settings(max_examples=30)
@given(case=cases(cycles=False))
def test_a_step_gives_the_relative_frequencies_over_all_trees(case):
    toy, words = reference.Toy({p: w / 11 for p, w in case[0].productions.items()}), case[1]
    trees = all_derivations(toy, words)
    assume(trees)
    counts, totals = Counter(), Counter()
    for tree in trees:
        for production in tree.uses:
            counts[production] += tree.weight
            totals[production[0]] += tree.weight
    found = weights(train(Grammar.from_text(toy.dcg()), [words], iterations=1))
    for production, weight in zip(toy.productions, found):
        if totals[production[0]]:
            assert weight == pytest.approx(float(counts[production] / totals[production[0]]))


@pytest.mark.filterwarnings("ignore:some symbol's weights")
@settings(max_examples=30)
@given(toy=grammars())
def test_the_likelihood_never_falls(toy):
    grammar = Grammar.from_text(toy.dcg())
    corpus = list(grammar.generate(4, max_length=4))
    for floor in (0, 0.5):
        training = train(grammar, corpus, iterations=5, tolerance=0, floor=floor)
        assert_never_falls(training.log_likelihoods)
        assert training.log_likelihoods[0] <= 1e-12


def test_the_likelihood_never_falls_on_a_treebank(shared):
    folder = shared / "cases" / "treebank"
    rows = (folder / "gum.tsv").read_text(encoding="utf-8").splitlines()[1:41]
    training = train(folder / "gum.pcfg", [row.split("\t")[0] for row in rows], iterations=4)
    assert_never_falls(training.log_likelihoods)
    assert training.log_likelihoods[-1] > training.log_likelihoods[0] + 100


def test_it_stops_on_convergence():
    training = train(Grammar.from_text("s --> [a], s | [b]."), ["a b", "b"])
    assert (training.converged, len(training.log_likelihoods)) == (True, 3)
    assert weights(training) == pytest.approx([1 / 3, 2 / 3])


def test_the_best_restart_is_kept():
    steps = []
    training = train(None, CORPUS[:5], symbols=2, restarts=3, iterations=3, on_iteration=steps.append)
    last = {step.restart: step.log_likelihood for step in steps}
    assert len(set(last.values())) == 3 and training.restart == max(last, key=last.get)
    parser = Parser(training.grammar, semiring="inside")
    assert sum(parser.parse(sentence).log_value() for sentence in CORPUS[:5]) >= max(last.values())


def test_weights_above_one_keep_the_odds_of_the_trees():
    with pytest.warns(DeduceWarning, match="normalized"):
        training = train(
            Grammar.from_text("s --> a | b. 3 :: a --> [x]. 1 :: b --> [x]."), ["x"], iterations=1
        )
    assert weights(training)[:2] == [0.75, 0.25]


def test_repetition_is_trained_and_stays_hidden():
    training = train(Grammar.from_text("s --> [a]*, [b]."), ["a a b", "b"])
    again = Grammar.from_text(training.grammar.to_text())
    assert str(Parser(again).parse("a a a b").best()) == "(s a a a b)"


def test_an_unknown_word_model_survives_a_corpus_that_does_not_use_it():
    from deduce.grammar.words.word_classes import word_classes

    text = f""":- unknown_words(shape_and_suffix).
        0.5 :: s --> [owl].  0.5 :: s --> ['{word_classes("newt", True)[0]}']."""
    training = train(Grammar.from_text(text), ["owl"])
    assert weights(training) == pytest.approx([0.995, 0.005])
    assert Parser(Grammar.from_text(training.grammar.to_text())).parse("newt").accepted


@pytest.mark.parametrize(
    ("grammar", "sentences", "options", "message"),
    [
        ("agreement", ["she sees them"], {}, "has arguments"),
        ("fish", ["owls"], {}, "no sentence has a parse"),
        ("fish", [], {}, "no sentences"),
        ("fish", ["fish"], {"symbols": 2}, "either a grammar"),
        ("fish", ["fish"], {"iterations": 0}, "at least 1"),
        ("fish", ["fish"], {"floor": 1}, "below 1"),
    ],
)
def test_refusals(grammar, sentences, options, message):
    with pytest.raises(InputError, match=message):
        train(grammar, sentences, **options)


def test_a_checkpoint_serves_only_the_same_training(tmp_path):
    path = tmp_path / "state"
    train("fish", CORPUS, iterations=2, checkpoint=path)
    assert weights(train("fish", CORPUS, iterations=3, checkpoint=path)) == weights(
        train("fish", CORPUS, iterations=3)
    )
    kept = path.read_bytes()
    with pytest.warns(DeduceWarning, match="starts afresh"):
        training = train("fish", CORPUS[:5], iterations=3, checkpoint=path)
    assert weights(training) == weights(train("fish", CORPUS[:5], iterations=3))
    assert (tmp_path / "state.old").read_bytes() == kept


def test_sentences_with_no_parse_are_reported(deduce_command, tmp_path):
    run = deduce_command("train", "fish", "--iterations", 2, "-o", "g.pcfg", "--json", stdin="fish\nowls\n")
    assert [json.loads(line)["iteration"] for line in run.stdout.splitlines()] == [1, 2]
    assert run.returncode == 1 and run.stderr.count("sentence 2 has no parse") == 1
    assert [path.name for path in tmp_path.iterdir()] == ["g.pcfg"]


@pytest.mark.parametrize("backend", ["python", "native"])
def test_a_killed_run_resumes_and_ends_with_the_same_grammar(deduce_command, tmp_path, backend):
    (tmp_path / "corpus.txt").write_text("\n".join(CORPUS))
    options = f"train --symbols 2 --restarts 2 --iterations 12 --backend {backend} -i corpus.txt -o".split()
    whole = deduce_command(*options, "whole.dcg", "--jobs", 1)
    command = [sys.executable, "-m", "deduce", *options, "resumed.dcg", "--jobs", "2"]
    environment = {**os.environ, "PYTHONPATH": str(PROJECT)}
    with subprocess.Popen(command, cwd=tmp_path, env=environment, stdout=subprocess.PIPE) as process:
        assert all(process.stdout.readline() for _ in range(14))
        process.kill()
    assert (tmp_path / "resumed.dcg.checkpoint").exists() and not (tmp_path / "resumed.dcg").exists()
    resumed = deduce_command(*options, "resumed.dcg")
    assert resumed.stdout == whole.stdout and "afresh" not in resumed.stderr
    assert (tmp_path / "resumed.dcg").read_text() == (tmp_path / "whole.dcg").read_text()
