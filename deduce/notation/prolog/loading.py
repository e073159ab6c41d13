"""Following the directives that load other files, such as `consult`, `include` and `use_module`."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator
from pathlib import Path

from deduce.core.errors import InputError, LimitError, Place, Source, did_you_mean
from deduce.core.program import Directive
from deduce.core.terms import (
    CONS,
    Signature,
    Struct,
    Term,
    arguments,
    signature,
    signatures,
    split_list,
    subterms,
)
from deduce.notation.decoding import read_source
from deduce.notation.prolog.expressions import Syntax
from deduce.notation.prolog.reader import Node, PlainRules, each_clause

_LOADING = signatures(
    "consult/1 reconsult/1 compile/1 ensure_loaded/1 include/1 use_module/1,2 reexport/1,2 load_files/1,2"
)
_SUFFIXES = (".pl", "", ".dcg", ".prolog", ".facts")
_MAX_DEPTH = 100
# Those of Prolog's libraries that define nonterminals or operators. The others need no loading.
_LIBRARIES = {"dcg/basics": "dcg_basics.pl", "http/dcg_basics": "dcg_basics.pl", "clpfd": "clpfd.pl"}


class File:
    """A file together with those that it includes. `exports` is None unless it is a module."""

    def __init__(self, source: Source, is_given: bool) -> None:
        # The rules of the files that are given on the command line join each other's.
        self.source, self.is_given = source, is_given
        self.module = ""
        self.exports: set[Signature] | None = None


class Loader:
    """Reads each file once, at the point where it is first named."""

    def __init__(self, given: Iterable[Source]) -> None:
        self.syntax = Syntax()
        self.statements: list[tuple[File, Node | PlainRules]] = []
        self.directives: list[Directive] = []
        # The user's files, and those of deduce that stand in for Prolog's libraries.
        self.sources: list[Source] = []
        self.libraries: list[Source] = []
        given = list(given)
        self._named = {os.path.realpath(source.name) for source in given}
        self._loaded: set[str] = set()
        for source in given:
            if self._is_new(source.name):
                self.sources.append(source)
                self._read(source, File(source, is_given=True), 0)

    def _is_new(self, path: str) -> bool:
        known = len(self._loaded)
        self._loaded.add(os.path.realpath(path))
        return len(self._loaded) > known

    def _read(self, source: Source, file: File, depth: int) -> None:
        double_quotes = self.syntax.double_quotes
        for node in each_clause(source, self.syntax):
            if isinstance(node, PlainRules) or not node.applies(1, ":-", "?-"):
                self.statements.append((file, node))
                continue
            for goal in node.parts[0].operands(","):
                self._obey(Directive(goal.checked(), node.place), goal.place, file, depth)
        if source is file.source:  # as in Prolog, the flag lasts until the end of the file
            self.syntax.double_quotes = double_quotes

    def _obey(self, directive: Directive, place: Place, file: File, depth: int) -> None:
        name, args = signature(directive.term), arguments(directive.term)
        if name == ("module", 2):
            file.module, file.exports = signature(args[0])[0], set(predicates_in(args[1]))
        elif name in _LOADING or name == (CONS, 2):
            if depth >= _MAX_DEPTH:
                raise LimitError(f"files may load each other at most {_MAX_DEPTH} deep", place)
            named = args[0] if name in _LOADING else directive.term
            for spec in split_list(named)[0] or [named]:
                self._load(spec, place, file if name[0] == "include" else None, depth + 1)
        else:
            self.directives.append(directive)

    def _load(self, spec: Term, place: Place, including: File | None, depth: int) -> None:
        is_library = signature(spec) == ("library", 1)
        if is_library:
            shipped = _LIBRARIES.get(_path_text(arguments(spec)[0]) or "")
            path = shipped and str(Path(__file__).with_name(shipped))
        else:
            path = _find(spec, place)
        if path and self._is_new(path):
            try:
                source = read_source(path)
            except InputError as error:
                raise InputError(error.message, error.place or place, error.hint) from None
            (self.libraries if is_library else self.sources).append(source)
            self._read(source, including or File(source, os.path.realpath(path) in self._named), depth)


def predicates_in(term: Term) -> Iterator[Signature]:
    """The predicates that a directive lists. The nonterminal `np//1` is the predicate `np/3`."""
    for part in subterms(term):
        match part:
            case Struct("/" | "//" as slash, (str(name), int(arity))):
                yield name, arity + 2 * (slash == "//")


def _path_text(spec: Term) -> str | None:
    """Prolog reads `data/verbs` as a division."""
    if signature(spec) in (("/", 2), ("-", 2)):
        left, right = map(_path_text, arguments(spec))
        return left and right and f"{left}{signature(spec)[0]}{right}"
    return str(spec) if isinstance(spec, str | int) else None


def _find(spec: Term, place: Place) -> str:
    name = _path_text(spec)
    if not name:
        raise InputError("this names no file", place, "write its path in quotes, as in consult('words.pl')")
    if not os.path.exists(place.source.name):
        hint = "save the grammar beside it, and load the grammar from there"
        raise InputError(f"a grammar that is given as text cannot load the file {name}", place, hint)
    path = os.path.join(os.path.dirname(place.source.name), name)
    for suffix in _SUFFIXES:
        if os.path.isfile(path + suffix):
            return path + suffix
    try:
        siblings = os.listdir(os.path.dirname(path) or ".")
    except (OSError, ValueError):
        siblings = []
    path += "" if Path(path).suffix else ".pl"
    hint = did_you_mean(os.path.basename(path), siblings) or "a path is relative to the file that names it"
    raise InputError(f"there is no file {path}", place, hint)
