"""A surface model as a tile, with a point in the middle of each cell."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from roofnet.geometry.arrays import Floats
from roofnet.io.crs import Declared, Frame, Georeference
from roofnet.io.rasters.heights import open_raster, read_heights, system_of, unit_name
from roofnet.model.units import metres_in

# The number of cells that are read at a time, which bounds the memory.
_CELLS_AT_ONCE = 500_000


def read_header(path: Path, wanted: Georeference) -> tuple[Frame, int, Floats]:
    """Return a surface model's frame, the number of its cells, and its four corners in its own system."""
    with open_raster(path) as raster:
        band_count = sum(colour.name != "alpha" for colour in raster.colorinterp)
        if band_count != 1:
            raise ValueError(f"has {band_count} bands, and a surface model has one, of heights")
        frame = wanted.frame(Declared(system_of(raster), up=metres_in(unit_name(raster))))
        corner_cells = np.array([[0, 0], [0, 1], [1, 0], [1, 1]]) * raster.shape
        return frame, raster.width * raster.height, _points_at(raster, corner_cells, np.zeros(4))


def cell_points(path: Path, start: int, stop: int) -> Iterator[Floats]:
    """Yield the points of the rows whose first cells lie from `start` to `stop`, counting cells by rows.

    They are in the file's own system and units, and a height is nan where there is no data.
    """
    with open_raster(path) as raster:
        width = raster.width
        rows_at_once = max(_CELLS_AT_ONCE // width, 1)
        first_row = (start + width - 1) // width
        end_row = (stop + width - 1) // width
        for row in range(first_row, end_row, rows_at_once):
            heights = read_heights(raster, (row, min(row + rows_at_once, end_row)), (0, width))
            middles = np.argwhere(np.ones_like(heights)) + np.array([row + 0.5, 0.5])
            yield _points_at(raster, middles, heights)


def _points_at(raster: Any, cells: Floats, heights: Floats) -> Floats:
    """Return the (n, 3) points with the given heights at pairs of row and column, which need not be whole."""
    matrix = np.reshape(raster.transform[:6], (2, 3))
    plan = cells[:, ::-1] @ matrix[:, :2].T + matrix[:, 2]
    return np.column_stack([plan, heights.ravel()])
