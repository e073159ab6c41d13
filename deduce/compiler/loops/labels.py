"""What a plan's stores, rows and positions are called, in the user's own names. They are only for people."""

from __future__ import annotations

from deduce.compiler.analysis.affine import Affine
from deduce.compiler.analysis.bounds import column
from deduce.compiler.analysis.positions import at
from deduce.compiler.loops.erasure import SplitRule
from deduce.compiler.loops.nests import Nest
from deduce.compiler.loops.plan import LoopPlan
from deduce.compiler.loops.simplifying import PROJECTION
from deduce.compiler.loops.stores import Access, Role, Store
from deduce.compiler.lowering.lower import Atom
from deduce.core.printing import format_term
from deduce.core.program import is_auxiliary
from deduce.core.terms import Term, Var, variables


class Labels:
    def __init__(self, plan: LoopPlan) -> None:
        self._plan = plan

    def name(self, store: Store) -> str:
        """Stores that the compiler made are named for the line that they serve."""
        if store.role not in (Role.DERIVED, Role.PARTIAL_SUM, Role.MASK):
            return format_term(store.relation[0])
        rule = next((nest.body.rule for nest in self._plan.nests if nest.body.head.store is store), None)
        rule = rule or next((r for r in self._plan.rules if r.head.store.relation == store.relation), None)
        if rule and (store.role is Role.PARTIAL_SUM or rule.label == PROJECTION):
            return f"sum_of_{where(rule).replace(' ', '_')}"
        if rule and is_auxiliary(store.relation):
            return f"condition_of_{where(rule).replace(' ', '_')}"
        return format_term(store.relation[0])

    def _atom(self, access: Access, rule: SplitRule) -> Atom | None:
        """The head or premise of the erased rule that the access stands for."""
        if access.store.role in (Role.PARTIAL_SUM, Role.COPY) or not access.key:
            return None
        return (rule.erased.head, *rule.erased.factors)[access.key[0]]

    def _symbols(self, access: Access, rule: SplitRule) -> list[Term]:
        if (atom := self._atom(access, rule)) is None:
            own = access.key if access.store.role is Role.PARTIAL_SUM else ()
            return list(
                variables(*(rule.erased.factors[n - 1].term for n in own if n <= len(rule.erased.factors)))
            )
        paths = self._plan.simplified.positions.paths[atom.relation]
        whole = {path[0][1] for path in paths if len(path) == 1}
        return [
            argument
            for n, argument in enumerate(atom.args)
            if n not in whole and (variables(argument) or not paths or all(p[0][1] != n for p in paths))
        ]

    def of(self, access: Access, rule: SplitRule) -> str:
        """The access's relation, with the symbols that tell its row."""
        rows = ", ".join(map(format_term, self._symbols(access, rule)))
        return f"{self.name(access.store)}({rows})" if rows else self.name(access.store)

    def _shared_symbols(self, nest: Nest) -> list[Var]:
        return variables(*(s for access in nest.body.inner for s in self._symbols(access, nest.body.rule)))

    def of_groups(self, nest: Nest) -> str:
        """What a nest's loop over its groups ranges over, or nothing if there is one group."""
        return _each(self._shared_symbols(nest))

    def of_instances(self, nest: Nest) -> str:
        erased, shared = nest.body.rule.erased, self._shared_symbols(nest)
        atoms = (erased.head, *erased.premises) if nest.body.is_final else ()
        return _each([v for v in variables(*(atom.term for atom in atoms)) if v not in shared])

    def columns(self, store: Store) -> dict[str, Affine]:
        """A name for each of a store's positions: the variable that some rule has there."""
        paths = self._plan.simplified.positions.paths.get(store.relation, [])
        atoms = [
            a
            for rule in self._plan.rules
            for a in (rule.written.head, *rule.written.premises)
            if a.relation == store.relation
        ]
        for atom in atoms if store.role is not Role.PARTIAL_SUM else ():
            parts = [at(atom.term, path) for path in paths]
            if len({part for part in parts if isinstance(part, Var) and part.name[0] != "X"}) == len(parts):
                return {
                    column(n): Affine.of(variables(part)[0].name)
                    for n, part in enumerate(parts)
                    if part is not None
                }
        heads = (nest.contraction.head for nest in self._plan.nests if nest.body.head.store is store)
        names = (
            next(heads).positions
            if store.role is Role.PARTIAL_SUM
            else [Affine.of(f"P{n + 1}") for n in range(len(store.sorts))]
        )
        return {column(n): name for n, name in enumerate(names)}


def _each(symbols: list[Var]) -> str:
    return f"{', '.join(symbol.name for symbol in symbols)} of the grammar" if symbols else ""


def where(rule: SplitRule) -> str:
    place = rule.written.clause.place
    return f"line {place.line}" if place else f"fact {rule.head.store.relation[0]}"
