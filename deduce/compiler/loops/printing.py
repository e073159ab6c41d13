"""A plan's loops as text for people, in the user's own names. The emitters write the same loops as code."""

from __future__ import annotations

from collections.abc import Iterator

from deduce.compiler.analysis.affine import Affine
from deduce.compiler.analysis.bounds import column
from deduce.compiler.analysis.positions import at
from deduce.compiler.loops.erasure import SplitRule
from deduce.compiler.loops.expressions import code
from deduce.compiler.loops.inequalities import Loop
from deduce.compiler.loops.nests import Nest
from deduce.compiler.loops.plan import LoopPlan
from deduce.compiler.loops.simplifying import PROJECTION
from deduce.compiler.loops.stores import Access, Role, Store, size_name
from deduce.compiler.lowering.lower import Atom
from deduce.core.printing import format_term
from deduce.core.program import is_auxiliary
from deduce.core.terms import Term, Var, variables

_OBVIOUS = ("0 <= t", "t <= n", "shortest <= n")


class Printer:
    def __init__(self, plan: LoopPlan) -> None:
        self._plan = plan
        self._sizes = {
            size_name(a, n): f"size({a.relation[0]}, {n + 1})"
            for a in plan.arrays
            for n in range(len(a.sorts))
        }

    def _plain(self, text: str) -> str:
        for name, spelling in self._sizes.items():
            text = text.replace(name, spelling)
        return text

    def name(self, store: Store) -> str:
        """Stores that the compiler made are named for the line that they serve."""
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

    def _access(self, access: Access, rule: SplitRule) -> str:
        rows = ", ".join(map(format_term, self._symbols(access, rule)))
        text = self.name(access.store) + f"({rows})" * bool(rows)
        text += f"[{', '.join(map(str, access.positions))}]" * bool(access.positions)
        return text if access.weighted else f"{{{text}}}"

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

    def loops(self) -> Iterator[str]:
        for stratum in self._plan.strata:
            nests = [nest for nest in self._plan.nests if nest.body.head.store in stratum.stores]
            if not nests or stratum.stores[0].role is Role.COPY:
                continue
            times = [
                (store, self._plan.layouts[store].time.substituted(self.columns(store)))
                for store in stratum.stores
            ]
            named = "; ".join(f"{time} of {self.name(store)}" for store, time in times if time.terms)
            yield f"for each time t, which is {named}:" if named else "once:"
            for nest in nests:
                yield f"  {where(nest.body.rule)}:"
                yield from (self._plain(f"    {line}") for line in self._nest(nest, bool(named)))

    def _nest(self, nest: Nest, is_timed: bool) -> Iterator[str]:
        body, rule, depth = nest.body, nest.body.rule, 0
        shared = variables(*(symbol for access in body.inner for symbol in self._symbols(access, rule)))
        atoms = (rule.erased.head, *rule.erased.premises) if body.is_final else ()
        others = [v for v in variables(*(atom.term for atom in atoms)) if v not in shared]

        def opened(headers: list[str]) -> Iterator[str]:
            nonlocal depth
            for header in headers:
                yield "  " * depth + header
                depth += 1

        def each(symbols: list[Var]) -> list[str]:
            return [f"for each {', '.join(v.name for v in symbols)} of the grammar:"] * bool(symbols)

        yield from opened([*each(shared), *(self._loop(loop, nest) for loop in nest.shared)])
        inner = [self._access(access, rule) for access in body.inner if _is_factor(access)]
        if nest.summed:
            yield "  " * depth + "total = zero"
            outside = depth
            yield from opened([self._loop(loop, nest) for loop in nest.summed])
            yield "  " * depth + f"total += {' * '.join(inner) or 'one'}"
            depth, inner = outside, ["total"]
        yield from opened([*each(others), *(self._loop(loop, nest) for loop in nest.scattered)])
        weight = ["weight"] * (body.is_final and (rule.is_tabled or rule.written.clause.weight is not None))
        factors = [
            *weight,
            *inner,
            *(self._access(access, rule) for access in filter(_is_factor, body.outer)),
        ]
        yield "  " * depth + f"{self._access(body.head, rule)} += {' * '.join(factors) or 'one'}"
        notes = [f"{name} = {code(value)}" for name, value in body.conditions.definitions.items()]
        tests = [text for text in map(code, nest.guards) if text not in _OBVIOUS]
        notes += [text for text in tests if is_timed or "t" not in text.split()]
        yield from [f"where {', '.join(notes)}"] * bool(notes)

    @staticmethod
    def _loop(loop: Loop, nest: Nest) -> str:
        first, last = loop.limits()
        name, _, lane = loop.name.partition("_")
        note = f"  (it is {name} - {lane})" if lane else "  (a vector at a time)" * (loop.name == nest.lane)
        return f"for {loop.name} from {first} to {last}:{note}"


def _is_factor(access: Access) -> bool:
    """All that position/1 and length/1 say is in the loops' bounds."""
    return access.store.role not in (Role.POSITION, Role.LENGTH)


def where(rule: SplitRule) -> str:
    place = rule.written.clause.place
    return f"line {place.line}" if place else f"fact {rule.head.store.relation[0]}"
