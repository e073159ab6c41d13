"""From the parts of a rule to steps: matching and building terms, built-ins, and looking items up.

Forward chaining and tabling differ in the order of a rule's parts, and share the steps for each part.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import count
from typing import assert_never

from deduce.compiler.interning import BASE, REST, TermTable
from deduce.compiler.joins.steps import (
    Absent,
    Build,
    Calculate,
    Call,
    Derive,
    Equal,
    Index,
    Insert,
    Members,
    Operand,
    Probe,
    Solve,
    Split,
    Step,
    Unless,
    Weigh,
)
from deduce.compiler.lowering.flows import Flow, Pending, built_ins, missing_input, take_ready
from deduce.compiler.lowering.lower import Atom, Rule
from deduce.core.errors import InputError
from deduce.core.preparation import check_preparation
from deduce.core.printing import format_term
from deduce.core.terms import (
    CONS,
    Signature,
    Struct,
    Term,
    Var,
    arguments,
    signature,
    substitute,
    unifier,
    variables,
)

# The name of the item that has just left the agenda.
TRIGGER = "item"
# About what CPython's compiler needs for the code around one generated name.
_BYTES_PER_NAME = 12_000


def argument_operand(number: int) -> Operand:
    """An argument of the item or call at hand."""
    return f"a{number}"


def constant_operand(number: int) -> Operand:
    return f"c{number}"


@dataclass(frozen=True)
class Tag:
    """A constant that is a functor."""

    functor: Signature


@dataclass(eq=False, kw_only=True)
class StepTables:
    """What steps refer to by number, and for each relation the steps that put an item into its indexes."""

    constants: list[Term | Tag] = field(default_factory=list)
    # The small integers that steps use, by their operands.
    literals: dict[Operand, int] = field(default_factory=dict)
    indexes: list[Index] = field(default_factory=list)
    calculations: list[Calculate] = field(default_factory=list)
    insertions: dict[Signature, list[list[Step]]] = field(default_factory=dict)
    # Whether running a sentence may add terms to the table.
    makes_terms: bool = False

    def interned_constants(self, terms: TermTable) -> list[int]:
        return [terms.tag(c.functor) if isinstance(c, Tag) else terms.encode(c) for c in self.constants]


@dataclass
class Attempt:
    """A rule, part of the way through: the operands of its variables and premises, and the steps so far."""

    rule: Rule
    values: dict[Var, Operand] = field(default_factory=dict)
    items: dict[int, Operand] = field(default_factory=dict)
    built_ins: list[Pending] = field(default_factory=list)
    steps: list[Step] = field(default_factory=list)

    def branch(self) -> Attempt:
        return replace(
            self, values=dict(self.values), items=dict(self.items), built_ins=[*self.built_ins], steps=[]
        )

    @property
    def premises_left(self) -> list[int]:
        return [number for number in self.rule.searched if number not in self.items]

    def check_finished(self) -> None:
        if missing := missing_input(self.built_ins, self.values):
            raise never_ready(self.rule, *missing)

    def kept(self, needed: Iterable[Var] | None = None) -> tuple[Operand, ...]:
        """What must be saved to go on later: the premises found, and the variables that are still needed."""
        values = (self.values[v] for v in (self.values if needed is None else needed) if v in self.values)
        return tuple(dict.fromkeys(name for name in (*values, *self.items.values()) if name.isidentifier()))


def never_ready(rule: Rule, goal: Term, variable: Var) -> InputError:
    message = f"nothing gives {format_term(variable)} a value before {format_term(goal)} needs it"
    hint = "give it a value in the goal that calls this rule, or use it in a premise too"
    return InputError(message, rule.clause.place, hint)


class Matcher:
    """Adds steps to attempts, and what those steps refer to to `tables`."""

    def __init__(self, tables: StepTables) -> None:
        self.tables = tables
        self._names = count()
        self._indexes: dict[str, Index] = {}
        self._constants: dict[str | Tag, int] = {}

    def probe(
        self, attempt: Attempt, number: int, computed: Mapping[Var, Struct], skips_trigger: bool = False
    ) -> Probe:
        """Look up a premise by its known variables, and by those that are `computed` from its others."""
        premise = attempt.rule.premises[number]
        own = [*variables(*premise.args), *computed]
        key = tuple(v for v in own if v in attempt.values)
        stored = tuple(v for v in own if v not in attempt.values)
        index = self._index(attempt.rule, premise, list(computed.values()), key, stored)
        attempt.built_ins = [other for other in attempt.built_ins if other.goal not in computed.values()]
        attempt.values.update({variable: self._fresh() for variable in stored})
        attempt.items[number] = self._fresh()
        operands = [tuple(attempt.values[v] for v in group) for group in (key, stored)]
        return Probe(premise, key, index, operands[0], attempt.items[number], operands[1], skips_trigger)

    def _index(
        self, rule: Rule, premise: Atom, computed: list[Struct], key: tuple[Var, ...], stored: tuple[Var, ...]
    ) -> Index:
        """Premises that differ only in the names of their variables share an index."""
        names: dict[Var, Term] = {v: Var(f"K{n}") for n, v in enumerate(key)}
        names |= {v: Var(f"S{n}") for n, v in enumerate(stored)}
        shape = " ".join(format_term(substitute(term, names)) for term in (premise.term, *computed))
        if shape not in self._indexes:
            index = self._indexes[shape] = Index(len(self._indexes), premise, key, stored)
            self.tables.indexes.append(index)
            attempt = Attempt(rule, built_ins=built_ins(computed, ()))
            self.match_item(attempt, premise.args)
            self.run_built_ins(attempt)
            operands = [tuple(attempt.values[v] for v in group) for group in (key, stored)]
            attempt.steps.append(Insert(index, *operands))
            self.tables.insertions.setdefault(premise.relation, []).append(attempt.steps)
        return self._indexes[shape]

    def require_absence(
        self,
        attempt: Attempt,
        negation: Atom,
        called_with: Sequence[int] | None,
        needed: Iterable[Var] | None = None,
    ) -> None:
        args = tuple(self.operand(attempt, arg) for arg in negation.args)
        call = None if called_with is None else tuple(args[index] for index in called_with)
        attempt.steps.append(Absent(negation.relation, args, call, attempt.kept(needed)))

    def derive(self, attempt: Attempt) -> None:
        rule = attempt.rule
        if rule.weight is not None:
            number = next(n for n in range(len(rule.premises)) if n not in rule.searched)
            attempt.items[number] = self._fresh()
            attempt.steps.append(Weigh(attempt.items[number], attempt.values[rule.weight]))
        args = tuple(self.operand(attempt, arg) for arg in rule.head.args)
        attempt.steps.append(Derive(rule, args, tuple(attempt.items[n] for n in range(len(rule.premises)))))

    def run_built_ins(self, attempt: Attempt, premises_left: Iterable[int] = ()) -> None:
        """Plan every built-in whose inputs are known, but for those that can be tests after more premises."""
        coming = variables(*(attempt.rule.premises[number].term for number in premises_left))
        while flow := take_ready(attempt.built_ins, attempt.values, coming):
            self.run(attempt, flow)

    def run(self, attempt: Attempt, flow: Flow) -> None:
        args = flow.goal.args
        match flow.action:
            case "is":
                self.match(attempt, args[0], self._calculate(attempt, args[1], self._fresh()))
            case "compare":
                self._calculate(attempt, flow.goal, "")
            case "match":
                (given,) = flow.needs
                self.match(attempt, args[1 - given], self.operand(attempt, args[given]))
            case "differ":
                self._differ(attempt, *args)
            case "member":
                step = Members(self.operand(attempt, args[1]), self._constant(Tag((CONS, 2))), self._fresh())
                attempt.steps.append(step)
                self.match(attempt, args[0], step.target)
            case "call":
                self._call(attempt, *args)
            case "not":
                inner = replace(attempt.branch(), built_ins=list(flow.inner))
                self.run_built_ins(inner)
                inner.check_finished()
                attempt.steps.append(Unless(inner.steps))
            case "solve" | "join" | "split" | "within" | "count":
                self._solve(attempt, flow)
            case unknown:
                assert_never(unknown)

    def _solve(self, attempt: Attempt, flow: Flow) -> None:
        inputs = tuple(self.operand(attempt, flow.goal.args[index]) for index in flow.needs)
        found = [arg for index, arg in enumerate(flow.goal.args) if index not in flow.needs]
        mode = (signature(flow.goal), flow.needs) if flow.action == "solve" else None
        step = Solve(flow.action, inputs, tuple(self._fresh() for _ in found), mode)
        self.tables.makes_terms = True
        attempt.steps.append(step)
        for pattern, operand in zip(found, step.outputs):
            self.match(attempt, pattern, operand)

    def _call(self, attempt: Attempt, outputs: Term, given: Term) -> None:
        relation = (signature(given)[0], signature(given)[1] + signature(outputs)[1])
        operands = tuple(self.operand(attempt, arg) for arg in arguments(given))
        step = Call(relation, operands, tuple(self._fresh() for _ in arguments(outputs)))
        attempt.steps.append(step)
        for pattern, operand in zip(arguments(outputs), step.outputs):
            self.match(attempt, pattern, operand)

    def _calculate(self, attempt: Attempt, expression: Term, target: Operand) -> Operand:
        operands = {variable: attempt.values[variable] for variable in variables(expression)}
        step = Calculate(len(self.tables.calculations), expression, operands, target or None, attempt.rule)
        self.tables.calculations.append(step)
        self.tables.makes_terms |= bool(target)
        attempt.steps.append(step)
        return target

    def _differ(self, attempt: Attempt, left: Term, right: Term) -> None:
        """The terms differ unless every equation of their unifier holds."""
        equations = unifier(left, right)
        if equations is None:
            return
        inner = attempt.branch()
        for variable, value in equations.items():
            if variable in attempt.values:
                self.match(inner, value, attempt.values[variable])
        attempt.steps.append(Unless(inner.steps))

    def match_item(self, attempt: Attempt, patterns: Iterable[Term]) -> None:
        """Match the arguments of the item or call at hand."""
        for n, pattern in enumerate(patterns):
            self.match(attempt, pattern, argument_operand(n))

    def match(self, attempt: Attempt, pattern: Term, operand: Operand) -> None:
        todo = [(pattern, operand)]
        while todo:
            pattern, operand = todo.pop()
            if isinstance(pattern, Var) and pattern not in attempt.values:
                attempt.values[pattern] = operand
            elif isinstance(pattern, Struct) and variables(pattern):
                tag, first, second = first_cell(pattern)
                step = Split(operand, self._constant(tag), self._fresh(), self._fresh())
                attempt.steps.append(step)
                if len(pattern.args) > 1:
                    todo.append((second, step.second))
                todo.append((first, step.first))
            else:
                attempt.steps.append(Equal(operand, self.operand(attempt, pattern)))

    def operand(self, attempt: Attempt, term: Term) -> Operand:
        """The name or literal of a term whose variables are known. A compound term is built first."""
        if isinstance(term, Var):
            return attempt.values[term]
        if isinstance(term, Struct) and variables(term):
            tag, first, second = first_cell(term)
            parts = self.operand(attempt, first), self.operand(attempt, second)
            step = Build(self._fresh(), self._constant(tag), *parts)
            self.tables.makes_terms = True
            attempt.steps.append(step)
            return step.target
        if isinstance(term, int) and abs(term) < BASE:
            self.tables.literals[str(term)] = term
            return str(term)
        return self._constant(term)

    def _constant(self, constant: Term | Tag) -> Operand:
        key = constant if isinstance(constant, Tag) else format_term(constant)  # as text, 1 is not 1.0
        if key not in self._constants:
            self._constants[key] = len(self._constants)
            self.tables.constants.append(constant)
        return constant_operand(self._constants[key])

    def _fresh(self) -> Operand:
        number = next(self._names)
        check_preparation(number * _BYTES_PER_NAME)
        return f"v{number}"


def first_cell(term: Struct) -> tuple[Tag, Term, Term]:
    """The term's first cell, laid out as `TermTable` does."""
    args = term.args
    second = 0 if len(args) == 1 else args[1] if len(args) == 2 else Struct(REST[0], args[1:])
    return Tag(REST if term.name == REST[0] else signature(term)), args[0], second
