"""Proofs in order, best first, found only as they are asked for."""

from __future__ import annotations

import heapq
import math
from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import count
from typing import Any, NamedTuple

from deduce.compiler.lowering.lower import LoweredProgram
from deduce.core.limits import Budget
from deduce.core.semirings import TIE
from deduce.core.solving.solver import Hyperedge
from deduce.engine.chart import Chart, Values

# What a node's best proof takes, with its queue and its part of the tree.
_NODE_BYTES = 1300
# What a step of a flat proof takes, with its part of the tree.
_STEP_BYTES = 120
STEPS_PER_CHECK = 1 << 14


class FlatProof(NamedTuple):
    """A proof's steps, each after its premises. A subproof that is used twice comes twice."""

    nodes: Sequence[int]
    labels: Sequence[int]

    def flat(self, budget: Budget) -> FlatProof:
        return self


def check_size(steps: int, budget: Budget) -> None:
    """Written out, a proof that uses subproofs twice can be exponentially larger than its chart."""
    budget.check(0, steps * _STEP_BYTES)


class Proof:
    """One derivation of a node. Proofs share their subproofs."""

    __slots__ = ("label", "node", "premises", "reading", "score")

    def __init__(self, node: int, label: int, premises: tuple[Proof, ...], score: float = 0.0) -> None:
        self.node, self.label, self.premises, self.score = node, label, premises, score
        # What the proof was read as, kept so that the trees of a k-best list share their subtrees too.
        self.reading: Any = None

    def walk(self) -> Iterator[Proof]:
        """Every step, conclusions first; a subproof that is used twice comes twice."""
        stack = [self]
        while stack:
            proof = stack.pop()
            yield proof
            stack.extend(reversed(proof.premises))

    def flat(self, budget: Budget) -> FlatProof:
        nodes, labels, stack = [], [], [self]
        while stack:
            proof = stack.pop()
            nodes.append(proof.node)
            labels.append(proof.label)
            stack += proof.premises
            if not len(nodes) % STEPS_PER_CHECK:
                check_size(len(nodes), budget)
        return FlatProof(nodes[::-1], labels[::-1])


def _only_proof(chart: Chart, root: int) -> FlatProof | None:
    """The node's proof if it has just one, in which case no score need be computed."""
    edges, stack = chart.edges, [root]
    nodes: list[int] = []
    labels: list[int] = []
    while stack:
        for _ in range(STEPS_PER_CHECK):
            if len(inferences := edges(node := stack.pop())) != 1:
                return None
            nodes.append(node)
            labels.append(inferences[0][0])
            stack += inferences[0][1:]
            if not stack:
                break
        else:
            check_size(len(nodes), chart.budget)
    return FlatProof(nodes[::-1], labels[::-1])


class _Queue:
    """A node's proofs so far, and the candidates for its next."""

    __slots__ = ("candidates", "edge", "proofs", "ranks", "unseen", "used", "wanted")

    def __init__(
        self, best: Proof, edge: Hyperedge, unseen: list[tuple[float, Hyperedge]], wanted: int
    ) -> None:
        self.proofs = [best]
        # (cost, arrival, edge, the rank of each premise's proof)
        self.candidates: list[tuple[float, int, Hyperedge, Sequence[int]]] = []
        # The inference of the latest proof, and the rank of each premise's proof in it.
        # `ranks` is None once the node has no further proof.
        self.edge = edge
        self.ranks: Sequence[int] | None = (0,) * (len(edge) - 1) if unseen or wanted or edge[1:] else None
        # A node may have thousands of inferences, so only the best few are fetched at a time.
        # `unseen` are those that have given no proof yet, worst first, and `used` those that have.
        self.unseen, self.used = unseen, {edge}
        # How many inferences to fetch next time, or 0 if all have been fetched.
        self.wanted = wanted


def _floor(score: float) -> float:
    """The least score that ties with this one."""
    return score - TIE * (1 + abs(score) / 100)


@lru_cache(maxsize=64)
def _fact_premises(lowered: LoweredProgram) -> list[tuple[bool, ...]]:
    """For each weighted premise of each rule, whether no rule derives its relation."""
    derived = {rule.head.relation for rule in lowered.rules}
    return [tuple(factor.relation not in derived for factor in rule.factors) for rule in lowered.rules]


class Ranking:
    """Lazy k-best lists (Huang and Chiang 2005, algorithm 3) over best scores, without recursion.

    It ends on cycles, because a node's next proof only ever needs proofs that are smaller than its last.
    """

    def __init__(self, scores: Values[float]) -> None:
        self._scores, self._chart, self._weights = scores, scores.chart, scores.weights
        self._fact_premises = _fact_premises(scores.chart.weighted_program.lowered)
        self._bests: dict[int, Proof] = {}
        # For each best proof: its inference, the inferences that were fetched, and how many were asked for.
        self._choices: dict[int, tuple[Hyperedge, list[tuple[float, Hyperedge]], int]] = {}
        self._queues: dict[int, _Queue] = {}
        self._arrivals = count()
        # How many inferences to ask for when a node is first met: more, once second bests are wanted.
        self._wanted = 1

    def flat_best(self, root: int) -> FlatProof | None:
        """The first of `proofs`, by the quickest way that can find it. None if its score is not finite."""
        if quick := self._scores.best_proof(root):
            return FlatProof(*quick)
        if only := _only_proof(self._chart, root):
            return only if math.isfinite(sum(map(self._weights.__getitem__, only.labels))) else None
        return self.best(root).flat(self._chart.budget) if math.isfinite(self._scores[root]) else None

    def proofs(self, node: int) -> Iterator[Proof]:
        self._wanted = 3
        yield self.best(node)
        queue = self._queue(node)
        while True:
            self._chart.budget.check_time()
            self._extend(node)
            if queue.ranks is None:
                return
            yield queue.proofs[-1]

    def _ordered(self, node: int, wanted: int) -> list[tuple[float, Hyperedge]]:
        """The node's best inferences, with the best last. The chart's fixed order breaks ties."""
        self._chart.budget.check_time()
        edges = self._scores.leading_edges(node, wanted)
        if len(edges) < 2:
            return edges
        edges.sort(reverse=True)
        first = 0
        while first < wanted and first < len(edges):
            floor, end = _floor(edges[first][0]), first + 1
            while end < len(edges) and edges[end][0] >= floor:
                end += 1
            if end - first > 1:
                edges[first:end] = sorted(edges[first:end], key=lambda pair: self._chart.tie_breaker(pair[1]))
            first = end
        return edges[first - 1 :: -1]

    def best(self, root: int) -> Proof:
        """Follow best inferences down, and back out of any cycle of ties. The node's score must be finite."""
        bests, wanted = self._bests, self._wanted
        if root in bests:
            return bests[root]
        path = [(root, self._ordered(root, wanted))]
        # For each node on the path, which of its inferences is being tried, counted from the best.
        tried = {root: -1}
        blocked: set[int] = set()  # nodes whose every best proof needs a node on the path
        while path:
            node, choices = path[-1]
            choice = tried[node]
            if choice < -1 and (-choice > len(choices) or choices[choice][0] < _floor(choices[-1][0])):
                blocked.add(node)
            else:
                edge = choices[choice][1]
                if (premise := self._first_unproved(edge)) is not None:
                    if premise in tried or premise in blocked:
                        tried[node] -= 1
                    else:
                        tried[premise] = -1
                        path.append((premise, self._ordered(premise, wanted)))
                    continue
                bests[node] = self._proof(node, edge[0], tuple(map(bests.__getitem__, edge[1:])))
                self._choices[node] = edge, choices, wanted
                blocked.clear()
                if len(self._choices) % 2048 == 0:
                    self._chart.budget.check(0, len(bests) * _NODE_BYTES)
            path.pop()
            del tried[node]
        return bests[root]

    def _first_unproved(self, edge: Hyperedge) -> int | None:
        """Half of a proof's steps are facts. They need no ranking, so they are proved in passing."""
        bests = self._bests
        for premise, is_fact in zip(edge[1:], self._fact_premises[edge[0]] if len(edge) > 1 else ()):
            if premise not in bests:
                if not is_fact or len(stated := self._chart.edges(premise)) > 1:
                    return premise
                bests[premise] = Proof(premise, stated[0][0], (), self._weights[stated[0][0]])
        return None

    def _queue(self, node: int) -> _Queue:
        """Made only once a second proof is wanted. The node's best proof must have been found."""
        if node in self._queues:
            return self._queues[node]
        best = self._bests[node]
        edge, choices, wanted = self._choices.get(node) or ((best.label,), [], 1)
        more = 3 * wanted if len(choices) >= wanted else 0
        queue = self._queues[node] = _Queue(best, edge, [pair for pair in choices if pair[1] != edge], more)
        return queue

    def _proof(self, node: int, label: int, premises: tuple[Proof, ...]) -> Proof:
        score = self._weights[label]
        for premise in premises:
            score += premise.score
        return Proof(node, label, premises, score)

    def _extend(self, root: int) -> None:
        """Find the root's next proof, after the next proofs of those premises of its last that need one."""
        queues = self._queues
        # Each entry is a node, and which premise of its latest proof to vary next, from last to first.
        path = [(root, len(queues[root].edge) - 2)]
        while path:
            node, n = path.pop()
            queue = queues[node]
            edge, ranks = queue.edge, queue.ranks
            if ranks is None:
                return
            while n >= 0:
                premise, rank = queues.get(edge[n + 1]) or self._queue(edge[n + 1]), ranks[n] + 1
                proofs = premise.proofs
                if rank < len(proofs):
                    cost = proofs[rank - 1].score - proofs[rank].score - queue.proofs[-1].score
                    moved = list(ranks)
                    moved[n] = rank
                    heapq.heappush(queue.candidates, (cost, next(self._arrivals), edge, moved))
                elif premise.ranks is not None:
                    path += (node, n), (edge[n + 1], len(premise.edge) - 2)
                    break
                # Each tuple of ranks must be reached in just one way, so stop at the last premise whose
                # rank is already above zero.
                n = -1 if rank > 1 else n - 1
            else:
                self._take(node, queue)

    def _take(self, node: int, queue: _Queue) -> None:
        """Add the node's next proof: the best candidate, or the first proof of an unused inference."""
        unseen, candidates, bests = queue.unseen, queue.candidates, self._bests
        while (not unseen and queue.wanted) or (unseen and unseen[-1][1] in queue.used):
            if unseen:
                unseen.pop()
            else:
                unseen += self._ordered(node, queue.wanted)
                queue.wanted *= 4 * (len(unseen) >= queue.wanted)
        if unseen and (not candidates or unseen[-1][0] >= _floor(-candidates[0][0])):
            edge = unseen.pop()[1]
            queue.used.add(edge)
            ranks: Sequence[int] = (0,) * (len(edge) - 1)
        elif candidates:
            _, _, edge, ranks = heapq.heappop(candidates)
        else:
            queue.ranks = None
            return
        score, premises = self._weights[edge[0]], []
        for n, rank in enumerate(ranks, 1):
            own = self._queues[edge[n]].proofs[rank] if rank else bests.get(edge[n]) or self.best(edge[n])
            score += own.score
            premises.append(own)
        queue.proofs.append(Proof(node, edge[0], tuple(premises), score))
        queue.edge, queue.ranks = edge, ranks
