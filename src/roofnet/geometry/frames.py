"""Turns about the vertical."""

import math

import numpy as np

from roofnet.geometry.arrays import Floats
from roofnet.geometry.compiled import compiled
from roofnet.geometry.lines import fit_line


def rotate(points: Floats, angle: float) -> Floats:
    """Return (..., 2) or (..., 3) points turned counter-clockwise about the origin, by `angle` radians."""
    cos, sin = math.cos(angle), math.sin(angle)
    dimensions = points.shape[-1]
    matrix: Floats = np.array([[cos, sin, 0], [-sin, cos, 0], [0, 0, 1]])
    return points @ matrix[:dimensions, :dimensions]


def nearest_quarter_turn(angle: float, target: float) -> float:
    """Return the angle plus whichever multiple of 90° brings it nearest to the target, all in radians."""
    return target + math.remainder(angle - target, math.pi / 2)


@compiled
def to_principal_axes(points: Floats) -> Floats:
    """Return (n, 3) points about their centroid, on the axes of a principal component analysis in plan.

    Their longest way lies along x. Each level axis points the way in which the third moment is positive, so
    these coordinates stay the same however the points are moved, turned or mirrored in plan.
    """
    centre_x, centre_y, angle = fit_line(points)
    cos, sin = math.cos(angle), math.sin(angle)
    local = np.empty((len(points), 3))
    skew_x, skew_y = 0.0, 0.0
    centre_z = 0.0
    for point in range(len(points)):
        u, v = points[point, 0] - centre_x, points[point, 1] - centre_y
        local[point, 0] = cos * u + sin * v
        local[point, 1] = cos * v - sin * u
        local[point, 2] = points[point, 2]
        skew_x += local[point, 0] ** 3
        skew_y += local[point, 1] ** 3
        centre_z += local[point, 2] / len(points)
    for point in range(len(points)):
        local[point, 0] *= math.copysign(1, skew_x)
        local[point, 1] *= math.copysign(1, skew_y)
        local[point, 2] -= centre_z
    return local
