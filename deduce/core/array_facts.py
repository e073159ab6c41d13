"""Facts that are given as an array: `arc[H, D]` is the weight of `arc(H, D)`. This module needs NumPy."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from deduce.core.errors import InputError, LimitError
from deduce.core.program import FactTable, Weight
from deduce.core.semirings import Algebra
from deduce.core.sparse_arrays import SparseArray, is_sparse
from deduce.core.terms import Signature

# An engine that stores each fact alone takes some hundred bytes for it.
MAX_ARRAY_FACTS = 5_000_000
LOOKUP_LIMIT = 1 << 30
LOOKUP_HINT = "each argument of a lookup is an axis, but for the last, which is the entry"


def real_array(name: str, given: Any) -> NDArray[Any]:
    """Whatever NumPy can read as an array of real numbers or Booleans."""
    try:
        array = np.asarray(given.detach().cpu() if hasattr(given, "detach") else given)
    except (TypeError, ValueError, RuntimeError) as error:
        raise InputError(f"the array {name} cannot be read: {error}") from None
    if array.dtype.kind not in "biuf":
        kind = type(given).__name__ if array.dtype.kind in "OSU" and not array.ndim else array.dtype
        raise InputError(f"the array {name} must hold real numbers or Booleans, not {kind}")
    return array


def _are_facts(entries: NDArray[np.float64], semiring: Algebra[Any]) -> NDArray[np.bool_]:
    if semiring.zeros is not None:
        return np.asarray(~np.isin(entries, semiring.zeros))
    with np.errstate(all="ignore"):  # a user's `from_weight` may take NumPy's log of 0
        return np.asarray(_each_distinct(semiring.is_no_fact, entries) == 0)


def integer_array(name: str, given: Any) -> NDArray[np.int64]:
    """A copy of a lookup's entries, so that nothing can change them once their bounds are known."""
    if is_sparse(given):
        raise InputError(f"the lookup {name} must be a dense array of integers", hint="-1 is no fact")
    array = real_array(name, given)
    if array.size and array.dtype.kind not in "iu":
        hint = "a lookup's entries are indexes, and a negative one is no fact"
        raise InputError(f"the lookup {name} must hold integers, not {array.dtype}", hint=hint)
    if array.size and array.max() >= LOOKUP_LIMIT:
        raise LimitError(f"the lookup {name} holds {array.max():,}, and must stay below {LOOKUP_LIMIT:,}")
    return np.maximum(array.astype(np.int64, order="C"), -1, out=np.empty(array.shape, np.int64))


def checked_array(name: str, given: Any, is_lookup: bool) -> NDArray[Any] | SparseArray:
    if is_lookup:
        return integer_array(name, given)
    return SparseArray.read(name, given) if is_sparse(given) else real_array(name, given)


def lookup_shape(integers: NDArray[np.int64], arity: int) -> tuple[int, ...]:
    """That of one instance, as if it were an array of Booleans with an axis for the integer."""
    return (*integers.shape[integers.ndim + 1 - arity :], int(integers.max(initial=0)) + 1)


def _each_distinct(function: Callable[[float], float], entries: NDArray[np.float64]) -> NDArray[np.float64]:
    """NaN where the function is not defined."""

    def result(entry: float) -> float:
        try:
            return function(entry)
        except (ValueError, ArithmeticError):
            return math.nan

    distinct, places = np.unique(entries, return_inverse=True)
    return np.array([result(entry) for entry in distinct.tolist()], np.float64)[places].reshape(entries.shape)


def _scores(entries: NDArray[np.float64], semiring: Algebra[Any]) -> NDArray[np.float64]:
    if semiring.reads is None:
        return _each_distinct(lambda entry: semiring.score_of_weights([entry]), entries)
    return np.asarray(semiring.reads.scores(entries))


def _are_sound(entries: NDArray[np.float64], semiring: Algebra[Any]) -> NDArray[np.bool_]:
    """Which entries have a meaning under the semiring."""
    is_sound = np.isfinite(entries)
    if not semiring.allows_negative:
        is_sound &= entries >= 0
    if semiring.reads is not None:
        is_sound &= semiring.reads.adds or entries > 0
    elif semiring.has_scores:
        is_sound &= _scores(entries, semiring) < math.inf
    elif isinstance(semiring.one, float) and math.isinf(semiring.one):
        is_sound |= entries == semiring.one
    return is_sound


@dataclass(frozen=True, eq=False)
class ArrayFacts:
    """An entry that is `present` is a fact. If it is not `weighted`, it weighs one under every semiring.

    So does an `undefined` one, such as NaN, which is a fault only if a proof uses it.
    """

    relation: Signature
    entries: NDArray[np.float64]
    present: NDArray[np.bool_]
    weighted: NDArray[np.bool_]
    undefined: NDArray[np.bool_]
    # What the array is called in messages.
    name: str
    # Weights that a double would round, by their flat index.
    exact: Mapping[int, Weight] = field(default_factory=dict)
    # What the indexes of the first axis stand for, where that is known.
    index_names: tuple[str, ...] = ()
    # For a lookup: the last argument of each entry's fact.
    integers: NDArray[np.int64] | None = None
    # For a sparse array, whose `entries` are a list: a row with the arguments of each.
    indexes: NDArray[np.int64] | None = None

    @classmethod
    def of(
        cls,
        relation: Signature,
        array: NDArray[Any] | SparseArray,
        semiring: Algebra[Any],
        is_lookup: bool,
        name: str | None = None,
    ) -> ArrayFacts:
        """From what `checked_array` gives."""
        if isinstance(array, SparseArray):
            listed = cls.read(relation, real_array(relation[0], array.entries), semiring, name)
            return replace(listed, indexes=array.indexes.T)
        if is_lookup:
            return replace(cls.read(relation, np.asarray(array >= 0), semiring, name), integers=array)
        return cls.read(relation, array, semiring, name)

    @property
    def shape(self) -> tuple[int, ...]:
        """For each argument, one more than the greatest that it can be."""
        return self.entries.shape if self.integers is None else lookup_shape(self.integers, self.relation[1])

    def index_of(self, arguments: Sequence[int]) -> int:
        """The flat index of a fact's entry."""
        shape = self.entries.shape
        return int(np.ravel_multi_index(tuple(arguments[: len(shape)]), shape)) if shape else 0

    def arguments(self, chosen: NDArray[Any]) -> NDArray[np.int64]:
        """A row for the fact of each entry that is chosen."""
        indexes = np.argwhere(chosen) if self.indexes is None else self.indexes[chosen != 0]
        return indexes if self.integers is None else np.column_stack([indexes, self.integers[chosen != 0]])

    @classmethod
    def read(
        cls, relation: Signature, array: NDArray[Any], semiring: Algebra[Any], name: str | None = None
    ) -> ArrayFacts:
        """The semiring's zero is no fact. Booleans say only which facts hold."""
        entries, nothing = array.astype(np.float64, order="C"), np.zeros(array.shape, bool)
        name = name or f"the array {relation[0]}"
        if array.dtype.kind == "b":
            return cls(relation, entries, array, nothing, nothing, name)
        present = _are_facts(entries, semiring)
        is_sound = _are_sound(entries, semiring)
        return cls(
            relation, entries, present, np.asarray(present & is_sound), np.asarray(present & ~is_sound), name
        )

    def weights_at(self, index: int) -> tuple[Weight, ...]:
        return (self.exact.get(index, self.entries.item(index)),) if self.weighted.item(index) else ()

    def scores(self, semiring: Algebra[Any]) -> NDArray[np.float64]:
        """Each entry's score, as native code reads it."""
        scores, weights = np.where(self.present, 0.0, -math.inf), self.entries[self.weighted]
        if not semiring.allows_negative and (weights < 0).any():
            hint = "use the semiring tropical if the entries are costs, or log if they are logs"
            raise InputError(
                f"a negative entry of {self.name} has no meaning under {semiring.name}", hint=hint
            )
        scores[self.undefined] = semiring.undefined_score
        if not semiring.ignores_weights:
            scores[self.weighted] = _scores(weights, semiring)
        return scores

    def tables(self) -> list[FactTable]:
        """The same facts, for the engines that store each alone."""
        if (size := int(np.count_nonzero(self.present))) > MAX_ARRAY_FACTS:
            message = f"{self.name} has {size:,} facts, and the limit is {MAX_ARRAY_FACTS:,}"
            raise LimitError(message, hint="an entry that is the semiring's zero is no fact")

        def table(chosen: Any, weights: list[Weight] | None = None, undefined: bool = False) -> FactTable:
            columns = [axis.tolist() for axis in self.arguments(chosen).T]
            return FactTable(
                self.relation, int(np.count_nonzero(chosen)), columns, weights, self.name, undefined
            )

        weights: list[Weight] = self.entries[self.weighted].tolist()
        if self.exact:
            weights = [self.exact.get(n, w) for n, w in zip(np.flatnonzero(self.weighted).tolist(), weights)]
        plain = self.present & ~self.weighted & ~self.undefined
        tables = [table(self.weighted, weights), table(plain), table(self.undefined, undefined=True)]
        return [table for table in tables if table.size] or tables[1:2]


Arrays: TypeAlias = Mapping[Signature, ArrayFacts]


def undefined_entry(name: str, fact: str | None = None) -> InputError:
    what = f"{fact}, whose weight in {name}" if fact else f"an entry of {name} that"
    hint = "to leave a fact out, give it the semiring's zero: 0 as a factor, -inf as a log, or inf as a cost"
    return InputError(
        f"a proof uses {what} is NaN, or is infinite or negative where that has no meaning", hint=hint
    )
