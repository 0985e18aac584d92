"""The least moves of a roof's vertices and planes that grant some wishes.

With every direction and slope held, "these two corners are one" is linear in those moves. So each such wish
is a least-squares update, kept if the moves that it needs are small.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from roofnet.arrays import Floats, Ints
from roofnet.geometry.compiled import compiled
from roofnet.geometry.linear import inner_products, inverse_root, solve_definite
from roofnet.model.roof import Plane, Roof, RoofFace

# Faces nearer than this in height, in metres, meet in a fold.
FOLD = 0.005
_FIXED = 1e3
# The price of lifting a square metre of plane, against that of sliding a metre of wall as far.
_LIFT_PRICE = 4.0
_DRIFT_PRICE = 0.02

Wish = tuple[Mapping[int, float], float]
"""The factors of some moves, by their numbers, and what their sum should come to."""


class Moves:
    """They are numbered: x and y of each vertex, then the lift of each face."""

    def __init__(self, roof: Roof, *, is_outline_fixed: bool) -> None:
        cells, self._roof = roof.cells, roof
        edges = cells.tails, cells.heads, cells.owners, cells.others
        matrix, right = _resistance(roof.vertices, roof.planes, cells.areas, edges, is_outline_fixed)
        root = inverse_root(matrix)
        self._covariance = root @ root.T
        self._values = self._covariance @ right

    def lift(self, face: int) -> int:
        return self._roof.vertices.size + face

    def grant(self, wishes: Sequence[Wish], budget: float) -> bool:
        """All of them, if that adds less than `budget` to the sum of squares; else none."""
        columns, targets = np.zeros((len(self._values), len(wishes))), np.empty(len(wishes))
        for index, (factors, target) in enumerate(wishes):
            targets[index] = target
            for move, factor in factors.items():
                columns[move, index] = factor
        return _update(self._values, self._covariance, columns, targets, budget)

    def made(self) -> Roof:
        roof, lifts = self._roof, self._values[self.lift(0) :].tolist()
        faces = tuple(
            RoofFace(face.rings, Plane(*face.plane[:2], face.plane.intercept + lift))
            for face, lift in zip(roof.faces, lifts, strict=True)
        )
        return replace(
            roof, vertices=roof.vertices + self._values[: self.lift(0)].reshape(-1, 2), faces=faces
        )


@compiled
def _resistance(
    points: Floats, planes: Floats, areas: Floats, edges: tuple[Ints, ...], is_outline_fixed: bool
) -> tuple[Floats, Floats]:
    """Normal equations: folds stay folds, walls keep their directions, and both resist being moved."""
    (tails, heads, owners, others), lifts, size = edges, points.size, points.size + len(planes)
    # Three rows to an edge, with what they should come to in the last column.
    rows = np.zeros((3 * len(tails), size + 1))
    for edge in range(len(tails)):
        a, b, left, right = tails[edge], heads[edge], owners[edge], others[edge]
        if right > left:
            continue
        x, y, z = (
            planes[left, 0] - planes[right, 0],
            planes[left, 1] - planes[right, 1],
            planes[left, 2] - planes[right, 2],
        )
        steps = x * points[a, 0] + y * points[a, 1] + z, x * points[b, 0] + y * points[b, 1] + z
        length = math.hypot(points[b, 0] - points[a, 0], points[b, 1] - points[a, 1]) + 1e-9
        is_fold = right >= 0 and max(abs(steps[0]), abs(steps[1])) < FOLD and math.hypot(x, y) > 0.01
        if not is_fold:
            x, y = (points[b, 1] - points[a, 1]) / length, (points[a, 0] - points[b, 0]) / length
        stiffness = _FIXED if is_fold or (right < 0 and is_outline_fixed) else math.sqrt(length / 2)
        for end, vertex in enumerate((a, b)):
            own, sign = 3 * edge + end, _FIXED * (1 - 2 * end)
            rows[own, 2 * vertex], rows[own, 2 * vertex + 1] = stiffness * x, stiffness * y
            if is_fold:
                rows[own, lifts + left], rows[own, lifts + right] = _FIXED, -_FIXED
                rows[own, size] = -_FIXED * steps[end]
            elif length > 0.01:
                rows[3 * edge + 2, 2 * vertex], rows[3 * edge + 2, 2 * vertex + 1] = sign * x, sign * y
    products, matrix, sums = inner_products(rows, rows), np.empty((size, size)), np.empty(size)
    for i in range(size):
        for j in range(size):
            matrix[i, j] = products[i, j]
        matrix[i, i] += _DRIFT_PRICE if i < lifts else _LIFT_PRICE * (abs(areas[i - lifts]) + 1)
        sums[i] = products[i, size]
    return matrix, sums


@compiled
def _update(values: Floats, covariance: Floats, columns: Floats, targets: Floats, budget: float) -> bool:
    spreads, count, size = inner_products(columns, covariance), len(targets), len(values)
    doubts, misses = np.zeros((count, count)), np.empty(count)
    for k in range(count):
        doubts[k, k], misses[k] = 1 / _FIXED**2, targets[k]
        for i in range(size):
            misses[k] -= columns[i, k] * values[i]
            for m in range(count):
                doubts[k, m] += spreads[m, i] * columns[i, k]
    pulls, price = solve_definite(doubts, misses), 0.0
    for k in range(count):
        price += pulls[k] * misses[k]
    if not price <= budget:
        return False
    for k in range(count):
        for m in range(count):
            misses[m] = k == m
        inverse = solve_definite(doubts, misses)
        for i in range(size):
            values[i] += spreads[k, i] * pulls[k]
            factor = 0.0
            for m in range(count):
                factor += spreads[m, i] * inverse[m]
            for j in range(size):
                covariance[i, j] -= factor * spreads[k, j]
    return True
