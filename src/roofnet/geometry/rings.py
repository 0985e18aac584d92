"""Rings as sequences of corners of any kind."""

from collections.abc import Hashable, Iterable, Iterator, Sequence
from typing import TypeVar

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from roofnet.geometry.arrays import Floats

_T = TypeVar("_T")
_Corner = TypeVar("_Corner", bound=Hashable)


def edges(ring: Sequence[_T]) -> Iterator[tuple[_T, _T]]:
    return zip(ring, [*ring[1:], *ring[:1]], strict=True)


def twice_area(ring: Sequence[Sequence[float]]) -> float:
    """In plan: positive if it runs counter-clockwise."""
    return sum((a[0] - b[0]) * (a[1] + b[1]) for a, b in edges(ring))


def rings_of(links: Iterable[tuple[_Corner, _Corner]]) -> Iterator[list[_Corner]]:
    """Directed edges joined into rings, each with no corner twice. A chain that breaks off is dropped."""
    following: dict[_Corner, list[_Corner]] = {}
    for tail, head in links:
        following.setdefault(tail, []).append(head)
    for start in following:
        path, places = [start], {start: 0}
        while heads := following.get(path[-1]):
            if (place := places.setdefault(head := heads.pop(), len(path))) == len(path):
                path.append(head)
                continue
            yield path[place:]
            while len(path) > place + 1:
                del places[path.pop()]


def hull_of(points: Floats) -> BaseGeometry:
    """The convex hull in plan of two or more points. A line is made much faster than many points."""
    return shapely.LineString(points[:, :2]).convex_hull


def sides_of(polygon: shapely.Polygon) -> tuple[Floats, Floats]:
    """The starts and ends of the edges of all its rings."""
    if not shapely.get_num_interior_rings(polygon):
        corners = shapely.get_coordinates(polygon)
        return corners[:-1], corners[1:]
    corners, rings = shapely.get_coordinates(shapely.get_rings(polygon), return_index=True)
    rows = np.flatnonzero(rings[:-1] == rings[1:])
    return corners[rows], corners[rows + 1]
