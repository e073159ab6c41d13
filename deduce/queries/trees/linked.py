"""The tree of a proof whose rule file declares none: the productions that it used, linked to each other."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

from deduce.core.productions import Word
from deduce.core.sentence import Arc
from deduce.core.tree_builder import Builder
from deduce.engine.chart import Chart
from deduce.queries.trees.constituents import read_constituents
from deduce.queries.trees.kbest import STEPS_PER_CHECK, Proof, check_size
from deduce.queries.trees.linking import Linked, link_by_nesting, link_by_variables
from deduce.queries.trees.replay import FINISHED, Use, replay_for


def read_linked(labels: Sequence[int], chart: Chart, builder: Builder) -> Any:
    """What the builder makes of the root, or None if the productions form no tree over the words in order.

    `labels` are those of the proof's steps, premises first.
    """
    linked = link_by_variables(replay_for(chart)(labels, chart)) or link_by_nesting(labels, chart)
    return None if linked is None else _build(linked, chart, builder, keep=False)


def read_linked_sharing(proof: Proof, chart: Chart, builder: Builder) -> Any:
    """The same, for one of many proofs that share subproofs. Each constituent is read once for them all."""
    if (whole := read_constituents(proof, chart, builder)) is not None:
        return whole[2][0]
    replay = replay_for(chart)
    first = len(chart.weighted_program.lowered.rules)
    productions = range(first, first + len(chart.weighted_program.grammar.productions))
    labels: list[int] = []
    finished: list[Use] = []
    # The steps that may conclude a constituent, each with the numbers of the uses in its subproof.
    exporting: list[tuple[Proof, range]] = []
    uses = checked = 0
    path: list[tuple[Proof, int, Iterator[Proof]]] = [(proof, 0, iter(proof.premises))]
    while path:
        for premise in path[-1][2]:
            if premise.reading is not None:
                labels.append(FINISHED)
                finished.append(premise.reading)
                uses += 1
            elif premise.premises:
                path.append((premise, uses, iter(premise.premises)))
                break
            else:
                labels.append(premise.label)
                uses += premise.label in productions
                if premise.label in replay.exporting:
                    exporting.append((premise, range(0)))
        else:
            step, before, _ = path.pop()
            labels.append(step.label)
            if step.label in replay.exporting:
                exporting.append((step, range(before, uses)))
            if len(labels) > checked + STEPS_PER_CHECK:
                check_size(checked := len(labels), chart.budget)
    trace = replay(labels, chart, finished)
    linked = link_by_variables(trace)
    if linked is None or (top := _build(linked, chart, builder, keep=True)) is None:
        return read_linked(proof.flat(chart.budget).labels, chart, builder)
    root = list(map(id, trace.uses)).index(id(linked.root))
    for (step, inside), symbol in zip(exporting, trace.exported):
        # Nothing outside a subproof can reach past its one symbol, so all its other uses lie under that one,
        # unless the root is among them.
        if type(symbol) is list and (symbol is linked.root or root not in inside):
            step.reading = symbol
    return top


def _build(linked: Linked, chart: Chart, builder: Builder, keep: bool) -> Any:
    """Build the tree from left to right.

    With `keep`, each use gets a third element: what was built for it, and its first and last word if it has
    any. A use that has this already is not built again.
    """
    slots, node = linked.slots, builder.node
    words: list[Arc] = []
    position = size = 0
    # The use that is being built, how many words precede it, its finished children, and its other slots.
    use: Use = []
    before = 0
    children: list[Any] = []
    rest: Iterator[Any] = iter([linked.root])
    ancestors = []
    while True:
        for child in rest:
            if type(child) is Arc:
                if child.start < position:
                    return None
                position = child.end
                words.append(child)
                children.append(child.text)
            elif child is None:  # a word that only a side condition checked is not in the proof
                if not isinstance(symbol := use[0].rhs[len(children)], Word):
                    return None
                children.append(symbol.text)
            elif len(child) == 2:
                ancestors.append((use, before, children, rest))
                production, first = use = child
                before, children, rest = len(words), [], iter(slots[first : first + len(production.rhs)])
                break
            else:
                built, ends = child[2]
                if ends:
                    if ends[0].start < position:
                        return None
                    position = ends[1].end
                    words += ends
                children.append(built)
                size += 1
        else:
            if not ancestors:
                return children[0] if size == linked.size else None
            built = node(use[0], children)
            if keep:
                use.append((built, (words[before], words[-1]) if len(words) > before else ()))
            use, before, children, rest = ancestors.pop()
            children.append(built)
            size += 1
            if not size % STEPS_PER_CHECK:
                chart.budget.check_time()
