"""Estimates, in seconds, of what each route costs. Only their ratios matter, and no clock is ever read."""

from __future__ import annotations

from deduce.core.graphs import components
from deduce.core.productions import ProductionSet, Symbol, Word
from deduce.engine.weighted_program import WeightedProgram
from deduce.grammar.binary import binarise

# CPython, for an inference; and what it surely spends on each fact and each word.
PYTHON_INFERENCE, PYTHON_FACT, PYTHON_WORD = 2e-6, 6e-6, 4e-5
# Importing NumPy and LLVM and loading kernels from the cache; or compiling them too.
LOADING, COMPILING = 0.06, 0.5
# The Python around any native chart.
NATIVE_CHART = 6e-4
# In hash tables, an inference is found once from its premises and once from its head. Each search
# may try many items that do not fit.
TABLE_INFERENCE, TABLE_PROBE = 5e-8, 3e-8
# In arrays, a product of vectors.
VECTOR_STEP = 5e-10
# Starting threads, and sharing the work among them.
THREADS = 5e-4
_PLANNING_A_RULE, _GROUNDING_A_FACT = 0.015, 2e-5

# A grammar with no more productions than this has arrays so small that empty ones cost nothing.
SMALL_GRAMMAR = 500
_MOSTLY = 0.7


def of_preparing_arrays(program: WeightedProgram) -> float:
    """Planning the loops, and listing their instances for this grammar."""
    return (
        LOADING + _PLANNING_A_RULE * len(program.lowered.live_rules) + _GROUNDING_A_FACT * len(program.axioms)
    )


def seems_to_fill_arrays(grammar: ProductionSet) -> bool:
    """A first guess, which the work on real sentences soon replaces.

    A recursive symbol can cover any span, so a grammar whose work is mostly for those fills its arrays.
    """
    if len(grammar.productions) <= SMALL_GRAMMAR:
        return bool(grammar.productions)
    # Each part of a long production gets a row too, whether the rules binarise it or move a dot through it.
    if any(len(production.rhs) > 2 for production in grammar.productions):
        grammar = binarise(grammar)
    children: dict[Symbol, set[Symbol]] = {}
    for production in grammar.productions:
        children.setdefault(production.lhs, set()).update(
            s for s in production.rhs if not isinstance(s, Word)
        )
    cycles = components(children, lambda symbol: children.get(symbol, ()))
    recursive = {s for cycle in cycles for s in cycle if len(cycle) > 1 or s in children.get(s, ())}
    heads = [production.lhs for production in grammar.productions if len(production.rhs) == 2]
    return sum(head in recursive for head in heads) > _MOSTLY * len(heads)
