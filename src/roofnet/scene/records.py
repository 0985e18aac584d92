"""A scene's points as records, and the kinds into which they are classified."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from roofnet.geometry.arrays import Floats, Ints, hashes_of

# A point as it is read from a tile: its place in metres, its LAS class code, its echo and its stamp. The
# echo is 0 for a pulse's only return, 1 for the last of several, and 2 for an earlier one. The stamp tells
# its flight strip, as `strips.py` describes.
RECORD = np.dtype([("xyz", "<f8", 3), ("code", "u1"), ("echo", "u1"), ("stamp", "<u2")])
Records = NDArray[Any]

# The side of a block, which is the part of a scene that one task takes, in metres.
BLOCK = 200.0
# The margin that the ground filter needs round a block, in metres.
FILTER_MARGIN = 45.0
# The distance that eaves and facades reach beyond a footprint, in metres.
OVERHANG = 0.5

# The kinds of point that roofnet tells apart. A point's kind is stored as its index in this list.
KINDS = ("other", "ground", "vegetation", "building")
OTHER, GROUND, VEGETATION, BUILDING = range(len(KINDS))

# The LAS class of water.
WATER_CODE = 9
# The LAS classes of what passes over roofs: wires, pylons and their insulators, and the decks of bridges.
OVERHEAD_CODES = 13, 14, 15, 16, 17


def as_records(points: Floats, codes: ArrayLike, echoes: ArrayLike, stamps: ArrayLike = 0) -> Records:
    """Pack points, their LAS class codes, echoes and stamps into one array of `RECORD`."""
    records = np.empty(len(points), RECORD)
    records["xyz"] = points
    records["code"] = codes
    records["echo"] = echoes
    records["stamp"] = stamps
    return records


def joined(parts: Iterable[Records]) -> Records:
    """Concatenate arrays of records. They are copied as bytes, since numpy would copy field by field."""
    as_bytes = [part.view(np.uint8) for part in parts]
    return np.concatenate([np.empty(0, np.uint8), *as_bytes]).view(RECORD)


def ranks_of(records: Records) -> NDArray[np.uint64]:
    """Return a hash of each record. Sorting by it shuffles records alike, whatever order they came in."""
    hashes = hashes_of(np.ascontiguousarray(records["xyz"]))
    return np.asarray(hashes ^ records["code"] ^ (records["echo"].astype(np.uint16) << 8))


def square_numbers(east: Ints, north: Ints) -> Ints:
    """Return one number for each square of a grid, given the squares' indices along both axes.

    The numbers start at zero and stay small, so that they sort fast.
    """
    if not len(east):
        return east
    squares_in_column = np.ptp(north) + 1
    return np.asarray((east - east.min()) * squares_in_column + north - north.min())
