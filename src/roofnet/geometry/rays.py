"""Parallel rays against a triangle mesh."""

import numpy as np

from roofnet.geometry.arrays import Floats, Ints
from roofnet.geometry.compiled import compiled
from roofnet.geometry.vectors import Vector, cross, dot, minus, row, scaled


@compiled
def first_hits(origins: Floats, direction: Vector, vertices: Floats, triangles: Ints) -> tuple[Floats, Ints]:
    """How far each ray travels, and the triangle that stops it: inf and -1 where none does."""
    travel, struck = np.full(len(origins), np.inf), np.full(len(origins), -1)
    for triangle in range(len(triangles)):
        corner = row(vertices, triangles[triangle, 0])
        first = minus(row(vertices, triangles[triangle, 1]), corner)
        second = minus(row(vertices, triangles[triangle, 2]), corner)
        normal = cross(first, second)
        facing = dot(normal, direction)
        if abs(facing) < 1e-12:
            continue
        to_u, to_v = scaled(cross(second, direction), 1 / facing), scaled(cross(direction, first), 1 / facing)
        for ray in range(len(origins)):
            offset = minus(row(origins, ray), corner)
            u, v, length = dot(offset, to_u), dot(offset, to_v), -dot(offset, normal) / facing
            if u >= 0 and v >= 0 and u + v <= 1 and 0 <= length < travel[ray]:
                travel[ray], struck[ray] = length, triangle
    return travel, struck
