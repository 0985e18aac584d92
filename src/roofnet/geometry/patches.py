"""Smooth surfaces among points of any kind, and their areas."""

import math

import numpy as np

from roofnet.geometry.arrays import Floats, Ints
from roofnet.geometry.clusters import groups, root
from roofnet.geometry.compiled import compiled
from roofnet.geometry.grid import cell_leaders
from roofnet.geometry.neighbours import nearest_neighbours
from roofnet.geometry.planes import fit_plane
from roofnet.geometry.vectors import cross, dot, minus, row

# The cosine of the steepest surface that is a roof and no wall.
STEEPEST_ROOF = math.cos(math.radians(86))
# That of the steepest that a point's nearest neighbours tell from a wall.
CLEARLY_ROOF = math.cos(math.radians(72))
# Few neighbours fit on a small face, and many reach across to the next scan line.
_FEW, _MANY = 8, 16
LEAST_PATCH = _MANY
# This turns the steepest roof into one of about 60°.
_SQUASH = 0.125
# Neighbours that spread across by less than this share of their spread along lie on a wire or an edge.
_LEAST_BREADTH = 0.3


def tall_neighbours(points: Floats, count: int) -> Ints:
    """The nearest points in a space whose heights are squashed.

    A spire has few points for its surface, so the nearest ones lie on its other sides. These keep to one.
    """
    squashed = points * (1, 1, _SQUASH)
    return nearest_neighbours(squashed, squashed, count)


def smooth_patches(points: Floats, roughness: float) -> list[Ints]:
    """The rows of each connected surface that is no wall, and lies within `roughness` of its local planes."""
    if len(points) < LEAST_PATCH:
        return []
    neighbours = [nearest_neighbours(points, points, _MANY), tall_neighbours(points, _MANY)]
    labels = _patch_labels(points, np.concatenate(neighbours), roughness)
    return groups(np.where(np.bincount(labels)[labels] >= LEAST_PATCH, labels, -1))


@compiled
def _patch_labels(points: Floats, neighbours: Ints, roughness: float) -> Ints:
    """Each row of neighbours that lies on a surface joins up, so a patch reaches its ridges and edges."""
    parents = np.arange(len(points))
    for number in range(2 * len(neighbours)):
        near = neighbours[number // 2, : _MANY if number % 2 else _FEW]
        centre, normal, scatter = fit_plane(points, near)
        if scatter > roughness or normal[2] < STEEPEST_ROOF:
            continue
        # The squared areas between all pairs of offsets add up to the product of the two spreads.
        spread = product = 0.0
        for index, first in enumerate(near):
            offset = minus(row(points, first), centre)
            spread += dot(offset, offset)
            for second in near[:index]:
                product += dot(cross(offset, minus(row(points, second), centre)), normal) ** 2
        if product > (_LEAST_BREADTH * spread * normal[2] ** 0.5) ** 2:
            for other in near:
                parents[root(parents, other)] = root(parents, near[0])
    for point in range(len(points)):
        parents[point] = root(parents, point)
    return parents


def covered_area(points: Floats, spacing: float) -> float:
    """In plan. Each point stands for a square of the spacing, but crowded points share theirs."""
    leaders = cell_leaders(points, np.arange(len(points)), 2 * spacing, np.inf)
    return float(np.minimum(np.bincount(leaders), 4).sum()) * spacing**2
