"""Lowered rules: the form of a program that every later stage reads."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

from deduce.compiler.lowering.flows import SHIFTED, Pending, built_ins
from deduce.core.program import Clause
from deduce.core.terms import Signature, Struct, Term, Var, variables

# Facts that hold once per grammar and once per sentence. They start the rules that nothing else would.
NEW_GRAMMAR: Signature = ("$grammar", 0)
NEW_SENTENCE: Signature = ("$sentence", 0)
# A computed weight is a premise, `9 :: hop`, whose fact the engine states when a rule for `hop` weighs 9.
COMPUTED_WEIGHT: Signature = ("::", 2)


class Atom(NamedTuple):
    """A head or a premise. One in a side condition is not `weighted`."""

    relation: Signature
    args: tuple[Term, ...]
    weighted: bool = True

    @property
    def term(self) -> Term:
        return Struct(self.relation[0], self.args) if self.args else self.relation[0]


@dataclass(frozen=True)
class Rule:
    """A clause with `=` solved and side conditions flattened.

    An inference is recorded as the rule's `label`, then its weighted premises in the order written.
    """

    label: int
    head: Atom
    premises: tuple[Atom, ...]
    built_ins: tuple[Struct, ...]
    clause: Clause
    # False where the clause's equations have no solution.
    satisfiable: bool = True
    # These must have no proof. The premises and built-ins give all their variables values.
    negations: tuple[Atom, ...] = ()
    # The variable that holds a computed weight. One premise is then of the relation `COMPUTED_WEIGHT`.
    weight: Var | None = None

    @cached_property
    def flows(self) -> tuple[Pending, ...]:
        """The built-ins, each with the ways to run it."""
        atoms = self.head, *self.premises, *self.negations
        return tuple(built_ins(self.built_ins, variables(*(atom.term for atom in atoms))))

    @cached_property
    def searched(self) -> tuple[int, ...]:
        """The numbers of the premises that must be found, which are all but a computed weight."""
        return tuple(n for n, premise in enumerate(self.premises) if premise.relation != COMPUTED_WEIGHT)

    @cached_property
    def has_offsets(self) -> bool:
        """Whether the clause has arithmetic in a position."""
        return any(variable.name.startswith(SHIFTED) for variable in variables(*self.built_ins))

    @cached_property
    def needs(self) -> list[Signature]:
        """The relations of the premises and of the negations."""
        return [atom.relation for atom in (*self.premises, *self.negations)]

    @cached_property
    def factors(self) -> tuple[Atom, ...]:
        return tuple(premise for premise in self.premises if premise.weighted)


@dataclass(frozen=True, eq=False)
class LoweredProgram:
    """A lowered program. It depends on the grammar only through which relations have facts."""

    rules: tuple[Rule, ...]
    with_facts: frozenset[Signature]
    # The relations that depend on the sentence. The rest are derived once per grammar.
    dynamic: frozenset[Signature]
    # Each relation's number, which starts its items.
    numbers: dict[Signature, int]
    # The built-ins that the program might have defined for itself, and has not.
    library: frozenset[Signature] = frozenset()

    @cached_property
    def relations(self) -> list[Signature]:
        return list(self.numbers)

    def only(self, rules: Iterable[Rule]) -> LoweredProgram:
        """The same relations and labels, where only these rules fire. They may be altered copies."""
        kept = {rule.label: rule for rule in rules}
        return replace(
            self, rules=tuple(kept.get(r.label) or replace(r, satisfiable=False) for r in self.rules)
        )

    @cached_property
    def live_rules(self) -> list[Rule]:
        return [rule for rule in self.rules if rule.satisfiable]
