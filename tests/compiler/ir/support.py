"""Running small functions of the IR, in the interpreter or as machine code."""

from contextlib import nullcontext

import numpy as np

from deduce.compiler.ir.building import expression
from deduce.compiler.ir.nodes import Function, Return
from deduce.compiler.ir.records import address
from deduce.compiler.ir.types import INT
from deduce.compiler.ir.verifier import verify
from deduce.compiler.passes.expanding import expand
from deduce.compiler.runtime import numbers
from deduce.engine.native.kernel import Kernel, interpreted, load


def entry(parameters, body):
    return Function("entry", tuple(parameters), [*body, Return(expression(0))], INT)


def run(parameters, body, *arguments, llvm=False):
    """NumPy arrays among the arguments are changed in place."""
    function = entry(parameters, expand(body))
    verify(function, "building", is_final=True)
    with nullcontext() if llvm else interpreted():
        kernel = load(Kernel("entry", (numbers,), (function,)))
    return kernel(*(address(own) if isinstance(own, np.ndarray) else own for own in arguments))
