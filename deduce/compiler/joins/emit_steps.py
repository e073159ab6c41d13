"""The steps of a join as IR, on the tables of `runtime.tables`.

A step that may fail, or may pass many times, opens a block, and the steps after it stand inside.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable

from deduce.compiler.analysis.affine import Affine
from deduce.compiler.formulas import as_ir, formula
from deduce.compiler.interning import BASE
from deduce.compiler.ir import building as ir
from deduce.compiler.ir import operators as op
from deduce.compiler.ir.nodes import CompilerError, Expression, Variable
from deduce.compiler.ir.records import type_of
from deduce.compiler.ir.types import BOOL, INT, INTS
from deduce.compiler.joins import emit_hashing as hashing
from deduce.compiler.joins.matching import TRIGGER, argument_operand, constant_operand
from deduce.compiler.joins.steps import (
    Absent,
    Build,
    Calculate,
    Derive,
    Equal,
    Insert,
    Locate,
    Members,
    Operand,
    Probe,
    Shorter,
    Solve,
    Split,
    Step,
    Unless,
)
from deduce.compiler.joins.table_plan import TablePlan
from deduce.compiler.runtime.tables import MISSING, ChartRecord
from deduce.core.terms import Signature


class StepWriter(ir.BlockBuilder):
    """The body of one function. `on_derive` ends each join, and is given the negations that came before."""

    def __init__(
        self, plan: TablePlan, on_derive: Callable[[StepWriter, Derive, list[Absent]], None]
    ) -> None:
        super().__init__()
        self.plan, self.chart = plan, Variable("chart", type_of(ChartRecord))
        self._on_derive, self._negations = on_derive, list[Absent]()
        constants = ir.field(self.chart, "constants")
        self._operands: dict[Operand, Expression] = {
            **{operand: ir.expression(number) for operand, number in plan.literals.items()},
            **{constant_operand(n): ir.element(constants, n) for n in range(len(plan.constants))},
        }

    def values(self, operands: Iterable[Operand]) -> list[Expression]:
        return [self._operands[operand] for operand in operands]

    def _name(self, operand: Operand, value: Expression) -> Variable:
        variable = self._operands[operand] = self.let(operand, value)
        return variable

    def layer(self, relation: Signature) -> Expression:
        return ir.field(self.chart, "own" if relation in self.plan.lowered.dynamic else "grammar")

    def table(self, relation: Signature) -> Expression:
        return ir.element(ir.field(self.layer(relation), "relations"), self.plan.lowered.numbers[relation])

    def take_item(self, table: Expression, row: Variable, arity: int) -> None:
        """Make this row the item at hand."""
        self._operands[TRIGGER] = row
        for n in range(arity):
            self._name(
                argument_operand(n), ir.element(ir.field(table, "rows"), ir.linear((row, arity + 1), (n, 1)))
            )

    def require_absence(self, relation: Signature, arguments: list[Expression]) -> None:
        self.require(ir.apply(op.EQUAL, hashing.find(self.table(relation), arguments), MISSING))

    def join(self, steps: list[Step]) -> None:
        with self.scope():
            for step in steps:
                self._step(step)

    def _step(self, step: Step) -> None:
        chart = self.chart
        match step:
            case Equal():
                self.require(ir.apply(op.EQUAL, *self.values([step.left, step.right])))
            case Split():
                source, tag = self.values([step.source, step.tag])
                self.require(self._has_tag(source, tag))
                self._name(step.first, self._part(source, 1))
                self._name(step.second, self._part(source, 2))
            case Build():
                self._name(
                    step.target,
                    ir.call("build", chart, *self.values([step.tag, step.first, step.second]), gives=INT),
                )
            case Members():
                source, tag = self.values([step.source, step.tag])
                rest = self.mutable("rest", source)
                self.repeat(self._has_tag(rest, tag))
                self._name(step.target, self._part(rest, 1))
                self.assign(rest, self._part(rest, 2))
            case Calculate():
                self._calculate(step)
            case Solve():
                self._solve(step.action, self.values(step.inputs), step.outputs)
            case Unless():
                passed = self.mutable("passed", False)
                with self.scope():
                    for inner in step.steps:
                        self._step(inner)
                    self.assign(passed, True)
                self.require(ir.operation(op.NOT, passed))
            case Locate():
                self._require_found(
                    self._name(step.item, hashing.find(self.table(step.relation), self.values(step.args)))
                )
            case Probe():
                self._each_entry(step, *self._look_up(step))
            case Shorter():
                self._shorter(step)
            case Insert():
                self._insert(step)
            case Absent():
                self.require_absence(step.relation, self.values(step.args))
                self._negations.append(step)
            case Derive():
                negations, self._negations = self._negations, []
                self._on_derive(self, step, negations)
            case _:
                raise CompilerError(f"a plan for hash tables has no {type(step).__name__}")

    def _has_tag(self, term: Expression, tag: Expression) -> Expression:
        return ir.call("has_tag", self.chart, term, tag, gives=BOOL)

    def _part(self, term: Expression, number: int) -> Expression:
        return ir.element(ir.call("cell", self.chart, term, gives=INTS), number)

    def _require_found(self, row: Expression) -> None:
        self.require(ir.apply(op.UNEQUAL, row, MISSING))

    def _require_small(self, numbers: Iterable[Expression]) -> None:
        are_small = ir.all_of(ir.apply(op.LESS, number, BASE) for number in numbers)
        self.require(ir.call("are_small", self.chart, are_small, gives=BOOL))

    def _calculate(self, step: Calculate) -> None:
        inputs = {v.name: self.let(v.name, self._operands[operand]) for v, operand in step.inputs.items()}

        def form_as_ir(form: Affine) -> Expression:
            return ir.linear((form.constant, 1), *((inputs[name], c) for name, c in form.terms))

        self._require_small(inputs.values())
        calculation = formula(step.expression)
        assert calculation is not None
        if step.target is None:
            self.require(as_ir(calculation, form_as_ir))
        else:
            self._require_small([ir.absolute(self._name(step.target, as_ir(calculation, form_as_ir)))])

    def _solve(self, action: str, inputs: list[Expression], outputs: tuple[Operand, ...]) -> None:
        chart = self.chart
        match action, inputs, outputs:
            case "within", (low, high, number), ():
                self._require_small(inputs)
                self.require(
                    ir.all_of([ir.apply(op.AT_MOST, low, number), ir.apply(op.AT_MOST, number, high)])
                )
            case "count", (low, high), (counted,):
                self._require_small(inputs)
                self._operands[counted] = self.loop(counted, low, high)
            case "join", (front, back), (joined,):
                self._require_found(
                    length := self.let("length", ir.call("length_of", chart, front, gives=INT))
                )
                self._name(joined, ir.call("prepend", chart, front, length, back, gives=INT))
            case "split", (whole,), (first_part, second_part):
                length, rest = self.mutable("length", -1), self.mutable("rest", whole)
                is_first = ir.apply(op.LESS, length, 0)
                self.repeat(ir.apply(op.OR_ELSE, is_first, self._has_tag(rest, ir.field(chart, "cons"))))
                with self.scope():
                    self.require(ir.operation(op.NOT, is_first))
                    self.assign(rest, self._part(rest, 2))
                self.assign(length, ir.add(length, 1))
                self._name(second_part, rest)
                self._name(
                    first_part, ir.call("prepend", chart, whole, length, ir.field(chart, "nil"), gives=INT)
                )
            case _:
                raise CompilerError(f"a plan for hash tables has no {action}")

    def _look_up(self, probe: Probe) -> tuple[Variable, Variable]:
        """Where the key's entries begin, and how many there are."""
        index = ir.element(ir.field(self.layer(probe.premise.relation), "indexes"), probe.index.number)
        row = self.let("row", hashing.find(index, self.values(probe.key)))
        start, count = self.mutable("start", 0), self.mutable("count", 0)
        with self.scope():
            self._require_found(row)
            after_key = ir.linear((row, len(probe.key) + 2), (len(probe.key), 1))
            self.assign(start, ir.element(ir.field(index, "rows"), after_key))
            self.assign(count, ir.element(ir.field(index, "rows"), ir.add(after_key, 1)))
        return start, count

    def _each_entry(self, probe: Probe, start: Variable, count: Variable) -> None:
        operands, probes = [probe.item, *probe.stored], ir.field(self.chart, "probes")
        self.assign(probes, ir.add(probes, count))
        at = self.loop("at", start, ir.linear((start, 1), (count, len(operands)), (-1, 1)), len(operands))
        entries = ir.field(self.layer(probe.premise.relation), "entries", "rows")
        for n, operand in enumerate(operands):
            self._name(operand, ir.element(entries, ir.add(at, n)))

    def _shorter(self, step: Shorter) -> None:
        found = [self._look_up(probe) for probe in step.probes]
        choice = self.require(ir.apply(op.AT_MOST, found[0][1], found[1][1]))
        for block, probe, entries, rest in zip(
            (choice.then, choice.otherwise), step.probes, found, step.rests
        ):
            self.enter(block)
            self._each_entry(probe, *entries)
            self.join(rest)

    def _insert(self, step: Insert) -> None:
        chart, own, values = self.chart, ir.field(self.chart, "own"), self.values([TRIGGER, *step.stored])
        index = ir.element(ir.field(own, "indexes"), step.index.number)
        row = hashing.add(chart, index, self.values(step.key))
        entry = self.let("entry", ir.call("add_entry", chart, own, index, row, len(values), gives=INT))
        self._require_found(entry)
        for n, value in enumerate(values):
            self.assign(ir.element(ir.field(own, "entries", "rows"), ir.add(entry, n)), value)
