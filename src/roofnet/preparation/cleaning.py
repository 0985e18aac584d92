"""Dropping the points that carry nothing."""

import numpy as np

from roofnet.arrays import Floats, Ints


def clean_points(points: Floats) -> Floats:
    """Finite points, each once, sorted so that their order in a file changes nothing."""
    points = points[np.isfinite(points).all(axis=1)]
    points = points[np.lexsort(points.T)]
    is_new = np.ones(len(points), bool)
    is_new[1:] = (points[1:] != points[:-1]).any(axis=1)
    return points[is_new]
