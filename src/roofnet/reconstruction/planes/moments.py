"""Planes from the sums of their points' coordinates and products, which add up when planes merge.

The moments of a set of points are the 4 by 4 sum of the outer products of its rows (x, y, z, 1). So
`moments[3, 3]` is the number of points, and `moments[3, :3]` the sum of their coordinates. A plane's equation
is a row (a, b, c, d) with a unit normal that points up, so that ax + by + cz + d is the distance above it.
"""

import math

import numpy as np

from roofnet.geometry.arrays import Floats, Ints
from roofnet.geometry.compiled import compiled
from roofnet.geometry.planes import least_direction
from roofnet.geometry.vectors import dot, row

# The fewest points that make a plane. Fewer lie in one by chance.
MIN_PLANE_POINTS = 7


@compiled
def moments_of(points: Floats, labels: Ints, count: int) -> Floats:
    """Return the (count, 4, 4) moments of the points with each label. The label -1 is left out."""
    moments = np.zeros((count, 4, 4))
    for point in range(len(points)):
        label = labels[point]
        if label >= 0:
            homogeneous = (points[point, 0], points[point, 1], points[point, 2], 1.0)
            for i in range(4):
                for j in range(4):
                    moments[label, i, j] += homogeneous[i] * homogeneous[j]
    return moments


@compiled
def fit_planes(moments: Floats) -> Floats:
    """Return the equation (a, b, c, d) of the least-squares plane of each set of points, from its moments."""
    equations = np.empty((len(moments), 4))
    for index in range(len(moments)):
        sums = moments[index]
        size = max(sums[3, 3], 1.0)
        x = sums[3, 0] / size
        y = sums[3, 1] / size
        z = sums[3, 2] / size
        # The normal is the direction in which the points' covariance is least.
        xy = sums[0, 1] / size - x * y
        xz = sums[0, 2] / size - x * z
        yz = sums[1, 2] / size - y * z
        normal = least_direction(
            (sums[0, 0] / size - x * x, xy, xz),
            (xy, sums[1, 1] / size - y * y, yz),
            (xz, yz, sums[2, 2] / size - z * z),
        )
        equations[index, 0], equations[index, 1], equations[index, 2] = normal
        equations[index, 3] = -dot(normal, (x, y, z))
    return equations


def sums_of_squares(moments: Floats, equations: Floats) -> Floats:
    """Return the sum of the squared distances of each set of points from its plane, in square metres."""
    return np.asarray((equations[:, None] @ moments @ equations[:, :, None]).ravel())


def through_centres(moments: Floats, normals: Floats) -> Floats:
    """Return the equations of the planes with these unit normals through the centre of each set of points."""
    offsets = -(normals * moments[:, 3, :3]).sum(axis=1) / moments[:, 3, 3]
    return np.column_stack([normals, offsets])


def as_heights(equations: Floats) -> Floats:
    """Convert plane equations to rows of slope in x, slope in y and intercept, as in `Plane`."""
    return -equations.take([0, 1, 3], axis=1) / equations[:, 2:3]


def as_equations(planes: Floats) -> Floats:
    """Convert rows of slope in x, slope in y and intercept to plane equations with unit normals."""
    rows = [(-x, -y, 1, -intercept, math.hypot(x, y, 1)) for x, y, intercept in planes.tolist()]
    table = np.array(rows).reshape(-1, 5)
    return np.asarray(table[:, :4] / table[:, 4:])


@compiled
def residuals(points: Floats, equations: Floats, labels: Ints) -> Floats:
    """Return the signed distance of each point above the plane of its label, in metres."""
    distances = np.empty(len(points))
    for point in range(len(points)):
        label = labels[point]
        distances[point] = dot(row(equations, label), row(points, point)) + equations[label, 3]
    return distances
