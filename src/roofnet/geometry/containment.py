"""Where one closed mesh lies with respect to another, in exact arithmetic. They may touch in any way."""

from collections import defaultdict
from collections.abc import Iterator
from fractions import Fraction
from itertools import count
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from roofnet.geometry.arrays import Ints
from roofnet.geometry.intersection import meeting_triangles
from roofnet.geometry.rings import edges

Containment = Literal["inside", "outside", "same", "opposite"]
"""Where a piece of surface lies. The last two are on the other mesh, facing as it does or the other way."""

# An array of Python's integers and fractions, which do not overflow.
_Exact = NDArray[np.object_]

# The keys say whether the other mesh fills the space just behind a piece of surface, and just in front of it.
_CONTAINMENTS: dict[tuple[bool, bool], Containment] = {
    (True, True): "inside",
    (False, False): "outside",
    (True, False): "same",
    (False, True): "opposite",
}


def places(vertices: Ints, shell: Ints, other: Ints) -> Iterator[Containment]:
    """Yield where the pieces of a connected shell lie with respect to another closed mesh.

    This is the boundary classification of constructive solid geometry. `vertices` is (v, 3) distinct integer
    coordinates, and `shell` and `other` are (t, 3) triangles of them. Triangles that the other mesh touches
    are cut into pieces that it does not cross, and each piece gives one answer. The rest lie where their
    neighbours do, so they give none. If nothing touches, the first triangle answers for the whole shell.
    """
    owners = np.repeat([0, 1], [len(shell), len(other)])
    cutters: dict[int, list[int]] = defaultdict(list)
    for first, second in meeting_triangles(vertices, np.concatenate([shell, other]), owners):
        cutters[first].append(second - len(shell))
    shares_vertex = np.isin(shell, other).any(axis=1)
    tested = sorted({*cutters, *np.flatnonzero(shares_vertex).tolist()})
    if not tested:
        tested = [0]

    other_triangles = vertices[other].astype(object)
    for index in tested:
        corners = vertices[shell[index]].astype(object)
        normal = _normal(corners)
        pieces = [corners]
        for cutter in cutters[index]:
            for plane_point, plane_normal in _cutting_planes(other_triangles[cutter], normal):
                pieces = [half for piece in pieces for half in _split(piece, plane_point, plane_normal)]
        for piece in pieces:
            centre = piece.sum(axis=0) * Fraction(1, len(piece))
            yield _classify(centre, normal, other_triangles)


def _normal(triangle: _Exact) -> _Exact:
    """Return the normal of a (3, 3) triangle by the right-hand rule, twice as long as its area."""
    return np.cross(triangle[1] - triangle[0], triangle[2] - triangle[0])


def _cutting_planes(triangle: _Exact, normal: _Exact) -> list[tuple[_Exact, _Exact]]:
    """Return the planes, each a point and a normal, along which a (3, 3) triangle can meet a flat surface.

    `normal` is that of the surface. The answer is the triangle's own plane or, if the two are parallel, the
    three planes that stand square to the surface on the triangle's edges.
    """
    own_normal = _normal(triangle)
    if np.cross(own_normal, normal).any():
        return [(triangle[0], own_normal)]
    return [(start, np.cross(end - start, normal)) for start, end in edges(list(triangle))]


def _split(piece: _Exact, point: _Exact, normal: _Exact) -> list[_Exact]:
    """Cut a convex (k, 3) polygon by the plane through `point`, as in Sutherland-Hodgman clipping.

    Return its two halves, or the polygon alone if the plane does not pass through it.
    """
    heights = (piece - point) @ normal
    if not min(heights) < 0 < max(heights):
        return [piece]
    ring = []
    for (start, start_height), (end, end_height) in edges(list(zip(piece, heights, strict=True))):
        ring.append((start, start_height))
        if start_height * end_height < 0:
            share = Fraction(start_height, start_height - end_height)
            ring.append((start + (end - start) * share, 0))
    above = [corner for corner, height in ring if height >= 0]
    below = [corner for corner, height in ring if height <= 0]
    return [np.array(above), np.array(below)]


def _classify(point: _Exact, normal: _Exact, triangles: _Exact) -> Containment:
    """Tell where a point of a surface with this normal lies with respect to a closed (t, 3, 3) mesh.

    This is ray casting with the even-odd rule, done both ways along one line through the point.
    """
    # Put the point at the origin, on a scale at which all coordinates are integers.
    denominator = np.lcm.reduce(np.array([value.denominator for value in point], object))
    whole_point = np.array([int(value * denominator) for value in point], object)
    corners = triangles * denominator - whole_point

    # Each edge spans a plane with the point. A line crosses a triangle if it is on one side of all three.
    edge_normals = np.cross(corners, np.roll(corners, 1, axis=1))
    volumes = (edge_normals[:, 0] * corners[:, 1]).sum(axis=1)
    # A triangle in one plane with the point is crossed nowhere, or at the point itself.
    edge_normals = edge_normals[volumes != 0]
    is_positive = volumes[volumes != 0] > 0

    # Any line will do that grazes no edge and leaves the surface.
    directions = (np.array([1, step, step**2], object) for step in count(1009))
    direction = next(line for line in directions if (edge_normals @ line).all() and line @ normal != 0)
    sides = (edge_normals @ direction > 0) == (direction @ normal > 0)
    is_crossed = (sides == sides[:, :1]).all(axis=1)
    is_in_front = sides[:, 0] == is_positive
    is_filled_behind = bool(np.count_nonzero(is_crossed & ~is_in_front) % 2)
    is_filled_in_front = bool(np.count_nonzero(is_crossed & is_in_front) % 2)
    return _CONTAINMENTS[is_filled_behind, is_filled_in_front]
