"""A sentence's trees, best first and each once."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from deduce.core.errors import DeduceWarning, InputError, NoBestTreeError
from deduce.core.limits import collector_paused
from deduce.core.printing import format_term
from deduce.core.semirings import COUNTING, INF, Algebra, tidy
from deduce.core.tree import Tree
from deduce.core.tree_builder import Builder
from deduce.engine.chart import Chart, Values
from deduce.queries.trees.cycles import find_cycle
from deduce.queries.trees.distinct import SeenTrees
from deduce.queries.trees.kbest import FlatProof, Proof, Ranking
from deduce.queries.trees.reading import read_tree

# A list ends, with a warning, once this many derivations in a row have only repeated its trees.
MAX_REPEATS = 10_000
# What a listed tree keeps alive for each node of its own: the node, its proof and the queue's entries.
_NODE_BYTES = 1000


@dataclass(frozen=True)
class Parse:
    """A tree and its own value, as `Result.parses` gives them.

    `log_value` is the natural log of `value`, or None under a semiring whose values are not weights.
    """

    tree: Tree
    value: Any
    log_value: float | None

    @property
    def arguments(self) -> tuple[int | float | str, ...]:
        """The arguments of the start symbol, where the grammar has any."""
        return getattr(self.tree, "arguments", ())

    @property
    def bindings(self) -> dict[str, int | float | str]:
        """The values of the start symbol's named variables, or of the root's features."""
        return getattr(self.tree, "bindings", {})


def valued(tree: Tree, proof: Proof | FlatProof, chart: Chart, algebra: Algebra[Any]) -> Parse:
    """The tree with the product of its proof's weights."""
    algebra = algebra.of_parts
    value: Any
    if algebra.ignores_weights:
        value = algebra.one
    elif algebra.ranking is algebra and isinstance(proof, Proof):
        value = proof.score
    else:
        value = algebra.product(map(chart.weights(algebra).__getitem__, proof.flat(chart.budget).labels))
    return Parse(tree, algebra.report(value), tidy(algebra.log(value)) if algebra.has_logs else None)


def best_first(scores: Values[float], builder: Builder, algebra: Algebra[Any]) -> Iterator[Parse]:
    """Trees in the order of `scores`, each with its best derivation's value under `algebra`."""
    chart = scores.chart
    if chart.root is None:
        return
    ranking = Ranking(scores)
    with collector_paused():
        best = ranking.flat_best(chart.root)
        tree = None if best is None else read_tree(best, chart, builder)
    if best is None or tree is None:
        if scores.total == INF:
            message = f"no tree is best: each turn of this cycle gives a better one: {_cycle(scores)}"
            raise NoBestTreeError(message)
        return
    yield valued(tree, best, chart, algebra)
    seen, repeats = SeenTrees(), -1  # the list begins with the best proof again
    seen.add(tree)
    for proof in ranking.proofs(chart.root):
        tree = read_tree(proof, chart, builder)
        chart.budget.check(0, seen.nodes * _NODE_BYTES)
        if seen.add(tree):
            repeats = 0
            yield valued(tree, proof, chart, algebra)
        elif (repeats := repeats + 1) == MAX_REPEATS:
            message = f"a list of trees may be incomplete: {repeats:,} derivations in a row gave no new tree"
            warnings.warn(DeduceWarning(message), stacklevel=1)
            return


def refuse_endless(scores: Values[float]) -> None:
    """Raise an error that names a cycle, if the sentence has infinitely many trees."""
    if scores.chart.values(COUNTING).total == INF and (cycle := _cycle(scores)):
        message = f"there are infinitely many trees, because of the cycle {cycle}"
        raise InputError(message, hint="ask for a number of trees")


def _cycle(scores: Values[float]) -> str:
    nodes = find_cycle(scores)
    return " <- ".join(format_term(scores.chart.term(node)) for node in nodes + nodes[:1])
