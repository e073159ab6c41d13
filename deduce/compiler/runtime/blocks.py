"""Storage in arrays: the blocks of each row, and the order in which nests fill them.

`compiler.loops.layout` says what a block is. `slots` has each block's offset in `pool`, or 0 if it is all
zeros. `adjoints` is laid out as `pool` is. `arrays.operations` lists the work for one time, as operations of
four entries: a kind, the first and the end of a range, and a length.
"""

from __future__ import annotations

import math

from deduce.compiler.ir.records import Record, record
from deduce.compiler.runtime.language import (
    LANES,
    BitSets,
    Doubles,
    Ints,
    Longs,
    Many,
    Number,
    any_lane,
    feclearexcept,
    fetestexcept,
    generated,
    load,
    memset,
    outlined,
    spread,
    store,
    where,
)
from deduce.compiler.runtime.numbers import (
    DONE,
    EVERY_FLAG,
    FULL,
    GROWTH_IS_INFINITE,
    HUGE_SCORE,
    IS_SCALED,
    MOST_SWEEPS,
    ONE,
    OUT_OF_RANGE,
    PAUSED,
    UNSETTLED,
    ZERO,
    add_lanes,
    add_number,
    as_plain,
    has_grown,
    plus,
    times,
)
from deduce.compiler.runtime.offers import Offers

# The kinds of operation. Any other is a nest's number. Its range is of groups, and in place of a length it
# has the last time at which it has work, unless a word is wider than one position.
# FLOWS: steps of Gaussian elimination, each of which adds one whole block, times a weight, to another.
# SWEEPS: repeat the next `length` operations until nothing changes. Its range is of cyclic rows.
# LOCAL_SWEEPS: the same, where no cycle leaves its cell.
FLOWS, SWEEPS, LOCAL_SWEEPS = -1, -2, -3
OPERATION_SIZE = 4
NOT_BEGUN, NO_END, AFTER_ALL = -1, (1 << 31) - 1, 1 << 40


@record
class Shelf(Record):
    """A store's place in the tables.

    Block t of a row has the slot `base + row * times + t`, and `sizes[t]` doubles.
    """

    base: int
    times: int
    sizes: Longs


@record
class SourceRecord(Record):
    """A user's array and the counts of its entries, each with where each lane's instance begins in it."""

    entries: Doubles
    # For a lookup, in place of `entries`: those of this run alone, with the lanes side by side.
    integers: Longs
    offsets: Longs
    counts: Doubles
    places: Longs
    # How far apart the counts of two drawn proofs lie, or 0 if nothing is counted.
    apart: int


@record
class StratumRecord(Record):
    """A stratum's range in `order`, and its times.

    Before the time `kept_from`, blocks are overwritten once nothing can read them: the times take turns in
    `period` regions of the pool, each of `region` doubles. A period of 0 keeps all.
    """

    first: int
    end: int
    first_time: int
    last_time: int
    kept_from: int
    period: int
    region: int


@record
class RunRecord(Record):
    # The grammar's tables.
    operations: Ints
    # Where each operation begins, but for those that a sweep repeats.
    order: Ints
    groups: Ints
    instances: Ints
    # Each cyclic row, then its inlet, which takes what comes from outside the cycle, and then its next value.
    cyclic_rows: Ints
    by_head: Ints
    store_of: Ints
    weights: Doubles
    instance_weights: Doubles
    # The input. An array's entry times `sign` is a log.
    numbers: Longs
    shelves: Many[Shelf]
    arrays: Many[SourceRecord]
    lengths: Longs
    widest_word: int
    sign: float
    # The powers of the scale, from the exponent `-reach` to `reach`.
    powers: Doubles
    reach: int
    steps: Longs
    strata: Many[StratumRecord]
    stratum_count: int
    # Each word, and then each one of a mask: its row, its time and its place in the block.
    seeds: Ints
    seed_count: int
    word_values: Doubles
    word_count: int
    # The chart. A row's blocks lie between the times `earliest` and `latest`.
    pool: Doubles
    top: int
    limit: int
    zero_size: int
    # Where the stratum's regions begin, and which of them serves this time.
    floor: int
    turn: int
    slots: Ints
    slot_count: int
    row_count: int
    earliest: Ints
    latest: Ints
    # Room for one group's sums at every position.
    totals: Doubles
    adjoints: Doubles
    gradients: Doubles
    # How it went. The blocks of the last finished time lie from `finished_from` to `finished_to`.
    status: int
    range_flags: int
    met_invalid: int
    met_huge: int
    stratum: int
    time: int
    finished_from: int
    finished_to: int
    # For listing inferences.
    offers: Offers
    lane: int
    draw: int
    # For side conditions, as `sets` says.
    sets: BitSets
    news: BitSets
    outers: BitSets
    joins: Ints
    relation_of: Ints
    span: int
    column_size: int
    links: Ints
    pending: Ints
    free_entry: int
    queue: Ints
    bucket: int


@generated
def run_nest(run: RunRecord, nest: int, t: int, first: int, last: int) -> None:
    """Do a nest's work of one time, for a range of its groups."""


def checked(run: RunRecord, entry: Number) -> Number:
    """An array's entry as a log.

    NaN and infinity count as no fact, until it is known whether a proof uses them.
    """
    score = entry * run.sign
    if any_lane(~(score < HUGE_SCORE)):
        run.met_invalid |= int(any_lane(~(score < math.inf)))
        run.met_huge = 1
        score = where(score < math.inf, score, -math.inf)
    return score


def as_mask(score: Number) -> Number:
    return where(score > -math.inf, ONE, ZERO)


def boosted(run: RunRecord, exponent: int) -> float:
    """No product of items has an exponent out of reach. A sum that has no term may."""
    if IS_SCALED:
        return run.powers[min(max(exponent, -run.reach), run.reach)]
    return ONE


def clear(memory: Doubles, first: int, end: int) -> None:
    for at in range(first, end, LANES):
        store(memory, at, spread(ZERO))


def slot_of(run: RunRecord, row: int, t: int) -> int:
    shelf = run.shelves[run.store_of[row]]
    return shelf.base + row * shelf.times + t


def slot_or_zero(slots: Ints, slot: int, since_first: int, times: int) -> int:
    """A block's offset, where its time may lie outside those of its store."""
    if 0 <= since_first < times:
        return slots[slot]
    return 0


def step_of(run: RunRecord, at: int) -> int:
    return run.steps[at]


def earliest_time(run: RunRecord, row: int) -> int:
    return run.earliest[row]


def latest_time(run: RunRecord, row: int) -> int:
    return run.latest[row]


def block_size(run: RunRecord, row: int, t: int) -> int:
    return run.shelves[run.store_of[row]].sizes[t]


def extent_of(run: RunRecord, row: int, t: int, at: int) -> int:
    """The size of the block at this offset."""
    if at == 0:
        return run.zero_size
    return block_size(run, row, t)


@outlined
def allocate(run: RunRecord, slot: int, row: int, t: int) -> int:
    at, size = run.top, block_size(run, row, t)
    if at + size + LANES > run.limit:
        run.status = FULL
        return 0
    clear(run.pool, at, at + size + LANES)  # a vector may be read past the end of the last block
    run.top, run.slots[slot] = at + size, at
    run.earliest[row], run.latest[row] = min(run.earliest[row], t), max(run.latest[row], t)
    return at


def allocated(run: RunRecord, slot: int, row: int, t: int) -> int:
    """The offset of a block that is about to get a value, or 0 if there is no room for it."""
    at = run.slots[slot]
    if at == 0:
        at = allocate(run, slot, row, t)
    return at


def begin(run: RunRecord) -> None:
    """Empty the chart, and put in the words and the masks."""
    run.status, run.top, run.stratum, run.time = DONE, run.zero_size, 0, run.strata[0].first_time
    run.met_invalid, run.met_huge, run.lane = 0, 0, 0
    memset(run.slots, 0, 4 * run.slot_count)
    clear(run.pool, 0, run.top + LANES)
    for row in range(run.row_count):
        run.earliest[row], run.latest[row] = 1 << 30, -(1 << 30)
    for seed in range(run.seed_count):
        row, t = run.seeds[3 * seed], run.seeds[3 * seed + 1]
        at = allocated(run, slot_of(run, row, t), row, t)
        if at != 0 and seed < run.word_count:
            add_number(run.pool, at + run.seeds[3 * seed + 2], run.word_values[seed])
        elif at != 0:
            run.pool[at + run.seeds[3 * seed + 2]] = ONE


def flow(run: RunRecord, t: int, first: int, last: int) -> None:
    for number in range(first, last):
        source, target = run.instances[2 * number], run.instances[2 * number + 1]
        start = run.slots[slot_of(run, source, t)]
        if start != 0:
            at, weight = allocated(run, slot_of(run, target, t), target, t), run.weights[number]
            if at != 0:
                for n in range(0, block_size(run, source, t), LANES):
                    add_lanes(run.pool, at + n, times(load(run.pool, start + n), weight))


def flow_back(run: RunRecord, t: int, first: int, last: int) -> None:
    for number in range(last - 1, first - 1, -1):
        source, target = run.instances[2 * number], run.instances[2 * number + 1]
        start, at = run.slots[slot_of(run, source, t)], run.slots[slot_of(run, target, t)]
        if start != 0 and at != 0:
            for n in range(0, block_size(run, source, t), LANES):
                add_lanes(run.adjoints, start + n, times(load(run.adjoints, at + n), run.weights[number]))


@outlined
def run_operation(run: RunRecord, at: int, t: int) -> None:
    if t <= run.operations[at + 3] or run.widest_word > 1:
        run_nest(run, run.operations[at], t, run.operations[at + 1], run.operations[at + 2])


def restart_cycle(run: RunRecord, t: int, first: int, last: int) -> int:
    """Begin each cyclic row's next value with its inlet's. Returns how many items the rows have room for."""
    items = 0
    for at in range(first, last, 3):
        inlet, following = run.cyclic_rows[at + 1], run.cyclic_rows[at + 2]
        start, size = run.slots[slot_of(run, inlet, t)], block_size(run, inlet, t)
        items += size
        if start != 0:
            target = allocated(run, slot_of(run, following, t), following, t)
            for n in range(0, size * int(target != 0), LANES):
                store(run.pool, target + n, load(run.pool, start + n))
    return items


def advance_cycle(run: RunRecord, t: int, first: int, last: int, is_endless: bool) -> bool:
    """Give each cyclic row its next value. Says whether any has grown."""
    grew = False
    for at in range(first, last, 3):
        row, inlet = run.cyclic_rows[at], run.cyclic_rows[at + 1]
        start = run.slots[slot_of(run, run.cyclic_rows[at + 2], t)]
        if start != 0 and allocated(run, slot_of(run, inlet, t), inlet, t) != 0:
            target = allocated(run, slot_of(run, row, t), row, t)
            if target != 0:
                for n in range(0, block_size(run, row, t), LANES):
                    new, old = load(run.pool, start + n), load(run.pool, target + n)
                    grown = has_grown(new, old)
                    grew |= any_lane(grown)
                    store(run.pool, target + n, where(grown & is_endless, math.inf, max(old, new)))
    return grew


def sweep(run: RunRecord, at: int, t: int) -> None:
    """Sum the proofs of ever greater height, until the rest are too small to change any bit."""
    first, last = run.operations[at + 1], run.operations[at + 2]
    for height in range(MOST_SWEEPS):
        items = restart_cycle(run, t, first, last)
        for inner in range(run.operations[at + 3]):
            run_operation(run, at + OPERATION_SIZE * (inner + 1), t)
        # A proof that is higher than the cycle has items uses one of them twice.
        if run.operations[at] == LOCAL_SWEEPS:
            items = min(items, last - first)
        if not advance_cycle(run, t, first, last, GROWTH_IS_INFINITE and height > items):
            return
        if run.status != DONE or fetestexcept(run.range_flags) != 0:
            return
    run.status = UNSETTLED


def collect_adjoints(run: RunRecord, t: int, first: int, last: int) -> bool:
    """Move the adjoint that has reached each cyclic row to its inlet. Says whether any has grown.

    It is also given to the row's next value, from where the following sweep takes it round the cycle again.
    """
    grew, adjoints = False, run.adjoints
    for at in range(first, last, 3):
        start = run.slots[slot_of(run, run.cyclic_rows[at], t)]
        if start != 0:
            inlet = run.slots[slot_of(run, run.cyclic_rows[at + 1], t)]
            following = run.slots[slot_of(run, run.cyclic_rows[at + 2], t)]
            for n in range(0, block_size(run, run.cyclic_rows[at], t), LANES):
                arrived = where(load(run.pool, start + n) != ZERO, load(adjoints, start + n), ZERO)
                before = load(adjoints, inlet + n)
                grown = has_grown(plus(before, arrived), before)
                grew |= any_lane(grown)
                store(adjoints, inlet + n, plus(before, arrived))
                store(adjoints, following + n, where(grown, arrived, ZERO))
                store(adjoints, start + n, spread(ZERO))
    return grew


def sweep_back(run: RunRecord, at: int, t: int) -> None:
    for _ in range(MOST_SWEEPS):
        if not collect_adjoints(run, t, run.operations[at + 1], run.operations[at + 2]):
            return
        for inner in range(run.operations[at + 3]):
            run_operation(run, at + OPERATION_SIZE * (inner + 1), t)
    run.status = UNSETTLED


def step_failed(run: RunRecord) -> bool:
    if run.status == DONE and run.range_flags != 0 and fetestexcept(run.range_flags) != 0:
        run.status = OUT_OF_RANGE
    return run.status != DONE


def take_turn(run: RunRecord, stratum: StratumRecord) -> None:
    """Let this time's blocks lie in the region that has waited longest, or past all once blocks are kept."""
    if run.time == stratum.first_time:
        run.floor, run.turn = run.top, 0
    end = run.floor + stratum.period * stratum.region
    if end + 2 * LANES > run.limit:
        run.status = FULL
        return
    start = run.floor + run.turn * stratum.region
    if run.time == stratum.kept_from:
        start = end
    clear(run.pool, start, start + LANES)  # a vector may begin before the first block
    run.top, run.turn = start + LANES, run.turn + 1
    if run.turn == stratum.period:
        run.turn = 0


def fill(run: RunRecord, steps: int) -> int:
    """Do each stratum's operations at each of its times, and pause after so many times."""
    if run.stratum == NOT_BEGUN:
        begin(run)
    feclearexcept(EVERY_FLAG)
    while run.stratum < run.stratum_count:
        stratum = run.strata[run.stratum]
        while run.time <= stratum.last_time:
            if steps == 0:
                return PAUSED
            if stratum.period > 0 and run.time <= stratum.kept_from:
                take_turn(run, stratum)
            top, t = run.top, run.time
            for number in range(stratum.first, stratum.end):
                at = run.order[number]
                if run.operations[at] >= 0:
                    run_operation(run, at, t)
                elif run.operations[at] == FLOWS:
                    flow(run, t, run.operations[at + 1], run.operations[at + 2])
                else:
                    sweep(run, at, t)
            if step_failed(run):
                return run.status
            if run.top > top:
                run.finished_from, run.finished_to = top, run.top
            run.time, steps = t + 1, steps - 1
        run.stratum += 1
        run.time = run.strata[run.stratum].first_time
    return run.status


def fill_back(run: RunRecord, steps: int) -> int:
    """The same in reverse, from `run.stratum` and `run.time`, once the goal has its adjoint."""
    feclearexcept(EVERY_FLAG)
    while run.stratum >= 0:
        stratum = run.strata[run.stratum]
        run.time = min(run.time, stratum.last_time)
        while run.time >= stratum.first_time:
            if steps == 0:
                return PAUSED
            t = run.time
            for number in range(stratum.end - 1, stratum.first - 1, -1):
                at = run.order[number]
                if run.operations[at] >= 0:
                    run_operation(run, at, t)
                elif run.operations[at] == FLOWS:
                    flow_back(run, t, run.operations[at + 1], run.operations[at + 2])
                else:
                    sweep_back(run, at, t)
            if step_failed(run):
                return run.status
            run.time, steps = t - 1, steps - 1
        run.stratum, run.time = run.stratum - 1, AFTER_ALL
    return run.status


def used_items(
    run: RunRecord, rows: Ints, count: int, earliest: int, latest: int, places: Ints, numbers: Doubles
) -> int:
    """List the items that some proof uses: row, time and place in the block; expected count and value.

    `rows` has each row, and then the one that holds its adjoints.
    """
    size = 0
    for t in range(earliest, latest + 1):
        for n in range(count):
            start, above = (
                run.slots[slot_of(run, rows[2 * n], t)],
                run.slots[slot_of(run, rows[2 * n + 1], t)],
            )
            if start != 0 and above != 0:
                for place in range(block_size(run, rows[2 * n], t)):
                    places[3 * size], places[3 * size + 1], places[3 * size + 2] = n, t, place
                    numbers[2 * size] = as_plain(times(run.pool[start + place], run.adjoints[above + place]))
                    numbers[2 * size + 1] = run.pool[start + place]
                    size += int(numbers[2 * size] > 0.0)
    return size
