"""The public face of a grammar."""

from __future__ import annotations

import os
from dataclasses import replace

from deduce.errors import Source
from deduce.files import locate
from deduce.limits import collector_paused
from deduce.notation.decoding import normalise, read_source
from deduce.notation.grammar_files import read_grammar, read_start
from deduce.notation.term_writer import format_label
from deduce.productions import ProductionSet


class Grammar:
    """A grammar. Make one with `load` or `from_text`."""

    def __init__(self, _data: ProductionSet) -> None:
        self._data = _data

    @classmethod
    def load(cls, name: str | os.PathLike[str], *, start: str | None = None) -> Grammar:
        """Read the file at a path, or a shipped grammar by its name. The suffix picks the notation."""
        with collector_paused():
            return cls(read_grammar(read_source(locate(name, "grammars"))))._starting_at(start)

    @classmethod
    def from_text(cls, text: str, notation: str | None = None, *, start: str | None = None) -> Grammar:
        """Read text in the notation `dcg`, `cfg`, `pcfg` or `fcfg`; by default, whichever it looks like."""
        return cls(read_grammar(Source("<grammar>", normalise(text)), notation))._starting_at(start)

    def _starting_at(self, start: str | None) -> Grammar:
        return self if start is None else type(self)(replace(self._data, start=read_start(start, self._data)))

    @property
    def start(self) -> str | None:
        """The start symbol. A file of facts may have none."""
        return None if self._data.start is None else format_label(self._data.start)

    @property
    def weighted(self) -> bool:
        return self._data.weighted

    @property
    def words(self) -> frozenset[str]:
        return self._data.words

    def __repr__(self) -> str:
        return f"<Grammar {self._data.source.name}: {len(self._data.productions):,} productions>"
