"""Names for the array types in use, and order statistics without the overhead that makes numpy's own slow."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Mask: TypeAlias = NDArray[np.bool_]


def quantile(values: Floats, share: float) -> float:
    """The value with this share, below 1, of the others under it."""
    ordered, rank = values.copy(), int(share * len(values))
    ordered.partition(rank)
    return float(ordered[rank])


def median(values: Floats) -> float:
    ordered = values.copy()
    ordered.sort()
    return float(ordered[len(ordered) // 2] + ordered[(len(ordered) - 1) // 2]) / 2


def hashes_of(points: Floats) -> NDArray[np.uint64]:
    """A number for each point that is as good as random."""
    hashes = np.zeros(len(points), np.uint64)
    for bits in (*points.view(np.uint64).T, np.uint64(0)):
        hashes ^= bits
        hashes ^= hashes >> np.uint64(32)
        hashes *= np.uint64(0x9E3779B97F4A7C15)
    return hashes
