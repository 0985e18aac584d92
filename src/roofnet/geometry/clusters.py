"""Connected components by union-find, grouping by label, and DBSCAN."""

from itertools import pairwise

import numpy as np

from roofnet.geometry.arrays import Floats, Ints
from roofnet.geometry.compiled import compiled, inlined
from roofnet.geometry.grid import grid_over, sort_into, square_at
from roofnet.geometry.vectors import dot, minus, row

# Labels that exceed their count by more than this are numbered afresh, to keep the counting sort small.
_MAX_UNUSED_LABELS = 2**16


@inlined
def root(parents: Ints, node: int) -> int:
    """Return the root of a node's tree: the "find" of union-find, with path halving.

    `parents` holds the parent of each node, and a root is its own. It is changed in place.
    """
    while parents[node] != node:
        parents[node] = parents[parents[node]]
        node = parents[node]
    return node


def components(count: int, firsts: Ints, seconds: Ints) -> Ints:
    """Label the connected components of a graph of `count` nodes, whose link i joins firsts[i] to seconds[i].

    Return for each node the lowest node of its component.
    """
    return _components(count, np.ascontiguousarray(firsts, np.int64), np.ascontiguousarray(seconds, np.int64))


@compiled
def _components(count: int, firsts: Ints, seconds: Ints) -> Ints:
    """Return the lowest node that each of `count` nodes is connected to, by union-find.

    `firsts` and `seconds` hold the two nodes of each link.
    """
    parents = np.arange(count)
    for link in range(len(firsts)):
        first, second = root(parents, firsts[link]), root(parents, seconds[link])
        parents[max(first, second)] = min(first, second)
    for node in range(count):
        parents[node] = root(parents, node)
    return parents


def groups(labels: Ints) -> list[Ints]:
    """Group the indices of the (n,) labels by label, and return the groups from the lowest label up.

    Negative labels are left out, and a label that does not occur gives no group.
    """
    if labels.max(initial=0) > len(labels) + _MAX_UNUSED_LABELS:
        ranks = np.unique(labels, return_inverse=True)[1]
        labels = np.where(labels < 0, -1, ranks)
    order, starts = _counting_sort(np.ascontiguousarray(labels, np.int64))
    return [order[start:end] for start, end in pairwise(starts.tolist())]


@compiled
def _counting_sort(labels: Ints) -> tuple[Ints, Ints]:
    """Sort the indices of the (n,) labels by label, with a stable counting sort that drops negative labels.

    Return `order` and `starts`: the i-th label that occurs has the indices `order[starts[i]:starts[i + 1]]`.
    """
    highest = -1
    for label in labels:
        highest = max(highest, label)

    # Each label is counted one entry further on, so that the running sum gives its first slot.
    next_slots = np.zeros(highest + 2, np.int64)
    for label in labels:
        next_slots[max(label, -1) + 1] += label >= 0
    starts = np.zeros(len(labels) + 1, np.int64)
    group_count = 0
    for label in range(highest + 1):
        group_count += next_slots[label + 1] > 0
        next_slots[label + 1] += next_slots[label]
        starts[group_count] = next_slots[label + 1]

    order = np.empty(starts[group_count], np.int64)
    for index in range(len(labels)):
        if labels[index] >= 0:
            order[next_slots[labels[index]]] = index
            next_slots[labels[index]] += 1
    return order, starts[: group_count + 1]


def dbscan(points: Floats, radius: float, min_points: int) -> list[Ints]:
    """Cluster (n, 3) points by DBSCAN, and return the indices of each cluster's points. Noise is left out.

    A core point has at least `min_points`, itself included, within `radius`. scikit-learn's checks of its
    input take longer than this whole function.
    """
    return groups(_cluster_labels(points, radius, min_points))


@compiled
def _cluster_labels(points: Floats, radius: float, min_points: int) -> Ints:
    """Return the DBSCAN label of each of the (n, 3) points: its cluster's lowest core point, or -1 for noise.

    A first pass over a uniform grid counts neighbours, to find the core points. A second joins neighbouring
    core points by union-find, and hands each other point to a core point that has it for a neighbour.
    """
    count = len(points)
    grid = grid_over(points)
    _, _, _, columns, _ = grid
    order, starts = sort_into(grid, points)
    neighbour_counts = np.zeros(count, np.int64)
    parents = np.arange(count)
    cores = np.full(count, -1)
    for is_second_pass in (False, True):
        for point in range(count):
            centre = row(points, point)
            west, south = square_at(grid, centre[0] - radius, centre[1] - radius)
            east, north = square_at(grid, centre[0] + radius, centre[1] + radius)
            for grid_row in range(south, north + 1):
                # The first pass stops counting at a core point, and the second looks at no others.
                is_core = neighbour_counts[point] >= min_points
                if is_core != is_second_pass:
                    break
                row_start = grid_row * columns
                for other in order[starts[row_start + west] : starts[row_start + east + 1]]:
                    offset = minus(row(points, other), centre)
                    if dot(offset, offset) > radius**2:
                        continue
                    if not is_second_pass:
                        neighbour_counts[point] += 1
                    elif neighbour_counts[other] < min_points or other == point:
                        cores[other] = point
                    elif other < point:
                        first, second = root(parents, point), root(parents, other)
                        parents[max(first, second)] = min(first, second)
    for point in range(count):
        if cores[point] >= 0:
            cores[point] = root(parents, cores[point])
    return cores
