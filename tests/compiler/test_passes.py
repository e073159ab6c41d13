"""Each pass keeps the meaning of the IR, also where its precondition fails."""

import numpy as np
import pytest

from deduce.compiler.ir import building as ir
from deduce.compiler.ir import operators as op
from deduce.compiler.ir.nodes import Accumulate, For, If, Sum, Variable, VariableRole
from deduce.compiler.ir.printing import format_function
from deduce.compiler.ir.types import DOUBLES, FLOAT, INT, LONGS
from deduce.compiler.ir.walking import statements_in
from deduce.compiler.passes.hoisting import hoist
from deduce.compiler.passes.pruning import prune
from deduce.compiler.passes.vectorising import vectorise
from tests.compiler.ir.support import entry, run

N, GIVEN, SUMS, PLACES = PARAMETERS = [
    Variable("n", INT),
    Variable("given", DOUBLES),
    Variable("sums", DOUBLES),
    Variable("places", LONGS),
]


def text(body):
    return format_function(entry(PARAMETERS, body))


def sums_after(body, n, llvm=False):
    """The arrays have no room to spare, so the interpreter stops at any lane that reaches too far."""
    sums, places = np.zeros(n + 1), np.arange(n + 1) * 5 % (n // 2 + 1)
    run(PARAMETERS, body, n, np.arange(1.0, n + 2), sums, places, llvm=llvm)
    return sums.tolist()


def neighbours(code, i):
    code.add(Accumulate(ir.element(SUMS, i), ir.element(GIVEN, i)))


def under_a_test(code, i):
    code.require(ir.all_of([ir.apply(op.EQUAL, ir.apply(op.REMAINDER, i, 3), 1), ir.apply(op.GREATER, i, 2)]))
    code.add(Accumulate(ir.element(SUMS, ir.add(i, -3)), ir.element(GIVEN, ir.subtract(N, i))))


def to_places_that_repeat(code, i):
    code.add(Accumulate(ir.element(SUMS, ir.element(PLACES, i)), ir.element(GIVEN, i)))


def to_one_place(code, i):
    code.add(Accumulate(ir.element(SUMS, 0), ir.expression(2.0)))


def with_an_inner_sum(code, i):
    code.add(sum_ := Sum(Variable("total", FLOAT, VariableRole.SUM), [], []))
    code.enter(sum_.terms)
    j = code.loop("j", 0, N)
    code.require(ir.apply(op.LESS, j, i))
    code.add(Accumulate(sum_.total, ir.element(GIVEN, j)))
    sum_.uses.append(Accumulate(ir.element(SUMS, i), sum_.total))


def with_bounds_that_vary(code, i):
    code.add(Accumulate(ir.element(SUMS, i), ir.element(GIVEN, code.loop("j", 0, i))))


def loop_of(write, role):
    code = ir.BlockBuilder()
    write(code, code.loop("i", 0, N, role=role))
    return code.body


@pytest.mark.parametrize(
    "write",
    [neighbours, under_a_test, to_places_that_repeat, to_one_place, with_an_inner_sum, with_bounds_that_vary],
)
@pytest.mark.parametrize("llvm", [False, True])
def test_vectors_give_what_single_turns_do(write, llvm):
    vectorised = vectorise(loop_of(write, VariableRole.LANE))
    assert (vectorised[0].step == 8) == (write is not with_bounds_that_vary)
    for n in (0, 7, 8, 20):
        assert sums_after(vectorised, n, llvm) == sums_after(loop_of(write, VariableRole.COUNTER), n)


def test_a_sum_over_the_lanes_is_kept_in_a_vector():
    total = Variable("total", FLOAT, VariableRole.SUM)
    terms = loop_of(lambda code, i: code.add(Accumulate(total, ir.element(GIVEN, i))), VariableRole.LANE)
    body = vectorise(
        [
            Sum(
                total,
                [Accumulate(total, ir.expression(100.0)), *terms],
                [Accumulate(ir.element(SUMS, 0), total)],
            )
        ]
    )
    assert text(body).count("sum_of_lanes") == 1
    assert sums_after(body, 10)[0] == 100 + 66


def test_a_test_leaves_the_loops_that_it_does_not_depend_on():
    code = ir.BlockBuilder()
    i = code.loop("i", 0, N)
    code.require(ir.apply(op.GREATER, i, 0))
    code.require(ir.apply(op.GREATER, code.let("half", ir.apply(op.QUOTIENT, N, 2)), 1))
    neighbours(code, i)
    hoisted = hoist(code.body)
    assert [type(s) for s in statements_in(hoisted) if isinstance(s, For | If)] == [If, For, If]
    assert [sums_after(hoisted, n) for n in (2, 4)] == [[0, 0, 0], [0, 2, 3, 4, 5]]


def test_a_load_stays_behind_the_test_that_protects_it():
    code = ir.BlockBuilder()
    i = code.loop("i", 0, N)
    code.require(ir.apply(op.GREATER, i, 4))
    code.add(Accumulate(ir.element(SUMS, i), code.let("fifth", ir.element(GIVEN, 5))))
    assert [sums_after(hoist(code.body), n) for n in (1, 5)] == [[0, 0], [0, 0, 0, 0, 0, 6]]


def test_a_test_of_the_uses_does_not_skip_terms_that_do_more_than_add():
    total = Variable("total", FLOAT, VariableRole.SUM)
    terms = [Accumulate(total, ir.expression(1.0)), Accumulate(ir.element(SUMS, 0), ir.expression(3.0))]
    uses = [If(ir.apply(op.GREATER, N, 0), [Accumulate(ir.element(SUMS, 1), total)])]
    assert [sums_after(hoist([Sum(total, terms, uses)]), n) for n in (0, 1)] == [[3], [3, 1]]


def test_a_sum_that_nothing_reads_is_dropped_with_its_loops():
    total = Variable("total", FLOAT, VariableRole.SUM)
    terms = loop_of(lambda code, i: code.add(Accumulate(total, ir.element(GIVEN, i))), VariableRole.COUNTER)
    kept = Accumulate(ir.element(SUMS, 0), ir.expression(1.0))
    assert prune([Sum(total, terms, [kept])]) == [kept]
