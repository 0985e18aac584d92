"""Thinning a very dense scene while it is read, so that memory does not grow with its density."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import chain

import numpy as np

from roofnet.geometry.arrays import Floats, Ints
from roofnet.scene.records import Records, joined, ranks_of, square_numbers

# A cube so many metres wide keeps so many points. That is about as dense as a building is modelled.
_CUBE, _MOST = 0.5, 16
DENSEST = _MOST / _CUBE**2
# So many new points are gathered between two thinnings.
_BATCH = 1_000_000


@dataclass(frozen=True, eq=False)
class Crowds:
    """The cubes that were thinned, in order, and how many points each has lost."""

    cubes: Ints
    losses: Ints

    def count_before(self, points: Floats) -> int:
        """How many scanned points some of the kept ones stand for."""
        if not len(self.cubes):
            return len(points)
        rows = np.searchsorted(self.cubes, cubes := _cubes(points)).clip(max=len(self.cubes) - 1)
        return len(points) + round(int(self.losses[rows] @ (self.cubes[rows] == cubes)) / _MOST)


NO_CROWDS = Crowds(np.empty(0, np.int64), np.empty(0, np.int64))


def thinned(parts: Iterable[Records]) -> tuple[Records, Crowds]:
    """Each cube keeps the points with the lowest ranks, so their order and their files change nothing."""
    held, fresh, crowds = list[Records](), 0, NO_CROWDS
    for part in chain(parts, [None]):
        if part is not None:
            held.append(part)
            fresh += len(part)
        if part is None or fresh > max(_BATCH, len(held[0]) // 2):
            records, lost = _without_surplus(joined(held))
            cubes, rows = np.unique(np.append(crowds.cubes, lost.cubes), return_inverse=True)
            crowds = Crowds(cubes, np.bincount(rows, np.append(crowds.losses, lost.losses)).astype(np.int64))
            held, fresh = [records], 0
    return held[0], crowds


def _without_surplus(records: Records) -> tuple[Records, Crowds]:
    # Most surveys crowd few columns, and only those are sorted.
    columns = square_numbers(*(np.floor(axis / _CUBE).astype(np.int64) for axis in records["xyz"].T[:2]))
    rows = np.flatnonzero((np.bincount(columns) > _MOST)[columns])
    crowded = records.take(rows)
    cubes, order = _cubes(crowded["xyz"]), np.argsort(ranks_of(crowded))
    order = order[np.argsort(cubes[order], kind="stable")]
    later = order[_MOST:]
    surplus = later[cubes[later] == cubes[order[: len(later)]]]
    if not len(surplus):
        return records, NO_CROWDS
    is_kept = np.ones(len(records), bool)
    is_kept[rows[surplus]] = False
    return records.compress(is_kept), Crowds(*np.unique(cubes[surplus], return_counts=True))


def _cubes(points: Floats) -> Ints:
    """A number for each cube. It repeats only after a thousand kilometres."""
    x, y, z = np.floor(points.T / _CUBE).astype(np.int64) & (2**21 - 1)
    return np.asarray(x << 42 | y << 21 | z)
