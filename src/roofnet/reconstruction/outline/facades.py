"""Moving a roof's edge to the wall under it, where that wall was scanned."""

import math

import numpy as np

from roofnet.geometry.arrays import Floats, Mask
from roofnet.geometry.compiled import compiled
from roofnet.model.cloud import BuildingCloud
from roofnet.reconstruction.cost import loss

# The farthest that an edge moves outward, in metres. It moves inward by up to twice as much.
_MAX_OUTWARD_SHIFT = 0.5
# The number of returns that a wall must explain, to rule out chance.
MIN_WALL_RETURNS = 4.0
# The further returns, for each metre of edge, that a wall needs before the eaves are cut back to it.
_EAVES_PENALTY = 1.2
# The number of places that are tried for a wall within one tolerance.
_TRIALS_PER_TOLERANCE = 4


def facade_points(cloud: BuildingCloud, is_roof: Mask) -> Floats:
    """Return the points that may lie on a wall: those that are on neither the roof nor the ground."""
    is_above_ground = cloud.points[:, 2] > cloud.ground.height + 2 * cloud.tolerance
    return cloud.points.compress(~is_roof & is_above_ground, axis=0)


def facade_shifts(cloud: BuildingCloud, is_roof: Mask, starts: Floats, ends: Floats) -> Floats:
    """Return how far to move each edge of a roof outward, in metres, so that it stands on its facade.

    The edges run from `starts` to `ends` in plan, with the roof on their left. The shifts are for a solid
    without overhang, so a move inward gains the wall's points and loses those of the eaves. Airborne lidar
    seldom has enough of the first; photogrammetry has.
    """
    wall_points = facade_points(cloud, is_roof)
    if cloud.keeps_eaves or len(wall_points) <= MIN_WALL_RETURNS:
        return np.zeros(len(starts))
    roof_points = cloud.points.compress(is_roof, axis=0)
    trials = np.arange(-2 * _MAX_OUTWARD_SHIFT, _MAX_OUTWARD_SHIFT, cloud.tolerance / _TRIALS_PER_TOLERANCE)
    return _best_shifts(roof_points, wall_points, np.hstack([starts, ends]), trials, cloud.tolerance)


@compiled
def _best_shifts(
    roof_points: Floats, wall_points: Floats, edges: Floats, trials: Floats, scale: float
) -> Floats:
    """Choose for each edge the trial shift of least loss, or zero if none is clearly better than no shift.

    `edges` are rows of x and y of the start and of the end. `scale` is that of the loss, in metres.
    """
    shifts = np.zeros(len(edges))
    losses = np.empty(len(trials))
    for edge in range(len(edges)):
        length = math.hypot(edges[edge, 2] - edges[edge, 0], edges[edge, 3] - edges[edge, 1])
        wall_offsets, wall_heights = _points_beside(wall_points, edges[edge], length, scale)
        if len(wall_offsets) <= MIN_WALL_RETURNS:
            continue
        roof_offsets, roof_heights = _points_beside(roof_points, edges[edge], length, scale)
        eaves_height = -np.inf
        for index in range(len(roof_offsets)):
            if roof_offsets[index] < 0:
                eaves_height = max(eaves_height, roof_heights[index])

        # Roof points that an edge leaves outside are lost. Roof added where no point lies has a penalty too.
        for trial, shift in enumerate(trials):
            losses[trial] = shift * length if shift > 0 else _EAVES_PENALTY * length
            for offset in roof_offsets:
                losses[trial] += loss((offset - shift) ** 2, scale) if offset > shift else 0
        unmoved_loss = 0.0
        for offset in roof_offsets:
            unmoved_loss += loss(offset**2, scale) if offset > 0 else 0

        # Wall points count by their distance from the edge, unless they stand above the roof.
        for index, offset in enumerate(wall_offsets):
            if wall_heights[index] < eaves_height + scale:
                unmoved_loss += loss(offset**2, scale)
                for trial, shift in enumerate(trials):
                    losses[trial] += loss((offset - shift) ** 2, scale)

        best_loss = unmoved_loss - MIN_WALL_RETURNS
        for trial, shift in enumerate(trials):
            if losses[trial] < best_loss:
                best_loss = losses[trial]
                shifts[edge] = shift
    return shifts


@compiled
def _points_beside(points: Floats, edge: Floats, length: float, margin: float) -> tuple[Floats, Floats]:
    """Return how far outside an edge the points near it lie, and their heights, both in metres.

    Points within `margin` of the edge's ends are left out, since they may belong to the next wall.
    """
    cos = (edge[2] - edge[0]) / length
    sin = (edge[3] - edge[1]) / length
    offsets = np.empty(len(points))
    heights = np.empty(len(points))
    count = 0
    for point in range(len(points)):
        x = points[point, 0] - edge[0]
        y = points[point, 1] - edge[1]
        offset = x * sin - y * cos
        is_in_reach = -2 * _MAX_OUTWARD_SHIFT - margin < offset < _MAX_OUTWARD_SHIFT + margin
        if is_in_reach and margin < x * cos + y * sin < length - margin:
            offsets[count] = offset
            heights[count] = points[point, 2]
            count += 1
    return offsets[:count], heights[:count]
