"""Answering for a batch on generated loops, with one instance in each lane of a vector, on all cores."""

from __future__ import annotations

import math
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from deduce.compiler.ir.types import LANES
from deduce.compiler.loops.plan import LoopPlan
from deduce.compiler.loops.stores import Role
from deduce.compiler.runtime.offers import DRAWN, FIRST_BEST
from deduce.core.array_facts import ArrayFacts, undefined_entry
from deduce.core.limits import Budget, Limits
from deduce.core.semirings import MARKS, log_of
from deduce.core.terms import Signature
from deduce.engine.dense.program import GroundedProgram
from deduce.engine.dense.run import ArrayRun
from deduce.engine.dense.weights import Weights
from deduce.engine.native.machines import REAL
from deduce.engine.route import Route
from deduce.layers.batch import Array
from deduce.layers.feeding import Feeder
from deduce.layers.questions import Question

_GREAT_TOTAL, _BOOST = 1e80, 2.0**400


def answer_by_loops(route: Route, question: Question, limits: Limits) -> list[int]:
    """Returns the instances that are left, as those are whose values the machines cannot hold."""
    assert route.loops is not None
    batch, program = question.batch, route.loops.program
    choices = [weights for weights in program.weights(question.semiring) if weights.machine.name != "own"]
    if program.grounding.root is None or not choices:
        return list(range(len(batch)))
    entries, sign = _entries(program.plan, question)
    lanes, order = LANES if program.plan.batched else 1, sorted(range(len(batch)), key=batch.lengths.item)
    groups = [order[first : first + lanes] for first in range(0, len(batch), lanes)]
    workers = [
        _Worker(program, question, choices, entries, sign, Budget(limits)) for _ in range(route.threads)
    ]
    if route.threads == 1:
        workers[0].work(groups)
    else:
        with ThreadPoolExecutor(route.threads) as pool:
            try:
                shares = (groups[n :: route.threads] for n in range(route.threads))
                list(pool.map(_Worker.work, workers, shares))
            finally:
                for worker in workers:
                    worker.is_stopped = True
    for worker in workers:
        for relation, counts in worker.shared_counts.items():
            question.counts[relation] += counts
    left = [instance for worker in workers for instance in worker.left]
    question.may_be_huge = bool(left) or any(worker.met_huge for worker in workers)
    return sorted(left)


def _entries(plan: LoopPlan, question: Question) -> tuple[dict[Signature, Array], float]:
    """The arrays of scores as native code reads them.

    Logs and costs need no copy. Other entries are turned into logs, with NaN for those that have none.
    """
    arrays = {a.relation: question.batch.arrays[a.relation] for a in plan.arrays if not a.is_lookup}
    semiring, reading = question.semiring, question.semiring.reads
    if reading and reading.adds and all(array.dtype.kind != "b" for array in arrays.values()):
        return {r: _as_doubles(array) for r, array in arrays.items()}, reading.scale
    facts = {r: ArrayFacts.read(r, array, question.reader) for r, array in arrays.items()}
    return {r: np.where(own.undefined, math.nan, own.scores(semiring)) for r, own in facts.items()}, 1.0


def _as_doubles(array: Array) -> Array:
    doubles = np.asarray(array, np.float64, "C")
    return doubles if doubles.flags.aligned else doubles.copy()


class _Worker:
    """Runs one thread's share of a batch, a vector's worth of instances at a time.

    It counts the uses of shared arrays on its own, and the threads' counts are added at the end.
    """

    def __init__(
        self,
        program: GroundedProgram,
        question: Question,
        choices: list[Weights],
        entries: dict[Signature, Array],
        sign: float,
        budget: Budget,
    ) -> None:
        self._program, self._question, self._choices, self._budget = program, question, choices, budget
        self._entries, self._sign, self._lanes = entries, sign, LANES if program.plan.batched else 1
        self._feeder = Feeder.for_program(program)
        self._feeder.begin(question.batch, entries, sign)
        self.left: list[int] = []
        self.is_stopped = self.met_huge = False
        shared = [r for r in entries if question.batch.is_shared(r)] if question.counts else []
        self.shared_counts = {relation: np.zeros_like(question.counts[relation]) for relation in shared}
        # A shared array's counts are first kept for each lane.
        self._by_lane = {r: np.zeros((question.draws, self._lanes, *entries[r].shape)) for r in shared}
        if question.counts:
            self._feeder.count_into(question.counts | self._by_lane, question.draws)

    def work(self, groups: list[list[int]]) -> None:
        for group in groups:
            if self.is_stopped:
                return
            self._budget.restart()
            for weights in self._choices:
                if self._attempt(group, weights):
                    break
            else:
                self.left += group
        self._feeder.end()

    def _attempt(self, group: list[int], weights: Weights) -> bool:
        question = self._question
        if (run := self._feeder.filled(group, weights, self._budget, question.kind != "value")) is None:
            return False
        totals = run.totals.tolist()[: len(group)]
        self.met_huge |= run.met_huge
        if question.semiring.score_encoding is None:
            question.exact.update(zip(group, map(weights.encoding.decode, totals)))
        else:
            excess = run.scale and run.scale_of(run.goal[0], ()) * math.log(2)
            for instance, total in zip(group, totals):
                log = total if weights.machine.keeps_logs else math.log(total) if total else -math.inf
                question.totals[instance] = log - excess
        if (run.met_invalid or self._reads_masks) and not self._is_defined(group):
            return False
        if question.kind == "value":
            return all(map(weights.encoding.is_exact, totals))
        for instance in (instance for instance in group if question.totals.item(instance) == math.inf):
            raise question.refuse_infinite(instance)
        if question.kind == "marginals":
            return self._find_marginals(run, group)
        is_done = run.reverse(len(group)) if question.kind == "entropy" else self._walk(run, group)
        if is_done and question.kind == "entropy":
            self._find_entropies(run, group)
        self._collect(group, is_done)
        return is_done

    def _find_marginals(self, run: ArrayRun, group: list[int]) -> bool:
        """Adjoints begin at one over the total, so with a great total they soon underflow."""
        boosts = [1.0]
        if run.machine is REAL:
            boosts = [_BOOST, 1.0] if run.totals.max() > _GREAT_TOTAL else [1.0, _BOOST]
        for boost in boosts:
            self._collect(group, is_done := run.reverse(len(group), boost), boost)
            if is_done:
                return True
        return False

    @property
    def _reads_masks(self) -> bool:
        return bool(self._program.plan.masks.stores)

    def _own_scores(self, group: list[int]) -> Iterator[tuple[Signature, Array]]:
        """Each array as logs, with a first axis for the group. That of a shared array has one entry."""
        for relation, entries in self._entries.items():
            is_shared = self._question.batch.is_shared(relation)
            yield relation, self._sign * (entries[None] if is_shared else entries[group])

    def _is_defined(self, group: list[int]) -> bool:
        """Raise if a proof uses an entry that is NaN or infinite.

        Native code took such entries for missing facts. That is harmless unless a proof or a side condition
        would have used them.
        """
        program = self._program
        marks = {
            r: np.where(scores < math.inf, np.where(scores > -math.inf, 0.0, scores), 1.0)
            for r, scores in self._own_scores(group)
        }
        suspects = [relation for relation, own in marks.items() if (own > 0).any()]
        premises = (
            premise
            for rule in program.plan.rules
            for premise in rule.premises
            if premise.store.role is Role.ARRAY
        )
        if any(p.store.relation in suspects and (not p.weighted or self._reads_masks) for p in premises):
            return False
        for suspect in suspects:
            feeder, batch = Feeder(program), self._question.batch.part(group)
            feeder.begin(
                batch, {r: own if r == suspect else np.minimum(own, 0.0) for r, own in marks.items()}
            )
            run = feeder.filled(list(range(len(group))), next(program.weights(MARKS)), self._budget, False)
            if run is None or (run.totals > 0).any():
                raise undefined_entry(f"the array {suspect[0]}")
        return True

    def _walk(self, run: ArrayRun, group: list[int]) -> bool:
        question = self._question
        for lane, instance in enumerate(group):
            way, seed = (FIRST_BEST, 0) if question.kind == "best" else (DRAWN, question.seeds[instance])
            if run.walk(run.goal_node, way, lane, seed, question.draws) is None:
                return False
        return True

    def _find_entropies(self, run: ArrayRun, group: list[int]) -> None:
        """The log of the total, less a proof's expected log weight."""
        question, weights, expected = self._question, run.weights, np.zeros(len(group))
        for relation, scores in self._own_scores(group):
            counts = (
                self._by_lane[relation][0, : len(group)]
                if relation in self._by_lane
                else question.counts[relation][0, group]
            )
            expected += (counts * np.where(np.isfinite(scores), scores, 0.0)).reshape(len(group), -1).sum(1)
        program = self._program.program
        logs = np.array(
            [log_of(value) for value in program.weights(question.semiring)[: program.label_count]]
        )
        if (logs := np.where(np.isfinite(logs), logs, 0.0)).any():
            counts = weights.instance_counts(run.gradients)
            expected += [weights.label_counts(counts[:, lane]) @ logs for lane in range(len(group))]
        question.entropies[group] = np.maximum(question.totals[group] - expected, 0.0)

    def _collect(self, group: list[int], is_done: bool, boost: float = 1.0) -> None:
        """Weigh each instance's counts by its share. Those of an attempt that failed are wiped out."""
        question = self._question
        for relation in self._entries:
            if relation in self._by_lane:
                counts = self._by_lane[relation]
                if is_done:
                    own = counts[:, : len(group)] / boost
                    self.shared_counts[relation] += np.einsum("dl...,l->d...", own, question.share(group))
                counts.fill(0.0)
            elif not is_done:
                question.counts[relation][:, group] = 0.0
            elif question.shares is not None or boost != 1:
                for instance in group:
                    own = question.counts[relation][:, instance]
                    if boost != 1:
                        own /= boost
                    if question.shares is not None:
                        own *= question.shares[instance]
