"""Why a sentence has no parse, in words."""

from __future__ import annotations

import copy
import re
import shlex
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from threading import Lock
from weakref import WeakKeyDictionary

from deduce.compiler.lowering.lower import is_fact
from deduce.core.errors import DeduceError, LimitError, near_spellings
from deduce.core.feature_terms import category_name
from deduce.core.limits import Budget, Limits, collector_paused
from deduce.core.productions import Production, ProductionSet
from deduce.core.program import Program
from deduce.core.sentence import Sentence
from deduce.core.terms import signature, subterms
from deduce.features.failure import Clash, FailedGoal, Findings
from deduce.features.matching import ProductionMatcher, has_open_words
from deduce.features.prediction import Predictor
from deduce.grammar.analysis import callees, productive, reachable
from deduce.grammar.findings import Finding
from deduce.grammar.slips import slips, unmarked_words
from deduce.notation.characters import characters_hint
from deduce.parsing.compiled_parser import CompiledParser

_SHORT_REASON = "no derivation of this sentence was found"
# A short reason has no near spellings if they must be sought among more words than this.
_FEW_WORDS = 2000
# Nor does it look for slips in a grammar with more productions than this.
_FEW_PRODUCTIONS = 500
# About half a second's work.
_MAX_ITEMS, _MAX_MEMORY = 100_000, 40
# Top-down prediction keeps arguments only to a depth. The first of these depths is used at which it predicts
# few enough categories. If there is none, it predicts by the categories' names alone.
_DEPTHS, _MAX_PREDICTIONS = (40, 3), 2000
_CACHE_BYTES = 100 << 20
_SHOWN_WORDS, _SHOWN_ITEMS, _SHOWN_NAMES, _SHOWN_SLIPS = 8, 12, 4, 3
_LABEL_WIDTH, _RULE_WIDTH = 24, 100
_CLAUSE = re.compile(r"[^\n]*?-->.*?\.(?=\s|$)", re.DOTALL)


def explain_failure(
    prepared: CompiledParser, sentence: Sentence, detailed: bool = True, budget: Budget | None = None
) -> str:
    """A reason on the first line, and further findings below. Unless `detailed`, only words are checked.

    The search gives up, and leaves a short reason, when the time of `budget` is up.
    """
    if prepared not in _examiners:
        _examiners[prepared] = _Examiner(prepared.grammar, prepared.program)
    examiner = _examiners[prepared]
    lines = [_SHORT_REASON]
    if unknown := examiner.unknown_words(sentence, detailed):
        lines = [unknown]
    elif detailed and prepared.grammar.productions:
        # The search is wider than the parser's, and may meet faults that no parse depends on.
        with suppress(DeduceError):
            lines = examiner.examine(prepared, sentence, budget or Budget(prepared.limits))
    if detailed or len(prepared.grammar.productions) <= _FEW_PRODUCTIONS:
        lines += examiner.hints([arc.text for arc in sentence.arcs])
    return "\n".join(lines)


def _unknown(word: str, known: Iterable[str]) -> str:
    near = near_spellings(word, known)
    return f"unknown word {word!r}" + (f" (did you mean {' or '.join(near)}?)" if near else "")


def _known_words(grammar: ProductionSet, program: Program) -> frozenset[str] | None:
    """All the words that a parse can use, or None if there is no telling."""
    if grammar.productions:
        return None if has_open_words(grammar) else grammar.words
    if not all(map(is_fact, grammar.clauses)):
        return None
    clauses = (*grammar.clauses, *program.clauses)
    terms = (term for clause in clauses for term in (clause.head, *(p.term for p in clause.premises)))
    return frozenset(str(part) for term in terms for part in subterms(term) if isinstance(part, str | int))


class _Examiner:
    """What is kept from one failure to the next."""

    def __init__(self, grammar: ProductionSet, program: Program) -> None:
        self._grammar, self._lock = grammar, Lock()
        self._known = _known_words(grammar, program)
        self._predictors: list[Predictor] = []
        self._barren: list[str] = []

    @cached_property
    def _slips(self) -> list[Finding]:
        return slips(self._grammar)

    @cached_property
    def _unmarked(self) -> dict[str, Finding]:
        return unmarked_words(self._grammar)

    def hints(self, words: list[str]) -> Iterator[str]:
        """The slips in the grammar's file that may be why these words have no parse."""
        taken_for_symbols = [self._unmarked[word] for word in dict.fromkeys(words) if word in self._unmarked]
        for finding in [*taken_for_symbols, *self._slips][:_SHOWN_SLIPS]:
            yield f"{finding.place or 'in the grammar'}: {finding.message}; {finding.hint}"
        if advice := characters_hint(self._grammar, words):
            yield advice

    def unknown_words(self, sentence: Sentence, detailed: bool) -> str | None:
        """Name the words that the grammar lacks, unless a path through the lattice avoids them."""
        known, passable = self._known, {0}
        if known is None:
            return None
        for arc in sorted(sentence.arcs, key=lambda arc: arc.start):
            if arc.start in passable and arc.word in known:
                passable.add(arc.end)
        if sentence.length in passable:
            return None
        in_phrases = {piece for arc in sentence.arcs if arc.word in known for piece in arc.text.split()}
        strangers = [arc.text for arc in sentence.arcs if arc.word not in known]
        unknown = list(dict.fromkeys([text for text in strangers if text not in in_phrases] or strangers))
        more = len(unknown) - _SHOWN_ITEMS
        suggested = known if detailed or len(known) <= _FEW_WORDS else ()
        named = [_unknown(word, suggested) for word in unknown[:_SHOWN_ITEMS]]
        return "; ".join([*named, f"and {more:,} more"] if more > 0 else named)

    def _prepare(self) -> None:
        """Build the predictors. Productions that derive no words are left out: they would mislead them."""
        grammar, fruitful = self._grammar, productive(self._grammar)
        usable = tuple(p for p in grammar.productions if fruitful.issuperset(callees(p)))
        barren = reachable(grammar) - fruitful
        undefined = barren - {signature(production.lhs) for production in grammar.productions}
        self._barren = sorted({category_name(name) for name, _ in undefined or barren})
        matcher = ProductionMatcher(replace(grammar, productions=usable))
        self._predictors = []
        for depth in _DEPTHS:
            with suppress(LimitError):
                predictor = Predictor(matcher, depth)
                if not grammar.context_free:
                    Findings(predictor, Sentence.of([]), Budget(Limits(_MAX_PREDICTIONS)))
                self._predictors.append(predictor)
        self._predictors = (
            self._predictors[:1] if grammar.context_free else [*self._predictors, Predictor(matcher, 0)]
        )

    def examine(self, prepared: CompiledParser, sentence: Sentence, whole: Budget) -> list[str]:
        whole.check_time()
        budget, limits = copy.copy(whole), whole.limits
        budget.limits = replace(
            limits,
            max_items=min(limits.max_items, _MAX_ITEMS),
            max_memory=min(limits.max_memory, _MAX_MEMORY),
        )
        with self._lock, collector_paused():
            if any(production.goals for production in self._grammar.productions):
                from deduce.features.ordered_failure import findings_in_order  # only goals need it

                if ordered := findings_in_order(self._grammar, sentence, budget):
                    return _reported(ordered, prepared, sentence, [])
            if not self._predictors or self._predictors[0].matcher.bytes > _CACHE_BYTES:
                self._prepare()
            for predictor in self._predictors:
                budget.check_time()
                with suppress(LimitError):
                    return _reported(Findings(predictor, sentence, budget), prepared, sentence, self._barren)
        return [_SHORT_REASON]


_examiners: WeakKeyDictionary[CompiledParser, _Examiner] = WeakKeyDictionary()


def _reported(
    findings: Findings, prepared: CompiledParser, sentence: Sentence, barren: list[str]
) -> list[str]:
    if sentence.length in findings.endings:
        rules = prepared.program.source.name
        return [f"the grammar derives this sentence, but the rule file {rules} does not"]
    return list(_Report(findings, sentence).lines(barren))


class _Report:
    def __init__(self, findings: Findings, sentence: Sentence) -> None:
        self._findings, self._sentence, self._matcher = findings, sentence, findings.matcher
        # Arcs that span several tokens are terminals with spaces in them, if the rest is a string.
        self._tokens = Sentence(tuple(a for a in sentence.arcs if a.end == a.start + 1), sentence.length)
        self._is_string = self._tokens.is_string and all(
            arc.end - arc.start == len(arc.text.split()) for arc in sentence.arcs if arc.end > arc.start + 1
        )

    def lines(self, barren: list[str]) -> Iterator[str]:
        findings = self._findings
        if findings.prefix_end == self._sentence.length and findings.ignores_arguments:
            yield "the grammar does not derive this sentence"
        else:
            yield self._headline()
            if following := self._following():
                where = (
                    f"after {self._words(0, findings.prefix_end)}" if findings.prefix_end else "at the start"
                )
                yield f"expected {where}: {following}"
        if obstacle := findings.obstacle():
            yield from self._clash(obstacle) if isinstance(obstacle, Clash) else self._failed_goal(obstacle)
        elif barren:
            yield f"productions that need these can never be finished: {_listed(barren, _SHOWN_NAMES)}"
        if largest := findings.largest():
            shown = [f"{self._label(c.category)} {self._words(c.start, c.end)}" for c in largest]
            yield f"largest constituents: {_listed(shown)}"
        yield from self._other_starts()

    def _headline(self) -> str:
        end, arcs = self._findings.prefix_end, self._tokens.arcs
        if end == self._sentence.length:
            return "the input ends too early" if end else "the grammar does not derive the empty sentence"
        if not self._is_string:
            return f"no path through the lattice is valid past position {end}"
        if has_open_words(self._matcher.grammar):
            vocabulary = self._matcher.vocabulary()
            if arcs[end].word not in vocabulary and near_spellings(arcs[end].text, vocabulary):
                return _unknown(arcs[end].text, vocabulary)
        if not end:
            return f"no sentence begins with {arcs[0].text!r}"
        return f"word {end + 1}, {arcs[end].text!r}, cannot follow {self._words(0, end)}"

    def _following(self) -> str:
        words, is_open = self._findings.next_words()
        # Prediction does not see every goal, so it may offer the very word that one refused.
        refused = {arc.word for arc in self._sentence.arcs if arc.start == self._findings.prefix_end}
        words = [word for word in words if word not in refused]
        others = ["a word that a variable stands for"] if is_open else []
        others += ["the end"] if self._findings.prefix_end in self._findings.endings else []
        return " or ".join([_listed([repr(word) for word in words]), *others] if words else others)

    def _clash(self, clash: Clash) -> Iterator[str]:
        category, start, end = clash.child
        words = self._words(start, end) if start < end else "that is empty"
        clashing = f"clash in {clash.feature}: the {self._name(category)} {words} has {clash.found}"
        if clash.production is None:
            yield f"{clashing}, and the start symbol needs {clash.needed}"
        else:
            yield f"{clashing}, and this production needs {clash.needed}:"
            yield _quoted(clash.production)

    def _failed_goal(self, failed: FailedGoal) -> Iterator[str]:
        over = f" for {self._words(failed.start, failed.end)}" if failed.start < failed.end else ""
        yield f"the goal `{failed.goal}` fails{over} in this production:"
        yield _quoted(failed.production)

    def _other_starts(self) -> Iterator[str]:
        start = category_name(signature(self._matcher.grammar.start or "")[0])
        names = [name for name in dict.fromkeys(map(self._name, self._findings.spanning())) if name != start]
        if names:
            options = [f"--start {shlex.quote(name)}" for name in names]
            yield f"another start symbol covers the input: {_listed(options, _SHOWN_NAMES)}"

    def _name(self, category: int) -> str:
        return category_name(self._matcher.store.signature(self._matcher.head(category))[0])

    def _label(self, category: int) -> str:
        label = self._matcher.shown(category)
        return label if len(label) <= _LABEL_WIDTH else self._name(category)

    def _words(self, start: int, end: int) -> str:
        if not self._is_string:
            return f"positions {start} to {end}"
        words = [arc.text for arc in self._tokens.arcs[start:end]]
        if len(words) > _SHOWN_WORDS:
            words[_SHOWN_WORDS // 2 : -_SHOWN_WORDS // 2] = ["..."]
        return repr(" ".join(words))


def _listed(items: Sequence[str], most: int = _SHOWN_ITEMS) -> str:
    more = len(items) - most
    return ", ".join(items[:most]) + (f" and {more:,} more" if more > 0 else "")


def _quoted(production: Production) -> str:
    """A production as its file has it: up to a DCG's full stop, or else to the end of the line."""
    place = production.place
    if place is None:
        return f"  one for {category_name(signature(production.lhs)[0])}"
    text = place.source.text[place.offset : place.offset + 10 * _RULE_WIDTH]
    clause = _CLAUSE.match(text)
    rule = " ".join((clause[0] if clause else text.partition("\n")[0]).split())
    return f"  {place}: {rule if len(rule) <= _RULE_WIDTH else rule[:_RULE_WIDTH] + '...'}"
