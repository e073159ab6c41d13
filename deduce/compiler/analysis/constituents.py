"""Which of a rule file's items are constituents: a symbol over the words between two positions."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from functools import lru_cache
from itertools import permutations
from typing import NamedTuple

from deduce.compiler.analysis.positions import shifts
from deduce.compiler.analysis.sorts import Sorts
from deduce.compiler.lowering.lower import Atom, LoweredProgram, Rule
from deduce.core.built_ins import is_reserved
from deduce.core.errors import InputError
from deduce.core.graphs import reachable
from deduce.core.program import GOAL, LENGTH, NTH_WORD, PRODUCTION, START, WORD, Program
from deduce.core.terms import (
    Signature,
    Struct,
    Term,
    Var,
    arguments,
    signature,
    substitute,
    subterms,
    variables,
)

# A position as a variable, or 0, and a number that is added to it: `I + 1` is (I, 1).
_Point = tuple[Term, int]
_Pairs = dict[Signature, set[tuple[int, int]]]


class Pattern(NamedTuple):
    """Each item that matches `item` is a `symbol` from `start` to `end`."""

    item: Term
    symbol: Term
    start: Term
    end: Term

    @property
    def flat(self) -> bool:
        """Whether the symbol and both ends are the item's arguments, with no variable nested or repeated."""
        return _is_flat(self)


@lru_cache(maxsize=64)
def _is_flat(pattern: Pattern) -> bool:
    open_args = [arg for arg in arguments(pattern.item) if variables(arg)]
    return open_args == variables(pattern.item) and set(pattern[1:]) <= set(open_args)


def declared_patterns(program: Program) -> list[Pattern]:
    """What `:- constituent(Item, Label, From, To).` says."""
    heads = {signature(clause.head) for clause in program.clauses if not is_reserved(signature(clause.head))}
    patterns = []
    for directive in program.directives:
        if signature(directive.term)[0] == "constituent":
            args = arguments(directive.term)
            if len(args) != 4 or signature(args[0]) not in heads or variables(*args) != variables(args[0]):
                message = "constituent takes an item that the rules derive, then its label, start and end"
                hint = "write it like `:- constituent(phrase(A, I, K), A, I, K).`"
                raise InputError(message, directive.place, hint)
            patterns.append(Pattern(*args))
    return patterns


@lru_cache(maxsize=64)
def likely_patterns(lowered: LoweredProgram) -> list[Pattern]:
    """Patterns whose items may be the constituents, from the rules alone.

    The caller must check that a proof has one such item for each production that it uses.
    """
    spanning = _spanning_pairs(lowered)
    found = [*_asked_by_goal(lowered, spanning), *_completed(lowered, spanning)]
    return list({_shape(pattern): pattern for pattern in found if pattern.flat}.values())


def _shape(pattern: Pattern) -> tuple[Term, ...]:
    names = {variable: Var(str(n)) for n, variable in enumerate(variables(pattern.item))}
    return tuple(substitute(part, names) for part in pattern)


def _asked_by_goal(lowered: LoweredProgram, spanning: _Pairs) -> Iterator[Pattern]:
    """Items like the one that the goal asks for, if that is the start symbol from 0 to the end."""
    for rule in lowered.live_rules:
        given = {p.relation: p.args[0] for p in rule.premises if p.relation in (START, LENGTH)}
        if rule.head.term != GOAL or len(given) < 2:
            continue
        for factor in rule.factors:
            for start, end in sorted(spanning.get(factor.relation, ())):
                args = list(factor.args)
                if (args[start], args[end]) == (0, given[LENGTH]) and given[START] in args:
                    args[start] = Var("$start")
                    yield Pattern(
                        Struct(factor.relation[0], tuple(args)), given[START], args[start], args[end]
                    )


def _completed(lowered: LoweredProgram, spanning: _Pairs) -> Iterator[Pattern]:
    """Premises of which a rule keeps just a left side and a span, as Earley's does of `item(B, _, [], J, K)`.

    Nothing can be added to that production afterwards, so the span is all of it.
    """
    left_sides = _left_side_arguments(lowered.live_rules)
    for rule in lowered.live_rules:
        terms = (rule.head.term, *(premise.term for premise in rule.premises), *rule.built_ins)
        uses = Counter(part for term in terms for part in subterms(term))
        for factor in rule.factors:
            kept = [variable for variable in variables(factor.term) if uses[variable] > 1]
            for start, end in sorted(spanning.get(factor.relation, ())):
                for index, symbol in enumerate(factor.args):
                    parts = symbol, factor.args[start], factor.args[end]
                    others = variables(*(other.term for other in rule.factors if other is not factor))
                    if (
                        (factor.relation, index) in left_sides
                        and symbol in others
                        and set(kept) <= set(parts)
                    ):
                        yield Pattern(factor.term, *parts)


def _left_side_arguments(rules: list[Rule]) -> set[tuple[Signature, int]]:
    """The arguments of derived items that never hold a symbol from a production's right side."""
    found = {(rule.head.relation, index) for rule in rules for index in range(len(rule.head.args))}

    def is_copied(rule: Rule, variable: Var) -> bool:
        places = ((f.relation, n) for f in rule.factors for n, arg in enumerate(f.args) if arg == variable)
        return any(place in found or place in ((PRODUCTION, 0), (START, 0)) for place in places)

    while failed := {
        (rule.head.relation, index)
        for rule in rules
        for index, argument in enumerate(rule.head.args)
        if (rule.head.relation, index) in found and not all(is_copied(rule, v) for v in variables(argument))
    }:
        found -= failed
    return found


def _spanning_pairs(lowered: LoweredProgram) -> _Pairs:
    """For each relation whose proofs read words, the pairs of arguments that enclose exactly those words.

    Every pair of positions is assumed at first, and then each that some rule contradicts is dropped.
    """
    rules, sorts = lowered.live_rules, Sorts(lowered.live_rules)

    def positions(relation: Signature) -> list[int]:
        return [index for index in range(relation[1]) if sorts.is_position(((relation, index),))]

    worded = reachable(
        [WORD, NTH_WORD],
        lambda relation: [r.head.relation for r in rules if any(f.relation == relation for f in r.factors)],
    )
    pairs = {relation: set(permutations(positions(relation), 2)) for relation in worded}
    pairs[WORD] &= {(1, 2)}
    while failed := [
        (rule.head.relation, pair)
        for rule in rules
        for pair in pairs.get(rule.head.relation, ())
        if not _upholds(rule, pair, pairs)
    ]:
        for relation, pair in failed:
            pairs[relation].discard(pair)
    return pairs


def _upholds(rule: Rule, pair: tuple[int, int], pairs: _Pairs) -> bool:
    """Whether the premises that hold words lie end to end, from one of the head's arguments to the other."""
    moved: dict[Term, _Point] = {result: (source, step) for result, source, step in shifts(rule)}

    def point(term: Term, offset: int = 0) -> _Point:
        base, step = (0, term) if isinstance(term, int) else moved.get(term, (term, 0))
        return base, step + offset

    def stretches(atom: Atom) -> list[tuple[_Point, _Point]]:
        """The spans that a premise may cover."""
        if atom.relation == NTH_WORD:
            return [(point(atom.args[0], -1), point(atom.args[0]))]
        return [(point(atom.args[a]), point(atom.args[b])) for a, b in pairs[atom.relation]]

    start, end = (point(rule.head.args[index]) for index in pair)
    # Search for an order of the premises in which each begins where the one before it ended.
    paths = [(start, [stretches(factor) for factor in rule.factors if factor.relation in pairs])]
    while paths:
        here, rest = paths.pop()
        if not rest and here == end:
            return True
        for n, options in enumerate(rest):
            paths += [(to, rest[:n] + rest[n + 1 :]) for origin, to in options if origin == here]
    return False
