"""From rough regions to a clean segmentation: borders on the planes' intersections, and no needless plane."""

import math

import numpy as np

from roofnet.geometry.arrays import Floats, Ints, Mask
from roofnet.geometry.clusters import groups, root
from roofnet.geometry.compiled import compiled
from roofnet.geometry.patches import CLEARLY_ROOF, STEEPEST_ROOF
from roofnet.geometry.vectors import dot, row
from roofnet.model.cloud import BuildingCloud
from roofnet.reconstruction.cost import Cost, loss
from roofnet.reconstruction.planes.alignment import GREATEST_TURN
from roofnet.reconstruction.planes.moments import LEAST_POINTS, fit_planes, moments_of, sums_of_squares

# Of merging and dropping planes. Few roofs need over three.
_MOST_MERGES = 6
# What the label -1 becomes in these bits: more than any other.
_NONE = (1 << 31) - 1
# Rings of neighbours by which a plane may grow back, which is some 30 m.
_MOST_RINGS = 60
# A point is in its plane's core if this share of its neighbours are on that plane.
_CORE_SHARE = 0.6
# While planes grow back, a point that suits two goes to the larger, unless the other is better by this cost.
_SENIORITY = 0.8
# A merge is for good, but labelling can still drop a plane. So its misfit is under this share of its saving.
_MERGE_SHARE = 0.3


def refine_planes(labels: Ints, cloud: BuildingCloud, cost: Cost) -> Ints:
    """Labels from 0 up, the largest plane first. Planes merge, or go, wherever that lowers the cost."""
    labels = _by_size(labels)
    for _ in range(_MOST_MERGES):
        if (count := labels.max() + 1) == 0:
            break
        labels = _relax_labels(labels, cloud)
        moments = moments_of(cloud.points, labels, count)
        pairs, contacts = plane_contacts(labels, cloud.neighbours)
        is_pair = (pairs[:, 0] < pairs[:, 1]) & (pairs[:, 0] >= 0)
        # Along a metre of border, about a neighbourhood of contacts to a spacing cross it.
        borders = contacts[is_pair] * cloud.spacing / cloud.neighbours.shape[1]
        targets = _merges(
            moments, pairs[is_pair], _MERGE_SHARE * (cost.further_face + cost.step * borders), cost
        )
        if (targets == np.arange(count)).all():
            targets[_needless(labels, moments, pairs, contacts, cloud, cost)] = -1
        has_converged = (targets == np.arange(count)).all()
        labels = _by_size(np.append(targets, -1)[labels])
        if has_converged:
            break
    else:
        labels = _relax_labels(labels, cloud) if labels.max() >= 0 else labels
    labels = _by_size(pieces_of(labels, cloud.neighbours), LEAST_POINTS)
    # The halves of a slope on either side of a wing are one plane, though they do not touch.
    if (count := labels.max() + 1) > 2:
        moments = moments_of(cloud.points, labels, count)
        targets = _merges(moments, _coplanar_pairs(moments, cloud.plane_tolerance), cost.corner, cost)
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
    scale, cutoff = cloud.plane_tolerance, cloud.inlier_distance

    def relax(labels: Ints, rows: Ints, seniority: float) -> Ints:
        return _relax(cloud.points, cloud.neighbours, labels, equations, rows, scale, cutoff, seniority)

    raised = np.flatnonzero(cloud.is_raised)
    labels = _cores(relax(labels, raised, _SENIORITY), cloud.neighbours)
    labels = relax(relax(labels, raised, _SENIORITY), raised, 0.0)
    # They also take over, ring by ring, what a dropped plane has left.
    free = raised[labels[raised] < 0]
    for _ in range(_MOST_RINGS):
        labels, before = relax(labels, free, 0.0), len(free)
        if len(free := free[labels[free] < 0]) == before:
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
    rows: Ints,
    scale: float,
    cutoff: float,
    seniority: float,
) -> Ints:
    """Each point takes the nearest of its neighbours' planes, leaning to the one that most of them have."""
    chosen, count = labels.copy(), neighbours.shape[1]
    around = np.empty(count, np.int64)
    for point in rows:
        best, label, highest, slot, chosen[point] = np.inf, _NONE, -1, 0, -1
        for other in neighbours[point]:
            around[slot] = seen = labels[np.uint64(other)]
            label, highest, slot = min(label, seen & _NONE), max(highest, seen), slot + 1
        is_mixed = label < highest  # Most points see only one plane.
        while label <= highest:
            following, votes = _NONE, 0
            for slot in range(count if is_mixed else 0):
                following = min(following, around[slot] if around[slot] > label else _NONE)
                votes += around[slot] == label
            residual = dot(row(equations, label), row(points, point)) + equations[label, 3]
            cost = (residual / scale) ** 2 - votes / count + seniority * (label == highest)
            if cost < best and abs(residual) < cutoff:
                best, chosen[point] = cost, label
            label = following
    return chosen


def plane_contacts(labels: Ints, neighbours: Ints) -> tuple[Ints, Ints]:
    """Rows of two labels, the lower first, and how often a point with one has a neighbour with the other."""
    size = labels.max() + 2
    keys, counts = np.unique(_contact_keys(labels, neighbours, size), return_counts=True)
    return np.column_stack(np.divmod(keys, size)) - 1, counts


@compiled
def _contact_keys(labels: Ints, neighbours: Ints, size: int) -> Ints:
    keys, count = np.empty(neighbours.size, np.int64), 0
    for point in range(len(labels)):
        if labels[point] >= 0:
            for slot in range(neighbours.shape[1]):
                other = neighbours[point, slot]
                low, high = min(labels[point], labels[other]), max(labels[point], labels[other])
                keys[count] = (low + 1) * size + high + 1
                count += low != high
    return keys[:count]


def neighbours_of(pairs: Ints, count: int) -> list[list[int]]:
    """For each plane, those that it touches, the largest first."""
    neighbours: list[list[int]] = [[] for _ in range(count)]
    for first, second in pairs[pairs[:, 0] >= 0].tolist():
        neighbours[first].append(second)
        neighbours[second].append(first)
    return neighbours


@compiled
def pieces_of(labels: Ints, neighbours: Ints) -> Ints:
    """A label of its own for each connected piece of a plane."""
    parents = np.arange(len(labels))
    for point in range(len(labels)):
        if labels[point] >= 0:
            leader = root(parents, point)
            for slot in range(neighbours.shape[1]):
                other = neighbours[point, slot]
                if labels[other] == labels[point] and parents[other] != leader:
                    parents[root(parents, other)] = leader
    pieces = np.empty_like(labels)
    for point in range(len(labels)):
        pieces[point] = root(parents, point) if labels[point] >= 0 else -1
    return pieces


def _coplanar_pairs(moments: Floats, tolerance: float) -> Ints:
    """Each plane with the largest one that faces its way and passes through its centre."""
    equations, centres = fit_planes(moments), moments[:, 3] / moments[:, 3, 3:]
    is_like = (np.abs(centres @ equations.T) < tolerance) & (
        equations[:, :3] @ equations[:, :3].T > math.cos(GREATEST_TURN)
    )
    pairs = np.column_stack([is_like.argmax(axis=1), np.arange(len(moments))])
    return np.asarray(pairs[pairs[:, 0] < pairs[:, 1]])


def _merges(moments: Floats, pairs: Ints, savings: Floats | float, cost: Cost) -> Ints:
    """The plane that each joins: the other of a pair, if one plane for both saves more than it misses."""
    targets = np.arange(len(moments))
    if not len(pairs):
        return targets
    squares = sums_of_squares(moments, fit_planes(moments))
    joint = moments[pairs[:, 0]] + moments[pairs[:, 1]]
    added = sums_of_squares(joint, fit_planes(joint)) - squares[pairs].sum(axis=1)
    # Near a plane the loss is a square.
    shares = added * cost.area_per_point / cost.scale**2 / savings
    is_taken = np.zeros(len(moments), bool)
    for first, second in pairs[np.argsort(shares)[: np.count_nonzero(shares < 1)]].tolist():
        if not is_taken[second] and targets[first] == first:
            targets[second], is_taken[first], is_taken[second] = first, True, True
    return targets


def _needless(
    labels: Ints, moments: Floats, pairs: Ints, contacts: Ints, cloud: BuildingCloud, cost: Cost
) -> Mask:
    """Walls, leaves, and strips along a ridge that the planes on either side explain nearly as well."""
    equations, sizes = fit_planes(moments), moments[:, 3, 3]
    strays = np.bincount(pairs[:, 1], contacts * (pairs[:, 0] < 0), len(sizes))
    is_needless = (sizes < LEAST_POINTS) | (equations[:, 2] < STEEPEST_ROOF)
    # Balconies and branches give steep planes too, but no steep surface.
    on_roof = np.bincount(labels + 1, cloud.is_roof, len(sizes) + 1)[1:]
    is_needless |= (equations[:, 2] < CLEARLY_ROOF) & (2 * on_roof < sizes)
    # Leaves that happen to line up have most of their neighbours on no plane.
    is_needless |= 2 * strays > sizes * cloud.neighbours.shape[1]
    neighbours = neighbours_of(pairs, len(sizes))
    for rows in sorted(groups(labels), key=len):
        if not is_needless[plane := labels[rows[0]]]:
            rivals = equations[[other for other in neighbours[plane] if not is_needless[other]]]
            enough = cost.face / cost.area_per_point
            is_needless[plane] = (
                _gain(cloud.points, rows, equations[plane], rivals, cost.scale, enough) < enough
            )
    return np.asarray(is_needless)


@compiled
def _gain(points: Floats, rows: Ints, equation: Floats, rivals: Floats, scale: float, enough: float) -> float:
    """How many more of its points a plane explains than its rivals do. The sum stops once it is `enough`."""
    gain = 0.0
    for point in rows:
        at, nearest = row(points, point), 1e3
        for rival in range(len(rivals)):
            nearest = min(nearest, abs(dot(row(rivals, rival), at) + rivals[rival, 3]))
        residual = dot((equation[0], equation[1], equation[2]), at) + equation[3]
        gain += loss(nearest**2, scale) - loss(residual**2, scale)
        if gain > 2 * enough:
            break
    return gain
