"""Connected components, and DBSCAN."""

from itertools import pairwise

import numpy as np

from roofnet.geometry.arrays import Floats, Ints
from roofnet.geometry.compiled import compiled, inlined
from roofnet.geometry.grid import grid_over, sort_into, square_at
from roofnet.geometry.vectors import dot, minus, row

# Labels that run higher are numbered afresh before they are counted.
_FEW_LABELS = 2**16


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
    return _components(count, np.ascontiguousarray(firsts, np.int64), np.ascontiguousarray(seconds, np.int64))


def groups(labels: Ints) -> list[Ints]:
    """The rows of each label that is not negative, in the labels' order."""
    if labels.max(initial=0) > len(labels) + _FEW_LABELS:
        labels = np.where(labels < 0, -1, np.unique(labels, return_inverse=True)[1])
    order, starts = _counting_sort(np.ascontiguousarray(labels, np.int64))
    return [order[start:end] for start, end in pairwise(starts.tolist())]


@compiled
def _counting_sort(labels: Ints) -> tuple[Ints, Ints]:
    """The rows whose labels are not negative, in order, and where those of each label begin and end."""
    most, count = -1, 0
    for label in labels:
        most = max(most, label)
    firsts, starts = np.zeros(most + 2, np.int64), np.zeros(len(labels) + 1, np.int64)
    for label in labels:
        firsts[max(label, -1) + 1] += label >= 0
    for label in range(most + 1):
        count += firsts[label + 1] > 0
        starts[count] = firsts[label + 1] = firsts[label] + firsts[label + 1]
    order = np.empty(starts[count], np.int64)
    for index in range(len(labels)):
        if labels[index] >= 0:
            order[firsts[labels[index]]] = index
            firsts[labels[index]] += 1
    return order, starts[: count + 1]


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
