"""Answering for one instance through its chart, as a sentence is answered.

That serves every rule file and semiring.
"""

from __future__ import annotations

import math
from random import Random

import numpy as np

from deduce.core.semirings import COUNTING
from deduce.core.sentence import Sentence
from deduce.engine.chart import entropy
from deduce.layers.questions import Question
from deduce.parsing.compiled_parser import CompiledParser
from deduce.queries.trees.kbest import Ranking
from deduce.queries.trees.sampling import Sampler


def answer_by_chart(parser: CompiledParser, question: Question, instance: int) -> None:
    batch, semiring = question.batch, question.semiring
    chart = parser.derive(
        Sentence((), int(batch.lengths[instance])), batch.instance(instance, question.reader)
    ).chart
    values = chart.values(semiring)
    if semiring is COUNTING or not semiring.encodings or semiring.encodings[0].machine == "own":
        question.exact[instance] = values.total
    elif semiring.cycles == "solve":
        question.totals[instance] = semiring.log(values.total)
    else:
        question.totals[instance] = semiring.encodings[0].encode(values.total)
    if question.kind == "value" or chart.root is None or values.total == semiring.zero:
        return
    if question.totals[instance] == math.inf:
        raise question.refuse_infinite(instance)

    counts = {r: own if batch.is_shared(r) else own[:, instance] for r, own in question.counts.items()}
    share = float(question.share(instance))
    if question.kind in ("marginals", "entropy"):
        expected = values.expectations()
        for relation, own in counts.items():
            indexes, found = expected.items(relation)
            columns = np.array(indexes, np.int64).reshape(len(found), relation[1])
            # The rule file may state facts of the same relation, outside the array.
            inside = ((columns >= 0) & (columns < own.shape[1:])).all(1)
            np.add.at(own, (np.zeros(inside.sum(), int), *columns[inside].T), share * np.array(found)[inside])
        question.entropies[instance] = entropy(values) if question.kind == "entropy" else 0.0
        return
    sampler = Sampler(values, Random(question.seeds[instance])) if question.kind == "sample" else None
    for draw in range(question.draws):
        proof = sampler.proof(chart.root) if sampler else Ranking(values).best(chart.root).flat(chart.budget)
        for node in proof.nodes:
            uses, index = counts.get(chart.relation(node)), chart.item(node)[1:]
            if uses is not None and all(0 <= n < size for n, size in zip(index, uses.shape[1:])):
                uses[draw, *index] += share
