"""Arguments that only collect a result, such as a tree or a meaning, and never decide what unifies.

Leaving them out of categories lets constituents that differ only there be packed, as in a context-free
chart. Each tree fills them in for itself.

An argument is passive if every right side has a variable there that goes nowhere but to passive arguments on
the left. The same holds for a feature inside another, as in `SEM=[CORE=?core, STORE=?store]`.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Iterable, Iterator, Sequence
from typing import TypeAlias

from deduce.core.feature_terms import is_feature_structure
from deduce.core.productions import Production, Word
from deduce.core.term_store import TermStore
from deduce.core.terms import Signature, Term, Var, arguments, signature, subterms, variables
from deduce.prolog.indexes import TermIndex

# For each functor, its arguments that are passive (None) or have passive arguments inside them.
Passive: TypeAlias = "dict[Signature, dict[int, Passive | None]]"
# The way from a nonterminal to a value: at each step, a functor and the number of one of its arguments.
_Path: TypeAlias = tuple[tuple[Signature, int], ...]

# A path that ends in this number stands for a test of the functor alone.
_FUNCTOR = -1
_MAX_DEPTH = 4


def passive_arguments(productions: Sequence[Production], merging: bool, nested: bool) -> Passive:
    """With `merging`, productions that unify count as one. `nested` looks into feature structures."""
    phrasal = [p for p in productions if any(arguments(s) for s in _nonterminals(p))]
    flow = _Flow(phrasal, _MAX_DEPTH if nested else 1)
    if merging:
        confusable = list(_confusable(phrasal, flow))
        flow.test(path for production in confusable for path, _ in flow.right_values(production))
    opened: dict[_Path, set[Signature]] = {(): {signature(production.lhs) for production in productions}}
    for path in flow.tested:
        if path[-1][1] == _FUNCTOR:
            opened.setdefault(path[:-1], set()).add(path[-1][0])

    def passive_under(path: _Path) -> Passive:
        return {
            name: {
                number: passive_under(inner) if inner in opened else None
                for number in range(name[1])
                if (inner := (*path, (name, number))) not in flow.tested
            }
            for name in opened[path]
        }

    return passive_under(())


class _Flow:
    """Which values are tested: by the right side that they stand in, or by one that they are passed up to."""

    def __init__(self, productions: Sequence[Production], depth: int) -> None:
        self._depth = depth
        self.tested: set[_Path] = set()
        # For each path of a left side: the paths of right sides that are passed up to just there, or into it.
        self._passed_to: dict[_Path, list[_Path]] = {}
        self._passed_into: dict[_Path, list[_Path]] = {}
        direct = {path for p in productions for path, v in self.right_values(p) if not isinstance(v, Var)}
        for production in productions:
            self._trace(production, direct)
        self.test(direct)

    def right_values(self, production: Production) -> list[tuple[_Path, Term]]:
        return [pair for symbol in _nonterminals(production) for pair in self._values(symbol, ())]

    def _values(self, term: Term, path: _Path) -> list[tuple[_Path, Term]]:
        """The arguments of a term, with the values inside each feature structure in its place."""
        name = signature(term)
        values = [((*path, (name, number)), value) for number, value in enumerate(arguments(term))]
        if len(path) + 1 == self._depth:
            return values
        opened = []
        for inner, value in values:
            if is_feature_structure(value):
                opened += [((*inner, (signature(value), _FUNCTOR)), value), *self._values(value, inner)]
            else:
                opened.append((inner, value))
        return opened

    def _trace(self, production: Production, direct: set[_Path]) -> None:
        """Add the variables that the right side tests to `direct`, and note where the others go."""
        sources = [(path, value) for path, value in self.right_values(production) if path not in direct]
        if not sources:
            return
        uses = Counter(part for term in _body(production) for part in subterms(term) if isinstance(part, Var))
        direct.update(path for path, value in sources if isinstance(value, Var) and uses[value] > 1)
        source_of = {value: path for path, value in sources}
        for path, value in self._values(production.lhs, ()):
            if path[-1][1] != _FUNCTOR and (
                passed := [source_of[v] for v in variables(value) if v in source_of]
            ):
                for length in range(1, len(path) + 1):
                    self._passed_into.setdefault(path[:length], []).extend(passed)
                if isinstance(value, Var):
                    self._passed_to.setdefault(path, []).extend(passed)

    def test(self, paths: Iterable[_Path]) -> None:
        """Mark these as tested, and all that is passed up to them."""
        stack = list(paths)
        while stack:
            path = stack.pop()[: self._depth]
            if path not in self.tested:
                self.tested.add(path)
                stack += self._passed_into.get(path, ())
                for length in range(1, len(path)):
                    stack += [source + path[length:] for source in self._passed_to.get(path[:length], ())]

    def passes_up(self, production: Production) -> bool:
        """Whether a production's left side takes a passive value from its right side."""
        passive = {value for path, value in self.right_values(production) if path not in self.tested}
        return bool(passive) and not passive.isdisjoint(variables(production.lhs))


def _nonterminals(production: Production) -> list[Term]:
    return [symbol for symbol in production.rhs if not isinstance(symbol, Word)]


def _body(production: Production) -> list[Term]:
    return [*(s.text if isinstance(s, Word) else s for s in production.rhs), *production.goals]


def _confusable(productions: Sequence[Production], flow: _Flow) -> Iterator[Production]:
    """Those that pass a value up and unify with another: whether the two are one may depend on that value."""
    store = TermStore()
    shapes: dict[Hashable, list[Production]] = {}
    open_shapes = {_shape(p) for p in productions if any(isinstance(word, Var) for word in _words(p))}
    for production in productions:
        shape = _shape(production)
        shapes.setdefault(shape if shape in open_shapes else (shape, _words(production)), []).append(
            production
        )
    for alike in shapes.values():
        passing = [n for n, production in enumerate(alike) if len(alike) > 1 and flow.passes_up(production)]
        sides = [store.compound("", store.encode([p.lhs, *_body(p)[: len(p.rhs)]])) for p in alike if passing]
        index = TermIndex(store, sides)
        for number in passing:
            [renamed] = store.apart((sides[number],))
            others = (sides[n] for n in index.candidates(renamed) if n != number)
            if any(store.unify(renamed, other, {}) for other in others):
                yield alike[number]


def _shape(production: Production) -> Hashable:
    return tuple(None if isinstance(s, Word) else signature(s) for s in (production.lhs, *production.rhs))


def _words(production: Production) -> tuple[str | Var, ...]:
    return tuple(symbol.text for symbol in production.rhs if isinstance(symbol, Word))
