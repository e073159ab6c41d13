"""Whether a grammar's parses can depend on the order in which Prolog would run its goals."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from enum import Enum, auto

from deduce.core.built_ins import BUILT_INS, Purity
from deduce.core.productions import ProductionSet, Word
from deduce.core.program import AND
from deduce.core.terms import Signature, Term, Var, arguments, signature, variables
from deduce.notation.prolog.goal_kinds import can_wait
from deduce.notation.repetition.patterns import OR, Goal, Step, row_of
from deduce.prolog.predicates import Predicates


class GoalOrder(Enum):
    # Every order gives the same parses, so the grammar is parsed bottom up.
    FREE = auto()
    # A test such as `\=` may run before its variables are bound. Where Prolog has no answer, it can wait.
    PREFERRED = auto()
    # There is a cut, a negation or the like, which has no meaning in any other order.
    REQUIRED = auto()


def goal_order(grammar: ProductionSet) -> GoalOrder:
    predicates = Predicates(grammar)
    built_in = predicates.reached.keys() - predicates.clauses.keys()
    if not all(map(can_wait, built_in)):
        return GoalOrder.REQUIRED
    if not any(map(_is_test, built_in)) or _Groundness(predicates).holds(True, grammar.start or ""):
        return GoalOrder.FREE
    return GoalOrder.PREFERRED


def is_logical(predicates: Predicates, goal: Term) -> bool:
    """Whether a call of the grammar's clauses has the same solutions in every order."""
    built_in = predicates.under(signature(goal)) - predicates.clauses.keys()
    return all(map(can_wait, built_in)) and _Groundness(predicates).holds(False, goal)


def _is_test(name: Signature) -> bool:
    return name in BUILT_INS and BUILT_INS[name].purity is Purity.TEST


# Whether it is a nonterminal, its name, and which of its arguments are ground.
_Call = tuple[bool, Signature, frozenset[int]]


class _Groundness:
    """Follows Prolog's order, keeping track only of which variables are surely ground (mode analysis)."""

    def __init__(self, predicates: Predicates) -> None:
        self._predicates = predicates
        # The arguments that are ground after each call. They start as all, and shrink until nothing changes.
        self._exits: dict[_Call, frozenset[int]] = {}
        self._tests_are_ground = True

    def holds(self, is_nonterminal: bool, first: Term) -> bool:
        """Whether every test under the `first` call has ground arguments when Prolog reaches it."""
        self._after_call(is_nonterminal, first, set())
        before: dict[_Call, frozenset[int]] = {}
        while self._tests_are_ground and before != self._exits:
            before = self._exits.copy()
            for call in before:
                self._exits[call] &= self._exit(call)
        return self._tests_are_ground

    def _exit(self, call: _Call) -> frozenset[int]:
        is_nonterminal, name, inputs = call
        definitions: Iterable[tuple[Term, Sequence[Step]]]
        if is_nonterminal:
            definitions = ((p.lhs, row_of(p)) for p in self._predicates.productions.get(name, ()))
        else:
            definitions = (
                (c.head, [Goal(p.term) for p in c.premises]) for c in self._predicates.clauses[name]
            )
        outputs = frozenset(range(name[1]))
        for head, row in definitions:
            ground = set(variables(*(arguments(head)[number] for number in inputs)))
            for step in row:
                ground = self._after(step, ground)
            outputs &= _ground_arguments(head, ground)
        return outputs

    def _after(self, step: Step, ground: set[Var]) -> set[Var]:
        if isinstance(step, Word):
            return ground.union(variables(step.text))
        if not isinstance(step, Goal):
            return self._after_call(True, step, ground)
        goal, name = step.term, signature(step.term)
        if name in (AND, OR):
            left, right = map(Goal, arguments(goal))
            first = self._after(left, ground)
            return self._after(right, first) if name == AND else first & self._after(right, ground)
        if name in self._predicates.clauses:
            return self._after_call(False, goal, ground)
        known = _ground_arguments(goal, ground)
        if _is_test(name) and len(known) < name[1]:
            self._tests_are_ground = False
        entry = BUILT_INS.get(name)
        if entry and (entry.grounds or any(known.issuperset(mode.needs) for mode in entry.modes)):
            return ground.union(variables(goal))
        return ground

    def _after_call(self, is_nonterminal: bool, term: Term, ground: set[Var]) -> set[Var]:
        call = is_nonterminal, signature(term), _ground_arguments(term, ground)
        outputs = self._exits.setdefault(call, frozenset(range(len(arguments(term)))))
        return ground.union(variables(*(arguments(term)[number] for number in outputs)))


def _ground_arguments(term: Term, ground: set[Var]) -> frozenset[int]:
    return frozenset(
        n for n, argument in enumerate(arguments(term)) if ground.issuperset(variables(argument))
    )
