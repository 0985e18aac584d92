"""Delaunay triangles in plan. qhull takes five times as long, and has no constrained form.

A mesh is a row of half-edges, three to a triangle. Each has the corner that it starts from, and its twin in
the next triangle. A twin past the last triangle's stands for the outside.
"""

import numpy as np

from roofnet.arrays import Floats, Ints
from roofnet.geometry.compiled import compiled, inlined
from roofnet.geometry.vectors import turn

# Steps to a metre. On whole numbers, which way three points turn is exact.
_STEPS = 10_000


@inlined
def _join(twins: Ints, first: int, second: int) -> None:
    twins[first], twins[second] = second, first


@inlined
def _is_in_circle(plan: Floats, a: int, b: int, c: int, point: int) -> bool:
    """By more than rounding, so that four points on one circle are not flipped for ever."""
    ax, ay = plan[a, 0] - plan[point, 0], plan[a, 1] - plan[point, 1]
    bx, by = plan[b, 0] - plan[point, 0], plan[b, 1] - plan[point, 1]
    cx, cy = plan[c, 0] - plan[point, 0], plan[c, 1] - plan[point, 1]
    aa, bb, cc = ax * ax + ay * ay, bx * bx + by * by, cx * cx + cy * cy
    inside = aa * (bx * cy - cx * by) + bb * (cx * ay - ax * cy) + cc * (ax * by - bx * ay)
    return bool(inside > 1e-14 * (aa * bb + bb * cc + cc * aa))


@inlined
def _attach(
    plan: Floats, corners: Ints, twins: Ints, stack: Ints, edge: int, a: int, b: int, tip: int
) -> None:
    """Fill in the triangle whose half-edges from `edge` on are joined, then flip edges that face its tip."""
    corners[edge], corners[edge + 1], corners[edge + 2] = a, b, tip
    stack[0], size = edge, 1
    while size:
        size -= 1
        half = stack[size]
        other = twins[half]
        if other >= len(corners):
            continue
        ahead = other + 1 if other % 3 < 2 else other - 2
        before, behind = half - 1 if half % 3 else half + 2, other - 1 if other % 3 else other + 2
        if _is_in_circle(plan, corners[half], corners[other], tip, corners[behind]):
            corners[half], corners[other] = corners[behind], tip
            near, far = twins[before], twins[behind]
            _join(twins, half, far)
            _join(twins, other, near)
            _join(twins, before, behind)
            stack[size], stack[size + 1], size = half, ahead, size + 2


def delaunay(points: Floats) -> tuple[Ints, Ints]:
    """Counter-clockwise triangles, and the one across from each corner, or -1. Empty if all are in line."""
    plan = np.rint(points[:, :2] * _STEPS)
    keys = plan.astype(np.int64) @ np.array([1 << 32, 1])
    return _sweep(plan, np.unique(keys, return_index=True)[1])


@compiled
def _sweep(plan: Floats, order: Ints) -> tuple[Ints, Ints]:
    """From west to east, each point is joined to the edges of the upper and lower hull that it sees."""
    count, edge = len(plan), 0
    corners, twins, stack = (
        np.empty(6 * count, np.int64),
        np.empty(8 * count, np.int64),
        np.empty(count + 2, np.int64),
    )
    # The outside of the hull's edge that ends at a point is half-edge 6n + 2 * point + side.
    hulls, sizes = np.empty((2, count), np.int64), np.zeros(2, np.int64)
    for point in order:
        outside = 6 * count + 2 * point
        _join(twins, outside, outside + 1)
        for side in range(2):
            while sizes[side] > 1:
                a, b = hulls[side, sizes[side] - 2], hulls[side, sizes[side] - 1]
                if turn(plan, a, b, point) * (1 - 2 * side) <= 0:
                    break
                _join(twins, edge, twins[6 * count + 2 * b + side])
                _join(twins, edge + 1 + side, twins[outside + side])
                _join(twins, edge + 2 - side, outside + side)
                _attach(plan, corners, twins, stack, edge, b if side else a, a if side else b, point)
                edge, sizes[side] = edge + 3, sizes[side] - 1
            hulls[side, sizes[side]] = point
            sizes[side] += 1
    triangles, across = np.empty((edge // 3, 3), np.int64), np.empty((edge // 3, 3), np.int64)
    for half in range(edge):
        triangles[half // 3, half % 3] = corners[half]
        across[half // 3, (half + 2) % 3] = twins[half] // 3 if twins[half] < edge else -1
    return triangles, across


@compiled
def ring_triangles(ring: Floats) -> Ints:
    """The corners of the constrained triangles of a simple, counter-clockwise ring. Empty if there are none.

    Ears are cut off until nothing is left, and then put back one by one.
    """
    count = len(ring)
    following, ears, a = np.arange(1, count + 1), np.empty((count - 2, 3), np.int64), 0
    following[-1] = 0
    for ear in range(count - 2):
        for _ in range(count - ear):
            tip, b = following[a], following[following[a]]
            other = following[b]
            while (
                other != a
                and min(turn(ring, a, tip, other), turn(ring, tip, b, other), turn(ring, b, a, other)) < 0
            ):
                other = following[other]
            if other == a and turn(ring, a, tip, b) > 0:
                break
            a = tip
        else:
            return np.empty(0, np.int64)
        ears[ear, 0], ears[ear, 1], ears[ear, 2], following[a], a = a, tip, b, b, b
    # The outside of the edge that starts at a corner is half-edge `outside + corner`.
    outside = 3 * (count - 2)
    corners, twins, stack = np.empty(outside, np.int64), np.empty(outside + count, np.int64), following
    _join(twins, outside + ears[-1, 0], outside + ears[-1, 2])
    for edge in range(0, outside, 3):
        a, tip, b = ears[-1 - edge // 3, 0], ears[-1 - edge // 3, 1], ears[-1 - edge // 3, 2]
        _join(twins, edge, twins[outside + a])
        _join(twins, edge + 1, outside + a)
        _join(twins, edge + 2, outside + tip)
        _attach(ring, corners, twins, stack, edge, b, a, tip)
    return corners
