"""Forward chaining in native code, with hashed storage. It serves any rule file."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from deduce.compiler.emit_native import NativeEmitter
from deduce.compiler.interning import BASE, LEAF
from deduce.compiler.plan import Plan
from deduce.engine.agenda import PythonEngine
from deduce.engine.native import layout
from deduce.engine.native.arrays import Array, Lease, address, ints
from deduce.engine.native.hashed_chart import SORT_NODES, HashedChart, Tables
from deduce.engine.native.kernel import Kernel, load
from deduce.engine.theory import Axiom
from deduce.errors import LimitError
from deduce.limits import Budget
from deduce.program import GOAL
from deduce.sentence import Sentence
from deduce.terms import Term

# Index entries that native code may visit before it lets Python see Ctrl-C and the clock.
_FUEL = 2_000_000
# What summing needs beside the tables: for each row, and for each edge.
_ROW_EXTRA_BYTES, _EDGE_EXTRA_BYTES = 48, 4
_GROWTH = 4
_TOPS = [layout.ROW_COUNT, layout.ENTRY_TOP, layout.EDGE_TOP]
_LIMITS = [layout.ROW_LIMIT, layout.ENTRY_LIMIT, layout.EDGE_LIMIT]


class CrowdedError(Exception):
    """The chart has more inferences than the caller thinks hashed storage should hold."""


@dataclass(frozen=True)
class HashedCode:
    key_width: int
    edge_width: int
    kernels: dict[str, Kernel]


@lru_cache(maxsize=64)
def hashed_code(plan: Plan) -> HashedCode:
    emitter = NativeEmitter(plan)
    widths = (("KEY_WIDTH", emitter.key_width), ("EDGE_WIDTH", emitter.edge_width))
    kernels = {name: Kernel("table_code", name, constants=widths) for name in ("state_axioms", "look_up")}
    kernels["find"] = Kernel("table_code", "find", constants=widths, source=emitter.source())
    return HashedCode(emitter.key_width, emitter.edge_width, kernels | {"sort_nodes": SORT_NODES})


@dataclass
class _Start:
    """What a run starts from: the table of terms, or the finished run for the grammar."""

    state: Array
    rows: Array
    slots: Array
    entries: Array
    edges: Array


class HashedEngine:
    """Raises `OverflowError` where the rules' arithmetic outgrows a machine word."""

    def __init__(self, python: PythonEngine) -> None:
        self._python, self._theory, self._plan = python, python.theory, python.plan
        self._terms = python.terms.fork()
        self._code = hashed_code(self._plan)
        self._constants = ints(python.constants)
        self._spares: list[dict[str, Array]] = []
        # In rows, and in integers of entries and of edges. They only grow, so few runs start again.
        self._capacities = [1 << 16, 1 << 18, 1 << 19]
        self._static: _Start | None = None

    def derive(self, sentence: Sentence, budget: Budget, max_edges: int | None = None) -> HashedChart:
        if self._static is None:
            self._static = self._run_for_grammar(budget)
        # A word that the table lacks gets a row of its own, after those of the grammar's run.
        first_new = int(self._static.state[layout.ROW_COUNT])
        new_words: dict[Term, int] = {}

        def encode(word: Term) -> int:
            known = self._terms.find(word)
            return new_words.setdefault(word, BASE + first_new + len(new_words)) if known is None else known

        givens = self._theory.sentence_axioms(sentence, encode)
        axioms = [*self._python.restated_axioms, *enumerate(givens, self._theory.label_count)]
        tables = self._run(self._static, len(new_words), axioms, sentence.length, budget, max_edges)
        key = ints([self._plan.logic.numbers[GOAL, 0], *[0] * self._code.key_width])
        pointers = map(address, (tables.state, tables.rows, tables.slots, key))
        root = load(self._code.kernels["look_up"])(*pointers)
        leaves = {number: word for word, number in new_words.items()}
        return HashedChart(self._theory, sentence, givens, budget, tables, self._terms, leaves, root)

    def _run_for_grammar(self, budget: Budget) -> _Start:
        cells = self._terms.cells
        rows = np.zeros((len(cells), self._code.key_width + 1), np.int32)
        rows[:, 1:4] = [(LEAF, 0, 0) if cell[0] == LEAF else cell for cell in cells]
        state = np.zeros(layout.STATE_SIZE, np.int64)
        state[layout.ROW_COUNT], state[layout.ENTRY_TOP] = len(cells), 2
        terms = _Start(state, rows.ravel(), ints([-1]), ints([0, 0]), ints([]))
        done = self._run(terms, 0, self._python.static_axioms(), 0, budget, None)
        row_count, entry_top, edge_top = done.state[_TOPS]
        used = done.rows[:row_count].ravel(), done.slots[: done.state[layout.MASK] + 1]
        return _Start(done.state, *map(np.copy, (*used, done.entries[:entry_top], done.edges[:edge_top])))

    def _run(
        self,
        start: _Start,
        new_leaves: int,
        axioms: Sequence[tuple[int, Axiom]],
        last: int,
        budget: Budget,
        max_edges: int | None,
    ) -> Tables:
        order, width = self._plan.order, self._code.key_width
        buckets = [order.first_bucket(relation, last) for relation in self._plan.logic.relations]
        padding = (0,) * width
        seeds = ints((buckets[a.item[0]], label, *a.item, *padding[len(a.item) :]) for label, a in axioms)
        for n, used in enumerate(start.state[_TOPS].tolist()):
            self._capacities[n] = max(self._capacities[n], 2 * (used + new_leaves))
        while True:
            tables = self._lay_out(start, new_leaves)
            tables.state[layout.ITEM_LIMIT] = min(budget.limits.max_items, 1 << 40) + len(axioms)
            tables.state[layout.LAST], tables.state[layout.BUCKET_COUNT] = (
                last,
                order.first_bucket(None, last),
            )
            if self._empty_agenda(tables, seeds, budget, max_edges):
                return tables
            self._grow(tables.state, budget)
            del tables

    def _lay_out(self, start: _Start, new_leaves: int) -> Tables:
        lease, (row_limit, entry_limit, edge_limit) = Lease(self._spares), self._capacities
        row_width = self._code.key_width + 1
        sizes = {"rows": row_limit * row_width, "slots": 1 << (2 * row_limit).bit_length()}
        arrays = {}
        for name, size in (sizes | {"entries": entry_limit, "edges": edge_limit}).items():
            arrays[name] = lease.array(name, size)
            arrays[name][: len(getattr(start, name))] = getattr(start, name)
        state, rows = start.state.copy(), arrays.pop("rows").reshape(-1, row_width)
        rows[state[layout.ROW_COUNT] :][:new_leaves] = LEAF
        state[layout.ROW_COUNT] += new_leaves
        state[_LIMITS] = self._capacities
        state[layout.BUCKET] = state[layout.ITEM_COUNT] = 0
        return Tables(lease, state, rows, edge_width=self._code.edge_width, **arrays)

    def _empty_agenda(self, tables: Tables, seeds: Array, budget: Budget, max_edges: int | None) -> bool:
        """Says whether the tables were large enough."""
        agenda, key = (
            np.full(tables.state[layout.BUCKET_COUNT], -1, np.int32),
            ints([0] * self._code.key_width),
        )
        state, rows, slots, entries, edges = map(
            address, (tables.state, tables.rows, tables.slots, tables.entries, tables.edges)
        )
        shared = edges, address(agenda), address(key)
        if (
            load(self._code.kernels["state_axioms"])(state, rows, slots, *shared, address(seeds), len(seeds))
            == layout.FULL
        ):
            return False
        find, status = load(self._code.kernels["find"]), layout.PAUSED
        while status == layout.PAUSED:
            tables.state[layout.FUEL] = _FUEL
            status = find(state, rows, slots, entries, *shared, address(self._constants))
            self._check(tables.state, budget, len(seeds))
            if max_edges is not None and tables.state[layout.EDGE_TOP] > max_edges * self._code.edge_width:
                raise CrowdedError
        if status == layout.TOO_WIDE:
            raise OverflowError
        return status == layout.DONE

    def _check(self, state: Array, budget: Budget, axioms: int) -> None:
        rows, entries, edges = state[_TOPS].tolist()
        size = rows * (4 * self._code.key_width + _ROW_EXTRA_BYTES) + 4 * (entries + int(state[layout.MASK]))
        size += 4 * edges + _EDGE_EXTRA_BYTES * edges // self._code.edge_width
        label = int(state[layout.LABEL])
        clause = self._plan.logic.rules[label].clause if label >= 0 else None
        budget.check(int(state[layout.ITEM_COUNT]) - axioms, size, clause)

    def _grow(self, state: Array, budget: Budget) -> None:
        """Give each table room for more than it holds, but not much past what the budget lets it fill."""
        unit_bytes = (4 * self._code.key_width + _ROW_EXTRA_BYTES, 4, 4)
        for n, used in enumerate(state[_TOPS].tolist()):
            most = budget.limits.max_bytes // unit_bytes[n] + 1024
            self._capacities[n] = max(self._capacities[n], min(_GROWTH * used, most))
        if self._capacities[0] >= BASE or max(self._capacities) >= 1 << 31:
            raise LimitError("stopped at the largest chart that native code can address")
