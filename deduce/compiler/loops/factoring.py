"""Factoring a rule by variable elimination (Zhang and Poole 1994), as a product of tensors is planned.

    at(K, T) :- at(I, S), move(S, T), seg(I, K, T).          n^2 m^2 steps, for m tags

becomes

    sum(I, T) :- at(I, S), move(S, T).                       n m^2
    at(K, T)  :- sum(I, T), seg(I, K, T).                    n^2 m

Each result is a `Contraction`, of the form

    head += weight * (the sum, over `summed`, of the product of `inner`) * (the product of `outer`)

so the last partial sum of a rule needs no memory. In CKY that is the sum over the split.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import islice, permutations
from typing import NamedTuple

from deduce.compiler.analysis.affine import Affine
from deduce.compiler.analysis.bounds import Placed, gaps_of
from deduce.compiler.analysis.zones import Zone
from deduce.compiler.formulas import Formula, names_in
from deduce.compiler.loops.erasure import SplitRule, solve_equations
from deduce.compiler.loops.lookups import lookup_equations
from deduce.compiler.loops.stores import Access, Conditions, Role, Store

# Sizes are not known yet, so every variable is taken to have this many values.
_TYPICAL_SIZE = 30
_MOST_ORDERS = 720
# Of the premises of a rule with nothing to sum, the one most often zero is read first.
_SPARSEST_FIRST = (Role.WORDS, Role.DERIVED, Role.PARTIAL_SUM, Role.MASK)


@dataclass(frozen=True, eq=False)
class Contraction:
    rule: SplitRule
    head: Access
    inner: tuple[Access, ...]
    summed: frozenset[str]
    outer: tuple[Access, ...]
    conditions: Conditions

    @property
    def is_final(self) -> bool:
        """Whether it derives the rule's head, and so bears the instance's weight."""
        return self.head.store.role is Role.DERIVED

    @property
    def factors(self) -> tuple[Access, ...]:
        return self.inner + self.outer

    def constraints(self) -> list[Affine]:
        return [
            *(form for access in (self.head, *self.factors) for form in access.domain()),
            *self.conditions.constraints,
        ]

    def free(self, names: Iterable[str]) -> frozenset[str]:
        """The names that loops must range over to give these their values: no sizes, and no parameters."""
        return self.rule.variables & self.conditions.inputs(names)

    def parameters(self, names: Iterable[str]) -> list[str]:
        return sorted(self.conditions.inputs(names) & self.rule.parameters.keys())

    def substituted(self, forms: Mapping[str, Affine]) -> Contraction:
        return replace(
            self,
            head=self.head.substituted(forms),
            inner=tuple(access.substituted(forms) for access in self.inner),
            outer=tuple(access.substituted(forms) for access in self.outer),
            conditions=self.conditions.substituted(forms),
        )

    def with_lookups_solved(self) -> Contraction:
        """No loop goes over what a lookup gives. If that is in the head, each term goes to its own item."""
        equations, free = lookup_equations(self.conditions), set(self.rule.variables)
        solved, _ = solve_equations(equations, self.conditions, free, lambda n: (n in self.head.names,))
        if not solved:
            return self
        own = replace(self.substituted(solved), summed=self.summed - solved.keys())
        if any(own.free(access.names) & own.summed for access in (own.head, *own.outer)):
            return replace(own, inner=(), summed=frozenset(), outer=own.factors)
        return own


def whole_rule(rule: SplitRule) -> Contraction:
    """With nothing factored."""
    return Contraction(rule, rule.head, rule.premises, frozenset(), (), rule.conditions)


class Ends(NamedTuple):
    """The names of the last position of the sentence and of each axis, and how they compare."""

    names: Sequence[str]
    constraints: Sequence[Affine]

    def zone(self, constraints: Iterable[Affine]) -> Zone:
        return Zone([*self.constraints, *constraints])


class _Factor(NamedTuple):
    """A premise, a test, or the sum over `summed` of the product of `parts`.

    `scope` has its free variables.
    """

    scope: frozenset[str]
    access: Access | None = None
    constraint: Affine | None = None
    guard: Formula | None = None
    parts: tuple[_Factor, ...] = ()
    summed: frozenset[str] = frozenset()


class _Lookup(NamedTuple):
    """An equation between a lookup's integer, which is found from `needs`, and other variables."""

    equation: Affine
    needs: frozenset[str]
    gives: frozenset[str]


def variable_sorts(accesses: Iterable[Access]) -> dict[str, int | None]:
    """Each position variable's sort, in the order in which the variables first come."""
    sorts: dict[str, int | None] = {}
    for access in accesses:
        for form, sort in zip(access.positions, access.store.sorts):
            sorts |= {name: sort for name, _ in form.terms if sorts.get(name) is None}
    return sorts


def factor(rule: SplitRule, ends: Ends) -> list[Contraction]:
    """The rule's contractions, each after those that it reads."""
    return [contraction.with_lookups_solved() for contraction in _Factoring(rule, ends).contractions]


class _Factoring:
    def __init__(self, rule: SplitRule, ends: Ends) -> None:
        self._rule, self._ends = rule, ends
        self._sorts = variable_sorts([rule.head, *rule.premises])
        whole = whole_rule(rule)
        self._zone = ends.zone(whole.constraints())
        self._kept = whole.free(rule.head.names)
        self._lookups = []
        for equation in lookup_equations(rule.conditions):
            needs = whole.free(equation.names & rule.conditions.definitions.keys())
            self._lookups.append(_Lookup(equation, needs, whole.free(equation.names) - needs))
        self.contractions: list[Contraction] = []

        factors = [
            *(_Factor(whole.free(p.names), access=p) for p in rule.premises),
            *(_Factor(whole.free(c.names), constraint=c) for c in rule.conditions.constraints),
            *(_Factor(whole.free(names_in(g)), guard=g) for g in rule.conditions.guards),
        ]
        summed = sorted(frozenset().union(*(factor.scope for factor in factors)) - self._kept)
        plans = (self._eliminated(factors, order) for order in islice(permutations(summed), _MOST_ORDERS))
        self._finish(min(plans, key=self._cost))

    def _eliminated(self, factors: list[_Factor], order: Sequence[str]) -> list[_Factor]:
        for name in order:
            if parts := [factor for factor in factors if name in factor.scope]:
                factors = [factor for factor in factors if name not in factor.scope]
                scope = frozenset().union(*(part.scope for part in parts))
                kept = scope & self._kept.union(*(factor.scope for factor in factors))
                factors.append(_Factor(kept, parts=tuple(parts), summed=scope - kept))
        return factors

    def _cost(self, factors: list[_Factor]) -> float:
        """An estimate for one order of elimination: the steps of its sums, and the numbers that it stores."""
        fused = self._fused(factors)[0]
        todo, cost = list(factors), 0.0
        for sum_ in todo:  # grows as it goes
            if sum_.parts:
                # A variable that a lookup gives needs no loop.
                tests = [part.constraint for part in sum_.parts]
                given = {min(own.gives) for own in self._lookups if own.equation in tests and own.gives}
                cost += _TYPICAL_SIZE ** len((sum_.scope | sum_.summed) - given)
                cost += 4 * _TYPICAL_SIZE ** len(sum_.scope) * (sum_ is not fused)
                todo += sum_.parts
        return cost

    def _fused(self, factors: list[_Factor]) -> tuple[_Factor | None, list[_Factor]]:
        """The sum that is to be kept in a register, and all else that the head needs."""
        sums = [factor for factor in factors if factor.parts]
        if not sums:
            return None, factors
        last = max(sums, key=lambda sum_: (len(sum_.scope), len(sum_.parts)))
        rest = [factor for factor in factors if factor is not last]
        is_scattered = any(own.gives & last.scope and own.needs & last.summed for own in self._lookups)
        if is_scattered and any(factor.access or factor.parts for factor in rest):
            return None, factors  # or else the rest would be multiplied in for each term
        # A partial sum that is larger than the head, as pair(B, C, I, K) is, is better used as it is found.
        ordered = {name for name in self._kept if self._sorts[name] is not None}
        for part in last.parts:
            if part.parts and len(part.scope) > len(self._kept) and part.scope >= ordered | last.summed:
                return part, [*rest, *(other for other in last.parts if other is not part)]
        return last, rest

    def _finish(self, factors: list[_Factor]) -> None:
        fused, rest = self._fused(factors)
        if fused is None:
            accesses = [f for f in rest if f.access and f.access.store.is_stored]
            stored = [f for f in accesses if f.access and (f.access.store.has_rows or len(rest) == 1)]
            first = min(stored, key=lambda f: _SPARSEST_FIRST.index(f.access.store.role), default=None)  # type: ignore[union-attr]
            fused = _Factor(frozenset(), parts=(first,) if first else ())
            rest = [factor for factor in rest if factor is not first]
        self._add(self._rule.head, fused, rest)

    def _add(self, head: Access, fused: _Factor, rest: Sequence[_Factor]) -> Contraction:
        inner, outer = (tuple(filter(None, map(self._access, group))) for group in (fused.parts, rest))
        conditions = replace(
            self._rule.conditions,
            constraints=tuple(f.constraint for f in (*fused.parts, *rest) if f.constraint is not None),
            guards=tuple(f.guard for f in (*fused.parts, *rest) if f.guard is not None),
        )
        contraction = Contraction(self._rule, head, inner, fused.summed, outer, conditions)
        if head.store.role is Role.PARTIAL_SUM:
            key = tuple(sorted({*(c for a in inner for c in a.key), *parameter_columns(contraction)}))
            head.store.has_rows = any(a.store.has_rows for a in inner) or bool(parameter_columns(contraction))
            contraction = replace(contraction, head=head._replace(key=key))
        self.contractions.append(contraction)
        return contraction

    def _access(self, factor: _Factor) -> Access | None:
        """A partial sum that is not fused gets a store, and a contraction that fills it."""
        if not factor.parts:
            return factor.access
        names = sorted(factor.scope, key=lambda name: [*self._sorts, name].index(name))
        forms, relation = tuple(map(Affine.of, names)), self._rule.head.store.relation
        gaps = gaps_of(Placed(relation, forms), self._zone, self._ends.names)
        sorts = tuple(self._sorts.get(name) for name in names)
        store = Store("", Role.PARTIAL_SUM, relation, gaps, sorts, False)
        return self._add(Access(store, forms), factor, ()).head


def parameter_columns(contraction: Contraction) -> list[int]:
    conditions = contraction.conditions
    names = set().union(
        *(access.names for access in contraction.factors),
        *map(names_in, (*conditions.constraints, *conditions.guards)),
    )
    return [contraction.rule.column_of(name) for name in contraction.parameters(names)]
