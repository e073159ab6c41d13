"""The registry of built-ins: adding one, and that each means the same in a rule and in a goal."""

import numpy as np
import pytest

import deduce
from deduce import Grammar, InputError, LimitError, Parser, Rules, check_rules, run
from deduce.core.built_ins import BUILT_INS, Bounds, BuiltIn, Gives, Mode, define
from deduce.notation.prolog.reader import read_term
from tests.prolog.swipl import answers, key, needs_swipl, solutions

pytestmark = pytest.mark.filterwarnings("ignore::deduce.DeduceWarning")

ROUTES = [
    ("forward", "python"),
    ("forward", "native"),
    ("backward", "python"),
    ("depth-first", "python"),
    ("magic", "python"),
]
every_route = pytest.mark.parametrize(("chaining", "backend"), ROUTES)
every_strategy = pytest.mark.parametrize("chaining", ["forward", "backward", "depth-first", "magic"])
LETTERS = Grammar.from_text("s --> [a], s | [a].")


def values(text, query, chaining="forward", backend="python", **options):
    found = run(Rules.from_text(text), query, chaining=chaining, backend=backend, **options)
    return {answer.answer: answer.value for answer in found}


@pytest.fixture
def divisor():
    """The recipe of docs/architecture.md."""

    def divisors(number):
        if not isinstance(number, int):
            raise ArithmeticError("divisor takes an integer")
        return [(d,) for d in range(1, number + 1) if number % d == 0]

    define(
        BuiltIn(
            "divisor",
            2,
            [Mode(needs=(0,), code=divisors, gives=Gives.INTEGERS)],
            bounds=lambda number, d: Bounds([(1, d), (d, number)]),
        )
    )
    yield
    del BUILT_INS["divisor", 2]


# The ways to cut the sentence into pieces, each as long as some divisor of its length.
PIECES = """
    at(0) :- position(0).
    at(K) :- divisor(N, D), length(N), position(I), K is I + D, position(K), at(I).
    goal :- length(N), at(N), \\+ divisor(N, 5), { divisor(N, _) }.
"""


@every_route
def test_a_new_built_in_runs_in_a_rule_file(divisor, chaining, backend):
    parser = Parser(LETTERS, Rules.from_text(PIECES), chaining=chaining, backend=backend)
    assert [parser.parse("a " * n).value("counting") for n in (3, 4, 5)] == [2, 6, 0]


def test_a_new_built_in_passes_the_checker(divisor):
    assert check_rules(Rules.from_text(PIECES)).faults == ()
    [fault] = check_rules(Rules.from_text("goal :- length(N), divisor(_M, N).")).faults
    assert "a value" in fault.message


@pytest.mark.parametrize("goals", ["divisor(N, D), N = W", "N = W, divisor(N, D), \\+ D = 7"])
def test_a_new_built_in_runs_in_a_goal(divisor, goals):
    parser = Parser(Grammar.from_text(f"s(D) --> [W], {{ {goals} }}."))
    assert sorted(parse.arguments[0] for parse in parser.parse("6").parses()) == [1, 2, 3, 6]
    assert not parser.parse("owl").accepted


def test_the_bounds_of_a_new_built_in_can_settle_a_negation(divisor):
    rules = "lone(K) :- position(K), divisor(K, D), J is D - 1, \\+ lone(J)."
    assert values(rules, "lone(K)", sentence="a a") == {"lone(1)": 1, "lone(2)": 1}


@pytest.mark.parametrize("text", ["p :- divisor(6, _).", "p :- var(1).", "p :- write(1)."])
def test_a_name_that_no_rule_can_call_is_an_error(text):
    with pytest.raises(InputError, match="nothing defines the premise") as caught:
        values(text, "p")
    assert caught.value.place.offset == len("p :- ")


AS_IN_PROLOG = r"""
X is 2 + 3 ## X is pi ## X is e ## X = 1, 2 is 2.0 ## X = 1, 2 =:= 2.0 ## X = 1, 5 < inf ## X = 1, fail
succ(X, 3) ## succ(3, X) ## succ(X, 0) ## plus(1, 2, X) ## between(1, 3, X) ## X = 7, between(1, inf, X)
between(100000000000000000000, 100000000000000000001, X) ## member(X, [a, b | c]) ## append([a], [b], X)
append(X, _, [a | b]) ## length([a, b], X) ## reverse([a, b], X) ## reverse(X, [a, b]) ## f(a) =.. X
X =.. [f, a] ## functor(f(a), X, _) ## arg(_, f(a, b), X) ## member(X, [a, b]), memberchk(X, [b, b])
member(X, [a, b]), X == a ## member(X, [1, 1.0]), X \== 1 ## member(X, [a, b]), dif(X, a)
member(X, [a, 1, 1.5, f(a)]), atom(X) ## member(X, [a, 1, 1.5]), integer(X) ## member(X, [a, 1.5]), number(X)
atom_chars(ab, X) ## atom_concat(a, b, X) ## atom_length(abc, X) ## upcase_atom(a, X) ## char_code(a, X)
sub_atom(cats, 0, _, 1, X) ## atom_number('0x1A', X) ## atom_number('-1.5e3', X) ## atom_number('1x', X)
atomic_list_concat([a, 1], -, X) ## member(X, [a, '1']), char_type(X, digit) ## X = 1, atom_concat(1, 2, 12)
"""
# SWI-Prolog stops at these with an error.
BEYOND_PROLOG = {
    "between(1, 1 + 1, X)": [1, 2],
    "N = 2, between(N - 1, N, X)": [1, 2],
    "between(1, 2.0, X)": [],
    "between(1.0, 2, X)": [],
    "between(1, 1 / 0, X)": [],
    "between(inf, inf, X)": [],
    "X = 2.0, between(1, 3, X)": [],
    "succ(a, X)": [],
}
GOALS = [goal for line in AS_IN_PROLOG.strip().splitlines() for goal in line.split(" ## ")]


def in_a_goal(goal):
    return answers(Parser(Grammar.from_text(f"s(f(X)) --> [w], {{ {goal} }}.")).parse("w"))


def in_a_rule(goal, chaining):
    return {key(read_term(answer)) for answer in values(f"f(X) :- {goal}.", "f(X)", chaining)}


@every_strategy
def test_a_built_in_means_the_same_in_a_rule_and_in_a_goal(chaining):
    assert [goal for goal in GOALS if in_a_rule(goal, chaining) != in_a_goal(goal)] == []


@needs_swipl
def test_a_built_in_means_what_it_does_in_prolog(tmp_path):
    expected = solutions(tmp_path, "", [("f(X)", goal) for goal in GOALS])
    assert [goal for goal, keys in zip(GOALS, expected) if in_a_rule(goal, "forward") != set(keys)] == []


@pytest.mark.parametrize("goal", BEYOND_PROLOG)
def test_where_prolog_has_an_error_rules_and_goals_agree(goal):
    expected = {key(read_term(f"f({value})")) for value in BEYOND_PROLOG[goal]}
    assert in_a_goal(goal) == in_a_goal(f"{goal}, \\+ fail") == expected
    assert in_a_rule(goal, "forward") == in_a_rule(goal, "depth-first") == expected


@every_route
@pytest.mark.parametrize(
    "definition", ["succ(a, b).", "succ(X, Y) :- next(X, Y). next(a, b).", "succ(X, b) :- atom(X), X = a."]
)
def test_a_rule_file_may_define_the_name_of_a_built_in(chaining, backend, definition):
    assert values(f"p(Y) :- succ(a, Y). {definition}", "p(Y)", chaining, backend) == {"p(b)": 1}


@every_strategy
@pytest.mark.parametrize(("facts", "count"), [("", 0), ("succ(1, 2). succ(1, 5).", 2)])
def test_a_dynamic_relation_is_never_built_in(chaining, facts, count):
    rules = Rules.from_text(":- dynamic succ/2, top/1. goal :- top(N), succ(N, _).")
    grammar = Grammar.from_text(f"s --> [a]. top(1). {facts}")
    assert Parser(grammar, rules, chaining=chaining).parse("a").value("counting") == count


@every_route
@pytest.mark.parametrize(
    "body",
    [
        "between(I + 1, inf, K), u(K)",
        "u(K), between(I + 1, inf, K)",
        "between(I + 1, 10 ^ 30, K), u(K)",
        "between(I + 1, I + 1000000000000, K), u(K)",
        "top(H), between(I + 1, H, K), u(K)",
        "between(I + 1, inf, K), v(K)",
        "between(I + 1, inf, K), u(J), K is J",
        "between(I + 1, inf, K), between(1, 3, K)",
        "between(I + 1, inf, K), member(K, [1, 2, 3])",
        "{ between(I + 1, inf, K) }, u(K)",
    ],
)
def test_between_is_a_test_where_its_number_can_be_known(chaining, backend, body):
    rules = f"from(1). top(inf). u(1). u(2). u(3). v(K) :- u(K). p(K) :- from(I), {body}."
    assert values(rules, "p(K)", chaining, backend, max_items=1000) == {"p(2)": 1, "p(3)": 1}


def test_between_is_a_test_on_the_axis_of_an_array():
    rules = ":- dynamic u/1. p(0). p(K) :- p(I), u(K), between(I + 1, inf, K). goal :- length(N), p(N)."
    layer = deduce.compile(Rules.from_text(rules), semiring="counting")
    assert layer(u=np.ones(4), length=3).value() == 4


@every_strategy
def test_between_still_gives_a_call_its_values(chaining):
    rules = """:- goal_directed.
        top(3). u(2). u(3).
        square(X, Y) :- Y is X * X.
        p(Y) :- top(N), between(1, N, X), square(X, Y), u(X).
    """
    assert values(rules, "p(Y)", chaining) == {"p(4)": 1, "p(9)": 1}


@every_route
@pytest.mark.parametrize(
    "body", ["between(1, inf, X), X < 0", "between(1, 10 ^ 30, f(_))", "\\+ (between(1, inf, X), X < 0)"]
)
def test_an_endless_between_stops_with_no_timeout(chaining, backend, body):
    with pytest.raises(LimitError):
        values(f"p :- {body}.", "p", chaining, backend, max_items=1000)


@pytest.mark.parametrize(
    "rules",
    [
        "s --> { between(1, inf, N) }, [N].",
        "s --> [_], { between(1, 10 ^ 30, N), n(N) }. n(3).",
        "s --> a(3). a(N) --> [_], { between(1, inf, N) }.",
    ],
)
def test_an_endless_goal_waits_for_its_number(rules):
    assert Parser(Grammar.from_text(rules)).parse("3").value("counting") == 1


def test_an_endless_goal_that_never_gets_its_number_is_an_error():
    with pytest.raises(InputError, match="nothing in the parse gives the goal"):
        Parser(Grammar.from_text("s --> [_], { between(1, inf, N), N < 0 }.")).parse("3").value()


@pytest.mark.parametrize("chaining", ["forward", "backward", "magic"])
@pytest.mark.parametrize(
    "steps",
    [
        "step(0.5). half(K) :- at(I), step(D), K is I + D. at(K) :- half(J), position(K), J < K, K < J + 1.",
        "half(K) :- at(I), K is I - 10000000000. at(K) :- half(J), K is J + 10000000001, position(K).",
        f"at(K) :- at(I), word(_, I, K), K < {10**400}.",
    ],
    ids=["float", "huge", "beyond floats"],
)
def test_no_item_is_lost_where_a_position_is_no_small_integer(chaining, steps):
    rules = Rules.from_text(f"at(0) :- position(0). {steps} goal :- length(N), at(N).")
    parser = Parser(LETTERS, rules, chaining=chaining, backend="python")
    assert parser.parse("a a a").value("counting") == 1


@pytest.mark.parametrize("chaining", ["forward", "backward"])
def test_negations_go_by_the_size_of_huge_positions(chaining):
    rules = """
        far(K) :- position(I), length(N), K is 10000000000 + N - I.
        odd(K) :- far(K), J is K - 1, \\+ odd(J).
    """
    found = values(rules, "odd(K)", chaining, sentence="a a a")
    assert found == {"odd(10000000000)": 1, "odd(10000000002)": 1}


@pytest.mark.parametrize("chaining", ["forward", "backward"])
def test_a_float_cannot_hide_that_an_item_negates_itself(chaining):
    rules = """
        step(0.5).
        p(K) :- position(I), step(D), J is I + D, I < J, position(K), J < K, \\+ p(I + 1).
    """
    with pytest.raises(InputError, match="p/1 depends on its own negation"):
        values(rules, "p(K)", chaining, sentence="a")
