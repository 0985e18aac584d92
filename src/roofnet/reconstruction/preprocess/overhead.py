"""What hangs in the air over a roof and is no part of it: a crane's jib, a pipe bridge, a bundle of wires."""

import numpy as np
import scipy

from roofnet.geometry.arrays import Floats, Mask, median, quantile
from roofnet.geometry.clusters import groups
from roofnet.geometry.lines import fit_line
from roofnet.geometry.outline import Rectangle

# The least height of a jib over the roof, in metres. A stair head whose walls gave no returns is lower.
_LEAST_CLEARANCE = 5.0
# The greatest width of a jib, in metres.
_WIDEST_JIB = 3.0
# The least length of a jib, in metres. The top of a turret or a chimney is shorter.
_SHORTEST_JIB = 7.0
# The width of the cubes in which points are taken to touch, in metres.
_TOUCHING_CUBE = 1.5
# The greatest number of such cubes that a building's box is cut into, which bounds the memory.
_MOST_CUBES = 5_000_000


def is_overhead(points: Floats) -> Mask:
    """Tell the points of long, narrow things that touch nothing, and have a roof far below on both sides."""
    is_found = np.zeros(len(points), bool)
    # Few buildings have anything so far above most of their points.
    if points[:, 2].max() < median(points[:, 2]) + _LEAST_CLEARANCE:
        return is_found
    cubes = np.floor(points.T / _TOUCHING_CUBE).astype(np.int64, order="C")
    cubes -= cubes.min(axis=1, keepdims=True)
    shape = cubes.max(axis=1) + 1
    if shape.prod() > _MOST_CUBES:
        return is_found
    is_occupied = np.zeros(shape, bool)
    is_occupied[tuple(cubes)] = True
    bodies, count = scipy.ndimage.label(is_occupied, np.ones((3, 3, 3)))
    if count > 1:
        for rows in groups(bodies[tuple(cubes)].astype(np.int64)):
            if 2 * len(rows) < len(points) and np.hypot(*np.ptp(points[rows, :2], axis=0)) > _SHORTEST_JIB:
                is_found[rows] = _is_jib(points[rows], np.delete(points, rows, axis=0))
    return is_found


def _is_jib(body: Floats, others: Floats) -> bool:
    """Tell whether a body's points form a narrow strip, with the others far below it on both sides."""
    strip = Rectangle(*fit_line(body), 0, 0)
    along, across = strip.to_local(body)
    if np.ptp(across) > _WIDEST_JIB:
        return False
    others_along, others_across = strip.to_local(others)
    is_beside = (others_along > along.min()) & (others_along < along.max())
    is_beside &= np.abs(others_across) < _WIDEST_JIB
    for is_on_side in (others_across < across.min(), others_across > across.max()):
        heights = others[is_beside & is_on_side, 2]
        if not len(heights) or quantile(heights, 0.9) > body[:, 2].min() - _LEAST_CLEARANCE:
            return False
    return True
