"""Planes by RANSAC aligned to a building's directions, after Goebbels and Pohle-Fröhlich."""

import math

import numpy as np
import scipy
from scipy.spatial import cKDTree

from roofnet.geometry.arrays import Floats, Ints
from roofnet.geometry.clusters import groups
from roofnet.model.cloud import BuildingCloud
from roofnet.reconstruction.planes.alignment import MAX_ALIGNMENT_TURN, fit_slopes, nearest_facing, normals_of
from roofnet.reconstruction.planes.moments import MIN_PLANE_POINTS, fit_planes, moments_of, through_centres

# The number of triples that are tried for a plane. So many find one that holds half of the points.
_TRIALS = 60
# The most planes that are sought in one area of like gradient.
_MAX_PLANES_PER_AREA = 6
# An oblique plane must hold this many times the points of the best aligned one.
_OBLIQUE_MARGIN = 1.15


def ransac_regions(cloud: BuildingCloud, rows: Ints, allowed: Floats) -> Ints:
    """Find planes among some rows of a cloud, and return the plane of each of its points, or -1.

    The points are parted into areas of like gradient, and planes are taken from each area one after another.
    `allowed` are the angles that aligned planes may face.
    """
    labels = np.full(len(cloud.points), -1)
    count = 0
    random = np.random.default_rng(len(cloud.points))
    for area in groups(_gradient_areas(cloud.points[rows], cloud.spacing, float(allowed[0]))):
        remaining = rows[area]
        for _ in range(_MAX_PLANES_PER_AREA):
            if len(remaining) < MIN_PLANE_POINTS:
                break
            points = cloud.points[remaining]
            equation = ransac_plane(points, allowed, cloud.plane_tolerance, random)
            is_on = np.abs(points @ equation[:3] + equation[3]) < cloud.plane_tolerance
            if np.count_nonzero(is_on) < MIN_PLANE_POINTS:
                break
            labels[remaining[is_on]] = count
            count += 1
            remaining = remaining[~is_on]
    return labels


def ransac_plane(points: Floats, allowed: Floats, tolerance: float, random: np.random.Generator) -> Floats:
    """Return the equation of the plane that has the most points within `tolerance` metres.

    A trial plane that nearly faces one of the `allowed` angles is turned to face it, and is preferred. With
    no allowed angles this is plain RANSAC.
    """
    first, second, third = points[random.integers(len(points), size=(3, _TRIALS))]
    normals = np.cross(second - first, third - first) + np.array([0, 0, 1e-12])
    normals /= np.copysign(np.linalg.norm(normals, axis=1), normals[:, 2])[:, None]
    angles = np.arctan2(normals[:, 1], normals[:, 0])
    is_aligned = np.zeros(_TRIALS, bool)
    if len(allowed):
        angles, turns = nearest_facing(angles, allowed)
        is_level = normals[:, 2] > math.cos(MAX_ALIGNMENT_TURN)
        is_aligned = (turns < MAX_ALIGNMENT_TURN) | is_level
        # Turned to face that way, the plane keeps the slope that it has in that section.
        tilts = normals[:, 0] * np.cos(angles) + normals[:, 1] * np.sin(angles)
        normals[is_aligned] = normals_of(angles, np.arctan2(tilts, normals[:, 2]))[is_aligned]
    is_on = np.abs(points @ normals.T - (first * normals).sum(axis=1)) < tolerance
    scores = is_on.sum(axis=0) * np.where(is_aligned, _OBLIQUE_MARGIN, 1)
    best = scores.argmax()
    moments = moments_of(points, np.where(is_on[:, best], 0, -1), 1)
    if not is_aligned[best]:
        return np.asarray(fit_planes(moments)[0])
    facing = angles[[best]]
    normal = normals_of(facing, fit_slopes(moments, facing))
    return np.asarray(through_centres(moments, normal)[0])


def _gradient_areas(points: Floats, cell_size: float, axis: float) -> Ints:
    """Return for each point its connected area of a height map that is level or slopes one of four ways.

    The map's cells are `cell_size` metres wide, and the four ways are quarter turns from the angle `axis`.
    """
    low = points[:, :2].min(axis=0)
    cells = np.rint((points[:, :2] - low) / cell_size).astype(int)
    shape = np.maximum(cells.max(axis=0) + 1, 2)
    centres = np.moveaxis(np.indices(shape), 0, -1) * cell_size + low
    heights = points[cKDTree(points[:, :2]).query(centres)[1], 2]
    gradients = np.gradient(scipy.ndimage.gaussian_filter(heights, 1), cell_size)
    by_x, by_y = (scipy.ndimage.median_filter(gradient, 3) for gradient in gradients)

    # Classes 0 to 3 are the four ways, and class 4 is level.
    classes = np.rint((np.arctan2(by_y, by_x) - axis) / (math.pi / 2)) % 4
    classes[np.hypot(by_x, by_y) < MAX_ALIGNMENT_TURN] = 4
    areas = np.zeros(heights.shape, np.int64)
    for kind in range(5):
        numbers, _ = scipy.ndimage.label(classes == kind)
        areas += np.where(numbers > 0, numbers + areas.max(), 0)
    return np.asarray(areas[cells[:, 0], cells[:, 1]])
