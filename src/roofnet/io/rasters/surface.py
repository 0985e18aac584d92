"""A surface model as a tile, with a point in the middle of each cell."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from roofnet.geometry.arrays import Floats
from roofnet.io.crs import Declared, Frame, Georeference
from roofnet.io.rasters.heights import open_raster, read_heights, system_of, unit_name
from roofnet.model.units import metres_in

# The number of cells that are read at a time, which bounds the memory.
_CELLS_AT_ONCE = 500_000


@dataclass(frozen=True)
class SurfaceModel:
    """Where the cells of a raster lie, in its own system. The file is open only while cells are read."""

    path: Path
    width: int
    """The number of columns."""
    height: int
    """The number of rows."""
    to_plan: tuple[float, ...]
    """The two rows of the affine matrix from column and row to x and y, as six numbers."""

    def corners(self) -> Floats:
        """Return the raster's four corners, as points of height zero."""
        cells = np.array([[0, 0], [0, 1], [1, 0], [1, 1]]) * (self.height, self.width)
        return self._points_at(cells, np.zeros(4))

    def points(self, start: int, stop: int, corners: Floats | None = None) -> Iterator[Floats]:
        """Yield the points of the rows whose first cells lie from `start` to `stop`, counting cells by rows.

        With the south-west and north-east `corners` of a box, only the cells round that are read. All is in
        the file's own system and units, and a height is nan where there is no data.
        """
        (top, left), (bottom, right) = self._window(corners)
        top = max(top, (start + self.width - 1) // self.width)
        bottom = min(bottom, (stop + self.width - 1) // self.width)
        if top >= bottom or left >= right:
            return
        rows_at_once = max(_CELLS_AT_ONCE // (right - left), 1)
        with open_raster(self.path) as raster:
            for row in range(top, bottom, rows_at_once):
                heights = read_heights(raster, (row, min(row + rows_at_once, bottom)), (left, right))
                middles = np.argwhere(np.ones_like(heights)) + np.array([row + 0.5, left + 0.5])
                yield self._points_at(middles, heights)

    def _window(self, corners: Floats | None) -> list[list[int]]:
        """Return the first row and column that reach a box, and then the row and column after the last."""
        if corners is None:
            return [[0, 0], [self.height, self.width]]
        matrix = np.reshape(self.to_plan, (2, 3))
        # The raster may be turned, so all four corners count.
        plan = np.array([(x, y) for x in corners[:, 0] for y in corners[:, 1]])
        cells = np.linalg.solve(matrix[:, :2], (plan - matrix[:, 2]).T).T[:, ::-1]
        window = np.array([np.floor(cells.min(axis=0)), np.ceil(cells.max(axis=0))])
        return list(window.clip(0, (self.height, self.width)).astype(int).tolist())

    def _points_at(self, cells: Floats, heights: Floats) -> Floats:
        """Return the (n, 3) points with these heights at pairs of row and column, which need not be whole."""
        matrix = np.reshape(self.to_plan, (2, 3))
        plan = cells[:, ::-1] @ matrix[:, :2].T + matrix[:, 2]
        return np.column_stack([plan, heights.ravel()])


def read_header(path: Path, wanted: Georeference) -> tuple[SurfaceModel, Frame]:
    """Return where a surface model's cells lie, and the frame that its points come out in."""
    with open_raster(path) as raster:
        band_count = sum(colour.name != "alpha" for colour in raster.colorinterp)
        if band_count != 1:
            raise ValueError(f"has {band_count} bands, and a surface model has one, of heights")
        frame = wanted.frame(Declared(system_of(raster), up=metres_in(unit_name(raster))))
        return SurfaceModel(path, raster.width, raster.height, raster.transform[:6]), frame
