"""Labels that have items only at the first times are not summed at the others.

    c(A, I, I + 1) :- tag(I, A).
    c(A, I, K) :- rule(A, B, C), c(B, I, J), c(C, J, K).

Here a label past the first axis of `rule` is a tag, and has the width one. So where B is such a label, the
loop over J takes one turn. A grammar's symbols need none of this: each has a row, which knows its own times.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from deduce.compiler.analysis.affine import ZERO, Affine
from deduce.compiler.formulas import Calculation
from deduce.compiler.loops.factoring import Contraction, Ends
from deduce.compiler.loops.layout import Layout
from deduce.compiler.loops.sizes import FINAL_TIME
from deduce.compiler.loops.stores import Access, Role, Store, size_name


class _Late(NamedTuple):
    """After the time `since`, the label in this column of a store is less than `size`."""

    column: int
    size: str
    since: int


def with_early_labels_skipped(
    contractions: Sequence[Contraction], layouts: Mapping[Store, Layout], recursive: set[Store], ends: Ends
) -> list[Contraction]:
    def time(access: Access) -> Affine:
        return access.at(layouts[access.store].time)

    def late_labels(store: Store) -> Iterator[_Late]:
        writers = [own for own in contractions if own.head.store is store]
        last_times = [ends.zone(own.constraints()).most(time(own.head)) for own in writers]
        late = [own for own, last in zip(writers, last_times) if last == math.inf]
        since = max((last for last in last_times if last < math.inf), default=-1)
        for column in (n for n, sort in enumerate(store.sorts) if sort is None and late and since >= 0):
            for size in sorted(set.intersection(*(_sizes_above(own, own.head, column) for own in late)))[:1]:
                yield _Late(column, size, int(since))

    def skipping(own: Contraction) -> Contraction:
        definitions, constraints = dict(own.conditions.definitions), list(own.conditions.constraints)
        for access in (a for a in own.inner if a.store in recursive and time(a).names & own.summed):
            for column, size, since in late_labels(access.store):
                label = access.positions[column]
                if not own.free(label.names) & own.summed and size not in _sizes_above(own, access, column):
                    # It is 0 for an early label, and past every time for any other.
                    is_late = Calculation(
                        "min", (Calculation("max", (Affine.of(size) - label, ZERO)), ZERO + 1)
                    )
                    name = f"reach{len(definitions)}"
                    definitions[name] = Calculation("*", (is_late, Affine.of(FINAL_TIME)))
                    constraints.append(Affine.of(name) + since - time(access))
        return replace(
            own, conditions=replace(own.conditions, definitions=definitions, constraints=tuple(constraints))
        )

    return [skipping(own) for own in contractions]


def _sizes_above(contraction: Contraction, access: Access, column: int) -> set[str]:
    """The sizes of the axes that the contraction indexes by this position."""
    return {
        size_name(array.store, axis)
        for array in contraction.factors
        for axis, form in enumerate(array.positions)
        if array.store.role is Role.ARRAY and form == access.positions[column]
    }
