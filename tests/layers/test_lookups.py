"""Lookups, sparse arrays and negated arrays, on the loops."""

import copy
import itertools
import math
import pickle
import warnings
from contextlib import contextmanager
from unittest.mock import patch

import numpy as np
import pytest
from scipy.sparse import coo_array, csr_matrix

import deduce
from deduce.engine.dense.run import ArrayRun
from deduce.engine.native.kernel import interpreted

RANDOM = np.random.default_rng(0)
GOLD = """
:- dynamic score/2.
:- lookup(label/2).
:- lookup(frames/1).
at(0).
at(T + 1) :- at(T), label(T, C), score(T, C).
goal :- frames(N), at(N).
"""
KNAPSACK = """
:- dynamic gain/1.
:- lookup(size/2).
packed(0, 0).
packed(I + 1, C) :- packed(I, C), size(I, _).
packed(I + 1, C + S) :- packed(I, C), size(I, S), gain(I), position(C + S).
goal :- length(N), packed(5, N).
"""


def compiled(text, **options):
    return deduce.compile(deduce.Rules.from_text(text), **options)


@contextmanager
def on_loops():
    """Yields the runs. They check their bounds, and no entry may become a fact."""
    runs, fill = [], ArrayRun.fill
    with (
        interpreted(),
        patch.object(ArrayRun, "fill", lambda run: runs.append(run) or fill(run)),
        patch("deduce.layers.evaluation.answer_by_chart", side_effect=AssertionError),
    ):
        yield runs
    assert runs


@pytest.mark.parametrize("count", [2, 5])
def test_a_lookup_indexes_an_array_in_each_instance(count):
    score, label = RANDOM.normal(size=(count, 4, 3)), RANDOM.integers(3, size=(count, 4))
    frames = [4, 2, 0, 3, 1][:count]
    used = (label[..., None] == np.arange(3)) & (np.arange(4) < np.c_[frames])[..., None]
    with on_loops() as runs:
        result = compiled(GOLD)(score=score, label=label, frames=frames)
        assert np.allclose(result.value(), (score * used).sum((1, 2)))
        for counts in (result.marginals("score"), result.best("score"), result.sample("score")[0]):
            assert np.allclose(counts, used)
    assert runs[0].program.plan.batched == (count == 5)


@pytest.mark.filterwarnings("ignore::deduce.DeduceWarning")
@pytest.mark.parametrize("stray", [-1, -(2**62), 3, 10**6])
@pytest.mark.parametrize("count", [1, 3])
def test_an_entry_outside_the_array_is_no_fact(stray, count):
    label = np.array([[0, stray], [1, 2], [2, 2]])[:count]
    with on_loops():
        result = compiled(GOLD)(score=np.zeros((2, 3)), label=label, frames=2)
        assert result.value().tolist() == [-math.inf, 0, 0][:count]
        assert result.marginals("score").sum() == pytest.approx(2 * count - 2)


def test_a_lookup_may_be_changed_once_it_has_been_given():
    label = np.array([0, 1])
    with on_loops():
        result = compiled(GOLD)(score=np.zeros((2, 2)), label=label, frames=2)
        label[:] = 10**9
        assert np.allclose(result.marginals("score"), np.eye(2))


def test_a_lookup_gives_the_size_of_a_step():
    gain, size = RANDOM.normal(size=(3, 5)), RANDOM.integers(1, 7, size=(3, 5))
    subsets = np.array(list(itertools.product([0, 1], repeat=5)))
    wanted = [np.exp(subsets[subsets @ s == 9] @ g).sum() for g, s in zip(gain, size)]
    with on_loops():
        assert np.allclose(np.exp(compiled(KNAPSACK)(gain=gain, size=size, length=9).value()), wanted)


@pytest.mark.parametrize(
    ("label", "message"),
    [
        (np.zeros(2), "the lookup label must hold integers"),
        (np.zeros(2, bool), "the lookup label must hold integers"),
        (coo_array(np.ones((1, 2), int)), "the lookup label must be a dense array"),
        (np.zeros((1, 2, 2), int), "label/2 needs 1 axes"),
        (np.array([2**63], np.uint64), "the lookup label holds 9,223"),
    ],
)
def test_what_is_no_lookup_is_refused_by_name(label, message):
    with pytest.raises(deduce.DeduceError, match=message):
        compiled(GOLD)(score=np.zeros((2, 2)), label=label, frames=2)


def test_a_lookup_has_no_marginals():
    with pytest.raises(deduce.InputError, match="label is a lookup"):
        compiled(GOLD, backend="python")(score=np.zeros((2, 2)), label=[0, 1], frames=2).marginals("label")


@pytest.mark.parametrize("backend", ["python", "native"])
def test_a_lookup_beside_a_sentence(backend):
    rules = deduce.Rules.from_text("""
        :- dynamic bonus/1.
        :- lookup(kind/2).
        c(A, I, K) :- (A --> [W]), word(W, I, K), kind(I, X), bonus(X).
        c(A, I, K) :- (A --> [B, C]), c(B, I, J), c(C, J, K).
        goal :- length(N), c(s, 0, N).
    """)
    parser = deduce.Parser(deduce.Grammar.from_text("s --> s, s | [a]."), rules, backend=backend)
    result = parser.parse("a a a", facts={"kind": np.array([1, 0, 1]), "bonus": np.array([2.0, 3.0])})
    assert result.value("inside") == pytest.approx(2 * 18)


def test_a_lookup_from_a_file(tmp_path, deduce_command):
    np.save(tmp_path / "next.npy", [2, -1, 1])
    (tmp_path / "r.rules").write_text(":- lookup(next/2).\ntwo(I, K) :- next(I, J), next(J, K).")
    done = deduce_command("run", "r.rules", "--facts", "next=next.npy", "--query", "two(I, K)")
    assert "two(0, 1)" in done.stdout


def spelt(path):
    return [own for own, _ in itertools.groupby(path) if own]


def test_ctc_sums_the_paths_that_spell_the_labels():
    score, lengths = RANDOM.normal(size=(4, 5, 3)), [5, 4, 2, 3]
    label = np.array([[1, 1, 2], [2, 1, -1], [1, 1, -1], [-1, -1, -1]])
    wanted = [
        sum(
            math.exp(own[range(length), path].sum())
            for path in itertools.product(range(3), repeat=length)
            if spelt(path) == target[target > 0].tolist()
        )
        for own, target, length in zip(score, label, lengths)
    ]
    with on_loops():
        assert np.allclose(
            np.exp(deduce.compile("ctc")(score=score, label=label, length=lengths).value()), wanted
        )


def test_ctc_has_the_gradient_of_pytorchs():
    torch = pytest.importorskip("torch")
    score = torch.tensor(RANDOM.normal(size=(3, 20, 6)), requires_grad=True)
    label, logs = torch.tensor([[1, 1, 5, 2], [3, 4, -1, -1], [2, 2, 2, -1]]), score.log_softmax(2)
    ours = -deduce.compile("ctc")(score=logs, label=label, length=[20, 11, 7]).value().sum()
    theirs = torch.nn.functional.ctc_loss(
        logs.transpose(0, 1), label, [20, 11, 7], [4, 2, 3], reduction="sum"
    )
    assert torch.allclose(ours, theirs)
    assert torch.allclose(
        *(torch.autograd.grad(loss, score, retain_graph=True)[0] for loss in (ours, theirs))
    )


def test_an_alignment_has_one_length_or_two():
    layer = deduce.compile("alignment", semiring="counting")
    arrays = {"pair": np.ones((3, 3)), "drop": np.ones(3), "add": np.ones(3)}
    with on_loops():
        # These are Delannoy's numbers.
        assert layer(**arrays, length=3).value() == 63
        assert layer(**arrays, length=3, second_length=2).value() == 25
        assert layer(**arrays, length=[1, 2, 3], second_length=[3, 0, -1]).value().tolist() == [7, 1, 63]


def test_a_value_keeps_only_the_blocks_that_can_be_read():
    layer, pair, skip = deduce.compile("alignment"), RANDOM.normal(size=(30, 30)), np.zeros(30)
    with on_loops() as runs:
        result = layer(pair=pair, drop=skip, add=skip, length=30, second_length=25)
        marginals = result.marginals("pair")
    oracle = deduce.compile("alignment", backend="python")
    wanted = oracle(pair=pair, drop=skip, add=skip, length=30, second_length=25)
    assert np.isclose(result.value(), wanted.value()) and np.allclose(marginals, wanted.marginals("pair"))
    assert 3 * runs[0].bytes_taken < runs[-1].bytes_taken


@pytest.mark.parametrize(
    "more", ["goal :- at(_).", "at(I + 9) :- at(I), u(I + 8).", "at(K) :- at(I), u(K - 1), I < K."]
)
def test_blocks_that_a_rule_reads_much_later_are_kept(more):
    text = f":- dynamic u/1.\nat(0).\nat(I + 1) :- at(I), u(I).\ngoal :- length(N), at(N).\n{more}"
    u = RANDOM.normal(size=40)
    wanted = compiled(text, backend="python")(u=u, length=40).value()
    with on_loops():
        assert np.isclose(compiled(text)(u=u, length=40).value(), wanted)


@pytest.mark.parametrize("phrases", [2, 5])
def test_labels_of_the_first_width_are_summed_only_there(phrases):
    text = """
        :- dynamic rule/3, tag/2.
        c(A, I, I + 1) :- tag(I, A).
        c(A, I, K) :- rule(A, B, C), c(B, I, J), c(C, J, K).
        goal :- length(N), c(0, 0, N).
    """
    arrays = {"rule": RANDOM.normal(size=(phrases, 5, 5)), "tag": RANDOM.normal(size=(5, 5)), "length": 5}
    wanted = compiled(text, backend="python")(**arrays)
    with on_loops():
        result = compiled(text)(**arrays)
        counts = result.marginals("rule")
    assert np.isclose(result.value(), wanted.value()) and np.allclose(counts, wanted.marginals("rule"))
    assert "reach" in deduce.check_rules(deduce.Rules.from_text(text), plan=True).plan


@pytest.mark.parametrize("shape", [(3, 3), (2, 1), (0, 0), (4, 3, 3)])
def test_a_negated_array_is_a_test_in_the_loops(shape):
    text = """
        :- dynamic emit/2, banned/2.
        at(1, T) :- emit(0, T).
        at(I + 1, T) :- at(I, S), emit(I, T), \\+ banned(S, T).
        goal :- length(N), at(N, _).
    """
    arrays = {"emit": RANDOM.normal(size=(4, 3)), "banned": RANDOM.random(shape) < 0.4, "length": 4}
    wanted = compiled(text, backend="python")(**arrays)
    with on_loops():
        result = compiled(text)(**arrays)
        counts = result.marginals("emit")
    assert np.allclose(result.value(), wanted.value()) and np.allclose(counts, wanted.marginals("emit"))


@pytest.mark.parametrize("kind", [coo_array, csr_matrix])
def test_a_sparse_array_has_only_its_stored_entries(kind):
    move = kind(([0.0, 0.5, 0.25, 0.25], ([0, 1, 2, 2], [1, 2, 0, 0])), shape=(3, 3))
    dense = np.array([[-np.inf, 0, -np.inf], [-np.inf, -np.inf, 0.5], [0.5, -np.inf, -np.inf]])
    layer, emit = deduce.compile("chain"), RANDOM.normal(size=(3, 5, 3))
    with on_loops():
        result, wanted = (layer(emit=emit, move=own, length=5) for own in (move, dense))
        assert np.allclose(result.value(), wanted.value())
        counts = result.marginals("move")
        assert type(counts) is kind and counts.nnz == 3
        assert np.allclose(counts.toarray(), wanted.marginals("move"))
        assert result.sample("move", 2).sum() == 2 * 3 * 4


def test_two_sparse_arrays_cost_what_their_entries_cost():
    text = """
        :- dynamic first/2, second/2.
        at(0, 0).
        at(I + 1, U) :- at(I, S), first(S, T), second(T, U), position(I + 1).
        goal :- length(N), at(N, _).
    """
    states = np.arange(200_000)
    ring = coo_array((np.full(len(states), 0.5), (states, np.roll(states, -1))))
    assert compiled(text, semiring="inside", timeout=20)(first=ring, second=ring, length=2).value() == 1 / 16


def test_a_batch_of_sparse_tensors_gets_its_gradient_in_its_pattern():
    torch = pytest.importorskip("torch")
    indexes = torch.tensor([[0, 0, 0, 1, 1], [0, 0, 1, 0, 1], [0, 1, 0, 1, 1]])
    entries, emit = torch.tensor(RANDOM.normal(size=5), requires_grad=True), torch.zeros(3, 2).double()
    layer = deduce.compile("chain")

    def run(own):
        return layer(emit=emit, move=torch.sparse_coo_tensor(indexes, own, check_invariants=True), length=3)

    (gradient,) = torch.autograd.grad(run(entries).value().sum(), entries)
    counts = run(entries).marginals("move")
    assert torch.equal(counts.indices(), indexes) and torch.allclose(counts.values(), gradient)
    assert torch.autograd.gradcheck(lambda own: run(own).value(), [entries])


def test_axes_that_do_not_match_get_a_warning():
    layer = deduce.compile("chain", backend="python")
    with pytest.warns(deduce.DeduceWarning, match="axis 2 of move has the size 2, but axis 2 of emit .* 4"):
        layer(emit=np.zeros((3, 4)), move=np.zeros((2, 2)), length=3)
    with pytest.warns(deduce.DeduceWarning, match="the lookup label holds 7"):
        compiled(GOLD, backend="python")(score=np.zeros((2, 3)), label=[0, 7], frames=2)
    with warnings.catch_warnings(action="error"):
        arrays = {"pair": np.zeros((3, 3)), "drop": np.zeros(5), "add": np.zeros(3)}
        deduce.compile("alignment", backend="python")(**arrays, length=3)


def test_the_plan_says_where_a_factor_is_lost():
    def plan(text):
        return deduce.check_rules(deduce.Rules.from_text(text), plan=True).plan

    graph = (
        ":- lookup((source/2, target/2)).\nat(0).\ngoal :- at(3).\nat(T) :- at(S), source(E, S), target(E, T)"
    )
    assert "line 4: an equation is tested at each time" in plan(f"{graph}, S < T.")
    assert "at: no order of the positions" in plan(f"{graph}.")
    assert "Work that is lost" not in plan(KNAPSACK)


@pytest.mark.parametrize("copied", [copy.deepcopy, lambda own: pickle.loads(pickle.dumps(own))])
def test_a_program_that_has_run_can_be_copied(copied):
    layer, arrays = compiled(GOLD), {"score": RANDOM.normal(size=(2, 2)), "label": [0, 1], "frames": 2}
    with on_loops():
        value = layer(**arrays).value()
        result = copied(layer)(**arrays)
        assert result.value() == value and np.allclose(result.marginals("score"), np.eye(2))


def test_forgotten_labels_are_not_taken_for_none():
    with pytest.raises(deduce.InputError, match="needs the array label"):
        deduce.compile("ctc")(score=np.zeros((2, 2)), length=2)
