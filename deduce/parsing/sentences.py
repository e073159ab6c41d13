"""From a sentence as a user gives it to its tokens, and to the words that an engine reads."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Mapping, Set
from typing import Any

from deduce.core.arguments import check_flag, wrong_argument
from deduce.core.errors import DeduceWarning
from deduce.core.sentence import Sentence
from deduce.grammar.conventions import Conventions
from deduce.notation.decoding import normalise

_WANTED = "a string or a list of words"


def tokens_of(sentence: object, conventions: Conventions, tokenize: bool | None = None) -> list[str]:
    """A list is taken as it is. Text is split at white space, or by the tokeniser if that is asked for.

    With `tokenize=None`, the grammar decides.
    """
    check_flag("tokenize", tokenize)
    if not isinstance(sentence, str):
        tokens = items_of(sentence)
        for token in tokens:
            if not isinstance(token, str):
                hint = "give the words without their tags" if isinstance(token, tuple) else None
                raise wrong_argument("each word of a sentence", token, "a string", hint)
        return [normalise(str(token)) for token in tokens]
    if conventions.raw_text if tokenize is None else tokenize:
        tokens = conventions.tokenize(text := normalise(sentence))
        if len(tokens) < len(text):  # a grammar over characters has no notion of sentences
            _warn_of_paragraph(text)
        return tokens
    return normalise(sentence).split()


def _warn_of_paragraph(text: str) -> None:
    from deduce.grammar.words.sentences import holds_several

    if holds_several(text):
        message = "a line seems to hold several sentences, and is parsed as one"
        hint = "`deduce parse --split-sentences` parses each; in Python, use split_sentences"
        warnings.warn(DeduceWarning(message, hint=hint), stacklevel=2)


def items_of(sentence: object) -> list[Any]:
    """The items of a sentence that is not text. Sets and dictionaries have no word order."""
    is_scalar_array = getattr(sentence, "ndim", None) == 0
    if not isinstance(sentence, Iterable) or isinstance(sentence, bytes | Set | Mapping) or is_scalar_array:
        raise wrong_argument("a sentence", sentence, _WANTED)
    return list(sentence)


def has_tags(sentence: str | list[Any]) -> bool:
    """Whether the tokens are `(word, tag)` pairs, as NLTK's taggers give them."""
    return not isinstance(sentence, str) and any(isinstance(token, tuple) for token in sentence)


def tagged_tokens(sentence: str | list[Any]) -> list[tuple[str, str | None]]:
    """Each token's word and tag, from `word/TAG` or a pair. A token that is only a word has the tag None."""
    return [
        _word_and_tag(t) for t in (normalise(sentence).split() if isinstance(sentence, str) else sentence)
    ]


def _word_and_tag(token: object) -> tuple[str, str | None]:
    match token:
        case str():
            word, _, tag = normalise(token).rpartition("/")
            return (word, tag) if word and tag else (normalise(token), None)
        case (str(word), str() | None as tag):
            return normalise(word), normalise(tag) if tag else None
    raise wrong_argument("each token of a tagged sentence", token, "word/TAG or a pair (word, tag)")


def read_sentence(
    sentence: object, conventions: Conventions, tokenize: bool | None = None
) -> tuple[list[str], Sentence]:
    """The tokens, and the sentence with the grammar's own word for each of them."""
    tokens = tokens_of(sentence, conventions, tokenize)
    return tokens, Sentence.of(conventions.terminals(tokens), tokens)
