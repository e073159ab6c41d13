"""Drawing proofs from the posterior."""

from __future__ import annotations

from bisect import bisect
from collections.abc import Iterator
from decimal import Decimal
from random import Random
from typing import Any, cast

from deduce.core.errors import InputError
from deduce.core.tree import Tree
from deduce.core.tree_builder import Builder
from deduce.engine.chart import Choices, Values
from deduce.queries.trees.kbest import Proof
from deduce.queries.trees.reading import read_tree

# What a step of a drawn proof takes in memory, with its part of the tree.
_STEP_BYTES = 400
_STEPS_PER_CHECK = 4096
# So many subproofs are kept for later draws to share. An endless stream of draws must not fill the memory.
_MOST_SHARED = 50_000


def samples(
    inside: Values[Decimal], builder: Builder, count: int, seed: str | None
) -> Iterator[tuple[Tree, Proof]]:
    """Trees in proportion to their weight, each with its proof, whose scores are not set."""
    if count < 0:
        raise InputError(f"cannot draw {count} trees")
    chart, sampler = inside.chart, Sampler(inside, Random(seed))
    for _ in range(count if inside.total else 0):
        assert chart.root is not None
        chart.budget.check_time()
        proof = sampler.proof(chart.root)
        yield read_tree(proof, chart, builder), proof


class Sampler:
    """Each node picks an inference in proportion to its inside value, from the goal down.

    Inferences stand in the chart's fixed order, so a seed gives the same proofs on every back end. Equal
    subproofs are one object, so that each is read as a tree just once.
    """

    def __init__(self, inside: Values[Decimal], random: Random) -> None:
        self._inside, self._random = inside.posterior(), random
        self._choices: dict[int, Choices] = {}
        # The proof of each node whose only inference has no premises.
        self._facts: dict[int, Proof] = {}
        self._shared: dict[tuple[int | Proof, ...], Proof] = {}

    def proof(self, root: int) -> Proof:
        """Each step takes one random number, before those of its premises, even if it has no choice."""
        if len(self._shared) > _MOST_SHARED:
            self._shared.clear()
        known, facts, shared, random = self._choices, self._facts, self._shared, self._random.random
        # The step that is being drawn: its node, its label and its premises' proofs so far; and the rest.
        step: list[Any] = []
        rest: Iterator[int] = iter([root])
        path, drawn = [], 0
        while True:
            for node in rest:
                number, drawn = random(), drawn + 1
                if not drawn % _STEPS_PER_CHECK:  # a proof through cycles may be of any size
                    self._inside.chart.budget.check(drawn, drawn * _STEP_BYTES)
                if node in facts:
                    step.append(facts[node])
                    continue
                bounds, edges = known.get(node) or self._meet(node)
                path.append((step, rest))
                rest = iter(edges[bisect(bounds, number * bounds[-1], 0, len(bounds) - 1)])
                step = [node, next(rest)]
                break
            else:
                if not path:
                    return cast(Proof, step[0])
                if (proof := shared.get(key := tuple(step))) is None:
                    proof = shared[key] = Proof(key[0], key[1], key[2:])
                    if len(key) == 2 and len(known[proof.node][0]) == 1:
                        facts[proof.node] = proof
                step, rest = path.pop()
                step.append(proof)

    def _meet(self, node: int) -> Choices:
        choices = self._choices[node] = self._inside.choices(node)
        self._inside.chart.budget.check_time()
        return choices
