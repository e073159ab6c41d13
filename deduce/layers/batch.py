"""The arguments of one call, checked: an array for each declared predicate, and the instances' lengths."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from deduce.compiler.lowering.check import declared_relations
from deduce.core.array_facts import ArrayFacts, real_array
from deduce.core.errors import InputError, LimitError, did_you_mean
from deduce.core.program import LENGTH, POSITION, Program
from deduce.core.semirings import Algebra
from deduce.core.sentence import MAX_WORDS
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


def named_arrays(program: Program, given: Mapping[str, Any], allows_batch: bool) -> dict[Signature, Array]:
    arrays: dict[Signature, Array] = {}
    for name, value in given.items():
        relation = relation_named(name, declared_relations(program), program.source.name)
        array, arity = real_array(name, value), relation[1]
        if relation in arrays:
            raise InputError(f"the array {relation[0]} is given twice")
        if array.ndim not in (arity, arity + allows_batch):
            batch = ", and a batch has one more, in front" if allows_batch else ""
            message = (
                f"the array {name} has the shape {array.shape}, but {relation[0]}/{arity} needs {arity} axes"
            )
            raise InputError(message, hint=f"each argument is an axis{batch}")
        arrays[relation] = array
    return arrays


def facts_beside_a_sentence(
    program: Program, given: Mapping[str, Any], semiring: Algebra[Any]
) -> dict[Signature, ArrayFacts]:
    return {
        r: ArrayFacts.read(r, array, semiring) for r, array in named_arrays(program, given, False).items()
    }


@dataclass(frozen=True)
class Batch:
    """The arrays of one call, split into instances.

    If no array has a batch axis there is one instance, and `has_axis` is false.
    """

    arrays: dict[Signature, Array]
    lengths: Array
    has_axis: bool
    # The instances' numbers in the call, for messages.
    numbers: Array

    @classmethod
    def of(cls, program: Program, given: Mapping[str, Any], length: Any) -> Batch:
        arrays = named_arrays(program, given, True)
        used = {signature(goal.term) for clause in program.clauses for goal in clause.goals}
        lacking = declared_relations(program) & used - arrays.keys() - {
            signature(c.head) for c in program.clauses
        }
        for name, arity in sorted(lacking):
            raise InputError(
                f"{program.source.name} needs the array {name}, with {arity} axes",
                hint=f"give it as {name}=...",
            )
        if length is None and used & {LENGTH, POSITION}:
            raise InputError(
                f"{program.source.name} needs a length",
                hint="give one integer, or one for each instance, as length=...",
            )
        lengths = _lengths(0 if length is None else length)
        sizes = {f"the array {r[0]}": len(array) for r, array in arrays.items() if array.ndim > r[1]}
        sizes |= {"length": len(lengths)} if lengths.ndim else {}
        if len(set(sizes.values())) > 1:
            listed = ", ".join(f"{name} has {size}" for name, size in sizes.items())
            raise InputError(f"the batches are not of one size: {listed} instances")
        size = max(sizes.values(), default=1)
        return cls(arrays, np.broadcast_to(lengths, size).copy(), bool(sizes), np.arange(size))

    def __len__(self) -> int:
        return len(self.lengths)

    def is_shared(self, relation: Signature) -> bool:
        return bool(self.arrays[relation].ndim == relation[1])

    def shape(self, relation: Signature) -> tuple[int, ...]:
        """The array's shape without its batch axis."""
        return tuple(self.arrays[relation].shape[not self.is_shared(relation) :])

    def part(self, instances: Array | Sequence[int]) -> Batch:
        arrays = {r: array if self.is_shared(r) else array[instances] for r, array in self.arrays.items()}
        return Batch(arrays, self.lengths[instances], self.has_axis, self.numbers[instances])

    def instance(self, number: int, semiring: Algebra[Any]) -> dict[Signature, ArrayFacts]:
        own = {r: array if self.is_shared(r) else array[number, ...] for r, array in self.arrays.items()}
        return {relation: ArrayFacts.read(relation, array, semiring) for relation, array in own.items()}


def _lengths(given: Any) -> Array:
    lengths = real_array("length", given)
    if lengths.ndim > 1 or (lengths.size and lengths.dtype.kind not in "iu"):
        shown = f"of the shape {lengths.shape}" if lengths.ndim > 1 else f"of the type {lengths.dtype}"
        raise InputError(f"length must be an integer, or one for each instance, and not {shown}")
    if (lengths < 0).any():
        raise InputError(f"length must not be negative, and one is {lengths.min()}")
    if (lengths > MAX_WORDS).any():
        raise LimitError(f"a length is {lengths.max():,}, and the limit is {MAX_WORDS:,}")
    return lengths.astype(np.int64)
