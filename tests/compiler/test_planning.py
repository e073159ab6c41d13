import re
import subprocess
import sys

import pytest

from deduce import Grammar, Parser, Rules
from deduce.diagnostics.plans import describe_plan
from tests.engine.storages import storage_of
from tests.engine.test_against_reference import RULES


def plan_of(rules):
    return describe_plan((Rules.load(rules) if isinstance(rules, str) else rules)._program)


def storage(grammar, rules, words):
    return storage_of(Parser(Grammar.from_text(grammar), rules, backend="native").parse(words))


def test_the_order_is_derived():
    assert "constit(A, I, K) by K - I" in plan_of("cky")
    assert "span(K, A, I) by K - I" in plan_of(RULES["shuffled"])
    assert "item(A, Rest, I, K) by K" in plan_of("earley")
    assert "once per grammar" in plan_of("earley")


def test_the_sum_over_the_split_comes_before_the_weights():
    loops = plan_of("cky")
    assert "total += constit(B)[I, I + J_I] * constit(C)[I + J_I, I + t]" in loops
    assert "constit(A)[I, I + t] += weight * total" in loops


def test_a_transition_is_summed_out_of_the_loop_over_segments():
    assert "total += covered[t, S] * move[S, T]" in plan_of("segments")


@pytest.mark.parametrize(
    ("rules", "time"),
    [("alignment", "I + J of aligned"), ("chain", "of tagged"), ("lcfrs", "J + L - I - K of split")],
)
def test_a_schedule_is_derived(rules, time):
    assert time in plan_of(rules)


def test_the_plan_says_which_line_keeps_a_relation_out_of_arrays():
    plan = plan_of("tag")
    assert re.search(r"not arrays: line \d+: argument 4", plan)
    assert "to use arrays, give each kind of item a relation of its own" in plan


def test_the_plan_says_why_rules_run_in_cpython():
    plan = plan_of(Rules.from_text("goal :- length(N), weight(N).\nN :: weight(N) :- position(N)."))
    assert "  CPython\n" in plan
    assert "not hash tables: line 2: this rule computes its weight" in plan


@pytest.mark.parametrize("rules", ["cky", "shuffled", "split", "paired", "cnf, words from 1"])
def test_storage_in_arrays_follows_from_the_rules(rules):
    assert storage("s --> s, s | [a].", RULES[rules], "a a a") == "arrays"


@pytest.mark.parametrize("rules", ["earley", "earley-textbook", "left-corner", "bottom-up"])
def test_left_to_right_parsers_are_stored_in_arrays(rules):
    assert storage("s --> s, s | [a].", rules, "a a a") == "arrays"


@pytest.mark.parametrize(
    "test", ["K - I =\\= 3", "J is I + 1", "{ word(a, I, J) }", "I = 0", "length(K)", "K - J =< 1"]
)
def test_tests_on_positions_become_bounds_and_guards(test):
    rules = Rules.from_text(f"""
        c(A, I-K) :- (A --> [W]), word(W, I, K).
        c(A, I-K) :- (A --> [B, C]), c(B, I-J), c(C, J-K), {test}.
        goal :- start(S), length(N), c(S, 0-N).
    """)
    result = Parser(Grammar.from_text("s --> s, s | [a]."), rules, backend="native").parse("a a a a")
    assert (storage_of(result), result.value()) == ("arrays", 1)


def test_a_long_sentence_is_in_arrays_only_if_it_fills_them():
    assert storage("s --> s, [a] | [a].", "cky", ["a"] * 1500) == "tables"
    assert storage("s --> s, s | [a].", "cky", ["a"] * 300) == "arrays"


def test_a_large_sparse_grammar_is_in_hash_tables():
    chain = " ".join(f"s{n} --> [a], s{n + 1} | [b]." for n in range(400))
    assert storage(chain + " s400 --> [b].", "cky", "a a b") == "tables"


@pytest.mark.parametrize("backend", ["python", "native"])
def test_earley_is_linear_on_left_recursion(backend):
    parser = Parser(Grammar.from_text("s --> s, [a] | [a]."), "earley", backend=backend, max_items=150_000)
    assert len(parser.parse(["a"] * 10_000).best().leaves()) == 10_000


def test_auto_moves_to_native_code_when_the_work_is_large():
    parser = Parser(Grammar.from_text("0.5 :: s --> s, s. 0.5 :: s --> [a]."))
    assert [storage_of(parser.parse(["a"] * n)) for n in (5, 200)] == ["python", "arrays"]


def test_a_small_job_imports_no_compiler():
    code = "import sys, deduce; deduce.Parser('fish').parse('fish').best(); print(*sys.modules)"
    modules = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert not {"llvmlite", "numpy"} & set(modules.split())
