"""Segments in plan, as (s, 4) rows of x0, y0, x1, y1, sorted into the squares of a grid that they pass."""

import math
from typing import NamedTuple

import numpy as np

from roofnet.geometry.arrays import Floats, Ints
from roofnet.geometry.compiled import compiled, inlined
from roofnet.geometry.grid import GridLayout, grid_over, square_at


class SegmentIndex(NamedTuple):
    """A uniform grid over segments, whose square i lists the segments `members[firsts[i]:firsts[i + 1]]`."""

    grid: GridLayout
    """The position and size of the squares."""
    members: Ints
    """The numbers of the segments of each square in turn, ascending within a square."""
    firsts: Ints
    """The slot of `members` at which each square's segments begin."""


def index_segments(segments: Floats, margin: float) -> SegmentIndex:
    """Index (s, 4) segments, so that each is listed in every square that comes within `margin` of it."""
    grid = grid_over(segments.reshape(-1, 2))
    members, firsts = _sort_segments(grid, segments, margin)
    return SegmentIndex(grid, members, firsts)


@compiled
def _sort_segments(grid: GridLayout, segments: Floats, margin: float) -> tuple[Ints, Ints]:
    """List each of the (s, 4) segments in the squares within `margin` of it, by a counting sort.

    Return the `members` and `firsts` of a `SegmentIndex`.
    """
    grid_west, grid_south, scale, columns, rows = grid
    # As in `sort_into`, square i is counted at i + 2 in a first pass, and filled through i + 1 in a second.
    firsts = np.zeros(columns * rows + 2, np.int64)
    members = np.empty(0, np.int64)
    for is_counted in (False, True):
        for segment in range(len(segments)):
            x0, y0 = segments[segment, 0], segments[segment, 1]
            x1, y1 = segments[segment, 2], segments[segment, 3]
            west, south = square_at(grid, min(x0, x1) - margin, min(y0, y1) - margin)
            east, north = square_at(grid, max(x0, x1) + margin, max(y0, y1) + margin)
            # Distances are taken from the centre of a square, so half its diagonal is added.
            radius = margin + math.sqrt(0.5) / scale
            for row in range(south, north + 1):
                for column in range(west, east + 1):
                    x = grid_west + (column + 0.5) / scale
                    y = grid_south + (row + 0.5) / scale
                    if to_segment(segments, segment, x, y)[0] <= radius**2:
                        square = row * columns + column
                        if is_counted:
                            members[firsts[square + 1]] = segment
                            firsts[square + 1] += 1
                        else:
                            firsts[square + 2] += 1
        if not is_counted:
            for square in range(2, len(firsts)):
                firsts[square] += firsts[square - 1]
            members = np.empty(firsts[-1], np.int64)
    return members, firsts


@inlined
def to_segment(segments: Floats, segment: int, x: float, y: float) -> tuple[float, float]:
    """Return the squared distance of (x, y) from one row of `segments`, and where on it the nearest point is.

    That position is a share of the segment's length, from 0 at its start to 1 at its end.
    """
    u, v = segments[segment, 2] - segments[segment, 0], segments[segment, 3] - segments[segment, 1]
    dx, dy = x - segments[segment, 0], y - segments[segment, 1]
    share = min(max((dx * u + dy * v) / (u * u + v * v + 1e-300), 0.0), 1.0)
    return (dx - share * u) ** 2 + (dy - share * v) ** 2, share


@inlined
def slots_at(grid: GridLayout, firsts: Ints, x: float, y: float) -> tuple[int, int]:
    """Return the start and stop of the slice of a `SegmentIndex`'s members for the square at (x, y)."""
    _, _, _, columns, _ = grid
    column, row = square_at(grid, x, y)
    square = row * columns + column
    return firsts[square], firsts[square + 1]


def near_pairs(points: Floats, segments: Floats, radius: float) -> Ints:
    """Return (p, 2) rows of a point's index and a segment's, for all that are nearer than `radius` in plan.

    `segments` is (s, 4). The rows are sorted by point and then by segment, and include a point that is the
    segment's own end. `contacts.near_contacts` differs in that it measures in space, tests only a polygon's
    own corners against its other sides, and finds them in the order of a sweep.
    """
    return _near_pairs(points, segments, radius, *index_segments(segments, radius))


@compiled
def _near_pairs(
    points: Floats, segments: Floats, radius: float, grid: GridLayout, members: Ints, firsts: Ints
) -> Ints:
    """Return (p, 2) rows of a point and one of the (s, 4) segments that is nearer than `radius` in plan.

    The last three arguments are the segments' `SegmentIndex`, whose margin must be at least the radius.
    """
    pairs = np.empty((0, 2), np.int64)
    for is_counted in (False, True):  # The first pass only counts.
        count = 0
        for point in range(len(points)):
            x, y = points[point, 0], points[point, 1]
            first, stop = slots_at(grid, firsts, x, y)
            for slot in range(first, stop):
                segment = members[slot]
                if to_segment(segments, segment, x, y)[0] < radius**2:
                    if is_counted:
                        pairs[count, 0], pairs[count, 1] = point, segment
                    count += 1
        if not is_counted:
            pairs = np.empty((count, 2), np.int64)
    return pairs
