"""The ground under a scene, and each point's height above it."""

from collections.abc import Callable

import numpy as np
from scipy import ndimage

from roofnet.geometry.arrays import Floats, Mask
from roofnet.scene.echoes import is_low_echo
from roofnet.scene.grid import Grid
from roofnet.scene.ground_filter import GROUND_SLOPE, WIDEST_OPENING, fill_gaps, find_ground_cells, slopes_of

# The thickness of the layer in which returns from level ground lie, with their noise and grass, in metres.
_GRASS_HEIGHT = 0.2
# The error of a coarse terrain model on a slope, in metres.
_MODEL_ERROR = 1.0
# The share of the filter's ground that must agree with a terrain model for the model to be used.
_LEAST_AGREEMENT = 0.3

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
    is_sound = ~is_low_echo(points[:, 2], grid, cells)
    lowest = grid.lowest(cells[is_sound], points[is_sound, 2])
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
    rises = np.maximum(slopes_of(rough_terrain, cell), GROUND_SLOPE) * cell
    layers = np.where(is_known, _GRASS_HEIGHT + rises, 0)
    is_near = np.abs(heights) < layers.ravel()[cells]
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
