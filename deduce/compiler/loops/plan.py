"""The compiler's driver for storage in arrays. A plan depends on the rules alone, and on no grammar."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

from deduce.compiler.analysis.affine import ZERO, Affine
from deduce.compiler.analysis.zones import UNBOUNDED
from deduce.compiler.loops.erasure import SplitRule, Stores, split_rules
from deduce.compiler.loops.factoring import Ends, factor
from deduce.compiler.loops.inequalities import Loop, eliminate
from deduce.compiler.loops.layout import Layout, layout_of
from deduce.compiler.loops.masks import MaskPlan, plan_masks
from deduce.compiler.loops.nests import TIME, Nest, NestPlanner, bound_head
from deduce.compiler.loops.schedule import Schedule, Stratum
from deduce.compiler.loops.simplifying import Simplified, StatedFact, simplify
from deduce.compiler.loops.stores import Access, NotArraysError, Role, Store
from deduce.compiler.lowering.lower import LoweredProgram
from deduce.core.graphs import reachable
from deduce.core.program import GOAL
from deduce.core.terms import Signature

# The name of the latest time of any recursion.
FINAL_TIME = "final_time"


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

    @cached_property
    def inferences(self) -> list[Nest]:
        """For each rule that has a value, the loops over the inferences of one item."""
        return [bound_head(rule, self.ends) for rule in self.valued]

    @cached_property
    def potentials(self) -> dict[Store, Affine]:
        """For each store, a form that grows as the logs of its values do, such as a span's width.

        A value is kept times 2 ^ (scale * potential), so that long inputs stay within a double's range. Any
        potential gives exact results, since each inference makes up the difference between its head's and its
        premises'.
        """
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

    def boost(self, head: Access, premises: Sequence[Access]) -> Affine:
        """How much greater the head's potential is than its premises'."""
        own = (p.at(self.potentials[p.store]) for p in premises if p.store.is_stored)
        return head.at(self.potentials[head.store]) - sum(own, ZERO)

    @cached_property
    def first_coordinates(self) -> dict[Store, Loop]:
        """The bounds of each block's first coordinate at the time `t`.

        With them, a triangle of spans takes half the memory of a square.
        """
        found = {}
        for store, (time, coordinates) in self.layouts.items():
            first = coordinates[0].names if coordinates else set()
            other = next(iter(time.names & set().union(*(c.names for c in store.columns)) - first), None)
            if len(first) == 1 and other:
                solved = {other: (time - Affine.of(TIME)).solved_for(other)}
                bounds = [form.substituted(solved) for form in Access(store, store.columns).domain()]
                own = [form for form in bounds if all(n in first or n[0].islower() for n in form.names)]
                found[store] = eliminate(sorted(first), own, set())[0][0]
        return found


@lru_cache(maxsize=64)
def plan_loops(
    lowered: LoweredProgram, arrays: frozenset[Signature], facts: tuple[StatedFact, ...], batched: bool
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
        _check_bounded(rule, ends)

    contractions = [contraction for rule in valued for contraction in factor(rule, ends)]
    schedule = Schedule(contractions, ends)
    layouts = {
        s: layout_of(s, schedule.times.get(s), batched) for stratum in schedule.strata for s in stratum.stores
    }
    planner = NestPlanner(layouts, ends, batched)
    nests = [nest for contraction in contractions for nest in planner.nests(contraction)]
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


def _check_bounded(rule: SplitRule, ends: Ends) -> None:
    store = rule.head.store
    zone = ends.zone(Access(store, store.columns).domain())
    for number, form in enumerate(store.columns):
        if zone.least(form) == UNBOUNDED or all(
            zone.least(end - form) == UNBOUNDED for end in (ZERO, *map(Affine.of, ends.names))
        ):
            reason = f"nothing bounds position {number + 1} of this rule's head by the length of the input"
            raise NotArraysError(
                reason, rule.written.clause.place, "bound it, as by position/1 or a comparison"
            )
