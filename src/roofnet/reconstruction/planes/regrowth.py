"""Growing planes back from their cores, so that their borders come to lie on their intersections."""

import numpy as np

from roofnet.geometry.arrays import Floats, Ints
from roofnet.geometry.compiled import compiled
from roofnet.geometry.vectors import dot, row
from roofnet.model.cloud import BuildingCloud
from roofnet.reconstruction.planes.moments import fit_planes, moments_of

# A number above every label. Masking with it leaves labels as they are, and turns -1 into this number.
_NO_LABEL = (1 << 31) - 1
# The most rings of neighbours by which a plane grows back, which is some 30 m.
_MAX_RINGS = 60
# A point is in its plane's core if this share of its neighbours are on that plane.
_CORE_SHARE = 0.6
# While planes grow back, a point that suits two goes to the larger, unless the other is better by this cost.
_SMALL_PLANE_PENALTY = 0.8


def regrow_planes(labels: Ints, cloud: BuildingCloud) -> Ints:
    """Shrink each plane to its core and grow it back, so that none keeps a thin arm along another's ridge.

    `labels` give the plane of each point, numbered with the largest first, or -1. Return the new labels.
    """
    equations = fit_planes(moments_of(cloud.points, labels, labels.max() + 1))
    scale = cloud.plane_tolerance
    cutoff = cloud.inlier_distance

    def relabel(labels: Ints, rows: Ints, penalty: float) -> Ints:
        return _relabel(cloud.points, cloud.neighbours, labels, equations, rows, scale, cutoff, penalty)

    raised = np.flatnonzero(cloud.is_raised)
    labels = relabel(labels, raised, _SMALL_PLANE_PENALTY)
    labels = _keep_cores(labels, cloud.neighbours)
    labels = relabel(labels, raised, _SMALL_PLANE_PENALTY)
    labels = relabel(labels, raised, 0.0)

    # The planes also take over, ring by ring, what a dropped plane has left.
    free = raised[labels[raised] < 0]
    for _ in range(_MAX_RINGS):
        labels = relabel(labels, free, 0.0)
        still_free = free[labels[free] < 0]
        if len(still_free) == len(free):
            break
        free = still_free
    return labels


def settle_borders(labels: Ints, cloud: BuildingCloud) -> Ints:
    """Give each raised point the best of its neighbours' planes, and return the new labels."""
    equations = fit_planes(moments_of(cloud.points, labels, labels.max() + 1))
    raised = np.flatnonzero(cloud.is_raised)
    limits = cloud.plane_tolerance, cloud.inlier_distance
    return _relabel(cloud.points, cloud.neighbours, labels, equations, raised, *limits, 0.0)


@compiled
def _keep_cores(labels: Ints, neighbours: Ints) -> Ints:
    """Return the labels with -1 for each point that has too few neighbours on its own plane."""
    cores = labels.copy()
    for point in range(len(labels)):
        alike = 0
        for other in neighbours[point]:
            alike += labels[other] == labels[point]
        if alike < _CORE_SHARE * neighbours.shape[1]:
            cores[point] = -1
    return cores


@compiled
def _relabel(
    points: Floats,
    neighbours: Ints,
    labels: Ints,
    equations: Floats,
    rows: Ints,
    scale: float,
    cutoff: float,
    small_plane_penalty: float,
) -> Ints:
    """Give each of some rows the nearest of its neighbours' planes, leaning to the one that most have.

    Distances count in units of `scale` metres. A point with no such plane within `cutoff` metres gets -1.
    The smallest of the planes round a point, which has the highest label, pays `small_plane_penalty`.
    """
    chosen = labels.copy()
    count = neighbours.shape[1]
    around = np.empty(count, np.int64)
    for point in rows:
        lowest = _NO_LABEL
        highest = -1
        for slot in range(count):
            seen = labels[np.uint64(neighbours[point, slot])]
            around[slot] = seen
            lowest = min(lowest, seen & _NO_LABEL)
            highest = max(highest, seen)

        # The labels round the point are tried in rising order. Most points see only one, and need no votes.
        voters = count if lowest < highest else 0
        best_cost = np.inf
        chosen[point] = -1
        label = lowest
        while label <= highest:
            next_label = _NO_LABEL
            votes = 0
            for slot in range(voters):
                next_label = min(next_label, around[slot] if around[slot] > label else _NO_LABEL)
                votes += around[slot] == label
            residual = dot(row(equations, label), row(points, point)) + equations[label, 3]
            cost = (residual / scale) ** 2 - votes / count + small_plane_penalty * (label == highest)
            if cost < best_cost and abs(residual) < cutoff:
                best_cost = cost
                chosen[point] = label
            label = next_label
    return chosen
