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

# The cosine of the slope of the steepest surface that is a roof and no wall.
STEEPEST_ROOF_COSINE = math.cos(math.radians(86))
# The cosine of the steepest slope that a point's nearest neighbours can tell from a wall.
CLEAR_ROOF_COSINE = math.cos(math.radians(72))
# The number of points in a small neighbourhood, which fits on a small face.
_FEW_NEIGHBOURS = 8
# The number of points in a large neighbourhood, which reaches across to the next scan line.
_MANY_NEIGHBOURS = 16
# The fewest points that make a smooth patch.
MIN_SMOOTH_PATCH_POINTS = _MANY_NEIGHBOURS
# A factor on heights that turns the steepest roof into one of about 60°.
_HEIGHT_SQUASH = 0.125
# Neighbours that spread across by less than this share of their spread along lie on a wire or an edge.
_MIN_BREADTH_SHARE = 0.3


def tall_neighbours(points: Floats, count: int) -> Ints:
    """Return the (n, count) nearest neighbours of the (n, 3) points, in a space whose heights are squashed.

    A spire has few points for its surface, so the truly nearest lie on its other sides. These keep to one.
    """
    squashed = points * (1, 1, _HEIGHT_SQUASH)
    return nearest_neighbours(squashed, squashed, count)


def smooth_patches(points: Floats, roughness: float) -> list[Ints]:
    """Find the connected smooth surfaces, walls aside, among (n, 3) points, and return the indices of each.

    Smooth means that the root mean square distance from the local planes is at most `roughness` metres.
    """
    if len(points) < MIN_SMOOTH_PATCH_POINTS:
        return []
    nearest = nearest_neighbours(points, points, _MANY_NEIGHBOURS)
    tall = tall_neighbours(points, _MANY_NEIGHBOURS)
    labels = _patch_labels(points, np.concatenate([nearest, tall]), roughness)
    is_in_large_patch = np.bincount(labels)[labels] >= MIN_SMOOTH_PATCH_POINTS
    return groups(np.where(is_in_large_patch, labels, -1))


@compiled
def _patch_labels(points: Floats, neighbours: Ints, roughness: float) -> Ints:
    """Label the (n, 3) points by smooth patch, joining the points of each planar neighbourhood by union-find.

    `neighbours` is (m, 16) point indices, the nearest first. Each row is tried with its first 8 and with all.
    It is planar if it scatters by at most `roughness` metres about its plane, and is neither a wall nor a
    line. The whole neighbourhood is joined, so a patch reaches its ridges and edges. A label is the index of
    one point of the patch.
    """
    parents = np.arange(len(points))
    for trial in range(2 * len(neighbours)):
        size = _MANY_NEIGHBOURS if trial % 2 else _FEW_NEIGHBOURS
        members = neighbours[trial // 2, :size]
        # Within a patch, most neighbourhoods have nothing left to join.
        leader = root(parents, members[0])
        strangers = 0
        for member in members:
            strangers += root(parents, member) != leader
        if not strangers:
            continue
        centre, normal, scatter = fit_plane(points, members)
        if scatter > roughness or normal[2] < STEEPEST_ROOF_COSINE:
            continue
        # The spreads along and across are the scatter matrix's two larger eigenvalues. The squared offsets
        # add up to their sum, and the squared areas between all pairs of offsets to their product.
        spread_sum = 0.0
        spread_product = 0.0
        for index, first in enumerate(members):
            offset = minus(row(points, first), centre)
            spread_sum += dot(offset, offset)
            for second in members[:index]:
                spread_product += dot(cross(offset, minus(row(points, second), centre)), normal) ** 2
        if spread_product > (_MIN_BREADTH_SHARE * spread_sum * normal[2] ** 0.5) ** 2:
            for member in members:
                parents[root(parents, member)] = root(parents, members[0])
    for point in range(len(points)):
        parents[point] = root(parents, point)
    return parents


def covered_area(points: Floats, spacing: float) -> float:
    """Estimate the area that points cover in plan, in m².

    Each point stands for a square of the spacing, but at most four count in a square of twice that side.
    """
    squares = cell_leaders(points, np.arange(len(points)), 2 * spacing, np.inf)
    counted = np.minimum(np.bincount(squares), 4)
    return float(counted.sum()) * spacing**2
