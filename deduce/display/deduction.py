"""The record of one run: which items were derived, in what order, and from what."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from deduce.compiler.analysis.sorts import Sorts
from deduce.core.graphs import reachable
from deduce.core.program import Program, is_auxiliary
from deduce.core.solving.solver import Hyperedge
from deduce.core.terms import Signature
from deduce.engine.agenda import Log
from deduce.engine.backward.search import Event
from deduce.engine.backward.work import useful_items
from deduce.engine.chart import Chart, ListChart
from deduce.engine.weighted_program import Item
from deduce.queries.trees.kbest import Proof

# (head, label, premises), as the engine's log has it.
Inference = tuple[int, int, tuple[int, ...]]


@dataclass
class Deduction:
    """`log` has each item as it left the agenda, with the inferences that it set off.

    `static` logs what was derived once for the grammar. Only backward chaining has `events`.
    """

    name: str
    # The rules as the user wrote them. Under magic sets, the chart has their rewrite.
    program: Program
    chart: Chart
    log: Log
    static: Log
    events: Sequence[Event] | None = None
    notes: tuple[str, ...] = ()
    # False for an excerpt of a run that is too large to show.
    complete: bool = True
    # Whether goals stay in a table, and so are not nested in the order of the events.
    tabled: bool = False

    @cached_property
    def derivations(self) -> dict[int, list[Inference]]:
        """The inferences of each item that a rule derived, in the order they were made."""
        found: dict[int, list[Inference]] = {}
        for _, inferences in (*self.static, *self.log):
            for inference in inferences:
                found.setdefault(inference[0], []).append(inference)
        return found

    @cached_property
    def relations(self) -> set[Signature]:
        """Those that are about the sentence. A chain over given scores never reads it, but has positions."""
        lowered = self.chart.weighted_program.lowered
        sorts = Sorts(lowered.live_rules)
        placed = {rule.head.relation for rule in lowered.live_rules if any(sorts.holders(rule.head.relation))}
        return {relation for relation in lowered.dynamic | placed if not is_auxiliary(relation)}

    def with_static_steps(self) -> Deduction:
        """A copy whose log begins with those steps of `static` that are about the sentence."""
        moved: Log = []
        kept: Log = []
        for node, made in self.static:
            relations = map(self.chart.relation, [node, *(head for head, _, _ in made)])
            (kept if self.relations.isdisjoint(relations) else moved).append((node, made))
        return replace(self, log=[*moved, *self.log], static=kept)

    @cached_property
    def items(self) -> list[int]:
        """What the user's rules derived for this sentence, in order."""
        heads = dict.fromkeys(head for _, inferences in self.log for head, _, _ in inferences)
        return [node for node in heads if self.chart.relation(node) in self.relations]

    @cached_property
    def axioms(self) -> list[int]:
        """The facts that the items start from and that look like them, such as an empty stack."""
        relations = set(map(self.chart.relation, self.items))
        facts = (node for node, _ in self.log if node not in self.derivations)
        return [node for node in facts if self.chart.relation(node) in relations]

    @cached_property
    def inference_count(self) -> int:
        return sum(len(self.derivations[node]) for node in self.items)

    @cached_property
    def useful(self) -> set[int]:
        """The nodes whose items stand in a proof of the goal. An excerpt holds no others."""
        nodes = {*self.derivations, *(node for node, _ in (*self.static, *self.log))}
        if not self.complete:
            return nodes
        items = useful_items(self.chart)
        return {node for node in nodes if self.chart.item(node) in items}

    @cached_property
    def steps(self) -> Log:
        """The log, less the compiler's own inferences and the givens from which nothing follows.

        The compiler makes an item of each side condition. What that item sets off is put down to its
        witness, the item that made the condition true.
        """
        derived = set(self.items)
        witnesses: dict[int, int] = {}
        for node, made in self.log:
            for head, _, _ in made:
                if is_auxiliary(self.chart.relation(head)):
                    witnesses.setdefault(head, witnesses.get(node, node))
        taken = {node: time for time, (node, _) in enumerate(self.log)}

        def cause(node: int, inference: Inference) -> int:
            """An inference that waited for a negation to be settled is put down to its newest premise."""
            if node not in inference[2]:
                node = max(inference[2], key=lambda premise: taken.get(premise, -1), default=node)
            return witnesses.get(node, node)

        shown: Log = []
        for node, made in self.log:
            groups: dict[int, list[Inference]] = {witnesses.get(node, node): []}
            for inference in made:
                if inference[0] in derived:
                    groups.setdefault(cause(node, inference), []).append(inference)
            shown += groups.items()
        listed = {node for node, made in shown if made}
        steps: Log = []
        for node, made in shown:
            if made or (node in derived and node not in listed):
                steps.append((node, made))
                listed.add(node)
        return steps

    def excerpt(self, proofs: Iterable[Proof], note: str) -> Deduction:
        """Only the inferences that these proofs make, bottom up."""
        edges: dict[int, dict[Hyperedge, None]] = {}
        unread, seen = list(proofs), set()
        while unread:
            proof = unread.pop()
            if id(proof) not in seen:
                seen.add(id(proof))
                edges.setdefault(proof.node, {})[proof.label, *[p.node for p in proof.premises]] = None
                unread += proof.premises
        log = _bottom_up(self.chart, edges, edges.__getitem__)
        return replace(self, log=log, static=[], events=None, notes=(*self.notes, note), complete=False)


def log_of_search(chart: ListChart) -> Log:
    """A log for a backward search. Its chart may have an item several times, and the log has the first."""
    firsts: dict[tuple[Item, int], int] = {}
    first = [firsts.setdefault((item, len(chart.edges(n))), n) for n, item in enumerate(chart.items)]
    derived = [
        node for node in firsts.values() if chart.relation(node) in chart.weighted_program.lowered.dynamic
    ]
    return _bottom_up(chart, derived, lambda n: [(e[0], *[first[p] for p in e[1:]]) for e in chart.edges(n)])


def _bottom_up(chart: Chart, roots: Iterable[int], edges: Callable[[int], Iterable[Hyperedge]]) -> Log:
    """A log for a chart that has none: each inference is made when the last of its premises is there."""
    lowered = chart.weighted_program.lowered
    users: dict[int, list[Inference]] = {}
    starters: list[int] = []

    def read(node: int) -> list[int]:
        inferences = [(node, edge[0], edge[1:]) for edge in edges(node) if edge[0] < len(lowered.rules)]
        if any(len(edge) == 1 for edge in edges(node)):
            starters.append(node)
        for inference in inferences:
            for premise in set(inference[2]) or {node}:
                users.setdefault(premise, []).append(inference)
        return [premise for *_, premises in inferences for premise in premises]

    reachable(roots, read)
    agenda = sorted(starters, key=lambda node: (chart.relation(node) in lowered.dynamic, node))
    log: Log = []
    found, taken = set(agenda), set()
    for node in agenda:  # grows as it goes
        taken.add(node)
        made = [inference for inference in users.get(node, ()) if taken.issuperset(inference[2])]
        log.append((node, made))
        fresh = dict.fromkeys(head for head, _, _ in made if head not in found)
        agenda += fresh
        found.update(fresh)
    return log
