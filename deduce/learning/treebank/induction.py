"""Reading a weighted grammar off a treebank."""

from __future__ import annotations

import tempfile
from collections import Counter
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path

from deduce.core.errors import InputError
from deduce.core.parallel.processes import core_count, map_in_order
from deduce.core.productions import Production, ProductionSet, Symbol, Word
from deduce.core.program import Directive
from deduce.core.terms import Struct, make_list
from deduce.core.tree import Tree
from deduce.grammar.conventions import ANNOTATION, DECODE, ENSEMBLE, TOKENIZER, UNKNOWN_WORDS
from deduce.grammar.words.tokenizer import fitting_tokenizer
from deduce.grammar.words.word_classes import MODEL
from deduce.learning.treebank.annotation import Category, Settings
from deduce.learning.treebank.cleaning import ROOT, clean
from deduce.learning.treebank.counting import LatentState, RuleCounter
from deduce.learning.treebank.ensemble import member_settings, mixture
from deduce.learning.treebank.estimation import Nonterminal, Table, add_fallback, estimate, weights
from deduce.learning.treebank.lexicon import Lexicon
from deduce.learning.treebank.naming import SymbolNames
from deduce.learning.treebank.spool import read_trees, write_trees
from deduce.learning.treebank.survey import Survey

_SAMPLED_SENTENCES = 2000
_TREES_PER_REPORT = 1000


def _quiet(message: str) -> None:
    pass


def induce_productions(
    trees: Iterable[Tree],
    settings: Settings,
    progress: Callable[[str], None] = _quiet,
    jobs: int | None = None,
) -> ProductionSet:
    """Estimate a PCFG. The trees are read once, and none is kept in memory."""
    sample: list[str] = []
    survey = Survey(settings)
    with tempfile.TemporaryDirectory() as folder:
        spool = Path(folder, "trees")
        for number, tree in enumerate(write_trees(spool, filter(None, map(clean, trees))), 1):
            survey.add(tree)
            if number <= _SAMPLED_SENTENCES:
                sample.append(" ".join(tree.leaves()))
            if number % _TREES_PER_REPORT == 0:
                progress(f"{number:,} trees read")
        if not sample:
            raise InputError("the treebank has no tree with a word in it")
        lexicon = Lexicon(survey, settings)
        members = member_settings(settings, survey)
        if len(members) == 1:
            start, table = _fit(spool, lexicon, members[0], progress)
        else:
            start, table = mixture(_fit_all(spool, lexicon, members, progress, jobs))
    table |= {lhs: {(child,): count for child, count in row.items()} for lhs, row in lexicon.rows.items()}
    symbols = _reachable(table, start)
    names = SymbolNames(symbols)
    rounded = settings.smoothing or settings.latent > 0
    productions = tuple(p for lhs in symbols for p in _productions(lhs, table, names, rounded))
    roots = (
        [names[root] for (root,) in table[start] if isinstance(root, LatentState)]
        if settings.ensemble > 1
        else []
    )
    return ProductionSet(productions, names[start], directives=_directives(settings, names, sample, roots))


def _fit(
    spool: Path, lexicon: Lexicon, settings: Settings, progress: Callable[[str], None] = _quiet
) -> tuple[LatentState, Table]:
    """One grammar's start symbol and the counts of its rules, down to the lexicon's words and groups."""
    with tempfile.TemporaryFile() as rule_numbers:
        counter = RuleCounter(settings, rule_numbers)
        for tree in read_trees(spool):
            counter.add(tree)
        table = estimate(counter.counts(lexicon, progress), lexicon, settings)
    start = _add_start(table, counter.roots)
    if settings.smoothing:
        add_fallback(table, start, _reachable(table, start))
    return start, table


def _fit_all(
    spool: Path, lexicon: Lexicon, members: list[Settings], progress: Callable[[str], None], jobs: int | None
) -> Iterable[tuple[LatentState, Table]]:
    progress(f"0 of {len(members)} members fitted")
    jobs = min(jobs or core_count(), len(members))
    for done, fitted in enumerate(
        map_in_order(partial(_fit, spool, lexicon), members, jobs, at_once=True), 1
    ):
        progress(f"{done} of {len(members)} members fitted")
        yield fitted


def _add_start(table: Table, roots: Counter[Category]) -> LatentState:
    """The trees' common root, or else a `ROOT` that is put above them."""
    if len(roots) == 1:
        return LatentState(next(iter(roots)))
    start = LatentState(next((root for root in roots if root.label == ROOT), Category(ROOT)))
    row = table.setdefault(start, {})
    for root, count in roots.items():
        if root != start.category:
            row[LatentState(root),] = row.get((LatentState(root),), 0) + count
    return start


def _reachable(table: Table, start: LatentState) -> list[Nonterminal]:
    found: list[Nonterminal] = [start]
    seen = set(found)
    for lhs in found:
        for rhs in table.get(lhs, ()):
            for child in rhs:
                if not isinstance(child, str) and child not in seen:
                    seen.add(child)
                    found.append(child)
    return found


def _productions(lhs: Nonterminal, table: Table, names: SymbolNames, rounded: bool) -> Iterable[Production]:
    row = sorted(table[lhs].items(), key=lambda rule: -rule[1])
    for (rhs, _), weight in zip(row, weights([count for _, count in row], rounded)):
        symbols: list[Symbol] = [Word(child) if isinstance(child, str) else names[child] for child in rhs]
        yield Production(names[lhs], tuple(symbols), (weight,))


def _directives(
    settings: Settings, names: SymbolNames, sample: list[str], roots: list[str]
) -> tuple[Directive, ...]:
    terms = []
    if settings.unknown_words:
        if tokenizer := fitting_tokenizer(sample):
            terms.append(Struct(TOKENIZER, (tokenizer,)))
        terms.append(Struct(UNKNOWN_WORDS, (MODEL,)))
    if names.annotated:
        terms.append(Struct(ANNOTATION, (names.separator, names.hidden_prefix)))
    if roots:
        terms += [Struct(ENSEMBLE, (make_list(roots),)), Struct(DECODE, ("mbr",))]
    return tuple(map(Directive, terms))
