"""Delaunay triangles in plan. qhull takes five times as long, and has no constrained form.

A mesh is a row of half-edges, three to a triangle. Each has the corner that it starts from, and its twin in
the next triangle. A twin past the last triangle's stands for the outside.
"""

import math

import numpy as np

from roofnet.geometry.arrays import Floats, Ints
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
    if len(plan) < 3:
        return np.empty((0, 3), np.int64), np.empty((0, 3), np.int64)
    x, y = plan.T
    plan -= plan[(np.abs(x - x.mean()) + np.abs(y - y.mean())).argmin()].copy()
    order = (x * x + y * y).argsort()
    # The first triangle is of the first three that do not lie in one line.
    second = int(((x != 0) | (y != 0))[order].argmax())
    turns = (x[order[second]] * y - y[order[second]] * x)[order]
    third = int((turns != 0).argmax())
    if not third:
        return np.empty((0, 3), np.int64), np.empty((0, 3), np.int64)
    seeds = (0, second, third) if turns[third] > 0 else (0, third, second)
    return _sweep(plan, order, order.take(seeds))


@compiled
def _sweep(plan: Floats, order: Ints, seeds: Ints) -> tuple[Ints, Ints]:
    """Outward from the origin, each point is joined to the hull's edges that it sees."""
    count, edge, sectors = len(plan), 3, int(math.sqrt(len(plan))) + 1
    # The outside of the hull's edge that starts at a point is half-edge `outside + point`.
    outside = 6 * count
    corners, twins = np.empty(outside, np.int64), np.empty(outside + count, np.int64)
    stack, after, before = np.empty(count + 2, np.int64), np.full(count, -1), np.full(count, -1)
    # The last point in each direction, from which the search for a visible edge sets out.
    latest, last = np.full(sectors, seeds[0]), seeds[0]
    for k in range(3):
        corners[k], after[seeds[k - 1]], before[seeds[k]] = seeds[k], seeds[k], seeds[k - 1]
        _join(twins, k, outside + seeds[k])
    for point in order:
        share = plan[point, 0] / (abs(plan[point, 0]) + abs(plan[point, 1]) + 1e-9)
        sector = min(int((1 - share if plan[point, 1] > 0 else 3 + share) / 4 * sectors), sectors - 1)
        first = last
        for step in range(sectors):
            if after[latest[sector - step]] >= 0:
                first = latest[sector - step]
                break
        first = start = before[first]
        while turn(plan, first, after[first], point) >= 0 and after[first] != start:
            first = after[first]
        if turn(plan, first, after[first], point) >= 0:  # It is in the mesh already.
            continue
        while turn(plan, before[first], first, point) < 0:
            first = before[first]
        a = first
        while turn(plan, a, after[a], point) < 0:
            b, inner = after[a], twins[outside + a]
            _join(twins, edge + 1, outside + a if a == first else twins[outside + point])
            _join(twins, edge, inner)
            _join(twins, edge + 2, outside + point)
            _attach(plan, corners, twins, stack, edge, b, a, point)
            after[a], a, edge = point if a == first else -1, b, edge + 3
        before[point], after[point], before[a], latest[sector], last = first, a, point, point, point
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
