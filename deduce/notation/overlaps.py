"""Which rules with repetitions or groups may, once unified, match one row of children in two ways."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import product

from deduce.graphs import reachable
from deduce.notation.patterns import Rule, term_of
from deduce.productions import Production, Symbol, Word
from deduce.terms import Signature, Var, signature, substitute, unifier, variables

# Beyond so many pairs of productions, an overlap is assumed. That costs only speed.
_MAX_PAIRS = 250_000

# What is left of two right sides that are read from their ends, and whether they have parted ways.
_Pair = tuple[tuple[Symbol, ...], tuple[Symbol, ...], bool]


class Expansion:
    """One rule's productions: its `endings`, and those of its automaton's `states`."""

    def __init__(self, rule: Rule, productions: list[Production]) -> None:
        self.rule, self.productions = rule, productions
        self.states: dict[Signature, list[Production]] = {}
        for production in productions:
            self.states.setdefault(signature(production.lhs), []).append(production)
        self.endings = self.states.pop(signature(rule.lhs))

    def ways(self, symbol: Symbol) -> list[Production]:
        """The productions of a state. Any other symbol has none."""
        return [] if isinstance(symbol, Word) else self.states.get(signature(symbol), [])


def overlapping(expansions: Sequence[Expansion]) -> set[Expansion]:
    """Those that may count a row twice, and all that may share a row with them.

    Plain productions of different rules need no care: where they are the same once unified, they merge.
    """

    def others(one: Expansion) -> Iterator[Expansion]:
        return (other for other in expansions if other is not one and _overlap(one, other))

    seeds = (
        e for e in expansions if (len(e.productions) > 1 and _overlap(e, e)) or (e.states and any(others(e)))
    )
    return reachable(seeds, others)


def _overlap(a: Expansion, b: Expansion) -> bool:
    def pairs(lefts: list[Production], rights: list[Production], parted: bool) -> Iterator[_Pair]:
        return ((p.rhs, q.rhs, parted or p is not q) for p, q in product(lefts, rights))

    def moves(pair: _Pair) -> Iterator[_Pair]:
        left, right, parted = pair
        lefts, rights = a.ways(left[-1]) if left else [], b.ways(right[-1]) if right else []
        if lefts and rights:
            yield from pairs(lefts, rights, parted)
        elif lefts or rights:
            yield from ((p.rhs, right, True) for p in lefts)
            yield from ((left, q.rhs, True) for q in rights)
        elif left and right and _may_unify(left[-1], right[-1]):
            yield left[:-1], right[:-1], parted

    if not _may_unify(a.rule.lhs, b.rule.lhs):
        return False
    if len(a.productions) * len(b.productions) > _MAX_PAIRS:
        return True
    return ((), (), True) in reachable(pairs(a.endings, b.endings, False), moves)


@lru_cache(maxsize=4096)
def _may_unify(a: Symbol, b: Symbol) -> bool:
    left, right = term_of(a), term_of(b)
    apart = substitute(right, {variable: Var(f"{variable.name}'") for variable in variables(right)})
    return isinstance(a, Word) == isinstance(b, Word) and unifier(left, apart) is not None
