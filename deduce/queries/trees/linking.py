"""Filling the slots of a proof's productions, so that they form one tree. `replay.py` explains slots."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from deduce.core.productions import Production, Word
from deduce.core.sentence import Arc
from deduce.core.terms import Term
from deduce.engine.chart import Chart
from deduce.queries.trees.replay import Shadow, Trace, Use

# What a slot can hold in the end: a use of a production, or a word.
_FILLERS = {list, Arc}


class Linked(NamedTuple):
    """A tree of `size` uses. `slots` has the use or the word in each slot, or None if nothing filled it."""

    root: Use
    slots: list[Shadow]
    size: int


def link_by_variables(trace: Trace) -> Linked | None:
    """Solve the links of a replay. None if that leaves some use but the root without exactly one parent."""
    values, harder = trace.values, []
    for slot, filler in trace.links:
        if type(slot) is not int:
            slot, filler = filler, slot
        if type(slot) is int and values[slot] is None and type(filler) in _FILLERS:
            values[slot] = filler
        else:
            harder.append((slot, filler))
    if harder:
        if not _unify(harder, values):
            return None
        ends = [_resolved(variable, values) for variable in range(len(values))]
        values = [end if type(end) in _FILLERS else None for end in ends]
    for variable in trace.others:
        values[variable] = None
    taken = set(map(id, values))
    roots = [use for use in trace.uses if id(use) not in taken]
    if len(roots) != 1 or list(map(type, values)).count(list) != len(trace.uses) - 1:
        return None
    return Linked(roots[0], values, len(trace.uses))


def _resolved(shadow: Shadow, values: list[Shadow]) -> Shadow:
    """The end of a chain of variables. The chain is shortened on the way, as in union-find."""
    end = shadow
    while type(end) is int and values[end] is not None:
        end = values[end]
    while type(shadow) is int and values[shadow] is not None:
        following, values[shadow] = values[shadow], end
        shadow = following
    return end


def _unify(pairs: list[tuple[Shadow, Shadow]], values: list[Shadow]) -> bool:
    """Make each pair equal. That fails only where two uses of productions would have to be one."""
    while pairs:
        first, second = pairs.pop()
        a, b = _resolved(first, values), _resolved(second, values)
        if a is b or a is None or b is None:
            continue
        if type(a) is int:
            values[a] = None if a == b else b
        elif type(b) is int:
            values[b] = a
        elif type(a) is tuple and type(b) is tuple:
            pairs += zip(a, b)
        elif type(a) is list and type(b) is list:
            return False
    return True


class _Piece(NamedTuple):
    """A word or a use with all its children. `start` and `end` are -1 if it has no words."""

    symbol: Term | Word
    filler: Use | Arc
    start: int
    end: int


def link_by_nesting(labels: Sequence[int], chart: Chart) -> Linked | None:
    """Links for rules whose variables give none, since they find a production's next symbol by its number.

    Each production takes as its children the pieces that it meets on its way down the proof to the goal.
    """
    rules, size = chart.weighted_program.lowered.rules, 0
    slots: list[Shadow] = []
    # For each subproof, the production that still lacks children, if any, and the pieces with no parent.
    stack: list[tuple[list[Production], list[_Piece]]] = []
    for label in labels:
        first = len(stack) - (len(rules[label].factors) if label < len(rules) else 0)
        waiting = [production for productions, _ in stack[first:] for production in productions]
        pieces = [piece for _, loose in stack[first:] for piece in loose]
        origin = chart.origin(label)
        if isinstance(origin, Production):
            waiting = [origin]
        elif isinstance(origin, Arc):
            pieces = [_Piece(Word(origin.word), origin, origin.start, origin.end)]
        if len(waiting) > 1:
            return None
        if waiting and len(pieces) >= len(waiting[0].rhs):
            if (parent := _adopt(waiting.pop(), pieces, slots)) is None:
                return None
            pieces, size = [parent], size + 1
        stack[first:] = [(waiting, pieces)]
    [(waiting, pieces)] = stack
    if waiting or len(pieces) != 1 or not isinstance(root := pieces[0].filler, list):
        return None
    return Linked(root, slots, size)


def _adopt(production: Production, pieces: list[_Piece], slots: list[Shadow]) -> _Piece | None:
    """The children may have been met from left to right, from right to left, or outward from a head."""
    for order in (pieces, pieces[::-1], sorted(pieces, key=lambda piece: piece.start)):
        bounds = [bound for piece in order if piece.start >= 0 for bound in (piece.start, piece.end)] or [-1]
        if tuple(piece.symbol for piece in order) == production.rhs and bounds == sorted(bounds):
            use = [production, len(slots)]
            slots += [piece.filler for piece in order]
            return _Piece(production.lhs, use, bounds[0], bounds[-1])
    return None
