"""The values of items that depend on each other. Cycles are solved, never iterated to a tolerance."""

from __future__ import annotations

import heapq
from collections.abc import Callable
from fractions import Fraction
from functools import reduce
from itertools import product
from typing import Any, Generic, NamedTuple

from deduce.core.errors import InputError, LimitError
from deduce.core.semirings import INF, INSIDE, Algebra, Value

# For each unknown, the terms of its sum: a coefficient, and the unknowns that it multiplies.
System = list[list[tuple[Value, tuple[int, ...]]]]
# For each unknown, the coefficient of each unknown in its sum.
Matrix = list[dict[int, Value]]

_MAX_NEWTON_STEPS = 500


def solve_system(system: System[Value], semiring: Algebra[Value], tick: Callable[[], None]) -> list[Value]:
    """The least solution. `tick` is called now and then, and may raise to stop the work."""
    if semiring.cycles == "diverge":
        return [_infinity(semiring)] * len(system)
    if semiring.cycles == "select":
        return _relax(system, semiring, tick)
    if semiring.cycles == "rational" and not _is_linear(system):
        return _rational_root(system, semiring, tick)
    return _newton(system, semiring, tick)


def _infinity(semiring: Algebra[Value]) -> Value:
    if semiring.infinity is None:
        raise InputError(f"a cycle changes an item's value without end, which {semiring.name} cannot express")
    return semiring.infinity


def _is_linear(system: System[Value]) -> bool:
    return all(len(unknowns) < 2 for terms in system for _, unknowns in terms)


def _evaluate(
    terms: list[tuple[Value, tuple[int, ...]]], point: list[Value], semiring: Algebra[Value]
) -> Value:
    products = (reduce(semiring.times, [point[u] for u in unknowns], factor) for factor, unknowns in terms)
    return reduce(semiring.plus, products, semiring.zero)


def _relax(system: System[Value], semiring: Algebra[Value], tick: Callable[[], None]) -> list[Value]:
    """Bellman and Ford: a best proof uses no item twice on a path, unless a cycle improves it without end."""
    users: list[set[int]] = [set() for _ in system]
    for user, terms in enumerate(system):
        for _, unknowns in terms:
            for unknown in unknowns:
                users[unknown].add(user)
    point = [semiring.zero] * len(system)
    stale, rounds = set(range(len(system))), 0
    while stale:
        tick()
        rounds += 1
        current, stale = sorted(stale), set()
        for unknown in current:
            value = semiring.plus(point[unknown], _evaluate(system[unknown], point, semiring))
            if not semiring.close(value, point[unknown]):
                point[unknown] = _infinity(semiring) if rounds > len(system) else value
                stale |= users[unknown]
    return point


def _newton(system: System[Value], semiring: Algebra[Value], tick: Callable[[], None]) -> list[Value]:
    """Newton's method, in a form that needs no subtraction. One step solves a linear system.

    What a step leaves unexplained is the sum of the products in which two or more factors are the step's.
    """
    point = [semiring.zero] * len(system)
    residue = [_evaluate(terms, point, semiring) for terms in system]
    linear = _is_linear(system)
    for _ in range(_MAX_NEWTON_STEPS):
        step = solve_linear(jacobian(system, point, semiring), residue, semiring, tick)
        if linear:
            return step
        moved = [semiring.plus(a, b) for a, b in zip(point, step)]
        if all(map(semiring.close, point, moved)):
            return [semiring.polish(value) for value in moved]
        residue = [_higher_order(terms, point, step, semiring) for terms in system]
        point = moved
    raise LimitError(
        f"a cycle's sum under {semiring.name} did not settle in {_MAX_NEWTON_STEPS} Newton steps"
    )


def _higher_order(
    terms: list[tuple[Value, tuple[int, ...]]],
    point: list[Value],
    step: list[Value],
    semiring: Algebra[Value],
) -> Value:
    total = semiring.zero
    for factor, unknowns in terms:
        for stepped in product((False, True), repeat=len(unknowns)):
            if sum(stepped) > 1:
                parts = [(step if moves else point)[unknown] for moves, unknown in zip(stepped, unknowns)]
                total = semiring.plus(total, reduce(semiring.times, parts, factor))
    return total


def jacobian(system: System[Value], point: list[Value], semiring: Algebra[Value]) -> Matrix[Value]:
    matrix: Matrix[Value] = [{} for _ in system]
    for row, terms in zip(matrix, system):
        for factor, unknowns in terms:
            for n, unknown in enumerate(unknowns):
                others = [point[other] for other in unknowns[:n] + unknowns[n + 1 :]]
                gradient = reduce(semiring.times, others, factor)
                row[unknown] = semiring.plus(row[unknown], gradient) if unknown in row else gradient
    return matrix


class Pivot(NamedTuple, Generic[Value]):
    """One step of elimination: x = loops·(constant + gradients·later unknowns), put into `users`."""

    unknown: int
    loops: Value
    gradients: dict[int, Value]
    users: list[tuple[int, Value]]


def eliminate(
    matrix: Matrix[Value], semiring: Algebra[Value], tick: Callable[[], None]
) -> list[Pivot[Value]]:
    """Gaussian elimination, sparsest unknown first, in an order that no value affects. Uses `matrix` up."""
    plus, times = semiring.plus, semiring.times
    users: list[set[int]] = [set() for _ in matrix]
    for user, row in enumerate(matrix):
        for unknown in row:
            users[unknown].add(user)
    pivots = []
    queue = [(0, unknown) for unknown in range(len(matrix))]
    while queue:
        expected, pivot = heapq.heappop(queue)
        row = matrix[pivot]
        if (work := len(row) * len(users[pivot])) > expected:
            heapq.heappush(queue, (work, pivot))
            continue
        tick()
        loops = semiring.star(row.pop(pivot)) if pivot in row else semiring.one
        gradients = {unknown: times(loops, gradient) for unknown, gradient in row.items()}
        for unknown in gradients:
            users[unknown].discard(pivot)
        factors = [(user, matrix[user].pop(pivot)) for user in sorted(users[pivot] - {pivot})]
        for user, factor in factors:
            target = matrix[user]
            for unknown, gradient in gradients.items():
                through = times(factor, gradient)
                target[unknown] = plus(target[unknown], through) if unknown in target else through
                users[unknown].add(user)
        pivots.append(Pivot(pivot, loops, gradients, factors))
    return pivots


def solve_linear(
    matrix: Matrix[Value], constants: list[Value], semiring: Algebra[Value], tick: Callable[[], None]
) -> list[Value]:
    """The least x with x = matrix·x + constants. Uses `matrix` up."""
    plus, times = semiring.plus, semiring.times
    values, pivots = list(constants), eliminate(matrix, semiring, tick)
    for unknown, loops, _, users in pivots:
        values[unknown] = times(loops, values[unknown])
        for user, factor in users:
            values[user] = plus(values[user], times(factor, values[unknown]))
    for unknown, _, gradients, _ in reversed(pivots):
        for later, gradient in gradients.items():
            values[unknown] = plus(values[unknown], times(gradient, values[later]))
    return values


def _rational_root(system: System[Any], semiring: Algebra[Any], tick: Callable[[], None]) -> list[Any]:
    """Find the root to sixty digits, guess the fractions behind them, and check the guess exactly."""
    wide = [[(INSIDE.weigh([factor]), unknowns) for factor, unknowns in terms] for terms in system]
    digits = _newton(wide, INSIDE, tick)
    for bound in (10**10, 10**20):
        guess: list[Any] = [INF if d.is_infinite() else Fraction(d).limit_denominator(bound) for d in digits]
        if guess == [_evaluate(terms, guess, semiring) for terms in system]:
            return guess
    message = "a cycle through empty constituents sums to a number that is irrational, or no simple fraction"
    raise InputError(message, hint="use --semiring inside")
