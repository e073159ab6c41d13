"""What every way of filling a chart in CPython has: items, inferences, built-ins and limits."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from fractions import Fraction

from deduce.compiler.analysis.order import negation_order
from deduce.compiler.interning import TermTable
from deduce.compiler.lowering.lower import COMPUTED_WEIGHT, LoweredProgram
from deduce.core.errors import InputError, LimitError
from deduce.core.limits import Budget
from deduce.core.solving.solver import Hyperedge
from deduce.engine.blame import blamed
from deduce.engine.built_ins import Calculator
from deduce.engine.weighted_program import Axiom, Item, WeightedProgram

# At most so many steps pass between two checks of the limits.
_STEPS_PER_CHECK = 2048
# Sizes here and in the subclasses were measured with tracemalloc on CKY and Earley, and rounded up.
_CELL_BYTES = 220


class ChartFiller(ABC):
    """Node `n` is `items[n]`, derived by `edges[n]`. `givens` has the facts that are not the program's."""

    items: list[Item]
    edges: list[list[Hyperedge]]
    givens: list[Axiom]

    def __init__(
        self,
        weighted_program: WeightedProgram,
        lowered: LoweredProgram,
        terms: TermTable,
        budget: Budget,
        warned: set[object],
    ) -> None:
        self.weighted_program, self.lowered, self.terms, self.budget = (
            weighted_program,
            lowered,
            terms,
            budget,
        )
        self.calculator = Calculator(lowered.rules, terms, budget, warned)
        self.inferences = 0
        # Whether ever new goals may be called, for the message at a limit.
        self.goals_grow = False
        self._fuel = 0
        # The items that a negation has found to have no proof.
        self.absent: list[Item] = []
        self._weight_nodes: dict[tuple[int, int], int] = {}

    @abstractmethod
    def usage(self) -> tuple[int, int]:
        """How many items there are, and about how many bytes they and their inferences take."""

    def check_limits(self, label: int) -> int:
        """Stop if a limit is reached. Otherwise, say how many steps may pass before the next check."""
        items, size = self.usage()
        try:
            self.budget.check(items, size + len(self.terms.cells) * _CELL_BYTES + self.terms.number_bytes)
        except LimitError as error:
            raise blamed(error, self.lowered, label, self.goals_grow) from None
        return min(_STEPS_PER_CHECK, self.budget.limits.max_items - items)

    def refuel(self, label: int) -> int:
        """Generated code counts inferences down from the number that this returns, and then calls again.

        If the number is negative, the code gives up.
        """
        self.inferences += self._fuel + 1
        self._fuel = self.check_limits(label)
        return self._fuel

    def count_last(self, fuel_left: int) -> int:
        """Count the inferences since the last `refuel`, and return their number."""
        self.inferences += self._fuel - fuel_left
        return self._fuel - fuel_left

    def level(self, negated: Item) -> tuple[int, int | Fraction, int]:
        """Negations are settled from the lowest level up."""
        relation = self.lowered.relations[negated[0]]
        return negation_order(self.lowered).level(relation, negated[1:], self.terms.decode)

    def check_absent(self, is_derived: Callable[[Item], bool]) -> None:
        """The levels are proved for integers. Where a position held a float, they may have been wrong."""
        for item in filter(is_derived, self.absent):
            name, arity = relation = self.lowered.relations[item[0]]
            rule = next(r for r in self.lowered.rules if any(n.relation == relation for n in r.negations))
            message = f"{name}/{arity} depends on its own negation, since some position is not an integer"
            raise InputError(message, rule.clause.place, "step from position to position by integers")

    def weigh(self, label: int, weight: int) -> int:
        """The node of the fact that stands for a weight which a rule has computed. It gets a new label."""
        if (label, weight) not in self._weight_nodes:
            rule, number = self.lowered.rules[label], self.terms.decode(weight)
            assert isinstance(number, int | float), "a weight is the result of `is`"
            if isinstance(number, float) and math.isinf(number):
                raise InputError("this rule computes an infinite weight", rule.clause.place)
            item = (self.lowered.numbers[COMPUTED_WEIGHT], weight, self.terms.encode(rule.head.relation[0]))
            self._weight_nodes[label, weight] = len(self.items)
            self.items.append(item)
            self.edges.append([(self.weighted_program.label_count + len(self.givens),)])
            exact = Fraction(number) if isinstance(number, int) else number
            self.givens.append(Axiom(item, (exact,), rule.clause))
        return self._weight_nodes[label, weight]
