"""A seed names a case: a rule file, its inputs, and what to ask of them."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass
from random import Random

import numpy as np

from tests.soak.drafts import ARRAYS, LOOKUPS, FileDraft, Rule
from tests.soak.rule_files import draw_rules

# How each semiring reads a weight.
READINGS = {
    "log": "log",
    "max-plus": "log",
    "tropical": "cost",
    "inside": "factor",
    "viterbi": "factor",
    "counting": "factor",
    "boolean": "factor",
}
_SUMS = {"log": 7, "inside": 3}
_MAXIMA = {"max-plus": 2, "viterbi": 1.5, "tropical": 1}
# Each question, with the semirings under which it is asked. A value is asked for beside any other.
_QUESTIONS = {
    "value": (2, {"counting": 8, "boolean": 0.7}),
    "marginals": (4, {**_SUMS, "counting": 0.5, "tropical": 0.5}),
    "entropy": (1.5, _SUMS),
    "best": (2.5, {**_MAXIMA, "log": 0.3, "counting": 0.3}),
    "sample": (1, _SUMS),
}


@dataclass(frozen=True)
class Case:
    """A case has `productions` and `sentences`, or else `lengths`.

    A sentence with a line break is a lattice. `lengths` is one integer, or a list for a batch. `scores` are
    the arrays, as logs or as Booleans, or for a lookup as integers. Those named in `sparse` are given so.
    """

    seed: int
    rules: tuple[Rule, ...]
    semiring: str
    question: str
    scores: dict[str, np.ndarray]
    productions: tuple[Rule, ...] = ()
    sentences: tuple[str, ...] = ()
    builds_trees: bool = False
    lengths: int | list[int] = 0
    sparse: tuple[str, ...] = ()

    @property
    def array_names(self):
        return _arrays_in(self.rules)

    @property
    def scored_names(self):
        return [name for name in self.array_names if name not in LOOKUPS]

    @property
    def arrays(self):
        """The arrays that the rules read, as the semiring wants them."""
        scores = {name: self.scores[name] for name in self.array_names}
        return {name: self._weight(own) if own.dtype == float else own for name, own in scores.items()}

    @property
    def text(self):
        declared = ", ".join(f"{name}/{len(ARRAYS[name])}" for name in self.scored_names)
        lines = [f":- dynamic {declared}."] if declared else []
        lines += [
            f":- lookup({name}/{len(ARRAYS[name]) + 1})." for name in self.array_names if name in LOOKUPS
        ]
        return "\n".join(lines + [self._clause(rule, ":-") for rule in self.rules])

    @property
    def grammar(self):
        return "\n".join([":- start(s).", *(self._clause(rule, "-->") for rule in self.productions)])

    def _weight(self, score):
        reading = READINGS[self.semiring]
        return np.exp(score) if reading == "factor" else -score if reading == "cost" else score

    def _clause(self, rule, arrow):
        weight = "" if rule.score is None else f"{float(self._weight(rule.score))} :: "
        return (
            f"{weight}{rule.head} {arrow} {', '.join(rule.body)}." if rule.body else f"{weight}{rule.head}."
        )

    def __str__(self):
        lines = [self.text, f"% {self.question} under {self.semiring}"]
        if self.productions:
            lines += [f"% grammar: {' '.join(self.grammar.splitlines())}", f"% sentences: {self.sentences}"]
        else:
            lines.append(f"% length: {self.lengths}")
        if self.sparse:
            lines.append(f"% sparse: {self.sparse}")
        for name, array in self.arrays.items():
            entries = array.tolist() if array.size <= 40 else f"of the shape {array.shape}"
            lines.append(f"% {name}: {entries}")
        return "\n".join(lines)


def _arrays_in(rules):
    names = set(re.findall(r"\w+", " ".join(premise for rule in rules for premise in rule.body)))
    return [name for name in ARRAYS if name in names]


def draw_case(seed):
    random = Random(seed)
    has_grammar = random.random() < 0.4
    if has_grammar:
        file = FileDraft(random, True, random.random() < 0.25, ["s", "t", "x"][: random.choice([2, 2, 3])])
        file.builds_trees = file.chance(0.4)
    else:
        file = FileDraft(random, False, True, [str(n) for n in range(random.choice([2, 2, 3]))])
    rules = tuple(draw_rules(file))
    while not has_grammar and not _arrays_in(rules):
        file = FileDraft(random, False, True, file.symbols)
        rules = tuple(draw_rules(file))
    question = file.weighted({name: weight for name, (weight, _) in _QUESTIONS.items()})
    semiring = file.weighted(_QUESTIONS[question][1])
    if semiring == "counting" and file.has_cycle and file.chance(0.8):
        semiring = "log"  # the count would most likely be infinite
    # Each array's sample fills the chart again, and CPython then checks it twice.
    longest = min(_longest(file), 3) if question == "sample" else _longest(file)
    if has_grammar:
        lengths = [longest, random.randint(0, 2)][: file.pick(1, 2)]
        random.shuffle(lengths)
        sentences = tuple(_sentence(file, length) for length in lengths)
        scores = _scores(file, rules, semiring, longest, None)
        return Case(seed, rules, semiring, question, scores, _productions(file), sentences, file.builds_trees)
    count = file.weighted({None: 10, 1: 1, 2: 6, 3: 2.5, 9: 0.6 if longest < 4 else 0})
    scores = _scores(file, rules, semiring, longest, count)
    sparse = tuple(name for name in scores if name not in LOOKUPS and ARRAYS[name] and file.chance(0.08))
    if count is None:
        return Case(seed, rules, semiring, question, scores, lengths=longest, sparse=sparse)
    lengths = [longest, *(random.randint(0, min(longest, 3)) for _ in range(count - 1))]
    random.shuffle(lengths)
    return Case(seed, rules, semiring, question, scores, lengths=lengths, sparse=sparse)


def _longest(file):
    """Short, to be cheap; but now and then longer than a vector of eight."""
    if file.may_diverge:
        return 2
    if file.chance({0: 0.15, 1: 0.15, 2: 0.1, 3: 0.025}.get(file.degree, 0)):
        return file.random.randint(9, 11)
    return file.pick(2, 2, 3) if file.degree > 3 else file.pick(2, 3, 3, 3, 4, 4 if file.degree > 2 else 5)


def _productions(file):
    def symbols(count):
        return tuple(file.random.choices(file.symbols, k=count))

    sides = [("s", ("[a]",)), ("t", ("[b]",)), ("s", symbols(2)), ("t", symbols(2)), ("s", ("s", "t"))]
    likely = [("s", ("[b]",)), ("t", ("[a]",)), ("s", ("s", "s"))]
    sides += [side for side in likely if file.chance(0.75)]
    sides += [(symbol, (file.pick("[a]", "[b]"),)) for symbol in file.symbols[2:]]
    for _ in range(file.random.randint(1, 4)):
        sides.append((file.pick(*file.symbols), symbols(file.pick(0, 1, 1, 1, 2, 2, 3)) or ("[]",)))
    has_ties = file.chance(0.2)
    return tuple(
        Rule(lhs, rhs, -1.5 if has_ties else round(file.random.uniform(-2.5, -0.7), 3))
        for lhs, rhs in dict.fromkeys(sides)
    )


def _sentence(file, length):
    words = file.random.choices("ab", k=length)
    if not length or file.chance(0.85):
        return " ".join(words)
    arcs = [(start, start + 1, word) for start, word in enumerate(words)]
    for _ in range(2):
        start = file.random.randrange(length)
        arcs.append((start, file.random.randint(start + 1, length), file.pick("a", "b")))
    lines = [f"{start} {end} {word} {file.pick(0, 0.25, 1.5, 400)}" for start, end, word in arcs]
    return "\n".join([*lines, str(length)])


def _scores(file, rules, semiring, longest, count):
    labels = len(file.symbols)
    if file.degree < 3 and longest < 5 and file.chance(0.06):
        labels = 9
    sizes = {"P": longest + 1, "L": labels, "D": 2, "E": 3, "F": labels * len(file.symbols)}
    is_ragged, is_extreme = file.chance(0.3), file.chance(0.25)
    scores = {}
    for name in _arrays_in(rules):
        shape = [
            max(sizes[axis] + (file.pick(-1, 0, 0, 1, 2) if is_ragged else 0), 0) for axis in ARRAYS[name]
        ]
        batch = [count] if count and file.chance(0.65) else []
        if name in LOOKUPS:
            array = _lookup(file, [*batch, *shape], sizes[LOOKUPS[name]])
        else:
            array = _array(file, name, [*batch, *shape])
        if array.dtype == float and is_extreme and array.size:
            _make_extreme(file, array, len(batch), READINGS[semiring])
        scores[name] = array
    return scores


def _lookup(file, shape, size):
    """Now and then an entry is no fact, or lies outside the axis that it is for."""
    strays = file.pick(0, 0, 0.1, 0.3)
    entries = [
        file.pick(-1, -1, -7, size, size + 2) if file.chance(strays) else file.random.randrange(size)
        for _ in range(math.prod(shape))
    ]
    return np.array(entries, np.int64).reshape(shape)


def _array(file, name, shape):
    def filled(entry):
        return np.array([entry() for _ in range(math.prod(shape))]).reshape(shape)

    if name.startswith("ban"):
        return filled(lambda: file.chance(0.25)).astype(bool)
    if file.chance(0.1):
        return filled(lambda: file.chance(0.85)).astype(bool)
    holes, spread = file.pick(0, 0, 0.05, 0.2), file.pick(1, 1, 1, 1, 1, 1, 1, 0)
    return filled(lambda: -math.inf if file.chance(holes) else round(spread * file.random.uniform(-2, 1), 3))


def _make_extreme(file, array, axis, reading):
    """Scores that call for rescaling or for logs, padding that every proof may have to use, or a NaN."""
    kind = file.weighted({"shifted": 4, "spread": 3, "padded": 0 if reading == "factor" else 3, "nan": 0.7})
    if kind == "shifted":
        array += file.pick(-300, -300, -120, 120, 300)
    elif kind == "spread":
        array *= 300
    elif kind == "nan":
        array.flat[file.random.randrange(array.size)] = math.nan
    elif array.ndim > axis:
        np.moveaxis(array, axis, 0)[file.random.randrange(array.shape[axis]) :] -= 1e9
