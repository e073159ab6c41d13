"""The `tree` and `dependency` directives."""

import pytest

from deduce import Grammar, Parser
from deduce.api.rules import Rules
from deduce.core.errors import InputError

FACTS = Grammar.from_text("unused.", "dcg")
CHAIN = """
run(I, K) :- word(_, I, K).
run(I, K) :- run(J, K), word(_, I, J).
goal :- length(N), run(0, N).
"""
PAIRS = "link(H, D) :- {link}.\ngoal :- {goal}.\n:- dependency(link(H, D), H, D)."


def best(rules, sentence, grammar=FACTS):
    return Parser(grammar, Rules.from_text(rules)).parse(sentence).best()


def test_children_come_in_word_order_whatever_the_order_of_premises():
    assert str(best(CHAIN + ":- tree(run(I, K), I-K).", "a b c")) == "(0-3 a (1-3 b (2-3 c)))"


def test_the_first_directive_that_matches_wins_and_other_items_are_spliced():
    rules = CHAIN + ":- tree(run(0, _), top).\n:- tree(run(_, 3), low)."
    assert str(best(rules, "a b c")) == "(top a (low b (low c)))"
    assert str(best(rules, "a b")) == "(top a b)"


def test_loose_pieces_get_a_root():
    assert str(best(CHAIN + ":- tree(run(1, _), rest).", "a b")) == "(ROOT a (rest b))"


def test_a_deep_tree():
    assert (
        best(
            CHAIN.replace("run(I, K) :- word(_, I, K)", "run(N, N) :- length(N)") + ":- tree(run(_, _), x).",
            ["a"] * 1200,
        ).leaves()
        == ["a"] * 1200
    )


def test_hidden_symbols_and_empty_constituents_are_as_without_a_declaration():
    declared = Rules.load("cky")._program.source.text + ":- tree(constit(A, _, _), A)."
    grammar = Grammar.load("brackets")
    assert best(declared, "( [ ] ) [ ]", grammar) == Parser(grammar).parse("( [ ] ) [ ]").best()


def test_words_of_crossing_phrases_show_their_positions():
    parser = Parser("cross_serial", "lcfrs")
    assert parser.parse("dat Jan zwom").best().leaves() == ["dat", "Jan", "zwom"]
    leaves = parser.parse("dat Jan Piet zag zwemmen").best().leaves()
    assert leaves == ["0=dat", "1=Jan", "3=zag", "2=Piet", "4=zwemmen"]


def test_crossing_dependencies_and_several_roots():
    rules = PAIRS.format(link="word(H, _), D is H + 2", goal="link(1, 3), link(2, 4)")
    assert str(best(rules, "a b c d")) == "(ROOT (a 0=a (c 2=c)) (b 1=b (d 3=d)))"


@pytest.mark.parametrize(
    ("goal", "message"),
    [("link(1, 3), link(2, 3)", "two heads"), ("link(1, 2), link(2, 1)", "cycle"), ("link(1, 0)", "numbers")],
)
def test_dependencies_that_form_no_tree(goal, message):
    with pytest.raises(InputError, match=message):
        best(PAIRS.format(link="position(H), position(D)", goal=goal), "a b c")


@pytest.mark.parametrize(
    ("directive", "message"),
    [
        ("tree(run(_, _))", "takes 2 arguments"),
        ("tree(X, X)", "must name a predicate"),
        ("tree(runs(_, _), x)", "did you mean run"),
        ("tree(run(_), x)", "run takes 2 arguments"),
        ("tree(run(_, _), Label)", "gives Label no value"),
        ("tree(idle(X), X)", "no proof of goal holds"),
        ("dependency(run(I, _), I, 1)", "not a head and a dependent"),
        ("tree(run(_, _), x). :- dependency(run(I, K), I, K)", "both"),
    ],
)
def test_a_bad_directive_is_located(directive, message):
    with pytest.raises(InputError, match=message) as caught:
        best(f":- {directive}.\nidle(I) :- position(I).{CHAIN}", "a")
    assert caught.value.place.line == 1
