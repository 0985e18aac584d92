"""Dropping the points that carry nothing: those that are not finite, repeats, and a surplus."""

import numpy as np

from roofnet.geometry.arrays import Floats
from roofnet.geometry.frames import to_principal_axes
from roofnet.geometry.grid import cell_leaders

# The width of the smallest cubes that a cloud is thinned in, in metres. It leaves some 60 points a square
# metre.
_FINEST_CUBE = 0.12
# The least factor by which the cubes widen when they leave too many points.
_LEAST_GROWTH = 1.15
# The number of points that stay shuffled. The rest go in strips, so that neighbours are near in memory too.
_SHUFFLED_POINTS = 8192
# The weights of x, y and z in a point's key. The fractional part of a key is as good as random.
_KEY_WEIGHTS = np.array([173.2051, 223.6068, 141.4214])


def clean_points(points: Floats) -> Floats:
    """Return the finite points, each once, sorted so that their order in a file changes nothing."""
    if not np.isfinite(points).all():
        points = points[np.isfinite(points).all(axis=1)]
    # One key sorts ten times as fast as three, which are left to break its ties.
    keys = points[:, 0] * _KEY_WEIGHTS[0] + points[:, 1] * _KEY_WEIGHTS[1] + points[:, 2] * _KEY_WEIGHTS[2]
    order = keys.argsort()
    points = points.take(order, axis=0)
    keys = keys[order]
    tied_with_next = np.flatnonzero(keys[1:] == keys[:-1])
    if not len(tied_with_next):
        return points
    tied = np.union1d(tied_with_next, tied_with_next + 1)
    points[tied] = points[tied[np.lexsort((*points[tied].T, keys[tied]))]]
    x_differs, y_differs, z_differs = (points[1:] != points[:-1]).T
    is_new = np.ones(len(points), bool)
    is_new[1:] = x_differs | y_differs | z_differs
    return points.compress(is_new, axis=0)


def thin(points: Floats, limit: int, width: float = _FINEST_CUBE) -> tuple[Floats, Floats]:
    """Keep one point in each small cube, and return those with the number that each stands for.

    The cubes are `width` metres wide, or as much wider as leaves no more than `limit` points. Closer points
    add only noise to a local plane, whether they come from dense matching or crowd a scan line. The points
    come back shuffled, in a way that does not depend on where they lie or which way they face.
    """
    local = to_principal_axes(points)
    keys = local @ _KEY_WEIGHTS
    rows = np.argsort(keys - np.floor(keys))
    counts = np.ones(len(points))
    while True:
        # The first point of each cube is kept, and takes over the counts of the others.
        leaders = cell_leaders(local, rows, width, width)[rows]
        counts = np.bincount(leaders, counts[rows], len(points)).astype(float)
        rows = rows[leaders == rows]
        if len(rows) <= limit:
            break
        width *= max(_LEAST_GROWTH, (len(rows) / limit) ** 0.5)
    rest = rows[_SHUFFLED_POINTS:]
    rows[_SHUFFLED_POINTS:] = rest[np.lexsort((local[rest, 1], np.floor(local[rest, 0])))]
    return points.take(rows, axis=0), counts[rows]
