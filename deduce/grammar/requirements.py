"""`:- requires(no_left_recursion).` and its kin: the grammars that a rule file ends on."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from pathlib import PurePath

from deduce.core.errors import DeduceWarning, InputError, LoopError, did_you_mean
from deduce.core.printing import format_label
from deduce.core.productions import Production, ProductionSet
from deduce.core.program import Program
from deduce.core.terms import Signature, arguments, signature
from deduce.grammar.analysis import Cycle, left_recursion, productive, reachable, same_span_cycles

_LONGEST_WAY = 8

# What is wrong, and the production to point at.
_Breach = tuple[str, Production]


def _way_round(cycles: list[Cycle], within: set[Signature]) -> _Breach | None:
    cycle = next((cycle for cycle in cycles if within.issuperset(cycle.symbols)), None)
    if cycle is None:
        return None
    names = [format_label(production.lhs) for production in cycle.productions]
    shown = names if len(names) <= _LONGEST_WAY else [*names[:_LONGEST_WAY], "..."]
    return " -> ".join([*shown, names[0]]), cycle.productions[0]


def _left_recursion(grammar: ProductionSet) -> _Breach | None:
    """A top-down parser never meets a symbol that the start symbol does not reach."""
    found = _way_round(left_recursion(grammar), reachable(grammar))
    return found and (f"left recursion ({found[0]})", found[1])


def _cycle(grammar: ProductionSet) -> _Breach | None:
    """A cycle can be entered from above or from below."""
    found = _way_round(same_span_cycles(grammar), reachable(grammar) | productive(grammar))
    return found and (f"a cycle that reads no word ({found[0]})", found[1])


def _empty_production(grammar: ProductionSet) -> _Breach | None:
    """Every one matters, as a bottom-up parser applies it even if no parse can use it."""
    found = next((production for production in grammar.productions if not production.rhs), None)
    if found is None:
        return None
    owner = "an optional or repeated part" if grammar.is_hidden(found.lhs) else format_label(found.lhs)
    return f"an empty production ({owner} can be empty)", found


_CHECKS: dict[str, Callable[[ProductionSet], _Breach | None]] = {
    "no_left_recursion": _left_recursion,
    "no_empty_productions": _empty_production,
    "no_cycles": _cycle,
}


def requirements(program: Program) -> list[str]:
    """The names of the properties that the rule file requires."""
    names = []
    for directive in program.directives:
        if signature(directive.term)[0] != "requires":
            continue
        for name in map(format_label, arguments(directive.term) or [""]):
            if name not in _CHECKS:
                hint = did_you_mean(name, _CHECKS) or f"write requires(P), where P is {' or '.join(_CHECKS)}"
                raise InputError("this is not a property that deduce can check", directive.place, hint)
            names.append(name)
    return names


def check_requirements(program: Program, grammar: ProductionSet) -> None:
    """Stop, before any sentence is read, if the rule file says that it cannot end on this grammar."""
    _warn_of_unread_combinations(program, grammar)
    for name in requirements(program):
        if breach := _CHECKS[name](grammar):
            rules = PurePath(program.source.name).name
            hint = f"it requires {name}: rewrite the grammar, or use a parser such as --rules earley"
            raise LoopError(f"{rules} cannot parse with {breach[0]}", breach[1].place, hint)


def _warn_of_unread_combinations(program: Program, grammar: ProductionSet) -> None:
    """A CCG lexicon's variables and features work through facts, which a user's own rules may not read."""
    listed = {("rightward", 4), ("leftward", 4)}
    unread = listed - {signature(goal.term) for clause in program.clauses for goal in clause.goals}
    if fact := next((clause for clause in grammar.clauses if signature(clause.head) in unread), None):
        message = (
            f"{PurePath(program.source.name).name} does not read {signature(fact.head)[0]}/4, so it misses "
            f"the parses that need the variables, features or type raising of {grammar.source.name}"
        )
        warnings.warn(DeduceWarning(message, hint="see how ccg.rules reads those facts"), stacklevel=3)
