"""What a parse gives: values in any semiring, and trees."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, reduce
from itertools import islice
from typing import Any

from deduce.api.preparation import Derived, Preparation
from deduce.api.semiring_choice import SemiringChooser, SemiringLike
from deduce.engine.chart import entropy
from deduce.errors import InputError, near_spellings
from deduce.forest.cycles import find_cycle
from deduce.forest.ranking import Proof, Ranking
from deduce.forest.reading import read_tree
from deduce.notation.term_writer import format_term
from deduce.semirings import BOOLEAN, COUNTING, ENTROPY, INF, INSIDE, Algebra, Best, tidy
from deduce.tree import Tree


@dataclass(frozen=True)
class Parse:
    """A tree and its own value. `log_value` is None under a semiring whose values are not weights."""

    tree: Tree
    value: Any
    log_value: float | None


class Result:
    """A finished chart. Each method takes a semiring, and by default uses the parser's."""

    def __init__(
        self, tokens: list[str], prepared: Preparation, derived: Derived, semirings: SemiringChooser
    ) -> None:
        self.tokens = tokens
        self._prepared, self._semirings = prepared, semirings
        self._chart, self._builder = derived

    @property
    def accepted(self) -> bool:
        """Whether the sentence has a parse whose value, under the parser's semiring, is not zero."""
        return self._accepted(self._semirings.choose(None))

    def _accepted(self, algebra: Algebra[Any]) -> bool:
        return bool(self._chart.values(algebra).total != algebra.zero)

    def value(self, semiring: SemiringLike | None = None) -> Any:
        """The semiring's sum over all parses."""
        algebra = self._semirings.choose(semiring)
        values = self._chart.values(algebra)
        return tidy(entropy(values)) if algebra is ENTROPY else algebra.report(values.total)

    def log_value(self, semiring: SemiringLike | None = None) -> float:
        """The natural log of the value, right even where that is out of a float's range. No parse is -inf."""
        algebra = self._semirings.choose(semiring)
        if not algebra.has_logs:
            raise InputError(f"values under {algebra.name} have no log", hint="ask for viterbi or inside")
        return tidy(algebra.log(self._chart.values(algebra).total))

    def best(self, semiring: SemiringLike | None = None) -> Tree | None:
        """The best tree, or None if there is no parse."""
        return next(iter(self.trees(1, semiring)), None)

    def trees(self, count: int | None = None, semiring: SemiringLike | None = None) -> list[Tree]:
        """The best `count` trees, best first; by default all, which is refused if they never end."""
        if count is None:
            self._refuse_endless(self._semirings.choose(semiring))
        return [parse.tree for parse in islice(self.parses(semiring), count)]

    def parses(self, semiring: SemiringLike | None = None) -> Iterator[Parse]:
        """Trees with their values, best first. Each is found only when asked for; they may never end."""
        algebra = self._semirings.choose(semiring)
        scores = self._chart.values(self._semirings.ranking(algebra))
        if scores.total == INF:
            raise InputError(
                f"no tree is best: each turn of this cycle gives a better one: {self._cycle(algebra)}"
            )
        if scores.total > -INF and (root := self._chart.root) is not None:
            for proof in Ranking(scores).proofs(root):
                yield self._parse(proof, algebra)

    def _parse(self, proof: Proof, algebra: Algebra[Any]) -> Parse:
        tree = read_tree(proof, self._chart, self._builder)
        algebra = INSIDE if algebra is ENTROPY else algebra
        if isinstance(algebra, Best):
            value: Any = proof.score
        elif algebra in (BOOLEAN, COUNTING):
            value = algebra.one
        else:
            weights = self._chart.weights(algebra)
            value = reduce(algebra.times, (weights[step.label] for step in proof.walk()))
        return Parse(tree, algebra.report(value), tidy(algebra.log(value)) if algebra.has_logs else None)

    def _cycle(self, algebra: Algebra[Any]) -> str:
        nodes = find_cycle(self._chart.values(self._semirings.ranking(algebra)))
        return " <- ".join(format_term(self._chart.term(node)) for node in nodes + nodes[:1])

    def _refuse_endless(self, algebra: Algebra[Any]) -> None:
        if self._chart.values(COUNTING).total == INF and (cycle := self._cycle(algebra)):
            message = f"there are infinitely many trees, because of the cycle {cycle}"
            raise InputError(message, hint="ask for a number of trees")

    @cached_property
    def reason(self) -> str | None:
        """Why there is no parse, or None if there is one."""
        if self.accepted:
            return None
        if self._chart.values(BOOLEAN).total:
            return "every parse has the weight zero"
        known = self._prepared.grammar.words
        unknown = dict.fromkeys(arc.text for arc in self._chart.sentence.arcs if arc.word not in known)
        if not unknown or not known:
            return "the grammar does not derive this sentence"
        near = {word: near_spellings(word, known) for word in unknown}
        return "; ".join(
            f"unknown word {w!r}" + (f" (did you mean {' or '.join(n)}?)" if n else "")
            for w, n in near.items()
        )

    def __repr__(self) -> str:
        return f"<Result of {' '.join(self.tokens)!r}: {self.value()}>"
