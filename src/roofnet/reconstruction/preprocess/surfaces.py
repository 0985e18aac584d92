"""Telling roofs from walls, ground and trees: roofs are the large smooth surfaces that face up."""

import math
from dataclasses import dataclass

import numpy as np

from roofnet.geometry.arrays import Floats, Ints, Mask, quantile
from roofnet.geometry.clusters import groups, root
from roofnet.geometry.compiled import compiled
from roofnet.geometry.neighbours import nearest_neighbours
from roofnet.geometry.patches import CLEARLY_ROOF, STEEPEST_ROOF, tall_neighbours
from roofnet.geometry.planes import local_planes
from roofnet.geometry.vectors import dot, minus, row
from roofnet.model.building import GRID
from roofnet.model.cloud import SMOOTH
from roofnet.reconstruction.preprocess.visibility import seen_from_above

# For a point's plane. Fewer give a noisy normal, and more blur the ridges.
_NEIGHBOURS = 12
# So many neighbourhoods give the noise to a few per cent.
_NOISE_SAMPLE = 1500
# A roof surface has so many points and square metres, and this share of its points is smooth.
_MIN_PATCH_POINTS = 10
_MIN_PATCH_AREA = 3.0
_MIN_SMOOTH_SHARE = 0.2
# The directions round a roof in which a low surface is looked for.
_SECTORS = 24
# The cosine of a pitch of 15°; metres; and square metres.
_HOUSE_PITCH = 0.966
_TWO_STOREYS = 4.5
_LEAST_HOUSE, _LARGEST_GARDEN = 25.0, 2500.0
# The lowest storey that can stand between the ground and a roof, in metres.
STOREY = 1.8


@dataclass(frozen=True, eq=False)
class Surfaces:
    neighbours: Ints
    normals: Floats
    roughness: Floats
    is_roof: Mask
    is_main_roof: Mask
    is_hidden: Mask
    density: float
    noise: float


def find_surfaces(points: Floats, is_within: Mask, ground: float | None) -> Surfaces:
    """Only points within the footprint, if there is one, can be on a roof."""
    neighbours = nearest_neighbours(points, points, min(_NEIGHBOURS, len(points)))
    radius = np.sqrt((points.take(neighbours[:, -1], axis=0) - points) ** 2 @ np.ones(3))
    normals, roughness = local_planes(points, neighbours)
    faces_up = is_within & (normals[:, 2] > CLEARLY_ROOF)
    noise = _noise(points, neighbours.compress(faces_up, axis=0) if faces_up.any() else neighbours)
    is_smooth = faces_up & (roughness < np.minimum(1.5 * noise + 0.05 * radius, 0.25 * radius))
    # The plan area that each point stands for.
    shares = np.pi * radius**2 * np.maximum(normals[:, 2], CLEARLY_ROOF) / (neighbours.shape[1] - 1)
    density = 1 / quantile(shares[is_smooth] if is_smooth.any() else shares, 0.4)

    tolerance = 2.5 * noise + 0.03
    patches = _grow_patches(points, neighbours, normals, is_smooth, tolerance)
    steep, *planes = _steep_roofs(points, np.flatnonzero(is_within & ~is_smooth), noise)
    if len(steep) >= _MIN_PATCH_POINTS:
        # These are patches of their own, lest a leaning wall join a roof to the ground.
        (neighbours[steep], normals[steep], roughness[steep]), is_steep = planes, np.zeros(len(points), bool)
        is_steep[steep] = is_smooth[steep] = True
        patches[steep] = (
            len(points) + 1 + _grow_patches(points, neighbours, normals, is_steep, tolerance)[steep]
        )
    patches[~is_within] = len(points)
    sizes = np.bincount(patches)
    # A few leaves that happen to lie in a plane gather many more that do not.
    is_solid = np.bincount(patches, is_smooth) >= _MIN_SMOOTH_SHARE * sizes
    is_large = is_solid & (sizes >= max(_MIN_PATCH_POINTS, _MIN_PATCH_AREA * density))
    members = sorted(groups(np.where(is_large[patches] & is_within, patches, -1)), key=len, reverse=True)
    if ground is None:
        roofs = _without_ground(points, normals, members, density)
    else:
        roofs = [
            rows for rows in members if quantile(points[:, 2][rows], 0.5) > ground + STOREY / 2
        ] or members
    labels = np.full(len(points), -1)
    for label, rows in enumerate(roofs or [np.flatnonzero(is_within)]):
        labels[rows] = label
    seen = seen_from_above(points, labels, density**-0.5)
    roofs = sorted(groups(seen), key=len, reverse=True)
    low, high = (quantile(points[roofs[0], 2], share) for share in (0.05, 0.95))
    is_roof, is_main_roof = np.zeros((2, len(points)), bool)
    for rows in roofs:
        is_roof[rows] = True
        is_main_roof[rows] = low - 2 * noise <= quantile(points[:, 2][rows], 0.5) <= high + 2 * noise
    return Surfaces(neighbours, normals, roughness, is_roof, is_main_roof, seen != labels, density, noise)


def _steep_roofs(points: Floats, rows: Ints, noise: float) -> tuple[Ints, Ints, Floats, Floats]:
    """Those of some points that lie on a spire or a mansard, with their neighbours, normals and roughness."""
    count = min(_NEIGHBOURS, len(points))
    near = (
        rows[tall_neighbours(points[rows], count)] if len(rows) >= count else np.empty((0, count), np.int64)
    )
    normals, roughness = local_planes(points, near)
    is_steep = (
        (normals[:, 2] > STEEPEST_ROOF)
        & (normals[:, 2] < CLEARLY_ROOF)
        & (roughness < max(2 * noise, SMOOTH))
    )
    # A few leaves, or sills on a wall, lean so by chance. On a roof, most of the neighbours do too.
    leans = np.zeros(len(points))
    leans[near[is_steep, 0]] = 1
    is_steep &= leans[near] @ np.ones(count) > count / 2
    return near[is_steep, 0], near[is_steep], normals[is_steep], roughness[is_steep]


def _noise(points: Floats, neighbours: Ints) -> float:
    """From the smoothest of small neighbourhoods, which are the least likely to span a ridge.

    Six points leave a plane three degrees of freedom, and the lower quartile of their roughness is then
    0.45 standard deviations. Points that were sampled from a model are given a millimetre.
    """
    return max(quantile(local_planes(points, neighbours[:_NOISE_SAMPLE, :6].copy())[1], 0.25) / 0.45, GRID)


@compiled
def _grow_patches(
    points: Floats, neighbours: Ints, normals: Floats, is_smooth: Mask, tolerance: float
) -> Ints:
    """A label for each point. Smooth points take in the neighbours on their plane, ridge points too."""
    parents = np.arange(len(points))
    for point in range(len(points)):
        if not is_smooth[point]:
            continue
        leader = root(parents, point)
        for slot in range(neighbours.shape[1]):
            other = neighbours[point, slot]
            if parents[other] == leader:
                continue
            offset = minus(row(points, other), row(points, point))
            if abs(dot(offset, row(normals, point))) < tolerance + 0.1 * math.sqrt(dot(offset, offset)):
                parents[root(parents, other)] = leader
    for point in range(len(points)):
        parents[point] = root(parents, point)
    return parents


def _without_ground(points: Floats, normals: Floats, patches: list[Ints], density: float) -> list[Ints]:
    """Drop the lowest patches if they spread round, or under, a roof of some size a storey above them."""
    if len(patches) < 2:
        return patches
    heights = [quantile(points[:, 2][rows], 0.5) for rows in patches]
    is_low = [height < min(heights) + STOREY for height in heights]
    if all(is_low):
        return patches
    upper = [rows for rows, low in zip(patches, is_low, strict=True) if not low]
    lower = points[np.abs(points[:, 2] - min(heights)) < STOREY / 2]
    x, y, _ = points[upper[0]].mean(axis=0)
    bearings = np.arctan2(lower[:, 1] - y, lower[:, 0] - x) / (2 * np.pi)
    is_round_it = len(np.unique(np.floor(bearings * _SECTORS))) >= 0.85 * _SECTORS
    # Walls that go on down show the low surface to be a roof, and what stands on it a penthouse.
    is_lowest = np.count_nonzero(points[:, 2] < lower[:, 2].min() - STOREY) <= 0.004 * len(points)
    # So does its being small, unless it is pitched as a house is, or has two storeys and a garden round it.
    rise = heights[is_low.index(False)] - min(heights)
    is_house = quantile(normals[upper[0], 2], 0.5) < _HOUSE_PITCH or (
        rise > _TWO_STOREYS and len(lower) < _LARGEST_GARDEN * density
    )
    is_building = sum(map(len, upper)) > 0.15 * len(lower) or (
        is_house and len(upper[0]) > _LEAST_HOUSE * density
    )
    return upper if is_round_it and is_lowest and is_building else patches
