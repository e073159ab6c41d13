"""Estimating the turns of a nest's loops, from their bounds at a few times."""

from __future__ import annotations

from collections.abc import Mapping

from deduce.compiler.ir.types import LANES
from deduce.compiler.loops.inequalities import Loop
from deduce.compiler.loops.nests import Nest
from deduce.compiler.loops.stores import TIME

# Finding a group's or an instance's blocks costs about as much as so many products.
_LOOK_UP = 4
_SAMPLED_TIMES = 4


def work_of_nest(nest: Nest, groups: int, instances: int, times: range, sizes: Mapping[str, int]) -> float:
    """In products of vectors, over all these times."""
    count, total = min(_SAMPLED_TIMES, len(times)), 0.0
    for sample in range(count):
        known: dict[str, float] = {**sizes, TIME: times[(2 * sample + 1) * len(times) // (2 * count)]}
        shared, summed, scattered = (
            _turns(own, nest.lane, known) for own in (nest.shared, nest.summed, nest.scattered)
        )
        work = groups * (_LOOK_UP + shared * summed) + instances * (_LOOK_UP + shared * scattered)
        total += work * len(times) / count
    return total


def _turns(loops: list[Loop], lane: str | None, known: dict[str, float]) -> float:
    """Each loop's variable is then taken to be in the middle of its range, and a parameter to be one."""
    turns = 1.0
    for loop in loops:
        bounds: dict[bool, list[float]] = {True: [], False: []}
        for form in loop.constraints:
            rest = form.constant + sum(c * known.get(name, 1) for name, c in form.without(loop.name).terms)
            bounds[form[loop.name] > 0].append(-rest / form[loop.name])
        first, last = max(bounds[True]), min(bounds[False])
        known[loop.name] = (first + last) / 2
        count = max(last - first + 1, 0.0)
        turns *= -(-count // LANES) if loop.name == lane else count
    return turns
