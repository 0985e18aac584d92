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
from roofnet.model.building import OUTPUT_DECIMALS, OUTPUT_PRECISION

# The code of a ring that does not end where it starts, which only a reader of files can tell.
OPEN_RING = 103
# The meaning of each of val3dity's error codes.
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

# Corners that are nearer than this are one. It is in the units of the coordinates, be they metres or feet.
_SNAP_TOLERANCE = 0.001
# The farthest that a corner may lie from its polygon's plane, in the units of the coordinates.
_MOST_VALID_WARP = 0.01
# The most that a triangle may tilt against its polygon's plane, in degrees.
_MOST_VALID_TILT = 20.0
# The error code for each of GEOS's reasons why a polygon is invalid, by the reason's first words.
_GEOS_REASONS = {"Duplicate": 202, "Interior is": 205, "Hole lies": 206, "Holes are": 207}


class IntegerFrame(NamedTuple):
    """An origin and a step that turn coordinates into whole numbers, on which tests are exact."""

    origin: Floats
    step: float
    """The length that one whole number stands for, in the units of the coordinates."""

    @classmethod
    def covering(cls, polygons: Sequence[Sequence[Floats]]) -> Self:
        """Choose a frame with as many decimals as 64 bits allow for volumes, and three at least."""
        corners = _all_corners(polygons)
        if not len(corners):
            return cls(np.zeros(3), OUTPUT_PRECISION)
        box_volume = np.ptp(corners, axis=0).clip(1).prod()
        # A 64-bit number holds 18 digits, and each decimal of the coordinates adds three to a volume.
        spare_digits = 18 - math.log10(box_volume)
        decimals = max(int(spare_digits / 3), OUTPUT_DECIMALS)
        return cls(corners[0], 10.0**-decimals)


def shell_errors(polygons: Sequence[Sequence[Floats]]) -> list[int]:
    """Return the error codes of a shell whose polygons are open rings of coordinates; none if it is valid."""
    errors, _ = check_shell(polygons, IntegerFrame.covering(polygons))
    return errors


def check_shell(polygons: Sequence[Sequence[Floats]], frame: IntegerFrame) -> tuple[list[int], Ints]:
    """Return a shell's error codes, and its triangles as an (n, 3, 3) array of corners in the `frame`.

    Each polygon is a sequence of open rings of coordinates, the outer one first.
    """
    no_triangles = np.empty((0, 3, 3), np.int64)
    if not polygons:
        return [301], no_triangles
    if not all(map(len, polygons)):
        return [101], no_triangles
    snapped = _snap_corners(_all_corners(polygons))
    corners = np.rint((snapped - frame.origin) / frame.step).astype(np.int64)
    vertices, vertex_of_corner = np.unique(corners, axis=0, return_inverse=True)
    numbers = iter(vertex_of_corner.tolist())
    indexed = [[list(islice(numbers, len(ring))) for ring in rings] for rings in polygons]
    mesh = tessellate(vertices.astype(float), indexed)
    return indexed_errors(vertices, indexed, mesh, frame.step), vertices[mesh.triangles]


def _all_corners(polygons: Sequence[Sequence[Floats]]) -> Floats:
    """Return the corners of all rings in order, as one (n, 3) array, which may be empty."""
    return np.concatenate([np.empty((0, 3)), *(ring for rings in polygons for ring in rings)])


def _snap_corners(corners: Floats) -> Floats:
    """Move each corner onto the first earlier one that is within the snap tolerance and has not moved itself.

    As in val3dity the test is in floating point, so corners just a millimetre apart may go either way.
    """
    distinct, first_rows, distinct_of_corner = np.unique(
        corners, axis=0, return_index=True, return_inverse=True
    )
    near_distinct = KDTree(distinct).query_pairs(1.1 * _SNAP_TOLERANCE, output_type="ndarray")
    near_rows = np.sort(first_rows[near_distinct], axis=1)
    targets = np.arange(len(corners))
    for early, late in sorted(near_rows.tolist()):
        is_near = ((corners[early] - corners[late]) ** 2).sum() < _SNAP_TOLERANCE * _SNAP_TOLERANCE
        if is_near and targets[early] == early and targets[late] == late:
            targets[late] = early
    return corners[targets[first_rows[distinct_of_corner]]]


def indexed_errors(
    vertices: Ints, polygons: Sequence[IndexedPolygon], mesh: Tessellation, step: float = OUTPUT_PRECISION
) -> list[int]:
    """Return the error codes of a shell whose polygons are rings of indices; none if it is valid.

    `vertices` are distinct, and in whole multiples of the length `step`. `mesh` is the polygons' triangles.
    The checks go from single polygons to the whole shell, and stop at the first that finds a fault.
    """
    warped = set(np.flatnonzero(mesh.warp > _MOST_VALID_WARP / step).tolist())
    # The tessellation has already shown the other polygons to be simple.
    polygon_errors = set()
    for index in warped.union(mesh.unusual):
        laid_flat = None if index in warped else mesh.unusual[index]
        polygon_errors.add(_polygon_error(polygons[index], laid_flat))
    polygon_errors.discard(0)
    if polygon_errors:
        return sorted(polygon_errors)

    points = vertices.astype(float)
    greatest_tilt = tilts(points, mesh.triangles, mesh.owners, mesh.normals).max()
    # A triangle without area has no tilt, and shows that its ring touches itself.
    if math.isnan(greatest_tilt):
        return [104]
    if greatest_tilt > _MOST_VALID_TILT:
        return [204]

    if len(polygons) < 4:
        return [301]
    topology_errors = set(_topology_errors(polygon_sides(polygons), len(vertices))) - {0}
    if topology_errors:
        return sorted(topology_errors)
    if intersects_itself(vertices, mesh.triangles, mesh.owners):
        return [306]
    return [] if volume(points, mesh.triangles) > 0 else [405]


def polygon_sides(polygons: Sequence[IndexedPolygon]) -> Ints:
    """Return a row for each edge of each ring, with its start vertex, its end vertex and its polygon."""
    return np.array(
        [(a, b, index) for index, rings in enumerate(polygons) for ring in rings for a, b in edges(ring)]
    )


@compiled
def volume(vertices: Floats, triangles: Ints) -> float:
    """Return the volume that a closed mesh encloses, which is positive if its triangles face outward."""
    total = 0.0
    for triangle in triangles:
        first = row(vertices, triangle[0])
        second = row(vertices, triangle[1])
        third = row(vertices, triangle[2])
        total += dot(first, cross(second, third))
    return total / 6


def _polygon_error(rings: IndexedPolygon, laid_flat: shapely.Polygon | None) -> int:
    """Return the code of a polygon's first error, or zero if it has none.

    `laid_flat` is the same polygon in its own plane, or None if it is too warped to have one.
    """
    if not rings or any(len(ring) < 3 for ring in rings):
        return 101
    if any(start == end for ring in rings for start, end in edges(ring)):
        return 102
    if laid_flat is None:
        return 203
    flat_rings = shapely.get_rings(laid_flat)
    if not shapely.is_simple(flat_rings).all():
        return 104
    if not laid_flat.is_valid:
        reason = shapely.is_valid_reason(laid_flat)
        for first_words, code in _GEOS_REASONS.items():
            if reason.startswith(first_words):
                return code
        return 201
    outer = flat_rings[0]
    holes = flat_rings[1:]
    if (shapely.is_ccw(holes) == shapely.is_ccw(outer)).any():
        return 208
    return 0


@compiled
def _topology_errors(sides: Ints, vertex_count: int) -> tuple[int, int]:
    """Check that polygons join into one closed, oriented manifold, and return two error codes or zeros.

    `sides` are rows of start vertex, end vertex and polygon, in the order of the polygons. In a valid shell
    each side has one twin, which runs the other way.
    """
    count = len(sides)
    # The sides that leave each vertex form a linked list, which ends with -1.
    first_leaving = np.full(vertex_count, -1)
    next_leaving = np.empty(count, np.int64)
    for side in range(count):
        next_leaving[side] = first_leaving[sides[side, 0]]
        first_leaving[sides[side, 0]] = side

    # These are union-find forests. The polygons must join into one piece, and the sides that leave a vertex
    # into one fan.
    pieces = np.arange(sides[-1, 2] + 1)
    fans = np.arange(count)
    manifold_error = 0
    orientation_error = 0
    closure_error = 0
    for side in range(count):
        start = sides[side, 0]
        end = sides[side, 1]

        twin_count = 0
        twin = first_leaving[end]
        while twin >= 0:
            if sides[twin, 1] == start:
                twin_count += 1
                pieces[root(pieces, sides[twin, 2])] = root(pieces, sides[side, 2])
                # The side by which the twin's polygon leaves this vertex is next in the fan.
                beside = first_leaving[start]
                while beside >= 0:
                    if sides[beside, 2] == sides[twin, 2]:
                        fans[root(fans, beside)] = root(fans, side)
                    beside = next_leaving[beside]
            twin = next_leaving[twin]

        # Count the sides that run the same way along this edge, with this side among them.
        same_way_count = 0
        other = first_leaving[start]
        while other >= 0:
            if sides[other, 1] == end:
                same_way_count += 1
            other = next_leaving[other]

        if same_way_count > 1 and same_way_count + twin_count > 2:
            manifold_error = 303
        if same_way_count == 2 and twin_count == 0:
            orientation_error = 307
        if twin_count == 0:
            closure_error = 302
    if manifold_error or orientation_error:
        return manifold_error, orientation_error

    for side in range(count):
        if root(pieces, sides[side, 2]) != root(pieces, sides[0, 2]):
            return 305, 0
        if root(fans, side) != root(fans, first_leaving[sides[side, 0]]):
            manifold_error = 303
    if closure_error:
        return closure_error, 0
    return manifold_error, 0
