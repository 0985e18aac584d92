"""From rough regions to a clean segmentation: borders on the planes' intersections, and no needless plane."""

import math

import numpy as np

from roofnet.arrays import Floats, Ints, Mask
from roofnet.geometry.clusters import groups, root
from roofnet.geometry.compiled import compiled
from roofnet.geometry.vectors import dot, row
from roofnet.model.cloud import BuildingCloud
from roofnet.planes.moments import fit_planes, mean_squares, moments_of

_STEEPEST = math.cos(math.radians(75))
_APART = 0.7
_ROUNDS = 6
# What the label -1 becomes in these bits: more than any other.
_NONE = (1 << 31) - 1
_MOST_SWEEPS = 60
_CORE_SHARE = 0.6
# While planes grow back, a point that suits two goes to the larger, unless the other is better by this cost.
_SENIORITY = 0.8
# A plane must explain this many points, and square metres, that its neighbours do not.
_LEAST_POINTS = 7
_LEAST_AREA = 0.8
# The share of its points' neighbours that lie on a plane too. Leaves that happen to line up have few.
_LEAST_COHERENCE = 0.5


def refine_planes(labels: Ints, cloud: BuildingCloud) -> Ints:
    """Labels from 0 up, the largest plane first."""
    labels = _by_size(labels)
    for _ in range(_ROUNDS):
        if (count := labels.max() + 1) == 0:
            break
        labels = _relax_labels(labels, cloud)
        moments = moments_of(cloud.points, labels, count)
        contacts = _contacts(labels, cloud.neighbours, count)
        targets = _merges(moments, contacts[:, :-1] > 0, 0.5 * cloud.plane_tolerance)
        if (targets == np.arange(count)).all():
            targets[_needless(labels, moments, contacts, cloud)] = -1
        has_converged = (targets == np.arange(count)).all()
        labels = _by_size(np.append(targets, -1)[labels])
        if has_converged:
            break
    else:
        labels = _relax_labels(labels, cloud) if labels.max() >= 0 else labels
    labels = _by_size(pieces_of(labels, cloud.neighbours), _LEAST_POINTS)
    # The halves of a slope on either side of a wing are one plane, though they do not touch.
    if (count := labels.max() + 1) > 2:
        moments = moments_of(cloud.points, labels, count)
        touch = _contacts(labels, cloud.neighbours, count)[:, :-1] > 0
        targets = _merges(moments, touch @ touch, 0.35 * cloud.plane_tolerance)
        labels = _by_size(np.append(targets, -1)[labels])
    return labels


def _by_size(labels: Ints, least: int = 1) -> Ints:
    sizes = np.bincount(labels + 1)[1:]
    kept, ranks = np.flatnonzero(sizes >= least), np.full(len(sizes) + 1, -1)
    ranks[kept[np.argsort(-sizes[kept], kind="stable")]] = np.arange(len(kept))
    return ranks[labels]


def _relax_labels(labels: Ints, cloud: BuildingCloud) -> Ints:
    """Planes grow back from their cores, so that none keeps a thin arm along another's ridge."""
    equations = fit_planes(moments_of(cloud.points, labels, labels.max() + 1))
    tolerances = cloud.plane_tolerance, cloud.inlier_distance
    labels = _relax(
        cloud.points, cloud.neighbours, labels, equations, cloud.is_raised, *tolerances, _SENIORITY
    )
    labels = _cores(labels, cloud.neighbours)
    # They also take over, ring by ring, what a dropped plane has left.
    for sweep in range(_MOST_SWEEPS):
        before, seniority = np.count_nonzero(labels >= 0), _SENIORITY * (sweep == 0)
        labels = _relax(
            cloud.points, cloud.neighbours, labels, equations, cloud.is_raised, *tolerances, seniority
        )
        if sweep and np.count_nonzero(labels >= 0) < before + _LEAST_POINTS:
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
    cutoff: float,
    seniority: float,
) -> Ints:
    """Each point takes the nearest of its neighbours' planes, leaning to the one that most of them have."""
    chosen, votes = np.full(len(points), -1), np.zeros(len(equations) + 1)
    for point in range(len(points)):
        if not is_free[point]:
            continue
        best, smallest, largest = np.inf, -1, _NONE
        for slot in range(neighbours.shape[1]):
            label = labels[np.uint64(neighbours[point, slot])]
            smallest, largest = max(smallest, label), min(largest, label & _NONE)
        if smallest < 0:
            continue
        if smallest == largest:  # Most points see only one plane.
            residual = dot(row(equations, largest), row(points, point)) + equations[largest, 3]
            chosen[point] = largest if abs(residual) < cutoff else -1
            continue
        for slot in range(neighbours.shape[1]):
            votes[labels[neighbours[point, slot]]] += 1 / neighbours.shape[1]
        for slot in range(neighbours.shape[1]):
            label = labels[neighbours[point, slot]]
            if label >= 0 and votes[label] > 0:
                residual = dot(row(equations, label), row(points, point)) + equations[label, 3]
                cost = (residual / scale) ** 2 - votes[label] + seniority * (label == smallest)
                if cost < best and abs(residual) < cutoff:
                    best, chosen[point] = cost, label
            votes[label] = 0
    return chosen


@compiled
def _contacts(labels: Ints, neighbours: Ints, count: int) -> Ints:
    """How often a point of one plane has a neighbour on another. The last column is for no plane."""
    contacts = np.zeros((count, count + 1), np.int64)
    for point in range(len(labels)):
        label, alike = labels[point], 0
        if label >= 0:
            for other in neighbours[point]:
                if labels[other] == label:
                    alike += 1
                else:
                    contacts[label, labels[other]] += 1
            contacts[label, label] += alike
    return contacts


@compiled
def pieces_of(labels: Ints, neighbours: Ints) -> Ints:
    """A label of its own for each connected piece of a plane."""
    parents = np.arange(len(labels))
    for point in range(len(labels)):
        if labels[point] >= 0:
            leader = root(parents, point)
            for other in neighbours[point]:
                if labels[other] == labels[point] and parents[other] != leader:
                    parents[root(parents, other)] = leader
    pieces = np.empty_like(labels)
    for point in range(len(labels)):
        pieces[point] = root(parents, point) if labels[point] >= 0 else -1
    return pieces


def _merges(moments: Floats, is_near: Mask, limit: float) -> Ints:
    """The plane that each joins: a neighbour with which it shares a plane that suits both."""
    targets = np.arange(len(moments))
    firsts, seconds = np.nonzero(is_near & (targets[:, None] < targets))
    if not len(firsts):
        return targets
    joint, separate = fit_planes(moments[firsts] + moments[seconds]), fit_planes(moments)
    losses = np.maximum(
        *(mean_squares(moments[s], joint) - mean_squares(moments[s], separate[s]) for s in (firsts, seconds))
    )
    is_taken = np.zeros(len(moments), bool)
    for pair in np.argsort(losses)[: np.count_nonzero(losses < limit**2)]:
        first, second = firsts[pair], seconds[pair]
        if not is_taken[second] and targets[first] == first:
            targets[second], is_taken[first], is_taken[second] = first, True, True
    return targets


def _needless(labels: Ints, moments: Floats, contacts: Ints, cloud: BuildingCloud) -> Mask:
    """Walls, leaves, and strips along a ridge that the planes on either side explain nearly as well."""
    equations, sizes = fit_planes(moments), moments[:, 3, 3]
    least = max(_LEAST_POINTS, _LEAST_AREA * cloud.density)
    is_needless = (sizes < least) | (equations[:, 2] < _STEEPEST)
    is_needless |= contacts[:, -1] > (1 - _LEAST_COHERENCE) * contacts.sum(axis=1)
    for rows in sorted(groups(labels), key=len):
        plane = labels[rows[0]]
        is_near = (contacts[plane, :-1] > 0) & ~is_needless
        is_near[plane] = False
        if not is_needless[plane] and len(rivals := equations[is_near]):
            worth = _worth(cloud.points, rows, equations[plane], rivals, cloud.tolerance, cloud.detail)
            is_needless[plane] = worth < max(0.6 * least, 0.15 * len(rows) / cloud.detail**2)
    return np.asarray(is_needless)


@compiled
def _worth(
    points: Floats, rows: Ints, equation: Floats, rivals: Floats, scale: float, detail: float
) -> float:
    """How many more of its points a plane explains than the best of its rivals does."""
    worth = 0.0
    for point in rows:
        at, nearest = row(points, point), np.inf
        for rival in range(len(rivals)):
            nearest = min(nearest, abs(dot(row(rivals, rival), at) + rivals[rival, 3]))
        residual = abs(dot((equation[0], equation[1], equation[2]), at) + equation[3])
        # A large roof does without small facets, but not without what stands well apart from it.
        worth += min((nearest / scale) ** 2, 1.0) / (detail**2 if nearest < _APART else 1.0)
        worth -= min((residual / scale) ** 2, 1.0) / (detail**2 if residual < _APART else 1.0)
    return worth
