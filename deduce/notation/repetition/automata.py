"""The rules of one left side as a deterministic automaton, whose states are hidden nonterminals."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator
from typing import NamedTuple

from deduce.core.errors import LimitError, Place
from deduce.core.productions import Production, Word
from deduce.core.terms import Struct, Term, Var, variables
from deduce.notation.duplicates import variant_key
from deduce.notation.repetition.patterns import (
    Goal,
    Group,
    Pattern,
    Step,
    WrittenRule,
    production_for,
    term_of,
)

MAX_TRANSITIONS = 100_000


def _shared(*terms: Term) -> list[Var]:
    return [variable for variable in variables(*terms) if not variable.anonymous]


class _Ending(NamedTuple):
    """Where a rule is complete. The goals that every row of the rule passes are proved here."""

    rule: WrittenRule
    goals: tuple[Goal, ...]


# The positions that may come next.
_State = frozenset[int]
_Edge = tuple[_State, Step, _State]


class Automaton:
    """Glushkov's automaton for the rules of one left side: a position for each step and each ending.

    Steps are told apart as they are written, so rules that have variables or goals cannot share one.
    """

    def __init__(self, lhs: Term, place: Place | None) -> None:
        self.lhs, self.place = lhs, place
        self.positions: list[Step | _Ending] = []
        self.labels: list[Hashable] = []
        self.follow: list[set[int]] = []
        self.first: set[int] = set()
        self.links = 0

    def add(self, rule: WrittenRule) -> None:
        is_row = isinstance(rule.body, Group) and rule.body.operator == ","
        parts = rule.body.parts if isinstance(rule.body, Group) and is_row else [rule.body]
        goals = tuple(part for part in parts if isinstance(part, Goal))
        first, last, optional = self._link(Group(",", [p for p in parts if not isinstance(p, Goal)]))
        ending = self._position(_Ending(rule, goals), None)
        self._connect(last, {ending})
        self.first |= first | {ending} if optional else first

    def accepts(self, row: Iterable[Step]) -> bool:
        state = self.first
        for label in map(_label, row):
            state = {q for p in state if self.labels[p] == label for q in self.follow[p]}
        return any(self.labels[position] is None for position in state)

    def _position(self, content: Step | _Ending, label: Hashable) -> int:
        self.positions.append(content)
        self.labels.append(label)
        self.follow.append(set())
        return len(self.positions) - 1

    def _connect(self, last: set[int], first: set[int]) -> None:
        self.links += len(last) * len(first)
        self._check_size(self.links // 10)
        for position in last:
            self.follow[position] |= first

    def _check_size(self, size: int) -> None:
        if size > MAX_TRANSITIONS:
            message = f"the repetitions and options here need more than {MAX_TRANSITIONS:,} productions"
            raise LimitError(message, self.place, "give a part of the rule a nonterminal of its own")

    def _link(self, pattern: Pattern) -> tuple[set[int], set[int], bool]:
        """Add a pattern. Returns its first and last positions, and whether it may be empty."""
        if not isinstance(pattern, Group):
            position = self._position(pattern, _label(pattern))
            return {position}, {position}, False
        first: set[int] = set()
        last: set[int] = set()
        optional = pattern.operator != ";"
        for part in pattern.parts:
            part_first, part_last, part_optional = self._link(part)
            if pattern.operator == ";":
                first |= part_first
                last |= part_last
                optional |= part_optional
                continue
            self._connect(last, part_first)
            first |= part_first if optional else set()
            last = last | part_last if part_optional else part_last
            optional &= part_optional
        if pattern.operator in "*+":
            self._connect(last, first)
        return first, last, optional or pattern.operator in "?*"

    def _determinise(self) -> list[_Edge]:
        states = [frozenset(self.first)]
        known = {states[0]: states[0]}
        edges: list[_Edge] = []
        for state in states:
            moves: dict[Hashable, tuple[Step, set[int]]] = {}
            for position in sorted(state):
                step = self.positions[position]
                if not isinstance(step, _Ending):
                    moves.setdefault(self.labels[position], (step, set()))[1].update(self.follow[position])
            for step, following in moves.values():
                target = frozenset(following)
                if target not in known:
                    known[target] = target
                    states.append(target)
                edges.append((state, step, known[target]))
            self._check_size(len(edges))
        return edges

    def productions(self, fresh: Iterator[str]) -> Iterator[Production]:
        """A state's nonterminal derives the rows, of one step or more, that lead to the state."""
        start, edges = frozenset(self.first), self._determinise()
        sources = {source for source, _, _ in edges}
        carried = self._carried_variables(edges)
        symbols: dict[_State, Term] = {}
        for _, _, target in edges:
            if target in sources and target not in symbols:
                name = next(fresh)
                symbols[target] = Struct(name, carried[target]) if carried[target] else name
        yield from self._complete(start, [])
        inner = []
        for source, step, target in edges:
            rows: list[list[Step]] = [[step]] if source == start else []
            rows += [[symbols[source], step]] if source in symbols else []
            for row in rows:
                yield from self._complete(target, row)
                inner += [production_for(symbols[target], row, (), self.place)] if target in symbols else []
        yield from inner

    def _endings(self, state: _State) -> list[_Ending]:
        return [ending for p in sorted(state) if isinstance(ending := self.positions[p], _Ending)]

    def _complete(self, state: _State, row: list[Step]) -> Iterator[Production]:
        """The one production, if any, for all the rules that end with a row."""
        if endings := self._endings(state):
            weights = [weight for ending in endings for weight in ending.rule.weights]
            yield production_for(self.lhs, [*row, *endings[0].goals], weights, endings[0].rule.place)

    def _carried_variables(self, edges: list[_Edge]) -> dict[_State, tuple[Var, ...]]:
        """For each state, the variables that occur both before and after it."""
        before: dict[_State, set[Var]] = {state: set() for edge in edges for state in (edge[0], edge[2])}
        after = {
            state: set(_shared(self.lhs, *(goal.term for e in self._endings(state) for goal in e.goals)))
            for state in before
        }
        used = [(source, set(_shared(term_of(step))), target) for source, step, target in edges]
        _spread(before, used)
        _spread(after, [(target, found, source) for source, found, target in reversed(used)])
        return {state: tuple(sorted(before[state] & after[state], key=lambda v: v.name)) for state in before}


def _spread(known: dict[_State, set[Var]], edges: list[tuple[_State, set[Var], _State]]) -> None:
    changed = True
    while changed:
        changed = False
        for source, found, target in edges:
            size = len(known[target])
            known[target] |= known[source] | found
            changed |= len(known[target]) > size


def _label(step: Step) -> object:
    """Equal for steps that are the same but for their anonymous variables."""
    term = term_of(step)
    kind = type(step) if isinstance(step, Word | Goal) else None
    return kind, variant_key([term]), tuple(None if v.anonymous else v for v in variables(term))
