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
from deduce.compiler.formulas import Formula, at_least_zero, names_in
from deduce.compiler.loops.erasure import SplitRule, solve_equations
from deduce.compiler.loops.factoring import Contraction, Ends, free_variables, parameters_in, variable_sorts
from deduce.compiler.loops.inequalities import Loop, eliminate, irredundant
from deduce.compiler.loops.layout import Layout
from deduce.compiler.loops.stores import Access, Conditions, NotArraysError, Role, Store, size_name, stored

TIME = "t"


@dataclass(frozen=True, eq=False)
class Nest:
    """The loops that compute one contraction. `body` is `contraction`, in terms of the loops' variables."""

    contraction: Contraction
    body: Contraction
    shared: list[Loop]
    summed: list[Loop]
    scattered: list[Loop]
    guards: list[Formula]
    lane: str | None
    # What each loop's variable stands for, where it is none of the rule's own.
    meanings: Mapping[str, Affine]

    @property
    def group_size(self) -> int:
        return 2 + len(stored(self.body.inner)) + len(self.group_parameters)

    @property
    def instance_size(self) -> int:
        return 1 + len(stored(self.body.outer)) + len(self.instance_parameters)

    def _parameters(self, accesses: Iterable[Access], *others: set[str]) -> list[str]:
        return parameters_in(set().union(*(access.names for access in accesses), *others), self.body.rule)

    @property
    def group_parameters(self) -> list[str]:
        """The parameters that are needed before the loop over a group's instances."""
        summed = {loop.name for loop in self.summed}
        tests = [n for n in map(names_in, self.guards) if summed & self.body.conditions.inputs(n)]
        return self._parameters(self.body.inner, *(loop.names for loop in self.shared + self.summed), *tests)

    @property
    def instance_parameters(self) -> list[str]:
        body = self.body
        names = self._parameters(
            (body.head, *body.outer), *(loop.names for loop in self.scattered), *map(names_in, self.guards)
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


def substituted(contraction: Contraction, forms: Mapping[str, Affine]) -> Contraction:
    return replace(
        contraction,
        head=contraction.head.substituted(forms),
        inner=tuple(access.substituted(forms) for access in contraction.inner),
        outer=tuple(access.substituted(forms) for access in contraction.outer),
        conditions=contraction.conditions.substituted(forms),
    )


class NestPlanner:
    """Chooses the loops of each contraction. If it copies an array, it adds the copy to `layouts`."""

    def __init__(self, layouts: dict[Store, Layout], ends: Ends, batched: bool) -> None:
        self._layouts, self._ends, self._batched = layouts, ends, batched

    def nests(self, contraction: Contraction) -> list[Nest]:
        """The contraction's nest, after those that copy arrays for it."""
        if not self._batched:
            for lane, moving in self._directions(contraction):
                if planned := self._planned(contraction, lane, moving):
                    return planned
        planned = self._planned(contraction, None, set())
        assert planned
        return planned

    def _directions(self, contraction: Contraction) -> Iterator[tuple[str, set[str]]]:
        """The candidates for a vector's axis.

        Each is a set of variables. If all of them rise by one, every access moves to the next item in memory,
        or stays where it is.
        """
        head, rule = contraction.head, contraction.rule
        coordinates = self._layouts[head.store].coordinates
        sorts = variable_sorts([head, *contraction.factors])
        for lane in sorted(free_variables(head.at(coordinates[-1]).names, rule) if coordinates else ()):
            same_sort = {n for n in free_variables(sorts, rule) if sorts.get(n) == sorts[lane] is not None}
            for moving in [same_sort] * (len(same_sort) > 1) + [{lane}]:
                read = [access for access in contraction.factors if access.store.is_stored]
                if self._step(head, moving) == 1 and all(self._step(a, moving) in (0, 1) for a in read):
                    yield lane, moving

    def _step(self, access: Access, moving: set[str]) -> int | None:
        """How far the access moves in memory, or None if it moves out of its vector."""
        time, coordinates = self._layouts[access.store]
        *others, last = (
            sum(access.at(form)[name] for name in moving) for form in (time, *(coordinates or [ZERO]))
        )
        return None if any(others) else last

    def _planned(self, given: Contraction, lane: str | None, moving: set[str]) -> list[Nest] | None:
        # The other moving variables are counted from the lane, so that their loops serve a whole vector.
        anchor = Affine.of(lane) if lane else ZERO
        renamed = {name: f"{name}_{lane}" for name in moving - {lane}}
        skew = {name: anchor + Affine.of(new) for name, new in renamed.items()}
        meanings = {new: Affine.of(name) - anchor for name, new in renamed.items()}
        summed = frozenset(renamed.get(name, name) for name in given.summed)
        skewed = substituted(given, skew)
        rule = replace(
            given.rule, conditions=skewed.conditions, variables=given.rule.variables.union(meanings)
        )
        order = self._order(replace(skewed, rule=rule, summed=summed), lane)
        copies: list[Nest] = []

        def copied(access: Access) -> Access:
            around = order[0] + order[1 if access in given.inner else 2]
            if access.store.role is not Role.ARRAY or not (lane or _is_reread(access, given, around)):
                return access
            copy = self._copy(
                access, given, access.substituted(skew), [*order[0], *order[2], *order[1]], lane
            )
            copies.extend(self._planned(copy, None, set()) or ())
            return Access(copy.head.store, access.positions, weighted=access.weighted)

        arrays = [access.substituted(skew) for access in given.factors if access.store.role is Role.ARRAY]
        if lane and any(form[lane] not in (0, 1) for access in arrays for form in access.positions):
            return None
        contraction = replace(
            given, inner=tuple(map(copied, given.inner)), outer=tuple(map(copied, given.outer))
        )
        nest = self._nest(contraction, skew, meanings, summed, order, lane)
        return None if nest is None else [*copies, nest]

    def _order(self, body: Contraction, lane: str | None) -> tuple[list[str], list[str], list[str]]:
        """The variables of the shared, summed and scattered loops, outermost first."""
        conditions, rule = body.conditions, body.rule
        tests = [
            free_variables(names_in(test), rule) for test in (*conditions.constraints, *conditions.guards)
        ]
        inner = free_variables(set().union(*(access.names for access in body.inner)), rule)
        inner = inner.union(*(names for names in tests if names & body.summed))
        sorts = variable_sorts([body.head, *body.factors])
        every = free_variables(sorts, rule).union(*tests)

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
        # A vector may run past the array's edge, so along the lane the copy is padded with zeros.
        gaps |= {
            (column(n), size_name(store, n)): 1
            for n, form in enumerate(read.positions)
            if not (lane and (form[lane] or store.sorts[n] is not None))
        }
        copy = Store("", Role.COPY, store.relation, gaps, store.sorts, False)
        moving = [own for own, form in zip(copy.columns, read.positions) if lane and form[lane]]

        def depth(own: Affine) -> tuple[bool, int]:
            names = read.at(own).names
            return own in moving[:1], max((n for n, name in enumerate(order) if name in names), default=-1)

        coordinates = [c - moving[0] if c in moving[1:] else c for c in copy.columns]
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
        computed = contraction.conditions.definitions.keys()
        constraints = contraction.constraints()

        def written(names: Iterable[str]) -> set[str]:
            return set().union(*(meanings.get(name, Affine.of(name)).names for name in names)) - set(shared)

        plain = self._plain_constraints(contraction, written(inner), written(scattered))
        time = contraction.head.substituted(solved).at(
            self._layouts[contraction.head.store].time
        ) - Affine.of(TIME)
        timed = [name for name in (*shared, *scattered) if name in time.names]
        if timed and abs(time[timed[-1]]) == 1:
            step = {timed[-1]: time.solved_for(timed[-1])}
            solved = {name: form.substituted(step) for name, form in solved.items()} | step
            shared, scattered = (
                [name for name in names if name not in step] for names in (shared, scattered)
            )
        else:
            plain += [time, -time]

        body = replace(substituted(contraction, solved), summed=summed)
        left = [form.substituted(solved) for form in plain]
        summed_loops, left = eliminate(inner, left, set(shared))
        scattered_loops, left = eliminate(scattered, left, set(shared))
        shared_loops, left = eliminate(shared, left, set())
        tests = [c.substituted(solved) for c in constraints if not computed.isdisjoint(c.names)]
        guards = [*map(at_least_zero, dict.fromkeys([*left, *tests])), *body.conditions.guards]
        others = [loop.names for loop in (*summed_loops, *scattered_loops)]
        if lane and any(lane in body.conditions.inputs(n) for n in (*others, *map(names_in, guards))):
            return None
        if lane and any(lane in names_in(value) for value in body.conditions.definitions.values()):
            return None
        shared_loops, summed_loops, scattered_loops = (
            bounded(loops, contraction, self._ends, meanings)
            for loops in (shared_loops, summed_loops, scattered_loops)
        )
        return Nest(contraction, body, shared_loops, summed_loops, scattered_loops, guards, lane, meanings)

    def _plain_constraints(
        self, contraction: Contraction, summed: set[str], scattered: set[str]
    ) -> list[Affine]:
        """Enough of the constraints that mention no computed variable to imply them all."""
        rule, computed = contraction.rule, contraction.conditions.definitions.keys()
        variables, given = rule.variables.union(rule.parameters), self._ends.constraints
        every = [form for form in contraction.constraints() if computed.isdisjoint(form.names)]
        kept = irredundant(every, given, variables, summed | scattered)
        # The inner factors are read before the scattered loops begin, so their bounds must not rest on those.
        inner_names = contraction.conditions.inputs(n for access in contraction.inner for n in access.names)
        late = (scattered | rule.parameters.keys()) - inner_names
        if early := late and [form for form in kept if late.isdisjoint(form.names)]:
            given = [*given, *early]
        domains = [form for access in contraction.inner for form in access.domain() if form in every]
        needed = irredundant(domains, given, variables, summed) if late else []
        return list(dict.fromkeys([*kept, *needed]))


def _is_reread(array: Access, reader: Contraction, loops: list[str]) -> bool:
    """Whether the loops come to an entry more than once, so that converting it beforehand pays."""
    if reader.head.store.role is Role.COPY:
        return False
    return (
        reader.rule.is_tabled
        or set(loops) != free_variables(array.names, reader.rule)
        or len(loops) > len(array.positions)
    )


def head_positions(store: Store) -> list[str]:
    """Names for the positions of one given item."""
    return [f"p{n}" for n in range(len(store.sorts))]


def bound_head(rule: SplitRule, ends: Ends) -> Nest:
    """Loops over the inferences of one item, whose positions are `head_positions`. Nothing is factored."""
    whole = Contraction(rule, rule.head, rule.premises, frozenset(), (), rule.conditions)
    sorts = variable_sorts([rule.head, *rule.premises])
    tests = map(names_in, (*rule.conditions.constraints, *rule.conditions.guards))
    free = free_variables(set().union(sorts, *tests), rule)
    equations = [
        form - Affine.of(name) for form, name in zip(rule.head.positions, head_positions(rule.head.store))
    ]
    solved, unsolved = solve_equations(equations, rule.conditions, set(free), lambda name: ())
    computed = rule.conditions.definitions.keys()
    affine = [form for form in whole.constraints() if computed.isdisjoint(form.names)]
    plain = irredundant(affine, ends.constraints, rule.variables.union(rule.parameters))
    names = sorted(free - solved.keys(), key=lambda name: (sorts.get(name, 0) is None, name))
    loops, left = eliminate(names, (form.substituted(solved) for form in (*plain, *unsolved)), set())
    left += [c.substituted(solved) for c in whole.constraints() if not computed.isdisjoint(c.names)]
    loops = bounded(loops, whole, ends, {})
    body = substituted(whole, solved)
    guards = [*map(at_least_zero, left), *body.conditions.guards]
    return Nest(whole, body, [], loops, [], guards, None, {})
