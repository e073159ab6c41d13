"""Join planning: what to do with an item when it leaves the agenda, and the indexes that this needs."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import lru_cache
from typing import cast

from deduce.compiler.analysis.order import Order, find_order
from deduce.compiler.analysis.positions import Positions
from deduce.compiler.analysis.sorts import shifted
from deduce.compiler.joins.matching import TRIGGER as TRIGGER
from deduce.compiler.joins.matching import Attempt, Matcher, StepTables
from deduce.compiler.joins.matching import Tag as Tag
from deduce.compiler.joins.steps import Build, Probe, Shorter, Step, Unless
from deduce.compiler.lowering.lower import Atom, LoweredProgram, Rule
from deduce.core.built_ins import step_of
from deduce.core.errors import LimitError
from deduce.core.program import goals_in
from deduce.core.terms import Signature, Struct, Term, Var, subterms, variables

# CPython compiles no more than 20 nested loops and 100 levels of indentation.
MAX_PREMISES = 15
MAX_STEPS = 75
_WITHOUT_LOOP = (None, "is", "compare", "differ", "match")
_CHECK, _LINKED, _PRODUCT = range(3)


@dataclass(frozen=True)
class Join:
    rule: Rule
    trigger: int
    steps: list[Step]


@dataclass(eq=False)
class Plan(StepTables):
    """An item is first put into its relation's indexes, and then joined with the items before it."""

    lowered: LoweredProgram
    positions: Positions
    order: Order
    joins: dict[Signature, list[Join]] = field(default_factory=dict)


@lru_cache(maxsize=64)
def plan_joins(lowered: LoweredProgram) -> Plan:
    positions = Positions(lowered)
    plan = Plan(lowered, positions, find_order(lowered, positions))
    planner = JoinPlanner(plan)
    for rule in lowered.live_rules:
        size = sum(len(_cells(part)) for atom in (rule.head, *rule.premises) for part in atom.args)
        if loops_in(rule) > MAX_PREMISES or size > 300:
            raise _too_large(rule)
        for trigger in rule.searched:
            relation = rule.premises[trigger].relation
            # What holds for every sentence is finished first, so it triggers no rule that needs a sentence.
            if (relation in lowered.dynamic) == (rule.head.relation in lowered.dynamic):
                plan.joins.setdefault(relation, []).append(planner.join(rule, trigger))
    return plan


def loops_in(rule: Rule) -> int:
    """How many loops the rule's code may have inside each other."""
    goals = (part for goal in rule.built_ins for part in goals_in(goal))
    return len(rule.premises) + sum(step_of(goal) not in _WITHOUT_LOOP for goal in goals)


def _cells(term: Term) -> list[Term]:
    return [part for part in subterms(term) if isinstance(part, Struct)] if variables(term) else []


def _too_large(rule: Rule) -> LimitError:
    message = f"this rule is too large: the limit is {MAX_PREMISES} premises and {MAX_STEPS} tests"
    return LimitError(message, rule.clause.place, "split it in two")


class JoinPlanner(Matcher):
    """Orders the premises that are left once one of them, the trigger, has been derived."""

    def join(self, rule: Rule, trigger: int) -> Join:
        attempt = Attempt(rule, items={trigger: TRIGGER}, built_ins=list(rule.flows))
        self.match_item(attempt, rule.premises[trigger].args)
        self.finish(attempt, trigger, may_branch=True)
        indexing = (steps for p in rule.premises for steps in self.tables.insertions.get(p.relation, ()))
        if max([_depth(attempt.steps), *map(len, indexing)]) > MAX_STEPS:
            raise _too_large(rule)
        return Join(rule, trigger, attempt.steps)

    def finish(self, attempt: Attempt, trigger: int, may_branch: bool = False) -> None:
        rule = attempt.rule
        self.run_built_ins(attempt, attempt.premises_left)
        while waiting := attempt.premises_left:
            waiting.sort(key=lambda n: self._cost(attempt, rule.premises[n]))
            kinds = [self._cost(attempt, rule.premises[n])[0] for n in waiting[:2]]
            if may_branch and kinds == [_LINKED, _LINKED]:
                first, second = branches = attempt.branch(), attempt.branch()
                probes = self._probe(first, waiting[0], trigger), self._probe(second, waiting[1], trigger)
                for branch in branches:
                    self.finish(branch, trigger)
                attempt.steps.append(Shorter(probes, (first.steps, second.steps)))
                return
            attempt.steps.append(self.look_up(attempt, waiting[0], trigger))
            self.run_built_ins(attempt, attempt.premises_left)
        attempt.check_finished()
        for negation in rule.negations:
            self.require_absence(attempt, negation, None)
        self.derive(attempt)

    def look_up(self, attempt: Attempt, number: int, trigger: int) -> Step:
        """The step that finds a premise."""
        return self._probe(attempt, number, trigger)

    def _cost(self, attempt: Attempt, premise: Atom) -> tuple[int, int, int]:
        """Mere checks come first, then premises that share a variable, and products last."""
        own = variables(*premise.args)
        known = sum(v in attempt.values for v in [*own, *self._computed(attempt, premise)])
        unknown = sum(v not in attempt.values for v in own)
        return _CHECK if not unknown else _LINKED if known else _PRODUCT, -known, unknown

    def _computed(self, attempt: Attempt, premise: Atom) -> dict[Var, Struct]:
        """Known variables that are a step away from the premise's, as K in `K is I + 1`. They can be keys."""
        own = variables(*premise.args)
        found = {}
        for goal in (goal for goal, _ in attempt.built_ins if step_of(goal) == "is"):
            result, source = goal.args[0], shifted(goal.args[1])
            is_known = isinstance(result, Var) and result in attempt.values and result not in own
            if is_known and source and source[0] in own and source[0] not in attempt.values:
                found[cast(Var, result)] = goal
        return found

    def _probe(self, attempt: Attempt, number: int, trigger: int) -> Probe:
        premises = attempt.rule.premises
        skips_trigger = number < trigger and premises[number].relation == premises[trigger].relation
        return self.probe(attempt, number, self._computed(attempt, premises[number]), skips_trigger)


def _depth(steps: list[Step]) -> int:
    """At most how many levels of indentation the steps need."""
    last = steps[-1]
    inner = max(map(_depth, last.rests)) + 2 if isinstance(last, Shorter) else 0
    nested = (
        len(step.steps) + 1 if isinstance(step, Unless) else not isinstance(step, Build) for step in steps
    )
    return inner + sum(nested) + sum(isinstance(step, Probe) and step.skips_trigger for step in steps)
