"""Inside and outside values over hash tables, from inferences that are found again whenever they are needed.

A depth-first search finds the strongly connected components below the items that are asked for (Tarjan 1972).
An item's value is summed as the search leaves it. A cycle is swept until no bit of it changes.

An item's inferences are written on the chart's stack as one run of integers: -1 - label, and then its
premises.
"""

from __future__ import annotations

import math

from deduce.compiler.ir.records import Record, record
from deduce.compiler.runtime.language import (
    Code,
    Doubles,
    Ints,
    Longs,
    call,
    feclearexcept,
    fetestexcept,
    offset,
    outlined,
)
from deduce.compiler.runtime.numbers import (
    CYCLES_DIVERGE,
    DONE,
    EVERY_FLAG,
    GROWTH_IS_INFINITE,
    MOST_SWEEPS,
    OUT_OF_RANGE,
    PAUSED,
    UNSETTLED,
    ZERO,
    as_plain,
    has_grown,
    plus,
    times,
)
from deduce.compiler.runtime.tables import BASE, ChartRecord, HashTable, has_room, push

SOLVED = -1
# The commands of `solve`.
INSIDE, OUTSIDE, BEST_PROOF = 0, 1, 2
# A frame of the search: the item, its number in the search, the lowest number that it reaches, where its
# inferences begin on the stack, the next of their entries to look at, and its place in `open`.
NODE, NUMBER, LOWEST, START, CURSOR, PLACE = 0, 1, 2, 3, 4, 5
FRAME_SIZE = 6
DROPPED, NO_CYCLE = -1, 1 << 30
# With more than this on the stack, an item's inferences are dropped while a premise is solved, and found
# again.
FULL_STACK = 1 << 22


@record
class SolverRecord(Record):
    chart: ChartRecord
    # The kernel that pushes an item's inferences.
    lister: Code
    weights: Doubles
    given_weights: Doubles
    first_given: int
    range_flags: int
    # For each node: 0 if it has not been met, SOLVED, or else the lowest number that it is known to reach.
    marks: Ints
    values: Doubles
    met: int
    roots: Longs
    root_count: int
    next_root: int
    frames: HashTable
    # The items that have been met but not solved. Those from `cycle` on are being swept, unless that is -1.
    open: HashTable
    cycle: int
    sweeps: int
    # The solved items, each after its premises. All of a cycle but its first are written as -1 - node.
    order: HashTable
    # For the outside pass: what has reached a node and not been passed on, and all that has.
    arriving: Doubles
    adjoints: Doubles
    counts: Doubles
    cursor: int
    # For the best proof.
    tie: float
    first_built: int
    steps: HashTable
    most_steps: int
    work: int


def list_inferences(solver: SolverRecord, node: int) -> int:
    """Push an item's inferences on the stack, and return where they begin."""
    start = solver.chart.own.stack.count
    call(solver.lister, solver.chart, node)
    solver.work -= 8 + solver.chart.own.stack.count - start
    return start


def weight_of(solver: SolverRecord, entry: int) -> float:
    if -1 - entry >= solver.first_given:
        return solver.given_weights[-1 - entry - solver.first_given]
    return solver.weights[-1 - entry]


def end_of(stack: HashTable, at: int) -> int:
    """Where the inference that begins here ends."""
    at += 1
    while at < stack.count and stack.rows[at] >= 0:
        at += 1
    return at


def product(solver: SolverRecord, entries: Ints, at: int, end: int, skipped: int) -> float:
    value = weight_of(solver, entries[at])
    for premise in range(at + 1, end):
        if premise != skipped:
            value = times(value, solver.values[entries[premise]])
    return value


@outlined
def sum_inferences(solver: SolverRecord, start: int) -> float:
    """Sum the inferences on the stack from this place on, and pop them."""
    stack, total, at = solver.chart.own.stack, ZERO, start
    while at < stack.count:
        end = end_of(stack, at)
        total, at = plus(total, product(solver, stack.rows, at, end, -1)), end
    stack.count = start
    if total != total:
        solver.chart.status = OUT_OF_RANGE
    return total


def meet(solver: SolverRecord, node: int) -> None:
    frames = solver.frames
    if has_room(solver.chart, frames, 1):
        frame = offset(frames.rows, frames.count * FRAME_SIZE)
        frames.count += 1
        solver.met += 1
        frame[NODE], frame[NUMBER], frame[LOWEST], frame[PLACE] = (
            node,
            solver.met,
            NO_CYCLE,
            solver.open.count,
        )
        frame[CURSOR], solver.marks[node], solver.values[node] = DROPPED, solver.met, ZERO
        push(solver.chart, solver.open, node)


def close(solver: SolverRecord, place: int) -> None:
    for n in range(place, solver.open.count):
        node = solver.open.rows[n]
        solver.marks[node] = SOLVED
        push(solver.chart, solver.order, node - (2 * node + 1) * int(n > place))
    solver.open.count, solver.cycle = place, -1


def search(solver: SolverRecord) -> None:
    """Go down to a premise of the deepest item, or leave that item."""
    stack, frames = solver.chart.own.stack, solver.frames
    frame = offset(frames.rows, (frames.count - 1) * FRAME_SIZE)
    if frame[CURSOR] == DROPPED:
        frame[CURSOR] = frame[START] = list_inferences(solver, frame[NODE])
    for at in range(frame[CURSOR], stack.count):
        premise = stack.rows[at]
        if premise >= 0 and solver.marks[premise] == 0:
            frame[CURSOR] = at
            if stack.count > FULL_STACK and frame[START] > FULL_STACK // 2:
                frame[CURSOR], stack.count = DROPPED, frame[START]
            meet(solver, premise)
            return
        if premise >= 0 and solver.marks[premise] > 0:
            frame[LOWEST] = min(frame[LOWEST], solver.marks[premise])
    frames.count -= 1
    if frame[LOWEST] == NO_CYCLE:
        solver.values[frame[NODE]] = sum_inferences(solver, frame[START])
        close(solver, frame[PLACE])
        return
    stack.count = frame[START]
    if frame[LOWEST] < frame[NUMBER]:
        solver.marks[frame[NODE]] = frame[LOWEST]
    else:
        solver.cycle, solver.sweeps = frame[PLACE], 0


def sweep(solver: SolverRecord) -> None:
    """One round of Gauss and Seidel's method.

    After as many rounds as items, every acyclic proof has been tried.
    """
    grew, is_endless = False, GROWTH_IS_INFINITE and solver.sweeps > solver.open.count - solver.cycle
    if solver.sweeps == MOST_SWEEPS:
        solver.chart.status = UNSETTLED
        return
    for n in range(solver.open.count - 1, solver.cycle - 1, -1):
        node = solver.open.rows[n]
        if CYCLES_DIVERGE:
            solver.values[node] = math.inf
            continue
        value = sum_inferences(solver, list_inferences(solver, node))
        if has_grown(value, solver.values[node]):
            grew, solver.values[node] = True, value
            if is_endless:
                solver.values[node] = math.inf
    solver.sweeps += 1
    if fetestexcept(solver.range_flags) != 0:
        solver.chart.status = OUT_OF_RANGE
    if not grew:
        close(solver, solver.cycle)


def inside(solver: SolverRecord) -> int:
    while solver.chart.status == DONE:
        if solver.work < 0:
            return PAUSED
        if solver.cycle >= 0:
            sweep(solver)
        elif solver.frames.count > 0:
            search(solver)
        elif solver.next_root < solver.root_count:
            solver.next_root += 1
            if solver.marks[solver.roots[solver.next_root - 1]] == 0:
                meet(solver, solver.roots[solver.next_root - 1])
        else:
            break
    return solver.chart.status


def pass_down(solver: SolverRecord, node: int) -> bool:
    """Hand on what has arrived at an item, if that changes its adjoint. Says whether it did."""
    arrived, before, stack = solver.arriving[node], solver.adjoints[node], solver.chart.own.stack
    solver.arriving[node] = ZERO
    if solver.values[node] == ZERO or not has_grown(plus(before, arrived), before):
        return False
    solver.adjoints[node] = plus(before, arrived)
    start = at = list_inferences(solver, node)
    while at < stack.count:
        end = end_of(stack, at)
        solver.counts[-1 - stack.rows[at]] += as_plain(
            times(arrived, product(solver, stack.rows, at, end, -1))
        )
        for premise in range(at + 1, end):
            share = times(arrived, product(solver, stack.rows, at, end, premise))
            solver.arriving[stack.rows[premise]] = plus(solver.arriving[stack.rows[premise]], share)
        at = end
    stack.count = start
    return True


def outside(solver: SolverRecord) -> int:
    """Go back through the components that lie before `cursor` in the order."""
    while solver.cursor > 0 and solver.chart.status == DONE:
        if solver.work < 0:
            return PAUSED
        first = solver.cursor - 1
        while solver.order.rows[first] < 0:
            first -= 1
        grew = False
        for n in range(first, solver.cursor):
            grew |= pass_down(solver, max(solver.order.rows[n], -1 - solver.order.rows[n]))
        solver.sweeps += 1
        if not grew:
            solver.cursor, solver.sweeps = first, 0
        elif solver.sweeps > MOST_SWEEPS:
            solver.chart.status = UNSETTLED
    return solver.chart.status


def table_of(chart: ChartRecord, node: int) -> HashTable:
    layer, relation = chart.own, 0
    if node < chart.first_own_node:
        layer = chart.grammar
    while node >= layer.relations[relation].first + layer.relations[relation].count:
        relation += 1
    return layer.relations[relation]


def push_arguments(solver: SolverRecord, at: int, low: int, high: int) -> None:
    """Those arguments of an inference's premises that lie in this range."""
    chart, stack = solver.chart, solver.chart.own.stack
    for premise in range(at + 1, end_of(stack, at)):
        table = table_of(chart, stack.rows[premise])
        for n in range(table.key_size):
            argument = table.rows[(stack.rows[premise] - table.first) * table.width + n]
            if low <= argument < high:
                push(chart, chart.own.scratch, argument)


@outlined
def compare(solver: SolverRecord, a: int, b: int, low: int, high: int) -> int:
    """The order of two inferences by their premises' arguments in a range: below zero if `a` comes first."""
    scratch = solver.chart.own.scratch
    scratch.count = 0
    push_arguments(solver, a, low, high)
    size = scratch.count
    push_arguments(solver, b, low, high)
    for n in range(min(size, scratch.count - size)):
        if scratch.rows[n] != scratch.rows[size + n]:
            return scratch.rows[n] - scratch.rows[size + n]
    return 2 * size - scratch.count


def best_inference(solver: SolverRecord, start: int) -> int:
    """Ties are broken as by `Chart.tie_breaker`. Where that needs the text of a term, the answer is -1."""
    stack, best, chosen, at = solver.chart.own.stack, ZERO, -1, start
    if end_of(stack, start) == stack.count:
        return start
    while at < stack.count:
        best, at = plus(best, product(solver, stack.rows, at, end_of(stack, at), -1)), end_of(stack, at)
    floor, at = best - solver.tie * (1.0 + abs(best) / 100.0), start
    while at < stack.count:
        if product(solver, stack.rows, at, end_of(stack, at), -1) >= floor:
            order = -1
            if chosen >= 0:
                order = stack.rows[chosen] - stack.rows[at]
            if order == 0:
                order = compare(solver, at, chosen, BASE, solver.first_built)
            if order == 0:
                order = compare(solver, at, chosen, -BASE, BASE)
            if order == 0 and compare(solver, at, chosen, solver.first_built, 1 << 31) != 0:
                return -1
            if order < 0:
                chosen = at
        at = end_of(stack, at)
    return chosen


def best_proof(solver: SolverRecord) -> int:
    """Write each step's node and label, every step before its premises and those from right to left."""
    chart, stack, waiting = solver.chart, solver.chart.own.stack, solver.open
    push(chart, waiting, solver.roots[0])
    while waiting.count > 0 and chart.status == DONE:
        waiting.count -= 1
        node = waiting.rows[waiting.count]
        start = list_inferences(solver, node)
        chosen = best_inference(solver, start)
        if chosen < 0 or solver.steps.count > 2 * solver.most_steps:
            stack.count = waiting.count = 0
            return UNSETTLED
        push(chart, solver.steps, node)
        push(chart, solver.steps, -1 - stack.rows[chosen])
        for premise in range(chosen + 1, end_of(stack, chosen)):
            push(chart, waiting, stack.rows[premise])
        stack.count = start
    return chart.status


def solve(solver: SolverRecord, command: int, work: int) -> int:
    solver.work = work
    feclearexcept(EVERY_FLAG)
    if command == BEST_PROOF:
        return best_proof(solver)
    if command == INSIDE:
        return unless_out_of_range(solver, inside(solver))
    return unless_out_of_range(solver, outside(solver))


def unless_out_of_range(solver: SolverRecord, status: int) -> int:
    if status <= PAUSED and fetestexcept(solver.range_flags) != 0:
        return OUT_OF_RANGE
    return status
