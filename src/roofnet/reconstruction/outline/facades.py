"""Moving a roof's edge to the wall under it, where that wall was scanned."""

import math

import numpy as np

from roofnet.geometry.arrays import Floats, Mask
from roofnet.geometry.compiled import compiled
from roofnet.model.cloud import BuildingCloud
from roofnet.reconstruction.cost import loss

# In metres. An edge moves outward by no more than this, and inward by no more than twice as much.
_OUTWARD = 0.5
# The returns that a wall must explain, to rule out chance.
LEAST_GAIN = 4.0
# The further returns, for each metre of edge, that a wall needs before the eaves are cut back to it.
_EAVES_PENALTY = 1.2
# Places tried for a wall, within the scale of the loss.
_PLACES = 4


def facade_points(cloud: BuildingCloud, is_roof: Mask) -> Floats:
    return cloud.points.compress(
        ~is_roof & (cloud.points[:, 2] > cloud.ground.height + 2 * cloud.tolerance), axis=0
    )


def facade_shifts(cloud: BuildingCloud, is_roof: Mask, starts: Floats, ends: Floats) -> Floats:
    """How far to move each edge outward, to its right, in a solid that has no overhang.

    A move inward gains the wall's points and loses those of the eaves. Airborne lidar seldom has enough of
    the first; photogrammetry has.
    """
    walls = facade_points(cloud, is_roof)
    if cloud.keeps_eaves or len(walls) <= LEAST_GAIN:
        return np.zeros(len(starts))
    roof, steps = (
        cloud.points.compress(is_roof, axis=0),
        np.arange(-2 * _OUTWARD, _OUTWARD, cloud.tolerance / _PLACES),
    )
    return _best_shifts(roof, walls, np.hstack([starts, ends]), steps, cloud.tolerance)


@compiled
def _best_shifts(roof: Floats, walls: Floats, edges: Floats, steps: Floats, scale: float) -> Floats:
    shifts, losses = np.zeros(len(edges)), np.empty(len(steps))
    for edge in range(len(edges)):
        length = math.hypot(edges[edge, 2] - edges[edge, 0], edges[edge, 3] - edges[edge, 1])
        offsets, heights = _beside(walls, edges[edge], length, scale)
        if len(offsets) <= LEAST_GAIN:
            continue
        eaves, tops = _beside(roof, edges[edge], length, scale)
        top, unmoved = -np.inf, 0.0
        for index in range(len(eaves)):
            top = max(top, tops[index]) if eaves[index] < 0 else top
        for step, shift in enumerate(steps):
            # Roof that is added where no point lies has its penalty too.
            losses[step] = shift * length if shift > 0 else _EAVES_PENALTY * length
            for offset in eaves:
                losses[step] += loss((offset - shift) ** 2, scale) if offset > shift else 0
        for offset in eaves:
            unmoved += loss(offset**2, scale) if offset > 0 else 0
        for index, offset in enumerate(offsets):
            if heights[index] < top + scale:
                unmoved += loss(offset**2, scale)
                for step, shift in enumerate(steps):
                    losses[step] += loss((offset - shift) ** 2, scale)
        best = unmoved - LEAST_GAIN
        for step, shift in enumerate(steps):
            if losses[step] < best:
                best, shifts[edge] = losses[step], shift
    return shifts


@compiled
def _beside(points: Floats, edge: Floats, length: float, scale: float) -> tuple[Floats, Floats]:
    """Of the points near an edge: how far outside it they lie, and their heights."""
    cos, sin = (edge[2] - edge[0]) / length, (edge[3] - edge[1]) / length
    offsets, heights, count = np.empty(len(points)), np.empty(len(points)), 0
    for point in range(len(points)):
        u, v = points[point, 0] - edge[0], points[point, 1] - edge[1]
        offset = u * sin - v * cos
        if -2 * _OUTWARD - scale < offset < _OUTWARD + scale and scale < u * cos + v * sin < length - scale:
            offsets[count], heights[count], count = offset, points[point, 2], count + 1
    return offsets[:count], heights[:count]
