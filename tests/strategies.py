"""Random grammars and sentences for Hypothesis, and the comparison of a parser with the reference."""

import math
from fractions import Fraction

import pytest
from hypothesis import reject
from hypothesis import strategies as st

from tests import reference

WEIGHTS = st.sampled_from([Fraction(n, 20) for n in (1, 2, 3, 5, 7, 10, 20, 30)])


@st.composite
def grammars(draw, empty=True, cycles=True, left_recursion=True):
    """Without `cycles`, no symbol derives itself alone, so every sentence has finitely many trees."""
    symbols = "SAB"[: draw(st.integers(1, 3))]
    productions = {}
    for lhs in symbols:
        productions[lhs, (draw(st.sampled_from("xy")),)] = draw(WEIGHTS)
    for _ in range(draw(st.integers(1, 6))):
        lhs = draw(st.sampled_from(symbols))
        rhs = tuple(
            draw(st.lists(st.sampled_from(symbols * 2 + "xy"), min_size=0 if empty else 1, max_size=3))
        )
        trial = {**productions, (lhs, rhs): draw(WEIGHTS)}
        if (cycles or not _recursive(trial, alone=True)) and (
            left_recursion or not _recursive(trial, alone=False)
        ):
            productions = trial
    return reference.Toy(productions)


def _recursive(productions, alone):
    nullable = set()
    for _ in productions:
        nullable |= {lhs for lhs, rhs in productions if set(rhs) <= nullable}
    reach = {
        (lhs, symbol)
        for lhs, rhs in productions
        for n, symbol in enumerate(rhs)
        if set(rhs[:n] + (rhs[n + 1 :] if alone else ())) <= nullable
    }
    for _ in productions:
        reach |= {(a, c) for a, b in reach for via, c in reach if b == via}
    return any(a == b for a, b in reach)


@st.composite
def cases(draw, max_words=4, **kinds):
    """A grammar and a sentence, which more often than not is one that the grammar derives."""
    grammar = draw(grammars(**kinds))
    form = ["S"]
    for _ in range(draw(st.integers(1, 8))):
        spot = next((n for n, symbol in enumerate(form) if symbol.isupper()), None)
        if spot is not None:
            options = [rhs for lhs, rhs in grammar.productions if lhs == form[spot]]
            form[spot : spot + 1] = draw(st.sampled_from(options[::-1]))
    shortest = {lhs: rhs[0] for lhs, rhs in reversed(grammar.productions) if rhs in (("x",), ("y",))}
    return grammar, [shortest.get(symbol, symbol) for symbol in form][:max_words]


def all_derivations(grammar, words):
    """As `reference.derivations`, but it gives up the example if there are too many to list."""
    try:
        return reference.derivations(grammar, words)
    except reference.TooManyError:
        reject()


def assert_matches_reference(result, grammar, words):
    """Every semiring's value, and the trees in their order."""
    found = all_derivations(grammar, words)
    if found is None:
        assert (result.value("boolean"), result.value("counting")) == (True, math.inf)
        for semiring in ("inside", "viterbi", "tropical"):
            if (expected := reference.iterated_value(grammar, words, semiring)) is not None:
                assert result.value(semiring) == pytest.approx(expected, rel=1e-8), semiring
        assert len(set(result.trees(12, "tropical"))) == 12
        return
    for semiring, expected in reference.values(found).items():
        assert result.value(semiring) == pytest.approx(expected, rel=1e-10), semiring
    parses = list(result.parses("viterbi"))
    assert sorted(str(parse.tree) for parse in parses) == sorted(d.tree for d in found)
    weights = {d.tree: float(d.weight) for d in found}
    assert [parse.value for parse in parses] == pytest.approx([weights[str(parse.tree)] for parse in parses])
    assert [parse.value for parse in parses] == pytest.approx(sorted(weights.values(), reverse=True))
