"""Moving a roof's edge to the wall under it, where that wall was scanned."""

import math

import numpy as np

from roofnet.arrays import Floats, Mask
from roofnet.geometry.compiled import compiled
from roofnet.model.cloud import BuildingCloud

# A wall stands no more than this many metres inside or outside the edge of its roof.
_INWARD, _OUTWARD = 1.0, 0.5
_STEP = 0.025
# The misfit, in points, that a move must save.
_LEAST_GAIN = 4.0
# The further points, for each metre of edge, that a wall needs before the eaves are cut back to it.
_EAVES_PENALTY = 1.2
_ABOVE_GROUND = 0.3


def facade_shifts(cloud: BuildingCloud, is_roof: Mask, starts: Floats, ends: Floats) -> Floats:
    """How far to move each edge outward, to its right.

    A solid has no overhang, so a move inward gains the wall's points and loses those of the eaves. Airborne
    lidar seldom has enough of the first; photogrammetry has.
    """
    is_wall = ~is_roof & (cloud.points[:, 2] > cloud.ground.height + _ABOVE_GROUND)
    if np.count_nonzero(is_wall) <= _LEAST_GAIN:
        return np.zeros(len(starts))
    edges = np.column_stack([starts, ends])
    return _best_shifts(cloud.points, is_roof, is_wall, edges, cloud.tolerance)


@compiled
def _best_shifts(points: Floats, is_roof: Mask, is_wall: Mask, edges: Floats, scale: float) -> Floats:
    inward, count = round(_INWARD / _STEP), round((_INWARD + _OUTWARD) / _STEP) + 1
    shifts, offsets, rows = np.zeros(len(edges)), np.empty(len(points)), np.empty(len(points), np.int64)
    for edge in range(len(edges)):
        x, y = edges[edge, 0], edges[edge, 1]
        length = math.hypot(edges[edge, 2] - x, edges[edge, 3] - y) + 1e-9
        cos, sin = (edges[edge, 2] - x) / length, (edges[edge, 3] - y) / length
        size, top = 0, -np.inf
        for point in range(len(points)):
            u, v = points[point, 0] - x, points[point, 1] - y
            offset = u * sin - v * cos
            if -_INWARD - scale < offset < _OUTWARD + scale and scale < u * cos + v * sin < length - scale:
                offsets[size], rows[size], size = offset, point, size + 1
                if is_roof[point] and offset < 0:
                    top = max(top, points[point, 2])
        costs = np.zeros(count)
        for slot in range(size):
            point = rows[slot]
            if not (is_roof[point] or (is_wall[point] and points[point, 2] < top + scale)):
                continue
            for step in range(count):
                miss = offsets[slot] - (step - inward) * _STEP
                if miss > 0 or not is_roof[point]:
                    costs[step] += miss**4 / (miss**4 + scale**4)
        best = costs[inward] - _LEAST_GAIN
        for step in range(count):
            shift = (step - inward) * _STEP
            # Roof that is added where no point lies has its penalty too.
            cost = costs[step] + (shift * length if shift > 0 else _EAVES_PENALTY * length - shift)
            if cost < best:
                best, shifts[edge] = cost, shift
    return shifts
