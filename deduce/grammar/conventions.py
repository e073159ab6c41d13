"""What a grammar's directives say about its tokens, its unknown words and its annotated labels."""

from __future__ import annotations

import unicodedata
from collections.abc import Collection, Sequence
from functools import cached_property

from deduce.core.errors import InputError
from deduce.core.productions import ProductionSet
from deduce.core.program import Directive
from deduce.core.terms import NIL, arguments, signature, split_list
from deduce.core.tree import escape_brackets
from deduce.grammar.members import EnsembleLabels
from deduce.grammar.words.spelling import in_capitals, quote_directions
from deduce.grammar.words.word_classes import FIRST_MODEL, MODEL, first_word, uncased_classes, word_classes
from deduce.notation.characters import CHARACTER_TOKENIZERS, character_word

TOKENIZER = "tokenizer"
UNKNOWN_WORDS = "unknown_words"
ANNOTATION = "annotation"
DECODE = "decode"
ENSEMBLE = "ensemble"

_STRAIGHT_QUOTES = str.maketrans("‘’“”", "''\"\"")
_PENN_ESCAPES = str.maketrans({"/": r"\/", "*": r"\*"})
# How treebanks spell what keyboards spell otherwise.
_SPELLINGS = {"[": "-LSB-", "]": "-RSB-", "{": "-LCB-", "}": "-RCB-", "“": "``", "”": "''", "‘": "`"}
_SPELLINGS |= {"-LSB-": "[", "-RSB-": "]", "``": '"', "''": '"', "…": "...", "—": "--", "–": "--"}
# Spellings that show whether a quote opens (True) or closes.
_DIRECTED_QUOTES = {True: ["“", "``"], False: ["”", "''"]}


class Conventions:
    """The way from a user's text to a grammar's words, and from its symbols back to a treebank's labels.

        :- tokenizer(english).
        :- unknown_words(spelling).
        :- annotation('^', '@').    % NP^S is an NP, and @NP is no node at all
        :- ensemble(['@ROOT^a', '@ROOT^b']).
        :- decode(mbr).

    With no directive, words and labels stay as they are.
    """

    def __init__(self, grammar: ProductionSet) -> None:
        self._grammar = grammar
        self._tokenizer: str | None = None
        # The model of unknown words, if the grammar has classes such as `<unk:lower>` for them.
        self.word_model: str | None = None
        self._ensemble: tuple[list[str], Directive] | None = None
        # How the grammar's most accurate tree is found: "best" or "mbr".
        self.decoder = "best"
        self._marks: tuple[str, str] | None = None
        for directive in grammar.directives:
            name = signature(directive.term)[0]
            if name == TOKENIZER:
                from deduce.grammar.words.tokenizer import TOKENIZERS

                self._tokenizer = _choice(directive, [*TOKENIZERS, *CHARACTER_TOKENIZERS])
            elif name == UNKNOWN_WORDS:
                self.word_model = _choice(directive, [MODEL, FIRST_MODEL])
            elif name == ANNOTATION:
                self._marks = _marks(directive)
            elif name == DECODE:
                self.decoder = _choice(directive, ["mbr", "best"])
            elif name == ENSEMBLE:
                self._ensemble = _roots(directive), directive

    @cached_property
    def ensemble(self) -> EnsembleLabels | None:
        """The labelling that tells the members apart, if the grammar is an ensemble."""
        if self._ensemble is None:
            return None
        roots, directive = self._ensemble
        return EnsembleLabels(self._grammar, roots, self.label, directive.place)

    @property
    def raw_text(self) -> bool:
        """Whether the grammar declares a tokeniser."""
        return self._tokenizer is not None

    def tokenize(self, text: str) -> list[str]:
        """Split a sentence with the grammar's tokeniser, or with the English one if it declares none."""
        if self._tokenizer in CHARACTER_TOKENIZERS:
            return list(text)
        # Compiling the tokeniser's patterns would slow down every start.
        from deduce.grammar.words.tokenizer import TOKENIZERS, tokenize

        return tokenize(text, split_hyphens=TOKENIZERS[self._tokenizer or "english"])

    def terminals(self, tokens: Sequence[str]) -> list[str]:
        """The grammar's word for each token. A token for which it has none is left as it is."""
        if self._tokenizer is not None and self._tokenizer in CHARACTER_TOKENIZERS:
            return [character_word(token, self._tokenizer) for token in tokens]
        terminals = list(tokens)
        if not (self.word_model or self.raw_text):
            return terminals
        known = self._grammar.words
        first = first_word(terminals)
        # Grammars that declare the first model keep the reading that they were made for.
        capitals = self.word_model == MODEL and in_capitals(tokens)
        opens = {} if self.word_model == FIRST_MODEL else quote_directions(tokens)
        in_quotes = False
        for position, token in enumerate(tokens):
            in_quotes ^= token == '"'
            if capitals and token.isupper():
                candidates = _ordinary_spellings(token, position == first)
            elif token in known:
                candidates = [token]
            else:
                opens_quote = in_quotes and position < len(tokens) - 1
                candidates = self._stand_ins(token, position == first, opens_quote)
            if position in opens and (self.word_model == MODEL or token not in known):
                candidates = _DIRECTED_QUOTES[opens[position]] + candidates
            terminals[position] = next((word for word in candidates if word in known), token)
        return terminals

    def _stand_ins(self, token: str, first: bool, opens_quote: bool) -> list[str]:
        """Other spellings of a token and then its classes, best first."""
        plain = _plain(token)
        found = [plain, _SPELLINGS.get(token, plain), plain.translate(_PENN_ESCAPES)]
        if token == '"':
            found.append("``" if opens_quote else "''")
        if self.word_model:
            # Shorter tokens in capitals are more often acronyms than stressed words.
            shortest_stressed = 4 if self.word_model == FIRST_MODEL else 3
            if first or (token.isupper() and len(token) >= shortest_stressed):
                found += [plain.lower(), plain.capitalize()]
            found += reversed(word_classes(plain, first))
        return found

    def label(self, name: str) -> str | None:
        """The treebank's label for a nonterminal, or `None` if its children belong to its parent."""
        if self._marks is None:
            return name
        separator, hidden_prefix = self._marks
        return None if name.startswith(hidden_prefix) else name.partition(separator)[0] or name


def _plain(token: str) -> str:
    return escape_brackets(unicodedata.normalize("NFC", token)).translate(_STRAIGHT_QUOTES)


def _ordinary_spellings(token: str, first: bool) -> list[str]:
    """What a token of a sentence in capitals may stand for, best first."""
    plain = _plain(token)
    spellings = [plain.lower(), plain.capitalize(), plain]
    if first or plain == "I":
        spellings.insert(0, plain.capitalize())
    return [*spellings, *reversed(uncased_classes(plain))]


def _roots(directive: Directive) -> list[str]:
    given = arguments(directive.term)
    roots, tail = split_list(given[0]) if len(given) == 1 else ([], NIL)
    if not roots or tail != NIL or not all(isinstance(root, str) for root in roots):
        hint = "write ensemble([first, second]) if the start symbol rewrites as `first` or as `second`"
        raise InputError("ensemble takes a list of its members' root symbols", directive.place, hint)
    return list(map(str, roots))


def _choice(directive: Directive, choices: Collection[str]) -> str:
    name, given = signature(directive.term)[0], arguments(directive.term)
    if len(given) == 1 and isinstance(given[0], str) and given[0] in choices:
        return given[0]
    hint = "write " + " or ".join(f"{name}({choice})" for choice in choices)
    raise InputError(f"this is not a known choice of {name}", directive.place, hint)


def _marks(directive: Directive) -> tuple[str, str]:
    match arguments(directive.term):
        case (str(separator), str(hidden_prefix)) if separator and hidden_prefix:
            return separator, hidden_prefix
    raise InputError(
        "annotation takes two marks: the one that ends a label, and the one that begins a hidden symbol",
        directive.place,
        "write annotation('^', '@') if NP^S stands for NP and @NP adds no node",
    )
