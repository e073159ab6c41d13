import json
import math
from itertools import product

import pytest

from deduce import DeduceWarning, InputError, LimitError, LoopError, Rules
from deduce.api.run import run
from deduce.queries import answer_table, querying

GOAL_DIRECTED = ["backward", "depth-first", "magic"]
LISTS = Rules.from_text("""
    append([], L, L).
    append([H | T], L, [H | R]) :- append(T, L, R).
    reverse([], Done, Done).
    reverse([H | T], Done, R) :- reverse(T, [H | Done], R).
    size([], 0).
    size([_ | T], N) :- N is M + 1, size(T, M).
    double(0, 0).
    double(s(X), s(s(Y))) :- double(X, Y).
    same(X, X).
""")


def values(program, query=None, **options):
    program = Rules.from_text(program) if isinstance(program, str) and "." in program else program
    return {answer.answer: answer.value for answer in run(program, query, **options)}


@pytest.mark.parametrize("chaining", ["backward", "magic"])
def test_fibonacci_is_linear_with_a_table(chaining):
    assert run("fibonacci", "fib(90, F)", chaining=chaining)[0].bindings == {"F": 2880067194370816120}
    work = [run("fibonacci", f"fib({n}, _)", chaining=chaining).work for n in (10, 20, 30)]
    assert work[2].inferences - work[1].inferences == work[1].inferences - work[0].inferences
    assert (work[0].useful_items, work[0].subgoals, work[0].repeated_subgoals) == (9, 11, 0)


def test_depth_first_solves_subgoals_again():
    work = run("fibonacci", "fib(10, _)", chaining="depth-first").work
    # The call tree of fib(10) has fib(11) leaves, and one fewer inner nodes.
    assert (work.inferences, work.subgoals, work.repeated_subgoals, work.items) == (88, 177, 166, 9)
    with pytest.raises(LimitError, match="limit of 5,000 steps"):
        run("fibonacci", "fib(30, _)", chaining="depth-first", max_items=5000)


@pytest.mark.parametrize("chaining", GOAL_DIRECTED)
def test_edit_distance(chaining):
    assert run("edit-distance", "edit([f, l, a, w], [l, a, w, n])", chaining=chaining)[0].value == 2
    # Alignments of two lists of three are the Delannoy number.
    assert (
        run("edit-distance", "edit([a, b, c], [a, x, c])", chaining=chaining, semiring="counting")[0].value
        == 63
    )


@pytest.mark.parametrize("chaining", ["forward", "backward", "magic"])
def test_shortest_paths_round_cycles(chaining):
    found = run("shortest-path", chaining=chaining)
    assert [(a.bindings, a.value) for a in found][:2] == [({}, 11), ({}, 3)]
    assert values("shortest-path", "path(b, To)", chaining=chaining)["path(b, c)"] == 9
    assert values("shortest-path", "path(a, e)", chaining=chaining, semiring="counting") == {
        "path(a, e)": math.inf
    }


@pytest.mark.parametrize("chaining", ["forward", *GOAL_DIRECTED])
def test_hmm_is_viterbi_and_the_forward_algorithm(chaining):
    begins, follows, shows = (0.7, 0.3), ((0.8, 0.2), (0.4, 0.6)), ((0.9, 0.1), (0.2, 0.8))
    joint = [
        begins[a] * shows[a][0] * follows[a][b] * shows[b][1] * follows[b][c] * shows[c][1]
        for a, b, c in product((0, 1), repeat=3)
    ]
    (best,) = run("hmm", chaining=chaining)
    assert best.value == pytest.approx(max(joint))
    assert [state for state in ("sun,1", "rain,2", "rain,3", "sun,2") if state in str(best.proof())] == [
        "sun,1",
        "rain,2",
        "rain,3",
    ]
    assert run("hmm", chaining=chaining, semiring="inside")[0].value == pytest.approx(sum(joint))
    posterior = [p / sum(joint) for p in joint]
    assert run("hmm", chaining=chaining, semiring="entropy")[0].value == pytest.approx(
        -sum(p * math.log(p) for p in posterior)
    )


@pytest.mark.parametrize("chaining", GOAL_DIRECTED)
def test_lists_as_in_prolog(chaining):
    assert [a.bindings["X"] for a in run(LISTS, "append(X, _, [a, b])", chaining=chaining)] == [
        "[]",
        "[a]",
        "[a, b]",
    ]
    assert run(LISTS, "reverse([a, b, c], [], R)", chaining=chaining)[0].bindings == {"R": "[c, b, a]"}
    assert run(LISTS, "size([a, b], N)", chaining=chaining)[0].bindings == {"N": 2}


@pytest.mark.parametrize("chaining", ["backward", "depth-first"])
def test_answers_may_hold_variables(chaining):
    assert values(LISTS, "append([a], Y, Z)", chaining=chaining) == {"append([a], _0, [a | _0])": 1}
    assert values(LISTS, "same(X, f(X))", chaining=chaining) == {}
    assert run(LISTS, "double(s(0), Y), double(Z, Y)", chaining=chaining)[0].bindings["Z"] == "s(0)"
    with pytest.raises(InputError, match="overlaps another"):
        values("any(_). any(a). q(a). p :- { any(X) }, q(X).", "p", chaining=chaining)
    with pytest.raises((InputError, LoopError), match=r"N > 1 (needs|is still waiting)"):
        run("fibonacci", "fib(N, 55)", chaining=chaining)


def test_a_growing_stack_that_the_rules_need_is_kept():
    program = """
        solve([], _).
        solve([Goal | Rest], Any) :- rule(Goal, Rest, Next), solve(Next, Any).
        rule(a, R, [b, c, c, c, c, c | R]).  rule(b, R, [c, c, c, c | R]).  rule(c, R, R).
    """
    assert values(program, "solve([a], X)") == {"solve([a], _0)": 1}


@pytest.mark.parametrize("chaining", ["forward", *GOAL_DIRECTED])
@pytest.mark.parametrize(
    ("program", "count"),
    [
        ("q(1, 2). q(1, 3). r(X, Y) :- q(X, Y). p :- r(1, _), r(_, 2), r(1, 2).", 2),
        ("q(1, 2). q(1, 3). q(2, 2). p :- { q(X, _) }, X > 0.", 2),
        ("q(1). q(1). r(X) :- q(X). r(1). p :- r(X), r(X), { r(X) }.", 9),
        ("q(3). p :- Z < 9, Z is Y * 2, Y is X + 1, q(X).", 1),
        ("p :- member(_, [a, a, b]).", 3),
        ("q(f(1)). q(g(1)). r(X) :- X \\= f(_), q(X). p :- r(_).", 1),
        ("q(1). q(1.0). p :- q(1).", 1),
        ("length(2). goal :- length(_). p :- goal.", 1),
        ("q(1). r :- 1 = 2. p :- q(_). p :- r.", 1),
    ],
)
def test_each_proof_counts_once(program, count, chaining):
    assert values(program, "p", chaining=chaining) == {"p": count}


@pytest.mark.parametrize("chaining", ["backward", "depth-first"])
def test_rules_too_large_to_compile_still_run(chaining):
    assert values(f"q(1). q(2). r(X) :- q(X). p :- {', '.join(['r(X)'] * 40)}.", "p", chaining=chaining) == {
        "p": 2
    }


@pytest.mark.parametrize("chaining", GOAL_DIRECTED)
def test_arithmetic_with_no_value_fails_with_one_warning(chaining):
    with pytest.warns(DeduceWarning, match="had no value") as caught:
        assert values("p(X) :- member(Y, [0, 1, a]), X is 1 / Y.", "p(X)", chaining=chaining) == {"p(1)": 1}
    assert len(caught) == 1


def test_goals_that_grow():
    program = "n(1). n(2). p(2). p(X) :- Y is X + 1, p(Y), n(X). q(f(f(a))). q(X) :- q(f(X))."
    for chaining in ("backward", "magic"):
        assert values(program, "p(1), q(a)", chaining=chaining) == {"p(1), q(a)": 1}
    with pytest.raises(LoopError, match=r"q\(f\(a\)\) calls q\(f\(f\(a\)\)\), and so on"):
        values(program, "q(a)", chaining="depth-first")


def test_a_grammar_and_a_sentence():
    found = values("cky", "constit(np, I, K)", grammar="fish", sentence="people fish", semiring="counting")
    assert list(found) == ["constit(np, 0, 1)", "constit(np, 0, 2)", "constit(np, 1, 2)"]
    with pytest.raises(InputError, match="needs a grammar"):
        run("cky")
    with pytest.raises(InputError, match="needs a sentence"):
        run("cky", grammar="fish")


def test_answers_come_in_standard_order():
    assert list(values("p(b). p(f(a)). p(10). p(a). p(9.5).", "p(_)")) == [
        "p(9.5)",
        "p(10)",
        "p(a)",
        "p(b)",
        "p(f(a))",
    ]


@pytest.mark.parametrize(
    ("program", "query", "message"),
    [
        ("p.", None, "no query"),
        ("p.", "X", "cannot be a variable"),
        ("p.", "q", "nothing defines"),
        ("p.", "p(", "never closed"),
        (":- query(p, 3). p.", None, "not a query"),
    ],
)
def test_bad_queries(program, query, message):
    with pytest.raises(InputError, match=message):
        values(program, query)


def test_command(deduce_command):
    done = deduce_command("run", "fibonacci", "--query", "fib(30, F)", "--json")
    assert json.loads(done.stdout) == {"answer": "fib(30, 832040)", "value": 1, "bindings": {"F": 832040}}
    assert deduce_command("run", "fibonacci", "--query", "fib(3, 3)").returncode == 1
    looped = deduce_command("run", "shortest-path", "--chaining", "depth-first")
    assert looped.returncode == 3
    assert "the goal path(a, _0) calls itself" in looped.stderr


def test_only_what_the_query_uses_needs_a_sentence_or_a_grammar():
    assert [answer.answer for answer in run("cky", "(pp --> Rhs)", grammar="binoculars")] == [
        "pp --> [p, np]"
    ]
    mixed = Rules.from_text("noun(cat). goal :- start(S), (S --> [W]), word(W, 0, 1), noun(W).")
    assert [answer.answer for answer in run(mixed, "noun(W)")] == ["noun(cat)"]
    with pytest.raises(InputError, match="needs a sentence"):
        run(mixed, grammar="fish")


def test_a_query_may_keep_prologs_prompt_but_has_no_alternatives():
    assert run("fibonacci", "?- fib(6, F).")[0].answer == "fib(6, 8)"
    with pytest.raises(InputError, match="alternatives"):
        run("fibonacci", "fib(1, F) ; fib(2, F)")


MIXED = Rules.from_text("""
    t(b). t(-3). t(10). t(2.5). t([]). t('B c'). t(f(a, -1)). t([a, 1-2]). t((a :- b)). t('{0}').
    0.5 :: p(X, Y) :- t(X), t(Y), X \\= b.
    0 :: p(b, b).
""")


@pytest.mark.parametrize("query", ["p(X, Y)", "p(Y, _), t(Y)", "p(X, [a, Y])", "p(X, Y), Y = 10"])
def test_many_answers_are_sorted_and_written_as_few_are(query, monkeypatch):
    monkeypatch.setattr(answer_table.AnswerTable, "_template", None)
    expected = list(run(MIXED, query, backend="python"))
    monkeypatch.undo()
    monkeypatch.setattr(answer_table, "_MANY", 1)
    found = run(MIXED, query)
    assert list(found) == expected
    assert (found[-1], found[1::4]) == (expected[-1], expected[1::4])
    assert found.columns(2, 5)["answer"] == [answer.answer for answer in expected[2:5]]
    assert all(answer.value == 0.5 for answer in found)


def test_work_is_counted_only_when_it_is_asked_for(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(querying, "MeteredParser", None)
        answers = run("fibonacci", "fib(10, F)")
    assert answers.work.subgoals == 11


def test_the_command_reads_a_table_and_writes_strict_json(deduce_command, tmp_path):
    (tmp_path / "p.rules").write_text(":- dynamic edge/2. link(X, Y) :- edge(X, Y).")
    (tmp_path / "e.csv").write_text('from,to,cost\n"a""b",7,2\né,1.5,0.5\n', encoding="utf-8")
    command = "run", "p.rules", "--query", "link(X, Y)", "-s", "inside"
    done = deduce_command(*command, "--facts", "edge=e.csv", "--json", "--proof")
    records = [json.loads(line) for line in done.stdout.splitlines()]
    assert [(r["bindings"], r["value"]) for r in records] == [
        ({"X": "'a\"b'", "Y": 7}, 2),
        ({"X": "é", "Y": 1.5}, 0.5),
    ]
    assert list(records[0]) == ["answer", "value", "log_value", "bindings", "proof"]
    assert "NAME=FILE" in deduce_command(*command, "--facts", "e.csv").stderr
