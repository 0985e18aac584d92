"""Planar polygons in space: their areas, and their triangles."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import shapely
from numpy.typing import NDArray

from roofnet.arrays import Floats, Ints
from roofnet.geometry.compiled import compiled
from roofnet.geometry.distance import closest_points
from roofnet.geometry.planes import fit_plane
from roofnet.geometry.vectors import Vector, cross, dot, minus, row, scaled

IndexedPolygon = Sequence[Sequence[int]]


@compiled
def area_vector(ring: Floats) -> Vector:
    """The ring's normal by the right-hand rule, as long as its area."""
    total = (0.0, 0.0, 0.0)
    for index in range(1, len(ring) - 1):
        first, second = minus(row(ring, index), row(ring, 0)), minus(row(ring, index + 1), row(ring, 0))
        total = minus(total, scaled(cross(first, second), -0.5))
    return total


@compiled
def _project(vertices: Floats, corners: Ints, ends: Ints) -> tuple[Floats, Floats, Floats]:
    """Each polygon's corners as (u, v, vertex index), its normal, and its corners' greatest gap to its plane.

    Dropping the normal's largest axis keeps coordinates exact, and so keeps collinear corners collinear.
    """
    flat, normals, warp = np.empty((len(corners), 3)), np.empty((len(ends), 3)), np.zeros(len(ends))
    start = 0
    for polygon, end in enumerate(ends):
        centre, normal, _ = fit_plane(vertices, corners[start:end])
        x, y, z = abs(normal[0]), abs(normal[1]), abs(normal[2])
        axis = 0 if x > max(y, z) else 1 if y > z else 2
        sign = 1.0 if normal[axis] > 0 else -1.0
        normals[polygon, 0], normals[polygon, 1], normals[polygon, 2] = scaled(normal, sign)
        for slot in range(start, end):
            corner = row(vertices, corners[slot])
            flat[slot, 0], flat[slot, 1] = corner[(axis + 1) % 3], corner[(axis + 2) % 3]
            flat[slot, 2] = corners[slot]
            warp[polygon] = max(warp[polygon], abs(dot(minus(corner, centre), normal)))
        start = end
    return flat, normals, warp


@dataclass(frozen=True, eq=False)
class Flattened:
    """Polygons laid flat as shapely geometries, whose z holds each corner's vertex index."""

    rings: NDArray[np.object_]
    ring_owners: Ints
    polygons: NDArray[np.object_]
    normals: Floats
    """Of the side from which each polygon is seen."""
    warp: Floats
    """The greatest distance of each polygon's corners from its least-squares plane."""


def flatten(vertices: Floats, polygons: Sequence[IndexedPolygon]) -> Flattened:
    """Lay polygons flat. Every ring must have three corners or more."""
    rings = [ring for polygon in polygons for ring in polygon]
    corners = np.array([corner for ring in rings for corner in ring])
    ends = np.cumsum([sum(map(len, polygon)) for polygon in polygons])
    flat, normals, warp = _project(vertices, corners, ends)
    owners = np.array([index for index, polygon in enumerate(polygons) for _ in polygon])
    ring_of_corner = [index for index, ring in enumerate(rings) for _ in ring]
    flat_rings = np.asarray(shapely.linearrings(flat, indices=ring_of_corner))
    return Flattened(
        flat_rings, owners, np.asarray(shapely.polygons(flat_rings, indices=owners)), normals, warp
    )


def triangulate(polygons: NDArray[np.object_]) -> tuple[Ints, Ints]:
    """Vertex indices of the triangles of valid flattened polygons, in no set winding, and their owners."""
    pieces = shapely.constrained_delaunay_triangles(polygons)
    corners, owners = shapely.get_coordinates(pieces, include_z=True, return_index=True)
    return corners[:, 2].astype(np.int64).reshape(-1, 4)[:, :3].copy(), owners[::4].astype(np.int64)


def polygon_triangles(polygons: Sequence[Sequence[Floats]], origin: Floats) -> tuple[Floats, Ints, Ints]:
    """Of polygons given as rings of coordinates: all vertices about `origin`, triangles, and their owners."""
    vertices = np.concatenate([ring for polygon in polygons for ring in polygon]) - origin
    numbers = iter(range(len(vertices)))
    indexed = [[[next(numbers) for _ in range(len(ring))] for ring in polygon] for polygon in polygons]
    flat = flatten(vertices, indexed).polygons
    is_valid = shapely.is_valid(flat)
    flat[~is_valid] = shapely.Polygon()
    triangles, owners = triangulate(flat)
    # A polygon that crosses itself has no triangulation; a fan over its outer ring stands in.
    fans = [(*triangle, index) for index in np.flatnonzero(~is_valid) for triangle in fan(indexed[index][0])]
    rows = np.vstack([np.column_stack([triangles, owners]), np.array(fans, np.int64).reshape(-1, 4)])
    return vertices, rows[:, :3].copy(), rows[:, 3]


def nearest_polygons(points: Floats, polygons: Sequence[Sequence[Floats]]) -> tuple[Floats, Ints]:
    """Each point's distance to the nearest of some polygons, and which that is."""
    origin = polygons[0][0][0]
    vertices, triangles, owners = polygon_triangles(polygons, origin)
    squared, nearest, _ = closest_points(points - origin, vertices, triangles)
    return np.sqrt(squared), owners[nearest]


def polygon_distances(points: Floats, polygons: Sequence[Sequence[Floats]]) -> Floats:
    return nearest_polygons(points, polygons)[0]


def fan(ring: Sequence[int]) -> list[tuple[int, int, int]]:
    """The triangles of a convex ring."""
    return [(ring[0], ring[index], ring[index + 1]) for index in range(1, len(ring) - 1)]
