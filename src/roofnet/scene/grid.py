"""Rasters over a scene's points."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from roofnet.geometry.arrays import Floats, Ints, Mask


def neighbour_pairs(raster: Floats) -> tuple[Ints, Ints]:
    """Each cell with the one east of it, then with the one north of it, as indices into the flat raster."""
    numbers = np.arange(raster.size).reshape(raster.shape)
    return np.append(numbers[:-1], numbers[:, :-1]), np.append(numbers[1:], numbers[:, 1:])


@dataclass(frozen=True)
class Grid:
    """Square cells over some points. They lie on multiples of their size, so all windows agree."""

    size: float
    first: tuple[int, int]
    shape: tuple[int, int]

    @classmethod
    def over(cls, points: Floats, size: float) -> Self:
        west, south, east, north = (
            int(pick(points[:, axis]) // size) for pick in (np.min, np.max) for axis in (0, 1)
        )
        return cls(size, (west - 2, south - 2), (east - west + 5, north - south + 5))

    def cells(self, points: Floats) -> Ints:
        """As indices into the flattened grid."""
        x, y = (np.floor(points[:, axis] / self.size).astype(np.int64) - self.first[axis] for axis in (0, 1))
        return np.asarray(x * self.shape[1] + y)

    def count(self, cells: Ints, weights: Floats | Mask | None = None) -> Floats:
        return np.bincount(cells, weights, self.shape[0] * self.shape[1]).reshape(self.shape).astype(float)

    def highest(self, cells: Ints, values: Floats) -> Floats:
        """Minus infinity in an empty cell."""
        found = np.full(self.shape[0] * self.shape[1], -np.inf)
        np.maximum.at(found, cells, values)
        return found.reshape(self.shape)
