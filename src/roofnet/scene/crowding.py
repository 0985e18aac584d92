"""Thinning a very dense scene while it is read, so that memory does not grow with its density."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from roofnet.geometry.arrays import Floats, Ints
from roofnet.scene.records import Records, joined, ranks_of, square_numbers

# The width of the cubes in which points are counted, in metres.
_CUBE_WIDTH = 0.5
# The number of points that a cube keeps. That is about as dense as a building is modelled.
_POINTS_A_CUBE = 16
# The density of a level surface after thinning, in points a square metre.
DENSEST = _POINTS_A_CUBE / _CUBE_WIDTH**2
# The least number of new points that are gathered between two thinnings.
_BATCH = 1_000_000


@dataclass(frozen=True, eq=False)
class Crowds:
    """The cubes that were thinned, and how many points each has lost."""

    cubes: Ints
    """The numbers of the thinned cubes, in rising order."""
    losses: Ints
    """The number of points that were dropped from each of those cubes."""

    def count_before(self, points: Floats) -> int:
        """Estimate how many scanned points some of the kept points stand for."""
        if not len(self.cubes):
            return len(points)
        cubes = _cube_numbers(points)
        rows = np.searchsorted(self.cubes, cubes).clip(max=len(self.cubes) - 1)
        is_in_thinned_cube = self.cubes[rows] == cubes
        # The points that a cube kept share its losses equally.
        lost = int(self.losses[rows] @ is_in_thinned_cube) / _POINTS_A_CUBE
        return len(points) + round(lost)


NO_CROWDS = Crowds(np.empty(0, np.int64), np.empty(0, np.int64))


def thinned(parts: Iterable[Records]) -> tuple[Records, Crowds]:
    """Join parts of a scene, and return the points that are kept and a tally of those that are not.

    Each cube keeps the points with the lowest hashes, so their order and their files change nothing.
    """
    held: list[Records] = []
    new_count = 0
    crowds = NO_CROWDS
    for part in parts:
        held.append(part)
        new_count += len(part)
        if new_count > max(_BATCH, len(held[0]) // 2):
            records, lost = _drop_surplus(joined(held))
            crowds = _add_crowds(crowds, lost)
            held = [records]
            new_count = 0
    records, lost = _drop_surplus(joined(held))
    return records, _add_crowds(crowds, lost)


def _add_crowds(earlier: Crowds, later: Crowds) -> Crowds:
    """Return the losses of two thinnings together."""
    cubes, rows = np.unique(np.append(earlier.cubes, later.cubes), return_inverse=True)
    losses = np.bincount(rows, np.append(earlier.losses, later.losses))
    return Crowds(cubes, losses.astype(np.int64))


def _drop_surplus(records: Records) -> tuple[Records, Crowds]:
    """Return the records that fit into their cubes, in their old order, and a tally of the others."""
    # Most surveys crowd few columns, and only those are sorted.
    east, north = (np.floor(axis / _CUBE_WIDTH).astype(np.int64) for axis in records["xyz"].T[:2])
    columns = square_numbers(east, north)
    rows = np.flatnonzero((np.bincount(columns) > _POINTS_A_CUBE)[columns])
    crowded = records.take(rows)
    cubes = _cube_numbers(crowded["xyz"])
    by_hash = np.argsort(ranks_of(crowded))
    order = by_hash[np.argsort(cubes[by_hash], kind="stable")]
    # A point is surplus if the one a cube's worth before it in this order is in the same cube.
    later = order[_POINTS_A_CUBE:]
    earlier = order[: len(later)]
    surplus = later[cubes[later] == cubes[earlier]]
    if not len(surplus):
        return records, NO_CROWDS
    is_kept = np.ones(len(records), bool)
    is_kept[rows[surplus]] = False
    return records.compress(is_kept), Crowds(*np.unique(cubes[surplus], return_counts=True))


def _cube_numbers(points: Floats) -> Ints:
    """Return the number of the cube that each point is in. Numbers repeat only a thousand kilometres away."""
    x, y, z = np.floor(points.T / _CUBE_WIDTH).astype(np.int64) & (2**21 - 1)
    return np.asarray(x << 42 | y << 21 | z)
