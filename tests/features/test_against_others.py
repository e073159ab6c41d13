"""Counts and trees beside those of a plain top-down search, and of NLTK."""

import itertools
import random
from collections import Counter

import pytest
from nltk.grammar import FeatureGrammar
from nltk.parse import FeatureChartParser

from deduce import Grammar, Parser
from deduce.core.files import locate
from deduce.core.printing import format_label
from deduce.core.productions import Word
from deduce.core.terms import Struct, Var, substitute, unifier, variables
from deduce.features.instances import Instantiator
from deduce.features.prediction import GuidedSearch, Predictor
from tests.features.helpers import labels

ARGUMENTS = ["X", "X", "Y", "Y", "Z", "_", "a", "b", "f(X)", "g(X, Y)"]
pytestmark = pytest.mark.filterwarnings("ignore::deduce.DeduceWarning")


def random_grammar(rng):
    """Each production has a word, so top-down search ends."""

    def category(choices=ARGUMENTS):
        return f"{rng.choice('pq')}({rng.choice(ARGUMENTS)}, {rng.choice(choices)})"

    def production(size):
        symbols = [category([f"T{n}"] if passes_up else ARGUMENTS) for n in range(size)]
        symbols.insert(rng.randint(0, size), rng.choice(["[u]", "[v]", "[u]", "[X]"]))
        lhs = category(["t(T0, T1)", "T0", "t(X, T0)"] if passes_up else ARGUMENTS)
        return f"{lhs} --> {', '.join(symbols)}."

    passes_up = rng.random() < 0.5
    return Grammar.from_text("\n".join(map(production, [2, 2, 1, 1, 0, 0, 0])))


def sides(production, suffix):
    term = Struct("", (production.lhs, *(as_term(symbol) for symbol in production.rhs)))
    return substitute(term, {v: Var(f"_#{v.name}.{suffix}") for v in variables(term)})


def as_term(symbol):
    return Struct("word", (symbol.text,)) if isinstance(symbol, Word) else symbol


def top_down(grammar, words):
    """The labels of each derivation, parents first."""
    fresh = itertools.count()
    stack = [((grammar.start,), 0, (), {})]
    while stack:
        todo, position, used, bindings = stack.pop()
        if not todo:
            if position == len(words):
                yield tuple(format_label(substitute(term, bindings)) for term in used)
        elif len(todo) > len(words) - position:
            continue
        elif todo[0].name == "word":
            if (bound := unifier(todo[0].args[0], words[position], bindings)) is not None:
                stack.append((todo[1:], position + 1, used, bound))
        else:
            for production in grammar.productions:
                lhs, *rhs = sides(production, next(fresh)).args
                if (bound := unifier(todo[0], lhs, bindings)) is not None:
                    stack.append(((*rhs, *todo[1:]), position, (*used, lhs), bound))


def has_overlap(grammar):
    pairs = itertools.combinations(grammar.productions, 2)
    return any(unifier(sides(a, 0), sides(b, 1)) is not None for a, b in pairs)


def guided_chart(instantiator, sentence, budget):
    return GuidedSearch(Predictor(instantiator._matcher, 2), sentence.length).run(sentence, budget)


@pytest.mark.parametrize("seed", range(25))
def test_random_grammars_agree_with_top_down_search(seed, monkeypatch):
    if seed % 3 == 0:
        monkeypatch.setattr(Instantiator, "_chart", guided_chart)
    rng = random.Random(seed)
    grammar = next(g for g in iter(lambda: random_grammar(rng), None) if not has_overlap(g._data))
    parser = Parser(grammar, rng.choice(["cky", "earley"]))
    for length in (1, 2, 3, 3, 4):
        words = rng.choices("uuv", k=length)
        expected, result = Counter(top_down(grammar._data, words)), parser.parse(words)
        assert result.value() == expected.total()
        assert {tuple(labels(tree)) for tree in result.trees()} == set(expected)


def sample_sentences(grammar, rng):
    """Generated sentences, and the same words shuffled."""
    generated = list(grammar.generate(400))
    chosen = rng.sample(generated, min(len(generated), 25))
    return chosen, [rng.sample(words, len(words)) for words in chosen]


def assert_counts_equal_nltks(path):
    grammar = Grammar.load(path)
    ours, theirs = Parser(grammar), FeatureChartParser(FeatureGrammar.fromstring(path.read_text("utf-8")))
    generated, shuffled = sample_sentences(grammar, random.Random(0))
    assert generated
    assert all(ours.parse(words).accepted for words in generated)
    for words in generated + shuffled:
        assert ours.parse(words).value() == len(list(theirs.parse(words))), words


@pytest.mark.parametrize("name", ["feat0", "feat1", "german"])
def test_counts_equal_nltks_on_its_book_grammars(shared, name):
    assert_counts_equal_nltks(shared / "data" / "nltk" / f"{name}.fcfg")


def test_counts_equal_nltks_on_the_shipped_feature_grammar():
    assert_counts_equal_nltks(locate("gaps", "grammars"))


def test_published_counts_of_the_alvey_grammar(shared):
    folder = shared / "cases" / "alvey"
    parser = Parser(folder / "alvey.fcfg")
    rows = [line.split("\t") for line in (folder / "alvey.tsv").read_text("utf-8").splitlines()[1::3]]
    assert [parser.parse(text).value() for text, _ in rows] == [int(count) for _, count in rows]
