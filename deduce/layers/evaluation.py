"""One rule file on one batch: each answer comes from the loops where they serve, or else from charts."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property
from itertools import filterfalse
from random import Random
from typing import Any

import numpy as np

from deduce.compiler.lowering.check import declared_relations
from deduce.core.errors import InputError
from deduce.core.limits import Budget, Limits
from deduce.core.productions import ProductionSet
from deduce.core.program import GRAMMAR_GIVENS, NTH_WORD, WORD, Program
from deduce.core.semirings import EVEN_SUM, Algebra
from deduce.core.terms import Signature, signature
from deduce.engine.route import Input
from deduce.layers.batch import Array, Batch, Declarations
from deduce.layers.by_charts import answer_by_chart
from deduce.layers.huge_scores import answer_exactly, with_exact_totals
from deduce.layers.questions import Question
from deduce.layers.sparse import with_lists
from deduce.parsing.compiled_parser import CompiledParser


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
        self.program, self._semiring, self.declared = program, semiring, Declarations(program)
        indexed = replace(program, indexed=frozenset(declared_relations(program)))
        self._parser = CompiledParser(ProductionSet((), None), indexed, "forward", backend, limits)
        self._jobs, self._on_lists = jobs, dict[frozenset[Signature], Evaluator]()

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy is prepared anew, because what has run holds addresses in this process."""
        parser = self._parser
        return Evaluator, (self.program, self._semiring, parser.backend, parser.limits, self._jobs)

    def on_lists(self, sparse: frozenset[Signature]) -> Evaluator:
        """The same rules, where these arrays are given as `layers.sparse` lists them."""
        if sparse not in self._on_lists:
            parser = self._parser
            self._on_lists[sparse] = Evaluator(
                with_lists(self.program, sparse), self._semiring, parser.backend, parser.limits, self._jobs
            )
        return self._on_lists[sparse]

    @property
    def semiring(self) -> Algebra[Any]:
        self._semiring = self._semiring.renewed()
        return self._semiring

    def answer_by_charts(self, question: Question) -> Question:
        for instance in range(len(question.batch)):
            answer_by_chart(self._parser, question, instance)
        return question

    def answer(self, question: Question) -> Question:
        for instance in self._left_by_loops(question):
            answer_by_chart(self._parser, question, instance)
        return question

    def _left_by_loops(self, question: Question) -> Iterable[int]:
        batch, parser = question.batch, self._parser
        if parser.chaining != "forward" or not len(batch):
            return range(len(batch))
        lengths, by_instance = batch.lengths.tolist(), frozenset(filterfalse(batch.is_shared, batch.lookups))
        given = Input(max(lengths), min(lengths), batch.shapes, (), 1, by_instance, question.kind != "value")
        route = parser.router.for_batch(given, len(batch), self._jobs, Budget(parser.limits))
        if route.loops is None:
            return range(len(batch))
        from deduce.layers.by_loops import answer_by_loops

        return answer_by_loops(route, question, parser.limits)


class BatchEvaluation:
    """One call on one batch. The value is found at once, and all else when it is asked for."""

    def __init__(self, evaluator: Evaluator, batch: Batch) -> None:
        self._evaluator, self.batch, self._semiring = evaluator, batch, evaluator.semiring
        value = evaluator.answer(Question(self.batch, "value", self._semiring, self._semiring))
        self._value = with_exact_totals(value, evaluator.answer, evaluator.answer_by_charts)

    def _asked(self, kind: Any, semiring: Algebra[Any], **details: Any) -> Question:
        evaluator = self._evaluator
        question = Question(self.batch, kind, semiring, self._semiring, **details)
        question.may_be_huge = self._value.may_be_huge
        question = answer_exactly(question, self._value.totals, evaluator.answer, evaluator.answer_by_charts)
        pairs = zip(question.totals.tolist(), self._value.totals.tolist())
        if semiring is self._semiring and not all(math.isclose(*own, abs_tol=1e-9) for own in pairs):
            raise InputError(
                "an array has been changed since it was given",
                hint="call the rules again, or give them a copy",
            )
        return question

    @property
    def _summing(self) -> Algebra[Any]:
        self._semiring.check_posterior()
        return EVEN_SUM if self._semiring.ignores_weights else self._semiring.summing

    @property
    def _ranking(self) -> Algebra[Any]:
        ranking = self._semiring.ranking or self._summing.ranking
        assert ranking is not None
        return ranking

    def shaped(self, numbers: Array) -> Array:
        """From one number for each instance to the shape that the user expects."""
        return numbers if self.batch.has_axis else numbers.reshape(())

    def values(self) -> Array:
        semiring, totals, exact = self._semiring, self._value.totals, self._value.exact
        if semiring.reports_entropy:
            return self.entropies
        if semiring.reads and semiring.score_encoding:
            return np.asarray(semiring.reads.weights(totals))
        values = (exact[n] if n in exact else semiring.of_score(t) for n, t in enumerate(totals.tolist()))
        reported = np.fromiter(map(semiring.report, values), object, len(totals))
        try:
            return reported.astype(semiring.array_type)
        except OverflowError:  # a count that 64 bits cannot hold
            return reported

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
        return self._semiring.is_differentiable

    def gradients(self, above: Array) -> list[Array]:
        """For each array, the gradient of the instances' values, each times its entry of `above`."""
        semiring, arrays = self._semiring, self.batch.arrays
        assert semiring.reads is not None
        # A count is the derivative of the value's score by the entry's. The reading's scale cancels.
        shares = above if semiring.reads.adds else above * self.values()
        kind, asked = ("best", self._ranking) if semiring.picks_best else ("marginals", self._summing)
        counts = self._asked(kind, asked, shares=shares).counts
        gradients = [counts[relation][0, ...] for relation in arrays]
        if not semiring.reads.adds:
            for gradient, entries in zip(gradients, arrays.values()):
                np.divide(gradient, entries, out=gradient, where=gradient != 0)
        return gradients
