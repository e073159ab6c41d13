"""The modes of built-ins: which variables each needs, and which it then gives values.

A built-in may stand anywhere in a body. Every strategy runs it as soon as one of its flows has its inputs.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import Literal, NamedTuple

from deduce.core.program import APPEND, BETWEEN, COMPARISONS, NOT, negated
from deduce.core.terms import Struct, Term, Var, signature, variables

# The built-in that stands for a premise that Python computes: '$call'(name(Outputs), name(Inputs)).
CALL = "$call"
# The variable that stands for `J + 1` in a position has a name that begins with this.
SHIFTED = "_#shifted"

Action = Literal[
    "is", "compare", "differ", "match", "member", "call", "join", "split", "within", "count", "not"
]


class Flow(NamedTuple):
    """One way to run a built-in. `goal` may be a rearrangement of what was written."""

    action: Action
    goal: Struct
    inputs: list[Var]
    outputs: list[Var]
    # For a negation, the built-ins inside it.
    inner: tuple[BuiltIn, ...] = ()


class BuiltIn(NamedTuple):
    """A built-in as written, with the ways to run it, the cheapest first."""

    goal: Struct
    flows: tuple[Flow, ...]


def built_ins(goals: Sequence[Struct], outside: Iterable[Var]) -> list[BuiltIn]:
    """The flows of a body's built-ins. `outside` has the variables of the rest of the rule."""
    outside = set(outside)
    found = []
    for number, goal in enumerate(goals):
        siblings = (other for n, other in enumerate(goals) if n != number and signature(other) != NOT)
        found.append(BuiltIn(goal, tuple(_flows(goal, outside.union(variables(*siblings))))))
    return found


def _flows(goal: Struct, elsewhere: set[Var]) -> Iterator[Flow]:
    def flow(action: Action, *given: Term, of: Struct = goal) -> Flow:
        inputs = variables(*given)
        return Flow(action, of, inputs, [v for v in variables(of) if v not in inputs])

    # In a test of this kind, a variable that stands nowhere else matches anything.
    shared = [variable for variable in variables(goal) if variable in elsewhere]
    if signature(goal) == NOT:
        inner = [part for part in negated(goal) if isinstance(part, Struct)]
        yield Flow("not", goal, shared, [], tuple(built_ins(inner, shared)))
    elif goal.name == "\\=":
        yield Flow("differ", goal, shared, [])
    elif goal.name in COMPARISONS:
        yield flow("compare", goal)
    elif signature(goal) == APPEND:
        yield from (flow("join", *goal.args[:2]), flow("split", goal.args[2]))
    elif signature(goal) == BETWEEN:
        yield from (flow("within", goal), flow("count", *goal.args[:2]))
    elif goal.name == "=":
        yield from (flow("match", goal.args[1]), flow("match", goal.args[0], of=Struct("=", goal.args[::-1])))
    elif goal.name == "is":
        yield flow("is", goal.args[1])
        yield from (flow("is", inverse.args[1], of=inverse) for inverse in _inverses(goal))
    else:
        yield flow("call" if goal.name == CALL else "member", goal.args[1])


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


def take_ready(waiting: list[BuiltIn], known: Collection[Var]) -> Flow | None:
    """Remove the first built-in that can run, and say how."""
    for number, built_in in enumerate(waiting):
        for flow in built_in.flows:
            if all(variable in known for variable in flow.inputs):
                del waiting[number]
                return flow
    return None


def run_all(waiting: list[BuiltIn], known: set[Var]) -> None:
    """Remove the built-ins that can run, in any order, and add what they give to `known`."""
    while flow := take_ready(waiting, known):
        known.update(flow.outputs)


def missing_input(waiting: Iterable[BuiltIn], known: Iterable[Var]) -> tuple[Struct, Var] | None:
    """A built-in that can never run, also inside a negation, and a variable that it waits for."""
    every, known = list(waiting), set(known)
    stuck = every.copy()
    run_all(stuck, known)
    if stuck:
        return stuck[0].goal, next(v for v in stuck[0].flows[-1].inputs if v not in known)
    inside = (missing_input(flow.inner, flow.inputs) for built_in in every for flow in built_in.flows)
    return next(filter(None, inside), None)
