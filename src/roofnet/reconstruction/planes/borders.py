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

# The number that stands for a border's end, in place of a triangle, where it leaves the mesh.
OUTSIDE = -1
# The number that stands for the start of a border that closes on itself.
_LOOP = -2
# Planes whose gradients differ by less than this have no line of intersection that can be trusted.
_MIN_GRADIENT_DIFFERENCE = 0.03


@dataclass(frozen=True, eq=False)
class Border:
    """A chain of places between the points of two planes."""

    planes: tuple[int, int]
    """The labels of the two planes, the lower first."""
    points: Floats
    """The chain in plan, with one place on each mesh edge that the border crosses."""
    ends: tuple[int, int] | None
    """The triangle where three planes meet, or `OUTSIDE`, at each end. A closed loop has None."""
    ridge: Line | None
    """The line in plan where the two planes intersect, which may be far away."""


def intersection_line(first: Sequence[float], second: Sequence[float]) -> Line | None:
    """Return the line in plan over which two planes are equally high, or None if they are nearly parallel.

    Each plane is its slope in x, its slope in y and its intercept.
    """
    x = first[0] - second[0]
    y = first[1] - second[1]
    intercept = first[2] - second[2]
    difference = math.hypot(x, y)
    if difference > _MIN_GRADIENT_DIFFERENCE:
        return Line(x / difference, y / difference, -intercept / difference)
    return None


def find_borders(points: Floats, mesh: Mesh, labels: Ints, planes: Floats, spacing: float) -> list[Border]:
    """Trace every border between two planes through a mesh of labelled points."""
    crossings, chains = _trace_chains(points, mesh.triangles, mesh.across, labels, spacing)
    rows = planes.tolist()
    return [
        Border(
            planes=(first, second),
            points=crossings[begin:end],
            ends=None if start == _LOOP else (start, stop),
            ridge=intersection_line(rows[first], rows[second]),
        )
        for begin, end, first, second, start, stop in chains.tolist()
    ]


@compiled
def _trace_chains(
    points: Floats, triangles: Ints, across: Ints, labels: Ints, spacing: float
) -> tuple[Floats, Ints]:
    """Walk through the triangles across the edges whose ends have different labels, the lower on the left.

    Return the places where edges are crossed, and a row for each chain: where its places begin and end among
    those, its two labels, and the triangles at which it starts and stops. Open chains are walked first, from
    the mesh's boundary or from a junction of three labels. What is left then are closed loops.
    """
    crossings = np.empty((3 * len(triangles), 2))
    chains = np.empty((3 * len(triangles), 6), np.int64)
    crossing_count = 0
    chain_count = 0
    is_done = np.zeros(len(triangles), np.bool_)

    # Only triangles with more than one label take part. The count moves on without a branch.
    mixed = np.empty(len(triangles), np.int64)
    mixed_count = 0
    for triangle in range(len(triangles)):
        first = labels[triangles[triangle, 0]]
        mixed[mixed_count] = triangle
        mixed_count += (labels[triangles[triangle, 1]] != first) | (labels[triangles[triangle, 2]] != first)

    for in_loops in (False, True):
        for slot in range(3 * mixed_count):
            triangle = mixed[slot // 3]
            edge = slot % 3
            left = triangles[triangle, edge - 2]
            right = triangles[triangle, edge - 1]
            if labels[left] == labels[right]:
                continue
            is_junction = labels[left] != labels[triangles[triangle, edge]] != labels[right]
            if in_loops and labels[left] < labels[right] and not (is_junction or is_done[triangle]):
                start = _LOOP
            elif not in_loops and labels[left] < labels[right] and across[triangle, edge] < 0:
                start = OUTSIDE
            elif not in_loops and labels[left] > labels[right] and is_junction:
                start = triangle
                triangle = across[triangle, edge]
                left, right = right, left
            else:
                continue
            chains[chain_count, 0] = crossing_count
            chains[chain_count, 2] = labels[left]
            chains[chain_count, 3] = labels[right]
            chains[chain_count, 4] = start

            # The chain enters `triangle` between `left` and `right`, and leaves it beside its third corner.
            while True:
                x, y = _crossing(row(points, left), row(points, right), spacing)
                crossings[crossing_count, 0] = x
                crossings[crossing_count, 1] = y
                crossing_count += 1
                if triangle < 0 or is_done[triangle]:
                    break
                left_corner = 0
                while triangles[triangle, left_corner] != left:
                    left_corner += 1
                third = triangles[triangle, left_corner - 1]
                if labels[left] != labels[third] != labels[right]:
                    break
                is_done[triangle] = True
                if labels[third] == labels[left]:
                    left = third
                    triangle = across[triangle, left_corner]
                else:
                    right = third
                    triangle = across[triangle, left_corner - 2]
            chains[chain_count, 1] = crossing_count
            chains[chain_count, 5] = triangle
            chain_count += 1
    return crossings[:crossing_count], chains[:chain_count]


@inlined
def _crossing(first: Vector, second: Vector, spacing: float) -> tuple[float, float]:
    """Return the place in plan where a border crosses the edge between two points.

    That is the edge's middle. But a step casts a shadow, so it lies near the higher point.
    """
    high, low = (first, second) if first[2] > second[2] else (second, first)
    x, y, z = minus(low, high)
    length = math.hypot(x, y) + 1e-9
    is_step = -z > 0.3 + length
    share = min(0.6 * spacing / length, 0.5) if is_step else 0.5
    return high[0] + share * x, high[1] + share * y
