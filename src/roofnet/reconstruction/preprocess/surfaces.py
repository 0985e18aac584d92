"""Telling roofs from walls, ground and trees: roofs are the large smooth surfaces that face up."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from roofnet.geometry.arrays import Floats, Ints, Mask, quantile
from roofnet.geometry.clusters import groups, root
from roofnet.geometry.compiled import compiled
from roofnet.geometry.neighbours import nearest_neighbours
from roofnet.geometry.patches import CLEAR_ROOF_COSINE, STEEPEST_ROOF_COSINE, tall_neighbours
from roofnet.geometry.planes import local_planes
from roofnet.geometry.vectors import dot, minus, row
from roofnet.model.building import OUTPUT_PRECISION
from roofnet.model.cloud import MAX_ROOF_ROUGHNESS
from roofnet.reconstruction.preprocess.visibility import seen_from_above

# The height of the lowest storey that can stand between the ground and a roof, in metres.
STOREY = 1.8

# The number of points that give a point its plane. Fewer give a noisy normal, and more blur the ridges.
_PLANE_POINTS = 12
# The number of neighbourhoods from which the noise is estimated. So many give it to a few per cent.
_NOISE_SAMPLE = 1500
# The least number of points on a roof surface.
_LEAST_PATCH_POINTS = 10
# The least area of a roof surface, in square metres.
_LEAST_PATCH_AREA = 3.0
# The least share of a roof surface's points that are smooth.
_LEAST_SMOOTH_SHARE = 0.2
# The number of directions round a roof in which a low surface is looked for.
_SECTORS = 24
# The cosine of the pitch, 15°, from which a roof looks like that of a house.
_HOUSE_PITCH_COSINE = 0.966
# The least height of two storeys, in metres.
_TWO_STOREYS = 4.5
# The area of the smallest house, in square metres.
_LEAST_HOUSE_AREA = 25.0
# The area of the largest garden that comes with a cut building, in square metres.
_LARGEST_GARDEN = 2500.0


@dataclass(frozen=True, eq=False)
class Surfaces:
    """The local planes of one building's points, and which of the points are on its roof."""

    neighbours: Ints
    """The rows of the nearest points to each point, itself first."""
    normals: Floats
    """The upward unit normal of the plane through each point's neighbours."""
    roughness: Floats
    """The scatter of each point's neighbours about that plane, in metres."""
    is_roof: Mask
    """Whether each point is on a smooth surface above the ground that is open to the sky."""
    is_main_roof: Mask
    """Whether each point is on the largest of those surfaces, or on another at its height."""
    is_hidden: Mask
    """Whether each point is on a smooth surface that lies under another."""
    plan_areas: Floats
    """The area in plan that each point stands for, in square metres, or zero if it is not smooth."""
    density: float
    """The number of roof points a square metre of plan."""
    noise: float
    """The standard deviation of the roof points about their surfaces, in metres."""


class _SteepPoints(NamedTuple):
    """The points on spires and mansards, with local planes that were fitted to suit them."""

    rows: Ints
    neighbours: Ints
    normals: Floats
    roughness: Floats


def find_surfaces(points: Floats, is_within: Mask, ground: float | None) -> Surfaces:
    """Find the roof among one building's points, by growing regions from those that are smooth and face up.

    Only points that are within the footprint, `is_within`, can be on a roof. `ground` is the height of the
    ground if it is known. If no surface is large enough, all the points within are taken for the roof.
    """
    neighbours = nearest_neighbours(points, points, min(_PLANE_POINTS, len(points)))
    radius = np.sqrt((points.take(neighbours[:, -1], axis=0) - points) ** 2 @ np.ones(3))
    normals, roughness = local_planes(points, neighbours)
    faces_up = is_within & (normals[:, 2] > CLEAR_ROOF_COSINE)
    noise = _estimate_noise(points, neighbours.compress(faces_up, axis=0) if faces_up.any() else neighbours)
    is_smooth = faces_up & (roughness < np.minimum(1.5 * noise + 0.05 * radius, 0.25 * radius))
    plan_areas = np.pi * radius**2 * np.maximum(normals[:, 2], CLEAR_ROOF_COSINE) / (neighbours.shape[1] - 1)
    density = 1 / quantile(plan_areas[is_smooth] if is_smooth.any() else plan_areas, 0.4)
    plan_areas[~is_smooth] = 0

    tolerance = 2.5 * noise + 0.03
    labels = _grow_patches(points, neighbours, normals, is_smooth, tolerance)
    steep = _find_steep_points(points, np.flatnonzero(is_within & ~is_smooth), noise)
    if len(steep.rows) >= _LEAST_PATCH_POINTS:
        neighbours[steep.rows] = steep.neighbours
        normals[steep.rows] = steep.normals
        roughness[steep.rows] = steep.roughness
        is_steep = np.zeros(len(points), bool)
        is_steep[steep.rows] = True
        is_smooth |= is_steep
        # These are patches of their own, lest a leaning wall join a roof to the ground.
        steep_labels = _grow_patches(points, neighbours, normals, is_steep, tolerance)
        labels[steep.rows] = len(points) + 1 + steep_labels[steep.rows]
    patches = _large_patches(labels, is_smooth, is_within, density)

    if ground is None:
        roofs = _drop_ground_patches(points, normals, patches, density)
    else:
        roofs = _raised_patches(points, patches, ground)
    if not roofs:
        roofs = [np.flatnonzero(is_within)]
    roof_labels = np.full(len(points), -1)
    for label, rows in enumerate(roofs):
        roof_labels[rows] = label
    seen_labels = seen_from_above(points, roof_labels, density**-0.5)
    return Surfaces(
        neighbours=neighbours,
        normals=normals,
        roughness=roughness,
        is_roof=seen_labels >= 0,
        is_main_roof=_is_main_roof(points, seen_labels, noise),
        is_hidden=seen_labels != roof_labels,
        plan_areas=plan_areas,
        density=density,
        noise=noise,
    )


def _estimate_noise(points: Floats, neighbours: Ints) -> float:
    """Estimate the standard deviation of points about their surfaces, in metres.

    It comes from the smoothest of small neighbourhoods, which are the least likely to span a ridge. Six
    points leave a plane three degrees of freedom, and the lower quartile of their roughness is then 0.45
    standard deviations. Points that were sampled from a model are given a millimetre.
    """
    _, roughness = local_planes(points, neighbours[:_NOISE_SAMPLE, :6].copy())
    return max(quantile(roughness, 0.25) / 0.45, OUTPUT_PRECISION)


@compiled
def _grow_patches(
    points: Floats, neighbours: Ints, normals: Floats, is_smooth: Mask, tolerance: float
) -> Ints:
    """Return a patch label for each point, which is the row of one point of its patch.

    Each smooth point joins the neighbours that lie on its plane, ridge points too. They may be off it by
    `tolerance` metres, and by a tenth of their distance more.
    """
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
            off_plane = abs(dot(offset, row(normals, point)))
            if off_plane < tolerance + 0.1 * math.sqrt(dot(offset, offset)):
                parents[root(parents, other)] = leader
    for point in range(len(points)):
        parents[point] = root(parents, point)
    return parents


def _find_steep_points(points: Floats, rows: Ints, noise: float) -> _SteepPoints:
    """Find the points among `rows` that lie on a spire or a mansard."""
    count = min(_PLANE_POINTS, len(points))
    neighbours = np.empty((0, count), np.int64)
    if len(rows) >= count:
        neighbours = rows[tall_neighbours(points[rows], count)]
    normals, roughness = local_planes(points, neighbours)
    is_steep = (normals[:, 2] > STEEPEST_ROOF_COSINE) & (normals[:, 2] < CLEAR_ROOF_COSINE)
    is_steep &= roughness < max(2 * noise, MAX_ROOF_ROUGHNESS)
    # A few leaves, or sills on a wall, lean so by chance. On a roof, most of the neighbours do too.
    leans = np.zeros(len(points))
    leans[neighbours[is_steep, 0]] = 1
    leaning_neighbours = leans[neighbours] @ np.ones(count)
    is_steep &= leaning_neighbours > count / 2
    return _SteepPoints(neighbours[is_steep, 0], neighbours[is_steep], normals[is_steep], roughness[is_steep])


def _large_patches(labels: Ints, is_smooth: Mask, is_within: Mask, density: float) -> list[Ints]:
    """Return the rows of each patch within the footprint that could be a roof, the largest first."""
    labels = np.where(is_within, labels, len(labels))
    sizes = np.bincount(labels)
    # A few leaves that happen to lie in a plane gather many more that do not.
    is_solid = np.bincount(labels, is_smooth) >= _LEAST_SMOOTH_SHARE * sizes
    is_large = is_solid & (sizes >= max(_LEAST_PATCH_POINTS, _LEAST_PATCH_AREA * density))
    return sorted(groups(np.where(is_large[labels] & is_within, labels, -1)), key=len, reverse=True)


def _raised_patches(points: Floats, patches: list[Ints], ground: float) -> list[Ints]:
    """Return the patches that lie clearly above the height `ground`, or all of them if none does."""
    raised = [rows for rows in patches if quantile(points[:, 2][rows], 0.5) > ground + STOREY / 2]
    return raised if raised else patches


def _drop_ground_patches(points: Floats, normals: Floats, patches: list[Ints], density: float) -> list[Ints]:
    """Drop the lowest patches if they spread round, or under, a roof of some size a storey above them."""
    if len(patches) < 2:
        return patches
    heights = [quantile(points[:, 2][rows], 0.5) for rows in patches]
    lowest = min(heights)
    is_low = [height < lowest + STOREY for height in heights]
    if all(is_low):
        return patches
    upper = [rows for rows, low in zip(patches, is_low, strict=True) if not low]
    largest_upper = upper[0]
    low_points = points[np.abs(points[:, 2] - lowest) < STOREY / 2]
    if not _surrounds(low_points, points[largest_upper].mean(axis=0)):
        return patches

    # Walls that go on down show the low surface to be a roof, and what stands on it a penthouse.
    deeper_count = np.count_nonzero(points[:, 2] < low_points[:, 2].min() - STOREY)
    if deeper_count > 0.004 * len(points):
        return patches
    if sum(map(len, upper)) > 0.15 * len(low_points):
        return upper
    # What is small is a penthouse too, unless it is pitched as a house is, or has two storeys and a garden.
    is_pitched = quantile(normals[largest_upper, 2], 0.5) < _HOUSE_PITCH_COSINE
    rise = heights[is_low.index(False)] - lowest
    is_tall_in_garden = rise > _TWO_STOREYS and len(low_points) < _LARGEST_GARDEN * density
    is_house = (is_pitched or is_tall_in_garden) and len(largest_upper) > _LEAST_HOUSE_AREA * density
    return upper if is_house else patches


def _surrounds(points: Floats, centre: Floats) -> bool:
    """Tell whether points lie in nearly all directions from a centre, in plan."""
    turns = np.arctan2(points[:, 1] - centre[1], points[:, 0] - centre[0]) / (2 * np.pi)
    return len(np.unique(np.floor(turns * _SECTORS))) >= 0.85 * _SECTORS


def _is_main_roof(points: Floats, labels: Ints, noise: float) -> Mask:
    """Tell the points on the largest labelled surface, and on those whose middle is within its heights."""
    surfaces = groups(labels)
    largest = max(surfaces, key=len)
    low, high = (quantile(points[largest, 2], share) for share in (0.05, 0.95))
    is_main_roof = np.zeros(len(points), bool)
    for rows in surfaces:
        is_main_roof[rows] = low - 2 * noise <= quantile(points[:, 2][rows], 0.5) <= high + 2 * noise
    return is_main_roof
