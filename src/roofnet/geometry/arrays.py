"""Names for the array types in use, and order statistics without the overhead that makes numpy's own slow."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Mask: TypeAlias = NDArray[np.bool_]


def quantile(values: Floats, share: float) -> float:
    """Return the one of the (n,) values that has `share` of them under it, without interpolating.

    The share must be less than 1, and there must be at least one value.
    """
    rank = int(share * len(values))
    ordered = values.copy()
    ordered.partition(rank)
    return float(ordered[rank])


def median(values: Floats) -> float:
    """Return the median of (n,) values, of which there must be at least one."""
    ordered = values.copy()
    ordered.sort()
    upper_middle = ordered[len(ordered) // 2]
    lower_middle = ordered[(len(ordered) - 1) // 2]
    return float(upper_middle + lower_middle) / 2


def hashes_of(points: Floats) -> NDArray[np.uint64]:
    """Return an (n,) hash of the (n, k) points, which is as good as random but the same for equal points.

    The bits of each coordinate are mixed in by an xor-shift and Fibonacci hashing. One more round, with
    zero, spreads the bits of the last coordinate.
    """
    hashes = np.zeros(len(points), np.uint64)
    for bits in (*points.view(np.uint64).T, np.uint64(0)):
        hashes ^= bits
        hashes ^= hashes >> np.uint64(32)
        hashes *= np.uint64(0x9E3779B97F4A7C15)
    return hashes
