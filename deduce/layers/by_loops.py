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
from deduce.engine.dense.geometry import Size
from deduce.engine.dense.program import GroundedProgram
from deduce.engine.dense.run import NO_SEEDS, ArrayRun, Seeds
from deduce.engine.dense.sources import Sources
from deduce.engine.dense.weights import Weights
from deduce.engine.route import Route
from deduce.layers.batch import Array, Batch
from deduce.layers.questions import Question


def answer_by_loops(route: Route, question: Question, limits: Limits) -> list[int]:
    """Returns the instances that are left, as those are whose values the machines cannot hold."""
    assert route.loops is not None
    batch, program = question.batch, route.loops.program
    choices = [weights for weights in program.weights(question.semiring) if weights.machine.name != "own"]
    if program.grounding.root is None or not choices:
        return list(range(len(batch)))
    entries, sign = _entries(program.plan, question)
    lanes, order = LANES if program.plan.batched else 1, np.argsort(batch.lengths, kind="stable")
    groups = [order[first : first + lanes] for first in range(0, len(batch), lanes)]
    workers = [
        _Worker(program, question, choices, Sources(entries, sign), Budget(limits))
        for _ in range(route.threads)
    ]
    if route.threads == 1:
        workers[0].work(groups)
    else:
        with ThreadPoolExecutor(route.threads) as pool:
            try:
                list(
                    pool.map(
                        _Worker.work, workers, (groups[n :: route.threads] for n in range(route.threads))
                    )
                )
            finally:
                for worker in workers:
                    worker.is_stopped = True
    for worker in workers:
        for relation, counts in worker.shared_counts.items():
            question.counts[relation] += counts
    return sorted(instance for worker in workers for instance in worker.left)


def _size(plan: LoopPlan, batch: Batch, lengths: Array) -> Size:
    return Size(
        int(lengths.max()), int(lengths.min()), 1, tuple(batch.shape(array.relation) for array in plan.arrays)
    )


def _entries(plan: LoopPlan, question: Question) -> tuple[list[Array], float]:
    """An array's entries as native code reads them.

    Logs and costs need no copy. Other entries are turned into logs, with NaN for those that have none.
    """
    arrays, semiring = [question.batch.arrays[array.relation] for array in plan.arrays], question.semiring
    reading = semiring.reads
    if reading and reading.adds and all(array.dtype.kind != "b" for array in arrays):
        return [np.require(array, np.float64, ["C", "A"]) for array in arrays], reading.scale
    facts = [
        ArrayFacts.read(store.relation, array, question.reader) for store, array in zip(plan.arrays, arrays)
    ]
    return [np.where(own.undefined, math.nan, own.scores(semiring)) for own in facts], 1.0


class _Worker:
    """Runs one thread's share of a batch, a vector's worth of instances at a time.

    It counts the uses of shared arrays on its own, and the threads' counts are added at the end.
    """

    def __init__(
        self,
        program: GroundedProgram,
        question: Question,
        choices: list[Weights],
        sources: Sources,
        budget: Budget,
    ) -> None:
        self._program, self._question, self._choices, self._sources, self._budget = (
            program,
            question,
            choices,
            sources,
            budget,
        )
        batch, self._lanes = question.batch, LANES if program.plan.batched else 1
        self._relations = [array.relation for array in program.plan.arrays]
        self._sizes = np.array([math.prod(batch.shape(r)) for r in self._relations], np.int64).reshape(-1, 1)
        self._strides = self._sizes * np.array(
            [not batch.is_shared(r) for r in self._relations], np.int64
        ).reshape(-1, 1)
        self._run: ArrayRun | None = None
        self.left: list[int] = []
        self.is_stopped = False
        shared = [r for r in self._relations if batch.is_shared(r) and question.counts]
        self.shared_counts = {relation: np.zeros_like(question.counts[relation]) for relation in shared}
        # A shared array's counts are first kept for each lane.
        self._by_lane = {r: np.zeros((question.draws, self._lanes, *batch.shape(r))) for r in shared}
        if question.counts:
            sources.count_into(
                [self._by_lane.get(r, question.counts[r]) for r in self._relations], question.draws
            )

    def work(self, groups: list[Array]) -> None:
        for group in groups:
            if self.is_stopped:
                return
            self._budget.restart()
            # Lanes that are left over repeat the last instance.
            padded, sources = (
                group if len(group) == LANES else group[np.minimum(np.arange(LANES), len(group) - 1)],
                self._sources,
            )
            sources.offsets[:], sources.lengths[:] = (
                self._strides * padded,
                self._question.batch.lengths[padded],
            )
            if self._question.counts:
                sources.places[:] = np.where(
                    self._strides,
                    sources.offsets,
                    self._sizes * np.minimum(np.arange(LANES), self._lanes - 1),
                )
            if not any(self._attempt(group, weights) for weights in self._choices):
                self.left += group.tolist()

    def _filled(self, group: Array, weights: Weights, sources: Sources) -> ArrayRun | None:
        program, run = self._program, self._run
        geometry = program.geometry(
            _size(program.plan, self._question.batch, self._question.batch.lengths[group])
        )
        if (
            program.plan.masks.stores
            or not run
            or run.geometry is not geometry
            or run.weights is not weights
            or run.sources is not sources
        ):
            self._run = run = None  # its memory serves the next
            seeds = Seeds(program.mask_seeds(geometry, sources, [], self._budget), NO_SEEDS.word_values)
            self._run = run = ArrayRun(program, geometry, weights, sources, self._budget, seeds)
        return run if run.fill() else None

    def _attempt(self, group: Array, weights: Weights) -> bool:
        question = self._question
        if (run := self._filled(group, weights, self._sources)) is None:
            return False
        totals = run.totals[: len(group)]
        if question.semiring.score_encoding is None:
            question.exact.update(zip(group.tolist(), map(weights.encoding.decode, totals.tolist())))
        else:
            question.totals[group] = weights.machine.as_logs(totals) - run.scale_of(
                run.goal[0], ()
            ) * math.log(2)
        if (run.met_invalid or self._reads_masks) and not self._is_defined(group):
            return False
        if question.kind == "value":
            return all(map(weights.encoding.is_exact, totals.tolist()))
        for instance in group[question.totals[group] == math.inf]:
            raise question.refuse_infinite(instance)
        is_done = (
            run.reverse(len(group)) if question.kind in ("marginals", "entropy") else self._walk(run, group)
        )
        if is_done and question.kind == "entropy":
            self._find_entropies(run, group)
        self._collect(group, is_done)
        return is_done

    @property
    def _reads_masks(self) -> bool:
        return bool(self._program.plan.masks.stores)

    def _own_scores(self, group: Array) -> Iterator[tuple[Signature, Array]]:
        """Each array as logs, with a first axis for the group. That of a shared array has one entry."""
        for relation, entries in zip(self._relations, self._sources.entries):
            yield (
                relation,
                self._sources.sign
                * (entries[None] if self._question.batch.is_shared(relation) else entries[group]),
            )

    def _is_defined(self, group: Array) -> bool:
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
            sources = Sources(
                [own if relation == suspect else np.minimum(own, 0.0) for relation, own in marks.items()]
            )
            sources.offsets[:], sources.lengths[:] = (
                self._strides * np.minimum(np.arange(LANES), len(group) - 1),
                self._sources.lengths,
            )
            kept, self._run = self._run, None
            run = self._filled(group, next(program.weights(MARKS)), sources)
            if run is None or (run.totals > 0).any():
                raise undefined_entry(f"the array {suspect[0]}")
            self._run = kept
        return True

    def _walk(self, run: ArrayRun, group: Array) -> bool:
        question = self._question
        for lane, instance in enumerate(group.tolist()):
            way, seed = (FIRST_BEST, 0) if question.kind == "best" else (DRAWN, question.seeds[instance])
            if run.walk(run.goal_node, way, lane, seed, question.draws) is None:
                return False
        return True

    def _find_entropies(self, run: ArrayRun, group: Array) -> None:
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

    def _collect(self, group: Array, is_done: bool) -> None:
        """Weigh each instance's counts by its share. Those of an attempt that failed are wiped out."""
        question = self._question
        shares = question.share(group) * is_done
        for relation in self._relations:
            if relation in self._by_lane:
                counts = self._by_lane[relation]
                if is_done:
                    self.shared_counts[relation] += np.einsum(
                        "dl...,l->d...", counts[:, : len(group)], shares
                    )
                counts.fill(0.0)
            elif not is_done:
                question.counts[relation][:, group] = 0.0
            elif question.shares is not None:
                question.counts[relation][:, group] *= shares.reshape(-1, *[1] * relation[1])
