"""Running built-ins on interned terms, for every engine in CPython."""

from __future__ import annotations

import itertools
import warnings
from collections.abc import Iterable, Iterator, Sequence

from deduce.compiler.interning import BASE, TermTable
from deduce.compiler.lowering.lower import Rule
from deduce.core.arithmetic import evaluate
from deduce.core.errors import DeduceWarning, LimitError
from deduce.core.limits import Budget
from deduce.core.terms import Term, Var

_NO_UPPER_BOUND = ("inf", "infinite")


class Calculator:
    """`warned` has the places of the rules whose arithmetic has failed before, in any sentence.

    `join`, `split`, `within` and `count` are the ways to run `append` and `between`. Each takes a rule's
    label and the known arguments, and yields the others.
    """

    def __init__(self, rules: Sequence[Rule], terms: TermTable, budget: Budget, warned: set[object]) -> None:
        self._rules, self._terms, self._budget, self._warned = rules, terms, budget, warned

    def members(self, cell: int) -> Iterator[int]:
        while cell >= BASE and self._terms.cell(cell)[0] == self._terms.cons:
            _, element, cell = self._terms.cell(cell)
            yield element

    def _tails(self, cell: int) -> list[int]:
        """The list, the list without its first element, and so on."""
        tails = [cell]
        while cell >= BASE and self._terms.cell(cell)[0] == self._terms.cons:
            tails.append(cell := self._terms.cell(cell)[2])
        return tails

    def _prepended(self, tails: Sequence[int], rest: int) -> int:
        """The first element of each of `tails`, and then `rest`."""
        terms = self._terms
        for tail in reversed(tails):
            rest = terms.build(terms.cons, terms.cell(tail)[1], rest)
        return rest

    def join(self, _: int, front: int, back: int) -> Iterator[tuple[int]]:
        *tails, end = self._tails(front)
        if end == self._terms.nil:
            yield (self._prepended(tails, back),)

    def split(self, _: int, whole: int) -> Iterator[tuple[int, int]]:
        tails = self._tails(whole)
        for length, back in enumerate(tails):
            yield self._prepended(tails[:length], self._terms.nil), back

    def within(self, label: int, low: int, high: int, number: int) -> Iterator[tuple[()]]:
        bounds, value = self._bounds(label, low, high), self._terms.decode(number)
        if (
            bounds
            and isinstance(value, int)
            and bounds[0] <= value <= (value if bounds[1] is None else bounds[1])
        ):
            yield ()

    def count(self, label: int, low: int, high: int) -> Iterator[tuple[int]]:
        if bounds := self._bounds(label, low, high):
            numbers = itertools.count(bounds[0]) if bounds[1] is None else range(bounds[0], bounds[1] + 1)
            yield from ((self._terms.encode(number),) for number in numbers)

    def _bounds(self, label: int, low: int, high: int) -> tuple[int, int | None] | None:
        """The bounds of `between`, which may be expressions. The upper one is None if it is `inf`."""
        if low < BASE and high < BASE:
            return low, high
        first, last = self._terms.decode(low), self._terms.decode(high)
        try:
            bounds = evaluate(first), None if last in _NO_UPPER_BOUND else evaluate(last)
        except ArithmeticError as error:
            self._warn(self._rules[label], str(error))
            return None
        if isinstance(bounds[0], float) or isinstance(bounds[1], float):
            self._warn(self._rules[label], "between takes integers")
            return None
        return bounds[0], bounds[1]

    def calculate(
        self, rule: Rule, expression: Term, inputs: Iterable[Var], values: Iterable[int]
    ) -> int | None:
        """Arithmetic that has no value does not hold, so that the order of premises never matters."""
        try:
            value = evaluate(expression, dict(zip(inputs, map(self._terms.decode, values))))
        except ArithmeticError as error:
            self._warn(rule, str(error))
            return None
        except LimitError as error:
            raise LimitError(f"{error.message}, in this rule", rule.clause.place) from None
        self._budget.check(0, self._terms.number_bytes, rule.clause)
        return self._terms.encode(value)

    def _warn(self, rule: Rule, reason: str) -> None:
        # By place, since a rewrite may make several rules of one.
        if (key := rule.clause.place or rule.label) not in self._warned:
            self._warned.add(key)
            message = f"arithmetic in this rule had no value ({reason}), so the rule did not apply there"
            warnings.warn(DeduceWarning(message, rule.clause.place), stacklevel=1)
