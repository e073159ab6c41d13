"""What a parse gives: values in any semiring, and trees."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from decimal import Decimal
from functools import cached_property
from itertools import islice
from typing import TYPE_CHECKING, Any

from deduce.core.arguments import check_flag, check_integer, check_number, check_type
from deduce.core.errors import DeduceError, InputError
from deduce.core.limits import collector_paused
from deduce.core.semirings import BOOLEAN, Algebra, tidy
from deduce.core.tree import Tree
from deduce.engine.chart import Values, entropy, reported
from deduce.parsing.compiled_parser import CompiledParser, Derived
from deduce.parsing.semiring_choice import SemiringChooser, SemiringInfo, SemiringLike
from deduce.queries.trees.listing import Parse, best_first, refuse_endless, valued

if TYPE_CHECKING:
    from deduce.queries.spans.marginals import Marginals
    from deduce.queries.spans.posterior import Posterior
    from deduce.queries.trees.kbest import Proof

__all__ = ["BRACKET_PENALTY", "Parse", "Result"]

# The best penalty is half of the F1 score that the grammar reaches, so this suits scores from about 60 to 90.
BRACKET_PENALTY = 0.35


class Result:
    """What `Parser.parse` found for one sentence. It is true if the sentence has a parse.

    Each method takes a semiring, and by default uses the parser's. Samples, marginals and expected counts
    are always about probabilities, so there the semiring says only how weights are read: as costs under
    `tropical`, as logs under `log`, and otherwise as they are.

    Attributes:
        sentence: The text, list or lattice that was given.
        tokens: Its words.
    """

    def __init__(
        self,
        tokens: list[str],
        prepared: CompiledParser,
        derived: Derived,
        semirings: SemiringChooser,
        failure: str | None = None,
        sentence: Any = None,
    ) -> None:
        check_type("a Result", prepared, CompiledParser, "made by Parser.parse")
        self.tokens, self.sentence = tokens, tokens if sentence is None else sentence
        self._prepared, self._semirings = prepared, semirings
        self._chart, self._builder = derived
        self._failure, self._shares_clock = failure, False
        self._posteriors: dict[Algebra[Decimal], Posterior] = {}

    def _restart_clock(self) -> None:
        """The time between two questions is the caller's, and does not count against the limit."""
        if not self._shares_clock:
            self._chart.budget.restart()

    def _values(self, algebra: Algebra[Any]) -> Values[Any]:
        self._restart_clock()
        return self._chart.values(algebra)

    @property
    def accepted(self) -> bool:
        """Whether the sentence has a parse whose value, under the parser's semiring, is not zero."""
        algebra = self._semirings.choose(None)
        return bool(self._values(algebra).total != algebra.zero)

    def __bool__(self) -> bool:
        return self.accepted

    def semiring(self, semiring: SemiringLike | None = None) -> SemiringInfo:
        """As `Parser.semiring`. The default may differ from the parser's if the input brought weights."""
        return self._semirings.describe(semiring)

    def value(self, semiring: SemiringLike | None = None) -> Any:
        """The semiring's sum over all parses."""
        return reported(self._values(self._semirings.choose(semiring)))

    def log_value(self, semiring: SemiringLike | None = None) -> float:
        """The natural log of the value, right even where that is out of a float's range. No parse is -inf."""
        algebra = self._semirings.choose(semiring)
        if not algebra.has_logs:
            raise InputError(f"values under {algebra.name} have no log", hint="ask for viterbi or inside")
        return tidy(algebra.log(self._values(algebra).total))

    def entropy(self, semiring: SemiringLike | None = None) -> float:
        """The entropy, in nats, of the probabilities of the sentence's parses."""
        return tidy(entropy(self._values(self._semirings.summing(semiring))))

    def best(self, semiring: SemiringLike | None = None) -> Tree | None:
        """The best tree, or None if there is no parse."""
        return next(iter(self.trees(1, semiring)), None)

    def trees(self, count: int | None = None, semiring: SemiringLike | None = None) -> list[Tree]:
        """The best `count` trees, best first; by default all, which is refused if they never end."""
        count = check_integer("count", count, optional=True)
        parses = islice(self.parses(semiring, finite=count is None), count and min(count, sys.maxsize))
        with collector_paused():
            return [parse.tree for parse in parses]

    def parses(self, semiring: SemiringLike | None = None, *, finite: bool = False) -> Iterator[Parse]:
        """Trees with their values, best first. Each is found only when asked for.

        A cycle in the grammar gives them no end. With `finite`, that is an error which names the cycle.
        """
        algebra = self._semirings.choose(semiring)
        scores = self._values(self._semirings.ranking(algebra))
        if check_flag("finite", finite):
            refuse_endless(scores)
        return best_first(scores, self._builder, algebra)

    def sample(
        self, count: int = 1, seed: int | None = None, semiring: SemiringLike | None = None
    ) -> list[Tree]:
        """Trees drawn independently, each in proportion to its weight. With no parse there are none."""
        draws = self._draws(count, seed, semiring)
        with collector_paused():
            return [tree for tree, _ in draws]

    def sample_parses(
        self, count: int = 1, seed: int | None = None, semiring: SemiringLike | None = None
    ) -> Iterator[Parse]:
        """The trees of `sample` with their values, each drawn only when asked for."""
        draws, algebra, chart = (
            self._draws(count, seed, semiring),
            self._semirings.choose(semiring),
            self._chart,
        )
        return (valued(tree, proof.flat(chart.budget), chart, algebra) for tree, proof in draws)

    def _draws(
        self, count: int, seed: int | None, semiring: SemiringLike | None
    ) -> Iterator[tuple[Tree, Proof]]:
        from deduce.queries.trees.sampling import samples

        count, seed = check_integer("count", count), check_integer("seed", seed, minimum=None, optional=True)
        algebra = self._semirings.choose(semiring)
        # The words are part of the seed, so that sentences draw independently, and alike in any process.
        text = None if seed is None else f"{seed} {self.tokens!a}"
        return samples(self._values(self._semirings.summing(algebra)), self._builder, count, text)

    def _posterior(self, semiring: SemiringLike | None) -> Posterior:
        from deduce.queries.spans.posterior import Posterior

        algebra = self._semirings.summing(semiring)
        self._restart_clock()
        if algebra not in self._posteriors:
            self._posteriors[algebra] = Posterior(
                self._prepared, Derived(self._chart, self._builder), algebra
            )
        return self._posteriors[algebra]

    def marginals(self, semiring: SemiringLike | None = None) -> Marginals:
        """The posterior probability of each labelled span."""
        return self._posterior(semiring).marginals

    def expected_counts(self, semiring: SemiringLike | None = None) -> dict[str, float]:
        """How often a parse uses each production and each fact of the grammar, on average; zeros left out."""
        return self._posterior(semiring).expected_counts()

    def mbr_tree(self, penalty: float = BRACKET_PENALTY, semiring: SemiringLike | None = None) -> Tree | None:
        """The tree with the most expected correct brackets, less `penalty` for each bracket that it has."""
        penalty = check_number("penalty", penalty)
        return self._posterior(semiring).mbr_tree(self.tokens, penalty)

    @cached_property
    def reason(self) -> str | None:
        """Why there is no parse, or None if there is one."""
        return None if self.accepted else self._reason(detailed=True)

    @cached_property
    def brief_reason(self) -> str | None:
        """As `reason`, but without the search for where parsing stops, which can cost more than the parse."""
        return None if self.accepted else self._reason(detailed=False)

    def _reason(self, detailed: bool) -> str:
        from deduce.diagnostics.parse_failure import explain_failure

        if self._values(BOOLEAN).total:
            return "every parse has the weight zero"
        chart = self._chart
        return self._failure or explain_failure(self._prepared, chart.sentence, detailed, chart.budget)

    def forest_to_dot(self) -> str:
        """Every item and inference that the parses use, as a graph for Graphviz."""
        from deduce.display.pictures.dot import forest_dot

        self._restart_clock()
        return forest_dot(self._chart)

    def _repr_svg_(self) -> str | None:
        try:
            by_brackets = self._prepared.conventions.decoder == "mbr" and self._chart.sentence.is_string
            tree = self.mbr_tree() if by_brackets else self.best()
        except DeduceError:  # a notebook then shows the `repr`
            return None
        return None if tree is None else tree.to_svg()

    def __repr__(self) -> str:
        try:
            outcome = f"{self.semiring().name} {self.value()}" if self.accepted else "no parse"
        except (DeduceError, ValueError):  # ValueError: Python refuses to print a count of over 4,300 digits
            outcome = "no value to show"
        return f"<Result of {' '.join(self.tokens)!r}: {outcome}>"
