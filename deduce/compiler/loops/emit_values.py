"""The IR of the nests, each as a function of a time and a range of groups.

In `groups`, a group is its first instance, the end of its instances, the rows of the inner factors, and its
parameters. In `instances`, an instance is the head's row, the rows of the outer factors, and its parameters.
"""

from __future__ import annotations

from deduce.compiler.analysis.affine import Affine
from deduce.compiler.ir import building as ir
from deduce.compiler.ir.nodes import (
    Accumulate,
    Block,
    Expression,
    Function,
    Sum,
    Variable,
    VariableRole,
    Weight,
)
from deduce.compiler.ir.types import FLOAT, INT
from deduce.compiler.loops import sizes
from deduce.compiler.loops.inequalities import Loop
from deduce.compiler.loops.labels import Labels
from deduce.compiler.loops.nests import Nest
from deduce.compiler.loops.rule_builder import RuleBuilder
from deduce.compiler.loops.run_variables import RunVariables
from deduce.compiler.loops.stores import TIME, Access, Role, stored


def nest_functions(run: RunVariables) -> list[Function]:
    functions = []
    for number, nest in enumerate(run.plan.nests):
        t, first, end = (Variable(name, INT) for name in (TIME, "first", "end"))
        body = _NestWriter(run, nest, number).write(t, first, end)
        functions.append(Function(f"nest_{number}", (run.record, t, first, end), body, is_outlined=True))
    return functions


class _NestWriter:
    def __init__(self, run: RunVariables, nest: Nest, number: int) -> None:
        self._run, self._nest, self._body, self._number = run, nest, nest.body, number
        self._labels = Labels(run.plan)
        loops = [*nest.shared, *nest.summed, *nest.scattered]
        self._code = RuleBuilder(run, [TIME, *(loop.name for loop in loops), *nest.body.rule.parameters])

    def write(self, t: Variable, first: Variable, end: Variable) -> Block:
        code, nest, body, groups = self._code, self._nest, self._body, self._run.field("groups")
        code.impose(body.conditions, nest.tests, set().union(*(a.names for a in (body.head, *body.factors))))
        code.bind(**{TIME: t})
        note = self._labels.of_groups(nest)
        group = code.loop("group", first, ir.add(end, -1), nest.group_size, VariableRole.ROW, note)
        first_instance, instances_end = code.read_entries(groups, group, ["first_instance", "instances_end"])
        inner_rows = self._read_rows(groups, ir.add(group, 2), body.inner, nest.group_parameters)
        if (
            not body.rule.is_tabled
        ):  # then a group has one instance, whose rows and weight serve all the loops
            head_row, outer_rows, weight = self._read_instance(first_instance)

        self._open(nest.shared)
        code.add(sum_ := Sum(Variable("total", FLOAT, VariableRole.SUM), [], []))
        with code.scope():
            code.enter(sum_.terms)
            self._open(nest.summed)
            code.add(Accumulate(sum_.total, ir.product(self._items(body.inner, inner_rows))))
        code.enter(sum_.uses)

        if body.rule.is_tabled:
            last, note = ir.add(instances_end, -1), self._labels.of_instances(nest)
            instance = code.loop("instance", first_instance, last, 1, VariableRole.ROW, note)
            head_row, outer_rows, weight = self._read_instance(instance)
        self._open(nest.scattered)
        head = code.item(
            body.head, head_row, self._labels.of(body.head, body.rule), code.form(Affine.of(TIME))
        )
        code.add(Accumulate(head, ir.product([*weight, sum_.total, *self._items(body.outer, outer_rows)])))
        return code.finish()

    def _open(self, loops: list[Loop]) -> None:
        for loop in loops:
            meaning = self._nest.meanings.get(loop.name)
            self._code.count(loop, loop.name == self._nest.lane, f"it is {meaning}" if meaning else "")

    def _read_rows(
        self, table: Expression, first: Expression, factors: tuple[Access, ...], parameters: list[str]
    ) -> dict[int, Variable]:
        """The rows of the stored factors, by their numbers. The parameters after them are bound."""
        numbers = stored(factors)
        entries = self._code.read_entries(table, first, [*("row" for _ in numbers), *parameters])
        self._code.bind(**dict(zip(parameters, entries[len(numbers) :])))
        return dict(zip(numbers, entries))

    def _read_instance(self, instance: Variable) -> tuple[Variable, dict[int, Variable], list[Variable]]:
        """The head's row, the outer factors' rows, and the weight if the nest bears one."""
        code, nest, table = self._code, self._nest, self._run.field("instances")
        at = ir.linear((self._run.size(sizes.instances(self._number)), 1), (instance, nest.instance_size))
        (head_row,) = code.read_entries(table, at, ["head_row"])
        rows = self._read_rows(table, ir.add(at, 1), self._body.outer, nest.instance_parameters)
        return head_row, rows, [code.let("weight", Weight(instance))] if self._body.is_final else []

    def _items(self, factors: tuple[Access, ...], rows: dict[int, Variable]) -> list[Expression]:
        """Outside a batch, the loops' bounds already say all that position/1 and length/1 do."""
        return [
            self._code.item(access, rows.get(n), self._labels.of(access, self._body.rule))
            for n, access in enumerate(factors)
            if self._run.plan.batched or access.store.role not in (Role.POSITION, Role.LENGTH)
        ]
