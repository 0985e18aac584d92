"""Planes by region growing over sharp-edged normals, after Boltcheva et al."""

import math
from functools import cache

import numpy as np

from roofnet.geometry.arrays import Floats, Ints, Mask
from roofnet.geometry.compiled import compiled
from roofnet.geometry.planes import fit_plane
from roofnet.geometry.vectors import cross, dot, minus, row, scaled
from roofnet.model.cloud import BuildingCloud
from roofnet.reconstruction.planes.moments import LEAST_POINTS

# Triples that vote for a point's normal, into so many bins along x and y: about 13° each.
_VOTES = 48
_BINS = 9
# The cosine of the greatest angle between a region's normal and those of its points.
_GREATEST_DEVIATION = math.cos(math.radians(25))


def grown_regions(cloud: BuildingCloud) -> Ints:
    """A label for each point, or -1. The smoothest points are the first seeds."""
    normals = hough_normals(cloud)
    seeds = np.argsort(cloud.roughness)
    seeds = seeds[(cloud.is_raised & (cloud.roughness < cloud.tolerance))[seeds]]
    return _grow(cloud.points, cloud.neighbours, normals, seeds, cloud.is_raised, cloud.plane_tolerance)


def hough_normals(cloud: BuildingCloud) -> Floats:
    """Near an edge a fitted normal is a blend of both sides. There, triples of points vote for one side."""
    rough = np.flatnonzero(cloud.is_raised & (cloud.roughness > 1.5 * cloud.noise))
    picks = _picks(cloud.neighbours.shape[1])
    return _vote(cloud.points, cloud.neighbours, cloud.normals.copy(), rough, picks)


@cache
def _picks(neighbours: int) -> Ints:
    return np.random.default_rng(0).integers(1, neighbours, (_VOTES, 4))


@compiled
def _vote(points: Floats, neighbours: Ints, normals: Floats, rough: Ints, picks: Ints) -> Floats:
    """Each triple is the point and two neighbours of neighbours, which reach about thirty points."""
    arms, votes = np.empty((6, _VOTES)), np.empty((3, _VOTES))
    bins, counts = np.empty(_VOTES, np.int64), np.zeros(_BINS * _BINS + 1, np.int64)
    for point in rough:
        origin, best = row(points, point), 0
        for vote in range(_VOTES):
            first = neighbours[neighbours[point, picks[vote, 0]], picks[vote, 1]]
            second = neighbours[neighbours[point, picks[vote, 2]], picks[vote, 3]]
            arms[0, vote], arms[1, vote], arms[2, vote] = minus(row(points, first), origin)
            arms[3, vote], arms[4, vote], arms[5, vote] = minus(row(points, second), origin)
        # Apart from the gathering and the counting, this loop takes several votes at once.
        for vote in range(_VOTES):
            a, b = (
                (arms[0, vote], arms[1, vote], arms[2, vote]),
                (arms[3, vote], arms[4, vote], arms[5, vote]),
            )
            normal = cross(a, b)
            x, y, z = scaled(normal, math.copysign(1 / math.sqrt(dot(normal, normal) + 1e-30), normal[2]))
            slot = min(int((x + 1) / 2 * _BINS), _BINS - 1) * _BINS + min(int((y + 1) / 2 * _BINS), _BINS - 1)
            is_in_line = dot(normal, normal) <= 0.2 * dot(a, a) * dot(b, b)
            votes[0, vote], votes[1, vote], votes[2, vote], bins[vote] = (
                x,
                y,
                z,
                0 if is_in_line else slot + 1,
            )
        most, x, y, z = 0, 0.0, 0.0, 0.0
        for vote in range(_VOTES):
            slot = bins[vote]
            counts[slot] += slot > 0
            best, most = slot if counts[slot] > most else best, max(most, counts[slot])
        for vote in range(_VOTES):
            share, counts[bins[vote]] = 1.0 if bins[vote] == best else 0.0, 0
            x, y, z = x + share * votes[0, vote], y + share * votes[1, vote], z + share * votes[2, vote]
        if most > 2:
            normals[point, 0], normals[point, 1], normals[point, 2] = scaled(
                (x, y, z), 1 / math.sqrt(x * x + y * y + z * z)
            )
    return normals


@compiled
def _grow(
    points: Floats, neighbours: Ints, normals: Floats, seeds: Ints, is_free: Mask, tolerance: float
) -> Ints:
    labels, members = np.full(len(points), -1), np.empty(len(points), np.int64)
    is_spent, count = np.zeros(len(points), np.bool_), 0
    for seed in seeds:
        if labels[seed] >= 0 or is_spent[seed]:
            continue
        centre, normal = row(points, seed), row(normals, seed)
        members[0], labels[seed] = seed, count
        visited, size, next_fit = 0, 1, LEAST_POINTS
        while visited < size:
            for slot in range(neighbours.shape[1]):
                other = neighbours[members[visited], slot]
                if (
                    labels[other] < 0
                    and is_free[other]
                    and abs(dot(minus(row(points, other), centre), normal)) < tolerance
                    and abs(dot(row(normals, other), normal)) > _GREATEST_DEVIATION
                ):
                    members[size], labels[other] = other, count
                    size += 1
            visited += 1
            if size >= next_fit:
                centre, normal, _ = fit_plane(points, members[:size])
                next_fit = size + size // 2
        if size >= LEAST_POINTS:
            count += 1
        else:
            for member in members[:size]:
                labels[member], is_spent[member] = -1, True
    return labels
