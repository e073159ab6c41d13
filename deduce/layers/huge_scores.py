"""Answers that stay right where every proof must use a huge score, as with rows of padding at -1e9.

A double rounds a sum of such scores so coarsely that the ordinary scores in it are lost. But a huge score
only says that proofs with fewer of it come first. Any other that is large enough says the same, so the
question is asked again with a small one in its place:

    -1e9 + 0.3    becomes    -64 + 0.3

A mask that the best proof avoids needs none of this.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np

from deduce.compiler.runtime.numbers import HUGE_SCORE
from deduce.core.array_facts import ArrayFacts
from deduce.core.errors import InputError
from deduce.core.semirings import Algebra
from deduce.core.terms import Signature
from deduce.engine.chart import HUGE_LOG, LARGEST_SUM_FOR_ENTROPY
from deduce.layers.batch import Array, Batch
from deduce.layers.questions import Question

Answerer: TypeAlias = Callable[[Question], Question]

# Sums of scores up to this size are rounded by about 1e-10, which no count shows.
_LARGEST_SUM = HUGE_SCORE
# From this size on, proofs whose scores differ by 1e-3 tie for best.
_LARGEST_SUM_FOR_BEST = 1e9
# What stands in for the huge score, in turn, until proofs that use more of it no longer count.
_STAND_INS = (64.0, 1024.0, 16384.0)
# An entry may hold the huge score several times, where masks were added up.
_MOST_MULTIPLES = 64
# It outweighs whatever weights the rule file has.
_OVERWHELMING = 2.0**30
# Sums of scores beyond this may leave a double's range.
_NEAR_OVERFLOW = 1e290


def answer_exactly(question: Question, totals: Array, answer: Answerer, by_charts: Answerer) -> Question:
    """`totals` are the scores of the instances' values. `by_charts` keeps all digits, but may be slow."""
    suspects = _suspects(question, totals)
    if not suspects.any():
        return answer(question)
    if len(ordinary := np.flatnonzero(~suspects)):
        question.take(ordinary, answer(question.about(ordinary)))
    for instance in np.flatnonzero(suspects)[:, None]:
        question.take(instance, _HugeScores(question.about(instance), answer).answer(by_charts))
    return question


def with_exact_totals(answered: Question, answer: Answerer, by_charts: Answerer) -> Question:
    """Mend the values of a batch. Rounding is small beside a huge value, but not where huge scores cancel."""
    if answered.may_be_huge and answered.reader.reads and answered.reader.score_encoding:
        for instance in np.flatnonzero(_suspects(answered, np.zeros(len(answered.batch))))[:, None]:
            if np.isfinite(answered.totals[instance]).all():
                answered.take(instance, _HugeScores(answered.about(instance), answer).answer(by_charts))
    return answered


def too_far_from_zero(batch: Batch, reader: Algebra[Any]) -> InputError:
    """Names the array with the entry that is furthest from zero."""
    sizes = {relation: _sizes(scores).max(initial=0.0) for relation, scores in _scores(batch, reader).items()}
    name = max(sizes, key=sizes.__getitem__)[0]
    return InputError(
        f"the proofs use entries of the array {name} so far from zero that rounding would lose the others",
        hint="pad with 0 or give each instance its length; to leave a fact out, give it the semiring's zero",
    )


def _largest_sum(question: Question) -> float:
    return LARGEST_SUM_FOR_ENTROPY if question.kind == "entropy" else _LARGEST_SUM


def _scores(batch: Batch, reader: Algebra[Any]) -> dict[Signature, Array]:
    """Each entry's score, with NaN for those that have none."""
    facts = {relation: ArrayFacts.read(relation, array, reader) for relation, array in batch.arrays.items()}
    return {
        relation: np.where(own.undefined, math.nan, own.scores(reader)) for relation, own in facts.items()
    }


def _sizes(scores: Array) -> Array:
    return np.where(np.isfinite(scores), np.abs(scores), 0.0)


def _suspects(question: Question, totals: Array) -> Array:
    """The instances whose value is huge, or may be what is left when huge scores cancel or overflow."""
    batch, reader, largest = question.batch, question.reader, _largest_sum(question)
    suspects = np.zeros(len(batch), bool)
    if not reader.has_scores or (reader.reads and not reader.reads.adds):
        return suspects  # the log of a double is never huge
    is_large = (np.abs(totals) > largest) & (totals < math.inf)
    if not is_large.any() and not question.may_be_huge and largest >= HUGE_SCORE:
        return suspects
    if not is_large.any() and reader.reads:
        extreme = np.fmax if reader.reads.scale > 0 else np.fmin
        best = (float(extreme.reduce(array, None, initial=0)) for array in batch.arrays.values())
        if all(reader.reads.score(entry) <= largest for entry in best):
            return suspects
    for relation, scores in _scores(batch, reader).items():
        rows = scores.reshape(
            1 if batch.is_shared(relation) else len(batch), math.prod(batch.shapes[relation])
        )
        least = np.where(totals == -math.inf, _NEAR_OVERFLOW, HUGE_LOG)
        suspects |= is_large & (_sizes(rows).max(1, initial=0.0) > least)
        suspects |= ((rows > largest) & (rows < math.inf)).any(1)
    return suspects


class _HugeScores:
    """A question about one instance. Its arrays are scores in the questions that this asks."""

    def __init__(self, question: Question, answer: Answerer) -> None:
        self._question, self._answer = question, answer
        self._scores = _scores(question.batch, question.reader)
        self._wants_best = question.semiring.picks_best

    def _asked(self, kind: Any, scores: dict[Signature, Array], **details: Any) -> Question:
        question, reader = self._question, self._question.reader
        assert reader.reads is not None and reader.ranking is not None
        batch = replace(question.batch, arrays={r: reader.reads.weights(own) for r, own in scores.items()})
        semiring = {"value": reader, "best": reader.ranking}.get(kind, reader.summing)
        return self._answer(Question(batch, kind, semiring, reader, **details))

    def _best_uses(self, scores: dict[Signature, Array]) -> dict[Signature, Array]:
        return {relation: uses[0] for relation, uses in self._asked("best", scores).counts.items()}

    def _with_facts(self, scores: dict[Signature, Array]) -> dict[Signature, Array]:
        """These scores for the entries that have one."""
        return {r: np.where(np.isfinite(own), scores[r], own) for r, own in self._scores.items()}

    def answer(self, by_charts: Answerer) -> Question:
        question = self._question
        sizes = {relation: _sizes(scores) for relation, scores in self._scores.items()}
        size = max(own.max(initial=0.0) for own in sizes.values())
        if question.reader.reads is not None:
            limited = {r: scores.clip(-_NEAR_OVERFLOW, _NEAR_OVERFLOW) for r, scores in self._scores.items()}
            uses = self._best_uses(self._with_facts(limited))
            huge = np.concatenate(
                [own[(uses[r] > 0) & (own > HUGE_LOG)] for r, own in sizes.items()]
            ).tolist()
            if max(huge, default=0.0) >= _NEAR_OVERFLOW:
                raise too_far_from_zero(question.batch, question.reader)
            size = _total(uses, sizes)
            if not huge or size <= _largest_sum(question):
                return self._answer(question)
            for unit in sorted({min(huge), max(huge)}):
                if (answered := self._with_stand_in(unit)) is not None:
                    return answered
        if not self._wants_best:
            return by_charts(question)
        has_ordinary_scores = any(((own > 0) & (own < HUGE_LOG)).any() for own in sizes.values())
        if has_ordinary_scores and size > _LARGEST_SUM_FOR_BEST:
            raise too_far_from_zero(question.batch, question.reader)
        return self._answer(question)

    def _with_stand_in(self, unit: float) -> Question | None:
        """None unless the huge scores that matter are whole multiples of `unit`, and a little more."""
        question = self._question
        finite = {r: np.where(np.isfinite(scores), scores, 0.0) for r, scores in self._scores.items()}
        multiples = {
            r: (own / unit).round().clip(-_MOST_MULTIPLES, _MOST_MULTIPLES) for r, own in finite.items()
        }
        # Proofs with the greatest sum of multiples lead. The answer is right if only they count, for a larger
        # unit can then only widen their lead.
        leading = self._best_uses(self._with_facts({r: _OVERWHELMING * own for r, own in multiples.items()}))
        most = _total(leading, multiples)
        for stand_in in (size for size in _STAND_INS if size < unit):
            small = {r: (finite[r] - unit * own) + stand_in * own for r, own in multiples.items()}
            scores = self._with_facts(small)
            counts = self._asked("best" if self._wants_best else "marginals", scores).counts
            uses = {relation: own[0] for relation, own in counts.items()}
            if not _total(uses, {r: np.abs(own) for r, own in small.items()}) < _LARGEST_SUM:
                return None
            if math.isclose(_total(uses, multiples), most, rel_tol=1e-9, abs_tol=1e-9):
                details = {"shares": question.shares, "draws": question.draws, "seeds": question.seeds}
                answered = self._asked(question.kind, scores, **details)
                answered.totals += (unit - stand_in) * most
                return answered
        return None


def _total(uses: dict[Signature, Array], scores: dict[Signature, Array]) -> float:
    return sum(float((uses[relation] * own).sum()) for relation, own in scores.items())
