"""The losses of the points on and in a body. They are so few that numpy would be all overhead."""

import math

import numpy as np

from roofnet.geometry.arrays import Floats, Ints
from roofnet.geometry.compiled import compiled
from roofnet.geometry.vectors import cross, dot, minus, row, scaled
from roofnet.reconstruction.cost import loss


@compiled
def losses_on(
    top: Floats,
    triangles: Ints,
    sides: int,
    points: Floats,
    distances: Floats,
    rows: Ints,
    near: Ints,
    limits: tuple[float, float, float],
) -> tuple[Floats, float, float, float]:
    """The distances of a body's points once it stands, and the sums of their losses before and after.

    Last comes the loss that it adds to the returns from the roof within it: pulses get through leaves, but
    not tiles. The first corners of its top are those of its walls, and `distances` are from the bare roof.
    """
    scale, tolerance, spacing = limits
    planes = np.empty((sides + len(triangles), 4))
    for plane in range(len(planes)):
        if plane < sides:
            corner = row(top, plane)
            normal = cross(minus(row(top, (plane + 1) % sides), corner), (0.0, 0.0, 1.0))
        else:
            first, second, third = triangles[plane - sides]
            corner = row(top, first)
            normal = cross(minus(row(top, second), corner), minus(row(top, third), corner))
        normal = scaled(normal, 1 / (math.sqrt(dot(normal, normal)) or 1))
        planes[plane, 0], planes[plane, 1], planes[plane, 2] = normal
        planes[plane, 3] = dot(normal, corner)
    nearest, before, after, hidden = np.empty(len(rows)), 0.0, 0.0, 0.0
    for slot in range(len(rows) + len(near)):
        point = rows[slot] if slot < len(rows) else near[slot - len(rows)]
        beside = above = -np.inf
        for plane in range(len(planes)):
            beyond = dot(row(planes, plane), row(points, point)) - planes[plane, 3]
            beside, above = (max(beside, beyond), above) if plane < sides else (beside, max(above, beyond))
        bare = loss(distances[point] ** 2, scale)
        if slot < len(rows):
            distance = math.hypot(beside, above) if min(beside, above) > 0 else abs(max(beside, above))
            nearest[slot] = min(distance, distances[point])
            before, after = before + bare, after + loss(nearest[slot] ** 2, scale)
        elif distances[point] <= tolerance:
            within = min(max(above, beside + spacing / 2), 0.0)
            hidden += max(loss(within**2, scale) - bare, 0.0)
    return nearest, before, after, hidden
