"""The last resort for a polygon that is not flat enough: triangles are cut off it, and those always are."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from roofnet.geometry.arrays import Floats, Ints, Mask
from roofnet.geometry.polygons import area_vector
from roofnet.geometry.rings import edges, rings_of
from roofnet.geometry.tessellation import Tessellation, tilts

Rings = list[list[int]]

# In grid units. No corner is built nearer than this to another edge of its polygon.
MARGIN = 10.0
# In grid units, of the 10 that val3dity allows.
_MOST_WARP = 9.0
# In degrees. val3dity allows 20 between two triangles of a polygon.
_MOST_TILT = 9.0


def spoiling_triangles(vertices: Floats, mesh: Tessellation) -> Mask:
    """Those that tilt against their polygon, and those at the farthest corner of a warped polygon."""
    spoils = tilts(vertices, mesh.triangles, mesh.owners, mesh.normals) > _MOST_TILT
    for polygon in np.flatnonzero(mesh.warp > _MOST_WARP).tolist():
        corners = mesh.triangles[mesh.owners == polygon]
        members = np.unique(corners)
        offsets = (vertices[members] - vertices[members].mean(axis=0)) @ mesh.normals[polygon]
        spoils[mesh.owners == polygon] |= (corners == members[np.abs(offsets).argmax()]).any(axis=1)
    return spoils


def cut_off(vertices: Floats, triangles: Ints, is_cut: Mask) -> Iterator[Rings]:
    """Some triangles of a polygon each on its own, and the polygons that the rest form."""
    normal = np.sum([area_vector(corners) for corners in vertices[triangles]], axis=0)
    rest = {edge: triangle for triangle in triangles[~is_cut].tolist() for edge in edges(triangle)}
    for triangle in triangles[is_cut].tolist():
        a, b = max(edges(triangle), key=lambda edge: math.dist(vertices[edge[0]], vertices[edge[1]]))
        pieces, height = [triangle], _height(vertices[triangle], normal)
        if height < MARGIN and (beyond := rest.get((b, a))):
            # A sliver takes its neighbour along, if their other diagonal parts them better.
            tip, far = sum(triangle) - a - b, sum(beyond) - a - b
            if all(_height(vertices[flip], normal) > height for flip in ([a, far, tip], [far, b, tip])):
                pieces = [[a, far, tip], [far, b, tip]]
                for edge in edges(beyond):
                    del rest[edge]
        yield from ([piece] for piece in pieces)
    while rest:
        piece, pending = [], [next(iter(rest))]
        for edge in pending:
            if triangle := rest.get(edge):
                piece.append(triangle)
                for a, b in edges(triangle):
                    del rest[a, b]
                    pending.append((b, a))
        yield sorted(boundaries(piece), key=lambda ring: -math.hypot(*area_vector(vertices[ring])))


def _height(corners: Floats, normal: Floats) -> float:
    """Of a triangle over its longest edge, seen against a normal. Negative if it winds the other way."""
    longest = max(math.dist(a, b) for a, b in edges(corners.tolist()))
    return float(2 * normal @ area_vector(corners) / np.linalg.norm(normal) / longest)


def boundaries(triangles: Sequence[Sequence[int]]) -> Iterator[list[int]]:
    """The rings round some triangles."""
    counts = Counter(edge for triangle in triangles for edge in edges(triangle))
    return rings_of(edge for edge, count in counts.items() if count > counts.get(edge[::-1], 0))


def nested_rings(rings: Rings, vertices: Ints) -> list[Rings]:
    """The largest ring with those that wind the other way as its holes; each of the rest on its own."""
    if len(rings) < 2:
        return [rings] if rings else []
    areas = np.array([area_vector(vertices[ring].astype(float)) for ring in rings])
    largest = int(np.linalg.norm(areas, axis=1).argmax())
    is_hole = areas @ areas[largest] < 0
    holes = [ring for ring, is_inner in zip(rings, is_hole, strict=True) if is_inner]
    return [
        [ring, *(holes if index == largest else [])] for index, ring in enumerate(rings) if not is_hole[index]
    ]
