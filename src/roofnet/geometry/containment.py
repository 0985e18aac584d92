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

Place = Literal["inside", "outside", "same", "opposite"]
"""The last two are on the other's surface, and face the same way as it or the opposite way."""

# Of Python's integers and fractions, which do not overflow.
_Exact = NDArray[np.object_]

# By whether the other mesh fills the space just behind a piece of surface, and just before it.
_PLACES: dict[tuple[bool, bool], Place] = {
    (True, True): "inside",
    (False, False): "outside",
    (True, False): "same",
    (False, True): "opposite",
}


def places(vertices: Ints, shell: Ints, other: Ints) -> Iterator[Place]:
    """The places of the pieces of a connected shell. Both meshes are triangles of distinct `vertices`.

    Triangles that the other mesh touches are cut into pieces that it does not cross. The rest lie where
    their neighbours do.
    """
    owners = np.repeat([0, 1], [len(shell), len(other)])
    cutters: dict[int, list[int]] = defaultdict(list)
    for first, second in meeting_triangles(vertices, np.concatenate([shell, other]), owners):
        cutters[first].append(second - len(shell))
    touched = {*cutters, *np.flatnonzero(np.isin(shell, other).any(axis=1)).tolist()}
    triangles = vertices[other].astype(object)
    for index in sorted(touched) or [0]:
        corners = vertices[shell[index]].astype(object)
        pieces = [corners]
        for cutter in cutters[index]:
            for point, normal in _cutting_planes(triangles[cutter], _normals(corners)):
                pieces = [half for piece in pieces for half in _halves(piece, point, normal)]
        for piece in pieces:
            yield _place(piece.sum(axis=0) * Fraction(1, len(piece)), _normals(corners), triangles)


def _normals(corners: _Exact) -> _Exact:
    first = corners[..., 0, :]
    return np.cross(corners[..., 1, :] - first, corners[..., 2, :] - first)


def _cutting_planes(triangle: _Exact, normal: _Exact) -> list[tuple[_Exact, _Exact]]:
    """Those along which a triangle can meet a plane with this normal: its plane, or else its edges."""
    if np.cross(_normals(triangle), normal).any():
        return [(triangle[0], _normals(triangle))]
    return [(start, np.cross(end - start, normal)) for start, end in edges(list(triangle))]


def _halves(piece: _Exact, point: _Exact, normal: _Exact) -> list[_Exact]:
    """A convex polygon cut by a plane."""
    heights = (piece - point) @ normal
    if not min(heights) < 0 < max(heights):
        return [piece]
    ring = []
    for (start, before), (end, after) in edges(list(zip(piece, heights, strict=True))):
        ring.append((start, before))
        if before * after < 0:
            ring.append((start + (end - start) * Fraction(before, before - after), 0))
    return [np.array([corner for corner, height in ring if height * side >= 0]) for side in (1, -1)]


def _place(point: _Exact, normal: _Exact, triangles: _Exact) -> Place:
    """From the number of triangles that a line through the point crosses on either side of it."""
    denominator = np.lcm.reduce(np.array([value.denominator for value in point], object))
    corners = triangles * denominator - np.array([int(value * denominator) for value in point], object)
    fans = np.cross(corners, np.roll(corners, 1, axis=1))
    volumes = (fans[:, 0] * corners[:, 1]).sum(axis=1)
    # A triangle in one plane with the point is crossed nowhere, or at the point itself.
    fans, is_positive = fans[volumes != 0], volumes[volumes != 0] > 0
    # Any line does that grazes no edge and leaves the surface.
    directions = (np.array([1, step, step**2], object) for step in count(1009))
    direction = next(line for line in directions if (fans @ line).all() and line @ normal)
    turns = (fans @ direction > 0) == (direction @ normal > 0)
    is_crossed, is_ahead = (turns == turns[:, :1]).all(axis=1), turns[:, 0] == is_positive
    behind, ahead = (np.count_nonzero(is_crossed & side) % 2 for side in (~is_ahead, is_ahead))
    return _PLACES[bool(behind), bool(ahead)]
