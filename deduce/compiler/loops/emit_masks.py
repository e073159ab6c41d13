"""Code that settles side conditions on sets of bits, as `masks` plans it.

A join is given a row, the position that chose its set, and the set's new members. It binds one variable after
another to the members of the intersection of all the sets that mention it (a generic join: Ngo, Ré and Rudra
2013). The last variable needs no loop: its set is the head's, or is only tested for being empty.

In `joins`, all the instances that one row sets off lie together, join after join, so that they share cache
lines. Each is the head's row, the rows of the stored premises, and the parameters.
"""

from __future__ import annotations

from functools import partial

from deduce.compiler.analysis.affine import Affine
from deduce.compiler.loops.code import Function, Names, dispatch, offset
from deduce.compiler.loops.emit_values import stored
from deduce.compiler.loops.erasure import solve_equations
from deduce.compiler.loops.expressions import at_least_zero, names_in
from deduce.compiler.loops.factoring import Contraction, free_variables
from deduce.compiler.loops.inequalities import Loop, eliminate, irredundant
from deduce.compiler.loops.masks import SetJoin, member_and_outer
from deduce.compiler.loops.nests import bounded, substituted
from deduce.compiler.loops.plan import LoopPlan
from deduce.compiler.loops.stores import Role


def masks_source(plan: LoopPlan, names: Names) -> str:
    functions: list[str] = []
    cases = []
    for number, joins in plan.masks.by_trigger.items():
        calls = []
        for turn, join in enumerate(joins):
            start = f"starts{number + 1}_joined + row * {len(joins)} + {turn}"
            calls.append(f"join_{len(functions)}(run, row, outer, news)")
            functions.append(_JoinWriter(plan, join, len(functions), start).function.source(names))
        cases.append((number, "; ".join(calls)))
    return "\n".join(
        [*functions, dispatch("def run_joins(run, relation, row, outer, news):", "relation", cases)]
    )


def _shift(form: Affine, name: str) -> int | None:
    """The constant c, if the form is `name + c`."""
    return form.constant if form.terms == ((name, 1),) else None


def _shifted(members: str, down: int) -> str:
    return members if not down else f"({members} {'>>' if down > 0 else '<<'} {abs(down)})"


class _JoinWriter:
    def __init__(self, plan: LoopPlan, join: SetJoin, number: int, start: str) -> None:
        rule, self._trigger = join
        whole = Contraction(rule, rule.head, rule.premises, frozenset(), (), rule.conditions)
        tests = map(names_in, (*rule.conditions.constraints, *rule.conditions.guards))
        free = free_variables(
            set().union(*(access.names for access in (rule.head, *rule.premises)), *tests), rule
        )
        outer = None if self._trigger is None else member_and_outer(rule.premises[self._trigger])[1]
        equations = [] if outer is None else [outer - Affine.of("outer")]
        solved, unsolved = solve_equations(equations, rule.conditions, set(free), lambda name: ())
        self._body = body = substituted(whole, solved)
        self._sets = {n: member_and_outer(body.inner[n]) for n in stored(body.inner)}
        self._zone = plan.ends.zone([*body.constraints(), *unsolved])
        # What holds of any items that have been derived needs no test.
        self._assured = plan.ends.zone(form for n in self._sets for form in body.inner[n].domain())

        computed = body.conditions.definitions.keys()
        plain = [form for form in (*body.constraints(), *unsolved) if computed.isdisjoint(form.names)]
        self._plain = irredundant(plain, plan.ends.constraints)
        others = [at_least_zero(form) for form in body.constraints() if not computed.isdisjoint(form.names)]
        self._guards = [*others, *body.conditions.guards]
        order, self._last = self._order(set(free - solved.keys()))
        loops, left = eliminate(order, self._plain, set())
        loops = bounded(loops, whole, plan.ends)

        self.function = function = Function(
            f"def join_{number}(run, row, outer, news):", [*order, *rule.parameters, "rows"]
        )
        guards = [*self._guards, *(at_least_zero(form) for form in left if self._assured.least(form) < 0)]
        function.require(body.conditions, guards, set().union(*(a.names for a in (body.head, *body.inner))))
        function.bind()
        self._read_instance(start, list(rule.parameters))
        self._write_loops(loops)

    def _order(self, free: set[str]) -> tuple[list[str], str | None]:
        """The variables in the order of their loops, and the last one if it needs no loop."""
        member, _ = member_and_outer(self._body.head)
        last = next(
            (name for name in sorted(free, key=lambda n: (n not in member.names, n)) if self._is_whole(name)),
            None,
        )
        order: list[str] = []
        while waiting := sorted(free - {*order, last or ""}):
            unbound = free - set(order)
            order.append(max(waiting, key=lambda n: [len(sets) for sets in self._sources(n, unbound)]))
        return order + [last] * (last is not None), last  # type: ignore[list-item]

    def _is_whole(self, name: str) -> bool:
        """Whether all that mentions the variable can be done on a whole set of its values."""
        body = self._body
        pairs = [member_and_outer(body.head), *self._sets.values()]
        elsewhere = [
            *(outer.names for _, outer in pairs if outer is not None),
            *(access.names for access in body.inner if access.store.role is Role.ARRAY),
            *map(names_in, (*self._guards, *body.conditions.definitions.values())),
        ]
        return (
            all(name not in names for names in elsewhere)
            and all(_shift(member, name) is not None for member, _ in pairs if name in member.names)
            and any(name in member.names for member, _ in pairs)
            and self._zone.least(Affine.of(name)) >= 0
        )

    def _sources(self, name: str, unbound: set[str]) -> tuple[list[int], list[int]]:
        """The premises that can supply a variable's values.

        First come those in which it is the member of a known set, and then those in which it is the outer
        position.
        """
        if self._zone.least(Affine.of(name)) < 0:
            return [], []
        members, outers = [], []
        for n, (member, outer) in self._sets.items():
            if _shift(member, name) is not None and (outer is None or outer.names.isdisjoint(unbound)):
                members.append(n)
            elif outer is not None and _shift(outer, name) is not None:
                outers.append(n)
        return members, outers

    def _read_instance(self, start: str, parameters: list[str]) -> None:
        function, size = self.function, 1 + len(self._sets) + len(parameters)
        function.open(f"for instance in range(joins[{start}], joins[{start} + 1], {size}):")
        for place, name in enumerate(["head", *(f"row{n}" for n in self._sets), *parameters]):
            function.write(f"{name} = joins[instance + {place}]")
        for access in (a for a in self._body.inner if a.store.role is Role.ARRAY):
            name = access.store.name
            entry = f"{name}_entries[{name}_offsets[0] + {offset(name, list(access.positions), '1')}]"
            tests = " and ".join(f"0 <= {form} < {name}_size{n}" for n, form in enumerate(access.positions))
            function.when(
                access.names,
                partial(function.open, f"if {tests or True} and checked(run, {entry}) > -math.inf:"),
            )
        function.bind("rows", *parameters)

    def _set(self, n: int) -> str:
        outer = self._sets[n][1]
        if n == self._trigger:
            return "news"
        return f"sets[row{n}]" if outer is None else f"set_at(run, sets, span, row{n}, {outer})"

    def _write_loops(self, loops: list[Loop]) -> None:
        function, untested = self.function, set(self._sets)
        member, outer = member_and_outer(self._body.head)

        def test_known_members() -> None:
            for n in [n for n in sorted(untested) if self._body.inner[n].names.isdisjoint(function.unbound)]:
                untested.remove(n)
                function.open(f"if has_member({self._set(n)}, {self._sets[n][0]}):")

        def bind(loop: Loop) -> str:
            members, outers = self._sources(loop.name, function.unbound)
            untested.difference_update(members)
            return self._bind(loop, members, outers)

        test_known_members()
        while outer is not None and not outer.names.isdisjoint(function.unbound):
            bind(loops.pop(0))
            test_known_members()
        function.write("found = bits(0)")
        with function.scope():
            found = f"bits(1) << ({member})"
            for loop in loops:
                values = bind(loop)
                if loop.name != self._last:
                    test_known_members()
                elif loop.name in member.names:
                    found = _shifted(values, -member.constant)
                else:
                    function.open(f"if {values} != 0:")
            function.write(f"found |= {found}")
        function.write(f"derive(run, head, {-1 if outer is None else outer}, found)")

    def _bind(self, loop: Loop, members: list[int], outers: list[int]) -> str:
        """Open a loop over the variable, unless it is the last. Returns the name of the set of its values."""
        function, name = self.function, loop.name
        if not members and not outers and name != self._last:
            function.open("for {} in range({}, {} + 1):".format(name, *loop.limits()))
            function.bind(name)
            return ""
        sets = [_shifted(self._set(n), self._sets[n][0].constant) for n in members]
        sets += [_shifted(f"outers[row{n}]", (self._sets[n][1] or Affine()).constant) for n in outers]
        needed = [form for form in loop.constraints if not members or self._assured.least(form) < 0]
        for is_low, helper in ((True, "from_bit"), (False, "up_to_bit")):
            if own := tuple(form for form in needed if (form[name] > 0) == is_low):
                sets.append(f"{helper}({Loop(name, own).limit(is_low)})")
        function.write(f"{name}_values = {' & '.join(sets)}")
        if name != self._last:
            function.open(f"while {name}_values != 0:")
            function.write(f"{name} = lowest_bit({name}_values)", f"{name}_values &= {name}_values - 1")
            function.bind(name)
        return f"{name}_values"
