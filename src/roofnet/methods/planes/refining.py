"""From rough regions to a clean segmentation: borders on the planes' intersections, and no needless plane."""

import math

import numpy as np

from roofnet.arrays import Floats, Ints, Mask
from roofnet.cloud import BuildingCloud
from roofnet.geometry.clusters import root
from roofnet.geometry.compiled import compiled
from roofnet.geometry.vectors import dot, row
from roofnet.methods.planes.moments import fitted, mean_squares, moments_of

_STEEPEST = math.cos(math.radians(75))
_APART = 0.7
_ROUNDS = 6
_MOST_SWEEPS = 60
_CORE_SHARE = 0.6
# While planes grow back, a point that suits two goes to the larger, unless the other is better by this cost.
_SENIORITY = 0.8
# A plane must explain this many points, and square metres, that its neighbours do not.
_LEAST_POINTS = 7
_LEAST_AREA = 0.8
# The share of its points' neighbours that lie on a plane too. Leaves that happen to line up have few.
_LEAST_COHERENCE = 0.5


def refined(labels: Ints, cloud: BuildingCloud) -> Ints:
    """Labels from 0 up, the largest plane first."""
    labels = _by_size(labels)
    for _ in range(_ROUNDS):
        if (count := labels.max() + 1) == 0:
            break
        labels = _relaxed(labels, cloud)
        moments = moments_of(cloud.points, labels, count)
        contacts = _contacts(labels, cloud.neighbours, count)
        targets = _merges(moments, contacts[:, :-1] > 0, 0.5 * cloud.plane_tolerance)
        if (targets == np.arange(count)).all():
            targets[_needless(labels, moments, contacts, cloud)] = -1
        is_settled = (targets == np.arange(count)).all()
        labels = _by_size(np.append(targets, -1)[labels])
        if is_settled:
            break
    else:
        labels = _relaxed(labels, cloud) if labels.max() >= 0 else labels
    labels = _by_size(_pieces(labels, cloud.neighbours), _LEAST_POINTS)
    # The halves of a slope on either side of a wing are one plane, though they do not touch.
    if (count := labels.max() + 1) > 2:
        moments = moments_of(cloud.points, labels, count)
        touch = _contacts(labels, cloud.neighbours, count)[:, :-1] > 0
        targets = _merges(moments, touch @ touch, 0.35 * cloud.plane_tolerance)
        labels = _by_size(np.append(targets, -1)[labels])
    return labels


def _by_size(labels: Ints, least: int = 1) -> Ints:
    sizes = np.bincount(labels + 1)[1:]
    ranks = np.argsort(np.argsort(-sizes, kind="stable"))
    return np.append(np.where(sizes >= least, ranks, -1), -1)[labels]


def _relaxed(labels: Ints, cloud: BuildingCloud) -> Ints:
    """Planes grow back from their cores, so that none keeps a thin arm along another's ridge."""
    equations = fitted(moments_of(cloud.points, labels, labels.max() + 1))
    limits = cloud.plane_tolerance, cloud.inlier_distance
    labels = _relax(cloud.points, cloud.neighbours, labels, equations, cloud.is_raised, *limits, _SENIORITY)
    labels = _cores(labels, cloud.neighbours)
    # They also take over, ring by ring, what a dropped plane has left.
    for sweep in range(_MOST_SWEEPS):
        before, seniority = np.count_nonzero(labels >= 0), _SENIORITY * (sweep == 0)
        labels = _relax(
            cloud.points, cloud.neighbours, labels, equations, cloud.is_raised, *limits, seniority
        )
        if sweep > 1 and np.count_nonzero(labels >= 0) < before + _LEAST_POINTS:
            break
    return labels


@compiled
def _cores(labels: Ints, neighbours: Ints) -> Ints:
    cores = labels.copy()
    for point in range(len(labels)):
        alike = 0
        for other in neighbours[point]:
            alike += labels[other] == labels[point]
        if alike < _CORE_SHARE * neighbours.shape[1]:
            cores[point] = -1
    return cores


@compiled
def _relax(
    points: Floats,
    neighbours: Ints,
    labels: Ints,
    equations: Floats,
    is_free: Mask,
    scale: float,
    reach: float,
    seniority: float,
) -> Ints:
    """Each point takes the nearest of its neighbours' planes, leaning to the one that most of them have."""
    chosen, votes = np.full(len(points), -1), np.zeros(len(equations) + 1)
    for point in range(len(points)):
        if not is_free[point]:
            continue
        best, smallest = np.inf, -1
        for slot in range(neighbours.shape[1]):
            label = labels[neighbours[point, slot]]
            votes[label] += 1 / neighbours.shape[1]
            smallest = max(smallest, label)
        for slot in range(neighbours.shape[1]):
            label = labels[neighbours[point, slot]]
            if label >= 0 and votes[label] > 0:
                gap = dot(row(equations, label), row(points, point)) + equations[label, 3]
                cost = (gap / scale) ** 2 - votes[label] + seniority * (label == smallest)
                if cost < best and abs(gap) < reach:
                    best, chosen[point] = cost, label
            votes[label] = 0
    return chosen


@compiled
def _contacts(labels: Ints, neighbours: Ints, count: int) -> Ints:
    """How often a point of one plane has a neighbour on another. The last column is for no plane."""
    contacts = np.zeros((count, count + 1), np.int64)
    for point in range(len(labels)):
        if labels[point] >= 0:
            for other in neighbours[point]:
                contacts[labels[point], labels[other]] += 1
    return contacts


@compiled
def _pieces(labels: Ints, neighbours: Ints) -> Ints:
    """A label of its own for each connected piece of a plane."""
    parents = np.arange(len(labels))
    for point in range(len(labels)):
        for other in neighbours[point]:
            if labels[other] == labels[point]:
                parents[root(parents, other)] = root(parents, point)
    pieces = np.empty_like(labels)
    for point in range(len(labels)):
        pieces[point] = root(parents, point) if labels[point] >= 0 else -1
    return pieces


def _merges(moments: Floats, is_near: Mask, limit: float) -> Ints:
    """The plane that each joins: a neighbour with which it shares a plane that suits both."""
    targets = np.arange(len(moments))
    firsts, seconds = np.nonzero(np.triu(is_near, 1))
    if not len(firsts):
        return targets
    joint, own = fitted(moments[firsts] + moments[seconds]), fitted(moments)
    losses = np.maximum(
        *(mean_squares(moments[s], joint) - mean_squares(moments[s], own[s]) for s in (firsts, seconds))
    )
    is_taken = np.zeros(len(moments), bool)
    for pair in np.argsort(losses)[: np.count_nonzero(losses < limit**2)]:
        first, second = firsts[pair], seconds[pair]
        if not is_taken[second] and targets[first] == first:
            targets[second], is_taken[first], is_taken[second] = first, True, True
    return targets


def _needless(labels: Ints, moments: Floats, contacts: Ints, cloud: BuildingCloud) -> Mask:
    """Walls, leaves, and strips along a ridge that the planes on either side explain nearly as well."""
    equations, sizes = fitted(moments), moments[:, 3, 3]
    least = max(_LEAST_POINTS, _LEAST_AREA * cloud.density)
    is_needless = (sizes < least) | (equations[:, 2] < _STEEPEST)
    is_needless |= contacts[:, -1] > (1 - _LEAST_COHERENCE) * contacts.sum(axis=1)
    for plane in np.argsort(sizes):
        if is_needless[plane]:
            continue
        is_near = (contacts[plane, :-1] > 0) & ~is_needless
        is_near[plane] = False
        if is_near.any():
            rivals = equations[[plane, *np.flatnonzero(is_near)]]
            gaps = cloud.points[labels == plane] @ rivals[:, :3].T + rivals[:, 3]
            # A large roof does without small facets, but not without what stands well apart from it.
            losses = np.minimum((gaps / cloud.tolerance) ** 2, 1) / np.where(
                np.abs(gaps) < _APART, cloud.detail**2, 1
            )
            worth = (losses[:, 1:].min(axis=1) - losses[:, 0]).sum()
            is_needless[plane] = worth < max(0.6 * least, 0.15 * sizes[plane] / cloud.detail**2)
    return np.asarray(is_needless)
