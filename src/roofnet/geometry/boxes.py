"""Finding the points in a box without a look at the rest."""

import numpy as np

from roofnet.geometry.arrays import Floats, Ints
from roofnet.geometry.compiled import compiled
from roofnet.geometry.grid import Grid, grid_over, sort_into, square_at


class PointIndex:
    def __init__(self, points: Floats) -> None:
        self._grid = grid_over(points)
        self._order, self._starts = sort_into(self._grid, points)

    def around(self, corners: Floats, margin: float) -> Ints:
        """The rows of all points within a margin of the box round some corners, and a few more."""
        return _around(self._grid, self._order, self._starts, corners, margin)


@compiled
def _around(grid: Grid, order: Ints, starts: Ints, corners: Floats, margin: float) -> Ints:
    west, south, east, north = grid[3], grid[4], 0, 0
    for corner in range(len(corners)):
        left, low = square_at(grid, corners[corner, 0] - margin, corners[corner, 1] - margin)
        right, high = square_at(grid, corners[corner, 0] + margin, corners[corner, 1] + margin)
        west, south, east, north = min(west, left), min(south, low), max(east, right), max(north, high)
    count = 0
    for line in range(south, north + 1):
        count += starts[line * grid[3] + east + 1] - starts[line * grid[3] + west]
    rows = np.empty(count, np.int64)
    for line in range(south, north + 1):
        for slot in range(starts[line * grid[3] + west], starts[line * grid[3] + east + 1]):
            count -= 1
            rows[count] = order[slot]
    return rows
