"""Parallel rays against a triangle mesh."""

import numpy as np

from roofnet.geometry.arrays import Floats, Ints
from roofnet.geometry.compiled import compiled
from roofnet.geometry.vectors import Vector, cross, dot, minus, row, scaled


@compiled
def first_hits(origins: Floats, direction: Vector, vertices: Floats, triangles: Ints) -> tuple[Floats, Ints]:
    """Cast rays in one direction from the (n, 3) origins at a mesh, by the Möller-Trumbore test.

    The mesh is (v, 3) `vertices` and (t, 3) `triangles`. Return how far each ray travels, in lengths of
    `direction`, and the triangle that stops it. These are inf and -1 for a ray that hits nothing.
    """
    travel = np.full(len(origins), np.inf)
    struck = np.full(len(origins), -1)
    for triangle in range(len(triangles)):
        corner = row(vertices, triangles[triangle, 0])
        first = minus(row(vertices, triangles[triangle, 1]), corner)
        second = minus(row(vertices, triangles[triangle, 2]), corner)
        normal = cross(first, second)
        facing = dot(normal, direction)
        if abs(facing) < 1e-12:  # The rays run parallel to the triangle.
            continue
        # These turn a ray's origin into the barycentric u and v at which it meets the triangle's plane.
        to_u = scaled(cross(second, direction), 1 / facing)
        to_v = scaled(cross(direction, first), 1 / facing)
        for ray in range(len(origins)):
            offset = minus(row(origins, ray), corner)
            u, v = dot(offset, to_u), dot(offset, to_v)
            length = -dot(offset, normal) / facing
            if u >= 0 and v >= 0 and u + v <= 1 and 0 <= length < travel[ray]:
                travel[ray] = length
                struck[ray] = triangle
    return travel, struck
