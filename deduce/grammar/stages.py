"""The stages on the way to Chomsky normal form. Each keeps every sentence's sum over its trees."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator
from dataclasses import replace
from functools import reduce
from itertools import product
from typing import Any

from deduce.core.errors import InputError
from deduce.core.graphs import components
from deduce.core.productions import Production, ProductionSet, Symbol, Word
from deduce.core.solving.cycles import solve_linear
from deduce.grammar.binary import binarise
from deduce.grammar.table import FreshNames, Rhs, Rule, Table, nonterminals

# Each symbol that can be empty doubles a production's variants, so one with more than this is split first.
_FEW_NULLABLE = 3


def binary_form(grammar: ProductionSet, names: FreshNames) -> ProductionSet:
    """`binarise`, with names that NLTK and Prolog can read."""
    converted = binarise(grammar)
    renamed: dict[Symbol, str] = {}
    for added in converted.productions[len(grammar.productions) :]:
        if isinstance(added.rhs[0], Word):
            renamed[added.lhs] = names.for_word(added.rhs[0])
        else:
            renamed[added.lhs] = names.fresh("_".join(renamed.get(s, str(s)) for s in added.rhs))
    productions = tuple(
        replace(p, lhs=renamed.get(p.lhs, p.lhs), rhs=tuple(renamed.get(s, s) for s in p.rhs))
        for p in converted.productions
    )
    return replace(grammar, productions=productions, hidden=grammar.hidden | set(renamed.values()))


def isolate_words(table: Table, spare_first: bool = False) -> Table:
    """`s --> [a], s` becomes `s --> w_a, s` and `w_a --> [a]`."""
    shop, standing_for = table.shop, dict[Word, str]()

    def stand_in(symbol: str | Word) -> str:
        if isinstance(symbol, Word) and symbol not in standing_for:
            standing_for[symbol] = shop.names.for_word(symbol)
        return standing_for[symbol] if isinstance(symbol, Word) else symbol

    def isolated(rhs: Rhs) -> Rhs:
        kept = int(spare_first or len(rhs) == 1)
        return (*rhs[:kept], *map(stand_in, rhs[kept:]))

    result = table.with_rules((lhs, isolated(rhs), value) for lhs, rhs, value in table)
    for word, name in standing_for.items():
        result.add(name, (word,), shop.algebra.one)
    shop.hidden.update(standing_for.values())
    return result


def split_long(table: Table) -> Table:
    """`s --> a, b, c` becomes `s --> a_b, c` and `a_b --> a, b`."""
    shop, values = table.shop, [value for _, _, value in table]
    grammar = binary_form(table.grammar(), shop.names)
    shop.hidden |= grammar.hidden
    values += [shop.algebra.one] * (len(grammar.productions) - len(values))
    return table.with_rules(map(_rule, grammar.productions, values))


def _rule(production: Production, value: Any) -> Any:
    return production.lhs, production.rhs, value


def free_start(table: Table) -> Table:
    """Put a new start symbol above one that may be empty and that stands on a right side."""
    start, shop = table.start, table.shop
    if not any(start in rhs for _, rhs, _ in table) or start not in _empty_weights(table):
        return table
    name = shop.names.fresh(f"{start}0")
    return Table(shop, name, [(name, (start,), shop.algebra.one), *table])


def _empty_weights(table: Table) -> dict[str, Any]:
    if not any(() in row for row in table.rows.values()):
        return {}
    weights = table.totals(rule for rule in table if len(nonterminals(rule[1])) == len(rule[1]))
    for symbol, weight in weights.items():
        if table.shop.diverges(weight):
            raise _divergence(table, symbol, f"the ways in which {symbol} is empty")
    return weights


def _divergence(table: Table, symbol: str, what: str) -> InputError:
    message = f"the weights of {what} sum to infinity, which no production can hold"
    return InputError(message, table.shop.place_of(symbol), "lower the weights on the cycle")


def remove_empty(table: Table) -> Table:
    """`s --> a, b` gains `s --> b`, times the weight of `a` being empty. Only the start stays nullable."""
    table = free_start(table)
    shop, empty = table.shop, _empty_weights(table)
    if not empty:
        return table
    if any(sum(symbol in empty for symbol in rhs) > _FEW_NULLABLE for _, rhs, _ in table):
        table = split_long(table)
        empty = _empty_weights(table)
    shop.merged = True
    result = table.with_rules(variant for rule in table for variant in _omissions(rule, empty, table))
    if table.start in empty:
        result.add(table.start, (), empty[table.start])
    if shop.proper:
        result = result.rescaled({s: 1 - w for s, w in empty.items() if s != table.start and w < 1})
    return result.trimmed()


def _omissions(rule: Rule, empty: dict[str, Any], table: Table) -> Iterator[Rule]:
    lhs, rhs, value = rule
    for kept in product(*((True, False) if symbol in empty else (True,) for symbol in rhs)):
        if any(kept):
            factors = (empty[str(symbol)] for symbol, keep in zip(rhs, kept) if not keep)
            rest = tuple(symbol for symbol, keep in zip(rhs, kept) if keep)
            yield lhs, rest, reduce(table.shop.algebra.times, factors, value)


def remove_unary(table: Table) -> Table:
    """`a --> b` gives way to a copy of each production of `b`, times the weight of all chains to it."""
    return _bypass(table, _unary_rules(table))


def remove_unary_cycles(table: Table) -> Table:
    """As `remove_unary`, but only for the productions on cycles."""
    unary = _unary_rules(table)
    component = {s: n for n, part in enumerate(components(unary, unary.__getitem__)) for s in part}
    return _bypass(
        table, {a: {b: w for b, w in row.items() if component[a] == component[b]} for a, row in unary.items()}
    )


def _unary_rules(table: Table) -> dict[str, dict[str, Any]]:
    return {
        lhs: {rhs[0]: value for rhs, value in row.items() if len(rhs) == 1 and isinstance(rhs[0], str)}
        for lhs, row in table.rows.items()
    }


def _bypass(table: Table, unary: dict[str, dict[str, Any]]) -> Table:
    if not any(unary.values()):
        return table
    table.shop.merged = True
    times, result = table.shop.algebra.times, table.with_rules(())
    waiting, seen = deque([table.start]), {table.start}
    while waiting:
        lhs = waiting.popleft()
        for below, factor in _chains(lhs, unary, table).items():
            for rhs, value in table.rows[below].items():
                if len(rhs) != 1 or rhs[0] not in unary[below]:
                    result.add(lhs, rhs, times(factor, value))
                    new = [symbol for symbol in dict.fromkeys(nonterminals(rhs)) if symbol not in seen]
                    seen.update(new)
                    waiting += new
    result.rows = {lhs: result.rows[lhs] for lhs in table.rows if lhs in result.rows}
    return result


def _chains(top: str, unary: dict[str, dict[str, Any]], table: Table) -> dict[str, Any]:
    """For each symbol, the sum over the chains of unary productions that lead to it from `top`."""
    algebra = table.shop.algebra
    symbols, numbers = [top], {top: 0}
    arriving: list[dict[int, Any]] = [{}]
    for number, symbol in enumerate(symbols):
        for below, value in unary[symbol].items():
            if below not in numbers:
                numbers[below] = len(symbols)
                symbols.append(below)
                arriving.append({})
            arriving[numbers[below]][number] = value
    sums = solve_linear(arriving, [algebra.one] + [algebra.zero] * (len(symbols) - 1), algebra, lambda: None)
    for symbol, total in zip(symbols, sums):
        if table.shop.diverges(total):
            raise _divergence(table, symbol, f"the ways in which {top} derives just {symbol}")
    return dict(zip(symbols, sums))
