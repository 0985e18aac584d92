"""Dropping the points that carry nothing."""

import numpy as np

from roofnet.arrays import Floats, Ints

_FINEST_CELL = 0.12


def clean_points(points: Floats) -> Floats:
    """Finite points, each once, sorted so that their order in a file changes nothing."""
    points = points[np.isfinite(points).all(axis=1)]
    points = points[np.lexsort(points.T)]
    is_new = np.ones(len(points), bool)
    is_new[1:] = (points[1:] != points[:-1]).any(axis=1)
    return points[is_new]


def thin(points: Floats, limit: int) -> tuple[Floats, Floats]:
    """One point to a small cube, with cubes large enough to leave no more than `limit`.

    Also returns how many points each stands for. Closer points add only noise to a local plane, whether
    they come from dense matching or crowd a scan line.
    """
    size, counts = _FINEST_CELL, np.ones(len(points))
    while True:
        kept, cells = _one_to_a_cell(points, size)
        order = np.argsort(kept)
        points, counts = points[kept[order]], np.bincount(cells, counts)[order].astype(float)
        if len(points) <= limit:
            return points, counts
        size *= max(1.15, (len(points) / limit) ** 0.5)


def _one_to_a_cell(points: Floats, size: float) -> tuple[Ints, Ints]:
    """The point kept for each cell, and the cell of each point."""
    cells = np.floor(points / size).astype(np.int64)
    keys = (cells[:, 0] << 42) + (cells[:, 1] << 21) + cells[:, 2]
    # Sorted points would give each cell's lowest, and sink the roof.
    order = np.random.default_rng(len(points)).permutation(len(points))
    _, firsts, shuffled = np.unique(keys[order], return_index=True, return_inverse=True)
    numbers = np.empty_like(shuffled)
    numbers[order] = shuffled
    return order[firsts], numbers
