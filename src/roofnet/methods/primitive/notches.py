"""Cutting from a rectangular roof the corners under which no building stands."""

from itertools import product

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
    half = np.array([plan.width, plan.length]) / 2
    raised = cloud.points[cloud.is_raised, :2]
    local = plan.to_local(raised)
    local = local[(np.abs(local) < half).all(axis=1)]
    shortest = max(_SHORTEST_SIDE, 2.5 * cloud.spacing)
    notches = []
    for corner in product((-1, 1), repeat=2):
        inward = half - local * corner
        size = _largest_empty_corner(inward[np.argsort(inward[:, 0])], 2 * _DEEPEST_SHARE * half, shortest)
        if size[0] * size[1] * cloud.density >= _MISSING_POINTS and _is_square_cut(inward, size, cloud):
            (x0, y0), (x1, y1) = (half - size + cloud.spacing / 4) * corner, (half + 1) * corner
            notches.append(plan.to_world(np.array([[x0, y0], [x1, y0], [x1, y1], [x0, y1]])))
    if not notches:
        return roof
    plans = shapely.difference(roof.plans(), shapely.union_all(shapely.polygons(notches)))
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
def _largest_empty_corner(points: Floats, limits: Floats, shortest: float) -> tuple[float, float]:
    """The sides of the largest box at the origin that points bound on both sides. They are sorted by x."""
    best, depth = (0.0, 0.0), np.inf
    for index in range(len(points)):
        x, y = points[index, 0], points[index, 1]
        if x > limits[0] or depth < shortest:
            break
        if y < depth <= limits[1] and x >= shortest and x * depth > best[0] * best[1]:
            best = x, depth
        depth = min(depth, y)
    return best
