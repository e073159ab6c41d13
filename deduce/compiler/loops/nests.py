"""From a contraction to a nest of loops, which does its work for one time `t`:

    for each group of instances:                   those with the same rows in `inner`
        for `shared`:
            total = the sum over `summed` of the product of `inner`
            for each instance of the group:
                for `scattered`:
                    head += weight * total * the product of `outer`

One loop may be the `lane`: it advances by a whole vector at a step.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace

from deduce.compiler.analysis.affine import ZERO, Affine
from deduce.compiler.analysis.bounds import Placed, column, gaps_of
from deduce.compiler.analysis.zones import UNBOUNDED
from deduce.compiler.formulas import names_in
from deduce.compiler.loops.erasure import SplitRule, solve_equations
from deduce.compiler.loops.factoring import Contraction, Ends, variable_sorts, whole_rule
from deduce.compiler.loops.inequalities import Loop, eliminate, irredundant
from deduce.compiler.loops.layout import Layout
from deduce.compiler.loops.lookups import lookup_equations
from deduce.compiler.loops.stores import (
    TIME,
    Access,
    Conditions,
    NotArraysError,
    Role,
    Store,
    size_name,
    stored,
)


@dataclass(frozen=True, eq=False)
class Nest:
    """The loops that compute one contraction. `body` is `contraction`, in terms of the loops' variables."""

    contraction: Contraction
    body: Contraction
    shared: list[Loop]
    summed: list[Loop]
    scattered: list[Loop]
    # Constraints that bound no loop. The contraction's own guards must hold too.
    tests: list[Affine]
    lane: str | None
    # What each loop's variable stands for, where it is none of the rule's own.
    meanings: Mapping[str, Affine]

    @property
    def tested_names(self) -> list[set[str]]:
        return [names_in(test) for test in (*self.tests, *self.body.conditions.guards)]

    @property
    def group_size(self) -> int:
        return 2 + len(stored(self.body.inner)) + len(self.group_parameters)

    @property
    def instance_size(self) -> int:
        return 1 + len(stored(self.body.outer)) + len(self.instance_parameters)

    def _parameters(self, accesses: Iterable[Access], *others: set[str]) -> list[str]:
        return self.body.parameters(set().union(*(access.names for access in accesses), *others))

    @property
    def group_parameters(self) -> list[str]:
        """The parameters that are needed before the loop over a group's instances."""
        summed = {loop.name for loop in self.summed}
        tests = [n for n in self.tested_names if summed & self.body.conditions.inputs(n)]
        return self._parameters(self.body.inner, *(loop.names for loop in self.shared + self.summed), *tests)

    @property
    def instance_parameters(self) -> list[str]:
        body = self.body
        names = self._parameters(
            (body.head, *body.outer), *(loop.names for loop in self.scattered), *self.tested_names
        )
        return [name for name in names if name not in self.group_parameters]


def bounded(
    loops: list[Loop], contraction: Contraction, ends: Ends, meanings: Mapping[str, Affine]
) -> list[Loop]:
    """Give a limit to any loop that elimination left open at one side, from all that is known of it."""
    if all(loop.is_bounded for loop in loops):
        return loops
    zone, closed = ends.zone(contraction.constraints()), []
    for loop in loops:
        value, constraints = Affine.of(loop.name).substituted(meanings), list(loop.constraints)
        for sign in {1, -1} - {1 if form[loop.name] > 0 else -1 for form in constraints}:
            slacks = ((end, zone.least(value * sign + end)) for end in (ZERO, *map(Affine.of, ends.names)))
            constraints += [
                Affine.of(loop.name) * sign + end - int(slack) for end, slack in slacks if slack > UNBOUNDED
            ]
        closed.append(Loop(loop.name, tuple(constraints)))
        if not closed[-1].is_bounded:
            place, remedy = (
                contraction.rule.written.clause.place,
                "bound it, as by position/1 or a comparison",
            )
            raise NotArraysError(f"nothing bounds the position {value} in this rule", place, remedy)
    return closed


class NestPlanner:
    """Chooses the loops of each contraction. If it copies an array, it adds the copy to `layouts`."""

    def __init__(self, layouts: dict[Store, Layout], ends: Ends, batched: bool) -> None:
        self._layouts, self._ends, self._batched = layouts, ends, batched

    def nests(self, contraction: Contraction) -> list[Nest]:
        """The contraction's nest, after those that copy arrays for it."""
        if not self._batched:
            for lane, moving in self._directions(contraction):
                for candidate in (contraction, *_unscattered(contraction)):
                    if planned := self._planned(candidate, lane, moving):
                        return planned
        planned = self._planned(contraction, None, {})
        assert planned
        return planned

    def _directions(self, contraction: Contraction) -> Iterator[tuple[str, dict[str, int]]]:
        """The candidates for a vector's axis.

        Each says how far some variables move from one lane to the next. The head then moves to the next item
        in memory, and each premise to a neighbour, unless it stays where it is.
        """
        head = contraction.head
        time, coordinates, _ = self._layouts[head.store]
        sorts, time = variable_sorts([head, *contraction.factors]), head.at(time)
        read = [access for access in contraction.factors if access.store.is_stored]
        for lane in sorted(contraction.free(head.at(coordinates[-1]).names) if coordinates else ()):
            same_sort = {n for n in contraction.free(sorts) if sorts.get(n) == sorts[lane] is not None}
            others = sorted(contraction.free(time.names) & time.names - {lane})
            for names in [same_sort, {lane}] if len(same_sort) > 1 else [{lane}]:
                moving = dict.fromkeys(names, 1)
                # All lanes have one time. So an alignment's vector runs along an anti-diagonal.
                if (rise := sum(time[name] for name in names)) and others and abs(time[others[-1]]) == 1:
                    moving[others[-1]] = moving.get(others[-1], 0) - rise * time[others[-1]]
                steps = [self._step(access, moving, contraction.conditions) for access in (head, *read)]
                if steps[0] == 1 and all(step in (-1, 0, 1) for step in steps):
                    yield lane, moving

    def _step(self, access: Access, moving: dict[str, int], conditions: Conditions) -> int | None:
        """How far the access moves in memory, or None if it moves out of its vector."""
        time, coordinates, _ = self._layouts[access.store]
        *others, last = (
            sum(access.at(form)[name] * step for name, step in moving.items())
            for form in (time, *(coordinates or [ZERO]))
        )
        jumps = conditions.inputs(access.names & conditions.definitions.keys()) & moving.keys()
        return None if any(others) or jumps else last

    def _planned(self, given: Contraction, lane: str | None, moving: dict[str, int]) -> list[Nest] | None:
        # The other moving variables are counted from the lane, so that their loops serve a whole vector.
        anchor = Affine.of(lane) if lane else ZERO
        renamed = {name: f"{name}_{lane}" for name, step in sorted(moving.items()) if step and name != lane}
        skew = {name: anchor * moving[name] + Affine.of(new) for name, new in renamed.items()}
        meanings = {new: Affine.of(name) - anchor * moving[name] for name, new in renamed.items()}
        summed = frozenset(renamed.get(name, name) for name in given.summed)
        skewed = given.substituted(skew)
        rule = replace(given.rule, variables=given.rule.variables.union(meanings))
        skewed = replace(skewed, rule=rule, summed=summed)
        order = self._order(skewed, lane)
        copies: list[Nest] = []

        def copied(access: Access) -> Access:
            around = order[0] + order[1 if access in given.inner else 2]
            if access.store.role is not Role.ARRAY or not _is_reread(
                access.substituted(skew), skewed, around
            ):
                return access
            copy = self._copy(
                access, given, access.substituted(skew), [*order[0], *order[2], *order[1]], lane
            )
            copies.extend(self.nests(copy))
            return Access(copy.head.store, access.positions, weighted=access.weighted)

        contraction = replace(
            given, inner=tuple(map(copied, given.inner)), outer=tuple(map(copied, given.outer))
        )
        nest = self._nest(contraction, skew, meanings, summed, order, lane)
        return None if nest is None else [*copies, nest]

    def _order(self, body: Contraction, lane: str | None) -> tuple[list[str], list[str], list[str]]:
        """The variables of the shared, summed and scattered loops, outermost first."""
        conditions = body.conditions
        tests = [body.free(names_in(test)) for test in (*conditions.constraints, *conditions.guards)]
        inner = body.free(set().union(*(access.names for access in body.inner)))
        inner = inner.union(*(names for names in tests if names & body.summed))
        sorts = variable_sorts([body.head, *body.factors])
        every = body.free(sorts).union(*tests)

        def ordered(names: frozenset[str]) -> list[str]:
            # Labels go outside positions, so that what they index stays in the processor's cache meanwhile.
            listed = [*sorts, *sorted(names)]
            return sorted(names, key=lambda n: (n == lane, sorts.get(n, 0) is not None, listed.index(n)))

        scattered = ordered(every - inner)
        if not lane:
            scattered.sort(key=lambda name: sorts.get(name, 0) is None)  # the order of the head's memory
        return ordered(inner - body.summed), ordered(body.summed), scattered

    def _copy(
        self, array: Access, reader: Contraction, read: Access, order: list[str], lane: str | None
    ) -> Contraction:
        """A contraction that copies the entries that the reader needs, in the order of its loops."""
        store, zone = array.store, self._ends.zone(reader.constraints())
        needed = gaps_of(Placed(store.relation, array.positions), zone, self._ends.names)
        gaps = store.gaps | {pair: max(gap, store.gaps.get(pair, gap)) for pair, gap in needed.items()}
        gaps |= {(column(n), size_name(store, n)): 1 for n in range(len(array.positions))}
        copy = Store("", Role.COPY, store.relation, gaps, store.sorts, False)
        steps = {own: form[lane] for own, form in zip(copy.columns, read.positions) if lane}
        moving = [own for own, step in steps.items() if abs(step) == 1]

        def depth(own: Affine) -> tuple[bool, int]:
            names = reader.conditions.inputs(read.at(own).names)
            return own in moving[:1], max((n for n, name in enumerate(order) if name in names), default=-1)

        coordinates = [
            c - moving[0] * (steps[c] * steps[moving[0]]) if c in moving[1:] else c for c in copy.columns
        ]
        self._layouts[copy] = Layout(ZERO, tuple(sorted(coordinates, key=depth)))
        axes = [f"Axis{n}" for n in range(len(array.positions))]
        head, rule = (
            Access.named(copy, axes),
            replace(reader.rule, conditions=Conditions(), variables=frozenset(axes)),
        )
        return Contraction(
            rule, head, (), frozenset(), (array._replace(positions=head.positions),), Conditions()
        )

    def _nest(
        self,
        contraction: Contraction,
        solved: dict[str, Affine],
        meanings: dict[str, Affine],
        summed: frozenset[str],
        order: tuple[list[str], list[str], list[str]],
        lane: str | None,
    ) -> Nest | None:
        shared, inner, scattered = order
        conditions = contraction.conditions
        tests = conditions.parted(contraction.constraints())[1]

        def written(names: Iterable[str]) -> set[str]:
            return set().union(*(meanings.get(name, Affine.of(name)).names for name in names)) - set(shared)

        plain = self._plain_constraints(contraction, written(inner), written(scattered))
        time = contraction.head.substituted(solved).at(
            self._layouts[contraction.head.store].time
        ) - Affine.of(TIME)
        timed = [name for name in (*shared, *scattered) if name in time.names]
        if not time.names.isdisjoint(conditions.definitions):
            tests += [time, -time]
        elif timed and abs(time[timed[-1]]) == 1:
            step = {timed[-1]: time.solved_for(timed[-1])}
            solved = {name: form.substituted(step) for name, form in solved.items()} | step
            shared, scattered = (
                [name for name in names if name not in step] for names in (shared, scattered)
            )
        else:
            plain += [time, -time]

        body = replace(contraction.substituted(solved), summed=summed)
        left = [form.substituted(solved) for form in plain]
        # Where a vector would run past an array's edge in an inner loop, those lanes are masked.
        arrays = [access for access in body.factors if access.store.role in (Role.ARRAY, Role.COPY)]
        within = [form for access in arrays for form in access.domain() if lane in form.names]
        known = {TIME, *self._ends.names, *meanings, *body.rule.variables, *body.rule.parameters}
        edges = [
            c for c in left if c in within and c.names & {*inner, *scattered} - {lane} and c.names - known
        ]
        left, tests = [c for c in left if c not in edges], [*edges, *(c.substituted(solved) for c in tests)]
        summed_loops, left = eliminate(inner, left, set(shared))
        scattered_loops, left = eliminate(scattered, left, set(shared))
        shared_loops, left = eliminate(shared, left, set())
        tests = [*left, *tests]
        if any(lane in loop.names for loop in (*summed_loops, *scattered_loops)):
            return None
        shared_loops, summed_loops, scattered_loops = (
            bounded(loops, contraction, self._ends, meanings)
            for loops in (shared_loops, summed_loops, scattered_loops)
        )
        return Nest(contraction, body, shared_loops, summed_loops, scattered_loops, tests, lane, meanings)

    def _plain_constraints(
        self, contraction: Contraction, summed: set[str], scattered: set[str]
    ) -> list[Affine]:
        """Enough of the constraints that mention no computed variable to imply them all."""
        rule = contraction.rule
        variables, given = rule.variables.union(rule.parameters), self._ends.constraints
        every = contraction.conditions.parted(contraction.constraints())[0]
        kept = irredundant(every, given, variables, summed | scattered)
        # The inner factors are read before the scattered loops begin, so their bounds must not rest on those.
        inner_names = contraction.conditions.inputs(n for access in contraction.inner for n in access.names)
        late = (scattered | rule.parameters.keys()) - inner_names
        if early := late and [form for form in kept if late.isdisjoint(form.names)]:
            given = [*given, *early]
        domains = [form for access in contraction.inner for form in access.domain() if form in every]
        needed = irredundant(domains, given, variables, summed) if late else []
        return list(dict.fromkeys([*kept, *needed]))


def _unscattered(contraction: Contraction) -> list[Contraction]:
    """With nothing to sum, all factors may be read together. The lane can then be the innermost loop."""
    if contraction.summed or not contraction.outer:
        return []
    return [replace(contraction, inner=contraction.factors, outer=())]


def _is_reread(array: Access, reader: Contraction, loops: list[str]) -> bool:
    """Whether the loops come to an entry more than once, so that converting it beforehand pays."""
    if reader.head.store.role is Role.COPY or array.store.is_lookup:
        return False
    if array.names & reader.conditions.looked_up():
        return not array.store.is_large
    return (
        reader.rule.is_tabled or set(loops) != reader.free(array.names) or len(loops) > len(array.positions)
    )


def head_positions(store: Store) -> list[str]:
    """Names for the positions of one given item."""
    return [f"p{n}" for n in range(len(store.sorts))]


def bound_head(rule: SplitRule, ends: Ends) -> Nest:
    """Loops over the inferences of one item, whose positions are `head_positions`. Nothing is factored."""
    whole, sorts = whole_rule(rule), variable_sorts([rule.head, *rule.premises])
    tested = map(names_in, (*rule.conditions.constraints, *rule.conditions.guards))
    free = whole.free(set().union(sorts, *tested))
    given = zip(rule.head.positions, head_positions(rule.head.store))
    equations = [*(form - Affine.of(name) for form, name in given), *lookup_equations(rule.conditions)]
    solved, unsolved = solve_equations(equations, rule.conditions, set(free), lambda name: ())
    plain, computed = rule.conditions.parted(whole.constraints())
    plain = irredundant(plain, ends.constraints, rule.variables.union(rule.parameters))
    body = whole.substituted(solved)
    plain, tests = body.conditions.parted(form.substituted(solved) for form in (*plain, *computed, *unsolved))
    names = sorted(free - solved.keys(), key=lambda name: (sorts.get(name, 0) is None, name))
    loops, left = eliminate(names, plain, set())
    return Nest(whole, body, [], bounded(loops, whole, ends, {}), [], [*left, *tests], None, {})
