"""Planar polygons in space: their areas, and distances to them.

A polygon is a sequence of open (k, 3) rings, the outer one first.
"""

from collections.abc import Sequence

import numpy as np

from roofnet.geometry.arrays import Floats, Ints
from roofnet.geometry.compiled import compiled
from roofnet.geometry.distance import nearest_triangles
from roofnet.geometry.tessellation import tessellate
from roofnet.geometry.vectors import Vector, cross, minus, plus, row, scaled


@compiled
def area_vector(ring: Floats) -> Vector:
    """Return the normal of a (k, 3) ring by the right-hand rule, as long as its area, from a triangle fan."""
    total = (0.0, 0.0, 0.0)
    for index in range(1, len(ring) - 1):
        first = minus(row(ring, index), row(ring, 0))
        second = minus(row(ring, index + 1), row(ring, 0))
        total = plus(total, scaled(cross(first, second), 0.5))
    return total


def polygon_triangles(polygons: Sequence[Sequence[Floats]], origin: Floats) -> tuple[Floats, Ints, Ints]:
    """Triangulate polygons that are given as rings of coordinates.

    Return the (v, 3) corners of all rings less the (3,) `origin`, the (t, 3) triangles that index them, and
    the (t,) polygon of each triangle.
    """
    vertices = np.concatenate([ring for polygon in polygons for ring in polygon]) - origin
    numbers = iter(range(len(vertices)))
    indexed = []
    for polygon in polygons:
        indexed.append([[next(numbers) for _ in range(len(ring))] for ring in polygon])
    mesh = tessellate(vertices, indexed)
    return vertices, mesh.triangles, mesh.owners


def nearest_polygons(points: Floats, polygons: Sequence[Sequence[Floats]]) -> tuple[Floats, Ints]:
    """Return the distance of each of the (n, 3) points from the nearest polygon, and that polygon's index."""
    origin = polygons[0][0][0]  # Working about a corner keeps map coordinates precise.
    vertices, triangles, owners = polygon_triangles(polygons, origin)
    squared, nearest = nearest_triangles(points - origin, vertices, triangles)
    return np.sqrt(squared), owners[nearest]


def polygon_distances(points: Floats, polygons: Sequence[Sequence[Floats]]) -> Floats:
    """Return the distance of each of the (n, 3) points from the nearest of the polygons."""
    distances, _ = nearest_polygons(points, polygons)
    return distances
