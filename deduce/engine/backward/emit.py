"""Python source for the rules of a tabled search whose goals and answers hold no variables.

A rule runs when its head is called. At a premise that has rules, it calls that premise and waits: the rest of
the rule is a function of its own, which the tabler calls with each answer.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from functools import cached_property

from deduce.compiler.joins.emit_python import StepEmitter, packed_code, tuple_code
from deduce.compiler.joins.matching import TRIGGER, Attempt, Matcher, StepTables
from deduce.compiler.joins.steps import Absent, Await, Derive, Insert, Operand, Step
from deduce.compiler.lowering.flows import Flow
from deduce.compiler.lowering.lower import LoweredProgram
from deduce.core.program import SENTENCE_GIVENS
from deduce.core.terms import Signature, variables
from deduce.engine.backward.modes import ENTRY, Modes, Ordered, part_term


def plan_rule(ordered: Ordered, modes: Modes, matcher: Matcher) -> list[Step]:
    """The steps of a rule, from the arguments of a call of its head."""
    rule, parts = ordered
    attempt = Attempt(rule)
    matcher.match_item(attempt, (rule.head.args[index] for index in modes.bound[rule.head.relation]))
    for position, part in enumerate(parts):
        later = (part_term(rule, other) for other in parts[position + 1 :])
        needed = variables(rule.head.term, *later, rule.weight or 0)
        if isinstance(part, Flow):
            matcher.run(attempt, part)
        elif not isinstance(part, int):
            matcher.require_absence(attempt, part, modes.bound.get(part.relation), needed)
        elif (premise := rule.premises[part]).relation in modes.bound:
            kept = attempt.kept(needed)
            call = tuple(matcher.operand(attempt, premise.args[i]) for i in modes.bound[premise.relation])
            attempt.steps.append(Await(matcher.probe(attempt, part, {}), call, kept))
        else:
            attempt.steps.append(matcher.probe(attempt, part, {}))
    matcher.derive(attempt)
    return attempt.steps


class TablingEmitter(StepEmitter):
    """`source` defines `search(run)` for a `ground_tabling.TabledRun`.

    For relation number `n`, `start_n` tries its rules on a call, and `add_n` puts a fact into its indexes or,
    if it has rules, publishes an answer.
    """

    def __init__(self, lowered: LoweredProgram, modes: Modes, traced: bool) -> None:
        super().__init__(lowered, StepTables(), traced)
        self._modes = modes
        matcher = Matcher(self.tables)
        self._plans = [(ordered.rule, plan_rule(ordered, modes, matcher)) for ordered in modes.rules]

    def source(self) -> str:
        self.open("def search(run):")
        self.write_locals()
        self.write("tabler = run.tabler", "call, wait, publish = tabler.call, tabler.wait, tabler.publish")
        self.write("later = tabler.tasks.append")
        for relation in self._modes.bound:
            self._start(relation)
        for relation in self._modes.bound | self.tables.insertions:
            self._add(relation)
        self.lines += self.continuations
        for relation in self.tables.insertions:
            if relation not in self._modes.bound:
                number = self.lowered.numbers[relation]
                self.write(f"for node in run.unindexed_facts({number}): add_{number}(node)")
        self._call(ENTRY, (), "0")
        # The functions refer to each other, and would keep the tables alive until garbage is collected.
        functions = re.findall(r"^ +def (\w+)", "\n".join(self.lines), re.MULTILINE)
        self.write("tabler.run()", "tabler.clear()", f"del {', '.join(functions)}", "return fuel")
        return "\n".join(self.lines)

    def _start(self, relation: Signature) -> None:
        number = self.lowered.numbers[relation]
        self.open(f"def start_{number}(row):")
        self.write("nonlocal fuel, patience")
        self.unpack(len(self._modes.bound[relation]))
        if self.traced:
            self.write("depth = run.note_call(row)")
        if relation in self.lowered.with_facts or relation in SENTENCE_GIVENS:
            self.write(f"for node in run.facts_that_answer(row): later((add_{number}, node))")
        for rule, steps in self._plans:
            if rule.head.relation == relation:
                self.label = rule.label
                self.steps(steps)
        self.depth -= 1

    def _add(self, relation: Signature) -> None:
        self.open(f"def add_{self.lowered.numbers[relation]}({TRIGGER}):")
        self.write(f"row = items[{TRIGGER}]")
        self.unpack(relation[1])
        for steps in self.tables.insertions.get(relation, ()):
            self.steps(steps)
        self.depth -= 1

    def insert(self, step: Insert) -> None:
        if step.index.premise.relation not in self._modes.bound:
            super().insert(step)
            return
        table = tuple_code([step.index.number, *step.key])
        self.write(f"publish({table}, {packed_code([TRIGGER, *step.stored])})")

    def suspend(self, step: Step, rest: Sequence[Step]) -> bool:
        if isinstance(step, Absent) and step.call is not None:
            self._call(step.relation, step.call, "depth + 1")
        if not isinstance(step, Await):
            return super().suspend(step, rest)
        probe, kept = step.probe, self.kept_code(step.kept)
        resume = self.continuation(kept, rest, each_answer=packed_code([probe.item, *probe.stored]))
        self.write(f"found = wait({tuple_code([probe.index.number, *probe.key])}, {resume}, {kept})")
        self.open("if found is None:")
        self._call(probe.premise.relation, step.call, "depth + 1")
        self.depth -= 1
        self.write(f"elif found: {resume}({kept}, found)")
        self.spend_patience("len(found or ()) + 1")
        return True

    def kept_code(self, kept: Sequence[Operand]) -> str:
        return packed_code([*kept, "depth"] if self.traced else kept)

    def _call(self, relation: Signature, args: Sequence[Operand], depth: str) -> None:
        start = f"start_{self.lowered.numbers[relation]}"
        self.write(f"call({self.item_code(relation, args)}, {start}{f', {depth}' * self.traced})")

    def on_new_item(self, step: Derive) -> list[str]:
        lines = [f"later((add_{self.lowered.numbers[step.rule.head.relation]}, node))"]
        return [*lines, f"run.note_answer(head, {step.rule.label})"] if self.traced else lines

    @cached_property
    def valued(self) -> set[Signature]:
        return {ENTRY} | {factor.relation for rule, _ in self._modes.rules for factor in rule.factors}
