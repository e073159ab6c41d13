r"""CCG categories with variables, features or restricted slashes, made ready for a rule file.

A rule file combines categories that are equal: X/Y takes a Y. But `NP` also takes an `NP[sg]`, and the
variable of `(var\var)/var` takes anything. Those cases are listed here, once for a lexicon, as the facts
`rightward(Function, Neighbour, Result, Step)` and `leftward(...)`. No sentence is looked at.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple, TypeAlias

from deduce.core.errors import LimitError, Place
from deduce.core.printing import format_label
from deduce.core.productions import ProductionSet
from deduce.core.program import Clause
from deduce.core.terms import Struct, Term, Var, arguments, signature, subterms, variables

MAX_PAIRS = 500_000


class Primitive(NamedTuple):
    name: str
    features: tuple[str, ...] = ()


class Variable(NamedTuple):
    number: int


class Functor(NamedTuple):
    """`result/argument` or `result\\argument`. Among the slash's `marks`, a comma forbids composition."""

    result: Category
    slash: str
    argument: Category
    marks: str = ""


Category: TypeAlias = Primitive | Variable | Functor
_Bindings = dict[Variable, Category]


class _Combination(NamedTuple):
    """`slash` says on which side of the function the neighbour stands."""

    function: Category
    slash: str
    neighbour: Category
    result: Category
    step: str
    # Whether a rule file finds it unaided.
    by_equality: bool


_COMPOSED = {"/": "forward", "\\": "backward"}
# The marks of a slash that takes on the marks of whichever slash it meets.
_ANY_MARKS = "_"
_SLASHES = (("/", 2), ("\\", 2))


def _parts(category: Category) -> Iterator[Category]:
    yield category
    if isinstance(category, Functor):
        yield from _parts(category.result)
        yield from _parts(category.argument)


@lru_cache(maxsize=1 << 16)
def size(category: Category) -> int:
    """How many primitives and variables it has."""
    return size(category.result) + size(category.argument) if isinstance(category, Functor) else 1


@lru_cache(maxsize=1 << 16)
def _is_open(category: Category) -> bool:
    return any(isinstance(part, Variable) for part in _parts(category))


@lru_cache(maxsize=1 << 16)
def _is_plain(category: Category) -> bool:
    """Whether a rule file may take it apart at its slashes."""
    return not _is_open(category) and not any(isinstance(p, Functor) and p.marks for p in _parts(category))


@lru_cache(maxsize=1 << 16)
def as_term(category: Category) -> Term:
    """Any but a plain function is an atom, spelt as in NLTK, which only the listed facts can combine."""
    if isinstance(category, Functor) and _is_plain(category):
        return Struct(category.slash, (as_term(category.result), as_term(category.argument)))
    return _spelt(category)


def _spelt(category: Category, inner: bool = False) -> str:
    if isinstance(category, Variable):
        return f"var{category.number or ''}"
    if isinstance(category, Primitive):
        return category.name + (f"[{','.join(category.features)}]" if category.features else "")
    text = f"{_spelt(category.result, True)}{category.slash}{category.marks}{_spelt(category.argument, True)}"
    return f"({text})" if inner else text


def with_variable_categories(grammar: ProductionSet) -> ProductionSet:
    r"""A file of facts in which an entry such as `lex(and, (X\X)/X)` is read as a CCG lexicon's would be."""
    entries = [c for c in grammar.clauses if signature(c.head) == ("lex", 2) and not c.body]
    terms = [arguments(entry.head)[1] for entry in entries]
    if not any(signature(term) in _SLASHES and variables(term) for term in terms):
        return grammar
    leaves = [part for term in terms for part in subterms(term) if signature(part) not in _SLASHES]
    if not all(isinstance(leaf, str | Var) for leaf in leaves):
        return grammar  # a primitive with arguments needs unification, and the parser will say so
    categories = {entry: _from_term(term, variables(term)) for entry, term in zip(entries, terms)}
    clauses = [
        replace(c, head=Struct("lex", (arguments(c.head)[0], as_term(categories[c]))))
        if c in categories
        else c
        for c in grammar.clauses
    ]
    listed = combinations(categories.values(), Place(grammar.source, 0))
    return replace(grammar, clauses=(*clauses, *listed))


def _from_term(term: Term, named: list[Var]) -> Category:
    if isinstance(term, Struct):
        return Functor(_from_term(term.args[0], named), term.name, _from_term(term.args[1], named))
    return Variable(named.index(term)) if isinstance(term, Var) else Primitive(format_label(term))


def combinations(lexicon: Iterable[Category], place: Place, raising: bool = False) -> list[Clause]:
    """The facts for every application and composition that equality alone does not give.

    With `raising`, a primitive may also be type raised in order to compose, as NLTK's parser allows.
    Variables could make categories grow without end, so a variable stands only for a category that is
    no longer than the lexicon's longest, and no result is more than three times as long.
    """
    waiting = list(dict.fromkeys(lexicon))
    primitives = list(dict.fromkeys(p for c in waiting for p in _parts(c) if isinstance(p, Primitive)))
    longest = max(map(size, waiting))
    known, index, facts, tried = set(waiting), _Index(), [], 0
    while waiting:
        category = waiting.pop()
        pairs = index.add(category)
        if (tried := tried + len(pairs)) > MAX_PAIRS:
            message = f"this lexicon has more than {MAX_PAIRS:,} pairs of categories that may combine"
            raise LimitError(message, place, r"forbid composition for `var`, as in var\.,var/.,var")
        found = [way for pair in pairs for way in _combined(*pair, longest)]
        for way in found + (list(_raised(primitives, category)) if raising else []):
            if not way.by_equality:
                name = "rightward" if way.slash == "/" else "leftward"
                terms = (*map(as_term, (way.function, way.neighbour, way.result)), way.step)
                facts.append(Clause(Struct(name, terms), place=place))
            if way.result not in known:
                known.add(way.result)
                waiting.append(way.result)
    return facts


class _Index:
    """Finds the pairs that may combine, by the shapes of categories without their features and marks."""

    def __init__(self) -> None:
        self._takers: defaultdict[Hashable, list[Functor]] = defaultdict(list)
        self._givers: defaultdict[Hashable, list[Category]] = defaultdict(list)

    def add(self, category: Category) -> list[tuple[Functor, Category]]:
        """The new pairs of a function and a neighbour, one of which is this category."""
        offered = [category, category.result] if isinstance(category, Functor) else [category]
        shapes = dict.fromkeys(map(_shape, offered))
        takers = self._takers.values() if None in shapes else [self._takers[s] for s in (*shapes, None)]
        pairs = [(function, category) for group in takers for function in group]
        for shape in shapes:
            self._givers[shape].append(category)
        if isinstance(category, Functor):
            wanted = _shape(category.argument)
            self._takers[wanted].append(category)
            givers = self._givers.values() if wanted is None else [self._givers[wanted], self._givers[None]]
            pairs += [(category, neighbour) for group in givers for neighbour in group]
        return list(dict.fromkeys(pairs))


def _shape(category: Category) -> Hashable:
    """None for a category with a variable, which may match any shape."""
    if _is_open(category):
        return None
    if isinstance(category, Functor):
        return _shape(category.result), category.slash, _shape(category.argument)
    return category[0]


def _combined(function: Functor, neighbour: Category, longest: int) -> Iterator[_Combination]:
    both_plain = _is_plain(function) and _is_plain(neighbour)
    apart = _renumbered(neighbour, first=size(function))
    ways = [(apart, function.result, "applied")]
    if isinstance(apart, Functor) and _may_compose(function, apart):
        ways.append((apart.result, apart._replace(result=function.result), _COMPOSED[function.slash]))
    for found, result, step in ways:
        bindings: _Bindings = {}
        if _matches(function.argument, found, bindings):
            result = _renumbered(_bound(result, bindings))
            if all(size(bound) <= longest for bound in bindings.values()) and size(result) <= 3 * longest:
                by_equality = both_plain and found == function.argument
                yield _Combination(function, function.slash, neighbour, result, step, by_equality)


def _raised(primitives: list[Primitive], verb: Category) -> Iterator[_Combination]:
    r"""NP and (S\NP)/NP give S/NP. Raising and composing are one step, so no reading is counted twice."""
    if not (isinstance(verb, Functor) and isinstance(phrase := verb.result, Functor)):
        return
    if phrase.slash != verb.slash and isinstance(phrase.result, Primitive) and not _is_open(phrase):
        for subject in primitives if "," not in verb.marks + phrase.marks else ():
            if _matches(phrase.argument, subject, {}):
                result = verb._replace(result=phrase.result)
                yield _Combination(subject, verb.slash, verb, result, _COMPOSED[verb.slash], False)


def _may_compose(function: Functor, neighbour: Functor) -> bool:
    return function.slash == neighbour.slash and "," not in function.marks + neighbour.marks


def _matches(wanted: Category, found: Category, bindings: _Bindings) -> bool:
    """Unification, except that a primitive may have more features than are asked of it."""
    wanted, found = _bound(wanted, bindings), _bound(found, bindings)
    if wanted == found:
        return True
    for variable, other in ((wanted, found), (found, wanted)):
        if isinstance(variable, Variable):
            if variable in _parts(other):
                return False
            bindings.update(
                {v: _bound(c, {variable: other}) for v, c in bindings.items()} | {variable: other}
            )
            return True
    if isinstance(wanted, Functor) and isinstance(found, Functor):
        return (
            wanted.slash == found.slash
            and (wanted.marks == found.marks or _ANY_MARKS in (wanted.marks, found.marks))
            and _matches(wanted.result, found.result, bindings)
            and _matches(wanted.argument, found.argument, bindings)
        )
    if isinstance(wanted, Primitive) and isinstance(found, Primitive):
        return wanted.name == found.name and set(wanted.features) <= set(found.features)
    return False


def _bound(category: Category, bindings: _Bindings) -> Category:
    if not bindings or not _is_open(category):
        return category
    if isinstance(category, Functor):
        result, argument = _bound(category.result, bindings), _bound(category.argument, bindings)
        return Functor(result, category.slash, argument, category.marks)
    return bindings.get(category, category) if isinstance(category, Variable) else category


def _renumbered(category: Category, first: int = 0) -> Category:
    """With its variables numbered in order, from `first`."""
    if not _is_open(category):
        return category
    found = dict.fromkeys(part for part in _parts(category) if isinstance(part, Variable))
    return _bound(category, {variable: Variable(number) for number, variable in enumerate(found, first)})
