"""A finished chart, as every query sees it, whichever engine filled it and however it is stored."""

from __future__ import annotations

import copy
import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from itertools import accumulate
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, Generic, Protocol, TypeAlias, cast

from deduce.compiler.interning import BASE, TermTable
from deduce.core.errors import InputError
from deduce.core.graphs import reachable
from deduce.core.limits import Budget
from deduce.core.printing import format_term
from deduce.core.program import FactTable
from deduce.core.semirings import WIDE, Algebra, Value, log_of, tidy
from deduce.core.sentence import Arc, Sentence
from deduce.core.solving.solver import Hyperedge, Solver
from deduce.core.terms import Signature, Struct, Term
from deduce.engine.route import Route, in_python
from deduce.engine.weighted_program import Axiom, Item, WeightedProgram, weigh

if TYPE_CHECKING:
    from deduce.core.array_facts import Arrays

# What the solver keeps for a node: its value, and its place in the order.
_SOLVED_NODE_BYTES = 350
# What a chart in CPython takes.
ITEM_BYTES, INFERENCE_BYTES = 360, 90
# Native code rounds a log of this size by about 1e-7, and so every probability that it finds from it.
_LARGEST_ROUNDED_LOG = 1e9
# Entropy multiplies that error by the log again. It is found in decimals if the logs beyond the first size
# add up to more than the second in an average proof.
HUGE_LOG, LARGEST_SUM_FOR_ENTROPY = 1e3, 1e5

# The running totals of some inferences' probabilities, up to a factor; and the inference at each index.
Choices: TypeAlias = tuple[Sequence[float], Sequence[Hyperedge] | Mapping[int, Hyperedge]]


class Chart(ABC):
    """Nodes are integers that stand for items. `root` is the goal's, or None if that has no proof."""

    # How it was filled, and why so.
    route: Route = in_python("only forward chaining has native code")
    # The facts that came as arrays beside the sentence.
    arrays: Arrays = MappingProxyType({})
    _other_root: int | None = None

    def __init__(
        self, weighted_program: WeightedProgram, sentence: Sentence, givens: list[Axiom], budget: Budget
    ) -> None:
        self.weighted_program, self.sentence, self.givens, self.budget = (
            weighted_program,
            sentence,
            givens,
            budget,
        )
        self._values: dict[Algebra[Any], Values[Any]] = {}

    @property
    def root(self) -> int | None:
        return self._goal() if self._other_root is None else self._other_root

    @abstractmethod
    def _goal(self) -> int | None: ...

    @abstractmethod
    def edges(self, node: int) -> Sequence[Hyperedge]:
        """The inferences that derive a node, in no set order."""

    @abstractmethod
    def item(self, node: int) -> Item: ...

    @abstractmethod
    def decode(self, number: int) -> Term:
        """The term behind an item's argument."""

    @abstractmethod
    def bytes_taken(self) -> int:
        """About how much memory the chart has taken so far."""

    def nodes(self, relation: Signature) -> Sequence[int]:
        """Every item of a relation, whether or not the goal uses it. Only for a chart that was made whole."""
        raise NotImplementedError

    def columns(self, nodes: Sequence[int]) -> Sequence[Sequence[int]]:
        """For each argument of the nodes' one relation: its interned term in each of them."""
        return list(zip(*map(self.item, nodes)))[1:]

    def rooted_at(self, node: int) -> Chart:
        """The same chart with another item as its goal."""
        twin = copy.copy(self)
        twin._values, twin._other_root = {}, node
        return twin

    def relation(self, node: int) -> Signature:
        return self.weighted_program.lowered.relations[self.item(node)[0]]

    def term(self, node: int) -> Term:
        name, args = self.relation(node)[0], self.item(node)[1:]
        return Struct(name, tuple(map(self.decode, args))) if args else name

    @property
    def label_count(self) -> int:
        """The rules, the grammar's facts and the input's givens each have a label, in that order."""
        return self.weighted_program.label_count + len(self.givens)

    def origin(self, label: int) -> Any:
        """What a label stands for: a `Clause`, a `Production`, an `Arc`, or None for any other given."""
        rules, axioms = self.weighted_program.lowered.rules, self.weighted_program.axioms
        if label < len(rules):
            return rules[label].clause
        label -= len(rules)
        return (axioms[label] if label < len(axioms) else self.givens[label - len(axioms)]).origin

    def undefined_entry(self) -> InputError | None:
        """The error to raise if a proof of the goal uses an entry of an array that is NaN."""
        program = self.weighted_program.program
        if not any(table.undefined for table in program.tables) or self.root is None:
            return None
        from deduce.core.array_facts import undefined_entry

        for node in reachable([self.root], lambda node: [n for edge in self.edges(node) for n in edge[1:]]):
            for origin in (self.origin(edge[0]) for edge in self.edges(node)):
                if isinstance(origin, FactTable) and origin.undefined:
                    return undefined_entry(origin.name, format_term(program.as_written(self.term(node))))
        return None

    @cached_property
    def has_weighted_input(self) -> bool:
        return any([axiom[1] for axiom in self.givens]) or any([arc.cost for arc in self.sentence.arcs])  # noqa: C419

    def given_weights(self, semiring: Algebra[Value]) -> list[Value]:
        values = [weigh(semiring, axiom.weights, axiom.origin) for axiom in self.givens]
        for n, axiom in enumerate(self.givens):
            if isinstance(axiom.origin, Arc) and axiom.origin.cost:
                values[n] = semiring.times(values[n], semiring.of_cost(axiom.origin.cost))
        return values

    def weights(self, semiring: Algebra[Value]) -> Sequence[Value]:
        """Each label's value. The list may go on past the last label."""
        shared, size = self.weighted_program.weights(semiring), self.weighted_program.label_count
        if self.has_weighted_input:
            return shared[:size] + self.given_weights(semiring)
        # Sentences share one list, so that their cost does not grow with the grammar.
        shared += [semiring.one] * (size + len(self.givens) - len(shared))
        return shared

    def values(self, semiring: Algebra[Value]) -> Values[Value]:
        if semiring not in self._values:
            self._values = {own: values for own, values in self._values.items() if own.is_current()}
            # Values get a twin that does not point back at them, so a large chart is freed at once.
            twin = copy.copy(self)
            twin._values = {}
            self._values[semiring] = twin._evaluate(semiring)
        return self._values[semiring]

    @property
    def summed_in_python(self) -> list[Algebra[Any]]:
        return [own.semiring for own in self._values.values() if isinstance(own, SolvedValues) or own._solved]

    def _evaluate(self, semiring: Algebra[Value]) -> Values[Value]:
        return SolvedValues(self, semiring)

    def tie_breaker(self, edge: Hyperedge) -> tuple[Any, ...]:
        """An order of inferences that is the same for every back end and strategy.

        The earlier rule goes first; then the symbols that the grammar names first; then earlier positions.
        """
        args = [arg for premise in edge[1:] for arg in self.item(premise)[1:]]
        first_built = BASE + len(self.weighted_program.terms.cells)
        return (
            edge[0],
            [arg for arg in args if BASE <= arg < first_built],
            [arg for arg in args if arg < BASE],
            [format_term(self.decode(arg)) for arg in args if arg >= first_built],
        )


class Engine(Protocol):
    """Any way of chaining."""

    def derive(self, sentence: Sentence, budget: Budget) -> Chart: ...

    def forget(self) -> None:
        """Drop whatever earlier sentences taught, if a sum's last bits could depend on it."""
        return


class Expectations(ABC):
    """How often a proof of the goal uses each label and item, on average over the posterior."""

    # By label. Givens that are never weighted, such as positions, may be left at zero.
    labels: Any

    @abstractmethod
    def items(self, relation: Signature) -> tuple[Any, Any]:
        """The arguments of the relation's items that some proof uses, and their expected counts.

        These and `labels` are lists or NumPy arrays.
        """

    @abstractmethod
    def log_inside(self, relation: Signature) -> Any:
        """The natural log of the inside value of each of those items, in the same order."""


class Values(ABC, Generic[Value]):
    """The values of the nodes that the goal's proofs use, under one semiring."""

    def __init__(self, chart: Chart, semiring: Algebra[Value]) -> None:
        self.chart, self.semiring = chart, semiring
        self._solved: SolvedValues[Value] | None = None

    @cached_property
    def weights(self) -> Sequence[Value]:
        return self.chart.weights(self.semiring)

    @abstractmethod
    def __getitem__(self, node: int) -> Value: ...

    def many(self, nodes: Sequence[int]) -> Sequence[Value]:
        return [self[node] for node in nodes]

    def best_proof(self, node: int) -> tuple[Sequence[int], Sequence[int]] | None:
        """The nodes and labels of the best proof's steps, each after its premises. Only for a `ranking`.

        It is None if there is no quick way to tell, as where proofs tie. `forest.kbest` then searches.
        """
        return None

    @property
    def total(self) -> Value:
        root = self.chart.root
        return self.semiring.zero if root is None else self[root]

    def scored_edges(self, node: int) -> Iterator[tuple[Value, Hyperedge]]:
        """The node's inferences whose value is not zero, with that value."""
        times, zero = self.semiring.times, self.semiring.zero
        for edge in self.chart.edges(node):
            value = self.weights[edge[0]]
            for premise in edge[1:]:
                value = times(value, self[premise])
            if value != zero:
                yield value, edge

    def leading_edges(self, node: int, count: int) -> list[tuple[Value, Hyperedge]]:
        """At least the `count` best inferences, and all that tie with them. Only for a `ranking`."""
        return list(self.scored_edges(node))

    def choices(self, node: int) -> Choices:
        """The node's inferences to draw from, in the order of `tie_breaker`. Only for a `posterior`."""
        scored: list[tuple[Any, Hyperedge]] = list(self.scored_edges(node))
        if len(scored) == 1:
            return (1.0,), (scored[0][1],)
        scored.sort(key=lambda pair: self.chart.tie_breaker(pair[1]))
        total = cast(Decimal, self[node])
        shares = accumulate(float(WIDE.divide(value, total)) for value, _ in scored)
        return list(shares), [edge for _, edge in scored]

    def posterior(self) -> Values[Value]:
        """These values, or the same with more digits if their ratios would be wrong. Only for a `summing`."""
        total = self.total
        assert isinstance(total, Decimal)
        if total.is_infinite():
            raise InputError("the weights of the trees sum to infinity, so they have no posterior")
        if total and max(abs(self.semiring.log(total)), self._greatest_entry) > _LARGEST_ROUNDED_LOG:
            return self.solved
        return self

    @cached_property
    def _greatest_entry(self) -> float:
        """A huge score may cancel a huge loss, and leave a total that looks harmless."""
        return max(
            (a.scores(self.semiring).max(initial=0.0) for a in self.chart.arrays.values()), default=0.0
        )

    @property
    def solved(self) -> SolvedValues[Value]:
        """The same values from CPython, which is slow, but keeps all of the semiring's digits."""
        if self._solved is None:
            self._solved = SolvedValues(self.chart, self.semiring)
        return self._solved

    def expectations(self) -> Expectations:
        """Only for a `summing`, and where the goal has a proof."""
        assert self.total
        return self.posterior()._expect()

    @abstractmethod
    def _expect(self) -> Expectations: ...


class SolvedValues(Values[Value]):
    """Values from the solver in CPython, which serves every chart and semiring."""

    def __init__(self, chart: Chart, semiring: Algebra[Value]) -> None:
        super().__init__(chart, semiring)
        self._solver = Solver(chart.edges, self.weights, semiring, _Watch(chart.budget))

    def __getitem__(self, node: int) -> Value:
        return self._solver[node]

    @property
    def solved(self) -> SolvedValues[Value]:
        return self

    def _outside(self) -> tuple[dict[int, Any], dict[int, Any]]:
        """The nodes' outside values over the total, and the labels' expected counts."""
        solver: Solver[Any] = self._solver
        root = self.chart.root
        assert root is not None
        return solver.outside({root: WIDE.divide(1, solver[root])})

    def entropy(self) -> float:
        """As the function `entropy`, with no double on the way."""
        weights: Sequence[Any] = self.weights
        nats = WIDE.ln(cast(Decimal, self.total))
        for label, count in self._outside()[1].items():
            if float(count):
                nats = WIDE.subtract(nats, WIDE.multiply(count, WIDE.ln(weights[label])))
                self.chart.budget.check_time()
        return max(float(nats), 0.0)

    def _expect(self) -> Expectations:
        outside, expected_counts = self._outside()
        counts = {node: float(self.semiring.times(value, self[node])) for node, value in outside.items()}  # type: ignore[arg-type]
        labels = range(self.chart.label_count)
        return _SolvedExpectations([float(expected_counts.get(label, 0)) for label in labels], self, counts)


class _Watch:
    """Keeps the solver within the budget."""

    def __init__(self, budget: Budget) -> None:
        self._budget, self._nodes, self._unchecked = budget, 0, 0

    def __call__(self, inferences: int) -> None:
        self._nodes += inferences > 0
        self._unchecked += inferences or 100
        if self._unchecked > 2000:
            self._unchecked = 0
            self._budget.check(0, self._nodes * _SOLVED_NODE_BYTES)


@dataclass
class _SolvedExpectations(Expectations):
    labels: list[float]
    values: Values[Any]
    counts: dict[int, float]

    def _nodes(self, relation: Signature) -> list[int]:
        chart = self.values.chart
        return [node for node, count in self.counts.items() if count and chart.relation(node) == relation]

    def items(self, relation: Signature) -> tuple[Any, Any]:
        nodes = self._nodes(relation)
        return [self.values.chart.item(node)[1:] for node in nodes], [self.counts[node] for node in nodes]

    def log_inside(self, relation: Signature) -> Any:
        return [self.values.semiring.log(self.values[node]) for node in self._nodes(relation)]


class ListChart(Chart):
    """A chart in Python lists: node `n` is `items[n]`, derived by `inferences[n]`."""

    def __init__(
        self,
        weighted_program: WeightedProgram,
        sentence: Sentence,
        givens: list[Axiom],
        budget: Budget,
        terms: TermTable,
        items: list[Item],
        inferences: list[list[Hyperedge]],
        root: int | None,
    ) -> None:
        super().__init__(weighted_program, sentence, givens, budget)
        self.terms, self.items, self.inferences, self._root = terms, items, inferences, root

    def _goal(self) -> int | None:
        return self._root

    def edges(self, node: int) -> Sequence[Hyperedge]:
        return self.inferences[node]

    def item(self, node: int) -> Item:
        return self.items[node]

    def decode(self, number: int) -> Term:
        return self.terms.decode(number)

    def bytes_taken(self) -> int:
        return ITEM_BYTES * len(self.items) + INFERENCE_BYTES * sum(map(len, self.inferences))

    def nodes(self, relation: Signature) -> list[int]:
        number = self.weighted_program.lowered.numbers.get(relation)
        return [node for node, item in enumerate(self.items) if item[0] == number]


def entropy(values: Values[Decimal]) -> float:
    """Of the posterior over proofs, in nats: the log of the total, less a proof's expected log weight."""
    if not values.total:
        return 0.0
    counts = values.expectations().labels
    used = [(count, log_of(values.weights[label])) for label, count in enumerate(counts) if count]
    if any(count == math.inf for count, _ in used):
        return math.inf
    if sum(count * abs(log) for count, log in used if abs(log) > HUGE_LOG) > LARGEST_SUM_FOR_ENTROPY:
        return values.solved.entropy()
    return max(log_of(values.total) - math.fsum(count * log for count, log in used), 0.0)


def reported(values: Values[Any]) -> Any:
    """The goal's value, as users see it."""
    return tidy(entropy(values)) if values.semiring.reports_entropy else values.semiring.report(values.total)
