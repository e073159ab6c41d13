"""The answers to a query, as columns of interned terms, so that a million are cheap to sort and print."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property
from itertools import compress
from typing import Any

from deduce.core.operators import ARGUMENT_PRIORITY
from deduce.core.printing import format_term, variable_names
from deduce.core.semirings import Algebra, tidy
from deduce.core.terms import CONS, Signature, Struct, Term, Var, arguments, substitute, variables
from deduce.engine.backward.query import Query, standard_order
from deduce.engine.chart import Chart, reported

# So many answers are turned into Python objects at a time.
BATCH = 1 << 14
# From this many answers on, NumPy saves more than its import costs.
_MANY = 50_000


class AnswerTable:
    """The items of a relation whose values are not zero, in Prolog's standard order of terms.

    The relation's arguments are the query's variables.
    """

    def __init__(self, query: Query, chart: Chart, relation: Signature, semiring: Algebra[Any]) -> None:
        self.query, self.chart, self._semiring = query, chart, semiring
        self._values = chart.values(semiring)
        nodes = () if chart.root is None else chart.nodes(relation)
        self._terms: dict[int, Term] = {}
        columns = chart.columns(nodes) if len(nodes) else [()] * relation[1]
        sort = self._sorted_arrays if len(nodes) >= _MANY else self._sorted_lists
        ordered: list[Sequence[int]] = sort(nodes, columns)
        self._nodes: Sequence[int] = ordered[0]
        self._columns: list[Sequence[int]] = ordered[1:]

    def __len__(self) -> int:
        return len(self._nodes)

    def _has_value(self, nodes: Sequence[int]) -> list[bool]:
        zero = self._semiring.zero
        return [value != zero for value in self._values.many(_listed(nodes))]

    def _ranks(self, codes: Sequence[int]) -> dict[int, int]:
        """Each interned term's place in the standard order. Its term is decoded on the way."""
        self._terms.update({code: self.chart.decode(code) for code in codes})
        ordered = sorted(codes, key=lambda code: standard_order(self._terms[code]))
        return {code: rank for rank, code in enumerate(ordered)}

    def _sorted_lists(self, nodes: Sequence[int], columns: Sequence[Sequence[int]]) -> list[Sequence[int]]:
        rows = list(compress(zip(*map(_listed, (nodes, *columns))), self._has_value(nodes)))
        ranks = self._ranks(list({code for row in rows for code in row[1:]}))
        rows.sort(key=lambda row: [ranks[code] for code in row[1:]])
        return list(zip(*rows)) or [()] * (1 + len(columns))

    def _sorted_arrays(self, nodes: Sequence[int], columns: Sequence[Sequence[int]]) -> list[Any]:
        import numpy as np

        kept = np.concatenate([self._has_value(nodes[n : n + BATCH]) for n in range(0, len(nodes), BATCH)])
        arrays = [
            np.asarray(column) if kept.all() else np.asarray(column)[kept] for column in (nodes, *columns)
        ]
        keys = []
        for column in reversed(arrays[1:]):
            codes = np.unique(column)
            ranks = self._ranks(codes.tolist())
            # The narrowest type, since NumPy sorts 16-bit keys by radix.
            by_code = np.array([ranks[code] for code in codes.tolist()], np.min_scalar_type(len(codes)))
            keys.append(by_code[np.searchsorted(codes, column)])
        order = np.lexsort(keys)
        return [array[order] for array in arrays]

    def nodes(self, rows: slice) -> list[int]:
        return _listed(self._nodes[rows])

    def texts(self, rows: slice) -> list[str]:
        """The query, with each answer's values in place of its variables."""
        columns = [_listed(column[rows]) for column in self._columns]
        if not columns:
            return [format_term(self.query.term)] * len(self.nodes(rows))
        if self._template is not None:
            return list(map(self._template.format, *(map(self._texts.__getitem__, c) for c in columns)))
        values = zip(*(map(self._terms.__getitem__, column) for column in columns))
        return [format_term(substitute(self.query.term, dict(zip(self.query.free, row)))) for row in values]

    @cached_property
    def _texts(self) -> dict[int, str]:
        return {code: format_term(term, ARGUMENT_PRIORITY) for code, term in self._terms.items()}

    @cached_property
    def _template(self) -> str | None:
        """The query as a format string, if each value is written the same wherever it stands in it."""
        term = self.query.term
        is_flat = all(isinstance(arg, Var) or not variables(arg) for arg in arguments(term))
        is_call = (
            isinstance(term, Struct)
            and term.name.isidentifier()
            and format_term(term).startswith(f"{term.name}(")
        )
        if not (is_flat and is_call) and not (
            CONS not in repr(term) and all(map(_is_plain, self._terms.values()))
        ):
            return None
        slots = {variable: f"\0{number}\1" for number, variable in enumerate(self.query.free)}
        text = format_term(term, names=variable_names([term]) | slots)
        return text.translate({ord("{"): "{{", ord("}"): "}}", 0: "{", 1: "}"})

    def bindings(self, rows: slice) -> dict[str, list[int | float | str]]:
        """For each named variable, its values: numbers as such, and other terms as text."""
        return {
            variable.name: list(map(self._bindings.__getitem__, _listed(column[rows])))
            for variable, column in zip(self.query.free, self._columns)
            if not variable.anonymous
        }

    @cached_property
    def _bindings(self) -> dict[int, int | float | str]:
        return {
            c: term if isinstance(term, int | float) else format_term(term) for c, term in self._terms.items()
        }

    def values(self, rows: slice) -> tuple[list[Any], list[float | None]]:
        """The values as users see them, and their logs where the semiring has logs."""
        semiring, nodes = self._semiring, self.nodes(rows)
        if semiring.reports_entropy:
            return [reported(self.chart.rooted_at(n).values(semiring)) for n in nodes], [None] * len(nodes)
        values = _listed(self._values.many(nodes))

        def each(function: Callable[[Any], Any]) -> list[Any]:
            if not semiring.encodings:  # then its values may not be hashable
                return list(map(function, values))
            return list(map({value: function(value) for value in set(values)}.__getitem__, values))

        logs = each(lambda value: tidy(semiring.log(value))) if semiring.has_logs else [None] * len(nodes)
        return each(semiring.report), logs


def _listed(column: Any) -> list[Any]:
    return column.tolist() if hasattr(column, "tolist") else list(column)


def _is_plain(term: Term) -> bool:
    """Whether it needs no brackets or spaces beside any operator."""
    return isinstance(term, str) or (isinstance(term, int | float) and repr(term)[0] != "-")
