"""Where an item's value lies. A row has a block for each time, which is an array over the other coordinates.

Under CKY the time is the width `K - I`, and a block is a vector over the starts `I`. A block gets memory when
it first gets a value, so a part of speech takes none past the width one.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from deduce.compiler.analysis.affine import ZERO, Affine
from deduce.compiler.loops.erasure import solve_equations
from deduce.compiler.loops.inequalities import Loop, eliminate
from deduce.compiler.loops.stores import TIME, Access, Conditions, Store


class Layout(NamedTuple):
    """Where a store keeps an item: its time chooses the block, and its coordinates the place in it.

    Each is a form over the store's columns. Neighbours in the last coordinate are neighbours in memory.
    """

    time: Affine
    coordinates: tuple[Affine, ...]
    # Whether each time has its own strides. A box around all phrases with a gap would be nearly empty.
    is_ragged: bool = False


def layout_of(store: Store, time: Affine | None, batched: bool) -> Layout:
    """Choose coordinates so that the loops can work on a vector at a time.

    In a batch, a vector holds one item of several instances. Otherwise it holds several items, which must be
    neighbours: those that differ by a shift along the sentence, or failing that by a label. `time` is None
    where the schedule leaves it open.
    """
    columns = list(zip(store.columns, store.sorts))
    if time is None:
        alike = [form for form, sort in columns if sort is not None and sort == _commonest(store.sorts)]
        time = alike[-1] - alike[0] if len(alike) > 1 and (store.has_rows or not batched) else ZERO
    # One column can be found from the time and the others.
    replaced = max((n for n, (form, _) in enumerate(columns) if form.names <= time.names), default=None)
    kept = [pair for n, pair in enumerate(columns) if n != replaced]
    ordered = [(form, sort) for form, sort in kept if sort is not None]
    labels = [form for form, sort in kept if sort is None]
    if batched or not ordered or (labels and len(ordered) == 1 and not time.terms):
        return Layout(time, (*(form for form, _ in ordered), *labels))
    (anchor, moving), *others = ordered
    steps, before = [], anchor
    for form, sort in others:
        steps.append(form - before if sort == moving else form)
        before = form if sort == moving else before
    return Layout(time, (*labels, *steps, anchor), is_ragged=bool(steps and time.terms))


def coordinate_bounds(store: Store, layout: Layout) -> list[Loop]:
    """For each coordinate, bounds in terms of the time `t` and of sizes. They may leave a side open."""
    names = [f"coordinate{n}" for n in range(len(layout.coordinates))]
    equations = [form - Affine.of(n) for form, n in zip((layout.time, *layout.coordinates), (TIME, *names))]
    columns = set().union(*(form.names for form in store.columns))
    solved, _ = solve_equations(equations, Conditions(), columns, lambda _: ())
    domain = [form.substituted(solved) for form in Access(store, store.columns).domain()]
    others = [*names, *sorted(columns - solved.keys())]
    return [eliminate([name, *(n for n in others if n != name)], domain, set())[0][0] for name in names]


def _commonest(sorts: Sequence[int | None]) -> int | None:
    return max((sort for sort in sorts if sort is not None), key=sorts.count, default=None)
