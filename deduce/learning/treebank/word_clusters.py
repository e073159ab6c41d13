"""Clustering words whose tags have nearly the same shares, so that the grammar states those shares once."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

_ROUNDS = 8


def cluster(shares: NDArray[np.float64], count: int) -> NDArray[np.intp]:
    """For each row of probabilities, the number of its cluster: k-means under the Hellinger distance.

    Each centre starts at the row farthest from those before it, so an unusual word gets a cluster of its own.
    """
    points = np.sqrt(shares)  # on the unit sphere, where the nearest centre has the greatest dot product
    chosen, nearness = [0], points @ points[0]
    while len(chosen) < count and nearness.min() < 1 - 1e-9:
        chosen.append(int(nearness.argmin()))
        nearness = np.maximum(nearness, points @ points[chosen[-1]])
    centres = points[chosen]
    for _ in range(_ROUNDS):
        blocks = np.array_split(points, len(points) // 4096 + 1)  # to bound the memory
        numbers: NDArray[np.intp] = np.concatenate([(block @ centres.T).argmax(axis=1) for block in blocks])
        centres = np.zeros_like(centres)
        np.add.at(centres, numbers, points)
        centres /= np.linalg.norm(centres, axis=1, keepdims=True).clip(min=1e-30)
    return numbers
