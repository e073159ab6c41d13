"""A rule file and a grammar together: the rules, the facts, and their weights."""

from __future__ import annotations

import re
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache, lru_cache, partial
from itertools import chain, repeat
from pathlib import Path
from typing import Any, NamedTuple

from deduce.compiler import lowering
from deduce.compiler.analysis.order import check_negations
from deduce.compiler.interning import TermTable
from deduce.compiler.lowering.check import check_premises, declared_relations, grammar_form
from deduce.compiler.lowering.lower import NEW_GRAMMAR, NEW_SENTENCE, LoweredProgram, is_fact, lower
from deduce.core.errors import InputError, Source
from deduce.core.limits import collector_paused
from deduce.core.printing import format_clause
from deduce.core.productions import Production, ProductionSet, Word
from deduce.core.program import (
    LENGTH,
    NTH_WORD,
    POSITION,
    PRODUCTION,
    START,
    WORD,
    Clause,
    FactTable,
    Program,
    Weight,
    relations_under,
)
from deduce.core.semirings import Algebra, Value
from deduce.core.sentence import Arc, Sentence
from deduce.core.terms import Signature, Struct, Term, arguments, signature
from deduce.grammar.binary import binarise, with_fresh_start
from deduce.notation.decoding import read_source
from deduce.notation.prolog.rule_files import read_program

_WRITTEN: Signature = ("$written", 2)
_IS_WORD: Signature = ("$is_word", 1)
_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,17}")

# A relation's number, then the arguments as interned terms.
Item = tuple[int, ...]
# Where a fact or a weight was written.
Origin = Production | Clause | Arc | FactTable | None


class Axiom(NamedTuple):
    """A fact. It has several weights if it was written several times, and none if it weighs one."""

    item: Item
    weights: tuple[Weight, ...] = ()
    origin: Origin = None


# An `Axiom` from a tuple of its fields. It is twice as quick as the constructor.
_axiom: Callable[[tuple[Item, tuple[Weight, ...], Origin]], Axiom] = partial(tuple.__new__, Axiom)


class WeightedProgram:
    """A lowered program with its facts, which are called axioms.

    Each rule and each axiom has a number, its label, by which an inference finds its weight. The rules'
    labels come first, then the axioms', and then those of a chart's own givens, such as its words. The
    productions are the first axioms, in their order. The grammar's symbols must hold no variables.
    """

    def __init__(self, program: Program, grammar: ProductionSet) -> None:
        self.program, self.written = program, grammar
        self.form = grammar_form(program)
        with collector_paused():
            grammar = binarise(grammar) if self.form else grammar
            self.grammar = with_fresh_start(grammar) if self.form == "cnf" else grammar
            self.terms = TermTable()
            self._nonterminals = {
                s for p in self.grammar.productions for s in (p.lhs, *p.rhs) if type(s) is str
            }
            self._load()
        # Whatever is computed from the weights is kept here, and dropped when they change.
        self.weighed: dict[Hashable, Any] = {}

    def _load(self) -> None:
        borrowed = _needed_clauses(self.program, self.grammar.clauses)
        offered = {signature(clause.head) for clause in self.grammar.clauses}
        offered |= {table.relation for table in self.program.tables}
        check_premises([*self.program.clauses, *borrowed], offered | declared_relations(self.program))
        clauses = [*self.program.clauses, *borrowed]
        facts = [clause for clause in clauses if is_fact(clause)]
        for fact in facts:
            for argument in arguments(fact.head):
                self.terms.encode(argument)

        rules = [clause.with_goals(self._with_word_resolved) for clause in clauses if not is_fact(clause)]
        # Rules from here on derive the grammar's normal form.
        self.first_conversion_rule = len(rules)
        rules += conversion_clauses() if self.form == "cnf" else ()
        stated = {signature(fact.head) for fact in facts} | {PRODUCTION, START}
        stated |= {table.relation for table in self.program.tables}
        stated |= {_WRITTEN, _IS_WORD} if self.form == "cnf" else set()
        sources = frozenset(rule.place.source for rule in rules if rule.place)
        key = _Rules(tuple(map(format_clause, rules)), sources, rules)
        self.lowered = _lowered(key, frozenset(stated), self.program.indexed)
        check_negations(self.lowered)
        own_facts = sum(map(is_fact, self.program.clauses))
        self.axioms = [
            *self._grammar_axioms(),
            *map(self._fact, facts[:own_facts]),
            *_merged(
                chain(map(self._fact, facts[own_facts:]), *map(self._table_axioms, self.program.tables))
            ),
        ]

    def _grammar_axioms(self) -> Iterator[Axiom]:
        numbers, terms = self.lowered.numbers, self.terms
        encode, build, cons = terms.encode, terms.build, terms.cons
        relation = numbers[_WRITTEN if self.form == "cnf" else PRODUCTION]
        words: dict[Any, int] = {word: encode(self.word_term(word)) for word in sorted(self.grammar.words)}
        for production in self.grammar.productions:
            rhs = terms.nil
            for symbol in reversed(production.rhs):
                rhs = build(cons, words[symbol.text] if isinstance(symbol, Word) else encode(symbol), rhs)
            yield Axiom((relation, encode(production.lhs), rhs), production.weights, production)
        if self.grammar.start is not None:
            yield Axiom((numbers[START], encode(self.grammar.start)))
        if self.form == "cnf":
            yield from (Axiom((numbers[_IS_WORD], word)) for word in words.values())
        yield Axiom((numbers[NEW_GRAMMAR],))

    def _fact(self, clause: Clause) -> Axiom:
        item = (self.lowered.numbers[signature(clause.head)], *map(self.terms.encode, arguments(clause.head)))
        return Axiom(item, () if clause.weight is None else (clause.weight,), clause)

    def _table_axioms(self, table: FactTable) -> Iterator[Axiom]:
        relation = repeat(self.lowered.numbers[table.relation], table.size)
        items = zip(relation, *(map(self.terms.encode, column) for column in table.columns))
        return map(
            _axiom, zip(items, repeat(()) if table.weights is None else zip(table.weights), repeat(table))
        )

    def word_term(self, word: str) -> Term:
        """What rules see of a word: its atom, unless a nonterminal has that name; or its integer."""
        if word in self._nonterminals:
            return Struct("$word", (word,))
        if _INTEGER.fullmatch(word) and word not in self.grammar.words and self.terms.find(word) is None:
            return int(word)
        return word

    def _with_word_resolved(self, goal: Term) -> Term:
        """A word that a rule names is the term that rules see of that word."""
        index = {WORD: 0, NTH_WORD: 1}.get(signature(goal))
        args = list(arguments(goal))
        if index is None or not isinstance(args[index], str | int):
            return goal
        args[index] = self.word_term(str(args[index]))
        return Struct(WORD[0], tuple(args))

    @collector_paused()
    def sentence_axioms(self, sentence: Sentence, encode: Callable[[Term], int]) -> list[Axiom]:
        """The givens that the rules use. `encode` interns a term, in a table of the sentence's own."""
        numbers = self.lowered.numbers
        words = {word: encode(self.word_term(word)) for word in dict.fromkeys(a.word for a in sentence.arcs)}
        axioms = [Axiom((numbers[NEW_SENTENCE],))]
        if WORD in numbers:
            relation = numbers[WORD]
            axioms += [
                _axiom(((relation, words[a.word], a.start, a.end), a.weights, a)) for a in sentence.arcs
            ]
        if NTH_WORD in numbers:
            if any(arc.end != arc.start + 1 for arc in sentence.arcs):
                message = "word/2 numbers the words of a string, and cannot read this lattice"
                raise InputError(message, hint="use word(W, I, K) in the rule file")
            axioms += [
                _axiom(((numbers[NTH_WORD], a.end, words[a.word]), a.weights, a)) for a in sentence.arcs
            ]
        if POSITION in numbers:
            axioms += [Axiom((numbers[POSITION], i)) for i in range(sentence.length + 1)]
        if LENGTH in numbers:
            axioms.append(Axiom((numbers[LENGTH], sentence.length)))
        return axioms

    @property
    def label_count(self) -> int:
        """The first label of a sentence's axioms."""
        return len(self.lowered.rules) + len(self.axioms)

    def labelled_axioms(self) -> Iterator[tuple[int, Axiom]]:
        return enumerate(self.axioms, len(self.lowered.rules))

    def written_weights(self) -> Iterator[tuple[tuple[Weight, ...], Origin]]:
        """For each label, its weights and where they stand."""
        for rule in self.lowered.rules:
            yield () if rule.clause.weight is None else (rule.clause.weight,), rule.clause
        for axiom in self.axioms:
            yield axiom.weights, axiom.origin

    @collector_paused()
    def weights(self, semiring: Algebra[Value]) -> list[Value]:
        """Each label's value."""
        values: list[Value] | None = self.weighed.get(semiring)
        if values is None:
            self._forget_outdated(semiring)
            # Productions with equal weights mostly share one tuple, and hashing fractions would be slow.
            written, distinct = list(self.written_weights()), dict[int, Value]()
            for weights, origin in written:
                if id(weights) not in distinct:
                    distinct[id(weights)] = weigh(semiring, weights, origin)
            values = self.weighed[semiring] = [distinct[id(weights)] for weights, _ in written]
        return values

    def _forget_outdated(self, wanted: Algebra[Any]) -> None:
        """Drop what was kept for users' semirings that have since changed."""
        # The wanted one is asked too, so that it notices if it is about to weigh in a changed state.
        keys = {key: key if isinstance(key, tuple) else (key,) for key in [wanted, *self.weighed]}
        for key, parts in keys.items():
            if any(isinstance(part, Algebra) and not part.is_current() for part in parts):
                self.weighed.pop(key, None)

    def reweigh(self, weights: Sequence[Weight]) -> None:
        """Give the written productions new weights, and keep all that was derived from their shape."""
        self.axioms[: len(weights)] = [Axiom(a.item, (w,), a.origin) for a, w in zip(self.axioms, weights)]
        self.weighed = {}


def _merged(axioms: Iterable[Axiom]) -> Iterable[Axiom]:
    """Facts of a grammar or a table that are the same are one fact, as productions are."""
    merged: dict[Item, Axiom] = {}
    for axiom in axioms:
        if (first := merged.setdefault(axiom.item, axiom)) is not axiom:
            merged[axiom.item] = first._replace(weights=first.weights + axiom.weights)
    return merged.values()


def weigh(semiring: Algebra[Value], weights: tuple[Weight, ...], origin: object) -> Value:
    if not weights:
        return semiring.one
    place = getattr(origin, "place", None)
    where = f" in {origin.name}" if isinstance(origin, FactTable) else ""
    if not semiring.allows_negative and min(weights) < 0:
        hint = "use --semiring tropical if the weights are costs, or --semiring log if they are logs"
        raise InputError(f"a negative weight{where} has no meaning under {semiring.name}", place, hint)
    try:
        return semiring.weigh(weights)
    except InputError as error:
        raise type(error)(f"{error.message}{where}", place, error.hint) from None


def _needed_clauses(program: Program, offered: Sequence[Clause]) -> list[Clause]:
    """The grammar file's clauses that the rule file can come to use."""
    asked = [signature(premise.term) for clause in program.clauses for premise in clause.goals]
    needed = relations_under(asked, offered)
    return [clause for clause in offered if signature(clause.head) in needed]


@cache
def conversion_clauses() -> tuple[Clause, ...]:
    """The rules that derive Chomsky normal form."""
    return read_program(read_source(Path(lowering.__file__).with_name("cnf.rules"))).clauses


@dataclass(frozen=True)
class _Rules:
    """A cache key for clauses. It compares their text, as comparing deep terms would overflow the stack."""

    text: tuple[str, ...]
    sources: frozenset[Source]
    clauses: list[Clause] = field(compare=False)


@lru_cache(maxsize=64)
def _lowered(
    rules: _Rules, with_facts: frozenset[Signature], indexed: frozenset[Signature]
) -> LoweredProgram:
    """One `LoweredProgram` per rule file, so that its plan and its code are made once."""
    return lower(rules.clauses, with_facts, indexed)
