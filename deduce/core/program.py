"""A weighted logic program, as a rule file writes it."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from typing import TypeAlias

from deduce.core.errors import Place, Source
from deduce.core.graphs import needed_by
from deduce.core.terms import Signature, Struct, Term, arguments, signature, subterms

# A weight that was written is kept exactly; one that was computed is a float.
Weight: TypeAlias = Fraction | float

GOAL, LOOKUP = "goal", "lookup"
PRODUCTION: Signature = ("-->", 2)
START: Signature = ("start", 1)
WORD: Signature = ("word", 3)
NTH_WORD: Signature = ("word", 2)
POSITION: Signature = ("position", 1)
LENGTH: Signature = ("length", 1)
GRAMMAR_GIVENS = frozenset({PRODUCTION, START})
SENTENCE_GIVENS = frozenset({WORD, NTH_WORD, POSITION, LENGTH})

NOT: Signature = ("\\+", 1)
AND: Signature = (",", 2)
# The names of the relations that the compiler adds for side conditions and negations begin with this.
AUXILIARY = "$side"
CONTEXT = f"{AUXILIARY}_context"


@dataclass(frozen=True, slots=True)
class Premise:
    """An item, a given, a built-in or a negation in a rule's body. `--->` is read as `-->`."""

    term: Term
    place: Place | None = field(default=None, compare=False)


@dataclass(frozen=True, slots=True)
class SideCondition:
    """`{ P, Q }`: it must be provable, and weighs one for each binding of the variables that it shares."""

    premises: tuple[Premise, ...]


@dataclass(frozen=True, slots=True)
class Clause:
    """A rule, or with no body a fact. It stands in its source from `place` up to the offset `end`."""

    head: Term
    body: tuple[Premise | SideCondition, ...] = ()
    weight: Weight | None = None
    place: Place | None = field(default=None, compare=False)
    end: int = field(default=0, compare=False)
    # In `W :: head :- body`, the expression whose value, once the body holds, is the weight.
    computed_weight: Term | None = None
    # The built-ins that its file declares dynamic, which are then relations even if they get no facts.
    not_built_in: frozenset[Signature] = frozenset()

    @property
    def premises(self) -> list[Premise]:
        """Every premise, those in side conditions too."""
        return [
            p for part in self.body for p in (part.premises if isinstance(part, SideCondition) else [part])
        ]

    @property
    def goals(self) -> list[Premise]:
        """Every premise, with each negation replaced by the goals inside it."""
        return [Premise(goal, p.place) for p in self.premises for goal in goals_in(p.term)]

    @property
    def terms(self) -> list[Term]:
        """The head, the premises, and the weight if that is computed."""
        weight = [] if self.computed_weight is None else [self.computed_weight]
        return [self.head, *(premise.term for premise in self.premises), *weight]

    def with_premises(self, change: Callable[[Premise], Iterable[Premise]]) -> Clause:
        """A copy in which each premise, in braces or not, gives way to those that `change` returns."""
        body: list[Premise | SideCondition] = []
        for part in self.body:
            if isinstance(part, Premise):
                body += change(part)
            else:
                body.append(SideCondition(tuple(new for old in part.premises for new in change(old))))
        return replace(self, body=tuple(body))

    def with_goals(self, change: Callable[[Term], Term]) -> Clause:
        """A copy with each goal of the body changed, also inside negations."""

        def changed(term: Term) -> Term:
            if signature(term) == NOT:
                return negation([changed(goal) for goal in negated(term)])
            return change(term)

        return self.with_premises(lambda premise: [replace(premise, term=changed(premise.term))])


@dataclass(frozen=True, slots=True)
class Directive:
    """`:- term.`"""

    term: Term
    place: Place | None = field(default=None, compare=False)


@dataclass(frozen=True, eq=False)
class FactTable:
    """Many facts of one relation. Fact `n` has the `n`th entry of each column, and the `n`th weight."""

    relation: Signature
    size: int
    columns: Sequence[Sequence[Term]]
    weights: Sequence[Weight] | None = None
    # Where the facts come from, for messages.
    name: str = "<facts>"
    # Whether their weights are NaN, so that no proof may use them.
    undefined: bool = False


@dataclass(frozen=True)
class Program:
    clauses: tuple[Clause, ...]
    directives: tuple[Directive, ...] = ()
    source: Source = field(default=Source("<rules>", ""), compare=False)
    tables: tuple[FactTable, ...] = ()
    # Relations whose arguments count as positions, as an array's axes do, so that `I + 1` is evaluated there.
    indexed: frozenset[Signature] = frozenset()
    # Pairs of a name that a rewrite gave a predicate, and the name that the user wrote.
    renamed: tuple[tuple[str, str], ...] = ()

    def as_written(self, item: Term) -> Term:
        """An item with its predicate named as the user wrote it."""
        name = old = signature(item)[0]
        for given, written in reversed(self.renamed):
            name = written if name == given else name
        return item if name == old else Struct(name, arguments(item)) if arguments(item) else name

    @cached_property
    def lookups(self) -> frozenset[Signature]:
        return frozenset(declared_lookups(self.directives))

    @property
    def weighted(self) -> bool:
        """Whether any clause or fact has a weight."""
        written = any(c.weight is not None or c.computed_weight is not None for c in self.clauses)
        return written or any(table.weights is not None for table in self.tables)


def conjunction(goals: Sequence[Term]) -> Term:
    """`A, B, ...`, of one goal or more."""
    whole = goals[-1]
    for goal in reversed(goals[:-1]):
        whole = Struct(AND[0], (goal, whole))
    return whole


def negation(goals: Sequence[Term]) -> Struct:
    return Struct(NOT[0], (conjunction(goals),))


def negated(term: Term) -> list[Term]:
    """The goals that a negation says cannot all hold."""
    goals, rest = [], arguments(term)[0]
    while signature(rest) == AND:
        first, rest = arguments(rest)
        goals.append(first)
    return [*goals, rest]


def goals_in(term: Term) -> Iterator[Term]:
    """The goal itself, or for a negation all the goals inside it."""
    if signature(term) != NOT:
        yield term
        return
    for goal in negated(term):
        yield from goals_in(goal)


def negated_relations(program: Program) -> set[Signature]:
    terms = (premise.term for clause in program.clauses for premise in clause.premises)
    return {signature(goal) for term in terms if signature(term) == NOT for goal in goals_in(term)}


def declared_dynamic(directives: Iterable[Directive]) -> set[Signature]:
    """Lookups are among them."""
    return _declared(directives, ("dynamic", LOOKUP))


def declared_lookups(directives: Iterable[Directive]) -> set[Signature]:
    """The relations whose last argument is a function of the others, and which are given as integers."""
    return _declared(directives, (LOOKUP,))


def _declared(directives: Iterable[Directive], kinds: tuple[str, ...]) -> set[Signature]:
    declarations = [d.term for d in directives if signature(d.term)[0] in kinds]
    slashes = [
        arguments(part) for term in declarations for part in subterms(term) if signature(part) == ("/", 2)
    ]
    return {(name, arity) for name, arity in slashes if isinstance(name, str) and isinstance(arity, int)}


def is_auxiliary(relation: Signature) -> bool:
    return relation[0].startswith(AUXILIARY)


def is_context(relation: Signature) -> bool:
    """Whether it only lists the values for which a negation is asked. See `compiler.auxiliary`."""
    return relation[0].startswith(CONTEXT)


def relations_under(relations: Iterable[Signature], clauses: Iterable[Clause]) -> set[Signature]:
    """These relations, and all that they can come to use through the clauses."""
    return needed_by(relations, ((signature(c.head), [signature(p.term) for p in c.goals]) for c in clauses))
