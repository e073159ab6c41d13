"""Ordering the hashed chart's edges for summing. Nothing here depends on the rules or the semiring."""

from __future__ import annotations

from deduce.engine.native.layout import Ints

EDGE_WIDTH = 0  # set for each rule file
_UNSEEN, _DONE = -1, 1 << 30


def _group(recorded: Ints, edge_count: int, node_count: int, first: Ints, edges: Ints) -> None:
    """Counting sort. Node n's edges, without their head, then fill `edges` from first[n] to first[n + 1]."""
    for node in range(node_count + 1):
        first[node] = 0
    for edge in range(edge_count):
        first[recorded[edge * EDGE_WIDTH]] += EDGE_WIDTH - 1
    for node in range(node_count):
        first[node + 1] += first[node]
    for edge in range(edge_count):
        head = recorded[edge * EDGE_WIDTH]
        place = first[head] = first[head] - (EDGE_WIDTH - 1)
        for index in range(EDGE_WIDTH - 1):
            edges[place + index] = recorded[edge * EDGE_WIDTH + 1 + index]


def sort_nodes(
    recorded: Ints,
    edge_count: int,
    node_count: int,
    root: int,
    edges: Ints,
    first: Ints,
    order: Ints,
    sizes: Ints,
    low: Ints,
    path: Ints,
) -> int:
    """Tarjan's algorithm. Lists the nodes that the root's proofs use, premises first, and counts them.

    Where a component starts in `order`, and where it ends, `sizes` has its size, or 0 if it is one node
    that is not its own premise. Nodes that wait for their component are kept at the far end of `order`.
    """
    _group(recorded, edge_count, node_count, first, edges)
    for node in range(node_count):
        low[node] = _UNSEEN
    ordered, waiting, depth = 0, 1, 0
    node, height, cursor, loops = root, 0, first[root], 0
    low[root] = 0
    order[node_count - 1] = root
    while True:
        unseen, end = -1, first[node + 1]
        while cursor < end and unseen < 0:
            for index in range(1, EDGE_WIDTH - 1):
                premise = edges[cursor + index]
                if premise >= 0 and low[premise] != _DONE:
                    if low[premise] == _UNSEEN:
                        unseen = premise
                        break
                    low[node] = min(low[node], low[premise])
                    loops = 1
            if unseen < 0:
                cursor += EDGE_WIDTH - 1
        if unseen >= 0:
            path[depth], path[depth + 1], path[depth + 2] = node, 2 * height + loops, cursor
            depth += 3
            node, height, cursor, loops = unseen, waiting, first[unseen], 0
            low[node] = waiting
            waiting += 1
            order[node_count - waiting] = node
            continue
        if low[node] == height:
            sizes[ordered] = sizes[ordered + waiting - height - 1] = (waiting - height) * loops
            while waiting > height:
                member = order[node_count - waiting]
                order[ordered] = member
                low[member] = _DONE
                ordered += 1
                waiting -= 1
        if depth == 0:
            return ordered
        depth -= 3
        node, height, loops, cursor = path[depth], path[depth + 1] >> 1, path[depth + 1] & 1, path[depth + 2]
