"""Collecting the inferences of one item: all of them, the best few, or one drawn at random."""

from __future__ import annotations

import math

from deduce.compiler.ir.records import Record, record
from deduce.compiler.runtime.language import (
    Doubles,
    Longs,
    outlined,
    shift_right,
    wrapping_product,
    wrapping_sum,
)
from deduce.compiler.runtime.numbers import ZERO, ratio

# What `wanted` may be, beside a number of best inferences.
ALL, DRAWN, FIRST_BEST = 0, -1, -2
# The constants of the generator of random numbers, as integers with a sign.
STEP = 0x9E3779B97F4A7C15 - (1 << 64)
FIRST_MIXER, SECOND_MIXER = 0xBF58476D1CE4E5B9 - (1 << 64), 0x94D049BB133111EB - (1 << 64)


@record
class Offers(Record):
    """Collects the inferences of one item: all of them, the best few, or one at random.

    An inference is offered only if its score is above `floor`. Each takes `width` entries of `records`: its
    instance, the number of its premises, and their nodes. `count` may pass `capacity`, and then the caller
    must make room and ask again.
    """

    wanted: int
    floor: float
    count: int
    capacity: int
    width: int
    records: Longs
    scores: Doubles
    # The best scores so far, best first, and how near two must be to tie.
    leaders: Doubles
    tie: float
    # For a draw: the item's value, and how much of it must still pass before the drawn inference comes.
    whole: float
    to_pass: float
    random: int


def uniform(offers: Offers) -> float:
    """A number from 0 up to 1, by SplitMix64 (Steele, Lea and Flood 2014)."""
    offers.random = wrapping_sum(offers.random, STEP)
    mixed = wrapping_product(offers.random ^ shift_right(offers.random, 30), FIRST_MIXER)
    mixed = wrapping_product(mixed ^ shift_right(mixed, 27), SECOND_MIXER)
    return float(shift_right(mixed ^ shift_right(mixed, 31), 11)) / 9007199254740992.0


def begin_offers(offers: Offers, whole: float) -> None:
    offers.floor, offers.count, offers.whole = ZERO, 0, whole
    for rank in range(offers.wanted):
        offers.leaders[rank] = -math.inf
    if offers.wanted == DRAWN:
        offers.to_pass = uniform(offers)


@outlined
def raise_floor(offers: Offers, score: float) -> None:
    rank, leaders = offers.wanted - 1, offers.leaders
    while rank > 0 and leaders[rank - 1] < score:
        leaders[rank] = leaders[rank - 1]
        rank -= 1
    leaders[rank] = score
    last = min(leaders[offers.wanted - 1], 1e300)
    offers.floor = last - offers.tie * (1.0 + abs(last))


def offer(offers: Offers, score: float, instance: int, premises: int) -> int:
    """Where to write the inference's premises, or -1 if there is no room."""
    if offers.wanted < 0:
        offers.count = 0
        if offers.wanted == FIRST_BEST:
            offers.floor = score
        else:
            offers.to_pass -= ratio(score, offers.whole)
            if offers.to_pass < 0.0:
                offers.floor = math.inf
    elif offers.wanted > 0 and score > offers.leaders[offers.wanted - 1]:
        raise_floor(offers, score)
    offers.count += 1
    if offers.count > offers.capacity:
        return -1
    at = (offers.count - 1) * offers.width
    offers.records[at], offers.records[at + 1], offers.scores[offers.count - 1] = instance, premises, score
    return at + 2


def end_offers(offers: Offers) -> int:
    """Drop what a later offer has left behind. Returns the number of inferences."""
    if offers.wanted > 0 and offers.count <= offers.capacity:
        kept = 0
        for number in range(offers.count):
            if offers.scores[number] > offers.floor:
                offers.scores[kept] = offers.scores[number]
                for entry in range(offers.width):
                    offers.records[kept * offers.width + entry] = offers.records[
                        number * offers.width + entry
                    ]
                kept += 1
        offers.count = kept
    return offers.count
