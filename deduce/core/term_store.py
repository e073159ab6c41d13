"""Terms with variables as interned integers, and their unification. Nothing here recurses."""

from __future__ import annotations

import sys
from collections.abc import Container, Iterable, Iterator

from deduce.core.terms import CONS, NIL, Signature, Struct, Term, Var

# Terms that share their variables.
Row = tuple[int, ...]
Bindings = dict[int, int]

# A search counts so many of the store's steps as one item, so that its limit also covers work on large terms.
STEPS_AN_ITEM = 100
_TERM_BYTES, _ARGUMENT_BYTES = 300, 8
_OUTLINE_BITS = 16
_OUTLINE_FIELD = (1 << _OUTLINE_BITS) - 1
_ELLIPSIS = "..."


class TermStore:
    """Equal terms are the same integer, so a part without variables costs nothing to compare or copy.

    A variable is negative. The rows that `encode` and `copy` give number theirs -2, -4, ... in order of
    occurrence, so rows that differ only by renaming are equal. `apart` gives a row the odd numbers.
    """

    def __init__(self) -> None:
        # A constant is its own functor. A compound term's is the constant that holds its name and arity.
        self.functors: list[int] = []
        self.args: list[Row] = []
        self.ground: list[bool] = []
        # Roughly the memory taken, and the terms visited by `copy`.
        self.bytes = self.steps = 0
        self._values: dict[int, str | int | float | Signature] = {}
        self._ids: dict[object, int] = {}
        self._apart: dict[Row, Row] = {}
        self._outlines: dict[int, tuple[int, int]] = {}

    def constant(self, value: str | int | float | Signature) -> int:
        key = value if isinstance(value, str) else (type(value), value)
        term = self._ids.get(key)
        if term is None:
            term = self._add(key, len(self.args), (), True)
            self._values[term] = value
            self.bytes += sys.getsizeof(value)
        return term

    def build(self, functor: int, args: Row) -> int:
        term = self._ids.get((functor, args))
        if term is None:
            ground = min(args) >= 0 and all(map(self.ground.__getitem__, args))
            term = self._add((functor, args), functor, args, ground)
        return term

    def compound(self, name: str, args: Row) -> int:
        functor = self.constant((name, len(args)))
        return self.build(functor, args) if args else functor

    def _add(self, key: object, functor: int, args: Row, ground: bool) -> int:
        term = self._ids[key] = len(self.args)
        self.functors.append(functor)
        self.args.append(args)
        self.ground.append(ground)
        self.bytes += _TERM_BYTES + _ARGUMENT_BYTES * len(args)
        return term

    def functor_of(self, term: Term) -> int:
        """The functor that a term would have here, without storing the term."""
        assert not isinstance(term, Var)
        return self.constant((term.name, len(term.args)) if isinstance(term, Struct) else term)

    def signature(self, term: int) -> Signature:
        value = self._values[self.functors[term]]
        return value if isinstance(value, tuple) else (str(value), 0)

    def encode(self, terms: Iterable[Term]) -> Row:
        numbers: dict[str, int] = {}
        done: list[int] = []
        rest = iter(terms)
        stack: list[tuple[str, Iterator[Term], list[int]]] = []
        while True:
            for term in rest:
                if isinstance(term, Var):
                    done.append(numbers.setdefault(term.name, -2 - 2 * len(numbers)))
                elif isinstance(term, Struct):
                    stack.append((term.name, rest, done))
                    rest, done = iter(term.args), []
                    break
                else:
                    done.append(self.constant(term))
            else:
                if not stack:
                    return tuple(done)
                args = tuple(done)
                name, rest, done = stack.pop()
                done.append(self.compound(name, args))

    def parts(self, term: int, known: Container[int] = ()) -> list[int]:
        """The distinct terms in a term, each after its own parts. It does not look into those `known`."""
        found: set[int] = set()
        stack = [term]
        while stack:
            part = stack.pop()
            if part not in found and part not in known:
                found.add(part)
                stack += self._arguments(part)
        return sorted(found)  # a term is stored after its arguments

    def decode(self, term: int, known: dict[int, Term] | None = None) -> Term:
        """The term behind an integer. Calls that are given the same `known` share their work."""
        known = {} if known is None else known
        for part in self.parts(term, known):
            known[part] = self._over(part, tuple(known[arg] for arg in self._arguments(part)))
        return known[term]

    def sketch(self, term: int, most: int) -> Term:
        """The term with `...` for all that lies below its first `most` parts, taken level by level."""
        parts, shown = [term], 0
        while shown < len(parts) < most:
            parts += self._arguments(parts[shown])
            shown += 1
        built: list[Term] = [_ELLIPSIS if self._arguments(p) else self._over(p, ()) for p in parts]
        end = len(parts)
        for index in reversed(range(shown)):
            start = end - len(self._arguments(parts[index]))
            built[index] = self._over(parts[index], tuple(built[start:end]))
            end = start
        return built[0]

    def _arguments(self, term: int) -> Row:
        return self.args[term] if term >= 0 else ()

    def _over(self, term: int, args: tuple[Term, ...]) -> Term:
        if term < 0:
            return Var(f"_#{-term}")
        value = self._values[self.functors[term]]
        return Struct(value[0], args) if isinstance(value, tuple) else value

    def variables(self, terms: Iterable[int], bindings: Bindings | None = None) -> list[int]:
        """The unbound variables, in order of first occurrence."""
        seen: dict[int, None] = {}
        stack = list(terms)[::-1]
        while stack:
            term = stack.pop()
            if term in seen or (term >= 0 and self.ground[term]):
                continue
            if term >= 0:
                stack += self.args[term][::-1]
            elif bindings and term in bindings:
                stack.append(bindings[term])
            seen[term] = None
        self.steps += len(seen) >> 4  # the occurs check is cheap, but on a long term not free
        return [term for term in seen if term < 0 and not (bindings and term in bindings)]

    def unify(self, left: int, right: int, bindings: Bindings) -> bool:
        """Extend the bindings so that the terms are equal. After a failure they are of no use."""
        functors, args, ground = self.functors, self.args, self.ground
        # Grows as it goes. A pair is entered once, however many terms share it.
        work: list[tuple[Row, Row]] = [((left,), (right,))]
        met = set()
        for lefts, rights in work:
            for a, b in zip(lefts, rights):
                if a == b:
                    continue
                while a in bindings:
                    a = bindings[a]
                while b in bindings:
                    b = bindings[b]
                if a == b:
                    continue
                if b < 0:
                    a, b = b, a
                if a < 0:
                    if b >= 0 and not ground[b] and a in self.variables((b,), bindings):
                        return False
                    bindings[a] = b
                elif functors[a] != functors[b] or (ground[a] and ground[b]):
                    return False
                elif (a, b) not in met:
                    met.add((a, b))
                    work.append((args[a], args[b]))
        return True

    def copy(self, terms: Iterable[int], bindings: Bindings, first: int = -2) -> Row:
        """The terms with the bindings applied, and their variables numbered afresh from `first`.

        With 0 for `first`, the variables keep their numbers.
        """
        ground = self.ground
        copies: dict[int, int] = {}
        done: list[int] = []
        rest = iter(terms)
        stack: list[tuple[int, Iterator[int], list[int]]] = []
        while True:
            for term in rest:
                while term in bindings:
                    term = bindings[term]
                if term >= 0 and ground[term]:
                    done.append(term)
                elif term in copies:
                    done.append(copies[term])
                elif term < 0 and not first:
                    done.append(term)
                elif term < 0:
                    copies[term] = first
                    done.append(first)
                    first -= 2
                else:
                    stack.append((term, rest, done))
                    rest, done = iter(self.args[term]), []
                    break
            else:
                if not stack:
                    self.steps += len(copies) + len(done)
                    return tuple(done)
                args = tuple(done)
                term, rest, done = stack.pop()
                copies[term] = built = self.build(self.functors[term], args)
                done.append(built)

    def elements(self, cell: int) -> tuple[list[int], int]:
        """The leading elements of a list, and what follows them: `nil` for a proper list."""
        elements, cons = [], self.constant((CONS, 2))
        while cell >= 0 and self.functors[cell] == cons:
            element, cell = self.args[cell]
            elements.append(element)
        self.steps += len(elements) >> 4
        return elements, cell

    @property
    def nil(self) -> int:
        return self.functor_of(NIL)

    def value(self, term: int) -> str | int | float | None:
        """The atom or number that a term is, if it is one."""
        value = self._values.get(term)
        return None if isinstance(value, tuple) else value

    def apart(self, row: Row) -> Row:
        """The row with variables that no row from `encode` or `copy` has."""
        if row not in self._apart:
            self._apart[row] = self.copy(row, {}, -1)
            self.bytes += _TERM_BYTES
        return self._apart[row]

    def specialised(self, row: Row, index: int, term: int) -> Row:
        """The row after one of its terms is unified with another term, which must be possible."""
        bindings: Bindings = {}
        unified = self.unify(row[index], self.apart((term,))[0], bindings)
        assert unified
        return self.copy(row, bindings)

    def outline(self, term: int) -> tuple[int, int]:
        """Two bit masks with a field for each argument: its functor, and ones unless it is a variable.

        Terms cannot unify if `(functors ^ other_functors) & known & other_known`, which is quick to see.
        """
        if term not in self._outlines:
            functors = known = 0
            for arg in self.args[term]:
                functors <<= _OUTLINE_BITS
                known <<= _OUTLINE_BITS
                if arg >= 0:
                    functors |= self.functors[arg] & _OUTLINE_FIELD
                    known |= _OUTLINE_FIELD
            self._outlines[term] = functors, known
            self.bytes += _TERM_BYTES
        return self._outlines[term]

    def differences(self, left: int, right: int) -> int:
        """In how many arguments two terms of one functor plainly clash."""
        pairs = zip(self.args[left], self.args[right])
        return sum(min(a, b) >= 0 and self.functors[a] != self.functors[b] for a, b in pairs)
