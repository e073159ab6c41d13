"""The E-step over given trees whose symbols have hidden states, compiled by Numba.

A tree is its rules' numbers, parents first and from left to right. A rule has columns, one for each pair of
its children's states, and a column has a weight for each of the parent's states. Tables have a row for
each node, and a last row that stands for a child which is not there.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numpy.typing import NDArray

Array = NDArray[Any]
_Function = TypeVar("_Function", bound=Callable[..., None])


def _compiled(function: _Function) -> _Function:
    return cast(_Function, numba.njit(function, error_model="numpy"))


@_compiled
def link(arities: Array, children: Array, stack: Array) -> None:
    """Fill in each node's children."""
    depth = 0
    for node in range(len(arities) - 1, -1, -1):
        for side in range(arities[node]):
            depth -= 1
            children[node, side] = stack[depth]
        stack[depth] = node
        depth += 1


@_compiled
def inside_pass(nodes: Array, columns: Array, weights: Array, inside: Array, scales: Array) -> None:
    """Fill in inside values, each node's divided by their sum so that no tree is too large."""
    for node in range(len(nodes) - 1, -1, -1):
        left, right, size, first, end = nodes[node]
        for column in range(first, end):
            below = inside[left, columns[column, 1]] * inside[right, columns[column, 2]]
            for state in range(size):
                inside[node, state] += weights[column, state] * below
        for state in range(size):
            scales[node] += inside[node, state]
        for state in range(size):
            inside[node, state] /= scales[node]


@_compiled
def outside_pass(
    nodes: Array, columns: Array, weights: Array, inside: Array, scales: Array, outside: Array, counts: Array
) -> None:
    """Fill in outside values, scaled so that inside times outside is a posterior, and add up the counts."""
    for node in range(len(nodes)):
        left, right, size, first, end = nodes[node]
        for column in range(first, end):
            left_inside = inside[left, columns[column, 1]]
            right_inside = inside[right, columns[column, 2]]
            below = left_inside * right_inside / scales[node]
            above = 0.0
            for state in range(size):
                through = outside[node, state] * weights[column, state]
                above += through
                counts[column, state] += through * below
            above /= scales[node]
            outside[left, columns[column, 1]] += above * right_inside
            outside[right, columns[column, 2]] += above * left_inside
