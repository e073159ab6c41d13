"""Noticing that a search calls ever larger goals, as in `p(a)`, `p(f(a))`, `p(f(f(a)))`."""

from __future__ import annotations

from typing import NamedTuple

from deduce.engine.backward.unification import Bindings
from deduce.engine.weighted_program import Item


class Lineage(NamedTuple):
    """The chain of calls that led to a goal, reduced to what a new call is compared with.

    Goals are alike if they have the same relation and the same atoms as arguments. For each such kind,
    `oldest` has the earliest goal since the search made progress, with the sizes of its arguments. Progress
    is a change in a number, or an argument that has shrunk.
    """

    oldest: dict[Item, tuple[Item, list[int]]]

    def extended(self, goal: Item, bindings: Bindings) -> tuple[Lineage, Item, list[int]]:
        """The lineage with a new goal, the oldest goal of its kind, and each argument's growth since."""
        args = goal[1:]
        sizes = [bindings.size(arg) for arg in args]
        kind = (goal[0], *[arg if bindings.is_atom(arg) else 0 for arg in args])
        if kind in self.oldest:
            old, old_sizes = self.oldest[kind]
            growth = [size - old_size for size, old_size in zip(sizes, old_sizes)]
            changed = (arg for arg, old_arg, size in zip(args, old[1:], sizes) if arg != old_arg and not size)
            if min(growth, default=0) >= 0 and bindings.open.issuperset(changed):
                return self, old, growth
        return Lineage({**self.oldest, kind: (goal, sizes)}), goal, []
