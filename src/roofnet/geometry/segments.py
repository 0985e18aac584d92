"""Segments in plan, as rows of x, y, x, y, sorted into the squares of a grid that they pass."""

import math
from typing import NamedTuple

import numpy as np

from roofnet.geometry.arrays import Floats, Ints
from roofnet.geometry.compiled import compiled, inlined
from roofnet.geometry.grid import Grid, grid_over, square_at


class SegmentIndex(NamedTuple):
    grid: Grid
    members: Ints
    """The segments of each square in turn, ascending."""
    firsts: Ints
    """Where those of each square begin."""


def index_segments(segments: Floats, margin: float) -> SegmentIndex:
    """A segment is listed in every square that comes within `margin` of it."""
    grid = grid_over(segments.reshape(-1, 2))
    return SegmentIndex(grid, *_sort_segments(grid, segments, margin))


@compiled
def _sort_segments(grid: Grid, segments: Floats, margin: float) -> tuple[Ints, Ints]:
    firsts, members = np.zeros(grid[3] * grid[4] + 2, np.int64), np.empty(0, np.int64)
    for is_counted in (False, True):
        for segment in range(len(segments)):
            x0, y0, x1, y1 = (
                segments[segment, 0],
                segments[segment, 1],
                segments[segment, 2],
                segments[segment, 3],
            )
            west, south = square_at(grid, min(x0, x1) - margin, min(y0, y1) - margin)
            east, north = square_at(grid, max(x0, x1) + margin, max(y0, y1) + margin)
            radius = margin + math.sqrt(0.5) / grid[2]
            for row in range(south, north + 1):
                for column in range(west, east + 1):
                    x, y = grid[0] + (column + 0.5) / grid[2], grid[1] + (row + 0.5) / grid[2]
                    if to_segment(segments, segment, x, y)[0] <= radius**2:
                        slot = row * grid[3] + column + 2 - is_counted
                        if is_counted:
                            members[firsts[slot]] = segment
                        firsts[slot] += 1
        if not is_counted:
            for square in range(2, len(firsts)):
                firsts[square] += firsts[square - 1]
            members = np.empty(firsts[-1], np.int64)
    return members, firsts


@inlined
def to_segment(segments: Floats, segment: int, x: float, y: float) -> tuple[float, float]:
    """The squared distance of a place from a segment, and the share along it of the nearest point."""
    u, v = segments[segment, 2] - segments[segment, 0], segments[segment, 3] - segments[segment, 1]
    x, y = x - segments[segment, 0], y - segments[segment, 1]
    share = min(max((x * u + y * v) / (u * u + v * v + 1e-300), 0.0), 1.0)
    return (x - share * u) ** 2 + (y - share * v) ** 2, share


@inlined
def slots_at(grid: Grid, firsts: Ints, x: float, y: float) -> tuple[int, int]:
    """Where the members of a place's square begin and end."""
    column, row = square_at(grid, x, y)
    return firsts[row * grid[3] + column], firsts[row * grid[3] + column + 1]


def near_pairs(points: Floats, segments: Floats, radius: float) -> Ints:
    """Rows of a point and a segment that lie within `radius` of each other."""
    return _near_pairs(points, segments, radius, *index_segments(segments, radius))


@compiled
def _near_pairs(
    points: Floats, segments: Floats, radius: float, grid: Grid, members: Ints, firsts: Ints
) -> Ints:
    pairs, count = np.empty((0, 2), np.int64), 0
    for _ in range(2):  # The first pass only counts.
        pairs, count = np.empty((count, 2), np.int64), 0
        for point in range(len(points)):
            first, last = slots_at(grid, firsts, points[point, 0], points[point, 1])
            for slot in range(first, last):
                segment = members[slot]
                if to_segment(segments, segment, points[point, 0], points[point, 1])[0] < radius**2:
                    if len(pairs):
                        pairs[count, 0], pairs[count, 1] = point, segment
                    count += 1
    return pairs
