"""Every storage gives the same expected counts for every relation, whether or not it depends on the input."""

import pytest

from deduce.api.rules import Rules, program_of
from deduce.core.limits import Budget, Limits
from deduce.core.productions import ProductionSet
from deduce.core.semirings import INSIDE
from deduce.core.sentence import Sentence
from deduce.engine.agenda import PythonEngine
from deduce.engine.forward import ForwardEngine
from deduce.engine.weighted_program import WeightedProgram
from tests.engine.storages import force, storage_of

RULES = """
0.5 :: w(1). 0.25 :: w(2).
0.3 :: base(1). 0.2 :: base(2).
step(D) :- w(D), base(D).
0.1 :: step(D) :- step(D).
p(0).
p(K) :- p(I), step(D), K is I + D, position(K).
p(K) :- p(I), w(D), K is I + D, position(K).
goal :- length(N), p(N).
"""


def counts_and_logs(chart, relation):
    expected = chart.values(INSIDE).expectations()
    items, counts = expected.items(relation)
    return {
        tuple(map(int, item)): (pytest.approx(count), pytest.approx(log))
        for item, count, log in zip(items, counts, expected.log_inside(relation), strict=True)
    }


@pytest.mark.parametrize("storage", ["arrays", "tables"])
@pytest.mark.parametrize("relation", [("w", 1), ("base", 1), ("step", 1), ("p", 1)])
def test_items_have_the_counts_that_cpython_finds(storage, relation):
    program = WeightedProgram(program_of(Rules.from_text(RULES)), ProductionSet((), None))
    sentence, budget, native = Sentence((), 5), Budget(Limits()), ForwardEngine(program, "native")
    force(native.router, storage)
    chart = native.derive(sentence, budget)
    assert storage_of(chart) == storage
    wanted = counts_and_logs(PythonEngine(program).derive(sentence, budget), relation)
    assert wanted
    assert counts_and_logs(chart, relation) == wanted
