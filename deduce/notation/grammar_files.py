"""Reading and writing a grammar in any notation."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence
from contextlib import suppress
from importlib import import_module
from pathlib import PurePath

from deduce.core.errors import InputError, Place, Source
from deduce.core.feature_terms import is_feature_structure
from deduce.core.limits import collector_paused
from deduce.core.operators import Operators
from deduce.core.productions import ProductionSet
from deduce.core.terms import Term, signature
from deduce.notation.declarations import resolve_start
from deduce.notation.decoding import normalise
from deduce.notation.foreign import refuse_foreign
from deduce.notation.nltk.cfg import read_cfg
from deduce.notation.prolog.dcg import read_dcg
from deduce.notation.prolog.expressions import Syntax
from deduce.notation.prolog.reader import read_term
from deduce.notation.sniffing import arrow_notation, line_format

NOTATIONS = ("dcg", "cfg", "pcfg", "fcfg", "gr")
# These can be read but not written.
_READ_ONLY = ("ccg", "counts", "semicolon")

_SUFFIXES = {f".{name}": name for name in (*NOTATIONS, "ccg", "counts")} | {".pl": "dcg", ".facts": "dcg"}
# Each reader's module is imported only when a file needs it.
_READERS = {
    "fcfg": ("nltk.fcfg", "read_fcfg"),
    "ccg": ("nltk.ccg", "read_ccg"),
    "gr": ("courses.gr", "read_gr"),
    "counts": ("courses.counts", "read_counts"),
    "semicolon": ("courses.semicolon", "read_semicolon"),
}


def notation_of(path: str | os.PathLike[str]) -> str | None:
    """The notation that a file's extension stands for."""
    return _SUFFIXES.get(PurePath(path).suffix.lower())


def likely_notation(source: Source) -> str:
    """A format that the first lines show beyond doubt, else the extension's, else the likeliest."""
    named = notation_of(source.name)
    if named == "dcg" and "-->" in source.text:
        return named
    return line_format(source.text) or named or arrow_notation(source.text)


def read_grammar(source: Source, notation: str | None = None) -> ProductionSet:
    """Read a grammar in the notation given, or else in its likely one."""
    expected = _known(notation, (*NOTATIONS, *_READ_ONLY)) if notation else likely_notation(source)
    if notation and expected in ("cfg", "pcfg") and line_format(source.text) == "semicolon":
        expected = "semicolon"
    if expected == "gr":
        refuse_foreign(source, "a grammar")  # any table whose rows begin with numbers would pass for rules
    try:
        return _read(source, expected)
    except InputError as error:
        fault = error
    apparent, is_cfg = arrow_notation(source.text), expected in ("cfg", "pcfg")
    if is_cfg and apparent == "fcfg":
        # NLTK's users keep feature grammars in .cfg files too, and then that reader's fault is the real one.
        try:
            return _read(source, "fcfg")
        except InputError as error:
            fault = error
    elif not notation and apparent != expected.replace("pcfg", "cfg") and not line_format(source.text):
        with suppress(InputError):
            if (expected, apparent) != ("fcfg", "cfg"):
                return _read(source, apparent)
    refuse_foreign(source, "a grammar")
    raise fault


def _known(notation: str, choices: Sequence[str]) -> str:
    name = notation.lower().removeprefix(".")
    name = _SUFFIXES.get(f".{name}", name)
    if name not in choices:
        message = f"deduce reads {name} files, but does not write them"
        message = message if name in _READ_ONLY else f"there is no notation called {notation!r}"
        raise InputError(message, hint=f"choose from {', '.join(choices)}")
    return name


def _read(source: Source, notation: str) -> ProductionSet:
    with collector_paused():
        if notation in _READERS:
            module, function = _READERS[notation]
            grammar: ProductionSet = getattr(import_module(f"deduce.notation.{module}"), function)(source)
            return grammar
        return read_prolog(source) if notation == "dcg" else read_cfg(source)


def read_prolog(source: Source, others: Sequence[Source] = (), tokenizer: str | None = None) -> ProductionSet:
    """A DCG, or a file of facts."""
    try:
        grammar = read_dcg(source, others, tokenizer)
    except InputError as error:
        if error.place and _is_word_in_a_clause(error.place):
            hint = "a grammar rule has `-->`, not `:-`; words can stand only there"
            raise InputError(error.message, error.place, hint) from None
        raise
    if grammar.productions:
        return grammar
    from deduce.notation.nltk.ccg_categories import with_variable_categories

    return with_variable_categories(grammar)


def _is_word_in_a_clause(place: Place) -> bool:
    """Whether a list begins here as a goal, as in `np :- [cats].`"""
    text, offset = place.source.text, place.offset
    before = text[text.rfind("\n", 0, offset) + 1 : offset]
    return text.startswith("[", offset) and bool(re.fullmatch(r"[^%]*[\w)] *:- *(?:[^.]*[,;|] *)?", before))


def read_start(text: str, grammar: ProductionSet) -> Term:
    """The start symbol that a user names: `PRP$`, `expr(V)`, `NP[NUM=sg]`, or just `expr`."""
    text = normalise(text).strip()
    if any(signature(production.lhs)[0] == text for production in grammar.productions):
        return resolve_start(text, grammar.productions, None)
    has_features = any(is_feature_structure(production.lhs) for production in grammar.productions)
    if has_features and arrow_notation(grammar.source.text) != "dcg":
        from deduce.notation.nltk.fcfg import read_category

        return read_category(Source("--start", text), grammar.source)
    if not grammar.productions and line_format(grammar.source.text) == "ccg":
        from deduce.notation.nltk.ccg import read_start_category

        return read_start_category(text, grammar.source)
    is_term = not grammar.productions or re.search(r"""[(/\\'"]""", text)
    start = read_term(text, "--start", Syntax(Operators(grammar.operators))) if is_term else text
    return resolve_start(start, grammar.productions, None)


def format_grammar(grammar: ProductionSet, notation: str) -> str:
    """The text of a grammar file. What the notation cannot hold is renamed with a warning, or refused."""
    from deduce.notation.courses.gr_writer import format_gr
    from deduce.notation.nltk.writer import format_cfg, format_fcfg
    from deduce.notation.prolog.dcg_writer import format_dcg

    notation = _known(notation, NOTATIONS)
    defined = {signature(production.lhs) for production in grammar.productions}
    if (defined or not grammar.clauses) and (
        grammar.start is None or signature(grammar.start) not in defined
    ):
        raise InputError("the grammar derives no sentence: its start symbol has no rule to write")
    with collector_paused():
        if notation == "dcg":
            return format_dcg(grammar)
        if notation == "gr":
            return format_gr(grammar)
        return (
            format_fcfg(grammar) if notation == "fcfg" else format_cfg(grammar, weighted=notation == "pcfg")
        )
