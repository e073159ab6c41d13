"""The hashed chart: what the code generated from a rule file calls.

Items, index keys and the cells of terms are all rows of one table: a link, then KEY_WIDTH integers, of
which the first says what the row is. An item's link is the next item in its bucket of the agenda; an
index key's link is its list of entries.

Rows are found by open addressing, in many small parts: one for each relation or index, and position. The
work on one bucket then stays in the processor's cache. A part is three integers of `parts`: where its
slots start in `slots`, their number less one, and how many are used. Slot 0 is that of every empty part.

An entry is an item and the stored variables. A list is a count and that many entries, side by side, with
room up to the next power of two; list 0 is the empty one. An edge is a head, a label, and the premises,
padded with -1.
"""

from __future__ import annotations

from deduce.compiler.emit_native import GRAMMAR_TERMS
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
    LABEL,  # noqa: F401 (generated code uses these)
    LAST,  # noqa: F401
    PAUSED,
    ROW_COUNT,
    ROW_LIMIT,
    SLOT_LIMIT,
    SLOT_TOP,
    TOO_WIDE,  # noqa: F401
    Ints,
    Longs,
)

KEY_WIDTH = EDGE_WIDTH = 0  # set for each rule file
_MIX = 0x2545F4914F6CDD1D


def field(rows: Ints, row: int, index: int) -> int:
    return rows[row * (KEY_WIDTH + 1) + 1 + index]


def _hash(fields: Ints, start: int) -> int:
    mixed, factor = 0, _MIX
    for index in range(KEY_WIDTH):
        mixed ^= fields[start + index] * factor
        factor *= _MIX
    return ((mixed ^ (mixed >> 29)) * _MIX) >> 32


def _slot_of(rows: Ints, slots: Ints, parts: Ints, key: Ints, part: int) -> int:
    """The slot that holds the key's row, or the empty one where it belongs."""
    first, mask = parts[3 * part], parts[3 * part + 1]
    slot = _hash(key, 0) & mask
    while slots[first + slot] >= 0:
        difference = 0
        for index in range(KEY_WIDTH):
            difference |= field(rows, slots[first + slot], index) ^ key[index]
        if difference == 0:
            break
        slot = (slot + 1) & mask
    return first + slot


def _place(rows: Ints, slots: Ints, first: int, mask: int, row: int) -> None:
    slot = _hash(rows, row * (KEY_WIDTH + 1) + 1) & mask
    while slots[first + slot] >= 0:
        slot = (slot + 1) & mask
    slots[first + slot] = row


def _rarely_register(state: Longs, rows: Ints, slots: Ints, parts: Ints, part: int, row: int) -> int:
    """Put a row into a part, which first moves to four times the room if it is half full."""
    first, mask = parts[3 * part], parts[3 * part + 1]
    if 2 * parts[3 * part + 2] >= mask:
        top, larger = state[SLOT_TOP], 4 * mask + 3
        state[SLOT_TOP] = top + larger + 1
        if state[SLOT_TOP] > state[SLOT_LIMIT]:
            return FULL
        for slot in range(top, top + larger + 1):
            slots[slot] = -1
        for slot in range(first, first + mask + 1):
            if slots[slot] >= 0:
                _place(rows, slots, top, larger, slots[slot])
        parts[3 * part], parts[3 * part + 1] = top, larger
    parts[3 * part + 2] += 1
    _place(rows, slots, parts[3 * part], parts[3 * part + 1], row)
    return row


def _rarely_add_row(state: Longs, rows: Ints, slots: Ints, parts: Ints, key: Ints, part: int) -> int:
    row = state[ROW_COUNT]
    if row >= state[ROW_LIMIT]:
        return FULL
    state[ROW_COUNT] = row + 1
    rows[row * (KEY_WIDTH + 1)] = 0
    for index in range(KEY_WIDTH):
        rows[row * (KEY_WIDTH + 1) + 1 + index] = key[index]
    return _rarely_register(state, rows, slots, parts, part, row)


def _intern(state: Longs, rows: Ints, slots: Ints, parts: Ints, key: Ints, part: int) -> int:
    row = slots[_slot_of(rows, slots, parts, key, part)]
    return row if row >= 0 else _rarely_add_row(state, rows, slots, parts, key, part)


def build(state: Longs, rows: Ints, slots: Ints, parts: Ints, key: Ints, part: int) -> int:
    """A term's cell: the grammar's, if it has it."""
    row = slots[_slot_of(rows, slots, parts, key, GRAMMAR_TERMS)]
    return row if row >= 0 else _intern(state, rows, slots, parts, key, part)


def list_of(state: Longs, rows: Ints, slots: Ints, parts: Ints, key: Ints, part: int, entries: Ints) -> int:
    row = slots[_slot_of(rows, slots, parts, key, part)]
    found = rows[row * (KEY_WIDTH + 1)] if row >= 0 else 0
    state[FUEL] -= entries[found]
    return found


def _rarely_move(state: Longs, entries: Ints, found: int, size: int) -> int:
    top = state[ENTRY_TOP]
    state[ENTRY_TOP] = top + 1 + max(2 * entries[found], 1) * size
    if state[ENTRY_TOP] > state[ENTRY_LIMIT]:
        return FULL
    for offset in range(1 + entries[found] * size):
        entries[top + offset] = entries[found + offset]
    return top


def add_entry(
    state: Longs, rows: Ints, slots: Ints, parts: Ints, key: Ints, part: int, entries: Ints, size: int
) -> int:
    """Gives the offset at which to write the entry."""
    row = _intern(state, rows, slots, parts, key, part)
    if row < 0:
        return FULL
    found = rows[row * (KEY_WIDTH + 1)]
    count = entries[found]
    if count & (count - 1) == 0:
        found = _rarely_move(state, entries, found, size)
        if found < 0:
            return FULL
        rows[row * (KEY_WIDTH + 1)] = found
    entries[found] = count + 1
    return found + 1 + count * size


def add_item(
    state: Longs, rows: Ints, slots: Ints, parts: Ints, key: Ints, part: int, agenda: Ints, bucket: int
) -> int:
    next_row = state[ROW_COUNT]
    row = _intern(state, rows, slots, parts, key, part)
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
    state: Longs,
    rows: Ints,
    slots: Ints,
    parts: Ints,
    key: Ints,
    edges: Ints,
    agenda: Ints,
    axioms: Ints,
    count: int,
) -> int:
    """An axiom is its part, bucket, label and key. The first run also files the grammar's terms."""
    if state[EDGE_TOP] == 0:
        for row in range(state[ROW_COUNT]):
            if (
                field(rows, row, 0) != LEAF
                and _rarely_register(state, rows, slots, parts, GRAMMAR_TERMS, row) < 0
            ):
                return FULL
    for start in range(0, count * (KEY_WIDTH + 3), KEY_WIDTH + 3):
        for index in range(KEY_WIDTH):
            key[index] = axioms[start + 3 + index]
        node = add_item(state, rows, slots, parts, key, axioms[start], agenda, axioms[start + 1])
        if node < 0 or add_edge(state, edges, node, axioms[start + 2]) < 0:
            return FULL
    return DONE
