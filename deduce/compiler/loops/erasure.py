"""Splitting each rule into its symbols and its positions.

    c(A, I, K) :- (A --> [B, C]), c(B, I, J), c(C, J, K), K - I =< 20.

Positions take no part in which symbols combine. So with its positions erased,

    c(A, 0, 0) :- (A --> [B, C]), c(B, 0, 0), c(C, 0, 0).

the rule runs once per grammar, and lists its instances (A, B, C). What is left for each sentence is
arithmetic on arrays: c[A][I, K] += weight * c[B][I, J] * c[C][J, K], where 20 - K + I >= 0.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import count
from typing import NamedTuple

from deduce.compiler.analysis.affine import Affine, affine, consequences_of, constraints_of
from deduce.compiler.analysis.positions import LAST, Kind, Path, Positions, at, substituted
from deduce.compiler.formulas import Formula, formula, magnitude, names_in
from deduce.compiler.interning import BASE
from deduce.compiler.loops.inequalities import is_small
from deduce.compiler.loops.lookups import absence, lookup_equations, with_lookups_defined
from deduce.compiler.loops.simplifying import Simplified
from deduce.compiler.loops.stores import Access, Conditions, NotArraysError, Role, Store
from deduce.compiler.lowering.flows import SHIFTED
from deduce.compiler.lowering.lower import Atom, Rule
from deduce.core.program import GOAL, LENGTH, NTH_WORD, POSITION, WORD
from deduce.core.terms import Signature, Struct, Term, Var, arguments, variables

# It leaves room for the sums that loops make of a rule's variables.
_LARGEST_RESULT = 1 << 56
_ROLES = {WORD: Role.WORDS, NTH_WORD: Role.WORDS, POSITION: Role.POSITION, LENGTH: Role.LENGTH}


class Listed(NamedTuple):
    """A variable that ranges over an array's axis, but stands where symbols do.

    Grounding lists its values.
    """

    variable: Var
    end: str


@dataclass(frozen=True, eq=False)
class SplitRule:
    """A rule in two halves: `erased` has its symbols, and the accesses have its positions.

    Grounding lists the instances of the erased half in a table. That has a column for the head's row, one for
    each factor of `erased`, and one for each parameter. A parameter is an integer that the grammar gives, and
    that the rule uses as a position or in a test.
    """

    label: int
    written: Rule
    erased: Rule
    head: Access
    premises: tuple[Access, ...]
    conditions: Conditions
    # The names that loops range over, or that are computed from such.
    variables: frozenset[str]
    parameters: dict[str, Var]
    # The parameters that stand as a premise's position. Where one is no integer, the instance has no
    # inference.
    matched: frozenset[str]
    listed: tuple[Listed, ...]
    # For each weighted premise as written: its number in `premises`, or minus its column if it is the
    # grammar's.
    factors: tuple[int, ...]

    @property
    def is_tabled(self) -> bool:
        """Whether the grammar may give the rule many instances."""
        return bool(
            self.parameters or variables(*(atom.term for atom in (self.erased.head, *self.erased.premises)))
        )

    @property
    def stored_accesses(self) -> list[Access]:
        """The head, and the premises that have rows."""
        return [access for access in (self.head, *self.premises) if access.store.is_stored]

    @cached_property
    def largest_integer(self) -> int:
        """While no position or parameter is larger, the rule's arithmetic stays within 64 bits."""
        conditions, largest = self.conditions, BASE
        forms = [form for access in (self.head, *self.premises) for form in access.positions]
        values = [*forms, *conditions.constraints, *conditions.guards]
        while largest and magnitude(values, largest, conditions.definitions) >= _LARGEST_RESULT:
            largest //= 2
        # A variable may also range up to a constant of the rule.
        constants = [abs(form.constant) for form in conditions.constraints]
        return largest if largest == BASE or 4 * max(constants, default=0) <= largest else 0

    def column_of(self, parameter: str) -> int:
        return 1 + len(self.erased.factors) + list(self.parameters).index(parameter)


class Stores:
    """A store for each relation that depends on the input, and another for its mask if one is wanted."""

    def __init__(self, simplified: Simplified) -> None:
        self._positions, self._given = simplified.positions, simplified.given
        self.domains = self._positions.bounds.demand((GOAL, 0))
        self.made: dict[tuple[Signature, bool], Store] = {}
        self._sorts: list[Path] = []

    def of(self, relation: Signature, as_mask: bool = False) -> Store:
        positions = self._positions
        role = Role.ARRAY if relation in positions.arrays else _ROLES.get(relation, Role.DERIVED)
        as_mask &= role in (Role.DERIVED, Role.WORDS)
        if (relation, as_mask) not in self.made:
            self.made[relation, as_mask] = Store(
                f"{'array' if role is Role.ARRAY else 'store'}{len(self.made)}",
                Role.MASK if as_mask else role,
                relation,
                (self.domains if role is Role.DERIVED else positions.bounds.supply)[relation],
                tuple(map(self._sort, positions.paths[relation])),
                any(kind is Kind.SYMBOL for _, kind in positions.kinds(relation)),
                relation in self._given.lookups,
                relation in self._given.by_lane,
                relation in self._given.large,
            )
        return self.made[relation, as_mask]

    def _sort(self, path: Path) -> int | None:
        sorts = self._positions.sorts
        self._sorts.append(path)
        return (
            next(n for n, p in enumerate(self._sorts) if sorts.same(p, path))
            if sorts.is_ordered(path)
            else None
        )


def erased_term(term: Term, paths: Iterable[Path], values: Iterable[Term] | None = None) -> Term:
    """The term with zeros, or these values, at the ends of the paths."""
    replacements = iter(values or ())
    for path in paths:
        term = _replaced(term, path, next(replacements, 0))
    return term


def _replaced(term: Term, path: Path, value: Term) -> Term:
    if not path:
        return value
    assert isinstance(term, Struct)
    index = path[0][1]
    return Struct(
        term.name, (*term.args[:index], _replaced(term.args[index], path[1:], value), *term.args[index + 1 :])
    )


def split_rules(simplified: Simplified, stores: Stores, batched: bool) -> list[SplitRule]:
    """The rules on the input that can take part in a proof of the goal."""
    lowered, positions = simplified.lowered, simplified.positions
    rules = [rule for rule in lowered.rules if rule.head.relation in lowered.dynamic]
    for rule in rules:
        _check_unmixed(rule, positions)
    return [
        _Splitter(rule, simplified, stores).split(batched)
        for rule in rules
        if not positions.bounds.zone(positions.placed(rule), stores.domains).empty
    ]


def _check_unmixed(rule: Rule, positions: Positions) -> None:
    relation = rule.head.relation
    for path, kind in positions.kinds(relation):
        if kind is Kind.MIXED and variables(rule.head.args[path[0][1]]):
            raise NotArraysError(
                f"argument {path[0][1] + 1} of this rule's head holds a position in only some items, "
                "or a term of any number of positions",
                rule.clause.place,
                "give each kind of item a relation of its own, with each position in a fixed place",
            )


class _Splitter:
    def __init__(self, rule: Rule, simplified: Simplified, stores: Stores) -> None:
        self._positions, self._dynamic, self._stores = (
            simplified.positions,
            simplified.lowered.dynamic,
            stores,
        )
        self._label = simplified.labels[rule.label]
        names = _plain_names(rule := self._positions.expanded(rule))
        self._written = rule = substituted(rule, dict(names))
        # These keep their old names in the erased rule, whose `is` can then still be solved for either side.
        self._shifted = {new: old for old, new in names.items() if old.name.startswith(SHIFTED)}
        self._moving = self._positions.variables(rule)
        self._stored = [
            p for p in rule.premises if p.relation not in self._dynamic or stores.of(p.relation).is_stored
        ]
        self._erased_head, *self._erased_premises = map(self._erased, (rule.head, *self._stored))
        # Built-ins on symbols alone run once per grammar, and their results are symbols.
        self._known = set(variables(*(atom.term for atom in self._erased_premises)))
        self._tests = [g for g in rule.built_ins if (self._moving - self._known) & set(variables(g))]
        self._known |= set(variables(*(g for g in rule.built_ins if g not in self._tests)))
        self._listed = [self._list(v) for v in variables(self._erased_head.term) if v not in self._known]
        self._known |= {listed.variable for listed in self._listed}

    def _refuse(self, reason: str, remedy: str | None = None) -> NotArraysError:
        return NotArraysError(reason, self._written.clause.place, remedy)

    def _erased(self, atom: Atom) -> Atom:
        if atom.relation not in self._dynamic:
            return atom
        self._forms(atom)
        return Atom(atom.relation, arguments(erased_term(atom.term, self._positions.paths[atom.relation])))

    def _forms(self, atom: Atom) -> tuple[Affine, ...]:
        parts = [at(atom.term, path) for path in self._positions.paths[atom.relation]]
        forms = [form for part in parts if isinstance(part, int | Var) and (form := affine(part)) is not None]
        if len(forms) < len(parts):
            raise self._refuse(
                "this rule has a term where its items have a position", "write a variable there"
            )
        if not all(map(is_small, forms)):
            raise self._refuse("this rule has a huge number where its items have a position")
        return tuple(forms)

    def _list(self, variable: Var) -> Listed:
        placed = self._positions.placed(self._written)
        zone = self._positions.bounds.zone(placed)
        ends = [
            end for end in self._positions.bounds.ends if end != LAST and zone.gap(variable.name, end) >= 0
        ]
        if not ends or zone.least(Affine.of(variable.name)) < 0:
            raise self._refuse("a position in this rule's head stands where other rules put a symbol")
        return Listed(variable, ends[0])

    def split(self, batched: bool) -> SplitRule:
        rule, column = self._written, 0
        premises: list[Access] = []
        factors = []
        for atom in rule.premises:
            is_dynamic = atom.relation in self._dynamic
            has_column = self._stores.of(atom.relation).is_stored if is_dynamic else atom.weighted
            column += has_column
            factors += [len(premises) if is_dynamic else -column] * atom.weighted
            if is_dynamic:
                store = self._stores.of(atom.relation, not atom.weighted)
                premises.append(Access(store, self._forms(atom), (column,) * has_column, atom.weighted))
        head = Access(self._stores.of(rule.head.relation), self._forms(rule.head), (0,))
        absences = [self._absence(atom) for atom in rule.negations if atom.relation in self._dynamic]
        used = set().union(
            *(access.names for access in (head, *premises)),
            (v.name for v in variables(*self._tests)),
            (name for test in absences for name in names_in(test) if Var(name) in self._moving | self._known),
        )
        parameters = {v.name: v for v in sorted(self._known, key=lambda v: v.name) if v.name in used}

        matched = frozenset(parameters.keys() & {name for premise in premises for name in premise.names})

        conditions, equations = self._conditions(head, set(parameters))
        conditions = replace(conditions, guards=(*conditions.guards, *absences))
        if not batched:
            equations += [p.positions[0] - Affine.of(LAST) for p in premises if p.store.role is Role.LENGTH]
        stored = set().union(*(p.names for p in premises if p.store.is_stored))
        premises, conditions = with_lookups_defined(premises, conditions)
        free = used - set(parameters)

        def worth(name: str) -> tuple[bool, bool]:
            return name in head.names, name in stored

        solved, unsolved = solve_equations(equations, conditions, free, worth)
        conditions = replace(conditions, constraints=(*conditions.constraints, *unsolved)).substituted(solved)
        # A variable of the head, or one that two lookups give, stays for now: factoring may sum up to it.
        found = lookup_equations(conditions)
        lone = {name for name in free if sum(name in equation.names for equation in found) == 1}
        more, _ = solve_equations(found, conditions, lone - head.substituted(solved).names, worth)
        solved = {name: form.substituted(more) for name, form in solved.items()} | more
        conditions = conditions.substituted(more)
        erased = replace(
            rule,
            head=self._erased_head,
            premises=tuple(self._erased_premises),
            built_ins=tuple(goal for goal in rule.built_ins if goal not in self._tests),
            negations=tuple(atom for atom in rule.negations if atom.relation not in self._dynamic),
        )
        return SplitRule(
            self._label,
            rule,
            substituted(erased, dict(self._shifted)),
            head.substituted(solved),
            tuple(premise.substituted(solved) for premise in premises),
            conditions,
            frozenset(free),
            {name: self._shifted.get(variable, variable) for name, variable in parameters.items()},
            matched,
            tuple(Listed(self._shifted.get(variable, variable), end) for variable, end in self._listed),
            tuple(factors),
        )

    def _absence(self, negated: Atom) -> Formula:
        """The test that an array lacks a fact. That holds outside the array too."""
        array, forms = self._stores.of(negated.relation), self._forms(negated)
        unknown = set(variables(negated.term)) - self._moving - self._known
        is_any = array.is_lookup and negated.args[-1] == self._any_integer(negated)
        if len(unknown) > is_any:
            raise self._refuse("this rule negates an array at what is not always an integer")
        return absence(array, forms[:-1] if is_any else forms)

    def _any_integer(self, negated: Atom) -> Term | None:
        """The negation's last argument, if nothing in the rule gives it a value."""
        rule, last = self._written, negated.args[-1]
        given = variables(*(atom.term for atom in rule.premises), *rule.built_ins)
        return last if isinstance(last, Var) and last not in given else None

    def _conditions(self, head: Access, parameters: set[str]) -> tuple[Conditions, list[Affine]]:
        """The rule's built-ins on positions. Equations are returned apart, as forms that must be zero."""
        constraints, equations, guards = [], [], []
        definitions: dict[str, Formula] = {}
        negated = (atom.term for atom in self._written.negations if atom.relation not in self._dynamic)
        if self._moving - self._known & set(variables(*negated)):
            raise self._refuse(
                "this rule negates a fact about positions", "state the fact that must hold instead"
            )
        for goal in self._tests:
            test = formula(goal)
            if (forms := constraints_of(goal)) is not None and all(map(is_small, forms)):
                if goal.name in ("is", "=:="):
                    equations.append(forms[0])
                else:
                    constraints += forms
            elif test is None or not self._moving | self._known >= set(variables(goal)):
                remedy = "use integer arithmetic and comparisons on positions, with constant divisors"
                raise self._refuse("this rule gives a position to a built-in that loops cannot run", remedy)
            elif (value := _defined(goal, head.names | parameters, definitions)) is not None:
                definitions[variables(goal)[0].name] = value
            else:
                guards.append(test)
                constraints += filter(is_small, consequences_of(goal))
        return Conditions(tuple(constraints), tuple(guards), definitions), equations


def _defined(goal: Struct, fixed: set[str], definitions: dict[str, Formula]) -> Formula | None:
    """The right side of `D is abs(H - K)`, unless D must be looped over or has been used already."""
    result = goal.args[0]
    value = formula(goal.args[1]) if goal.name == "is" else None
    if value is None or not isinstance(result, Var):
        return None
    used = set().union(fixed, definitions, *map(names_in, (value, *definitions.values())))
    return None if result.name in used else value


def solve_equations(
    equations: list[Affine], conditions: Conditions, free: set[str], worth: Callable[[str], tuple[bool, ...]]
) -> tuple[dict[str, Affine], list[Affine]]:
    """Use each equation to replace one variable, the one with the lowest `worth`.

    An equation that cannot be solved for any variable becomes two inequalities.
    """
    solved: dict[str, Affine] = {}
    unsolved = []
    for given in equations:
        equation = given.substituted(solved)
        computed = equation.names & conditions.definitions.keys()
        # No variable can be defined by what is computed from it.
        sources = conditions.substituted(solved).inputs(computed) if computed else set()
        choices = sorted(n for n in equation.names & free - computed - sources if abs(equation[n]) == 1)
        if choices:
            name = min(choices, key=worth)
            step = {name: equation.solved_for(name)}
            solved.update({old: form.substituted(step) for old, form in solved.items()} | step)
        else:
            unsolved += [equation, -equation]
    return solved, [form.substituted(solved) for form in unsolved]


def _plain_names(rule: Rule) -> dict[Var, Var]:
    """Each variable is spelt as a short capitalised ASCII word, so that none has the name of a size."""
    atoms = rule.head, *rule.premises, *rule.negations
    names: dict[Var, Var] = {}
    for variable in variables(*(atom.term for atom in atoms), *rule.built_ins):
        letters = "".join(c for c in variable.name if c.isascii() and c.isalnum()).capitalize()[:12]
        stem = letters if letters[:1].isalpha() and not variable.anonymous else "X"
        taken = set(names.values())
        names[variable] = next(v for n in count() if (v := Var(f"{stem}{n or ''}")) not in taken)
    return names
