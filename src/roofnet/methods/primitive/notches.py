"""Cutting from a rectangular roof the corners under which no building stands."""

from itertools import product

import numpy as np
import shapely

from roofnet.arrays import Floats
from roofnet.geometry.compiled import compiled
from roofnet.geometry.outline import Rectangle
from roofnet.model.cloud import BuildingCloud
from roofnet.model.roof import Roof

# A corner is empty by more than chance if it should have held this many points.
_MISSING_POINTS = 15
_SHORTEST_SIDE = 1.2
_DEEPEST_SHARE = 0.6
_MIN_LINING = 0.5


def without_empty_corners(roof: Roof, plan: Rectangle, cloud: BuildingCloud) -> Roof:
    """Any return off the ground keeps a corner, be it from a lower roof or a tree that hides this one."""
    half_width, half_length = plan.width / 2, plan.length / 2
    across, along = plan.to_local(cloud.raised_points)
    shortest, notches = max(_SHORTEST_SIDE, 2.5 * cloud.spacing), []
    order = across.argsort()
    across, along = across[order], along[order]
    for right, back in product((-1, 1), repeat=2):
        x, y = size = _largest_empty_corner(across, along, (right, back), (half_width, half_length), shortest)
        if x * y * cloud.density < _MISSING_POINTS:
            continue
        inward = np.column_stack([half_width - right * across, half_length - back * along])
        if _is_square_cut(inward[(inward > 0).all(axis=1)], size, cloud):
            # It reaches a metre past the eaves, and stops short of the points that bound it.
            x, y = x + 1 - cloud.spacing / 4, y + 1 - cloud.spacing / 4
            centre = plan.to_world(right * (half_width + 1 - x / 2), back * (half_length + 1 - y / 2))
            notches.append(Rectangle(*centre, plan.angle, x, y).corners())
    if not notches:
        return roof
    plans = shapely.difference(roof.plans, shapely.union_all(shapely.polygons(notches)))
    return roof.with_plans(list(plans)) if shapely.union_all(plans).geom_type == "Polygon" else roof


def _is_square_cut(inward: Floats, size: tuple[float, float], cloud: BuildingCloud) -> bool:
    """Whether points line both inner sides. A patch that merely returned nothing has a ragged boundary."""
    band = 1.5 * cloud.spacing
    beyond = inward - size
    for axis in (0, 1):
        lining = (beyond[:, axis] >= 0) & (beyond[:, axis] < band) & (beyond[:, 1 - axis] < 0)
        if np.count_nonzero(lining) < _MIN_LINING * cloud.density * band * size[1 - axis]:
            return False
    return True


@compiled
def _largest_empty_corner(
    across: Floats, along: Floats, corner: tuple[int, int], half: tuple[float, float], shortest: float
) -> tuple[float, float]:
    """The sides of the largest box in a corner that points bound on both sides. They are sorted across."""
    best, depth = (0.0, 0.0), np.inf
    for step in range(len(across)):
        point = step if corner[0] < 0 else -1 - step
        x, y = half[0] - corner[0] * across[point], half[1] - corner[1] * along[point]
        if x > 2 * _DEEPEST_SHARE * half[0] or depth < shortest:
            break
        if x > 0 and 0 < y < 2 * half[1]:
            if y < depth <= 2 * _DEEPEST_SHARE * half[1] and x >= shortest and x * depth > best[0] * best[1]:
                best = x, depth
            depth = min(depth, y)
    return best
