"""Running two rule files on one sentence, and putting a difference between them into words."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import islice
from typing import NamedTuple

from deduce.core.errors import LimitError, LoopError
from deduce.core.limits import Limits
from deduce.core.productions import ProductionSet
from deduce.core.program import GOAL, Program
from deduce.core.semirings import COUNTING, INSIDE, VITERBI
from deduce.core.sentence import Sentence
from deduce.core.tree import Tree
from deduce.grammar.requirements import check_requirements
from deduce.grammar.specimens import SHORT, Words
from deduce.notation.grammar_files import format_grammar
from deduce.parsing.compiled_parser import CompiledParser, Derived
from deduce.queries.trees.kbest import Ranking
from deduce.queries.trees.reading import read_tree

# Far more than a parser that ends needs for a short sentence of a small grammar.
LIMITS = Limits(max_items=30_000, max_memory=100)
_LISTED_PROOFS = 200

_VERDICTS = {
    "missing": "misses a tree",
    "repeated": "counts a tree more than once",
    "spurious": "accepts what the grammar does not derive",
    "weight": "has the right count but the wrong weights: each production must weigh in once for each use",
    "limit": f"was stopped at {LIMITS.max_items:,} items or {LIMITS.max_memory} MB, and may never end:"
    " bound its items, or declare what it `requires`",
}


@dataclass(frozen=True)
class Difference:
    """A grammar, in DCG notation, and a sentence on which a rule file does not give the expected value.

    `kind` is `missing`, `repeated` or `spurious` for a tree, which `tree` shows where it can be read;
    `weight` if only the weights differ; or `limit` if the rule file did not end, and has no `value`.
    `verdict` says the same in words, such as "misses a tree", and `hint` may say what to change.
    """

    kind: str
    grammar: str
    sentence: tuple[str, ...]
    semiring: str
    value: float | None
    expected: float
    tree: Tree | None
    verdict: str = ""
    hint: str | None = None


class ParseOutcome(NamedTuple):
    count_: float
    inside: float
    derived: Derived


class Failure(NamedTuple):
    """`got` is None where the rule file reached a limit."""

    grammar: ProductionSet
    words: Words
    got: ParseOutcome | None
    expected: ParseOutcome


class Pair:
    """A rule file and the trusted one that it is compared with. `sentences` counts the comparisons."""

    def __init__(self, program: Program, reference: Program) -> None:
        self.program, self.reference = program, reference
        self.sentences = 0

    def admits(self, grammar: ProductionSet) -> bool:
        """Whether the grammar meets the requirements of both rule files."""
        try:
            for program in (self.program, self.reference):
                check_requirements(program, grammar)
        except LoopError:
            return False
        return True

    def first_failure(
        self, grammar: ProductionSet, sentences: Iterable[Words], small: bool = True
    ) -> Failure | None:
        """The sentences come shortest first. Only a short one of a `small` grammar must fit the limits."""
        own, reference = compiled(grammar, self.program), compiled(grammar, self.reference)
        for words in sentences:
            if (expected := _run(reference, words)) is None:
                return None  # nothing to compare with, and longer sentences will fare no better
            got = _run(own, words)
            if got is None and not (small and len(words) <= SHORT):
                return None  # an exponential parser is slow, but not wrong
            self.sentences += 1
            if not (got and got.count_ == expected.count_ and math.isclose(got.inside, expected.inside)):
                return Failure(grammar, words, got, expected)
        return None


def compiled(grammar: ProductionSet, program: Program) -> CompiledParser:
    return CompiledParser(grammar, program, "forward", "python", LIMITS)


def _run(parser: CompiledParser, words: Words) -> ParseOutcome | None:
    try:
        derived = parser.derive(Sentence.of(words))
        count, inside = derived.chart.values(COUNTING).total, derived.chart.values(INSIDE).total
    except LimitError:
        return None
    return ParseOutcome(count, INSIDE.report(inside), derived)


def describe(failure: Failure, hint: str | None = None) -> Difference:
    grammar, words, got, expected = failure
    kind, tree = _fault(got, expected) if got else ("limit", None)
    verdict = _VERDICTS[kind]
    if kind == "weight" and expected.count_ == math.inf:
        verdict = "has another total weight; both counts are infinite, so trees may be lost or repeated"
    elif kind == "repeated" and tree is None:
        verdict += ", or builds one that the grammar does not have"
    if got and got.count_ == expected.count_:
        text = format_grammar(grammar, "dcg")
        return Difference(kind, text, words, INSIDE.name, got.inside, expected.inside, tree, verdict, hint)
    # The weights have no part in this difference.
    unweighted = replace(grammar, productions=tuple(replace(p, weights=()) for p in grammar.productions))
    text, count = format_grammar(unweighted, "dcg"), got.count_ if got else None
    return Difference(kind, text, words, COUNTING.name, count, expected.count_, tree, verdict, hint)


def _fault(got: ParseOutcome, expected: ParseOutcome) -> tuple[str, Tree | None]:
    """The kind of difference, from the trees if the proofs can be read as trees, and else from the counts."""
    own, right = _trees(got), _trees(expected)
    if not any(tree.label == GOAL for tree in own | right):
        # Of endless lists, only the best trees of one are sure to be among those listed of the other.
        few = _LISTED_PROOFS // 10
        missing = [
            tree for tree in list(right)[: few if own.total() == _LISTED_PROOFS else None] if not own[tree]
        ]
        extra = [
            tree for tree in list(own)[: few if right.total() == _LISTED_PROOFS else None] if not right[tree]
        ]
        repeated = [tree for tree in own if own[tree] > right[tree] > 0]
        for kind, trees in (("repeated", repeated), ("missing", missing), ("spurious", extra)):
            if trees:
                return kind, trees[0]
    if got.count_ == expected.count_:
        return "weight", None
    if got.count_ < expected.count_:
        return "missing", None if own else next(iter(right), None)
    return "repeated" if expected.count_ else "spurious", None


def _trees(outcome: ParseOutcome) -> Counter[Tree]:
    """The trees of the best proofs, each as often as it is proved."""
    chart, builder = outcome.derived
    scores = chart.values(VITERBI)
    if chart.root is None or not math.isfinite(scores.total):
        return Counter()
    proofs = islice(Ranking(scores).proofs(chart.root), _LISTED_PROOFS)
    return Counter(read_tree(proof, chart, builder) for proof in proofs)
