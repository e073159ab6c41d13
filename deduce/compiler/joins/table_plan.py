"""Planning for storage in hash tables: each rule's joins forward, and its join from a bound head.

The forward joins only find the items. An item's inferences are found when they are wanted, by the join from
its head. That may need more indexes, which are built only then.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import lru_cache

from deduce.compiler.analysis.order import Order, negation_order
from deduce.compiler.formulas import formula, magnitude
from deduce.compiler.interning import BASE
from deduce.compiler.joins.matching import Attempt, StepTables
from deduce.compiler.joins.plan import Join, JoinPlanner, plan_joins
from deduce.compiler.joins.steps import (
    Call,
    Derive,
    Locate,
    Probe,
    Shorter,
    Solve,
    Step,
    Unless,
)
from deduce.compiler.lowering.lower import LoweredProgram, Rule
from deduce.core.errors import Place
from deduce.core.terms import Signature, Var, variables

_NATIVE_ACTIONS = ("within", "count", "join", "split")


class NotNativeError(Exception):
    """Says why the rules run in CPython only."""

    def __init__(self, reason: str, place: Place | None) -> None:
        super().__init__(reason)
        self.reason, self.place = reason, place


@dataclass(eq=False)
class TablePlan(StepTables):
    lowered: LoweredProgram
    # Those that hold for every sentence come first.
    strata: list[list[Signature]]
    negation_order: Order | None
    joins: list[Join] = field(default_factory=list)
    # For each rule, the steps from its head to each of its inferences.
    from_head: dict[int, list[Step]] = field(default_factory=dict)
    # The numbers of the indexes that the forward joins need.
    forward_indexes: set[int] = field(default_factory=set)

    def stratum_of(self, relation: Signature) -> int:
        return next(n for n, relations in enumerate(self.strata) if relation in relations)


@lru_cache(maxsize=64)
def plan_tables(lowered: LoweredProgram) -> TablePlan | NotNativeError:
    """The plan, or why there is none."""
    rules = lowered.live_rules
    if weighing := next((rule for rule in rules if rule.weight is not None), None):
        return NotNativeError("this rule computes its weight", weighing.clause.place)
    strata = sorted(plan_joins(lowered).order.strata, key=lambda relations: relations[0] in lowered.dynamic)
    plan = TablePlan(
        lowered, strata, negation_order(lowered) if any(rule.negations for rule in rules) else None
    )
    planner = _TablePlanner(plan)
    for rule in rules:
        # Strata are finished in order, so only a premise of the latest can be the last to arrive.
        latest = max(plan.stratum_of(premise.relation) for premise in rule.premises)
        plan.joins += [
            planner.join(rule, n)
            for n, p in enumerate(rule.premises)
            if plan.stratum_of(p.relation) == latest
        ]
    plan.forward_indexes = {
        step.index.number for join in plan.joins for step in _every(join.steps) if isinstance(step, Probe)
    }
    plan.from_head = {rule.label: planner.from_head(rule) for rule in rules}
    return _refusal(plan) or plan


def _refusal(plan: TablePlan) -> NotNativeError | None:
    """Native code has only small integers, and only the built-ins that `emit_steps` knows."""
    for step in plan.calculations:
        calculation = formula(step.expression)
        if calculation is None or magnitude([calculation], BASE) >= 1 << 62:
            reason = "this rule's arithmetic needs more than the machine's integers"
            return NotNativeError(reason, step.rule.clause.place)
    for rule in plan.lowered.live_rules:
        joins = [plan.from_head[rule.label], *(join.steps for join in plan.joins if join.rule is rule)]
        for own in (step for steps in joins for step in _every(steps)):
            if isinstance(own, Call) or (isinstance(own, Solve) and own.action not in _NATIVE_ACTIONS):
                return NotNativeError("this rule has a built-in that only Python can run", rule.clause.place)
    return None


def _every(steps: list[Step]) -> Iterator[Step]:
    """The steps, and those inside them."""
    for step in steps:
        yield step
        if isinstance(step, Shorter):
            yield from _every([*step.probes, *step.rests[0], *step.rests[1]])
        elif isinstance(step, Unless):
            yield from _every(step.steps)


class _TablePlanner(JoinPlanner):
    _derives = True

    def from_head(self, rule: Rule) -> list[Step]:
        attempt, self._derives = Attempt(rule, built_ins=list(rule.flows)), False
        self.match_item(attempt, rule.head.args)
        self.finish(attempt, -1, may_branch=True)
        return attempt.steps

    def look_up(self, attempt: Attempt, number: int, trigger: int) -> Step:
        """A premise that is wholly known needs no index.

        It may then be met before its turn, which does no harm.
        """
        premise = attempt.rule.premises[number]
        if not all(
            arg in attempt.values if isinstance(arg, Var) else not variables(arg) for arg in premise.args
        ):
            return super().look_up(attempt, number, trigger)
        attempt.items[number] = f"found{number}"
        return Locate(
            premise.relation, tuple(self.operand(attempt, arg) for arg in premise.args), attempt.items[number]
        )

    def derive(self, attempt: Attempt) -> None:
        if self._derives:
            super().derive(attempt)
        else:
            attempt.steps.append(
                Derive(attempt.rule, (), tuple(attempt.items[n] for n in sorted(attempt.items)))
            )
