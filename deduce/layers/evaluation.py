"""One rule file on one batch: each answer comes from the loops where they serve, or else from charts."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import cached_property
from random import Random
from typing import TYPE_CHECKING, Any

import numpy as np

from deduce.compiler.lowering.check import declared_relations
from deduce.core.array_facts import sign_of
from deduce.core.errors import InputError
from deduce.core.limits import Limits
from deduce.core.productions import ProductionSet
from deduce.core.program import GRAMMAR_GIVENS, NTH_WORD, WORD, Program
from deduce.core.semirings import (
    BEST_OF_LOGS,
    BOOLEAN,
    COUNTING,
    ENTROPY,
    EVEN_SUM,
    LOG,
    UNRANKED,
    VITERBI,
    Algebra,
    Best,
    Inside,
    summing,
)
from deduce.core.terms import Signature, signature
from deduce.engine.forward import has_native_code
from deduce.layers.batch import Array, Batch
from deduce.layers.by_charts import answer_by_chart
from deduce.layers.questions import Question
from deduce.parsing.compiled_parser import CompiledParser

if TYPE_CHECKING:
    from deduce.layers.by_loops import Loops


class Evaluator:
    """A rule file, prepared once to be run on any arrays."""

    def __init__(
        self, program: Program, semiring: Algebra[Any], backend: str, limits: Limits, jobs: int | None
    ) -> None:
        defined = {signature(clause.head) for clause in program.clauses} | declared_relations(program)
        for goal in (goal for clause in program.clauses for goal in clause.goals):
            if signature(goal.term) in GRAMMAR_GIVENS.union({WORD, NTH_WORD}) - defined:
                hint = "to give arrays beside those, use Parser(grammar, rules).parse(words, facts=...)"
                raise InputError(
                    "this premise needs a grammar or a sentence, and there are only arrays", goal.place, hint
                )
        self.program, self.semiring = (
            replace(program, indexed=frozenset(declared_relations(program))),
            semiring,
        )
        self._parser = CompiledParser(ProductionSet((), None), self.program, "forward", backend, limits)
        self._jobs = jobs

    @cached_property
    def _loops(self) -> Loops | None:
        parser = self._parser
        if parser.backend == "python" or parser.chaining != "forward" or not has_native_code():
            return None
        from deduce.layers.by_loops import Loops

        return Loops(parser.weighted_program, parser.limits, self._jobs)

    def answer(self, question: Question) -> Question:
        instances = range(len(question.batch))
        for instance in self._loops.answer(question) if self._loops and instances else instances:
            answer_by_chart(self._parser, question, instance)
        return question


class BatchEvaluation:
    """One call on one batch. The value is found at once, and all else when it is asked for."""

    def __init__(self, evaluator: Evaluator, batch: Batch) -> None:
        self._evaluator, self.batch, self._semiring = evaluator, batch, evaluator.semiring
        self._value = evaluator.answer(Question(batch, "value", self._semiring, self._semiring))

    def _asked(self, kind: Any, semiring: Algebra[Any], **details: Any) -> Question:
        question = self._evaluator.answer(Question(self.batch, kind, semiring, self._semiring, **details))
        if semiring is self._semiring and not np.allclose(
            question.totals, self._value.totals, rtol=1e-9, atol=1e-9
        ):
            raise InputError(
                "an array has been changed since it was given",
                hint="call the rules again, or give them a copy",
            )
        return question

    @property
    def _summing(self) -> Algebra[Any]:
        return EVEN_SUM if self._semiring.reads == "nothing" else summing(self._semiring)

    @property
    def _ranking(self) -> Algebra[Any]:
        semiring = self._semiring
        if isinstance(semiring, Best):
            return semiring
        return BEST_OF_LOGS if semiring is LOG else UNRANKED if semiring.reads == "nothing" else VITERBI

    def shaped(self, numbers: Array) -> Array:
        """From one number for each instance to the shape that the user expects."""
        return numbers if self.batch.has_axis else numbers.reshape(())

    def values(self) -> Array:
        semiring, totals, exact = self._semiring, self._value.totals, self._value.exact
        if semiring is ENTROPY:
            return self.entropies
        if semiring is BOOLEAN:
            return totals > -math.inf
        if semiring is COUNTING:
            counts = [
                exact.get(n, total if total == math.inf else int(total))
                for n, total in enumerate(totals.tolist())
            ]
            return np.array(counts, np.int64 if max(counts, default=0) < 1 << 63 else object)
        if not isinstance(semiring, Best | Inside):
            values = np.fromiter(map(exact.get, range(len(totals))), object, len(totals))
            return values.astype(float) if semiring.encodings else values
        with np.errstate(over="ignore"):
            return np.exp(totals) if semiring.reads == "factor" else sign_of(semiring) * totals + 0.0

    @cached_property
    def entropies(self) -> Array:
        return self._asked("entropy", self._summing).entropies

    @cached_property
    def marginals(self) -> dict[Signature, Array]:
        return {
            relation: counts[0, ...]
            for relation, counts in self._asked("marginals", self._summing).counts.items()
        }

    @cached_property
    def best(self) -> dict[Signature, Array]:
        return {
            relation: counts[0, ...] for relation, counts in self._asked("best", self._ranking).counts.items()
        }

    def sample(self, relation: Signature, count: int, seed: int | None) -> Array:
        if not count:
            return np.zeros((0, *self.batch.arrays[relation].shape))
        random = Random(seed)
        seeds = [random.getrandbits(63) for _ in range(len(self.batch))]
        return self._asked("sample", self._summing, draws=count, seeds=seeds).counts[relation]

    @property
    def is_differentiable(self) -> bool:
        return isinstance(self._semiring, Best | Inside) and self._semiring is not ENTROPY

    def gradients(self, above: Array) -> list[Array]:
        """For each array, the gradient of the instances' values, each times its entry of `above`."""
        semiring = self._semiring
        shares = above * self.values() if semiring.reads == "factor" else above
        counts = self._asked(
            "best" if isinstance(semiring, Best) else "marginals", semiring, shares=shares
        ).counts
        if semiring.reads != "factor":
            return [own[0, ...] for own in counts.values()]
        arrays = self.batch.arrays
        return [
            np.divide(own[0, ...], arrays[r], out=own[0, ...], where=own[0, ...] != 0)
            for r, own in counts.items()
        ]
