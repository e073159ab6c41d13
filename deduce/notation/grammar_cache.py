"""Large grammars, kept in the cache as JSON so that they are read, checked and expanded only once."""

from __future__ import annotations

import json
import re
import warnings
from collections.abc import Sequence
from fractions import Fraction
from pathlib import Path
from typing import Any

from deduce.core import cache
from deduce.core.errors import DeduceError, Place, Source
from deduce.core.productions import Production, ProductionSet, Symbol, Word
from deduce.core.program import Directive
from deduce.core.terms import Struct, Var, subterms
from deduce.notation.decoding import read_source
from deduce.notation.several_files import read_files

# Below this many characters, reading is as quick as asking the cache.
_LARGE = 100_000
# A small file may load a large one.
_MAY_LOAD = re.compile(r"[:?]-\s*(?:\[|consult|ensure_loaded|include|use_module)")


def read_grammar_cached(
    source: Source, others: Sequence[Source] = (), tokenizer: str | None = None
) -> ProductionSet:
    """As `read_files`. An entry is used only while every file that the grammar loads is as it was."""
    if others or (len(source.text) < _LARGE and not _MAY_LOAD.search(source.text)):
        return read_files(source, others, tokenizer)
    notation = Path(__file__).parent
    files = sorted([*notation.rglob("*.*"), *notation.with_name("core").glob("*.py")])
    readers = [path.read_bytes() for path in files if path.suffix != ".pyc"]
    key = cache.key_of(Path(source.name).suffix, source.text, str(tokenizer), *readers)
    if (entry := cache.fetch(key)) is not None:
        name, loaded, fields = json.loads(entry)
        if (sources := _unchanged(loaded)) is not None and (name == source.name or not loaded):
            return _restore(fields, [source, *sources])
    with warnings.catch_warnings(record=True) as heard:
        warnings.simplefilter("always")
        grammar = read_files(source, (), tokenizer)
    for warning in heard:
        warnings.warn(warning.message, stacklevel=2)
    if not heard and _is_worth_keeping(grammar):  # a warning must come every time
        loaded = [(part.name, cache.key_of(part.text)) for part in grammar.other_sources]
        record = source.name, loaded, _Record(grammar).fields
        cache.store(key, json.dumps(record, separators=(",", ":")).encode())
    return grammar


def _is_worth_keeping(grammar: ProductionSet) -> bool:
    """An entry holds no clauses. A loaded file must end in .pl, or a new one that does would come first."""
    size = sum(len(part.text) for part in (grammar.source, *grammar.other_sources))
    return (
        size >= _LARGE and not grammar.clauses and all(s.name.endswith(".pl") for s in grammar.other_sources)
    )


def _unchanged(loaded: list[tuple[str, str]]) -> list[Source] | None:
    """The files with these names, if each still has the text with this hash."""
    try:
        sources = [read_source(name) for name, _ in loaded]
    except DeduceError:
        return None
    return sources if [cache.key_of(s.text) for s in sources] == [digest for _, digest in loaded] else None


class _Record:
    """Symbols and weights are listed once, each after its parts, and then named by their place in the list.

    A place is one number: its offset times the number of files, plus the number of its file.
    """

    def __init__(self, grammar: ProductionSet) -> None:
        self._symbols: list[Any] = []
        self._numbers: dict[Any, int] = {}
        number, weights = self._number, dict[tuple[tuple[int, int], ...], int]()
        files = {source.name: n for n, source in enumerate((grammar.source, *grammar.other_sources))}

        def place(where: Place | None) -> int | None:
            return None if where is None else where.offset * len(files) + files.get(where.source.name, 0)

        productions = [
            (
                number(p.lhs),
                [*map(number, p.rhs)],
                weights.setdefault(tuple(weight.as_integer_ratio() for weight in p.weights), len(weights)),
                place(p.place),
                p.goals and ([*map(number, p.goals)], p.goal_positions),
            )
            for p in grammar.productions
        ]
        self.fields = {
            "productions": productions,
            "weights": list(weights),
            "start": None if grammar.start is None else number(grammar.start),
            "hidden": sorted(grammar.hidden),
            "directives": [(number(d.term), place(d.place)) for d in grammar.directives],
            "operators": [*map(number, grammar.operators)],
            "has_meanings": grammar.has_meanings,
            "symbols": self._symbols,
        }

    def _listed(self, key: Any, entry: Any) -> int:
        if key not in self._numbers:
            self._numbers[key] = len(self._symbols)
            self._symbols.append(entry)
        return self._numbers[key]

    def _number(self, symbol: Symbol) -> int:
        if isinstance(symbol, str):
            return self._listed(symbol, symbol)
        entry: tuple[Any, ...]
        if isinstance(symbol, Word):
            entry = ("word", self._number(symbol.text))
            return self._listed(entry, entry)
        done: list[int] = []
        for part in reversed(list(subterms(symbol))):
            if isinstance(part, str):
                done.append(self._listed(part, part))
                continue
            if isinstance(part, Struct):
                entry = ("struct", part.name, *(done.pop() for _ in part.args))
            else:
                entry = ("var", part.name) if isinstance(part, Var) else (type(part).__name__, part)
            done.append(self._listed(entry, entry))
        return done[0]


def _restore(fields: Any, sources: list[Source]) -> ProductionSet:
    symbols: list[Any] = []
    symbol = symbols.__getitem__
    for entry in fields["symbols"]:
        if isinstance(entry, str):
            symbols.append(entry)
        elif entry[0] == "struct":
            symbols.append(Struct(entry[1], tuple(map(symbol, entry[2:]))))
        elif entry[0] == "word":
            symbols.append(Word(symbol(entry[1])))
        else:
            symbols.append(Var(entry[1]) if entry[0] == "var" else entry[1])
    weights = [tuple(Fraction(*ratio) for ratio in ratios) for ratios in fields["weights"]]
    files = len(sources)

    def place(number: int | None) -> Place | None:
        return None if number is None else Place(sources[number % files], number // files)

    productions = [
        Production(
            symbols[lhs],
            tuple(map(symbol, rhs)),
            weights[weight],
            tuple(map(symbol, goals[0])) if goals else (),
            place(where),
            tuple(goals[1]) if goals else (),
        )
        for lhs, rhs, weight, where, goals in fields["productions"]
    ]
    return ProductionSet(
        tuple(productions),
        None if fields["start"] is None else symbol(fields["start"]),
        frozenset(fields["hidden"]),
        directives=tuple(Directive(symbol(term), place(where)) for term, where in fields["directives"]),
        source=sources[0],
        other_sources=tuple(sources[1:]),
        operators=tuple(map(symbol, fields["operators"])),
        has_meanings=fields["has_meanings"],
    )
