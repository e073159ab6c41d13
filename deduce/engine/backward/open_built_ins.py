"""Built-ins on terms that may hold variables. Each waits until its arguments are known well enough."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from deduce.compiler.interning import BASE
from deduce.compiler.joins.matching import never_ready
from deduce.compiler.lowering.flows import Flow, Pending
from deduce.compiler.lowering.lower import Rule
from deduce.core.built_ins import Endless
from deduce.core.errors import InputError
from deduce.core.terms import Var, signature
from deduce.engine.backward.unification import Bindings, Live, Ref, resolve
from deduce.engine.built_ins import Calculator

# Each solution's number, or None if there can be just one. Its bindings hold until the next is asked for.
Solutions = Iterable[int | None]


class FrozenFlow(NamedTuple):
    """A flow with its terms frozen."""

    flow: Flow
    args: tuple[int, ...]
    inputs: tuple[int, ...]
    inner: tuple[Waiting, ...]


# A built-in, as the ways to run it.
Waiting = tuple[FrozenFlow, ...]


def frozen(built_in: Pending, bindings: Bindings, numbered: Sequence[Var]) -> Waiting:
    """`numbered` has all the variables of the rule."""
    return tuple(
        FrozenFlow(
            flow,
            bindings.encode(flow.goal.args, numbered),
            bindings.encode(flow.inputs, numbered),
            tuple(frozen(inner, bindings, numbered) for inner in flow.inner),
        )
        for flow in built_in.flows
    )


class OpenBuiltIns:
    def __init__(self, bindings: Bindings, calculator: Calculator) -> None:
        self._bindings, self._calculator = bindings, calculator
        self._results: dict[tuple[int, ...], int | None] = {}

    def run(self, built_in: Waiting, rule: Rule, live: dict[int, Live]) -> Solutions | None:
        """The solutions, or None if the built-in must wait. `live` has the values of the rule's variables."""
        for mode in built_in:
            if (solutions := self._run(mode, rule, live)) is not None:
                return solutions
        return None

    def next_ready(
        self, waiting: Sequence[Waiting], rule: Rule, live: dict[int, Live], has_premises_left: bool = False
    ) -> tuple[Waiting, Solutions] | None:
        """A built-in that can run. One with endless solutions goes last, when it may have become a test."""
        endless = None
        for built_in in waiting:
            solutions = self.run(built_in, rule, live)
            if isinstance(solutions, Endless):
                endless = endless or (built_in, solutions)
            elif solutions is not None:
                return built_in, solutions
        return None if has_premises_left else endless

    def ground(self, terms: Iterable[int], live: dict[int, Live]) -> tuple[int, ...] | None:
        """The values of a rule's terms, if they hold no variables now."""
        known = [resolve(term) for term in self._bindings.thaw(terms, live)]
        if Ref in map(type, known):
            return None
        values = self._bindings.freeze(known)
        return values if self._bindings.open.isdisjoint(values) else None

    def never_ready(self, built_in: Waiting, rule: Rule, live: dict[int, Live]) -> InputError:
        flow, _, inputs, _ = built_in[-1]
        lacking = (v for v, term in zip(flow.inputs, inputs) if self.ground([term], live) is None)
        return never_ready(rule, built_in[0].flow.goal, next(lacking))

    def _run(self, mode: FrozenFlow, rule: Rule, live: dict[int, Live]) -> Solutions | None:
        action, bindings = mode.flow.action, self._bindings
        if action in ("member", "join", "split"):
            return self._on_lists(action, bindings.thaw(mode.args, live))
        if action == "match":
            left, right = bindings.thaw(mode.args, live)
            return self._each([left], [[right]], numbered=False)
        values = self.ground(mode.inputs, live)
        if action == "differ":
            left, right = bindings.thaw(mode.args, live)
            mark = len(bindings.trail)
            same = bindings.unify([left], [right])
            bindings.undo(mark)
            return None if same and values is None else _if(not same)
        if values is None:
            return None
        if action == "not":
            mark = len(bindings.trail)
            holds = self._all_hold(mode.inner, rule, live)
            bindings.undo(mark)
            return _if(not holds)
        if action in ("is", "compare"):
            return self._calculate(mode, rule, live, values)
        return self._solve(mode, rule, live)

    def _all_hold(self, goals: Sequence[Waiting], rule: Rule, live: dict[int, Live]) -> bool:
        if ready := self.next_ready(goals, rule, live):
            rest = [goal for goal in goals if goal is not ready[0]]
            return any(self._all_hold(rest, rule, live) for _ in ready[1])
        if goals:
            raise self.never_ready(goals[0], rule, live)
        return True

    def _calculate(
        self, mode: FrozenFlow, rule: Rule, live: dict[int, Live], values: tuple[int, ...]
    ) -> Solutions:
        flow, key = mode.flow, (id(mode), *values)
        if key not in self._results:
            expression = flow.goal.args[1] if flow.action == "is" else flow.goal
            self._results[key] = self._calculator.calculate(rule, expression, flow.inputs, values)
        result = self._results[key]
        if flow.action == "is" and result is not None:
            return self._each(self._bindings.thaw(mode.args[:1], live), [[result]], numbered=False)
        return _if(bool(result))

    def _solve(self, mode: FrozenFlow, rule: Rule, live: dict[int, Live]) -> Solutions:
        flow, args = mode.flow, self._bindings.thaw(mode.args, live)
        inputs = self._bindings.freeze(args[index] for index in flow.needs)
        found = self._calculator.solve(rule.label, (signature(flow.goal), flow.needs), *inputs)
        others = [arg for index, arg in enumerate(args) if index not in flow.needs]
        solutions = self._each(others, found, numbered=bool(others))
        return Endless(solutions) if isinstance(found, Endless) else solutions

    def _on_lists(self, action: str, args: list[Live]) -> Solutions | None:
        """These need to know a list's length, and nothing of its elements."""
        elements, tails = self._spine(args[0] if action == "join" else args[-1])
        if isinstance(tails[-1], Ref):
            return None
        nil = self._bindings.terms.nil
        if action == "member":
            return self._each(args[:1], ([element] for element in elements), numbered=len(elements) > 1)
        if action == "join":
            joined = [[self._listed(elements, args[1])]] if tails[-1] == nil else []
            return self._each(args[2:], joined, numbered=False)
        return self._each(args[:2], ([self._listed(elements[:n], nil), tail] for n, tail in enumerate(tails)))

    def _spine(self, listed: Live) -> tuple[list[Live], list[Live]]:
        """A list's elements; and the list, the list without its first element, and so on."""
        terms = self._bindings.terms
        elements: list[Live] = []
        tails = [resolve(listed)]
        while not isinstance(tail := tails[-1], Ref):
            cell = tail if isinstance(tail, tuple) else terms.cell(tail) if tail >= BASE else None
            if cell is None or cell[0] != terms.cons:
                break
            elements.append(cell[1])
            tails.append(resolve(cell[2]))
        return elements, tails

    def _listed(self, elements: list[Live], tail: Live) -> Live:
        for element in reversed(elements):
            tail = (self._bindings.terms.cons, element, tail)
        return tail

    def _each(self, args: list[Live], choices: Iterable[Sequence[Live]], numbered: bool = True) -> Solutions:
        mark = len(self._bindings.trail)
        for number, choice in enumerate(choices):
            if self._bindings.unify(args, choice):
                yield number if numbered else None
            self._bindings.undo(mark)


def _if(holds: bool) -> Solutions:
    return iter([None] if holds else [])
