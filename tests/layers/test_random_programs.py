"""Random rule files on arrays: generated loops, the CPython agenda and an enumerator must agree."""

import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import deduce
from deduce.layers import evaluation
from tests.layers.enumerator import log_total

# Longer than a vector.
LONGEST = 9
SHAPES = {"u": (9,), "e": (9, 3), "m": (3, 3), "w": (10, 10), "z": (4,), "r": (3, 3, 3), "s": (10, 10, 3)}
# Each family has rules that it needs, and others. Every rule leads to a wider or a later item.
FAMILIES = [
    (
        ["a(1, T) :- e(0, T)", "goal :- length(N), a(N, T)"],
        [
            "a(I + 1, T) :- a(I, S), m(S, T), e(I, T)",
            "a(K, T) :- a(I, S), m(S, T), s(I, K, T), I < K",
            "a(K, T) :- a(I, T), z(L), e(I, T), K == I + L + 1",
            "a(I + 2, T) :- a(I, R), r(R, S, T), e(I, S), e(I + 1, T)",
            "b(I + 1, S, T) :- a(I, S), e(I, T).\na(I + 1, R) :- b(I, S, T), r(S, T, R), u(I)",
            "a(I + 1, 0) :- a(I, 2), u(I)",
        ],
    ),
    (
        ["a(I, I + 1) :- u(I)", "goal :- length(N), a(0, N)"],
        [
            "a(I, K) :- a(I, J), a(J, K), I < J, J < K",
            "a(I, K) :- a(I, J), a(J, K), s(I, K, T), w(J, K), I < J, J < K",
            "a(I, K + 1) :- a(I, J), a(J + 1, K), w(J, K), I < J, J + 1 < K",
            "a(I, K) :- a(I, J), a(J, L), a(L, K), I < J, J < L, L < K",
            "a(I, K) :- a(J, L), z(D), I < J, L < K, J < L, position(I), position(K), D == J - I + K - L - 2",
            "b(I, J, L, K) :- a(I, J), a(L, K), w(J, L), I < J, J < L, L < K.\n"
            "a(I, K) :- b(I, J, L, K), a(J, L), I < J, J < L, L < K",
            "b(I, J, K) :- a(I, J), a(J, K), I < J, J < K.\na(I, K) :- b(I, J, K), w(K, J), I < J, J < K",
            "b(T, I, K) :- a(I, K), e(I, T).\na(I, K) :- b(S, I, J), b(T, J, K), m(S, T), I < J, J < K",
        ],
    ),
    (
        ["a(0, 0) :- z(0)", "goal :- length(N), a(N, N)"],
        [
            "a(I + 1, J + 1) :- a(I, J), w(I, J)",
            "a(I + 1, J) :- a(I, J), u(I), J >= 0",
            "a(I, J + 1) :- a(I, J), u(J), I >= 0",
            "a(K, J + 1) :- a(I, J), w(I, K), u(J), I < K",
            "a(I + 2, J + 1) :- a(I, J), s(I, J, T), e(J, T)",
        ],
    ),
]
GUARDS = [
    "K - I <= 4",
    "I != 2",
    "(K - I) % 2 == 1",
    "I % 3 != 1",
    "abs(I - J) <= 2",
    "J - I <= K - J",
    "T != S",
    "T > 0",
]
ATOM = re.compile(r"\b(?!abs)([a-z]+)\((.*?)\)")


@st.composite
def programs(draw):
    """Rules whose tests are written as in Python."""
    needed, others = draw(st.sampled_from(FAMILIES))
    chosen = draw(st.lists(st.sampled_from(others), min_size=1, max_size=3, unique=True))
    rules = []
    for rule in (rule for group in chosen for rule in group.split(".\n")):
        usable = [guard for guard in GUARDS if set(re.findall("[A-Z]", guard)) <= set(rule)]
        rules.append(", ".join([rule, *draw(st.lists(st.sampled_from(usable), max_size=1))]))
    return needed + rules


def as_rule_file(rules):
    text = ".\n".join(rules) + "."
    for python, prolog in (
        ("<=", "=<"),
        ("!=", "=\\="),
        ("%", "mod"),
        ("K == ", "K is "),
        ("D == ", "D is "),
        ("==", "=:="),
    ):
        text = text.replace(python, prolog)
    names = sorted({name for name, _ in ATOM.findall(text)} & SHAPES.keys())
    return f":- dynamic {', '.join(f'{name}/{len(SHAPES[name])}' for name in names)}.\n{text}", names


def enumerated(rules, arrays, length):
    def function(text):
        code = compile(text, "<rule>", "eval")
        return lambda binding: eval(code, {}, binding)

    parsed = []
    for head, body in (rule.split(" :- ") for rule in rules):
        atoms = [function(f"({name!r}, {args})") for name, args in ATOM.findall(f"{head} {body}")]
        tests = [test for test in ATOM.sub("", body).split(", ") if test.strip()]
        first = function("('goal',)") if head == "goal" else atoms.pop(0)
        parsed.append((first, atoms, function(" and ".join(tests) or "True")))
    variables = [sorted(set(re.findall("[A-Z]", rule))) for rule in rules]
    return log_total(parsed, variables, arrays, length, range(max(length, 3) + 1))


def check_agreement(rules, monkeypatch):
    text, names = as_rule_file(rules)
    random, lengths = np.random.default_rng(0), np.array([LONGEST, 4, 0, 3, 1])
    arrays = {name: random.normal(size=(5, *SHAPES[name]) if name != "m" else SHAPES[name]) for name in names}
    for array in arrays.values():
        array[random.random(array.shape) < 0.05] = -np.inf
    first = {name: array if name == "m" else array[0] for name, array in arrays.items()}

    def answers(backend, arrays, lengths):
        summed, best = (
            deduce.compile(deduce.Rules.from_text(text), semiring=semiring, backend=backend)(
                length=lengths, **arrays
            )
            for semiring in ("log", "max-plus")
        )
        scores = sum(np.sum(best.best(n) * np.where(a > -np.inf, a, 0)) for n, a in arrays.items())
        return [summed.value(), best.value(), scores, summed.entropy(), *map(summed.marginals, names)]

    wanted = answers("python", arrays, lengths), answers("python", first, LONGEST)
    with monkeypatch.context() as patch:
        patch.setattr(evaluation, "answer_by_chart", lambda *_: pytest.fail("the loops did not run"))
        found = answers("native", arrays, lengths), answers("native", first, LONGEST)
    for own, expected in zip([*found[0], *found[1]], [*wanted[0], *wanted[1]]):
        np.testing.assert_allclose(own, expected, rtol=1e-9, atol=1e-9)
    second = {name: array if name == "m" else array[1] for name, array in arrays.items()}
    assert found[0][0][1] == pytest.approx(enumerated(rules, second, 4))


@settings(max_examples=10)
@given(programs())
def test_loops_agree_with_cpython_and_the_enumerator(rules):
    check_agreement(rules, pytest.MonkeyPatch())
