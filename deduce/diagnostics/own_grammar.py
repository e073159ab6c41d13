"""Comparing two rule files on a grammar that the user gives."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import islice
from random import Random

from deduce.core.errors import DeduceError
from deduce.core.productions import ProductionSet
from deduce.core.semirings import BOOLEAN
from deduce.core.sentence import Arc, Sentence
from deduce.core.terms import arguments, signature
from deduce.diagnostics.difference import Difference, Failure, Pair, compiled, describe
from deduce.grammar.analysis import trimmed
from deduce.grammar.defaults import SEMIRING, declared_semiring
from deduce.grammar.log_weights import as_factors
from deduce.grammar.specimens import Words
from deduce.queries.generation import generate

_LONGEST = 10
_OF_EACH_LENGTH = 5
_SHRINKING_ATTEMPTS = 150
# A grammar of up to this many productions or facts gives a short sentence a small chart.
_SMALL = 60


def try_own_grammar(pair: Pair, grammar: ProductionSet) -> Difference | None:
    """Its sentences of each length are tried, and near misses made from them."""
    if not pair.admits(grammar):
        return None
    grammar = as_factors(grammar, declared_semiring(grammar))
    directives = tuple(each for each in grammar.directives if signature(each.term)[0] != SEMIRING)
    grammar, chance = replace(grammar, directives=directives), Random(0)
    good = list(_generated(grammar) if grammar.productions else _Search(pair, grammar, chance).sentences())
    near = [changed for words in good for changed in _near_misses(words, chance)]
    sentences = sorted({*good, *near} - {()}, key=lambda words: (len(words), words))
    small = not grammar.productions and len(grammar.clauses) <= _SMALL
    failure = pair.first_failure(grammar, sentences, small)
    return failure and describe(_shrunk(pair, failure))


def _generated(grammar: ProductionSet) -> Iterator[Words]:
    """Grammars with arguments may be too hard to generate from, and then give what was found so far."""
    with suppress(DeduceError):
        yield from islice(generate(grammar, None, _LONGEST, None), 4 * _OF_EACH_LENGTH)
    for length in range(2, _LONGEST + 1) if grammar.context_free else [None]:
        with suppress(DeduceError):
            drawn = generate(grammar, length, None if length else _LONGEST, Random(length or 0))
            yield from islice(drawn, _OF_EACH_LENGTH if length else 4 * _OF_EACH_LENGTH)


def _near_misses(words: Words, chance: Random) -> list[Words]:
    """With a word dropped, a word doubled, and two neighbours swapped."""
    at = chance.randrange(len(words) or 1)
    before, here, following, rest = words[:at], words[at : at + 1], words[at + 1 : at + 2], words[at + 2 :]
    return [before + following + rest, before + here + words[at:], before + following + here + rest]


class _Search:
    """A file of facts has no productions to generate from, so the trusted parser finds its sentences."""

    def __init__(self, pair: Pair, grammar: ProductionSet, chance: Random) -> None:
        self._parser, self._chance = compiled(grammar, pair.reference), chance
        facts = (clause.head for clause in grammar.clauses)
        self._atoms = sorted({atom for fact in facts for atom in arguments(fact) if isinstance(atom, str)})

    def sentences(self) -> Iterator[Words]:
        yield from ((atom,) for atom in self._atoms[: 4 * _OF_EACH_LENGTH])
        try:
            yield from self._by_narrowing()
        except DeduceError:  # the rule file cannot read a lattice, or the lattice is too large
            with suppress(DeduceError):
                yield from self._by_growing()

    def _accepts(self, choices: list[list[str]]) -> bool:
        arcs = tuple(Arc(word, at, at + 1, word) for at, words in enumerate(choices) for word in words)
        return bool(self._parser.derive(Sentence(arcs, len(choices))).chart.values(BOOLEAN).total)

    def _by_narrowing(self) -> Iterator[Words]:
        """Allow any word at each position, and halve the choices for as long as some path has a parse."""
        for length in range(2, _LONGEST - 1):
            for _ in range(_OF_EACH_LENGTH if self._accepts([self._atoms] * length) else 0):
                choices = [self._chance.sample(self._atoms, len(self._atoms)) for _ in range(length)]
                for at in self._chance.sample(range(length), length):
                    while half := len(words := choices[at]) // 2:
                        choices[at] = words[:half]
                        choices[at] = words[:half] if self._accepts(choices) else words[half:]
                yield tuple(words[0] for words in choices)

    def _by_growing(self) -> Iterator[Words]:
        """Insert a word into a sentence that has a parse, and keep those that still have one."""
        found: list[Words] = [()]
        for _ in range(_LONGEST):
            grown = [
                (*s[:at], atom, *s[at:]) for s in found for at in range(len(s) + 1) for atom in self._atoms
            ]
            tried = self._chance.sample(grown, min(len(grown), 200))
            found = list(islice((s for s in tried if self._accepts([[w] for w in s])), _OF_EACH_LENGTH))
            yield from found


def _shrunk(pair: Pair, failure: Failure) -> Failure:
    """Delete ever smaller runs of productions while the sentence still fails (delta debugging)."""
    run, attempts = len(failure.grammar.productions), _SHRINKING_ATTEMPTS
    while run := run // 2:
        at = 0
        while at < len(productions := failure.grammar.productions) and (attempts := attempts - 1) > 0:
            less = trimmed(replace(failure.grammar, productions=productions[:at] + productions[at + run :]))
            smaller = pair.first_failure(less, [failure.words], small=False) if less.productions else None
            failure, at = smaller or failure, at if smaller else at + run
    return failure
