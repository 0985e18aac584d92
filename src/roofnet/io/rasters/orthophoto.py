"""Aerial photographs in any coordinate system, read a window at a time."""

import math
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from roofnet.geometry.arrays import Floats
from roofnet.io.crs import Frame
from roofnet.io.files import reading, visible
from roofnet.io.points.tiles import Box
from roofnet.io.rasters.heights import open_raster, system_of
from roofnet.io.systems import plan_transformer
from roofnet.scenery.charts import Chart, Picture

# The endings of the photographs in a folder, in lower case.
_ENDINGS = (".tif", ".tiff", ".vrt", ".img", ".jp2")
# The values that stand for white in rasters that are not of bytes. The least that fits is taken.
_WHITES = (1, 2**8 - 1, 2**12 - 1, 2**16 - 1)
# So many rows and columns are sampled to find that.
_SAMPLED = 64


@dataclass(frozen=True)
class _Sheet:
    """One file of a photograph."""

    path: Path
    crs: str | None
    to_cells: Floats
    """The 2 by 3 matrix from x and y in its own system to column and row."""
    size: tuple[int, int]
    """The numbers of columns and of rows."""


class Orthophoto:
    """A photograph in one raster, or in a folder of them. None stays open, so there may be thousands.

    Places are in metres of the points' `frame`. Whichever of the two names no system shares the other's.
    """

    def __init__(self, path: Path, frame: Frame) -> None:
        self._frame = frame
        self._sheets = _sheets_of(path)
        self._tree = shapely.STRtree([self._outline_of(sheet) for sheet in self._sheets])

    def reaches(self, box: Box) -> bool:
        """Tell whether any of its files reaches into a box."""
        return bool(self._sheets_in(box))

    def pixel_in(self, box: Box) -> float | None:
        """Return the width of its finest pixels in a box, in metres, or None if it does not reach that."""
        areas = [1 / abs(np.linalg.det(self._to_cells(sheet, box)[:, :2])) for sheet in self._sheets_in(box)]
        return round(math.sqrt(min(areas)), 3) if areas else None

    def picture(self, chart: Chart) -> Picture:
        """Return its colours on a chart. Where files overlap, the first by name that has data counts."""
        pixels = np.zeros((*chart.shape, 4), np.uint8)
        # This takes a chart's column and row to x and y.
        to_plan = np.array([[chart.pixel, 0, chart.west], [0, -chart.pixel, chart.north], [0, 0, 1]])
        for sheet in self._sheets_in(chart.box):
            found = _resampled(sheet, self._to_cells(sheet, chart.box) @ to_plan, chart.shape)
            pixels = np.where(found[..., 3:] > pixels[..., 3:], found, pixels)
        return Picture(pixels[..., :3].astype(np.float32), pixels[..., 3] > 127)

    def _sheets_in(self, box: Box) -> list[_Sheet]:
        """List the files that reach into a box, in order."""
        return [self._sheets[row] for row in np.sort(self._tree.query(shapely.box(*box), "intersects"))]

    def _outline_of(self, sheet: _Sheet) -> shapely.Geometry:
        """Return the area of a file. It is empty if the points' system cannot hold it."""
        cells = shapely.get_coordinates(shapely.box(0, 0, *sheet.size).segmentize(max(sheet.size) / 8))
        x, y = np.linalg.solve(sheet.to_cells[:, :2], (cells - sheet.to_cells[:, 2]).T)
        plan = _converted(x, y, sheet.crs, self._frame.name) * self._frame.units.across
        return shapely.MultiPoint(plan[np.isfinite(plan).all(axis=1)]).convex_hull

    def _to_cells(self, sheet: _Sheet, box: Box) -> Floats:
        """Return the 2 by 3 matrix from x and y in a box to a file's column and row.

        Over a few hundred metres, one map differs from another by an affine map to within millimetres.
        """
        corners = shapely.get_coordinates(shapely.box(*box))[:4]
        middle = corners.mean(axis=0)
        x, y = corners.T / self._frame.units.across
        cells = _converted(x, y, self._frame.name, sheet.crs) @ sheet.to_cells[:, :2].T + sheet.to_cells[:, 2]
        linear = np.linalg.lstsq(corners - middle, cells - cells.mean(axis=0))[0].T
        return np.column_stack([linear, cells.mean(axis=0) - linear @ middle])


def check_orthophoto(path: Path) -> None:
    """Raise InputError unless a path is a georeferenced photograph, or a folder of them."""
    _sheets_of(path)


def open_orthophoto(path: Path, frame: Frame) -> Orthophoto:
    """Return the photograph at a path. Each process indexes its files only once."""
    with reading(path):
        return _cached_orthophoto(path, frame, path.stat().st_mtime_ns)


@cache
def _cached_orthophoto(path: Path, frame: Frame, _modified: int) -> Orthophoto:
    """Index a photograph. The time of its last change is only a key to the cache."""
    return Orthophoto(path, frame)


def _sheets_of(path: Path) -> list[_Sheet]:
    """Read where the file at a path lies, or each photograph in the folder at it."""
    files = [path]
    with reading(path):
        if path.is_dir():
            files = sorted(file for file in visible(path, path.rglob("*")) if file.suffix.lower() in _ENDINGS)
        if not files:
            raise ValueError(f"holds no file that ends in {', '.join(_ENDINGS)}")
    sheets = []
    for file in files:
        with open_raster(file) as raster:
            if raster.count < 3 and raster.dtypes[0] not in ("uint8", "uint16"):
                raise ValueError(f"is no photograph: it has one band of {raster.dtypes[0]}, as heights do")
            to_cells = np.reshape((~raster.transform)[:6], (2, 3))
            sheets.append(_Sheet(file, system_of(raster), to_cells, (raster.width, raster.height)))
    return sheets


def _converted(x: Floats, y: Floats, source: str | None, target: str | None) -> Floats:
    """Return places as (n, 2) coordinates in another system, or as they are if either is not named."""
    return np.column_stack(plan_transformer(source, target).transform(x, y) if source and target else (x, y))


def _resampled(sheet: _Sheet, to_cells: Floats, shape: tuple[int, int]) -> NDArray[np.uint8]:
    """Return a file's red, green, blue and opacity on a grid of `shape` rows and columns.

    `to_cells` takes the grid's column and row to the file's. Finer pixels are averaged while they are read.
    """
    from PIL import Image

    rows, columns = shape
    corners = to_cells @ np.array([[0, columns, 0, columns], [0, 0, rows, rows], [1, 1, 1, 1]])
    low = np.floor(corners.min(axis=1) - 1).clip(0, np.subtract(sheet.size, 1)).astype(int)
    high = np.ceil(corners.max(axis=1) + 1).clip(low + 1, sheet.size).astype(int)
    cells_in_pixel = np.maximum(np.linalg.norm(to_cells[:, :2], axis=1).round(2), 1)
    size = np.ceil((high - low) / cells_in_pixel).astype(int)
    with open_raster(sheet.path) as raster:
        pixels = _read_colours(raster, ((low[1], high[1]), (low[0], high[0])), (size[1], size[0]))
    to_window = (to_cells - np.outer(low, (0, 0, 1))) * (size / (high - low))[:, None]
    image = Image.fromarray(pixels).transform(
        (columns, rows), Image.Transform.AFFINE, to_window.ravel().tolist(), Image.Resampling.BILINEAR
    )
    return np.asarray(image)


def _read_colours(raster: Any, window: object, shape: tuple[int, int]) -> NDArray[np.uint8]:
    """Return the red, green, blue and opacity in a window of an open raster, in `shape` rows and columns."""
    from rasterio.enums import Resampling

    roles = [role.name for role in raster.colorinterp]
    bands = [1, 2, 3] if raster.count >= 3 else [1]
    if {"red", "green", "blue"} <= set(roles):
        bands = [roles.index(role) + 1 for role in ("red", "green", "blue")]
    has_palette = roles[0] == "palette"
    size = (len(bands), *shape)
    resampling = Resampling.nearest if has_palette else Resampling.average
    values = raster.read(bands, window=window, out_shape=size, resampling=resampling)
    # A pure colour is zero in some band, so only a pixel that all bands lack has no data.
    opacity = raster.read_masks(bands, window=window, out_shape=size).any(axis=0) * np.uint8(255)
    if has_palette:
        palette = raster.colormap(1)
        table = np.array([palette.get(index, (0, 0, 0))[:3] for index in range(values.max().item() + 1)])
        colours = table[values[0]]
    else:
        colours = np.moveaxis(values, 0, -1)
        if values.dtype != np.uint8:
            colours = (
                (np.nan_to_num(colours) * np.float32(255 / _white_of(raster, bands))).round().clip(0, 255)
            )
    return np.dstack([np.broadcast_to(colours, (*shape, 3)).astype(np.uint8), opacity])


def _white_of(raster: Any, bands: list[int]) -> int:
    """Return the value that stands for white in an open raster that is not of bytes."""
    sample = raster.read(bands, out_shape=(len(bands), _SAMPLED, _SAMPLED), masked=True)
    brightest = np.nan_to_num(sample.filled(0)).max()
    return next((white for white in _WHITES if brightest <= white), _WHITES[-1])
