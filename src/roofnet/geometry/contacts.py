"""Corners that come near to edges."""

import numpy as np

from roofnet.geometry.arrays import Floats, Ints
from roofnet.geometry.compiled import compiled, inlined
from roofnet.geometry.vectors import dot, minus, row, scaled


def near_contacts(points: Floats, sides: Ints, distance: float) -> list[tuple[int, int]]:
    """Each vertex and side of one group that are nearer than `distance`, unless the side ends there.

    `sides` are rows of start, end and group, and form rings. They are swept from west to east.
    """
    wests = points[:, 0][sides[:, :2]].min(axis=1)
    return _sweep(points, sides, wests, wests.argsort(kind="stable"), distance)


@compiled
def _sweep(points: Floats, sides: Ints, wests: Floats, order: Ints, distance: float) -> list[tuple[int, int]]:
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
    along, offset = (
        minus(row(points, end), row(points, start)),
        minus(row(points, vertex), row(points, start)),
    )
    offset = minus(offset, scaled(along, min(max(dot(offset, along) / dot(along, along), 0.0), 1.0)))
    return start != vertex != end and dot(offset, offset) < distance**2
