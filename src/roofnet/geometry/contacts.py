"""Corners of polygons in space that come near to edges of the same polygon."""

import numpy as np

from roofnet.geometry.arrays import Floats, Ints
from roofnet.geometry.compiled import compiled, inlined
from roofnet.geometry.vectors import dot, minus, row, scaled


def near_contacts(points: Floats, sides: Ints, distance: float) -> list[tuple[int, int]]:
    """Return each pair of a vertex and a side's row that belong to one group and are nearer than `distance`.

    `points` is (v, 3). `sides` is (s, 3): the start vertex, the end vertex, and a group such as the polygon.
    The sides must form rings, since only their starts are tested. A side's own ends do not count.

    `segments.near_pairs` differs in that it works in plan, takes any points, and knows neither groups nor a
    segment's own ends. Its grid would not serve here, as the edges of walls lie on each other in plan.
    """
    wests = points[:, 0][sides[:, :2]].min(axis=1)
    return _sweep(points, sides, wests, wests.argsort(kind="stable"), distance)


@compiled
def _sweep(points: Floats, sides: Ints, wests: Floats, order: Ints, distance: float) -> list[tuple[int, int]]:
    """Return the pairs of a vertex and a side of its group within `distance`, by sweep and prune along x.

    `points` is (v, 3), and `sides` is (s, 3) rows of start, end and group. `wests` is the least x of each
    side, and `order` sorts the sides by it.
    """
    contacts = []
    for rank, first in enumerate(order):
        east = np.maximum(points[sides[first, 0], 0], points[sides[first, 1], 0]) + distance
        for second in order[rank + 1 :]:
            if wests[second] > east:
                break
            if sides[first, 2] == sides[second, 2]:
                for vertex, side in ((sides[first, 0], second), (sides[second, 0], first)):
                    if _is_near(points, vertex, sides[side, 0], sides[side, 1], distance):
                        contacts.append((vertex, side))
    return contacts


@inlined
def _is_near(points: Floats, vertex: int, start: int, end: int, distance: float) -> bool:
    """Tell whether a vertex lies within `distance` of the segment from `start` to `end`, and is neither.

    All three are indices into the (v, 3) points.
    """
    along = minus(row(points, end), row(points, start))
    offset = minus(row(points, vertex), row(points, start))
    share = min(max(dot(offset, along) / dot(along, along), 0.0), 1.0)
    gap = minus(offset, scaled(along, share))
    return vertex != start and vertex != end and dot(gap, gap) < distance**2
