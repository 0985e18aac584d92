"""Lines through points in plan."""

import math

import numpy as np

from roofnet.geometry.arrays import Floats
from roofnet.geometry.compiled import compiled

# Where in a list each trial's two points stand, as shares of its length.
_PICKS = np.random.default_rng(0).random((48, 2))


@compiled
def ransac_line(points: Floats, tolerance: float) -> tuple[float, float, float]:
    """The middle of the line that passes near most of the points, and its angle from the x axis."""
    least, best, count = np.inf, (0.0, 0.0, 0.0), len(points)
    for trial in range(len(_PICKS)):
        a, b = int(_PICKS[trial, 0] * count), int(_PICKS[trial, 1] * count)
        angle = math.atan2(points[b, 1] - points[a, 1], points[b, 0] - points[a, 0])
        u, v = -math.sin(angle), math.cos(angle)
        offset, misfit = u * points[a, 0] + v * points[a, 1], 0.0
        for point in range(count):
            misfit += min(abs(u * points[point, 0] + v * points[point, 1] - offset), tolerance)
        if misfit < least:
            least, best = misfit, (u, v, offset)
    inliers, size = np.empty((count, 2)), 0
    for point in range(count):
        inliers[size, 0], inliers[size, 1] = points[point, 0], points[point, 1]
        size += abs(best[0] * points[point, 0] + best[1] * points[point, 1] - best[2]) <= tolerance
    return fit_line(inliers[:size])


@compiled
def fit_line(points: Floats) -> tuple[float, float, float]:
    """The points' middle, and the angle of their least-squares line."""
    x = y = wide = skew = 0.0
    for point in range(len(points)):
        x, y = x + points[point, 0] / len(points), y + points[point, 1] / len(points)
    for point in range(len(points)):
        u, v = points[point, 0] - x, points[point, 1] - y
        wide, skew = wide + u * u - v * v, skew + 2 * u * v
    return x, y, math.atan2(skew, wide) / 2
