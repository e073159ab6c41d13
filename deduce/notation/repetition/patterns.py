"""Grammar rules as they are written, with `?`, `*`, `+` and groups."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

from deduce.core.errors import Place
from deduce.core.productions import Production, Symbol, Word
from deduce.core.program import AND, Clause, Weight
from deduce.core.terms import Signature, Term, arguments, signature

OR: Signature = (";", 2)


@dataclass(frozen=True)
class Goal:
    term: Term


@dataclass(frozen=True)
class Group:
    """Parts in a row (`,`), a choice of parts (`;`), or one part under `?`, `*` or `+`."""

    operator: str
    parts: Sequence[Pattern]


Step: TypeAlias = Symbol | Goal
Pattern: TypeAlias = Step | Group


class WrittenRule(NamedTuple):
    lhs: Term
    body: Pattern
    weights: tuple[Weight, ...]
    place: Place | None


Definition: TypeAlias = WrittenRule | Production | Clause


def is_row(rule: WrittenRule | Production) -> bool:
    """Whether a rule has no choices, options or repetitions."""
    if isinstance(rule, Production) or not isinstance(rule.body, Group):
        return True
    return rule.body.operator == "," and not any(isinstance(part, Group) for part in rule.body.parts)


def as_production(row: WrittenRule | Production) -> Production:
    if isinstance(row, Production):
        return row
    return production_for(row.lhs, list(steps(row.body)), row.weights, row.place)


def production_for(
    lhs: Term, row: Sequence[Step], weights: Iterable[Weight], place: Place | None
) -> Production:
    rhs = tuple(step for step in row if not isinstance(step, Goal))
    goals = [(at, step.term) for at, step in enumerate(row) if isinstance(step, Goal)]
    positions = tuple(at - earlier for earlier, (at, _) in enumerate(goals))
    all_last = all(position == len(rhs) for position in positions)
    terms = tuple(term for _, term in goals)
    return Production(lhs, rhs, tuple(weights), terms, place, () if all_last else positions)


def row_of(production: Production) -> list[Step]:
    """A production's symbols and goals, in the order in which they were written."""
    if not production.goals:
        return list(production.rhs)
    row: list[Step] = []
    for position in range(len(production.rhs) + 1):
        row += [Goal(production.goals[number]) for number in production.goals_at(position)]
        row += production.rhs[position : position + 1]
    return row


def as_rule(rule: WrittenRule | Production) -> WrittenRule:
    return (
        rule
        if isinstance(rule, WrittenRule)
        else WrittenRule(rule.lhs, Group(",", row_of(rule)), rule.weights, rule.place)
    )


def with_steps(pattern: Pattern, change: Callable[[Step], Pattern]) -> Pattern:
    """A copy of a pattern with each symbol and goal changed."""
    if isinstance(pattern, Group):
        return Group(pattern.operator, [with_steps(part, change) for part in pattern.parts])
    return change(pattern)


def steps(pattern: Pattern) -> Iterator[Step]:
    """The symbols and goals of a pattern, in reading order."""
    stack = [pattern]
    while stack:
        part = stack.pop()
        if isinstance(part, Group):
            stack += reversed(part.parts)
        else:
            yield part


def simple_goals(goals: Iterable[Term]) -> list[Term]:
    """The goals, with the parts of each choice in its place."""
    found, stack = [], list(goals)[::-1]
    while stack:
        goal = stack.pop()
        if signature(goal) in (AND, OR):
            stack += reversed(arguments(goal))
        else:
            found.append(goal)
    return found


def term_of(step: Step) -> Term:
    return step.text if isinstance(step, Word) else step.term if isinstance(step, Goal) else step


def terms_of(rule: WrittenRule | Production) -> list[Term]:
    return [rule.lhs, *map(term_of, rule.rhs if isinstance(rule, Production) else steps(rule.body))]
