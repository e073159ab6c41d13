"""The modes of a rule's built-ins: which variables each needs, and which it then gives values.

A built-in may stand anywhere in a body. Every strategy runs it as soon as one of its flows has its inputs,
unless it would list many values for variables that the rest of the rule can supply. It is then a test.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Sequence
from enum import IntEnum
from typing import Literal, NamedTuple

from deduce.compiler.analysis.affine import consequences_of
from deduce.compiler.analysis.zones import Zone
from deduce.core.built_ins import BUILT_INS, Mode
from deduce.core.built_ins.entries import TOO_MANY, StepName
from deduce.core.program import NOT, negated
from deduce.core.terms import Struct, Term, Var, arguments, signature, variables

# The built-in that stands for a premise that Python computes: '$call'(name(Outputs), name(Inputs)).
CALL = "$call"
# The variable that stands for `J + 1` in a position has a name that begins with this.
SHIFTED = "_#shifted"

# Listing so many values costs no more than looking for them in a premise.
_FEW = 1000

Action = StepName | Literal["call", "not"]


class Count(IntEnum):
    """How many solutions a flow may have, as far as the rule's text shows."""

    FEW = 0
    ANY = 1
    ENDLESS = 2


class Flow(NamedTuple):
    """One way to run a built-in. `goal` may be a rearrangement of what was written."""

    action: Action
    goal: Struct
    inputs: list[Var]
    outputs: list[Var]
    # The indexes of the arguments that it is given.
    needs: tuple[int, ...] = ()
    solutions: Count = Count.FEW
    # For a negation, the built-ins inside it.
    inner: tuple[Pending, ...] = ()


class Pending(NamedTuple):
    """A built-in as written, with the ways to run it, the cheapest first."""

    goal: Struct
    flows: tuple[Flow, ...]


def built_ins(goals: Sequence[Struct], outside: Iterable[Var]) -> list[Pending]:
    """The flows of a body's built-ins. `outside` has the variables of the rest of the rule."""
    outside = set(outside)
    found = []
    for number, goal in enumerate(goals):
        siblings = [other for n, other in enumerate(goals) if n != number and signature(other) != NOT]
        found.append(Pending(goal, tuple(_flows(goal, siblings, outside.union(variables(*siblings))))))
    return found


def as_goal(term: Term) -> Struct:
    return Struct(signature(term)[0], arguments(term))


def _flows(goal: Struct, siblings: list[Struct], elsewhere: set[Var]) -> Iterator[Flow]:
    def flow(action: Action, needs: tuple[int, ...], of: Struct = goal) -> Flow:
        inputs = variables(*(of.args[index] for index in needs))
        return Flow(action, of, inputs, [v for v in variables(of) if v not in inputs], needs)

    # In a negation and in `\=`, a variable that stands nowhere else matches anything.
    shared = [variable for variable in variables(goal) if variable in elsewhere]
    if signature(goal) == NOT:
        yield Flow("not", goal, shared, [], inner=tuple(built_ins([*map(as_goal, negated(goal))], shared)))
        return
    if goal.name == CALL:
        yield flow("call", (1,))
        return
    entry = BUILT_INS[signature(goal)]
    for mode in entry.modes:
        if mode.step == "differ":
            yield Flow("differ", goal, shared, [])
        elif mode.step == "solve" and entry.on_store:
            # Such code is also given the constants that the rule writes, just as in a goal.
            needs = tuple(n for n, arg in enumerate(goal.args) if n in mode.needs or not variables(arg))
            yield flow("solve", needs)
        else:
            plain = flow(mode.step, mode.needs)
            yield plain._replace(solutions=_count(plain, mode, siblings))
        if mode.step == "is":
            yield from (flow("is", mode.needs, of=inverse) for inverse in _inverses(goal))


def _count(flow: Flow, mode: Mode, siblings: list[Struct]) -> Count:
    if mode.endless is None:
        return Count.FEW
    if len(flow.outputs) == 1:
        name, own = flow.outputs[0].name, consequences_of(flow.goal)
        zone = Zone(form for other in siblings for form in consequences_of(other) if name not in form.names)
        widths = [above + below for above in own if above[name] == 1 for below in own if below[name] == -1]
        if any(zone.most(width) < _FEW for width in widths):
            return Count.FEW
        if widths and all(zone.least(width) >= TOO_MANY for width in widths):
            return Count.ENDLESS
    return Count.ENDLESS if mode.endless(*(flow.goal.args[index] for index in mode.needs)) else Count.ANY


def _inverses(goal: Struct) -> Iterator[Struct]:
    """`J is K - 1` for `K is J + 1`, and so on for each variable, where that is arithmetic in a position."""
    result, expression = goal.args
    if not (isinstance(result, Var) and result.name.startswith(SHIFTED)):
        return
    todo: list[tuple[Term, Term]] = [(expression, result)]
    while todo:
        part, value = todo.pop()
        if isinstance(part, Var) and part not in variables(value):
            yield Struct("is", (part, value))
        elif isinstance(part, Struct) and signature(part) == ("+", 2):
            todo += [(a, Struct("-", (value, b))) for a, b in (part.args, part.args[::-1])]
        elif isinstance(part, Struct) and signature(part) == ("-", 2):
            a, b = part.args
            todo += [(a, Struct("+", (value, b))), (b, Struct("-", (a, value)))]
        elif isinstance(part, Struct) and signature(part) in (("-", 1), ("+", 1)):
            todo.append((part.args[0], Struct(part.name, (value,))))


def take_ready(
    waiting: list[Pending], known: Collection[Var], coming: Collection[Var] = (), put_off: Count = Count.ANY
) -> Flow | None:
    """Remove the built-in to run next, and say how. Those with the fewest solutions go first.

    `coming` has the variables of the premises that are still to be found. A flow with as many solutions
    as `put_off` is left waiting if those premises, and cheaper built-ins, can give it all its values.
    """
    for count in Count:
        for number, built_in in enumerate(waiting):
            flow = _ready(built_in, known, count)
            if flow is None or flow.solutions < count:
                continue
            if coming and count >= put_off:
                later = {*known, *coming}
                run_all(waiting[:number] + waiting[number + 1 :], later, Count(count - 1))
                if later.issuperset(flow.outputs):
                    continue
            del waiting[number]
            return flow
    return None


def _ready(built_in: Pending, known: Collection[Var], most: Count) -> Flow | None:
    cheap = (flow for flow in built_in.flows if flow.solutions <= most)
    return next((flow for flow in cheap if all(variable in known for variable in flow.inputs)), None)


def run_all(waiting: list[Pending], known: set[Var], most: Count = Count.ENDLESS) -> None:
    """Remove the built-ins that can run, in any order, and add what they give to `known`."""
    while ready := [(n, flow) for n, each in enumerate(waiting) if (flow := _ready(each, known, most))]:
        for number, flow in reversed(ready):
            del waiting[number]
            known.update(flow.outputs)


def missing_input(waiting: Iterable[Pending], known: Iterable[Var]) -> tuple[Struct, Var] | None:
    """A built-in that can never run, also inside a negation, and a variable that it waits for."""
    every, known = list(waiting), set(known)
    stuck = every.copy()
    run_all(stuck, known)
    if stuck:
        return stuck[0].goal, next(v for v in stuck[0].flows[-1].inputs if v not in known)
    inside = (missing_input(flow.inner, flow.inputs) for built_in in every for flow in built_in.flows)
    return next(filter(None, inside), None)
