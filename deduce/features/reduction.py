"""Working out meanings: beta reduction of `<...>` expressions by NLTK, and the joining of tuples and sets.

A parse only puts meanings together. They are reduced when a tree is shown, or when a production compares one.
"""

from __future__ import annotations

import re
from itertools import count
from typing import Any

from deduce.core.errors import InputError, LimitError
from deduce.core.feature_terms import (
    CLOSED,
    JOINED,
    OPEN,
    collection_name,
    expression,
    names_meaning,
    split_meaning,
)
from deduce.core.printing import format_feature_value
from deduce.core.term_store import Row, TermStore
from deduce.notation.nltk.meanings import template

# How NLTK names a bound variable that it has to rename. Its numbers count up through the whole process.
_RENAMED = re.compile(r"(?<![\w@?])(z|F|e0)[0-9]+\b")
_NAME = re.compile(r"[\w@?]+")
_MAX_CHARACTERS = 200_000


class Reducer:
    """A reduced expression is a term without arguments, whose name holds its text."""

    def __init__(self, store: TermStore) -> None:
        self._store = store
        self._ground: dict[int, int] = {}
        self._expressions: dict[int, Any] = {}
        self._comparable: dict[int, int] = {}
        # The first expression that was met of each shape, whatever its bound variables are called.
        self._first_of_shape: dict[str, int] = {}
        self._written_names: set[str] = set()

    def reduced(self, term: int) -> int:
        """The term with all its meanings reduced. Each unbound variable in them gets a name of its own."""
        store, names = self._store, dict[int, str]()
        done: dict[int, int] = {}
        for part in store.parts(term, self._ground):
            if part < 0:
                continue
            args = tuple(self._ground.get(arg, done.get(arg, arg)) for arg in store.args[part])
            (self._ground if store.ground[part] else done)[part] = self._over(part, args, names)
        return self._ground.get(term, done.get(term, term))

    def comparable(self, term: int) -> int:
        """The term with its ground meanings in a form in which equal meanings are the same term."""
        return self.comparable_parts(term, term)[0]

    def comparable_parts(self, tested: int, whole: int) -> tuple[int, int]:
        """`comparable(tested)`, and `whole` with the same changes. Its other meanings are left for later."""
        store = self._store
        changes = {part: self._compared(part) for part in self._ground_meanings(tested)}
        if all(old == new for old, new in changes.items()):
            return tested, whole
        for term in (tested, whole):
            for part in store.parts(term, changes):
                if part >= 0 and store.args[part]:
                    args = tuple(changes.get(arg, arg) for arg in store.args[part])
                    changes[part] = store.build(store.functors[part], args)
        return changes[tested], changes[whole]

    def _ground_meanings(self, term: int) -> set[int]:
        store, found, seen, stack = self._store, set(), set(), [term]
        while stack:
            part = stack.pop()
            if part >= 0 and part not in seen:
                seen.add(part)
                if store.ground[part] and self._is_meaning(part):
                    found.add(part)
                else:
                    stack += store.args[part]
        return found

    def _compared(self, meaning: int) -> int:
        store, known, reduced = self._store, self._comparable, self.reduced(meaning)
        for part in store.parts(reduced, known):
            if part in self._expressions:
                known[part] = self._first_of_shape.setdefault(_shape(self._expressions[part]), part)
            else:
                known[part] = self._over(part, tuple(known[arg] for arg in store.args[part]), {})
        return known[reduced]

    def _is_meaning(self, term: int) -> bool:
        return self._store.value(term) is None and names_meaning(self._store.signature(term)[0])

    def _over(self, term: int, args: Row, names: dict[int, str]) -> int:
        """A term reduced, given its arguments reduced."""
        store = self._store
        if not self._is_meaning(term):
            return store.build(store.functors[term], args) if args else term
        if term in self._expressions:
            return term
        brackets, inside = split_meaning(store.signature(term)[0])
        return (
            self._applied(inside, args, names) if brackets == "<>" else self._joined(brackets, inside, args)
        )

    def _joined(self, brackets: str, kind: str, elements: Row) -> int:
        store = self._store

        def flattened(values: Row, *kinds: str) -> Row:
            inner = [collection_name(brackets, other) for other in kinds]
            rows = (store.args[v] if v >= 0 and store.signature(v)[0] in inner else (v,) for v in values)
            return tuple(element for row in rows for element in row)

        if kind == JOINED:
            elements = flattened(elements, JOINED)
            if min(elements, default=0) >= 0:
                elements, kind = flattened(elements, CLOSED, OPEN), OPEN
            elif len(elements) == 1:
                return elements[0]
        if len(elements) > _MAX_CHARACTERS:
            raise LimitError(f"stopped at a tuple of more than {_MAX_CHARACTERS:,} elements")
        if brackets == "{}":
            elements = tuple(sorted(set(elements), key=lambda e: (format_feature_value(store.decode(e)), e)))
        if kind == OPEN and all(element >= 0 and store.ground[element] for element in elements):
            kind = CLOSED
        return store.compound(collection_name(brackets, kind), elements)

    def _applied(self, text: str, values: Row, names: dict[int, str]) -> int:
        try:
            body, variables = template(text)
        except ValueError as error:
            raise InputError(f"NLTK cannot read the expression <{text}>: {error}") from None
        from nltk.sem.logic import LogicalExpressionException, Variable, VariableExpression

        self._written_names.update(_NAME.findall(text))
        replacements = []
        for name, value in zip(variables, values):
            if value < 0 and value not in names:
                stem = name.rstrip("0123456789")
                spare = (f"{stem}{number}" for number in count(2))
                names[value] = (
                    name if name not in names.values() else next(n for n in spare if n not in names.values())
                )
                self._written_names.add(names[value])
            if value >= 0 and value not in self._expressions:
                shown = format_feature_value(self._store.sketch(value, 20))
                hint = "write the value between `<` and `>`"
                raise InputError(f"{name} in <{text}> stands for {shown}, which is no expression", hint=hint)
            replacements.append(
                self._expressions[value] if value >= 0 else VariableExpression(Variable(names[value]))
            )
        try:
            # In two rounds, so that a name inside one value is not taken for the next variable.
            holes = [Variable(f"?#{number}") for number in range(len(replacements))]
            for name, hole in zip(variables, holes):
                body = body.replace(Variable(name), VariableExpression(hole))
            for hole, replacement in zip(holes, replacements):
                body = body.replace(hole, replacement, alpha_convert=True)
            result = body.simplify()
            printed = self._renumbered(str(result))
        except (RecursionError, ValueError, LogicalExpressionException):
            message = f"the reduction of <{text}> does not end, or its result is nested too deeply"
            raise LimitError(message, hint="--trees 0 gives the value alone") from None
        if len(printed) > _MAX_CHARACTERS:
            raise LimitError(f"the reduction of <{text}> has more than {_MAX_CHARACTERS:,} characters")
        [term] = self._store.encode([expression(printed)])
        self._expressions.setdefault(term, result)
        return term

    def _renumbered(self, text: str) -> str:
        """The text with NLTK's new names counted from 1, so that it does not depend on earlier sentences."""
        new: dict[str, str] = {}
        numbers = count(1)

        def name(match: re.Match[str]) -> str:
            if match[0] not in self._written_names and match[0] not in new:
                new[match[0]] = next(n for i in numbers if (n := f"{match[1]}{i}") not in self._written_names)
            return new.get(match[0], match[0])

        return _RENAMED.sub(name, text)


def _shape(whole: Any) -> str:
    """A text that is the same for expressions which differ only in the names of bound variables."""
    from nltk.sem.logic import AbstractVariableExpression, VariableBinderExpression

    def spell(part: Any, bound: tuple[Any, ...]) -> str:
        if isinstance(part, VariableBinderExpression):
            return f"{type(part).__name__}({spell(part.term, (part.variable, *bound))})"
        if isinstance(part, AbstractVariableExpression):
            return f"#{bound.index(part.variable)}" if part.variable in bound else str(part)
        return f"{type(part).__name__}({part.visit(lambda inner: spell(inner, bound), ','.join)})"

    try:
        return spell(whole, ())
    except RecursionError:
        return str(whole)
