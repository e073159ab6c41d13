"""Sets of positions for side conditions, as `compiler.loops.masks` plans them, and their agenda.

A row with two positions has a set for each outer position, in the cell `row + outer * column_size`. Any other
row has one set, in the cell `row`. `outers` has the outer positions at which a row has any member.

Members that no join has seen yet wait in an entry of the agenda, which has a queue for each outer position.
`news` has each entry's members, and `links` the next entry, its row and its outer position. `pending` has a
row's latest entry, which later members join. Entries are used again, so that they stay in the cache.
"""

from __future__ import annotations

from deduce.compiler.runtime.blocks import RunRecord
from deduce.compiler.runtime.language import (
    BIT_COUNT,
    Bits,
    BitSets,
    Ints,
    Longs,
    bits,
    generated,
    lowest_bit,
    where,
)
from deduce.compiler.runtime.numbers import DONE, FULL, PAUSED

NOWHERE = -1


@generated
def run_joins(run: RunRecord, relation: int, row: int, outer: int, news: Bits) -> None:
    """Join the new members of one of a row's sets. With the relation -1, run the rules that need none."""


def from_bit(first: int) -> Bits:
    members: Bits = where(first < BIT_COUNT, bits(-1) << min(max(first, 0), BIT_COUNT - 1), 0)
    return members


def up_to_bit(last: int) -> Bits:
    return ~from_bit(last + 1)


def has_member(members: Bits, member: int) -> bool:
    return 0 <= member < BIT_COUNT and (members >> member) & 1 != 0


def set_at(run: RunRecord, sets: BitSets, span: int, row: int, outer: int) -> Bits:
    members: Bits = bits(0)
    if 0 <= outer < span:
        members = sets[row + outer * run.column_size]
    return members


def add_members(run: RunRecord, row: int, outer: int, members: Bits, bucket: int) -> None:
    cell = row + max(outer, 0) * run.column_size
    new = members & ~run.sets[cell]
    if new != 0:
        run.sets[cell] |= new
        if outer >= 0:
            run.outers[row] |= bits(1) << outer
        entry = run.pending[row]
        if entry != NOWHERE and run.links[3 * entry + 2] == outer:
            run.news[entry] |= new
        else:
            enqueue(run, row, outer, new, bucket)


def enqueue(run: RunRecord, row: int, outer: int, news: Bits, bucket: int) -> None:
    entry = run.free_entry
    if entry != NOWHERE:
        run.free_entry = run.links[3 * entry]
    elif run.top < run.limit:
        entry = run.top
        run.top += 1
    else:
        run.status = FULL
        return
    run.links[3 * entry], run.links[3 * entry + 1], run.links[3 * entry + 2] = NOWHERE, row, outer
    run.news[entry], run.pending[row] = news, entry
    if run.queue[2 * bucket] == NOWHERE:
        run.queue[2 * bucket] = entry
    else:
        run.links[3 * run.queue[2 * bucket + 1]] = entry
    run.queue[2 * bucket + 1] = entry


def derive(run: RunRecord, row: int, outer: int, members: Bits) -> None:
    if members != 0:
        add_members(run, row, outer, members, max(outer, run.bucket))


def settle(run: RunRecord, seeds: Longs, count: int, fuel: int) -> int:
    """Derive all that follows.

    A seed is a word's row, outer position and member. With no seeds, go on from a pause.
    """
    if count >= 0:
        for seed in range(count):
            add_members(run, seeds[3 * seed], seeds[3 * seed + 1], bits(1) << seeds[3 * seed + 2], 0)
        run_joins(run, -1, 0, 0, bits(0))
    while run.bucket < run.span and run.status == DONE:
        entry = run.queue[2 * run.bucket]
        if entry == NOWHERE:
            run.bucket += 1
            continue
        if fuel == 0:
            return PAUSED
        fuel -= 1
        row, outer, news = run.links[3 * entry + 1], run.links[3 * entry + 2], run.news[entry]
        run.queue[2 * run.bucket], run.links[3 * entry] = run.links[3 * entry], run.free_entry
        run.free_entry, run.pending[row] = entry, where(run.pending[row] == entry, NOWHERE, run.pending[row])
        run_joins(run, run.relation_of[row], row, outer, news)
    return run.status


def list_members(
    run: RunRecord, rows: Ints, count: int, outers: int, forms: Longs, seeds: Ints, room: int
) -> int:
    """Make a seed of each member of a mask's sets, as far as there is room.

    Returns how many members there are.

    `rows` has each set's row, and then the store's. `forms` has the time and the place in the block, each as
    a constant and then the factors of the member and of the outer position.
    """
    size = 0
    for n in range(count):
        for outer in range(outers):
            members = run.sets[rows[2 * n] + outer * run.column_size]
            while members != 0:
                member = lowest_bit(members)
                members &= members - 1
                if size < room:
                    seeds[3 * size], seeds[3 * size + 1] = (
                        rows[2 * n + 1],
                        forms[0] + forms[1] * member + forms[2] * outer,
                    )
                    seeds[3 * size + 2] = forms[3] + forms[4] * member + forms[5] * outer
                size += 1
    return size
