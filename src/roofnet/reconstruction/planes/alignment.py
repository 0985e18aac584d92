"""Making planes regular where their points allow it: level, square to the building, and of equal slopes."""

import math

import numpy as np

from roofnet.geometry.arrays import Floats, Mask
from roofnet.geometry.patches import STEEPEST_ROOF
from roofnet.model.roof import SAME_HEIGHT
from roofnet.reconstruction.planes.moments import fit_planes, sums_of_squares, through_centres

# A plane is turned or levelled by no more than this to align it.
GREATEST_TURN = math.radians(6)
# Points in one line suit an upright plane too, which has no height.
_STEEPEST = math.acos(STEEPEST_ROOF)


def facings(axes: Floats, *, diagonals: bool) -> Floats:
    """The angles that aligned planes may face, up to a half turn."""
    return np.add.outer(np.arange(0, 4, 1 if diagonals else 2) * math.pi / 4, axes).ravel()


def nearest_facing(angles: Floats, allowed: Floats) -> tuple[Floats, Floats]:
    """Each angle turned to the nearest allowed one, and by how much."""
    turns = (allowed - angles[:, None] + math.pi / 2) % math.pi - math.pi / 2
    turn = turns[np.arange(len(angles)), np.abs(turns).argmin(axis=1)]
    return angles + turn, np.abs(turn)


def held_slopes(moments: Floats, angles: Floats) -> Floats:
    """The best slopes, in radians, of planes that must face these ways: a PCA in each one's section."""
    centres = moments[:, 3, :3] / moments[:, 3, 3:]
    spread = moments[:, :3, :3] / moments[:, 3:, 3:] - centres[:, :, None] * centres[:, None, :]
    ahead = np.column_stack([np.cos(angles), np.sin(angles)])
    along = np.einsum("ki,kij,kj->k", ahead, spread[:, :2, :2], ahead)
    return np.asarray(-np.arctan2(2 * (ahead * spread[:, 2, :2]).sum(axis=1), along - spread[:, 2, 2]) / 2)


def normals_of(angles: Floats, slopes: Floats) -> Floats:
    return np.column_stack([np.sin(slopes) * np.cos(angles), np.sin(slopes) * np.sin(angles), np.cos(slopes)])


def align_planes(moments: Floats, allowed: Floats, noise: float) -> Floats:
    """Plane equations. No change moves a plane by more than a fifth of the noise, or than chance."""
    free = fit_planes(moments)
    least = sums_of_squares(moments, free)
    bounds = least * (1 + 6 / moments[:, 3, 3]) + max(noise / 5, SAME_HEIGHT) ** 2 * moments[:, 3, 3]

    def suits(angles: Floats, slopes: Floats) -> Mask:
        return sums_of_squares(moments, through_centres(moments, normals_of(angles, slopes))) <= bounds

    angles, slopes = np.arctan2(free[:, 1], free[:, 0]), np.arccos(np.minimum(free[:, 2], 1))
    square, turns = nearest_facing(angles, allowed)
    held = held_slopes(moments, square)
    is_square = ((turns < GREATEST_TURN) | (slopes < GREATEST_TURN)) & suits(square, held)
    angles, slopes = np.where(is_square, square, angles), np.where(is_square, held, slopes)
    slopes[suits(angles, 0 * slopes)] = 0

    order = np.argsort(slopes)
    families = np.empty(len(slopes), np.int64)
    families[order] = np.cumsum(np.diff(slopes[order], prepend=0) > GREATEST_TURN / 3)
    weights = moments[:, 3, 3] ** 2
    equal = np.bincount(families, weights * slopes)[families] / np.bincount(families, weights)[families]
    slopes = np.where((slopes != 0) & suits(angles, equal), equal, slopes)
    return through_centres(moments, normals_of(angles, slopes.clip(-_STEEPEST, _STEEPEST)))
