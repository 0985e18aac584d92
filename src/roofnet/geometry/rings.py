"""Rings as sequences of corners of any kind. A ring is open: its first corner is not repeated at its end."""

from collections.abc import Hashable, Iterable, Iterator, Sequence
from typing import TypeVar

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from roofnet.geometry.arrays import Floats

_T = TypeVar("_T")
_HashableT = TypeVar("_HashableT", bound=Hashable)


def edges(ring: Sequence[_T]) -> Iterator[tuple[_T, _T]]:
    """Pair each corner of a ring with the next, and the last with the first."""
    return zip(ring, [*ring[1:], *ring[:1]], strict=True)


def twice_area(ring: Sequence[Sequence[float]]) -> float:
    """Return twice a ring's area in plan, by the shoelace formula. It is positive if counter-clockwise."""
    return sum((a[0] - b[0]) * (a[1] + b[1]) for a, b in edges(ring))


def rings_of(links: Iterable[tuple[_HashableT, _HashableT]]) -> Iterator[list[_HashableT]]:
    """Join directed edges, each a tail and a head, into rings in which no corner stands twice.

    This is a cycle decomposition: a path follows unused edges, and gives off a ring whenever it comes back
    to one of its own corners. A chain that breaks off is dropped.
    """
    unused_heads: dict[_HashableT, list[_HashableT]] = {}
    for tail, head in links:
        unused_heads.setdefault(tail, []).append(head)
    for start in unused_heads:
        path = [start]
        positions = {start: 0}
        while heads := unused_heads.get(path[-1]):
            head = heads.pop()
            if head not in positions:
                positions[head] = len(path)
                path.append(head)
                continue
            ring_start = positions[head]
            yield path[ring_start:]
            while len(path) > ring_start + 1:
                del positions[path.pop()]


def hull_of(points: Floats) -> BaseGeometry:
    """Return the convex hull in plan of two or more points, as a shapely geometry."""
    # Shapely makes one line much faster than many points.
    return shapely.LineString(points[:, :2]).convex_hull


def sides_of(polygon: shapely.Polygon) -> tuple[Floats, Floats]:
    """Return the (e, 2) starts and the (e, 2) ends of the edges of all of a polygon's rings."""
    if not shapely.get_num_interior_rings(polygon):
        corners = shapely.get_coordinates(polygon)
        return corners[:-1], corners[1:]
    corners, ring_numbers = shapely.get_coordinates(shapely.get_rings(polygon), return_index=True)
    starts = np.flatnonzero(ring_numbers[:-1] == ring_numbers[1:])
    return corners[starts], corners[starts + 1]
