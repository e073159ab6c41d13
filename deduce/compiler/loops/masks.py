"""Side conditions: which items have a proof, whatever they weigh. That is found first, on sets of bits.

Earley's predictions depend on all that was found to their left, so no order by widths can derive them. But
being derivable is monotone, so any order will do. A row keeps, for each end position, the set of its starts
as one integer, and a rule joins whole sets at once:

    item[A, Rest][K] |= item[A, [B | Rest]][J]     for each J in the new starts of constit[B][K]

The work goes from left to right, where sets are mostly complete when first read. The values are then summed
by widths, as under CKY, with each side condition as a factor of one or zero.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from deduce.compiler.analysis.affine import ZERO, Affine
from deduce.compiler.analysis.bounds import column
from deduce.compiler.analysis.zones import ORIGIN, UNBOUNDED
from deduce.compiler.loops.erasure import SplitRule
from deduce.compiler.loops.stores import Access, NotArraysError, Store
from deduce.core.graphs import needed_by

NO_TRIGGER = -1


class SetJoin(NamedTuple):
    """What a rule does with new items of one premise.

    With no `trigger` it has no such premise, and runs once.
    """

    rule: SplitRule
    trigger: int | None


class MaskPlan(NamedTuple):
    # One for each relation that is kept as sets.
    stores: list[Store]
    joins: list[SetJoin]
    # The most that a rule adds to or takes from a position, which sets must have room for.
    margin: int

    @property
    def by_trigger(self) -> dict[int, list[SetJoin]]:
        """The joins that each store's new items set off, by the store's number."""
        numbers = {store.relation: n for n, store in enumerate(self.stores)}
        grouped: dict[int, list[SetJoin]] = {}
        for join in self.joins:
            rule, trigger = join
            number = NO_TRIGGER if trigger is None else numbers[rule.premises[trigger].store.relation]
            grouped.setdefault(number, []).append(join)
        return grouped


def outer_column(store: Store) -> int | None:
    """The column that chooses a set. Of two positions that is the later, and the earlier is a member."""
    if len(store.sorts) < 2:
        return None
    return 0 if store.gaps.get((column(1), column(0)), UNBOUNDED) >= 0 else 1


def member_and_outer(access: Access) -> tuple[Affine, Affine | None]:
    """An access as a member, and the position that chooses its set. With no position the member is 0."""
    outer = outer_column(access.store)
    if outer is None:
        return (*access.positions, ZERO)[0], None
    return access.positions[1 - outer], access.positions[outer]


def plan_masks(rules: Sequence[SplitRule], masks: Sequence[Store]) -> MaskPlan:
    links = [
        (r.head.store.relation, [p.store.relation for p in r.premises if p.store.is_stored]) for r in rules
    ]
    needed = needed_by([mask.relation for mask in masks], links)
    stores = {mask.relation: mask for mask in masks}
    joins, margin = [], 0
    for rule in (rule for rule in rules if rule.head.store.relation in needed):
        triggers = [n for n, premise in enumerate(rule.premises) if premise.store.is_stored]
        joins += [SetJoin(rule, trigger) for trigger in triggers] or [SetJoin(rule, None)]
        for access in (rule.head, *(rule.premises[n] for n in triggers)):
            _check(access.store, rule)
            stores[access.store.relation] = access.store
            margin = max([margin, *(abs(form.constant) for form in access.positions if form.terms)])
    return MaskPlan(sorted(stores.values(), key=lambda store: len(store.sorts)), joins, margin)


def _check(store: Store, rule: SplitRule) -> None:
    place, count = rule.written.clause.place, len(store.sorts)
    if count > 2:
        reason = f"a side condition depends on this rule, which has items of {count} positions"
        raise NotArraysError(
            reason, place, "let side conditions depend only on items of one or two positions"
        )
    if any(store.gaps.get((ORIGIN, column(n)), UNBOUNDED) < 0 for n in range(count)):
        reason = "a side condition depends on this rule, which has positions that may be negative"
        raise NotArraysError(reason, place, "bound them, as by position/1")
