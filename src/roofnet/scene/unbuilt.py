"""How much of a scene looks like a roof and got no building."""

import numpy as np
from scipy import ndimage

from roofnet.geometry.arrays import Floats, Mask
from roofnet.reconstruction.preprocess.surfaces import STOREY
from roofnet.scene.grid import Grid
from roofnet.scene.records import GROUND
from roofnet.scene.window import Window, classifier_cell

# In metres. The top of a smooth cell is this near to the mean of the tops on either side.
_BEND = 0.15


def unbuilt_area(window: Window, built: Floats, box: tuple[float, ...], least_area: float) -> int:
    """Square metres within a box that are raised and smooth, and hold none of the `built` points."""
    points, is_ground = window.points, window.kinds == GROUND
    if not is_ground.any():
        return 0
    grid = Grid.over(points, classifier_cell(window.density))
    cells = grid.cells(points)
    tops, ground = grid.highest(cells, points[:, 2]), grid.highest(cells[is_ground], points[is_ground, 2])
    nearest = ndimage.distance_transform_edt(np.isinf(ground), return_distances=False, return_indices=True)
    tops = np.where(tops > ground[tuple(nearest)] + STOREY, tops, np.nan)
    bends = [np.abs(ndimage.convolve1d(tops, [0.5, -1, 0.5], axis)) for axis in (0, 1)]
    is_free = grid.count(grid.cells(built)) == 0
    patches, _ = ndimage.label((np.maximum(*bends) < _BEND * grid.size) & is_free)
    is_large: Mask = (patches > 0) & (np.bincount(patches.ravel()) * grid.size**2 >= least_area)[patches]
    # The cells along a roof's edge are not smooth, but are part of it.
    is_roof = ndimage.binary_dilation(is_large, np.ones((3, 3), bool)) & is_free
    centres = (np.argwhere(is_roof) + grid.first + 0.5) * grid.size
    return round(int(((centres >= box[:2]) & (centres < box[2:])).all(axis=1).sum()) * grid.size**2)
