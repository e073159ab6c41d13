"""A `TablePlan` in the loop language, on the tables of `engine.native.runtime.tables`.

A step that may fail, or may pass many times, opens a block, and the steps after it stand inside.
"""

from __future__ import annotations

import re

from deduce.compiler.analysis.positions import ORIGIN
from deduce.compiler.interning import BASE
from deduce.compiler.joins.emit_python import all_small
from deduce.compiler.joins.plan import TRIGGER
from deduce.compiler.joins.source_lines import SourceLines
from deduce.compiler.joins.steps import (
    Absent,
    Build,
    Calculate,
    Derive,
    Equal,
    Insert,
    Locate,
    Members,
    Probe,
    Shorter,
    Solve,
    Split,
    Step,
    Unless,
)
from deduce.compiler.joins.table_plan import TablePlan, machine_code
from deduce.compiler.loops.code import dispatch
from deduce.compiler.lowering.lower import Rule
from deduce.core.terms import Signature

# A waiting inference begins with two halves of its level, and its rule's label.
WAITING_HEADER = 3


def waiting_width(plan: TablePlan) -> int:
    sizes = (sum(len(atom.args) for atom in (rule.head, *rule.negations)) for rule in plan.lowered.live_rules)
    return WAITING_HEADER + max(sizes, default=0)


def derive_source(plan: TablePlan) -> str:
    """`join_stratum` and `settle_negations`."""
    writer, numbers = _Writer(plan, derives=True), plan.lowered.numbers
    calls = []
    for number, relations in enumerate(plan.strata):
        busy = [relation for relation in relations if writer.handle(relation)]
        calls += [(number, "return " + " | ".join(f"rule_{numbers[r]}(chart, limit)" for r in busy))] * bool(
            busy
        )
    negating = [rule for rule in plan.lowered.live_rules if rule.negations]
    for rule in negating:
        writer.settle(rule)
    settling = [(rule.label, f"settle_{rule.label}(chart, record)") for rule in negating]
    switches = [
        dispatch("def join_stratum(chart, stratum, limit):", "stratum", calls) + "    return False\n",
        dispatch("def settle_negations(chart, record):", "record[2]", settling),
    ]
    return writer.source(switches)


def lister_source(plan: TablePlan) -> str:
    """`inferences(chart, node)`, which pushes them.

    Given the node -1, it builds the indexes that it needs.
    """
    writer, lowered = _Writer(plan, derives=False), plan.lowered
    indexing, listing = [], []
    for relation, number in lowered.numbers.items():
        if writer.handle(relation):
            indexing += [
                f"        chart.own.relations[{number}].done = 0",
                f"        rule_{number}(chart, 1 << 62)",
            ]
        writer.list_inferences(relation)
        table = writer.table(relation)
        listing += [f"    elif {table}.first <= node < {table}.first + {table}.count:"]
        listing += [f"        rule_of_{number}(chart, node - {table}.first)"]
    header = ["def inferences(chart: ChartRecord, node: int):", "    if node < 0:", "        pass"]
    return writer.source(["\n".join([*header, *indexing, *listing, "    return chart.status", ""])])


def _hashing(size: int) -> str:
    """`find` and `add` for keys of one size."""
    keys, mixed = "".join(f", k{n}" for n in range(size)), "0"
    for n in range(size):
        mixed = f"({mixed} + k{n}) * GOLDEN"
    is_same = " and ".join(f"row[{n}] == k{n}" for n in range(size)) or "True"
    search = f"""    slot = shift_right({mixed}, 32) & table.mask
    while table.slots[slot] != 0:
        row = offset(table.rows, (table.slots[slot] - 1) * table.width)
        if {is_same}:
            return table.slots[slot] - 1
        slot = (slot + 1) & table.mask"""
    return f"""
def find_{size}(table{keys}):
    if table.count == 0:
        return MISSING
{search}
    return MISSING

def outlined_add_{size}(chart, table{keys}):
    if not has_room(chart, table, 1):
        return MISSING
{search}
    row = offset(table.rows, table.count * table.width)
    row[table.width - 1] = row[max(table.width - 2, 0)] = 0
    {"; ".join(f"row[{n}] = k{n}" for n in range(size)) or "pass"}
    table.slots[slot] = table.count = table.count + 1
    return table.count - 1
"""


class _Writer(SourceLines):
    def __init__(self, plan: TablePlan, derives: bool) -> None:
        self._plan, self._derives = plan, derives
        super().__init__()
        # The negations of the rule at hand, which come just before its head.
        self._negations: list[Absent] = []

    def source(self, others: list[str]) -> str:
        text = re.sub(r"\bc(\d+)\b", r"chart.constants[\1]", "\n".join(self.lines))
        sizes = {3, *map(int, re.findall(r"(?:find|outlined_add)_(\d+)\(", text))}
        return "\n".join([*map(_hashing, sorted(sizes)), text, *others])

    def _define(self, header: str) -> None:
        self.depth = 0
        self.open(header)

    def _layer(self, relation: Signature) -> str:
        return "chart.own" if relation in self._plan.lowered.dynamic else "chart.grammar"

    def table(self, relation: Signature) -> str:
        return f"{self._layer(relation)}.relations[{self._plan.lowered.numbers[relation]}]"

    def _unpack(self, relation: Signature) -> None:
        self.write(*(f"a{n} = table.rows[{TRIGGER} * {relation[1] + 1} + {n}]" for n in range(relation[1])))

    def handle(self, relation: Signature) -> bool:
        """A function that indexes the relation's new items, and joins them.

        Says whether there is any such work.
        """
        plan = self._plan
        insertions = [
            steps
            for steps in plan.insertions.get(relation, ())
            if isinstance(last := steps[-1], Insert)
            and (last.index.number in plan.forward_indexes) == self._derives
        ]
        joins = [
            j.steps for j in plan.joins if self._derives and j.rule.premises[j.trigger].relation == relation
        ]
        if not insertions and not joins:
            return False
        self._define(f"def rule_{plan.lowered.numbers[relation]}(chart, limit):")
        self.write(
            f"table = chart.own.relations[{plan.lowered.numbers[relation]}]",
            "any_new = table.done < table.count",
        )
        self.open("while table.done < table.count and chart.inferences < limit and chart.status == DONE:")
        self.write(f"{TRIGGER} = table.done", "table.done += 1")
        self._unpack(relation)
        for steps in (*insertions, *joins):
            self._steps(steps)
        self.depth = 1
        self.write("return any_new")
        return True

    def list_inferences(self, relation: Signature) -> None:
        self._define(f"def rule_of_{self._plan.lowered.numbers[relation]}(chart, {TRIGGER}):")
        self.write(
            f"table, facts, stack = {self.table(relation)}, {self._layer(relation)}.facts, chart.own.stack"
        )
        self.write(f"fact = table.rows[{TRIGGER} * {relation[1] + 1} + {relation[1]}]")
        self.write(
            "while fact != 0:",
            "    push(chart, stack, -1 - facts.rows[2 * fact - 2])",
            "    fact = facts.rows[2 * fact - 1]",
        )
        self._unpack(relation)
        for rule in self._plan.lowered.live_rules:
            if rule.head.relation == relation:
                self._steps(self._plan.from_head[rule.label])

    def settle(self, rule: Rule) -> None:
        self._define(f"def settle_{rule.label}(chart, record):")
        fields = iter(f"record[{n}]" for n in range(WAITING_HEADER, waiting_width(self._plan)))
        head = [next(fields) for _ in rule.head.args]
        for negation in rule.negations:
            self.open(
                f"if {self._find(negation.relation, [next(fields) for _ in negation.args])} == MISSING:"
            )
        self._add(rule, head)

    def _steps(self, steps: list[Step], last_line: str = "pass") -> None:
        depth = self.depth
        for step in steps:
            self._step(step)
        self.write(last_line)
        self.depth = depth

    def _step(self, step: Step) -> None:
        match step:
            case Equal():
                self.open(f"if {step.left} == {step.right}:")
            case Split():
                self.open(f"if has_tag(chart, {step.source}, {step.tag}):")
                self._take_apart(step.source, step.first, step.second)
            case Build():
                self.write(f"{step.target} = outlined_build(chart, {step.tag}, {step.first}, {step.second})")
            case Members():
                self.write(f"{step.target}_rest = {step.source}")
                self.open(f"while has_tag(chart, {step.target}_rest, {step.tag}):")
                self._take_apart(f"{step.target}_rest", step.target, f"{step.target}_rest")
            case Calculate():
                self._calculate(step)
            case Solve():
                self._solve(step)
            case Unless():
                flag = f"same{len(self.lines)}"
                self.write(f"{flag} = False")
                self._steps(step.steps, f"{flag} = True")
                self.open(f"if not {flag}:")
            case Locate():
                self.write(f"{step.item} = {self._find(step.relation, list(step.args))}")
                self.open(f"if {step.item} != MISSING:")
            case Probe():
                self._look_up(step)
                self._each_entry(step)
            case Shorter():
                self._shorter(step)
            case Insert():
                self._insert(step)
            case Absent():
                self.open(f"if {self._find(step.relation, list(step.args))} == MISSING:")
                self._negations.append(step)
            case Derive():
                self._derive(step)
            case _:
                raise AssertionError(f"a plan for hash tables has no {type(step).__name__}")

    def _take_apart(self, term: str, first: str, second: str) -> None:
        self.write(f"{first}, {second} = cell(chart, {term})[1], cell(chart, {term})[2]")

    def _calculate(self, step: Calculate) -> None:
        self.open(f"if are_small(chart, {all_small(step)}):")
        if step.target is None:
            self.open(f"if {machine_code(step)}:")
        else:
            self.write(f"{step.target} = {machine_code(step)}")
            self.open(f"if are_small(chart, abs({step.target}) < {BASE}):")

    def _solve(self, step: Solve) -> None:
        name = f"count{len(self.lines)}"
        match step.action, step.inputs, step.outputs:
            case "within", (low, high, number), ():
                self.open(f"if are_small(chart, max({low}, {high}, {number}) < BASE):")
                self.open(f"if {low} <= {number} <= {high}:")
            case "count", (low, high), (number,):
                self.open(f"if are_small(chart, max({low}, {high}) < BASE):")
                self.open(f"for {number} in range({low}, {high} + 1):")
            case "join", (front, back), (whole,):
                self.write(f"{name} = outlined_length(chart, {front})")
                self.open(f"if {name} != MISSING:")
                self.write(f"{whole} = outlined_prepend(chart, {front}, {name}, {back})")
            case "split", (whole,), (front, back):
                self.write(f"{name}, {back} = -1, {whole}")
                self.open(f"while {name} < 0 or has_tag(chart, {back}, chart.cons):")
                self.write(f"if {name} >= 0:", f"    {back} = cell(chart, {back})[2]", f"{name} += 1")
                self.write(f"{front} = outlined_prepend(chart, {whole}, {name}, chart.nil)")

    def _find(self, relation: Signature, args: list[str]) -> str:
        return f"find_{len(args)}({', '.join([self.table(relation), *args])})"

    def _look_up(self, probe: Probe) -> None:
        index, name = f"{self._layer(probe.premise.relation)}.indexes[{probe.index.number}]", probe.item
        last = f"{index}.rows[({name}_key + 1) * {len(probe.key) + 2}"
        self.write(
            f"{name}_key = find_{len(probe.key)}({', '.join([index, *probe.key])})",
            f"{name}_start = {name}_count = 0",
            f"if {name}_key != MISSING:",
            f"    {name}_start, {name}_count = {last} - 2], {last} - 1]",
        )

    def _each_entry(self, probe: Probe) -> None:
        names, name = [probe.item, *probe.stored], probe.item
        self.open(
            f"for {name}_at in range({name}_start, {name}_start + {len(names)} * {name}_count, {len(names)}):"
        )
        entries = f"{self._layer(probe.premise.relation)}.entries.rows"
        self.write(*(f"{own} = {entries}[{name}_at + {n}]" for n, own in enumerate(names)))

    def _shorter(self, step: Shorter) -> None:
        depth = self.depth
        for probe in step.probes:
            self._look_up(probe)
        test = f"if {step.probes[0].item}_count <= {step.probes[1].item}_count:"
        for header, probe, rest in zip((test, "else:"), step.probes, step.rests):
            self.open(header)
            self._each_entry(probe)
            self._steps(rest)
            self.depth = depth

    def _insert(self, step: Insert) -> None:
        names, index = [TRIGGER, *step.stored], f"chart.own.indexes[{step.index.number}]"
        row = f"outlined_add_{len(step.key)}({', '.join(['chart', index, *step.key])})"
        self.write(f"entry = outlined_add_entry(chart, chart.own, {index}, {row}, {len(names)})")
        self.open("if entry != MISSING:")
        self.write(*(f"chart.own.entries.rows[entry + {n}] = {name}" for n, name in enumerate(names)))

    def _derive(self, step: Derive) -> None:
        rule, negations, self._negations = step.rule, self._negations, []
        if not self._derives:
            premises = zip(step.premises, rule.premises)
            entries = [
                str(-1 - rule.label),
                *(f"{self.table(p.relation)}.first + {row}" for row, p in premises if p.weighted),
            ]
            self.open(f"if has_room(chart, stack, {len(entries)}):")
            self.write(*(f"stack.rows[stack.count + {n}] = {entry}" for n, entry in enumerate(entries)))
            self.write(f"stack.count += {len(entries)}")
            return
        if negations:
            self._wait(rule, list(step.args), negations)
        else:
            self._add(rule, list(step.args))
        self.write("if chart.status != DONE:", "    return True")

    def _add(self, rule: Rule, args: list[str]) -> None:
        self.write(
            f"heads = {self.table(rule.head.relation)}",
            "before = heads.count",
            f"outlined_add_{len(args)}({', '.join(['chart', 'heads', *args])})",
            f"note_inference(chart, {rule.label}, heads.count > before)",
        )

    def _wait(self, rule: Rule, args: list[str], negations: list[Absent]) -> None:
        """Its level is the head's stratum, then the highest stratum, measure and rank of what it negates."""
        order, levels = self._plan.negation_order, []
        assert order is not None
        for negation in negations:
            high, low = (
                "0" if index == ORIGIN else negation.args[index] for index in order.measure[negation.relation]
            )
            measure = f"({high} - {low} + {1 << 31})"
            stratum, rank = order.stratum[negation.relation], order.rank.get(negation.relation, 0)
            levels.append(f"{stratum << 41} + ({measure} << 8) + {rank}")
        fields = [
            "level >> 31",
            f"level & {(1 << 31) - 1}",
            str(rule.label),
            *args,
            *(a for n in negations for a in n.args),
        ]
        own = self._plan.stratum_of(rule.head.relation) << 51
        self.write(f"level = {own} + max({', '.join(levels)}, 0)", "waiting = chart.own.waiting")
        self.open("if has_room(chart, waiting, 1):")
        self.write(
            *(
                f"waiting.rows[waiting.count * waiting.width + {n}] = {field}"
                for n, field in enumerate(fields)
            )
        )
        self.write("outlined_wait(chart)", f"note_inference(chart, {rule.label}, False)")
        self.depth -= 1
