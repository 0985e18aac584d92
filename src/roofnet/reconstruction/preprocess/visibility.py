"""Which points a roof hides from above.

Slanting pulses reach balconies and porches under the eaves, and others pass through glass. But a roof has one
height at a place.
"""

import numpy as np

from roofnet.geometry.arrays import Floats, Ints, Mask
from roofnet.geometry.compiled import compiled
from roofnet.geometry.frames import to_principal_axes
from roofnet.geometry.grid import grid_over, sort_into, square_at

# The radius within which higher points are looked for, in point spacings. It holds some twenty points, which
# is enough for them to fall on every side.
_SEARCH_RADIUS = 2.5
# The least height of a surface over one that it hides, in metres. Surfaces that are nearer in height may be
# two slopes beside their valley.
_LEAST_RISE = 0.45


def seen_from_above(points: Floats, labels: Ints, spacing: float) -> Ints:
    """Return the points' surface labels, with -1 for each that has higher points of others all round it.

    Points whose label is -1 already hide nothing. `spacing` is the usual distance between points, in metres.
    """
    seen = labels.copy()
    if labels.max() > 0:
        rows = np.flatnonzero(labels >= 0)
        local = to_principal_axes(points.take(rows, axis=0))
        is_hidden = _hidden(local, labels[rows], _SEARCH_RADIUS * spacing)
        seen[rows[is_hidden]] = -1
    return seen


@compiled
def _hidden(points: Floats, labels: Ints, radius: float) -> Mask:
    """Tell which points have higher points of other labels all round them, within `radius` metres in plan.

    All round means that no three octants in a row are without one.
    """
    # The points are sorted into squares that are about as wide as the radius.
    west, south, scale, fine_columns, fine_rows = grid_over(points)
    step = max(int(radius * scale), 1)
    columns = fine_columns // step + 1
    grid = west, south, scale / step, columns, fine_rows // step + 1
    order, starts = sort_into(grid, points)

    # Each square's top, and its label if it has only one, show at a glance that most can hide nothing.
    tops = np.full(len(starts), -np.inf)
    only_labels = np.full(len(starts), -1)
    for square in range(len(starts) - 2):
        for slot in range(starts[square], starts[square + 1]):
            is_alike = slot == starts[square] or labels[order[slot]] == only_labels[square]
            only_labels[square] = labels[order[slot]] if is_alike else -1
            tops[square] = max(tops[square], points[order[slot], 2])

    is_hidden = np.zeros(len(points), np.bool_)
    for point in order:
        x, y = points[point, 0], points[point, 1]
        least_height = points[point, 2] + _LEAST_RISE
        octants = 0  # One bit is set for each octant that holds a higher point.
        left, front = square_at(grid, x - radius, y - radius)
        right, back = square_at(grid, x + radius, y + radius)
        for row in range(front, back + 1):
            for square in range(row * columns + left, row * columns + right + 1):
                if only_labels[square] == labels[point] or tops[square] <= least_height:
                    continue
                for slot in range(starts[square], starts[square + 1]):
                    other = order[slot]
                    if labels[other] != labels[point] and points[other, 2] > least_height:
                        u, v = points[other, 0] - x, points[other, 1] - y
                        quadrant = 2 * (v < 0) + ((u < 0) != (v < 0))
                        octant = 2 * quadrant + ((abs(v) > abs(u)) != (quadrant % 2 == 1))
                        is_near = u * u + v * v < radius**2
                        octants |= is_near << octant
        # The bits are written twice, so that a run of octants can go round the circle.
        twice = octants | octants << 8
        any_of_three = twice | twice >> 1 | twice >> 2
        is_hidden[point] = (any_of_three & 255) == 255
    return is_hidden
