"""Turns about the vertical."""

import math

import numpy as np

from roofnet.geometry.arrays import Floats
from roofnet.geometry.compiled import compiled
from roofnet.geometry.lines import fit_line


def rotate(points: Floats, angle: float) -> Floats:
    """2D or 3D points turned counter-clockwise about the origin, by radians."""
    cos, sin = math.cos(angle), math.sin(angle)
    size = points.shape[-1]
    matrix: Floats = np.array([[cos, sin, 0], [-sin, cos, 0], [0, 0, 1]])
    return points @ matrix[:size, :size]


def nearest_quarter_turn(angle: float, target: float) -> float:
    """The angle plus whichever multiple of 90° brings it nearest to the target."""
    return target + math.remainder(angle - target, math.pi / 2)


@compiled
def to_principal_axes(points: Floats) -> Floats:
    """3D points about their middle, their longest way along x, and skewed toward +x and +y.

    These coordinates stay the same however the points are moved, turned or mirrored in plan.
    """
    x, y, angle = fit_line(points)
    local, cos, sin, sums = np.empty((len(points), 3)), math.cos(angle), math.sin(angle), np.zeros(3)
    for point in range(len(points)):
        u, v = points[point, 0] - x, points[point, 1] - y
        local[point, 0], local[point, 1], local[point, 2] = (
            cos * u + sin * v,
            cos * v - sin * u,
            points[point, 2],
        )
        sums[0] += local[point, 0] ** 3
        sums[1] += local[point, 1] ** 3
        sums[2] += local[point, 2] / len(points)
    for point in range(len(points)):
        local[point, 0] *= math.copysign(1, sums[0])
        local[point, 1] *= math.copysign(1, sums[1])
        local[point, 2] -= sums[2]
    return local
