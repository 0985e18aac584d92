"""Finding the false returns that lie under a solid surface, where a pulse has bounced twice."""

import numpy as np
from scipy import ndimage

from roofnet.geometry.arrays import Floats, Ints, Mask
from roofnet.scene.grid import Grid

# A return that lies this many metres under a solid surface has not come from there.
_LEAST_DEPTH = 1.0
# The top of a solid surface has at most this rise over run. That of a crown is rougher.
_STEEPEST_TOP = 0.5
# A surface with a larger share of its returns under it lets pulses through, as a crown or glass does.
_GREATEST_SHARE = 0.15


def is_low_echo(heights: Floats, grid: Grid, cells: Ints) -> Mask:
    """Tell the returns that lie well under a smooth surface which stops nearly all pulses.

    `heights` are in metres, and `cells` are the returns' cells in the grid. The ground filter passes over a
    lone pit by itself, but where one return in a hundred is an echo, the pits adjoin.
    """
    tops = grid.highest(cells, heights)
    lowest_tops = ndimage.minimum_filter(np.where(np.isfinite(tops), tops, np.inf), 3)
    is_smooth = ndimage.maximum_filter(tops, 3) - lowest_tops < 2 * _STEEPEST_TOP * grid.size
    is_low = heights < lowest_tops.ravel()[cells] - _LEAST_DEPTH
    low_counts = ndimage.uniform_filter(grid.count(cells, is_low).astype(float), 5)
    counts = ndimage.uniform_filter(grid.count(cells).astype(float), 5)
    is_solid = is_smooth & (low_counts < _GREATEST_SHARE * counts)
    return np.asarray(is_low & is_solid.ravel()[cells])
