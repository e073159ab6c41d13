"""Grounding: running the rules with their positions erased, once per grammar, to list their instances."""

from __future__ import annotations

import copy
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from deduce.compiler.analysis.positions import substituted
from deduce.compiler.interning import BASE
from deduce.compiler.loops.erasure import SplitRule
from deduce.compiler.loops.plan import LoopPlan
from deduce.compiler.loops.simplifying import PROJECTION
from deduce.compiler.loops.stores import NotArraysError, Role
from deduce.compiler.lowering.lower import NEW_GRAMMAR, Atom, Rule
from deduce.core.errors import InputError, LimitError
from deduce.core.limits import Budget
from deduce.core.program import GOAL, WORD
from deduce.core.solving.solver import Hyperedge
from deduce.core.terms import Signature, Struct, Term, Var, unifier, variables
from deduce.engine.agenda import PythonEngine
from deduce.engine.native.machines import Array
from deduce.engine.native.memory import distinct_rows
from deduce.engine.weighted_program import Axiom, WeightedProgram

# It stands for every word that the grammar lacks. No sentence can hold it, for it has a line break.
_ANY_OTHER_WORD = "any\nother"


class Grounding:
    """The instances that a grammar gives the rules. A node here is an item with its positions erased.

    `valued` has, for each rule, the instances whose values the goal needs, as `SplitRule` lays them out.
    `settling` has those that the side conditions depend on.
    """

    def __init__(
        self, program: WeightedProgram, plan: LoopPlan, ends: Mapping[str, int], budget: Budget
    ) -> None:
        self.program, self.plan = program, plan
        self._rules: list[Rule] = []
        # For each label of the erased program: its label in the user's.
        self.labels: list[int] = []
        self._numbers = dict(plan.simplified.lowered.numbers)
        lowered = plan.simplified.lowered
        for rule in lowered.rules:
            if rule.head.relation not in lowered.dynamic:
                self._add(rule, plan.simplified.labels[rule.label])
        recorders = {rule: self._add_erased(rule, ends) for rule in plan.rules}
        self._run(budget)
        found: dict[int, list[tuple[int, ...]]] = {label: [] for label in recorders.values()}
        for node, edges in enumerate(self._edges):
            for edge in edges:
                if edge[0] in found:
                    found[edge[0]].append((node, *edge[1:]))
        self._prune({rule: self._table(rule, found[label]) for rule, label in recorders.items()})

    def _add(self, rule: Rule, label: int) -> int:
        premises = rule.premises or (Atom(NEW_GRAMMAR, (), False),)
        self._rules.append(replace(rule, label=len(self._rules), premises=premises))
        self.labels.append(label)
        return len(self._rules) - 1

    def _add_erased(self, rule: SplitRule, ends: Mapping[str, int]) -> int:
        """Returns the label under which the rule's instances are recorded."""
        listing = tuple(Struct("between", (0, ends[end], variable)) for variable, end in rule.listed)
        erased = _narrowed(rule, self.plan) or rule.erased
        erased = replace(erased, built_ins=(*erased.built_ins, *listing))
        label = self._add(erased, rule.label)
        if not rule.parameters:
            return label
        # A second head shows the parameters' values too.
        arguments = (*erased.head.args, *rule.parameters.values())
        head = Atom((f"$instance {label}", len(arguments)), arguments)
        self._numbers[head.relation] = len(self._numbers)
        return self._add(replace(erased, head=head), rule.label)

    def _run(self, budget: Budget) -> None:
        program, lowered = self.program, self.plan.simplified.lowered
        erased = copy.copy(program)
        erased.lowered = replace(
            lowered, rules=tuple(self._rules), dynamic=frozenset(), numbers=self._numbers
        )
        erased.terms = program.terms.fork()
        on_input = {self._numbers.get(relation) for relation in lowered.dynamic}
        kept = [(label, axiom) for label, axiom in program.labelled_axioms() if axiom.item[0] not in on_input]
        self.vocabulary = frozenset(program.grammar.words or program.terms.atoms())
        words = dict(self._words(erased))
        erased.axioms = [*(axiom for _, axiom in kept), *map(Axiom, words.values())]
        self.labels += [label for label, _ in kept]

        # With no sentence to bound them, rules that build terms may never end, and others may pair all with
        # all.
        size, limits = len(erased.axioms), budget.limits
        cautious = copy.copy(budget)
        cautious.limits = replace(
            limits, max_items=20 * size + 20_000, max_memory=min(limits.max_memory, 60 + size // 50)
        )
        try:
            engine = PythonEngine(erased)
            run = engine.static_run(cautious)
        except InputError as error:  # a sentence may never come to that instance
            raise NotArraysError(f"for some symbols, {error.message}", error.place) from None
        except LimitError as error:
            budget.check_time()
            remedy = "keep words and growing terms out of the items, or give their weights as an array"
            raise NotArraysError(
                "with this grammar, the rules have too many instances to list", error.place, remedy
            ) from None
        self.items, self._edges, self._nodes, self.terms = run.items, run.edges, run.numbers, engine.terms
        self.word_nodes = {key: run.numbers[item] for key, item in words.items()}
        self.root = run.numbers.get((self._numbers[GOAL, 0],))

    def _words(self, erased: WeightedProgram) -> Iterator[tuple[tuple[Signature, str], tuple[int, ...]]]:
        for relation, store in self.plan.relations.items():
            for word in [*sorted(self.vocabulary), _ANY_OTHER_WORD] if store.role is Role.WORDS else ():
                term = erased.terms.encode(erased.word_term(word))
                yield (
                    (relation, word),
                    (self._numbers[relation], *((term, 0, 0) if relation == WORD else (0, term))),
                )

    def _table(self, rule: SplitRule, found: list[tuple[int, ...]]) -> Array:
        count = len(rule.parameters)
        if count:
            relation = self._numbers[rule.head.store.relation]
            items = (self.items[instance[0]] for instance in found)
            found = [
                (self._nodes[relation, *item[1:-count]], *old[1:], *item[-count:])
                for item, old in zip(items, found)
            ]
        table = np.array(found, np.int64).reshape(len(found), 1 + len(rule.erased.factors) + count)
        for name in rule.parameters:
            is_integer, place = table[:, rule.column_of(name)] < BASE, rule.written.clause.place
            # Any other term matches no position. But a test may hold of it: 2.0 =:= 2.
            if not is_integer.all() and name not in rule.matched:
                raise NotArraysError(
                    f"this rule computes with {name}, which is not always a small integer", place
                )
            table = table[is_integer]
            if abs(table[:, rule.column_of(name)]).max(initial=0) > self.plan.largest_integer:
                raise NotArraysError(f"with these values of {name}, this rule needs more than 64 bits", place)
        return table[distinct_rows(table)[0]] if _narrowed(rule, self.plan) else table

    def _prune(self, tables: dict[SplitRule, Array]) -> None:
        valued = np.zeros(len(self.items), bool)
        valued[[] if self.root is None else [self.root]] = True
        self.valued = _needed({rule: tables[rule] for rule in self.plan.valued}, valued, weighted_only=True)
        if not any(map(len, self.valued.values())):  # the goal's instances all wanted a term as a position
            self.root = None
        settled = np.zeros(len(self.items), bool)
        for rule, table in self.valued.items():
            settled[table[:, [p.key[0] for p in rule.premises if p.store.role is Role.MASK]]] = True
        rules = dict.fromkeys(join.rule for join in self.plan.masks.joins)
        self.settling = _needed({rule: tables[rule] for rule in rules}, settled, weighted_only=False)
        others = [node for (_, word), node in self.word_nodes.items() if word == _ANY_OTHER_WORD]
        self._uses_other_words = bool((valued | settled)[others].any())

    def can_read(self, words: Sequence[str]) -> bool:
        """Words that the grammar lacks have no row, which is right only if no rule could use them."""
        others = [self.program.word_term(word) for word in words if word not in self.vocabulary]
        return not others or not (
            self._uses_other_words or any(self.terms.find(t) is not None for t in others)
        )

    def static_edges(self, node: int) -> list[Hyperedge]:
        """The inferences, with the user's labels, of an item that does not depend on the input."""
        return [(self.labels[edge[0]], *edge[1:]) for edge in self._edges[node]]

    @cached_property
    def fact_labels(self) -> Array:
        """For each node that is just one fact, its label. For any other, PROJECTION."""
        labels = [*self.labels, *[PROJECTION] * len(self.word_nodes)]
        return np.array(
            [labels[e[0][0]] if len(e) == 1 == len(e[0]) else PROJECTION for e in self._edges], np.int64
        )


def _needed(tables: dict[SplitRule, Array], wanted: Array, weighted_only: bool) -> dict[SplitRule, Array]:
    """Keep the instances that derive a wanted node. Their premises become wanted in turn."""
    columns = {
        r: [p.key[0] for p in r.premises if p.key and (p.weighted or not weighted_only)] for r in tables
    }
    waiting, count = dict(tables), -1
    while count < (count := int(wanted.sum())):
        for rule, table in waiting.items():
            is_ready = wanted[table[:, 0]]
            wanted[table[is_ready][:, columns[rule]]] = True
            waiting[rule] = table[~is_ready]
    return {rule: table[wanted[table[:, 0]]] for rule, table in tables.items()}


def _narrowed(split: SplitRule, plan: LoopPlan) -> Rule | None:
    """Erased, a rule that only joins spans would pair every symbol with every other. Keep the pairs in use.

    pair(B, C) :- c(B), c(C).               becomes    pair(B, C) :- c(B), c(C), { (A --> [B, C]) }.
    c(A) :- (A --> [B, C]), pair(B, C).
    """
    rule, dynamic = split.erased, plan.simplified.lowered.dynamic
    uses = [
        (user.erased, p)
        for user in plan.rules
        for p in user.erased.premises
        if p.relation == rule.head.relation
    ]
    if (
        len(uses) != 1
        or rule.built_ins
        or split.parameters
        or [p.relation in dynamic for p in rule.premises] != [True] * 2
    ):
        return None
    apart: dict[Var, Term] = {v: Var(f"{v.name}'") for p in uses[0][0].premises for v in variables(p.term)}
    user = substituted(uses[0][0], apart)
    conditions = [
        premise._replace(weighted=False) for premise in user.premises if premise.relation not in dynamic
    ]
    bindings = unifier(user.premises[uses[0][0].premises.index(uses[0][1])].term, rule.head.term)
    if not conditions or bindings is None:
        return None
    return substituted(replace(rule, premises=(*rule.premises, *conditions)), bindings)
