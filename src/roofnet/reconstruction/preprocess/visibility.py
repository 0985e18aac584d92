"""Which points a roof hides from above.

Slanting pulses reach balconies and porches under the eaves, and others pass through glass. But a roof has one
height at a place.
"""

import numpy as np

from roofnet.geometry.arrays import Floats, Ints, Mask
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
    west, south, scale, columns, rows = grid_over(points)
    step = max(int(radius * scale), 1)
    grid = west, south, scale / step, columns // step + 1, rows // step + 1
    (order, starts), is_hidden = sort_into(grid, points), np.zeros(len(points), np.bool_)
    # The top of each square, and its label if it has only one. Most squares can so hide nothing.
    tops, shared = np.full(len(starts), -np.inf), np.full(len(starts), -1)
    for square in range(len(starts) - 2):
        for slot in range(starts[square], starts[square + 1]):
            is_alike = slot == starts[square] or labels[order[slot]] == shared[square]
            shared[square] = labels[order[slot]] if is_alike else -1
            tops[square] = max(tops[square], points[order[slot], 2])
    for point in order:
        x, y, least, octants = points[point, 0], points[point, 1], points[point, 2] + _RISE, 0
        left, front = square_at(grid, x - radius, y - radius)
        right, back = square_at(grid, x + radius, y + radius)
        for row in range(front, back + 1):
            for square in range(row * grid[3] + left, row * grid[3] + right + 1):
                if shared[square] == labels[point] or tops[square] <= least:
                    continue
                for slot in range(starts[square], starts[square + 1]):
                    other = order[slot]
                    if labels[other] != labels[point] and points[other, 2] > least:
                        u, v = points[other, 0] - x, points[other, 1] - y
                        quadrant = 2 * (v < 0) + ((u < 0) != (v < 0))
                        octant = 2 * quadrant + ((abs(v) > abs(u)) != (quadrant % 2 == 1))
                        octants |= (u * u + v * v < radius**2) << octant
        twice = octants | octants << 8
        is_hidden[point] = (twice | twice >> 1 | twice >> 2) & 255 == 255
    return is_hidden
