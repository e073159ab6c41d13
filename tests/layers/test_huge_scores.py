"""Huge scores, as in masks and padding, give right answers or an error that names the array."""

import numpy as np
import pytest

import deduce

BACKENDS = ["native", "python"]
LOWEST = float(np.finfo(np.float32).min)
RANDOM = np.random.default_rng(3)
# Multiples of 1/64 are still exact beside 1e12.
EMIT, MOVE = (np.round(RANDOM.normal(size=shape) * 64) / 64 for shape in [(6, 3), (3, 3)])


def answers(result, name="emit"):
    return [result.marginals(name), result.best(name), result.entropy()]


def assert_same(found, wanted):
    for own, other in zip(found, wanted, strict=True):
        np.testing.assert_allclose(own, other, atol=1e-6)


def chain(emit, backend="native", semiring="log", length=6):
    sign = -1 if semiring == "tropical" else 1
    layer = deduce.compile("chain", semiring=semiring, backend=backend)
    return layer(emit=sign * emit, move=sign * MOVE, length=length)


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("semiring", ["log", "max-plus", "tropical"])
@pytest.mark.parametrize("mask", [-1e4, -1e9, LOWEST, np.finfo(float).min])
def test_a_huge_mask_on_some_entries_is_as_good_as_infinity(backend, semiring, mask):
    masked = np.eye(6, 3, dtype=bool) | np.eye(6, 3, -3, dtype=bool)
    found, wanted = (chain(np.where(masked, m, EMIT), backend, semiring) for m in (mask, -np.inf))
    assert_same([found.value(), *answers(found)], [wanted.value(), *answers(wanted)])


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("semiring", ["log", "max-plus", "tropical"])
@pytest.mark.parametrize("shifts", [(-1e6, -1e6), (-1e9, -1e9), (-1e9, -2e9), (1e12, 1e12), (1e12, -1e12)])
def test_a_constant_on_whole_rows_changes_only_the_value(backend, semiring, shifts):
    padded = EMIT + np.array([0, 0, 0, 0, *shifts])[:, None]
    found, wanted = chain(padded, backend, semiring), chain(EMIT, backend, semiring)
    assert_same(answers(found), answers(wanted))
    shift = -sum(shifts) if semiring == "tropical" else sum(shifts)
    assert found.value() == pytest.approx(wanted.value() + shift, rel=1e-12)


@pytest.mark.parametrize("backend", BACKENDS)
def test_rows_with_unrelated_constants_keep_their_posterior(backend):
    padded = EMIT + np.array([0, 0, 0, -1e9, -3.7e11, -1.234567e12])[:, None]
    found, wanted = chain(padded, backend), chain(EMIT, backend)
    assert_same([found.marginals("emit"), found.entropy()], [wanted.marginals("emit"), wanted.entropy()])
    with pytest.raises(deduce.InputError, match="array emit"):
        found.best("emit")


def test_rows_of_the_lowest_float32_in_a_batch():
    plain = np.stack([EMIT, EMIT[::-1], -EMIT, EMIT]).astype(np.float32)
    plain[1, 4:] = plain[3, 2:] = 0
    padded = plain.copy()
    padded[1, 4:], padded[3, 2:] = LOWEST, -1e9
    padded[3, 0, 0], plain[3, 0, 0] = LOWEST, -np.inf
    found, wanted = chain(padded), chain(plain)
    assert_same(
        [found.marginals("emit"), found.marginals("move"), found.entropy(), found.best("emit")[:, :2]],
        [wanted.marginals("emit"), wanted.marginals("move"), wanted.entropy(), wanted.best("emit")[:, :2]],
    )
    np.testing.assert_allclose(found.sample("emit", 4000, 1).mean(0), wanted.marginals("emit"), atol=0.04)


@pytest.mark.parametrize(("backend", "padding"), [("python", LOWEST), ("native", np.finfo(float).min)])
def test_rows_that_cannot_be_summed_are_refused_by_name(backend, padding):
    emit = EMIT.copy()
    emit[4:] = padding
    with pytest.raises(deduce.InputError, match="array emit"):
        chain(emit, backend).marginals("emit")


def test_proofs_that_use_fewer_huge_scores_take_all_the_weight():
    span = RANDOM.normal(size=(6, 6, 2))
    padded, far = span.copy(), span.copy()
    padded[:, 4:] = LOWEST
    far[:, 4:] = -300.0
    found, wanted = (deduce.compile("spans")(span=own, length=5) for own in (padded, far))
    assert_same([found.marginals("span"), found.entropy()], [wanted.marginals("span"), wanted.entropy()])


def test_gradients_through_padded_rows():
    torch = pytest.importorskip("torch")
    gradients = []
    for padding in (0.0, LOWEST):
        emit = torch.tensor(np.stack([EMIT, -EMIT]), requires_grad=True)
        move = torch.tensor(MOVE, requires_grad=True)
        with torch.no_grad():
            emit[1, 4:] = padding
        values = deduce.compile("chain")(emit=emit, move=move, length=6).value()
        values.backward(torch.tensor([1.0, 2.0], dtype=values.dtype))
        gradients.append([emit.grad.numpy(), move.grad.numpy()])
    assert_same(*gradients)


@pytest.mark.parametrize("backend", BACKENDS)
def test_huge_logs_in_a_grammar(backend):
    def parsed(word):
        grammar = deduce.Grammar.from_text(f"0.5 :: s --> s, s. 0.25 :: s --> s, s, s. {word} :: s --> [a].")
        return deduce.Parser(grammar, semiring="log", backend=backend).parse("a a a a a")

    found, wanted = parsed(-(10**13)), parsed(0)
    assert found.entropy() == pytest.approx(wanted.entropy())
    assert found.expected_counts() == pytest.approx(wanted.expected_counts())
    assert found.sample(20, seed=1) == wanted.sample(20, seed=1)
    with pytest.raises(deduce.InputError, match="too far from zero"):
        parsed(-(10**30)).value()
