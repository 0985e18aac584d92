"""Closing up short edges and levelling near-equal eaves, by sliding walls and lifting planes a little."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations, pairwise

import numpy as np

from roofnet.arrays import Floats
from roofnet.geometry.clusters import components
from roofnet.model.cloud import BuildingCloud
from roofnet.model.roof import Roof, RoofFace, renumber
from roofnet.regularise.adjustment import FOLD, Moves

_MOST_VERTICES = 400
_LIKE_EAVES = 0.12
_NECK = 0.02


def settled(roof: Roof, cloud: BuildingCloud) -> Roof:
    roof = roof.compact()
    if not 0 < len(roof.vertices) <= _MOST_VERTICES:
        return roof
    moves, points = Moves(roof, is_outline_fixed=cloud.footprint is not None), roof.vertices.tolist()
    budget, shortest = 3 * (0.1 + 0.6 * cloud.spacing) ** 2, 0.5 + 1.5 * cloud.spacing
    lengths = {(min(a, b), max(a, b)): math.dist(points[a], points[b]) for a, b in roof.owners}
    merged = []
    for face, twin in _coplanar(roof):
        moves.grant([({moves.lift(face): 1, moves.lift(twin): -1}, 0)], budget)
    for a, b in sorted((edge for edge in lengths if lengths[edge] < shortest), key=lengths.__getitem__):
        if moves.grant(
            [({2 * a + k: 1, 2 * b + k: -1}, points[b][k] - points[a][k]) for k in (0, 1)], budget
        ):
            merged.append((a, b))
    for (low, first), (high, second) in pairwise(sorted(_eaves(roof, moves), key=lambda eave: eave[0])):
        if high - low < _LIKE_EAVES:
            factors = {move: first.get(move, 0) - second.get(move, 0) for move in first | second}
            moves.grant([(factors, high - low)], budget / 8)

    roof = moves.made()
    if merged:
        roof = replace(
            roof, faces=renumber(roof.faces, components(len(points), *np.array(merged).T).tolist())
        )
    return _rejoined(roof, cloud, budget)


def _coplanar(roof: Roof) -> Iterator[tuple[int, int]]:
    for (first, own), (second, other) in combinations(enumerate(roof.faces), 2):
        if own.plane[:2] == other.plane[:2] and abs(own.plane.intercept - other.plane.intercept) < 1e-3:
            yield first, second


def _rejoined(roof: Roof, cloud: BuildingCloud, budget: float) -> Roof:
    """A wing that just reaches the main ridge cuts a slope in two. A little lower, it leaves one face."""
    for first, second in _coplanar(roof):
        for own, other in ((first, second), (second, first)):
            if necked := _with_neck(roof, own, other):
                joined, tip, ridge, (x, y) = necked
                moves = Moves(joined, is_outline_fixed=cloud.footprint is not None)
                if moves.grant(
                    [({2 * tip: x, 2 * tip + 1: y, 2 * ridge: -x, 2 * ridge + 1: -y}, _NECK)], budget
                ):
                    return _rejoined(moves.made(), cloud, budget)
    return roof


def _with_neck(roof: Roof, first: int, second: int) -> tuple[Roof, int, int, Floats] | None:
    """Two faces that touch at one vertex, with one face between them on the upper side, made one.

    The vertex is split. Returns the roof, the wing's new tip, the vertex left on the ridge, and the way down.
    """
    (own, *own_holes), (other, *other_holes) = roof.faces[first].rings, roof.faces[second].rings
    plane, shared, owners = roof.faces[first].plane, set(own) & set(other), roof.owners
    if len(shared) != 1 or math.hypot(*plane[:2]) < 0.1:
        return None
    ridge, tip = shared.pop(), len(roof.vertices)
    own, other = (ring[ring.index(ridge) + 1 :] + ring[: ring.index(ridge)] for ring in (own, other))
    behind, down = owners.get((ridge, own[-1])), -np.array(plane[:2]) / math.hypot(*plane[:2])
    is_level = np.abs((roof.vertices[[own[-1], other[0]]] - roof.vertices[ridge]) @ down).max() < 0.3
    if behind is None or behind != owners.get((other[0], ridge)) or not is_level:
        return None
    renamed = renumber(roof.faces, dict(enumerate(range(tip))) | {ridge: tip})
    faces = [roof.faces[behind] if index == behind else face for index, face in enumerate(renamed)]
    faces[first] = RoofFace(((*own, ridge, *other, tip), *own_holes, *other_holes), plane)
    del faces[second]
    vertices = np.vstack([roof.vertices, roof.vertices[ridge]])
    return replace(roof, vertices=vertices, faces=tuple(faces)), tip, ridge, down


def _eaves(roof: Roof, moves: Moves) -> Iterator[tuple[float, dict[int, float]]]:
    """The height of each level outer edge of a sloping face, and how that changes with the moves."""
    points = roof.vertices.tolist()
    for (a, b), face in roof.owners.items():
        plane, start, end = roof.faces[face].plane, points[a], points[b]
        if (b, a) in roof.owners or math.hypot(*plane[:2]) <= 0.1:
            continue
        if abs(plane.height(*start) - plane.height(*end)) < FOLD < math.dist(start, end) / 100:
            yield plane.height(*start), {2 * a: plane.slope_x, 2 * a + 1: plane.slope_y, moves.lift(face): 1}
