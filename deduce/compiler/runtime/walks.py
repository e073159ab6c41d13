"""Following one proof down from an item that is stored in arrays."""

from __future__ import annotations

from deduce.compiler.runtime.blocks import RunRecord
from deduce.compiler.runtime.language import (
    Longs,
    generated,
    outlined,
)
from deduce.compiler.runtime.numbers import ZERO
from deduce.compiler.runtime.offers import begin_offers, end_offers

TOO_LONG, TIED = -1, -2


@generated
def offer_inferences(run: RunRecord, node: int) -> None:
    """It offers each inference of the item."""


@generated
def value_of(run: RunRecord, node: int) -> float:
    """It is zero for an item that no rule derives."""
    return ZERO


@generated
def count_use(run: RunRecord, node: int) -> None:
    """If the item is an array's entry, it adds one to its count."""


@outlined
def list_offers(run: RunRecord, node: int) -> int:
    begin_offers(run.offers, value_of(run, node))
    offer_inferences(run, node)
    return end_offers(run.offers)


def walk(run: RunRecord, root: int, stack: Longs, steps: Longs, room: int) -> int:
    """Choose an inference for each item from the root down, as `run.offers` says.

    Returns how many there were.

    Each is written to `steps` as its item, and then its record. A cycle can make a proof TOO_LONG for the
    room.
    """
    offers, size, count = run.offers, 1, 0
    stack[0] = root
    while size > 0:
        size -= 1
        node = stack[size]
        found = list_offers(run, node)
        if found > 1:
            return TIED
        if found == 1:
            if count == room or size + offers.width > room:
                return TOO_LONG
            steps[count * (offers.width + 1)] = node
            for entry in range(offers.width):
                steps[count * (offers.width + 1) + 1 + entry] = offers.records[entry]
            for premise in range(offers.records[1]):
                stack[size + premise] = offers.records[2 + premise]
            size, count = size + offers.records[1], count + 1
    return count


def ask(run: RunRecord, root: int, stack: Longs, steps: Longs, room: int, draws: int) -> int:
    """The one entry, so that all these share their machine code.

    With no room, it lists the item's inferences. Otherwise it walks: once, or else `draws` times, each time
    counting the arrays' entries that the proof uses.
    """
    if room == 0:
        return list_offers(run, root)
    count, width = 0, run.offers.width + 1
    for draw in range(max(draws, 1)):
        run.draw, count = draw, walk(run, root, stack, steps, room)
        if count < 0:
            break
        for step in range(count * int(draws > 0)):
            for premise in range(steps[step * width + 2]):
                count_use(run, steps[step * width + 3 + premise])
    return count
