"""Connected components, and DBSCAN."""

import numpy as np
from scipy.spatial import cKDTree

from roofnet.arrays import Floats, Ints
from roofnet.geometry.compiled import compiled


@compiled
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
    rows = rows[np.argsort(labels[rows], kind="stable")]
    return np.split(rows, np.flatnonzero(np.diff(labels[rows])) + 1) if len(rows) else []


def dbscan(points: Floats, radius: float, min_points: int) -> list[Ints]:
    """The rows of each cluster. scikit-learn's checks of its input take longer than this whole function."""
    pairs = np.asarray(cKDTree(points).query_pairs(radius, output_type="ndarray"), np.int64)
    is_core = np.bincount(pairs.ravel(), minlength=len(points)) + 1 >= min_points
    labels = np.where(is_core, components(len(points), *pairs[is_core[pairs].all(axis=1)].T), -1)
    for core, other in (pairs.T, pairs.T[::-1]):
        is_border = is_core[core] & ~is_core[other]
        labels[other[is_border]] = labels[core[is_border]]
    return groups(labels)
