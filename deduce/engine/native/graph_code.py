"""Ordering the hashed chart's edges for summing. Nothing here depends on the rules or the semiring."""

from __future__ import annotations

from deduce.engine.native.layout import Ints

_UNSEEN, _DONE = -1, 1 << 30


def _group(edges: Ints, width: int, edge_count: int, node_count: int, first: Ints, grouped: Ints) -> None:
    """Counting sort: node n's edges start at the offsets grouped[first[n]] to grouped[first[n + 1] - 1]."""
    for node in range(node_count + 1):
        first[node] = 0
    for edge in range(edge_count):
        first[edges[edge * width]] += 1
    for node in range(node_count):
        first[node + 1] += first[node]
    for edge in range(edge_count):
        head = edges[edge * width]
        first[head] -= 1
        grouped[first[head]] = edge * width


def sort_nodes(
    edges: Ints,
    width: int,
    edge_count: int,
    node_count: int,
    root: int,
    first: Ints,
    grouped: Ints,
    order: Ints,
    sizes: Ints,
    low: Ints,
    path: Ints,
) -> int:
    """Tarjan's algorithm. Lists the nodes that the root's proofs use, premises first, and counts them.

    Where a component starts in `order`, `sizes` has its size, or 0 if it is one node that is not its own
    premise; where it ends too. Nodes that wait for their component are kept at the far end of `order`.
    """
    _group(edges, width, edge_count, node_count, first, grouped)
    for node in range(node_count):
        low[node] = _UNSEEN
    ordered, waiting, depth = 0, 1, 0
    node, height, cursor, loops = root, 0, first[root], 0
    low[root] = 0
    order[node_count - 1] = root
    while True:
        unseen = -1
        while cursor < first[node + 1] and unseen < 0:
            for offset in range(grouped[cursor] + 2, grouped[cursor] + width):
                premise = edges[offset]
                if premise >= 0 and low[premise] != _DONE:
                    if low[premise] == _UNSEEN:
                        unseen = premise
                        break
                    low[node] = min(low[node], low[premise])
                    loops = 1
            if unseen < 0:
                cursor += 1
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
