"""Planes by region growing over sharp-edged normals, after Boltcheva et al."""

import math

import numpy as np

from roofnet.arrays import Floats, Ints, Mask
from roofnet.cloud import BuildingCloud
from roofnet.geometry.compiled import compiled
from roofnet.geometry.planes import fit_plane
from roofnet.geometry.vectors import cross, dot, minus, row, scaled

_VOTES = 48
_BINS = 9
_GREATEST_DEVIATION = math.cos(math.radians(25))
_LEAST_REGION = 6


def grown_regions(cloud: BuildingCloud, *, sharpen: bool = True) -> Ints:
    """A label for each point, or -1. The smoothest points are the first seeds."""
    normals = hough_normals(cloud) if sharpen else cloud.normals
    seeds = np.argsort(cloud.roughness)
    seeds = seeds[(cloud.is_raised & (cloud.roughness < cloud.tolerance))[seeds]]
    return _grow(cloud.points, cloud.neighbours, normals, seeds, cloud.is_raised, cloud.plane_tolerance)


def hough_normals(cloud: BuildingCloud) -> Floats:
    """Near an edge a fitted normal is a blend of both sides. There, triples of points vote for one side."""
    rough = np.flatnonzero(cloud.is_raised & (cloud.roughness > 1.5 * cloud.noise))
    picks = cloud.random().integers(1, cloud.neighbours.shape[1], (_VOTES, 4))
    return _vote(cloud.points, cloud.neighbours, cloud.normals.copy(), rough, picks)


@compiled
def _vote(points: Floats, neighbours: Ints, normals: Floats, rough: Ints, picks: Ints) -> Floats:
    """Each triple is the point and two neighbours of neighbours, which reach about thirty points."""
    sums = np.empty((_BINS * _BINS, 4))
    for point in rough:
        sums[:] = 0
        own, best = row(points, point), 0
        for pick in picks:
            first = minus(row(points, neighbours[neighbours[point, pick[0]], pick[1]]), own)
            second = minus(row(points, neighbours[neighbours[point, pick[2]], pick[3]]), own)
            normal = cross(first, second)
            if dot(normal, normal) <= 0.2 * dot(first, first) * dot(second, second):
                continue  # Nearly in line.
            normal = scaled(normal, math.copysign(dot(normal, normal) ** -0.5, normal[2]))
            slot = int((normal[0] + 1) * 0.4999 * _BINS) * _BINS + int((normal[1] + 1) * 0.4999 * _BINS)
            for axis in range(3):
                sums[slot, axis] += normal[axis]
            sums[slot, 3] += 1
            if sums[slot, 3] > sums[best, 3]:
                best = slot
        if sums[best, 3] > 2:
            normal = row(sums, best)
            normals[point, 0], normals[point, 1], normals[point, 2] = scaled(
                normal, dot(normal, normal) ** -0.5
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
        visited, size, next_fit = 0, 1, 8
        while visited < size:
            for other in neighbours[members[visited]]:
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
        if size >= _LEAST_REGION:
            count += 1
        else:
            for member in members[:size]:
                labels[member], is_spent[member] = -1, True
    return labels
