"""SciPy's sparse arrays and PyTorch's sparse tensors, as lists of entries. Neither package is needed."""

from __future__ import annotations

import sys
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from deduce.core.errors import InputError


def is_sparse(given: Any) -> bool:
    if isinstance(given, np.ndarray):
        return False
    return hasattr(given, "tocoo") or str(getattr(given, "layout", "")).startswith("torch.sparse")


class SparseArray(NamedTuple):
    """`indexes` has a row for each axis, and a column for each entry. Repeated entries have been added up."""

    given: Any
    indexes: NDArray[np.int64]
    # A tensor's are a tensor, through which gradients pass.
    entries: Any

    @staticmethod
    def read(name: str, given: Any) -> SparseArray:
        if hasattr(given, "tocoo"):
            listed = given.tocoo(copy=True)
            listed.sum_duplicates()
            indexes = listed.coords if hasattr(listed, "coords") else (listed.row, listed.col)
            return SparseArray(given, np.array(indexes, np.int64), listed.data)
        if not given.is_sparse or given.dense_dim():
            message = f"the sparse tensor {name} must be in the layout COO, with no dense axis"
            raise InputError(message, hint="call to_dense().to_sparse() on it")
        listed = given.coalesce()
        return SparseArray(given, listed.indices().cpu().numpy(), listed.values())

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(self.given.shape)

    def with_entries(self, entries: Any) -> Any:
        """An array of the same kind and pattern. A second axis of `entries`, in front, stays in front."""
        indexes, shape = self.indexes, self.shape
        if entries.ndim > 1:
            count, size = entries.shape
            indexes = np.vstack([np.arange(count).repeat(size), np.tile(indexes, count)])
            shape, entries = (count, *shape), entries.reshape(-1)
        if not hasattr(self.given, "tocoo"):
            torch = sys.modules["torch"]
            return torch.sparse_coo_tensor(indexes, entries, shape, check_invariants=False).coalesce()
        entries = entries.cpu().numpy() if hasattr(entries, "cpu") else entries
        listed = sys.modules["scipy.sparse"].coo_array((entries, tuple(indexes)), shape)
        return type(self.given)(listed) if shape == self.shape else listed
