"""Proofs in order, best first, found only as they are asked for."""

from __future__ import annotations

import heapq
from collections.abc import Iterator
from itertools import count
from typing import Any

from deduce.engine.chart import Values
from deduce.semirings import TIE
from deduce.solving.solver import Edge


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


class _Queue:
    """A node's proofs so far, and the candidates for its next."""

    __slots__ = ("candidates", "last", "proofs", "unseen", "used", "wanted")

    def __init__(self, best: Proof, edge: Edge) -> None:
        self.proofs = [best]
        # (cost, arrival, edge, the rank of each premise's proof)
        self.candidates: list[tuple[float, int, Edge, tuple[int, ...]]] = []
        # The latest proof, while its neighbours are not yet among the candidates.
        self.last: tuple[Edge, tuple[int, ...]] | None = (edge, (0,) * len(best.premises))
        # Inferences that have not been candidates yet, worst first.
        self.unseen: list[tuple[float, Edge]] = []
        self.used = {edge}
        # How many leading inferences to ask for next; 0 once there are no more.
        self.wanted = 4


class Ranking:
    """Lazy k-best lists (Huang and Chiang 2005, algorithm 3) over best scores, without recursion.

    It ends on cycles, because a node's next proof only ever needs proofs that are smaller than its last.
    """

    def __init__(self, scores: Values[float]) -> None:
        self._scores, self._chart, self._weights = scores, scores.chart, scores.weights
        self._best: dict[int, Proof] = {}
        self._queues: dict[int, _Queue] = {}
        self._arrivals = count()

    def proofs(self, node: int) -> Iterator[Proof]:
        """The node's score must be finite."""
        yield self.best(node)
        queue = self._queue(node)
        for rank in count(1):
            if rank == len(queue.proofs):
                self._chart.budget.check_time()
                self._extend(node)
            if rank == len(queue.proofs):
                return
            yield queue.proofs[rank]

    def _ordered(self, node: int, wanted: int) -> list[tuple[float, Edge]]:
        """The leading inferences, best first, with ties in the chart's fixed order."""
        edges = self._scores.leading_edges(node, wanted)
        if len(edges) < 2:
            return edges
        edges.sort(reverse=True)
        first = 0
        while first < min(wanted, len(edges)):
            floor, end = edges[first][0] - TIE * (1 + abs(edges[first][0]) / 100), first + 1
            while end < len(edges) and edges[end][0] >= floor:
                end += 1
            if end - first > 1:
                edges[first:end] = sorted(edges[first:end], key=lambda pair: self._chart.tie_breaker(pair[1]))
            first = end
        return edges[:first]

    def best(self, root: int) -> Proof:
        """Follow best inferences down, and back out of any that lead round a cycle of ties."""
        best, weights = self._best, self._weights
        if root in best:
            return best[root]
        path = [(root, self._ordered(root, 1)[::-1])]
        open_nodes = {root}
        blocked: set[int] = set()  # nodes whose every best proof needs a node on the path
        while path:
            node, choices = path[-1]
            if not choices:
                blocked.add(node)
            else:
                edge = choices[-1][1]
                for premise in edge[1:]:
                    if premise not in best:
                        break
                else:
                    score = weights[edge[0]]
                    premises = tuple([best[premise] for premise in edge[1:]])
                    for proof in premises:
                        score += proof.score
                    best[node] = Proof(node, edge[0], premises, score)
                    blocked.clear()
                if node not in best:
                    if premise in open_nodes or premise in blocked:
                        choices.pop()
                    else:
                        open_nodes.add(premise)
                        path.append((premise, self._ordered(premise, 1)[::-1]))
                    continue
            path.pop()
            open_nodes.remove(node)
        return best[root]

    def _queue(self, node: int) -> _Queue:
        queue = self._queues.get(node)
        if queue is None:
            best = self.best(node)
            queue = self._queues[node] = _Queue(best, (best.label, *[proof.node for proof in best.premises]))
        return queue

    def _extend(self, root: int) -> None:
        """Find one more proof of the root, if there is one."""
        path = [root]
        while path:
            node = path[-1]
            queue = self._queues[node]
            if queue.last is not None:
                needed = self._lacking(*queue.last)
                if needed is not None:
                    path.append(needed)
                    continue
                self._offer_neighbours(queue, *queue.last)
                queue.last = None
            self._take(node, queue)
            path.pop()

    def _movable(self, ranks: tuple[int, ...]) -> range:
        """The premises whose rank may rise: none before the last that has risen, so no proof comes twice."""
        first = len(ranks) - 1
        while first > 0 and not ranks[first]:
            first -= 1
        return range(max(first, 0), len(ranks))

    def _lacking(self, edge: Edge, ranks: tuple[int, ...]) -> int | None:
        for n in self._movable(ranks):
            queue = self._queue(edge[n + 1])
            if len(queue.proofs) == ranks[n] + 1 and queue.last is not None:
                return edge[n + 1]
        return None

    def _offer_neighbours(self, queue: _Queue, edge: Edge, ranks: tuple[int, ...]) -> None:
        score = queue.proofs[-1].score
        for n in self._movable(ranks):
            proofs, rank = self._queues[edge[n + 1]].proofs, ranks[n] + 1
            if rank < len(proofs):
                cost = proofs[rank - 1].score - proofs[rank].score - score
                moved = (*ranks[:n], rank, *ranks[n + 1 :])
                heapq.heappush(queue.candidates, (cost, next(self._arrivals), edge, moved))

    def _take(self, node: int, queue: _Queue) -> None:
        while not queue.unseen and queue.wanted:
            leading = self._ordered(node, queue.wanted)
            queue.wanted *= 4 * (len(leading) >= queue.wanted)
            fresh = {edge: score for score, edge in leading if edge not in queue.used}
            queue.unseen = [(score, edge) for edge, score in reversed(fresh.items())]
        candidates = queue.candidates
        if queue.unseen and (not candidates or queue.unseen[-1][0] + TIE >= -candidates[0][0]):
            edge = queue.unseen.pop()[1]
            queue.used.add(edge)
            ranks = (0,) * (len(edge) - 1)
        elif candidates:
            edge, ranks = heapq.heappop(candidates)[2:]
        else:
            return
        premises = tuple([self._queues[p].proofs[r] if r else self.best(p) for p, r in zip(edge[1:], ranks)])
        score = self._weights[edge[0]]
        for proof in premises:
            score += proof.score
        queue.proofs.append(Proof(node, edge[0], premises, score))
        queue.last = (edge, ranks)
