"""A scene's points as records, and their classes."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from roofnet.geometry.arrays import Floats, Ints, hashes_of

# A point as it is read from a tile, in metres. Its echo is 0 for a pulse's only return, 1 for the last
# of several, and 2 for an earlier one.
RECORD = np.dtype([("xyz", "<f8", 3), ("code", "u1"), ("echo", "u1")])
Records = NDArray[Any]

# In metres: the side of a block, and the margin round it that the ground filter needs.
BLOCK, FILTER_MARGIN = 200.0, 45.0
# In metres. Eaves and facades reach this far beyond a footprint.
OVERHANG = 0.5

KINDS = ("other", "ground", "vegetation", "building")
OTHER, GROUND, VEGETATION, BUILDING = range(len(KINDS))


def as_records(points: Floats, codes: ArrayLike, echoes: ArrayLike) -> Records:
    records = np.empty(len(points), RECORD)
    records["xyz"], records["code"], records["echo"] = points, codes, echoes
    return records


def joined(parts: Iterable[Records]) -> Records:
    """As bytes, since numpy would copy field by field."""
    return np.concatenate([np.empty(0, np.uint8), *(part.view(np.uint8) for part in parts)]).view(RECORD)


def ranks_of(records: Records) -> NDArray[np.uint64]:
    """They put records in an order that is as good as random, whatever order they came in."""
    hashes = hashes_of(np.ascontiguousarray(records["xyz"]))
    return np.asarray(hashes ^ records["code"] ^ records["echo"].astype(np.uint16) << 8)


def square_numbers(east: Ints, north: Ints) -> Ints:
    """One for each square, from zero up and small, so that they sort fast."""
    if not len(east):
        return east
    return np.asarray((east - east.min()) * (np.ptp(north) + 1) + north - north.min())
