"""The facts that a search from the goal looks up. The grammar's normal form is derived first, as facts."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from deduce.compiler.lowering.lower import Rule
from deduce.core.limits import Budget, collector_paused
from deduce.core.program import PRODUCTION
from deduce.core.solving.solver import Hyperedge
from deduce.engine.agenda import PythonEngine
from deduce.engine.backward.modes import rules_under, without_triggers
from deduce.engine.weighted_program import Axiom, Item, WeightedProgram


def conversion_rules(weighted_program: WeightedProgram) -> list[Rule]:
    """The rules that derive the grammar's normal form, with those of their side conditions."""
    if weighted_program.form != "cnf":
        return []
    added = [
        rule
        for rule in weighted_program.lowered.live_rules
        if rule.label >= weighted_program.first_conversion_rule
    ]
    return rules_under([PRODUCTION], added)


def searched_rules(weighted_program: WeightedProgram, given: Sequence[Rule]) -> list[Rule]:
    """The rules that are left to the search, where the items of the `given` rules are facts."""
    labels = {rule.label for rule in given}
    return without_triggers(rule for rule in weighted_program.lowered.live_rules if rule.label not in labels)


class Facts:
    """The first nodes of a chart. `nodes` lists them by relation."""

    def __init__(self) -> None:
        self.items: list[Item] = []
        self.edges: list[list[Hyperedge]] = []
        self.nodes: dict[int, list[int]] = {}

    def extended(self, axioms: Iterable[tuple[int, Axiom]]) -> Facts:
        """A copy with more facts. A relation that gains none keeps the very same list of nodes."""
        more = Facts()
        more.items, more.edges, more.nodes = self.items.copy(), self.edges.copy(), self.nodes.copy()
        numbers: dict[int, dict[Item, int]] = {}
        for label, (item, _, _) in axioms:
            relation = item[0]
            if relation not in numbers:
                more.nodes[relation] = list(self.nodes.get(relation, ()))
                numbers[relation] = {self.items[node]: node for node in more.nodes[relation]}
            node = numbers[relation].setdefault(item, len(more.items))
            if node == len(more.items):
                more.nodes[relation].append(node)
                more.items.append(item)
                more.edges.append([])
            more.edges[node] = [*more.edges[node], (label,)]
        return more


class GrammarFacts(Facts):
    """The axioms, and all that some of the rules derive from them. It holds for every sentence."""

    def __init__(self, weighted_program: WeightedProgram, rules: Sequence[Rule], budget: Budget) -> None:
        super().__init__()
        axioms = list(weighted_program.labelled_axioms())
        self.inferences = 0
        if rules:
            engine = PythonEngine(weighted_program, weighted_program.lowered.only(rules))
            run = engine.static_run(budget)
            self.terms, self.inferences = engine.terms, run.inferences
            self.items, self.edges = run.items, run.edges
            for node, item in enumerate(self.items):
                self.nodes.setdefault(item[0], []).append(node)
            axioms = [(label, axiom) for label, axiom in axioms if axiom.item not in run.numbers]
        else:
            self.terms = weighted_program.terms.fork()
        with collector_paused():
            whole = self.extended(axioms)
        self.items, self.edges, self.nodes = whole.items, whole.edges, whole.nodes
