"""A survey of a whole town, by lidar or by dense image matching, with the true class of each point."""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.spatial import cKDTree

from roofnet.geometry.arrays import Floats, Ints
from roofnet.geometry.frames import rotate
from roofnet.geometry.rays import first_hits
from roofnet.simulation.houses import log_uniform
from roofnet.simulation.scanner import SKY, Survey, crown_returns, scan_lines
from roofnet.simulation.town import GROUND, VEGETATION, Town, random_waves, wave_heights

# In metres: the range of the mean depth of returns in a hedge, for lidar and for dense matching.
# Matching goes as deep into a crown, which it makes anything from smooth to fuzzy.
_SINKING = {False: (0.08, 0.35), True: (0.03, 0.4)}


class Returns(NamedTuple):
    points: Floats
    codes: Ints
    """LAS classes."""
    echoes: Ints
    """0 for a pulse's only return, 1 for the last of several, and 2 for an earlier one."""


def survey_town(town: Town, survey: Survey, random: Generator) -> Returns:
    heading, turn = random.uniform(0, math.tau), math.tau / survey.strips if survey.by_drone else math.pi
    second_echoes = 0 if survey.by_drone else random.uniform(0.1, 0.9)
    sinking = log_uniform(random, *_SINKING[survey.by_drone])
    headings = heading + turn * np.arange(survey.strips)
    strips = [_strip(town, survey, each, second_echoes, sinking, random) for each in headings]
    points, codes, echoes = (np.concatenate(column) for column in zip(*strips, strict=True))
    # Foliage is lumpy, even where it is clipped, or matched as a closed surface.
    lumps = random_waves(random, random.uniform(0.8, 5, 10).tolist(), log_uniform(random, 0.15, 0.9))
    points[codes == VEGETATION, 2] += wave_heights(lumps, points[codes == VEGETATION])
    points += random.normal(0, survey.noise, points.shape) * [1.5, 1.5, 1]
    if survey.by_drone:
        # Matching rounds off edges, and its errors are smooth.
        near = cKDTree(points).query(points, int(random.integers(2, 9)))[1]
        points = points[near].mean(axis=1)
        ripples = random_waves(random, random.uniform(1, 8, 8).tolist(), log_uniform(random, 0.01, 0.12))
        points[:, 2] += wave_heights(ripples, points)
    is_kept = ((points[:, :2] >= 0) & (points[:, :2] < town.width)).all(axis=1)
    for centre in random.uniform(0, town.width, (4 * survey.gaps, 2)):
        is_kept &= np.hypot(*(points[:, :2] - centre).T) > random.uniform(0.5, 4)
    return Returns(points[is_kept], codes[is_kept], echoes[is_kept])


def _strip(
    town: Town, survey: Survey, heading: float, second_echoes: float, sinking: float, random: Generator
) -> Returns:
    look = math.radians(survey.look_angle * random.uniform(0 if survey.by_drone else -1, 1))
    direction = rotate(np.array([math.sin(look), 0, -math.cos(look)]), heading)
    centre, half = np.array([town.width, town.width, 0]) / 2, np.full(2, 0.8 * town.width)
    targets = rotate(scan_lines(-half, half, survey, random), heading) + centre
    targets = targets[np.abs(targets - centre).max(axis=1) < 0.6 * town.width]
    targets = targets[np.argsort(targets[:, 0])]
    eastings, origins = targets[:, 0].copy(), targets - SKY * direction

    def rays_through(corners: Floats) -> Ints:
        shadow = corners[:, :2] - corners[:, 2:] * direction[:2] / direction[2]
        low, high = shadow.min(axis=0), shadow.max(axis=0)
        start, end = np.searchsorted(eastings, [low[0], high[0]])
        return np.asarray(
            start + np.flatnonzero((targets[start:end, 1] > low[1]) & (targets[start:end, 1] < high[1]))
        )

    solid, codes = np.full(len(targets), SKY), np.full(len(targets), GROUND)
    for _ in range(4):
        solid = SKY + town.terrain(origins + solid[:, None] * direction) / direction[2]
    for body in town.bodies:
        rows = rays_through(corners := body.triangles.reshape(-1, 3))
        travel, _ = first_hits(
            origins[rows], tuple(direction), corners, np.arange(len(corners)).reshape(-1, 3)
        )
        codes[rows[travel < solid[rows]]], solid[rows] = body.code, np.minimum(travel, solid[rows])
    solid += (codes == VEGETATION) * random.exponential(sinking, len(solid))
    leaves, cube = np.full(len(targets), np.inf), np.indices((2, 2, 2)).reshape(3, -1).T * 2 - 1
    for tree in town.trees:
        rows = rays_through(tree.centre + cube * tree.radii)
        opacity = 1 / sinking if survey.by_drone else tree.opacity
        leaves[rows] = np.minimum(
            leaves[rows], crown_returns(tree, opacity, origins[rows], direction, random)
        )
    is_leaf = leaves < solid
    is_twice = is_leaf & (random.random(len(targets)) < second_echoes)
    is_solid = ~is_leaf | is_twice
    points = [
        origins[rows] + travel[rows, None] * direction
        for rows, travel in ((is_leaf, leaves), (is_solid, solid))
    ]
    return Returns(
        np.concatenate(points) + random.normal(0, survey.noise / 2, 3),
        np.append(np.full(is_leaf.sum(), VEGETATION), codes[is_solid]),
        np.append(2 * is_twice[is_leaf], is_twice[is_solid]),
    )
