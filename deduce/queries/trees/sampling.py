"""Drawing proofs from the posterior."""

from __future__ import annotations

from bisect import bisect
from collections.abc import Iterator
from decimal import Decimal
from itertools import accumulate
from random import Random
from typing import Any

from deduce.core.errors import InputError
from deduce.core.semirings import WIDE, Algebra
from deduce.core.solving.solver import Hyperedge
from deduce.core.tree_builder import Builder
from deduce.engine.chart import Values
from deduce.queries.trees.kbest import FlatProof
from deduce.queries.trees.listing import Parse, valued
from deduce.queries.trees.reading import read_tree

# What a step of a drawn proof takes in memory, with its part of the tree.
_STEP_BYTES = 400


def samples(
    inside: Values[Decimal], builder: Builder, algebra: Algebra[Any], count: int, seed: str | None
) -> Iterator[Parse]:
    """Trees in proportion to their weight, each with its value under `algebra`."""
    if count < 0:
        raise InputError(f"cannot draw {count} trees")
    chart, sampler = inside.chart, Sampler(inside, Random(seed))
    for _ in range(count if inside.total else 0):
        assert chart.root is not None
        chart.budget.check_time()
        proof = sampler.proof(chart.root)
        yield valued(read_tree(proof, chart, builder), proof, chart, algebra)


class Sampler:
    """Each node picks an inference in proportion to its inside value, from the goal down.

    Inferences stand in the chart's fixed order, so a seed gives the same proofs on every back end.
    """

    def __init__(self, inside: Values[Decimal], random: Random) -> None:
        self._inside, self._random = inside.posterior(), random
        self._choices: dict[int, tuple[list[float], list[Hyperedge]]] = {}

    def _pick(self, node: int) -> Hyperedge:
        """Draw an inference, by bisecting the running totals of their probabilities."""
        if node not in self._choices:
            inside = self._inside
            scored = sorted(inside.scored_edges(node), key=lambda pair: inside.chart.tie_breaker(pair[1]))
            total = inside[node]
            shares = accumulate(float(WIDE.divide(value, total)) for value, _ in scored)
            self._choices[node] = list(shares), [edge for _, edge in scored]
            inside.chart.budget.check_time()
        bounds, edges = self._choices[node]
        return edges[bisect(bounds, self._random.random() * bounds[-1], hi=len(edges) - 1)]

    def proof(self, root: int) -> FlatProof:
        nodes, labels, drawn = [], [], 1
        edge = self._pick(root)
        path = [(root, edge[0], iter(edge[1:]))]
        while path:
            if (node := next(path[-1][2], None)) is None:
                node, label, _ = path.pop()
                nodes.append(node)
                labels.append(label)
                continue
            edge = self._pick(node)
            path.append((node, edge[0], iter(edge[1:])))
            if not (drawn := drawn + 1) % 4096:  # a proof through cycles may be of any size
                self._inside.chart.budget.check(drawn, drawn * _STEP_BYTES)
        return FlatProof(nodes, labels)
