"""Choosing how to generate: by listing or by drawing, with arguments or without."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from random import Random
from typing import Any

from deduce.core.errors import InputError
from deduce.core.productions import ProductionSet
from deduce.core.semirings import BOOLEAN, INSIDE, Algebra
from deduce.grammar.conventions import Conventions
from deduce.grammar.enumeration import Language, Words
from deduce.grammar.lengths import MAX_LENGTH
from deduce.grammar.sampling import sample, sample_of_length
from deduce.grammar.table import Table
from deduce.grammar.words.stand_ins import without_stand_ins
from deduce.grammar.words.word_classes import MODEL

_MOST_WORDS_TO_LIST = 1000


def generate(
    grammar: ProductionSet, length: int | None, max_length: int | None, random: Random | None
) -> Iterator[Words]:
    """Faulty requests are refused at once; all other work waits until a sentence is asked for."""
    if not grammar.productions:
        raise InputError(f"generating needs productions, and {grammar.source.name} has only facts")
    if length is not None and max_length is not None:
        raise InputError("give --length or --max-length, not both")
    shortest, longest = (0, max_length) if length is None else (length, length)
    if longest is not None and not 0 <= longest <= MAX_LENGTH:
        raise InputError(f"a length must lie between 0 and {MAX_LENGTH:,}, not {longest}")
    if model := Conventions(grammar).word_model:
        grammar = without_stand_ins(grammar)
        # The shortest sentences of a large treebank's grammar are thousands of lone words, so it draws.
        # Grammars with the first model keep the order that programs may rely on.
        if model == MODEL and random is None and longest is None and len(grammar.words) > _MOST_WORDS_TO_LIST:
            random = Random(0)
    weighty = replace(grammar, productions=tuple(p for p in grammar.productions if any(p.weights or [1])))
    if grammar.context_free:
        return _from_table(partial(Table.of, weighty), shortest, longest, random)
    return _with_arguments(weighty, shortest, longest, random)


def _from_table(
    table_in: Callable[[Algebra[Any]], Table], shortest: int, longest: int | None, random: Random | None
) -> Iterator[Words]:
    if random is None:
        yield from Language(table_in(BOOLEAN)).sentences(shortest, longest)
    elif (table := table_in(INSIDE).trimmed()).size:
        if shortest == longest:
            yield from sample_of_length(table, random, shortest)
        elif longest is None or next(Language(table_in(BOOLEAN)).sentences(0, longest), None) is not None:
            yield from sample(table, random, longest)


def _with_arguments(
    grammar: ProductionSet, shortest: int, longest: int | None, random: Random | None
) -> Iterator[Words]:
    from deduce.features import generation
    from deduce.features.matching import ProductionMatcher

    if whole := generation.unfolded(ProductionMatcher(grammar)):
        yield from _from_table(whole.table, shortest, longest, random)
    elif random is None:
        yield from generation.shortest_first(ProductionMatcher(grammar), shortest, longest)
    else:
        matcher = ProductionMatcher(grammar)
        limit = MAX_LENGTH if longest is None else longest
        yield from generation.sample_by_rejection(matcher, random, shortest, limit)
        if part := generation.explored_part(matcher, shortest, longest):
            yield from sample(part, random, longest)
