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
"""A polygon as open rings of vertex indices, the outer one first."""

# Our own kernel takes a time that is quadratic in the corners. Polygons with more than this go to GEOS.
_MAX_PLAIN_CORNERS = 150
# A polygon is laid on a grid with two to this power of steps across it, on which turns are exact.
_GRID_BITS = 25


@dataclass(frozen=True, eq=False)
class Tessellation:
    """The t triangles of p polygons, and what was learnt of each polygon on the way."""

    triangles: Ints
    """The (t, 3) constrained Delaunay triangles, wound as their polygons are. An invalid polygon is a fan."""
    owners: Ints
    """The (t,) polygon of each triangle."""
    normals: Floats
    """The (p, 3) unit normals of the polygons' least-squares planes, which may point to either side."""
    warp: Floats
    """The (p,) greatest distance of each polygon's corners from its plane."""
    unusual: dict[int, shapely.Polygon]
    """The polygons that have holes or very many corners, or are not simple, laid flat and keyed by index.

    One that has a ring of fewer than three corners is empty.
    """

    @property
    def is_sound(self) -> bool:
        """Tell whether every polygon is valid when it is laid flat on its own plane."""
        return all(polygon.is_valid and not polygon.is_empty for polygon in self.unusual.values())


def tessellate(vertices: Floats, polygons: Sequence[IndexedPolygon]) -> Tessellation:
    """Triangulate polygons whose rings index the (v, 3) vertices, each on its own least-squares plane.

    A plain polygon, which is one simple ring of not too many corners, goes to our own kernel. The others go
    to GEOS, and become a fan over their outer ring if that fails too.
    """
    corners = np.array([corner for polygon in polygons for ring in polygon for corner in ring], np.int64)
    corner_counts = [sum(map(len, polygon)) for polygon in polygons]
    starts = np.array([0, *accumulate(corner_counts)])
    flat, normals, warp = _project(vertices, corners, starts)

    is_plain = np.array(
        [len(rings) == 1 and 3 <= len(rings[0]) <= _MAX_PLAIN_CORNERS for rings in polygons], bool
    )
    # This also clears `is_plain` for rings that turn out not to be simple.
    parts = [_plain_triangles(flat, corners, starts, is_plain)]

    unusual = {}
    for index in np.flatnonzero(~is_plain).tolist():
        ring_ends = list(accumulate(map(len, polygons[index])))
        rings = np.split(flat[starts[index] : starts[index + 1]], ring_ends[:-1])
        if min(map(len, rings)) < 3:
            unusual[index] = shapely.Polygon()
            continue
        unusual[index] = shapely.Polygon(rings[0], rings[1:])
        triangles = _geos_triangles(unusual[index])
        if not len(triangles):
            triangles = np.array(fan(polygons[index][0]))
        parts.append(np.column_stack([triangles, np.full(len(triangles), index)]))
    rows = np.concatenate(parts)
    return Tessellation(rows[:, :3].copy(), rows[:, 3].copy(), normals, warp, unusual)


def fan(ring: Sequence[int]) -> list[tuple[int, int, int]]:
    """Return the triangles that fan out from the first corner of a ring. They cover it if it is convex."""
    return [(ring[0], ring[index], ring[index + 1]) for index in range(1, len(ring) - 1)]


def _geos_triangles(polygon: shapely.Polygon) -> Ints:
    """Return GEOS's (t, 3) constrained Delaunay triangles of a flat polygon whose z holds vertex indices.

    The result is empty if the polygon is not valid, or if GEOS finds none, as where corners repeat.
    """
    try:
        if not polygon.is_valid:
            return np.empty((0, 3), np.int64)
        pieces = shapely.constrained_delaunay_triangles(polygon)
    except shapely.errors.GEOSException:
        return np.empty((0, 3), np.int64)
    pieces = shapely.orient_polygons(pieces, exterior_cw=not polygon.exterior.is_ccw)
    indices = shapely.get_coordinates(pieces, include_z=True)[:, 2].astype(np.int64)
    return indices.reshape(-1, 4)[:, :3]  # Shapely repeats the first corner of each triangle.


@compiled
def tilts(vertices: Floats, triangles: Ints, owners: Ints, normals: Floats) -> Floats:
    """Return the angle in degrees between each triangle and the plane of its polygon, or nan without area.

    The (t, 3) `triangles` index the (v, 3) `vertices`, and their (t,) `owners` index the (p, 3) `normals`.
    """
    angles = np.empty(len(triangles))
    for index, triangle in enumerate(triangles):
        corner = row(vertices, triangle[0])
        normal = cross(minus(row(vertices, triangle[1]), corner), minus(row(vertices, triangle[2]), corner))
        polygon_normal = row(normals, owners[index])
        across = cross(normal, polygon_normal)
        along = dot(normal, polygon_normal)
        angles[index] = math.degrees(math.atan(math.sqrt(dot(across, across)) / abs(along)))
    return angles


@compiled
def _project(vertices: Floats, corners: Ints, starts: Ints) -> tuple[Floats, Floats, Floats]:
    """Lay each polygon flat on its least-squares plane, in whole coordinates that run counter-clockwise.

    Polygon i has the indices `corners[starts[i]:starts[i + 1]]` into the (v, 3) vertices. Return a row of
    u, v and vertex index for each corner, the (p, 3) normals, and the (p,) greatest distance of a polygon's
    corners from its plane. The projection is orthogonal, so it keeps angles and gives val3dity's triangles.
    """
    polygon_count = len(starts) - 1
    flat = np.empty((len(corners), 3))
    normals = np.empty((polygon_count, 3))
    warp = np.zeros(polygon_count)
    for polygon in range(polygon_count):
        start, end = starts[polygon], starts[polygon + 1]
        centre, normal, _ = fit_plane(vertices, corners[start:end])
        normals[polygon, 0], normals[polygon, 1], normals[polygon, 2] = normal
        off_normal = (0.0, 1.0, 0.0) if abs(normal[2]) > 0.7 else (0.0, 0.0, 1.0)
        u_axis = cross(normal, off_normal)
        u_axis = scaled(u_axis, 1 / math.sqrt(dot(u_axis, u_axis)))

        radius = 1e-9
        for slot in range(start, end):
            offset = minus(row(vertices, corners[slot]), centre)
            radius = max(radius, math.sqrt(dot(offset, offset)))
            warp[polygon] = max(warp[polygon], abs(dot(offset, normal)))
        steps_per_unit = 2.0 ** (_GRID_BITS - 1 - math.ceil(math.log2(radius)))

        twice_area = 0.0
        for slot in range(start, end):
            offset = minus(row(vertices, corners[slot]), row(vertices, corners[start]))
            offset = scaled(offset, steps_per_unit)
            flat[slot, 0] = np.rint(dot(offset, u_axis))
            flat[slot, 1] = np.rint(dot(offset, cross(normal, u_axis)))
            flat[slot, 2] = corners[slot]
            twice_area += turn(flat, start, max(slot - 1, start), slot)
        if twice_area < 0:  # It runs clockwise, so mirror it.
            for slot in range(start, end):
                flat[slot, 0] = -flat[slot, 0]
    return flat, normals, warp


@compiled
def _plain_triangles(flat: Floats, corners: Ints, starts: Ints, is_plain: Mask) -> Ints:
    """Triangulate the polygons that `is_plain` marks, and return (t, 4) rows of three vertices and a polygon.

    Polygon i has the rows from `starts[i]` up to `starts[i + 1]` of `flat`, its coordinates on its own plane,
    and of `corners`, its vertex indices. `is_plain` is cleared in place for one that gives no triangles.
    """
    rows = np.empty((len(corners), 4), np.int64)
    count = 0
    for polygon in range(len(is_plain)):
        ring = flat[starts[polygon] : starts[polygon + 1]]
        if not (is_plain[polygon] and _is_simple(ring)):
            is_plain[polygon] = False
            continue
        ring_indices = ring_triangles(ring)
        for slot in range(len(ring_indices)):
            rows[count + slot // 3, slot % 3] = corners[starts[polygon] + ring_indices[slot]]
            rows[count + slot // 3, 3] = polygon
        count += len(ring_indices) // 3
        is_plain[polygon] = len(ring_indices) > 0
    return rows[:count]


@compiled
def _is_simple(ring: Floats) -> bool:
    """Tell whether a ring in plan is simple, by testing each edge a-b against each edge c-d.

    It is if no edge crosses another, and no corner lies on an edge that is not its own.
    """
    for a in range(len(ring)):
        b = a + 1 if a + 1 < len(ring) else 0
        for c in range(len(ring)):
            d = c + 1 if c + 1 < len(ring) else 0
            side = turn(ring, a, b, c)
            # For c in line with a and b, this dot product is positive only if c is not between them.
            beyond = (ring[a, 0] - ring[c, 0]) * (ring[b, 0] - ring[c, 0])
            beyond += (ring[a, 1] - ring[c, 1]) * (ring[b, 1] - ring[c, 1])
            if side == 0 and beyond <= 0 and c != a and c != b:
                return False
            if side * turn(ring, a, b, d) < 0 and turn(ring, c, d, a) * turn(ring, c, d, b) < 0:
                return False
    return True
