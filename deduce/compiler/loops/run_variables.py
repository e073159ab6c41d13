"""What a kernel reads from the record of its run: fields, the user's arrays, and the sizes of the input."""

from __future__ import annotations

from collections.abc import Callable

from deduce.compiler.analysis.affine import Affine
from deduce.compiler.analysis.bounds import column
from deduce.compiler.ir import building as ir
from deduce.compiler.ir.nodes import Block, Expression, For, Item, Let, Linear, Variable, VariableRole
from deduce.compiler.ir.records import type_of
from deduce.compiler.ir.types import INT, LANES
from deduce.compiler.ir.walking import expressions_in, variables_in
from deduce.compiler.loops.plan import LoopPlan
from deduce.compiler.loops.stores import Store, least_name, size_name
from deduce.compiler.runtime.blocks import RunRecord
from deduce.core.printing import format_term


class RunVariables:
    """Each gets a variable, which emitters and passes may use anywhere. `bound_in` then gives it its value.

    A kernel that is `for_all_lanes` serves a batch's eight instances at once. Any other serves `run.lane`.
    """

    def __init__(self, plan: LoopPlan, for_all_lanes: bool) -> None:
        self.plan, self.record = plan, Variable("run", type_of(RunRecord))
        # The sizes that the run must give, in the order in which they lie in `run.numbers`.
        self.sizes: list[str] = []
        self._spellings = {
            size_name(array, axis): f"size({format_term(array.relation[0])}, {axis + 1})"
            for array in plan.arrays
            for axis in range(len(array.sorts))
        }
        self._spellings |= {least_name(a): f"least({format_term(a.relation[0])})" for a in plan.arrays}
        self._named: dict[str, Variable] = {}
        self._values: dict[Variable, Expression] = {}
        self._every_lane = Variable("lane", INT, VariableRole.LANE)
        self.lane: Variable | int = 0
        if plan.batched:
            self.lane = self._every_lane if for_all_lanes else self.field("lane")

    @property
    def given(self) -> list[Variable]:
        return [self._every_lane, *self._values]

    def _variable(self, name: str, value: Callable[[], Expression]) -> Variable:
        if name not in self._named:
            known = value()
            self._named[name] = Variable(self._spellings.get(name, name), known.type)
            self._values[self._named[name]] = known
        return self._named[name]

    def field(self, name: str) -> Variable:
        return self._variable(name, lambda: ir.field(self.record, name))

    def size(self, name: str) -> Variable:
        if name not in self.sizes:
            self.sizes.append(name)
        return self._variable(
            name, lambda: ir.element(ir.field(self.record, "numbers"), self.sizes.index(name))
        )

    def _of_array(self, array: Store, name: str) -> Expression:
        return ir.field(ir.element(ir.field(self.record, "arrays"), self.plan.arrays.index(array)), name)

    def part_of(self, array: Store, name: str) -> Variable:
        """A field of the array's `SourceRecord`."""
        return self._variable(f"{array.name}_{name}", lambda: self._of_array(array, name))

    def start_in(self, array: Store, starts: str) -> Variable:
        """Where the lane's instance begins, by a table of the array's `SourceRecord`."""
        return self._variable(
            f"{array.name}_{starts}", lambda: ir.element(self._of_array(array, starts), self.lane)
        )

    @property
    def length(self) -> Variable:
        return self._variable("length", lambda: ir.element(ir.field(self.record, "lengths"), self.lane))

    def at(self, item: Item, form: Affine) -> Linear:
        """A form over the columns of an item's store, and over sizes."""
        columns = {column(n): position for n, position in enumerate(item.positions)}
        return ir.linear(
            (form.constant, 1), *((columns.get(name) or self.size(name), c) for name, c in form.terms)
        )

    def bound_in(self, body: Block) -> Block:
        used = {value for value in expressions_in(body) if isinstance(value, Variable)}
        used |= variables_in(*(value for variable, value in self._values.items() if variable in used))
        bindings: Block = [
            Let(variable, value) for variable, value in self._values.items() if variable in used
        ]
        if self.lane is not self._every_lane:
            return [*bindings, *body]
        return [For(self._every_lane, ir.expression(0), ir.expression(LANES - 1), [*bindings, *body])]
