"""The hash tables of one grammar or of one sentence, as Python holds them."""

from __future__ import annotations

import ctypes
import sys
from collections.abc import Callable, Iterable
from functools import lru_cache
from itertools import chain
from typing import Any, Literal

import numpy as np

from deduce.compiler.driver import compile_joins
from deduce.compiler.ir.records import address, records
from deduce.compiler.joins.emit_tables import waiting_width
from deduce.compiler.joins.table_plan import TablePlan
from deduce.compiler.runtime import numbers, tables
from deduce.compiler.runtime.numbers import DONE, FULL
from deduce.compiler.runtime.tables import HashTable
from deduce.core.errors import LimitError
from deduce.core.limits import Budget
from deduce.engine.blame import blamed
from deduce.engine.native.kernel import Kernel, load
from deduce.engine.native.machines import Array
from deduce.engine.weighted_program import Axiom

NO_KEY = -1
_MODULES = (numbers, tables)
_MANAGER = Kernel("manage", _MODULES)
_OTHER_TABLES = ("entries", "facts", "cells", "waiting", "stack", "scratch")


@lru_cache(maxsize=128)
def kernel_for(plan: TablePlan, purpose: Literal["derive", "inferences"]) -> Kernel:
    return Kernel(purpose, _MODULES, compile_joins(plan, purpose).functions)


@lru_cache(maxsize=64)
def _blank_tables(plan: TablePlan) -> bytes:
    shapes = [
        *((arity + 1, arity) for _, arity in plan.lowered.relations),
        *((len(index.key) + 2, len(index.key)) for index in plan.indexes),
        *((1, NO_KEY), (2, NO_KEY), (3, 3), (waiting_width(plan), NO_KEY), (1, NO_KEY), (1, NO_KEY)),
    ]
    blank = records(HashTable, len(shapes))
    for table, (width, key_size) in zip(blank, shapes):
        table.width, table.key_size = width, key_size
    return bytes(blank)


def rows_of(table: Any) -> Array:
    """A view of the table's memory, which is good until the table grows or is dropped."""
    size = table.count * table.width
    flat = (
        np.frombuffer((ctypes.c_int32 * size).from_address(table.rows), np.int32)
        if size
        else np.zeros(0, np.int32)
    )
    return flat.reshape(-1, table.width)


class NativeTables:
    """Tables whose memory native code has taken from the C library. It goes back when they are dropped."""

    def __init__(self, blank: bytes) -> None:
        self.tables = type(records(HashTable, len(blank) // ctypes.sizeof(HashTable))).from_buffer_copy(blank)
        self.chart, self._layer = tables.ChartRecord(), tables.LayerRecord()
        self.chart.own, self._layer.relations = self._layer, self.tables
        self.address = address(self.chart)
        self._manage: Callable[..., int] = load(_MANAGER)

    def __del__(self) -> None:
        if hasattr(self, "_manage") and not sys.is_finalizing():
            self._manage(self.address, tables.RELEASE, 0, len(self.tables))


class Layer(NativeTables):
    """The items of the grammar, or those of one sentence. The latter keeps the grammar's layer alive."""

    def __init__(self, plan: TablePlan, constants: Array, cons: int, nil: int, below: Layer | None) -> None:
        super().__init__(_blank_tables(plan))
        self.plan, self.below, layer, chart = plan, below, self._layer, self.chart
        count = len(plan.lowered.relations)
        layer.indexes = address(self.tables, count)
        for number, name in enumerate(_OTHER_TABLES, count + len(plan.indexes)):
            setattr(layer, name, self.tables[number])
        *_, self.cells, _, self.stack, _ = self.tables[-len(_OTHER_TABLES) :]
        chart.grammar, chart.constants, chart.cons, chart.nil = (below or self)._layer, constants, cons, nil
        static = sum(relations[0] not in plan.lowered.dynamic for relations in plan.strata)
        chart.stratum, chart.last_stratum = (
            (0, static - 1) if below is None else (static, len(plan.strata) - 1)
        )
        if below is not None:
            chart.first_own_cell, chart.first_own_node = below.cells.count, below.end
        self._is_indexed = False

    def limit(self, budget: Budget) -> None:
        self.chart.size_limit, self.chart.item_limit = (
            budget.limits.max_bytes,
            int(min(budget.limits.max_items, 1 << 60)),
        )

    def load_cells(self, cells: Iterable[int]) -> None:
        entries = np.fromiter(cells, np.int32)
        self._manage(self.address, tables.LOAD_CELLS, address(entries), len(entries))

    def load_facts(self, axioms: Iterable[tuple[int, Axiom]]) -> None:
        entries = np.fromiter(chain.from_iterable([(label, *axiom[0]) for label, axiom in axioms]), np.int32)
        self._manage(self.address, tables.LOAD_FACTS, address(entries), len(entries))

    def check(self, status: int, budget: Budget, is_deriving: bool = False) -> None:
        """Raise if a limit has been reached."""
        chart = self.chart
        try:
            if status == FULL:
                chart.status, self.stack.count = DONE, 0
                budget.check(chart.items, chart.size)
                raise LimitError("stopped at the largest chart that native code can address")
            budget.check_time()
        except LimitError as error:
            raise (
                blamed(error, self.plan.lowered, chart.label) if is_deriving and chart.inferences else error
            ) from None

    def number_nodes(self) -> None:
        """Once all is derived, a relation's rows are consecutive nodes."""
        self.end = self.chart.first_own_node
        self.firsts = []
        for table in self.tables[: len(self.plan.lowered.relations)]:
            self.firsts.append(self.end)
            table.first = self.end
            self.end += table.count

    def lister(self, budget: Budget) -> Callable[..., int]:
        """The code that pushes an item's inferences, with the indexes that it needs."""
        function = load(kernel_for(self.plan, "inferences"))
        if not self._is_indexed:
            if self.below is not None:
                self.below.lister(budget)
            self.check(function(self.address, -1), budget)
            self._is_indexed = True
        return function
