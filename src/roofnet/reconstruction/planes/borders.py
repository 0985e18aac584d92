"""The chains along which one plane's points end and another's begin."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from roofnet.geometry.arrays import Floats, Ints
from roofnet.geometry.compiled import compiled, inlined
from roofnet.geometry.mesh import Mesh
from roofnet.geometry.polylines import Line
from roofnet.geometry.vectors import Vector, minus, row

# What stands for a border's end where it is no triangle: it leaves the mesh, or it closes on itself.
OUTSIDE = -1
_LOOP = -2
# Planes whose gradients differ by less have no line of intersection that can be trusted.
_LEAST_CREASE = 0.03


@dataclass(frozen=True, eq=False)
class Border:
    planes: tuple[int, int]
    points: Floats
    """In plan, one on each mesh edge that the border crosses."""
    ends: tuple[int, int] | None
    """At each end the triangle where three planes meet, or `OUTSIDE`. None for a closed loop."""
    ridge: Line | None
    """Where the two planes intersect, which may be far away."""


def intersection_line(first: Sequence[float], second: Sequence[float]) -> Line | None:
    x, y, intercept = first[0] - second[0], first[1] - second[1], first[2] - second[2]
    crease = math.hypot(x, y)
    return Line(x / crease, y / crease, -intercept / crease) if crease > _LEAST_CREASE else None


def find_borders(points: Floats, mesh: Mesh, labels: Ints, planes: Floats, spacing: float) -> list[Border]:
    crossings, chains = _walk(points, mesh.triangles, mesh.across, labels, spacing)
    rows = planes.tolist()
    return [
        Border(
            (first, second),
            crossings[begin:end],
            None if start == _LOOP else (start, stop),
            intersection_line(rows[first], rows[second]),
        )
        for begin, end, first, second, start, stop in chains.tolist()
    ]


@compiled
def _walk(points: Floats, triangles: Ints, across: Ints, labels: Ints, spacing: float) -> tuple[Floats, Ints]:
    """From triangle to triangle, across the edges whose ends lie on different planes, the lower on the left.

    Returns the crossings, and for each chain its range of them, its two planes and its two ends.
    """
    crossings, chains = np.empty((3 * len(triangles), 2)), np.empty((3 * len(triangles), 6), np.int64)
    is_done, size, count = np.zeros(len(triangles), np.bool_), 0, 0
    mixed, most = np.empty(len(triangles), np.int64), 0
    for triangle in range(len(triangles)):
        first, mixed[most] = labels[triangles[triangle, 0]], triangle
        most += (labels[triangles[triangle, 1]] != first) | (labels[triangles[triangle, 2]] != first)
    for in_loops in (False, True):
        for slot in range(3 * most):
            triangle, edge = mixed[slot // 3], slot % 3
            u, v = triangles[triangle, edge - 2], triangles[triangle, edge - 1]
            if labels[u] == labels[v]:
                continue
            is_junction = labels[u] != labels[triangles[triangle, edge]] != labels[v]
            if in_loops and labels[u] < labels[v] and not (is_junction or is_done[triangle]):
                start = _LOOP
            elif not in_loops and labels[u] < labels[v] and across[triangle, edge] < 0:
                start = OUTSIDE
            elif not in_loops and labels[u] > labels[v] and is_junction:
                start, triangle, u, v = triangle, across[triangle, edge], v, u
            else:
                continue
            chains[count, 0], chains[count, 2], chains[count, 3], chains[count, 4] = (
                size,
                labels[u],
                labels[v],
                start,
            )
            while True:
                crossings[size, 0], crossings[size, 1] = _crossing(row(points, u), row(points, v), spacing)
                size += 1
                if triangle < 0 or is_done[triangle]:
                    break
                at_u = 0 if triangles[triangle, 0] == u else 1 if triangles[triangle, 1] == u else 2
                third = triangles[triangle, at_u - 1]
                if labels[u] != labels[third] != labels[v]:
                    break
                is_done[triangle] = True
                if labels[third] == labels[u]:
                    u, triangle = third, across[triangle, at_u]
                else:
                    v, triangle = third, across[triangle, at_u - 2]
            chains[count, 1], chains[count, 5], count = size, triangle, count + 1
    return crossings[:size], chains[:count]


@inlined
def _crossing(first: Vector, second: Vector, spacing: float) -> tuple[float, float]:
    """The middle of an edge; but across a shadow, a step lies near the higher point."""
    high, low = (first, second) if first[2] > second[2] else (second, first)
    x, y, z = minus(low, high)
    length = math.hypot(x, y) + 1e-9
    share = min(0.6 * spacing / length, 0.5) if -z > 0.3 + length else 0.5
    return high[0] + share * x, high[1] + share * y
