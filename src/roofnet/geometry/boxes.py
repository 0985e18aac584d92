"""Finding the points in a box without a look at the rest."""

import numpy as np

from roofnet.geometry.arrays import Floats, Ints
from roofnet.geometry.compiled import compiled
from roofnet.geometry.grid import GridLayout, grid_over, sort_into, square_at


class PointIndex:
    """A uniform grid over points in plan, which answers range queries."""

    def __init__(self, points: Floats) -> None:
        self._grid = grid_over(points)
        self._order, self._starts = sort_into(self._grid, points)

    def around(self, corners: Floats, margin: float) -> Ints:
        """Return the indices of all points within `margin` of the bounding box of the (k, 2) corners.

        Whole squares of the grid are taken, so a few points from farther away come with them.
        """
        return _around(self._grid, self._order, self._starts, corners, margin)


@compiled
def _around(grid: GridLayout, order: Ints, starts: Ints, corners: Floats, margin: float) -> Ints:
    """Return the indices of the points in the squares that the corners' box touches, widened by `margin`.

    `order` and `starts` are the points as `sort_into` has sorted them into the grid. `corners` is (k, 2).
    """
    _, _, _, columns, rows = grid
    west, south = columns, rows
    east, north = 0, 0
    for corner in range(len(corners)):
        left, low = square_at(grid, corners[corner, 0] - margin, corners[corner, 1] - margin)
        right, high = square_at(grid, corners[corner, 0] + margin, corners[corner, 1] + margin)
        west, south = min(west, left), min(south, low)
        east, north = max(east, right), max(north, high)

    count = 0
    for grid_row in range(south, north + 1):
        count += starts[grid_row * columns + east + 1] - starts[grid_row * columns + west]

    found = np.empty(count, np.int64)
    for grid_row in range(south, north + 1):
        for slot in range(starts[grid_row * columns + west], starts[grid_row * columns + east + 1]):
            count -= 1
            found[count] = order[slot]
    return found
