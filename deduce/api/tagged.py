"""Tagged input, `word/TAG`: the grammar with a terminal for each word under each of its tags.

0.3 :: n --> [fish].    gains    0.3 :: n --> ['fish /n'].
                                 1.0 :: n --> [' /n'].      % any other word, with the weight of them all
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from deduce.api.preparation import Preparation
from deduce.errors import did_you_mean
from deduce.graphs import reachable
from deduce.notation.feature_terms import category_name
from deduce.productions import Production, ProductionSet, Symbol, Word
from deduce.sentence import Sentence
from deduce.terms import Term, signature
from deduce.treebank.conventions import Conventions


class Tagged(NamedTuple):
    words: list[str]
    sentence: Sentence
    # What to say if there is no parse.
    failure: str


def split_tag(token: str) -> tuple[str, str | None]:
    """A token's word and tag. The tag follows the last slash, and a token without one is just a word."""
    word, _, tag = token.rpartition("/")
    return (word, tag) if word and tag else (token, None)


def _terminal(word: str, tag: str) -> str:
    return f"{word} /{tag}"


class Tagger:
    def __init__(self, base: Preparation) -> None:
        self._base, self._tags = base, set[str]()
        grammar = self._with_tags(base.grammar, base.conventions)
        self.prepared = Preparation(grammar, base.program, base.chaining, base.backend, base.limits)

    def read(self, tokens: Sequence[str]) -> Tagged:
        words, tags = [split_tag(token)[0] for token in tokens], [split_tag(token)[1] for token in tokens]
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

        def label(symbol: Term) -> str | None:
            return (
                None if grammar.is_hidden(symbol) else conventions.label(category_name(signature(symbol)[0]))
            )

        unary: dict[Term, list[Production]] = {}
        for production in grammar.productions:
            child = production.rhs[0] if len(production.rhs) == 1 else None
            if isinstance(child, Word) or (isinstance(child, str) and label(child) is None):
                unary.setdefault(production.lhs, []).append(production)

        def hidden_children(symbol: Term) -> list[Term]:
            return [p.rhs[0] for p in unary.get(symbol, ()) if isinstance(p.rhs[0], str)]

        added: dict[tuple[Term, str], list[Production]] = {}
        for top in unary:
            if (tag := label(top)) is None:
                continue
            below = reachable([top], hidden_children)
            if any(isinstance(p.rhs[0], Word) for symbol in below for p in unary.get(symbol, ())):
                self._tags.add(tag)
                for symbol in sorted(below, key=str):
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
        if isinstance(child, Word) and not isinstance(child.text, str):
            continue
        rhs: Symbol = (
            Word(_terminal(str(child.text), tag)) if isinstance(child, Word) else _terminal(str(child), tag)
        )
        copies.append(replace(production, lhs=lhs, rhs=(rhs,)))
        lexical += [production] * isinstance(child, Word)
    if lexical:
        weights = [w for p in lexical for w in p.weights] if all(p.weights for p in lexical) else []
        copies.append(Production(lhs, (Word(_terminal("", tag)),), tuple(weights), place=lexical[0].place))
    return copies
