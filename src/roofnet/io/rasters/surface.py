"""A surface model as a tile, with a point in the middle of each cell."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from roofnet.geometry.arrays import Floats
from roofnet.io.crs import Declared, Frame, Georeference
from roofnet.io.rasters.heights import open_raster, read_heights, system_of
from roofnet.model.units import metres_in

_CELLS_AT_ONCE = 500_000


def read_header(path: Path, wanted: Georeference) -> tuple[Frame, int, Floats]:
    """Its frame, the number of its cells, and its corners as the file has them."""
    with open_raster(path) as raster:
        if (bands := sum(colour.name != "alpha" for colour in raster.colorinterp)) != 1:
            raise ValueError(f"has {bands} bands, and a surface model has one, of heights")
        frame = wanted.frame(Declared(system_of(raster), up=metres_in(raster.units[0] or "")))
        corners = _places(raster, np.indices((2, 2)).reshape(2, -1).T * raster.shape, np.zeros(4))
        return frame, raster.width * raster.height, corners


def cell_points(path: Path, start: int, stop: int) -> Iterator[Floats]:
    """Of the rows whose first cells lie in a range, as the file has them. A height is nan without data."""
    with open_raster(path) as raster:
        width, step = raster.width, max(_CELLS_AT_ONCE // raster.width, 1)
        first, end = -(-start // width), -(-stop // width)
        for row in range(first, end, step):
            heights = read_heights(raster, (row, min(row + step, end)), (0, width))
            yield _places(raster, np.argwhere(np.ones_like(heights)) + np.array([row + 0.5, 0.5]), heights)


def _places(raster: Any, cells: Floats, heights: Floats) -> Floats:
    """`cells` are pairs of row and column."""
    matrix = np.reshape(raster.transform[:6], (2, 3))
    return np.column_stack([cells[:, ::-1] @ matrix[:, :2].T + matrix[:, 2], heights.ravel()])
