"""What a check of a grammar reports."""

from __future__ import annotations

import re
from dataclasses import dataclass

from deduce.core.errors import Place
from deduce.core.feature_terms import category_name
from deduce.core.printing import format_label
from deduce.core.productions import Production, Word
from deduce.core.terms import Signature

_LONGEST_RULE = 4000
_ARROW = re.compile("->|→|::=")


@dataclass(frozen=True)
class Finding:
    """A problem, or else a note, about `symbols`. `kind` is a fixed name, such as `undefined`."""

    kind: str
    is_problem: bool
    message: str
    symbols: tuple[str, ...] = ()
    place: Place | None = None
    hint: str | None = None

    def __str__(self) -> str:
        where = f"{self.place}: " if self.place else ""
        return f"{where}{'problem' if self.is_problem else 'note'}: {self.message}"


def symbol_name(symbol: Signature) -> str:
    """`np`; `np//2` as Prolog has it; `NP` for a feature structure."""
    name, arity = symbol
    return category_name(name) if not arity or category_name(name) != name else f"{name}//{arity}"


def production_text(production: Production) -> str:
    rhs = (f"[{format_label(s.text)}]" if isinstance(s, Word) else format_label(s) for s in production.rhs)
    return f"{format_label(production.lhs)} --> {', '.join(rhs) or '[]'}"


def mention(rule: Place | None, name: str) -> Place | None:
    """Where a right side spells a name. A production knows only where its rule begins."""
    if rule is None:
        return None
    text, end = rule.source.text, rule.offset + _LONGEST_RULE
    arrow = _ARROW.search(text, rule.offset, end)
    spelt = re.compile(rf"""(?<![\w'"\[=?]){re.escape(name)}(?![\w'"\]=])""")
    found = spelt.search(text, arrow.end(), end) if arrow else None
    if arrow is None or found is None or _ARROW.search(text, arrow.end(), found.start()):
        return rule
    return Place(rule.source, found.start())
