"""Converting a grammar to a normal form, and saying what became of its values."""

from __future__ import annotations

import decimal
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

from deduce.core.errors import DeduceWarning, InputError, check_choice
from deduce.core.limits import collector_paused
from deduce.core.printing import format_weight
from deduce.core.productions import ProductionSet
from deduce.core.program import Weight
from deduce.core.semirings import BOOLEAN, INSIDE, WIDE, Algebra, Exact
from deduce.grammar import stages
from deduce.grammar.analysis import left_recursion
from deduce.grammar.left_corner import remove_left_recursion, words_first
from deduce.grammar.log_weights import has_probabilities
from deduce.grammar.table import FreshNames, Inexact, Table, require_context_free

FORMS = ("binary", "cnf", "gnf", "no-left-recursion", "normalized")

# Fractions whose two parts both pass about 100 digits give way to decimals.
_MAX_BITS = 333
_ROUNDED = decimal.Context(prec=17, Emin=decimal.MIN_EMIN, Emax=decimal.MAX_EMAX)

_START = ("START: a start symbol that may be empty stays off every right side", stages.free_start)
_TERM = ("TERM: a word stands alone", stages.isolate_words)
_BIN = ("BIN: at most two symbols on the right", stages.split_long)
_DEL = ("DEL: no empty production, but the start symbol's", stages.remove_empty)
_UNIT = ("UNIT: no production of just one nonterminal", stages.remove_unary)
_STAGES: dict[str, list[tuple[str, Callable[[Table], Table]]]] = {
    "cnf": [_START, _TERM, _BIN, _DEL, _UNIT],
    "gnf": [_START, _DEL, _UNIT, ("LEFT CORNERS: a word comes first, and only first", words_first)],
    "no-left-recursion": [("LEFT CORNERS: no symbol begins with itself", remove_left_recursion)],
    "normalized": [],
}


@dataclass
class Converted:
    """`steps` holds each stage's title and result, if asked for; None where it changed nothing."""

    grammar: ProductionSet
    notes: list[str]
    steps: list[tuple[str, ProductionSet | None]] = field(default_factory=list)


class _ShortFractions(Exact):
    def times(self, a: Any, b: Any) -> Any:
        return _short(super().times(a, b))


def _short(value: Any) -> Any:
    if isinstance(value, Fraction) and min(value.numerator, value.denominator).bit_length() > _MAX_BITS:
        raise Inexact
    return value


def convert(
    grammar: ProductionSet, form: str, with_steps: bool = False, semiring: str | None = None
) -> Converted:
    """Each sentence keeps the sum of its trees' weights, or where there are no weights, its acceptance.

    `semiring` is the one that the grammar declares.
    """
    check_choice("form", form, FORMS)
    if form == "no-left-recursion" and not left_recursion(grammar):
        return Converted(grammar, ["the grammar has no left recursion, and is unchanged"])
    if not has_probabilities(semiring) and grammar.weighted and form != "binary":
        message = f"the form {form} multiplies weights, and this grammar's are not factors, under {semiring}"
        raise InputError(message, hint="only the form `binary` keeps costs and logs")
    require_context_free(grammar, f"the form {form}")
    with collector_paused(), decimal.localcontext(WIDE):
        if form == "binary":
            result = stages.binary_form(grammar, FreshNames(grammar))
            return Converted(result, ["trees, and their values in every semiring, are kept"])
        if not grammar.weighted and form != "normalized":
            return _convert(grammar, form, BOOLEAN, with_steps)
        try:
            return _convert(grammar, form, _ShortFractions(), with_steps)
        except Inexact:
            conversion = _convert(grammar, form, INSIDE, with_steps)
    message = "weights are rounded to 17 digits: some are irrational, or fractions of over 100 digits"
    warnings.warn(DeduceWarning(message), stacklevel=3)
    return conversion


def _convert(grammar: ProductionSet, form: str, algebra: Algebra[Any], with_steps: bool) -> Converted:
    table = Table.of(grammar, algebra).trimmed()
    if not table.size:
        message = f"no sentence has a tree{' of any weight' * grammar.weighted}, so nothing would be left"
        raise InputError(message, hint="`deduce check` says which symbols never finish")
    notes, steps = [], list[tuple[str, Table | None]]()
    if dropped := len(grammar.productions) - table.size:
        reason = "weigh zero, or that no sentence uses" if grammar.weighted else "no sentence uses"
        notes.append(f"productions that {reason} are left out: {dropped:,}")
        steps.append(("CLEAN: no production that no sentence uses", table))
    table.shop.proper = table.sums_to_one()
    for title, stage in _STAGES[form]:
        before, table = table, stage(table)
        if with_steps:
            steps.append((title, None if table.rows == before.rows else table))
    if form == "normalized":
        table, note = _normalised(table)
    else:
        note = _what_is_kept(table)
    shown = [(title, step.grammar(_weights) if step else None) for title, step in steps if with_steps]
    return Converted(table.grammar(_weights), [*notes, note], shown)


def _normalised(table: Table) -> tuple[Table, str]:
    is_done = table.sums_to_one(tolerance=0) and table.dies_out()
    totals = {table.start: table.shop.algebra.one} if is_done else table.totals(table)
    total, shop = totals[table.start], table.shop
    if not shop.diverges(total):
        constant = format_weight(_weights(total)[0])
        note = f"the weight of every tree and sentence is divided by their total, {constant}"
        return table.rescaled(totals), note
    if shop.source.weighted:
        message = "the weights of all sentences sum to infinity, so no constant turns them into probabilities"
        raise InputError(message, shop.place_of(table.start), "lower the weights of recursive productions")
    return table.with_shares(), "the grammar had no weights: each symbol's productions get equal shares"


def _what_is_kept(table: Table) -> str:
    if table.shop.algebra is BOOLEAN:
        return "the language is kept" + (
            "; counts of trees may fall" if table.shop.merged else ", and each sentence's count of trees"
        )
    if table.shop.merged:
        return "each sentence's weight (inside) is kept; counts, Viterbi values and costs may change"
    return "each sentence's weight (inside), Viterbi value and count are kept; costs may change"


def _weights(value: Any) -> tuple[Weight, ...]:
    if isinstance(value, bool):
        return ()
    return (_short(value) if isinstance(value, Fraction) else Fraction(_ROUNDED.plus(value)),)
