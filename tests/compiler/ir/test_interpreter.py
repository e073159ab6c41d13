"""The interpreter gives what machine code does, and stops where that would go wrong."""

import itertools

import numpy as np
import pytest

from deduce.compiler.formulas import as_ir, formula
from deduce.compiler.ir import building as ir
from deduce.compiler.ir import operators as op
from deduce.compiler.ir.nodes import Assign, CompilerError, Do, Element, Variable
from deduce.compiler.ir.types import DOUBLES, FLOAT, INT, INTS, LONGS, vector_of
from deduce.core.terms import Struct, Var
from tests.compiler.ir.support import run

N, CELLS = Variable("n", INT), Variable("cells", DOUBLES)
WINDOW = ir.operation(op.WINDOW, CELLS, 8, 4)


@pytest.mark.parametrize(
    ("access", "inside", "outside"),
    [
        (ir.element(CELLS, N), [0, 23], [-1, 24]),
        (Element(CELLS, N, vector_of(FLOAT)), [0, 16], [-1, 17]),
        (ir.element(WINDOW, N), [0, 3], [-1, 4]),
        (Element(WINDOW, N, vector_of(FLOAT)), [-7, 3], [-8, 4]),
    ],
)
@pytest.mark.parametrize("stores", [False, True])
def test_bounds(access, inside, outside, stores):
    body = [Assign(access, ir.converted(1.0, access.type)) if stores else Do(access)]
    for index in inside:
        assert run([CELLS, N], body, np.zeros(24), index) == 0
    for index in outside:
        with pytest.raises(CompilerError, match="is outside"):
            run([CELLS, N], body, np.zeros(24), index)


def test_an_integer_that_would_wrap():
    with pytest.raises(CompilerError, match="left its 64 bits"):
        run([N], [Do(ir.multiply(N, N))], 1 << 32)


def test_an_integer_that_would_be_cut_short():
    small = Variable("small", INTS)
    with pytest.raises(CompilerError, match="invalid value"):
        run([small, N], [Assign(ir.element(small, 0), N)], np.zeros(1, np.int32), 1 << 31)


def test_an_array_of_the_wrong_type():
    with pytest.raises(CompilerError, match="an array of float32"):
        run([CELLS], [], np.zeros(4, np.float32))


def test_memory_that_has_been_freed():
    code = ir.BlockBuilder()
    fresh = code.let("fresh", ir.operation(op.REALLOC, ir.nothing(DOUBLES), 16))
    code.extend([Do(ir.operation(op.FREE, fresh)), Do(ir.element(fresh, 0))])
    with pytest.raises(CompilerError, match="released"):
        run([], code.body)


@pytest.mark.parametrize("llvm", [False, True])
def test_integer_arithmetic_is_prologs(llvm):
    meanings = {
        "div": lambda a: a // 3,
        "mod": lambda a: a % 3,
        "//": lambda a: int(a / 3),
        "rem": lambda a: a - 3 * int(a / 3),
        "min": lambda a: min(a, 3),
        "max": lambda a: max(a, 3),
    }
    results, code, cases = Variable("results", LONGS), ir.BlockBuilder(), range(-7, 8)
    number = code.loop("number", cases[0], cases[-1])
    for column, name in enumerate(meanings):
        value = as_ir(
            formula(Struct(name, (Var("A"), 3))), lambda f: ir.linear((number, f["A"]), (f.constant, 1))
        )
        code.assign(
            ir.element(results, ir.linear((number, len(meanings)), (7 * len(meanings) + column, 1))), value
        )
    found = np.zeros(len(cases) * len(meanings), np.int64)
    run([results], code.body, found, llvm=llvm)
    assert found.tolist() == [meaning(a) for a, meaning in itertools.product(cases, meanings.values())]
