"""The last resort for a polygon that is not flat enough: triangles are cut off it, and those always are."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from roofnet.geometry.arrays import Floats, Ints, Mask
from roofnet.geometry.polygons import area_vector
from roofnet.geometry.rings import edges, rings_of
from roofnet.geometry.tessellation import Tessellation, tilts
from roofnet.reconstruction.solid.polygons import Rings

_TriangleByEdge = dict[tuple[int, int], list[int]]
"""The three vertices of the triangle to the left of each directed edge."""

# No corner is built nearer than this many grid units to another edge of its polygon.
CORNER_MARGIN = 10.0
# The farthest that a corner is built from its polygon's plane, in grid units. val3dity allows 10.
_MOST_BUILT_WARP = 9.0
# The most that a triangle is built to tilt against its polygon, in degrees. val3dity allows 20 between two
# triangles of a polygon.
_MOST_BUILT_TILT = 9.0


def warping_triangles(vertices: Floats, mesh: Tessellation) -> Mask:
    """Mark the triangles that keep their polygons from being flat. `vertices` are in grid units.

    They are those that tilt against their polygon, and those at the farthest corner of a warped polygon.
    """
    is_warping = tilts(vertices, mesh.triangles, mesh.owners, mesh.normals) > _MOST_BUILT_TILT
    for polygon in np.flatnonzero(mesh.warp > _MOST_BUILT_WARP).tolist():
        is_own = mesh.owners == polygon
        triangles = mesh.triangles[is_own]
        corners = np.unique(triangles)
        offsets = (vertices[corners] - vertices[corners].mean(axis=0)) @ mesh.normals[polygon]
        farthest = corners[np.abs(offsets).argmax()]
        is_warping[is_own] |= (triangles == farthest).any(axis=1)
    return is_warping


def cut_off_triangles(vertices: Floats, triangles: Ints, is_cut: Mask) -> Iterator[Rings]:
    """Yield each marked triangle of a polygon as a polygon by itself, and then those that the rest form.

    `triangles` are all those of the one polygon, as indices into `vertices`, which are in grid units.
    """
    normal = np.sum([area_vector(corners) for corners in vertices[triangles]], axis=0)
    remaining = {edge: triangle for triangle in triangles[~is_cut].tolist() for edge in edges(triangle)}
    for triangle in triangles[is_cut].tolist():
        for piece in _flip_if_sliver(vertices, triangle, normal, remaining):
            yield [piece]
    while remaining:
        patch = _take_connected_patch(remaining)
        # The outer ring is the largest, and comes first.
        yield sorted(boundaries(patch), key=lambda ring: -math.hypot(*area_vector(vertices[ring])))


def _flip_if_sliver(
    vertices: Floats, triangle: list[int], normal: Floats, remaining: _TriangleByEdge
) -> list[list[int]]:
    """Return the triangle alone or, if it is a sliver, two better triangles that cover it and a neighbour.

    The neighbour is the one across its longest edge. It is taken out of `remaining` if the other diagonal of
    the two parts them better. `normal` is that of their polygon.
    """
    start, end = max(edges(triangle), key=lambda edge: math.dist(vertices[edge[0]], vertices[edge[1]]))
    altitude = _least_altitude(vertices[triangle], normal)
    neighbour = remaining.get((end, start))
    if altitude < CORNER_MARGIN and neighbour is not None:
        own_apex = sum(triangle) - start - end
        far_apex = sum(neighbour) - start - end
        flipped = [[start, far_apex, own_apex], [far_apex, end, own_apex]]
        if all(_least_altitude(vertices[half], normal) > altitude for half in flipped):
            for edge in edges(neighbour):
                del remaining[edge]
            return flipped
    return [triangle]


def _take_connected_patch(remaining: _TriangleByEdge) -> list[list[int]]:
    """Remove and return the first remaining triangle, with all that are joined to it through edges."""
    patch = []
    queue = [next(iter(remaining))]
    for edge in queue:
        if triangle := remaining.get(edge):
            patch.append(triangle)
            for start, end in edges(triangle):
                del remaining[start, end]
                queue.append((end, start))
    return patch


def _least_altitude(corners: Floats, normal: Floats) -> float:
    """Return a triangle's height over its longest edge, seen against a normal.

    It is negative if the triangle winds the other way round that normal.
    """
    longest = max(math.dist(start, end) for start, end in edges(corners.tolist()))
    return float(2 * normal @ area_vector(corners) / np.linalg.norm(normal) / longest)


def boundaries(triangles: Sequence[Sequence[int]]) -> Iterator[list[int]]:
    """Yield the rings of vertex indices that bound a set of triangles, wound as the triangles are."""
    counts = Counter(edge for triangle in triangles for edge in edges(triangle))
    return rings_of(edge for edge, count in counts.items() if count > counts.get(edge[::-1], 0))
