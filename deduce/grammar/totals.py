"""Sums over all of a nonterminal's trees: least solutions of the grammar read as equations.

The grammar's symbols must hold no variables.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

from deduce.core.errors import InputError
from deduce.core.productions import Production, ProductionSet, Symbol, Word
from deduce.core.semirings import Algebra, Value
from deduce.core.solving.solver import Hyperedge, Solver
from deduce.core.terms import Term
from deduce.grammar.analysis import has_word, provable


def partition_function(
    grammar: ProductionSet, semiring: Algebra[Value], tick: Callable[[int], None] = lambda _: None
) -> dict[Term, Value]:
    """Each nonterminal's sum over all its finite trees, which may be infinite. Zeros are left out.

    `tick` is called now and then, and may raise to stop the work.
    """
    return sum_over_trees(
        ((p.lhs, p.rhs, weight_of(p, semiring)) for p in grammar.productions), semiring, tick
    )


def sum_over_trees(
    rules: Iterable[tuple[Term, Sequence[Symbol], Value]],
    semiring: Algebra[Value],
    tick: Callable[[int], None] = lambda _: None,
) -> dict[Term, Value]:
    """The partition function of productions whose weights are the semiring's values already."""
    equations, weights = _Equations(), [semiring.one]
    for lhs, rhs, weight in rules:
        if weight != semiring.zero:
            equations.add(len(weights), lhs, rhs)
            weights.append(weight)
    edges = equations.grounded()
    solver = Solver(edges.__getitem__, weights, semiring, tick)
    solver.solve(edges)
    return {symbol: solver[node] for symbol, node in equations.symbols.items() if node in edges}


def empty_weights(
    grammar: ProductionSet, semiring: Algebra[Value], tick: Callable[[int], None] = lambda _: None
) -> dict[Term, Value]:
    """Each nonterminal's sum over its trees of the empty string. Zeros are left out."""
    if all(production.rhs for production in grammar.productions):
        return {}
    wordless = tuple(production for production in grammar.productions if not has_word(production))
    return partition_function(replace(grammar, productions=wordless), semiring, tick)


def weight_of(production: Production, semiring: Algebra[Value]) -> Value:
    if production.weights and not semiring.allows_negative and min(production.weights) < 0:
        raise InputError(
            "this weight is negative, so the weights of trees cannot be summed", production.place
        )
    return semiring.weigh(production.weights) if production.weights else semiring.one


class _Equations:
    """No product has more than two unknowns, which keeps Newton's method cheap. Label 0 weighs one."""

    def __init__(self) -> None:
        self.symbols: dict[Term, int] = {}
        self._pairs: dict[tuple[int, int], int] = {}
        self._edges: list[tuple[int, Hyperedge]] = []

    def _node(self, symbol: Term) -> int:
        return self.symbols.setdefault(symbol, len(self.symbols) + len(self._pairs))

    def _pair(self, left: int, right: int) -> int:
        if (left, right) not in self._pairs:
            node = self._pairs[left, right] = len(self.symbols) + len(self._pairs)
            self._edges.append((node, (0, left, right)))
        return self._pairs[left, right]

    def add(self, label: int, lhs: Term, rhs: Sequence[Symbol]) -> None:
        factors = [self._node(symbol) for symbol in rhs if not isinstance(symbol, Word)]
        while len(factors) > 2:
            factors.append(self._pair(factors.pop(), factors.pop()))
        self._edges.append((self._node(lhs), (label, *factors)))

    def grounded(self) -> dict[int, list[Hyperedge]]:
        """The nodes that have a finite proof, with the inferences among them."""
        proved = provable((head, edge[1:]) for head, edge in self._edges)
        edges: dict[int, list[Hyperedge]] = {}
        for head, edge in self._edges:
            if proved.issuperset(edge[1:]):
                edges.setdefault(head, []).append(edge)
        return edges
