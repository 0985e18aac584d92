"""A subdivision on the output grid as a list of sides, and the simplest edits of such a list.

Each edge is listed twice, once for the face on either side of it. Beyond the outline that face is `OUTSIDE`.
"""

from collections import Counter
from collections.abc import Mapping
from itertools import pairwise

GridPoint = tuple[int, int]
"""A corner's x and y, in grid units."""
GridVertex = tuple[int, int, int]
"""A vertex's x, y and z, in grid units."""
GridEdge = tuple[GridPoint, GridPoint]
"""The start and the end of a directed edge in plan."""
Side = tuple[GridPoint, GridPoint, int]
"""The start and the end of a directed edge, and the number of the face to its left."""

# The number that stands for the face beyond the outline.
OUTSIDE = -1

# The least distance in plan between a corner and another corner or edge, in grid units. It is the margin of a
# centimetre, and what straightening a wall may take from it.
CLEARANCE = 13


def interpolate(start: GridPoint, end: GridPoint, share: float) -> GridPoint:
    """Return the grid point that lies a share, from 0 to 1, of the way from `start` to `end`."""
    x = start[0] + share * (end[0] - start[0])
    y = start[1] + share * (end[1] - start[1])
    return round(x), round(y)


def insert_corners(sides: list[Side], inserted: Mapping[GridEdge, list[GridPoint]]) -> list[Side]:
    """Return the sides with new corners put into some edges, for the faces on both sides of them.

    `inserted` gives each edge in one direction only, with its new corners in order along that direction.
    """
    backward = {(end, start): points[::-1] for (start, end), points in inserted.items()}
    either_way = {**inserted, **backward}
    return [
        (*edge, face)
        for start, end, face in sides
        for edge in pairwise((start, *either_way.get((start, end), ()), end))
    ]


def cancel_sides(sides: list[Side]) -> list[Side]:
    """Drop the edges that have no length, or that have the same face on both sides.

    If there are none, the given list itself is returned.
    """
    reverses = [(end, start, face) for start, end, face in sides]
    if set(sides).isdisjoint(reverses):
        return sides
    remaining = Counter(sides) - Counter(reverses)
    return list(remaining.elements())
