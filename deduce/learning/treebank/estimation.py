"""From counted rules to the weighted rules of the finished grammar."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from decimal import Context
from fractions import Fraction
from typing import TypeAlias

from deduce.core.program import Weight
from deduce.learning.treebank.annotation import Category, Settings
from deduce.learning.treebank.counting import Child, LatentState
from deduce.learning.treebank.lexicon import FREQUENT, Lexicon, WordCluster, WordGroup, normalised, unmarked

# Splits give many rules that are all but never used. Leaving them out keeps the grammar small and fast.
_LEAST_COUNT = 0.5
_LEAST_STATE_SHARE = 0.005
# A state lists a word if it has this much more of it than smoothing gives it.
_LEAST_FAVOUR = 0.25
# How many uses a tag's distribution over its states is worth to each of its words.
_TAG_WEIGHT = 1
# How often a sentence is taken to be a mere row of pieces, and how often such a row goes on.
_ROW_SHARE = 1e-6
_ROW_GOES_ON = 0.01
_DIGITS = Context(prec=3)

Nonterminal: TypeAlias = LatentState | WordGroup | WordCluster
Table: TypeAlias = dict[Nonterminal, dict[tuple[Child, ...], float]]


def estimate(
    counts: Iterable[tuple[LatentState, tuple[Child, ...], float]], lexicon: Lexicon, settings: Settings
) -> Table:
    """The count of each right side of each state, smoothed and pruned. Groups are left to the lexicon."""
    table: Table = defaultdict(dict)
    states: dict[tuple[Category, WordGroup | str], dict[LatentState, float]] = defaultdict(dict)
    for lhs, rhs, count in counts:
        if len(rhs) == 1 and isinstance(rhs[0], WordGroup | str):
            states[unmarked(lhs.category), rhs[0]][lhs] = count
        else:
            table[lhs][rhs] = count
    if settings.latent:
        _prune(table)
    _add_words(table, states, lexicon, settings)
    if settings.ensemble > 1 and settings.smoothing:
        _factor_words(table, lexicon)
    return table


def _prune(table: Table) -> None:
    """Drop rare rules, but keep the commonest of each symbol and of each rule of the treebank."""
    best: dict[object, tuple[float, object]] = {}
    for lhs, row in table.items():
        for rhs, count in row.items():
            for family in (lhs, tuple(symbol[0] for symbol in (lhs, *rhs))):
                if family not in best or count > best[family][0]:
                    best[family] = count, (lhs, rhs)
    kept = {rule for _, rule in best.values()}
    for lhs, row in table.items():
        table[lhs] = {rhs: count for rhs, count in row.items() if count >= _LEAST_COUNT or (lhs, rhs) in kept}


def _add_words(
    table: Table,
    states: dict[tuple[Category, WordGroup | str], dict[LatentState, float]],
    lexicon: Lexicon,
    settings: Settings,
) -> None:
    """Share each entry's count among its tag's states, much as the trees did, and leave out tiny shares."""
    overall: dict[Category, dict[LatentState, float]] = defaultdict(lambda: defaultdict(float))
    for (tag, _), counts in states.items():
        for state, count in counts.items():
            overall[tag][state] += count
    priors = {tag: normalised(counts) for tag, counts in overall.items()}
    for (tag, entry), count in lexicon.entries.items():
        if isinstance(entry, WordGroup) and entry not in lexicon.rows:
            continue
        own = states.get((tag, entry), {})
        pull = _TAG_WEIGHT if settings.smoothing or not own else 0
        shares = normalised({state: own.get(state, 0) + pull * share for state, share in priors[tag].items()})
        for state, share in shares.items():
            # A small share is kept if it is large for this state, so that even the rarest has some words.
            if share >= _LEAST_STATE_SHARE or share > priors[tag][state] / 2 or share * count >= _LEAST_COUNT:
                table[state][entry,] = share * count


def _factor_words(table: Table, lexicon: Lexicon) -> None:
    """Smoothing gives each state some of every frequent word of its tag. Write that part only once.

    A state then lists only the words that it favours. Such a word has two derivations, which suits a decoder
    that sums over them, as an ensemble's does.
    """
    for state, row in table.items():
        assert isinstance(state, LatentState)
        group = WordGroup(unmarked(state.category), FREQUENT)
        words = lexicon.rows.get(group, {})
        if len(words) > 1 and (share := min(row.get((word,), 0) / count for word, count in words.items())):
            row[group,] = share * sum(words.values())
            for word, count in words.items():
                row[word,] -= share * count
                if row[word,] < _LEAST_FAVOUR * share * count:
                    del row[word,]


def add_fallback(table: Table, start: LatentState, symbols: Iterable[Nonterminal]) -> None:
    """Let the start symbol be any row of phrases and tagged words, so that every sentence has a tree."""
    pieces: dict[tuple[Child, ...], float] = {
        (symbol,): sum(table[symbol].values())
        for symbol in symbols
        if isinstance(symbol, LatentState) and symbol != start and not _is_part_of_phrase(symbol, table)
    }
    if pieces:
        row, piece = (LatentState(Category(name, siblings=())) for name in ("pieces", "piece"))
        table[start][row,] = _ROW_SHARE * sum(table[start].values())
        table[row] = {(piece,): 1 - _ROW_GOES_ON, (row, piece): _ROW_GOES_ON}
        table[piece] = pieces


def _is_part_of_phrase(state: LatentState, table: Table) -> bool:
    return state.category.siblings is not None and any(len(rhs) > 1 for rhs in table[state])


def weights(counts: list[float], rounded: bool) -> list[Weight]:
    """Relative frequencies. If they are rounded, the largest takes up the difference from a sum of 1."""
    total = sum(counts)
    if not rounded:
        return [count / total for count in counts]
    shares = [Fraction(_DIGITS.create_decimal(count / total)) for count in counts]
    shares[shares.index(max(shares))] += 1 - sum(shares)
    return list(shares)
