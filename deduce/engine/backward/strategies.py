"""From a strategy's name to its engine."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

from deduce.compiler.joins.plan import loops_in
from deduce.compiler.lowering.check import is_goal_directed
from deduce.compiler.lowering.lower import LoweredProgram, Rule, is_fact
from deduce.core.productions import ProductionSet
from deduce.core.program import Program
from deduce.core.terms import signature, subterms, variables
from deduce.engine.backward.depth_first import DepthFirst
from deduce.engine.backward.facts import conversion_rules, searched_rules
from deduce.engine.backward.ground_tabling import TabledEngine
from deduce.engine.backward.magic import magic_program
from deduce.engine.backward.modes import (
    ENTRY,
    Modes,
    built_arguments,
    find_modes,
    is_safe,
    rules_under,
    without_triggers,
)
from deduce.engine.backward.open_tabling import OpenTabling
from deduce.engine.backward.resolution import ResolutionEngine
from deduce.engine.backward.search import SearchEngine
from deduce.engine.chart import Engine
from deduce.engine.forward import ForwardEngine
from deduce.engine.weighted_program import WeightedProgram

# CPython compiles no more than 20 nested loops and 100 levels of indentation.
_MAX_LOOPS, _MAX_PARTS = 16, 70
_ROOM_FOR_DEMAND = 3

_rewritten = lru_cache(maxsize=16)(lambda parts, _sources: magic_program(*parts))


def backward_engine(
    chaining: str, program: Program, grammar: ProductionSet, backend: str
) -> tuple[Engine, WeightedProgram]:
    """An engine for `backward`, `depth-first` or `magic`, and the program whose labels its charts bear.

    The searches have no native code, so they run in CPython whatever the back end.
    """
    if chaining == "magic":
        weighted_program = magic_weighted_program(program, grammar)
        return ForwardEngine(weighted_program, backend), weighted_program
    weighted_program = WeightedProgram(program, grammar)
    return search_engine(chaining, weighted_program), weighted_program


def magic_weighted_program(program: Program, grammar: ProductionSet) -> WeightedProgram:
    facts = tuple(clause for clause in grammar.clauses if is_fact(clause))
    borrowed = tuple(clause for clause in grammar.clauses if not is_fact(clause))
    # The rewrite drops the rules that the goal cannot use, so their faults are looked for first.
    _without_data(program, grammar)
    stated = frozenset([*(signature(fact.head) for fact in facts), *(t.relation for t in program.tables)])
    rewritten = _rewritten(
        (replace(program, tables=()), borrowed, stated),
        (program.source, grammar.source if borrowed else None),
    )
    rewritten = replace(rewritten, tables=program.tables)
    return WeightedProgram(rewritten, replace(grammar, clauses=facts) if borrowed else grammar)


def _without_data(program: Program, grammar: ProductionSet) -> WeightedProgram:
    """The rules alone, checked and lowered. Tables of facts and productions take long to load."""
    tables = tuple(replace(table, size=0) for table in program.tables)
    return WeightedProgram(replace(program, tables=tables), replace(grammar, productions=(), start=None))


def magic_can_stand_in(program: Program, grammar: ProductionSet) -> bool:
    """Whether magic sets ask for just the goals that tabling does, and native code may run them."""
    bare = _without_data(program, grammar)
    modes = find_modes(searched_rules(bare, conversion_rules(bare)), is_goal_directed(program))
    if modes.open_rules or modes.conflicted:
        return False
    # Demand can change how a negation is evaluated, and computed weights keep the rules in CPython anyway.
    if any(rule.negations or rule.weight is not None for rule, _ in modes.rules):
        return False
    return all(_fits(rule, spare=_ROOM_FOR_DEMAND) for rule, _ in modes.rules)


def search_engine(chaining: str, weighted_program: WeightedProgram) -> SearchEngine:
    """The engine for `backward` or `depth-first`."""
    if chaining == "depth-first":
        return ResolutionEngine(weighted_program, DepthFirst)
    conversion = conversion_rules(weighted_program)
    labels = frozenset(rule.label for rule in searched_rules(weighted_program, conversion))
    tabled, modes = _plan(weighted_program.lowered, labels, is_goal_directed(weighted_program.program))
    if modes.open_rules or modes.conflicted or not all(_fits(rule) for rule, _ in modes.rules):
        return ResolutionEngine(weighted_program, OpenTabling)
    return TabledEngine(weighted_program, [*conversion, *tabled], modes)


@lru_cache(maxsize=64)
def _plan(lowered: LoweredProgram, labels: frozenset[int], goal_directed: bool) -> tuple[list[Rule], Modes]:
    """The rules that can run once for the grammar, and the modes of the others.

    A relation can if it does not depend on the sentence, and every call asks for all of its items.
    """
    rules = [rule for rule in lowered.live_rules if rule.label in labels]
    modes = find_modes(without_triggers(rules), goal_directed)
    if ENTRY not in lowered.dynamic:
        return [], modes
    whole = [
        relation for relation, bound in modes.bound.items() if not bound and relation not in lowered.dynamic
    ]
    shared = rules_under([r for r in whole if _is_finite(rules_under([r], rules))], rules)
    rest = without_triggers(rule for rule in rules if rule not in shared)
    return shared, find_modes(rest, goal_directed) if shared else modes


def _is_finite(rules: Sequence[Rule]) -> bool:
    """Whether the rules need nothing from a caller, and make no new terms."""
    return all(
        is_safe(rule) and not (rule.built_ins or rule.negations or built_arguments(rule)) for rule in rules
    )


def _fits(rule: Rule, spare: int = 0) -> bool:
    """Whether the rule is small enough to compile, with room for so many more premises."""
    terms = [
        *(arg for atom in (rule.head, *rule.premises, *rule.negations) for arg in atom.args),
        *rule.built_ins,
    ]
    parts = sum(len(list(subterms(term))) if variables(term) else 1 for term in terms)
    loops = loops_in(rule) + spare
    return loops <= _MAX_LOOPS and parts + loops + 10 * spare <= _MAX_PARTS
