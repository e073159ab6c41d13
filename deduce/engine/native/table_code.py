"""The hashed chart: what the code generated from a rule file calls.

Items, index keys and the cells of terms are all rows of one table: a link, then KEY_WIDTH integers, of
which the first says what the row is. `slots` finds a row by open addressing. An item's link is the next
item in its bucket of the agenda; an index key's link is its latest entry.

An entry is the entry before it, a count of those so far, an item, and the stored variables. Entry 0 is
the end of every list. An edge is a head, a label, and the premises, padded with -1.
"""

from __future__ import annotations

from deduce.compiler.interning import LEAF
from deduce.engine.native.layout import (
    BUCKET,
    BUCKET_COUNT,
    DONE,
    EDGE_LIMIT,
    EDGE_TOP,
    ENTRY_LIMIT,
    ENTRY_TOP,
    FUEL,
    FULL,
    ITEM_COUNT,
    ITEM_LIMIT,
    LABEL,
    LAST,  # noqa: F401 (generated code uses it)
    MASK,
    PAUSED,
    ROW_COUNT,
    ROW_LIMIT,
    TOO_WIDE,  # noqa: F401
    Ints,
    Longs,
)

KEY_WIDTH = EDGE_WIDTH = 0  # set for each rule file
ENTRY_COUNT, ENTRY_ITEM = 1, 2
_MIX = 0x2545F4914F6CDD1D


def field(rows: Ints, row: int, index: int) -> int:
    return rows[row * (KEY_WIDTH + 1) + 1 + index]


def _hash(fields: Ints, start: int) -> int:
    mixed = 0
    for index in range(KEY_WIDTH):
        mixed = (mixed ^ fields[start + index]) * _MIX
    return ((mixed ^ (mixed >> 29)) * _MIX) >> 32


def _slot_of(state: Longs, rows: Ints, slots: Ints, key: Ints) -> int:
    """The slot that holds the key's row, or the empty one where it belongs."""
    mask = state[MASK]
    slot = _hash(key, 0) & mask
    while slots[slot] >= 0:
        difference = 0
        for index in range(KEY_WIDTH):
            difference |= field(rows, slots[slot], index) ^ key[index]
        if difference == 0:
            break
        slot = (slot + 1) & mask
    return slot


def _rarely_rehash(state: Longs, rows: Ints, slots: Ints) -> None:
    while 2 * state[ROW_COUNT] > state[MASK]:
        state[MASK] = 2 * state[MASK] + 1
    mask = state[MASK]
    for slot in range(mask + 1):
        slots[slot] = -1
    for row in range(state[ROW_COUNT]):
        if field(rows, row, 0) != LEAF:
            slot = _hash(rows, row * (KEY_WIDTH + 1) + 1) & mask
            while slots[slot] >= 0:
                slot = (slot + 1) & mask
            slots[slot] = row


def _rarely_add_row(state: Longs, rows: Ints, slots: Ints, key: Ints, slot: int) -> int:
    row = state[ROW_COUNT]
    if row >= state[ROW_LIMIT]:
        return FULL
    state[ROW_COUNT] = row + 1
    slots[slot] = row
    rows[row * (KEY_WIDTH + 1)] = 0
    for index in range(KEY_WIDTH):
        rows[row * (KEY_WIDTH + 1) + 1 + index] = key[index]
    if 2 * (row + 1) > state[MASK]:
        _rarely_rehash(state, rows, slots)
    return row


def intern(state: Longs, rows: Ints, slots: Ints, key: Ints) -> int:
    slot = _slot_of(state, rows, slots, key)
    return slots[slot] if slots[slot] >= 0 else _rarely_add_row(state, rows, slots, key, slot)


def first_entry(state: Longs, rows: Ints, slots: Ints, entries: Ints, key: Ints) -> int:
    row = slots[_slot_of(state, rows, slots, key)]
    entry = rows[row * (KEY_WIDTH + 1)] if row >= 0 else 0
    state[FUEL] -= entries[entry + ENTRY_COUNT]
    return entry


def add_entry(state: Longs, rows: Ints, slots: Ints, entries: Ints, key: Ints, size: int) -> int:
    row = intern(state, rows, slots, key)
    entry = state[ENTRY_TOP]
    state[ENTRY_TOP] = entry + ENTRY_ITEM + size
    if row < 0 or state[ENTRY_TOP] > state[ENTRY_LIMIT]:
        return FULL
    entries[entry] = rows[row * (KEY_WIDTH + 1)]
    entries[entry + ENTRY_COUNT] = entries[entries[entry] + ENTRY_COUNT] + 1
    rows[row * (KEY_WIDTH + 1)] = entry
    return entry


def add_item(state: Longs, rows: Ints, slots: Ints, agenda: Ints, key: Ints, bucket: int, label: int) -> int:
    state[LABEL] = label
    next_row = state[ROW_COUNT]
    row = intern(state, rows, slots, key)
    if row == next_row:
        rows[row * (KEY_WIDTH + 1)] = agenda[bucket]
        agenda[bucket] = row
        state[ITEM_COUNT] += 1
        if state[ITEM_COUNT] > state[ITEM_LIMIT]:
            return FULL
    return row


def add_edge(state: Longs, edges: Ints, head: int, label: int) -> int:
    edge = state[EDGE_TOP]
    state[EDGE_TOP] = edge + EDGE_WIDTH
    if edge + EDGE_WIDTH > state[EDGE_LIMIT]:
        return FULL
    edges[edge] = head
    edges[edge + 1] = label
    for index in range(2, EDGE_WIDTH):
        edges[edge + index] = -1
    return edge


def next_item(state: Longs, rows: Ints, agenda: Ints) -> int:
    """Take an item from the earliest bucket, or give a status."""
    state[FUEL] -= 4
    if state[FUEL] < 0:
        return PAUSED
    while agenda[state[BUCKET]] < 0:
        if state[BUCKET] + 1 == state[BUCKET_COUNT]:
            return DONE
        state[BUCKET] += 1
    item = agenda[state[BUCKET]]
    agenda[state[BUCKET]] = rows[item * (KEY_WIDTH + 1)]
    return item


def state_axioms(
    state: Longs, rows: Ints, slots: Ints, edges: Ints, agenda: Ints, key: Ints, axioms: Ints, count: int
) -> int:
    """An axiom is its bucket, its label, and its key. Rows that came without slots are given theirs first."""
    if 2 * state[ROW_COUNT] > state[MASK]:
        _rarely_rehash(state, rows, slots)
    for start in range(0, count * (KEY_WIDTH + 2), KEY_WIDTH + 2):
        for index in range(KEY_WIDTH):
            key[index] = axioms[start + 2 + index]
        node = add_item(state, rows, slots, agenda, key, axioms[start], -1)
        if node < 0 or add_edge(state, edges, node, axioms[start + 1]) < 0:
            return FULL
    return DONE


def look_up(state: Longs, rows: Ints, slots: Ints, key: Ints) -> int:
    return slots[_slot_of(state, rows, slots, key)]
