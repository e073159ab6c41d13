import shutil
import subprocess

import pytest

from deduce import DeduceWarning, InputError, LimitError
from tests.features.helpers import count, labels, parser_for

COUNTDOWN = "a(0) --> [].\na(N) --> { N > 0, M is N - 1 }, [a], a(M)."
APPEND = "app([], L, L). app([H | T], L, [H | R]) :- app(T, L, R)."


@pytest.mark.parametrize(
    ("goals", "expected"),
    [
        ("X = f(Y), Y = 1, X = f(1)", 1),
        ("X = f(X)", 0),
        ("X > 2, X is Y + 1, Y = 2", 1),
        ("3 is 1 + 1", 0),
        ("1 =:= 1.0, 1 \\= 1.0, 1 =\\= 2, 2 >= 2, 2 =< 2, 1 < 2", 1),
        ("X = b, X \\= a", 1),
        ("X = a, X \\= a", 0),
        ("_ is 1 / 0", 0),
        ("X = plus, X > 0", 0),
        ("member(X, L), L = [1, 2, 3], X > 1", 1),
        ("member(a, [])", 0),
        ("atom(a), integer(1), number(1.5)", 1),
        ("atom(f(a))", 0),
        ("integer(1.5)", 0),
        ("X \\== Y, dif(X, Y), X = a", 1),
        ("dif(X, Y), X = a, Y = a", 0),
        ("X = f(_), nonvar(X)", 1),
        ("(X = 1 ; X = 2, fail ; true), X = 2", 1),
    ],
)
def test_built_ins(goals, expected):
    assert count(f"s --> [x], {{ {goals} }}.", "x") == expected


# Each goal, and the values of `X` in its solutions.
SOLUTIONS = {
    "append([a], [b], X)": ["[a, b]"],
    "append(X, _, [a, b])": ["[]", "[a]", "[a, b]"],
    "append([a], X, [a, b])": ["[b]"],
    "length([a, _], X)": [2],
    "length(X, 2), X = [a, b]": ["[a, b]"],
    "length([a | X], 1)": ["[]"],
    "reverse([a, b], X)": ["[b, a]"],
    "reverse(X, [a, b])": ["[b, a]"],
    "memberchk(b - X, [a - 1, b - 2])": [2],
    "memberchk(a, [a, _]), X = 1": [1],
    "succ(X, 3)": [2],
    "succ(3, X)": [4],
    "succ(X, 0)": [],
    "plus(1, 2, X)": [3],
    "plus(1, X, 5)": [4],
    "plus(X, 1, 5)": [4],
    "between(1, 3, X)": [1, 2, 3],
    "X = 4, between(1, 3, X)": [],
    "X =.. [f, a, b]": ["f(a, b)"],
    "X =.. [f]": ["f"],
    "f(a) =.. X": ["[f, a]"],
    "atom_concat(X, s, cats)": ["cat"],
    "atom_concat(X, _, ab)": ["''", "a", "ab"],
    "atom_concat(a, 1, X)": ["a1"],
    "atom_chars(ab, X)": ["[a, b]"],
    "atom_chars(X, [a, b])": ["ab"],
    "X = 1, f(_) \\== f(_), dif(_, a)": [1],
    "X = 1, f(_) == f(_)": [],
    "X = 1, f(Y) == f(Y)": [1],
    "X = 1, f(_) \\= f(_)": [],
    "X = 1, atom(_)": [],
    "X = 1, atomic(a), float(1.0)": [1],
    "member(X, [a, 1, f(a)]), atomic(X)": ["a", 1],
}


@pytest.mark.filterwarnings("ignore:.*as in Prolog")
@pytest.mark.parametrize("goal", SOLUTIONS)
def test_solutions_of_built_ins(goal):
    parses = parser_for(f"s(X) --> [x], {{ {goal} }}.").parse("x").parses()
    assert {parse.arguments[0] for parse in parses} == set(SOLUTIONS[goal])


@pytest.mark.skipif(not shutil.which("swipl"), reason="SWI-Prolog is not installed")
def test_prolog_has_the_same_solutions(tmp_path):
    checks = (
        f":- findall(X, ({goal}), Xs), Xs == [{', '.join(map(str, values))}]."
        for goal, values in SOLUTIONS.items()
    )
    (tmp_path / "goals.pl").write_text("\n".join([":- style_check(-singleton).", *checks]))
    done = subprocess.run(
        ["swipl", "-q", "-g", "halt", "goals.pl"], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.stderr == ""


def test_a_grammar_may_define_a_built_in_for_itself():
    assert count("s --> [W], { length(W, long) }. length(snake, long).", "snake") == 1


def test_a_choice_that_waits_for_the_parent_counts_once():
    result = parser_for("s --> a(5). 0.5 :: a(X) --> [x], { X > 0 ; X > 1 }.").parse("x")
    assert (result.value("counting"), result.value("inside")) == (1, 0.5)


def test_a_goal_weighs_one_for_each_binding_that_shows():
    assert count("s(X) --> [x], { p(X, _) }. p(a, 1). p(a, 2). p(b, 1). p(b, 1).", "x") == 2


def test_a_choice_of_goals_weighs_once():
    assert parser_for("0.5 :: s --> [x], { 1 < 2 ; 2 < 3 }.").parse("x").value("inside") == 0.5


def test_the_weight_of_a_fact_is_ignored_with_a_warning():
    with pytest.warns(DeduceWarning, match="weighs one"):
        parser = parser_for("0.5 :: s --> [W], { noun(W) }. 0.1 :: noun(owl).")
    assert parser.parse("owl").value("inside") == 0.5


def test_left_recursive_clauses_end():
    grammar = """
        s --> [A], [B], { above(A, B) }.
        above(A, C) :- above(A, B), link(B, C).
        above(A, B) :- link(A, B).
        link(a, b). link(b, c). link(c, b).
    """
    assert [count(grammar, sentence) for sentence in ("a c", "b b", "c a")] == [1, 1, 0]


def test_a_word_that_spells_a_number_is_one():
    parser = parser_for("s(V) --> [A], [B], { V is A + B }.")
    assert next(parser.parse("-2 0.5").parses()).arguments == (-1.5,)
    assert not parser.parse("02 1").accepted
    assert count("s --> [W], { digit(W) }. digit('7').", "7") == 1
    assert count("s --> [7], [W], { W = 7 }.", "7 7") == 1


def test_goals_wait_for_the_parent():
    parser = parser_for(f"s --> a(3).\n{COUNTDOWN}")
    assert [parser.parse("a " * n).value() for n in range(5)] == [0, 0, 0, 1, 0]
    assert labels(parser.parse("a a a").best()) == ["s", "a(3)", "a(2)", "a(1)", "a(0)"]


def test_goals_wait_for_the_start_symbol():
    assert [count(COUNTDOWN, "a a", start=f"a({n})") for n in (1, 2, 3)] == [0, 1, 0]


def test_a_difference_waits_for_a_sibling():
    grammar = "s --> not_sg(N), n(N). not_sg(N) --> [x], { dif(N, sg) }. n(sg) --> [owl]. n(pl) --> [owls]."
    assert (count(grammar, "x owl"), count(grammar, "x owls")) == (0, 1)


def test_a_waiting_goal_is_not_counted_once_for_each_proof():
    assert count("s --> a(5). a(X) --> [x], { big(X) }. big(X) :- X > 0. big(X) :- X > 1.", "x") == 1
    assert count("s --> a(5). a(X) --> [x], { member(Y, [0, 1]), X > Y }.", "x") == 1


def test_a_waiting_goal_with_several_solutions_gives_several_trees():
    result = parser_for("s --> a([p, q]). a(L) --> b(X), { member(X, L) }. b(_) --> [x].").parse("x")
    assert result.value() == 2
    assert sorted(labels(tree)[-1] for tree in result.trees()) == ["b(p)", "b(q)"]


def test_a_goal_with_endless_solutions_waits_for_the_parent():
    grammar = f"s --> split([a, b], _). split(L, A) --> [x], {{ app(A, _, L) }}. {APPEND}"
    assert count(grammar, "x") == 3


def test_a_goal_that_never_gets_its_inputs_is_refused():
    with pytest.raises(InputError, match="`N > 0` its inputs") as caught:
        count(COUNTDOWN, "a", start="a(_)")
    assert caught.value.place.line == 2


def test_a_goal_with_endless_solutions_stops():
    with pytest.raises(LimitError, match=r"in proving `app\(") as caught:
        count(f"s --> a.\na --> [x], {{ app(_, _, _) }}. {APPEND}", "x", max_items=10_000)
    assert caught.value.place.line == 2


@pytest.mark.parametrize(
    ("goal", "message"),
    [
        ("nuon(W)", "did you mean noun"),
        ("noun(W, sg)", "noun takes 1 argument$"),
        ("s(W)", "outside the braces"),
        ("_ is foo(W)", "foo is not a number or a function"),
        ("broken", "nothing defines the goal missing/0"),
    ],
)
def test_faulty_goals_are_refused_before_any_parse(goal, message):
    with pytest.raises(InputError, match=message):
        parser_for(f"s(W) --> [W], {{ {goal} }}. noun(owl). broken :- missing.")


def test_a_countdown_may_read_no_words():
    parser = parser_for("s --> n(3), [x]. n(0) --> []. n(N) --> { N > 0, M is N - 1 }, n(M).")
    assert [labels(tree) for tree in parser.parse("x").trees()] == [["s", "n(3)", "n(2)", "n(1)", "n(0)"]]


def test_an_atom_that_doubles_stops():
    with pytest.raises(LimitError, match="100,000 long"):
        count("s --> a(X), a(X). a(q) --> [x]. a(L) --> a(M), { atom_concat(M, M, L) }.", "x x")
