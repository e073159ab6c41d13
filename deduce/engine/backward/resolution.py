"""Resolution with unification: rules are read left to right, and built-ins wait for their inputs.

What happens when a goal is called, and when a rule has proved it, is left to the strategy.
"""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any, NamedTuple

from deduce.compiler.analysis.order import negation_order
from deduce.compiler.joins.matching import never_ready
from deduce.compiler.lowering.check import is_goal_directed
from deduce.compiler.lowering.lower import Atom, Rule
from deduce.core.errors import InputError
from deduce.core.graphs import reachable
from deduce.core.limits import Budget
from deduce.core.printing import format_term
from deduce.core.program import negation
from deduce.core.sentence import Sentence
from deduce.core.terms import Signature, Struct, Term, Var, variables
from deduce.engine.backward.facts import conversion_rules, searched_rules
from deduce.engine.backward.modes import ENTRY, is_safe, may_call_new_goals
from deduce.engine.backward.open_built_ins import OpenBuiltIns, Waiting, frozen
from deduce.engine.backward.query import as_asked
from deduce.engine.backward.search import Effort, Port, Search, SearchEngine
from deduce.engine.backward.unification import Bindings, Live, Ref, resolve, with_variables
from deduce.engine.chart import ListChart
from deduce.engine.weighted_program import Item, WeightedProgram

_NODE_BYTES, _STEP_BYTES, _OPEN_CELL_BYTES = 600, 250, 80
_STEPS_PER_CHECK = 256


class Template(NamedTuple):
    """A rule with its terms frozen. A premise or a negation is its relation's number and its arguments."""

    rule: Rule
    variables: dict[Var, int]
    head: tuple[int, ...]
    premises: list[Item]
    built_ins: tuple[Waiting, ...]
    negations: tuple[tuple[Item, Atom], ...]


class Frame(NamedTuple):
    """A rule part of the way through, with the built-ins and negations that are still to be tested.

    `nodes` has the premises found so far, and `choices` tells this way through from any other that has them.
    """

    template: Template
    live: dict[int, Live]
    call: Any
    waiting: tuple[Waiting, ...]
    negations: tuple[tuple[Item, Atom], ...]
    nodes: tuple[int, ...] = ()
    choices: tuple[int, ...] = ()

    def after(self, node: int) -> Frame:
        template, live, call, waiting, negations, nodes, choices = self
        return Frame(template, live, call, waiting, negations, (*nodes, node), choices)

    def without(self, built_in: Waiting, choice: int | None) -> Frame:
        template, live, call, waiting, negations, nodes, choices = self
        waiting = tuple([other for other in waiting if other is not built_in])
        choices = choices if choice is None else (*choices, choice)
        return Frame(template, live, call, waiting, negations, nodes, choices)


class OpenChart(ListChart):
    """A chart whose items may hold variables."""

    def decode(self, number: int) -> Term:
        return with_variables(super().decode(number))


class ResolutionEngine(SearchEngine):
    def __init__(self, weighted_program: WeightedProgram, strategy: type[Resolution]) -> None:
        given = conversion_rules(weighted_program)
        super().__init__(weighted_program, given)
        self._strategy, self._rules = strategy, searched_rules(weighted_program, given)
        self._bindings: Bindings | None = None
        self.templates: dict[int, list[Template]] = {}
        self.goals_grow = may_call_new_goals(self._rules)

    @cached_property
    def needs_caller(self) -> set[int]:
        """The relations that can come to use a rule whose body leaves a variable without a value."""
        if is_goal_directed(self.weighted_program.program):
            return set(self.templates)
        callers: dict[Signature, list[Signature]] = {}
        for rule in self._rules:
            for relation in rule.needs:
                callers.setdefault(relation, []).append(rule.head.relation)
        unsafe = (rule.head.relation for rule in self._rules if not is_safe(rule))
        return {
            self.weighted_program.lowered.numbers[r] for r in reachable(unsafe, lambda r: callers.get(r, ()))
        }

    def _search(self, sentence: Sentence, budget: Budget, effort: Effort) -> ListChart:
        if self._bindings is None:
            self._bindings = Bindings(self.facts(budget).terms)
            for rule in self._rules:
                relation = self.weighted_program.lowered.numbers[rule.head.relation]
                self.templates.setdefault(relation, []).append(self._template(rule, self._bindings))
        return self._strategy(self, self._bindings.fork(), sentence, budget, effort).solved_chart()

    def _template(self, rule: Rule, bindings: Bindings) -> Template:
        atoms = rule.head, *rule.premises, *rule.negations
        own = variables(*(atom.term for atom in atoms), *rule.built_ins)
        numbered = dict(zip(own, bindings.encode(own, own)))

        def item(atom: Atom) -> Item:
            return (self.weighted_program.lowered.numbers[atom.relation], *bindings.encode(atom.args, own))

        return Template(
            rule,
            numbered,
            bindings.encode(rule.head.args, own),
            [item(rule.premises[number]) for number in rule.searched],
            tuple(frozen(built_in, bindings, own) for built_in in rule.flows),
            tuple((item(atom), atom) for atom in rule.negations),
        )


class Resolution(Search):
    """One search. A node is an answer to one goal, so goals that share an answer never share its proofs."""

    def __init__(
        self, engine: ResolutionEngine, bindings: Bindings, sentence: Sentence, budget: Budget, effort: Effort
    ) -> None:
        super().__init__(engine, bindings.terms, sentence, budget, effort)
        self._engine, self.bindings, self.goals_grow = engine, bindings, engine.goals_grow
        self._built_ins = OpenBuiltIns(bindings, self.calculator)
        self._nodes: dict[tuple[Item, Item], int] = {}
        self._conditions: dict[Item, Rule] = {}
        self.steps = self._choice_points = 0

    @abstractmethod
    def solve(self, goal: Item) -> None:
        """Find every answer."""

    @abstractmethod
    def call(self, frame: Frame, relation: int, args: list[Live]) -> Iterator[Frame]:
        """The ways to go on from a premise that has rules."""

    @abstractmethod
    def exit(self, frame: Frame) -> Iterator[Frame]:
        """The ways to go on from a rule whose body holds."""

    @abstractmethod
    def call_negated(self, frame: Frame, goal: Item) -> Iterator[Frame]:
        """Go on with the frame if the goal, which has rules and no variables, has no proof."""

    def solved_chart(self) -> ListChart:
        goal = (self.lowered.numbers[ENTRY],)
        self.solve(goal)
        self._check_conditions()
        return self.chart(OpenChart, self._nodes.get((goal, goal)))

    def note_use(self, frame: Frame, goal: Item) -> None:
        """Say which goal's answers the frame's next premise takes."""
        if not frame.template.rule.premises[len(frame.nodes)].weighted:
            self._conditions[goal] = frame.template.rule

    def _check_conditions(self) -> None:
        """A side condition weighs one for each binding, so no two of its answers may cover the same one."""
        answers: dict[Item, list[int]] = {goal: [] for goal in self._conditions}
        for (goal, _), node in self._nodes.items():
            answers.get(goal, []).append(node)
        for goal, nodes in answers.items():
            for answer in (self.items[node] for node in nodes):
                if self.bindings.open.isdisjoint(answer):
                    continue
                if len(list(self.matching(self.bindings.thaw(answer[1:]), nodes))) > 1:
                    message = f"a side condition's answer {self.shown(answer)} overlaps another"
                    hint = "put the condition after the premises that give its variables their values"
                    raise InputError(message, self._conditions[goal].clause.place, hint)

    def explore(self, frames: Iterator[Frame]) -> None:
        """Backtrack through all that follows from these frames. Each choice point is a generator."""
        trail, undo = self.bindings.trail, self.bindings.undo
        choices = [(frames, len(trail))]
        while choices:
            frames, mark = choices[-1]
            undo(mark)
            frame = next(frames, None)
            if frame is None:
                undo(mark)
                choices.pop()
                continue
            self.steps += 1
            if not self.steps % _STEPS_PER_CHECK:
                self._choice_points = len(choices)
                self.check_limits(frame.template.rule.label)
            mark = len(trail)
            choices.append((self._advance(frame), mark))

    def usage(self) -> tuple[int, int]:
        size = (len(self._nodes) + self._choice_points) * _NODE_BYTES + self.steps * _STEP_BYTES
        return len(self._nodes), size + len(self.terms.cells) * _OPEN_CELL_BYTES

    def _advance(self, frame: Frame) -> Iterator[Frame]:
        """Test what can be tested; or else take the next premise; or else conclude."""
        template, live = frame.template, frame.live
        if frame.waiting:
            has_premises_left = len(frame.nodes) < len(template.premises)
            if ready := self._built_ins.next_ready(frame.waiting, template.rule, live, has_premises_left):
                return (frame.without(ready[0], choice) for choice in ready[1])
        for number, ((relation, *args), atom) in enumerate(frame.negations):
            if len(frame.nodes) < len(template.premises) and self._is_recursive(template.rule, atom):
                continue  # only the premises keep such a recursion within the sentence
            if (values := self._built_ins.ground(args, live)) is not None:
                rest = frame._replace(negations=frame.negations[:number] + frame.negations[number + 1 :])
                if relation in self._engine.templates:
                    return self.call_negated(rest, (relation, *values))
                return iter(() if self.facts_with(relation, range(len(values)), values) else [rest])
        if len(frame.nodes) == len(template.premises):
            return self._conclude(frame)
        relation, *args = template.premises[len(frame.nodes)]
        live_args = self.bindings.thaw(args, live)
        if relation in self._engine.templates:
            if template.rule.has_offsets and not self._later_facts_exist(frame):
                return iter(())
            return self.call(frame, relation, live_args)
        return map(frame.after, self.matching_facts(relation, live_args))

    def _is_recursive(self, rule: Rule, negated: Atom) -> bool:
        stratum = negation_order(self.lowered).stratum
        return stratum[rule.head.relation] == stratum[negated.relation]

    def _later_facts_exist(self, frame: Frame) -> bool:
        """Read backward, `at(I + 1) :- at(I), step(I)` would count down for ever unless it looked ahead."""
        mark = len(self.bindings.trail)
        for relation, *args in frame.template.premises[len(frame.nodes) + 1 :]:
            if relation not in self._engine.templates:
                found = next(self.matching_facts(relation, self.bindings.thaw(args, frame.live)), None)
                self.bindings.undo(mark)
                if found is None:
                    return False
        return True

    def _conclude(self, frame: Frame) -> Iterator[Frame]:
        rule, numbered, ground = frame.template.rule, frame.template.variables, self._built_ins.ground
        if frame.waiting:
            raise self._built_ins.never_ready(frame.waiting[0], rule, frame.live)
        for _, atom in frame.negations:
            lacking = next(v for v in variables(atom.term) if ground([numbered[v]], frame.live) is None)
            raise never_ready(rule, negation([self._as_asked(atom.term)]), lacking)
        if rule.weight is not None:
            (weight,) = ground([numbered[rule.weight]], frame.live) or ()
            frame = frame.after(self.weigh(rule.label, weight))
        return self.exit(frame)

    def matching_rules(self, relation: int, args: list[Live], call: Any) -> Iterator[Frame]:
        bindings = self.bindings
        mark = len(bindings.trail)
        for template in self._engine.templates.get(relation, ()):
            live: dict[int, Live] = {variable: Ref() for variable in template.variables.values()}
            if bindings.unify(args, bindings.thaw(template.head, live)):
                yield Frame(template, live, call, template.built_ins, template.negations)
            bindings.undo(mark)

    def matching_facts(self, relation: int, args: list[Live]) -> Iterator[int]:
        if relation in self.facts.nodes:
            known = {n: value for n, value in enumerate(map(resolve, args)) if isinstance(value, int)}
            candidates = self.facts_with(relation, list(known), tuple(known.values()))
            self.bindings.work += len(candidates)
            yield from self.matching(args, candidates)

    def matching(self, args: list[Live], nodes: Sequence[int]) -> Iterator[int]:
        """The nodes whose items unify with these arguments, each while it is so unified."""
        bindings, items = self.bindings, self.items
        mark = len(bindings.trail)
        for node in nodes:
            if bindings.unify(args, bindings.thaw(items[node][1:])):
                yield node
            bindings.undo(mark)

    def answer_node(self, goal: Item, answer: Item) -> tuple[int, bool]:
        """The node of an answer to a goal, and whether it is new."""
        node = self._nodes.setdefault((goal, answer), len(self.items))
        if node < len(self.items):
            return node, False
        self.items.append(answer)
        self.edges.append([])
        return node, True

    def fact_node(self, goal: Item, fact: int) -> tuple[int, bool]:
        """The same, for a fact. Facts are tried before rules, so a node that is not new has it already."""
        node, new = self.answer_node(goal, self.items[fact])
        if new:
            self.edges[node] += self.edges[fact]
        return node, new

    def conclusion(self, frame: Frame, goal: Item) -> Item:
        self.effort.inferences += 1
        return (goal[0], *self.bindings.freeze(self.bindings.thaw(frame.template.head, frame.live)))

    def record(self, frame: Frame, node: int) -> None:
        rule = frame.template.rule
        factors = (found for found, premise in zip(frame.nodes, rule.premises) if premise.weighted)
        self.edges[node].append((rule.label, *factors))

    def term(self, goal: Item) -> Term:
        name = self.lowered.relations[goal[0]][0]
        args = tuple(map(self.bindings.terms.decode, goal[1:]))
        return with_variables(Struct(name, args)) if args else name

    def shown(self, goal: Item) -> str:
        """The goal for a message, in the names that the user wrote."""
        return format_term(self._as_asked(self.term(goal)))

    def _as_asked(self, goal: Term) -> Term:
        return as_asked(goal, self.weighted_program.program, self.lowered)

    def note(self, port: Port, depth: int, goal: Item, frame: Frame | None = None) -> None:
        if self.effort.tracing:
            self.effort.note(port, depth, self.term(goal), frame.template.rule.clause if frame else None)
