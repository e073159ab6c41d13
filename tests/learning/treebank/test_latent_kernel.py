"""The E-step gives the same bits however it is run."""

import numpy as np

from deduce.engine.native import kernel
from deduce.learning.treebank import latent

# 0 -> 1 1, 1 -> 1 1, 1 -> 1, and two rules for words.
RULES = np.array([[0, 1, 1], [1, 1, 1], [1, 1, -1], [1, -1, -1], [1, -1, -1]])
TREES = np.array([0, 3, 1, 4, 2, 3, 0, 2, 4, 4])


def fitted(splits):
    counts = 1000 * np.bincount(TREES)
    grammar = latent.LatentGrammar(RULES, counts.tolist(), lambda: [TREES], smoothing=True)
    random = np.random.default_rng(0)
    for _ in range(splits):
        grammar._split(random)
    grammar._fit(2)
    return list(grammar.counts())


def test_cpython_agrees_with_machine_code_on_rows_that_are_long_enough_for_vectors(monkeypatch):
    compiled = fitted(splits=4)
    assert max(states[0] for _, states, _ in compiled) == 15
    monkeypatch.setattr(latent, "has_native_code", lambda: False)
    assert fitted(splits=4) == compiled


def test_the_kernel_stays_within_its_arrays():
    compiled = fitted(splits=2)
    with kernel.interpreted():
        assert fitted(splits=2) == compiled != []
