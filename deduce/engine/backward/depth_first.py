"""Prolog's search: top down, left to right, with backtracking and no table."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from deduce.core.errors import LimitError, LoopError
from deduce.core.limits import MAX_ITEMS
from deduce.core.printing import format_term
from deduce.engine.backward.lineage import Lineage
from deduce.engine.backward.resolution import Frame, Resolution
from deduce.engine.backward.unification import Live
from deduce.engine.weighted_program import Item

# The limit where `--max-items` sets none. A step is a rule, fact or built-in that matched, or an answer.
MAX_STEPS = 300_000
# Walking this many parts of terms, or passing over this many facts, counts as a step.
_WORK_PER_STEP = 10
# A goal may outgrow the goal above it by this much, with no progress, before it counts as a loop.
_MAX_GROWTH = 300
_SHOWN_WIDTH = 120


class _Call(NamedTuple):
    goal: Item
    depth: int
    lineage: Lineage
    caller: Frame | None
    # For a side condition, the answers that it has given: each may pass just once.
    passed: set[int] | None
    negated: bool = False


class DepthFirst(Resolution):
    """The search never reads the chart that it writes: a goal that is called again is solved again."""

    def solve(self, goal: Item) -> None:
        self._active: set[Item] = set()
        self._seen: set[Item] = set()
        self._recorded: set[tuple[object, ...]] = set()
        self.explore(self._solve(_Call(goal, 0, Lineage({}), None, None), []))

    def call(self, frame: Frame, relation: int, args: list[Live]) -> Iterator[Frame]:
        goal = (relation, *self.bindings.freeze(args))
        lineage = self._lineage(frame, goal)
        self.note_use(frame, goal)
        weighted = frame.template.rule.premises[len(frame.nodes)].weighted
        call = _Call(goal, frame.call.depth + 1, lineage, frame, None if weighted else set())
        return self._solve(call, args)

    def call_negated(self, frame: Frame, goal: Item) -> Iterator[Frame]:
        call = _Call(goal, frame.call.depth + 1, self._lineage(frame, goal), frame, set(), negated=True)
        yield from self._solve(call, list(goal[1:]))
        if not call.passed:
            yield frame

    def _lineage(self, frame: Frame, goal: Item) -> Lineage:
        """That of a goal which the frame calls. Stops the search if the call shows a loop."""
        above: _Call = frame.call
        lineage, oldest, growth = above.lineage.extended(goal, self.bindings)
        if goal in self._active:
            self.note("call", above.depth + 1, goal)
            raise self._loop(f"the goal {self._shown(goal)} calls itself", frame)
        if max(growth, default=0) > _MAX_GROWTH:
            raise self._loop(self._describe_growth(above, oldest), frame)
        return lineage

    def _solve(self, call: _Call, args: list[Live]) -> Iterator[Frame]:
        self.effort.subgoals += 1
        self.effort.repeated += call.goal in self._seen
        self._seen.add(call.goal)
        self._active.add(call.goal)
        self.note("call", call.depth, call.goal)
        for fact in self.matching_facts(call.goal[0], args):
            yield from self._answer(call, self.fact_node(call.goal, fact)[0])
        yield from self.matching_rules(call.goal[0], args, call)
        self.note("fail", call.depth, call.goal)
        self._active.remove(call.goal)

    def exit(self, frame: Frame) -> Iterator[Frame]:
        node, _ = self.answer_node(frame.call.goal, self.conclusion(frame, frame.call.goal))
        inference = (node, frame.template.rule.label, frame.nodes, frame.choices)
        if inference not in self._recorded:
            self._recorded.add(inference)
            self.record(frame, node)
        return self._answer(frame.call, node, frame)

    def _answer(self, call: _Call, node: int, frame: Frame | None = None) -> Iterator[Frame]:
        if call.passed is not None:
            if node in call.passed:
                return
            call.passed.add(node)
        self.note("exit", call.depth, self.items[node], frame)
        if call.caller is not None and not call.negated:
            self._active.remove(call.goal)
            yield call.caller.after(node)
            self._active.add(call.goal)
        self.note("redo", call.depth, call.goal)

    def check_limits(self, label: int) -> int:
        limit = self.budget.limits.max_items
        limit = MAX_STEPS if limit == MAX_ITEMS else limit
        if self.steps + self.bindings.work // _WORK_PER_STEP > limit:
            message = f"depth-first search stopped at the limit of {limit:,} steps"
            hint = "--chaining backward solves each goal only once; --max-items sets the limit on steps"
            raise LimitError(message, hint=hint)
        return super().check_limits(label)

    def _describe_growth(self, call: _Call, oldest: Item) -> str:
        below = call.goal
        while call.goal != oldest and call.caller is not None:
            below = call.goal if call.goal[0] == oldest[0] else below
            call = call.caller.call
        return f"the goal {self._shown(oldest)} calls {self._shown(below)}, and so on, ever larger"

    def _shown(self, goal: Item) -> str:
        text = self.shown(goal)
        return text if len(text) <= _SHOWN_WIDTH else f"{text[:_SHOWN_WIDTH]}..."

    @staticmethod
    def _loop(problem: str, frame: Frame) -> LoopError:
        hint = "--chaining backward keeps a table of goals, and so ends on left recursion"
        if frame.waiting:
            hint = (
                f"{format_term(frame.waiting[0][0].flow.goal)} is still waiting here for a variable's value"
            )
        return LoopError(f"depth-first search loops: {problem}", frame.template.rule.clause.place, hint)
