"""A context-free grammar while it is being rewritten: each production once, with one value."""

from __future__ import annotations

import re
import time
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias

from deduce.core.errors import InputError, LimitError, Place
from deduce.core.graphs import reachable
from deduce.core.printing import format_label
from deduce.core.productions import Production, ProductionSet, Word
from deduce.core.program import Weight
from deduce.core.semirings import BOOLEAN, Algebra
from deduce.core.terms import Var
from deduce.grammar.analysis import provable
from deduce.grammar.totals import sum_over_trees, weight_of
from deduce.notation.reading import MAX_PRODUCTIONS as MAX_PRODUCTIONS

# Weights that sum to within this of one are taken for probabilities, as NLTK takes them.
TOLERANCE = 0.01
_NAME_LENGTH = 40
_MAX_SECONDS = 120
_MAX_GENERATIONS = 100

Rhs: TypeAlias = tuple[str | Word, ...]
Rule: TypeAlias = tuple[str, Rhs, Any]


class Inexact(Exception):
    """Fractions cannot hold a weight, so the work must be done again in decimals."""


class FreshNames:
    """New names for nonterminals, which every notation can write."""

    def __init__(self, grammar: ProductionSet) -> None:
        self._taken = {s for p in grammar.productions for s in (p.lhs, *p.rhs) if isinstance(s, str)}
        self._taken |= grammar.hidden
        self._clashes: dict[str, int] = {}

    def for_word(self, word: Word) -> str:
        """`w_the`, or `w_plus_sign`."""
        text = str(word.text)
        spelt = unicodedata.name(text, "").lower() if len(text) == 1 and not text.isalnum() else text
        return self.fresh(f"w_{spelt}")

    def fresh(self, wish: str) -> str:
        name = stem = re.sub(r"[\W_]+", "_", wish)[-_NAME_LENGTH:].strip("_") or "x"
        while name in self._taken:
            self._clashes[stem] = self._clashes.get(stem, 1) + 1
            name = f"{stem}_{self._clashes[stem]}"
        self._taken.add(name)
        return name


@dataclass
class Workshop:
    """What all the stages of one rewriting share."""

    source: ProductionSet
    algebra: Algebra[Any]
    names: FreshNames
    hidden: set[str] = field(default_factory=set)
    # Whether each symbol's weights sum to one. The stages then keep it so.
    proper: bool = False
    # Whether several trees may have become one.
    merged: bool = False

    def place_of(self, symbol: str) -> Place | None:
        return next((p.place for p in self.source.productions if p.lhs == symbol), None)

    def diverges(self, value: Any) -> bool:
        return self.algebra is not BOOLEAN and value == self.algebra.infinity


class Table:
    """`rows[lhs][rhs]` is a production's value: a Boolean, a fraction or a decimal.

    Dividing decimals needs the context `WIDE`, whose exponents cannot overflow.
    """

    def __init__(self, shop: Workshop, start: str, rules: Iterable[Rule] = ()) -> None:
        self.shop, self.start, self.size = shop, start, 0
        self.rows: dict[str, dict[Rhs, Any]] = {start: {}}
        for rule in rules:
            self.add(*rule)

    @classmethod
    def of(cls, grammar: ProductionSet, algebra: Algebra[Any]) -> Table:
        """The productions of a context-free grammar, except those that weigh zero."""
        shop = Workshop(grammar, algebra, FreshNames(grammar), set(grammar.hidden))
        rules: Iterable[Any] = ((p.lhs, p.rhs, weight_of(p, algebra)) for p in grammar.productions)
        return cls(shop, str(grammar.start), (rule for rule in rules if rule[2]))

    def add(self, lhs: str, rhs: Rhs, value: Any) -> None:
        row = self.rows.setdefault(lhs, {})
        earlier = row.get(rhs)
        row[rhs] = value if earlier is None else self.shop.algebra.plus(earlier, value)
        self.shop.merged |= earlier is not None
        self.size += earlier is None
        if self.size > MAX_PRODUCTIONS:
            raise too_large()

    def __iter__(self) -> Iterator[Rule]:
        return ((lhs, rhs, value) for lhs, row in self.rows.items() for rhs, value in row.items())

    def with_rules(self, rules: Iterable[Rule]) -> Table:
        return Table(self.shop, self.start, rules)

    def trimmed(self) -> Table:
        """Without the productions that no tree of a sentence uses."""
        good = provable((lhs, nonterminals(rhs)) for lhs, rhs, _ in self)
        rows = {lhs: [r for r in row if good.issuperset(nonterminals(r))] for lhs, row in self.rows.items()}
        reached = reachable([self.start], lambda lhs: (s for rhs in rows[lhs] for s in nonterminals(rhs)))
        if sum(len(rows[lhs]) for lhs in reached) == self.size:
            return self
        return self.with_rules((a, rhs, self.rows[a][rhs]) for a in rows if a in reached for rhs in rows[a])

    def totals(self, rules: Iterable[Rule]) -> dict[Any, Any]:
        """Each left side's sum over the trees that these rules build."""
        deadline = time.monotonic() + _MAX_SECONDS

        def check_time(_: int) -> None:
            if time.monotonic() > deadline:
                raise LimitError(
                    f"stopped at the limit of {_MAX_SECONDS} s, in summing the weights of all trees"
                )

        try:
            return sum_over_trees(rules, self.shop.algebra, check_time)
        except InputError:
            raise Inexact from None

    def sums_to_one(self, tolerance: float = TOLERANCE) -> bool:
        return self.shop.algebra is not BOOLEAN and all(
            1 - tolerance <= sum(row.values()) <= 1 + tolerance for row in self.rows.values()
        )

    def dies_out(self) -> bool:
        """Whether, at some depth, every symbol is expected to have fewer than one descendant.

        The grammar is then a subcritical branching process, so weights that sum to one lose nothing to
        infinite trees. This test is far cheaper than `totals`, but False only means "not shown".
        """
        offspring = {
            lhs: [(s, float(value)) for rhs, value in row.items() for s in rhs if s in self.rows]
            for lhs, row in self.rows.items()
        }
        expected: dict[Any, float] = dict.fromkeys(self.rows, 1.0)
        for _ in range(_MAX_GENERATIONS):
            expected = {lhs: sum(p * expected[s] for s, p in row) for lhs, row in offspring.items()}
            if all(number < 1 - TOLERANCE for number in expected.values()):
                return True
        return False

    def rescaled(self, scales: Mapping[Any, Any]) -> Table:
        """Divide each symbol's productions by its scale, and multiply those that use it by the same."""
        times = self.shop.algebra.times

        def moved(lhs: str, rhs: Rhs, value: Any) -> Any:
            for symbol in nonterminals(rhs):
                value = times(value, scales[symbol]) if symbol in scales else value
            return value / scales[lhs] if lhs in scales else value

        return self.with_rules((lhs, rhs, moved(lhs, rhs, value)) for lhs, rhs, value in self)

    def with_shares(self) -> Table:
        """Divide each weight by the sum of its left side's."""
        sums = {lhs: sum(row.values()) for lhs, row in self.rows.items()}
        return self.with_rules((lhs, rhs, value / sums[lhs]) for lhs, rhs, value in self)

    def grammar(self, weigh: Callable[[Any], tuple[Weight, ...]] = lambda _: ()) -> ProductionSet:
        productions = tuple(Production(lhs, rhs, weigh(value)) for lhs, rhs, value in self)
        hidden = frozenset(self.shop.hidden & self.rows.keys())
        return replace(self.shop.source, productions=productions, start=self.start, hidden=hidden)


def nonterminals(rhs: Rhs) -> list[str]:
    return [symbol for symbol in rhs if isinstance(symbol, str)]


def too_large() -> LimitError:
    return LimitError(f"the grammar would have more than {MAX_PRODUCTIONS:,} productions, which is the limit")


def require_context_free(grammar: ProductionSet, task: str) -> None:
    """Refuse a grammar of facts, or the first argument, goal or variable word."""
    if not grammar.productions:
        raise InputError(f"{task} needs productions, and {grammar.source.name} has only facts")
    for production in () if grammar.context_free else grammar.productions:
        for symbol in (production.lhs, *production.rhs):
            if isinstance(symbol, Word) and isinstance(symbol.text, Var):
                fault = "this production has a variable as a word"
            elif not isinstance(symbol, str | Word):
                fault = f"{format_label(symbol)} has arguments or features"
            elif production.goals:
                fault = "this production has a `{ }` goal"
            else:
                continue
            raise InputError(f"{task} needs a context-free grammar, and {fault}", production.place)
