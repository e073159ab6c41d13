"""The public face of a grammar."""

from __future__ import annotations

import os
import sys
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import cached_property, partial
from itertools import islice
from typing import TYPE_CHECKING, Any, NamedTuple

from deduce.core.arguments import (
    check_flag,
    check_integer,
    check_iterable,
    check_path,
    check_text,
    check_type,
)
from deduce.core.errors import InputError, Source
from deduce.core.files import locate, write_file
from deduce.core.limits import collector_paused
from deduce.core.printing import format_label
from deduce.core.productions import ProductionSet
from deduce.core.semirings import built_in
from deduce.core.terms import signature
from deduce.grammar.defaults import declared_semiring
from deduce.notation.decoding import normalise, read_source
from deduce.notation.grammar_cache import read_grammar_cached
from deduce.notation.grammar_files import NOTATIONS, format_grammar, likely_notation, notation_of, read_start
from deduce.notation.several_files import read_files

if TYPE_CHECKING:
    from deduce.api.production import Production
    from deduce.grammar.findings import Finding

_FilePath = str | os.PathLike[str]


class Conversion(NamedTuple):
    """What `Grammar.conversion` gives: the new grammar, and notes on which values it keeps.

    `steps` holds each stage's title and its result, which is None if the stage changed nothing.
    """

    grammar: Grammar
    notes: list[str]
    steps: list[tuple[str, Grammar | None]]


class Grammar:
    """A grammar. Make one with `load`, `from_text` or `from_nltk`."""

    def __init__(self, _data: ProductionSet, _read: Callable[[], ProductionSet] | None = None) -> None:
        wanted = "made by Grammar.load, Grammar.from_text or Grammar.from_nltk"
        self._data, self._read = check_type("a Grammar", _data, ProductionSet, wanted), _read

    @classmethod
    def load(
        cls,
        name: _FilePath,
        *,
        start: str | None = None,
        with_files: Iterable[_FilePath] | _FilePath = (),
        tokenizer: str | None = None,
    ) -> Grammar:
        """Read the file at a path, or a shipped grammar by its name. The suffix picks the notation.

        `with_files` are more files of the same grammar, such as a lexicon. With `tokenizer="chars"` or
        `"codes"`, each character is a token, as an atom or as its code.
        """
        check_path("name", name, wanted="a path or a shipped name")
        check_text("tokenizer", tokenizer, optional=True)
        paths = [with_files] if isinstance(with_files, str | os.PathLike) else with_files
        source = read_source(locate(name, "grammars"))
        others = [read_source(path) for path in check_iterable("with_files", paths, "a list of paths")]
        with collector_paused():
            return cls._reading(partial(read_grammar_cached, source, others, tokenizer), start)

    @classmethod
    def from_text(
        cls, text: str, notation: str | None = None, *, start: str | None = None, tokenizer: str | None = None
    ) -> Grammar:
        """Read text in a notation such as `dcg`, `pcfg`, `fcfg` or `gr`, or else the one it looks like."""
        source = Source("<grammar>", normalise(check_text("text", text)))
        check_text("notation", notation, optional=True)
        check_text("tokenizer", tokenizer, optional=True)
        return cls._reading(partial(read_files, source, (), tokenizer, notation), start)

    @classmethod
    def from_nltk(cls, grammar: Any) -> Grammar:
        """Convert NLTK's `CFG`, `PCFG`, `FeatureGrammar` or `CCGLexicon`."""
        from deduce.notation.nltk.objects import from_nltk

        return cls(from_nltk(grammar))

    @classmethod
    def _reading(cls, read: Callable[[], ProductionSet], start: str | None) -> Grammar:
        check_text("start", start, optional=True)
        data = read()
        return cls(data if start is None else replace(data, start=read_start(start, data)), read)

    @property
    def start(self) -> str | None:
        """The start symbol. A file of facts may have none."""
        return None if self._data.start is None else format_label(self._data.start)

    @property
    def weighted(self) -> bool:
        """Whether any production or fact has a weight."""
        return self._data.weighted

    @property
    def words(self) -> frozenset[str]:
        """The words that the productions mention."""
        return self._data.words

    @property
    def nonterminals(self) -> frozenset[str]:
        """The names that have productions. One with arguments also has their number, as in `np//2`."""
        from deduce.grammar.findings import symbol_name

        return frozenset(map(symbol_name, {signature(p.lhs) for p in self._data.productions}))

    @cached_property
    def productions(self) -> tuple[Production, ...]:
        """The productions in the order of the file, one for each alternative."""
        from deduce.api.production import public_productions

        with collector_paused():
            return public_productions(self._data, declared_semiring(self._data))

    @property
    def notation(self) -> str:
        """The notation that it was read from, such as `dcg`, `cfg` or `gr`."""
        return likely_notation(self._data.source)

    def to_text(self, notation: str = "dcg") -> str:
        """The grammar as a file in the notation `dcg`, `cfg`, `pcfg`, `fcfg` or `gr` would have it."""
        return format_grammar(self._data, check_text("notation", notation))

    def save(self, path: _FilePath, notation: str | None = None) -> None:
        """Write the grammar to a file, by default in the notation of its suffix.

        The files that it was read from are never replaced.
        """
        name = check_path("path", path)
        chosen = check_text("notation", notation, optional=True) or notation_of(name)
        if chosen is None:
            hint = "end its name in " + ", ".join(f".{suffix}" for suffix in NOTATIONS)
            raise InputError(f"the extension of {name} names no grammar notation", hint=hint)
        sources = (self._data.source, *self._data.other_sources)
        write_file(name, self.to_text(chosen), inputs=[source.name for source in sources])

    def to_nltk(self) -> Any:
        """NLTK's `CFG`; its `PCFG` if there are weights; its `FeatureGrammar` if there are arguments."""
        from deduce.notation.nltk.objects import to_nltk

        return to_nltk(self._data)

    def convert(self, form: str) -> Grammar:
        """The grammar in the form `binary`, `cnf`, `gnf`, `no-left-recursion` or `normalized`.

        Each sentence keeps the sum of its trees' weights; `normalized` divides them all by their total.
        """
        return self.conversion(form).grammar

    def conversion(self, form: str, *, steps: bool = False) -> Conversion:
        """As `convert`, with notes on what was kept, and if asked for, the grammar after each step."""
        from deduce.grammar.conversion import convert

        semiring = declared_semiring(self._data)
        done = convert(self._data, check_text("form", form), check_flag("steps", steps), semiring)
        stages = [(title, None if stage is None else type(self)(stage)) for title, stage in done.steps]
        return Conversion(type(self)(done.grammar), done.notes, stages)

    def check(self) -> list[Finding]:
        """What is wrong with the grammar, and then what is only worth knowing."""
        from deduce.diagnostics.grammar_checks import check_grammar, reading_findings

        return check_grammar(self._data) + (reading_findings(self._read) if self._read else [])

    def generate(
        self,
        count: int | None = None,
        *,
        length: int | None = None,
        max_length: int | None = None,
        sample: bool = False,
        seed: int | None = None,
    ) -> Iterator[tuple[str, ...]]:
        """Up to `count` sentences, each found only when asked for: shortest first, and each once.

        With `sample` or a `seed`, they are independent draws by weight instead. A large induced grammar, such
        as `english`, is always drawn from unless a length is given: its shortest sentences are lone words.
        """
        from random import Random

        from deduce.grammar.log_weights import as_factors
        from deduce.queries.generation import generate

        count = check_integer("count", count, minimum=None, optional=True)
        if count is not None and count < 0:
            raise InputError(f"the count must not be negative, and is {count}")
        length = check_integer("length", length, minimum=None, optional=True)
        max_length = check_integer("max_length", max_length, minimum=None, optional=True)
        seed = check_integer("seed", seed, minimum=None, optional=True)
        random = Random(seed) if check_flag("sample", sample) or seed is not None else None
        semiring = declared_semiring(self._data)
        if random is not None and semiring is not None and self._data.weighted:
            semiring = built_in(semiring).summing.name  # refuses weights that give no probabilities
        data = as_factors(self._data, semiring)
        return islice(generate(data, length, max_length, random), count and min(count, sys.maxsize))

    def detokenize(self, words: Iterable[str]) -> str:
        """The text of a sentence that `generate` gave: words between spaces, or characters end to end."""
        from deduce.notation.characters import sentence_text

        given = check_iterable("words", words, "a list of words")
        return sentence_text(self._data, [check_text("each word", word) for word in given])

    def __repr__(self) -> str:
        from deduce.display.text import counted

        data = self._data
        parts = [counted(len(data.productions), "production"), counted(len(data.words), "word")]
        parts = parts if data.productions else [counted(len(data.clauses), "clause")]
        parts += ["weighted"] * data.weighted + [f"start {self.start}"] * (data.start is not None)
        return f"<Grammar {data.source.name}: {', '.join(parts)}>"
