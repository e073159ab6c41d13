"""Tabled backward chaining for any rules: goals and answers may hold variables.

Each goal has a table, up to the names of its variables. Rules are interpreted, with unification.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial

from deduce.core.tabling import Tabler
from deduce.engine.backward.lineage import Lineage
from deduce.engine.backward.resolution import Frame, Resolution
from deduce.engine.backward.unification import Live, Ref
from deduce.engine.weighted_program import Item

# An argument that has grown by more than this (see `Lineage`) is replaced by a variable in the call, so that
# the calls end. That is done early where the rules can do without the argument, and late where they may not.
_EARLY_GROWTH, _LATE_GROWTH = 2, 50


@dataclass
class _Call:
    goal: Item
    depth: int
    lineage: Lineage
    answered: bool = False
    # Its place in the trace.
    event: int = -1


# A rule that waits, with the frozen values of its variables.
_Suspended = tuple[Frame, tuple[int, ...]]


class OpenTabling(Resolution):
    def solve(self, goal: Item) -> None:
        self._tabler = Tabler()
        self._tabler.call(goal, self._start, _Call(goal, 0, Lineage({})))
        self._tabler.run()
        self._tabler.clear()
        self.check_absent(lambda negated: self._tabler.goals[negated].answered)
        self.effort.note_failures({call.event for call in self._tabler.goals.values() if not call.answered})

    def _start(self, goal: Item) -> None:
        call = self._tabler.goals[goal]
        self.effort.subgoals += 1
        call.event = len(self.effort.events or ())
        self.note("call", call.depth, goal)
        args = self.bindings.thaw(goal[1:])
        for fact in self.matching_facts(goal[0], args):
            self._add(call, *self.fact_node(goal, fact))
        self.explore(self.matching_rules(goal[0], args, call))

    def call(self, frame: Frame, relation: int, args: list[Live]) -> Iterator[Frame]:
        goal = self._called((relation, *self.bindings.freeze(args)), args, frame.call)
        self.note_use(frame, goal)
        answers = self._tabler.wait(goal, self._resume, self._suspended(frame))
        return map(frame.after, self.matching(args, answers or ()))

    def _called(self, goal: Item, args: list[Live], caller: _Call) -> Item:
        """Call the goal, or a more general one if it has grown too much. Returns the goal that was called."""
        if goal not in self._tabler.goals:
            lineage, _, growth = caller.lineage.extended(goal, self.bindings)
            most = _LATE_GROWTH if goal[0] in self._engine.needs_caller else _EARLY_GROWTH
            if max(growth, default=0) > most:
                kept = (Ref() if grown > most else arg for arg, grown in zip(args, growth))
                goal = (goal[0], *self.bindings.freeze(kept))
            self._tabler.call(goal, self._start, _Call(goal, caller.depth + 1, lineage))
        return goal

    def _suspended(self, frame: Frame) -> _Suspended:
        values = self.bindings.thaw(frame.template.variables.values(), frame.live)
        return frame._replace(live={}), self.bindings.freeze(values)

    def _restored(self, suspended: _Suspended) -> Frame:
        frame, values = suspended
        return frame._replace(live=dict(zip(frame.template.variables.values(), self.bindings.thaw(values))))

    def _resume(self, suspended: _Suspended, answers: Sequence[int]) -> None:
        frame = self._restored(suspended)
        args = self.bindings.thaw(frame.template.premises[len(frame.nodes)][1:], frame.live)
        self.explore(map(frame.after, self.matching(args, answers)))

    def call_negated(self, frame: Frame, goal: Item) -> Iterator[Frame]:
        lineage = frame.call.lineage.extended(goal, self.bindings)[0]
        self._tabler.call(goal, self._start, _Call(goal, frame.call.depth + 1, lineage))
        self._tabler.negations.add(
            self.level(goal), (partial(self._resume_unless, goal), self._suspended(frame))
        )
        return iter(())

    def _resume_unless(self, goal: Item, suspended: _Suspended) -> None:
        if not self._tabler.goals[goal].answered:
            self.absent.append(goal)
            self.explore(iter([self._restored(suspended)]))

    def exit(self, frame: Frame) -> Iterator[Frame]:
        call = frame.call
        node, new = self.answer_node(call.goal, self.conclusion(frame, call.goal))
        self.record(frame, node)
        self._add(call, node, new, frame)
        return iter(())

    def _add(self, call: _Call, node: int, new: bool, frame: Frame | None = None) -> None:
        if new:
            call.answered = True
            self.note("exit", call.depth, self.items[node], frame)
            self._tabler.tasks.append((partial(self._tabler.publish, call.goal), node))
