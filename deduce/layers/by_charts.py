"""Answering for one instance through its chart, as a sentence is answered.

That serves every rule file and semiring.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from random import Random
from typing import Any

from deduce.core.program import FactTable
from deduce.core.semirings import LogRangeError
from deduce.core.sentence import Sentence
from deduce.core.terms import Signature
from deduce.engine.chart import Chart, Expectations, Values, entropy
from deduce.layers.huge_scores import too_far_from_zero
from deduce.layers.questions import Question
from deduce.parsing.compiled_parser import CompiledParser
from deduce.queries.trees.kbest import FlatProof, Ranking
from deduce.queries.trees.sampling import Sampler

# An array, the index of one of its entries, and how often that is used.
_Use = tuple[Signature, Sequence[int], float]


def answer_by_chart(parser: CompiledParser, question: Question, instance: int) -> None:
    batch = question.batch
    sentence = Sentence((), int(batch.lengths[instance]))
    chart = parser.derive(sentence, batch.instance(instance, question.reader)).chart
    try:
        _answer(chart.values(question.semiring), question, instance)
    except LogRangeError as error:
        if error.place or not batch.arrays:
            raise
        raise too_far_from_zero(batch.part([instance]), question.reader) from None


def _answer(values: Values[Any], question: Question, instance: int) -> None:
    chart, semiring = values.chart, question.semiring
    question.exact[instance] = values.total
    if semiring.score_encoding is not None:
        question.totals[instance] = semiring.score(values.total)
    if question.kind == "value" or chart.root is None or values.total == semiring.zero:
        return
    if question.totals[instance] == math.inf:
        raise question.refuse_infinite(instance)
    if question.kind == "entropy":
        question.entropies[instance] = entropy(values)
    elif question.kind == "marginals":
        _add(question, instance, 0, _expected_uses(chart, values.expectations()))
    elif question.kind == "best":
        _add(question, instance, 0, _uses(chart, Ranking(values).best(chart.root).flat(chart.budget)))
    else:
        sampler = Sampler(values, Random(question.seeds[instance]))
        for draw in range(question.draws):
            _add(question, instance, draw, _uses(chart, sampler.proof(chart.root).flat(chart.budget)))


def _add(question: Question, instance: int, draw: int, uses: Iterable[_Use]) -> None:
    share, batch = float(question.share(instance)), question.batch
    for relation, index, count in (use for use in uses if use[0] not in batch.lookups):
        place = (draw, *index) if batch.is_shared(relation) else (draw, instance, *index)
        question.counts[relation][place] += share * count


def _has_facts_for_arrays(chart: Chart) -> bool:
    return bool(chart.weighted_program.program.tables)


def _uses_of_facts(chart: Chart, counts: Iterable[tuple[int, float]]) -> Iterator[_Use]:
    """From counts by label. An item's own count would not do: the rule file may state or derive it too."""
    program = chart.weighted_program
    first = len(program.lowered.rules)
    for label, count in counts:
        if count and first <= label < program.label_count:
            item, _, origin = program.axioms[label - first]
            if isinstance(origin, FactTable):
                yield origin.relation, item[1:], count


def _expected_uses(chart: Chart, expected: Expectations) -> Iterator[_Use]:
    if _has_facts_for_arrays(chart):
        yield from _uses_of_facts(chart, enumerate(expected.labels))
        return
    for relation in chart.arrays:
        for index, count in zip(*expected.items(relation)):
            yield relation, index, count


def _uses(chart: Chart, proof: FlatProof) -> Iterator[_Use]:
    if _has_facts_for_arrays(chart):
        return _uses_of_facts(chart, ((label, 1.0) for label in proof.labels))
    entries = (node for node in proof.nodes if chart.relation(node) in chart.arrays)
    return ((chart.relation(node), chart.item(node)[1:], 1.0) for node in entries)
