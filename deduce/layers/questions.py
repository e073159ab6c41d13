"""What can be asked of a batch, and the arrays that the answers go into."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np

from deduce.core.errors import InputError
from deduce.core.semirings import Algebra
from deduce.core.terms import Signature
from deduce.layers.batch import Array, Batch


@dataclass
class Question:
    """What to compute for a batch: values, and perhaps counts of how often each entry is used.

    A count is an average over all proofs, or is of the best proof, or of each of `draws` sampled proofs.
    `semiring` says how to read the entries. Each instance's counts are multiplied by its share, and those of
    a shared array are summed over the instances.
    """

    batch: Batch
    kind: Literal["value", "marginals", "entropy", "best", "sample"]
    semiring: Algebra[Any]
    # The semiring that says which entries are no facts.
    reader: Algebra[Any]
    shares: Array | None = None
    draws: int = 1
    seeds: list[int] = field(default_factory=list)

    def __post_init__(self) -> None:
        # For each instance: the score of its value, if that has one; and its entropy.
        self.totals, self.entropies = np.zeros(len(self.batch)), np.zeros(len(self.batch))
        # False once native code has read all the entries that count, and met no score of `HUGE_SCORE`.
        self.may_be_huge = True
        # The values themselves, by instance, where a score may not say all.
        self.exact: dict[int, Any] = {}
        self.counts: dict[Signature, Array] = {}
        if self.kind != "value":
            self.counts = {r: np.zeros((self.draws, *array.shape)) for r, array in self.batch.arrays.items()}

    def share(self, instances: Any) -> Any:
        return np.ones(np.shape(instances)) if self.shares is None else self.shares[instances]

    def about(self, instances: Array) -> Question:
        """The same question about some of the instances."""
        shares = None if self.shares is None else self.shares[instances]
        seeds = [self.seeds[instance] for instance in instances] if self.seeds else []
        return replace(self, batch=self.batch.part(instances), shares=shares, seeds=seeds)

    def take(self, instances: Array, answered: Question) -> None:
        """Take over the totals, entropies and counts that were found for these instances."""
        self.totals[instances], self.entropies[instances] = answered.totals, answered.entropies
        for relation, counts in answered.counts.items():
            if self.batch.is_shared(relation):
                self.counts[relation] += counts
            else:
                self.counts[relation][:, instances] = counts

    def refuse_infinite(self, instance: int) -> InputError:
        which = f" of instance {self.batch.numbers[instance]}" if self.batch.has_axis else ""
        if self.kind == "best":
            return InputError(f"a cycle makes the proofs{which} ever better, so none is the best")
        return InputError(f"the weights of the proofs{which} sum to infinity, so they have no posterior")
