"""The height of the ground, from the returns below a roof."""

import numpy as np
import shapely

from roofnet.geometry.arrays import Floats, Mask, median
from roofnet.geometry.rings import hull_of
from roofnet.model.cloud import FOOTPRINT_ERROR, MAX_ROOF_ROUGHNESS, MIN_ROOF_CLEARANCE, Ground
from roofnet.reconstruction.preprocess.surfaces import STOREY, Surfaces

# The thickness of a layer of ground returns, in metres. It allows for kerbs and grass.
_LAYER_THICKNESS = 0.4
# The least number of returns in such a layer.
_LEAST_GROUND_RETURNS = 3
# The least ratio of the returns from a lawn to the strays that lie under it.
_LAWN_TO_STRAYS = 10
# The depth below all others at which a lone return is an echo of a second bounce, in metres.
_STRAY_DEPTH = 4.0
# The density at which strays are many, but walls and ground leave no point alone, in points a square metre.
_DENSITY_WITH_STRAYS = 25.0
# The least share of the points that lie on walls, if the survey shows walls at all.
_LEAST_WALL_SHARE = 0.02
# The cosine of the steepest slope of a lawn, which is 15°.
_LEVEL_COSINE = 0.966
# The least area of a lawn that has a pit in it, in square metres.
_LEAST_LAWN_AREA = 50.0


def find_ground(points: Floats, surfaces: Surfaces, default_wall_height: float) -> Ground:
    """Estimate the height of the ground under one building, from the building's own points.

    It is that of the lowest layer of returns, else that of the lowest return from a wall, else
    `default_wall_height` metres under the lowest roof.
    """
    lowest_roof = float(points[surfaces.is_roof, 2].min())
    heights = _heights_under_roof(points, surfaces, lowest_roof)
    layer = _lowest_layer(heights)
    if layer is not None:
        return Ground(layer, "ground_returns")
    if len(heights) > 2 and heights[1] - heights[0] > _STRAY_DEPTH:
        heights = heights[1:]
    if len(heights):
        return Ground(float(heights[0]), "wall_returns")
    return Ground(lowest_roof - default_wall_height, "default")


def is_in_pit(points: Floats, surfaces: Surfaces) -> Mask:
    """Tell the points that lie well under a level surface below the roof, if that surface encloses them all.

    Points that lie lower outside it are on a slope, or on the walls of a building whose roof that surface is.
    """
    is_none = np.zeros(len(points), bool)
    heights = points[:, 2]
    is_level = (surfaces.normals[:, 2] > _LEVEL_COSINE) & (
        surfaces.roughness < max(MAX_ROOF_ROUGHNESS, 2 * surfaces.noise)
    )
    is_level &= heights < heights[surfaces.is_roof].max() - STOREY
    if np.count_nonzero(is_level) < _LEAST_LAWN_AREA * surfaces.density:
        return is_none
    lawn_height = median(heights[is_level])
    is_deep = heights < lawn_height - MIN_ROOF_CLEARANCE
    if np.count_nonzero(is_deep & is_level) < _LEAST_GROUND_RETURNS:
        return is_none
    lawn = hull_of(points[is_level & ~is_deep & (heights < lawn_height + MIN_ROOF_CLEARANCE)])
    is_enclosed = shapely.contains_xy(lawn.buffer(-FOOTPRINT_ERROR), *points[is_deep, :2].T)
    return is_deep if is_enclosed.all() else is_none


def _heights_under_roof(points: Floats, surfaces: Surfaces, lowest_roof: float) -> Floats:
    """Return the sorted heights of the returns that are low enough to be from the ground or a wall's foot."""
    main_eaves = float(points[surfaces.is_main_roof, 2].min())
    low = np.flatnonzero(points[:, 2] < min(main_eaves - STOREY, lowest_roof))
    if surfaces.density > _DENSITY_WITH_STRAYS:
        to_third_neighbour = np.linalg.norm(points[surfaces.neighbours[low, 3]] - points[low], axis=1)
        low = low[to_third_neighbour < 5 * surfaces.density**-0.5]
    heights = np.sort(points[low, 2])
    # Just under the lowest roof is its own gutter, unless walls come down to there as well.
    is_wall = ~surfaces.is_roof & (points[:, 2] > lowest_roof + STOREY / 2) & (points[:, 2] < main_eaves)
    if len(heights) and heights[0] > lowest_roof - STOREY / 2 and is_wall.mean() < _LEAST_WALL_SHARE:
        return np.empty(0)
    return heights


def _lowest_layer(heights: Floats) -> float | None:
    """Return the median of the lowest thin layer among sorted heights, or None if they form no layer."""
    ends = np.searchsorted(heights, heights + _LAYER_THICKNESS)
    # Up to two returns may lie under the layer.
    for start in range(min(3, len(heights))):
        layer = heights[start : ends[start]]
        gap_below = heights[start] - heights[start - 1] if start else 0
        # A return some way under the layer may be from a wall that goes on down, so more proof is needed.
        may_be_on_wall = _LAYER_THICKNESS <= gap_below <= _STRAY_DEPTH
        required = 3 * _LEAST_GROUND_RETURNS if may_be_on_wall else _LEAST_GROUND_RETURNS
        if len(layer) >= required:
            return float(layer[len(layer) // 2])
    # Below a whole lawn, any number of returns that is small beside it are strays.
    lawns = np.flatnonzero(ends > _LAWN_TO_STRAYS * np.arange(1, len(heights) + 1))
    if len(lawns):
        start = lawns[0]
        return float(heights[(start + ends[start]) // 2])
    return None
