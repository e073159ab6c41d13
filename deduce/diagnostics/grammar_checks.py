"""Every check of a grammar, in one list."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterator

from deduce.core.errors import DeduceWarning, InputError
from deduce.core.limits import collector_paused
from deduce.core.printing import format_label
from deduce.core.productions import ProductionSet
from deduce.core.terms import Struct, signature
from deduce.grammar.conventions import Conventions
from deduce.grammar.defaults import declared_semiring, default_rules
from deduce.grammar.findings import Finding, production_text
from deduce.grammar.log_weights import has_probabilities
from deduce.grammar.shape_checks import ShapeChecks
from deduce.grammar.slips import slips
from deduce.grammar.weight_checks import weight_findings
from deduce.notation.duplicates import DuplicateWarning


def check_grammar(grammar: ProductionSet) -> list[Finding]:
    """Problems first."""
    with collector_paused():
        findings = [*slips(grammar), *ShapeChecks(grammar).findings(), *_refusals(grammar)]
        if grammar.productions and not _adds_weights(grammar):
            findings += weight_findings(grammar)
        if not grammar.context_free:
            findings += _unmatched_calls(grammar)
    return sorted(findings, key=lambda finding: not finding.is_problem)


def _adds_weights(grammar: ProductionSet) -> bool:
    try:
        return not has_probabilities(declared_semiring(grammar))
    except InputError:
        return False  # the faulty directive is a finding of its own


def reading_findings(read: Callable[[], ProductionSet]) -> list[Finding]:
    """What reading a grammar warns of: only then are its duplicates still apart."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", DeduceWarning)
        read()
    findings: list[Finding] = []
    for warning in (record.message for record in caught):
        if isinstance(warning, DuplicateWarning):
            findings += _duplicates(warning)
        elif isinstance(warning, DeduceWarning):
            findings.append(Finding("reading", False, warning.message, (), warning.place, warning.hint))
    return findings


def _duplicates(warning: DuplicateWarning) -> Iterator[Finding]:
    for first, repeat in warning.repeats:
        where = f" of the production on line {first.place.line}" if first.place else ""
        effect = "their weights add" if first.weights or repeat.weights else "they count as one"
        message = f"{production_text(repeat)} is a duplicate{where}; {effect}"
        yield Finding("duplicate", False, message, (format_label(repeat.lhs),), repeat.place)


def _refusals(grammar: ProductionSet) -> Iterator[Finding]:
    """The faults that a parser would stop at."""
    from deduce.prolog.goals import needed_clauses

    directives: list[Callable[[ProductionSet], object]] = [Conventions, declared_semiring, default_rules]
    for kind, prepare in [("directive", check) for check in directives] + [("goal", needed_clauses)]:
        try:
            prepare(grammar)
        except InputError as error:
            yield Finding(kind, True, error.message, (), error.place, error.hint)


def _unmatched_calls(grammar: ProductionSet) -> Iterator[Finding]:
    """Calls such as `np(dual)`, whose name has productions, though none that it unifies with."""
    from deduce.core.term_store import TermStore
    from deduce.prolog.indexes import ProductionIndex

    store = TermStore()
    sides = [production.lhs for production in grammar.productions]
    index, defined, seen = ProductionIndex(store, enumerate(sides)), set(map(signature, sides)), set()
    for production in grammar.productions:
        for symbol in (s for s in production.rhs if isinstance(s, Struct) and signature(s) in defined):
            [call] = store.encode([symbol])
            if call not in seen:
                seen.add(call)
                heads = (store.apart(store.encode([sides[n]]))[0] for n in index.candidates(call))
                if not any(store.unify(call, head, {}) for head in heads):
                    name = format_label(symbol)
                    message = f"{name} is used, but no production's left side unifies with it"
                    yield Finding("undefined", True, message, (name,), production.place)
