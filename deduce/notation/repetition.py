"""Turning `?`, `*`, `+` and groups into plain productions, with one derivation for each row of children.

A rule that stands for a few rows is written out. The others of one left side become a deterministic
automaton, whose states are hidden nonterminals:

    np --> adj*, noun.        np --> noun.           np__1 --> adj.
                              np --> np__1, noun.    np__1 --> np__1, adj.
"""

from __future__ import annotations

import itertools
from collections.abc import Hashable, Iterator, Sequence

from deduce.notation.automata import Automaton
from deduce.notation.duplicates import variant_key
from deduce.notation.patterns import (
    Goal,
    Group,
    Pattern,
    Rule,
    Step,
    production_for,
    terms_of,
)
from deduce.productions import Production
from deduce.terms import signature

_FEW_ROWS = 32


def expand(rules: Sequence[Rule | Production]) -> tuple[list[Production], set[str]]:
    """Plain productions for a grammar's rules, and the names of the hidden nonterminals that they need."""
    productions: list[Production] = []
    automata: dict[Hashable, Automaton] = {}
    for rule in rules:
        if isinstance(rule, Production):
            productions.append(rule)
        elif (rows := _rows(rule.body)) is not None:
            written = (production_for(rule.lhs, row, rule.weights, rule.place) for row in rows)
            productions += {variant_key([p.lhs, *p.rhs, *p.goals]): p for p in written}.values()
        else:
            automata.setdefault(variant_key([rule.lhs]), Automaton(rule.lhs, rule.place)).add(rule)
    if not automata:
        return productions, set()
    productions = [p for p in productions if not _absorbed(p, automata.get(variant_key([p.lhs])))]
    taken = {signature(term)[0] for rule in rules for term in terms_of(rule)}
    hidden: set[str] = set()
    for automaton in automata.values():
        productions += automaton.productions(_fresh_names(signature(automaton.lhs)[0], taken, hidden))
    return sorted(productions, key=lambda p: p.place.offset if p.place else 0), hidden


def _fresh_names(base: str, taken: set[str], given: set[str]) -> Iterator[str]:
    for number in itertools.count(1):
        name = f"{base}__{number}"
        if name not in taken and name not in given:
            given.add(name)
            yield name


def _absorbed(production: Production, automaton: Automaton | None) -> bool:
    """Hand a plain production to the automaton that accepts its row too, so that the row counts once."""
    if automaton is None:
        return False
    body = Group(",", [*production.rhs, *map(Goal, production.goals)])
    rule = Rule(production.lhs, body, production.weights, production.place)
    if not automaton.accepts(rule):
        return False
    automaton.add(rule)
    return True


def _rows(pattern: Pattern) -> list[list[Step]] | None:
    """The rows of steps that a pattern stands for, unless they are many."""
    if not isinstance(pattern, Group):
        return [[pattern]]
    if pattern.operator in "*+":
        return None
    rows: list[list[Step]] = [] if pattern.operator == ";" else [[]]
    for part in pattern.parts:
        choices = _rows(part)
        if choices is None:
            return None
        if pattern.operator != ",":
            rows += choices
        elif len(choices) == 1:
            for row in rows:
                row += choices[0]
        else:
            rows = [row + choice for row in rows for choice in choices]
        if len(rows) > _FEW_ROWS:
            return None
    return rows
