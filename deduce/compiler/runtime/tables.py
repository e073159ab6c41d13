"""Storage in hash tables: a table for each relation and each index, and the terms that items are made of.

Items are kept, and no inference is. A table is also its relation's agenda: the rows from `done` on have not
been joined yet. Generated code has `find` and `add` for each size of key, which hash as `hash_of` does.
"""

from __future__ import annotations

from deduce.compiler.ir.records import Record, record
from deduce.compiler.runtime.language import (
    Ints,
    Longs,
    Many,
    free,
    generated,
    is_null,
    memcpy,
    memset,
    offset,
    outlined,
    realloc,
    shift_right,
    wrapping_product,
    wrapping_sum,
)
from deduce.compiler.runtime.numbers import DONE, FULL, PAUSED, TOO_WIDE

# As in `compiler.interning`.
BASE = 1 << 29
GOLDEN = 0x9E3779B97F4A7C15 - (1 << 64)
MISSING = -1
# The commands of `manage`.
LOAD_FACTS, LOAD_CELLS, RELEASE = 0, 1, 2


@record
class HashTable(Record):
    """`count` rows of `width` integers, of which the first `key_size` are the key.

    A slot is a row's number plus one.

    A relation's row ends with its first fact, as a row of `facts` plus one. An index's row ends with where
    its entries begin in `entries`, and their number. A table with no key is a plain list.
    """

    rows: Ints
    count: int
    capacity: int
    width: int
    key_size: int
    slots: Ints
    mask: int
    done: int
    # The node of its first row.
    first: int


@record
class LayerRecord(Record):
    """What holds for every sentence, or what holds for one."""

    relations: Many[HashTable]
    relation_count: int
    indexes: Many[HashTable]
    index_count: int
    entries: HashTable
    # A fact's label, and the same item's next fact.
    facts: HashTable
    # A term's tag and its two parts. Those of a sentence are numbered after the grammar's.
    cells: HashTable
    # Inferences that wait for their negations: a level in two halves, the rule, and its arguments. It is a
    # heap.
    waiting: HashTable
    # Room for the work at hand.
    stack: HashTable
    scratch: HashTable


@record
class ChartRecord(Record):
    """While the grammar's items are being derived, `own` is their layer."""

    grammar: LayerRecord
    own: LayerRecord
    first_own_cell: int
    first_own_node: int
    constants: Longs
    cons: int
    nil: int
    stratum: int
    last_stratum: int
    status: int
    # What it has taken and may take, and the rule that was last at work.
    size: int
    size_limit: int
    items: int
    item_limit: int
    inferences: int
    # How many items the joins have tried.
    probes: int
    label: int


def hash_of(key: Ints, size: int) -> int:
    mixed = 0
    for n in range(size):
        mixed = wrapping_product(wrapping_sum(mixed, key[n]), GOLDEN)
    slot: int = shift_right(mixed, 32)
    return slot


@outlined
def grow(chart: ChartRecord, table: HashTable, needed: int) -> bool:
    """Make room for so many rows, and keep the slots at most half full. Says whether the limit allows it."""
    capacity = max(2 * table.capacity, 32)
    while capacity < needed:
        capacity *= 2
    has_key = table.key_size >= 0
    size = chart.size + (capacity - table.capacity) * (4 * table.width + 8 * int(has_key))
    rows = table.rows
    if size <= chart.size_limit and capacity * table.width < 1 << 31:
        rows = realloc(table.rows, 4 * capacity * table.width)
    if size > chart.size_limit or capacity * table.width >= 1 << 31 or is_null(rows):
        chart.status, chart.size = FULL, size
        return False
    table.rows = rows
    if has_key:
        slots = realloc(table.slots, 8 * capacity)
        if is_null(slots):
            chart.status, chart.size = FULL, chart.size_limit + 1
            return False
        memset(slots, 0, 8 * capacity)
        table.slots, table.mask = slots, 2 * capacity - 1
        for row in range(table.count):
            slot = hash_of(offset(rows, row * table.width), table.key_size) & table.mask
            while slots[slot] != 0:
                slot = (slot + 1) & table.mask
            slots[slot] = row + 1
    chart.size, table.capacity = size, capacity
    return True


def has_room(chart: ChartRecord, table: HashTable, more: int) -> bool:
    return table.count + more <= table.capacity or grow(chart, table, table.count + more)


def push(chart: ChartRecord, table: HashTable, number: int) -> None:
    if has_room(chart, table, 1):
        table.rows[table.count] = number
        table.count += 1


def push_facts(chart: ChartRecord, facts: HashTable, fact: int) -> None:
    """Push the inferences of an item's facts, from the first on."""
    while fact != 0:
        push(chart, chart.own.stack, -1 - facts.rows[2 * fact - 2])
        fact = facts.rows[2 * fact - 1]


def add_key(chart: ChartRecord, table: HashTable, key: Ints) -> int:
    """The row with this key, which is made if need be. It is MISSING if there is no room."""
    if not has_room(chart, table, 1):
        return MISSING
    slot = hash_of(key, table.key_size) & table.mask
    while table.slots[slot] != 0:
        row, same = table.slots[slot] - 1, 0
        while same < table.key_size and table.rows[row * table.width + same] == key[same]:
            same += 1
        if same == table.key_size:
            return row
        slot = (slot + 1) & table.mask
    memset(offset(table.rows, table.count * table.width), 0, 4 * table.width)
    memcpy(offset(table.rows, table.count * table.width), key, 4 * table.key_size)
    table.slots[slot] = table.count = table.count + 1
    return table.count - 1


def note_inference(chart: ChartRecord, label: int, is_new: bool) -> None:
    chart.label = label
    chart.inferences += 1
    chart.items += int(is_new)
    if chart.items > chart.item_limit:
        chart.status = FULL


@outlined
def add_entry(chart: ChartRecord, layer: LayerRecord, index: HashTable, row: int, size: int) -> int:
    """Where to write one more entry of a key.

    Its entries lie together, and move when their number doubles.
    """
    if row == MISSING:
        return MISSING
    at, entries = (row + 1) * index.width - 2, layer.entries
    start, count = index.rows[at], index.rows[at + 1]
    if count & (count - 1) == 0:
        room = max(2 * count, 1) * size
        if not has_room(chart, entries, room):
            return MISSING
        for n in range(count * size):
            entries.rows[entries.count + n] = entries.rows[start + n]
        start = index.rows[at] = entries.count
        entries.count += room
    index.rows[at + 1] = count + 1
    return start + count * size


def cell(chart: ChartRecord, term: int) -> Ints:
    parts: Ints = offset(chart.own.cells.rows, 3 * (term - BASE - chart.first_own_cell))
    if term - BASE < chart.first_own_cell:
        parts = offset(chart.grammar.cells.rows, 3 * (term - BASE))
    return parts


def has_tag(chart: ChartRecord, term: int, tag: int) -> bool:
    return term >= BASE and cell(chart, term)[0] == tag


@generated
def find_3(table: HashTable, k0: int, k1: int, k2: int) -> int:
    """The row with this key, or MISSING."""
    return MISSING


@generated
def add_3(chart: ChartRecord, table: HashTable, k0: int, k1: int, k2: int) -> int:
    """The row with this key, which is made if need be."""
    return MISSING


@outlined
def build(chart: ChartRecord, tag: int, first: int, second: int) -> int:
    """Equal terms are the same integer. If there is no room, the status says so."""
    row = MISSING
    if chart.first_own_cell > 0:
        row = find_3(chart.grammar.cells, tag, first, second)
    if row == MISSING:
        row = chart.first_own_cell + add_3(chart, chart.own.cells, tag, first, second)
    return BASE + max(row, 0)


@outlined
def prepend(chart: ChartRecord, front: int, length: int, back: int) -> int:
    """The list of the first so many elements of `front`, and then `back`."""
    scratch = chart.own.scratch
    scratch.count = 0
    for _ in range(length):
        push(chart, scratch, cell(chart, front)[1])
        front = cell(chart, front)[2]
    for n in range(scratch.count - 1, -1, -1):
        back = build(chart, chart.cons, scratch.rows[n], back)
    return back


@outlined
def length_of(chart: ChartRecord, term: int) -> int:
    """The length of a proper list, or else MISSING."""
    length = 0
    while has_tag(chart, term, chart.cons):
        length, term = length + 1, cell(chart, term)[2]
    if term != chart.nil:
        return MISSING
    return length


def are_small(chart: ChartRecord, holds: bool) -> bool:
    """Native code has only small integers. Any other number sends the work to CPython."""
    if not holds:
        chart.status = TOO_WIDE
    return holds


def level_of(waiting: HashTable, row: int) -> int:
    return (waiting.rows[row * waiting.width] << 32) + waiting.rows[row * waiting.width + 1]


def swap_rows(table: HashTable, a: int, b: int) -> None:
    for n in range(table.width):
        first, second = a * table.width + n, b * table.width + n
        table.rows[first], table.rows[second] = table.rows[second], table.rows[first]


@outlined
def wait(chart: ChartRecord) -> None:
    """Take the row that has just been written past the end of `waiting` into the heap."""
    waiting = chart.own.waiting
    row, waiting.count = waiting.count, waiting.count + 1
    while row > 0 and level_of(waiting, row) < level_of(waiting, (row - 1) >> 1):
        swap_rows(waiting, row, (row - 1) >> 1)
        row = (row - 1) >> 1


@outlined
def take_lowest(waiting: HashTable) -> Ints:
    waiting.count -= 1
    swap_rows(waiting, 0, waiting.count)
    row = 0
    while 2 * row + 1 < waiting.count:
        child = 2 * row + 1
        child += int(child + 1 < waiting.count and level_of(waiting, child + 1) < level_of(waiting, child))
        if level_of(waiting, row) <= level_of(waiting, child):
            break
        swap_rows(waiting, row, child)
        row = child
    lowest: Ints = offset(waiting.rows, waiting.count * waiting.width)
    return lowest


@generated
def join_stratum(chart: ChartRecord, stratum: int, limit: int) -> bool:
    """It joins the stratum's new items, and says if there were any."""
    return False


@generated
def settle_negations(chart: ChartRecord, record: Ints) -> None:
    """It derives the waiting head, unless a negated item has a proof."""


def derive(chart: ChartRecord, work: int) -> int:
    """Derive each stratum whole.

    A negation is settled only when nothing else is left, the lowest level first.
    """
    limit, waiting = chart.inferences + work, chart.own.waiting
    while chart.status == DONE and chart.stratum <= chart.last_stratum:
        if chart.inferences >= limit:
            return PAUSED
        if not join_stratum(chart, chart.stratum, limit):
            if waiting.count > 0 and waiting.rows[0] >> 20 == chart.stratum:
                settle_negations(chart, take_lowest(waiting))
            else:
                chart.stratum += 1
    return chart.status


def load_facts(chart: ChartRecord, numbers: Ints, size: int) -> None:
    """Each fact is its label, its relation and its arguments."""
    at, facts = 0, chart.own.facts
    while at < size:
        table = chart.own.relations[numbers[at + 1]]
        row = add_key(chart, table, offset(numbers, at + 2))
        if row == MISSING or not has_room(chart, facts, 1):
            return
        link = (row + 1) * table.width - 1
        facts.rows[2 * facts.count], facts.rows[2 * facts.count + 1] = numbers[at], table.rows[link]
        table.rows[link] = facts.count = facts.count + 1
        at += 2 + table.key_size


def release_table(table: HashTable) -> None:
    free(table.rows)
    free(table.slots)


def manage(chart: ChartRecord, command: int, numbers: Ints, size: int) -> int:
    """The one entry for the commands that do not depend on the rules, so that they are compiled once."""
    own = chart.own
    if command == LOAD_FACTS:
        load_facts(chart, numbers, size)
    elif command == LOAD_CELLS:
        for at in range(0, size, 3):
            add_key(chart, own.cells, offset(numbers, at))
    else:
        # All of a layer's tables lie end to end.
        for n in range(size):
            release_table(own.relations[n])
    return chart.status
