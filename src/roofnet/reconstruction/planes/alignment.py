"""Making planes regular where their points allow it: level, square to the building, and of equal slopes.

A plane's facing is the angle in plan towards which it falls, and its slope the angle from the level.
"""

import math

import numpy as np

from roofnet.geometry.arrays import Floats, Mask
from roofnet.geometry.patches import STEEPEST_ROOF_COSINE
from roofnet.model.roof import SAME_HEIGHT
from roofnet.reconstruction.planes.moments import fit_planes, sums_of_squares, through_centres

# The most that a plane is turned or levelled to align it, in radians.
MAX_ALIGNMENT_TURN = math.radians(6)
# The steepest slope that a plane is given, in radians. Points in one line suit an upright plane too, which
# has no height.
_MAX_SLOPE = math.acos(STEEPEST_ROOF_COSINE)


def facings(axes: Floats, *, diagonals: bool) -> Floats:
    """Return the angles, up to a half turn, that planes may face on a building with these axes."""
    eighths = np.arange(0, 4, 1 if diagonals else 2)
    return np.add.outer(eighths * math.pi / 4, axes).ravel()


def nearest_facing(angles: Floats, allowed: Floats) -> tuple[Floats, Floats]:
    """Turn each angle to the nearest allowed one, up to a half turn. Return those, and each turn's size."""
    turns = (allowed - angles[:, None] + math.pi / 2) % math.pi - math.pi / 2
    least_turns = turns[np.arange(len(angles)), np.abs(turns).argmin(axis=1)]
    return angles + least_turns, np.abs(least_turns)


def fit_slopes(moments: Floats, angles: Floats) -> Floats:
    """Fit the slope, in radians, of each plane that must face a given angle, by a PCA in its section."""
    centres = moments[:, 3, :3] / moments[:, 3, 3:]
    covariances = moments[:, :3, :3] / moments[:, 3:, 3:] - centres[:, :, None] * centres[:, None, :]
    downhill = np.column_stack([np.cos(angles), np.sin(angles)])
    variance_along = np.einsum("ki,kij,kj->k", downhill, covariances[:, :2, :2], downhill)
    covariance_with_z = (downhill * covariances[:, 2, :2]).sum(axis=1)
    return np.asarray(-np.arctan2(2 * covariance_with_z, variance_along - covariances[:, 2, 2]) / 2)


def normals_of(angles: Floats, slopes: Floats) -> Floats:
    """Return the unit normals of planes that face these angles and have these slopes, all in radians."""
    return np.column_stack([np.sin(slopes) * np.cos(angles), np.sin(slopes) * np.sin(angles), np.cos(slopes)])


def align_planes(moments: Floats, allowed: Floats, noise: float) -> Floats:
    """Fit a plane to each set of points, make it as regular as they allow, and return the equations.

    Each plane is turned to face one of the `allowed` angles, levelled, and given the slope of those like it.
    No change is made that moves a plane by more than a fifth of the `noise`, or than chance would.
    """
    free = fit_planes(moments)
    sizes = moments[:, 3, 3]
    by_chance = sums_of_squares(moments, free) * (1 + 6 / sizes)
    max_squares = by_chance + max(noise / 5, SAME_HEIGHT) ** 2 * sizes

    def suits(angles: Floats, slopes: Floats) -> Mask:
        equations = through_centres(moments, normals_of(angles, slopes))
        return sums_of_squares(moments, equations) <= max_squares

    angles = np.arctan2(free[:, 1], free[:, 0])
    slopes = np.arccos(np.minimum(free[:, 2], 1))
    square_angles, turns = nearest_facing(angles, allowed)
    square_slopes = fit_slopes(moments, square_angles)
    is_square = ((turns < MAX_ALIGNMENT_TURN) | (slopes < MAX_ALIGNMENT_TURN)) & suits(
        square_angles, square_slopes
    )
    angles = np.where(is_square, square_angles, angles)
    slopes = np.where(is_square, square_slopes, slopes)
    slopes[suits(angles, 0 * slopes)] = 0
    common = _common_slopes(slopes, sizes**2)
    slopes = np.where((slopes != 0) & suits(angles, common), common, slopes)
    return through_centres(moments, normals_of(angles, slopes.clip(-_MAX_SLOPE, _MAX_SLOPE)))


def _common_slopes(slopes: Floats, weights: Floats) -> Floats:
    """Group the slopes that follow each other closely, and return the weighted mean of each one's group."""
    order = np.argsort(slopes)
    groups = np.empty(len(slopes), np.int64)
    groups[order] = np.cumsum(np.diff(slopes[order], prepend=0) > MAX_ALIGNMENT_TURN / 3)
    return np.asarray(np.bincount(groups, weights * slopes)[groups] / np.bincount(groups, weights)[groups])
