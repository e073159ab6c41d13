import itertools
import re
from functools import cache

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from deduce.core.errors import LimitError
from deduce.core.productions import Word
from tests.notation.reading import read, rules

# Each pattern as a DCG body and as a regular expression.
PATTERNS = st.recursive(
    st.sampled_from([("[a]", "a"), ("[b]", "b"), ("[]", "")]),
    lambda inner: (
        st.builds(lambda p, mark: (f"({p[0]}){mark}", f"(?:{p[1]}){mark}"), inner, st.sampled_from("?*+"))
        | st.builds(lambda p, q: (f"({p[0]}, {q[0]})", p[1] + q[1]), inner, inner)
        | st.builds(lambda p, q: (f"({p[0]} ; {q[0]})", f"(?:{p[1]}|{q[1]})"), inner, inner)
    ),
    max_leaves=7,
)


def derivations(grammar, text):
    """The weights of each derivation, for a grammar whose nonterminals stand only at the left end."""

    @cache
    def derive(symbol, text):
        found = []
        for production in (p for p in grammar.productions if p.lhs == symbol):
            words = "".join(s.text for s in production.rhs if isinstance(s, Word))
            if len(words) == len(production.rhs):
                found += [production.weights] if words == text else []
            elif text.endswith(words):
                found += [w + production.weights for w in derive(production.rhs[0], text.removesuffix(words))]
        return found

    return derive("s", text)


@pytest.mark.filterwarnings("ignore:.*repeats")
@settings(max_examples=150, derandomize=True, deadline=None)
@given(st.lists(PATTERNS, min_size=1, max_size=3))
def test_one_derivation_for_each_row_with_the_weight_of_each_rule(patterns):
    grammar = read("".join(f"{n} :: s --> {body}.\n" for n, (body, _) in enumerate(patterns)))
    for text in ("".join(row) for length in range(5) for row in itertools.product("ab", repeat=length)):
        matching = [n for n, (_, expression) in enumerate(patterns) if re.fullmatch(expression, text)]
        assert [sorted(weights) for weights in derivations(grammar, text)] == ([matching] if matching else [])


def test_few_rows_are_written_out():
    assert rules(read("s --> a?, a?.")) == ["s --> [].", "s --> a.", "s --> a, a."]


def test_many_options_stay_small():
    grammar = read("s --> " + ", ".join(f"a{n}?" for n in range(20)) + ".")
    assert len(grammar.productions) < 500


def test_hidden_symbols_carry_shared_variables():
    grammar = read("np(N) --> adj(G, _)*, noun(G, N), { ok(G) }. ok(f).")
    assert rules(grammar) == [
        "np(N) --> noun(G, N), { ok(G) }.",
        "np(N) --> np__1(G), noun(G, N), { ok(G) }.",
        "np__1(G) --> adj(G, _).",
        "np__1(G) --> np__1(G), adj(G, _).",
    ]
    assert grammar.hidden == {"np__1"}


def test_hidden_names_are_new():
    assert read("s --> s__1*.").hidden == {"s__2"}


def test_long_and_deep_bodies():
    assert len(read("s --> " + "a,  " * 3000 + "b*.").productions) > 3000
    assert len(read("s --> " + "(a, " * 190 + "b*" + ")" * 190 + ".").productions) > 190
    assert len(read("s --> " + "(a; " * 190 + "b*" + ")" * 190 + ".").productions) > 2
    with pytest.raises(LimitError, match="nested"):
        read("s --> a" + "?" * 300 + ".")


def test_an_exponential_automaton_is_refused(monkeypatch):
    monkeypatch.setattr("deduce.notation.repetition.automata.MAX_TRANSITIONS", 1000)
    with pytest.raises(LimitError, match=r"g\.dcg:1:1"):
        read("s --> (a ; b)*, a" + ", (a ; b)" * 30 + ".")
