"""Steps as Python source. Items are tuples, and the chart and its indexes are dictionaries."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import cached_property

from deduce.compiler.analysis.positions import ORIGIN
from deduce.compiler.interning import BASE, LEAF
from deduce.compiler.joins.matching import TRIGGER, StepTables
from deduce.compiler.joins.plan import Plan
from deduce.compiler.joins.source_lines import SourceLines
from deduce.compiler.joins.steps import (
    Absent,
    Build,
    Calculate,
    Call,
    Derive,
    Equal,
    Insert,
    Members,
    Operand,
    Probe,
    Shorter,
    Solve,
    Split,
    Step,
    Unless,
    Weigh,
)
from deduce.compiler.lowering.lower import LoweredProgram
from deduce.core.graphs import reachable
from deduce.core.program import GOAL, PRODUCTION
from deduce.core.terms import Signature, Struct, Var, signature, subterms

_INFIX = {"+": "+", "-": "-", "*": "*", "<": "<", "=<": "<=", ">": ">", ">=": ">=", "=:=": "==", "=\\=": "!="}
_CALLS = {("min", 2), ("max", 2), ("abs", 1)}


def tuple_code(operands: Iterable[object]) -> str:
    return f"({''.join(f'{operand}, ' for operand in operands).rstrip()})"


def packed_code(operands: Sequence[Operand]) -> str:
    """A tuple, but one operand stands for itself."""
    return operands[0] if len(operands) == 1 else tuple_code(operands)


def integer_code(step: Calculate) -> str | None:
    """The calculation in Python's own operators, if it cannot overflow 64 bits on small integers."""
    parts = list(subterms(step.expression))
    if len(parts) > 9 or sum(signature(part) == ("*", 2) for part in parts) > 1:
        return None
    done: list[str] = []
    for part in reversed(parts):
        if isinstance(part, Var):
            done.append(step.inputs[part])
        elif isinstance(part, int) and abs(part) < BASE:
            done.append(str(part))
        elif isinstance(part, Struct) and len(part.args) == 2 and part.name in _INFIX:
            done.append(f"({done.pop()} {_INFIX[part.name]} {done.pop()})")
        elif isinstance(part, Struct) and signature(part) in _CALLS:
            done.append(f"{part.name}({', '.join(done.pop() for _ in part.args)})")
        else:
            return None
    return done[0]


def all_small(step: Calculate) -> str:
    """A test that the inputs are integers that stand for themselves."""
    return " and ".join(f"{name} < {BASE}" for name in step.inputs.values()) or "True"


class StepEmitter(SourceLines):
    """Writes the body of a function of an `engine.chart_filling.ChartFiller`, which it calls `run`.

    A step that may fail, or may pass many times, opens a block, and the steps after it stand inside. The
    steps after one that has to wait become a function of their own, which `continuations` collects.

    Two counters bring the code back to `run` to check the limits: `fuel` falls with each inference, and
    `patience` with each item that is looked at, since a join may go on for long and derive nothing.
    """

    def __init__(self, lowered: LoweredProgram, tables: StepTables, traced: bool) -> None:
        self.lowered, self.tables, self.traced = lowered, tables, traced
        super().__init__()
        self.continuations: list[str] = []
        # That of the rule whose steps are being written.
        self.label = 0
        self._names = 0

    def name(self, prefix: str) -> str:
        self._names += 1
        return f"{prefix}{self._names}"

    def write_locals(self) -> None:
        self.write(
            "numbers, items, edges, calculator = run.numbers, run.items, run.edges, run.calculator",
            "cells, build = run.terms.cells, run.terms.build",
            "members, calculate = calculator.members, run.calculate",
            "refuel, check_limits, fuel, patience = run.refuel, run.check_limits, 0, 0",
            f"{tuple_code([f'c{n}' for n in range(len(self.tables.constants))])} = run.constants",
            f"{tuple_code([f'index{index.number}' for index in self.tables.indexes])} = run.indexes",
        )

    def unpack(self, arity: int) -> None:
        """Name the arguments of `row`, which is an item or a call."""
        self.write(f"{tuple_code(['_', *(f'a{n}' for n in range(arity))])} = row")

    def item_code(self, relation: Signature, args: Iterable[Operand]) -> str:
        return tuple_code([self.lowered.numbers[relation], *args])

    def steps(self, steps: Sequence[Step], last_line: str | None = None) -> None:
        depth = self.depth
        for number, step in enumerate(steps):
            if self.suspend(step, steps[number + 1 :]):
                break
            self.step(step, steps[number + 1 :])
        if last_line:
            self.write(last_line)
        self.depth = depth

    def suspend(self, step: Step, rest: Sequence[Step]) -> bool:
        """Write a step that has to wait, and the rest as its continuation. Says if it is such a step."""
        if not isinstance(step, Absent):
            return False
        kept = self.kept_code(step.kept)
        resume = self.continuation(kept, rest)
        self.write(f"run.unless({self.item_code(step.relation, step.args)}, {resume}, {kept})")
        self.spend_patience("1")
        return True

    def kept_code(self, kept: Sequence[Operand]) -> str:
        return packed_code(kept)

    def continuation(self, kept: str, steps: Sequence[Step], each_answer: str | None = None) -> str:
        """The name of a new function that restores what was kept, and takes the steps."""
        name, outer = self.name("resume"), (self.lines, self.depth)
        self.lines, self.depth = [], 1
        self.open(f"def {name}(kept{', answers' if each_answer else ''}):")
        self.write("nonlocal fuel, patience", f"{kept} = kept")
        if each_answer:
            self.open(f"for {each_answer} in answers:")
        self.steps(steps)
        self.continuations += self.lines
        self.lines, self.depth = outer
        return name

    def spend_patience(self, amount: str) -> None:
        self.write(f"patience -= {amount}", f"if patience < 0: patience = check_limits({self.label})")

    def step(self, step: Step, rest: Sequence[Step]) -> None:
        match step:
            case Equal():
                self.open(f"if {step.left} == {step.right}:")
            case Split():
                cell = f"cells[{step.source} - {BASE}] if {step.source} >= {BASE} else ({LEAF}, 0, 0)"
                self.write(f"tag, {step.first}, {step.second} = {cell}")
                self.open(f"if tag == {step.tag}:")
            case Build():
                self.write(f"{step.target} = build({step.tag}, {step.first}, {step.second})")
            case Members():
                self.open(f"for {step.target} in members({step.source}):")
                self.spend_patience("1")
            case Calculate():
                self._calculate(step)
            case Call():
                function = f"run.computed[{self.lowered.numbers[step.relation]}]"
                self.open(f"for {tuple_code(step.outputs)} in {function}({', '.join(step.inputs)}):")
            case Solve():
                given = step.inputs if step.mode is None else (repr(step.mode), *step.inputs)
                solutions = f"calculator.{step.action}{tuple_code([self.label, *given])}"
                self.open(f"for {tuple_code(step.outputs)} in {solutions}:")
                self.spend_patience("1")
            case Unless():
                flag = self.name("passed")
                self.write(f"{flag} = False")
                self.steps(step.steps, f"{flag} = True")
                self.open(f"if not {flag}:")
            case Probe():
                self._look_up(step)
                self._each_found(step, rest)
            case Shorter():
                self._shorter(step)
            case Insert():
                self.insert(step)
            case Weigh():
                self.write(f"{step.target} = run.weigh({self.label}, {step.weight})")
            case Derive():
                self.derive(step)

    def _calculate(self, step: Calculate) -> None:
        general = f"calculate({step.number}, {tuple_code(step.inputs.values())})"
        code = integer_code(step)
        if step.target is None:
            self.open(f"if {code} if {all_small(step)} else {general}:" if code else f"if {general}:")
            return
        if code:
            self.write(
                f"{step.target} = {code} if {all_small(step)} else {BASE}",
                f"if not -{BASE} < {step.target} < {BASE}: {step.target} = {general}",
            )
        else:
            self.write(f"{step.target} = {general}")
        self.open(f"if {step.target} is not None:")

    def _look_up(self, probe: Probe) -> None:
        self.write(f"{probe.item}_found = index{probe.index.number}.get({packed_code(probe.key)}, ())")

    def _each_found(self, probe: Probe, rest: Sequence[Step]) -> None:
        if probe.stored and not all(isinstance(step, Build | Derive) for step in rest):
            self.spend_patience(f"len({probe.item}_found)")
        self.open(f"for {packed_code([probe.item, *probe.stored])} in {probe.item}_found:")
        if probe.skips_trigger:
            self.open(f"if {probe.item} != {TRIGGER}:")

    def _shorter(self, step: Shorter) -> None:
        depth = self.depth
        for probe in step.probes:
            self._look_up(probe)
        test = f"if len({step.probes[0].item}_found) <= len({step.probes[1].item}_found):"
        for header, probe, rest in zip((test, "else:"), step.probes, step.rests):
            self.open(header)
            self._each_found(probe, rest)
            self.steps(rest)
            self.depth = depth

    def insert(self, step: Insert) -> None:
        key, entry = packed_code(step.key), packed_code([TRIGGER, *step.stored])
        self.write(f"index{step.index.number}[{key}].append({entry})")

    def derive(self, step: Derive) -> None:
        rule = step.rule
        self.write(f"head = {self.item_code(rule.head.relation, step.args)}", "node = numbers.get(head)")
        self.open("if node is None:")
        self.write("node = numbers[head] = len(items)", "items.append(head)", "edges.append([])")
        self.write(*self.on_new_item(step))
        self.depth -= 1
        if rule.head.relation in self.valued:
            factors = (item for item, premise in zip(step.premises, rule.premises) if premise.weighted)
            self.write(f"edges[node].append({tuple_code([rule.label, *factors])})")
        self.write("fuel -= 1", f"if fuel < 0 and (fuel := refuel({rule.label})) < 0: return 0")

    def on_new_item(self, step: Derive) -> list[str]:
        """Lines that see to it that the new item `node` is used."""
        raise NotImplementedError

    @cached_property
    def valued(self) -> set[Signature]:
        """The relations whose values something may ask for. The inferences of the others are not kept."""
        rules = self.lowered.live_rules
        used = {relation for rule in rules for relation in rule.needs}
        results = {rule.head.relation for rule in rules} - used | {(GOAL, 0), PRODUCTION}
        return reachable(
            results, lambda r: [f.relation for x in rules if x.head.relation == r for f in x.factors]
        )


class PythonEmitter(StepEmitter):
    """`find(run)` empties the agenda of an `engine.agenda.Run`. If `traced`, it logs every step."""

    def __init__(self, plan: Plan, traced: bool = False) -> None:
        super().__init__(plan.lowered, plan, traced)
        self._plan = plan

    def source(self) -> str:
        self.open("def find(run):")
        self.write_locals()
        self.write("agenda, last, log = run.agenda, run.last, run.log")
        opening, self.lines = self.lines, []
        self.open("for bucket in run.buckets():")
        self.open(f"for {TRIGGER} in bucket:")
        self.write(f"row = items[{TRIGGER}]", "relation = row[0]")
        if self.traced:
            self.write(f"log.append(({TRIGGER}, []))")
        for relation in self._plan.joins | self._plan.insertions:
            self._handle(relation)
        return "\n".join([*opening, *self.continuations, *self.lines, "    return fuel\n"])

    def _handle(self, relation: Signature) -> None:
        self.open(f"if relation == {self.lowered.numbers[relation]}:")
        self.unpack(relation[1])
        for steps in self._plan.insertions.get(relation, ()):
            self.steps(steps)
        for join in self._plan.joins.get(relation, ()):
            self.label = join.rule.label
            self.write(f"# rule {join.rule.label}, from premise {join.trigger}")
            self.steps(join.steps)
        self.write("continue")
        self.depth -= 1

    def derive(self, step: Derive) -> None:
        super().derive(step)
        if self.traced:
            self.write(f"log[-1][1].append((node, {step.rule.label}, {tuple_code(step.premises)}))")

    def on_new_item(self, step: Derive) -> list[str]:
        return [f"agenda[{self._bucket(step)}].append(node)"]

    def _bucket(self, step: Derive) -> str:
        """The head's bucket. `last` is the sentence's last position."""
        order, relation = self._plan.order, step.rule.head.relation
        high, low = order.measure[relation]
        plain, measured = order.buckets_before(relation)
        first = f"{plain} + {measured} * (last + 1)" if measured else str(plain)
        if high == low:
            return first
        minuend = "last" if high == ORIGIN else step.args[high]
        measure = minuend if low == ORIGIN else f"{minuend} - {step.args[low]}"
        return f"{first} + min(max({measure}, 0), last)"
