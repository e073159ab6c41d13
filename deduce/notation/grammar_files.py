"""Reading a grammar in any notation."""

from __future__ import annotations

import re
from pathlib import PurePath

from deduce.errors import InputError, Source
from deduce.notation.cfg import read_cfg
from deduce.notation.dcg import read_dcg
from deduce.notation.declarations import resolve_start
from deduce.notation.decoding import normalise
from deduce.notation.prolog import read_term
from deduce.notation.reading import collector_paused
from deduce.productions import ProductionSet
from deduce.terms import Term, signature

_READERS = {"dcg": read_dcg, "cfg": read_cfg, "pcfg": read_cfg}


def read_grammar(source: Source, notation: str | None = None) -> ProductionSet:
    suffix = PurePath(source.name).suffix[1:].lower()
    notation = notation or (
        suffix if suffix in _READERS else "dcg" if re.search(r"\.\s*$", source.text, re.M) else "cfg"
    )
    with collector_paused():
        return _READERS[notation](source)


def read_start(text: str, grammar: ProductionSet) -> Term:
    text = normalise(text).strip()
    named = any(signature(p.lhs)[0] == text for p in grammar.productions)
    return resolve_start(text if named else read_term(text, "--start"), grammar.productions, None)
