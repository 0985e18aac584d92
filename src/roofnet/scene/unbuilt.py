"""How much of a scene looks like a roof and got no building."""

import numpy as np
from scipy import ndimage

from roofnet.geometry.arrays import Floats, Mask
from roofnet.reconstruction.preprocess.surfaces import STOREY
from roofnet.scene.cell_widths import classifier_cell
from roofnet.scene.grid import Grid
from roofnet.scene.records import GROUND
from roofnet.scene.window import Window

# The farthest that a smooth cell's top lies from the mean of the tops on either side, in cell widths.
_MAX_BEND = 0.15


def unbuilt_area(window: Window, built: Floats, box: tuple[float, ...], least_area: float) -> int:
    """Return the square metres within a box that are raised and smooth, and hold none of the `built` points.

    `box` is west, south, east and north. Patches of under `least_area` square metres do not count.
    """
    if not (window.kinds == GROUND).any():
        return 0
    grid = Grid.over(window.points, classifier_cell(window.density))
    is_free = grid.count(grid.cells(built)) == 0
    patches, _ = ndimage.label(_smooth_raised_cells(window, grid) & is_free)
    areas = np.bincount(patches.ravel()) * grid.size**2
    is_large = (patches > 0) & (areas >= least_area)[patches]
    # The cells along a roof's edge are not smooth, but are part of it.
    is_roof = ndimage.binary_dilation(is_large, np.ones((3, 3), bool)) & is_free
    centres = (np.argwhere(is_roof) + grid.first + 0.5) * grid.size
    is_in_box = ((centres >= box[:2]) & (centres < box[2:])).all(axis=1)
    return round(int(is_in_box.sum()) * grid.size**2)


def _smooth_raised_cells(window: Window, grid: Grid) -> Mask:
    """Map the cells whose top is a storey over the nearest ground, and in line with its neighbours' tops."""
    points = window.points
    is_ground = window.kinds == GROUND
    cells = grid.cells(points)
    tops = grid.highest(cells, points[:, 2])
    ground = grid.highest(cells[is_ground], points[is_ground, 2])
    nearest = ndimage.distance_transform_edt(np.isinf(ground), return_distances=False, return_indices=True)
    tops = np.where(tops > ground[tuple(nearest)] + STOREY, tops, np.nan)
    bends = [np.abs(ndimage.convolve1d(tops, [0.5, -1, 0.5], axis)) for axis in (0, 1)]
    return np.asarray(np.maximum(*bends) < _MAX_BEND * grid.size)
