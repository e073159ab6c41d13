"""The IR that settles side conditions on sets of bits, as `masks` plans it.

A join is given a row, the position that chose its set, and the set's new members. It binds one variable after
another to the members of the intersection of all the sets that mention it (a generic join: Ngo, Ré and Rudra
2013). The last variable needs no loop: its set is the head's, or is only tested for being empty.

In `joins`, all the instances that one row sets off lie together, join after join, so that they share cache
lines. Each is the head's row, the rows of the stored premises, and the parameters.
"""

from __future__ import annotations

from functools import partial

from deduce.compiler.analysis.affine import Affine
from deduce.compiler.formulas import names_in
from deduce.compiler.ir import building as ir
from deduce.compiler.ir import operators as op
from deduce.compiler.ir.nodes import Block, Do, Expression, Function, Variable, VariableRole
from deduce.compiler.ir.types import BITS, BOOL, INT
from deduce.compiler.loops import sizes
from deduce.compiler.loops.erasure import solve_equations
from deduce.compiler.loops.factoring import whole_rule
from deduce.compiler.loops.inequalities import Loop, eliminate, irredundant
from deduce.compiler.loops.masks import SetJoin, member_and_outer
from deduce.compiler.loops.nests import bounded
from deduce.compiler.loops.rule_builder import RuleBuilder
from deduce.compiler.loops.run_variables import RunVariables
from deduce.compiler.loops.stores import Access, Role, size_name, stored

# The position that chose the trigger's set.
_OUTER = "outer"


def join_functions(run: RunVariables) -> list[Function]:
    relation, row, outer = (Variable(name, INT) for name in ("relation", "row", _OUTER))
    news, functions, cases = Variable("news", BITS), list[Function](), dict[int, Block]()
    for number, joins in run.plan.masks.by_trigger.items():
        cases[number] = []
        for turn, join in enumerate(joins):
            start = ir.linear((run.size(sizes.starts_of_joins(number)), 1), (row, len(joins)), (turn, 1))
            body = _JoinWriter(run, join, news).write(start, outer)
            functions.append(Function(f"join_{len(functions)}", (run.record, row, outer, news), body))
            cases[number].append(Do(ir.call(functions[-1].name, *functions[-1].parameters)))
    switch = Function("run_joins", (run.record, relation, row, outer, news), ir.switch(relation, cases))
    return [*functions, switch]


def _shift(form: Affine, name: str) -> int | None:
    """The constant c, if the form is `name + c`."""
    return form.constant if form.terms == ((name, 1),) else None


def _shifted(members: Expression, down: int) -> Expression:
    return ir.apply(op.SHIFT_RIGHT if down > 0 else op.SHIFT_LEFT, members, abs(down)) if down else members


class _JoinWriter:
    def __init__(self, run: RunVariables, join: SetJoin, news: Variable) -> None:
        (rule, self._trigger), plan = join, run.plan
        self._run, self._news = run, news
        whole = whole_rule(rule)
        tested = map(names_in, (*rule.conditions.constraints, *rule.conditions.guards))
        free = whole.free(set().union(*(access.names for access in (rule.head, *rule.premises)), *tested))
        outer = None if self._trigger is None else member_and_outer(rule.premises[self._trigger])[1]
        equations = [] if outer is None else [outer - Affine.of(_OUTER)]
        solved, unsolved = solve_equations(equations, rule.conditions, set(free), lambda name: ())
        self._body = body = whole.substituted(solved)
        self._sets = {n: member_and_outer(body.inner[n]) for n in stored(body.inner)}
        self._zone = plan.ends.zone([*body.constraints(), *unsolved])
        # What holds of any items that have been derived needs no test.
        self._assured = plan.ends.zone(form for n in self._sets for form in body.inner[n].domain())

        plain, tests = body.conditions.parted([*body.constraints(), *unsolved])
        plain = irredundant(plain, plan.ends.constraints, rule.variables.union(rule.parameters))
        self._guards = [*tests, *body.conditions.guards]
        order, self._last = self._order(set(free - solved.keys()))
        loops, left = eliminate(order, plain, set())
        self._loops = bounded(loops, whole, plan.ends, {})

        self._code = RuleBuilder(run, [_OUTER, *order, *rule.parameters])
        tests += [form for form in left if self._assured.least(form) < 0]
        self._code.impose(body.conditions, tests, set().union(*(a.names for a in (body.head, *body.inner))))

    def write(self, start: Expression, outer: Variable) -> Block:
        code, table, parameters = self._code, self._run.field("joins"), list(self._body.rule.parameters)
        for access in self._body.inner:
            if access.store.role is Role.ARRAY:
                code.when(access.names, partial(self._require_entry, access))
        code.bind(**{_OUTER: outer})
        first, end = code.read_entries(table, start, ["first", "end"])
        names = ["head_row", *("row" for _ in self._sets), *parameters]
        instance = code.loop("instance", first, ir.add(end, -1), len(names), VariableRole.ROW)
        head_row, *entries = code.read_entries(table, instance, names)
        self._rows = dict(zip(self._sets, entries))
        code.bind(**dict(zip(parameters, entries[len(self._sets) :])))
        self._write_loops(head_row)
        return code.finish()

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
        return order if last is None else [*order, last], last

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

    def _require_entry(self, access: Access) -> None:
        code = self._code
        for axis, form in enumerate(access.positions):
            position, size = code.form(form), self._run.size(size_name(access.store, axis))
            code.require(ir.all_of([ir.apply(op.AT_LEAST, position, 0), ir.apply(op.LESS, position, size)]))
        code.require(ir.apply(op.UNEQUAL, code.item(access._replace(weighted=False), None), ir.ZERO))

    def _set(self, n: int) -> Expression:
        run, outer = self._run, self._sets[n][1]
        if n == self._trigger:
            return self._news
        if outer is None:
            return ir.element(run.field("sets"), self._rows[n])
        arguments = run.record, run.field("sets"), run.field("span"), self._rows[n], self._code.form(outer)
        return ir.call("set_at", *arguments, gives=BITS)

    def _write_loops(self, head_row: Variable) -> None:
        code, loops, untested = self._code, list(self._loops), set(self._sets)
        member, outer = member_and_outer(self._body.head)

        def test_known_members() -> None:
            for n in [n for n in sorted(untested) if self._body.inner[n].names.isdisjoint(code.unbound)]:
                untested.remove(n)
                code.require(ir.call("has_member", self._set(n), code.form(self._sets[n][0]), gives=BOOL))

        def values_of(loop: Loop) -> Expression | None:
            members, outers = self._sources(loop.name, code.unbound)
            untested.difference_update(members)
            return (
                self._values(loop, members, outers) if members or outers or loop.name == self._last else None
            )

        def go_through(loop: Loop) -> None:
            if (values := values_of(loop)) is None:
                code.count(loop)
            else:
                left = code.mutable(f"{loop.name}_values", values)
                code.repeat(ir.apply(op.UNEQUAL, left, 0))
                lowest = code.let(loop.name, ir.operation(op.LOWEST_BIT, left))
                code.assign(left, ir.apply(op.AND, left, ir.apply(op.SUBTRACT, left, 1)))
                code.bind(**{loop.name: lowest})
            test_known_members()

        test_known_members()
        while outer is not None and not outer.names.isdisjoint(code.unbound):
            go_through(loops.pop(0))
        found = code.mutable("found", ir.nothing(BITS))
        with code.scope():
            whole = None
            for loop in loops:
                if loop.name == self._last:
                    whole = values_of(loop)
                else:
                    go_through(loop)
            if whole is not None and self._last in member.names:
                members = _shifted(whole, -member.constant)
            else:
                if whole is not None:
                    code.require(ir.apply(op.UNEQUAL, whole, 0))
                members = ir.apply(op.SHIFT_LEFT, ir.converted(1, BITS), code.form(member))
            code.assign(found, ir.apply(op.OR, found, members))
        code.do("derive", self._run.record, head_row, -1 if outer is None else code.form(outer), found)

    def _values(self, loop: Loop, members: list[int], outers: list[int]) -> Expression:
        """The set of the values that the premises and the bounds leave to a variable."""
        sets = [_shifted(self._set(n), self._sets[n][0].constant) for n in members]
        for n in outers:
            known = ir.element(self._run.field("outers"), self._rows[n])
            sets.append(_shifted(known, (self._sets[n][1] or Affine()).constant))
        needed = tuple(form for form in loop.constraints if not members or self._assured.least(form) < 0)
        lows, highs = self._code.limits(Loop(loop.name, needed))
        if lows:
            sets.append(ir.call("from_bit", ir.greatest(*lows), gives=BITS))
        if highs:
            sets.append(ir.call("up_to_bit", ir.least(*highs), gives=BITS))
        return ir.apply(op.AND, *sets) if len(sets) > 1 else sets[0]
