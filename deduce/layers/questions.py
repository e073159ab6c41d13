"""What can be asked of a batch, and the arrays that the answers go into."""

from __future__ import annotations

from dataclasses import dataclass, field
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
        # For each instance: the natural log of its value, or its count; and its entropy.
        self.totals, self.entropies = np.zeros((2, len(self.batch)))
        # The values that doubles cannot hold, by instance.
        self.exact: dict[int, Any] = {}
        self.counts: dict[Signature, Array] = {}
        if self.kind != "value":
            self.counts = {r: np.zeros((self.draws, *array.shape)) for r, array in self.batch.arrays.items()}

    def share(self, instances: Any) -> Any:
        return np.ones(np.shape(instances)) if self.shares is None else self.shares[instances]

    def refuse_infinite(self, instance: int) -> InputError:
        which = f" of instance {instance}" * self.batch.has_axis
        if self.kind == "best":
            return InputError(f"a cycle makes the proofs{which} ever better, so none is the best")
        return InputError(f"the weights of the proofs{which} sum to infinity, so they have no posterior")
