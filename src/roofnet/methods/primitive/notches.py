"""Cutting from a rectangular roof the corners under which no building stands."""

import numpy as np
import shapely

from roofnet.arrays import Floats
from roofnet.cloud import BuildingCloud
from roofnet.geometry.compiled import compiled
from roofnet.geometry.outline import Rectangle
from roofnet.roof import Roof

# A corner is empty by more than chance if it should have held this many points.
_MISSING_POINTS = 15
_SHORTEST_SIDE = 1.2
_DEEPEST_SHARE = 0.6
_MIN_LINING = 0.5


def without_empty_corners(roof: Roof, plan: Rectangle, cloud: BuildingCloud) -> Roof:
    """Any return off the ground keeps a corner, be it from a lower roof or a tree that hides this one."""
    half_width, half_length = plan.width / 2, plan.length / 2
    across, along = plan.to_local(cloud.raised_points)
    rows = np.flatnonzero((np.abs(across) < half_width) & (np.abs(along) < half_length))
    rows = rows[np.argsort(across[rows])]
    shortest, notches = max(_SHORTEST_SIDE, 2.5 * cloud.spacing), []
    deepest = _DEEPEST_SHARE * plan.width, _DEEPEST_SHARE * plan.length
    for right, order in ((-1, rows), (1, rows[::-1])):
        for back in (-1, 1):
            inward = half_width - right * across[order], half_length - back * along[order]
            x, y = size = _largest_empty_corner(*inward, *deepest, shortest)
            if x * y * cloud.density >= _MISSING_POINTS and _is_square_cut(np.transpose(inward), size, cloud):
                # It reaches a metre past the eaves, and stops short of the points that bound it.
                x, y = x + 1 - cloud.spacing / 4, y + 1 - cloud.spacing / 4
                centre = plan.to_world(right * (half_width + 1 - x / 2), back * (half_length + 1 - y / 2))
                notches.append(Rectangle(*centre, plan.angle, x, y).corners())
    if not notches:
        return roof
    plans = shapely.difference(roof.plans, shapely.union_all(shapely.polygons(notches)))
    return roof.with_plans(list(plans)) if shapely.union_all(plans).geom_type == "Polygon" else roof


def _is_square_cut(inward: Floats, size: tuple[float, float], cloud: BuildingCloud) -> bool:
    """Whether points line both inner sides. A patch that merely returned nothing has a ragged rim."""
    band = 1.5 * cloud.spacing
    beyond = inward - size
    for axis in (0, 1):
        lining = (beyond[:, axis] >= 0) & (beyond[:, axis] < band) & (beyond[:, 1 - axis] < 0)
        if np.count_nonzero(lining) < _MIN_LINING * cloud.density * band * size[1 - axis]:
            return False
    return True


@compiled
def _largest_empty_corner(
    xs: Floats, ys: Floats, widest: float, deepest: float, shortest: float
) -> tuple[float, float]:
    """The sides of the largest box at the origin that points bound on both sides. They are sorted by x."""
    best, depth = (0.0, 0.0), np.inf
    for index in range(len(xs)):
        x, y = xs[index], ys[index]
        if x > widest or depth < shortest:
            break
        if y < depth <= deepest and x >= shortest and x * depth > best[0] * best[1]:
            best = x, depth
        depth = min(depth, y)
    return best
