"""From rough regions to a clean segmentation: borders on the planes' intersections, and no needless plane."""

import math
from collections.abc import Callable

import numpy as np

from roofnet.geometry.arrays import Floats, Ints, Mask
from roofnet.geometry.clusters import groups, root
from roofnet.geometry.compiled import compiled
from roofnet.geometry.patches import CLEAR_ROOF_COSINE, STEEPEST_ROOF_COSINE
from roofnet.geometry.vectors import dot, row
from roofnet.model.cloud import BuildingCloud
from roofnet.reconstruction.cost import Cost, loss
from roofnet.reconstruction.planes.alignment import MAX_ALIGNMENT_TURN
from roofnet.reconstruction.planes.moments import MIN_PLANE_POINTS, fit_planes, moments_of, sums_of_squares
from roofnet.reconstruction.planes.regrowth import regrow_planes

# The most rounds of merging and dropping planes. Few roofs need over three.
_MAX_ROUNDS = 6
# The share of its saving that a merge may add in misfit. It is small, because a merge is for good, while
# the labelling of cells can still drop a plane later.
_MERGE_SHARE = 0.3
# Contacts are counted in a table if it has at most so many entries for each of them.
_MOST_PAIRS_A_LINK = 10


def refine_planes(
    labels: Ints,
    cloud: BuildingCloud,
    cost: Cost,
    regrow: Callable[[Ints, BuildingCloud], Ints] = regrow_planes,
) -> Ints:
    """Merge or drop the planes of rough regions wherever that lowers the cost, and `regrow` the rest.

    Return the plane of each point, numbered from 0 with the largest first, or -1.
    """
    labels = number_by_size(labels)
    has_converged = False
    for _ in range(_MAX_ROUNDS):
        count = labels.max() + 1
        if count == 0:
            break
        labels = regrow(labels, cloud)
        targets = _merge_or_drop(labels, count, cloud, cost)
        labels = number_by_size(np.append(targets, -1)[labels])
        has_converged = bool((targets == np.arange(count)).all())
        if has_converged:
            break
    if not has_converged and labels.max() >= 0:
        labels = regrow(labels, cloud)
    labels = number_by_size(pieces_of(labels, cloud.neighbours), MIN_PLANE_POINTS)

    # The halves of a slope on either side of a wing are one plane, though they do not touch.
    count = labels.max() + 1
    if count > 2:
        moments = moments_of(cloud.points, labels, count)
        targets = _choose_merges(moments, _coplanar_pairs(moments, cloud.plane_tolerance), cost.corner, cost)
        labels = number_by_size(np.append(targets, -1)[labels])
    return labels


def number_by_size(labels: Ints, min_size: int = 1) -> Ints:
    """Renumber labels from 0 with the commonest first. Those of fewer than `min_size` points become -1."""
    sizes = np.bincount(labels + 1)[1:]
    kept = np.flatnonzero(sizes >= min_size)
    ranks = np.full(len(sizes) + 1, -1)
    ranks[kept[np.argsort(-sizes[kept], kind="stable")]] = np.arange(len(kept))
    return ranks[labels]


def _merge_or_drop(labels: Ints, count: int, cloud: BuildingCloud, cost: Cost) -> Ints:
    """Return for each of `count` planes the plane that it joins, which may be itself, or -1 if it is dropped.

    Planes are dropped only in a round in which none merge.
    """
    moments = moments_of(cloud.points, labels, count)
    pairs, contacts = _count_contacts(labels, cloud.neighbours)
    is_between_planes = (pairs[:, 0] < pairs[:, 1]) & (pairs[:, 0] >= 0)
    # About one neighbourhood of contacts crosses a border for each point spacing of its length.
    border_lengths = contacts[is_between_planes] * cloud.spacing / cloud.neighbours.shape[1]
    savings = _MERGE_SHARE * (cost.further_face + cost.step * border_lengths)
    targets = _choose_merges(moments, pairs[is_between_planes], savings, cost)
    if (targets == np.arange(count)).all():
        targets[_find_needless(labels, moments, pairs, contacts, cloud, cost)] = -1
    return targets


def _count_contacts(labels: Ints, neighbours: Ints) -> tuple[Ints, Ints]:
    """Return the pairs of labels that touch, the lower first, and how often their points are neighbours."""
    base = labels.max() + 2
    links = _contact_keys(labels, neighbours, base)
    # A table of all pairs is quicker than a sort, unless the planes are very many.
    if base**2 < _MOST_PAIRS_A_LINK * len(links):
        table = np.bincount(links)
        keys = np.flatnonzero(table)
        counts = table[keys]
    else:
        keys, counts = np.unique(links, return_counts=True)
    return np.column_stack(np.divmod(keys, base)) - 1, counts


@compiled
def _contact_keys(labels: Ints, neighbours: Ints, base: int) -> Ints:
    """Return a key for each link from a point on a plane to a neighbour with another label.

    The key's two digits in the given `base` are the lower and the higher label, each plus one.
    """
    keys = np.empty(neighbours.size, np.int64)
    count = 0
    for point in range(len(labels)):
        if labels[point] >= 0:
            for slot in range(neighbours.shape[1]):
                other = neighbours[point, slot]
                low = min(labels[point], labels[other])
                high = max(labels[point], labels[other])
                keys[count] = (low + 1) * base + high + 1
                count += low != high
    return keys[:count]


def _adjacent_planes(pairs: Ints, count: int) -> list[list[int]]:
    """List for each of `count` planes those that it touches, the largest first."""
    adjacent: list[list[int]] = [[] for _ in range(count)]
    for first, second in pairs[pairs[:, 0] >= 0].tolist():
        adjacent[first].append(second)
        adjacent[second].append(first)
    return adjacent


@compiled
def pieces_of(labels: Ints, neighbours: Ints) -> Ints:
    """Give each connected piece of a label a label of its own: the row of one of its points. -1 stays."""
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
    """Pair each plane with the largest that faces its way and passes within `tolerance` of its centre."""
    equations = fit_planes(moments)
    centres = moments[:, 3] / moments[:, 3, 3:]
    passes_centre = np.abs(centres @ equations.T) < tolerance
    is_parallel = equations[:, :3] @ equations[:, :3].T > math.cos(MAX_ALIGNMENT_TURN)
    largest = (passes_centre & is_parallel).argmax(axis=1)
    pairs = np.column_stack([largest, np.arange(len(moments))])
    return np.asarray(pairs[pairs[:, 0] < pairs[:, 1]])


def _choose_merges(moments: Floats, pairs: Ints, savings: Floats | float, cost: Cost) -> Ints:
    """Return for each plane the plane that it joins, which is itself unless a merge pays.

    The second of a pair joins the first if one plane for both adds less misfit than the pair's `savings`, in
    square metres. The best merges go first, and no plane both joins one and is joined by another.
    """
    targets = np.arange(len(moments))
    if not len(pairs):
        return targets
    squares = sums_of_squares(moments, fit_planes(moments))
    joint = moments[pairs[:, 0]] + moments[pairs[:, 1]]
    added_squares = sums_of_squares(joint, fit_planes(joint)) - squares[pairs].sum(axis=1)
    # Near a plane the loss is a square.
    ratios = added_squares * cost.area_per_point / cost.scale**2 / savings
    worthwhile = np.argsort(ratios)[: np.count_nonzero(ratios < 1)]
    is_merged = np.zeros(len(moments), bool)
    for first, second in pairs[worthwhile].tolist():
        if not is_merged[second] and targets[first] == first:
            targets[second] = first
            is_merged[first] = True
            is_merged[second] = True
    return targets


def _find_needless(
    labels: Ints, moments: Floats, pairs: Ints, contacts: Ints, cloud: BuildingCloud, cost: Cost
) -> Mask:
    """Mark the planes that are walls or leaves, or whose points their neighbours explain nearly as well.

    `pairs` and `contacts` are the labels that touch and how often, as `_count_contacts` gives them.
    """
    equations = fit_planes(moments)
    sizes = moments[:, 3, 3]
    is_needless = (sizes < MIN_PLANE_POINTS) | (equations[:, 2] < STEEPEST_ROOF_COSINE)
    # Balconies and branches give steep planes too, but no steep surface.
    roof_counts = np.bincount(labels + 1, cloud.is_roof, len(sizes) + 1)[1:]
    is_needless |= (equations[:, 2] < CLEAR_ROOF_COSINE) & (2 * roof_counts < sizes)
    # Leaves that happen to line up have most of their neighbours on no plane.
    unlabelled_contacts = np.bincount(pairs[:, 1], contacts * (pairs[:, 0] < 0), len(sizes))
    is_needless |= 2 * unlabelled_contacts > sizes * cloud.neighbours.shape[1]

    # A strip along a ridge gains too little over the planes on either side. The smallest go first.
    adjacent = _adjacent_planes(pairs, len(sizes))
    needed_gain = cost.face / cost.area_per_point
    for rows in sorted(groups(labels), key=len):
        plane = labels[rows[0]]
        if not is_needless[plane]:
            others = equations[[other for other in adjacent[plane] if not is_needless[other]]]
            gain = _gain(cloud.points, rows, equations[plane], others, cost.scale, needed_gain)
            is_needless[plane] = gain < needed_gain
    return np.asarray(is_needless)


@compiled
def _gain(points: Floats, rows: Ints, equation: Floats, others: Floats, scale: float, enough: float) -> float:
    """Return how many more of some rows of points one plane explains than the nearest of the `others` does.

    `scale` is that of the loss, in metres. The sum stops once it is well over `enough`.
    """
    gain = 0.0
    for index in rows:
        point = row(points, index)
        nearest = 1e3
        for other in range(len(others)):
            nearest = min(nearest, abs(dot(row(others, other), point) + others[other, 3]))
        residual = dot((equation[0], equation[1], equation[2]), point) + equation[3]
        gain += loss(nearest**2, scale) - loss(residual**2, scale)
        if gain > 2 * enough:
            break
    return gain
