"""Lines through points in plan."""

import math

import numpy as np

from roofnet.geometry.arrays import Floats
from roofnet.geometry.compiled import compiled

# Where the two points of each RANSAC trial stand in the list of points, as shares of its length. They are
# drawn once, so that results repeat.
_TRIAL_PICKS = np.random.default_rng(0).random((48, 2))


@compiled
def ransac_line(points: Floats, tolerance: float) -> tuple[float, float, float]:
    """Fit a line to points in plan by RANSAC, scoring each trial by its distances capped at `tolerance`.

    The points within `tolerance` of the best trial are then fitted by least squares. Return the x and y of
    their centroid, and the line's angle from the x axis in radians.
    """
    count = len(points)
    least_misfit = np.inf
    best_line = (0.0, 0.0, 0.0)
    for trial in range(len(_TRIAL_PICKS)):
        a = int(_TRIAL_PICKS[trial, 0] * count)
        b = int(_TRIAL_PICKS[trial, 1] * count)
        angle = math.atan2(points[b, 1] - points[a, 1], points[b, 0] - points[a, 0])
        normal_x = -math.sin(angle)
        normal_y = math.cos(angle)
        offset = normal_x * points[a, 0] + normal_y * points[a, 1]
        misfit = 0.0
        for point in range(count):
            misfit += min(abs(normal_x * points[point, 0] + normal_y * points[point, 1] - offset), tolerance)
        if misfit < least_misfit:
            least_misfit = misfit
            best_line = (normal_x, normal_y, offset)

    normal_x, normal_y, offset = best_line
    inliers = np.empty((count, 2))
    inlier_count = 0
    for point in range(count):
        # Every point is written, but the next one overwrites it unless it is an inlier.
        inliers[inlier_count, 0], inliers[inlier_count, 1] = points[point, 0], points[point, 1]
        inlier_count += abs(normal_x * points[point, 0] + normal_y * points[point, 1] - offset) <= tolerance
    return fit_line(inliers[:inlier_count])


@compiled
def fit_line(points: Floats) -> tuple[float, float, float]:
    """Fit a line to points in plan by total least squares, which gives their first principal axis.

    Return the x and y of their centroid, and the line's angle from the x axis, from -π/2 to π/2.
    """
    x, y = 0.0, 0.0
    for point in range(len(points)):
        x += points[point, 0] / len(points)
        y += points[point, 1] / len(points)
    # These sums of second moments are in proportion to the cosine and the sine of twice the angle.
    xx_less_yy = 0.0
    twice_xy = 0.0
    for point in range(len(points)):
        u, v = points[point, 0] - x, points[point, 1] - y
        xx_less_yy = xx_less_yy + u * u - v * v
        twice_xy += 2 * u * v
    return x, y, math.atan2(twice_xy, xx_less_yy) / 2
