"""A survey of a whole town, by lidar or by dense image matching, with the true class of each point."""

import math
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from numpy.random import Generator
from scipy.spatial import cKDTree

from roofnet.geometry.arrays import Floats, Ints, Mask
from roofnet.geometry.frames import rotate
from roofnet.geometry.rays import first_hits
from roofnet.simulation.houses import log_uniform
from roofnet.simulation.scanner import (
    NOISE_FACTORS,
    RAY_LENGTH,
    Survey,
    crown_returns,
    ray_direction,
    scan_lines,
    shadow_of,
)
from roofnet.simulation.town import GROUND, VEGETATION, Town, random_waves, wave_heights

# The range of the mean depth of lidar returns in a hedge, in metres.
_LIDAR_LEAF_DEPTHS = (0.08, 0.35)
# The same for dense matching. It goes as deep into a crown, which it makes anything from smooth to fuzzy.
_MATCHING_LEAF_DEPTHS = (0.03, 0.4)
# The corners of a cube about the origin, two units wide.
_CUBE_CORNERS = np.indices((2, 2, 2)).reshape(3, -1).T * 2 - 1


class Returns(NamedTuple):
    """The points of a simulated survey."""

    points: Floats
    codes: Ints
    """The true LAS class of each point."""
    echoes: Ints
    """0 for a pulse's only return, 1 for the last of several, and 2 for an earlier one."""


def survey_town(town: Town, survey: Survey, random: Generator) -> Returns:
    """Fly all the strips of a survey over a town, and return the points within its square."""
    first_heading = random.uniform(0, math.tau)
    second_echo_share = 0 if survey.by_drone else random.uniform(0.1, 0.9)
    leaf_depths = _MATCHING_LEAF_DEPTHS if survey.by_drone else _LIDAR_LEAF_DEPTHS
    leaf_depth = log_uniform(random, *leaf_depths)
    headings = first_heading + survey.turn_between_strips * np.arange(survey.strips)
    strips = [_fly_strip(town, survey, each, second_echo_share, leaf_depth, random) for each in headings]
    points, codes, echoes = (np.concatenate(column) for column in zip(*strips, strict=True))
    # Foliage is lumpy, even where it is clipped, or matched as a closed surface.
    lumps = random_waves(random, random.uniform(0.8, 5, 10).tolist(), log_uniform(random, 0.15, 0.9))
    points[codes == VEGETATION, 2] += wave_heights(lumps, points[codes == VEGETATION])
    points += random.normal(0, survey.noise, points.shape) * NOISE_FACTORS
    if survey.by_drone:
        points = _blur_as_matching_does(points, random)
    is_kept = ((points[:, :2] >= 0) & (points[:, :2] < town.width)).all(axis=1)
    for gap_centre in random.uniform(0, town.width, (4 * survey.gaps, 2)):
        is_kept &= np.hypot(*(points[:, :2] - gap_centre).T) > random.uniform(0.5, 4)
    return Returns(points[is_kept], codes[is_kept], echoes[is_kept])


def _blur_as_matching_does(points: Floats, random: Generator) -> Floats:
    """Return the points with their edges rounded off, and with smooth errors in height."""
    _, neighbours = cKDTree(points).query(points, int(random.integers(2, 9)))
    blurred: Floats = points[neighbours].mean(axis=1)
    ripples = random_waves(random, random.uniform(1, 8, 8).tolist(), log_uniform(random, 0.01, 0.12))
    blurred[:, 2] += wave_heights(ripples, blurred)
    return blurred


@dataclass(frozen=True, eq=False)
class _Rays:
    """The parallel rays of one strip, sorted from west to east by where they cross height zero."""

    origins: Floats
    direction: Floats
    eastings: Floats
    """The x at which each crosses height zero."""
    northings: Floats
    """The y at which each does."""

    @classmethod
    def over(cls, town: Town, survey: Survey, heading: float, random: Generator) -> Self:
        """Lay out the rays of a strip at a heading in radians, over a town and a little beyond it."""
        look_share = random.uniform(0 if survey.by_drone else -1, 1)
        direction = ray_direction(survey.look_angle * look_share, heading)
        centre = np.array([town.width, town.width, 0]) / 2
        half_size = np.full(2, 0.8 * town.width)
        targets = rotate(scan_lines(-half_size, half_size, survey, random), heading) + centre
        targets = targets[np.abs(targets - centre).max(axis=1) < 0.6 * town.width]
        targets = targets[np.argsort(targets[:, 0])]
        return cls(targets - RAY_LENGTH * direction, direction, targets[:, 0].copy(), targets[:, 1])

    def passing(self, corners: Floats) -> Ints:
        """Return the rows of the rays that may strike something with these corners."""
        shadow = shadow_of(corners, self.direction)
        west, south = shadow.min(axis=0)
        east, north = shadow.max(axis=0)
        start, end = np.searchsorted(self.eastings, [west, east])
        northings = self.northings[start:end]
        return np.asarray(start + np.flatnonzero((northings > south) & (northings < north)))

    def ends(self, travel: Floats, rows: Mask | slice = slice(None)) -> Floats:
        """Return where the rays, or some `rows` of them, are when each has travelled so many metres."""
        return np.asarray(self.origins[rows] + travel[rows, None] * self.direction)


def _fly_strip(
    town: Town, survey: Survey, heading: float, second_echo_share: float, leaf_depth: float, random: Generator
) -> Returns:
    """Return the returns of one strip, which is out of line with the others by about the noise.

    `second_echo_share` of the pulses that a crown stops also return from what lies under it. `leaf_depth` is
    the mean depth of the returns in a hedge, in metres.
    """
    rays = _Rays.over(town, survey, heading, random)
    to_surface, codes = _travel_to_surfaces(town, rays)
    to_surface += (codes == VEGETATION) * random.exponential(leaf_depth, len(to_surface))
    to_leaf = np.full(len(to_surface), np.inf)
    for tree in town.trees:
        rows = rays.passing(tree.centre + _CUBE_CORNERS * tree.radii)
        opacity = 1 / leaf_depth if survey.by_drone else tree.opacity
        in_crown = crown_returns(tree, opacity, rays.origins[rows], rays.direction, random)
        to_leaf[rows] = np.minimum(to_leaf[rows], in_crown)
    hits_leaf = to_leaf < to_surface
    returns_twice = hits_leaf & (random.random(len(to_surface)) < second_echo_share)
    hits_surface = ~hits_leaf | returns_twice
    points = np.concatenate([rays.ends(to_leaf, hits_leaf), rays.ends(to_surface, hits_surface)])
    return Returns(
        points + random.normal(0, survey.noise / 2, 3),
        np.append(np.full(hits_leaf.sum(), VEGETATION), codes[hits_surface]),
        np.append(2 * returns_twice[hits_leaf], returns_twice[hits_surface]),
    )


def _travel_to_surfaces(town: Town, rays: _Rays) -> tuple[Floats, Ints]:
    """Return the metres that each ray travels to the terrain or a body, and the LAS class of what it hits."""
    travel = np.full(len(rays.origins), RAY_LENGTH)
    codes = np.full(len(rays.origins), GROUND)
    # The terrain is gentle, so a few rounds find where a slanting ray meets it.
    for _ in range(4):
        travel = RAY_LENGTH + town.terrain(rays.ends(travel)) / rays.direction[2]
    for body in town.bodies:
        corners = body.triangles.reshape(-1, 3)
        triangles = np.arange(len(corners)).reshape(-1, 3)
        rows = rays.passing(corners)
        to_body, _ = first_hits(rays.origins[rows], tuple(rays.direction), corners, triangles)
        codes[rows[to_body < travel[rows]]] = body.code
        travel[rows] = np.minimum(to_body, travel[rows])
    return travel, codes
