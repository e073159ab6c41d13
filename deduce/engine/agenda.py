"""Forward chaining in CPython: the state that generated code works on."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

from deduce.compiler.interning import TermTable
from deduce.compiler.joins.emit_python import PythonEmitter
from deduce.compiler.joins.plan import Plan, plan_joins
from deduce.compiler.lowering.bindings import check_bindings
from deduce.compiler.lowering.lower import LoweredProgram, with_calls
from deduce.core.limits import Budget, collector_paused
from deduce.core.program import GOAL
from deduce.core.sentence import Sentence
from deduce.core.tabling import Negations
from deduce.core.terms import Signature
from deduce.engine.chart import INFERENCE_BYTES, ITEM_BYTES, ListChart
from deduce.engine.chart_filling import ChartFiller
from deduce.engine.weighted_program import Axiom, Item, WeightedProgram

_INDEX_ENTRY_BYTES, _NEGATION_BYTES = 150, 350

# Each item in the order it left the agenda, with the inferences it set off: (head, label, every premise).
Log = list[tuple[int, list[tuple[int, int, tuple[int, ...]]]]]


class Computed(NamedTuple):
    """A relation that Python computes: `call` takes its first `inputs` arguments, and lists the rest.

    Arguments are interned terms. It weighs one, and is no premise of an inference.
    """

    inputs: int
    call: Callable[..., Iterable[tuple[int, ...]]]


@lru_cache(maxsize=64)
def checked_plan(lowered: LoweredProgram) -> Plan:
    check_bindings((rule.clause for rule in lowered.live_rules), lowered.library)
    return plan_joins(lowered)


@lru_cache(maxsize=64)
def _compiled(plan: Plan, traced: bool) -> Callable[[Run], int]:
    namespace: dict[str, Any] = {}
    exec(compile(PythonEmitter(plan, traced).source(), "<compiled rules>", "exec"), namespace)
    find: Callable[[Run], int] = namespace["find"]
    return find


class Run(ChartFiller):
    """One emptying of the agenda: for the grammar, or for a sentence on top of the grammar's run, `base`."""

    def __init__(
        self, engine: PythonEngine, terms: TermTable, budget: Budget, last: int, base: Run | None
    ) -> None:
        super().__init__(engine.weighted_program, engine.plan.lowered, terms, budget, engine.warned)
        self._engine, self._plan = engine, engine.plan
        self.last, self.constants, self.computed = last, engine.constants, engine.computed
        # The node of each item that this run found.
        self.numbers: dict[Item, int] = {}
        self._base_numbers: dict[Item, int] = base.numbers if base else {}
        self.items = base.items.copy() if base else []
        self.edges = base.edges.copy() if base else []
        self.givens = base.givens.copy() if base else []
        self.indexes: list[defaultdict[Any, list[Any]]] = [
            base.indexes[index.number]
            if base and index.premise.relation not in self.lowered.dynamic
            else defaultdict(list)
            for index in self._plan.indexes
        ]
        self.agenda: list[list[int]] = [[] for _ in range(self._plan.order.first_bucket(None, last))]
        self.log: Log = []
        # The inferences made since `on_progress` was last told.
        self.unreported = 0
        self.given_up = False
        self._negations = Negations()
        self._most_indexes = max(map(len, self._plan.insertions.values()), default=0)
        self._first_counted = 0

    def find(self, axioms: Iterable[tuple[int, Axiom]]) -> None:
        """Derive all that follows from these facts, each of which comes with its label."""
        first_buckets = [self._plan.order.first_bucket(r, self.last) for r in self.lowered.relations]
        with collector_paused():
            for label, axiom in axioms:
                node = self.numbers.setdefault(axiom.item, len(self.items))
                if node == len(self.items):
                    self.items.append(axiom.item)
                    self.edges.append([])
                    self.agenda[first_buckets[axiom.item[0]]].append(node)
                self.edges[node].append((label,))
            self._first_counted = len(self.items)
            self.unreported = self.count_last(_compiled(self._plan, self._engine.traced)(self))
        self.check_absent(self.numbers.__contains__)
        self.agenda = []

    def buckets(self) -> Iterator[list[int]]:
        """The agenda's buckets in order, and then the items that each round of settled negations gives."""
        # The order is proved for small integers. An item whose bucket is finished all the same comes next.
        late: list[int] = []
        for number, bucket in enumerate(self.agenda):
            if bucket:
                yield bucket
            self.agenda[number] = late
            if late:
                yield late
                late.clear()
        while not self.given_up and self._negations.run_lowest():
            yield late
            late.clear()

    def unless(self, item: Item, resume: Callable[[Any], None], kept: Any) -> None:
        """Call `resume(kept)` once it is certain that the item has no proof."""
        if item not in self.numbers and item not in self._base_numbers:
            self._negations.add(self.level(item), (self._settle, (item, resume, kept)))

    def _settle(self, waiting: tuple[Item, Callable[[Any], None], Any]) -> None:
        item, resume, kept = waiting
        if item not in self.numbers and not self.given_up:
            self.absent.append(item)
            resume(kept)

    def usage(self) -> tuple[int, int]:
        derived = len(self.items) - self._first_counted
        size = derived * (ITEM_BYTES + self._most_indexes * _INDEX_ENTRY_BYTES)
        size += self.inferences * INFERENCE_BYTES * (3 if self._engine.traced else 1)
        return derived, size + self._negations.count * _NEGATION_BYTES

    def refuel(self, label: int) -> int:
        before = self.inferences
        fuel = super().refuel(label)
        report = self._engine.on_progress
        if report and self.inferences > before + 1 and not self.given_up and report(self.inferences - before):
            self.given_up = True
            for bucket in self.agenda:
                bucket.clear()
        return -1 if self.given_up else fuel

    def calculate(self, number: int, values: tuple[int, ...]) -> int | None:
        step = self._plan.calculations[number]
        return self.calculator.calculate(step.rule, step.expression, step.inputs, values)


class PythonEngine:
    """Derives once what holds for every sentence, and then a chart for each sentence.

    `lowered` may stand in for the program's own, if it keeps its labels and relation numbers.
    """

    def __init__(
        self,
        weighted_program: WeightedProgram,
        lowered: LoweredProgram | None = None,
        traced: bool = False,
        computed: dict[Signature, Computed] | None = None,
    ) -> None:
        self.weighted_program, self.traced = weighted_program, traced
        lowered = lowered or weighted_program.lowered
        if computed:
            lowered = with_calls(lowered, tuple((relation, how.inputs) for relation, how in computed.items()))
        self.computed = {lowered.numbers[relation]: how.call for relation, how in (computed or {}).items()}
        self.plan = checked_plan(lowered)
        self.terms = weighted_program.terms.fork()
        self.constants = self.plan.interned_constants(self.terms)
        self.warned: set[object] = set()
        # Told how many inferences were made since it was last called. True makes `try_run` give up.
        self.on_progress: Callable[[int], bool | None] | None = None
        self._static: Run | None = None
        self._dynamic = {self.plan.lowered.numbers.get(relation) for relation in self.plan.lowered.dynamic}

    @cached_property
    def restated_axioms(self) -> list[tuple[int, Axiom]]:
        """Facts of relations that also depend on the sentence are stated again for each sentence."""
        lowered = self.plan.lowered
        labelled = self.weighted_program.labelled_axioms() if lowered.with_facts & lowered.dynamic else ()
        return [(label, axiom) for label, axiom in labelled if axiom.item[0] in self._dynamic]

    def static_axioms(self) -> list[tuple[int, Axiom]]:
        return [p for p in self.weighted_program.labelled_axioms() if p[1].item[0] not in self._dynamic]

    def static_run(self, budget: Budget) -> Run:
        if self._static is not None:
            return self._static
        run = Run(self, self.terms, budget, 0, None)
        run.find(self.static_axioms())
        self._static = None if run.given_up else run
        return run

    def run(self, sentence: Sentence, budget: Budget) -> tuple[ListChart, Run]:
        """The chart, and the run that counts and logs how it was filled."""
        finished = self.try_run(sentence, budget)
        assert finished is not None, "only a caller of `try_run` may give up"
        return finished

    def try_run(self, sentence: Sentence, budget: Budget) -> tuple[ListChart, Run] | None:
        """The same, or None if `on_progress` said to give up."""
        static = self.static_run(budget)
        if static.given_up:
            return None
        known = all(arc.word in self.weighted_program.grammar.words for arc in sentence.arcs)
        terms = self.terms if known and not self.plan.makes_terms else self.terms.fork()
        run = Run(self, terms, budget, sentence.length, static)
        first_label = self.weighted_program.label_count + len(run.givens)
        givens = self.weighted_program.sentence_axioms(sentence, terms.encode)
        run.givens += givens
        run.find([*self.restated_axioms, *enumerate(givens, first_label)])
        if run.given_up:
            return None
        goal = (self.plan.lowered.numbers[GOAL, 0],)
        root = run.numbers.get(goal, static.numbers.get(goal))
        chart = ListChart(
            self.weighted_program, sentence, run.givens, budget, terms, run.items, run.edges, root
        )
        return chart, run

    def derive(self, sentence: Sentence, budget: Budget) -> ListChart:
        return self.run(sentence, budget)[0]
