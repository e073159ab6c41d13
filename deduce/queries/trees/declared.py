"""Reading proofs as a rule file's `tree` or `dependency` directives say."""

from __future__ import annotations

from collections import Counter
from typing import NamedTuple

from deduce.compiler.lowering.declarations import Declaration
from deduce.core.errors import InputError, Place
from deduce.core.printing import format_term
from deduce.core.sentence import Arc
from deduce.core.terms import (
    Term,
    Var,
    arguments,
    signature,
    substitute,
    subterms,
    unifier,
)
from deduce.core.tree import Tree
from deduce.core.tree_builder import TreeBuilder
from deduce.engine.chart import Chart
from deduce.queries.trees.kbest import FlatProof


def read_declared(proof: FlatProof, chart: Chart, declared: list[Declaration], builder: TreeBuilder) -> Tree:
    """The tree of constituents or of dependencies that the declarations make of a proof."""
    given_by = _Matcher(declared, chart)
    if declared[0].kind == "tree":
        return _constituents(proof, chart, given_by, builder)
    arcs = [origin for label in proof.labels if isinstance(origin := chart.origin(label), Arc)]
    # A word that was only checked in a side condition is not in the proof.
    words = {arc.end: arc.text for arc in (chart.sentence.arcs if chart.sentence.is_string else arcs)}
    pairs = [pair for node, label in zip(*proof) if (pair := given_by(node, label))]
    return _dependencies(words, pairs[::-1], declared[0].place)


class _Matcher:
    """What the first declaration that matches a step's item gives, or nothing if none matches."""

    def __init__(self, declared: list[Declaration], chart: Chart) -> None:
        self._declared, self._chart = declared, chart
        lowered = chart.weighted_program.lowered
        # For each declared relation, the places in its items that can affect what is given.
        self._places: dict[int | None, list[int]] = {}
        for declaration in declared:
            parts = Counter(
                part for term in (declaration.item, *declaration.gives) for part in subterms(term)
            )
            self._places.setdefault(lowered.numbers.get(signature(declaration.item)), [0]).extend(
                place
                for place, argument in enumerate(arguments(declaration.item), 1)
                if not isinstance(argument, Var) or parts[argument] > 1
            )
        self._undeclared = {
            rule.label for rule in lowered.rules if lowered.numbers[rule.head.relation] not in self._places
        }
        self._given: dict[tuple[int, ...], tuple[Term, ...]] = {}

    def __call__(self, node: int, label: int) -> tuple[Term, ...]:
        if label in self._undeclared or (item := self._chart.item(node))[0] not in self._places:
            return ()
        key = tuple([item[place] for place in self._places[item[0]]])
        if key not in self._given:
            self._given[key] = self._match(self._chart.term(node))
        return self._given[key]

    def _match(self, item: Term) -> tuple[Term, ...]:
        for declaration in self._declared:
            if (bindings := unifier(declaration.item, item)) is not None:
                return tuple(substitute(term, bindings) for term in declaration.gives)
        return ()


class _Node(NamedTuple):
    """A subtree whose words still have their positions. `first` is None if it has no word."""

    label: str
    children: list[_Node | Arc]
    first: int | None


def _constituents(proof: FlatProof, chart: Chart, given_by: _Matcher, builder: TreeBuilder) -> Tree:
    arities = [len(rule.factors) for rule in chart.weighted_program.lowered.rules]
    # The words and subtrees that have no parent yet, and where those of each open subproof begin.
    loose: list[_Node | Arc] = []
    starts: list[int] = []
    for node, label in zip(*proof):
        if label < len(arities) and arities[label]:
            del starts[len(starts) - arities[label] + 1 :]
        else:
            starts.append(len(loose))
            if isinstance(origin := chart.origin(label), Arc):
                loose.append(origin)
        if (given := given_by(node, label)) and (name := builder.label(given[0])) is not None:
            loose[starts[-1] :] = [_node(name, loose[starts[-1] :])]
    return builder.finish(list(_finished(_node("", loose)).children))


def _node(label: str, children: list[_Node | Arc]) -> _Node:
    """Children go in the order of their first words. One with no word stays after the premise before it."""
    firsts = [child.start if isinstance(child, Arc) else child.first for child in children]
    keys, key = [], -1
    for first in firsts:
        key = key if first is None else first
        keys.append(key)
    ordered = [children[n] for n in sorted(range(len(keys)), key=keys.__getitem__)]
    return _Node(label, ordered, min((first for first in firsts if first is not None), default=None))


def _finished(root: _Node) -> Tree:
    """The node as a `Tree`. If phrases cross, each word shows its position, as in `2=zag`."""
    order: list[_Node | Arc] = []
    stack: list[_Node | Arc] = [root]
    while stack:
        order.append(stack.pop())
        stack += getattr(order[-1], "children", [])[::-1]
    starts = [part.start for part in order if isinstance(part, Arc)]
    crossing = starts != sorted(starts)
    built: list[Tree | str] = []
    for part in reversed(order):
        if isinstance(part, Arc):
            built.append(f"{part.start}={part.text}" if crossing else part.text)
        else:
            built.append(Tree(part.label, [built.pop() for _ in part.children]))
    assert isinstance(built[0], Tree)
    return built[0]


def _dependencies(words: dict[int, str], pairs: list[tuple[Term, ...]], place: Place | None) -> Tree:
    """Each word labels a node, over itself and its dependents' nodes. The number 0 is no word."""
    heads: dict[int, int] = {}
    for head, dependent in pairs:
        if not (
            isinstance(head, int)
            and isinstance(dependent, int)
            and {head or dependent, dependent} <= words.keys()
        ):
            link = f"{format_term(head)} to {format_term(dependent)}"
            hint = "words are counted from 1, as in word(I, W)"
            raise InputError(f"a proof links {link}, which are not the numbers of two words", place, hint)
        if heads.setdefault(dependent, head) != head:
            raise InputError(f"a proof gives word {dependent} two heads, so it is not a tree", place)
    dependents: dict[int, list[int]] = {number: [] for number in (0, *words)}
    for number in words:
        dependents[heads.get(number, 0)].append(number)
    order = list(dependents[0])
    for number in order:  # grows as it goes
        order += dependents[number]
    if len(order) < len(words):
        raise InputError("a proof's dependencies form a cycle, so it is not a tree", place)
    nodes: dict[int, _Node] = {}
    for number in reversed(order):
        word = Arc(words[number], number - 1, number, words[number])
        nodes[number] = _node(word.text, [word, *(nodes[other] for other in dependents[number])])
    roots = [nodes[number] for number in dependents[0]]
    return _finished(roots[0] if len(roots) == 1 else _node("ROOT", list(roots)))
