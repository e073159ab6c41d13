"""The tree with the most expected correct brackets (minimum Bayes risk decoding)."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from deduce.core.limits import Budget
from deduce.core.productions import ProductionSet
from deduce.core.semirings import MAX_PLUS
from deduce.core.sentence import Arc, Sentence
from deduce.core.terms import Term
from deduce.core.tree import Tree
from deduce.engine.agenda import PythonEngine
from deduce.engine.weighted_program import WeightedProgram
from deduce.grammar.members import EnsembleLabels, member_label, split_member_label
from deduce.notation.decoding import read_source
from deduce.notation.prolog.rule_files import read_program
from deduce.queries.spans.marginals import Marginal, Marginals
from deduce.queries.spans.symbols import NONE, Floats, Symbols
from deduce.queries.trees.kbest import Ranking

# Tags less probable than this are not looked at.
_LEAST_TAG = 0.001
# A member's marginal below this counts as zero.
_NEGLIGIBLE = 1e-4
# Added to the probability for a span and to that against it, so that no one member can veto the others.
_DOUBT = 0.003
_LEAST_STACKING = 0.02

Span = tuple[int, int]
# How often one label stands above another over the same words.
Stacking = Callable[[str, str], float]
# Given a labelling of the symbols, or None for the usual one: the sentence's marginals, the grammar's symbols
# if the rule file uses them, and each production's expected count.
LabelledSpans = Callable[[Callable[[Term], str | None] | None], tuple[Marginals, Symbols | None, Floats]]


def decode(
    spans: LabelledSpans,
    members: EnsembleLabels | None,
    words: list[str],
    root: str,
    penalty: float,
    budget: Budget,
) -> Tree:
    """The tree with the greatest gain. The members of an ensemble each have an equal say in it."""
    if not words:
        return Tree(root)
    if members is not None:
        marginals, symbols, counts = spans(members)
        # There is no share if the parse began at a symbol inside one member.
        if symbols is not None and (shares := _shares(marginals)):
            tags = {split_member_label(symbols.labels[n])[1] for n in symbols.tags}
            above = _pooled_stacking(stacking(symbols, counts), shares)
            return Decoder(penalty, tags, above).tree(_pooled(marginals, shares, root), words, root, budget)
    marginals, symbols, counts = spans(None)
    if symbols is None:
        return Decoder(penalty, set(), lambda upper, lower: 1.0).tree(marginals, words, root, budget)
    tags = {symbols.labels[n] for n in symbols.tags}
    return Decoder(penalty, tags, stacking(symbols, counts)).tree(marginals, words, root, budget)


def _shares(marginals: Marginals) -> dict[int, float]:
    """Each member's share of the posterior. A member that has no parse is left out."""
    totals = np.bincount(marginals._labels, marginals._values, len(marginals._names)).tolist()
    named = zip(map(split_member_label, marginals._names), totals)
    return {member: total for (member, label), total in named if total and not label}


def _pooled(marginals: Marginals, shares: dict[int, float], root: str) -> Marginals:
    """A product of experts: a span's odds are the geometric mean of its odds under each member.

    A member's own marginal is the mixture's, divided by that member's share of the posterior.
    """
    owners, labels = zip(*map(split_member_label, marginals._names))
    names = sorted({root, *labels} - {""})
    # The members' roots are no nodes. Dividing by infinity drops them, and the members with no parse.
    divisors = np.array([shares.get(m, np.inf) if label else np.inf for m, label in zip(owners, labels)])
    own = marginals._values / divisors[marginals._labels]
    rows = np.flatnonzero(own > _NEGLIGIBLE)
    numbers = np.array([names.index(label or root) for label in labels])[marginals._labels[rows]]
    spans = np.column_stack([numbers, marginals._starts[rows], marginals._ends[rows]])
    spans, group = np.unique(spans, axis=0, return_inverse=True)
    absent = _log_odds(np.zeros(1))
    mean = absent + np.bincount(group.ravel(), _log_odds(own[rows].clip(max=1)) - absent) / len(shares)
    # This undoes `_log_odds`, so that members which agree get back their own probability.
    pooled = (1 + 2 * _DOUBT) / (1 + np.exp(-mean)) - _DOUBT
    return Marginals(names, spans[:, 0], spans[:, 1], spans[:, 2], pooled.clip(0, 1))


def _log_odds(probabilities: Floats) -> Floats:
    odds: Floats = np.log((probabilities + _DOUBT) / (1 - probabilities + _DOUBT))
    return odds


def _pooled_stacking(above: Stacking, shares: dict[int, float]) -> Stacking:
    """The members' mean. Labels that they seldom stack are rivals, and only the likelier is kept."""

    @cache
    def pooled(upper: str, lower: str) -> float:
        own = (above(member_label(m, upper), member_label(m, lower)) / share for m, share in shares.items())
        mean = sum(own) / len(shares)
        return mean if mean >= _LEAST_STACKING else 0.0

    return pooled


def stacking(symbols: Symbols, production_counts: Floats) -> Stacking:
    """How often one label stands above another over the same words, in this sentence's trees.

    It is estimated from the counts of unary productions, read as a Markov chain over labels.
    """
    used = np.flatnonzero(np.nan_to_num(production_counts[symbols.units.production]) > 0)
    # Chains that end in hidden symbols, such as a lexicon's, lead to no label.
    while True:
        parents, children = symbols.units.parent[used], symbols.units.child[used]
        leads_on = symbols.label_of != NONE
        leads_on[parents] = True
        if leads_on[children].all():
            break
        used = used[leads_on[children]]
    # Each hidden symbol is a state of its own.
    state = np.where(
        symbols.label_of == NONE, len(symbols.labels) + np.arange(len(symbols.numbers)), symbols.label_of
    )
    counts = production_counts.clip(max=1e6)
    totals = np.bincount(state[symbols.lhs], counts, state.max() + 1)
    pairs = state[parents], state[children]
    steps: dict[int, dict[int, float]] = {}
    for parent, child, count in zip(*(a.tolist() for a in (*pairs, counts[symbols.units.production[used]]))):
        row = steps.setdefault(parent, {})
        row[child] = row.get(child, 0.0) + count

    @cache
    def reached(top: int) -> dict[int, float]:
        """The likeliest chain's count, for each label below."""
        best, stack = {top: float(totals[top])}, [top]
        while stack:
            parent = stack.pop()
            for child, count in steps.get(parent, {}).items():
                if (flow := best[parent] * min(count / totals[parent], 1.0)) > best.get(
                    child, 0.0
                ) and child != top:
                    best[child] = flow
                    stack.append(child)
        return best

    def above(upper: str, lower: str) -> float:
        numbers = symbols.label_numbers
        return reached(numbers[upper]).get(numbers[lower], 0.0) if {upper, lower} <= numbers.keys() else 0.0

    return above


@dataclass
class Decoder:
    """A bracket gains its probability less `penalty`. `tags` are labels that can stand right over a word."""

    penalty: float
    tags: set[str]
    above: Stacking

    def tree(self, marginals: Marginals, words: list[str], root: str, budget: Budget) -> Tree:
        candidates: dict[Span, list[Marginal]] = {}
        for marginal in marginals.above(min(self.penalty, _LEAST_TAG)):
            if marginal.start < marginal.end:
                candidates.setdefault((marginal.start, marginal.end), []).append(marginal)
        chains: dict[Span, list[Marginal]] = {}
        for span, found in candidates.items():
            budget.check_time()
            if chain := self._chain(found):
                chains[span] = chain
        wide = {span: chain for span, chain in chains.items() if span[1] - span[0] > 1}
        gains = {span: sum(m.probability - self.penalty for m in chain) for span, chain in wide.items()}
        crossed = wide.keys() - _best_brackets(gains, len(words), budget)
        labels = {span: [m.label for m in chain] for span, chain in chains.items() if span not in crossed}
        top = labels.get((0, len(words)), [])
        if root in marginals._names or not top:
            labels[0, len(words)] = [root, *(label for label in top if label != root)]
        return _assemble(labels, words)

    def _chain(self, candidates: list[Marginal]) -> list[Marginal]:
        """The likely labels of one span that the grammar can put above each other, from the top down."""
        above = self.above
        candidates = sorted(candidates, key=lambda marginal: -marginal.probability)
        chain = self._tag(candidates)
        for new in candidates:
            if new.probability > self.penalty and all(
                new != old and (above(new.label, old.label) or above(old.label, new.label)) for old in chain
            ):
                chain.append(new)
        return sorted(
            chain, key=lambda a: sum(above(b.label, a.label) > above(a.label, b.label) for b in chain)
        )

    def _tag(self, candidates: list[Marginal]) -> list[Marginal]:
        """Scorers need tags, so a word that probably has one always gets its likeliest."""
        tags = [m for m in candidates if m.end - m.start == 1 and m.label in self.tags]
        lowest = [a for a in tags if not any(a != b and self.above(a.label, b.label) for b in tags)]
        return lowest[:1] if sum(tag.probability for tag in lowest) > 0.5 else []


@cache
def _engine() -> PythonEngine:
    program = read_program(read_source(Path(__file__).with_name("mbr.rules")))
    return PythonEngine(WeightedProgram(program, ProductionSet((), None)))


def _best_brackets(gains: dict[Span, float], length: int, budget: Budget) -> set[Span]:
    """The brackets with the greatest total gain of which no two cross. Every gain is positive."""
    contested = set()
    for i, k in gains:
        budget.check_time()
        if any(i < j < k < m or j < i < m < k for j, m in gains):
            contested.add((i, k))
    if not contested:
        return set(gains)
    safe, gains = gains.keys() - contested, {span: gain for span, gain in gains.items() if span in contested}
    arcs = [Arc("token", start, start + 1, "") for start in range(length)]
    arcs += [Arc("bracket", *span, "", (gain,)) for span, gain in ({(0, length): 0.0} | gains).items()]
    chart = _engine().derive(Sentence(tuple(arcs), length), budget)
    assert chart.root is not None
    origins = (chart.origin(step.label) for step in Ranking(chart.values(MAX_PLUS)).best(chart.root).walk())
    return safe | {(arc.start, arc.end) for arc in origins if isinstance(arc, Arc)}


def _assemble(labels: dict[Span, list[str]], words: list[str]) -> Tree:
    """The tree of spans that do not cross, of which one covers all the words."""
    # At each position, the widest piece so far that starts there, and its end.
    pieces: dict[int, tuple[Tree | str, int]] = {n: (word, n + 1) for n, word in enumerate(words)}
    for start, end in sorted(labels, key=lambda span: span[1] - span[0]):
        children, position = [], start
        while position < end:
            child, position = pieces[position]
            children.append(child)
        for label in reversed(labels[start, end]):
            children = [Tree(label, children)]
        pieces[start] = children[0], end
    top = pieces[0][0]
    assert isinstance(top, Tree)
    return top
