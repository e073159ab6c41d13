"""How goals are called: which arguments the caller knows, and in which order a rule's body passes them on.

Each relation gets one call pattern: the arguments that every one of its callers knows. So an item answers
just one goal, and no proof is found twice. A caller that knows more picks out the answers that it wants.

    constit(S, 0, N), constit(B, I, J) and constit(C, J, K)    are all called as    constit(+, +, -)
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence, Set
from dataclasses import dataclass, replace
from typing import NamedTuple

from deduce.compiler.lowering.flows import Count, Flow, missing_input, run_all, take_ready
from deduce.compiler.lowering.lower import NEW_GRAMMAR, NEW_SENTENCE, Atom, Rule
from deduce.core.built_ins import Gives, directions
from deduce.core.graphs import components, needed_by
from deduce.core.preparation import check_preparation
from deduce.core.program import GOAL, LENGTH, SENTENCE_GIVENS, START, is_context, negation
from deduce.core.terms import Signature, Struct, Term, Var, variables

ENTRY: Signature = (GOAL, 0)

# A relation, and the index of one of its arguments.
Argument = tuple[Signature, int]


class Ordered(NamedTuple):
    """A rule's body in the order of solving: premises by their index, built-ins, and negations."""

    rule: Rule
    steps: tuple[int | Flow | Atom, ...]


def part_term(rule: Rule, part: int | Flow | Atom) -> Term:
    """One of the steps of an `Ordered` rule, as a goal."""
    if isinstance(part, int):
        return rule.premises[part].term
    return part.goal if isinstance(part, Flow) else negation([part.term])


@dataclass(frozen=True, eq=False)
class Modes:
    """Only the relations that have rules, and that the goal can come to call, are here."""

    bound: dict[Signature, tuple[int, ...]]
    rules: tuple[Ordered, ...]
    # The rules that leave a variable of the head, or an input of a built-in, without a value.
    open_rules: tuple[Rule, ...]
    # Arguments that a recursive call builds from its caller's, so that goals may grow without end.
    growing: tuple[Argument, ...]
    # Whether each caller of some relation knows enough to make its answers finite, but the arguments that
    # they all know do not. `append` is so if it is used both to join and to split.
    conflicted: bool


def without_triggers(rules: Iterable[Rule], keeps_context: bool = False) -> list[Rule]:
    """A call starts a rule, so it has no use for the facts that start it forward, nor for a context."""

    def is_needed(relation: Signature) -> bool:
        return relation not in (NEW_GRAMMAR, NEW_SENTENCE) and (keeps_context or not is_context(relation))

    return [replace(r, premises=tuple(p for p in r.premises if is_needed(p.relation))) for r in rules]


def is_safe(rule: Rule) -> bool:
    """Whether the body alone gives a value to the head's variables and to the inputs of its built-ins."""
    known = set(variables(*(rule.premises[n].term for n in rule.searched)))
    stuck = missing_input(rule.flows, known)
    run_all(list(rule.flows), known)
    return not stuck and known >= set(variables(*(atom.term for atom in (rule.head, *rule.negations))))


def may_call_new_goals(rules: Sequence[Rule]) -> bool:
    """Whether some recursive call may be given a term or a number that its rule has just made."""
    component = _Search(rules).component
    return any(
        _makes_terms(rule) or any(isinstance(arg, Struct) for arg in call.args)
        for rule in rules
        for call in (*rule.premises, *rule.negations)
        if component.get(call.relation) == component[rule.head.relation]
    )


def _makes_terms(rule: Rule) -> bool:
    """Whether some built-in of the rule makes new terms or numbers."""
    return any(mode.gives is not Gives.PARTS for goal in rule.built_ins for mode, _, _ in directions(goal))


def built_arguments(rule: Rule) -> list[int]:
    """The arguments of the head that are compound terms made from the rule's variables."""
    return [i for i, arg in enumerate(rule.head.args) if isinstance(arg, Struct) and variables(arg)]


def find_modes(rules: Sequence[Rule], goal_directed: bool, whole: Iterable[Signature] = ()) -> Modes:
    """An argument that can grow is left out of its call pattern, unless the rules cannot do without it.

    A stack can grow both in calls and in answers. In `goal_directed` rules it is the calls that end, so
    there it stays in the pattern.
    The `whole` relations are called with no argument.
    """
    search = _Search(rules)
    dropped = {(relation, index) for relation in whole for index in range(relation[1])}
    tried = {(r, i) for r, indexes in search.built.items() for i in indexes} if goal_directed else set()
    modes = search.modes(dropped)
    while argument := next((a for a in modes.growing if a not in tried), None):
        tried.add(argument)
        abstracted = search.modes(dropped | {argument})
        if not abstracted.open_rules:
            dropped.add(argument)
            modes = abstracted
    return modes


def call_patterns(rules: Sequence[Rule]) -> Callable[[Rule, tuple[int, ...]], dict[int, tuple[int, ...]]]:
    """A function from a rule and its head's known arguments to the known arguments of each call it makes."""
    search = _Search(rules)
    return lambda rule, bound: {
        number: known for number, _, known in _Walk(search, rule, bound).calls if number is not None
    }


class _Call(NamedTuple):
    # None for a negation.
    premise: int | None
    relation: Signature
    known: tuple[int, ...]


class _Search:
    """Finds the call patterns, given the arguments that are to be left out of them."""

    def __init__(self, rules: Sequence[Rule]) -> None:
        self.rules: dict[Signature, list[Rule]] = {}
        for rule in rules:
            self.rules.setdefault(rule.head.relation, []).append(rule)
        self.component: dict[Signature, int] = {}
        # The arguments in which a recursive rule builds terms, so that answers may grow without end.
        self.built: dict[Signature, set[int]] = {}
        # Relations that need nothing from a caller and build nothing: they may be called out of turn.
        self.movable: set[Signature] = set()
        for number, relations in enumerate(components(self.rules, self._callees)):
            self.component.update(dict.fromkeys(relations, number))
            callees = {callee for relation in relations for callee in self._callees(relation)}
            rules = [rule for relation in relations for rule in self.rules[relation]]
            recursive = [rule for rule in rules if any(p.relation in relations for p in rule.premises)]
            for rule in recursive:
                self.built.setdefault(rule.head.relation, set()).update(built_arguments(rule))
            builds = any(built_arguments(r) or _makes_terms(r) for r in recursive)
            if all(map(is_safe, rules)) and not builds and callees <= self.movable | set(relations):
                self.movable.update(relations)

    def _callees(self, relation: Signature) -> list[Signature]:
        needed = (callee for rule in self.rules.get(relation, ()) for callee in rule.needs)
        return [callee for callee in needed if callee in self.rules]

    def modes(self, dropped: Set[Argument]) -> Modes:
        bound: dict[Signature, tuple[int, ...]] = {ENTRY: ()}
        walks: dict[int, _Walk] = {}
        stale = [ENTRY]
        while stale:
            caller = stale.pop(0)
            for rule in self.rules.get(caller, ()):
                walks[rule.label] = _Walk(self, rule, bound[caller])
                for _, callee, known in walks[rule.label].calls:
                    common = tuple(
                        i for i in bound.get(callee, known) if i in known and (callee, i) not in dropped
                    )
                    if bound.get(callee) != common:
                        bound[callee] = common
                        stale.append(callee)
        ordered = [walk for _, walk in sorted(walks.items())]
        return Modes(
            bound,
            tuple(Ordered(walk.rule, tuple(walk.steps)) for walk in ordered),
            tuple(walk.rule for walk in ordered if not walk.closed),
            tuple((r, i) for walk in ordered for r, i in walk.growing if i in bound[r]),
            self._conflicted(ordered),
        )

    def _conflicted(self, walks: list[_Walk]) -> bool:
        limits: dict[Signature, list[set[int]]] = {}
        for walk in walks:
            for _, callee, known in walk.calls:
                if self.component[callee] != self.component[walk.rule.head.relation]:
                    limits.setdefault(callee, []).append(self.built.get(callee, set()) & set(known))
        return any(all(sets) and not set.intersection(*sets) for sets in limits.values())


class _Walk:
    """One rule's body, ordered for a call that knows the head's arguments at `bound`."""

    def __init__(self, search: _Search, rule: Rule, bound: Iterable[int]) -> None:
        check_preparation()
        self._search, self.rule = search, rule
        self._known = set(variables(*(rule.head.args[i] for i in bound)))
        # A value from the caller is unchecked until a premise matches it. What built-ins make of unchecked
        # values is grown. Passing either into a recursive call, inside a term or grown, may never end.
        self._unchecked, self._grown = set(self._known), set[Var]()
        self.steps: list[int | Flow | Atom] = []
        self.calls: list[_Call] = []
        self.growing: list[Argument] = []
        self._built_ins, self._negations = list(rule.flows), list(rule.negations)
        waiting = list(rule.searched)
        self._run_built_ins(waiting)
        while waiting:
            number = self._next(waiting)
            if rule.premises[number].relation in search.rules:
                # A call may need the values that a built-in lists, so only an endless one waits longer.
                self._run_built_ins(waiting, Count.ENDLESS)
                number = self._next(waiting)
            waiting.remove(number)
            self._solve(number)
            self._run_built_ins(waiting)
        stuck = self._negations or missing_input(rule.flows, self._known)
        self.closed = not stuck and self._known >= set(variables(*rule.head.args))

    def _next(self, waiting: list[int]) -> int:
        return min(waiting, key=lambda n: self._rank(self.rule.premises[n], n == waiting[0]))

    def _rank(self, premise: Atom, is_next: bool) -> int:
        """Checks come first, then the facts that a known value picks out, then calls; else as written."""
        own = set(variables(*premise.args))
        derived = premise.relation in self._search.rules
        if derived and not is_next and premise.relation not in self._search.movable:
            return 5
        if own <= self._known or (premise.relation in (START, LENGTH) and not derived):
            return 1 if derived else 0
        if own & self._known:
            return 4 if derived else 2 if premise.relation in SENTENCE_GIVENS else 3
        return 5

    def _solve(self, number: int) -> None:
        premise = self.rule.premises[number]
        self.steps.append(number)
        self._call(premise, number)
        own = set(variables(*premise.args))
        self._known |= own
        self._unchecked -= own
        self._grown -= own

    def _call(self, premise: Atom, number: int | None) -> None:
        component = self._search.component
        if premise.relation in self._search.rules:
            known = tuple(i for i, arg in enumerate(premise.args) if self._known >= set(variables(arg)))
            self.calls.append(_Call(number, premise.relation, known))
            if component[premise.relation] == component[self.rule.head.relation]:
                self.growing += [(premise.relation, i) for i in known if self._grows(premise, i)]

    def _grows(self, premise: Atom, index: int) -> bool:
        argument = premise.args[index]
        suspects = self._unchecked if isinstance(argument, Struct) else self._grown
        return not suspects.isdisjoint(variables(argument))

    def _run_built_ins(self, premises_left: list[int], put_off: Count = Count.ANY) -> None:
        """Take the built-ins whose inputs are known, and then the negations whose variables all are."""
        coming = variables(*(self.rule.premises[number].term for number in premises_left))
        while flow := take_ready(self._built_ins, self._known, coming, put_off):
            self.steps.append(flow)
            results = set(flow.outputs) - self._known
            self._known |= results
            if not self._unchecked.isdisjoint(flow.inputs):
                self._unchecked |= results
                if flow.action != "split":
                    self._grown |= results
        for ready in [atom for atom in self._negations if self._known >= set(variables(atom.term))]:
            self._negations.remove(ready)
            self.steps.append(ready)
            self._call(ready, None)


def rules_under(relations: Iterable[Signature], rules: Sequence[Rule]) -> list[Rule]:
    """The rules that these relations can come to use."""
    needed = needed_by(relations, ((r.head.relation, r.needs) for r in rules))
    return [rule for rule in rules if rule.head.relation in needed]
