"""The E-step over given trees whose symbols have hidden states. Both our compiler and CPython can run it.

A tree is its rules' numbers, parents first and from left to right. A rule has columns, one for each pair of
its children's states, and a column has a weight for each of the parent's states. Tables have a row for
each node, and a last row that stands for a child which is not there. Their rows lie end to end, and one of
states has `width` entries.
"""

from __future__ import annotations

from deduce.compiler.runtime.language import Doubles, Longs

# A row of `nodes`: the two children, the number of states, and where the rule's columns begin and end.
LEFT, RIGHT, SIZE, FIRST, END = 0, 1, 2, 3, 4
NODE_WIDTH = 5
# A row of `columns`: the rule, and then the children's states.
LEFT_STATE, RIGHT_STATE = 1, 2
COLUMN_WIDTH = 3


def link(count: int, arities: Longs, children: Longs, stack: Longs) -> int:
    """Fill in each node's children."""
    depth = 0
    for node in range(count - 1, -1, -1):
        for side in range(arities[node]):
            depth -= 1
            children[2 * node + side] = stack[depth]
        stack[depth] = node
        depth += 1
    return 0


def inside_pass(
    count: int, width: int, nodes: Longs, columns: Longs, weights: Doubles, inside: Doubles, scales: Doubles
) -> int:
    """Fill in inside values, each node's divided by their sum so that no tree is too large."""
    for node in range(count - 1, -1, -1):
        row, own = node * NODE_WIDTH, node * width
        left, right, size = nodes[row + LEFT] * width, nodes[row + RIGHT] * width, nodes[row + SIZE]
        for column in range(nodes[row + FIRST], nodes[row + END]):
            left_at = left + columns[column * COLUMN_WIDTH + LEFT_STATE]
            right_at = right + columns[column * COLUMN_WIDTH + RIGHT_STATE]
            below = inside[left_at] * inside[right_at]
            for state in range(size):
                inside[own + state] += weights[column * width + state] * below
        scale = scales[node]
        for state in range(size):
            scale += inside[own + state]
        for state in range(size):
            inside[own + state] /= scale
        scales[node] = scale
    return 0


def outside_pass(
    count: int,
    width: int,
    nodes: Longs,
    columns: Longs,
    weights: Doubles,
    inside: Doubles,
    scales: Doubles,
    outside: Doubles,
    counts: Doubles,
) -> int:
    """Fill in outside values, scaled so that inside times outside is a posterior, and add up the counts."""
    for node in range(count):
        row, own, scale = node * NODE_WIDTH, node * width, scales[node]
        left, right, size = nodes[row + LEFT] * width, nodes[row + RIGHT] * width, nodes[row + SIZE]
        for column in range(nodes[row + FIRST], nodes[row + END]):
            left_at = left + columns[column * COLUMN_WIDTH + LEFT_STATE]
            right_at = right + columns[column * COLUMN_WIDTH + RIGHT_STATE]
            left_inside, right_inside = inside[left_at], inside[right_at]
            below = left_inside * right_inside / scale
            above = 0.0
            for state in range(size):
                through = outside[own + state] * weights[column * width + state]
                above += through
                counts[column * width + state] += through * below
            above /= scale
            outside[left_at] += above * right_inside
            outside[right_at] += above * left_inside
    return 0
