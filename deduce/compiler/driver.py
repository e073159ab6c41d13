"""From a plan to the functions of a kernel: emit the IR, and run the passes, verifying after each."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import lru_cache, partial
from typing import Literal, NamedTuple, TypeAlias

from deduce.compiler.ir import building as ir
from deduce.compiler.ir.nodes import Block, Do, Function, Variable
from deduce.compiler.ir.types import INT
from deduce.compiler.ir.verifier import verify
from deduce.compiler.joins.emit_tables import deriving_functions, listing_functions
from deduce.compiler.joins.table_plan import TablePlan
from deduce.compiler.loops.emit_inferences import inference_functions, node_functions
from deduce.compiler.loops.emit_masks import join_functions
from deduce.compiler.loops.emit_values import nest_functions
from deduce.compiler.loops.plan import LoopPlan
from deduce.compiler.loops.run_variables import RunVariables
from deduce.compiler.passes.expanding import expand
from deduce.compiler.passes.hoisting import hoist
from deduce.compiler.passes.interchange import interchange
from deduce.compiler.passes.locating import locate
from deduce.compiler.passes.offering import offer
from deduce.compiler.passes.pruning import prune
from deduce.compiler.passes.rescaling import rescale
from deduce.compiler.passes.reversal import reverse
from deduce.compiler.passes.skipping import skip_zeros
from deduce.compiler.passes.vectorising import vectorise

Pass: TypeAlias = Callable[[Block], Block]
# The entries of `runtime` that run on arrays.
Purpose: TypeAlias = Literal["fill", "fill_back", "ask", "settle"]


class Generated(NamedTuple):
    """Functions for the runtime to call, and the sizes that they read from `run.numbers`, in order."""

    functions: tuple[Function, ...]
    sizes: tuple[str, ...] = ()


@lru_cache(maxsize=256)
def compile_loops(plan: LoopPlan, purpose: Purpose) -> Generated:
    run = RunVariables(plan, for_all_lanes=purpose in ("fill", "fill_back"))
    scaling: list[Pass] = [partial(rescale, run=run), partial(skip_zeros, run=run)]
    placing: list[Pass] = [partial(locate, run=run), hoist]
    if purpose == "fill":
        nests = _lowered(nest_functions(run), [*scaling, *placing, partial(interchange, run=run)], run)
        functions = [*nests, _switch(nests, run)]
    elif purpose == "fill_back":
        nests = _lowered(nest_functions(run), [*scaling, reverse, *placing], run)
        functions = [*nests, _switch(nests, run)]
    elif purpose == "ask":
        functions = _lowered(inference_functions(run), [*scaling, partial(offer, run=run), *placing], run)
        functions += _lowered(node_functions(run), placing, run)
    else:
        functions = _lowered(join_functions(run), placing, run)
    return Generated(tuple(functions), tuple(run.sizes))


@lru_cache(maxsize=128)
def compile_joins(plan: TablePlan, purpose: Literal["derive", "inferences"]) -> Generated:
    emit = deriving_functions if purpose == "derive" else listing_functions
    return Generated(tuple(_final(function) for function in emit(plan)))


def _lowered(functions: Iterable[Function], passes: list[Pass], run: RunVariables) -> list[Function]:
    """After these passes come those that every function on arrays needs."""
    lowered = []
    for function in functions:
        verify(function, "emitting", run.given)
        for change in passes:
            function = _changed(function, change, run)
        for change in (run.bound_in, vectorise, prune):
            function = _changed(function, change)
        lowered.append(_final(replace(function, body=expand(function.body))))
    return lowered


def _changed(function: Function, change: Pass, run: RunVariables | None = None) -> Function:
    function = replace(function, body=change(function.body))
    verify(function, getattr(change, "func", change).__name__, run.given if run else ())
    return function


def _final(function: Function) -> Function:
    verify(function, "the last pass", is_final=True)
    return function


def _switch(nests: list[Function], run: RunVariables) -> Function:
    """The runtime runs a nest by its number."""
    number, *others = (Variable(name, INT) for name in ("nest", "t", "first", "end"))
    cases: dict[int, Block] = {
        n: [Do(ir.call(nest.name, run.record, *others))] for n, nest in enumerate(nests)
    }
    return _final(Function("run_nest", (run.record, number, *others), ir.switch(number, cases)))
