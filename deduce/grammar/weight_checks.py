"""Findings about a grammar's weights, read as probabilities."""

from __future__ import annotations

import decimal
from collections.abc import Hashable, Iterator
from decimal import Decimal

from deduce.core.errors import LimitError
from deduce.core.graphs import components
from deduce.core.limits import Budget, Limits
from deduce.core.printing import format_label
from deduce.core.productions import Production, ProductionSet
from deduce.core.semirings import INSIDE, WIDE
from deduce.core.terms import variables
from deduce.grammar.analysis import by_left_side
from deduce.grammar.findings import Finding
from deduce.grammar.table import TOLERANCE, Table, nonterminals
from deduce.grammar.totals import sum_over_trees, weight_of
from deduce.notation.duplicates import variant_key
from deduce.notation.grammar_files import likely_notation

# Weights that miss one by less than this were only rounded.
_ROUNDING = Decimal("1e-6")
_SECONDS = 10


def weight_findings(grammar: ProductionSet) -> list[Finding]:
    if not grammar.weighted:
        return []
    if negative := next((p for p in grammar.productions if min(p.weights, default=0) < 0), None):
        message = "this weight is negative, so the weights are taken for costs or logs, and are not summed"
        return [Finding("weight-sum", False, message, (format_label(negative.lhs),), negative.place)]
    with decimal.localcontext(WIDE):
        findings = list(_sums(grammar))
        try:
            return findings + (list(_totals(grammar)) if grammar.context_free else [])
        except LimitError:
            message = f"the total weight of all trees is not checked: it was not found in {_SECONDS} s"
            return [*findings, Finding("total-weight", False, message)]


def _rivals(grammar: ProductionSet) -> Iterator[list[Production]]:
    """Productions with the same left side. Where left sides may overlap, a sum would say nothing."""
    for productions in by_left_side(grammar.productions).values():
        groups: dict[Hashable, list[Production]] = {}
        for production in productions:
            groups.setdefault(variant_key([production.lhs]), []).append(production)
        if len(groups) == 1 or not variables(*(group[0].lhs for group in groups.values())):
            yield from groups.values()


def _sums(grammar: ProductionSet) -> Iterator[Finding]:
    is_pcfg = likely_notation(grammar.source) == "pcfg"
    for productions in _rivals(grammar):
        total = sum((weight_of(production, INSIDE) for production in productions), Decimal(0))
        if abs(total - 1) > _ROUNDING:
            name = format_label(productions[0].lhs)
            is_problem = is_pcfg and abs(total - 1) >= TOLERANCE
            hint = "NLTK refuses such a .pcfg file" if is_problem else None
            if not all(production.weights for production in productions):
                hint = "a production with no weight weighs 1"
            message = f"the weights of {name} sum to {_shown(total)}, not 1"
            yield Finding("weight-sum", is_problem, message, (name,), productions[0].place, hint)


def _totals(grammar: ProductionSet) -> Iterator[Finding]:
    budget, written = Budget(Limits(timeout=_SECONDS)), Table.of(grammar, INSIDE)
    table = written.trimmed()
    if not table.size:
        return
    if written.sums_to_one():
        yield from _lost_to_infinite_trees(written.with_shares(), budget)
        return
    totals = sum_over_trees(table, INSIDE, lambda _: budget.check_time())
    total, place = totals[table.start], table.shop.place_of(table.start)
    if total.is_infinite():
        symbol = next(symbol for symbol in _bottom_up(table) if totals[symbol].is_infinite())
        message = f"the weights of the trees of {symbol} sum to infinity, so they cannot be normalized"
        yield Finding("total-weight", False, message, (symbol,), table.shop.place_of(symbol))
    elif abs(total - 1) > _ROUNDING:
        message = f"the weights of all sentences sum to {_shown(total)}, not 1"
        hint = "`deduce convert --to normalized` divides each by that"
        yield Finding("total-weight", False, message, (table.start,), place, hint)


def _lost_to_infinite_trees(table: Table, budget: Budget) -> Iterator[Finding]:
    """Undefined symbols count as words here: what they lose is another finding."""
    if table.dies_out():
        return
    rules = ((lhs, [s for s in nonterminals(rhs) if s in table.rows], value) for lhs, rhs, value in table)
    totals = sum_over_trees(rules, INSIDE, lambda _: budget.check_time())
    finite = totals.get(table.start, Decimal(0))
    if 1 - finite > _ROUNDING:
        symbol = next(s for s in _bottom_up(table) if totals.get(s, 0) < 1 - _ROUNDING**3)
        message = (
            f"probability {_shown(1 - finite)} is lost to infinite trees, through the recursion of {symbol}: "
            f"the sentences' probabilities sum to {_shown(finite)}"
        )
        hint = "lower the weights of its recursive productions, or use `deduce convert --to normalized`"
        yield Finding("lost-probability", True, message, (symbol,), table.shop.place_of(symbol), hint)


def _bottom_up(table: Table) -> Iterator[str]:
    def callees(lhs: str) -> Iterator[str]:
        return (symbol for rhs in table.rows[lhs] for symbol in nonterminals(rhs) if symbol in table.rows)

    return (symbol for component in components([table.start], callees) for symbol in component)


def _shown(number: Decimal) -> str:
    return f"{float(number):.7g}" if not number or 1e-300 < number < 1e300 else f"{number:.6e}"
