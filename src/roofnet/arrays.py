"""Names for the array types in use, and order statistics without the overhead that makes numpy's own slow."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Mask: TypeAlias = NDArray[np.bool_]


def quantile(values: Floats, share: float) -> float:
    """The value with this share, below 1, of the others under it."""
    return float(np.sort(values)[int(share * len(values))])


def median(values: Floats) -> float:
    ordered = np.sort(values)
    return float(ordered[len(values) // 2] + ordered[(len(values) - 1) // 2]) / 2
