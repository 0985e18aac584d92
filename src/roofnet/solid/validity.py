"""ISO 19107 validity of a shell, with val3dity's error codes and default tolerances.

Like val3dity, it goes on to the shell only if all polygons are sound.
"""

from collections.abc import Sequence

import numpy as np
import shapely

from roofnet.arrays import Floats, Ints
from roofnet.geometry.clusters import root
from roofnet.geometry.compiled import compiled
from roofnet.geometry.intersection import intersects_itself
from roofnet.geometry.rings import edges
from roofnet.geometry.tessellation import IndexedPolygon, Tessellation, tessellate
from roofnet.geometry.vectors import cross, dot, minus, row
from roofnet.model.building import GRID

OPEN_RING = 103
ERRORS = {
    101: "too few points in a ring",
    102: "consecutive points are the same",
    OPEN_RING: "a ring is not closed",
    104: "a ring intersects itself",
    201: "a polygon's rings intersect",
    202: "a polygon repeats a ring",
    203: "a polygon is not planar: a point lies off its plane",
    204: "a polygon is not planar: it has a fold",
    205: "a polygon's interior is disconnected",
    206: "a hole lies outside its polygon",
    207: "holes are nested",
    208: "a hole winds the same way as its outer ring",
    301: "too few polygons",
    302: "the shell is not closed",
    303: "the shell is not a manifold",
    305: "the shell is in several pieces",
    306: "the shell intersects itself",
    307: "a polygon faces the wrong way",
    405: "the shell is inside out",
}

_MAX_WARP = 0.01 / GRID
_MAX_FOLD = np.cos(np.radians(20))
_GEOS_REASONS = {"Duplicate": 202, "Interior is": 205, "Hole lies": 206, "Holes are": 207}


def shell_errors(polygons: Sequence[Sequence[Floats]]) -> list[int]:
    """The errors of polygons given as open rings in metres. Points on one millimetre count as the same."""
    if not polygons:
        return [301]
    numbers: dict[tuple[int, ...], int] = {}
    indexed = [
        [[numbers.setdefault(tuple(point), len(numbers)) for point in _on_grid(ring)] for ring in rings]
        for rings in polygons
    ]
    vertices = np.array(list(numbers), np.int64).reshape(-1, 3)
    vertices = vertices - vertices[:1]
    return indexed_errors(vertices, indexed, tessellate(vertices.astype(float), indexed))


def _on_grid(ring: Floats) -> list[list[int]]:
    points: list[list[int]] = np.rint(ring / GRID).astype(np.int64).tolist()
    return points


def indexed_errors(vertices: Ints, polygons: Sequence[IndexedPolygon], mesh: Tessellation) -> list[int]:
    """The errors of polygons given as indices into distinct vertices in grid units. Empty if valid."""
    suspects = {*mesh.unusual, *np.flatnonzero(mesh.warp > _MAX_WARP).tolist()}
    if errors := {_polygon_error(polygons[index], mesh, index) for index in suspects} - {0}:
        return sorted(errors)
    points = vertices.astype(float)
    if _has_fold(points, mesh.triangles, mesh.owners, mesh.normals):
        return [204]
    if len(polygons) < 4:
        return [301]
    sides = [(a, b, index) for index, rings in enumerate(polygons) for ring in rings for a, b in edges(ring)]
    if errors := set(_topology_errors(np.array(sides), len(vertices))) - {0}:
        return sorted(errors)
    if intersects_itself(vertices, mesh.triangles, mesh.owners):
        return [306]
    return [] if volume(points, mesh.triangles) > 0 else [405]


@compiled
def volume(vertices: Floats, triangles: Ints) -> float:
    """Of a closed shell: positive if its faces look outward."""
    total = 0.0
    for triangle in triangles:
        total += dot(
            row(vertices, triangle[0]), cross(row(vertices, triangle[1]), row(vertices, triangle[2]))
        )
    return total / 6


def _polygon_error(rings: IndexedPolygon, mesh: Tessellation, index: int) -> int:
    """Zero if there is none."""
    if not rings or any(len(ring) < 3 for ring in rings):
        return 101
    if any(a == b for ring in rings for a, b in edges(ring)):
        return 102
    if mesh.warp[index] > _MAX_WARP:
        return 203
    flat = shapely.get_rings(polygon := mesh.unusual[index])
    if not shapely.is_simple(flat).all():
        return 104
    if not polygon.is_valid:
        reason = shapely.is_valid_reason(polygon)
        return next((code for words, code in _GEOS_REASONS.items() if reason.startswith(words)), 201)
    return 208 if (shapely.is_ccw(flat[1:]) == shapely.is_ccw(flat[0])).any() else 0


@compiled
def _has_fold(points: Floats, triangles: Ints, owners: Ints, normals: Floats) -> bool:
    for index, triangle in enumerate(triangles):
        corner = row(points, triangle[0])
        normal = cross(minus(row(points, triangle[1]), corner), minus(row(points, triangle[2]), corner))
        if dot(normal, row(normals, owners[index])) ** 2 < _MAX_FOLD**2 * dot(normal, normal):
            return True
    return False


@compiled
def _topology_errors(sides: Ints, vertex_count: int) -> tuple[int, int]:
    """Up to two errors, and zeros for the rest. `sides` are rows of start, end and polygon."""
    count = len(sides)
    # The sides that start at each vertex, as linked lists.
    firsts, nexts = np.full(vertex_count, -1), np.empty(count, np.int64)
    for side in range(count):
        nexts[side], firsts[sides[side, 0]] = firsts[sides[side, 0]], side
    # The faces must join into one piece, and the sides that leave a vertex into one fan.
    faces, fans = np.arange(sides[-1, 2] + 1), np.arange(count)
    crowded = reversed_face = unpaired = 0
    for side in range(count):
        start, end, forth, back = sides[side, 0], sides[side, 1], 0, 0
        other = firsts[end]
        while other >= 0:
            twin, other = other, nexts[other]
            if sides[twin, 1] == start:
                back += 1
                faces[root(faces, sides[twin, 2])] = root(faces, sides[side, 2])
                beside = firsts[start]
                while beside >= 0:
                    if sides[beside, 2] == sides[twin, 2]:
                        fans[root(fans, beside)] = root(fans, side)
                    beside = nexts[beside]
        other = firsts[start]
        while other >= 0:
            forth, other = forth + (sides[other, 1] == end), nexts[other]
        crowded = 303 if forth > 1 and forth + back > 2 else crowded
        reversed_face = 307 if forth == 2 and back == 0 else reversed_face
        unpaired = unpaired if back else 302
    if crowded or reversed_face:
        return crowded, reversed_face
    for side in range(count):
        if root(faces, sides[side, 2]) != root(faces, sides[0, 2]):
            return 305, 0
        crowded = crowded if root(fans, side) == root(fans, firsts[sides[side, 0]]) else 303
    return unpaired if unpaired else crowded, 0
