"""Differential testing: trying one rule file against another, down to the smallest case where they differ.

The bug that matters most is sought first: on the user's grammar, then on generated grammars from the
plainest to the hardest. The empty sentence comes last, since a parser that lacks only that is nearly right.
"""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice, product
from typing import NamedTuple

from deduce.core.errors import DeduceError, DeduceWarning, InputError, Place, Source
from deduce.core.printing import format_term
from deduce.core.productions import ProductionSet
from deduce.core.program import GOAL, LENGTH, PRODUCTION, START, Program
from deduce.core.terms import Struct, Term, Var, arguments, signature, subterms, variables
from deduce.diagnostics.difference import Difference, Failure, Pair, describe
from deduce.diagnostics.own_grammar import try_own_grammar
from deduce.grammar import specimens as samples
from deduce.grammar.specimens import NAMINGS, USUAL_NAMES, Level, Naming, Specimen, Words
from deduce.notation.prolog.rule_files import read_program

GRAMMARS = 200
# Each level's share of the grammars.
_SHARES = {
    Level.NORMAL_FORM: 0.15,
    Level.UNARY: 0.125,
    Level.ANY_RIGHT_SIDE: 0.2,
    Level.EMPTY: 0.35,
    Level.CYCLE: 0.175,
}
_LONG_LENGTHS = (6, 7, 8, 9, 10, 12, 16, 24, 41)
_LONGEST_BOUND = 200
_EMPTY_GOAL = "goal :- start(S), length(0), (S --> [])."


class DifferentialTrial(NamedTuple):
    grammars: int
    sentences: int
    # The one that matters most comes first, and one on the empty sentence last.
    differences: tuple[Difference, ...]


class _Case(NamedTuple):
    """A specimen under one naming. Its sentences are spelt with the usual names."""

    specimen: Specimen
    naming: Naming

    @property
    def grammar(self) -> ProductionSet:
        return samples.grammar_of(self.specimen, self.naming)

    def failure(self, pair: Pair, sentences: list[Words]) -> Failure | None:
        return pair.first_failure(self.grammar, [samples.named(words, self.naming) for words in sentences])


def try_against(
    program: Program, reference: Program, grammar: ProductionSet | None = None
) -> DifferentialTrial:
    """Only grammars that meet the requirements of both rule files are tried."""
    pair = Pair(program, reference)
    over_facts = [rules for rules in (program, reference) if not _reads_productions(rules)]
    if over_facts and grammar is None:
        message = "--against generates context-free grammars, and this rule file reads no productions"
        raise InputError(message, Place(over_facts[0].source, 0), "give it a file of facts with --grammar")
    tried, found = 0, None
    if grammar is not None:
        tried, found = 1, try_own_grammar(pair, grammar)
        if not pair.sentences:
            message = f"no sentence of {grammar.source.name} could be compared within the limits"
            if over_facts:
                raise InputError(message, hint="give a smaller grammar")
            warnings.warn(DeduceWarning(message, hint="only generated grammars are tried"), stacklevel=3)
    if over_facts:
        return DifferentialTrial(tried, pair.sentences, (found,) if found else ())
    cases = _cases(pair)
    for case, sentences in _schedule(pair, cases) if found is None else ():
        tried += 1
        if failure := case.failure(pair, sentences):
            found = _smallest_difference(pair, case, failure)
            break
    empty = None if found and found.kind == "limit" else _on_the_empty_sentence(pair, cases)
    return DifferentialTrial(tried, pair.sentences, tuple(filter(None, [found, empty])))


def _reads_productions(program: Program) -> bool:
    return any(signature(p.term) == PRODUCTION for clause in program.clauses for p in clause.premises)


def _cases(pair: Pair) -> list[_Case]:
    pool: list[Specimen] = []
    for level, share in _SHARES.items():
        admitted = (each for each in samples.specimens(level) if pair.admits(samples.grammar_of(each)))
        pool += sorted(islice(admitted, round(share * GRAMMARS)), key=samples.size)
    return [_Case(specimen, NAMINGS[number % len(NAMINGS)]) for number, specimen in enumerate(pool)]


def _schedule(pair: Pair, cases: list[_Case]) -> Iterator[tuple[_Case, list[Words]]]:
    """Long sentences are tried before empty productions and cycles, which fewer grammars have."""
    short = [(case, samples.some_sentences(case.specimen)) for case in cases]
    yield from (each for each in short if samples.level(each[0].specimen) < Level.EMPTY)
    lengths = _long_lengths(pair.program)
    for specimen in samples.LONG_SPECIMENS:
        if pair.admits(samples.grammar_of(specimen)):
            yield _Case(specimen, USUAL_NAMES), [samples.long_sentence(specimen, n) for n in lengths]
    yield from (each for each in short if samples.level(each[0].specimen) >= Level.EMPTY)


def _long_lengths(program: Program) -> list[int]:
    """A number in the rules may be a bound on positions, so the lengths just beyond it are tried too."""
    parts = (part for clause in program.clauses for term in clause.terms for part in subterms(term))
    bounds = {part for part in parts if isinstance(part, int) and samples.SHORT < part <= _LONGEST_BOUND}
    return sorted({*_LONG_LENGTHS, *(bound + more for bound in bounds for more in (0, 1, 2, 3))})


def _shrunk(pair: Pair, case: _Case, failure: Failure) -> tuple[_Case, Failure]:
    """The case made smaller, step by step, while it fails. It never asks more of a parser than it did."""
    usual = dict(zip(case.naming[3:], USUAL_NAMES[3:]))
    words = tuple(usual[word] for word in failure.words)

    def attempts() -> Iterator[tuple[_Case, Failure]]:
        plainer = [_Case(case.specimen, naming) for naming in NAMINGS[: NAMINGS.index(case.naming)]]
        for other in [*plainer, *(_Case(each, case.naming) for each in samples.smaller(case.specimen))]:
            sentences = [*samples.some_sentences(other.specimen), words] if words else [words]
            is_no_harder = samples.level(other.specimen) <= samples.level(case.specimen)
            if is_no_harder and pair.admits(other.grammar) and (found := other.failure(pair, sentences)):
                yield other, found

    while better := next(attempts(), None):
        case, failure = better
    return case, (words and case.failure(pair, samples.all_sentences(case.specimen))) or failure


def _smallest_difference(pair: Pair, case: _Case, failure: Failure) -> Difference:
    case, failure = _shrunk(pair, case, failure)
    if case.naming != USUAL_NAMES:
        hint = "with other names this grammar is parsed rightly: take the start symbol from `start(S)`, and"
        return describe(failure, f"{hint} every other name from the productions")
    if len(failure.words) > samples.SHORT:
        return describe(failure, "short sentences are parsed rightly: look for a bound on positions")
    if samples.level(case.specimen) != Level.NORMAL_FORM:
        return describe(failure, _hint_for_shape(pair, case, failure))
    return describe(failure)


def _hint_for_shape(pair: Pair, case: _Case, failure: Failure) -> str | None:
    """Rules for only some shapes of production lack a clause, or a directive that converts the others."""
    sentences = samples.all_sentences(case.specimen)
    for addition in [*_empty_item_clauses(pair.program), ":- grammar(binary).", ":- grammar(cnf)."]:
        if _is_mended_by(addition, pair, [case], sentences):
            return f"this case is mended by adding `{addition}`"
    return None


def _on_the_empty_sentence(pair: Pair, cases: list[_Case]) -> Difference | None:
    # Few of the grammars with no empty production are needed to see that the empty sentence is refused.
    cases = [case for n, case in enumerate(cases) if n < 3 or samples.level(case.specimen) >= Level.EMPTY]
    for case in cases:
        if failure := case.failure(pair, [()]):
            smallest, failure = _shrunk(pair, case, failure)
            clauses = [*_empty_item_clauses(pair.program), _EMPTY_GOAL]
            # A clause that mends every grammar is best. Beside another bug, there may be none.
            attempts = product([cases, [smallest]], clauses)
            clause = next((text for tried, text in attempts if _is_mended_by(text, pair, tried, [()])), None)
            return describe(failure, clause and f"the empty sentence needs this clause: {clause}")
    return None


def _empty_item_clauses(program: Program) -> Iterator[str]:
    """Clauses that make an empty production the kind of item that the goal asks for."""
    if Struct("grammar", ("cnf",)) in (directive.term for directive in program.directives):
        return  # only the start symbol can be empty
    for clause in (clause for clause in program.clauses if clause.head == GOAL):
        terms = [premise.term for premise in clause.premises]
        names: dict[Term, Term] = {0: Var("I")}
        names |= {arguments(term)[0]: Var("A") for term in terms if signature(term) == START}
        names |= {arguments(term)[0]: Var("I") for term in terms if signature(term) == LENGTH}
        for term in terms:
            if isinstance(term, Struct) and len(term.args) > 2 and all(arg in names for arg in term.args):
                head = Struct(term.name, tuple(names[arg] for arg in term.args))
                if len(variables(head)) == 2:
                    yield f"{format_term(head)} :- (A --> []), position(I)."


def _is_mended_by(addition: str, pair: Pair, cases: list[_Case], sentences: list[Words]) -> bool:
    own, added = pair.program, read_program(Source("<hint>", addition))
    mended = replace(own, clauses=own.clauses + added.clauses, directives=own.directives + added.directives)
    try:
        return not any(case.failure(Pair(mended, pair.reference), sentences) for case in cases)
    except DeduceError:
        return False  # such as a second `grammar` directive
