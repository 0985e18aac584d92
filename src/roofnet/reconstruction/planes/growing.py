"""Planes by region growing over sharp-edged normals, after Boltcheva et al."""

import math
from functools import cache

import numpy as np

from roofnet.geometry.arrays import Floats, Ints, Mask
from roofnet.geometry.compiled import compiled
from roofnet.geometry.planes import fit_plane
from roofnet.geometry.vectors import cross, dot, minus, row, scaled
from roofnet.model.cloud import BuildingCloud
from roofnet.reconstruction.planes.moments import MIN_PLANE_POINTS

# The number of triples of points that vote for a point's normal.
_VOTES = 48
# The number of bins for those votes along x and along y. Each is about 13° wide.
_BINS = 9
# The cosine of the greatest angle between a region's normal and those of its points.
_MIN_NORMAL_AGREEMENT = math.cos(math.radians(25))


def grow_regions(cloud: BuildingCloud) -> Ints:
    """Grow planar regions from the smoothest points first, and return the region of each point, or -1."""
    normals = hough_normals(cloud)
    can_seed = cloud.is_raised & (cloud.roughness < cloud.tolerance)
    order = np.argsort(cloud.roughness)
    seeds = order[can_seed[order]]
    return grow_from_seeds(
        cloud.points, cloud.neighbours, normals, seeds, cloud.is_raised, cloud.plane_tolerance
    )


def hough_normals(cloud: BuildingCloud) -> Floats:
    """Return a unit normal for each point that stays sharp at the edges of planes.

    Near an edge a fitted normal is a blend of both sides. There, triples of points vote for one side.
    """
    rough = np.flatnonzero(cloud.is_raised & (cloud.roughness > 1.5 * cloud.noise))
    picks = _neighbour_picks(cloud.neighbours.shape[1])
    return _vote(cloud.points, cloud.neighbours, cloud.normals.copy(), rough, picks)


@cache
def _neighbour_picks(neighbour_count: int) -> Ints:
    """Draw, for each vote, the four places in the lists of neighbours that lead to its two other points."""
    return np.random.default_rng(0).integers(1, neighbour_count, (_VOTES, 4))


@compiled
def _vote(points: Floats, neighbours: Ints, normals: Floats, rough: Ints, picks: Ints) -> Floats:
    """Replace the normal of each `rough` point by the mean of the fullest bin of its triples' normals.

    Each triple is the point and two neighbours of neighbours, which reach about thirty points. `normals` is
    changed in place, and returned.
    """
    arms = np.empty((6, _VOTES))
    votes = np.empty((3, _VOTES))
    bins = np.empty(_VOTES, np.int64)
    # Bin 0 takes the triples that lie nearly in one line, and never counts.
    counts = np.zeros(_BINS * _BINS + 1, np.int64)
    for point in rough:
        origin = row(points, point)
        for vote in range(_VOTES):
            first = neighbours[neighbours[point, picks[vote, 0]], picks[vote, 1]]
            second = neighbours[neighbours[point, picks[vote, 2]], picks[vote, 3]]
            arms[0, vote], arms[1, vote], arms[2, vote] = minus(row(points, first), origin)
            arms[3, vote], arms[4, vote], arms[5, vote] = minus(row(points, second), origin)

        # This loop is kept apart from the gathering and the counting, so that it can be vectorised.
        for vote in range(_VOTES):
            a = (arms[0, vote], arms[1, vote], arms[2, vote])
            b = (arms[3, vote], arms[4, vote], arms[5, vote])
            normal = cross(a, b)
            x, y, z = scaled(normal, math.copysign(1 / math.sqrt(dot(normal, normal) + 1e-30), normal[2]))
            bin_x = min(int((x + 1) / 2 * _BINS), _BINS - 1)
            bin_y = min(int((y + 1) / 2 * _BINS), _BINS - 1)
            is_in_line = dot(normal, normal) <= 0.2 * dot(a, a) * dot(b, b)
            votes[0, vote], votes[1, vote], votes[2, vote] = x, y, z
            bins[vote] = 0 if is_in_line else bin_x * _BINS + bin_y + 1

        best_bin = 0
        best_count = 0
        for vote in range(_VOTES):
            slot = bins[vote]
            counts[slot] += slot > 0
            best_bin = slot if counts[slot] > best_count else best_bin
            best_count = max(best_count, counts[slot])

        # The votes in the best bin are summed, and the counts are cleared for the next point.
        x, y, z = 0.0, 0.0, 0.0
        for vote in range(_VOTES):
            weight = 1.0 if bins[vote] == best_bin else 0.0
            counts[bins[vote]] = 0
            x += weight * votes[0, vote]
            y += weight * votes[1, vote]
            z += weight * votes[2, vote]
        if best_count > 2:
            mean = scaled((x, y, z), 1 / math.sqrt(x * x + y * y + z * z))
            normals[point, 0], normals[point, 1], normals[point, 2] = mean
    return normals


@compiled
def grow_from_seeds(
    points: Floats, neighbours: Ints, normals: Floats, seeds: Ints, can_join: Mask, tolerance: float
) -> Ints:
    """Grow a region from each seed in turn, and return the region of each point, or -1.

    A neighbour joins if it lies within `tolerance` metres of the region's plane and its normal agrees. The
    plane is fitted again whenever the region has grown by half. The points of a region that stays too small
    may join another, but seed none.
    """
    labels = np.full(len(points), -1)
    members = np.empty(len(points), np.int64)
    has_failed = np.zeros(len(points), np.bool_)
    count = 0
    for seed in seeds:
        if labels[seed] >= 0 or has_failed[seed]:
            continue
        centre = row(points, seed)
        normal = row(normals, seed)
        members[0] = seed
        labels[seed] = count
        size = 1
        visited = 0
        next_fit = MIN_PLANE_POINTS
        while visited < size:
            for slot in range(neighbours.shape[1]):
                other = neighbours[members[visited], slot]
                if (
                    labels[other] < 0
                    and can_join[other]
                    and abs(dot(minus(row(points, other), centre), normal)) < tolerance
                    and abs(dot(row(normals, other), normal)) > _MIN_NORMAL_AGREEMENT
                ):
                    members[size] = other
                    labels[other] = count
                    size += 1
            visited += 1
            if size >= next_fit:
                centre, normal, _ = fit_plane(points, members[:size])
                next_fit = size + size // 2
        if size >= MIN_PLANE_POINTS:
            count += 1
        else:
            for member in members[:size]:
                labels[member] = -1
                has_failed[member] = True
    return labels
