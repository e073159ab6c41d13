"""Parsing words whose tags are given. The grammar gains a terminal for each word under each of its tags.

0.3 :: n --> [fish].    gains    0.3 :: n --> ['fish /n'].
0.7 :: n --> [tanks].            0.7 :: n --> ['tanks /n'].
                                 1.0 :: n --> [' /n'].      % any other word; the sum of the weights above
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from deduce.core.errors import InputError, did_you_mean
from deduce.core.feature_terms import category_name
from deduce.core.graphs import reachable
from deduce.core.productions import Production, ProductionSet, Symbol, Word
from deduce.core.sentence import Sentence
from deduce.core.terms import Term, signature
from deduce.grammar.conventions import Conventions
from deduce.parsing.compiled_parser import CompiledParser


class Tagged(NamedTuple):
    words: list[str]
    sentence: Sentence
    # What to say if there is no parse.
    failure: str


def _terminal(word: str, tag: str) -> str:
    return f"{word} /{tag}"


class _Lexicon:
    """The productions that lead from a label down to one word, through hidden symbols only."""

    def __init__(self, grammar: ProductionSet, conventions: Conventions) -> None:
        self._grammar, self._conventions = grammar, conventions
        self.unary: dict[Term, list[Production]] = {}
        for production in grammar.productions:
            child = production.rhs[0] if len(production.rhs) == 1 else None
            if isinstance(child, Word) or (isinstance(child, str) and self._label(child) is None):
                self.unary.setdefault(production.lhs, []).append(production)

    def _label(self, symbol: Term) -> str | None:
        hidden = self._grammar.is_hidden(symbol)
        return None if hidden else self._conventions.label(category_name(signature(symbol)[0]))

    def _hidden_children(self, symbol: Term) -> list[Term]:
        return [p.rhs[0] for p in self.unary.get(symbol, ()) if isinstance(p.rhs[0], str)]

    def tags(self) -> Iterator[tuple[Term, str, list[Term]]]:
        """Each symbol that can be a word's parent in a tree, its tag, and the symbols from it down."""
        for top in self.unary:
            if (tag := self._label(top)) is not None:
                below = sorted(reachable([top], self._hidden_children), key=str)
                if any(isinstance(p.rhs[0], Word) for symbol in below for p in self.unary.get(symbol, ())):
                    yield top, tag, below


def likeliest_tags(grammar: ProductionSet, conventions: Conventions) -> dict[str, str]:
    """A guess at each word's tag: by its weight under the tag, and by how much the tag is used."""
    lexicon = _Lexicon(grammar, conventions)
    usage: defaultdict[Symbol, float] = defaultdict(float)
    for production in grammar.productions:
        # Most productions of a large grammar are of single words, whose use is never asked for.
        for symbol in production.rhs:
            if not isinstance(symbol, Word):
                usage[symbol] += _size(production)
    scores: dict[str, defaultdict[str, float]] = {}
    for top, tag, _ in lexicon.tags():
        stack, seen = [(top, usage.get(top, 1.0))], {top}
        while stack:
            symbol, flow = stack.pop()
            for production in lexicon.unary.get(symbol, ()):
                child, weight = production.rhs[0], flow * _size(production)
                if isinstance(child, Word):
                    scores.setdefault(str(child.text), defaultdict(float))[tag] += weight
                elif child not in seen:
                    seen.add(child)
                    stack.append((child, weight))
    return {word: max(tags, key=tags.__getitem__) for word, tags in scores.items()}


def _size(production: Production) -> float:
    """Its weight, kept between 0 and 1. Comparing fractions would take several times as long."""
    above, below = production.weights[0].as_integer_ratio() if production.weights else (1, 1)
    return min(max(above, 0), below) / below


class Tagger:
    """Reads tagged tokens. `prepared` parses them, with the grammar that has a terminal for each."""

    def __init__(self, base: CompiledParser) -> None:
        for production in base.grammar.productions:
            if any(isinstance(s, Word) and not isinstance(s.text, str) for s in production.rhs):
                message = "tagged input needs a grammar that lists its words, and here one is a variable"
                raise InputError(message, production.place, "parse the words without their tags")
        self._base, self._tags = base, set[str]()
        grammar = self._with_tags(base.grammar, base.conventions)
        self.prepared = CompiledParser(grammar, base.program, base.chaining, base.backend, base.limits)

    def read(self, tokens: Sequence[tuple[str, str | None]]) -> Tagged:
        words, tags = [word for word, _ in tokens], [tag for _, tag in tokens]
        known, terminals = self.prepared.grammar.words, []
        faults: dict[str, None] = {}
        for word, tag in zip(self._base.conventions.terminals(words), tags):
            if tag in self._tags:
                terminals.append(_terminal(word if _terminal(word, tag) in known else "", tag))
                continue
            # A grammar may also have the tags themselves as its words.
            terminals.append(word if tag is None else tag if tag in known else _terminal("", tag))
            if terminals[-1] not in known:
                hint = tag and did_you_mean(tag, self._tags)
                faults[
                    f"unknown {'tag' if tag else 'word'} {tag or word!r}" + (f" ({hint})" if hint else "")
                ] = None
        return Tagged(
            words,
            Sentence.of(terminals, words),
            "; ".join(faults) or "the grammar does not derive these tags",
        )

    def _with_tags(self, grammar: ProductionSet, conventions: Conventions) -> ProductionSet:
        """A word's tag is the label of its parent in the tree, so hidden symbols between them are copied."""
        lexicon = _Lexicon(grammar, conventions)
        unary = lexicon.unary
        added: dict[tuple[Term, str], list[Production]] = {}
        for top, tag, below in lexicon.tags():
            self._tags.add(tag)
            for symbol in below:
                lhs = symbol if symbol == top else _terminal(str(symbol), tag)
                if (lhs, tag) not in added:
                    added[lhs, tag] = _under_tag(lhs, unary.get(symbol, []), tag)
        hidden = {str(lhs) for lhs, _ in added if lhs not in unary}
        productions = (production for group in added.values() for production in group)
        return replace(
            grammar, productions=(*grammar.productions, *productions), hidden=grammar.hidden | hidden
        )


def _under_tag(lhs: Term, productions: list[Production], tag: str) -> list[Production]:
    copies, lexical = [], []
    for production in productions:
        child = production.rhs[0]
        rhs: Symbol = (
            Word(_terminal(str(child.text), tag)) if isinstance(child, Word) else _terminal(str(child), tag)
        )
        copies.append(replace(production, lhs=lhs, rhs=(rhs,)))
        lexical += [production] * isinstance(child, Word)
    if lexical:
        weights = [w for p in lexical for w in p.weights] if all(p.weights for p in lexical) else []
        copies.append(Production(lhs, (Word(_terminal("", tag)),), tuple(weights), place=lexical[0].place))
    return copies
