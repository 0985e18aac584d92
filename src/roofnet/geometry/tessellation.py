"""Planar polygons in space as triangles, with what that shows of their soundness."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate

import numpy as np
import shapely

from roofnet.geometry.arrays import Floats, Ints, Mask
from roofnet.geometry.compiled import compiled
from roofnet.geometry.delaunay import ring_triangles
from roofnet.geometry.planes import fit_plane
from roofnet.geometry.vectors import cross, dot, minus, row, scaled, turn

IndexedPolygon = Sequence[Sequence[int]]

# Our own kernel takes a time that is quadratic in the corners. Larger polygons go to GEOS.
_MOST_CORNERS = 150
# A polygon is laid on a grid with two to this power of steps across it, on which turns are exact.
_BITS = 25


@dataclass(frozen=True, eq=False)
class Tessellation:
    triangles: Ints
    """Constrained Delaunay triangles, wound as their polygons are. One that crosses itself is a fan."""
    owners: Ints
    normals: Floats
    """Of each polygon's least-squares plane, to either side."""
    warp: Floats
    """The greatest distance of each polygon's corners from that plane."""
    unusual: dict[int, shapely.Polygon]
    """Laid flat, those that have holes or very many corners, or are not simple. Empty with too few."""

    @property
    def is_sound(self) -> bool:
        return all(polygon.is_valid and not polygon.is_empty for polygon in self.unusual.values())


def tessellate(vertices: Floats, polygons: Sequence[IndexedPolygon]) -> Tessellation:
    corners = np.array([corner for polygon in polygons for ring in polygon for corner in ring], np.int64)
    ends = np.array([0, *accumulate(sum(map(len, polygon)) for polygon in polygons)])
    is_plain = np.array([len(rings) == 1 and 3 <= len(rings[0]) <= _MOST_CORNERS for rings in polygons], bool)
    flat, normals, warp = _project(vertices, corners, ends)
    parts, unusual = [_plain_triangles(flat, corners, ends, is_plain)], {}
    for index in np.flatnonzero(~is_plain).tolist():
        rings = np.split(
            flat[ends[index] : ends[index + 1]], list(accumulate(map(len, polygons[index])))[:-1]
        )
        if min(map(len, rings)) < 3:
            unusual[index] = shapely.Polygon()
            continue
        unusual[index] = polygon = shapely.Polygon(rings[0], rings[1:])
        triangles = _geos_triangles(polygon)
        triangles = triangles if len(triangles) else np.array(fan(polygons[index][0]))
        parts.append(np.column_stack([triangles, np.full(len(triangles), index)]))
    rows = np.concatenate(parts)
    return Tessellation(rows[:, :3].copy(), rows[:, 3].copy(), normals, warp, unusual)


def fan(ring: Sequence[int]) -> list[tuple[int, int, int]]:
    """The triangles of a convex ring."""
    return [(ring[0], ring[index], ring[index + 1]) for index in range(1, len(ring) - 1)]


def _geos_triangles(polygon: shapely.Polygon) -> Ints:
    """Empty if it is not valid, or GEOS finds none, as where corners repeat."""
    try:
        pieces = shapely.constrained_delaunay_triangles(polygon if polygon.is_valid else shapely.Polygon())
    except shapely.errors.GEOSException:
        return np.empty((0, 3), np.int64)
    pieces = shapely.orient_polygons(pieces, exterior_cw=not polygon.exterior.is_ccw)
    return shapely.get_coordinates(pieces, include_z=True)[:, 2].astype(np.int64).reshape(-1, 4)[:, :3]


@compiled
def tilts(vertices: Floats, triangles: Ints, owners: Ints, normals: Floats) -> Floats:
    """The degrees between each triangle and the plane of its polygon; nan if it has no area."""
    angles = np.empty(len(triangles))
    for index, triangle in enumerate(triangles):
        corner = row(vertices, triangle[0])
        normal = cross(minus(row(vertices, triangle[1]), corner), minus(row(vertices, triangle[2]), corner))
        across, along = cross(normal, row(normals, owners[index])), dot(normal, row(normals, owners[index]))
        angles[index] = math.degrees(math.atan(math.sqrt(dot(across, across)) / abs(along)))
    return angles


@compiled
def _project(vertices: Floats, corners: Ints, ends: Ints) -> tuple[Floats, Floats, Floats]:
    """The corners as (u, v, vertex index), turned to run counter-clockwise; the normals; and the warp.

    The projection is square to each plane, so that it keeps angles and gives val3dity's triangles.
    """
    flat, normals, warp = np.empty((len(corners), 3)), np.empty((len(ends) - 1, 3)), np.zeros(len(ends) - 1)
    for polygon in range(len(ends) - 1):
        start, end, area = ends[polygon], ends[polygon + 1], 0.0
        centre, normal, _ = fit_plane(vertices, corners[start:end])
        normals[polygon, 0], normals[polygon, 1], normals[polygon, 2] = normal
        first = cross(normal, (0.0, 1.0, 0.0) if abs(normal[2]) > 0.7 else (0.0, 0.0, 1.0))
        first, radius = scaled(first, 1 / math.sqrt(dot(first, first))), 1e-9
        for slot in range(start, end):
            offset = minus(row(vertices, corners[slot]), centre)
            radius = max(radius, math.sqrt(dot(offset, offset)))
            warp[polygon] = max(warp[polygon], abs(dot(offset, normal)))
        steps = 2.0 ** (_BITS - 1 - math.ceil(math.log2(radius)))
        for slot in range(start, end):
            offset = scaled(minus(row(vertices, corners[slot]), row(vertices, corners[start])), steps)
            flat[slot, 0] = np.rint(dot(offset, first))
            flat[slot, 1] = np.rint(dot(offset, cross(normal, first)))
            flat[slot, 2] = corners[slot]
            area += turn(flat, start, max(slot - 1, start), slot)
        for slot in range(start, end if area < 0 else start):
            flat[slot, 0] = -flat[slot, 0]
    return flat, normals, warp


@compiled
def _plain_triangles(flat: Floats, corners: Ints, ends: Ints, is_plain: Mask) -> Ints:
    """Rows of three vertices and their polygon. A polygon that gives none is no longer marked as plain."""
    rows, count = np.empty((len(corners), 4), np.int64), 0
    for polygon in range(len(is_plain)):
        ring = flat[ends[polygon] : ends[polygon + 1]]
        slots = ring_triangles(ring) if is_plain[polygon] and _is_simple(ring) else corners[:0]
        for slot in range(len(slots)):
            rows[count + slot // 3, slot % 3] = corners[ends[polygon] + slots[slot]]
            rows[count + slot // 3, 3] = polygon
        count, is_plain[polygon] = count + len(slots) // 3, len(slots) > 0
    return rows[:count]


@compiled
def _is_simple(ring: Floats) -> bool:
    """Whether no edge crosses another, and no corner lies on an edge that is not its own."""
    for a in range(len(ring)):
        b = a + 1 if a + 1 < len(ring) else 0
        for c in range(len(ring)):
            d, side = c + 1 if c + 1 < len(ring) else 0, turn(ring, a, b, c)
            between = (ring[a, 0] - ring[c, 0]) * (ring[b, 0] - ring[c, 0])
            between += (ring[a, 1] - ring[c, 1]) * (ring[b, 1] - ring[c, 1])
            if side == 0 and between <= 0 and a != c != b:
                return False
            if side * turn(ring, a, b, d) < 0 and turn(ring, c, d, a) * turn(ring, c, d, b) < 0:
                return False
    return True
