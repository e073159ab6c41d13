"""Names that another program cannot read are written as others, and a directive says what they stand for.

`renamed('PRP_', 'PRP$')` restores a nonterminal's name, and `renamed([a], [b])` a word.
"""

from __future__ import annotations

import itertools
import warnings
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace

from deduce.core.errors import DeduceWarning, InputError
from deduce.core.printing import format_label
from deduce.core.productions import Production, Symbol, Word
from deduce.core.program import Directive
from deduce.core.terms import NIL, Struct, Term, arguments, make_list, split_list, variables

RENAMED = "renamed"

_NAMED_IN_WARNING = 3

Renaming = Mapping[Symbol, Symbol]


def choose_names(unfit: Iterable[Symbol], taken: set[str], respell: Callable[[str], str]) -> Renaming:
    """A new spelling for each symbol, unlike all that are `taken`."""
    renaming: dict[Symbol, Symbol] = {}
    numbers = itertools.count(2)
    for symbol in unfit:
        base = name = respell(_spelling(symbol))
        while name in taken:
            name = f"{base}_{next(numbers)}"
        taken.add(name)
        renaming[symbol] = Word(name) if isinstance(symbol, Word) else name
    return renaming


def _spelling(symbol: Symbol) -> str:
    return format_label(symbol.text if isinstance(symbol, Word) else symbol)


def announce(renaming: Renaming, reader: str) -> list[Term]:
    """Warn of a renaming, and return the directives that undo it."""
    changed = [(old, new) for old, new in renaming.items() if old != new]
    if changed:
        shown = ", ".join(f"{_spelling(old)} as {_spelling(new)}" for old, new in changed[:_NAMED_IN_WARNING])
        more = f", and {len(changed) - _NAMED_IN_WARNING:,} more" if len(changed) > _NAMED_IN_WARNING else ""
        hint = "comments in the file keep the old names, and deduce restores them"
        warnings.warn(DeduceWarning(f"renamed for {reader}: {shown}{more}", hint=hint), stacklevel=2)
    return [Struct(RENAMED, (_as_term(new), _as_term(old))) for old, new in renaming.items()]


def _as_term(symbol: Symbol) -> Term:
    return make_list([symbol.text]) if isinstance(symbol, Word) else symbol


def read_renaming(directive: Directive) -> tuple[Symbol, Symbol]:
    """The written symbol and the meant one."""
    pair = arguments(directive.term)
    if len(pair) == 2 and not variables(*pair):
        if isinstance(pair[0], str) and isinstance(pair[1], str | Struct):
            return pair[0], pair[1]
        match split_list(pair[0]), split_list(pair[1]):
            case ([str(written)], tail), ([str(meant)], other_tail) if tail == other_tail == NIL:
                return Word(written), Word(meant)
    hint = "write renamed(written_name, meant_name), or renamed([written_word], [meant_word])"
    raise InputError("`renamed` takes two names or two words", directive.place, hint)


def rename_term(term: Term, renaming: Renaming) -> Term:
    """A nonterminal under its other name, with the same arguments."""
    if isinstance(term, Struct):
        name = renaming.get(term.name)
        return Struct(name, term.args) if isinstance(name, str) else term
    renamed = renaming.get(term, term)
    return term if isinstance(renamed, Word) else renamed


def rename(production: Production, renaming: Renaming) -> Production:
    rhs = tuple(
        renaming.get(s, s) if isinstance(s, Word) else rename_term(s, renaming) for s in production.rhs
    )
    return replace(production, lhs=rename_term(production.lhs, renaming), rhs=rhs)
