"""The semiring and the rule file that a grammar names for itself.

    :- semiring(tropical).
    :- rules(eisner).           % a shipped name, or 'my.rules' beside the grammar

A grammar is data, so it can name no Python file.
"""

from __future__ import annotations

import os
from pathlib import Path

from deduce.core.errors import InputError, did_you_mean
from deduce.core.files import note_input, shipped
from deduce.core.productions import ProductionSet
from deduce.core.program import Directive
from deduce.core.semirings import built_in
from deduce.core.terms import arguments
from deduce.notation.declarations import declared_default

SEMIRING, RULES = "semiring", "rules"
DEFAULT_RULES = "cky"


def declared_semiring(grammar: ProductionSet) -> str | None:
    """The name of a built-in semiring, if the grammar declares one."""
    if (declared := _declared(grammar, SEMIRING)) is None:
        return None
    name, directive = declared
    try:
        built_in(name)
    except InputError as error:
        raise InputError(error.message, directive.place, error.hint) from None
    return name


def default_rules(grammar: ProductionSet) -> Path:
    """The rule file for a grammar, where the user names none. The working folder has no say in it."""
    files = shipped("rules")
    if (declared := _declared(grammar, RULES)) is None:
        return note_input(files[DEFAULT_RULES])
    name, directive = declared
    source = directive.place.source if directive.place else grammar.source
    beside = Path(source.name).parent / name
    if name.endswith(".rules") and os.path.isfile(beside):
        return note_input(beside)
    if (path := files.get(name.removesuffix(".rules"))) is None:
        hint = did_you_mean(name, files) or "name a shipped one, or a file beside the grammar: 'my.rules'"
        raise InputError(f"there is no rule file called {name!r}", directive.place, hint)
    return note_input(path)


def _declared(grammar: ProductionSet, option: str) -> tuple[str, Directive] | None:
    directive = declared_default(grammar, option)
    return None if directive is None else (str(arguments(directive.term)[0]), directive)
