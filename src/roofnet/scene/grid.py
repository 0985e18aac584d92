"""Rasters over a scene's points. A raster's first axis runs east, and its second north."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from roofnet.geometry.arrays import Floats, Ints, Mask

# The number of empty cells that a grid has beyond its points, on each side.
_EMPTY_RIM = 2


def neighbour_pairs(raster: Floats | Ints) -> tuple[Ints, Ints]:
    """Return all pairs of cells that share a side, as two arrays of indices into the flattened raster.

    Each cell is paired first with the one east of it, and then with the one north of it.
    """
    numbers = np.arange(raster.size).reshape(raster.shape)
    firsts = np.append(numbers[:-1], numbers[:, :-1])
    seconds = np.append(numbers[1:], numbers[:, 1:])
    return firsts, seconds


@dataclass(frozen=True)
class Grid:
    """Square cells over some points. They lie on multiples of their size, so all windows agree."""

    size: float
    """The width of a cell, in metres."""
    first: tuple[int, int]
    """The south-west corner of the grid, in cells from the origin of the coordinates."""
    shape: tuple[int, int]
    """The numbers of cells from west to east, and from south to north."""

    @classmethod
    def over(cls, points: Floats, size: float) -> Self:
        """Return a grid of cells `size` metres wide that covers the points, with an empty rim round them."""
        west, south = (int(points[:, axis].min() // size) - _EMPTY_RIM for axis in (0, 1))
        east, north = (int(points[:, axis].max() // size) + _EMPTY_RIM for axis in (0, 1))
        return cls(size, (west, south), (east - west + 1, north - south + 1))

    def widened(self, cells: int) -> Self:
        """Return the grid with so many more cells on each side."""
        west, south = self.first
        columns, rows = self.shape
        return type(self)(self.size, (west - cells, south - cells), (columns + 2 * cells, rows + 2 * cells))

    def cells(self, points: Floats) -> Ints:
        """Return the cell of each point, as an index into the flattened grid."""
        x, y = (np.floor(points[:, axis] / self.size).astype(np.int64) - self.first[axis] for axis in (0, 1))
        return np.asarray(x * self.shape[1] + y)

    def count(self, cells: Ints, weights: Floats | Mask | None = None) -> Floats:
        """Return a raster of the number of points in each cell, or of the sum of their weights."""
        sums = np.bincount(cells, weights, self.shape[0] * self.shape[1])
        return sums.reshape(self.shape).astype(float)

    def highest(self, cells: Ints, values: Floats) -> Floats:
        """Return a raster of the greatest value in each cell, with minus infinity in an empty one."""
        greatest = np.full(self.shape[0] * self.shape[1], -np.inf)
        np.maximum.at(greatest, cells, values)
        return greatest.reshape(self.shape)

    def lowest(self, cells: Ints, values: Floats) -> Floats:
        """Return a raster of the least value in each cell, with infinity in an empty one."""
        return -self.highest(cells, -values)
