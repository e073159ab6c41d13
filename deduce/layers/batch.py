"""The arguments of one call, checked: an array for each declared predicate, and the instances' lengths."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from deduce.compiler.lowering.check import declared_relations
from deduce.core.array_facts import LOOKUP_HINT, ArrayFacts, checked_array, lookup_shape, real_array
from deduce.core.errors import InputError, LimitError, did_you_mean
from deduce.core.program import LENGTH, POSITION, Program, negated_relations
from deduce.core.semirings import Algebra
from deduce.core.sentence import MAX_WORDS
from deduce.core.sparse_arrays import SparseArray
from deduce.core.terms import Signature, signature

Array: TypeAlias = NDArray[Any]


def relation_named(name: object, relations: Iterable[Signature], whose: str) -> Signature:
    """`name` is a predicate's name, or `name/arity`."""
    relations = sorted(relations)
    matching = [relation for relation in relations if name in (relation[0], "{}/{}".format(*relation))]
    if len(matching) == 1:
        return matching[0]
    choices = ", ".join("{}/{}".format(*relation) for relation in matching or relations)
    if matching:
        raise InputError(f"the array {name} could be any of {choices}", hint="give it as name/arity")
    hint = did_you_mean(str(name), {relation[0] for relation in relations})
    hint = hint or (f"choose from {choices}" if choices else "declare it, as in `:- dynamic score/2.`")
    raise InputError(f"{whose} has no array called {name!r}", hint=hint)


class Declarations:
    """What a rule file asks its caller for."""

    def __init__(self, program: Program) -> None:
        self.name, self.lookups = program.source.name, program.lookups
        self._declared, self._named = declared_relations(program), dict[str, Signature]()
        used = {signature(goal.term) for clause in program.clauses for goal in clause.goals}
        # Rules that ask whether a single integer was given are ready for its absence.
        self.optional = {lookup for lookup in self.lookups & negated_relations(program) if lookup[1] == 1}
        self.needed = self._declared & used - self.optional - {signature(c.head) for c in program.clauses}
        self.needs_length = not used.isdisjoint([LENGTH, POSITION])

    def relation(self, name: str) -> Signature:
        if name not in self._named:
            self._named[name] = relation_named(name, self._declared, self.name)
        return self._named[name]

    def checked(self, given: Mapping[str, Any], allows_batch: bool) -> dict[Signature, Array | SparseArray]:
        arrays: dict[Signature, Array | SparseArray] = {}
        for name, value in given.items():
            relation = self.relation(name)
            is_lookup = relation in self.lookups
            array, axes = checked_array(name, value, is_lookup), relation[1] - is_lookup
            if relation in arrays:
                raise InputError(f"the array {relation[0]} is given twice")
            if len(array.shape) not in (axes, axes + allows_batch):
                hint = LOOKUP_HINT if is_lookup else "each argument is an axis"
                needs = "{}/{} needs {} axes".format(*relation, axes)
                raise InputError(
                    f"the array {name} has the shape {array.shape}, but {needs}",
                    hint=f"{hint}, and a batch has one more, in front" if allows_batch else hint,
                )
            arrays[relation] = array
        return arrays


def facts_beside_a_sentence(
    program: Program, given: Mapping[str, Any], semiring: Algebra[Any]
) -> dict[Signature, ArrayFacts]:
    arrays = Declarations(program).checked(given, False)
    return {r: ArrayFacts.of(r, array, semiring, r in program.lookups) for r, array in arrays.items()}


@dataclass(frozen=True)
class Batch:
    """The arrays of one call, split into instances.

    If no array has a batch axis there is one instance, and `has_axis` is false.
    """

    # The arrays of scores.
    arrays: dict[Signature, Array]
    lookups: dict[Signature, Array]
    lengths: Array
    has_axis: bool
    # The instances' numbers in the call, for messages.
    numbers: Array

    @classmethod
    def of(cls, declared: Declarations, given: Mapping[Signature, Array], length: Any) -> Batch:
        for name, arity in sorted(declared.needed - given.keys()):
            axes = arity - ((name, arity) in declared.lookups)
            raise InputError(
                f"{declared.name} needs the array {name}, with {axes} axes", hint=f"give it as {name}=..."
            )
        if length is None and declared.needs_length:
            hint = "give one integer, or one for each instance, as length=..."
            raise InputError(f"{declared.name} needs a length", hint=hint)
        lookups = {r: np.array(-1, np.int64) for r in declared.optional}
        arrays: dict[Signature, Array] = {}
        sizes, lengths = {}, _lengths(0 if length is None else length)
        for relation, array in given.items():
            is_lookup = relation in declared.lookups
            (lookups if is_lookup else arrays)[relation] = array
            if array.ndim > relation[1] - is_lookup:
                sizes[f"the array {relation[0]}"] = len(array)
        if lengths.ndim:
            sizes["length"] = len(lengths)
        if len(set(sizes.values())) > 1:
            listed = ", ".join(f"{name} has {size}" for name, size in sizes.items())
            raise InputError(f"the batches are not of one size: {listed} instances")
        size = max(sizes.values(), default=1)
        return cls(
            arrays, lookups, lengths if lengths.ndim else lengths.repeat(size), bool(sizes), np.arange(size)
        )

    def __len__(self) -> int:
        return len(self.lengths)

    def is_shared(self, relation: Signature) -> bool:
        if relation in self.lookups:
            return bool(self.lookups[relation].ndim < relation[1])
        return bool(self.arrays[relation].ndim == relation[1])

    @cached_property
    def shapes(self) -> dict[Signature, tuple[int, ...]]:
        """Those of one instance, with an axis for each argument."""
        shapes = {r: array.shape[array.ndim - r[1] :] for r, array in self.arrays.items()}
        return shapes | {r: lookup_shape(array, r[1]) for r, array in self.lookups.items()}

    def _chosen(self, given: dict[Signature, Array], instances: Any) -> dict[Signature, Array]:
        return {r: array if self.is_shared(r) else array[instances, ...] for r, array in given.items()}

    def part(self, instances: Array | Sequence[int]) -> Batch:
        arrays, lookups = self._chosen(self.arrays, instances), self._chosen(self.lookups, instances)
        return Batch(arrays, lookups, self.lengths[instances], self.has_axis, self.numbers[instances])

    def instance(self, number: int, semiring: Algebra[Any]) -> dict[Signature, ArrayFacts]:
        own = self._chosen(self.arrays | self.lookups, number)
        return {r: ArrayFacts.of(r, array, semiring, r in self.lookups) for r, array in own.items()}


def _lengths(given: Any) -> Array:
    if type(given) is int and 0 <= given <= MAX_WORDS:
        return np.array(given, np.int64)
    lengths = real_array("length", given)
    if lengths.ndim > 1 or (lengths.size and lengths.dtype.kind not in "iu"):
        shown = f"of the shape {lengths.shape}" if lengths.ndim > 1 else f"of the type {lengths.dtype}"
        raise InputError(f"length must be an integer, or one for each instance, and not {shown}")
    if (lengths < 0).any():
        raise InputError(f"length must not be negative, and one is {lengths.min()}")
    if (lengths > MAX_WORDS).any():
        raise LimitError(f"a length is {lengths.max():,}, and the limit is {MAX_WORDS:,}")
    return lengths.astype(np.int64)
