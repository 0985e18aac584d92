"""Delaunay triangles in plan. qhull takes five times as long, and has no constrained form.

A mesh under construction is two arrays over its half-edges, of which triangle t has 3t, 3t + 1 and 3t + 2.
`corners` holds the point at which each half-edge starts, and `twins` the half-edge that runs the other way in
the neighbouring triangle. `twins` is the longer: its entries past the end of `corners` stand for the outside.
"""

import math

import numpy as np

from roofnet.geometry.arrays import Floats, Ints
from roofnet.geometry.compiled import compiled, inlined
from roofnet.geometry.vectors import turn

# Points are rounded to this many steps a metre. On whole numbers, which way three points turn is exact.
_STEPS_PER_METRE = 10_000


@inlined
def _join(twins: Ints, first: int, second: int) -> None:
    """Record in `twins` that two half-edges are each other's twin."""
    twins[first] = second
    twins[second] = first


@inlined
def _is_in_circle(plan: Floats, a: int, b: int, c: int, point: int) -> bool:
    """Tell whether a point lies in the circle through the counter-clockwise a, b and c: the in-circle test.

    All four are rows of the (n, 2) `plan`. The point must be inside by more than rounding, so that four
    points on one circle are not flipped for ever.
    """
    ax, ay = plan[a, 0] - plan[point, 0], plan[a, 1] - plan[point, 1]
    bx, by = plan[b, 0] - plan[point, 0], plan[b, 1] - plan[point, 1]
    cx, cy = plan[c, 0] - plan[point, 0], plan[c, 1] - plan[point, 1]
    aa = ax * ax + ay * ay
    bb = bx * bx + by * by
    cc = cx * cx + cy * cy
    determinant = aa * (bx * cy - cx * by) + bb * (cx * ay - ax * cy) + cc * (ax * by - bx * ay)
    return bool(determinant > 1e-14 * (aa * bb + bb * cc + cc * aa))


@inlined
def _add_triangle(
    plan: Floats, corners: Ints, twins: Ints, stack: Ints, edge: int, a: int, b: int, tip: int
) -> None:
    """Add the triangle a, b, tip to the mesh, and restore the Delaunay property by Lawson's edge flips.

    The triangle takes the three half-edges from `edge` on, whose twins must be set already. `plan` holds the
    points, and `corners` and `twins` the mesh, which is changed in place. `stack` is scratch space for the
    half-edges that face the tip and are still to be tested.
    """
    corners[edge] = a
    corners[edge + 1] = b
    corners[edge + 2] = tip
    stack[0] = edge
    size = 1
    while size:
        size -= 1
        half = stack[size]
        twin = twins[half]
        if twin >= len(corners):  # The edge is on the boundary.
            continue
        after_twin = twin + 1 if twin % 3 < 2 else twin - 2
        before_half = half - 1 if half % 3 else half + 2
        before_twin = twin - 1 if twin % 3 else twin + 2
        opposite = corners[before_twin]
        if _is_in_circle(plan, corners[half], corners[twin], tip, opposite):
            # Flip the edge, so that it runs between the tip and the opposite corner.
            corners[half] = opposite
            corners[twin] = tip
            near, far = twins[before_half], twins[before_twin]
            _join(twins, half, far)
            _join(twins, twin, near)
            _join(twins, before_half, before_twin)
            stack[size] = half
            stack[size + 1] = after_twin
            size += 2


def delaunay(points: Floats) -> tuple[Ints, Ints]:
    """Triangulate points in plan, by the sweep-hull method.

    Return two (t, 3) arrays: the points of each triangle, counter-clockwise, and the triangle across the edge
    opposite each corner, or -1. Both are empty if all points lie in one line. Of points that coincide to a
    tenth of a millimetre, only one is used.
    """
    plan = np.rint(points[:, :2] * _STEPS_PER_METRE)
    if len(plan) < 3:
        return np.empty((0, 3), np.int64), np.empty((0, 3), np.int64)
    x, y = plan.T  # These are views, which move with `plan`.
    central = (np.abs(x - x.mean()) + np.abs(y - y.mean())).argmin()
    plan -= plan[central].copy()
    order = (x * x + y * y).argsort()

    # The first triangle is of the first three points that do not lie in one line.
    is_off_origin = (x != 0) | (y != 0)
    second = int(is_off_origin[order].argmax())
    turns = (x[order[second]] * y - y[order[second]] * x)[order]
    third = int((turns != 0).argmax())
    if not third:
        return np.empty((0, 3), np.int64), np.empty((0, 3), np.int64)
    seeds = (0, second, third) if turns[third] > 0 else (0, third, second)
    return _sweep(plan, order, order.take(seeds))


@compiled
def _sweep(plan: Floats, order: Ints, seeds: Ints) -> tuple[Ints, Ints]:
    """Triangulate by a radial sweep, which joins each point to the edges of the convex hull that it sees.

    `plan` is (n, 2) whole coordinates, `order` sorts them by distance from the origin, and `seeds` is the
    three points of the first triangle, counter-clockwise. Return the (t, 3) points of the triangles, and the
    (t, 3) triangle opposite each corner, or -1.
    """
    count = len(plan)
    # The outside of the hull's edge that starts at a point is half-edge `outside + point`.
    outside = 6 * count
    corners = np.empty(outside, np.int64)
    twins = np.empty(outside + count, np.int64)
    stack = np.empty(count + 2, np.int64)
    # The hull is a doubly linked list, counter-clockwise. `after` is -1 for a point that is not on it.
    after = np.full(count, -1)
    before = np.full(count, -1)
    # The search for a visible edge sets out from the point that was last added in the same direction.
    sector_count = int(math.sqrt(count)) + 1
    last_in_sector = np.full(sector_count, seeds[0])
    last_added = seeds[0]

    for k in range(3):
        corners[k] = seeds[k]
        after[seeds[k - 1]] = seeds[k]
        before[seeds[k]] = seeds[k - 1]
        _join(twins, k, outside + seeds[k])
    edge = 3  # The first half-edge that is not yet used.

    for point in order:
        # A pseudo-angle grows from 0 to 4 with the true angle, and needs no trigonometry.
        x_share = plan[point, 0] / (abs(plan[point, 0]) + abs(plan[point, 1]) + 1e-9)
        pseudo_angle = 1 - x_share if plan[point, 1] > 0 else 3 + x_share
        sector = min(int(pseudo_angle / 4 * sector_count), sector_count - 1)
        nearby = last_added
        for step in range(sector_count):
            if after[last_in_sector[sector - step]] >= 0:
                nearby = last_in_sector[sector - step]
                break

        # Walk forward to an edge that the point sees, and then back to the first such edge.
        start = before[nearby]
        first = start
        while turn(plan, first, after[first], point) >= 0 and after[first] != start:
            first = after[first]
        if turn(plan, first, after[first], point) >= 0:  # The point is in the mesh already.
            continue
        while turn(plan, before[first], first, point) < 0:
            first = before[first]

        # Put a triangle on each visible edge, from a to b.
        a = first
        while turn(plan, a, after[a], point) < 0:
            b = after[a]
            inner = twins[outside + a]
            beside = outside + a if a == first else twins[outside + point]
            _join(twins, edge + 1, beside)
            _join(twins, edge, inner)
            _join(twins, edge + 2, outside + point)
            _add_triangle(plan, corners, twins, stack, edge, b, a, point)
            after[a] = point if a == first else -1
            a = b
            edge += 3
        before[point] = first
        after[point] = a
        before[a] = point
        last_in_sector[sector] = point
        last_added = point

    triangles = np.empty((edge // 3, 3), np.int64)
    across = np.empty((edge // 3, 3), np.int64)
    for half in range(edge):
        triangles[half // 3, half % 3] = corners[half]
        across[half // 3, (half + 2) % 3] = twins[half] // 3 if twins[half] < edge else -1
    return triangles, across


@compiled
def ring_triangles(ring: Floats) -> Ints:
    """Find the constrained Delaunay triangles of a simple ring of k counter-clockwise corners in plan.

    Ear clipping cuts off triangles until nothing is left. They are then put back in reverse, each followed by
    Lawson's edge flips. Return a flat array of 3 (k - 2) indices into the ring, three to a triangle. It is
    empty if at some step there is no ear.
    """
    count = len(ring)
    # The corners that are left form a linked list.
    following = np.arange(1, count + 1)
    following[-1] = 0
    ears = np.empty((count - 2, 3), np.int64)
    a = 0
    for ear in range(count - 2):
        # Go round until a, tip, b is an ear: it turns left, and every other corner lies outside it.
        for _ in range(count - ear):
            tip = following[a]
            b = following[tip]
            other = following[b]
            while other != a:
                if min(turn(ring, a, tip, other), turn(ring, tip, b, other), turn(ring, b, a, other)) >= 0:
                    break
                other = following[other]
            if other == a and turn(ring, a, tip, b) > 0:
                break
            a = tip
        else:
            return np.empty(0, np.int64)
        ears[ear, 0], ears[ear, 1], ears[ear, 2] = a, tip, b
        following[a] = b
        a = b

    # The outside of the edge that starts at a corner is half-edge `outside + corner`.
    outside = 3 * (count - 2)
    corners = np.empty(outside, np.int64)
    twins = np.empty(outside + count, np.int64)
    stack = following  # The list has done its work, so its memory is used again.
    _join(twins, outside + ears[-1, 0], outside + ears[-1, 2])
    for edge in range(0, outside, 3):
        ear = count - 3 - edge // 3
        a, tip, b = ears[ear, 0], ears[ear, 1], ears[ear, 2]
        _join(twins, edge, twins[outside + a])
        _join(twins, edge + 1, outside + a)
        _join(twins, edge + 2, outside + tip)
        _add_triangle(ring, corners, twins, stack, edge, b, a, tip)
    return corners
