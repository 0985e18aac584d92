"""Planes by RANSAC aligned to a building's directions, after Goebbels and Pohle-Fröhlich."""

import math

import numpy as np
from scipy import ndimage
from scipy.spatial import cKDTree

from roofnet.geometry.arrays import Floats, Ints
from roofnet.geometry.clusters import groups
from roofnet.model.cloud import BuildingCloud
from roofnet.reconstruction.planes.alignment import GREATEST_TURN, held_slopes, nearest_facing, normals_of
from roofnet.reconstruction.planes.moments import LEAST_POINTS, fit_planes, moments_of, through_centres

# For a plane, and planes for an area of like gradient. So many trials find one that holds half of the points.
_TRIALS = 60
_PLANES_AN_AREA = 6
# An oblique plane must hold this many times the points of the best aligned one.
_OBLIQUE_MARGIN = 1.15


def ransac_regions(cloud: BuildingCloud, rows: Ints, allowed: Floats) -> Ints:
    """A label for each point, or -1, from planes among some rows. `allowed` are the angles they may face."""
    labels, count, random = np.full(len(cloud.points), -1), 0, np.random.default_rng(len(cloud.points))
    for area in groups(_gradient_areas(cloud.points[rows], cloud.spacing, float(allowed[0]))):
        left = rows[area]
        for _ in range(_PLANES_AN_AREA):
            if len(left) < LEAST_POINTS:
                break
            equation = ransac_plane(cloud.points[left], allowed, cloud.plane_tolerance, random)
            is_on = np.abs(cloud.points[left] @ equation[:3] + equation[3]) < cloud.plane_tolerance
            if np.count_nonzero(is_on) < LEAST_POINTS:
                break
            labels[left[is_on]], count, left = count, count + 1, left[~is_on]
    return labels


def ransac_plane(points: Floats, allowed: Floats, tolerance: float, random: np.random.Generator) -> Floats:
    """The equation of the plane with the most points. With no `allowed` angles it is plain RANSAC."""
    first, second, third = points[random.integers(len(points), size=(3, _TRIALS))]
    normals = np.cross(second - first, third - first) + np.array([0, 0, 1e-12])
    normals /= np.copysign(np.linalg.norm(normals, axis=1), normals[:, 2])[:, None]
    angles, is_aligned = np.arctan2(normals[:, 1], normals[:, 0]), np.zeros(_TRIALS, bool)
    if len(allowed):
        angles, turns = nearest_facing(angles, allowed)
        is_level = normals[:, 2] > math.cos(GREATEST_TURN)
        is_aligned = (turns < GREATEST_TURN) | is_level
        # Turned to face that way, the plane keeps the slope that it has in that section.
        tilts = normals[:, 0] * np.cos(angles) + normals[:, 1] * np.sin(angles)
        normals[is_aligned] = normals_of(angles, np.arctan2(tilts, normals[:, 2]))[is_aligned]
    is_on = np.abs(points @ normals.T - (first * normals).sum(axis=1)) < tolerance
    best = (is_on.sum(axis=0) * np.where(is_aligned, _OBLIQUE_MARGIN, 1)).argmax()
    moments = moments_of(points, is_on[:, best] - 1, 1)
    if not is_aligned[best]:
        return np.asarray(fit_planes(moments)[0])
    facing = angles[[best]]
    return np.asarray(through_centres(moments, normals_of(facing, held_slopes(moments, facing)))[0])


def _gradient_areas(points: Floats, cell: float, axis: float) -> Ints:
    """For each point, its connected area of a height map that is level or slopes one of four ways."""
    low = points[:, :2].min(axis=0)
    cells = np.rint((points[:, :2] - low) / cell).astype(int)
    centres = np.moveaxis(np.indices(np.maximum(cells.max(axis=0) + 1, 2)), 0, -1) * cell + low
    heights = points[cKDTree(points[:, :2]).query(centres)[1], 2]
    by_x, by_y = (
        ndimage.median_filter(gradient, 3)
        for gradient in np.gradient(ndimage.gaussian_filter(heights, 1), cell)
    )
    classes = np.rint((np.arctan2(by_y, by_x) - axis) / (math.pi / 2)) % 4
    classes[np.hypot(by_x, by_y) < GREATEST_TURN] = 4
    areas = np.zeros(heights.shape, np.int64)
    for kind in range(5):
        numbers, _ = ndimage.label(classes == kind)
        areas += np.where(numbers > 0, numbers + areas.max(), 0)
    return np.asarray(areas[cells[:, 0], cells[:, 1]])
