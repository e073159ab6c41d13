"""The route follows the work, and not the way in which a grammar is written."""

import random

import pytest

from deduce import Grammar, LimitError, Parser, Rules
from tests.engine.storages import storage_of

ON_FACTS = """
:- dynamic lex/2, rule/3.
c(A, I, K) :- word(W, I, K), lex(W, A).
c(A, I, K) :- rule(A, B, C), c(B, I, J), c(C, J, K).
goal :- length(N), c(x0, 0, N).
"""
SYMBOLS = [f"x{n}" for n in range(12)]
TRIPLES = random.Random(1).sample([(a, b, c) for a in SYMBOLS for b in SYMBOLS for c in SYMBOLS], 600)
CROWDED = "".join(f"0.01 :: {a} --> {b}, {c}.\n" for a, b, c in TRIPLES) + "".join(
    f"{a} --> [w].\n" for a in SYMBOLS
)


def storages(grammar, rules, lengths, **options):
    parser = Parser(Grammar.from_text(grammar), rules, backend="native", semiring="viterbi", **options)
    return [storage_of(parser.parse(["w"] * length)) for length in lengths]


def test_a_crowded_grammar_reaches_arrays_when_it_is_given_as_facts():
    facts = "".join(f"0.01 :: rule{triple}.\n" for triple in TRIPLES) + "".join(
        f"lex(w, {a}).\n" for a in SYMBOLS
    )
    assert storages(facts, Rules.from_text(ON_FACTS), [3, 40, 10]) == ["tables", "arrays", "arrays"]


def test_idle_symbols_change_nothing():
    idle = "".join(
        f"idle{n} --> x1, x2.\nx0 --> idle{n}, [rare].\nunused{n} --> x3, x4.\n" for n in range(50)
    )
    assert storages(CROWDED + idle, "cky", [10]) == storages(CROWDED, "cky", [10]) == ["arrays"]


def test_no_length_sends_a_crowded_sentence_to_hash_tables():
    assert set(storages("s --> s, s | [w].", "cky", [255, 256, 257, 999, 1000, 1001])) == {"arrays"}


def test_a_long_sentence_that_is_not_ambiguous_stays_in_hash_tables():
    grammar = "s --> s, t | t. t --> u, u | [w]. u --> [v] | [o], s, [c]."
    assert storages(grammar, "earley", [20, 900, 3000]) == ["arrays", "tables", "tables"]


def test_a_sentence_that_cannot_fit_is_refused_with_its_size():
    parser = Parser(Grammar.from_text(CROWDED), backend="native", max_memory=40)
    with pytest.raises(LimitError, match=r"limit of 40 MB, as the chart would take about 6\d MB"):
        parser.parse(["w"] * 1200).value()
    assert parser.parse(["w"] * 5)
