"""Dropping the points that carry nothing."""

import numpy as np

from roofnet.arrays import Floats
from roofnet.geometry.grid import cell_leaders

_FINEST_CELL = 0.12


def clean_points(points: Floats) -> Floats:
    """Finite points, each once, sorted so that their order in a file changes nothing."""
    if not np.isfinite(points).all():
        points = points[np.isfinite(points).all(axis=1)]
    points = points.take(np.lexsort(points.T), axis=0)
    is_new, (x, y, z) = np.ones(len(points), bool), (points[1:] != points[:-1]).T
    is_new[1:] = x | y | z
    return points.compress(is_new, axis=0)


def thin(points: Floats, limit: int) -> tuple[Floats, Floats]:
    """One point to a small cube, with cubes large enough to leave no more than `limit`.

    Also returns how many points each stands for. Closer points add only noise to a local plane, whether
    they come from dense matching or crowd a scan line.
    """
    size, counts = _FINEST_CELL, np.ones(len(points))
    while True:
        # Sorted points would give each cube's lowest, and sink the roof.
        leaders = cell_leaders(
            points, np.random.default_rng(len(points)).permutation(len(points)), size, size
        )
        kept = np.flatnonzero(leaders == np.arange(len(points)))
        points, counts = points.take(kept, axis=0), np.bincount(leaders, counts)[kept].astype(float)
        if len(points) <= limit:
            return points, counts
        size *= max(1.15, (len(points) / limit) ** 0.5)
