import pytest

from deduce.compiler.ir import building as ir
from deduce.compiler.ir import operators as op
from deduce.compiler.ir.nodes import (
    Accumulate,
    Assign,
    CompilerError,
    Do,
    Element,
    Exists,
    For,
    Function,
    If,
    Item,
    Jump,
    Let,
    Operation,
    Sum,
    Variable,
    VariableRole,
)
from deduce.compiler.ir.types import DOUBLES, FLOAT, INT
from deduce.compiler.ir.verifier import verify
from deduce.compiler.loops.stores import Role, Store

N, X, CELLS = Variable("n", INT), Variable("x", FLOAT), Variable("cells", DOUBLES)
I, TOTAL = Variable("i", INT, VariableRole.COUNTER), Variable("total", FLOAT, VariableRole.SUM)  # noqa: E741
ZERO, ONE, HALF = ir.expression(0), ir.expression(1), ir.expression(0.5)
BOUNDED = {("", "#0"): 0, ("#0", "n"): 0}


def item(gaps, *positions):
    return Item(Exists(Store("s", Role.DERIVED, ("s", 1), gaps, (0,), False), ZERO, ZERO), positions)


def check(body, is_final=False):
    verify(Function("f", (N, CELLS), body), "a pass", is_final=is_final)


FAULTS = {
    "x is read where it has no value": [If(ir.expression(True), [Let(X, HALF)]), Do(X)],
    "i is read where it has no value": [Let(X, ir.element(CELLS, I)), For(I, ZERO, N, [])],
    "total is read where it has no value": [Sum(TOTAL, [Accumulate(TOTAL, TOTAL)], [])],
    "x is bound twice": [Let(X, HALF), Let(X, HALF)],
    "n may not be changed": [Assign(N, ONE)],
    "total may not be changed": [Sum(TOTAL, [], [Accumulate(TOTAL, HALF)])],
    "a value of another type": [Let(X, ONE)],
    "stored as another type": [Assign(ir.element(CELLS, 0), ONE)],
    "operands or a result of the wrong type": [Do(Operation(op.ADD, (N, HALF), INT))],
    "an index or a bound is not one integer": [Do(Element(CELLS, HALF, FLOAT))],
    "a test is not one truth value": [If(N, [])],
    "a divisor is not a constant above zero": [Do(ir.apply(op.QUOTIENT, 1, N))],
    "more than 64 bits": [Do(ir.expression(1 << 63))],
    "a jump is outside any loop": [Jump.BREAK],
    "a store has no finite bounds": [Do(item({("", "#0"): 0}, ZERO))],
    "an item does not fit its store": [Do(item(BOUNDED, ZERO, ZERO))],
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_is_named_with_the_pass_that_made_it(fault):
    with pytest.raises(CompilerError, match=f"after a pass, .*{fault}"):
        check(FAULTS[fault])


def test_what_the_passes_replace_may_not_reach_llvm():
    body = [Sum(TOTAL, [For(I, ZERO, N, [Accumulate(TOTAL, item(BOUNDED, ir.linear((I, 1))))])], [Do(TOTAL)])]
    check(body)
    with pytest.raises(CompilerError, match="a pass should have replaced"):
        check(body, is_final=True)


def test_a_function_with_a_result_must_return_one():
    with pytest.raises(CompilerError, match="may end with no result"):
        verify(Function("f", (), [], INT), "a pass")
