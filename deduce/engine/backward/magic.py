"""The magic-sets rewrite: forward chaining derives only what a search from the goal would ask for.

    constit(A, I, K) :- (A --> [B, C]), constit(B, I, J), constit(C, J, K).

becomes

    constit(A, I, K) :- { demand_constit(A, I) }, (A --> [B, C]), constit(B, I, J), constit(C, J, K).
    demand_constit(B, I) :- demand_constit(A, I), (A --> [B, C]).
    demand_constit(C, J) :- demand_constit(A, I), (A --> [B, C]), constit(B, I, J).

Demand stands in side conditions, so it changes no value. The rules keep their order and their relations
keep their names, so trees and ties come out the same.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence, Set
from dataclasses import replace

from deduce.compiler.analysis.constituents import declared_patterns
from deduce.compiler.analysis.order import check_negations
from deduce.compiler.lowering.check import GOAL_DIRECTED, is_goal_directed
from deduce.compiler.lowering.declarations import declarations
from deduce.compiler.lowering.lower import Atom, Rule, is_fact, lower, simplified
from deduce.core.errors import InputError
from deduce.core.printing import format_term
from deduce.core.program import GOAL, Clause, Premise, Program, SideCondition, is_context, relations_under
from deduce.core.terms import Signature, Struct, Term, Var, arguments, signature, substitute, variables
from deduce.engine.backward.adornment import specialised, unused_name
from deduce.engine.backward.modes import (
    ENTRY,
    Modes,
    Ordered,
    find_modes,
    part_term,
    rules_under,
    without_triggers,
)
from deduce.engine.backward.query import declared_query

DEMAND = "demand_"


def magic_program(
    program: Program, borrowed: Sequence[Clause] = (), stated: Set[Signature] = frozenset()
) -> Program:
    """The rules, rewritten for `goal` or else for the declared query.

    A grammar file's rules are `borrowed`, and it has facts of the `stated` relations.
    """
    written = [*program.clauses, *_asking(program), *borrowed]
    clauses = simplified(written, frozenset(stated), program.indexed)
    taken = {name for name, _ in relations_under([signature(clause.head) for clause in clauses], clauses)}
    rules = _flat_rules(clauses, stated)
    modes = find_modes(list(rules.values()), is_goal_directed(program))
    if modes.open_rules or modes.conflicted:
        # Directives such as `tree` know a relation by its name, so they would miss its copies.
        items = [d.item for d in declarations(program)] + [p.item for p in declared_patterns(program)]
        # A negation's context must hold as soon as its rule's premises do, so both must use the same items.
        items += [goal.term for c in clauses if is_context(signature(c.head)) for goal in c.goals]
        clauses, copies = specialised(clauses, rules, {*map(signature, items), *stated}, taken)
        program = replace(program, renamed=(*program.renamed, *copies))
        rules = _flat_rules(clauses, stated)
        modes = find_modes(list(rules.values()), is_goal_directed(program))
    if modes.open_rules:
        message = "magic sets cannot run this rule: a call to it leaves a variable without a value"
        hint = "--chaining backward allows answers that hold variables"
        raise InputError(message, modes.open_rules[0].clause.place, hint)
    directives = tuple(directive for directive in program.directives if directive.term != GOAL_DIRECTED)
    for demand in _demands(modes, rules, is_goal_directed(program), taken):
        rewritten = _rewritten(clauses, rules, demand)
        if _is_stratified(rewritten, stated):
            return replace(program, clauses=rewritten, directives=directives)
    _check_negations(clauses, stated)  # the fault may be the program's own
    place = next(rule.clause.place for rule, _ in modes.rules if rule.negations)
    message = "magic sets cannot run this negation: the demand for it would depend on its own result"
    raise InputError(message, place, "--chaining backward can run it")


def _demands(modes: Modes, rules: dict[int, Rule], goal_directed: bool, taken: set[str]) -> Iterator[_Demand]:
    """Ways to pass demand on, the most selective first.

    Demand can tie a negation into a cycle. Then what is negated is derived whole, with no demand; or, if it
    needs a caller, demand is passed on whether or not the negation holds.
    """
    yield _Demand(modes, set(taken))
    every = list(rules.values())
    negated = rules_under((atom.relation for rule, _ in modes.rules for atom in rule.negations), every)
    whole = find_modes(every, goal_directed, {rule.head.relation for rule in negated})
    if not whole.open_rules:
        yield _Demand(whole, set(taken))
    yield _Demand(modes, set(taken), heeds_negation=False)


def _rewritten(clauses: Sequence[Clause], rules: dict[int, Rule], demand: _Demand) -> tuple[Clause, ...]:
    modes = demand.modes
    called = {ordered.rule.label for ordered in modes.rules}
    kept = []
    for index, clause in enumerate(clauses):
        if is_fact(clause):
            kept.append(clause)
        elif index in rules and rules[index].label in called:
            kept.append(demand.guarded(clause))
        elif signature(clause.head) in modes.bound or _is_asked_for(clause, modes):
            never = (Premise(Struct("=", (0, 1))),)
            kept.append(replace(clause, body=never, computed_weight=None))
    return (*kept, *demand.rules())


def _with_facts(clauses: Sequence[Clause], stated: Set[Signature]) -> frozenset[Signature]:
    return frozenset([*stated, *(signature(clause.head) for clause in clauses if is_fact(clause))])


def _check_negations(clauses: Sequence[Clause], stated: Set[Signature]) -> None:
    check_negations(lower([c for c in clauses if not is_fact(c)], _with_facts(clauses, stated)))


def _is_stratified(clauses: Sequence[Clause], stated: Set[Signature]) -> bool:
    try:
        _check_negations(clauses, stated)
    except InputError:
        return False
    return True


def as_run_forward(program: Program, borrowed: Sequence[Clause] = ()) -> Program:
    """The rules that forward chaining runs."""
    if is_goal_directed(program):
        return magic_program(program, borrowed)
    return replace(program, clauses=(*program.clauses, *borrowed))


def _asking(program: Program) -> list[Clause]:
    query = None if any(clause.head == GOAL for clause in program.clauses) else declared_query(program)[0]
    return [Clause(GOAL, query.premises, None, query.place)] if query else []


def _flat_rules(clauses: Sequence[Clause], stated: Set[Signature]) -> dict[int, Rule]:
    """By each clause's index. Demand asks only what is provable, so it may look into side conditions."""
    indexes = [index for index, clause in enumerate(clauses) if not is_fact(clause)]
    flat = [replace(clauses[index], body=tuple(clauses[index].premises)) for index in indexes]
    lowered = lower(flat, _with_facts(clauses, stated))
    return {indexes[rule.label]: rule for rule in without_triggers(lowered.live_rules, keeps_context=True)}


def _is_asked_for(clause: Clause, modes: Modes) -> bool:
    return any(signature(clause.head) in rule.needs for rule, _ in modes.rules)


class _Demand:
    def __init__(self, modes: Modes, taken: set[str], heeds_negation: bool = True) -> None:
        self.modes, self._heeds_negation = modes, heeds_negation
        self._names = {relation: unused_name(DEMAND + relation[0], taken) for relation in modes.bound}

    def _of(self, goal: Term) -> list[Premise]:
        """The demand for a goal. One that is called with no known argument needs none."""
        args = tuple(arguments(goal)[i] for i in self.modes.bound.get(signature(goal), ()))
        return [Premise(Struct(self._names[signature(goal)], args))] if args else []

    def guarded(self, clause: Clause) -> Clause:
        guard = self._of(clause.head)
        return replace(clause, body=(SideCondition(tuple(guard)), *clause.body)) if guard else clause

    def rules(self) -> list[Clause]:
        distinct: dict[str, Clause] = {}
        for ordered in self.modes.rules:
            for clause in self._passed_on(ordered):
                distinct.setdefault(_shape(clause), clause)
        # A seed is a rule too: a fact would number its symbols ahead of the grammar's, and so change ties.
        start = Premise(self._names[ENTRY])
        seeds = [Clause(start.term)] if any(not clause.body for clause in distinct.values()) else []
        return [*seeds, *(replace(clause, body=clause.body or (start,)) for clause in distinct.values())]

    def _passed_on(self, ordered: Ordered) -> Iterator[Clause]:
        rule = ordered.rule
        body = self._of(rule.head.term)
        for step in ordered.steps:
            goal = part_term(rule, step)
            for demand in self._of(step.term if isinstance(step, Atom) else goal):
                if demand not in body:
                    yield Clause(demand.term, tuple(body), None, rule.clause.place, rule.clause.end)
            if self._heeds_negation or not (isinstance(step, Atom) and step.relation in self.modes.bound):
                body.append(Premise(goal))


def _shape(clause: Clause) -> str:
    whole = Struct(":-", tuple(clause.terms))
    return format_term(substitute(whole, {v: Var(f"V{n}") for n, v in enumerate(variables(whole))}))
