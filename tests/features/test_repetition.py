"""A row of children counts once, also where two steps are the same only once they are unified."""

import itertools
import random

import pytest

from deduce import Grammar, Parser
from tests.features.helpers import count, labels, parser_for

STEPS = ["a(sg)", "a(pl)", "a(_)", "a(X)", "a(Y)", "b(X)", "[x]", "[_]", "{ X = sg }"]
LEXICON = "a(sg) --> [x]. a(_) --> [y]. b(pl) --> [x]."
LONGEST = 3


def random_body(rng, depth):
    """A body, and the rows of it that a short sentence can use."""
    operator = rng.choice("?*+,,;") if depth else None
    if operator is None:
        step = rng.choice(STEPS)
        return step, {(step,)}
    text, rows = random_body(rng, rng.randrange(depth))
    if operator in ",;":
        other, more = random_body(rng, depth - 1)
        return f"({text} {operator} {other})", rows | more if operator == ";" else joined(rows, more)
    repeated = rows
    for _ in range(LONGEST * (operator != "?")):
        repeated = repeated | joined(repeated, rows)
    return f"({text}){operator}", repeated | {()} if operator != "+" else repeated


def joined(rows, others):
    both = (row + other for row in rows for other in others)
    return {row for row in both if sum(step[0] != "{" for step in row) <= LONGEST}


@pytest.mark.filterwarnings("ignore:.*repeats")
@pytest.mark.parametrize("seed", range(30))
def test_counts_equal_those_of_the_rows_written_out(seed):
    rng = random.Random(seed)
    rules = [(rng.choice(["s(X)", "s(X)", "s(_)", "s(sg)"]), *random_body(rng, 3)) for _ in range(2)]
    short = parser_for("".join(f"{lhs} --> {body}.\n" for lhs, body, _ in rules) + LEXICON)
    lines = (f"{lhs} --> {', '.join(row) or '[]'}.\n" for lhs, _, rows in rules for row in sorted(rows))
    long = parser_for("".join(lines) + LEXICON)
    for words in (row for length in range(LONGEST + 1) for row in itertools.product("xy", repeat=length)):
        assert short.parse(words).value() == long.parse(words).value(), words


@pytest.mark.parametrize(
    "rules",
    [
        "0.5 :: s --> a(sg)*, a(_)*.",
        "0.5 :: s --> a(sg)?, a(_)?, a(_)?.",
        "0.5 :: s --> [_]*, [x], [_]*.",
        "0.5 :: s --> (a(X), { X = sg } ; a(X), { atom(X) })+.",
        "0.25 :: s(N) --> a(N)+. 0.25 :: s(sg) --> a(_), a(sg).",
    ],
)
def test_each_rule_weighs_once_also_when_written_and_read(rules):
    grammar = Grammar.from_text(f"{rules} {LEXICON}")
    for version in (grammar, Grammar.from_text(grammar.to_text())):
        result = Parser(version).parse("x x")
        assert (result.value("counting"), result.value("inside")) == (1, 0.5)


def test_bindings_tell_rows_apart():
    trees = parser_for(f"s --> a(sg)*, a(_)*. {LEXICON}").parse("x y").trees()
    assert sorted(map(labels, trees)) == [["s", "a(sg)", "a(_)"], ["s", "a(sg)", "a(sg)"]]


def test_a_long_row_counts_once():
    assert count(f"s(N) --> a(N)+. s(sg) --> a(sg)*, a(_)*. {LEXICON}", "x " * 100) == 1


def test_a_word_that_is_a_number():
    assert count("s --> [_]*, [7], [_]*.", "7 7 8") == 1


def test_rules_that_cannot_overlap_need_no_goals():
    assert "{" not in Grammar.from_text("s(N) --> a(N)*, b(_)?. s(N) --> a(N), c+. s(x) --> d.").to_text()


def test_long_lists_need_no_recursion():
    big = f"[{', '.join('a' * 1500)}]"
    assert count(f"s({big}) --> a({big})*. s({big}) --> a({big}). a(_) --> [x].", "x") == 1
    assert count(f"s({big}) --> a({big})*. s({big}) --> a({big}). a({big}) --> [x].", "x") == 1
