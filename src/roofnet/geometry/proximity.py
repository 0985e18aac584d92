"""Whether any point lies near a place in plan, which is far quicker to tell than which one is the nearest."""

import numpy as np

from roofnet.geometry.arrays import Floats, Mask
from roofnet.geometry.compiled import compiled
from roofnet.geometry.grid import grid_over, sort_into, square_at


def has_point_within(points: Floats, places: Floats, reach: Floats | float) -> Mask:
    """Tell for each place whether one of the points is nearer to it in plan than `reach` metres.

    The reach is one for all places, or one for each.
    """
    if not len(points):
        return np.zeros(len(places), bool)
    return _has_point_within(points[:, :2].copy(), places[:, :2].copy(), np.full(len(places), reach, float))


@compiled
def _has_point_within(points: Floats, places: Floats, reaches: Floats) -> Mask:
    """Search a uniform grid of the (n, 2) points round each of the (m, 2) places, as far as its reach."""
    grid = grid_over(points)
    _, _, _, columns, _ = grid
    order, starts = sort_into(grid, points)
    is_found = np.zeros(len(places), np.bool_)
    for place in range(len(places)):
        x, y, reach = places[place, 0], places[place, 1], reaches[place]
        west, south = square_at(grid, x - reach, y - reach)
        east, north = square_at(grid, x + reach, y + reach)
        for row in range(south, north + 1):
            for slot in range(starts[row * columns + west], starts[row * columns + east + 1]):
                point = order[slot]
                if (points[point, 0] - x) ** 2 + (points[point, 1] - y) ** 2 < reach**2:
                    is_found[place] = True
                    break
            if is_found[place]:
                break
    return is_found
