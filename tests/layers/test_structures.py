"""The shipped rule files for arrays, against lists of all their structures, and what users may do to them."""

import itertools
import math
import warnings
from fractions import Fraction

import numpy as np
import pytest

import deduce
from deduce import Grammar, InputError, LimitError, Parser, Rules
from deduce.layers import evaluation
from tests.engine.storages import storage_of

N, TAGS = 4, 2


def chains(n):
    for tags in itertools.product(range(TAGS), repeat=n) if n else ():
        yield [("emit", pair) for pair in enumerate(tags)] + [("move", p) for p in itertools.pairwise(tags)]


def segmentations(n, start=0, last=None):
    if start == n and last is not None:
        yield []
    for end, tag in itertools.product(range(start + 1, n + 1), range(TAGS)):
        for rest in segmentations(n, end, tag):
            yield [("segment", (start, end, tag)), *[("move", (last, tag))] * (last is not None), *rest]


def bracketings(n, start=0):
    splits = [(a, b) for j in range(start + 1, n) for a in bracketings(j, start) for b in bracketings(n, j)]
    for (left, right), label in itertools.product([([], [])] if n == start + 1 else splits, range(TAGS)):
        yield [("span", (start, n, label)), *left, *right]


def projective_trees(n):
    for heads in itertools.product(range(n + 1), repeat=n):
        arcs = [(head, word) for word, head in enumerate(heads, 1)]
        reached = {0}
        for _ in arcs:
            reached |= {word for head, word in arcs if head in reached}
        spans = [sorted(arc) for arc in arcs]
        if len(reached) > n and not any(a < c < b < d for a, b in spans for c, d in spans):
            yield [("arc", arc) for arc in arcs]


def alignments(i, j=None):
    j = i if j is None else j
    if i == j == 0:
        yield []
    for step, a, b in (
        (("pair", (i - 1, j - 1)), 1, 1),
        (("drop", (i - 1,)), 1, 0),
        (("add", (j - 1,)), 0, 1),
    ):
        yield from ([*before, step] for before in (alignments(i - a, j - b) if i >= a and j >= b else ()))


STRUCTURES = {
    "chain": (chains, {"emit": (N, TAGS), "move": (TAGS, TAGS)}),
    "segments": (segmentations, {"segment": (N + 1, N + 1, TAGS), "move": (TAGS, TAGS)}),
    "spans": (bracketings, {"span": (N + 1, N + 1, TAGS)}),
    "arcs": (projective_trees, {"arc": (N + 1, N + 1)}),
    "alignment": (alignments, {"pair": (N, N), "drop": (N,), "add": (N,)}),
}


@pytest.fixture
def natively(monkeypatch):
    monkeypatch.setattr(evaluation, "answer_by_chart", lambda *_: pytest.fail("the loops did not run"))


def scores_for(name, batch, scale=1.0):
    random = np.random.default_rng(3)
    return {own: scale * random.normal(size=(*batch, *shape)) for own, shape in STRUCTURES[name][1].items()}


def listed(name, arrays, n):
    """The log total, the entropy, the best score, and each array's marginals and best counts."""
    proofs = list(STRUCTURES[name][0](n))
    scores = np.array([sum(arrays[own][index] for own, index in proof) for proof in proofs])
    total = np.logaddexp.reduce(scores)
    marginals, best = ({own: np.zeros_like(array) for own, array in arrays.items()} for _ in range(2))
    for proof, score in zip(proofs, scores):
        for own, index in proof:
            marginals[own][index] += math.exp(score - total)
            best[own][index] += proof is proofs[scores.argmax()]
    return total, -(np.exp(scores - total) * (scores - total)).sum(), scores.max(), marginals, best


@pytest.mark.parametrize("scale", [1.0, 5000.0])
@pytest.mark.parametrize("name", STRUCTURES)
def test_every_query_agrees_with_the_list_of_structures(name, scale, natively):
    lengths = [4, 1, 3, 2, 4, 4, 3, 4, 2]
    arrays = scores_for(name, [len(lengths)], scale)
    result = deduce.compile(name)(length=lengths, **arrays)
    greatest = deduce.compile(name, semiring="max-plus")(length=lengths, **arrays).value()
    for instance, n in enumerate(lengths):
        total, entropy, top, marginals, best = listed(name, {k: a[instance] for k, a in arrays.items()}, n)
        assert (result.value()[instance], greatest[instance]) == pytest.approx((total, top), rel=1e-12)
        assert result.entropy()[instance] == pytest.approx(entropy, abs=1e-6)
        for own in arrays:
            np.testing.assert_allclose(result.marginals(own)[instance], marginals[own], atol=1e-9)
            assert name == "alignment" or (result.best(own)[instance] == best[own]).all()  # alignments tie


@pytest.mark.parametrize("backend", ["native", "python"])
def test_samples_follow_the_marginals_and_the_seed(backend):
    arrays = scores_for("chain", [])
    result = deduce.compile("chain", backend=backend)(length=N, **arrays)
    emits, moves = (result.sample(name, 2000, seed=1) for name in ("emit", "move"))
    np.testing.assert_allclose(emits.mean(0), result.marginals("emit"), atol=0.05)
    assert (np.einsum("dis,dit->dst", emits[:, :-1], emits[:, 1:]) == moves).all()
    assert (result.sample("emit", 2000, seed=2) != emits).any()


def test_each_semiring_reads_entries_as_it_reads_weights():
    logs = scores_for("spans", [3])["span"]

    def value(semiring, entries):
        return deduce.compile("spans", semiring=semiring)(span=entries, length=N).value()

    assert value("inside", np.exp(logs)) == pytest.approx(np.exp(value("log", logs)))
    assert value("viterbi", np.exp(logs)) == pytest.approx(np.exp(value("max-plus", logs)))
    assert value("tropical", -logs) == pytest.approx(-value("max-plus", logs))
    assert value("counting", logs).tolist() == [5 * 2**7] * 3
    assert value("boolean", np.zeros((N + 1, N + 1, 1), bool)) == np.False_
    assert value("exact", np.full((N + 1, N + 1, 1), 0.5)) == Fraction(5, 2**7)


def test_counts_beyond_a_double_are_exact():
    ones = {"emit": np.ones((40, 3)), "move": np.ones((3, 3))}
    assert deduce.compile("chain", semiring="counting")(length=40, **ones).value() == 3**40


def test_a_long_chain_is_rescaled_and_stays_exact(natively):
    emit = np.random.default_rng(0).normal(size=(4, 3000, 3)) + 7
    result = deduce.compile("chain")(emit=emit, move=np.zeros((3, 3)), length=[3000, 2990, 3000, 2000])
    each = np.logaddexp.reduce(emit, axis=2)
    assert result.value()[[0, 3]] == pytest.approx([each[0].sum(), each[3, :2000].sum()], rel=1e-12)
    np.testing.assert_allclose(result.marginals("emit")[0], np.exp(emit[0] - each[0, :, None]), atol=1e-9)


@pytest.mark.parametrize("backend", ["native", "python"])
@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_an_undefined_entry_is_a_fault_only_if_a_proof_uses_it(backend, bad):
    chain, emit = deduce.compile("chain", backend=backend), np.zeros((3, 4, 2))
    emit[1, 2:] = bad
    result = chain(emit=emit, move=np.zeros((2, 2)), length=[4, 2, 1])
    assert result.value() == pytest.approx(np.log([16, 4, 2]))
    assert result.marginals("move").sum() == pytest.approx(3 + 1)
    with pytest.raises(InputError, match="the array emit"):
        chain(emit=emit, move=np.zeros((2, 2)), length=[4, 3, 1])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"arcs": np.zeros((3, 3)), "length": 2}, "no array called 'arcs'"),
        ({"length": 2}, "needs the array arc"),
        ({"arc": np.zeros(3), "length": 2}, r"the array arc has the shape \(3,\)"),
        ({"arc": np.zeros((3, 3), complex), "length": 2}, "the array arc must hold real numbers"),
        ({"arc": [[1], [2, 3]], "length": 2}, "the array arc cannot be read"),
        ({"arc": np.zeros((3, 3))}, "needs a length"),
        ({"arc": np.zeros((3, 3)), "length": 1.5}, "length must be an integer"),
        ({"arc": np.zeros((3, 3)), "length": -1}, "must not be negative"),
        ({"arc": np.zeros((2, 3, 3)), "length": [1, 2, 2]}, "the array arc has 2, length has 3"),
    ],
)
def test_wrong_arrays_are_named(arguments, message):
    with pytest.raises(InputError, match=message):
        deduce.compile("arcs")(**arguments)


def test_an_empty_batch_and_an_instance_with_no_proof():
    arcs = deduce.compile("arcs")
    assert arcs(arc=np.zeros((0, 3, 3)), length=2).marginals("arc").shape == (0, 3, 3)
    result = arcs(arc=np.full((3, 3), -np.inf), length=2)
    assert (result.value(), result.entropy()) == (-np.inf, 0)
    assert (
        not result.marginals("arc").any() and not result.best("arc").any() and not result.sample("arc").any()
    )


def test_an_array_that_is_changed_afterwards_is_noticed():
    arc = np.zeros((3, 3))
    result = deduce.compile("arcs")(arc=arc, length=2)
    arc += 1
    with pytest.raises(InputError, match="has been changed"):
        result.marginals("arc")


def test_threads_give_the_same_answers(monkeypatch, natively):
    monkeypatch.setattr("deduce.engine.costs.THREADS", 0)
    arrays = {"emit": scores_for("chain", [50])["emit"], "move": np.eye(TAGS)}
    one, three = (deduce.compile("chain", jobs=jobs)(length=N, **arrays) for jobs in (1, 3))
    assert (one.value() == three.value()).all()
    assert (one.sample("emit", 3, seed=1) == three.sample("emit", 3, seed=1)).all()
    np.testing.assert_allclose(one.marginals("move"), three.marginals("move"))


def test_a_chart_that_cannot_fit_is_refused():
    with pytest.raises(LimitError, match="--max-memory"):
        deduce.compile("arcs", max_memory=20)(arc=np.zeros((2001, 2001)), length=2000)


ODD_PROGRAMS = {
    "a cycle over an axis": "at(0). at(T) :- at(S), step(S, T). goal :- at(2).",
    "a symbol among the indexes": "at(0, bos). at(1, T) :- at(0, bos), step(0, T)."
    " at(2, T) :- at(1, S), step(S, T). goal :- at(2, _).",
    "facts that choose entries": "ok(0, 1). 0.5 :: ok(1, 2). ok(0, x). at(0). at(T) :- at(S),"
    " ok(S, T), step(S, T). goal :- at(2).",
    "a side condition": "near(T) :- step(0, T). goal :- step(S, T), { near(S) }, { step(T, S) }.",
    "a stack": "path([0], 0). path([T | P], T) :- path(P, S), step(S, T), S < T. goal :- path(_, 2).",
    "a negation": "goal :- step(S, T), \\+ step(T, S).",
}


@pytest.mark.parametrize("text", ODD_PROGRAMS.values(), ids=ODD_PROGRAMS)
def test_any_rule_file_gives_what_cpython_does(text):
    step = np.random.default_rng(0).normal(size=(3, 3, 3)) - 2
    step[:, 2, 0] = step[1, 0, 1] = -np.inf
    rules = Rules.from_text(f":- dynamic step/2.\n{text}")
    native, python = (deduce.compile(rules, backend=backend)(step=step) for backend in ("native", "python"))
    for query in (
        lambda r: r.value(),
        lambda r: r.entropy(),
        lambda r: r.marginals("step"),
        lambda r: r.best("step"),
    ):
        np.testing.assert_allclose(query(native), query(python), atol=1e-9)


BONUS = """
    :- grammar(binary).
    :- dynamic bonus/2.
    c(A, I, I + 1) :- (A --> [W]), word(I + 1, W).
    c(A, I, K) :- (A --> [B, C]), c(B, I, J), c(C, J, K), bonus(I, K).
    goal :- start(S), length(N), c(S, 0, N).
"""


@pytest.mark.parametrize(
    ("options", "storage"),
    [
        ({"backend": "native"}, "arrays"),
        ({"backend": "python"}, "python"),
        ({"chaining": "backward"}, "python"),
    ],
)
def test_arrays_beside_a_grammar(options, storage):
    parser = Parser(Grammar.from_text("s --> s, s | [a]."), Rules.from_text(BONUS), **options)
    bonus = np.ones((4, 4))
    bonus[1, 3], bonus[3, 0] = 3, np.nan
    result = parser.parse("a a a", facts={"bonus": bonus})
    assert (storage_of(result), result.value(), result.value("inside")) == (storage, 3, 4)
    assert str(result.best()) == "(s (s a) (s (s a) (s a)))"
    assert result.marginals()["s", 1, 3] == 0.75
    counts = {text: count for text, count in result.expected_counts().items() if "bonus" in text}
    assert counts == {"bonus(0, 2)": 0.25, "bonus(0, 3)": 1, "bonus(1, 3)": 0.75}
    assert parser.parse("a a a", facts={"bonus": bonus != 3}).value() == 1
    with pytest.raises(InputError, match=r"bonus\(0, 3\), whose weight in the array bonus is NaN"):
        parser.parse("a a a", facts={"bonus": bonus.T})
    with pytest.raises(InputError, match="needs facts of bonus/2"):
        parser.parse("a a a")


@pytest.mark.parametrize("rules", ["cky", "earley"])
def test_span_weights_are_an_array_of_the_generated_loops(rules):
    grammar = Grammar.from_text("0.4 :: s --> s, s. 0.1 :: s --> t. 0.5 :: t --> s. 0.5 :: s --> [a].")
    weights = {("s", i, k): 1 + (i + k) % 3 / 4 for i in range(10) for k in range(i + 1, 11)}
    with warnings.catch_warnings(action="ignore"):
        native, python = (
            Parser(grammar, rules, backend=backend).parse(["a"] * 10, span_weights=weights)
            for backend in ("native", "python")
        )
    assert storage_of(native) == "arrays"
    assert native.value("inside") == pytest.approx(python.value("inside"), rel=1e-11)
    assert native.marginals()["t", 2, 5] == pytest.approx(python.marginals()["t", 2, 5])
    assert native.best() == python.best()
