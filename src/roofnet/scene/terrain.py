"""The ground under a scene: each point's height above it, and its height at a building."""

import math
from collections.abc import Callable, Iterable

import numpy as np
from scipy import ndimage

from roofnet.geometry.arrays import Floats, Mask, quantile
from roofnet.scene.grid import Grid
from roofnet.scene.ground_filter import GROUND_SLOPE, WIDEST_OPENING, fill_gaps, find_ground_cells

# The thickness of the layer in which returns from level ground lie, with their noise and grass, in metres.
_GRASS_HEIGHT = 0.2
# The error of a coarse terrain model on a slope, in metres.
_MODEL_ERROR = 1.0
# The share of the filter's ground that must agree with a terrain model for the model to be used.
_LEAST_AGREEMENT = 0.3
# The number of steps to a metre in which heights are summed. Whole steps sum alike in any order.
_STEPS_A_METRE = 1024
# The number of cells with ground points that give a height.
_LEAST_GROUND_CELLS = 4
# The share of the ground round a building that lies lower than its floor.
_FLOOR_QUANTILE = 0.15

Relief = Callable[[Floats], Floats]
"""A terrain model, which gives heights at places in plan, all in metres, and nan where it has none."""


def heights_above_ground(
    points: Floats, cell: float, is_ground: Mask | None = None, relief: Relief | None = None
) -> Floats:
    """Return the height of each point above the terrain, in metres.

    The ground filter picks the cells whose lowest return is from the ground, and the terrain is interpolated
    between them. `cell` is a width in metres that holds a few points. A terrain model, `relief`, overrules
    the filter, and points that are known to be ground, `is_ground`, overrule both.
    """
    grid = Grid.over(points, cell)
    cells = grid.cells(points)
    lowest = grid.lowest(cells, points[:, 2])
    is_known = find_ground_cells(lowest, cell)
    if relief:
        centres = (np.argwhere(np.ones(grid.shape)) + grid.first + 0.5).astype(float) * cell
        lowest, is_known = _apply_model(lowest, is_known, relief(centres).reshape(grid.shape))
    if is_ground is not None and is_ground.any():
        given = grid.lowest(cells[is_ground], points[is_ground, 2])
        is_given = np.isfinite(given)
        is_far_from_given = np.asarray(ndimage.distance_transform_edt(~is_given)) * cell > WIDEST_OPENING
        lowest = np.where(is_given, given, lowest)
        is_known = is_given | (is_known & is_far_from_given)
    rough_terrain = fill_gaps(lowest, is_known)
    places = (points[:, :2] / cell - grid.first - 0.5).T
    heights = points[:, 2] - ndimage.map_coordinates(rough_terrain, places, order=1)

    # The lowest return of a cell lies under the ground by its noise and its slope. The mean does not.
    is_near = (np.abs(heights) < _GRASS_HEIGHT + GROUND_SLOPE * cell) & is_known.ravel()[cells]
    counts = grid.count(cells, is_near)
    if not counts.any():
        return np.asarray(heights)
    mean_heights = grid.count(cells, heights * is_near) / np.maximum(counts, 1)
    terrain = rough_terrain + fill_gaps(mean_heights, counts > 0)
    return np.asarray(points[:, 2] - ndimage.map_coordinates(terrain, places, order=1))


def _apply_model(lowest: Floats, is_ground: Mask, model: Floats) -> tuple[Floats, Mask]:
    """Return the rasters of lowest heights and of ground cells, corrected by a terrain model's raster.

    Returns that agree with the model are kept, being finer. If few do, the model has another datum or unit,
    and is not used.
    """
    is_covered = np.isfinite(model)
    agrees = is_ground & (np.abs(lowest - model) < _MODEL_ERROR)
    if agrees.sum() <= _LEAST_AGREEMENT * (is_ground & is_covered).sum():
        return lowest, is_ground
    return np.where(is_covered & ~agrees, model, lowest), is_ground | is_covered


class Terrain:
    """The mean height of a scene's ground points, in cells of a metre."""

    def __init__(self, points: Floats, is_ground: Mask) -> None:
        self._grid = Grid.over(points, 1.0)
        ground = points.compress(is_ground, axis=0)
        cells = self._grid.cells(ground)
        self._counts = self._grid.count(cells)
        self._sums = self._grid.count(cells, np.floor(ground[:, 2].round(3) * _STEPS_A_METRE))

    def height_at(self, points: Floats, margins: Iterable[int]) -> float | None:
        """Return the height of a floor under some points, or None if no ground is seen near them.

        It is low among the ground in the points' box, so that walls on a slope reach it nearly all round.
        The box is widened by each of `margins` in turn, in metres, until it holds enough ground.
        """
        spans = [
            (math.floor(axis.min()) - start, math.floor(axis.max()) - start)
            for axis, start in zip(points.T[:2], self._grid.first, strict=True)
        ]
        for margin in margins:
            box = tuple(slice(max(start - margin, 0), end + margin + 1) for start, end in spans)
            counts = self._counts[box]
            if np.count_nonzero(counts) >= _LEAST_GROUND_CELLS:
                heights = self._sums[box][counts > 0] / counts[counts > 0]
                return quantile(heights, _FLOOR_QUANTILE) / _STEPS_A_METRE
        return None
