"""Names for the array types in use, and order statistics without the overhead that makes numpy's own slow."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Mask: TypeAlias = NDArray[np.bool_]


def quantile(values: Floats, share: float) -> float:
    """The value with this share, below 1, of the others under it."""
    own, rank = values.copy(), int(share * len(values))
    own.partition(rank)
    return float(own[rank])


def median(values: Floats) -> float:
    own = values.copy()
    own.sort()
    return float(own[len(own) // 2] + own[(len(own) - 1) // 2]) / 2
