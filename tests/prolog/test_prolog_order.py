"""Grammars whose parses depend on the order in which Prolog runs their goals."""

import math

import pytest

from deduce import DeduceWarning, Grammar, InputError, Lattice, LimitError, Parser
from deduce.prolog.goal_order import GoalOrder, goal_order
from tests.features.helpers import count, labels, parser_for

KIND = "kind(oak, tree) :- !. kind(_, other). thing(K) --> [W], { kind(W, K) }."


def first_arguments(text, sentence, **options):
    return sorted(str(parse.arguments[0]) for parse in parser_for(text, **options).parse(sentence).parses())


def test_a_cut_sees_what_the_parent_has_bound():
    assert first_arguments(f"s(K) --> thing(K). {KIND}", "oak") == ["tree"]
    assert count(f"s --> thing(other). {KIND}", "oak") == 1
    assert count(f"s --> thing(K), {{ K = other }}. {KIND}", "oak") == 0


@pytest.mark.parametrize("rules", ["cky", "earley", "left-corner"])
def test_left_recursion_and_packing_remain(rules):
    text = r"s(t(A, B)) --> s(A), s(B). s(W) --> [W], { \+ stop(W) }. stop(no)."
    parser = parser_for(text, rules, max_items=100_000)
    assert parser.parse(["w"] * 16).value() == math.comb(30, 15) // 16
    assert not parser.parse("w no").accepted
    assert labels(parser.parse("a b").best()) == ["s(t(a,b))", "s(a)", "s(b)"]


def test_weights_count():
    text = r"0.5 :: s --> n, n. 0.25 :: n --> [W], { \+ W = no }. 0.5 :: n --> [owl]."
    assert parser_for(text).parse("owl hen").value("inside") == 0.5 * 0.75 * 0.25


@pytest.mark.parametrize(
    ("text", "order"),
    [
        (r"s --> w(X), w(Y), { X \= Y }. w(W) --> [W].", GoalOrder.FREE),
        (r"s --> [X], a(X). a(X) --> [Y], { differ(X, Y) }. differ(X, Y) :- X \== Y.", GoalOrder.FREE),
        (r"s --> { X \= Y }, w(X), w(Y). w(W) --> [W].", GoalOrder.PREFERRED),
        (r"s --> w(X), { atom(X) }. w(a) --> [a]. w(X) --> [b], v(X). v(_) --> [].", GoalOrder.PREFERRED),
        (r"s --> [X], { var(X) }.", GoalOrder.REQUIRED),
        (r"s --> [a]. unused --> [X], { \+ X = a }.", GoalOrder.FREE),
    ],
)
def test_only_a_grammar_that_needs_it_is_searched_in_order(text, order):
    assert goal_order(Grammar.from_text(text)._data) is order


def test_a_test_that_comes_too_early_fails_as_in_prolog():
    with pytest.warns(DeduceWarning, match="runs before it has its values"):
        assert count(r"s --> { X \= Y }, w(X), w(Y). w(W) --> [W].", "a b") == 0
    assert count(r"s --> { X \== a }, w(X). w(W) --> [W].", "a") == 1


def test_where_prolog_has_no_answer_tests_may_still_wait():
    assert count(r"s --> { N > 0, N \= 2 }, [N].", "1") == 1
    assert count(r"s --> a(_). a(X) --> a(f(X)), [b]. a(Y) --> [a], { Y \== z }.", "a b") == 1


def test_a_countdown_that_has_no_end_bottom_up_is_run_in_prologs_order():
    text = "s --> n(60), [x]. n(0) --> []. n(N) --> { N > 0, M is N - 1 }, n(M)."
    assert count(text, "x") == 1


def test_a_goal_without_its_inputs_is_refused_where_order_matters():
    with pytest.raises(InputError, match=r"`_ > 0` is reached before it has its inputs"):
        count(r"s --> { \+ N > 0 }, [N].", "1")


@pytest.mark.parametrize(
    "text",
    [
        r"s --> [a], { \+ loop }. loop :- loop.",
        r"s --> a(_), { \+ fail }. a(X) --> a(f(X)), [b]. a(_) --> [a].",
        r"s --> a(X), { var(X) }. a(0) --> [a]. a(N) --> a(M), { N is M + 1 }.",
    ],
)
def test_a_search_without_end_stops(text):
    with pytest.raises(LimitError, match="stopped"):
        count(text, "a", max_items=100_000)


def test_a_tabled_predicate_may_be_left_recursive_under_negation():
    text = r"""
        :- table above/2.
        s --> [A, B], { \+ above(A, B) }.
        above(A, C) :- above(A, B), link(B, C).
        above(A, B) :- link(A, B).
        link(a, b). link(b, c).
    """
    for grammar in (text, Grammar.from_text(text).to_text()):
        assert [count(grammar, sentence) for sentence in ("a c", "c a")] == [0, 1]


def test_dif_waits_through_calls():
    text = "s(X) --> { dif(X, a) }, first(X). first(X) --> [w], { once(member(X, [a, b, c])) }."
    assert first_arguments(text, "w") == ["b"]


@pytest.mark.parametrize(
    ("goal", "message"),
    [
        ("assertz(seen(W))", "assertz/1 would change the program"),
        ("read(W)", "read/1 would read input"),
        ("open(W, write, _)", "open/3 would use a file"),
        ("findall(x, shell(W), _)", "shell/1 would run a command"),
        ("maplist(retract, [W])", "retract/1 would change"),
        ("char_type(W, vowel)", "vowel is not a known class"),
    ],
)
def test_side_effects_are_refused_by_name_only_within_reach(goal, message):
    rules = f"bad --> [W], {{ helper(W) }}.\nhelper(W) :- {goal}."
    assert count(f"s --> [x]. {rules}", "x") == 1
    assert count(f"s --> [x]. {rules}", "y") == 0
    with pytest.raises(InputError, match=message) as caught:
        parser_for(f"s --> bad. {rules}")
    assert caught.value.place.line == 2


@pytest.mark.parametrize(
    ("sentence", "message"),
    [
        ("shell ls", "shell/1 would run"),
        ("dry rain", "nothing defines the goal dry/1"),
        ("nl out", "write to a file"),
    ],
)
def test_a_goal_that_is_built_from_words_is_checked_when_it_is_called(sentence, message):
    with pytest.raises(InputError, match=message):
        count("s --> [P, X], { call(P, X) }. wet(rain).", sentence)


def test_the_library_does_not_use_a_grammars_own_version_of_a_predicate():
    assert first_arguments("s(L) --> [x], { union([a], [b], L) }. append(_, _, mine).", "x") == ["[a, b]"]


def test_a_cut_in_a_production_is_dropped_with_one_warning():
    with pytest.warns(DeduceWarning, match="cut is dropped, as are 1 more, so more parses") as heard:
        assert count("s --> [a], !. s --> a. a --> [W], { W = a, ! }.", "a") == 2
    assert len(heard) == 1


@pytest.mark.parametrize(
    ("text", "counts"),
    [
        ("s --> { place(Ws) }, Ws. place([a, b]). place([a]).", {"a b": 1, "a": 1, "b": 0}),
        ("s --> twice((n ; [b])). twice(X) --> X, X. n --> [a].", {"a b": 1, "a a": 1, "a": 0}),
        (
            "s --> all(w, _). all(_, []) --> []. all(P, [X|Xs]) --> call(P, X), all(P, Xs). w(1) --> [a].",
            {"a a": 1},
        ),
        ("s --> call(w, 1). w(1) --> [a]. w(2) --> [b].", {"a": 1, "b": 0}),
        ('s --> say("a b"). say(S) --> S.', {"a b": 1}),
        ("s --> { T = [b] }, [a | T].", {"a b": 1}),
        (r"s --> \+ [b], w*, \+ [_]. w --> [a] ; [b].", {"a b": 1, "b a": 0, "": 1}),
        ("s --> { var(X) }, w(X)+, { X == a }. w(W) --> [W].", {"a a": 1, "a b": 0, "b": 0}),
        ("s --> phrase([a]).", {"a": 1}),
        ("s --> phrase(x). phrase(x) --> [a].", {"a": 1}),
        (r"s --> w, w. w --> [a], \+ [b]. w --> [b].", {"a a": 1, "a b": 0, "b a": 1}),
        ("s --> [W], ( { W = a } -> [b] ; [c] ).", {"a b": 1, "a c": 0, "b c": 1}),
        ("s --> ( [a] -> [b] ; [_], [c] ).", {"a b": 1, "a c": 0, "b c": 1}),
        ("s --> peek(W), [W], [W]. peek(W), [W] --> [W].", {"a a": 1, "a b": 0}),
        ("s --> [W], { atom_chars(W, Cs), phrase(as, Cs) }. as --> [] ; [a], as.", {"aaa": 1, "ab": 0}),
    ],
)
def test_control_in_a_body(text, counts):
    for grammar in (text, Grammar.from_text(text).to_text()):
        assert {sentence: count(grammar, sentence) for sentence in counts} == counts


def test_a_variable_body_adds_no_node():
    assert labels(parser_for("s --> { X = n }, X. n --> [a].").parse("a").best()) == ["s", "n"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("s --> X, { X = [a] }.", "before it has a value"),
        ("s --> { X = nuon }, X.", "nuon//0, which has no rule"),
    ],
)
def test_faulty_variable_bodies(text, message):
    with pytest.raises(InputError, match=message):
        count(text, "a")


def test_lattices_are_parsed_unless_a_rule_looks_ahead():
    lattice = Lattice.from_text("0 1 a\n0 1 b\n0 1 c\n1\n")
    assert parser_for(r"s --> [W], { \+ W = b }.").parse(lattice).value("counting") == 2
    with pytest.raises(InputError, match="looks at the words that follow"):
        parser_for(r"s --> \+ [b], [_].").parse(lattice)


def test_generation_and_prediction_keep_prologs_order():
    grammar = Grammar.from_text(
        "s --> t(other), t(K), { K = other }. t(K) --> [W], { w(W), k(W, K) }. "
        "w(oak). w(ash). k(oak, tree) :- !. k(_, other)."
    )
    assert sorted(grammar.generate()) == [("ash", "ash"), ("oak", "ash")]
    assert set(grammar.generate(20, seed=1)) == {("ash", "ash"), ("oak", "ash")}
    assert set(Parser(grammar, semiring="boolean").predict("oak").next) == {"ash"}


def test_generation_where_the_calls_have_no_end():
    grammar = Grammar.from_text("s --> a([]). a(Bs) --> Bs. a(Bs) --> [a], a([b | Bs]).")
    assert ["".join(words) for words in grammar.generate(3)] == ["", "ab", "aabb"]


def test_the_reason_for_a_failure_names_the_goal():
    reason = parser_for(r"s --> [a], [W], { \+ stop(W) }. stop(the).").parse("a the").reason
    assert "stop(the)" in reason
    assert "rule file" not in reason
