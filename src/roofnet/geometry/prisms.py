"""Distances to cells that are extruded from a floor, each up to its plane."""

import math

import numpy as np

from roofnet.geometry.arrays import Floats, Ints, Mask
from roofnet.geometry.cells import Cells
from roofnet.geometry.compiled import compiled, inlined
from roofnet.geometry.grid import Grid
from roofnet.geometry.segments import index_segments, slots_at, to_segment


@inlined
def height_at(planes: Floats, plane: int, x: float, y: float) -> float:
    """Planes are rows of slope in x, slope in y and intercept."""
    return float(planes[plane, 0] * x + planes[plane, 1] * y + planes[plane, 2])


@compiled
def plane_heights(points: Floats, planes: Floats, labels: Ints) -> Floats:
    """Of each point's plane; minus infinity where its label is -1."""
    heights = np.empty(len(points))
    for point in range(len(points)):
        height = height_at(planes, labels[point], points[point, 0], points[point, 1])
        heights[point] = height if labels[point] >= 0 else -np.inf
    return heights


def prism_distances(
    points: Floats, found: Ints, faces_up: Mask, cells: Cells, planes: Floats, floor: float, cutoff: float
) -> Floats:
    """From the tops and walls, but at most `cutoff`. `found` is the cell of each point.

    A point that `faces_up` is measured to the tops alone. This needs no triangles, and in return it is not
    exact beside the edge of a sloping top.
    """
    rows = np.flatnonzero(cells.others < cells.owners)
    walls, lefts, rights = cells.segments[rows], cells.owners[rows], cells.others[rows]
    index = index_segments(walls, cutoff)
    return _distances(points, found, faces_up, walls, lefts, rights, planes, float(floor), cutoff, *index)


@compiled
def _distances(
    points: Floats,
    found: Ints,
    faces_up: Mask,
    walls: Floats,
    lefts: Ints,
    rights: Ints,
    planes: Floats,
    floor: float,
    cutoff: float,
    grid: Grid,
    members: Ints,
    firsts: Ints,
) -> Floats:
    distances = np.empty(len(points))
    for point in range(len(points)):
        x, y, z, cell, least = points[point, 0], points[point, 1], points[point, 2], found[point], cutoff**2
        if cell >= 0:
            stretch = 1 + planes[cell, 0] ** 2 + planes[cell, 1] ** 2
            least = min(least, (height_at(planes, cell, x, y) - z) ** 2 / stretch)
        first, last = slots_at(grid, firsts, x, y)
        for slot in range(first, last):
            wall = members[slot]
            squared, share = to_segment(walls, wall, x, y)
            if squared < least:
                u = walls[wall, 0] + share * (walls[wall, 2] - walls[wall, 0])
                v = walls[wall, 1] + share * (walls[wall, 3] - walls[wall, 1])
                left = height_at(planes, lefts[wall], u, v)
                right = height_at(planes, rights[wall], u, v) if rights[wall] >= 0 else floor
                is_beside = (z - left) * (z - right) < 0 and not faces_up[point]
                least = min(least, squared + (0.0 if is_beside else min((z - left) ** 2, (z - right) ** 2)))
        distances[point] = math.sqrt(least)
    return distances
