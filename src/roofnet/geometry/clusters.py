"""Connected components, and DBSCAN."""

from itertools import pairwise

import numpy as np

from roofnet.arrays import Floats, Ints
from roofnet.geometry.compiled import compiled, inlined
from roofnet.geometry.grid import grid_over, sort_into, square_at
from roofnet.geometry.vectors import dot, minus, row


@inlined
def root(parents: Ints, node: int) -> int:
    while parents[node] != node:
        parents[node] = parents[parents[node]]
        node = parents[node]
    return node


@compiled
def _components(count: int, firsts: Ints, seconds: Ints) -> Ints:
    parents = np.arange(count)
    for link in range(len(firsts)):
        first, second = root(parents, firsts[link]), root(parents, seconds[link])
        parents[max(first, second)] = min(first, second)
    for node in range(count):
        parents[node] = root(parents, node)
    return parents


def components(count: int, firsts: Ints, seconds: Ints) -> Ints:
    """For each of `count` nodes, the lowest node that the links connect it to."""
    return _components(count, np.array(firsts, np.int64), np.array(seconds, np.int64))


def groups(labels: Ints) -> list[Ints]:
    """The rows of each label that is not negative, in the labels' order."""
    rows = np.flatnonzero(labels >= 0)
    kept = labels[rows]
    # numpy sorts narrow integers in linear time.
    rows = rows[kept.astype(np.min_scalar_type(kept.max(initial=0))).argsort(kind="stable")]
    ordered = labels[rows]
    cuts = [0, *(np.flatnonzero(ordered[1:] != ordered[:-1]) + 1).tolist(), len(rows)]
    return [rows[start:end] for start, end in pairwise(cuts) if end > start]


def dbscan(points: Floats, radius: float, min_points: int) -> list[Ints]:
    """The rows of each cluster. scikit-learn's checks of its input take longer than this whole function."""
    return groups(_cluster_labels(points, radius, min_points))


@compiled
def _cluster_labels(points: Floats, radius: float, min_points: int) -> Ints:
    """One pass counts neighbours to find the core points. A second joins those, and hands out the rest."""
    grid, count = grid_over(points), len(points)
    order, starts = sort_into(grid, points)
    near, parents, cores = np.zeros(count, np.int64), np.arange(count), np.full(count, -1)
    for is_counted in (False, True):
        for point in range(count):
            at = row(points, point)
            west, south = square_at(grid, at[0] - radius, at[1] - radius)
            east, north = square_at(grid, at[0] + radius, at[1] + radius)
            for line in range(south, north + 1):
                if (near[point] >= min_points) != is_counted:
                    break
                for other in order[starts[line * grid[3] + west] : starts[line * grid[3] + east + 1]]:
                    offset = minus(row(points, other), at)
                    if dot(offset, offset) > radius**2:
                        continue
                    if not is_counted:
                        near[point] += 1
                    elif near[other] < min_points or other == point:
                        cores[other] = point
                    elif other < point:
                        first, second = root(parents, point), root(parents, other)
                        parents[max(first, second)] = min(first, second)
    for point in range(count):
        cores[point] = root(parents, cores[point]) if cores[point] >= 0 else -1
    return cores
