"""Telling the members of an ensemble apart in one chart.

An ensemble is a mixture of grammars: its start symbol rewrites as the root of each member, and the members
share no symbol that has a label. So one parse holds every member's forest.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence

from deduce.core.errors import InputError, Place
from deduce.core.graphs import reachable
from deduce.core.printing import format_label
from deduce.core.productions import ProductionSet, Word
from deduce.core.terms import Term


class EnsembleLabels:
    """A labelling of symbols that also says whose they are: `NP^b3` is "1 NP", an NP of the second member.

    A member's root is its number alone, so the root's marginal is the member's share of the posterior.
    """

    def __init__(
        self,
        grammar: ProductionSet,
        roots: Sequence[str],
        label: Callable[[str], str | None],
        place: Place | None,
    ) -> None:
        children: dict[Term, set[Term]] = {}
        for production in grammar.productions:
            found = children.setdefault(production.lhs, set())
            found.update([symbol for symbol in production.rhs if not isinstance(symbol, Word)])
        self._names: dict[Term, str] = {}
        for member, root in enumerate(roots):
            top: Term = root
            for symbol in reachable([top], lambda parent: children.get(parent, ())):
                shown = None if grammar.is_hidden(symbol) else label(format_label(symbol))
                if symbol == root and shown is not None:
                    message = f"the root of a member must add no node to a tree, and {root} does"
                    raise InputError(message, place, f"declare it with `:- hidden([{root}]).`")
                if symbol in self._names:
                    message = f"two members of the ensemble share the symbol {format_label(symbol)}"
                    raise InputError(message, place, "members may share only symbols that add no node")
                if symbol == root or shown is not None:
                    self._names[symbol] = member_label(member, shown or "")

    def __call__(self, symbol: Term) -> str | None:
        return self._names.get(symbol)


def member_label(member: int, label: str) -> str:
    return f"{member} {label}"


def split_member_label(name: str) -> tuple[int, str]:
    """The member's number, and the label, which is empty for its root."""
    member, _, label = name.partition(" ")
    return int(member), label
