"""Which rules with repetitions or groups may, once unified, match one row of children in two ways."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import product

from deduce.core.graphs import reachable
from deduce.core.productions import Production, Symbol, Word
from deduce.core.terms import Signature, Var, arguments, signature
from deduce.notation.repetition.patterns import WrittenRule, term_of

# Beyond so many pairs of productions, an overlap is assumed. That costs only speed.
_MAX_PAIRS = 250_000

# A production's number, and how many of its symbols are left when it is read from its end.
_Rest = tuple[int, int]
# Two ways through the same children, and whether they differ.
_Pair = tuple[_Rest, _Rest, bool]


class Expansion:
    """One rule's productions: its endings, and those of its automaton's states."""

    def __init__(self, rule: WrittenRule, productions: list[Production]) -> None:
        self.rule, self.productions = rule, productions
        self.states: dict[Signature, list[_Rest]] = {}
        for number, production in enumerate(productions):
            self.states.setdefault(signature(production.lhs), []).append((number, len(production.rhs)))
        self.endings = self.states.pop(signature(rule.lhs))

    def last(self, rest: _Rest) -> Symbol | None:
        return self.productions[rest[0]].rhs[rest[1] - 1] if rest[1] else None

    def ways(self, symbol: Symbol | None) -> list[_Rest]:
        """The productions of a state. Any other symbol has none."""
        return [] if symbol is None or isinstance(symbol, Word) else self.states.get(signature(symbol), [])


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
    def pairs(lefts: list[_Rest], rights: list[_Rest], differ: bool) -> Iterator[_Pair]:
        return ((left, right, differ or left != right) for left, right in product(lefts, rights))

    def moves(pair: _Pair) -> Iterator[_Pair]:
        left, right, differ = pair
        x, y = a.last(left), b.last(right)
        if a.ways(x) or b.ways(y):
            yield from pairs(a.ways(x) or [left], b.ways(y) or [right], differ)
        elif x is not None and y is not None and _may_unify(x, y):
            yield (left[0], left[1] - 1), (right[0], right[1] - 1), differ

    if not _may_unify(a.rule.lhs, b.rule.lhs):
        return False
    if len(a.productions) * len(b.productions) > _MAX_PAIRS:
        return True
    found = reachable(pairs(a.endings, b.endings, a is not b), moves)
    return any(differ and not left[1] and not right[1] for left, right, differ in found)


def _may_unify(a: Symbol, b: Symbol) -> bool:
    """As if each variable occurred only once."""
    pairs = [(term_of(a), term_of(b))]
    for left, right in pairs:  # grows as it goes
        if not isinstance(left, Var) and not isinstance(right, Var):
            if signature(left) != signature(right):
                return False
            pairs += zip(arguments(left), arguments(right))
    return isinstance(a, Word) == isinstance(b, Word)
