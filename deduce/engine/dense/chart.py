"""A sentence's chart in arrays.

It keeps values alone, and finds an item's inferences when they are asked for.
"""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import accumulate, product
from typing import Any

import numpy as np

from deduce.compiler.loops.erasure import erased_term
from deduce.compiler.loops.nodes import RELATION_BITS, STATIC
from deduce.compiler.loops.stores import Role, Store
from deduce.core.array_facts import ArrayFacts, Arrays, undefined_entry
from deduce.core.errors import InputError
from deduce.core.limits import Budget
from deduce.core.printing import format_term
from deduce.core.program import GOAL, NTH_WORD, WORD
from deduce.core.semirings import BOOLEAN, MARKS, Algebra, Value
from deduce.core.sentence import Arc, Sentence
from deduce.core.solving.solver import Hyperedge
from deduce.core.terms import Struct, Term, arguments
from deduce.engine.chart import Chart, SolvedValues, Values
from deduce.engine.dense.geometry import Geometry
from deduce.engine.dense.program import GroundedProgram
from deduce.engine.dense.run import ArrayRun, Seeds
from deduce.engine.dense.sources import Sources
from deduce.engine.dense.values import ArrayValues
from deduce.engine.dense.weights import Weights
from deduce.engine.native.machines import BEST, encoded
from deduce.engine.native.memory import ints
from deduce.engine.weighted_program import Item, weigh

# Past this many, it is cheaper to list all of an item's inferences than to keep the best in order.
_MOST_WANTED = 1024


class ArrayChart(Chart):
    """A chart whose nodes pack a relation, a row and positions into one integer, as `emit_inferences` says.

    Nothing is filled in until a semiring is named. The arrays' entries have the labels after the sentence's
    givens.
    """

    def __init__(
        self, program: GroundedProgram, geometry: Geometry, sentence: Sentence, arrays: Arrays, budget: Budget
    ) -> None:
        terms = program.grounding.terms
        givens = program.program.sentence_axioms(sentence, lambda word: terms.find(word) or 0)
        super().__init__(program.program, sentence, givens, budget)
        self.program, self.geometry, self._stores = program, geometry, program.relations
        self.arrays, self.listed = arrays, [arrays[store.relation] for store in program.plan.arrays]
        self._first_labels = list(
            accumulate((a.entries.size for a in self.listed), initial=super().label_count)
        )
        self._read_words()
        # A chart's twins share these: its runs under the best-score machine, and what is known of its goal.
        self._scored: dict[Algebra[Any], ArrayRun] = {}
        self._shared: dict[str, Any] = {}

    def _read_words(self) -> None:
        program, relations = self.program, self.weighted_program.lowered.relations
        # The labels and seeds of the words that have values, and the seeds of those that side conditions
        # read.
        self.word_labels: list[int] = []
        self._word_seeds: list[int] = []
        self._word_members: list[tuple[int, int, int]] = []
        self._given_edges: dict[int, list[Hyperedge]] = {}
        for label, (item, _, arc) in enumerate(self.givens, self.weighted_program.label_count):
            relation = relations[item[0]]
            if (store := program.plan.relations.get(relation)) is None:
                continue
            row, positions = 0, item[2:] if relation == WORD else item[1:2]
            if isinstance(arc, Arc):
                if (node := program.grounding.word_nodes.get((relation, arc.word))) is None:
                    continue
                self._word_members.append(
                    (node, -1, arc.end) if relation == NTH_WORD else (node, arc.end, arc.start)
                )
                if (row := program.word_rows.get(node, -1)) < 0:
                    continue
                shape = self.geometry.shapes[store]
                self.word_labels.append(label)
                self._word_seeds += row, shape.time(positions), shape.place(positions)
            self._given_edges.setdefault(self._node(store, row, positions), []).append((label,))

    def _node(self, store: Store, row: int, positions: Sequence[int]) -> int:
        for position in positions:
            row = (row << self.geometry.radix) + position + self.geometry.bias
        return (row << RELATION_BITS) + self._stores.index(store)

    def unpack(self, node: int) -> tuple[Store, int, list[int]]:
        """The store, the row and the positions of a node that depends on the input."""
        store, row, radix = self._stores[node & STATIC], node >> RELATION_BITS, self.geometry.radix
        positions = []
        for _ in store.sorts:
            positions.append((row & ((1 << radix) - 1)) - self.geometry.bias)
            row >>= radix
        return store, row, positions[::-1]

    @cached_property
    def goal_node(self) -> int:
        goal = self.program.plan.relations[GOAL, 0]
        return self._node(goal, self.program.rows.extents[goal][0], ())

    def _goal(self) -> int | None:
        if "is proved" not in self._shared:
            self._shared["is proved"] = self.program.grounding.root is not None and self.values(BOOLEAN).total
        return self.goal_node if self._shared["is proved"] else None

    def item(self, node: int) -> Item:
        if node & STATIC == STATIC:
            return self.program.grounding.items[node >> RELATION_BITS]
        store, row, positions = self.unpack(node)
        if not store.is_stored:
            return (self.weighted_program.lowered.numbers[store.relation], *positions)
        return self.placed(store, row - self.program.rows.extents[store][0], positions)

    def placed(self, store: Store, row: int, positions: Sequence[int]) -> Item:
        """The item of a row, counted within its store, at these positions."""
        grounding, paths = (
            self.program.grounding,
            self.program.plan.simplified.positions.paths[store.relation],
        )
        item = list(grounding.items[self.program.rows.nodes[store].item(row)])
        if all(len(path) == 1 for path in paths):
            for path, position in zip(paths, positions):
                item[1 + path[0][1]] = position
            return tuple(item)
        term = erased_term(Struct(store.relation[0], tuple(map(self.decode, item[1:]))), paths, positions)
        return (item[0], *map(grounding.terms.encode, arguments(term)))

    def bytes_taken(self) -> int:
        return int(self._shared.get("bytes", 0))

    def decode(self, number: int) -> Term:
        return self.program.grounding.terms.decode(number)

    @property
    def label_count(self) -> int:
        return self._first_labels[-1]

    def origin(self, label: int) -> Any:
        return super().origin(label) if label < self._first_labels[0] else None

    def weights(self, semiring: Algebra[Value]) -> Sequence[Value]:
        plain = super().weights(semiring)
        return _WithEntries(plain, self.listed, semiring, self._first_labels) if self.listed else plain

    def stated_edges(self, node: int) -> Sequence[Hyperedge] | None:
        """The inferences of a given, or of an item of the grammar's own. None for any other node."""
        if node & STATIC == STATIC:
            edges = self.program.grounding.static_edges(node >> RELATION_BITS)
            if len(edges) == 1 == len(edges[0]):  # a fact, as most are
                return edges
            return [(edge[0], *[premise << RELATION_BITS | STATIC for premise in edge[1:]]) for edge in edges]
        store = self._stores[node & STATIC]
        if store.role is Role.ARRAY:
            number = self.program.plan.arrays.index(store)
            return [(self._first_labels[number] + self.listed[number].index_of(self.unpack(node)[2]),)]
        return None if store.role is Role.DERIVED else self._given_edges.get(node, ())

    def edges(self, node: int) -> Sequence[Hyperedge]:
        stated = self.stated_edges(node)
        return (
            [edge for _, edge in self.leading(self.scored_run(BOOLEAN), node, 0)]
            if stated is None
            else stated
        )

    def edge_of(self, record: Sequence[int]) -> Hyperedge:
        """From an instance and its premises on the input to the rule's label and all its premises."""
        return self.program.rows.edge(record[0], record[2:], STATIC, RELATION_BITS)

    def leading(self, run: ArrayRun, node: int, wanted: int) -> list[tuple[float, Hyperedge]]:
        """At least the `wanted` best inferences, with their scores; or all, if that is 0."""
        records, scores, _ = run.inferences(node, wanted * (wanted <= _MOST_WANTED))
        found = list(zip(scores.tolist(), map(self.edge_of, records.tolist())))
        if not self.program.projections:
            return found
        return [unfolded for score, edge in found for unfolded in self._unfolded(run, score, edge, wanted)]

    def _unfolded(
        self, run: ArrayRun, score: float, edge: Hyperedge, wanted: int
    ) -> Iterator[tuple[float, Hyperedge]]:
        """A projection is no item of the user's, so each item that it sums takes its place in turn."""
        options = []
        for premise in edge[1:]:
            own = (
                self.leading(run, premise, wanted)
                if premise & STATIC in self.program.projections
                else [(0.0, (0, premise))]
            )
            best = max(value for value, _ in own)
            options.append([(0.0 if value == best else value - best, step[1]) for value, step in own])
        for chosen in product(*options):
            yield score + sum(loss for loss, _ in chosen), (edge[0], *(premise for _, premise in chosen))

    def _sources(self, semiring: Algebra[Any]) -> Sources:
        sources = Sources(len(self.listed))
        for number, array in enumerate(self.listed):
            sources.read(number, array.scores(semiring) if array.integers is None else array.integers)
        sources.lengths[:] = self.sentence.length
        return sources

    def undefined_entry(self) -> InputError | None:
        if error := super().undefined_entry():  # for arrays that have become facts
            return error
        if not any(array.undefined.any() for array in self.listed) or not self.values(MARKS).total > 0:
            return None
        # Follow the marks down. A cycle may keep them all at infinity, so no item is visited twice.
        marks, waiting, seen = self.scored_run(MARKS), [self.goal_node], {self.goal_node}
        for node in waiting:
            array = self.arrays.get(self.relation(node))
            if array and array.undefined.item(array.index_of(self.item(node)[1:])):
                return undefined_entry(array.name, format_term(self.term(node)))
            marked = [] if self.stated_edges(node) is not None else self.leading(marks, node, 0)
            new = {premise for score, edge in marked if score > 0 for premise in edge[1:]} - seen
            waiting += sorted(new)
            seen |= new
        raise AssertionError("a mark comes from an entry")

    def filled(self, weights: Weights) -> ArrayRun | None:
        """Fill the arrays under these weights. None if their machine cannot hold the values."""
        semiring, labels, places = weights.semiring, self.weights(weights.semiring), ints(self._word_seeds)
        values = encoded([labels[label] for label in self.word_labels], weights.encoding)
        if not weights.machine.holds(values) or (self.listed and weights.machine.name == "own"):
            return None
        if self.program.plan.masks.stores:
            if "masks" not in self._shared:
                sources = self._sources(BOOLEAN)
                self._shared["masks"] = self.program.mask_seeds(
                    self.geometry, sources, self._word_members, self.budget
                )
            places = np.concatenate([places, self._shared["masks"]])
        run = ArrayRun(
            self.program, self.geometry, weights, self._sources(semiring), self.budget, Seeds(places, values)
        )
        if not run.fill() or not weights.encoding.is_exact(run.totals.item(0)):
            return None
        self._shared["bytes"] = max(self.bytes_taken(), run.bytes_taken)
        if weights.machine is BEST:
            self._scored[semiring] = run
        if run.totals.item(0) != weights.machine.zero:
            self._shared["is proved"] = True
        return run

    def scored_run(self, semiring: Algebra[Any]) -> ArrayRun:
        """The arrays filled with best scores. Those are logs, which never leave a double's range."""
        if semiring not in self._scored:
            self.filled(next(self.program.weights(semiring)))
        return self._scored[semiring]

    def _evaluate(self, semiring: Algebra[Value]) -> Values[Value]:
        return self.evaluate_after(semiring, None)

    def evaluate_after(self, semiring: Algebra[Value], after: Weights | None) -> Values[Value]:
        """The values, in the first machine that can hold them, or the first `after` one that failed."""
        choices = self.program.weights(semiring) if self.program.grounding.root is not None else iter(())
        while after is not None and next(choices) is not after:
            pass
        for weights in choices:
            if (run := self._scored.get(semiring) or self.filled(weights)) is not None:
                return ArrayValues(self, run)
        return SolvedValues(self, semiring)


class _WithEntries(Sequence[Value]):
    """The labels' values. That of an array's entry is worked out only if it is asked for."""

    def __init__(
        self, plain: Sequence[Value], arrays: list[ArrayFacts], semiring: Algebra[Value], firsts: list[int]
    ) -> None:
        self._plain, self._arrays, self._semiring, self._firsts = plain, arrays, semiring, firsts

    def __len__(self) -> int:
        return self._firsts[-1]

    def __getitem__(self, label: Any) -> Any:
        if (number := bisect_right(self._firsts, label) - 1) < 0:
            return self._plain[label]
        return weigh(self._semiring, self._arrays[number].weights_at(int(label) - self._firsts[number]), None)
