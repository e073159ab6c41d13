"""Each construct of the rule language, on both back ends, and each fault of a rule file."""

import pytest

from deduce import DeduceWarning, Grammar, InputError, Parser, Rules

GRAMMAR = Grammar.from_text("s --> [a] | [b] | [s].")

# Each relation's proofs for the sentence "a b a s". The first word picks one, so that they share a kernel.
PROGRAM = """
    goal :- word(Name, 0, 1), case(Name).
    token(W, I) :- word(W, I, _), I > 0.
    case(plain) :- token(a, _).
    case(side) :- { token(a, _) }.
    case(shared) :- { token(W, _) }, known(W).
    case(outer_test) :- position(K), { token(a, I), I < K }.
    case(member) :- token(W, _), member(W, [a, a, b]).
    case(member_side) :- token(W, _), { member(W, [a, a, b]) }.
    case(differ) :- token(V, _), token(W, _), V \\= W.
    case(differ_pattern) :- pair(P), P \\= f(a, _, _).
    case(late_test) :- K =:= I + 2, token(W, I), token(W, K).
    case(computed_key) :- token(a, I), J is I + 1, token(b, J).
    case(equation) :- pair(P), P = f(W, I, g(I)), token(W, I).
    case(no_solution) :- token(W, _), f(W) = g(W).
    case(same_twice) :- token(b, I), token(b, I).
    case(literal) :- word(s, _, _).
    case(nth) :- word(3, b).
    case(stack) :- length(N), seen([_, a, b, a, _], N).
    case(fact_twice) :- twice.
    pair(f(W, I, g(I))) :- token(W, I).
    seen([], 0).
    seen([W | Ws], K) :- seen(Ws, J), word(W, J, K).
    known(a). known(b).
    twice. twice.
"""
COUNTS = {
    "plain": 2,
    "side": 1,
    "shared": 2,
    "outer_test": 4,
    "member": 5,
    "member_side": 3,
    "differ": 10,
    "differ_pattern": 2,
    "late_test": 1,
    "computed_key": 1,
    "equation": 4,
    "no_solution": 0,
    "same_twice": 1,
    "literal": 1,
    "nth": 1,
    "stack": 1,
    "fact_twice": 2,
    "no_such_case": 0,
}


@pytest.mark.parametrize("backend", ["python", "native"])
def test_constructs(backend):
    parser = Parser(GRAMMAR, Rules.from_text(PROGRAM), backend=backend)
    assert {name: parser.parse(f"{name} a b a s").value("counting") for name in COUNTS} == COUNTS


@pytest.mark.parametrize("backend", ["python", "native"])
def test_integers_outgrow_a_machine_word(backend):
    rules = f"p(1, 0). p(Y, K) :- p(X, J), word(_, J, K), Y is X * 1000. goal :- length(N), p({1000**9}, N)."
    parser = Parser(GRAMMAR, Rules.from_text(rules), backend=backend)
    assert [parser.parse(["a"] * n).value("counting") for n in (8, 9)] == [0, 1]


def test_weighted_clauses():
    rules = Rules.from_text("0.5 :: coin. 0.2 :: goal :- coin, coin. 0.1 :: goal :- { coin }.")
    assert Parser(GRAMMAR, rules).parse("").value("inside") == pytest.approx(0.15)


def test_arithmetic_with_no_value_does_not_hold():
    parser = Parser(GRAMMAR, Rules.from_text("goal :- position(I), 6 / I > 2."))
    with pytest.warns(DeduceWarning, match="no value"):
        assert parser.parse("a a a").value("counting") == 2


def test_a_proof_that_is_no_parse_is_shown_itself():
    rules = Rules.from_text("goal :- first(a). first(W) :- word(W, 0, _).")
    assert str(Parser(GRAMMAR, rules).parse("a").best()).startswith("(goal (first[a] (word[a,0,1] a)))")


def test_a_long_list_in_a_rule():
    rules = Rules.from_text(f"goal :- length(N), member(N, {list(range(5000))}).")
    assert Parser(GRAMMAR, rules).parse("a").value("counting") == 1


@pytest.mark.parametrize(
    ("text", "place", "words"),
    [
        ("goal :- p(1, 2).\np(I, End) :- position(I).", "2:6", "End"),
        ("goal :- lenght(N).", "1:9", "did you mean length"),
        ("goal :- word(a).", "1:9", "takes 2 or 3 arguments"),
        ("goal :- length(N), N < Most.", "1:24", "Most"),
        ("goal :- length(N), N < many.", "1:20", "many is not a number"),
        ("p :- length(_).", "1:1", "does not define goal"),
        (":- grammar(chomsky).\ngoal.", "1:", "grammar(cnf)"),
        (":- gramar(cnf).\ngoal.", "1:", "did you mean grammar"),
        ("goal.\nmember(a, b).", "2:1", "built in"),
        ("goal.\n-1 :: goal :- length(_).", "2:", "negative weight"),
    ],
)
def test_faults_are_located(text, place, words):
    with pytest.raises(InputError) as caught:
        Parser(GRAMMAR, Rules.from_text(text)).parse("a").value()
    assert str(caught.value).startswith(f"<rules>:{place}")
    assert words in str(caught.value)
    assert "^" in str(caught.value)
