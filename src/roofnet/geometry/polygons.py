"""Planar polygons in space: their areas, and distances to them."""

from collections.abc import Sequence

import numpy as np

from roofnet.geometry.arrays import Floats, Ints
from roofnet.geometry.compiled import compiled
from roofnet.geometry.distance import nearest_triangles
from roofnet.geometry.tessellation import tessellate
from roofnet.geometry.vectors import Vector, cross, minus, row, scaled


@compiled
def area_vector(ring: Floats) -> Vector:
    """The ring's normal by the right-hand rule, as long as its area."""
    total = (0.0, 0.0, 0.0)
    for index in range(1, len(ring) - 1):
        first, second = minus(row(ring, index), row(ring, 0)), minus(row(ring, index + 1), row(ring, 0))
        total = minus(total, scaled(cross(first, second), -0.5))
    return total


def polygon_triangles(polygons: Sequence[Sequence[Floats]], origin: Floats) -> tuple[Floats, Ints, Ints]:
    """Of polygons given as rings of coordinates: all vertices about `origin`, triangles, and their owners."""
    vertices = np.concatenate([ring for polygon in polygons for ring in polygon]) - origin
    numbers = iter(range(len(vertices)))
    indexed = [[[next(numbers) for _ in range(len(ring))] for ring in polygon] for polygon in polygons]
    mesh = tessellate(vertices, indexed)
    return vertices, mesh.triangles, mesh.owners


def nearest_polygons(points: Floats, polygons: Sequence[Sequence[Floats]]) -> tuple[Floats, Ints]:
    """Each point's distance to the nearest of some polygons, and which that is."""
    origin = polygons[0][0][0]
    vertices, triangles, owners = polygon_triangles(polygons, origin)
    squared, nearest = nearest_triangles(points - origin, vertices, triangles)
    return np.sqrt(squared), owners[nearest]


def polygon_distances(points: Floats, polygons: Sequence[Sequence[Floats]]) -> Floats:
    return nearest_polygons(points, polygons)[0]
