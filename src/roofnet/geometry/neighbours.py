"""Sampling and neighbourhoods in small clouds, where a search of all points beats a tree."""

import numpy as np

from roofnet.arrays import Floats, Ints
from roofnet.geometry.compiled import compiled
from roofnet.geometry.vectors import dot, minus, row


@compiled
def farthest_in_plan(points: Floats, count: int) -> Ints:
    """Indices that spread evenly in plan, as does every prefix of them. Too few points are repeated."""
    chosen = np.zeros(count, np.int64)
    gaps = np.full(len(points), np.inf)
    for step in range(1, count):
        if step >= len(points):
            chosen[step] = chosen[step - len(points)]
            continue
        x, y, _ = row(points, chosen[step - 1])
        widest = -1.0
        for point in range(len(points)):
            gaps[point] = min(gaps[point], (points[point, 0] - x) ** 2 + (points[point, 1] - y) ** 2)
            if gaps[point] > widest:
                widest, chosen[step] = gaps[point], point
    return chosen


@compiled
def nearest_neighbours(points: Floats, centres: Floats, count: int) -> Ints:
    """For each centre, the indices of its `count` nearest points, nearest first."""
    found = np.zeros((len(centres), count), np.int64)
    gaps = np.empty(count)
    for centre in range(len(centres)):
        gaps[:] = np.inf
        for point in range(len(points)):
            offset = minus(row(points, point), row(centres, centre))
            gap, slot = dot(offset, offset), count - 1
            if gap >= gaps[slot]:
                continue
            while slot > 0 and gaps[slot - 1] > gap:
                gaps[slot], found[centre, slot] = gaps[slot - 1], found[centre, slot - 1]
                slot -= 1
            gaps[slot], found[centre, slot] = gap, point
    return found
