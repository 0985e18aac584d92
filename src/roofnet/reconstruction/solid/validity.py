"""ISO 19107 validity of a shell, with val3dity's error codes and default tolerances.

Like val3dity, it goes on to the shell only if all polygons are sound.
"""

import math
from collections.abc import Sequence
from itertools import islice
from typing import NamedTuple, Self

import numpy as np
import shapely
from scipy.spatial import KDTree

from roofnet.geometry.arrays import Floats, Ints
from roofnet.geometry.clusters import root
from roofnet.geometry.compiled import compiled
from roofnet.geometry.intersection import intersects_itself
from roofnet.geometry.rings import edges
from roofnet.geometry.tessellation import IndexedPolygon, Tessellation, tessellate, tilts
from roofnet.geometry.vectors import cross, dot, row
from roofnet.model.building import GRID, GRID_DECIMALS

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
    401: "shells intersect, or share a face",
    402: "a shell is repeated",
    403: "a cavity lies outside its solid",
    404: "cavities divide the solid's interior",
    405: "the shell is inside out",
    601: "parts or installations overlap the building or each other",
}

# In the units of the coordinates, be they metres or feet.
_SNAP = 0.001
_MAX_WARP = 0.01
# In degrees.
_MAX_TILT = 20.0
_GEOS_REASONS = {"Duplicate": 202, "Interior is": 205, "Hole lies": 206, "Holes are": 207}


class Grid(NamedTuple):
    """Whole numbers for coordinates, on which tests are exact."""

    origin: Floats
    step: float

    @classmethod
    def over(cls, polygons: Sequence[Sequence[Floats]]) -> Self:
        """With as many decimals as 64 bits allow for volumes, and three at least."""
        points = _corners(polygons)
        if not len(points):
            return cls(np.zeros(3), GRID)
        digits = math.log10(np.ptp(points, axis=0).clip(1).prod())
        return cls(points[0], 10.0 ** -max(int((18 - digits) / 3), GRID_DECIMALS))


def shell_errors(polygons: Sequence[Sequence[Floats]]) -> list[int]:
    """The errors of polygons given as open rings of coordinates. Empty if valid."""
    return checked_shell(polygons, Grid.over(polygons))[0]


def checked_shell(polygons: Sequence[Sequence[Floats]], grid: Grid) -> tuple[list[int], Ints]:
    """Its errors, and the corners of its triangles on the grid."""
    if not polygons or not all(map(len, polygons)):
        return [101 if polygons else 301], np.empty((0, 3, 3), np.int64)
    corners = np.rint((_snap(_corners(polygons)) - grid.origin) / grid.step).astype(np.int64)
    vertices, inverse = np.unique(corners, axis=0, return_inverse=True)
    numbers = iter(inverse.tolist())
    indexed = [[list(islice(numbers, len(ring))) for ring in rings] for rings in polygons]
    mesh = tessellate(vertices.astype(float), indexed)
    return indexed_errors(vertices, indexed, mesh, grid.step), vertices[mesh.triangles]


def _corners(polygons: Sequence[Sequence[Floats]]) -> Floats:
    return np.concatenate([np.empty((0, 3)), *(ring for rings in polygons for ring in rings)])


def _snap(corners: Floats) -> Floats:
    """Each corner goes to the first kept one that is nearer than the tolerance.

    As in val3dity the test is in floating point, so corners just a millimetre apart may go either way.
    """
    points, firsts, inverse = np.unique(corners, axis=0, return_index=True, return_inverse=True)
    targets = np.arange(len(corners))
    pairs = np.sort(firsts[KDTree(points).query_pairs(1.1 * _SNAP, output_type="ndarray")], axis=1)
    for early, late in sorted(pairs.tolist()):
        is_near = ((corners[early] - corners[late]) ** 2).sum() < _SNAP * _SNAP
        if is_near and targets[early] == early and targets[late] == late:
            targets[late] = early
    return corners[targets[firsts[inverse]]]


def indexed_errors(
    vertices: Ints, polygons: Sequence[IndexedPolygon], mesh: Tessellation, step: float = GRID
) -> list[int]:
    """The errors of polygons given as indices into distinct vertices in steps of a grid. Empty if valid."""
    warped = set(np.flatnonzero(mesh.warp > _MAX_WARP / step).tolist())
    found = (
        _polygon_error(polygons[index], None if index in warped else mesh.unusual[index])
        for index in warped.union(mesh.unusual)
    )
    if errors := set(found) - {0}:
        return sorted(errors)
    points = vertices.astype(float)
    if not (tilt := tilts(points, mesh.triangles, mesh.owners, mesh.normals).max()) <= _MAX_TILT:
        return [104 if math.isnan(tilt) else 204]
    if len(polygons) < 4:
        return [301]
    if errors := set(_topology_errors(sides(polygons), len(vertices))) - {0}:
        return sorted(errors)
    if intersects_itself(vertices, mesh.triangles, mesh.owners):
        return [306]
    return [] if volume(points, mesh.triangles) > 0 else [405]


def sides(polygons: Sequence[IndexedPolygon]) -> Ints:
    """Rows of start, end and polygon."""
    return np.array(
        [(a, b, index) for index, rings in enumerate(polygons) for ring in rings for a, b in edges(ring)]
    )


@compiled
def volume(vertices: Floats, triangles: Ints) -> float:
    """Of a closed shell: positive if its faces look outward."""
    total = 0.0
    for triangle in triangles:
        total += dot(
            row(vertices, triangle[0]), cross(row(vertices, triangle[1]), row(vertices, triangle[2]))
        )
    return total / 6


def _polygon_error(rings: IndexedPolygon, polygon: shapely.Polygon | None) -> int:
    """Zero if there is none. `polygon` is the rings laid flat, or None if they are too warped for that."""
    if not rings or any(len(ring) < 3 for ring in rings):
        return 101
    if any(a == b for ring in rings for a, b in edges(ring)):
        return 102
    if polygon is None:
        return 203
    flat = shapely.get_rings(polygon)
    if not shapely.is_simple(flat).all():
        return 104
    if not polygon.is_valid:
        reason = shapely.is_valid_reason(polygon)
        return next((code for words, code in _GEOS_REASONS.items() if reason.startswith(words)), 201)
    return 208 if (shapely.is_ccw(flat[1:]) == shapely.is_ccw(flat[0])).any() else 0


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
