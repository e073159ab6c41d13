"""The built-in goals. Each waits until its answer cannot change, so the order of goals never matters."""

from __future__ import annotations

from deduce.arithmetic import evaluate
from deduce.features.store import Bindings, TermStore
from deduce.program import BUILT_INS
from deduce.terms import CONS, Signature

# Words are bound to variables, so grammars need to ask what kind a word is.
_TYPE_TESTS: dict[Signature, tuple[type, ...]] = {
    ("atom", 1): (str,),
    ("integer", 1): (int,),
    ("number", 1): (int, float),
}
GOAL_BUILT_INS = BUILT_INS | _TYPE_TESTS.keys()
DIFFERS: Signature = ("\\=", 2)


def run_built_in(store: TermStore, goal: int) -> list[Bindings] | None:
    """The ways in which a goal holds, or None while it lacks an input."""
    name, args = store.signature(goal), store.args[goal]
    if name in _TYPE_TESTS:
        if args[0] < 0:
            return None
        return _if(not store.args[args[0]] and isinstance(store.decode(args[0]), _TYPE_TESTS[name]))
    left, right = args
    if name == DIFFERS:
        return [] if left == right else None if store.unify(left, right, {}) else [{}]
    if name[0] == "=":
        values: list[int] | None = [right]
    elif name[0] == "member":
        values = _elements(store, right)
    elif name[0] == "is":
        values = _value(store, right)
    else:
        truth = _value(store, goal)
        return None if truth is None else _if(truth == [store.constant(1)])
    if values is None:
        return None
    attempts: list[Bindings] = [{} for _ in values]
    return [bindings for value, bindings in zip(values, attempts) if store.unify(left, value, bindings)]


def _if(holds: bool) -> list[Bindings]:
    return [{}] if holds else []


def _elements(store: TermStore, cell: int) -> list[int] | None:
    elements, cons = [], store.constant((CONS, 2))
    while cell >= 0 and store.functors[cell] == cons:
        element, cell = store.args[cell]
        elements.append(element)
    return None if cell < 0 else elements


def _value(store: TermStore, expression: int) -> list[int] | None:
    """Arithmetic that has no value, such as `1 / 0` or `plus > 0`, does not hold."""
    if expression < 0 or not store.ground[expression]:
        return None
    # A part that the expression shares is worked out once.
    values: dict[int, int] = {}
    try:
        for part in store.parts(expression):
            operands = tuple(values[arg] for arg in store.args[part])
            step = store.build(store.functors[part], operands) if operands else part
            values[part] = store.constant(evaluate(store.decode(step)))
    except ArithmeticError:
        return []
    return [values[expression]]
