"""Finding the cycle that gives a sentence infinitely many trees."""

from __future__ import annotations

from collections import deque

from deduce.core.graphs import components
from deduce.engine.chart import Values


def find_cycle(scores: Values[float]) -> list[int]:
    """Nodes of the goal's proofs, each derived from the next and the last from the first. Empty if none."""
    root = scores.chart.root
    premises: dict[int, list[int]] = {}

    def successors(node: int) -> list[int]:
        edges = sorted((edge for _, edge in scores.scored_edges(node)), key=scores.chart.tie_breaker)
        premises[node] = list(dict.fromkeys(premise for edge in edges for premise in edge[1:]))
        scores.chart.budget.check_time()
        return premises[node]

    # Search each strongly connected component breadth first, so that the cycle shown is a short one.
    for component in components([] if root is None else [root], successors):
        start, members = component[0], set(component)
        paths = deque([[start]])
        while paths:
            path = paths.popleft()
            if start in premises[path[-1]]:
                return path
            for premise in premises[path[-1]]:
                if premise in members:
                    members.remove(premise)
                    paths.append([*path, premise])
    return []
