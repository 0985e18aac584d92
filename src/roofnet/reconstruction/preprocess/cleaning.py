"""Dropping the points that carry nothing."""

import numpy as np

from roofnet.geometry.arrays import Floats
from roofnet.geometry.frames import to_principal_axes
from roofnet.geometry.grid import cell_leaders

# In metres. It leaves some 60 points a square metre.
_FINEST_CELL = 0.12
# So many points stay shuffled. The rest go in strips, so that neighbours are near in memory too.
_SHUFFLED = 8192
# Turns a metre, along each axis. What is left over of a whole turn is as good as random.
_SCRAMBLE = np.array([173.2051, 223.6068, 141.4214])


def clean_points(points: Floats) -> Floats:
    """Finite points, each once, sorted so that their order in a file changes nothing."""
    if not np.isfinite(points).all():
        points = points[np.isfinite(points).all(axis=1)]
    # One key sorts ten times as fast as three, which are left to break its ties.
    keys = points[:, 0] * _SCRAMBLE[0] + points[:, 1] * _SCRAMBLE[1] + points[:, 2] * _SCRAMBLE[2]
    order = keys.argsort()
    points, keys = points.take(order, axis=0), keys[order]
    if not len(tied := np.flatnonzero(keys[1:] == keys[:-1])):
        return points
    tied = np.union1d(tied, tied + 1)
    points[tied] = points[tied[np.lexsort((*points[tied].T, keys[tied]))]]
    is_new, (x, y, z) = np.ones(len(points), bool), (points[1:] != points[:-1]).T
    is_new[1:] = x | y | z
    return points.compress(is_new, axis=0)


def thin(points: Floats, limit: int) -> tuple[Floats, Floats]:
    """One point to a small cube, with cubes large enough to leave no more than `limit`.

    Also returns how many points each stands for. Closer points add only noise to a local plane, whether
    they come from dense matching or crowd a scan line. The points come back shuffled, in a way that does not
    depend on where they lie or which way they face.
    """
    local = to_principal_axes(points)
    keys = local @ _SCRAMBLE
    size, counts, rows = _FINEST_CELL, np.ones(len(points)), np.argsort(keys - np.floor(keys))
    while True:
        leaders = cell_leaders(local, rows, size, size)[rows]
        counts, rows = np.bincount(leaders, counts[rows], len(points)).astype(float), rows[leaders == rows]
        if len(rows) <= limit:
            rest = rows[_SHUFFLED:]
            rows[_SHUFFLED:] = rest[np.lexsort((local[rest, 1], np.floor(local[rest, 0])))]
            return points.take(rows, axis=0), counts[rows]
        size *= max(1.15, (len(rows) / limit) ** 0.5)
