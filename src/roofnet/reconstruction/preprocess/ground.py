"""The height of the ground, from the returns below a roof."""

import numpy as np

from roofnet.geometry.arrays import Floats
from roofnet.model.cloud import Ground
from roofnet.reconstruction.preprocess.surfaces import STOREY, Surfaces

# The ground is so many returns within a layer of so many metres, which allows for kerbs and grass.
_GROUND_LAYER = 0.4
_MIN_GROUND_RETURNS = 3
# A lawn has so many times the returns that lie under it.
_LAWN = 10
# A lone return this many metres below all others is an echo of a second bounce.
_STRAY_DEPTH = 4.0
# At so many points a square metre strays are many, but walls and ground leave no point alone.
_DENSE = 25.0
# The share of the points that lie on walls, if the survey shows walls at all.
_LEAST_WALLS = 0.02


def find_ground(points: Floats, found: Surfaces, default_wall_height: float) -> Ground:
    """The lowest layer of returns, else the lowest return from a wall, else the default depth."""
    lowest_roof, main_eaves = (
        float(points[found.is_roof, 2].min()),
        float(points[found.is_main_roof, 2].min()),
    )
    low = np.flatnonzero(points[:, 2] < min(main_eaves - STOREY, lowest_roof))
    if found.density > _DENSE:
        distances = np.linalg.norm(points[found.neighbours[low, 3]] - points[low], axis=1)
        low = low[distances < 5 * found.density**-0.5]
    heights = np.sort(points[low, 2])
    # Just under the lowest roof is its own gutter, unless walls come down to there as well.
    is_wall = ~found.is_roof & (points[:, 2] > lowest_roof + STOREY / 2) & (points[:, 2] < main_eaves)
    if len(heights) and heights[0] > lowest_roof - STOREY / 2 and is_wall.mean() < _LEAST_WALLS:
        heights = heights[:0]
    for start in range(min(3, len(heights))):
        layer = heights[start : np.searchsorted(heights, heights[start] + _GROUND_LAYER)]
        depth = heights[start] - heights[start - 1] if start else 0
        if len(layer) >= _MIN_GROUND_RETURNS * (1 if depth < _GROUND_LAYER or depth > _STRAY_DEPTH else 3):
            return Ground(float(layer[len(layer) // 2]), "ground_returns")
    # Below a whole lawn, any number of returns that is small beside it are strays.
    ends = np.searchsorted(heights, heights + _GROUND_LAYER)
    for start in np.flatnonzero(ends > _LAWN * np.arange(1, len(heights) + 1))[:1]:
        return Ground(float(heights[(start + ends[start]) // 2]), "ground_returns")
    if len(heights) > 2 and heights[1] - heights[0] > _STRAY_DEPTH:
        heights = heights[1:]
    if len(heights):
        return Ground(float(heights[0]), "wall_returns")
    return Ground(lowest_roof - default_wall_height, "default")
