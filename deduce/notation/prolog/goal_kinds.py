"""What the text of a goal shows: the predicates that it calls, and whether the order of goals matters."""

from __future__ import annotations

from collections.abc import Callable, Iterable

from deduce.core.built_ins import BUILT_INS, Purity
from deduce.core.terms import CONS, NIL, Signature, Struct, Term, Var, arguments, signature, signatures

# The nonterminal that stands for a variable in a rule's body, and the goal that gives the unread words.
PHRASE = "$phrase"
AHEAD = "$ahead"

# In place of a number of extra arguments: the argument is the body of a grammar rule.
_BODY = -1
_CONNECTIVES = signatures(r",/2 ;/2 |/2 ->/2 *->/2 \+/1")
# For each predicate that takes goals: which arguments they are, and how many arguments it adds to them.
_GOAL_ARGUMENTS: dict[Signature, dict[int, int]] = {
    **{name: dict.fromkeys(range(name[1]), 0) for name in _CONNECTIVES},
    **{name: {0: 0} for name in signatures("not/1 once/1 ignore/1 {}/1")},
    **{name: {1: 0} for name in signatures("findall/3,4 bagof/3 setof/3 aggregate_all/3 ^/2 :/2")},
    **{name: {0: name[1] - 1} for name in signatures("call/1,2,3,4,5,6,7,8 maplist/2,3,4,5 foldl/4,5")},
    **{name: {0: 1} for name in signatures("include/3 exclude/3 partition/4")},
    **{name: {0: _BODY} for name in signatures("phrase/2,3")},
    ("forall", 2): {0: 0, 1: 0},
    ("predsort", 3): {0: 3},
}

# Is given a goal and the predicate that it calls, which may have more arguments than are written.
_Change = Callable[[Term, Signature], Term]


def can_wait(predicate: Signature) -> bool:
    """Whether it is built in, and can wait for its inputs, so that it need not run in Prolog's order."""
    entry = BUILT_INS.get(predicate)
    return entry.purity is not Purity.ORDERED if entry else predicate in ((",", 2), (";", 2))


def with_calls(goal: Term, change: _Change, extra: int = 0) -> Term:
    """A copy of a goal in which each call is changed, from the outside in. Variables are left as they are."""
    if isinstance(goal, Var) or (extra == _BODY and (goal in (NIL, "!") or signature(goal) == (CONS, 2))):
        return goal
    name, arity = signature(goal)
    inner: dict[int, int]
    if extra == _BODY and (name, arity) in _CONNECTIVES:
        inner = dict.fromkeys(range(arity), _BODY)
    elif extra == _BODY and (name, arity) == ("{}", 1):
        inner = {0: 0}
    elif (name, arity) == (":", 2):
        goal = change(goal, (name, arity))
        inner = {1: extra} if signature(goal) == (name, arity) else {}
    else:
        called = name, arity + (2 if extra == _BODY else extra)
        goal = change(goal, called)
        inner = _GOAL_ARGUMENTS.get(called, {}) if signature(goal)[0] == name else {}
    if not inner or not isinstance(goal, Struct):
        return goal
    args = (with_calls(arg, change, inner[n]) if n in inner else arg for n, arg in enumerate(goal.args))
    return Struct(goal.name, tuple(args))


def calls_in(goals: Iterable[Term], defined: Callable[[Signature], bool]) -> list[tuple[Term, Signature]]:
    """Each call in the goals, with its predicate. Arguments are only data to one that is `defined`."""
    found = []

    def note(goal: Term, called: Signature) -> Term:
        found.append((goal, called))
        return "" if called not in _CONNECTIVES and defined(called) else goal

    for goal in goals:
        with_calls(Struct("call", (goal,)) if isinstance(goal, Var) else goal, note)
        if any(isinstance(part, Var) for part in _operands(goal)):
            found.append((goal, ("call", 1)))
    return found


def _operands(goal: Term) -> list[Term]:
    if signature(goal) not in _CONNECTIVES:
        return [goal]
    return [part for argument in arguments(goal) for part in _operands(argument)]


def has_control(goal: Term) -> bool:
    """Whether a goal is more than conjunctions and choices of calls."""
    name = signature(goal)
    if name in ((",", 2), (";", 2), ("|", 2), ("{}", 1)):
        return any(map(has_control, arguments(goal)))
    return isinstance(goal, Var) or name in _CONNECTIVES or name in (("!", 0), ("not", 1))


def without_cuts(goal: Term) -> Term:
    """A goal with `true` for each cut that would commit the clause around it."""
    name, args = signature(goal), arguments(goal)
    if name in (("->", 2), ("*->", 2)):
        return Struct(name[0], (args[0], without_cuts(args[1])))
    if name in _CONNECTIVES and name[1] == 2:
        return Struct(name[0], tuple(map(without_cuts, args)))
    return "true" if goal == "!" else goal


def extended(goal: Term, *more: Term) -> Term:
    """A goal with more arguments."""
    return Struct(signature(goal)[0], (*arguments(goal), *more)) if more else goal
