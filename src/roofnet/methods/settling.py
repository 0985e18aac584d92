"""Closing up short edges and levelling near-equal eaves, by sliding walls and lifting planes a little.

With every direction and slope held, "these two corners are one" is linear in the moves of the vertices and
planes. So each such wish is a least-squares update, kept if the moves that it needs are small.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import combinations, pairwise

import numpy as np

from roofnet.arrays import Floats
from roofnet.cloud import BuildingCloud
from roofnet.geometry.clusters import components
from roofnet.roof import Plane, Roof, RoofFace

_FIXED = 1e3
_MOST_VERTICES = 400
# Faces nearer than this in height, in metres, meet in a fold.
_FOLD = 0.005
_LIKE_EAVES = 0.12
_NECK = 0.02
# The price of lifting a square metre of plane, against that of sliding a metre of wall as far.
_LIFT_PRICE = 4.0


@dataclass
class _Moves:
    """The best moves so far: x and y of each vertex, then the lift of each face; and their covariance."""

    values: Floats
    covariance: Floats

    def wish(self, rows: Floats, targets: Floats, budget: float) -> bool:
        """Make `rows @ values` equal the targets, if that adds less than `budget` to the sum of squares."""
        spread, misses = self.covariance @ rows.T, targets - rows @ self.values
        inverse = np.linalg.inv(rows @ spread + np.eye(len(rows)) / _FIXED**2)
        if misses @ inverse @ misses > budget:
            return False
        self.values = self.values + spread @ inverse @ misses
        self.covariance = self.covariance - spread @ inverse @ spread.T
        return True


def settled(roof: Roof, cloud: BuildingCloud) -> Roof:
    used = sorted({vertex for face in roof.faces for ring in face.rings for vertex in ring})
    if len(used) > _MOST_VERTICES:
        return roof
    roof = replace(
        roof, vertices=roof.vertices[used], faces=_renumbered(roof.faces, {v: i for i, v in enumerate(used)})
    )
    count, points = len(used), roof.vertices
    moves = _least_moves(roof, is_outline_fixed=cloud.footprint is not None)
    budget, shortest = 3 * (0.1 + 0.6 * cloud.spacing) ** 2, 0.5 + 1.5 * cloud.spacing
    lengths = {(min(edge), max(edge)): math.dist(*points[list(edge)]) for edge in roof.owners}
    merged = []
    for face, twin in _coplanar(roof):
        moves.wish(_difference(moves, 2 * count + face, 2 * count + twin), np.zeros(1), budget)
    for a, b in sorted((edge for edge in lengths if lengths[edge] < shortest), key=lengths.__getitem__):
        if moves.wish(_difference(moves, 2 * a, 2 * b, 2), points[b] - points[a], budget):
            merged.append((a, b))
    for (low, first), (high, second) in pairwise(sorted(_eaves(roof), key=lambda eave: eave[0])):
        if high - low < _LIKE_EAVES:
            moves.wish((first - second)[None], np.array([high - low]), budget / 8)

    numbers = components(count, *np.array(merged, np.int64).reshape(-1, 2).T)
    roof = _moved(roof, moves)
    roof = replace(roof, faces=_renumbered(roof.faces, dict(enumerate(numbers.tolist()))))
    return _rejoined(roof, cloud, budget)


def _difference(moves: _Moves, first: int, second: int, size: int = 1) -> Floats:
    return np.eye(size, len(moves.values), first) - np.eye(size, len(moves.values), second)


def _moved(roof: Roof, moves: _Moves) -> Roof:
    slides, lifts = np.split(moves.values, [roof.vertices.size])
    faces = tuple(
        RoofFace(face.rings, face.plane._replace(intercept=face.plane.intercept + lift))
        for face, lift in zip(roof.faces, lifts.tolist(), strict=True)
    )
    return replace(roof, vertices=roof.vertices + slides.reshape(-1, 2), faces=faces)


def _coplanar(roof: Roof) -> Iterator[tuple[int, int]]:
    for (first, own), (second, other) in combinations(enumerate(roof.faces), 2):
        if own.plane[:2] == other.plane[:2] and abs(own.plane.intercept - other.plane.intercept) < 1e-3:
            yield first, second


def _rejoined(roof: Roof, cloud: BuildingCloud, budget: float) -> Roof:
    """A wing that just reaches the main ridge cuts a slope in two. A little lower, it leaves one face."""
    for first, second in _coplanar(roof):
        for own, other in ((first, second), (second, first)):
            if necked := _with_neck(roof, own, other):
                joined, tip, ridge, down = necked
                moves = _least_moves(joined, is_outline_fixed=cloud.footprint is not None)
                if moves.wish(
                    down[None] @ _difference(moves, 2 * tip, 2 * ridge, 2), np.array([_NECK]), budget
                ):
                    return _rejoined(_moved(joined, moves), cloud, budget)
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
    renamed = _renumbered(roof.faces, dict(enumerate(range(tip))) | {ridge: tip})
    faces = [roof.faces[behind] if index == behind else face for index, face in enumerate(renamed)]
    faces[first] = RoofFace(((*own, ridge, *other, tip), *own_holes, *other_holes), plane)
    del faces[second]
    vertices = np.vstack([roof.vertices, roof.vertices[ridge]])
    return replace(roof, vertices=vertices, faces=tuple(faces)), tip, ridge, down


def _least_moves(roof: Roof, *, is_outline_fixed: bool) -> _Moves:
    """Folds stay folds and walls keep their directions. Walls resist sliding, and planes lifting."""
    lifts, owners, points = 2 * len(roof.vertices), roof.owners, roof.vertices.tolist()
    rows, targets = np.zeros((3 * len(owners), lifts + len(roof.faces))), np.zeros(3 * len(owners))
    for index, ((a, b), left) in enumerate(owners.items()):
        if (right := owners.get((b, a), -1)) > left:
            continue
        own, at_a, at_b = rows[3 * index : 3 * index + 3], slice(2 * a, 2 * a + 2), slice(2 * b, 2 * b + 2)
        gap = Plane(*(x - y for x, y in zip(roof.faces[left].plane, roof.faces[right].plane, strict=True)))
        steps = gap.height(*points[a]), gap.height(*points[b])
        if right >= 0 and max(map(abs, steps)) < _FOLD and math.hypot(*gap[:2]) > 0.01:
            own[0, at_a] = own[1, at_b] = _FIXED * gap.slope_x, _FIXED * gap.slope_y
            own[:2, lifts + left], own[:2, lifts + right] = _FIXED, -_FIXED
            targets[3 * index : 3 * index + 2] = -_FIXED * steps[0], -_FIXED * steps[1]
            continue
        length = math.dist(points[a], points[b]) + 1e-9
        normal = np.array([points[b][1] - points[a][1], points[a][0] - points[b][0]]) / length
        stiffness = _FIXED if right < 0 and is_outline_fixed else math.sqrt(length / 2)
        own[0, at_a] = own[1, at_b] = stiffness * normal
        if length > 0.01:
            own[2, at_a], own[2, at_b] = _FIXED * normal, -_FIXED * normal
    covariance = np.linalg.inv(
        rows.T @ rows + np.diag(np.append(np.full(lifts, 0.02), _LIFT_PRICE * (np.abs(roof.areas) + 1)))
    )
    return _Moves(covariance @ (targets @ rows), covariance.astype(float))


def _eaves(roof: Roof) -> Iterator[tuple[float, Floats]]:
    """The height of each level outer edge of a sloping face, and how that changes with the moves."""
    lifts, owners = 2 * len(roof.vertices), roof.owners
    for (a, b), face in owners.items():
        plane, (start, end) = roof.faces[face].plane, roof.vertices[[a, b]].tolist()
        is_level = abs(plane.height(*start) - plane.height(*end)) < _FOLD < math.dist(start, end) / 100
        if (b, a) not in owners and is_level and math.hypot(*plane[:2]) > 0.1:
            row = np.zeros(lifts + len(roof.faces))
            row[[2 * a, 2 * a + 1, lifts + face]] = plane.slope_x, plane.slope_y, 1
            yield plane.height(*start), row


def _renumbered(faces: tuple[RoofFace, ...], numbers: dict[int, int]) -> tuple[RoofFace, ...]:
    """Vertices that get the same number become one, and a ring left with fewer than three goes."""
    kept = []
    for face in faces:
        rings = [[numbers[vertex] for vertex in ring] for ring in face.rings]
        rings = [[vertex for index, vertex in enumerate(ring) if vertex != ring[index - 1]] for ring in rings]
        if len(rings[0]) > 2:
            kept.append(RoofFace(tuple(tuple(ring) for ring in rings if len(ring) > 2), face.plane))
    return tuple(kept)
