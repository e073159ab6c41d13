"""The compiler's driver for storage in arrays. A plan depends on the rules alone, and on no grammar."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache

from deduce.compiler.analysis.affine import ZERO, Affine
from deduce.compiler.analysis.positions import LAST
from deduce.compiler.loops.early_labels import with_early_labels_skipped
from deduce.compiler.loops.erasure import SplitRule, Stores, split_rules
from deduce.compiler.loops.factoring import Ends, factor
from deduce.compiler.loops.inequalities import Loop
from deduce.compiler.loops.layout import Layout, coordinate_bounds, layout_of
from deduce.compiler.loops.masks import MaskPlan, plan_masks
from deduce.compiler.loops.nests import Nest, NestPlanner, bound_head
from deduce.compiler.loops.schedule import Schedule, Stratum
from deduce.compiler.loops.simplifying import Simplified, StatedFact, simplify
from deduce.compiler.loops.sizes import FINAL_TIME
from deduce.compiler.loops.stores import Access, GivenArrays, NotArraysError, Role, Store
from deduce.compiler.lowering.lower import LoweredProgram
from deduce.core.graphs import reachable
from deduce.core.program import GOAL
from deduce.core.terms import Signature

# Rules whose arithmetic is safe for no larger positions than this are not worth compiling.
_FEWEST_POSITIONS = 16


@dataclass(frozen=True, eq=False)
class LoopPlan:
    """All that the compiler has decided about a rule file: its stores, their layouts and its nests.

    If it is `batched`, each lane of a vector is one instance of a batch.
    """

    simplified: Simplified
    batched: bool
    ends: Ends
    rules: list[SplitRule]
    # The rules whose values the goal needs. The others only settle side conditions.
    valued: list[SplitRule]
    masks: MaskPlan
    nests: list[Nest]
    strata: list[Stratum]
    layouts: dict[Store, Layout]
    # Every relation on the input, with its store of values.
    relations: dict[Signature, Store]

    @cached_property
    def stores(self) -> list[Store]:
        return list(self.layouts)

    @cached_property
    def arrays(self) -> list[Store]:
        return [store for store in self.relations.values() if store.role is Role.ARRAY]

    @property
    def has_local_cycles(self) -> bool:
        return all(stratum.has_local_cycles for stratum in self.strata)

    def number_of(self, store: Store) -> int:
        """Its relation's number in nodes."""
        return list(self.relations).index(store.relation)

    @cached_property
    def largest_integer(self) -> int:
        """The arithmetic of the loops is exact while no position or parameter is larger."""
        return min(rule.largest_integer for rule in self.rules)

    @cached_property
    def inferences(self) -> list[Nest]:
        """For each rule that has a value, the loops over the inferences of one item."""
        return [bound_head(rule, self.ends) for rule in self.valued]

    @cached_property
    def potentials(self) -> dict[Store, Affine]:
        """For each store, a form that grows as the logs of its values do. `passes.rescaling` uses it."""
        potentials = dict.fromkeys(self.layouts, ZERO)
        for stratum in self.strata:
            read = [
                a.store for n in self.nests if n.body.head.store in stratum.stores for a in n.body.factors
            ]
            for store in stratum.stores:
                if stratum.is_recursive:
                    potentials[store] = self.layouts[store].time
                elif any(potentials.get(other, ZERO).terms for other in read):
                    potentials[store] = Affine.of(FINAL_TIME)
        return potentials

    @cached_property
    def coordinate_bounds(self) -> dict[Store, list[Loop]]:
        """For each store that has a time, the bounds of each coordinate of its block at the time `t`.

        With them, a triangle of spans takes half the memory of a square.
        """
        return {s: coordinate_bounds(s, layout) for s, layout in self.layouts.items() if layout.time.terms}

    @cached_property
    def lags(self) -> dict[int, int]:
        """For each recursive stratum whose nests look back only so far: how many times that is."""
        found = {}
        for number, stratum in enumerate(self.strata):
            rises = [
                self.ends.zone(c.constraints()).most(self.time_of(c.head) - self.time_of(access))
                for c in (nest.contraction for nest in self.nests)
                for access in c.factors
                if c.head.store in stratum.stores and access.store in stratum.stores
            ]
            if rises and max(rises) < math.inf and self.relations[GOAL, 0] not in stratum.stores:
                found[number] = int(max(0, *rises))
        return found

    def time_of(self, access: Access) -> Affine:
        return access.at(self.layouts[access.store].time)

    @cached_property
    def sentence_ends(self) -> set[str]:
        """The names of the last positions that are no less than the sentence's."""
        positions = self.simplified.positions
        paths = (path for relation in positions.arrays for path in positions.paths[relation])
        return {LAST, *(positions.end_of(path) for path in paths if positions.sorts.in_sentence(path))}

    @cached_property
    def axis_ends(self) -> list[tuple[str, ...]]:
        """For each array, the name of the last position of each of its axes."""
        positions = self.simplified.positions
        return [tuple(map(positions.end_of, positions.paths[array.relation])) for array in self.arrays]


@lru_cache(maxsize=64)
def plan_loops(
    lowered: LoweredProgram, arrays: GivenArrays, facts: tuple[StatedFact, ...], batched: bool
) -> LoopPlan | NotArraysError:
    """The plan, or why there is none."""
    try:
        return _plan(simplify(lowered, arrays, facts), batched)
    except NotArraysError as reason:
        return reason.with_traceback(None)


def _plan(simplified: Simplified, batched: bool) -> LoopPlan:
    bounds = simplified.positions.bounds
    ends, stores = Ends(bounds.ends, bounds.about_ends), Stores(simplified)
    rules = split_rules(simplified, stores, batched)
    if (GOAL, 0) not in stores.domains:
        raise NotArraysError("the goal can have no proof")

    def weighted_premises(store: Store) -> list[Store]:
        return [p.store for rule in rules if rule.head.store is store for p in rule.premises]

    used = reachable([stores.of((GOAL, 0))], weighted_premises)
    valued = [rule for rule in rules if rule.head.store in used]
    masks = plan_masks(
        rules, [store for store in stores.made.values() if store in used and store.role is Role.MASK]
    )
    if batched and masks.stores:
        raise NotArraysError("side conditions are settled for one instance at a time")
    for rule in rules:
        _check_range(rule)

    contractions = [contraction for rule in valued for contraction in factor(rule, ends)]
    for own in contractions:
        by_lane = own.conditions.looked_up(lambda lookup: lookup.is_by_lane)
        if any(access.store.is_stored and access.names & by_lane for access in (own.head, *own.factors)):
            raise NotArraysError("each instance's lookups choose other items")
    schedule = Schedule(contractions, ends)
    layouts = {
        s: layout_of(s, schedule.times.get(s), batched) for stratum in schedule.strata for s in stratum.stores
    }
    recursive = {store for stratum in schedule.strata if stratum.is_recursive for store in stratum.stores}
    contractions = with_early_labels_skipped(contractions, layouts, recursive, ends)
    planner = NestPlanner(layouts, ends, batched)
    nests = [nest for contraction in contractions for nest in planner.nests(contraction)]
    for nest in nests:
        _check_bounded(nest.body.head.store, nest.body.rule)
    copies = [nest.body.head.store for nest in nests if nest.body.head.store.role is Role.COPY]
    layouts = {
        store: layout for store, layout in layouts.items() if store.role is not Role.COPY or store in copies
    }
    for number, store in enumerate(layouts):
        store.name = f"store{number}"
    strata = [*(Stratum([copy], False, True) for copy in copies), *schedule.strata]
    relations = {relation: stores.of(relation) for relation, _ in list(stores.made)}
    plan = LoopPlan(simplified, batched, ends, rules, valued, masks, nests, strata, layouts, relations)
    plan.inferences  # noqa: B018 (it may refuse the rules)
    return plan


def _check_range(rule: SplitRule) -> None:
    _check_bounded(rule.head.store, rule)
    if rule.largest_integer < _FEWEST_POSITIONS:
        reason = "this rule's arithmetic needs more than the machine's integers"
        raise NotArraysError(reason, rule.written.clause.place)


def _check_bounded(store: Store, rule: SplitRule) -> None:
    if not store.is_bounded:
        reason = "nothing bounds a position of this rule by the length of the input"
        raise NotArraysError(reason, rule.written.clause.place, "bound it, as by position/1 or a comparison")
