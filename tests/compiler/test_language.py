"""Arithmetic in positions, negation, computed weights, append and between, under every strategy."""

import warnings
from fractions import Fraction

import pytest

from deduce import Grammar, InputError, LimitError, Parser, Rules, check_rules, compare, run

CHAININGS = ["forward", "backward", "depth-first", "magic"]
every_strategy = pytest.mark.parametrize("chaining", CHAININGS)
LETTERS = Grammar.from_text("s --> [a], s | [b], s | [a] | [b].")


def values(text, query, chaining, **options):
    found = run(Rules.from_text(text), query, chaining=chaining, backend="python", **options)
    return {answer.answer: answer.value for answer in found}


@every_strategy
@pytest.mark.parametrize(
    "lexical",
    [
        "c(A, I, I + 1) :- (A --> [W]), word(I + 1, W).",
        "c(A, K - 1, K) :- (A --> [W]), word(K, W).",
        "c(A, I, 1 + I) :- position(I), word(W, I, I + 1), (A --> [W]).",
        "c(A, I, I + N) :- N is 1, word(W, I, I + N), (A --> [W]).",
        "c(A, I, K) :- word(W, I, K), { position(J + 1), J < K }, (A --> [W]).",
        "c(A, I, K) :- word(W, I, K), (A --> [W]), \\+ position(K + 9).",
    ],
)
def test_sums_in_positions_are_evaluated(chaining, lexical):
    rules = Rules.from_text(f"""
        :- grammar(cnf).
        {lexical}
        c(A, I, K) :- (A --> [B, C]), c(B, I, J), c(C, J, K).
        goal :- start(S), length(N), c(S, 0, N).
    """)
    with warnings.catch_warnings(action="error"):
        result = Parser(LETTERS, rules, chaining=chaining).parse("a b a")
    assert [str(tree) for tree in result.trees()] == ["(s a (s b (s a)))"]


@every_strategy
def test_a_sum_inside_a_span_is_evaluated(chaining):
    rules = "c(W, I-(I + 1)) :- word(I + 1, W). goal :- length(N), c(_, _-N)."
    assert values(rules, "c(W, Span)", chaining, sentence="x y") == {"c(x, 0 - 1)": 1, "c(y, 1 - 2)": 1}


@every_strategy
def test_a_search_does_not_count_down_past_the_first_position(chaining):
    rules = "at(0). at(I + 1) :- at(I), word(I + 1, _)."
    assert values(rules, "at(3)", chaining, sentence="x y z", max_items=200) == {"at(3)": 1}


@every_strategy
def test_a_sum_elsewhere_stays_a_term(chaining):
    with pytest.warns(match="never evaluated"):
        assert values("n(1). m(X + 1) :- n(X).", "m(Y)", chaining) == {"m(1 + 1)": 1}


@every_strategy
def test_negation_asks_for_no_proof_and_weighs_one(chaining):
    text = """
        0.5 :: edge(a, b). 0.5 :: edge(d, a). 0 :: edge(e, d).
        source(X) :- edge(X, _), \\+ edge(_, X).
        leaf(X) :- edge(_, X), not(edge(X, _)).
    """
    assert values(text, "source(X)", chaining, semiring="counting") == {"source(e)": 1}
    assert values(text, "leaf(X)", chaining) == {"leaf(b)": 0.5}
    assert list(values(text, "edge(X, a), \\+ edge(a, X)", chaining).values()) == [0.5]


@pytest.mark.parametrize("chaining", ["forward", "backward", "magic"])
def test_recursion_may_negate_a_built_in(chaining):
    text = """
        edge(a, b). edge(b, a). edge(b, c). edge(a, c).
        walk(a, [a]).
        walk(Y, [Y | Seen]) :- walk(X, Seen), edge(X, Y), \\+ member(Y, Seen).
        reached(Y) :- walk(Y, _).
    """
    assert values(text, "reached(c)", chaining) == {"reached(c)": 2}


@pytest.mark.parametrize("chaining", ["backward", "depth-first", "magic"])
def test_a_negation_can_end_a_recursion(chaining):
    text = """
        last(N) :- N * N > 50.
        first_large(N, N) :- last(N).
        first_large(N, Found) :- \\+ last(N), M is N + 1, first_large(M, Found).
    """
    if chaining == "magic":  # the demand for last/1 would depend on its own negation
        text = text.replace("\\+ last(N)", "\\+ N * N > 50")
    assert values(text, "first_large(0, X)", chaining, max_items=500) == {"first_large(0, 8)": 1}


@every_strategy
@pytest.mark.parametrize(
    ("rules", "expected"),
    [
        ("odd(K) :- word(_, J, K), \\+ odd(J).", [1, 3, 5]),
        ("odd(0). odd(K) :- word(_, J, K), \\+ odd(J).", [0, 2, 4, 6]),
        (
            "odd(K) :- position(K), at(x, K). at(x, 1). "
            "at(S, K + 1) :- position(K), \\+ at(S, K - 1), at(S, K).",
            [1, 2],
        ),
        ("odd(K) :- position(K), K > 0, \\+ odd(K - 1).", [1, 3, 5]),
        ("odd(I) :- word(_, I, J), \\+ odd(J).", [1, 3, 5]),
        ("odd(K) :- pair(_, K). pair(J, K) :- word(_, J, K), \\+ pair(_, J).", [1, 3, 5]),
        ("odd(K) :- position(K), \\+ (word(_, J, K), odd(J)).", [0, 2, 4, 6]),
    ],
)
def test_the_order_of_positions_settles_a_negation(chaining, rules, expected):
    assert list(values(rules, "odd(K)", chaining, sentence="a " * 6)) == [f"odd({k})" for k in expected]


@every_strategy
@pytest.mark.parametrize(
    "rules",
    [
        "odd(K) :- position(K), \\+ odd(K).",
        "odd(K) :- position(K), \\+ even(K, _). even(K, x) :- position(K), odd(K).",
        "odd(K) :- word(_, J, K), \\+ odd(J). odd(J) :- word(_, J, K), odd(K).",
    ],
)
def test_recursion_through_negation_is_a_located_fault(chaining, rules):
    with pytest.raises(InputError, match=r"(odd/1|even/2) depends on its own negation") as caught:
        values(rules, "odd(K)", chaining, sentence="a a")
    assert caught.value.place.offset == rules.index("\\+")


@every_strategy
def test_a_negation_whose_variable_has_no_value_is_a_fault(chaining):
    with pytest.raises(InputError, match=r"nothing gives X a value|without a value") as caught:
        values("q(1, 2). p(X) :- \\+ q(X, _).", "p(A)", chaining)
    assert "$" not in str(caught.value)


@every_strategy
def test_a_body_computes_its_weight(chaining):
    text = """
        at(a, 0). at(b, 3). at(c, 10).
        Cost :: hop(X, Y) :- at(X, P), at(Y, Q), P < Q, Cost is (Q - P) * (Q - P).
        path(X, Y) :- hop(X, Y).
        path(X, Z) :- hop(X, Y), path(Y, Z).
    """
    (answer,) = run(Rules.from_text(text), "path(a, c)", chaining=chaining, semiring="tropical")
    assert answer.value == 58
    assert "9::hop" in str(answer.proof())
    assert values(text, "path(a, c)", chaining, semiring="exact") == {"path(a, c)": Fraction(100 + 9 * 49)}
    assert values(text, "path(a, c)", chaining, semiring="counting") == {"path(a, c)": 2}


@every_strategy
def test_weights_computed_for_the_grammar_and_for_each_sentence_keep_apart(chaining):
    rules = Rules.from_text("""
        :- grammar(cnf).
        size(4). size(2).
        1 / N :: bonus :- size(N).
        K :: c(A, I, K) :- (A --> [W]), word(W, I, K), bonus.
        c(A, I, K) :- (A --> [B, C]), c(B, I, J), c(C, J, K).
        goal :- start(S), length(N), c(S, 0, N).
    """)
    parser = Parser(LETTERS, rules, chaining=chaining, semiring="inside", backend="native")
    results = [parser.parse(sentence) for sentence in ("a b a", "b", "a b")]
    assert [result.value() for result in results] == pytest.approx([6 * 0.75**3, 0.75, 2 * 0.75**2])
    assert str(results[2].trees()[0]) == "(s a (s b))"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Cost :: p :- q(Cots). q(1).", "nothing gives the weight's variable Cost a value"),
        ("f(W) :: p :- q(W). q(1).", "f is not a number"),
        ("W :: p :- q(W). q(-1).", "negative weight"),
        ("W :: p :- W is inf.", "infinite weight"),
    ],
)
def test_a_faulty_computed_weight_is_located(text, message):
    with pytest.raises(InputError, match=message) as caught:
        values(text, "p", "forward")
    assert caught.value.place.offset == 0


@every_strategy
@pytest.mark.parametrize(
    ("query", "count"),
    [
        ("append([a], [b, c], L)", 1),
        ("append(X, Y, [a, b, c])", 4),
        ("append(_, [Last], [a, b, c])", 1),
        ("append([a], X, [b, c])", 0),
        ("append(a, [], L)", 0),
        ("between(1, 4, X)", 4),
        ("between(3, 2, X)", 0),
        ("between(1, inf, 10000000000)", 1),
        ("between(1, 3, a)", 0),
        ("N = 2, between(N - 1, N + 1, X)", 3),
    ],
)
def test_append_and_between_are_built_in(chaining, query, count):
    assert sum(values("unused.", query, chaining).values()) == count


def test_append_takes_lists_of_variables_backward():
    assert list(values("unused.", "append([A], B, L)", "backward")) == ["append([_0], _1, [_0 | _1])"]


@every_strategy
def test_a_file_may_define_append_and_between_itself(chaining):
    assert values("between(oslo, bergen, voss).", "between(A, B, C)", chaining) == {
        "between(oslo, bergen, voss)": 1
    }


@every_strategy
def test_append_with_no_known_list_is_a_fault(chaining):
    with pytest.raises(InputError, match="a value"):
        values("p(L) :- append(_, [a], L).", "p(L)", chaining)


@every_strategy
def test_an_endless_between_stops_at_the_limit(chaining):
    with pytest.raises(LimitError):
        values("p :- between(1, inf, X), X < 0.", "p", chaining, timeout=0.05)


def test_pydatalog_refuses_by_name_what_it_is_not_given():
    rules = Rules.from_text("goal :- word(_, 0, 1), \\+ word(b, 0, 1).")
    (row,) = compare(LETTERS, "a", rules, strategies="pydatalog").rows
    assert row.status == "unsupported"
    assert "negation" in row.reason


def test_the_checker_accepts_the_whole_language():
    rules = Rules.from_text("""
        W :: seen([], 0) :- start(_), W is 1 / 2.
        seen(Both, J + 1) :- seen(Some, J), word(J + 1, X), \\+ member(X, Some), append(Some, [X], Both).
        goal :- length(N), between(0, N, K), seen(_, K), \\+ seen(_, K + 1).
    """)
    report = check_rules(rules)
    assert report.ok
    assert not report.warnings
