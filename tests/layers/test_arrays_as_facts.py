"""Rules that loops cannot run on arrays take their entries as facts, and answer every question alike."""

import numpy as np
import pytest

import deduce

RANDOM = np.random.default_rng(5)
PATH = ":- dynamic w/2. p(0). p(K) :- p(I), w(I, K), I < K, {}. goal :- length(N), p(N)."
CHAIN = """
:- dynamic emit/2, move/2, banned/2.
t(1, T) :- emit(0, T).
t(I + 1, T) :- t(I, S), move(S, T), {}, emit(I, T).
goal :- length(N), t(N, _).
is_banned(S, T) :- banned(S, T).
"""


@pytest.fixture(params=["native", "tables", "python"])
def backend(request, monkeypatch):
    if request.param == "tables":
        monkeypatch.setattr(
            "deduce.engine.dense.engine.ArrayEngine.loops_for", lambda *_, **__: "a test says so"
        )
    return "python" if request.param == "python" else "native"


def compiled(text, **options):
    return deduce.compile(deduce.Rules.from_text(text), **options)


def assert_same_answers(found, wanted, names):
    np.testing.assert_allclose(found.value(), wanted.value())
    np.testing.assert_allclose(found.entropy(), wanted.entropy())
    for name in names:
        assert wanted.marginals(name).any()
        np.testing.assert_allclose(found.marginals(name), wanted.marginals(name), atol=1e-12)
        np.testing.assert_array_equal(found.best(name), wanted.best(name))
        np.testing.assert_allclose(found.sample(name, 1500, 1).mean(0), wanted.marginals(name), atol=0.25)


def test_a_test_that_loops_cannot_run(backend):
    w = RANDOM.normal(size=(2, 6, 6))
    near = np.where(np.subtract.outer(range(6), range(6)) >= -2, w, -np.inf)
    found = compiled(PATH.format("K - I =< 2.5"), backend=backend)(w=w, length=[5, 3])
    assert_same_answers(found, compiled(PATH.format("K > 0"), backend="python")(w=near, length=[5, 3]), ["w"])


@pytest.mark.parametrize("test", ["\\+ banned(S, T)", "\\+ is_banned(S, T)"])
@pytest.mark.parametrize("shape", [(3, 3), (2, 2), (4, 5), (3, 3, 3)])
def test_a_negated_mask(backend, test, shape):
    emit, move = RANDOM.normal(size=(3, 4, 3)), RANDOM.normal(size=(3, 3))
    banned = np.broadcast_to(np.eye(*shape[-2:], dtype=bool), shape).copy()
    if len(shape) == 3:
        banned[1] = ~banned[1]
    moves, side = np.stack([move] * 3), min(shape[-1], 3)
    moves[:, :side, :side][np.broadcast_to(banned[..., :side, :side], (3, side, side))] = -np.inf
    found = compiled(CHAIN.format(test), backend=backend)(emit=emit, move=move, banned=banned, length=4)
    wanted = deduce.compile("chain", backend="python")(emit=emit, move=moves, length=4)
    assert_same_answers(found, wanted, ["emit"])
    np.testing.assert_allclose(found.marginals("move"), wanted.marginals("move").sum(0))
    assert not found.marginals("banned").any()


def test_a_negated_mask_runs_as_loops(monkeypatch):
    monkeypatch.delattr("deduce.layers.evaluation.answer_by_chart")
    layer = compiled(CHAIN.format("\\+ banned(S, T)"), semiring="counting")
    assert layer(emit=np.ones((4, 3)), move=np.ones((3, 3)), banned=np.eye(3), length=4).value() == 3 * 2**3


@pytest.mark.parametrize("other", ["w(0).", "w(0) :- w(1)."])
def test_an_entry_is_not_counted_for_another_proof_of_its_item(backend, other):
    result = compiled(f":- dynamic w/1. {other} goal :- w(0).", backend=backend)(w=np.array([-1.0, 0.0]))
    assert result.marginals("w")[0] == pytest.approx(1 / (1 + np.e))
    assert result.best("w")[0] == 0


@pytest.mark.parametrize("semiring", ["log", "max-plus", "inside"])
def test_gradients(backend, semiring):
    torch = pytest.importorskip("torch")
    layer = compiled(PATH.format("K - I =< 2.5"), semiring=semiring, backend=backend)
    w = torch.tensor(RANDOM.uniform(0.5, 2, size=(4, 4)), requires_grad=True)
    assert torch.autograd.gradcheck(lambda own: layer(w=own, length=3).value(), [w])
