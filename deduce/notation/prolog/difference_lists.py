"""Clauses that are grammar rules written by hand, with the words as their last two arguments.

    noun([owl | Rest], Rest).                       noun --> [owl].
    np(S0, S) :- det(S0, S1), noun(S1, S).          np --> det, noun.

A clause that does anything else with these lists is run as a goal, on the words that are still unread.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Container, Iterable, Sequence
from dataclasses import replace

from deduce.core.productions import Production, Word
from deduce.core.program import Clause, Directive
from deduce.core.terms import (
    CONS,
    NIL,
    Signature,
    Struct,
    Term,
    Var,
    arguments,
    signature,
    split_list,
    subterms,
)
from deduce.notation.prolog.goal_kinds import PHRASE, extended, with_calls, without_cuts
from deduce.notation.prolog.rule_bodies import reading_ahead
from deduce.notation.repetition.patterns import Goal, Group, Step, WrittenRule, as_rule, steps


def with_difference_lists(
    rules: list[WrittenRule | Production], clauses: list[Clause], directives: list[Directive]
) -> tuple[list[WrittenRule | Production], list[Clause]]:
    """The rules and clauses of a file, after the clauses that spell out rules have become rules."""
    lists = _DifferenceLists(rules, clauses)
    starts = [signature(arguments(d.term)[0]) for d in directives if signature(d.term) == ("start", 1)]
    if rules:
        heads = {signature(clause.head) for clause in clauses} if starts else set()
        defined = {signature(rule.lhs)[0] for rule in rules} if starts else set()
        wanted = [h for name, _ in starts for h in sorted(heads) if h[0] == name and name not in defined]
        new, kept = lists.as_rules(wanted)
        return [*rules, *new], kept
    if any(signature(directive.term)[0] == "rules" for directive in directives):
        return rules, clauses
    if (first := lists.start_of_whole_grammar()) is None:
        lists = _DifferenceLists(rules, moved := _with_lists_last(clauses))
        if (first := lists.start_of_whole_grammar()) is None:
            return rules, clauses
        clauses = moved
    new, kept = lists.as_rules([first], everything=True)
    # A rule file may read the clauses of a file without `-->`, so they stay.
    return [*new], list(dict.fromkeys([*clauses, *kept]))


class _DifferenceLists:
    def __init__(self, rules: Sequence[WrittenRule | Production], clauses: Sequence[Clause]) -> None:
        self._rules, self._clauses = rules, clauses
        self._groups: dict[Signature, list[Clause]] = {}
        for clause in clauses:
            lists = arguments(clause.head)[-2:]
            if len(lists) == 2 and all(
                isinstance(s, Var) or s == NIL or signature(s) == (CONS, 2) for s in lists
            ):
                self._groups.setdefault(signature(clause.head), []).append(clause)
        self._defined = {*self._groups, *(_predicate(rule.lhs) for rule in rules if self._groups)}

    def start_of_whole_grammar(self) -> Signature | None:
        """For a file without `-->`: its first nonterminal, if it has both phrasal and lexical clauses."""
        rules = [rule for group in self._groups.values() for rule in map(self._threaded, group) if rule]
        rows = [[step for step in steps(rule.body) if not isinstance(step, Goal)] for rule in rules]
        is_phrasal = any(sum(not isinstance(step, Word) for step in row) > 1 for row in rows)
        if not is_phrasal or not any(isinstance(step, Word) for row in rows for step in row):
            return None
        return _predicate(next(rule.lhs for rule, row in zip(rules, rows) if row))

    def is_threaded(self, predicate: Signature) -> bool:
        return predicate in self._groups and all(map(self._threaded, self._groups[predicate]))

    def _reads_words(self, predicate: Signature) -> bool:
        """`same(X, X)` spells out a rule too, but only by chance."""
        rules = filter(None, map(self._threaded, self._groups[predicate]))
        return self.is_threaded(predicate) and any(
            not isinstance(s, Goal) for r in rules for s in steps(r.body)
        )

    def as_rules(
        self, wanted: Iterable[Signature], everything: bool = False
    ) -> tuple[list[WrittenRule], list[Clause]]:
        """Rules for the predicates that are `wanted` or used as nonterminals; and the other clauses."""
        if not self._groups:
            return [], list(self._clauses)
        row = [step for rule in self._rules for step in (rule.lhs, *steps(as_rule(rule).body))]
        # `noun(W, N) :- lexicon(W, N)` beside `noun --> [W], { noun(W, _) }` shares only its name.
        helpers = {signature(step.term) for step in row if isinstance(step, Goal)}
        todo = [*wanted, *(_predicate(step) for step in row if not isinstance(step, Goal | Word))]
        if everything or (PHRASE, 3) in todo:  # --start or a variable may come to stand for any of them
            todo += [name for name in self._groups if name not in helpers and self._reads_words(name)]
        rules: list[WrittenRule] = []
        changed: dict[int, Clause | None] = {}
        for predicate in todo:  # grows as it goes
            group = self._groups.pop(predicate, [])
            if group and (predicate not in helpers or any(map(_has_list_in_head, group))):
                new = self._converted(group, changed)
                rules += new
                parts = (step for rule in new for step in steps(rule.body))
                todo += [_predicate(step) for step in parts if not isinstance(step, Goal | Word)]
        return rules, [kept for clause in self._clauses if (kept := changed.get(id(clause), clause))]

    def _converted(self, group: list[Clause], changed: dict[int, Clause | None]) -> list[WrittenRule]:
        """The rules for one predicate. `changed` gets what becomes of each clause."""
        commits = any(without_cuts(p.term) != p.term for clause in group for p in clause.premises)
        name, arity = signature(group[0].head)
        rules, others = [], []
        for clause in group:
            if not commits and (rule := self._threaded(clause)):
                rules.append(rule)
                changed[id(clause)] = None
            else:
                others.append(clause)
                changed[id(clause)] = replace(clause, head=Struct(f"{name}__lists", arguments(clause.head)))
        if others:
            *args, before, after = (Var(f"A{number}") for number in range(1, arity + 1))
            body = reading_ahead(extended(f"{name}__lists", *args, before, after), before, after)
            rules.append(WrittenRule(extended(name, *args), Group(",", body), (), others[0].place))
        return rules

    def _threaded(self, clause: Clause) -> WrittenRule | None:
        """The rule that a clause spells out, if it passes the words along from left to right."""
        *args, before, after = arguments(clause.head)
        row: list[Step] = []
        threads = [_rest_after_words(before, row)]
        for goal in (premise.term for premise in clause.premises):
            if (rest := _next_list(goal, threads[-1], self._defined)) is None:
                row.append(Goal(goal))
                continue
            if signature(goal) != ("=", 2):
                row.append(extended(signature(goal)[0], *arguments(goal)[:-2]))
            threads.append(_rest_after_words(rest, row))
        uses = Counter(part for term in clause.terms for part in subterms(term) if isinstance(part, Var))
        if threads[-1] != after or not all(isinstance(rest, Var) and uses[rest] == 2 for rest in threads):
            return None
        weights = () if clause.weight is None else (clause.weight,)
        return WrittenRule(extended(signature(clause.head)[0], *args), Group(",", row), weights, clause.place)


def _with_lists_last(clauses: Sequence[Clause]) -> list[Clause]:
    """Some textbooks put the lists first, as in `noun([owl | Rest], Rest, singular)`. This moves them."""
    moved = {signature(c.head) for c in clauses if len(arguments(c.head)) > 2 and _has_lists_first(c)}

    def rotated(term: Term, called: Signature) -> Term:
        if called not in moved or called != signature(term):
            return term
        return Struct(called[0], arguments(term)[2:] + arguments(term)[:2])

    while moved:
        changed = [
            replace(clause, head=rotated(clause.head, signature(clause.head))).with_premises(
                lambda premise: [replace(premise, term=with_calls(premise.term, rotated))]
            )
            for clause in clauses
        ]
        fitting = set(filter(_DifferenceLists((), changed).is_threaded, moved))
        if fitting == moved:
            return changed
        moved = fitting
    return list(clauses)


def _predicate(nonterminal: Term) -> Signature:
    name, arity = signature(nonterminal)
    return name, arity + 2


def _has_lists_first(clause: Clause) -> bool:
    return isinstance(arguments(clause.head)[1], Var) and not isinstance(arguments(clause.head)[0], str)


def _has_list_in_head(clause: Clause) -> bool:
    elements, rest = split_list(arguments(clause.head)[-2])
    return bool(elements) and rest == arguments(clause.head)[-1]


def _rest_after_words(words: Term, row: list[Step]) -> Term:
    """Add the words at the front of a list to a row, and return the rest of the list."""
    elements, rest = split_list(words)
    if any(isinstance(element, Struct) for element in elements):
        return words
    row += [Word(element if isinstance(element, Var) else str(element)) for element in elements]
    return rest


def _next_list(goal: Term, current: Term, nonterminals: Container[Signature]) -> Term | None:
    """What a goal leaves of the `current` list, if it reads from that."""
    args = arguments(goal)
    if signature(goal) == ("=", 2) and current in args:
        return args[1] if args[0] == current else args[0]
    return args[-1] if signature(goal) in nonterminals and args[-2] == current else None
