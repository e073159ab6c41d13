"""Turning `?`, `*`, `+` and groups into plain productions, with one derivation for each row of children.

A rule that stands for a few rows is written out. The others of one left side become a deterministic
automaton, whose states are hidden nonterminals:

    np --> adj*, noun.        np --> noun.           np__1 --> adj.
                              np --> np__1, noun.    np__1 --> np__1, adj.

Steps that differ as written may be the same once unified, as in `s --> a(sg)*, a(_)*`. Where that may give
one row two derivations, the automaton goes by names alone and collects the row, and a goal tests it. A goal
weighs one however many proofs it has:

    s --> s__1(Row), { s__3(s, Row) }.
"""

from __future__ import annotations

import itertools
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import replace

from deduce.core.productions import Production, Symbol, Word
from deduce.core.program import Clause, Premise
from deduce.core.terms import NIL, Signature, Struct, Term, Var, arguments, make_list, signature, variables
from deduce.notation.duplicates import variant_key
from deduce.notation.reading import word_value
from deduce.notation.repetition.automata import Automaton
from deduce.notation.repetition.overlaps import Expansion, overlapping
from deduce.notation.repetition.patterns import (
    Goal,
    Group,
    Pattern,
    Step,
    WrittenRule,
    as_production,
    as_rule,
    is_row,
    production_for,
    steps,
    terms_of,
    with_steps,
)

_FEW_ROWS, _MANY_ROWS = 32, 4096
_ANY_WORD = Word(Var("_#"))
_ROW = Var("#row")


def expand(
    rules: Sequence[WrittenRule | Production], clauses: Sequence[Clause], as_prolog: bool = False
) -> tuple[list[Production], list[Clause], set[str]]:
    """Plain productions for a grammar's rules, the clauses that these need, and their hidden symbols.

    With `as_prolog`, every choice is written out as Prolog would try it, each goal in its place.
    """
    if as_prolog:
        rules = [part for rule in rules for part in _choices(rule)]
    groups: dict[Signature, list[WrittenRule]] = {
        signature(rule.lhs): [] for rule in rules if not is_row(rule)
    }
    productions = []
    for rule in rules:
        if groups and signature(rule.lhs) in groups:
            groups[signature(rule.lhs)].append(as_rule(rule))
        else:
            productions.append(as_production(rule))
    if not groups:
        return productions, [], set()
    taken = {signature(term)[0] for rule in rules for term in terms_of(rule)}
    taken |= {signature(clause.head)[0] for clause in clauses}
    helpers: list[Clause] = []
    for (name, _), group in groups.items():
        fresh = _fresh_names(name, taken)
        if all(map(_is_ground, group)):
            productions += _merged(group, fresh)
            continue
        expansions = [_expansion(rule, fresh) for rule in group]
        clashing = [] if as_prolog else overlapping(expansions)
        productions += (p for e in expansions if e not in clashing for p in e.productions)
        if clashing:
            productions += _tested_rows([e for e in expansions if e in clashing], fresh, helpers)
    hidden = {signature(p.lhs)[0] for p in productions} - {signature(rule.lhs)[0] for rule in rules}
    order = {rule.place: number for number, rule in enumerate(rules)}
    return sorted(productions, key=lambda p: order[p.place]), helpers, hidden


def _choices(rule: WrittenRule | Production) -> Sequence[WrittenRule | Production]:
    if isinstance(rule, Production):
        return [rule]
    # An automaton would move the goals of a plain row to its end.
    in_place = with_steps(rule.body, lambda step: Group(",", [step]) if isinstance(step, Goal) else step)
    return _written_out(rule, _MANY_ROWS) or [rule._replace(body=in_place)]


def _is_ground(rule: WrittenRule) -> bool:
    return not variables(*terms_of(rule)) and not any(isinstance(step, Goal) for step in steps(rule.body))


def _fresh_names(base: str, taken: set[str]) -> Iterator[str]:
    for number in itertools.count(1):
        if (name := f"{base}__{number}") not in taken:
            taken.add(name)
            yield name


def _written_out(rule: WrittenRule, most: int = _FEW_ROWS) -> list[Production]:
    """A production for each row, or none if the rows are many."""
    written = [
        production_for(rule.lhs, row, rule.weights, rule.place) for row in _rows(rule.body, most) or ()
    ]
    if len(written) == 1:
        return written
    return list({(variant_key([p.lhs, *p.rhs, *p.goals]), p.goal_positions): p for p in written}.values())


def _merged(rules: list[WrittenRule], fresh: Iterator[str]) -> Iterator[Production]:
    """Rules without variables. An automaton takes over the rows that others have too, so they count once."""
    automata: dict[Hashable, Automaton] = {}
    written = []
    for rule in rules:
        written += (rows := _written_out(rule))
        if not rows:
            automata.setdefault(variant_key([rule.lhs]), Automaton(rule.lhs, rule.place)).add(rule)
    for production in written:
        automaton = automata.get(variant_key([production.lhs]))
        if automaton and automaton.accepts(production.rhs):
            automaton.add(as_rule(production))
        else:
            yield production
    for automaton in automata.values():
        yield from automaton.productions(fresh)


def _expansion(rule: WrittenRule, fresh: Iterator[str]) -> Expansion:
    if not (productions := _written_out(rule)):
        automaton = Automaton(rule.lhs, rule.place)
        automaton.add(rule)
        productions = list(automaton.productions(fresh))
    return Expansion(rule, productions)


def _tested_rows(
    expansions: list[Expansion], fresh: Iterator[str], clauses: list[Clause]
) -> Iterator[Production]:
    """Productions that collect the children, and for each rule one that tests them by new `clauses`."""
    rules = [expansion.rule for expansion in expansions]
    any_word = any(isinstance(s, Word) and isinstance(s.text, Var) for r in rules for s in steps(r.body))
    collector = next(fresh)
    automaton = Automaton(collector, rules[0].place)
    for rule in rules:
        automaton.add(WrittenRule(collector, _by_names(rule.body, any_word), (), rule.place))
    for expansion in expansions:
        (lhs, _, weights, place), test = expansion.rule, next(fresh)
        yield Production(lhs, (Struct(collector, (_ROW,)),), weights, (Struct(test, (lhs, _ROW)),), place)
        for production in expansion.productions:
            head = production.lhs if expansion.ways(production.lhs) else Struct(test, (lhs,))
            head, earlier, _ = _with_row(replace(production, lhs=head), expansion)
            body = tuple(Premise(goal, place) for goal in (*earlier, *production.goals))
            clauses.append(Clause(head, body, None, place))
    collecting = Expansion(
        WrittenRule(collector, Group(",", []), (), None), list(automaton.productions(fresh))
    )
    for production in collecting.productions:
        head, earlier, children = _with_row(production, collecting)
        yield Production(head, (*earlier, *children), place=production.place)


def _by_names(pattern: Pattern, any_word: bool) -> Pattern:
    """A pattern without its goals and the values of its arguments; with `any_word`, without its words."""
    if isinstance(pattern, Group):
        return Group(pattern.operator, [_by_names(part, any_word) for part in pattern.parts])
    if isinstance(pattern, Struct):
        return Struct(pattern.name, tuple(Var(f"_#{n}") for n in range(len(pattern.args))))
    if isinstance(pattern, Goal):
        return Group(",", [])
    return _ANY_WORD if any_word and isinstance(pattern, Word) else pattern


def _with_row(production: Production, expansion: Expansion) -> tuple[Term, list[Term], tuple[Symbol, ...]]:
    """Its left side and its state, if any, with their rows as one more argument; and its other children.

    A row is a list, from the last child to the first.
    """

    def extended(symbol: Term, row: Term) -> Term:
        return Struct(signature(symbol)[0], (*arguments(symbol), row))

    def element(symbol: Symbol) -> Term:
        if not isinstance(symbol, Word):
            return symbol
        return make_list([word_value(symbol.text) if isinstance(symbol.text, str) else symbol.text])

    earlier = [extended(s, _ROW) for s in production.rhs[:1] if not isinstance(s, Word) and expansion.ways(s)]
    children = production.rhs[len(earlier) :]
    row = make_list(map(element, reversed(children)), _ROW if earlier else NIL)
    return extended(production.lhs, row), earlier, children


def _rows(pattern: Pattern, most: int) -> list[list[Step]] | None:
    """The rows of steps that a pattern stands for, unless they are many."""
    if not isinstance(pattern, Group):
        return [[pattern]]
    if pattern.operator in "*+":
        return None
    rows: list[list[Step]] = [] if pattern.operator == ";" else [[]]
    for part in pattern.parts:
        choices = _rows(part, most)
        if choices is None:
            return None
        if pattern.operator != ",":
            rows += choices
        elif len(choices) == 1:
            for row in rows:
                row += choices[0]
        else:
            rows = [row + choice for row in rows for choice in choices]
        if len(rows) > most:
            return None
    return rows
