"""Rule files as functions of arrays of scores: `compile`, and what it gives."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from deduce.api.rules import RulesLike, program_of
from deduce.compiler.lint import warn_of_slips
from deduce.core.arguments import check_integer, check_text, check_type
from deduce.core.array_facts import real_array
from deduce.core.errors import InputError
from deduce.core.limits import MAX_ITEMS, MAX_MEMORY, Limits
from deduce.core.productions import ProductionSet
from deduce.core.sparse_arrays import SparseArray
from deduce.core.terms import Signature
from deduce.layers.axes import SharedAxes
from deduce.layers.batch import Array, Batch, relation_named
from deduce.layers.evaluation import BatchEvaluation, Evaluator
from deduce.layers.sparse import Listed, scores_of
from deduce.layers.tensors import Output, differentiable, needs_gradient, plain
from deduce.parsing.semiring_choice import SemiringChooser, SemiringLike


def compile(
    rules: RulesLike,
    *,
    semiring: SemiringLike = "log",
    backend: str = "native",
    jobs: int | None = None,
    max_items: int = MAX_ITEMS,
    max_memory: int = MAX_MEMORY,
    timeout: float | None = None,
) -> ArrayProgram:
    """Make a function of arrays from a rule file.

    Each predicate that the file declares `dynamic`, or as a `lookup`, is an array.

    Args:
        rules: `Rules`, a path or a shipped name.
        semiring: How entries are read and proofs are summed: as logs under `log` and `max-plus`, as costs
            under `tropical`, and as factors under `inside` and `viterbi`.
        backend: `native`, or `python`, which compiles nothing and is far slower. They give the same answers.
        jobs: How many threads a large batch uses. By default, one for each core.
        max_items: The most items for one instance, where the rules cannot be stored in arrays.
        max_memory: The most megabytes for the work of each thread.
        timeout: The most seconds for one instance.
    """
    program, limits = program_of(rules), Limits(max_items, max_memory, timeout)
    algebra = SemiringChooser(
        ProductionSet((), None), program, "log" if semiring is None else semiring
    ).choose(None)
    warn_of_slips(program, None)
    return ArrayProgram(
        Evaluator(program, algebra, backend, limits, check_integer("jobs", jobs, minimum=1, optional=True))
    )


class ArrayProgram:
    """A compiled rule file. Make one with `compile`, and call it with its arrays."""

    def __init__(self, _evaluator: Evaluator) -> None:
        self._evaluator = check_type("ArrayProgram", _evaluator, Evaluator, "made by deduce.compile")
        self._axes = SharedAxes(_evaluator.program)

    def __call__(self, /, *, length: Any = None, **arrays: Any) -> ArrayResult:
        """Run the rules on NumPy arrays or PyTorch tensors, each named as its predicate is.

        `arc[H, D]` is the weight of the fact `arc(H, D)`. An array with one more axis, in front, is a batch.
        One without is shared by all instances. The semiring's zero is no fact, and nor is an index outside
        the array. An array of scores may be sparse. A lookup is an array of integers, with no axis for its
        last argument: `label[S] = C` is the fact `label(S, C)`.

        The arrays are not copied, so leave them unchanged for as long as you use the result.

        Args:
            length: What `length/1` and `position/1` say: one integer, or one for each instance.
        """
        evaluator, given, lists = self._evaluator, {}, {}
        checked = evaluator.declared.checked({name: plain(array) for name, array in arrays.items()}, True)
        dense: dict[Signature, Any] = {}
        for (relation, array), value in zip(checked.items(), arrays.values()):
            if isinstance(array, SparseArray):
                listed = lists[relation] = Listed(relation, array)
                given[scores_of(relation)] = listed.scores
                dense |= {
                    scores_of(relation): real_array(relation[0], plain(listed.scores)),
                    **listed.lookups,
                }
            else:
                dense[relation], given[relation] = array, value
        if lists:
            evaluator = evaluator.on_lists(frozenset(lists))
        batch = Batch.of(evaluator.declared, dense, plain(length))
        shapes = batch.shapes | {r: listed.array.shape[-r[1] :] for r, listed in lists.items()}
        self._axes.check(shapes, max(batch.lengths.tolist(), default=0))
        return ArrayResult(BatchEvaluation(evaluator, batch), given, lists)

    def __repr__(self) -> str:
        return f"<ArrayProgram {self._evaluator.program.source.name} under {self._evaluator.semiring.name}>"


class ArrayResult:
    """The proofs of the goal, for each instance of a batch. With no batch, results have no batch axis.

    Results are tensors if any array was one. An instance that has no proof has counts of zero.
    """

    def __init__(
        self, _evaluation: BatchEvaluation, _given: dict[Signature, Any], _lists: dict[Signature, Listed]
    ) -> None:
        self._evaluation = check_type(
            "ArrayResult", _evaluation, BatchEvaluation, "made by calling an ArrayProgram"
        )
        self._scores = [_given[relation] for relation in _evaluation.batch.arrays]
        self._output, self._lists = Output(_given.values()), _lists

    def _counts(self, name: str, find: Callable[[Signature], Array]) -> Any:
        batch = self._evaluation.batch
        named = {*batch.arrays, *self._lists} - set(map(scores_of, self._lists))
        if any(check_text("name", name) in (r[0], "{}/{}".format(*r)) for r in batch.lookups):
            raise InputError(f"{name} is a lookup, and only entries that have scores are counted")
        relation = relation_named(check_text("name", name), named, "this result")
        if relation in self._lists:
            return self._lists[relation].in_pattern(self._output.of(find(scores_of(relation))))
        return self._output.of(find(relation))

    def value(self) -> Any:
        """The semiring's sum over all proofs. With tensors it is differentiable, once."""
        evaluation = self._evaluation

        def value() -> Any:
            return self._output.of(evaluation.shaped(evaluation.values()))

        if needs_gradient(self._scores) and evaluation.is_differentiable:
            return differentiable(value, evaluation.gradients, self._scores)
        return value()

    def marginals(self, name: str) -> Any:
        """How often a proof uses each entry of an array, on average.

        A shared array's are summed over the batch.
        """
        return self._counts(name, lambda relation: self._evaluation.marginals[relation])

    def best(self, name: str) -> Any:
        """How often the best proof uses each entry of an array. Where proofs tie, it is one of them."""
        return self._counts(name, lambda relation: self._evaluation.best[relation])

    def sample(self, name: str, count: int = 1, seed: int | None = None) -> Any:
        """The same for each of `count` proofs, drawn in proportion to their weights, on a new first axis.

        With the same `count` and `seed`, every array's sample is of the same proofs.
        """
        count, seed = check_integer("count", count), check_integer("seed", seed, minimum=None, optional=True)
        return self._counts(name, lambda relation: self._evaluation.sample(relation, count, seed))

    def entropy(self) -> Any:
        """Of the distribution over proofs, in nats."""
        return self._output.of(self._evaluation.shaped(self._evaluation.entropies))

    def __repr__(self) -> str:
        batch = self._evaluation.batch
        return (
            f"<ArrayResult of {len(batch)} instances>"
            if batch.has_axis
            else f"<ArrayResult: {self._evaluation.values()[0]}>"
        )
