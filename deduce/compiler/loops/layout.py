"""Where an item's value lies. A row has a block for each time, which is an array over the other coordinates.

Under CKY the time is the width `K - I`, and a block is a vector over the starts `I`. A block gets memory when
it first gets a value, so a part of speech takes none past the width one.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from deduce.compiler.analysis.affine import ZERO, Affine
from deduce.compiler.loops.stores import Store


class Layout(NamedTuple):
    """Where a store keeps an item: its time chooses the block, and its coordinates the place in it.

    Each is a form over the store's columns. Neighbours in the last coordinate are neighbours in memory.
    """

    time: Affine
    coordinates: tuple[Affine, ...]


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
    return Layout(
        time, (*labels, *(form - anchor if sort == moving else form for form, sort in others), anchor)
    )


def _commonest(sorts: Sequence[int | None]) -> int | None:
    return max((sort for sort in sorts if sort is not None), key=sorts.count, default=None)
