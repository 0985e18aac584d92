"""ISO 19107 validity of a shell, with val3dity's error codes and default tolerances.

Like val3dity, it goes on to the shell only if all polygons are sound.
"""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Sequence
from typing import TypeVar

import numpy as np
import shapely

from roofnet.arrays import Floats, Ints
from roofnet.building import GRID
from roofnet.geometry.intersection import intersects_itself
from roofnet.geometry.polygons import Flattened, IndexedPolygon, area_vector, flatten, triangulate
from roofnet.solid.plan import edges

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

_Node = TypeVar("_Node", bound=Hashable)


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
    return indexed_errors(vertices - vertices[:1], indexed)


def _on_grid(ring: Floats) -> list[list[int]]:
    points: list[list[int]] = np.rint(ring / GRID).astype(np.int64).tolist()
    return points


def indexed_errors(vertices: Ints, polygons: Sequence[IndexedPolygon]) -> list[int]:
    """The errors of polygons given as indices into distinct vertices in grid units. None means valid."""
    by_polygon = [_ring_error(rings) for rings in polygons]
    errors = set(filter(None, by_polygon))
    sound = [rings for rings, error in zip(polygons, by_polygon, strict=True) if not error]
    if not sound:
        return sorted(errors) or [301]
    points = vertices.astype(float)
    flat = flatten(points, sound)
    if errors := errors | _polygon_errors(flat):
        return sorted(errors)
    triangles, owners = triangulate(flat.polygons)
    if _has_fold(points, triangles, flat.normals[owners]):
        return [204]
    if errors := _topology_errors(polygons):
        return sorted(errors)
    if intersects_itself(vertices, triangles, owners):
        return [306]
    return [] if volume(points, polygons) > 0 else [405]


def volume(vertices: Floats, polygons: Sequence[IndexedPolygon]) -> float:
    """Of a closed shell: positive if its faces look outward."""
    rings = [vertices[list(ring)] for polygon in polygons for ring in polygon]
    return float(np.vdot([area_vector(ring) for ring in rings], [ring[0] for ring in rings])) / 3


def _ring_error(rings: IndexedPolygon) -> int | None:
    if not rings or any(len(ring) < 3 for ring in rings):
        return 101
    return 102 if any(a == b for ring in rings for a, b in edges(ring)) else None


def _polygon_errors(flat: Flattened) -> set[int]:
    is_valid, is_warped = shapely.is_valid(flat.polygons), flat.warp > _MAX_WARP
    errors = set()
    for index in np.flatnonzero(~is_valid | is_warped | (np.bincount(flat.ring_owners) > 1)):
        rings = flat.rings[flat.ring_owners == index]
        if is_warped[index]:
            errors.add(203)
        elif not shapely.is_simple(rings).all():
            errors.add(104)
        elif not is_valid[index]:
            reason = shapely.is_valid_reason(flat.polygons[index])
            errors.add(next((code for words, code in _GEOS_REASONS.items() if reason.startswith(words)), 201))
        elif (shapely.is_ccw(rings[1:]) == shapely.is_ccw(rings[0])).any():
            errors.add(208)
    return errors


def _has_fold(points: Floats, triangles: Ints, normals: Floats) -> bool:
    a, b, c = points[triangles.T]
    u, v = (b - a).T, (c - a).T
    own = np.array([u[1] * v[2] - u[2] * v[1], u[2] * v[0] - u[0] * v[2], u[0] * v[1] - u[1] * v[0]])
    return bool(((own * normals.T).sum(axis=0) ** 2 < _MAX_FOLD**2 * (own**2).sum(axis=0)).any())


def _topology_errors(polygons: Sequence[IndexedPolygon]) -> set[int]:
    if len(polygons) < 4:
        return {301}
    uses: dict[tuple[int, int], list[int]] = defaultdict(list)
    for index, rings in enumerate(polygons):
        for ring in rings:
            for edge in edges(ring):
                uses[edge].append(index)
    counts = [(len(faces), len(uses.get((b, a), ()))) for (a, b), faces in uses.items()]
    errors = {303 if forth + back > 2 else 307 for forth, back in counts if forth > 1}
    if errors:
        return errors
    pairs = [(edge, faces[0], uses[edge[::-1]][0]) for edge, faces in uses.items() if edge[::-1] in uses]
    if len(_components(range(len(polygons)), ((left, right) for _, left, right in pairs))) > 1:
        return {305}
    if len(pairs) < len(uses):
        return {302}
    # Round each vertex the faces must form one fan.
    corners = {(a, left) for (a, _), left, _ in pairs}
    fans = _components(corners, (((a, left), (a, right)) for (a, _), left, right in pairs))
    return {303} if max(Counter(vertex for vertex, _ in fans).values()) > 1 else set()


def _components(nodes: Iterable[_Node], links: Iterable[tuple[_Node, _Node]]) -> list[_Node]:
    """One node from each connected component."""
    parents = {node: node for node in nodes}

    def root(node: _Node) -> _Node:
        while parents[node] != node:
            parents[node] = parents[parents[node]]
            node = parents[node]
        return node

    for first, second in links:
        parents[root(first)] = root(second)
    return [node for node, parent in parents.items() if node == parent]
