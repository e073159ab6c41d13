"""On random programs the strategies agree with each other, and with pyDatalog."""

import random
import warnings

import pytest

from deduce import LoopError, Rules
from deduce.api.run import run
from deduce.core.limits import Budget, Limits
from deduce.core.productions import ProductionSet
from deduce.core.sentence import Sentence
from deduce.engine.backward import datalog_child, strategies
from deduce.engine.backward.datalog import DatalogEngine
from deduce.engine.backward.open_tabling import OpenTabling
from deduce.engine.backward.query import Query, with_query
from deduce.engine.backward.resolution import ResolutionEngine
from deduce.engine.weighted_program import WeightedProgram

ARITIES = {"e": 2, "f": 1, "p": 2, "q": 1, "r": 2}


def random_program(seed):
    """Facts, rules with side conditions, built-ins and compound terms, and a query."""
    rng = random.Random(seed)

    def goal(name, terms):
        return f"{name}({', '.join(rng.choice(terms) for _ in range(ARITIES[name]))})"

    lines = [f"0.{rng.randint(1, 5)} :: {goal(name, '012')}." for name in "eeeeeffpqr"]
    lines += [f"g([{rng.randint(0, 2)}, {rng.randint(0, 2)}], h({rng.randint(0, 2)}, 1, 2))." for _ in "ab"]
    for _ in range(rng.randint(2, 5)):
        body = [goal(rng.choice("eefpqr"), "XXYYZZ01") for _ in range(rng.randint(1, 3))]
        known = [v for v in "XYZ" if v in "".join(body)] or ["1"]
        a, b = rng.choice(known), rng.choice(known)
        body = [f"{{ {premise} }}" if rng.random() < 0.25 else premise for premise in body]
        tests = [
            f"{a} \\= {b}",
            f"{a} =< {b}",
            f"{a} = {b}",
            f"{a} is {b} + 1",
            f"g([{a} | _], h({b}, _, _))",
        ]
        tests += [f"g(L, _), member({a}, L)", f"V is 2 - {a}, f(V)"]
        if rng.random() < 0.6:
            body.insert(rng.randint(0, len(body)), rng.choice(tests))
        lines.append(
            f"0.{rng.randint(1, 4)} :: {goal(rng.choice('pqr'), [*known, *known, '2'])} :- {', '.join(body)}."
        )
    return "\n".join(lines), goal(rng.choice("pqr"), "AAB01")


def answers(text, query, chaining, semiring):
    found = run(Rules.from_text(text), query, chaining=chaining, semiring=semiring, backend="python")
    return [(answer.answer, pytest.approx(answer.value)) for answer in found]


@pytest.mark.parametrize("seed", range(60))
def test_strategies_agree(seed, monkeypatch):
    text, query = random_program(seed)
    for semiring in ("counting", "inside"):
        expected = [(a, value.expected) for a, value in answers(text, query, "forward", semiring)]
        assert answers(text, query, "backward", semiring) == expected
        assert answers(text, query, "magic", semiring) == expected
    monkeypatch.setattr(
        strategies,
        "TabledEngine",
        lambda weighted_program, *_: ResolutionEngine(weighted_program, OpenTabling),
    )
    assert answers(text, query, "backward", semiring) == expected


def test_depth_first_agrees_where_it_ends():
    ended = 0
    for text, query in map(random_program, range(60)):
        try:
            found = answers(text, query, "depth-first", "inside")
        except LoopError:
            continue
        assert found == [(a, value.expected) for a, value in answers(text, query, "forward", "inside")]
        ended += 1
    assert ended >= 25


@pytest.mark.parametrize("seed", range(25))
def test_pydatalog_agrees(seed, monkeypatch):
    monkeypatch.setattr(DatalogEngine, "_ask", lambda _, job, __: datalog_child.answer(job)[0])
    rules = Rules.from_text(random_program(seed)[0])
    held = {answer.answer for answer in run(rules, "p(A, B)")}
    for query in (f"p({a}, {b})" for a in range(3) for b in range(3)):
        weighted_program = WeightedProgram(
            with_query(rules._program, Query.read(query), set()), ProductionSet((), None)
        )
        with warnings.catch_warnings(action="ignore"):
            chart = DatalogEngine(weighted_program).derive(Sentence.of([]), Budget(Limits()))
        assert (chart.root is not None) == (query in held), query
