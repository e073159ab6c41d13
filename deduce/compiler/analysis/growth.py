"""Which arguments the rules can make ever deeper or ever larger, whatever the grammar."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator, Sequence

from deduce.compiler.analysis.positions import Positions
from deduce.compiler.lowering.flows import Count
from deduce.compiler.lowering.lower import Atom, LoweredProgram, Rule
from deduce.core.built_ins import Gives, directions, step_of
from deduce.core.graphs import components
from deduce.core.program import NTH_WORD, WORD
from deduce.core.terms import CONS, Signature, Struct, Term, Var, signature, subterms, variables

# The way down to a part of an item: each step is a functor and the index of one of its arguments.
Path = tuple[tuple[Signature, int], ...]
Argument = tuple[Signature, int]


def leaves(term: Term) -> Iterator[tuple[Path, Term]]:
    """The variables of a term, and its largest parts that have none."""
    stack: list[tuple[Path, Term]] = [((), term)]
    while stack:
        path, term = stack.pop()
        if isinstance(term, Struct) and term.args and (not path or variables(term)):
            stack += reversed([((*path, (signature(term), n)), arg) for n, arg in enumerate(term.args)])
        else:
            yield path, term


def in_element(path: Path) -> Path:
    """A path into a list, from the element that it leads through."""
    step = ((CONS, 2), 0)
    return path[path.index(step) + 1 :] if step in path else ()


class Growth:
    """An argument's rank is how much more deeply nested than the facts its terms can be.

    In `p(f(X)) :- q(X)`, the rank of p's argument is one more than that of q's. A variable that stands in
    several premises gets the least of their ranks. A rank that recursion raises without end is infinite.
    """

    def __init__(self, lowered: LoweredProgram) -> None:
        self._lowered, self._rules = lowered, lowered.live_rules
        needs: dict[Signature, list[Signature]] = {relation: [] for relation in lowered.relations}
        for rule in self._rules:
            needs[rule.head.relation] += [premise.relation for premise in rule.premises]
        self._component = {
            r: n for n, group in enumerate(components(needs, needs.__getitem__)) for r in group
        }
        self.recursive = {rule.head.relation for rule in self._rules if self._recursive_premises(rule)}
        # Arguments that grow only as another of the same item shrinks, so that they stay bounded. The symbols
        # before the dot of an Earley item do.
        self.traded: set[Argument] = set()
        self.ranks = self._find_ranks()
        positions = Positions(lowered)
        growing = [argument for argument, rank in self.ranks.items() if rank == math.inf]
        self.traded = {argument for argument in growing if self._keeps_size(argument[0], positions)}
        self.ranks = self._find_ranks()

    def grows(self, rule: Rule, among: Sequence[Term]) -> bool:
        """Whether some variable of these terms takes ever more values."""
        depths = self._depths(rule)
        return any(depths.get(variable) == math.inf for variable in variables(*among))

    def may_not_end(self, rule: Rule) -> bool:
        """Whether the rule may be given, or may make, ever new terms or numbers."""
        terms = [atom.term for atom in (rule.head, *rule.premises)]
        unbounded = any(flow.solutions is Count.ENDLESS for each in rule.flows for flow in each.flows)
        counts = any(self.counters(other) for other in self._rules if self._feeds(other, rule))
        return unbounded or counts or (self.grows(rule, terms) and not self.paced_by_words())

    def _feeds(self, earlier: Rule, rule: Rule) -> bool:
        own = self._component[earlier.head.relation]
        return any(self._component[premise.relation] == own for premise in rule.premises)

    def paced_by_words(self) -> bool:
        """Whether each step of growth reads a word, so that terms stay as small as the sentence."""
        growing = [rule for rule in self._rules if self.grows(rule, rule.head.args)]
        return all(
            any(premise.relation in (WORD, NTH_WORD) for premise in rule.premises)
            for rule in growing
            if self._runs_away(rule) or any(_adds(rule.head, premise) for premise in self._sources(rule))
        )

    def counters(self, rule: Rule) -> set[Var]:
        """The head's variables that count on freely, as M does in `n(M) :- n(N), M is N + 1`."""
        inner = self._recursive_premises(rule)
        matched = set(variables(*(premise.term for premise in rule.premises)))
        outer = set(variables(*(premise.term for premise in rule.premises if premise not in inner)))
        running = matched - outer
        for _ in rule.built_ins:
            for mode, needed, given in (way for goal in rule.built_ins for way in directions(goal)):
                if mode.gives is Gives.INTEGERS and running.intersection(variables(*needed)):
                    running |= set(variables(*given)) - matched
        return (running - matched).intersection(variables(rule.head.term))

    def _recursive_premises(self, rule: Rule) -> list[Atom]:
        own = self._component[rule.head.relation]
        return [premise for premise in rule.premises if self._component[premise.relation] == own]

    def _sources(self, rule: Rule) -> list[Atom]:
        return [premise for premise in self._recursive_premises(rule) if self.grows(rule, premise.args)]

    def _runs_away(self, rule: Rule) -> bool:
        """Whether the rule counts on with no comparison, other item or shrinking term to stop it."""
        others = sum(premise.relation in self._lowered.dynamic for premise in rule.premises) > 1
        compared = "compare" in map(step_of, rule.built_ins)
        shrinks = any(_adds(p, rule.head) and not _adds(rule.head, p) for p in self._recursive_premises(rule))
        return bool(self.counters(rule)) and not (others or compared or shrinks)

    def _find_ranks(self) -> dict[Argument, float]:
        self.ranks = {(relation, n): 0 for relation in self._lowered.relations for n in range(relation[1])}
        heads = [(rule, _ranked_leaves(rule.head)) for rule in self._rules]
        # A finite rank comes from passing through each head at most once, so any higher rank is infinite.
        highest = sum(max((len(path) - 1 for path, _ in parts), default=0) for _, parts in heads)
        changed = True
        while changed:
            changed = False
            for rule, parts in heads:
                depths = self._depths(rule)
                for path, leaf in parts:
                    rank = depths.get(leaf, 0) + len(path) - 1
                    if rank > self.ranks[path[0]] and path[0] not in self.traded:
                        self.ranks[path[0]], changed = rank if rank <= highest else math.inf, True
        return self.ranks

    def _depths(self, rule: Rule) -> dict[Term, float]:
        depths: dict[Term, float] = dict.fromkeys(
            self.counters(rule) if self._runs_away(rule) else (), math.inf
        )
        for premise in rule.premises:
            for path, leaf in _ranked_leaves(premise):
                if isinstance(leaf, Var):
                    depths[leaf] = min(depths.get(leaf, math.inf), self.ranks[path[0]] - len(path) + 1)
        for goal in rule.built_ins * len(rule.built_ins):
            _add_depths(goal, depths)
        return depths

    def _keeps_size(self, relation: Signature, positions: Positions) -> bool:
        """Whether each rule that passes on a growing term of the relation only moves parts of one item."""

        def size(atom: Atom) -> Counter[Term | None]:
            args = [arg for n, arg in enumerate(atom.args) if n not in positions.arguments[relation]]
            parts = [part for arg in args for part in subterms(arg)]
            return Counter(p if isinstance(p, Var) else None for p in parts if variables(p))

        rules = [r for r in self._rules if r.head.relation == relation and self.grows(r, r.head.args)]
        return all(
            any(p.relation == relation and size(rule.head) <= size(p) for p in rule.premises)
            for rule in rules
        )


def _add_depths(goal: Struct, depths: dict[Term, float]) -> None:
    """The parts of a term are no deeper than it, and what is built of terms is deeper than they are."""
    for mode, needed, given in directions(goal):
        known = [depths.get(variable, 0) for variable in variables(*needed)]
        if mode.step == "member":
            depth = max((depths.get(v, 0) + len(in_element(p)) for p, v in leaves(needed[0])), default=0)
        elif mode.gives is Gives.INTEGERS and math.inf in known:
            depth = math.inf
        elif mode.gives is not Gives.INTEGERS and depths.keys() >= set(variables(*needed)):
            depth = max(known, default=0) + (1 if mode.gives is Gives.NEW_TERMS else 0)
        else:
            continue
        for variable in variables(*given):
            depths.setdefault(variable, depth)


def _ranked_leaves(atom: Atom) -> list[tuple[Path, Term]]:
    return [(path, leaf) for path, leaf in leaves(atom.term) if isinstance(leaf, Var | int)]


def _adds(head: Atom, premise: Atom) -> bool:
    """Whether some variable is nested more deeply in the head than in the premise."""
    before: dict[Term, int] = {
        leaf: len(path) for path, leaf in _ranked_leaves(premise) if isinstance(leaf, Var)
    }
    return any(len(path) > before.get(leaf, math.inf) for path, leaf in _ranked_leaves(head))
