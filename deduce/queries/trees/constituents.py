"""Building each constituent of proofs that share subproofs, without replaying every one.

How a production's slots are filled depends only on the rules between a constituent and its children, and on
the production's length. So each such *pattern* is replayed once for the rule file, and then looked up.
"""

from __future__ import annotations

from functools import lru_cache
from typing import Any, TypeAlias

from deduce.core.productions import Production, Word
from deduce.core.sentence import Arc
from deduce.core.tree_builder import Builder
from deduce.engine.chart import Chart
from deduce.queries.trees.kbest import STEPS_PER_CHECK, Proof, check_size
from deduce.queries.trees.linking import link_by_variables
from deduce.queries.trees.replay import FINISHED, Replay, Use, replay_for

# A pattern has the labels of a subproof's rules, conclusions first, and these in place of all other labels.
# A production with n symbols is `_PRODUCTION - n`.
_WORD, _FACT, _PRODUCTION = FINISHED - 1, FINISHED - 2, FINISHED - 3
# Longer ones are left to the replay of the whole proof, so that few are ever kept.
_LONGEST_PATTERN = 256

# A constituent's parts are its words and the subproofs of its children, in the order of its pattern.
_Part: TypeAlias = Arc | Proof


def read_constituents(proof: Proof, chart: Chart, builder: Builder) -> Use | None:
    """Give a `reading` to each subproof that is one production over words and subproofs that have one.

    Returns the reading of the whole proof, if that is such a one too.
    """
    replay, program = replay_for(chart), chart.weighted_program
    exporting, productions, first_given = replay.exporting, program.grammar.productions, program.label_count
    rules = len(program.lowered.rules)
    first_fact, room = rules + len(productions), STEPS_PER_CHECK
    found: list[tuple[Proof, list[int], Production | None, list[_Part]]] = []
    unread, size = [proof] if exporting and proof.label < rules else [], 0
    for top in unread:  # grows as it goes
        pattern, production, waiting = [top.label], None, list(top.premises)
        parts: list[_Part] = []
        while waiting:
            step = waiting.pop()
            if (label := step.label) in exporting:
                pattern.append(FINISHED)
                parts.append(step)
                if step.reading is None:
                    unread.append(step)
            elif label < rules:
                pattern.append(label)
                waiting += step.premises
                if len(pattern) > _LONGEST_PATTERN:
                    break
            elif label < first_fact:
                production = productions[label - rules]
                pattern.append(_PRODUCTION - len(production.rhs))
            elif label >= first_given and type(arc := chart.origin(label)) is Arc:
                pattern.append(_WORD)
                parts.append(arc)
            else:
                pattern.append(_FACT)
        else:
            found.append((top, pattern, production, parts))
        if (size := size + len(pattern)) > room:
            check_size(room := size + STEPS_PER_CHECK, chart.budget)
    for top, pattern, production, parts in reversed(found):
        if (fillers := _fillers(replay, rules, tuple(pattern))) is not None:
            if top is proof and top.label not in exporting:
                return _reading(production, fillers, parts, builder)
            top.reading = top.reading or _reading(production, fillers, parts, builder)
    whole: Use | None = proof.reading
    return whole


def _reading(
    production: Production | None, fillers: tuple[int | None, ...], parts: list[Any], builder: Builder
) -> Use | None:
    """A finished use, as `linked.py` keeps it. None if a child has no reading, or words are out of order."""
    if production is None:
        passed_on: Use | None = parts[fillers[0] or 0].reading
        return passed_on
    children: list[Any] = []
    first = last = None
    for filler in fillers:
        if filler is None:  # a word that only a side condition checked is not in the proof
            if not isinstance(symbol := production.rhs[len(children)], Word):
                return None
            children.append(symbol.text)
            continue
        if type(part := parts[filler]) is Arc:
            built, ends = part.text, (part, part)
        elif part.reading is None:
            return None
        else:
            built, ends = part.reading[2]
        children.append(built)
        if ends:
            if last is None:
                first = ends[0]
            elif ends[0].start < last.end:
                return None
            last = ends[1]
    return [production, 0, (builder.node(production, children), () if last is None else (first, last))]


@lru_cache(maxsize=4096)
def _fillers(replay: Replay, rules: int, pattern: tuple[int, ...]) -> tuple[int | None, ...] | None:
    """Which part fills each slot of the production, or with no production, which part is passed on.

    It is None unless that one use has all the others as children, and is the symbol that is concluded, if
    any.
    """
    sizes = [_PRODUCTION - label for label in pattern if label <= _PRODUCTION]
    if len(sizes) > 1:
        return None
    # Stand-ins, for a grammar whose one production is followed by one fact, and then by the words.
    productions = [Production("", ("",) * size, ()) for size in sizes]
    first_word = rules + len(productions) + 1
    parts: list[Any] = []
    labels = []
    for label in pattern:
        if label in (FINISHED, _WORD):
            labels.append(FINISHED if label == FINISHED else first_word + len(parts))
            parts.append([] if label == FINISHED else Arc("", 0, 0, ""))
        else:
            labels.append(label if label >= 0 else first_word - 1 if label == _FACT else rules)
    finished = [part for part in reversed(parts) if type(part) is list]
    trace = replay.run(
        labels[::-1], productions, first_word, lambda label: parts[label - first_word], finished
    )
    linked = link_by_variables(trace)
    if linked is None or any(symbol is not linked.root for symbol in trace.exported):
        return None
    numbers = {id(part): number for number, part in enumerate(parts)}
    if id(linked.root) in numbers:
        return None if sizes else (numbers[id(linked.root)],)
    first = linked.root[1]
    slots = linked.slots[first : first + sizes[0]]
    return tuple(numbers.get(id(slot)) for slot in slots)
