"""Planes from the sums of their points' coordinates and products, which add up when planes merge."""

import math

import numpy as np

from roofnet.geometry.arrays import Floats, Ints
from roofnet.geometry.compiled import compiled
from roofnet.geometry.planes import least_direction
from roofnet.geometry.vectors import dot, row

# Fewer points lie in a plane by chance.
LEAST_POINTS = 7


@compiled
def moments_of(points: Floats, labels: Ints, count: int) -> Floats:
    """For each label, the 4 by 4 sum of the outer products of its points as (x, y, z, 1)."""
    moments = np.zeros((count, 4, 4))
    for point in range(len(points)):
        if labels[point] >= 0:
            label, homogeneous = labels[point], (points[point, 0], points[point, 1], points[point, 2], 1.0)
            for i in range(4):
                for j in range(4):
                    moments[label, i, j] += homogeneous[i] * homogeneous[j]
    return moments


@compiled
def fit_planes(moments: Floats) -> Floats:
    """The least-squares planes as (a, b, c, d), with ax + by + cz + d the height above them."""
    equations = np.empty((len(moments), 4))
    for index in range(len(moments)):
        m = moments[index]
        size = max(m[3, 3], 1.0)
        x, y, z = m[3, 0] / size, m[3, 1] / size, m[3, 2] / size
        xy, xz, yz = m[0, 1] / size - x * y, m[0, 2] / size - x * z, m[1, 2] / size - y * z
        normal = least_direction(
            (m[0, 0] / size - x * x, xy, xz),
            (xy, m[1, 1] / size - y * y, yz),
            (xz, yz, m[2, 2] / size - z * z),
        )
        equations[index, 0], equations[index, 1], equations[index, 2] = normal
        equations[index, 3] = -dot(normal, (x, y, z))
    return equations


def sums_of_squares(moments: Floats, equations: Floats) -> Floats:
    """Of the distances of each set of points from its plane."""
    return np.asarray((equations[:, None] @ moments @ equations[:, :, None]).ravel())


def through_centres(moments: Floats, normals: Floats) -> Floats:
    """The planes with these unit normals through the points' centres."""
    return np.column_stack([normals, -(normals * moments[:, 3, :3]).sum(axis=1) / moments[:, 3, 3]])


def as_heights(equations: Floats) -> Floats:
    """Rows of slope in x, slope in y and intercept, as in `Plane`."""
    return -equations.take([0, 1, 3], axis=1) / equations[:, 2:3]


def as_equations(planes: Floats) -> Floats:
    """The reverse of `as_heights`."""
    rows = [(-x, -y, 1, -intercept, math.hypot(x, y, 1)) for x, y, intercept in planes.tolist()]
    table = np.array(rows).reshape(-1, 5)
    return np.asarray(table[:, :4] / table[:, 4:])


@compiled
def residuals(points: Floats, equations: Floats, labels: Ints) -> Floats:
    """The distance of each point above the plane of its label."""
    distances = np.empty(len(points))
    for point in range(len(points)):
        distances[point] = (
            dot(row(equations, labels[point]), row(points, point)) + equations[labels[point], 3]
        )
    return distances
