"""The dialect for Numba: the chart is flat arrays of integers, laid out as `engine.native.table_code` says."""

from __future__ import annotations

from collections.abc import Sequence

from deduce.compiler.emit import Emitter, all_small, integer_code
from deduce.compiler.interning import BASE
from deduce.compiler.plan import TRIGGER, Plan
from deduce.compiler.steps import Build, Calculate, Call, Derive, Insert, Members, Operand, Probe, Split

_PARAMETERS = "state: Longs, rows: Ints, slots: Ints, entries: Ints, edges: Ints, agenda: Ints, key: Ints"


def runs_natively(plan: Plan) -> bool:
    """Native code has only the arithmetic that stays within machine integers."""
    return all(integer_code(step) for step in plan.calculations)


class NativeEmitter(Emitter):
    """`find` empties the agenda, or returns early with a status that says why."""

    def __init__(self, plan: Plan) -> None:
        super().__init__(plan)
        longest = max([2, *(arity for _, arity in plan.logic.relations), *(len(i.key) for i in plan.indexes)])
        self.key_width = 1 + longest
        self.edge_width = 2 + max([1, *(len(rule.factors) for rule in plan.logic.live_rules)])

    def open_agenda_loop(self) -> None:
        self.open(f"def find({_PARAMETERS}, constants: Ints) -> int:")
        self.write("last = state[LAST]", *(f"c{n} = constants[{n}]" for n in range(len(self.plan.constants))))
        self.open("while True:")
        self.write(
            f"{TRIGGER} = next_item(state, rows, agenda)",
            f"if {TRIGGER} < 0:",
            f"    return {TRIGGER}",
            f"relation = field(rows, {TRIGGER}, 0)",
        )

    def close_agenda_loop(self) -> None:
        pass

    def unpack(self, arity: int) -> None:
        self.write(*(f"a{n} = field(rows, {TRIGGER}, {n + 1})" for n in range(arity)))

    def _set_key(self, fields: Sequence[object]) -> None:
        padded = [*fields, *[0] * (self.key_width - len(fields))]
        self.write("; ".join(f"key[{n}] = {field}" for n, field in enumerate(padded)))

    def _index_key(self, step: Probe | Insert) -> None:
        self._set_key([len(self.plan.logic.relations) + step.index.number, *step.key])

    def _unless_full(self, target: str, call: str) -> None:
        self.write(f"{target} = {call}", f"if {target} < 0:", "    return FULL")

    def _cell_parts(self, cell: Operand, first: Operand, second: Operand) -> None:
        self.write(
            f"{first} = field(rows, {cell} - {BASE}, 1)", f"{second} = field(rows, {cell} - {BASE}, 2)"
        )

    @staticmethod
    def _has_tag(cell: Operand, tag: Operand) -> str:
        return f"{cell} >= {BASE} and field(rows, {cell} - {BASE}, 0) == {tag}"

    def split(self, step: Split) -> None:
        self.open(f"if {self._has_tag(step.source, step.tag)}:")
        self._cell_parts(step.source, step.first, step.second)

    def build(self, step: Build) -> None:
        self._set_key([step.tag, step.first, step.second])
        self._unless_full(f"{step.target}_row", "intern(state, rows, slots, key)")
        self.write(f"{step.target} = {BASE} + {step.target}_row")

    def members(self, step: Members) -> None:
        rest = f"{step.target}_rest"
        self.write(f"{rest} = {step.source}")
        self.open(f"while {self._has_tag(rest, step.tag)}:")
        self._cell_parts(rest, step.target, rest)

    def calculate(self, step: Calculate) -> None:
        self.write(f"if not ({all_small(step)}):", "    return TOO_WIDE")
        if step.target is None:
            self.open(f"if {integer_code(step)}:")
        else:
            self.write(f"{step.target} = {integer_code(step)}")
            self.write(f"if abs({step.target}) >= {BASE}:", "    return TOO_WIDE")

    def call(self, step: Call) -> None:
        raise AssertionError("only the CPython engine is given computed relations")

    def look_up(self, probe: Probe) -> None:
        self._index_key(probe)
        self.write(f"{probe.item}_entry = first_entry(state, rows, slots, entries, key)")

    def count_found(self, probe: Probe) -> str:
        return f"entries[{probe.item}_entry + ENTRY_COUNT]"

    def each_found(self, probe: Probe) -> None:
        entry = f"{probe.item}_entry"
        self.open(f"while {entry} > 0:")
        self.write(
            *(
                f"{name} = entries[{entry} + ENTRY_ITEM + {n}]"
                for n, name in enumerate([probe.item, *probe.stored])
            )
        )
        self.write(f"{entry} = entries[{entry}]")

    def insert(self, step: Insert) -> None:
        self._index_key(step)
        self._unless_full("entry", f"add_entry(state, rows, slots, entries, key, {1 + len(step.stored)})")
        self.write(
            *(f"entries[entry + ENTRY_ITEM + {n}] = {name}" for n, name in enumerate([TRIGGER, *step.stored]))
        )

    def derive(self, step: Derive) -> None:
        self._set_key([self.plan.logic.numbers[step.rule.head.relation], *step.args])
        label, factors = step.rule.label, self.factors(step)
        self._unless_full("node", f"add_item(state, rows, slots, agenda, key, {self.bucket(step)}, {label})")
        if factors is not None:
            self._unless_full("edge", f"add_edge(state, edges, node, {label})")
            self.write(*(f"edges[edge + {2 + n}] = {premise}" for n, premise in enumerate(factors)))
