"""The order of `Chart.tie_breaker`, for the inferences of an item in arrays, without making their items."""

from __future__ import annotations

from bisect import bisect_left, bisect_right

import numpy as np

from deduce.compiler.interning import BASE
from deduce.compiler.loops.erasure import SplitRule
from deduce.compiler.loops.simplifying import PROJECTION
from deduce.compiler.loops.stores import Store
from deduce.engine.dense.rows import Rows
from deduce.engine.native.machines import Array


class TieOrder:
    """An inference's rule and symbols are those of its instance, so a row's instances are ranked just once.

    Within an instance only positions differ, and those are in order wherever the premises' nodes are.
    """

    def __init__(self, rows: Rows) -> None:
        self._rows, self._ranks = rows, np.zeros(rows.instance_count, np.int64)
        self._projections = {rule.head.store for rule in rows.tables if rule.label == PROJECTION}
        self._is_ranked: dict[int, bool] = {}

    def covers(self, store: Store, row: int) -> bool:
        """Whether `of` can order the inferences of the row's items."""
        if row not in self._is_ranked:
            self._is_ranked[row] = self._rank(store, row)
        return self._is_ranked[row]

    def of(self, records: Array) -> Array:
        """The indexes that sort one item's records. What lies past a record's premises decides nothing."""
        return np.lexsort((*records.T[:1:-1], self._ranks[records[:, 0]]))

    def _rank(self, store: Store, row: int) -> bool:
        rows, grounding = self._rows, self._rows.grounding
        head = rows.nodes[store].item(row - rows.extents[store][0])
        items, first_built = grounding.items, BASE + len(grounding.program.terms.cells)
        instances: dict[tuple[int, ...], int] = {}
        for rule, table in rows.tables.items():
            # NumPy's own search would first copy the column.
            first, end = bisect_left(table[:, 0], head), bisect_right(table[:, 0], head)
            if rule.head.store is not store or first == end:
                continue
            if not self._has_plain_premises(rule):
                return False
            premises = table[first:end, self._premise_columns(rule)].tolist()
            for instance, nodes in enumerate(premises, rows.first_instance[rule] + first):
                key = rule.label, *[arg for n in nodes for arg in items[n][1:] if BASE <= arg < first_built]
                if instances.setdefault(key, instance) != instance:
                    return False  # integers or built terms tell these two apart
        self._ranks[[instances[key] for key in sorted(instances)]] = np.arange(len(instances))
        return True

    def _has_plain_premises(self, rule: SplitRule) -> bool:
        """Whether each is an item of the user's, whose positions are whole arguments and lie in order."""
        paths = self._rows.plan.simplified.positions.paths
        for store in (premise.store for premise in rule.premises if premise.weighted):
            own = paths[store.relation] if store.is_stored else ()
            if store in self._projections or any(len(path) > 1 for path in own) or list(own) != sorted(own):
                return False
        return True

    @staticmethod
    def _premise_columns(rule: SplitRule) -> list[int]:
        """A premise that is not stored has positions alone, and so no column."""
        accesses = {factor: rule.premises[factor] for factor in rule.factors if factor >= 0}
        return [
            -f if f < 0 else accesses[f].key[0] for f in rule.factors if f < 0 or accesses[f].store.is_stored
        ]
