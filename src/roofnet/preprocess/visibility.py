"""Which points a roof hides from above.

Slanting pulses reach balconies and porches under the eaves, and others pass through glass. But a roof has one
height at a place.
"""

import numpy as np

from roofnet.arrays import Floats, Ints, Mask
from roofnet.geometry.compiled import compiled
from roofnet.geometry.frames import to_principal_axes
from roofnet.geometry.grid import grid_over, sort_into, square_at

# In point spacings. So far round a point there are some twenty others, enough to fall on every side of it.
_RADIUS = 2.5
# In metres. Surfaces that are nearer in height may be two slopes beside their valley.
_RISE = 0.45


def seen_from_above(points: Floats, labels: Ints, spacing: float) -> Ints:
    """The labels of surfaces, with -1 for each point that has higher points of others all round it."""
    rows, seen = np.flatnonzero(labels >= 0), labels.copy()
    if labels.max() > 0:
        seen[
            rows[_hidden(to_principal_axes(points.take(rows, axis=0)), labels[rows], _RADIUS * spacing)]
        ] = -1
    return seen


@compiled
def _hidden(points: Floats, labels: Ints, radius: float) -> Mask:
    """All round means that no three octants in a row are without one."""
    grid, is_hidden = grid_over(points), np.zeros(len(points), np.bool_)
    order, starts = sort_into(grid, points)
    for point in order:
        x, y, octants = points[point, 0], points[point, 1], 0
        (west, south), (east, north) = (
            square_at(grid, x - radius, y - radius),
            square_at(grid, x + radius, y + radius),
        )
        for row in range(south, north + 1):
            for other in order[starts[row * grid[3] + west] : starts[row * grid[3] + east + 1]]:
                if labels[other] != labels[point] and points[other, 2] > points[point, 2] + _RISE:
                    u, v = points[other, 0] - x, points[other, 1] - y
                    quadrant = 2 * (v < 0) + ((u < 0) != (v < 0))
                    octant = 2 * quadrant + ((abs(v) > abs(u)) != (quadrant % 2 == 1))
                    octants |= (u * u + v * v < radius**2) << octant
        twice = octants | octants << 8
        is_hidden[point] = (twice | twice >> 1 | twice >> 2) & 255 == 255
    return is_hidden
