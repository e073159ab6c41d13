"""The one place that chooses how a job runs: its strategy, back end and storage. `forward` does as it says.

Most of what a route costs is not known until it is tried. So a cheap route is tried first, and is given up
once it has cost about as much as the other would. That never costs more than twice the better choice.
"""

from __future__ import annotations

import math
import os
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Literal, NamedTuple

from deduce.core.limits import Budget
from deduce.core.program import PRODUCTION
from deduce.core.sentence import Sentence
from deduce.core.terms import Signature
from deduce.engine import costs
from deduce.engine.native.availability import has_native_code
from deduce.engine.weighted_program import WeightedProgram

if TYPE_CHECKING:
    from deduce.compiler.loops.plan import LoopPlan
    from deduce.engine.dense.engine import ArrayEngine, Loops
    from deduce.engine.tables.engine import TableEngine

BACKENDS = ("auto", "python", "native")

# Even where arrays seem cheaper, hash tables are first tried if arrays would cost so many times as much as a
# chart with no ambiguity. The trial lasts about as long as such a chart would take.
_GAIN_WORTH_A_TRIAL = 5
# Past this length they always are, and the cost of arrays is not estimated unless items are found again.
_ALWAYS_TRIED = 1000
# A chart is crowded at so many inferences, if it has so many for each position, and finds items again.
_CROWDED, _CROWDED_PER_POSITION, _CROWDED_PER_ITEM = 2_000_000, 1000, 1.5
# A first guess counts for as much as this many seconds of experience.
_WEIGHT_OF_A_GUESS = 0.02
# With fewer instances, most lanes would be idle. With larger charts, memory would be slow.
_FEWEST_IN_LANES, _LARGEST_IN_LANES = 3, 200 << 20
_MOST_BATCH_ROUTES = 100


class Input(NamedTuple):
    """What is known of a sentence or a batch before it is run.

    `shapes` has one instance's, for each array.
    """

    length: int
    shortest: int
    shapes: Mapping[Signature, tuple[int, ...]]
    words: Sequence[str] = ()
    widest_word: int = 1
    # For a batch: the lookups of which each instance has its own, and whether more than values is asked.
    by_instance: frozenset[Signature] = frozenset()
    keeps_chart: bool = True

    @staticmethod
    def of(sentence: Sentence, shapes: Mapping[Signature, tuple[int, ...]]) -> Input:
        widest = 1 if sentence.is_string else max((arc.end - arc.start for arc in sentence.arcs), default=1)
        return Input(sentence.length, sentence.length, shapes, [arc.word for arc in sentence.arcs], widest)


class Progress(NamedTuple):
    """What a chart has come to.

    `probes` are the items that its joins have tried, and those tried for questions about the chart before it.
    """

    inferences: int
    items: int = 0
    probes: int = 0

    @property
    def cost_in_tables(self) -> float:
        return costs.TABLE_INFERENCE * self.inferences + costs.TABLE_PROBE * self.probes


class Trial:
    """Is told a chart's progress, now and then and at its end.

    This one never gives up.
    """

    def gives_up(self, progress: Progress) -> bool:
        return False

    def ended(self, progress: Progress) -> None:
        pass


_NO_TRIAL = Trial()


@dataclass(frozen=True)
class Route:
    """CPython keeps its charts in tables too."""

    backend: Literal["python", "native"]
    storage: Literal["arrays", "tables"]
    reason: str
    # For arrays.
    loops: Loops | None = field(default=None, repr=False)
    trial: Trial = field(default=_NO_TRIAL, repr=False)
    threads: int = 1
    # Whether the input's arrays are first turned into facts, for which a route is then chosen anew.
    makes_facts: bool = False

    def after(self, earlier: str) -> Route:
        return replace(self, reason=f"{earlier}; {self.reason}")


def in_python(reason: str) -> Route:
    return Route("python", "tables", reason)


def chaining_for(asked: str, is_goal_directed: bool) -> str:
    """Rules that would not end going forward are rewritten so that they do."""
    return "magic" if asked == "forward" and is_goal_directed else asked


def chaining_for_query(asked: str, backend: str, magic_can_stand_in: Callable[[], bool]) -> str:
    """Tabling has no native code. Magic sets can find just the same items and do, so they take its place."""
    return "magic" if asked == "backward" and backend != "python" and magic_can_stand_in() else asked


def instance_passes(needs_order: bool, has_goals: bool) -> list[Literal["bottom up", "top down"]]:
    """The passes to try, in turn, for the instances of a grammar with arguments.

    Bottom up is fastest. But what has no end that way may have one top down, where a parent binds the
    arguments.
    """
    if needs_order:
        return ["top down", "bottom up"]
    return ["bottom up", "top down"] if has_goals else ["bottom up"]


class Router:
    """Chooses for one rule file and grammar, and learns from each input."""

    def __init__(self, program: WeightedProgram, backend: str) -> None:
        self._program, self._backend = program, backend
        self.spent_in_python = costs.PYTHON_FACT * len(program.axioms)
        self._is_native = backend == "native" and has_native_code()
        # What hash tables have spent on finding items again.
        self.spent_on_repeats = 0.0
        # The seconds in hash tables, and in arrays, of the inputs for which both are known.
        self._in_tables = self._in_arrays = 0.0
        self._batch_routes: dict[Hashable, Route] = {}

    def forget(self) -> None:
        """Drop what earlier inputs taught about storage and scale, on which a sum's last bits depend."""
        self.spent_on_repeats = self._in_tables = self._in_arrays = 0.0
        if "arrays" in self.__dict__:
            self.arrays.forget()

    def routes(self, given: Input, budget: Budget) -> Iterator[Route]:
        """Each is to be tried only if the one before was given up, or could not hold the chart."""
        if given.shapes:
            yield self._for_arrays(given, budget)
        elif self._backend == "python":
            yield in_python("it was asked for")
        else:
            if not self.native_pays(0.0, coming=costs.PYTHON_WORD * len(given.words)):
                reason = "the job is small" if self._backend == "auto" else "there is no native code here"
                yield Route("python", "tables", reason, trial=_TrialOfPython(self))
            yield from self._native_routes(given, budget)

    def for_batch(self, given: Input, instances: int, jobs: int | None, budget: Budget) -> Route:
        """Loops that serve many instances without a chart for each, or else a route with no `loops`."""
        key = (
            tuple(given.shapes.items()),
            given.length,
            given.shortest,
            given.by_instance,
            given.keeps_chart,
            instances,
            jobs,
        )
        if (route := self._batch_routes.get(key)) is None:
            if len(self._batch_routes) > _MOST_BATCH_ROUTES:
                self._batch_routes.clear()
            route = self._batch_routes[key] = self._for_batch(given, instances, jobs, budget)
        return route

    def _for_batch(self, given: Input, instances: int, jobs: int | None, budget: Budget) -> Route:
        if self._backend == "python" or not has_native_code():
            return in_python("each instance has its own chart")
        route = self._in_lanes(given, budget) if instances >= _FEWEST_IN_LANES else None
        route = route or self._on_given_arrays(given, budget)
        if route.loops is None or instances == 1:
            return route
        turns = math.ceil(instances / route.loops.geometry.lanes)
        if turns * costs.VECTOR_STEP * route.loops.geometry.work < costs.THREADS:
            return route
        return replace(route, threads=min(jobs or _cores(), turns))

    def _in_lanes(self, given: Input, budget: Budget) -> Route | None:
        loops = self.arrays.loops_for(given, budget, batched=True)
        room = min(_LARGEST_IN_LANES, budget.limits.max_bytes // 2)
        if isinstance(loops, str) or loops.geometry.most_bytes > room:
            return None
        return Route("native", "arrays", "each lane of a vector is one instance", loops)

    def _for_arrays(self, given: Input, budget: Budget) -> Route:
        facts = sum(map(math.prod, given.shapes.values())) + len(self._program.axioms)
        if self.native_pays(facts * (costs.PYTHON_FACT + costs.PYTHON_INFERENCE * given.length)):
            return self._on_given_arrays(given, budget)
        return Route("python", "tables", "the arrays' entries became facts", makes_facts=True)

    def _on_given_arrays(self, given: Input, budget: Budget) -> Route:
        loops = self.arrays.loops_for(given, budget)
        if isinstance(loops, str):
            return Route(
                "native", "tables", f"the arrays' entries became facts, as {loops}", makes_facts=True
            )
        return Route("native", "arrays", "the input is arrays", loops)

    def native_pays(self, spent: float, coming: float = 0.0) -> bool:
        """Count some work in CPython, and settle the choice for good once the move would cost no more."""
        self.spent_in_python += spent
        seconds = self.spent_in_python + coming
        if self._backend == "auto" and not self._is_native and seconds > costs.LOADING and has_native_code():
            self._is_native = seconds > costs.COMPILING or self._is_compiled
        return self._is_native

    def _native_routes(self, given: Input, budget: Budget) -> Iterator[Route]:
        trial = _TrialOfTables(self, given, budget)
        if trial.is_pointless:
            yield trial.to_arrays("such input seems to fill them")
        if isinstance(self.tables, str):
            fault = f"hash tables cannot serve, as {self.tables}"
        else:
            yield Route("native", "tables", trial.reason, trial=trial)
            fault = trial.outcome or "a calculation met a number that is not a small integer"
        if not isinstance(trial.loops, str):
            yield trial.to_arrays(fault)
        yield in_python(fault)

    @property
    def favours_arrays(self) -> bool:
        guess = 2.0 if self.first_doubt_of_arrays is None else 0.0
        return self._in_tables + guess * _WEIGHT_OF_A_GUESS > self._in_arrays + _WEIGHT_OF_A_GUESS

    @cached_property
    def first_doubt_of_arrays(self) -> str | None:
        """Before any input: why most cells of the arrays would probably be empty, or be swept many times."""
        program = self._program
        if not any(p.relation == PRODUCTION for rule in program.lowered.live_rules for p in rule.premises):
            return "the rules read facts, and a sentence may use few of them"
        if not costs.seems_to_fill_arrays(program.grammar):
            return "much of this grammar is for phrases of bounded length"
        from deduce.engine.loop_plans import plan_for

        plan = plan_for(program)
        return str(plan) if isinstance(plan, Exception) else doubt_of_loops(plan)

    @property
    def cost_of_estimating(self) -> float:
        return costs.of_preparing_arrays(self._program)

    def compare(self, in_tables: float, in_arrays: float) -> None:
        self._in_tables += in_tables
        self._in_arrays += in_arrays

    @cached_property
    def _is_compiled(self) -> bool:
        """Whether the cache seems to hold the code that the first input will want."""
        if self.favours_arrays:
            return self.arrays.is_compiled()
        return not isinstance(self.tables, str) and self.tables.is_compiled()

    @cached_property
    def arrays(self) -> ArrayEngine:
        from deduce.engine.dense.engine import ArrayEngine

        return ArrayEngine(self._program)

    @cached_property
    def tables(self) -> TableEngine | str:
        """Or why hash tables cannot serve."""
        from deduce.compiler.joins.table_plan import TablePlan, plan_tables
        from deduce.engine.tables.engine import TableEngine

        plan = plan_tables(self._program.lowered)
        return TableEngine(self._program, plan) if isinstance(plan, TablePlan) else plan.reason


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def doubt_of_loops(plan: LoopPlan) -> str | None:
    if not plan.has_local_cycles:
        return "no order of the positions keeps the rules' cycles within one cell"
    if any(len(store.sorts) > 2 for store in plan.relations.values()):
        return "items have more than two positions, and a sentence seldom fills such arrays"
    return None


class _TrialOfPython(Trial):
    """On a chart so small that native code would save nothing, CPython's work is not counted."""

    def __init__(self, router: Router) -> None:
        self._router, self._counted = router, costs.NATIVE_CHART

    def gives_up(self, progress: Progress) -> bool:
        before, self._counted = (
            self._counted,
            max(self._counted, progress.inferences * costs.PYTHON_INFERENCE),
        )
        return self._router.native_pays(self._counted - before)

    def ended(self, progress: Progress) -> None:
        self._router.spent_in_python += max(progress.inferences * costs.PYTHON_INFERENCE - self._counted, 0.0)


class _TrialOfTables(Trial):
    """One sentence in hash tables, which goes on until arrays prove cheaper."""

    def __init__(self, router: Router, given: Input, budget: Budget) -> None:
        self._router, self._given, self._budget = router, given, budget
        self._is_long, self._earlier_repeats = given.length > _ALWAYS_TRIED, router.spent_on_repeats
        # Why it was given up.
        self.outcome = ""

    @cached_property
    def loops(self) -> Loops | str:
        return self._router.arrays.loops_for(self._given, self._budget)

    @property
    def _cost_of_arrays(self) -> float:
        loops = self.loops
        return math.inf if isinstance(loops, str) else costs.VECTOR_STEP * loops.geometry.work

    @property
    def _cost_if_unambiguous(self) -> float:
        """In hash tables, if each instance of the rules had an inference at each position."""
        assert not isinstance(self.loops, str)
        inferences = self.loops.program.rows.instance_count * (self._given.length + 1)
        return costs.NATIVE_CHART + costs.TABLE_INFERENCE * inferences

    @property
    def _surely_fits(self) -> bool:
        loops, room = self.loops, self._budget.limits.max_bytes
        return not isinstance(loops, str) and loops.geometry.most_bytes <= room

    @property
    def is_pointless(self) -> bool:
        if self._is_long or not self._router.favours_arrays:
            return False
        return self._surely_fits and self._cost_of_arrays <= _GAIN_WORTH_A_TRIAL * self._cost_if_unambiguous

    @property
    def reason(self) -> str:
        if not self._is_long and not self._router.favours_arrays:
            return self._router.first_doubt_of_arrays or "earlier charts proved sparse"
        if not self._is_long and isinstance(self.loops, str):
            return f"arrays cannot serve, as {self.loops}"
        return "the chart proved sparse"

    def to_arrays(self, reason: str) -> Route:
        assert not isinstance(self.loops, str)
        return Route("native", "arrays", reason, self.loops)

    def _is_worth_estimating(self, progress: Progress) -> bool:
        """All that arrays can save is the work of finding items again."""
        router, (inferences, items, _) = self._router, progress
        repeated = max(inferences - items, 0) / max(inferences, 1)
        router.spent_on_repeats = self._earlier_repeats + repeated * progress.cost_in_tables
        if self._is_long and inferences <= _CROWDED_PER_ITEM * items:
            return False
        return router.spent_on_repeats > router.cost_of_estimating or router.favours_arrays

    def gives_up(self, progress: Progress) -> bool:
        is_crowded = progress.inferences > max(
            _CROWDED, _CROWDED_PER_POSITION * self._given.length, _CROWDED_PER_ITEM * progress.items
        )
        if not (self._is_worth_estimating(progress) or is_crowded) or isinstance(self.loops, str):
            return False
        allowance = min(
            self._cost_of_arrays, self._cost_if_unambiguous if self._router.favours_arrays else math.inf
        )
        if progress.cost_in_tables > allowance and self._surely_fits:
            self.outcome = "hash tables were taking longer"
        elif is_crowded and self.loops.program.plan.has_local_cycles:
            self.outcome = "the chart proved crowded"
        if self.outcome:
            # How much more the tables would have cost is not known.
            self._router.compare(max(2 * self._cost_of_arrays, progress.cost_in_tables), self._cost_of_arrays)
        return bool(self.outcome)

    def ended(self, progress: Progress) -> None:
        if self._is_worth_estimating(progress) and not isinstance(self.loops, str):
            self._router.compare(progress.cost_in_tables, self._cost_of_arrays)
