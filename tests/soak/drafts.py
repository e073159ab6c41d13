"""A rule file and a rule while they are being drawn."""

from __future__ import annotations

from dataclasses import dataclass, field
from random import Random
from typing import NamedTuple

# The axes of each array that a rule may read: Positions, Labels, Distances, Edges, and Flattened pairs of
# labels.
ARRAYS = {
    "one": "",
    "u": "P",
    "v": "P",
    "w": "PP",
    "z": "D",
    "y": "L",
    "e": "PL",
    "m": "LL",
    "r": "LLL",
    "span": "PPL",
    "flat": "F",
    "ban_u": "P",
    "ban_w": "PP",
    "ban_m": "LL",
    "tag": "P",
    "jump": "P",
    "gap": "P",
    "cell": "PP",
    "class": "L",
    "source": "E",
    "target": "E",
    "edge": "E",
    "last": "",
}
# The arrays that are lookups, each with the kind of axis that its integers are for.
LOOKUPS = {
    "tag": "L",
    "jump": "P",
    "gap": "D",
    "cell": "L",
    "class": "L",
    "source": "L",
    "target": "L",
    "last": "P",
}


class Rule(NamedTuple):
    """`score` is the log of its weight, however the semiring wants that written."""

    head: str
    body: tuple[str, ...] = ()
    score: float | None = None


class Relation(NamedTuple):
    """A derived relation. The last `wrapped` of its positions stand inside a term."""

    name: str
    labels: int
    positions: int
    wrapped: int = 0

    def atom(self, labels, positions):
        plain = self.positions - self.wrapped
        arguments = [*labels, *positions[:plain]]
        if self.wrapped:
            arguments.append(atom("at", *positions[plain:]))
        return atom(self.name, *arguments)


def atom(name, *arguments):
    return f"{name}({', '.join(map(str, arguments))})" if arguments else name


@dataclass
class FileDraft:
    """`symbols` are the grammar's nonterminals, or with no grammar the indexes of an axis of labels."""

    random: Random
    has_grammar: bool
    has_arrays: bool
    symbols: list[str]
    # Whether each item is built by a production from its children, so that proofs are the grammar's trees.
    builds_trees: bool = False
    # Whether both ends of an item move onwards, and not apart. A mixture would mostly give endless sums.
    is_alignment: bool = False
    rules: list[Rule] = field(default_factory=list)
    finished: list[Relation] = field(default_factory=list)
    unfinished: list[Relation] = field(default_factory=list)
    # The most positions that one rule ranges over, which says how long an input is affordable.
    degree: int = 0
    has_cycle: bool = False
    may_diverge: bool = False

    def chance(self, probability):
        return self.random.random() < probability

    def pick(self, *choices):
        return self.random.choice(choices)

    def weighted(self, weights):
        return self.random.choices(list(weights), list(weights.values()))[0]

    def state(self, name, *arguments):
        """State some facts of one argument, unless an earlier rule has asked for them."""
        if not any(rule.head.startswith(f"{name}(") for rule in self.rules):
            self.rules += [Rule(atom(name, argument)) for argument in arguments]


class RuleDraft:
    """A body so far, with the variables to which it gives values."""

    def __init__(self, file):
        self.file, self.random = file, file.random
        self.chance, self.pick = file.chance, file.pick
        self.body, self.positions, self.labels = [], [], []
        self._numbers = 0

    def add(self, *premises):
        self.body += premises

    def new_position(self):
        self.positions.append(_name("IJKLMOPQ", len(self.positions)))
        return self.positions[-1]

    def new_label(self):
        self.labels.append(_name("ABCEFG", len(self.labels)))
        return self.labels[-1]

    def new_number(self):
        """A variable that other premises leave alone."""
        self._numbers += 1
        return _name("DXYZ", self._numbers - 1)

    def length(self):
        if "length(N)" not in self.body:
            self.add("length(N)")
        return "N"

    def some_positions(self, count):
        """Mostly they differ, and come from left to right. Constants make up for a shortage."""
        spare = ["2", "3", "1", "4"][: max(count - len(self.positions), 0)]
        names = self.positions + spare
        return (
            sorted(self._some(names, count), key=names.index)
            if self.chance(0.8)
            else self._some(names, count)
        )

    def some_labels(self, count):
        return self._some(self.labels or self.file.symbols, count)

    def _some(self, names, count):
        if len(names) >= count and self.chance(0.9):
            return self.random.sample(names, count)
        return self.random.choices(names, k=count)

    def apply(self, parts, *arguments):
        """Draw parts by their weights until one fits. A part that does not fit returns None."""
        while True:
            if (result := self.file.weighted(parts)(self, *arguments)) is not None:
                return result

    def finish(self, head, score=None):
        self.random.shuffle(self.body)
        self.file.degree = max(self.file.degree, len(self.positions))
        self.file.rules.append(Rule(head, tuple(self.body), score))


def _name(letters, number):
    return letters[number] if number < len(letters) else f"{letters[0]}{number}"
