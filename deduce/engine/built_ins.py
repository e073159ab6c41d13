"""Running built-ins on interned terms, for every engine in CPython."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Iterator, Sequence

from deduce.compiler.interning import BASE, TermTable
from deduce.compiler.lowering.lower import Rule
from deduce.core.arithmetic import evaluate
from deduce.core.built_ins import BUILT_INS, Endless
from deduce.core.built_ins.entries import TOO_MANY, PlainSolutions
from deduce.core.built_ins.on_numbers import integer_range, integers_from
from deduce.core.errors import DeduceWarning, LimitError
from deduce.core.limits import Budget
from deduce.core.terms import Signature, Term, Var

_SOLUTIONS_PER_CHECK, _ITEMS_A_SOLUTION = 2048, 10


class Calculator:
    """`warned` has the places of the rules whose arithmetic has failed before, in any sentence.

    `solve` runs any built-in, and `join`, `split`, `within` and `count` are the faster steps of some modes.
    Each takes a rule's label and the known arguments, and gives the others.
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
        if bounds and isinstance(value, int):
            first, last = bounds
            if first <= value and (last is None or value <= last):
                yield ()

    def count(self, label: int, low: int, high: int) -> Iterable[tuple[int, ...]]:
        if not (bounds := self._bounds(label, low, high)):
            return ()
        first, last = bounds
        if last is not None and first > -BASE and last < BASE:  # these stand for themselves
            numbers = zip(range(first, last + 1))
            return Endless(numbers) if last - first >= TOO_MANY else numbers
        return self._encoded(label, integers_from(first, last))

    def _bounds(self, label: int, low: int, high: int) -> tuple[int, int | None] | None:
        if low < BASE and high < BASE:
            return low, high
        try:
            return integer_range(self._terms.decode(low), self._terms.decode(high))
        except (ArithmeticError, LimitError) as error:
            self._report(self._rules[label], error)
            return None

    def solve(
        self, label: int, mode: tuple[Signature, tuple[int, ...]], *inputs: int
    ) -> Iterable[tuple[int, ...]]:
        name, needs = mode
        try:
            solutions = BUILT_INS[name].on_plain_terms(needs, [*map(self._terms.decode, inputs)])
        except (ArithmeticError, LimitError) as error:
            self._report(self._rules[label], error)
            return ()
        return self._encoded(label, solutions)

    def _encoded(self, label: int, solutions: PlainSolutions) -> Iterable[tuple[int, ...]]:
        encoded = (tuple(map(self._terms.encode, values)) for values in solutions)
        return Endless(self._limited(label, encoded)) if isinstance(solutions, Endless) else encoded

    def _limited(self, label: int, solutions: Iterable[tuple[int, ...]]) -> Iterator[tuple[int, ...]]:
        """Solutions count against the limit on items, since one that the rule rejects leaves no trace."""
        clause, most = self._rules[label].clause, self._budget.limits.max_items // _ITEMS_A_SOLUTION
        for number, values in enumerate(solutions):
            if number >= most:
                message = f"stopped at the limit of {most:,} solutions of a built-in, in this rule"
                hint = "bound it, or give its variables values in a premise; --max-items raises the limit"
                raise LimitError(message, clause.place, hint)
            if not number % _SOLUTIONS_PER_CHECK:
                self._budget.check(0, self._terms.number_bytes, clause)
            yield values

    def calculate(
        self, rule: Rule, expression: Term, inputs: Iterable[Var], values: Iterable[int]
    ) -> int | None:
        """Arithmetic that has no value does not hold, so that the order of premises never matters."""
        try:
            value = evaluate(expression, dict(zip(inputs, map(self._terms.decode, values))))
        except (ArithmeticError, LimitError) as error:
            self._report(rule, error)
            return None
        self._budget.check(0, self._terms.number_bytes, rule.clause)
        return self._terms.encode(value)

    def _report(self, rule: Rule, error: ArithmeticError | LimitError) -> None:
        """Stop at a limit, and warn once of arithmetic that has no value."""
        if isinstance(error, LimitError):
            raise LimitError(f"{error.message}, in this rule", rule.clause.place) from None
        # By place, since a rewrite may make several rules of one.
        if (key := rule.clause.place or rule.label) not in self._warned:
            self._warned.add(key)
            message = f"arithmetic in this rule had no value ({error}), so the rule did not apply there"
            warnings.warn(DeduceWarning(message, rule.clause.place), stacklevel=1)
